"""The collector, against the firmware on MicroPython."""

import contextlib
import dataclasses
import json
import os
import sqlite3
import subprocess
import sys
import threading
import time

import pytest

import flaremeter
from flaremeter.archive.hash_chains import Lost
from flaremeter.cli import main
from flaremeter.collect import archiver
from flaremeter.collect.collector import Collector
from support.cases import SIMPLE_SITE, methane_nm3, noisy, simple_skid, small_flash, write_site
from support.fleet import Webhook, dead_port, mail_server, wait_until, write_fleet
from support.gateway import Gateway

COMMAND = [sys.executable, "-m", "flaremeter", "collect"]
LIT, OUT = {0: {}, 120: {}}, {120: {}, 180: {"flame": 0}, 480: {}}
RELIT = {480: {}, 600: {}}


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setattr("apprise.NotifyBase.throttle", lambda *arguments, **options: None)
    with Webhook() as server:
        yield server


def once(fleet, **options):
    """Each site's troubles but the clock's: a scenario's clock is years out."""
    with Collector(fleet, **options) as collector:
        sites = collector.once().as_json()["sites"]
    return {
        site["file"]: [found["code"] for found in site["troubles"] if found["code"] != "clock_out"]
        for site in sites
    }


def test_a_flame_out_and_its_end_reach_a_webhook_and_a_mailbox_once(tmp_path, hook):
    """The service is killed after each, and a second one is kept out."""

    def mailed():
        return [mail for mail in mails if "unburnt" in mail["Subject"]]

    @contextlib.contextmanager
    def running():
        with subprocess.Popen([*COMMAND, fleet], stdout=subprocess.PIPE) as process:
            try:
                assert process.stdout.readline().startswith(b"ready")
                yield
            finally:
                process.kill()

    with mail_server() as (mail_url, mails):
        fleet = write_fleet(tmp_path, {"site": "link"}, [hook.url, mail_url], watch_seconds=0.5)
        with running():
            with simple_skid(tmp_path, LIT):
                wait_until(lambda: hook.about("clock") and mails)
            with simple_skid(tmp_path, OUT):
                wait_until(lambda: hook.about("unburnt") and mailed(), limit_s=60)
                with pytest.raises(flaremeter.InputError, match="another collector"):
                    Collector(fleet)
        with running(), simple_skid(tmp_path, RELIT):
            wait_until(lambda: hook.about("ended") and mailed()[1:], limit_s=60)
            time.sleep(1)
        with simple_skid(tmp_path, {600: {}, 660: {}}):
            assert once(fleet) == {"site.toml": []}
    start, end = hook.about("unburnt")
    assert (start["type"], end["type"]) == ("failure", "success")
    assert all(word in start["message"] for word in ("Simple", "flare", "Since", "Check the flame"))
    assert [mail["Subject"] for mail in mailed()] == [start["title"], end["title"]]
    assert methane_nm3(tmp_path / "site.db") == 330
    assert ["not asked to stop" in post["message"] for post in hook.about("stopped")] == [True] * 2


def test_once_exits_1_in_alarm_and_keeps_a_message_until_it_goes(tmp_path, hook, capsys):
    fleet = str(write_fleet(tmp_path, {"site": "link"}, [f"{hook.url}/s3cret"]))
    hook.status = 503
    with simple_skid(tmp_path, OUT):
        assert main(["collect", fleet, "--once", "--json"]) == 1
    out, err = capsys.readouterr()
    assert json.loads(out)["sites"][0]["state"] == "alarm"
    assert "HTTP status 503" in json.loads(out)["warnings"][0] and "s3cret" not in out + err
    hook.status = 200
    assert main(["collect", fleet, "--once"]) == 1  # silent, which ends no alarm
    assert [post["type"] for post in hook.about("unburnt")] == ["failure"]
    assert "Since 2024-03-01 00:03 " in hook.about("unburnt")[0]["message"]
    with simple_skid(tmp_path, RELIT):
        assert [main(["collect", fleet, "--once"]) for _ in range(2)] == [0, 0]
    assert [post["type"] for post in hook.about("unburnt")] == ["failure", "success"]
    assert not hook.about("silent") and not hook.about("was out")
    assert b"s3cret" not in (tmp_path / "fleet.toml.state").read_bytes()


def test_an_outage_between_two_rounds_is_reported(tmp_path, hook):
    fleet = write_fleet(tmp_path, {"site": "link"}, [hook.url])
    for steps in (LIT, OUT | {420: {"flame": 1}}, RELIT):
        with simple_skid(tmp_path, dict(sorted(steps.items()))):
            once(fleet)
    (post,) = hook.about("flare was out")
    assert "120 Nm3 of methane" in post["message"]  # 240 s at 0.5 Nm3 a second


def test_sites_that_hang_or_are_broken_hold_up_no_other(tmp_path, hook):
    write_site(tmp_path, name="hangs.toml")
    write_site(tmp_path, SIMPLE_SITE.replace("gwp", "gpw"), "broken.toml")
    with simple_skid(tmp_path, OUT), dead_port(hangs=True) as nobody:
        ports = {"hangs": f"tcp://{nobody}", "broken": "link", "site": "link"}
        fleet = write_fleet(tmp_path, ports, [hook.url], watch_seconds=0.3)
        text = fleet.read_text().replace('"hangs.db"', '"hangs.db"\ntimeout_seconds = 100')
        fleet.write_text(text)
        with Collector(fleet) as collector:
            collector.start()
            wait_until(lambda: hook.about("unburnt") and hook.about("site file"))
            assert "did you mean gwp" in hook.about("site file")[0]["message"]
            write_site(tmp_path, name="broken.toml")
            wait_until(lambda: hook.about("ended, site file") and (tmp_path / "site.db").exists())


