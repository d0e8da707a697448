"""A reply is believed only if it is from our unit, answers our request, and is new."""

import itertools

import pytest
import serial

import flaremeter
from flarefw.formats import registers
from flaremeter.cli import main
from flaremeter.link import spares
from flaremeter.link.link import Link
from support.cases import (
    SIMPLE_ROW,
    SIMPLE_SITE,
    methane_nm3,
    simple_skid,
    write_scenario,
    write_site,
)
from support.gateway import (
    STANDARD,
    Caching,
    FirstFirmware,
    Gateway,
    read_request,
    rtu,
    start_and_count,
)
from support.line import SerialServer

# A second line that is never lit. Its registers look much like the flare's.
TWO_LINES = SIMPLE_SITE.replace(
    "[lines.flare]",
    'lit = { terminal = "D2" }\nflow2 = { terminal = "P3", per_pulse = 0.01, '
    'unit = "Nm3" }\n[lines.flare]',
).replace(
    "[electricity]",
    '[lines.spare]\nkind = "enclosed_flare"\nflow = "flow2"\nmethane = "ch4"\nrunning = "lit"\n'
    "[electricity]",
)
EVERY_HEAD = range(100, 126)  # the counts that a read from register 0 can have
FIRMWARES = {"newest": (), "0.1.0": (FirstFirmware,)}


@pytest.fixture(autouse=True)
def seeded():
    spares.chance.seed(1)


@pytest.fixture(scope="module")
def skid(tmp_path_factory):
    """Its flare has burnt 300 Nm3 of methane."""
    folder = tmp_path_factory.mktemp("north")
    site = write_site(folder, TWO_LINES)
    scenario = write_scenario(folder, {0: {}, 600: {}}, row=SIMPLE_ROW | {"lit": 0, "flow2": 0})
    flash, link = folder / "flash.bin", folder / "link"
    with flaremeter.simulate(site, scenario, flash, link, key=folder / "key") as simulator:
        simulator.key = folder / "key"
        simulator.truth = figures(simulator.link)
        assert simulator.truth["lines"]["flare"]["methane_nm3"] == 300
        assert simulator.truth["lines"]["flare"]["burning"]
        yield simulator


@pytest.fixture(scope="module")
def neighbour(tmp_path_factory):
    with (
        simple_skid(tmp_path_factory.mktemp("south"), {0: {}, 120: {}}) as simulator,
        SerialServer(simulator.link) as server,
    ):
        yield server


def figures(port, **options):
    status = flaremeter.status(port, **options)
    return {key: status[key] for key in ("serial", "site", "totals", "lines", "inputs")}


def made_of(*kinds):
    return type("Mock", kinds, {})


def crossing(skid, neighbour, turns, marked_as):
    """A gateway that gives the neighbour's reply to the requests with these numbers."""
    counter = itertools.count()

    def spoil(request, reply):
        if next(counter) not in turns:
            return [reply]
        pdu = neighbour._exchange(request)[1:-2]
        return [reply[:4] + (len(pdu) + 1).to_bytes(2) + bytes([marked_as]) + pdu]

    return Gateway(skid.link, spoil)


def test_another_units_reply_is_dropped_whichever_request_it_comes_to(skid, neighbour):
    with crossing(skid, neighbour, range(0, 99, 2), marked_as=2) as gateway:
        assert figures(gateway.port, timeout_s=0.1) == skid.truth


def test_a_gateway_that_gives_only_another_units_replies_is_named(skid, neighbour):
    with crossing(skid, neighbour, range(99), marked_as=2) as gateway:
        with pytest.raises(flaremeter.DeviceError, match="were from address 2"):
            figures(gateway.port, timeout_s=0.1)


def test_one_crossed_reply_that_is_marked_as_ours_misleads_no_pull(skid, neighbour, tmp_path):
    for turn in (0, 2, 4, 6, 8, 12):
        for name in (f"new{turn}.db", "old.db"):
            with crossing(skid, neighbour, [turn], marked_as=1) as gateway:
                result = flaremeter.pull(None, gateway.port, tmp_path / name)
            assert result.serial == skid.truth["serial"]
        assert methane_nm3(tmp_path / f"new{turn}.db") == 300


