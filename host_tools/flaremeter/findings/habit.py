"""Whether a reading repeats for much longer than it otherwise does.

A *rest* is a run of records in which a reading stays where it is. Every live signal has rests: a
noisy one of a minute or two, an analyser that reports in steps of some hours. Its *habit* is the
length of the longest rests that are ordinary for it.
"""

from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats, Ints, run_edges
from flaremeter.core.clock_units import DAY_S, HOUR_S, MINUTE_S

_LEAST_RECORDS = 6  # a shorter rest is never called held
_FAR_LONGER = 6  # times the habit. At a smooth crest, a rest is up to five times its neighbours
_JUMP = 5  # times the signal's ordinary step
_STILLER = 3  # times, than the reading is outside the rest
_LONGEST_HABIT_S = 12 * HOUR_S
# A habit is learnt from so many rests of about its length, and from so much of the signal's time.
_LEAST_RESTS, _LEAST_SHARE = 6, 0.1
_AFTER_FALL_S = 75 * MINUTE_S  # a true fall lasts for most of this
_AT_SETPOINTS = 0.95  # of a controlled reading's time
_RESTLESS = 0.75  # the share of its records in which a smooth reading moves


class Trace(NamedTuple):
    """A signal's rows, in order."""

    values: Floats
    seconds: Floats
    records: Floats  # how much of a whole record each row is


class Patience(NamedTuple):
    least_s: float  # a shorter rest is never called held
    no_habit_s: float  # a rest this long is held, if the reading shows no habit
    fine_step: float = 0  # the largest of the steps in which an instrument may report
    wild_fall: float = np.inf  # a rest that ends in a fall this large is held, whatever the habit
    is_flow: bool = False  # whose noise grows with it, and which an operator may set
    one_pulse: float = 0  # 1 for the count of a slow meter, whose records are taken in groups


class _Rests(NamedTuple):
    first: Ints  # row
    stop: Ints
    length_s: Floats


def held_runs(trace: Trace, flicker: float, patience: Patience) -> list[slice]:
    """The runs of rows in which a reading is held, though it may flicker by this much."""
    if not _may_rest_long(trace, flicker, patience.least_s):
        return []
    held = []
    usual_level = np.median(trace.values) if patience.is_flow else 0
    # The scale is cut into cells twice as wide as the flicker, in two ways. A held reading then
    # stays in one cell in at least one of them.
    for offset in (0.25, 1.25):
        rests = _rests(np.floor((trace.values / flicker + offset) / 2), trace.seconds)
        habit_s = _habit_s(rests.length_s, max(_LONGEST_HABIT_S, trace.seconds.max()))
        ordinary_step = _ordinary_step(trace.values, rests)
        for number in np.flatnonzero(rests.length_s >= patience.least_s).tolist():
            rows = slice(int(rests.first[number]), int(rests.stop[number]))
            needed_s = _needed_s(trace, rows, habit_s, ordinary_step, patience)
            if 0 < trace.values[rows.start] < usual_level:
                # At half its usual level a flow moves half as far, and rests four times as long.
                needed_s *= (usual_level / trace.values[rows.start]) ** 2
            has_records = round(trace.records[rows].sum(), 6) >= _LEAST_RECORDS
            if rests.length_s[number] < needed_s or not has_records:
                continue
            ends_in_wild_fall = needed_s == 0
            if ends_in_wild_fall or _is_stiller(trace, rows, patience.one_pulse):
                held.append(rows)
    return held


