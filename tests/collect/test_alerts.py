"""What is reported, and when, on a clock of the test's own."""

import contextlib
import lzma
import sqlite3

import pytest

from flaremeter import InputError
from flaremeter.collect import troubles
from flaremeter.collect.alarm_starts import LoggedStart
from flaremeter.collect.alerts import Alerts
from flaremeter.collect.outbox import Outbox
from flaremeter.collect.state_file import StateFile
from flaremeter.collect.troubles import Level, Trouble
from support.cases import ROOT, START_S

OUT = Trouble("unburnt_gas", "flare1", Level.ALARM, "flare1 is out", "Check the flame.")
DAY_S = 86400


@contextlib.contextmanager
def started(path, clock=lambda: START_S):
    with contextlib.closing(StateFile(path, ["mail", "sms"])) as state:
        outbox = Outbox(state)
        outbox.set_destinations(["mail", "sms"])
        yield Alerts(state, outbox, clock), outbox


def waiting(outbox, destination="mail"):
    return [message for message, _ in outbox.waiting(destination)]


def messages_from(path, polls, source="status", starts=None):
    """The messages for polls, given by the minute. The collector restarts after each."""
    for minute, found in polls.items():
        with started(path, lambda minute=minute: START_S + 60 * minute) as (alerts, outbox):
            record = alerts.site("north.toml")
            record.name, record.utc_offset_s = "North", -3 * 3600
            alerts.update(record, source, found, starts)
            alerts.save(record)
            messages = waiting(outbox)
    return messages


def test_a_start_and_an_end_are_each_reported_once_across_restarts(tmp_path):
    start, end = messages_from(tmp_path / "state", {0: [], 1: [OUT], 2: [OUT], 41: [], 42: []})
    assert start.title == "North: ALARM, unburnt gas (flare1)"
    assert start.body.splitlines() == [
        "North: flare1 is out.",
        "Since 2024-02-29 21:01 UTC-03:00.",
        "Check the flame.",
    ]
    assert end.title == "North: ended, unburnt gas (flare1)"
    assert "until 2024-02-29 21:41 UTC-03:00, for 40 min" in end.body


@pytest.mark.parametrize(
    ("polls", "since"),
    [
        ({30: [OUT]}, "Since 2024-02-29 21:30 UTC-03:00 or earlier."),
        ({0: [], 30: [OUT]}, "between 2024-02-29 21:00 UTC-03:00 and 2024-02-29 21:30 UTC-03:00."),
    ],
)
def test_a_start_that_was_not_seen_is_not_dated_exactly(tmp_path, polls, since):
    assert since in messages_from(tmp_path / "state", polls)[0].body


def test_an_end_says_how_long_the_trouble_lasted_if_its_start_is_known(tmp_path):
    logged = {OUT.headline: LoggedStart(START_S - 3600, "Since an hour before.")}
    start, end = messages_from(tmp_path / "logged", {0: [OUT], 1: [OUT], 30: []}, starts=logged)
    assert "Since an hour before." in start.body
    assert "It lasted from 2024-02-29 20:00 UTC-03:00 until 2024-02-29 21:30" in end.body
    _, end = messages_from(tmp_path / "unknown", {0: [OUT], 30: []})
    assert "It was seen from 2024-02-29 21:00" in end.body


def test_an_alarm_that_names_no_line_as_it_ends_is_the_same_alarm(tmp_path):
    """The site's alarms are read before the lines', and released firmware holds one a minute."""
    unnamed = Trouble("unburnt_gas", "", Level.ALARM, "a line is out", "Check the flame.")
    start, end = messages_from(tmp_path / "state", {0: [OUT], 1: [unnamed], 2: []})
    assert "(flare1)" in start.title and "flare1 is out" in end.body
    assert "a line is out" in messages_from(tmp_path / "state", {3: [unnamed]})[2].body


