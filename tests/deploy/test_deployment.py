"""Deployment through mpremote, to the modelled ESP32 on a pseudo-terminal."""

import contextlib
import json
import os
import re
import shlex
import subprocess
import sys
import time
import tty

import littlefs
import pytest

import flaremeter
from flaremeter.cli import main
from flaremeter.deploy import image
from flaremeter.deploy.bundle import Bundle
from flaremeter.deploy.device import Console, Interpreter
from flaremeter.sim.process import micropython
from support.cases import PEDREIRA, ROOT, write_site


@pytest.fixture
def plug_in(tmp_path):
    """plug_in() starts a blank board, and gives its port."""
    with contextlib.ExitStack() as held:

        def start(rtc=True):
            ours, theirs = os.openpty()
            tty.setraw(theirs)
            for end in (ours, theirs):
                held.callback(os.close, end)
            job = tmp_path / "job.json"
            job.write_text(json.dumps({"flash": str(tmp_path / "flash.bin"), "rtc": rtc}))
            script = ROOT / "tests" / "micropython" / "hardware" / "usb_board.py"
            command, environment = micropython(script, str(job))
            process = subprocess.Popen(command, env=environment, stdin=ours, stdout=ours)
            held.enter_context(process)
            held.callback(process.kill)
            return os.ttyname(theirs)

        yield start


def stored(folder):
    """The files in the root of the board's flash."""
    context = littlefs.UserContext(352 * 4096)
    context.buffer = bytearray((folder / "flash.bin").read_bytes())
    disk = littlefs.LittleFS(context, block_size=4096, block_count=352)
    names = [name for name in disk.listdir("/") if name != "data"]
    return {name: disk.open(name, "rb").read() for name in names}


def status_of(port, samples=1):
    with Console(port, 20) as console:
        return console.ask("#status", lambda status: status["samples"] >= samples)


def test_a_first_deployment_and_what_updates_do_with_the_key(tmp_path, plug_in, board, capsys):
    port, site = plug_in(), write_site(tmp_path)
    words = ["deploy", str(site), "--board", str(board), "--port", port]
    assert main(words) == 0
    first = capsys.readouterr().out
    assert f"made {tmp_path / 'site.key'}, now on the controller" in first
    assert "alarms  none" in first and "moved by +" in first
    assert 0 <= status_of(port)["time_s"] - time.time() + 3 < 600  # the model's clock runs fast
    key = (tmp_path / "site.key").read_bytes()
    bundle = flaremeter.build_bundle(site, board)
    assert stored(tmp_path) == bundle.files | {"flaremeter.key": key}

    same = flaremeter.deploy_bundle(bundle, port, tmp_path / "site.key", set_clock=False)
    assert (same.copied, same.clock_step_s) == ([], None) and same.serial in first
    assert "it is the one in" in same.key

    changed = flaremeter.build_bundle(PEDREIRA, board)
    changed.save(tmp_path / "visit")
    assert main(["deploy", "--bundle", str(tmp_path / "visit"), "--port", port]) == 0
    update = capsys.readouterr().out
    assert "kept, but it is not in" in update and not (tmp_path / "visit.key").exists()
    assert "input_fault (A2, A3, A4, A5)" in update and same.serial in update
    assert stored(tmp_path) == changed.files | {"flaremeter.key": key}

    flaremeter.deploy_bundle(changed, port, tmp_path / "new.key", replace_key=True)
    assert stored(tmp_path)["flaremeter.key"] == (tmp_path / "new.key").read_bytes() != key


def test_the_wrong_board_or_an_old_micropython_gets_nothing(tmp_path, plug_in, bundle):
    port, index = plug_in(), bundle.index
    for change, said in (
        ({"board": index["board"] | {"chip": "RP2040"}}, "is for an RP2040, but this is"),
        ({"board": index["board"] | {"micropython": [1, 99]}}, r"load 1\.99 or later"),
        ({"mpy": 7}, r"cannot load \.mpy files of v7\.0"),
    ):
        other = Bundle(bundle.files | {image.NAME: image.pack({}, index | change)})
        with pytest.raises(flaremeter.DeviceError, match=said):
            flaremeter.deploy_bundle(other, port, tmp_path / "key")
        time.sleep(0.3)  # it restarts
    assert stored(tmp_path) == {}


def test_a_garbled_or_abandoned_copy_leaves_the_old_firmware_metering(
    tmp_path, plug_in, board, bundle, monkeypatch
):
    port, key = plug_in(), tmp_path / "key"
    flaremeter.deploy_bundle(bundle, port, key)
    newer, old = flaremeter.build_bundle(PEDREIRA, board), image.sha256(bundle.files[image.NAME])

    def give_up(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        flaremeter.deploy_bundle(newer, port, key, progress=give_up)
    assert status_of(port)["image"] == old

    write = Interpreter.write
    monkeypatch.setattr(Interpreter, "write", lambda self, path, data: write(self, path, data[1:]))
    with pytest.raises(flaremeter.DeviceError, match="did not arrive whole; nothing was changed"):
        flaremeter.deploy_bundle(newer, port, key)
    assert status_of(port)["image"] == old


def test_a_missing_clock_chip_is_an_error_but_the_board_meters(tmp_path, plug_in, bundle):
    port = plug_in(rtc=False)
    with pytest.raises(flaremeter.DeviceError, match="is metering, but its DS3231"):
        flaremeter.deploy_bundle(bundle, port, tmp_path / "key")
    assert status_of(port, samples=3)


def test_firmware_that_cannot_start_is_reported_and_can_be_replaced(tmp_path, plug_in, bundle):
    port = plug_in()
    packed = image.pack({"/flarefw/launch.py": b"1 / 0"}, bundle.index)
    with pytest.raises(flaremeter.DeviceError, match="not metering: ZeroDivisionError"):
        broken = Bundle(bundle.files | {image.NAME: packed})
        flaremeter.deploy_bundle(broken, port, tmp_path / "key", timeout_s=1.5)
    assert flaremeter.deploy_bundle(bundle, port, tmp_path / "key").copied == [image.NAME]


def test_the_manuals_plain_mpremote_commands(tmp_path, plug_in, bundle):
    port = plug_in()
    bundle.save(tmp_path / "bundle")
    manual = (ROOT / "docs" / "deployment.md").read_text(encoding="utf-8")
    (lines,) = re.findall(r"## With plain mpremote.*?```sh\n(.*?)```", manual, re.DOTALL)
    tools = {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}  # noqa: PTH120
    script = lines.replace("/dev/ttyACM0", shlex.quote(port)).replace("sleep 5", "sleep 1")
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=os.environ | tools, check=True)
    status = status_of(port)
    assert status["alarms"] == 0 and 0 <= status["time_s"] - time.time() + 10 < 600
    key = (tmp_path / "site.key").read_bytes()
    assert stored(tmp_path) == bundle.files | {"flaremeter.key": key}
