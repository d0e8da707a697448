"""What the steps of a controller's clock say about when its records were really made.

A step changes no sample, so no gas is missing at one. But the stamps on one side of it are wrong,
and the records cannot say since when. The latest setting is believed.

A controller numbers the *settings* of its clock, and each step begins a new one. Every record and
event carries that number, in its stored field `era`. Say a clock reads 11:00 under setting 3, and
is stepped to 12:00. The records of setting 3 were then made an hour later than they say.
"""

from collections.abc import Iterator
from typing import NamedTuple

from flarefw.formats import events
from flaremeter.archive.hash_chains import History
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.spans import Span, Spans
from flaremeter.project.answers import Adjustment

Clock = tuple[str, int]  # a controller's serial, and the number of a setting of its clock
Extents = dict[Clock, Span]  # the first and the last stamp of the records of each

_TYPED_S = 60  # how well two times that are typed by hand agree
_ONE_CORRECTION_S = 92 * DAY_S  # between two steps of it: visits may be a quarter apart
_MOST_DRIFT = 100e-6  # of a bare crystal in the sun or frost; 9 s a day


class Step(NamedTuple):
    serial: str
    setting: int  # of the clock: the one that this step ends
    old_s: int  # what the clock read just before
    new_s: int
    at_boot: bool  # nobody set it: the clock was found behind the last record
    moves: tuple[Adjustment, ...]  # that correct the records on either side
    unexplained_s: int  # the part of its size that those moves do not explain


class Misdated(NamedTuple):
    """Records that were made `shift_s` later than they say, if the clock was out all through."""

    step: Step  # that shows it
    setting: int  # of the clock, under which they were stamped
    start_s: int  # as stamped
    end_s: int
    shift_s: int

    @property
    def stamps(self) -> Spans:
        return Spans.of([(self.start_s, self.end_s)])


class _Blame(NamedTuple):
    """A step shows that the stamps of this setting of the clock were `shift_s` too early."""

    step: Step
    setting: int
    shift_s: int


def find_steps(history: History, adjustments: list[Adjustment]) -> Iterator[Step]:
    """Each step of a trusted clock, with the moves in the site file that make up for it."""
    description = history.latest_description
    site = description.config["site"] if description else ""
    moves = [adjustment for adjustment in adjustments if adjustment.kind == "move"]

    def move_at(setting: int, time_s: int) -> Adjustment | None:
        for move in moves:
            covers = move.start_s - _TYPED_S <= time_s <= move.end_s + _TYPED_S
            if covers and move.selects(history.serial, setting, site):
                return move
        return None

    for event in history.events:
        # Setting an untrusted clock is no step: it dates the records before it.
        if event.kind != events.CLOCK or event.text == events.WAS_UNTRUSTED:
            continue
        unexplained_s = event.new - event.old
        if abs(unexplained_s) <= events.SLEW_LIMIT_S:
            continue
        at_boot = event.subject == events.BY_BOOT
        # The event of a step at boot carries the new setting's number, and any other the old one's.
        setting = event.era - 1 if at_boot else event.era
        its_moves = []
        if before := move_at(setting, event.old - _TYPED_S):
            its_moves.append(before)
            unexplained_s -= before.shift_s
        if after := move_at(setting + 1, event.new + _TYPED_S):
            its_moves.append(after)
            unexplained_s += after.shift_s
        if at_boot:
            unexplained_s = min(unexplained_s, 0)  # any more is time without power
        yield Step(
            history.serial, setting, event.old, event.new, at_boot, tuple(its_moves), unexplained_s
        )


def find_misdated(history: History, steps: list[Step], extents: Extents) -> list[Misdated]:
    """The records whose stamps these steps show to be wrong, for each setting of the clock."""
    steps = [step for step in steps if abs(step.unexplained_s) > events.SLEW_LIMIT_S]
    misdated = []
    while steps:
        excursion = _there_and_back(steps)
        if excursion:
            blamed = _blame_excursion(excursion)
        else:
            blamed = _blame_first(steps, history, extents)
        for step, setting, shift_s in blamed:
            if extent := extents.get((step.serial, setting)):
                misdated.append(_since_jump(Misdated(step, setting, *extent, shift_s), history))
        steps = steps[max(len(excursion), 1) :]
    return misdated


