"""Who may write, and what."""

import datetime
import hmac
import struct

import pytest
from pymodbus.framer import FramerRTU

import flaremeter
from flaremeter.keys import ensure_key, read_key
from flaremeter.link.link import Link, RefusedError
from support.cases import START, START_S, methane_nm3, simple_skid, write_scenario, write_site
from support.line import SerialServer

LATER = START + datetime.timedelta(days=1)


@pytest.fixture
def skid(tmp_path):
    with simple_skid(tmp_path, {0: {}, 600: {}}, key=tmp_path / "key") as simulator:
        simulator.key = tmp_path / "key"
        yield simulator


def signed(link, key, command=1, terminal=0, value=START_S + 999):
    """Built from the register map's page alone."""
    body = struct.pack(">HHQ", command, terminal, value)
    return (
        body + hmac.digest(key, link.read(4, 4).data + link.read(28, 8).data + body, "sha256")[:16]
    )


def kinds(port):
    return [event.kind for event in flaremeter.events(port)]


def test_a_command_is_logged_and_cannot_be_replayed_even_after_a_restart(skid, tmp_path):
    with Link(skid.link) as link:
        command = signed(link, read_key(skid.key))
        link.write(1000, command)
        with pytest.raises(RefusedError):
            link.write(1000, command)
    assert flaremeter.status(skid.link)["time"] == "2024-03-01T00:16:39+00:00"
    assert kinds(skid.link).count("clock") == 1
    skid.close()
    with simple_skid(tmp_path, {0: {}, 600: {}}, key=skid.key) as again:
        with Link(again.link) as link, pytest.raises(RefusedError):
            link.write(1000, command)


def test_a_setting_within_two_seconds_is_logged_but_is_no_step(skid):
    flaremeter.set_clock(skid.link, skid.key, to=START + datetime.timedelta(seconds=602))
    assert kinds(skid.link)[-1] == "clock"
    assert flaremeter.status(skid.link)["time"] == "2024-03-01T00:10:00+00:00"


def test_a_broadcast_command_is_obeyed_and_not_answered(skid):
    with Link(skid.link) as link:
        pdu = bytes.fromhex("10 03e8 000e 1c") + signed(link, read_key(skid.key))
        link.client.line.write(FramerRTU(None).encode(pdu, 0, 0))
        assert not any(link.client.line.read(1) for _ in range(25))
    assert kinds(skid.link)[-1] == "clock"


def test_a_command_that_was_held_back_runs_out(tmp_path):
    key = ensure_key(tmp_path / "key")
    with simple_skid(tmp_path, {0: {}, 400: {}}, key=tmp_path / "key", speed=100) as skid:
        with Link(skid.link) as link:
            command = signed(link, key)
            skid.wait_for("ready")
            with pytest.raises(RefusedError):
                link.write(1000, command)
        assert "clock" not in kinds(skid.link)


def test_an_altered_or_senseless_command_changes_nothing(skid):
    key = read_key(skid.key)
    with Link(skid.link) as link:
        good = signed(link, key)
        for at in (1, 11, 12, 27):
            with pytest.raises(RefusedError):
                link.write(1000, good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :])
        for senseless in ((3, 0, 0), (1, 0, 5), (1, 0, 2**63), (2, 5, 60), (2, 6, 10**6)):
            with pytest.raises(RefusedError):
                link.write(1000, signed(link, key, *senseless))
    assert not {"clock", "maintenance"} & set(kinds(skid.link))


def test_no_register_can_be_written(skid):
    with Link(skid.link) as link:
        before = link.read(0, 125), link.read(200, 72)
        for address in (*range(0, 600, 14), 986, 999, 1001):
            with pytest.raises(RefusedError) as caught:
                link.write(address, bytes(28))
            assert caught.value.code == 2
        assert (link.read(0, 125), link.read(200, 72)) == before


