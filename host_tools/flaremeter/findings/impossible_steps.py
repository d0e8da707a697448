"""A step in methane, temperature or pressure that gas cannot make, and the time that it overstates.

Air can come in at once, and the gas then recovers at once. So a step is questioned only if the
reading on its higher side is not the site's usual one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flaremeter.core.arrays import Floats, Ints, run_edges
from flaremeter.core.clock_units import DAY_S, HOUR_S, MINUTE_S
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.findings.blocks import QUARTER_S
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import is_sampled, misreading, void_remedy, with_neighbours
from flaremeter.findings.sizing import doubt_of_reading, least_curing_scale
from flaremeter.timeline.records import Records
from flaremeter.timeline.signals import Signal

STEP = Kind(
    "impossible_step",
    "A reading stepped as gas cannot",
    "{subject} stepped by more than {limit} at once, and read {way} than usual for {shown}.",
    "Check the instrument, and whether it was calibrated or changed then. Void its readings, or "
    "scale them if the error is known.",
    in_reductions=True,
)

# Gas can move further between longer records: 1.5 times as far in 15 minutes, and 3 times in a day.
_GROWTH_WITH_LENGTH = 0.15
# For a while after a start or a step in the flow, the pressure and the temperature may do anything,
# and methane may step further: other wells are drawn on, and gas has grown rich in the pipes.
_STEADY_FLOW, _SETTLING_S, _METHANE_WHILE_SETTLING = 1.15, 45 * MINUTE_S, 2
# Of other records, to know what is usual. Less will do to judge a run of up to a day.
_LEAST_USUAL_S, _LEAST_USUAL_IN_A_DAY_S = 2 * HOUR_S, 45 * MINUTE_S
_SAMPLE_ROWS = 500
_MOST_APART_S = 5 * MINUTE_S  # a step across a longer stop is no step


def impossible_steps(evidence: Evidence) -> Iterator[Finding]:
    limits, records = evidence.site.limits, evidence.with_margins
    # For each role: the limit in the signal's unit and in words, and the sign that overstates.
    rules = {
        "methane": (limits.methane_step_points / 100, f"{limits.methane_step_points:g} points", 1),
        "pressure": (limits.pressure_step_kpa * 1000, f"{limits.pressure_step_kpa:g} kPa", 1),
        "temperature": (limits.temperature_step_k, f"{limits.temperature_step_k:g} K", -1),
    }
    for signal in evidence.signals:
        if signal.role not in rules:
            continue
        limit, in_words, sign = rules[signal.role]
        usable = signal.earning & ~np.isnan(signal.values)
        reaches = [
            n for n in _reaches(records, signal) if _may_step(signal.values[usable], limit, n)
        ]
        if not reaches:
            continue
        rows = np.flatnonzero(usable & ~is_sampled(records, signal))
        high = _HighRuns(sign * signal.values[rows], (records.end_s - records.start_s)[rows])
        for reach in reaches:
            high.mark(sign * _steps(records, signal, rows, limit, reach), reach)
        marked = np.zeros(len(records), bool)
        marked[rows] = high.marked
        if marked.any():
            doubt = doubt_of_reading(evidence, signal.wired, signal.role, signal.values[marked])
            reason = f"{signal.name} stepped by more than {in_words} at once"
            least_scale = least_curing_scale(signal.values, marked, at_least=0.05)
            remedy = void_remedy(evidence.site, signal.name, reason, least_scale)
            remedy = replace(remedy, slack_s=min(int(records.record_s[marked].max()), HOUR_S))
            shown, wide = records.spans(marked), with_neighbours(records, marked)
            way = "higher" if sign > 0 else "lower"
            yield from misreading(
                STEP, evidence, shown, wide, doubt, remedy, limit=in_words, way=way
            )


def _reaches(records: Records, signal: Signal) -> list[int]:
    """Over how many rows on each side a step is measured.

    It is at least one, because a mean splits a step that falls inside it. Methane in short records
    is also measured over a quarter of an hour, so that they show all that longer ones would.
    """
    reach = int(QUARTER_S // records.record_s.min(initial=QUARTER_S))
    return [1, reach] if signal.role == "methane" and reach > 1 else [1]


def _may_step(values: Floats, limit: float, reach: int) -> bool:
    """A quick way out, for the signals that never move that far."""
    return bool((np.abs(values[reach:] - values[:-reach]) > limit / 2).any())


def _steps(records: Records, signal: Signal, rows: Ints, limit: float, reach: int) -> Floats:
    """For each row: the step across it, if gas cannot make it; else 0."""
    before = np.maximum(np.arange(len(rows)) - reach, 0)
    after = np.minimum(np.arange(len(rows)) + reach, len(rows) - 1)
    change = signal.values[rows[after]] - signal.values[rows[before]]
    allowed = limit * (reach * records.record_s[rows] / MINUTE_S).clip(1) ** _GROWTH_WITH_LENGTH
    start_s, end_s = records.start_s[rows], records.end_s[rows]
    stop_count = np.cumsum(np.append(False, start_s[1:] - end_s[:-1] > _MOST_APART_S))

    gas_ml = sum(columns.gas_ml[rows] for columns in records.lines.values())
    flow = np.log(gas_ml / records.seconds[rows])
    disturbed = np.abs(flow[after] - flow[before]) > np.log(_STEADY_FLOW)
    disturbed[1:] |= np.diff(stop_count) > 0
    disturbed_s = np.maximum.accumulate(np.where(disturbed, start_s, -np.inf))
    is_settling = start_s - disturbed_s <= _SETTLING_S
    allowed[is_settling] *= _METHANE_WHILE_SETTLING if signal.role == "methane" else np.inf

    impossible = (np.abs(change) > allowed) & (stop_count[before] == stop_count[after])
    is_imported = records.is_from("imported")[rows]
    impossible &= is_imported[before] == is_imported[after]  # a file may be of another instrument
    return np.where(impossible, change, 0)


class _HighRuns:
    """Marks the rows on the higher side of each step, for as long as the reading stays up there."""

    def __init__(self, values: Floats, seconds: Ints) -> None:
        self._values = values
        self._elapsed_s = np.append(0, np.cumsum(seconds))  # at each row's start, and at the end
        self.marked = np.zeros(len(values), bool)

    def mark(self, steps: Floats, reach: int) -> None:
        values = self._values
        for sign in (1, -1):
            firsts, stops = run_edges(sign * steps > 0)
            for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True):
                at = first + int(np.argmax(sign * steps[first:stop]))
                high_row = min(max(at + sign * reach, 0), len(values) - 1)
                if self.marked[high_row]:
                    continue
                size = abs(steps[at])
                level = values[high_row] - size / 2
                run = slice(
                    high_row + 1 - _count_above(values[high_row::-1], level),
                    high_row + _count_above(values[high_row:], level),
                )
                if _percentile(values[_sample(run)], 50) > self._usual(run, sign) + size / 3:
                    self.marked[run] = True

    def _usual(self, run: slice, sign: int) -> float:
        """What the site otherwise reads; infinite if too little shows it."""
        start_s, end_s = self._elapsed_s[run.start], self._elapsed_s[run.stop]
        own_s, after_s = end_s - start_s, self._elapsed_s[-1] - end_s
        after = slice(run.stop, len(self._values))
        if start_s < (_LEAST_USUAL_S if own_s > DAY_S else _LEAST_USUAL_IN_A_DAY_S):
            # It lies at the start, so it counts only if it is the exception.
            return self._level(after) if after_s >= max(_LEAST_USUAL_S, 4 * own_s) else np.inf
        # Gas grows richer and leaner over weeks, so the last day may be above the rest.
        day_before, day_after = np.searchsorted(self._elapsed_s, (start_s - DAY_S, end_s + DAY_S))
        others = [slice(0, run.start), slice(day_before, run.start)]
        if sign < 0:  # a fall that the reading recovers from was a dip
            others.append(slice(run.stop, min(day_after, after.stop)))
        return max(self._level(rows) for rows in others)

    def _level(self, rows: slice) -> float:
        """The upper quartile of those rows that are not in question."""
        sample = _sample(rows)
        sound = self._values[sample][~self.marked[sample]]
        return _percentile(sound, 75) if len(sound) else -np.inf


def _count_above(values: Floats, level: float) -> int:
    """How many values in a row are above the level. It looks little further than it must."""
    count = 64
    while count < len(values) and values[:count].min() > level:
        count *= 4
    is_above = values[:count] > level
    return len(is_above) if is_above.all() else int(is_above.argmin())


def _sample(rows: slice) -> slice:
    """Evenly spread, so that a year with thousands of steps is judged quickly."""
    return slice(rows.start, rows.stop, (rows.stop - rows.start) // _SAMPLE_ROWS + 1)


def _percentile(values: Floats, percent: int) -> float:
    """Ten times quicker than NumPy's, on a short array."""
    return float(np.sort(values)[(len(values) - 1) * percent // 100])
