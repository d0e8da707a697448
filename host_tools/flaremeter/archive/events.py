"""A controller's events, in words."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

from flarefw.formats import blocks, events, registers
from flaremeter.archive.hash_chains import History, RawEvent
from flaremeter.site import Description
from flaremeter.site.config import changes

_BOOT_CAUSES = {"power": "power came on", "watchdog": "the watchdog fired", "restart": "a restart"}
_CLOCK_SOURCES = {
    "modbus": "set over Modbus",
    "usb": "set over USB",
    "rtc": "stepped to the battery-backed clock",
    "boot": "found behind the last record at start-up",
}

_OF_INPUTS = (
    events.INPUT,
    events.MAINTENANCE,
    events.CALIBRATING,
    events.NO_ELECTRICITY,
    events.OVER_RANGE,
)
_OF_LINES = (events.OPERATING, events.NOTHING_BURNING, events.NO_FLOW, events.HIGH_OXYGEN)
_ALARMS = {
    events.NOTHING_BURNING: "{} is not burning, and no other line is",
    events.NO_FLOW: "{} is operating, and its meter gives no flow",
    events.NO_ELECTRICITY: "gas flows, and {} gives no pulses",
    events.OVER_RANGE: "{} is over 20 mA",
    events.HIGH_OXYGEN: "the oxygen in {} is over its limit",
}


@dataclass(frozen=True)
class Event:
    time_s: int  # UTC, corrected where a later clock setting allows
    serial: str
    odometer_s: int
    kind: str  # one of events.KINDS
    subject: str  # an input, a line, an alarm, a log or a cause
    old: int
    new: int
    message: str


def read_events(history: History) -> Iterator[Event]:
    """In the order in which they happened."""
    known = history.descriptions
    description = _earliest_description(history)
    for event in history.events:
        if event.kind == events.CONFIGURATION:
            description = known[event.new]
        subject = _subject(event.kind, event, description)
        yield Event(
            event.time_s + history.shifts_s.get(event.era, 0),
            history.serial,
            event.odometer_s,
            _name(events.KINDS, event.kind),
            subject,
            event.old,
            event.new,
            _message(event, subject, known),
        )


def _earliest_description(history: History) -> Description | None:
    """The one in force at the oldest event, or failing that the nearest to it."""
    known = history.descriptions
    for event in history.events:
        if event.kind == events.CONFIGURATION:
            return known.get(event.old) or known[event.new]
    return next(iter(known.values()), None)


def _name(names: tuple[str, ...] | list[str], index: int) -> str:
    return names[index] if index < len(names) else f"number {index}"


def _subject(kind: int, event: RawEvent, description: Description | None) -> str:
    if kind == events.CHATTER and event.new != kind:
        return _subject(event.new, event, description)
    if kind in _OF_INPUTS:
        terminal = _name(registers.TERMINALS, event.subject)
        inputs = description.config["inputs"] if description else []
        return next((spec["name"] for spec in inputs if spec["terminal"] == terminal), terminal)
    if kind in _OF_LINES:
        return _name(description.slots if description else [], event.subject)
    names: dict[int, tuple[str, ...]] = {
        events.BOOT: events.BOOT_CAUSES,
        events.STOP: events.STOP_CAUSES,
        events.ALARM: registers.ALARMS,
        events.DAMAGE: blocks.LOGS,
        events.CLOCK: events.CLOCK_SOURCES,
    }
    return _name(names[kind], event.subject) if kind in names else ""


def _span(seconds: int) -> str:
    return str(datetime.timedelta(seconds=abs(seconds)))


def _message(event: RawEvent, subject: str, known: dict[int, Description]) -> str:
    text = event.text.decode(errors="replace")
    match event.kind:
        case events.BOOT:
            gap_s = event.time_s - event.old
            gap = f"; nothing was metered for {_span(gap_s)}" if event.old and gap_s > 0 else ""
            return f"start number {event.new}, after {_BOOT_CAUSES.get(subject, subject)}{gap}"
        case events.STOP:
            return f"metering stopped on an error: {text}" if text else "stopped from the console"
        case events.INPUT:
            return f"{subject} is faulty" if event.new else f"{subject} is good again"
        case events.OPERATING:
            return f"{subject} is operating" if event.new else f"{subject} is not operating"
        case events.ALARM:
            return f"alarm {subject} {'raised' if event.new else 'cleared'}"
        case events.CHATTER:
            source = subject or _name(events.KINDS, event.new)
            return f"{source} chatters: no more of its events are logged this hour"
        case events.DAMAGE:
            what = f"block {event.new} of the {subject} log" if event.new else f"the open {subject}"
            return f"{what} was found damaged"
        case events.REFUSED:
            return "a write with a wrong key or a used challenge was refused"
        case events.CLOCK:
            way = "forward" if event.new >= event.old else "back"
            source = _CLOCK_SOURCES.get(subject, subject)
            return f"clock {source}: {_span(event.new - event.old)} {way}"
        case events.CONFIGURATION:
            return _configuration_message(known.get(event.old), known[event.new])
        case events.FIRMWARE:
            old_digest, _, new_digest = text.partition("\n")
            old, new = old_digest[:16], new_digest[:16]
            return f"firmware changed from {old} to {new}" if old else f"firmware {new} installed"
        case events.MAINTENANCE:
            state = (
                f"is under maintenance for {_span(event.new)}" if event.new else "is back in use"
            )
            return f"{subject} {state}"
        case events.CALIBRATING:
            return f"{subject} {'is calibrating itself' if event.new else 'is measuring again'}"
        case events.ROLLBACK:
            return f"an update could not meter, so the last good firmware runs: {text}"
        case events.FORMAT:
            return f"the flash moved from format {event.old} to format {event.new}"
        case kind if kind in _ALARMS:
            state = f"raised: {_ALARMS[kind]}" if event.new else "cleared for {}"
            return f"alarm {events.KINDS[kind]} {state.format(subject)}"
    return "an event of a newer kind: upgrade flaremeter"


def _configuration_message(old: Description | None, new: Description) -> str:
    if old is None:
        return f"configuration {new.number:08x} installed, with {', '.join(new.line_slots)}"
    listed = "; ".join(
        f"{key}: {was} -> {now}" for key, was, now in changes(old.config, new.config)
    )
    return f"configuration changed to {new.number:08x}: {listed or 'the order of its entries'}"
