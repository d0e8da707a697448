"""A reading that does not move, as no live one would. `habit` has the test itself."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flaremeter.core import gas
from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.habit import Patience, held_runs
from flaremeter.findings.questioning import misreading, void_remedy
from flaremeter.findings.sizing import doubt_of_reading
from flaremeter.timeline.records import Records
from flaremeter.timeline.signals import Signal, loop_ends, pulse_size

FROZEN = Kind(
    "frozen_reading",
    "A reading stopped moving",
    "{subject} did not move for {shown}, while gas flowed.",
    "Check the instrument against a reference. If its output had stuck, void its readings.",
    in_reductions=True,
)

_NOISE = 1e-4  # of a loop's span: how far a held current seems to move through the converter
_RESOLUTION = {"temperature": 1 / gas.CK_PER_K, "pressure": gas.PA_PER_DAPA}  # of a record
_LEAST_PULSES = 500  # in which one pulse more or less is a small step
_MOST_GROUPED = 60  # records, to reach that many
_MATCHING_S = 900  # at each end of a held time, in which a live reading may match it by chance


def held_readings(evidence: Evidence) -> Iterator[Finding]:
    records = evidence.with_margins
    # Means of hours are steadier than those of minutes, so each kind of record has its own habit.
    sources = {origin.source: records.is_from(origin.source) for origin in records.origins}
    for signal in evidence.signals:
        usable = signal.flowing & ~np.isnan(signal.values) & ~_sampled(records, signal)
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


def _sampled(records: Records, signal: Signal) -> Bools:
    """A sample of methane is held until the next, and has a finding of its own."""
    sampled = np.zeros(len(records), bool)
    if signal.role == "methane":
        for columns in records.lines.values():
            sampled |= columns.sampled
    return sampled


def _held_runs(evidence: Evidence, signal: Signal, rows: Ints, source: str) -> list[slice]:
    """As runs of `rows`."""
    if not len(rows):
        return []
    records, values = evidence.with_margins, signal.values[rows]
    seconds = (records.end_s - records.start_s)[rows].astype(float)
    whole_records = seconds / records.record_s[rows]
    patience = Patience(evidence.site.limits.held_hours * HOUR_S, _no_habit_s(signal.role, source))
    if signal.wired.range:
        at_4_ma, at_20_ma = loop_ends(signal.wired, 0)
        noise = max(_NOISE * abs(at_20_ma - at_4_ma), _RESOLUTION.get(signal.role, 0))
        return held_runs(values / noise, seconds, whole_records, patience)
    if source == "imported":  # a file's flow is not counted in this meter's pulses
        return held_runs(values / (_NOISE * _typical(values)), seconds, whole_records, patience)
    pulses = values / pulse_size(signal.wired) * _typical(records.record_s[rows]) / HOUR_S
    return _held_pulses(pulses, seconds, whole_records, patience)


def _held_pulses(
    pulses: Floats, seconds: Floats, records: Floats, patience: Patience
) -> list[slice]:
    """At a steady rate, each record has the same count of pulses, or one more.

    A slow meter's live count does little else, so its records are judged in groups.
    """
    typical = _typical(pulses)
    size = math.ceil(_LEAST_PULSES / typical)
    if size == 1:
        return held_runs(pulses / max(1, _NOISE * typical), seconds, records, patience)
    if size > _MOST_GROUPED:
        return []

    def grouped(column: Floats) -> Floats:
        sums: Floats = column[: len(column) // size * size].reshape(-1, size).sum(axis=1)
        return sums

    groups = held_runs(grouped(pulses), grouped(seconds), grouped(records) / size, patience)
    held = []
    for run in groups:
        # Under tight control the groups are even, and only single records show the flow alive.
        inner = pulses[(run.start + 1) * size : (run.stop - 1) * size]
        if np.ptp(inner) < 1.5:
            held.append(slice(run.start * size, run.stop * size))
    return held


def _typical(values: Floats) -> float:
    """The median of a sample, which is quicker than that of a year."""
    return float(np.median(values[:: len(values) // 1000 + 1]))


def _no_habit_s(role: str, source: str) -> float:
    """How long a reading may stand still that is hardly ever seen to move."""
    if role in ("flow", "methane"):
        return 3 * HOUR_S
    return DAY_S if source == "imported" else 6 * HOUR_S  # a file's may be in whole units
