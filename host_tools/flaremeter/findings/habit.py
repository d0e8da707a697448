"""Whether a reading repeats for much longer than it otherwise does.

A *rest* is a run of records in which a reading stays where it is. Every live signal has rests: a
noisy one of a minute or two, an analyser that reports in steps of some hours. Its *habit* is the
length of the longest rests that are ordinary for it.
"""

from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats, Ints, run_edges
from flaremeter.core.clock_units import DAY_S, HOUR_S

_LEAST_RECORDS = 6  # a shorter rest is never called held
_FAR_LONGER = 6  # times the habit. At a smooth crest, a rest is up to five times its neighbours
_JUMP = 5  # times the signal's ordinary step
_LONGEST_HABIT_S = 12 * HOUR_S
_LEAST_RESTS, _LEAST_SEEN_S = 6, HOUR_S  # from which a habit can be learnt


class Patience(NamedTuple):
    least_s: float  # a shorter rest is never called held
    no_habit_s: float  # a rest this long is held, if the reading has too few others to show a habit


class _Rests(NamedTuple):
    first: Ints  # record
    stop: Ints
    length_s: Floats


def held_runs(steps: Floats, seconds: Floats, records: Floats, patience: Patience) -> list[slice]:
    """The runs of rows in which a reading is held.

    `steps` is the reading, in steps of its converter's noise. `seconds` is each row's length, and
    `records` how much of a whole record it is.
    """
    if not _may_rest_long(steps, seconds, patience.least_s):
        return []
    held = []
    # The scale is cut into cells two steps wide, in two ways. A reading that flickers by one step
    # then stays in one cell in at least one of them.
    for offset in (0.25, 1.25):
        rests = _rests(np.floor((steps + offset) / 2), seconds)
        has_habit = _shows_habit(rests.length_s)
        habit_s = min(_habit_s(rests.length_s), max(_LONGEST_HABIT_S, seconds.max()))
        for number in np.flatnonzero(rests.length_s >= patience.least_s).tolist():
            rows, length_s = slice(rests.first[number], rests.stop[number]), rests.length_s[number]
            if round(records[rows].sum(), 6) < _LEAST_RECORDS:
                continue
            if has_habit:
                # A live reading ends a rest with an ordinary step, and a held one often jumps. So
                # a jump at one end halves the time that it takes, and one at both cuts it to a
                # third.
                least_s = _FAR_LONGER * habit_s
                if least_s / 3 < length_s < least_s:
                    least_s /= 1 + _jump_count(steps, rests, rows)
            else:
                least_s = patience.no_habit_s
            if length_s >= least_s:
                held.append(rows)
    return held


def _may_rest_long(steps: Floats, seconds: Floats, least_s: float) -> bool:
    """A quick way out, for the noisy signals that most are."""
    first, stop = run_edges(np.abs(np.diff(steps)) < 2)
    counts = stop - first + 1
    long_enough = (counts >= _LEAST_RECORDS) & (counts * seconds.max(initial=0) >= least_s)
    return bool(long_enough.any())


def _rests(cells: Floats, seconds: Floats) -> _Rests:
    first = np.flatnonzero(np.concatenate(([True], cells[1:] != cells[:-1])))
    return _Rests(first, np.append(first[1:], len(cells)), np.add.reduceat(seconds, first))


def _habit_s(lengths_s: Floats) -> float:
    """The longest ordinary rest. A rest is not ordinary if it is rare, or stands far apart."""
    ascending_s = np.sort(lengths_s)
    total_s = ascending_s.sum()
    rare_count = 2 + int(total_s // (7 * DAY_S))  # two, and one more for each week
    longest_common_s = ascending_s[max(len(ascending_s) - 1 - rare_count, 0)]

    # A logger that hangs every night is not rare, but no ordinary rest comes near its length.
    # The shortest rests, which fill a quarter of the time, are ordinary in any case.
    ordinary = int(np.searchsorted(np.cumsum(ascending_s), total_s / 4))
    rest_s = ascending_s[ordinary:]
    leaps = np.flatnonzero(rest_s[1:] > _FAR_LONGER * rest_s[:-1])
    longest_before_leap_s = rest_s[leaps[0]] if len(leaps) else rest_s[-1]
    return float(min(longest_common_s, longest_before_leap_s))


def _shows_habit(lengths_s: Floats) -> bool:
    """Whether the reading moved for long enough, outside its few longest rests, to have a habit."""
    return len(lengths_s) > _LEAST_RESTS and np.sort(lengths_s)[:-2].sum() >= _LEAST_SEEN_S


def _jump_count(steps: Floats, rests: _Rests, rows: slice) -> int:
    """At how many of a rest's two ends the reading jumps. A mean can split a jump in two."""
    ordinary_step = np.median(np.abs(np.diff(steps[rests.first])))
    beside = steps[[max(rows.start - 2, 0), min(rows.stop + 1, len(steps) - 1)]]
    return int((np.abs(beside - steps[rows.start]) > _JUMP * ordinary_step).sum())