def test_a_wrong_key_is_refused_and_logged(tmp_path):
    ensure_key(tmp_path / "other")
    with simple_skid(tmp_path, {0: {}, 600: {}}, key=tmp_path / "key") as skid:
        with pytest.raises(flaremeter.DeviceError, match="refused the key"):
            flaremeter.set_clock(skid.link, tmp_path / "other")
        flaremeter.set_clock(skid.link, tmp_path / "key", to=LATER)
        assert kinds(skid.link)[-3:] == ["refused", "refused", "clock"]


def test_there_is_no_default_key(tmp_path):
    assert ensure_key(tmp_path / "a") != ensure_key(tmp_path / "b")
    with simple_skid(tmp_path, {0: {}, 60: {}}) as skid:
        with pytest.raises(flaremeter.DeviceError, match="has no key"):
            flaremeter.set_clock(skid.link, tmp_path / "a")
        with Link(skid.link) as link, pytest.raises(RefusedError):
            link.write(1000, signed(link, b""))


def test_an_echo_is_not_taken_for_an_acknowledgement(skid):
    def echo_writes(request, reply):
        return [request if request[1] == 16 else reply]

    with SerialServer(skid.link, echo_writes) as server, Link(server.port, timeout_s=0.2) as link:
        with pytest.raises(flaremeter.DeviceError, match="no answer"):
            link.write(1000, bytes(28))


def test_a_lost_acknowledgement_is_followed_by_a_new_challenge(skid):
    def lose_the_first(request, reply):
        writes = sum(sent[1] == 16 for sent, _ in server.exchanges)
        return [] if request[1] == 16 and writes == 1 else [reply]

    with SerialServer(skid.link, lose_the_first) as server:
        assert flaremeter.set_clock(server.port, skid.key, to=LATER) == 86400 - 600


def test_span_gas_is_not_credited_and_maintenance_outlasts_a_restart_and_times_out(skid, tmp_path):
    flaremeter.maintain(skid.link, skid.key, "ch4", 5)
    assert flaremeter.status(skid.link)["inputs"]["ch4"]["state"] == "maintenance"
    skid.close()
    with simple_skid(tmp_path, {600: {"ch4": 99}, 900: {"ch4": 50}, 1200: {}}) as again:
        flaremeter.pull(tmp_path / "site.toml", again.link, tmp_path / "a.db")
        assert flaremeter.status(again.link)["alarms"] == []
        assert flaremeter.events(again.link)[-1].message == "ch4 is back in use"
    assert methane_nm3(tmp_path / "a.db") == 450


def test_a_loop_check_records_its_readings_and_gives_the_trim(tmp_path, monkeypatch):
    monkeypatch.setattr("flaremeter.field.loop_check._READINGS", 1)
    # A clock that stands still holds each current, so each point is a run of its own.
    currents = iter(["4.2mA", "12.3mA", None, "4.02mA", "12.06mA", None])
    answers = iter(["", "50", "y", "0 %", "50", ""])
    runs, told = [], []

    def run(current):
        if runs:
            runs.pop().close()
        steps = {0: {"ch4": current}, 5: {}}
        site, scenario = write_site(tmp_path), write_scenario(tmp_path, steps)
        runs.append(
            flaremeter.simulate(
                site, scenario, tmp_path / "flash", tmp_path / "link", key=tmp_path / "key"
            )
        )

    def ask(prompt):
        if current := next(currents):
            run(current)
            server.reconnect()
        return next(answers)

    run("12mA")
    with SerialServer(tmp_path / "link") as server:
        result = flaremeter.loop_check(
            server.port, tmp_path / "key", "ch4", tmp_path / "checks.csv", ask=ask, tell=told.append
        )
        assert flaremeter.status(server.port)["inputs"]["ch4"]["state"] == "good"
    runs.pop().close()
    assert result.trim == (4.02, 20.1)
    assert not any("WARNING" in line for line in told)
    rows = [row.split(",")[5:] for row in (tmp_path / "checks.csv").read_text().splitlines()[1:]]
    assert rows == [
        ["as found", "0.0", "1.25", "%", "4.2", "1.25"],
        ["as found", "50.0", "51.875", "%", "12.3", "1.875"],
        ["as left", "0.0", "0.125", "%", "4.02", "0.125"],
        ["as left", "50.0", "50.375", "%", "12.06", "0.375"],
    ]
