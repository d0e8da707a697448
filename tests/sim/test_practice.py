"""Changing the signals of a running simulator."""

import subprocess
import sys
import time

import pytest

import flaremeter
from flaremeter.project import load_project
from flaremeter.sim.signals import typed_signal
from support.cases import simple_skid, write_scenario, write_site


def status_once(port, wanted):
    deadline = time.monotonic() + 30
    while not wanted(status := flaremeter.status(port)):
        assert time.monotonic() < deadline, status
        time.sleep(0.2)
    return status


@pytest.mark.parametrize(
    ("name", "typed", "signal"),
    [
        ("ch4", "25", 8_000_000),
        ("ch4", "12,5 %", 6_000_000),
        ("ch4", "3.2mA", 3_200_000),
        ("flow", "36 Nm3/h", 3600 * 10**6),  # 0.01 Nm3 a pulse
        ("flame", "OFF", 0),
        ("flame", "closed", 1),
    ],
)
def test_a_typed_value_becomes_a_signal(tmp_path, name, typed, signal):
    assert typed_signal(load_project(write_site(tmp_path)).inputs[name], typed)[0] == signal


@pytest.mark.parametrize(
    ("name", "typed", "advice"),
    [
        ("ch4", "", "from 0 to 100"),
        ("ch4", "nan", "from 0 to 100"),
        ("ch4", "400 mA", "from 0 to 24"),
        ("flow", "12 mA", "a rate in Nm3/h"),
        ("flow", "-1", "from 0 to"),
        ("flow", "1,200", "two ways"),
        ("flame", "2", "1 to close"),
    ],
)
def test_a_value_that_cannot_be_is_refused(tmp_path, name, typed, advice):
    with pytest.raises(flaremeter.InputError, match=f"{name} is unchanged.*{advice}"):
        typed_signal(load_project(write_site(tmp_path)).inputs[name], typed)


def test_a_held_rate_outlasts_the_scenarios_rows(tmp_path):
    steps = {0: {"flow": 0, "ch4": 0}, 3600: {"ch4": 25}, 3700: {}}
    with simple_skid(tmp_path, steps, speed=2000) as skid:
        skid.set_signal("flow", 7200)
        skid.wait_for("ready")
        status = flaremeter.status(skid.link)
    rich_s = status["totals"]["seconds"] - 3600
    assert rich_s >= 100 and status["lines"]["flare"]["methane_nm3"] == rich_s * 2 * 0.25


def test_a_typed_broken_wire_raises_an_alarm_that_ends_when_it_is_mended(
    tmp_path, either_interpreter
):
    words = [sys.executable, "-m", "flaremeter", "sim", "--practice", "--flash=flash"]
    words += [write_site(tmp_path), write_scenario(tmp_path, {0: {}, 60: {}}), "--link=tty"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, cwd=tmp_path, **pipes) as sim:

        def type_in(line):
            print(line, file=sim.stdin, flush=True)
            return sim.stdout.readline()

        try:
            assert any(line.startswith("The inputs are flow, blower") for line in sim.stdout)
            assert flaremeter.status(tmp_path / "tty")["alarms"] == []
            assert "did you mean flame?" in type_in("flaem 0")
            assert type_in("ch4 = 0 mA") == "ch4 (A1) is now 0.000 mA\n"
            status_once(tmp_path / "tty", lambda status: "input_fault" in str(status["alarms"]))
            assert "follows the scenario" in type_in("\nch4 normal")
            status_once(tmp_path / "tty", lambda status: not status["alarms"])
        finally:
            sim.terminate()


@pytest.mark.slow
def test_a_loop_check_finds_the_error_that_was_typed(tmp_path):
    def ask(prompt):
        for point, current in (("low point", "4.08 mA"), ("high point", "19.92 mA")):
            if point in prompt:
                skid.set_signal("ch4", current)
                time.sleep(1)  # to let it settle, as the prompt asks
        return ""

    key = tmp_path / "site.key"
    with simple_skid(tmp_path, {0: {}, 60: {}}, key=key) as skid:
        check = flaremeter.loop_check(skid.link, key, "ch4", tmp_path / "checks.csv", ask=ask)
    assert [point.error_percent for point in check.as_found] == pytest.approx([0.5, -0.5])
