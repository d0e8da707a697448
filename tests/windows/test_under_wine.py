"""The plain install on Windows' own Python. Figures are compared with this system's."""

import json
import re
import socket
import stat
import time
import urllib.request

import pytest

import flaremeter
from flaremeter.cli import main
from support.cases import ROOT, methane_nm3, write_scenario, write_site
from support.images import files_of, mounted
from test_docs import blocks, commands
from windows.wine import windows_path

# Opens a file as Excel does: for writing, and shared in the way that the second argument says.
HOLD_OPEN = """
import _winapi, sys
access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
_winapi.CreateFile(sys.argv[1], access, int(sys.argv[2]), 0, _winapi.OPEN_EXISTING, 0, 0)
print("held", flush=True)
sys.stdin.read()
"""
SHARE_NOTHING, SHARE_READING = 0, 1
TONNES = ("emission_reductions_tco2e", "in_doubt_tco2e")


def tonnes(pack):
    summary = json.loads((pack / "summary.json").read_bytes())
    return [summary[key] for key in TONNES]


def line_starting(process, start):
    for line in process.stdout:
        if line.startswith(start):
            return line
    raise AssertionError(process.stderr.read())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture(scope="module")
def demo(wine, tmp_path_factory):
    """The folder that the README's demo leaves."""
    folder = tmp_path_factory.mktemp("readme")
    assert "under CPython" in wine.run("python", "-m", "flaremeter", "demo", cwd=folder).stderr
    return folder / "demo"


def test_the_extra_installs_and_adds_nothing(wine):
    said = wine.pip_install("--dry-run", ".[sim]").stdout
    assert re.search(r"(?m)^Would install flaremeter-\S+$", said)


def test_the_demo_gives_this_systems_tonnes(demo, tmp_path):
    flaremeter.demo(tmp_path)
    assert tonnes(demo / "pedreira-demo") == tonnes(tmp_path / "pedreira-demo")
    for name in ("summary.json", "report.html"):
        assert b"\r" not in (demo / "pedreira-demo" / name).read_bytes()


def test_a_pack_from_either_system_verifies_on_the_other(wine, demo):
    archive = "--archive=pedreira-demo.db"
    summary = demo / "pedreira-demo" / "summary.json"
    assert main(["verify", f"--archive={demo / 'pedreira-demo.db'}", f"--summary={summary}"]) == 0
    files = (demo / "pedreira-demo.toml", demo / "pedreira-demo.db")
    flaremeter.report(*files, "2007-01-01", "2007-01-02", demo / "from-here")
    wine.run("flaremeter", "verify", archive, r"--summary=from-here\summary.json", cwd=demo)


def test_the_first_report_page_with_practice(wine, folder):
    page, port = ROOT / "docs/first-report.md", f"socket://127.0.0.1:{free_port()}"
    lines = [[word.replace("COM3", port) for word in words] for words in commands(page, "sh")]
    init, check, *steps, sim = lines
    wine.run(*init, cwd=folder)
    wine.run(*check, cwd=folder)
    (folder / "scenario.csv").write_text(*blocks(page, "csv"), newline="\r\n")
    with wine.running(*sim, cwd=folder) as simulator:
        assert port in line_starting(simulator, "ready")
        for words in steps:
            wine.run(*words, cwd=folder)
        assert "in use by another" in wine.run(*sim, cwd=folder, status=2).stderr
    assert f"gives {int(tonnes(folder / 'report')[0])} tCO2e" in page.read_text()
    # Wine turns a file's Windows permissions into those of this system.
    assert not (folder / "site.key").stat().st_mode & stat.S_IRWXO

    with wine.running(*sim, "--practice", cwd=folder) as simulator:
        line_starting(simulator, "The inputs are")
        print("ch4 0 mA", file=simulator.stdin, flush=True)
        deadline = time.monotonic() + 60
        while "input_fault" not in str((status := flaremeter.status(port))["alarms"]):
            assert time.monotonic() < deadline
            time.sleep(0.5)
        assert status["boots"] == 2  # the same flash


