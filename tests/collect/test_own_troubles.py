"""What the collector does about its own troubles: its fleet file, its destinations, its stops."""

import contextlib
import datetime
import sqlite3
import time

import pytest

from flaremeter.archive.hash_chains import Archive
from flaremeter.cli import main
from flaremeter.collect import poller
from flaremeter.collect.collector import Collector
from support.cases import SIMPLE_SITE, methane_nm3, simple_skid, write_site
from support.fleet import Webhook, dead_port, wait_until, write_fleet

LIT, OUT = {0: {}, 120: {}}, {120: {}, 180: {"flame": 0}, 480: {}}


@pytest.fixture
def hook():
    with Webhook() as server:
        yield server


@pytest.fixture
def silent_sites(tmp_path):
    """The ports of three sites that never answer."""
    with dead_port(hangs=False) as nobody:
        for name in ("north", "south", "west"):
            write_site(tmp_path, SIMPLE_SITE.replace("Simple", name), f"{name}.toml")
        yield dict.fromkeys(("north", "south", "west"), f"tcp://{nobody}")


def one_round(fleet, **options):
    with Collector(fleet, **options) as collector:
        return collector.once()


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ('archive = "south.db"', ""),
        ('archive = "south.db"', 'archive = "south.db'),
        ('archive = "south.db"', 'archive = "north.db"'),
        ('site = "south.toml"', 'stie = "south.toml"'),
    ],
)
def test_a_mistake_in_one_entry_stops_no_other_site(tmp_path, hook, silent_sites, right, wrong):
    fleet = write_fleet(tmp_path, silent_sites, [hook.url], silent_minutes=0)
    fleet.write_text(fleet.read_text().replace(right, wrong))
    assert main(["collect", str(fleet), "--once"]) == 2
    titles = sorted(post["title"] for post in hook.posts)
    assert titles == ["flaremeter: fleet file", "north: silent", "west: silent"]


def test_an_alarm_waits_for_a_url_that_a_restart_could_not_read(
    tmp_path, hook, silent_sites, monkeypatch
):
    monkeypatch.setenv("HOOK", hook.url)
    one_round(write_fleet(tmp_path, silent_sites, ["${HOOK}"]))
    monkeypatch.delenv("HOOK")
    fleet = write_fleet(tmp_path, silent_sites, ["${HOOK}"], silent_minutes=0)
    assert "HOOK is not set" in one_round(fleet).warnings[0]
    monkeypatch.setenv("HOOK", hook.url)
    one_round(fleet)
    assert len(hook.about("silent")) == 3


def test_the_fleet_file_is_read_again_and_a_mistake_drops_nothing(tmp_path, hook, silent_sites):
    def write(names, urls):
        ports = {name: silent_sites[name] for name in names}
        return write_fleet(tmp_path, ports, urls, silent_minutes=0, watch_seconds=0.1)

    def watched():
        return [site.record.key for site in collector.snapshot().sites]

    with Webhook() as other, Collector(write(["north"], [hook.url])) as collector:
        collector.start()
        wait_until(lambda: hook.about("north: silent"))
        (tmp_path / "fleet.toml").write_text("notify = [")
        wait_until(lambda: hook.about("fleet file"))
        assert watched() == ["north.toml"]
        write(["south"], [hook.url, other.url])
        wait_until(lambda: other.about("south: silent") and hook.about("ended, fleet file"))
        assert watched() == ["south.toml"] and len(hook.about("north")) == 1


def test_a_destination_that_keeps_failing_is_reported_and_fails_a_round(tmp_path, hook):
    with Webhook() as failing, simple_skid(tmp_path, LIT):  # whose clock is out, which is a notice
        failing.status = 500
        command = ["collect", str(write_fleet(tmp_path, {"site": "link"}, [failing.url, hook.url]))]
        assert [main([*command, "--once"]) for _ in range(4)] == [1] * 4
        (report,) = hook.about("cannot send")
        assert "notify[1] (JSON) keep failing" in report["message"] and "500" in report["message"]
        failing.status = 200
        assert main([*command, "--once"]) == 0
    assert len(failing.about("clock")) == len(hook.about("ended, cannot send")) == 1


def test_the_heartbeat_stops_while_no_message_can_get_out(tmp_path, hook, silent_sites):
    with Webhook() as dead_man:
        settings = {"heartbeat": dead_man.heartbeat_url, "silent_minutes": 0}
        fleet = write_fleet(tmp_path, silent_sites, [hook.url], **settings)
        counts = []
        for hook.status in (500, 500, 500, 500, 200):
            one_round(fleet)
            counts.append(dead_man.heartbeats)
        assert counts == [1, 2, 2, 2, 3]
        with Collector(fleet) as collector:
            collector.start()
            wait_until(lambda: dead_man.heartbeats == 4)
        dead_man.status = 404
        assert one_round(fleet).warnings == [
            "cannot send the heartbeat: the service answered with HTTP status 404"
        ]