def test_many_silent_sites_are_reported_together_after_a_failure(tmp_path, hook):
    with dead_port(hangs=False) as nobody:
        ports = {f"s{n}": f"tcp://{nobody}" for n in range(12)}
        for name in ports:
            write_site(tmp_path, SIMPLE_SITE.replace("Simple", name), f"{name}.toml")
        fleet = write_fleet(tmp_path, ports, [hook.url], silent_minutes=0)
        for hook.status in (500, 200, 200):
            once(fleet)
    (post,) = hook.posts
    assert all(f"{name}: The controller does not answer" in post["message"] for name in ports)


@pytest.mark.parametrize("mode", ["start", pytest.param("once", marks=pytest.mark.slow)])
def test_a_long_pull_gives_way_to_the_watching(tmp_path, mode):
    polls = set()

    def all_pulled():
        site = collector.snapshot().sites[0]
        if (tmp_path / "site.db").exists() and not site.record.pulled_s:
            polls.add(site.record.answered_s)
        return site.record.pulled_s

    with (
        simple_skid(tmp_path, noisy(0, 10 * 3600)) as skid,
        Gateway(skid.link, delay_s=0.003) as line,
    ):
        with Collector(write_fleet(tmp_path, {"site": line.port}, watch_seconds=0.1)) as collector:
            running = threading.Thread(target=getattr(collector, mode))
            running.start()
            wait_until(all_pulled)
            running.join()
    assert len(polls) > 1, "no poll came between the pull's start and its end"
    assert methane_nm3(tmp_path / "site.db") == 5 * 3600


def test_an_archive_that_is_altered_restored_or_removed(tmp_path, hook):
    fleet, archive = write_fleet(tmp_path, {"site": "link"}, [hook.url]), tmp_path / "site.db"
    with simple_skid(tmp_path, LIT):
        once(fleet)
        sound = archive.read_bytes()
        with contextlib.closing(sqlite3.connect(archive)) as db, db:
            db.execute("UPDATE ledger SET note = note || ' ' WHERE seq = 2")
        assert once(fleet) == once(fleet) == {"site.toml": ["archive_failed"]}
        archive.write_bytes(sound)
        assert once(fleet) == {"site.toml": []}
        assert [post["type"] for post in hook.about("archive failed")] == ["failure", "success"]

        # Rot changes neither a file's size nor its time, so only the daily check finds it.
        before = archive.stat()
        archive.write_bytes(sound.replace(b'"Simple"', b'"Sample"'))
        os.utime(archive, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert once(fleet, clock=lambda: time.time() + 86400) == {"site.toml": ["archive_failed"]}
        archive.unlink()
        assert once(fleet) == {"site.toml": ["archive_gone"]}
    assert methane_nm3(archive) == 60


def test_a_full_disk_stops_no_alarm_and_loses_no_record(tmp_path, hook):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    script = limit + "import sys; from flaremeter.cli import main; sys.exit(main())"
    fleet = write_fleet(tmp_path, {"site": "link"}, [hook.url])
    with simple_skid(tmp_path, LIT):
        once(fleet)
    with simple_skid(tmp_path, OUT):
        done = subprocess.run(
            [sys.executable, "-c", script, "collect", fleet, "--once"], capture_output=True
        )
        assert done.returncode == 1 and b"cannot save" in done.stderr, done.stderr
        assert hook.about("unburnt") and hook.about("pull failed")
        assert once(fleet) == {"site.toml": ["unburnt_gas"]}
    assert methane_nm3(tmp_path / "site.db") == 240


def test_logs_that_are_about_to_wrap_and_then_do(tmp_path, hook, monkeypatch):
    def pull_with_a_gap(*arguments, **options):
        result = flaremeter.pull(*arguments, **options)
        return dataclasses.replace(result, lost=[Lost("minute", 2, 5, "overwritten")])

    fleet = write_fleet(tmp_path, {"site": "link"}, [hook.url])
    small_flash(tmp_path)
    with simple_skid(tmp_path, noisy(0, 1200)) as skid:
        keeps_s = flaremeter.status(skid.link)["logs"]["minute"]["keeps_days"] * 86400
        once(fleet)
    assert once(fleet, clock=lambda: time.time() + 0.3 * keeps_s) == {"site.toml": ["silent"]}
    assert "logs_wrapping" in once(fleet, clock=lambda: time.time() + 0.8 * keeps_s)["site.toml"]
    monkeypatch.setattr(archiver, "pull", pull_with_a_gap)
    with simple_skid(tmp_path, noisy(1200, 1320)):
        assert once(fleet) == {"site.toml": ["records_lost"]}
    assert "minute log" in hook.about("records lost")[0]["message"]


def test_the_clock_a_calibration_and_another_sites_controller(tmp_path, hook):
    analyser = """
        [[instruments]]
        input = "ch4"
        serial = "GA-1"
        error_percent = 2
        error_of = "reading"
        calibrations = [{ date = 2023-01-01, due = 2024-01-01 }]
    """
    write_site(tmp_path, SIMPLE_SITE.replace("Simple", "South") + analyser, "south.toml")
    fleet = write_fleet(tmp_path, {"south": "link"}, [hook.url])
    with simple_skid(tmp_path, LIT):
        assert main(["collect", str(fleet), "--once"]) == 0
    clock, calibration, mismatch = (post["message"] for post in hook.posts)
    assert "behind" in clock and "set-clock" in clock
    assert "ch4 (GA-1) ran out on 2024-01-01" in calibration
    assert 'calls itself "Simple"' in mismatch
