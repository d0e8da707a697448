"""Totalisers that start again from zero: how to know one, and when its resets are no faults."""

import datetime
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.clock_units import DAY_S, HOUR_S

# From one reset to the next: an hour, a shift, a day, a week, a month or a year. A change of the
# clocks makes a day an hour shorter or longer.
_SCHEDULES_S = (
    *(hours * HOUR_S for hours in (1, 6, 8, 12, 23, 24, 25)),
    *(days * DAY_S for days in (7, 28, 29, 30, 31, 365, 366)),
)
_PLAUSIBLE = 3  # times the totaliser's busy rate
_LONGEST_FAULT = 1000  # readings, in which a fall may turn out to be no reset
_WHOLE_STEP = 0.7  # of the steps beside it: a first reading below this lacks part of its step
_FAR_FALL = 0.6  # of the reading before it
_LEAST_RISES = 10
_LEAST_RISES_IN_A_SAWTOOTH = 6


def is_sawtooth(values: Floats) -> bool:
    """Whether a column is like a totaliser that is reset, and not only like one that rises."""
    falls_far = (values[1:] < _FAR_FALL * values[:-1]).any()
    return bool(falls_far) and looks_like_totaliser(values)


def looks_like_totaliser(values: Floats) -> bool:
    """Whether a column keeps rising, and falls only to start again from about zero.

    A flow that climbs from 500 to 700 each day does not: it falls back to 500, and not to zero.
    """
    steps = np.diff(values)
    rises = np.count_nonzero(steps > 0)
    if rises < _LEAST_RISES_IN_A_SAWTOOTH:
        return False
    falls = np.flatnonzero(steps < 0)
    before, after = values[falls], values[falls + 1]
    one_step = 1.5 * np.quantile(steps[steps > 0], 0.9)
    restarted = (after <= before / 10) | ((after <= one_step) & (after <= before * _FAR_FALL))
    # One wrong reading, low or high, makes a fall that the readings around it do not share.
    later = values[np.minimum(falls + 2, len(values) - 1)]
    earlier = values[np.maximum(falls - 1, 0)]
    glitch = ~restarted & ((later >= before) | (after >= earlier))
    restarts, glitches = np.count_nonzero(restarted), np.count_nonzero(glitch)
    other_falls = len(falls) - restarts - glitches
    if other_falls > restarts / 4 or glitches > rises / 20 or rises < 2 * restarts:
        return False
    mostly_rising = rises >= len(steps) / 2
    long_teeth = 0 < restarts <= rises / 5  # as at a flare that runs for some hours a day
    return bool((mostly_rising or long_teeth) and (rises >= _LEAST_RISES or restarts >= 2))


class Resets(NamedTuple):
    """Each is the step from reading `before` to reading `after`."""

    before: Ints
    after: Ints
    between_readings: bool  # so what was counted between `before` and the reset is not in the file


def scheduled_resets(times_s: Ints, readings: Floats, utc_offset_s: int) -> Resets:
    """The falls after which a reading is all that was counted since a reset that was due."""
    present = np.flatnonzero(~np.isnan(readings))
    times_s, readings = times_s[present], readings[present]
    steps_s = np.diff(times_s)
    rates = np.diff(readings) / steps_s
    falls = np.flatnonzero(rates < 0)
    if not len(falls) or not (rates > 0).any():
        return Resets(falls[:0], falls[:0], False)

    # After a reset it counts on at a likely rate. After a wrong reading it leaps back, and
    # enough such leaps would raise the busy rate itself, so that is held near the median.
    median, busy = np.quantile(rates[rates > 0], (0.5, 0.9), method="lower")
    fastest = _PLAUSIBLE * min(busy, 2 * median)
    first_rates = readings[falls + 1] / steps_s[falls]
    fastest_until_next_fall = np.maximum.reduceat(rates, falls)
    restarted = (first_rates >= 0) & (np.maximum(first_rates, fastest_until_next_fall) <= fastest)
    for n in np.flatnonzero(restarted):
        restarted[n] = not _leaps_back(readings[falls[n] : falls[n] + _LONGEST_FAULT])
    falls, first_rates = falls[restarted], first_rates[restarted]

    from_s, to_s = times_s[falls], times_s[falls + 1]
    counted_s = readings[falls] / fastest  # the least time in which it can have got so high
    if readings[0] <= fastest * steps_s[0]:  # the file begins at a reset, which shows the schedule
        from_s = np.append(times_s[0] - steps_s[0], from_s)
        to_s = np.append(times_s[0] + (steps_s[0] if readings[0] == 0 else 0), to_s)
        due = _recurring(from_s, to_s, np.append(0, counted_s))[1:]
    else:
        due = _recurring(from_s, to_s, counted_s)
    for n in np.flatnonzero(~due):
        local_s = times_s[falls[n] : falls[n] + 2] + utc_offset_s
        due[n] = counted_s[n] <= _period_ending(*local_s.tolist())
    falls, first_rates = falls[due], first_rates[due]

    # A reset that comes before the day's last reading takes part of that step with it.
    beside = np.minimum(rates[np.maximum(falls - 1, 0)], np.append(rates, np.inf)[falls + 1])
    short = first_rates < _WHOLE_STEP * beside
    falls = falls[~(short & (first_rates == 0))]  # nothing of such a step is known
    between_readings = bool(np.count_nonzero(short) * 2 > len(short))
    return Resets(present[falls], present[falls + 1], between_readings)


def _leaps_back(readings: Floats) -> bool:
    """Whether the fall from the first of these readings is made good in a single step."""
    back = np.flatnonzero(readings[1:] >= readings[0])
    if not len(back):
        return False
    leap = readings[back[0] + 1] - readings[back[0]]
    return bool(leap >= readings[0] - readings[1])


def _recurring(from_s: Ints, to_s: Ints, counted_s: Floats) -> Bools:
    """Which of these steps lie one period of a schedule before or after another of them.

    A total that took longer than that period to count was not cleared at its start.
    """
    found = np.zeros(len(from_s), bool)
    if len(from_s) < 2:
        return found
    for period_s in _SCHEDULES_S:
        later = np.searchsorted(to_s, from_s + period_s, side="right")
        later = np.minimum(later, len(to_s) - 1)
        meets = (from_s[later] < to_s + period_s) & (to_s[later] > from_s + period_s)
        meets &= (period_s >= 2 * (to_s - from_s)) & (later > np.arange(len(later)))
        meets &= np.maximum(counted_s, counted_s[later]) <= period_s
        found[meets] = found[later[meets]] = True
    return found


def _period_ending(from_s: int, to_s: int) -> int:
    """The seconds in the month or the day that ends in this step of local time; else 0."""
    midnight_s = to_s - to_s % DAY_S
    if midnight_s < from_s:
        return 0
    days_of_month = {
        datetime.datetime.fromtimestamp(at_s, datetime.UTC).day
        for at_s in range(midnight_s, from_s - 1, -DAY_S)
    }
    return 31 * DAY_S if 1 in days_of_month else DAY_S
