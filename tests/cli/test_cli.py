import os
import re
import shlex
import signal
import subprocess
import sys

import pytest

import flaremeter
from flaremeter.cli import GROUPS, build_parser, main
from flaremeter.cli.common import period
from support.cases import SIMPLE_SITE, methane_nm3, simple_skid, write_scenario, write_site

COMMAND = [sys.executable, "-m", "flaremeter"]
COMMANDS = build_parser().commands.choices


def run(*arguments, **environment):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, env=os.environ | environment)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_that_parses(name):
    examples = COMMANDS[name].epilog.splitlines()[1:]
    assert examples and COMMANDS[name].format_help().isascii()
    for example in examples:
        assert build_parser().parse_args(shlex.split(example)[1:]).run


def test_help_lists_every_command_once_with_demo_and_init_first():
    listed = re.findall(r"(?m)^  ([a-z][a-z-]+) ", build_parser().format_help())
    assert listed[:2] == ["demo", "init"]
    assert sorted(listed) == sorted(COMMANDS), f"put each command in one of {list(GROUPS)}"


@pytest.mark.parametrize(
    ("typed", "meant"), [("stauts", "status"), ("loopcheck", "loop-check"), ("PULL", "pull")]
)
def test_a_mistyped_command_gets_a_suggestion(typed, meant, capsys):
    with pytest.raises(SystemExit) as stopped:
        main([typed, "--port", "COM3"])
    assert stopped.value.code == 2 and f"Did you mean {meant}?" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("month", "last"), [("2027-01", "31"), ("2027-02", "28"), ("2028-02", "29"), ("2027-04", "30")]
)
def test_a_month_runs_from_its_first_day_to_its_last(month, last):
    arguments = build_parser().parse_args(["report", "--month", month])
    assert period(arguments) == (f"{month}-01", f"{month}-{last}")


@pytest.mark.parametrize("words", ["", "--from 2027-01-01", "--month 2027-01 --to 2027-03-31"])
def test_a_period_is_given_one_way_and_whole(words):
    with pytest.raises(flaremeter.InputError, match="--month"):
        period(build_parser().parse_args(["report", *words.split()]))


def test_version_and_completion():
    assert run("--version").stdout.decode().split() == ["flaremeter", flaremeter.__version__]
    assert b"loop-check" in run("--print-completion", "bash").stdout


def test_every_public_name_imports():
    for name in flaremeter.__all__:
        assert callable(getattr(flaremeter, name)), name


def test_exit_statuses_and_no_traceback(tmp_path, capsys):
    site = write_site(tmp_path)
    assert main(["check", str(site)]) == 0
    assert main(["check", str(tmp_path)]) == 2
    assert main(["check", str(write_site(tmp_path, "gwp = 21", "bad.toml"))]) == 2
    assert main(["status", "--port", str(tmp_path / "COM99")]) == 1
    assert main(["init", str(tmp_path / "no" / "such" / "folder.toml")]) == 2
    assert main(["events"]) == 2
    out, err = capsys.readouterr()
    assert out.count("is good") == 1 and "internal error" not in err


def test_a_scheduled_pull_goes_on_past_a_controller_that_is_down(tmp_path, capsys):
    down = write_site(tmp_path, SIMPLE_SITE + "[modbus]\naddress = 2\n", "down.toml")
    with simple_skid(tmp_path, {0: {}, 120: {}}) as skid:
        sites = [str(down), str(tmp_path / "site.toml")]
        archives = [f"--archive={tmp_path / name}" for name in ("down.db", "up.db")]
        assert main(["pull", *sites, f"--port={skid.link}", "--timeout=0.2", *archives]) == 1
        assert main(["pull", *sites, f"--port={skid.link}", archives[1], archives[1]]) == 2
        blocked = f"--archive={down / 'a.db'}"
        assert main(["pull", sites[1], sites[1], f"--port={skid.link}", blocked, archives[1]]) == 2
    out, err = capsys.readouterr()
    assert out.splitlines()[-1].count("nothing new") == 1
    assert "down.toml: FAILED" in out and "no answer" in err
    assert methane_nm3(tmp_path / "up.db") == 60


def test_a_legacy_console_and_names_that_look_like_markup(tmp_path):
    site = SIMPLE_SITE.replace("Simple", "[bold]Łódź 垃圾[/x] :fire:")
    with simple_skid(tmp_path, {0: {}, 60: {}}, site) as skid:
        for command in (["status"], ["watch", "--count=1"], ["scan"]):
            done = run(*command, "--port", skid.link, PYTHONIOENCODING="cp437")
            assert done.returncode == 0, done.stderr
            assert "[bold]?ód? ??[/x] :fire:" in done.stdout.decode("cp437")


def test_nothing_but_the_simulator_needs_posix():
    """With the POSIX-only modules out of reach, every module of the package still imports."""
    script = """
import importlib, pkgutil, sys, serial, serial.tools.list_ports, mpremote.main, subprocess
for name in ("fcntl", "termios", "tty", "pty", "pwd", "grp", "resource", "micropython_unix"):
    sys.modules[name] = None
import flaremeter
for found in pkgutil.walk_packages(flaremeter.__path__, "flaremeter."):
    if not found.name.endswith("__main__"):
        importlib.import_module(found.name)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def start_sim(folder, steps, *options):
    paths = [write_site(folder), write_scenario(folder, steps)]
    paths += ["--flash", folder / "flash.bin", "--link", folder / "link"]
    return subprocess.Popen([*COMMAND, "sim", *paths, *options], stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_sim_says_ready_serves_and_stops_cleanly(tmp_path, stop):
    with start_sim(tmp_path, {0: {}, 90: {}}) as process:
        try:
            assert process.stdout.readline().startswith("ready")
            assert flaremeter.status(tmp_path / "link")["totals"]["seconds"] == 90
        finally:
            process.send_signal(stop)
    assert process.returncode == 0 and not (tmp_path / "link").is_symlink()


def test_a_killed_simulator_loses_no_total_that_it_showed(tmp_path):
    shown_s = 0
    for day in range(4):
        with start_sim(
            tmp_path, {day * 86400: {}, (day + 1) * 86400: {}}, "--speed=3000"
        ) as process:
            try:
                assert process.stdout.readline().startswith("playing")
                totals = [flaremeter.status(tmp_path / "link")["totals"] for _ in range(day + 2)]
            finally:
                process.kill()
        assert shown_s <= totals[0]["seconds"] < totals[-1]["seconds"]
        shown_s = totals[-1]["seconds"]
    with simple_skid(tmp_path, {5 * 86400: {}, 5 * 86400 + 1: {}}) as skid:
        seconds = flaremeter.status(skid.link)["totals"]["seconds"]
        flaremeter.pull(tmp_path / "site.toml", skid.link, tmp_path / "a.db")
    assert seconds > shown_s
    assert methane_nm3(tmp_path / "a.db") == seconds / 2


@pytest.mark.parametrize("name", COMMANDS)
def test_an_option_that_takes_one_value_is_refused_twice(name, capsys):
    single = [a for a in COMMANDS[name]._actions if a.option_strings and a.nargs is None]
    for action in (a for a in single if type(a).__name__ != "_AppendAction"):
        sample = {"time": "2007-01-01T08:00", "month": "2007-01"}.get(action.dest, "1")
        value = str(next(iter(action.choices or [sample])))
        with pytest.raises(SystemExit):
            build_parser().parse_args([name, *[action.option_strings[0], value] * 2])
        assert "is given twice" in capsys.readouterr().err, action.option_strings