def test_a_deployment_to_the_modelled_board(wine, folder, plug_in, board, tmp_path):
    site = write_site(folder)
    wine.plug("COM13", plug_in())
    words = ["flaremeter", "deploy", site.name, "--board", windows_path(board), "--port"]
    assert "is metering" in wine.run(*words, r"\\.\COM13", cwd=folder).stdout
    key = {"flaremeter.key": (folder / "site.key").read_bytes()}
    built_here = flaremeter.build_bundle(site, board).files
    assert files_of(mounted(tmp_path / "flash.bin")) == built_here | key


@pytest.mark.parametrize("port", [r"\\.\COM77", r"\\.\CNCA0"])
def test_a_wrong_port_gets_a_plain_message(wine, folder, port):
    flaremeter.build_bundle(write_site(folder), "pico").save(folder / "bundle")
    for words in (["deploy", "--bundle=bundle"], ["selftest"], ["status", "site.toml"]):
        said = wine.run("flaremeter", *words, "--port", port, cwd=folder, status=1).stderr
        assert f"cannot open {port}" in said and "flaremeter ports" in said


def test_an_import_gives_this_systems_tonnes(wine, folder, tmp_path, monkeypatch):
    page = ROOT / "docs/import.md"
    report = ["flaremeter", "report", "site.toml", "--archive=site.db", "--out=report"]
    report += ["--from=2007-01-01", "--to=2007-12-31"]
    lines = [["flaremeter", "import", "site.toml", "history.csv", "--archive=site.db"], report]
    for place in (folder, tmp_path):
        write_site(place)
        (place / "history.csv").write_text(blocks(page, "csv")[0], newline="\r\n")
    monkeypatch.chdir(tmp_path)
    for words in lines:
        wine.run(*words, cwd=folder)
        assert main(words[1:]) == 0
    assert tonnes(folder / "report") == tonnes(tmp_path / "report") != [0, 0]


def test_the_collector_pulls_a_site(wine, folder):
    files = (write_site(folder).name, write_scenario(folder, {0: {}, 600: {}}).name)
    with wine.running("flaremeter", "sim", *files, "--flash=f", "--link=tty", cwd=folder) as sim:
        port = line_starting(sim, "ready on socket://").split()[-1]
        entry = f'[[sites]]\nsite = "site.toml"\nport = "{port}"\narchive = "site.db"\n'
        (folder / "fleet.toml").write_text(entry)
        wine.run("flaremeter", "collect", "fleet.toml", "--once", cwd=folder)
    assert methane_nm3(folder / "site.db") == 300


def test_the_fleets_demo_serves_its_page(wine, folder):
    with wine.running("flaremeter", "demo", "--fleet", cwd=folder) as fleet:
        url = re.search(r"http://127\.0\.0\.1\S+", line_starting(fleet, "ready"))[0]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as reply:
            page = reply.read().decode()
    assert "North Ridge" in page and "Valley Road" in page


SITE_AND_ARCHIVE = "pedreira-demo.toml --archive pedreira-demo.db"
REPORT = f"report {SITE_AND_ARCHIVE} --from 2007-01-01 --to 2007-01-02"


@pytest.mark.parametrize(
    ("name", "sharing", "line"),
    [
        (r"pedreira-demo\daily.csv", SHARE_READING, f"{REPORT} --out pedreira-demo"),
        (
            "held.csv",
            SHARE_READING,
            f"export {SITE_AND_ARCHIVE} --log hour --out {{}}",
        ),
        ("held.csv", SHARE_NOTHING, "import pedreira-demo.toml {} --archive new.db"),
        ("held.csv", SHARE_NOTHING, "sim pedreira-demo.toml {} --flash f --link tty"),
    ],
)
def test_a_file_that_is_held_open_is_named_and_kept(wine, demo, name, sharing, line):
    (demo / "held.csv").write_text("time\n")
    path = demo / name.replace("\\", "/")
    before = path.read_bytes()
    with wine.running("python", "-c", HOLD_OPEN, name, sharing, cwd=demo) as excel:
        line_starting(excel, "held")
        said = wine.run("flaremeter", *line.format(name).split(), cwd=demo, status=2).stderr
    assert f"{name}: it is open in Excel" in said
    assert path.read_bytes() == before


def test_a_closed_pipe_ends_a_command_quietly(wine, folder):
    script = """
import subprocess
pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
command = subprocess.Popen(["flaremeter", "registers"], **pipes)
command.stdout.close()
print(command.stderr.read(), command.wait())
"""
    assert wine.run("python", "-c", script, cwd=folder).stdout.strip() == "b'' 1"