def test_two_controllers_at_one_address_begin_no_archive(skid, neighbour, tmp_path):
    with crossing(skid, neighbour, range(0, 99, 4), marked_as=1) as gateway:
        with pytest.raises(flaremeter.DeviceError, match="two share an address"):
            flaremeter.pull(None, gateway.port, tmp_path / "a.db")
    assert not list(tmp_path.iterdir())


HEADERS = {
    "the id plus one": lambda reply: (int.from_bytes(reply[:2]) + 1).to_bytes(2) + reply[2:],
    "the id less one": lambda reply: (int.from_bytes(reply[:2]) - 1).to_bytes(2) + reply[2:],
    "always id 0": lambda reply: bytes(2) + reply[2:],
    "always unit 255": lambda reply: reply[:6] + b"\xff" + reply[7:],
}


@pytest.mark.parametrize("header", HEADERS)
def test_a_gateway_with_headers_of_its_own_works(skid, header):
    with Gateway(skid.link, lambda request, reply: [HEADERS[header](reply)]) as gateway:
        assert figures(gateway.port) == skid.truth


def beside_scada(skid, firmware, scadas_request):
    """A serial server that sends us SCADA's reply, and then our own."""

    def spoil(request, reply):
        theirs = scadas_request(*start_and_count(request)) if request[1] == 4 else None
        return [server._exchange(theirs), 0.001, reply] if theirs else [reply]

    server = made_of(*FIRMWARES[firmware], SerialServer)(skid.link, spoil)
    return server


SCADA = {
    "reads an empty slot, at our length": lambda start, count: read_request(475, count),
    "reads the head, at our length": lambda start, count: read_request(0, count),
    "reads one register further on": lambda start, count: read_request(start % 400 + 1, count),
    "reads the other line whole": lambda start, count: read_request(300, 75),
    "is refused": lambda start, count: read_request(700, 2),
}


@pytest.mark.parametrize("firmware", FIRMWARES)
@pytest.mark.parametrize("scada", SCADA)
def test_scadas_replies_are_not_taken_for_ours(skid, firmware, scada):
    with beside_scada(skid, firmware, SCADA[scada]) as server:
        assert figures(server.port) == skid.truth


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_a_reply_that_looks_just_like_ours_is_read_again_and_never_believed(skid, firmware):
    def other_line(start, count):
        if 175 <= start <= 200 and next(turns, False):
            return read_request(start + 100, count)
        return None

    with beside_scada(skid, firmware, other_line) as server:
        turns = iter([True, True])
        assert figures(server.port) == skid.truth
        turns = itertools.repeat(True)
        with pytest.raises(flaremeter.DeviceError, match=r"(?s)none was believed.*SCADA"):
            figures(server.port)


def test_a_sound_link_is_asked_nothing_twice(skid):
    with Gateway(skid.link) as gateway:
        figures(gateway.port)
    starts = [start_and_count(request)[0] for request, _ in gateway.exchanges]
    assert len([start for start in starts if start < 600]) == 4  # the head, inputs and two lines
    assert len(starts) == len(set(starts))


@pytest.mark.parametrize("firmware", FIRMWARES)
def test_a_dead_controller_does_not_go_on_burning_in_a_cache(skid, firmware, monkeypatch):
    monkeypatch.setattr(spares, "deal", lambda *read: (0, 0))  # as if it had seen every read
    kind = made_of(Caching, *FIRMWARES[firmware], Gateway)
    with kind(skid.link, functions=(*STANDARD, 65)) as gateway:
        assert figures(gateway.port) == skid.truth
        gateway.dead = True
        with pytest.raises(flaremeter.DeviceError, match="answers from its cache"):
            figures(gateway.port, timeout_s=0.1)


def test_readings_and_pulls_through_a_cache_are_up_to_date(tmp_path):
    key, archive = tmp_path / "key", tmp_path / "a.db"
    with simple_skid(tmp_path, {0: {}, 600: {}}, key=key) as skid:
        gateway = made_of(Caching, Gateway)(skid.link)
        figures(gateway.port)
        flaremeter.pull(None, gateway.port, archive)
    redeployed = SIMPLE_SITE.replace("Simple", "Renamed")
    with simple_skid(tmp_path, {600: {}, 1200: {}}, redeployed, key=key), gateway:
        gateway.reconnect()
        now = figures(gateway.port)
        assert (now["site"], now["lines"]["flare"]["methane_nm3"]) == ("Renamed", 600)
        flaremeter.pull(None, gateway.port, archive)
    assert methane_nm3(archive) == 600


