"""What the steps of a controller's clock say about when its records were really made.

A step changes no sample, so no gas is missing at one. But the stamps on one side of it are wrong,
and the records cannot say since when. The latest setting is believed.
"""

from collections.abc import Iterator
from typing import NamedTuple

from flarefw.formats import events
from flaremeter.archive.hash_chains import History
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.spans import Spans
from flaremeter.project.answers import Adjustment

Span = tuple[int, int]
Eras = dict[tuple[str, int], Span]  # by serial and era: the first and last stamp of its records
_TYPED_S = 60  # how well two settings by hand agree


class Step(NamedTuple):
    serial: str
    era: int  # the one that it ends
    old_s: int
    new_s: int
    at_boot: bool  # nobody set it: the clock was found behind the last record
    moves: tuple[Adjustment, ...]  # of the records on either side
    left_s: int  # its size, after those


class Misdated(NamedTuple):
    """Records that were made `shift_s` later than they say, if the clock was out all through."""

    step: Step
    era: int
    start_s: int
    end_s: int
    shift_s: int


def find_steps(history: History, adjustments: list[Adjustment]) -> Iterator[Step]:
    description = history.latest_description
    site = description.config["site"] if description else ""
    moves = [each for each in adjustments if each.kind == "move"]
    for event in history.events:
        # Setting an untrusted clock is no step: it dates the records before it.
        if event.kind != events.CLOCK or event.text == events.WAS_UNTRUSTED:
            continue
        at_boot = event.subject == events.BY_BOOT
        era, size_s = event.era - at_boot, event.new - event.old
        if abs(size_s) > events.SLEW_LIMIT_S:
            used, left_s = [], size_s
            for side, time_s, sign in ((era, event.old, -1), (era + 1, event.new, 1)):
                for move in (each for each in moves if each.selects(history.serial, side, site)):
                    if move.start_s - _TYPED_S <= time_s + sign * _TYPED_S <= move.end_s + _TYPED_S:
                        used.append(move)
                        left_s += sign * move.shift_s
                        break
            left_s = min(left_s, 0) if at_boot else left_s  # the rest is time without power
            yield Step(history.serial, era, event.old, event.new, at_boot, tuple(used), left_s)


def find_misdated(history: History, steps: list[Step], eras: Eras) -> list[Misdated]:
    steps = [step for step in steps if abs(step.left_s) > events.SLEW_LIMIT_S]
    found: list[Misdated] = []

    def blame(step: Step, era: int, shift_s: int) -> None:
        if span := eras.get((step.serial, era)):
            found.append(Misdated(step, era, *span, shift_s))

    first = 0
    while first < len(steps):
        step, last = steps[first], _undone_by(steps, first)
        for at in range(first + 1, last + 1):
            blame(steps[at], steps[at].era, sum(each.left_s for each in steps[at : last + 1]))
        if last == first and step.at_boot:
            blame(step, step.era + 1, -step.left_s)
        elif last == first:
            # A clock that is set in two goes was out by both.
            shift_s = step.left_s
            for later in steps[first + 1 :]:
                start_s, end_s = eras.get((later.serial, later.era), (0, 0))
                if end_s - start_s > DAY_S or later.at_boot:
                    break
                shift_s += later.left_s
            blame(step, step.era, shift_s)
            if step.era - 1 in history.shifts_s:  # dated by the same wrong setting
                blame(step, step.era - 1, shift_s)
        first = last + 1
    return [_since_jump(each, history) for each in found]


def _undone_by(steps: list[Step], first: int) -> int:
    """The later step that brings the clock back to where it would have been, else `first`."""
    step, net_s = steps[first], 0
    for at in range(first, len(steps)):
        net_s += steps[at].left_s
        back = abs(net_s) <= max(_TYPED_S, abs(step.left_s) // 1000)
        if at > first and (back or (step.at_boot and net_s > 0)):
            return at
    return first


def _since_jump(misdated: Misdated, history: History) -> Misdated:
    """A clock that jumps forward while the power is off looks like an outage, and is no step.

    An error of hours may be older than any outage, so all of its era is blamed.
    """
    jumps = [
        event.time_s
        for event in history.events
        if event.kind == events.BOOT and event.era == misdated.era and event.old
        if event.time_s - event.old + _TYPED_S >= -misdated.shift_s > 7 * DAY_S
        if misdated.start_s < event.time_s < misdated.end_s
    ]
    return misdated._replace(start_s=jumps[0]) if jumps else misdated


def unbroken_time(steps: list[Step], misdated: list[Misdated], eras: Eras) -> Spans:
    """Time that may have no record only because its gas was stamped with another time."""
    spans: list[Span] = []
    for each in misdated:
        start_s, end_s = each.start_s + each.shift_s, each.end_s + each.shift_s
        spans += [(start_s, min(end_s, each.start_s)), (max(start_s, each.end_s), end_s)]
    for step in steps:
        if 0 < step.left_s <= DAY_S and not step.moves:
            spans.append((step.old_s, step.new_s))
    if steps and not steps[-1].at_boot:  # a short-lived last setting may be the wrong one
        step = steps[-1]
        before, after = (eras.get((step.serial, step.era + n), (0, 0)) for n in (0, 1))
        if after[1] - after[0] < min(before[1] - before[0], step.left_s) and not step.moves:
            spans.append((after[0] - step.left_s, after[1] - step.left_s))
    return Spans.of(spans)
