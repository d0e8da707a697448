import datetime
import re
import shutil
import subprocess

import pytest
import serial

import flaremeter
from flaremeter.cli import main
from support.cases import (
    CASES,
    SIMPLE_SITE,
    noisy,
    simple_skid,
    small_flash,
    write_scenario,
    write_site,
)
from support.line import SerialServer

AT_42 = SIMPLE_SITE + '[modbus]\naddress = 42\nbaud = 9600\nparity = "none"\n'
INSTRUMENT = """
[[instruments]]
input = "ch4"
serial = "A-1"
error_percent = 1
error_of = "span"
interval_months = 12
calibrations = [{{ date = {date} }}]
"""


@pytest.fixture(scope="module")
def skid(tmp_path_factory):
    """Two hours, of which the last 20 minutes are unlit and the last 10 without the analyser."""
    folder = tmp_path_factory.mktemp("skid")
    steps = {0: {}, 6000: {"flame": 0}, 6600: {"ch4": "0mA"}, 7200: {}}
    with simple_skid(folder, steps, AT_42) as simulator:
        simulator.site = folder / "site.toml"
        yield simulator


def test_totals_live_values_and_alarms(skid):
    status = flaremeter.status(skid.link, skid.site)
    flare = status["lines"]["flare"]
    assert (flare["methane_nm3"], flare["methane_burnt_nm3"]) == (3300, 3000)
    assert (flare["totals"]["unmeasured_ml"], flare["totals"]["operating_s"]) == (600e6, 6000)
    assert flare["live"]["normal_l_per_h"] == 3_600_000 and flare["live"]["methane_ppm"] is None
    assert status["electricity"] == {"imported_kwh": 7.2}
    assert status["inputs"]["ch4"]["ma"] == 0 and status["inputs"]["flame"]["closed"] is False
    codes = [alarm["code"] for alarm in status["alarms"]]
    assert codes == ["input_fault", "unburnt_gas", "nothing_burning"]
    assert "broken wire" in status["alarms"][0]["check"]
    assert status["warnings"] == []


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll (Debian's package mbpoll)")
def test_mbpoll_reads_the_same_totals_as_status(skid):
    def mbpoll(kind, first, count):
        options = f"-m rtu -a 42 -b 9600 -P none -0 -1 -B -o 5 -t {kind} -r {first} -c {count}"
        done = subprocess.run(
            ["mbpoll", *options.split(), skid.link], capture_output=True, text=True
        )
        return [int(value, 0) for value in re.findall(r"(?m)^\[\d+\]:\s+(\S+)", done.stdout)]

    totals = list(flaremeter.status(skid.link, skid.site)["lines"]["flare"]["totals"].values())
    for table in "34":
        words = b"".join(word.to_bytes(2) for word in mbpoll(f"{table}:hex", 200, 32))
        assert [int.from_bytes(words[at : at + 8]) for at in range(0, 64, 8)] == totals
    assert mbpoll("3:int", 232, 8) == [7200, 7200, 3300, 3000, 6000, 600, 600, 600]


def test_the_flow_falls_to_zero_when_the_pulses_stop(tmp_path):
    with simple_skid(tmp_path, {0: {}, 100: {"flow": 0}, 120: {}}) as skid:
        assert flaremeter.status(skid.link)["lines"]["flare"]["live"]["normal_l_per_h"] == 0


def test_a_damaged_or_missing_site_file_does_not_stop_a_reading(skid, tmp_path):
    damaged = write_site(tmp_path, AT_42.replace("[inputs]", "[inputs"))
    status = flaremeter.status(skid.link, damaged)
    assert status["site"] == "Simple" and "not valid TOML" in status["warnings"][0]
    damaged.write_bytes(AT_42.replace("Simple", "垃圾").encode("gbk"))
    assert flaremeter.status(skid.link, damaged)["site"] == "Simple"
    status = flaremeter.status(skid.link, tmp_path / "gone.toml", address=42)
    assert status["lines"]["flare"]["methane_nm3"] == 3300


def test_calibrations_falling_due_are_listed(skid, tmp_path):
    date = datetime.date.today() - datetime.timedelta(days=345)
    register = INSTRUMENT.format(date=date)
    (due,) = flaremeter.status(skid.link, write_site(tmp_path, AT_42 + register))[
        "calibrations_due"
    ]
    assert due["input"] == "ch4" and 18 <= due["days_left"] <= 22


def test_the_panel_is_in_the_sites_units(tmp_path, capsys):
    row = {"flow": 900, "ch4": 50, "tip": 1200, "flame": 1, "blower": 0}
    scenario = write_scenario(tmp_path, {0: {}, 600: {}}, row=row)
    site = CASES / "thermal-mass" / "site.toml"
    with flaremeter.simulate(site, scenario, tmp_path / "flash", tmp_path / "link") as skid:
        assert main(["status", "--port", str(skid.link)]) == 0
    panel = " ".join(capsys.readouterr().out.split())
    for text in ("900.0 scfm", "Methane burnt 4,500.0 scf", "13.600 mA 1,200.00 degF", "No alarms"):
        assert text in panel


def test_headroom_foretells_when_unpulled_minutes_are_overwritten(tmp_path):
    small_flash(tmp_path)
    site, archive = tmp_path / "site.toml", tmp_path / "a.db"
    with simple_skid(tmp_path, noisy(0, 7200)) as skid:
        flaremeter.pull(site, skid.link, archive)
        safe_days = flaremeter.status(skid.link, archive=archive)["logs"]["minute"][
            "unpulled_safe_days"
        ]
    early, late = (7200 + 120 * round(safe_days * 720 * share) for share in (0.8, 1.25))
    with simple_skid(tmp_path, noisy(7200, early)) as skid:
        assert flaremeter.status(skid.link, archive=archive)["logs"]["minute"]["first_block"] == 1
    with simple_skid(tmp_path, noisy(early, late)) as skid:
        minutes = flaremeter.status(skid.link, archive=archive)["logs"]["minute"]
    assert minutes["first_block"] > 1 and minutes["unpulled_safe_days"] == 0


def test_watch_survives_a_pulled_cable_and_an_unplugged_adapter(tmp_path):
    readings = flaremeter.watch(tmp_path / "link", interval_s=0.01)
    assert "cannot open" in str(next(readings))
    with simple_skid(tmp_path, {0: {}, 60: {}}):
        assert next(readings)["totals"]["seconds"] == 60
    assert "lost the port" in str(next(readings))
    with simple_skid(tmp_path, {60: {}, 90: {}}) as skid:
        assert next(readings)["totals"]["seconds"] == 90
        readings.close()
        with SerialServer(skid.link, lambda request, reply: []) as server:
            readings = flaremeter.watch(server.port, interval_s=0.01, timeout_s=0.5)
            assert "no answer" in str(next(readings))
            server.spoil = lambda request, reply: [reply]
            assert next(readings)["totals"]["seconds"] == 90
            readings.close()


def test_scan_finds_the_settings(skid):
    (found,) = flaremeter.scan(skid.link, timeout_s=0.15)
    assert (found.modbus.address, found.modbus.baud, found.modbus.parity) == (42, 9600, "none")


def test_scan_tries_each_baud_rate_and_parity_on_a_real_port(skid, monkeypatch):
    """A model of an adapter: only at the right settings does it reach the controller."""
    opened = []

    def open_serial(port, modbus):
        opened.append((modbus.baud, modbus.parity))
        return serial.Serial(port, timeout=0.02) if opened[-1] == (9600, "none") else Deaf()

    class Deaf:
        in_waiting = 0
        close = reset_input_buffer = write = read = lambda *arguments: b""

    monkeypatch.setattr("flaremeter.link.channel.open_serial", open_serial)
    monkeypatch.setattr("flaremeter.field.scan.has_line_settings", lambda port: True)
    monkeypatch.setattr("flaremeter.field.scan._ADDRESSES", range(41, 44))
    assert flaremeter.scan(skid.link, timeout_s=0.1)[0].modbus.address == 42
    assert len(set(opened)) == 24
    monkeypatch.setattr("flaremeter.field.scan._ADDRESSES", range(5, 6))
    with pytest.raises(flaremeter.DeviceError, match=r"(?s)any address.*1\. The A and B"):
        flaremeter.scan(skid.link, timeout_s=0.001)