def test_a_cached_challenge_is_not_blamed_on_the_key(tmp_path):
    key = tmp_path / "key"
    with (
        simple_skid(tmp_path, {0: {}, 60: {}}, key=key) as skid,
        made_of(Caching, Gateway)(skid.link) as gateway,
    ):
        flaremeter.maintain(gateway.port, key, "ch4", 5)
        flaremeter.maintain(gateway.port, key, "ch4", 0)
        gateway.cache.clear()
        gateway.remember(0, EVERY_HEAD)
        flaremeter.maintain(gateway.port, key, "ch4", 5)
        with pytest.raises(flaremeter.DeviceError, match=r"changed nothing.*its cache"):
            flaremeter.maintain(gateway.port, key, "ch4", 0)


def test_one_link_can_meet_both_firmwares_as_in_a_scan(skid):
    with Gateway(skid.link) as gateway, Link(gateway.port) as link:
        assert link.has(registers.HAS_PAGES)
        gateway.__class__ = made_of(FirstFirmware, Gateway)
        link.head()
        assert not link.has(registers.HAS_PAGES)


def test_a_device_that_answers_every_read_with_zeros_is_no_controller(skid):
    def zeros(request, reply):
        size = 2 * start_and_count(request)[1]
        return [rtu(1, bytes([4, size]) + bytes(size))]

    with SerialServer(skid.link, zeros) as server:
        with pytest.raises(flaremeter.DeviceError, match="is not a flaremeter controller"):
            figures(server.port)


@pytest.mark.parametrize("port", ["127.0.0.1:502", "127.0.0.1", "localhost:4001", "[::1]:502"])
def test_an_address_with_no_scheme_is_told_of_tcp(port, capsys):
    assert main(["status", "--port", port]) == 2
    message = capsys.readouterr().err
    assert f"tcp://{port}" in message and "adapter" not in message


def test_a_fleet_file_is_told_of_tcp_too(tmp_path, capsys):
    write_site(tmp_path)
    fleet = tmp_path / "fleet.toml"
    fleet.write_text('[[sites]]\nsite = "site.toml"\nport = "127.0.0.1:502"\narchive = "a.db"\n')
    assert main(["collect", str(fleet), "--once"]) != 0
    assert "write tcp://127.0.0.1:502" in "".join(capsys.readouterr())


def test_every_command_says_plainly_that_there_is_no_such_port(skid, tmp_path, capsys):
    archive, key = f"--archive={tmp_path / 'a.db'}", f"--key={skid.key}"
    assert main(["pull", archive, f"--port={skid.link}"]) == 0
    for words in (
        ["status"],
        ["scan"],
        ["events"],
        ["pull", archive],
        ["verify", archive],
        ["set-clock", key],
        ["maintain", key, "--input=ch4", "--end"],
        ["loop-check", key, "--input=ch4", f"--record={tmp_path / 'c.csv'}"],
    ):
        assert main([*words, "--port=COM99"]) == 1, words
        assert "cannot open COM99: there is no such port" in capsys.readouterr().err, words


@pytest.mark.parametrize(
    ("cause", "plainly"),
    [
        ("FileNotFoundError(2, 'Das System kann die Datei nicht finden.', None, 2)", "no such"),
        ("PermissionError(13, 'Access is denied.', None, 5)", "another program"),
    ],
)
def test_pyserials_errors_on_windows_are_put_plainly(monkeypatch, cause, plainly):
    def refuse(port, **settings):
        raise serial.SerialException(f"could not open port {port!r}: {cause}")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(flaremeter.DeviceError, match=plainly) as caught:
        flaremeter.status("COM9")
    assert "Error(" not in str(caught.value)


def test_a_file_is_not_a_serial_port(skid):
    with pytest.raises(flaremeter.DeviceError, match="it is not a serial port"):
        flaremeter.status(skid.key)
