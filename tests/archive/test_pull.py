import random
import re
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymodbus.framer import FramerRTU

import flaremeter
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.metered_intervals import MeteredIntervals
from support.cases import methane_nm3, noisy, read_back, simple_skid, small_flash
from support.line import SerialServer

HOUR = 3600


@pytest.fixture(scope="module")
def skid(tmp_path_factory):
    """Eight hours at 0.5 Nm3 of methane a second, and the archive from a clean pull."""
    folder = tmp_path_factory.mktemp("skid")
    with simple_skid(folder, noisy(0, 8 * HOUR)) as simulator:
        simulator.site, simulator.clean = folder / "site.toml", folder / "clean.db"
        flaremeter.pull(simulator.site, simulator.link, simulator.clean)
        yield simulator


def blocks_of(path):
    with Archive(path) as archive:
        (history,) = archive.histories
        return {name: chain.blocks for name, chain in history.chains.items()}


def pull(folder, simulator, **options):
    return flaremeter.pull(folder / "site.toml", simulator.link, folder / "archive.db", **options)


def test_a_clean_pull_has_every_minute_and_a_second_adds_nothing(skid, tmp_path):
    assert [row[:4] for row in read_back(skid.clean)] == [
        ("minute", start, start + 60, 60) for start in range(0, 8 * HOUR, 60)
    ]
    assert methane_nm3(skid.clean) == pytest.approx(4 * HOUR)
    copy = shutil.copy(skid.clean, tmp_path)
    assert not any(flaremeter.pull(skid.site, skid.link, copy).new_bytes.values())
    assert flaremeter.verify(copy).sha256 == flaremeter.verify(skid.clean).sha256


def test_progress_knows_its_total_from_the_start(skid, tmp_path):
    seen = []
    result = flaremeter.pull(
        skid.site, skid.link, tmp_path / "a.db", progress=lambda *at: seen.append(at)
    )
    assert seen == sorted(seen) and seen[-1][0] == sum(result.new_bytes.values())
    assert seen[0][1] == pytest.approx(seen[-1][0], rel=0.02)


def garbled(reply, rng):
    at = rng.randrange(len(reply))
    return reply[:at] + bytes([reply[at] ^ 0x10]) + reply[at + 1 :]


