import contextlib
import json
import os
import subprocess
import tty

import pytest

import flaremeter
from flaremeter.sim.interpreters import micropython
from support.cases import ROOT, write_site
from support.hardware import modelled_board


@pytest.fixture(scope="session")
def board(tmp_path_factory):
    return modelled_board(tmp_path_factory.mktemp("board"))


@pytest.fixture(scope="session")
def bundle(tmp_path_factory, board):
    return flaremeter.build_bundle(write_site(tmp_path_factory.mktemp("site")), board)


@pytest.fixture
def plug_in(tmp_path):
    """plug_in() starts a board on tmp_path/flash.bin, and gives its port.

    Its argument, and that of plug_in.change(), is Python for the board's world to run.
    """
    bench, job = tmp_path / "bench.py", tmp_path / "job.json"

    def change(code):
        with bench.open("a") as file:
            file.write(code + "\n")

    with contextlib.ExitStack() as held:

        def start(code="", deaf_for=0):
            ours, theirs = os.openpty()
            tty.setraw(theirs)
            for end in (ours, theirs):
                held.callback(os.close, end)
            change(code)
            paths = {"flash": str(tmp_path / "flash.bin"), "bench": str(bench)}
            job.write_text(json.dumps(paths | {"deaf_for": deaf_for}))
            script = ROOT / "tests" / "micropython" / "hardware" / "usb_board.py"
            command, environment = micropython(script, str(job))
            process = subprocess.Popen(command, env=environment, stdin=ours, stdout=ours)
            held.enter_context(process)
            held.callback(process.kill)
            return os.ttyname(theirs)

        start.change = change
        yield start