def test_the_daily_message_goes_once_a_day_after_its_time(tmp_path, hook, silent_sites):
    fleet = write_fleet(tmp_path, silent_sites, [hook.url], daily_message="07:00")
    counts = []
    for day, hour in ((1, 6), (1, 7), (1, 23), (2, 6), (2, 9)):
        one_round(fleet, clock=datetime.datetime(2027, 3, day, hour).timestamp)
        counts.append(len(hook.about("daily")))
    assert counts == [0, 1, 1, 1, 2]
    assert "0 of 3 sites have no problem.\nnorth: silent." in hook.about("daily")[0]["message"]


def test_a_long_stop_is_reported_and_a_quick_restart_is_not(tmp_path, hook, silent_sites):
    fleet = write_fleet(tmp_path, silent_sites, [hook.url])
    for now_s in (1.8e9, 1.8e9 + 60):
        with Collector(fleet, clock=lambda now_s=now_s: now_s) as collector:
            collector.start()
    for _ in range(2):
        one_round(fleet, clock=lambda: 1.8e9 + 60 + 7200)
    (post,) = hook.about("stopped")
    assert "for up to 2" in post["message"] and "not asked" not in post["message"]


@pytest.mark.parametrize("lock", ["IMMEDIATE", "EXCLUSIVE"])
def test_a_locked_archive_delays_no_alarm(tmp_path, hook, monkeypatch, lock):
    def troubles():
        return [episode.trouble.code for episode in collector.snapshot().sites[0].episodes]

    monkeypatch.setattr("flaremeter.collect.archiver._LOCKED_AGAIN_S", 0.1)
    fleet = write_fleet(tmp_path, {"site": "link"}, [hook.url], watch_seconds=0.2)
    with simple_skid(tmp_path, LIT):
        one_round(fleet)
    with Collector(fleet) as collector, contextlib.ExitStack() as held:
        db = held.enter_context(contextlib.closing(sqlite3.connect(tmp_path / "site.db")))
        db.execute(f"BEGIN {lock}")
        collector.start()
        with simple_skid(tmp_path, {120: {}, 180: {}}):
            wait_until(lambda: "archive_locked" in troubles(), limit_s=30)
        held.enter_context(simple_skid(tmp_path, {180: {"flame": 0}, 480: {}}))
        wait_until(lambda: hook.about("unburnt"), limit_s=30)
        db.rollback()
        wait_until(lambda: "archive_locked" not in troubles())
    assert not hook.about("archive") and methane_nm3(tmp_path / "site.db") == 240


def test_an_archive_that_has_gone_back_is_reported_but_not_its_return(tmp_path, hook):
    fleet, archive = write_fleet(tmp_path, {"site": "link"}, [hook.url]), tmp_path / "site.db"
    with simple_skid(tmp_path, LIT):
        one_round(fleet)
    backup = archive.read_bytes()
    with Archive(archive) as opened, opened.writing():
        opened.add("issue")
    with simple_skid(tmp_path, {120: {}, 240: {}}):
        one_round(fleet)
        latest = archive.read_bytes()
        assert not hook.about("archive")
        for copy in (backup, None, latest):
            if copy:
                archive.write_bytes(copy)
            one_round(fleet)
            (post,) = hook.about("archive")
            assert methane_nm3(archive) == 120
    assert "older or different copy. It lacks 1 claim." in post["message"]


@pytest.mark.parametrize("in_newest_block", [True, False])
def test_an_alarm_is_dated_from_the_controllers_log(tmp_path, monkeypatch, in_newest_block):
    """Whatever the controller's clock says: this one is years out."""
    if not in_newest_block:
        monkeypatch.setattr(poller, "newest_events", lambda *arguments: [])
    fleet = write_fleet(tmp_path, {"site": "link"})
    with simple_skid(tmp_path, {0: {}, 600: {"flame": 0}, 1800: {"ch4": 130}, 4200: {}}):
        site = one_round(fleet).sites[0]
        assert site.episodes[0].start_is_known == in_newest_block
        site = one_round(fleet).sites[0]
    lasted_s = {
        trouble["code"]: time.time() - datetime.datetime.fromisoformat(trouble["began"]).timestamp()
        for trouble in site.as_json()["troubles"]
        if trouble["began"]
    }
    assert lasted_s["unburnt_gas"] == pytest.approx(3600, abs=60)
    assert lasted_s["input_fault"] == pytest.approx(2400, abs=60)
    assert "clock_out" not in lasted_s


def test_a_send_that_never_ends_is_reported_and_the_round_still_ends(
    tmp_path, hook, silent_sites, monkeypatch
):
    for module in ("sender", "collector"):
        monkeypatch.setattr(f"flaremeter.collect.{module}.STUCK_SEND_S", 1)
    with dead_port(hangs=True) as mute:
        urls = [f"json://{mute}?rto=600", hook.url]
        fleet = write_fleet(tmp_path, silent_sites, urls, silent_minutes=0)
        monkeypatch.setattr("flaremeter.collect.collector._LAST_SENDS_S", 0.5)
        assert "has not finished answering" in one_round(fleet).warnings[0]
    assert len(hook.about("silent")) == 3 and hook.about("cannot send (notify[1]")