FAULTS = {
    "lost": lambda request, reply, rng: [],
    "late": lambda request, reply, rng: [0.3, reply],
    "corrupted": lambda request, reply, rng: [garbled(reply, rng)],
    "cut short": lambda request, reply, rng: [reply[:-3]],
    "echoed": lambda request, reply, rng: [request + reply[:9], 0.002, reply[9:]],
    "only echoed": lambda request, reply, rng: [request],
    "doubled": lambda request, reply, rng: [reply, 0.01, reply],
    "after noise": lambda request, reply, rng: [rng.randbytes(20), reply],
    "in bursts": lambda request, reply, rng: [
        part for at in range(0, len(reply), 62) for part in (reply[at : at + 62], 0.016)
    ],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_pull_comes_through_a_bad_line(skid, tmp_path, fault):
    rng = random.Random(fault)

    def spoil(request, reply):
        return FAULTS[fault](request, reply, rng) if reply and rng.random() < 0.25 else [reply]

    with SerialServer(skid.link, spoil) as server:
        flaremeter.pull(skid.site, server.port, tmp_path / "a.db", timeout_s=0.15)
    assert blocks_of(tmp_path / "a.db") == blocks_of(skid.clean)


def test_corruption_that_passes_the_frames_crc_is_caught_by_the_blocks(skid, tmp_path):
    def spoil(request, reply):
        if len(reply) == 255 and sum(len(seen) == 255 for _, seen in server.exchanges) == 3:
            reply = FramerRTU(None).encode(reply[1:100] + b"xx" + reply[102:-2], 1, 0)
        return [reply]

    with SerialServer(skid.link, spoil) as server:
        flaremeter.pull(skid.site, server.port, tmp_path / "a.db")
    assert blocks_of(tmp_path / "a.db") == blocks_of(skid.clean)
    firsts = [request for request, _ in server.exchanges if request[2:4] == (10018).to_bytes(2)]
    assert len(firsts) == 2


@pytest.mark.parametrize("after", [1, 19, 20, 25, 30])
def test_a_killed_pull_resumes(skid, tmp_path, after):
    reached = threading.Event()

    def spoil(request, reply):
        if len(server.exchanges) >= after:
            reached.set()
        return [reply]

    with SerialServer(skid.link, spoil) as server:
        command = ["pull", skid.site, "--port", server.port, "--archive", tmp_path / "a.db"]
        with subprocess.Popen([sys.executable, "-m", "flaremeter", *command]) as process:
            assert reached.wait(60)
            process.kill()
    flaremeter.pull(skid.site, skid.link, tmp_path / "a.db")
    assert blocks_of(tmp_path / "a.db") == blocks_of(skid.clean)


def test_two_pulls_into_one_archive_do_no_harm(skid, tmp_path):
    with SerialServer(skid.link) as server, ThreadPoolExecutor() as pool:
        pulls = [
            pool.submit(flaremeter.pull, skid.site, server.port, tmp_path / "a.db") for _ in "ab"
        ]
        new = sum(sum(done.result().new_bytes.values()) for done in pulls)
    held = blocks_of(tmp_path / "a.db")
    assert held == blocks_of(skid.clean)
    assert new == sum(len(data) for log in held.values() for data in log.values())


def test_no_answer_lists_causes_and_leaves_no_archive(skid, tmp_path):
    with (
        SerialServer(skid.link, lambda request, reply: [request]) as server,
        pytest.raises(
            flaremeter.DeviceError, match=r"(?s)no answer.*1\. The address.*2\. The A and B"
        ),
    ):
        flaremeter.pull(skid.site, server.port, tmp_path / "a.db", timeout_s=0.05)
    assert not list(tmp_path.iterdir())


def test_overwritten_minutes_are_a_stated_gap_that_hours_fill_exactly(tmp_path):
    small_flash(tmp_path)
    with simple_skid(tmp_path, noisy(0, 2 * HOUR + 600)) as simulator:
        pull(tmp_path, simulator)
    with simple_skid(tmp_path, noisy(2 * HOUR + 600, 30 * HOUR)) as simulator:
        (lost,) = pull(tmp_path, simulator).lost
        verified = flaremeter.verify(tmp_path / "archive.db", simulator.link)
    assert (lost.log, lost.cause) == ("minute", "overwritten") and verified.lost == [lost]
    rows = read_back(tmp_path / "archive.db")
    assert [row[1] for row in rows[1:]] == [row[2] for row in rows[:-1]]
    assert ("hour", 2 * HOUR + 600, 3 * HOUR, 3000, 1500) in rows
    assert methane_nm3(tmp_path / "archive.db") == pytest.approx(15 * HOUR)


@pytest.mark.slow
def test_a_ring_that_wraps_while_it_is_read(tmp_path):
    small_flash(tmp_path)
    with simple_skid(tmp_path, noisy(0, 24 * HOUR)):
        pass
    with simple_skid(tmp_path, noisy(24 * HOUR, 44 * HOUR), speed=20_000) as simulator:
        states = []  # of each whole page of the minute log, but for a block's first

        def stall_in_mid_block(request, reply):
            if len(reply) == 255 and reply[3] == 0 and any(reply[8:10]):
                states.append(reply[10])
                if len(states) == 1:
                    simulator.wait_for("ready")
            return [reply]

        with SerialServer(simulator.link, stall_in_mid_block) as server:
            flaremeter.pull(
                tmp_path / "site.toml", server.port, tmp_path / "archive.db", timeout_s=120
            )
        assert states[0] != 2 and states[1] == 2  # the block was overwritten between two pages
        pull(tmp_path, simulator)
    assert methane_nm3(tmp_path / "archive.db") == pytest.approx(22 * HOUR)


def test_a_damaged_block_is_reported_and_costs_only_its_detail(tmp_path):
    with simple_skid(tmp_path, noisy(0, 16 * HOUR)) as simulator:
        flaremeter.pull(tmp_path / "site.toml", simulator.link, tmp_path / "before.db")
    block = blocks_of(tmp_path / "before.db")["minute"][2]
    flash = tmp_path / "flash.bin"
    flash.write_bytes(flash.read_bytes().replace(block[2000:2040], bytes(40)))
    with simple_skid(tmp_path, noisy(16 * HOUR, 17 * HOUR)) as simulator:
        assert pull(tmp_path, simulator).lost == [("minute", 2, 2, "damaged")]
    assert {row[0] for row in read_back(tmp_path / "archive.db")} == {"minute", "hour"}
    assert methane_nm3(tmp_path / "archive.db") == pytest.approx(8.5 * HOUR)


def test_another_controller_is_refused_unless_it_replaces_the_first(tmp_path):
    with simple_skid(tmp_path, {0: {}, 600: {}}) as simulator:
        old = pull(tmp_path, simulator).serial
    with simple_skid(tmp_path, {480: {}, 1200: {}}, flash="new.bin") as simulator:
        with pytest.raises(flaremeter.EvidenceError, match=f"is controller {old}'s.*--replace"):
            pull(tmp_path, simulator)
        pull(tmp_path, simulator, replace=True)
        pull(tmp_path, simulator, replace=True)
    assert methane_nm3(tmp_path / "archive.db") == 600  # the two minutes of overlap count once
    with Archive(tmp_path / "archive.db") as archive:
        timeline = MeteredIntervals(archive)
        list(timeline)
        assert len(archive.histories) == 2
    assert [(found.cause, found.methane_ml) for found in timeline.omissions] == [("replaced", 60e6)]


@pytest.mark.parametrize("until_s", [660, 3000])
def test_a_controller_restored_from_an_old_image_is_refused(tmp_path, until_s):
    with simple_skid(tmp_path, {0: {}, 600: {}}):
        shutil.copy(tmp_path / "flash.bin", tmp_path / "old.bin")
    with simple_skid(tmp_path, {600: {}, 1200: {}}) as simulator:
        pull(tmp_path, simulator)
    before = (tmp_path / "archive.db").read_bytes()
    with simple_skid(tmp_path, {600: {"ch4": 60}, until_s: {}}, flash="old.bin") as simulator:
        with pytest.raises(
            flaremeter.EvidenceError, match=r"history no longer matches.*minute log"
        ):
            pull(tmp_path, simulator)
        assert (tmp_path / "archive.db").read_bytes() == before
        pull(tmp_path, simulator, replace=True)
    assert methane_nm3(tmp_path / "archive.db") == pytest.approx(600 + 0.6 * max(0, until_s - 1200))


def test_a_controller_that_comes_back_doubles_nothing_even_undated(tmp_path):
    with simple_skid(
        tmp_path, {0: {}, 60.5: {"power": 0, "rtc": "lost"}, 100: {"power": 1}, 700: {}}
    ) as skid:
        pull(tmp_path, skid)
    with simple_skid(tmp_path, {1000: {}, 1200: {}}, flash="spare.bin") as skid:
        pull(tmp_path, skid, replace=True)
    with simple_skid(tmp_path, {2000: {}, 2400: {}}) as skid:
        pull(tmp_path, skid, replace=True)
    assert methane_nm3(tmp_path / "archive.db") == (60 + 600 + 200 + 400) / 2


def test_a_damaged_change_log_costs_no_gas_of_an_earlier_configuration(tmp_path):
    with simple_skid(tmp_path, {0: {}, 600: {}}):
        site = (tmp_path / "site.toml").read_text().replace("0.01", "0.02")
    with simple_skid(tmp_path, {600: {}, 900: {}}, site) as skid:
        serial = bytes.fromhex(flaremeter.status(skid.link)["serial"])
    flash, header = tmp_path / "flash.bin", b"\4\0\0\0\1" + serial
    flash.write_bytes(
        re.sub(re.escape(header) + b"(?=.{1200}[^\xff])", bytes(13), flash.read_bytes(), flags=re.S)
    )
    with simple_skid(tmp_path, {900: {}, 1000: {}}, site) as skid:
        assert "block 1 of the change log is damaged" in pull(tmp_path, skid).warnings
    assert methane_nm3(tmp_path / "archive.db") == 500


def test_a_line_keeps_its_totals_when_the_site_file_is_reordered(tmp_path):
    with simple_skid(tmp_path, {0: {}, 600: {}}):
        site = (tmp_path / "site.toml").read_text()
    total = '[lines.all]\nkind = "total"\nflow = "flow"\nmethane = "ch4"\n'
    site = site.replace("[lines.flare]", total + "[lines.flare]").replace("0.01", "0.02")
    with simple_skid(tmp_path, {600: {}, 900: {}}, site) as simulator:
        lines = flaremeter.status(simulator.link)["lines"]
        pull(tmp_path, simulator)
    assert (lines["flare"]["methane_nm3"], lines["all"]["methane_nm3"]) == (450, 150)
    assert methane_nm3(tmp_path / "archive.db") == 450
    assert (
        "inputs.flow.per_pulse: 0.01 -> 0.02"
        in flaremeter.events(archive=tmp_path / "archive.db")[-1].message
    )
