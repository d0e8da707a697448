"""Finds when an alarm began in the controller's event log, for one that began between polls."""

from typing import NamedTuple

from flarefw.formats import blocks
from flaremeter.archive.events import Event, read_events
from flaremeter.archive.hash_chains import History
from flaremeter.collect.site_state import SiteState
from flaremeter.collect.troubles import Trouble
from flaremeter.field.status import Status
from flaremeter.link.link import Link


class LoggedStart(NamedTuple):
    time_s: float  # by the collector's clock
    sentence: str


def newest_events(link: Link, status: Status) -> list[Event]:
    """Only the newest block is read, so that a slow link does not hold a message up for long."""
    history = History(status["serial"])
    number = status["logs"]["event"]["last_block"]
    if data := link.block(blocks.EVENT, number)[1]:
        history.chains["event"].blocks[number] = data
        history.pulled_descriptions.append(link.description_text())
    return list(read_events(history))


def find_start(alarm: Trouble, events: list[Event], site: SiteState) -> LoggedStart | None:
    """`events` are in their order, and `site` is as the last poll left it."""
    event = _starting_event(alarm, events)
    if event is None or site.answered_s is None:
        return None
    if any(later.kind == "clock" for later in events[events.index(event) :]):
        # The clock has been set since, so count the seconds that were metered.
        time_s = site.answered_s - (site.odometer_s - event.odometer_s)
    else:
        time_s = event.time_s - site.clock_error_s
    sentence = f"Since {site.stamp(event.time_s)}, when the controller logged: {event.message}."
    return LoggedStart(time_s, sentence)


def _starting_event(alarm: Trouble, events: list[Event]) -> Event | None:
    def last(kind: str, subject: str) -> Event | None:
        matching = (e for e in reversed(events) if (e.kind, e.subject) == (kind, subject))
        return next(matching, None)

    site_wide = last("alarm", alarm.code)
    if alarm.code == "unburnt_gas":
        stopped = last("operating", alarm.subject)
        if stopped and not stopped.new:
            # A standby flare may have stopped long before any gas was sent to it.
            if site_wide and site_wide.new and site_wide.odometer_s > stopped.odometer_s + 1:
                return site_wide
            return stopped
    own_kind = "input" if alarm.code == "input_fault" else alarm.code
    event = last(own_kind, alarm.subject) or site_wide
    return event if event and event.new else None
