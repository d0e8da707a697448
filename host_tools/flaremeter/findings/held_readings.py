"""A reading that does not move, as no live one would. `habit` has the test itself."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flaremeter.core import gas
from flaremeter.core.arrays import Floats, Ints
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.habit import Patience, Trace, held_runs, keeps_setpoints
from flaremeter.findings.questioning import is_sampled, misreading, void_remedy
from flaremeter.findings.sizing import doubt_of_reading
from flaremeter.timeline.signals import Signal, loop_ends, pulse_size

FROZEN = Kind(
    "frozen_reading",
    "A reading stopped moving",
    "{subject} did not move for {shown}, while gas flowed.",
    "Check the instrument against a reference. If its output had stuck, void its readings.",
    in_reductions=True,
)

# How far a held reading may flicker, as shares of its span. A converter's noise averages out over
# a long record. The wider ones are for a noisy converter, and take a habit to count as held.
_FLICKER_IN_MINUTES, _FLICKER_IN_LONGER, _WIDER_FLICKERS = 1e-4, 1e-6, (1e-4, 4e-4)
_LONGEST_NOISY_S = 300  # in a longer record, the widest flicker is more than a converter's noise
_LEAST_ROWS_FOR_WIDER = 100  # a standby flare's few rows are mostly starts, and teach no habit
_FINE_STEP = 0.0021  # of the span: two steps of an analyser that reports tenths of a point
_RESOLUTION = {"temperature": 1 / gas.CK_PER_K, "pressure": gas.PA_PER_DAPA}  # of a record
_COARSEST_DIGIT = 0.01  # of the usual reading
_LEAST_PULSES = 300  # in which one pulse more or less is a small step
_MOST_GROUPED = 60  # records, to reach that many
_MATCHING_S = 900  # at each end of a held time, in which a live reading may match it by chance


def held_readings(evidence: Evidence) -> Iterator[Finding]:
    records = evidence.with_margins
    # Means of hours are steadier than those of minutes, so each kind of record has its own habit.
    sources = {origin.source: records.is_from(origin.source) for origin in records.origins}
    for signal in evidence.signals:
        usable = signal.flowing & ~np.isnan(signal.values) & ~is_sampled(records, signal)
        held = np.zeros(len(records), bool)
        wide = Spans()
        for source, of_source in sources.items():
            # A stop is left out, so it does not start the count again.
            rows = np.flatnonzero(usable & of_source)
            for run in _held_runs(evidence, signal, rows, source):
                held[rows[run]] = True
                first, last = rows[run][0], rows[run][-1]
                start_s = records.start_s[first] - int(records.record_s[first])
                wide |= Spans.of([(start_s, records.end_s[last] + int(records.record_s[last]))])
        if wide:
            doubt = doubt_of_reading(evidence, signal.wired, signal.role, signal.values[held])
            remedy = void_remedy(evidence.site, signal.name, f"{signal.name} did not move")
            remedy = replace(remedy, slack_s=_MATCHING_S)
            yield from misreading(FROZEN, evidence, records.spans(held), wide, doubt, remedy)


def _held_runs(evidence: Evidence, signal: Signal, rows: Ints, source: str) -> Iterator[slice]:
    """As runs of `rows`, which may overlap."""
    if not len(rows):
        return
    records, limits = evidence.with_margins, evidence.site.limits
    seconds = (records.end_s[rows] - records.start_s[rows]).astype(float)
    trace = Trace(signal.values[rows], seconds, seconds / records.record_s[rows])
    patience = Patience(limits.held_hours * HOUR_S, _no_habit_s(signal.role, source))
    if signal.role in _RESOLUTION and source == "imported":
        patience = patience._replace(least_s=patience.no_habit_s)  # it may be in whole units
    if signal.role == "methane":
        patience = patience._replace(wild_fall=limits.methane_step_points / 100 / 2)
    if signal.role == "flow":
        patience = patience._replace(is_flow=True)
    is_from_logger = source == "imported" and _typical(seconds) <= HOUR_S
    may_be_controlled = is_from_logger and signal.role in ("flow", "pressure")
    if may_be_controlled and keeps_setpoints(trace, _last_digit(trace.values), patience.least_s):
        return

    finest = _FLICKER_IN_MINUTES if source == "minute" else _FLICKER_IN_LONGER
    if signal.wired.range:
        at_4_ma, at_20_ma = loop_ends(signal.wired, 0)
        span = abs(at_20_ma - at_4_ma)
    else:
        span = 2 * _typical(trace.values)
        one_pulse = pulse_size(signal.wired) * HOUR_S / _typical(records.record_s[rows])
        pulses = trace.values / one_pulse
        # A file may have counted this meter's pulses, or have come from another instrument.
        if source != "imported" or np.mean(np.abs(pulses - pulses.round()) < 0.01) > 0.9:
            yield from _held_pulses(trace._replace(values=pulses), patience)
            if one_pulse > _WIDER_FLICKERS[0] * span:
                return
    # On a meter that is far too large for its flow, a live reading moves by little of the span.
    used_span = min(span, 2 * _typical(trace.values)) if signal.role == "flow" else span
    patience = patience._replace(fine_step=_FINE_STEP * used_span)
    only_by_habit = patience._replace(no_habit_s=np.inf)
    # A logger repeats a held figure exactly, so in a file one step of flicker is life.
    resolution = 0 if source == "imported" else _RESOLUTION.get(signal.role, 0)
    least_flicker = max(finest * used_span, resolution)
    yield from held_runs(trace, least_flicker, patience)
    if len(rows) < _LEAST_ROWS_FOR_WIDER and seconds.sum() < DAY_S:
        return
    shares = _WIDER_FLICKERS if _typical(seconds) <= _LONGEST_NOISY_S else _WIDER_FLICKERS[:1]
    for share in shares:
        if share * span > 1.5 * least_flicker:
            yield from held_runs(trace, share * span, only_by_habit)


def _held_pulses(pulses: Trace, patience: Patience) -> list[slice]:
    """At a steady rate, each record has the same count of pulses, or one more.

    A slow meter's live count does little else, so its records are judged in groups.
    """
    size = math.ceil(_LEAST_PULSES / _typical(pulses.values))
    if size == 1:
        return held_runs(pulses, 1, patience)
    group_count = len(pulses.values) // size
    if size > _MOST_GROUPED or group_count < 2:
        return []
    counts, seconds, records = (
        column[: group_count * size].reshape(-1, size).sum(axis=1) for column in pulses
    )
    held = []
    for run in held_runs(Trace(counts, seconds, records / size), 1, patience._replace(one_pulse=1)):
        # Under tight control the groups are even, and only single records show the flow alive.
        inner = pulses.values[(run.start + 1) * size : (run.stop - 1) * size]
        if np.ptp(inner) < 1.5:
            held.append(slice(run.start * size, run.stop * size))
    return held


def _last_digit(values: Floats) -> float:
    """The smallest move that a file shows, unless that is too large to be its rounding."""
    moves, usual = np.abs(np.diff(values)), _typical(values)
    smallest = moves[moves > _FLICKER_IN_LONGER * usual].min(initial=np.inf)
    return float(min(smallest, _COARSEST_DIGIT * usual))


def _typical(values: Floats) -> float:
    """The median of a sample, which is quicker than that of a year."""
    return float(np.median(values[:: len(values) // 1000 + 1]))


def _no_habit_s(role: str, source: str) -> float:
    """How long a reading may stand still, if it moves too seldom to show what is usual for it."""
    if role in ("flow", "methane"):
        return 3 * HOUR_S
    return DAY_S if source == "imported" else 6 * HOUR_S  # a file's may be in whole units
