"""A step in methane, temperature or pressure that gas cannot make, and the time that it overstates.

Air can come in at once, and the gas then recovers at once. So a step is questioned only if the
reading on its higher side is not the site's usual one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints, run_edges
from flaremeter.core.clock_units import HOUR_S, MINUTE_S
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import is_sampled, misreading, void_remedy, with_neighbours
from flaremeter.findings.sizing import doubt_of_reading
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
_STEADY_FLOW = 1.15  # a larger step in the flow can move the pressure and the temperature
_LEAST_USUAL_S = 2 * HOUR_S  # of other records, to know what is usual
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
        if not _may_step(signal.values[usable], limit):
            continue
        rows = np.flatnonzero(usable & ~is_sampled(records, signal))
        values = sign * signal.values[rows]
        steps = _steps(evidence, signal, rows, values, limit)
        marked = np.zeros(len(records), bool)
        marked[rows] = _overstated(values, steps, (records.end_s - records.start_s)[rows])
        if marked.any():
            doubt = doubt_of_reading(evidence, signal.wired, signal.role, signal.values[marked])
            reason = f"{signal.name} stepped by more than {in_words} at once"
            remedy = void_remedy(evidence.site, signal.name, reason, least_scale=0.05)
            remedy = replace(remedy, slack_s=min(int(records.record_s[marked].max()), HOUR_S))
            shown, wide = records.spans(marked), with_neighbours(records, marked)
            way = "higher" if sign > 0 else "lower"
            yield from misreading(
                STEP, evidence, shown, wide, doubt, remedy, limit=in_words, way=way
            )


def _may_step(values: Floats, limit: float) -> bool:
    """A quick way out, for the signals that never move that far in two records."""
    return bool((np.abs(np.diff(values)) > limit / 2).any())


def _steps(evidence: Evidence, signal: Signal, rows: Ints, values: Floats, limit: float) -> Floats:
    """For each row: the step from the row before to the row after, if gas cannot make it; else 0.

    It is taken over two records, because a mean splits a step that falls inside it.
    """
    records = evidence.with_margins
    before = np.maximum(np.arange(len(rows)) - 1, 0)
    after = np.minimum(np.arange(len(rows)) + 1, len(rows) - 1)
    change = values[after] - values[before]
    allowed = limit * (records.record_s[rows] / MINUTE_S).clip(1) ** _GROWTH_WITH_LENGTH
    start_s, end_s = records.start_s[rows], records.end_s[rows]
    stopped_s = start_s[after] - end_s[before] - (end_s - start_s)
    impossible = (np.abs(change) > allowed) & (stopped_s <= _MOST_APART_S)
    is_imported = records.is_from("imported")[rows]
    impossible &= is_imported[before] == is_imported[after]  # a file may be of another instrument
    if signal.role != "methane":
        gas_ml = sum(columns.gas_ml[rows] for columns in records.lines.values())
        flow = np.log(gas_ml / records.seconds[rows])
        impossible &= np.abs(flow[after] - flow[before]) < np.log(_STEADY_FLOW)
    return np.where(impossible, change, 0)


def _overstated(values: Floats, steps: Floats, seconds: Ints) -> Bools:
    """The rows on the higher side of each step, for as long as the reading stays up there."""
    marked = np.zeros(len(values), bool)
    for sign in (1, -1):
        firsts, stops = run_edges(sign * steps > 0)
        for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True):
            at = first + int(np.argmax(sign * steps[first:stop]))
            size = abs(steps[at])
            low_row, high_row = (min(max(at + by, 0), len(values) - 1) for by in (-sign, sign))
            if marked[high_row]:
                continue
            run = _run_above(values, values[low_row] + size / 2, high_row)
            if _is_unusual(values, seconds, run, size):
                marked[run] = True
    return marked


def _run_above(values: Floats, level: float, row: int) -> slice:
    """The run of rows around this one that are all above the level."""
    below_before = np.flatnonzero(values[:row] <= level)
    below_after = np.flatnonzero(values[row:] <= level)
    first = int(below_before[-1]) + 1 if len(below_before) else 0
    return slice(first, row + int(below_after[0]) if len(below_after) else len(values))


def _is_unusual(values: Floats, seconds: Ints, run: slice, size: float) -> bool:
    """Whether a run stands well above what the site otherwise reads."""
    before_s, own_s, after_s = (
        seconds[: run.start].sum(),
        seconds[run].sum(),
        seconds[run.stop :].sum(),
    )
    if before_s >= _LEAST_USUAL_S:
        usual = values[: run.start]
    elif after_s >= max(_LEAST_USUAL_S, 4 * own_s):  # it lies at the start, and is the exception
        usual = values[run.stop :]
    else:
        return False
    return bool(np.median(values[run]) > np.percentile(usual, 75) + size / 3)