def _needed_s(
    trace: Trace, rows: slice, habit_s: float | None, ordinary_step: float, patience: Patience
) -> float:
    """How long this rest must be, to count as held.

    A live reading ends a rest with an ordinary step, and a held one often jumps. So a jump at one
    end halves the time that it takes, and a jump at both ends cuts it to a third.
    """
    values, level = trace.values, trace.values[rows.start]
    # A mean can split a jump in two, so each is measured over two rows.
    jump_in = abs(level - values[max(rows.start - 2, 0)])
    fall_out = level - values[min(rows.stop + 1, len(values) - 1)]
    if habit_s is None:
        # A reading that creeps into a rest or out of it, by one fine step, is alive.
        creeps = 0 < max(jump_in, abs(fall_out)) <= patience.fine_step
        if creeps and not _is_smooth(np.delete(values, rows), patience.fine_step):
            return max(_FAR_LONGER * _LONGEST_HABIT_S, patience.no_habit_s)
        return patience.no_habit_s
    if fall_out > max(patience.wild_fall, 3 * _JUMP * ordinary_step):
        # An analyser's purge with air is a fall too, but it is soon over.
        later_count = max(int(_AFTER_FALL_S // trace.seconds[rows.start]), 3)
        if level - np.median(values[rows.stop :][:later_count]) > patience.wild_fall:
            return 0
        fall_out = 0
    if patience.is_flow and habit_s >= patience.least_s:
        return _FAR_LONGER * habit_s  # a flow that rests so long is controlled, and setpoints jump
    jumps = [jump for jump in (jump_in, abs(fall_out)) if jump > _JUMP * ordinary_step]
    return _FAR_LONGER * habit_s / (1 + len(jumps))


def _is_smooth(values: Floats, fine_step: float) -> bool:
    """Whether it moves in most records, and further than between two steps of an instrument."""
    if len(values) < _LEAST_RECORDS:
        return False
    return bool(np.mean(np.diff(values) != 0) > _RESTLESS and np.ptp(values) > fine_step)


def keeps_setpoints(trace: Trace, digit: float, least_s: float) -> bool:
    """Whether a reading does nothing but rest, to its last digit, at one level after another.

    Control can be tighter than a logger's rounding. Resting is then the habit, and each change of
    setpoint shows that the meter is alive.
    """
    starts_rest = np.concatenate(([True], np.abs(np.diff(trace.values)) > 1.5 * digit))
    first = np.flatnonzero(starts_rest)
    lengths_s = np.add.reduceat(trace.seconds, first)
    spreads = np.maximum.reduceat(trace.values, first) - np.minimum.reduceat(trace.values, first)
    is_setpoint = (lengths_s >= least_s) & (spreads < 2.5 * digit)
    at_setpoints_s = lengths_s[is_setpoint].sum()
    return bool(is_setpoint.sum() > 1 and at_setpoints_s > _AT_SETPOINTS * lengths_s.sum())


def _is_stiller(trace: Trace, rows: slice, one_pulse: float = 0) -> bool:
    """Whether the reading moves far less from record to record in this rest than outside it.

    A flow under tight control keeps to its setpoint for days, but flickers there as it always does.
    """
    # Even at a steady rate a count moves by one pulse, so only what goes beyond that shows life.
    moves = (np.abs(np.diff(trace.values)) - one_pulse).clip(0)
    inside = moves[rows.start : rows.stop - 1]
    outside = np.concatenate((moves[: max(rows.start - 1, 0)], moves[rows.stop :]))
    if one_pulse and (len(outside) < _LEAST_RECORDS or not _ordinary_move(outside)):
        return False  # its pulses are too large ever to show that this flow is alive
    if len(outside) < _LEAST_RECORDS:
        return True
    return _ordinary_move(inside) * _STILLER <= _ordinary_move(outside)


def _ordinary_move(moves: Floats) -> float:
    """The mean, leaving out the largest tenth, which has the starts and the changes of setpoint."""
    count = len(moves) - len(moves) // 10
    return float(np.partition(moves, count - 1)[:count].mean())


def _may_rest_long(trace: Trace, flicker: float, least_s: float) -> bool:
    """A quick way out, for the noisy signals that most are."""
    first, stop = run_edges(np.abs(np.diff(trace.values)) < 2 * flicker)
    row_count = int((stop - first).max(initial=0)) + 1
    return row_count >= _LEAST_RECORDS and bool(row_count * trace.seconds.max() >= least_s)


def _rests(cells: Floats, seconds: Floats) -> _Rests:
    first = np.flatnonzero(np.concatenate(([True], cells[1:] != cells[:-1])))
    return _Rests(first, np.append(first[1:], len(cells)), np.add.reduceat(seconds, first))


def _ordinary_step(values: Floats, rests: _Rests) -> float:
    """From one rest to the next."""
    steps = np.abs(np.diff(values[rests.first]))
    return float(np.median(steps)) if len(steps) else 0


def _habit_s(lengths_s: Floats, longest_s: float) -> float | None:
    """The longest ordinary rest, or None if the reading moves too seldom to show it.

    A rest is not ordinary if it is rare, or if it stands far apart from the others.
    """
    ascending_s = np.sort(lengths_s)
    total_s = ascending_s.sum()
    rare_count = 2 + int(total_s // (7 * DAY_S))  # two, and one more for each week
    longest_common_s = ascending_s[max(len(ascending_s) - 1 - rare_count, 0)]

    # A logger that hangs every night is not rare, but no ordinary rest comes near its length.
    # The shortest rests, which fill a quarter of the time, are ordinary in any case.
    longer_s = ascending_s[np.searchsorted(np.cumsum(ascending_s), total_s / 4) :]
    leaps = np.flatnonzero(longer_s[1:] > _FAR_LONGER * longer_s[:-1])
    longest_before_leap_s = longer_s[leaps[0]] if len(leaps) else longer_s[-1]

    habit_s = min(longest_common_s, longest_before_leap_s)
    ordinary_s = ascending_s[ascending_s <= habit_s]
    if (
        ordinary_s >= habit_s / _FAR_LONGER
    ).sum() < _LEAST_RESTS or ordinary_s.sum() < _LEAST_SHARE * total_s:
        return None
    return float(min(habit_s, longest_s))
