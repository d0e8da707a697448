"""Clock faults, through the simulator. The simple site makes 0.5 Nm3 of methane a second."""

import datetime

import pytest

import flaremeter
from flaremeter.archive.finest_records import decode_chain
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.metered_intervals import MeteredIntervals
from support.cases import (
    START,
    START_S,
    methane_nm3,
    play_and_pull,
    read_back,
    simple_skid,
    write_scenario,
    write_site,
)

DAY = 86400


def play(folder, steps, **options):
    return play_and_pull(write_site(folder), write_scenario(folder, steps, **options), folder)


def undated_s(path):
    with Archive(path) as archive:
        return sum(
            int(batch.site["seconds"].sum()) for batch in MeteredIntervals(archive) if batch.undated
        )


@pytest.mark.parametrize("step_s", [3 * DAY + 17, -3 * DAY - 17, 45, -45, -3600])
def test_a_step_neither_loses_nor_doubles_gas(tmp_path, step_s):
    archive = play(tmp_path, {0: {}, 3900: {"rtc": step_s}, 7500: {}})
    assert methane_nm3(archive) == 3750
    (event,) = [event for event in flaremeter.events(archive=archive) if event.kind == "clock"]
    assert event.new - event.old == step_s
    assert 7500 + step_s in [row[2] for row in read_back(archive)]


@pytest.mark.parametrize("error_s", [2, -2])
def test_a_small_error_is_slewed_away_and_every_minute_stays_whole(tmp_path, error_s):
    rows = read_back(play(tmp_path, {0: {}, 60: {"rtc": error_s}, 3600: {}}))
    assert all(row[3] == 60 for row in rows[:-1])
    assert abs(rows[-1][2] - (3600 + error_s)) <= 1
    assert sum(row[-1] for row in rows) == pytest.approx(1800, abs=0.5)


def test_one_garbled_reading_does_not_move_the_clock(tmp_path):
    archive = play(tmp_path, {0: {}, 90: {"rtc": 10**6}, 90.5: {"rtc": 0}, 180: {}})
    assert [row[1:3] for row in read_back(archive)] == [(0, 60), (60, 120), (120, 180)]


def test_a_restart_at_an_earlier_time_keeps_both_runs(tmp_path):
    play(tmp_path, {0: {}, 600: {}})
    archive = play(tmp_path, {0: {}, 600: {}})
    assert methane_nm3(archive) == 600
    assert "0:10:00 back" in [event.message for event in flaremeter.events(archive=archive)][-1]


def test_records_after_a_dead_battery_are_flagged_then_dated_by_the_next_setting(tmp_path):
    steps = {0: {}, 600.5: {"power": 0, "rtc": "lost"}, 2 * DAY: {"power": 1}, 2 * DAY + 7200: {}}
    site, archive, key = tmp_path / "site.toml", tmp_path / "archive.db", tmp_path / "key"
    with simple_skid(tmp_path, steps, key=key) as skid:
        assert "clock_untrusted" in [
            alarm["code"] for alarm in flaremeter.status(skid.link)["alarms"]
        ]
        flaremeter.pull(site, skid.link, archive)
        assert undated_s(archive) == 7200
        flaremeter.set_clock(skid.link, key, to=START + datetime.timedelta(days=2, hours=2))
        assert flaremeter.status(skid.link)["alarms"] == []
        flaremeter.pull(site, skid.link, archive)
    assert undated_s(archive) == 0
    assert [row[1] for row in read_back(archive)[10:]] == list(range(2 * DAY, 2 * DAY + 7200, 60))
    boots = [event for event in flaremeter.events(archive=archive) if event.kind == "boot"]
    assert boots[-1].time_s == START_S + 2 * DAY


def test_only_the_last_run_without_a_clock_can_be_dated(tmp_path):
    steps = {
        0: {"rtc": "lost"},
        120.5: {"power": 0},
        1000: {"power": 1},
        1300: {"rtc": 0},
        1600: {},
    }
    archive = play(tmp_path, steps)
    assert undated_s(archive) == 120
    assert methane_nm3(archive) == 360
    assert [row[1] for row in read_back(archive)][2] == 1000


@pytest.mark.parametrize("year", [2038, 2099])
def test_late_dates(tmp_path, year):
    start = datetime.datetime(year, 1, 19, 3, 10, tzinfo=datetime.UTC)
    rows = read_back(play(tmp_path, {0: {}, 600: {}}, start=start))
    assert [row[1] + START_S - start.timestamp() for row in rows] == list(range(0, 600, 60))


def test_hours_and_days_follow_the_sites_offset(tmp_path):
    site = write_site(tmp_path)
    site.write_text(site.read_text().replace("+00:00", "+05:45"))
    scenario = write_scenario(tmp_path, {17 * 3600: {}, 19 * 3600: {}})
    with Archive(play_and_pull(site, scenario, tmp_path)) as archive:
        chains = archive.histories[0].chains
        (hours,), (days,) = (decode_chain(chains[name]) for name in ("hour", "day"))
    assert (hours.end_s - START_S).tolist() == [17.25 * 3600, 18.25 * 3600]
    assert (days.end_s - START_S).tolist() == [18.25 * 3600]