def _there_and_back(steps: list[Step]) -> list[Step]:
    """The first step, and the later ones that undo it. Empty if none do."""
    first = steps[0]
    net_s = first.unexplained_s
    for count, later in enumerate(steps[1:], 2):
        net_s += later.unexplained_s
        is_back = abs(net_s) <= max(_TYPED_S, abs(first.unexplained_s) // 1000)
        if is_back or (first.at_boot and net_s > 0):
            return steps[:count]
    return []


def _blame_excursion(steps: list[Step]) -> list[_Blame]:
    """The clock was right before and after. Between, it was out by all the steps still to come."""
    blamed = []
    for number in range(1, len(steps)):
        step = steps[number]
        shift_s = sum(later.unexplained_s for later in steps[number:])
        blamed.append(_Blame(step, step.setting, shift_s))
    return blamed


def _blame_first(steps: list[Step], history: History, extents: Extents) -> list[_Blame]:
    """For a step that stands: each setting that it shows to be out, and by how much."""
    step = steps[0]
    if step.at_boot:  # the clock fell behind while the power was off, so later stamps are wrong
        return [_Blame(step, step.setting + 1, -step.unexplained_s)]
    shift_s = step.unexplained_s + _rest_of_correction_s(steps[1:], extents)
    blamed = [_Blame(step, step.setting, shift_s)]
    if step.setting - 1 in history.shifts_s:  # undated at first, then dated by the wrong clock
        blamed.append(_Blame(step, step.setting - 1, shift_s))
    return blamed


def _rest_of_correction_s(steps: list[Step], extents: Extents) -> int:
    """A clock that is set right in several steps was out by all of them. These are the later ones.

    A step is no part of that if drift can explain it, or if a later one undoes it.
    """
    rest_s = 0
    while steps:
        step, excursion = steps[0], _there_and_back(steps)
        start_s, end_s = extents.get((step.serial, step.setting), (0, 0))
        since_last_s = end_s - start_s
        if step.at_boot or since_last_s > _ONE_CORRECTION_S:
            break
        most_drift_s = _MOST_DRIFT * since_last_s
        may_be_drift = since_last_s > DAY_S and abs(step.unexplained_s) <= most_drift_s
        if not (excursion or may_be_drift):
            rest_s += step.unexplained_s
        steps = steps[max(len(excursion), 1) :]
    return rest_s


def _since_jump(misdated: Misdated, history: History) -> Misdated:
    """Spares the records from before the outage in which the clock ran ahead, if one shows.

    Such a jump looks like an outage that is at least as long. An error of under a week may be
    older than any outage, so all the records of that setting stay blamed.
    """
    fast_s = -misdated.shift_s
    if fast_s <= 7 * DAY_S:
        return misdated
    for event in history.events:
        if event.kind == events.BOOT and event.era == misdated.setting and event.old:
            long_enough = event.time_s - event.old + _TYPED_S >= fast_s
            if long_enough and misdated.start_s < event.time_s < misdated.end_s:
                return misdated._replace(start_s=event.time_s)
    return misdated


def skipped_time(steps: list[Step], misdated: list[Misdated], extents: Extents) -> Spans:
    """Time that may have no record only because its gas was stamped with another time."""
    skipped = Spans()
    for wrong in misdated:
        skipped |= wrong.stamps.shifted(wrong.shift_s) - wrong.stamps
    for step in steps:
        if 0 < step.unexplained_s <= DAY_S and not step.moves:
            skipped |= Spans.of([(step.old_s, step.new_s)])

    # If little has been recorded since the last setting, that setting may be the wrong one.
    if steps and not steps[-1].at_boot and not steps[-1].moves:
        last = steps[-1]
        before_start_s, before_end_s = extents.get((last.serial, last.setting), (0, 0))
        start_s, end_s = extents.get((last.serial, last.setting + 1), (0, 0))
        if end_s - start_s < min(before_end_s - before_start_s, last.unexplained_s):
            skipped |= Spans.of([(start_s - last.unexplained_s, end_s - last.unexplained_s)])
    return skipped