def test_only_the_test_that_found_a_trouble_ends_it(tmp_path):
    messages_from(tmp_path / "state", {0: [OUT]})
    assert len(messages_from(tmp_path / "state", {1: []}, "link")) == 1


def test_silence_is_reported_only_once_it_has_lasted(tmp_path):
    silent = [troubles.silence(OSError("refused"), 30 * 60)]
    assert not messages_from(
        tmp_path / "state", {0: silent, 29: silent, 30: [], 31: silent, 60: silent}
    )
    (message,) = messages_from(tmp_path / "state", {61: silent, 62: silent})
    assert "Since 2024-02-29 21:31" in message.body


def test_a_day_of_chatter_is_five_messages_and_its_end_is_a_sixth(tmp_path):
    now_s = [START_S]
    with started(tmp_path / "state", lambda: now_s[0]) as (alerts, outbox):

        def poll(found):
            now_s[0] += 600
            alerts.update(alerts.site("north.toml"), "status", found)
            return waiting(outbox)

        for _ in range(72):
            poll([OUT])
            messages = poll([])
        assert [m.kind for m in messages] == ["failure", "success"] * 2 + ["failure"]
        assert "keeps coming back" in messages[-1].body
        assert [len(poll([])) for _ in range(7)] == [5, 5, 5, 5, 5, 6, 6]
        assert "keeps coming back" not in poll([OUT])[6].body


def test_logs_are_reported_three_days_ahead_and_again_when_they_wrap(tmp_path):
    polls = {
        day * 1440: list(troubles.logs_wrapping(11.5 * DAY_S, day * DAY_S)) for day in range(14)
    }
    ahead, wrapped = messages_from(tmp_path / "state", polls)
    assert "pulled for 9 days" in ahead.body and "will be overwritten" in ahead.body
    assert "pulled for 12 days" in wrapped.body and "are being overwritten" in wrapped.body


def test_saving_takes_no_more_room_on_the_disk(tmp_path):
    def sizes():
        return {path.name: path.stat().st_size for path in tmp_path.iterdir()}

    with started(tmp_path / "state"):
        pass
    before = sizes()
    many = [Trouble("input_fault", f"ch{n}", Level.ALARM, "x" * 200, "") for n in range(100)]
    assert len(messages_from(tmp_path / "state", {0: many, 1: []})) == 200
    assert sizes() == before


def test_a_save_that_fails_is_made_later_and_holds_back_no_message(tmp_path):
    with started(tmp_path / "state") as (alerts, outbox):
        state, site = alerts._state, alerts.site("north.toml")
        state._db.execute("PRAGMA query_only = ON")
        alerts.update(site, "status", [OUT])
        assert "cannot save" in state.failure and len(waiting(outbox)) == 1
        state._db.execute("PRAGMA query_only = OFF")
        alerts.save(site)
    assert len(messages_from(tmp_path / "state", {1: [OUT]})) == 1


def test_a_damaged_state_is_set_aside_and_a_newer_one_refused(tmp_path):
    (tmp_path / "state").write_text("not a database, " * 100)
    assert len(messages_from(tmp_path / "state", {0: [OUT]})) == 1
    assert (tmp_path / "state.damaged").read_text().startswith("not a database")
    with contextlib.closing(sqlite3.connect(tmp_path / "state")) as db:
        db.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match="format 3: upgrade"):
        StateFile(tmp_path / "state")


@pytest.mark.parametrize("version", [1, 2])
def test_the_state_of_each_format_opens(tmp_path, version):
    """It was left with flare1 out, and with that message sent by SMS alone."""
    packed = (ROOT / f"tests/formats/collector/{version}.state.xz").read_bytes()
    (tmp_path / "state").write_bytes(lzma.decompress(packed))
    assert [m.kind for m in messages_from(tmp_path / "state", {5: [OUT], 6: []})] == [
        "failure",
        "success",
    ]
    with started(tmp_path / "state") as (_, outbox):
        assert [m.kind for m in waiting(outbox, "sms")] == ["success"]
