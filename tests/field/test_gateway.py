"""Through a Modbus TCP gateway that passes only standard functions, is slow, and hangs up."""

import datetime
import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymodbus.client import ModbusTcpClient

import flaremeter
from flaremeter.cli import build_parser, main
from support.cases import SIMPLE_SITE, START, methane_nm3, noisy, simple_skid, write_site
from support.fleet import dead_port, write_fleet
from support.gateway import STANDARD, FirstFirmware, Gateway
from support.line import HANG_UP, SerialServer

COMMANDS = build_parser()._subparsers._group_actions[0].choices
LATER = START + datetime.timedelta(days=1)


@pytest.fixture
def skid(tmp_path):
    site = SIMPLE_SITE.replace("+00:00", "-03:00")
    with simple_skid(tmp_path, {0: {}, 600: {}}, site, key=tmp_path / "key") as simulator:
        simulator.key, simulator.site = tmp_path / "key", tmp_path / "site.toml"
        yield simulator


def logged(skid, kind):
    return [event for event in flaremeter.events(skid.link) if event.kind == kind]


@pytest.mark.slow
def test_every_command_with_replies_after_1_3_s_and_a_hang_up_after_every_third(skid, tmp_path):
    def run(*words, typed=""):
        port = [] if words[0] == "collect" else ["--port", gateway.port]
        command = [sys.executable, "-m", "flaremeter", *words, *port]
        done = subprocess.run(command, cwd=tmp_path, input=typed, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    def keyed():
        return {
            "set-clock": run("set-clock", "--key=key", f"--time={LATER.isoformat()}"),
            "maintain": run("maintain", "--key=key", "--input=flow", "--minutes=5"),
        }

    flaremeter.pull(None, skid.link, tmp_path / "direct.db")
    (tmp_path / "bench").mkdir()
    with (
        Gateway(skid.link, delay_s=1.3, hang_up_every=3) as gateway,
        simple_skid(tmp_path / "bench", {0: {}, 5: {}}, key=skid.key) as second,
        Gateway(second.link, delay_s=1.3, hang_up_every=3) as bench,
        ThreadPoolExecutor(9) as pool,
    ):
        write_fleet(tmp_path, {"site": gateway.port})
        lines = (
            "scan",
            "status --json",
            "watch --count=1",
            "events --local",
            "pull --archive=a.db --json",
            "verify --archive=direct.db --timeout=2",
            "collect fleet.toml --once",
        )
        jobs = {line.split()[0]: pool.submit(run, *line.split()) for line in lines}
        writes = pool.submit(keyed)
        answers = iter(["", "", "n", ""])
        check = flaremeter.loop_check(
            bench.port, skid.key, "ch4", tmp_path / "c.csv", ask=lambda _: next(answers), tell=len
        )
        done = {name: job.result() for name, job in jobs.items()} | writes.result()
        assert len(logged(second, "maintenance")) == 4  # its start, two points and its end

    assert done.pop("collect")[0] in (0, 1)  # by then, maintenance may be an alarm
    assert {name: text for name, (status, text) in done.items() if status} == {}
    assert "Simple (controller" in done["scan"][1] and "300.0 Nm3" in done["watch"][1]
    assert json.loads(done["status"][1])["lines"]["flare"]["methane_nm3"] == 300
    assert done["events"][1].startswith("2024-02-29 21:00:00 UTC-03:00")
    assert json.loads(done["pull"][1])["pulls"][0]["site"] == "Simple"
    assert methane_nm3(tmp_path / "a.db") == methane_nm3(tmp_path / "site.db") == 300
    assert "confirmed by the controller" in done["verify"][1]
    assert [point.current_ma for point in check.as_found] == [12, 12]
    assert len(logged(skid, "clock")) == len(logged(skid, "maintenance")) == 1
    assert gateway.connections > 30


def test_every_command_with_a_port_takes_a_timeout():
    for name, parser in COMMANDS.items():
        options = parser._option_string_actions
        assert "--port" not in options or "--timeout" in options, name


TROUBLES = {
    "every reply outlasts the timeout": lambda request, reply: [0.13, reply],
    "acknowledgements are lost": lambda request, reply: [reply] * (request[1] != 16),
    "it hangs up on a write": lambda request, reply: [HANG_UP if request[1] == 16 else reply],
    "it hangs up after each reply": lambda request, reply: [reply, HANG_UP],
    "a write is answered very late": lambda request, reply: [0.7 * (request[1] == 16), reply],
}


@pytest.mark.parametrize("kind", [Gateway, SerialServer])
def test_a_command_takes_effect_once_and_is_reported_done(skid, kind):
    for count, trouble in enumerate(TROUBLES, 1):
        to = LATER + datetime.timedelta(hours=count)
        with kind(skid.link, TROUBLES[trouble]) as server:
            flaremeter.set_clock(server.port, skid.key, to=to, timeout_s=0.1)
            flaremeter.maintain(server.port, skid.key, "ch4", count, timeout_s=0.1)
        assert len(logged(skid, "clock")) == len(logged(skid, "maintenance")) == count, trouble


class Holding(Gateway):
    """Keeps back the first writes, which `let_go` then delivers."""

    def __init__(self, link, count):
        self.held, self._count = [], count
        super().__init__(link)

    def _exchange(self, request):
        if request[1] == 16 and len(self.held) < self._count:
            self.held.append(request)
            return b""
        return super()._exchange(request)

    def let_go(self):
        return [Gateway._exchange(self, request)[1] for request in self.held]


def test_tries_that_were_held_up_on_the_way_count_once_at_most(skid):
    with Holding(skid.link, 2) as gateway:
        flaremeter.maintain(gateway.port, skid.key, "ch4", 5)
        assert gateway.let_go() == [0x90, 0x90]
    with Holding(skid.link, 99) as gateway:
        with pytest.raises(flaremeter.DeviceError, match=r"not taken effect so far.*held up"):
            flaremeter.set_clock(gateway.port, skid.key, to=LATER)
        assert gateway.let_go() == [16, 0x90, 0x90, 0x90]
    assert len(logged(skid, "clock")) == len(logged(skid, "maintenance")) == 1


def test_a_command_whose_fate_is_unknown_or_that_cannot_pass_says_so(skid):
    def die_at_the_write(request, reply):
        return [] if any(sent[1] == 16 for sent, _ in gateway.exchanges) else [reply]

    with Gateway(skid.link, functions=(3, 4)) as gateway:
        with pytest.raises(flaremeter.DeviceError, match=r"changed nothing.*only reads"):
            flaremeter.set_clock(gateway.port, skid.key, to=LATER)
    with Gateway(skid.link, die_at_the_write) as gateway:
        with pytest.raises(flaremeter.DeviceError, match="may or may not have taken effect"):
            flaremeter.set_clock(gateway.port, skid.key, to=LATER, timeout_s=0.1)
    assert len(logged(skid, "clock")) == 1


def test_two_pulls_and_scada_share_a_gateway(tmp_path):
    over, marks = threading.Event(), []

    def scada():
        with ModbusTcpClient("127.0.0.1", port=int(gateway.port.rsplit(":")[-1])) as master:
            while not over.is_set():
                marks.append(master.read_input_registers(236, count=2).registers)
                master.read_input_registers(10_018, count=125)  # another's page

    with (
        simple_skid(tmp_path, noisy(0, 8 * 3600)) as skid,
        Gateway(skid.link) as gateway,
        ThreadPoolExecutor() as pool,
    ):
        polling = pool.submit(scada)
        try:
            list(pool.map(lambda name: flaremeter.pull(None, gateway.port, tmp_path / name), "ab"))
        finally:
            over.set()
        polling.result()
    assert len(marks) > 5 and set(map(tuple, marks)) == {(0, 14400)}
    assert [methane_nm3(tmp_path / name) for name in "ab"] == pytest.approx([14400, 14400])
    assert {request[1] for request, _ in gateway.exchanges} == {4}


def test_scan_does_not_take_a_hang_up_for_an_empty_address(tmp_path):
    def hang_up_once(request, reply):
        return [HANG_UP if request[0] == 2 and gateway.connections < 3 else reply]

    with simple_skid(tmp_path, {0: {}, 5: {}}, SIMPLE_SITE + "[modbus]\naddress = 2\n") as skid:
        with Gateway(skid.link, hang_up_once) as gateway:
            (found,) = flaremeter.scan(gateway.port)
    assert found.modbus.address == 2 and gateway.connections == 3


def test_causes_fit_the_port(skid):
    def causes(port, **options):
        with pytest.raises(flaremeter.DeviceError) as caught:
            flaremeter.status(port, **{"timeout_s": 0.05} | options)
        return str(caught.value)

    with dead_port(hangs=False) as nobody:
        refused = causes(f"tcp://{nobody}")
    with dead_port(hangs=True) as mute:
        gateway, server = causes(f"tcp://{mute}"), causes(f"socket://{mute}")
    with Gateway(skid.link, lambda request, reply: [reply[:4] + b"\0\3\1\x84\x0b"]) as answering:
        behind = causes(answering.port)
    with Gateway(skid.link, lambda request, reply: [HANG_UP]) as rude:
        hung_up = causes(rude.port)
    serial = causes(skid.link, address=9)
    assert "firewall" in refused and "wires" not in refused
    assert "use socket://" in gateway and "use tcp://" in server
    assert "exception 0B" in behind and "gateway's own baud rate" in behind
    assert "only so many connections" in hung_up and "firewall" not in hung_up
    assert "adapter" in serial and "gateway" not in serial
    assert not any("adapter" in text for text in (refused, gateway, server, behind))


def test_a_controller_with_only_function_65(skid, tmp_path):
    old_server, old_gateway = (type("Old", (FirstFirmware, k), {}) for k in (SerialServer, Gateway))
    with old_server(skid.link) as server:
        flaremeter.pull(None, server.port, tmp_path / "a.db")
    with old_gateway(skid.link, functions=(*STANDARD, 65)) as gateway:
        assert flaremeter.status(gateway.port)["lines"]["flare"]["methane_nm3"] == 300
    with old_gateway(skid.link, TROUBLES["acknowledgements are lost"]) as gateway:
        with pytest.raises(flaremeter.DeviceError, match=r"only by function 65.*deploy"):
            flaremeter.pull(None, gateway.port, tmp_path / "b.db")
        flaremeter.maintain(gateway.port, skid.key, "A1", 5, timeout_s=0.2)
    assert methane_nm3(tmp_path / "a.db") == 300 and not (tmp_path / "b.db").exists()
    assert len(logged(skid, "maintenance")) == 1


def test_pull_and_status_warn_of_another_sites_controller(skid, tmp_path, capsys):
    text = skid.site.read_text().replace('"Simple"', '"North"')
    other = write_site(tmp_path, text, "north.toml")
    renamed = write_site(tmp_path, text.replace("[site]", '[site]\nformer_names = ["Simple"]'), "r")
    archive = f"--archive={tmp_path / 'a.db'}"
    for words in (["status"], ["pull", archive]):
        for site, warnings in ((other, 1), (renamed, 0), (skid.site, 0)):
            assert main([*words, str(site), f"--port={skid.link}"]) == 0
            err = capsys.readouterr().err
            assert err.count("warning") == err.count('names the site "Simple"') == warnings
    skid.close()
    with simple_skid(tmp_path, {600: {}, 660: {}}, text) as moved:
        assert main(["pull", archive, f"--port={moved.link}"]) == 0
    assert 'names the site "North", but it was "Simple"' in capsys.readouterr().err
