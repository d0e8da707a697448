"""What rests on an input, and the findings and remedies that many checks make of that."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from flaremeter.core.arrays import Bools, Column, runs
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.episodes import Episode, episodes_of, joined
from flaremeter.core.finding import Doubt, Finding, MissedPower, Remedy
from flaremeter.core.gas import ML_PER_M3
from flaremeter.core.kind import Kind
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.findings.evidence import Evidence
from flaremeter.project import Project
from flaremeter.site import Line
from flaremeter.timeline.records import Records
from flaremeter.timeline.signals import Signal

Key = TypeVar("Key", bound=Hashable)
PROOFS = ("chamber", "running", "valve")  # these say whether gas was burnt, not how much


class Sightings(Generic[Key]):
    """Gathers the rows in which a check sees its trouble, under keys such as an input's name."""

    def __init__(self) -> None:
        self._episodes: dict[Key, list[Episode]] = defaultdict(list)

    def add(
        self, key: Key, records: Records, rows: Bools, amounts_ml: Column | None = None
    ) -> None:
        """With `amounts_ml`, each episode's amount is their sum in m3."""
        if rows.any():
            amounts = None if amounts_ml is None else amounts_ml / ML_PER_M3
            self._episodes[key] += records.episodes(rows, amounts)

    def add_all(self, key: Key, records: Records, amounts_ml: Column | None = None) -> None:
        self.add(key, records, np.ones(len(records), bool), amounts_ml)

    def __iter__(self) -> Iterator[tuple[Key, list[Episode]]]:
        for key, episodes in self._episodes.items():
            yield key, joined(episodes)


def lasting(episodes: list[Episode], least_s: float) -> list[Episode]:
    return [episode for episode in episodes if episode.length_s >= least_s]


def runs_of_days(period: Period, marked: Bools, amounts: Column) -> list[Episode]:
    """Both columns have a figure for each day."""
    return [Episode(*period.bounds_s(run), float(amounts[run].sum())) for run in runs(marked)]


def resting_on(name: str, lines: Sequence[Line], site: Project, missed_share: float = 0.5) -> Doubt:
    """All that an input's reading bears on. An import meter may have missed that share."""
    meters = {meter.name: role for role, meter in site.electricity.items()}
    if meters.get(name) == "imported":
        return Doubt(lines=(), missed_power=MissedPower(share_of_imports=missed_share))

    def reads(line: Line, roles: Sequence[str]) -> bool:
        return any(role in line.inputs and line.inputs[role].name == name for role in roles)

    # A flare that may be out spoils the gas of every flare on its meter.
    spoilt_meters = {line.meter for line in lines if reads(line, PROOFS)}
    resting = [
        line for line in lines if reads(line, list(line.inputs)) or line.meter in spoilt_meters
    ]
    return Doubt(
        lines=tuple(dict.fromkeys(line.name for line in resting)),
        total_meter=any(line.is_total for line in resting),
        exports=meters.get(name) == "exported",
    )


def input_keys(site: Project, name: str) -> dict[str, Any]:
    """How an adjustment names this input."""
    if name in site.inputs:
        return {"input": name}
    return {"input": name, "retired": True}


def void_remedy(site: Project, name: str, reason: str, least_scale: float | None = None) -> Remedy:
    """Offers to void the input in each of a finding's episodes."""
    keys = input_keys(site, name) | {"void": True, "reason": reason}
    return Remedy(keys=keys, inputs=(name,), least_scale=least_scale)


def is_sampled(records: Records, signal: Signal) -> Bools:
    """A sample of methane stands until the next, and has a finding of its own."""
    sampled = np.zeros(len(records), bool)
    if signal.role == "methane":
        for columns in records.lines.values():
            sampled |= columns.sampled
    return sampled


def with_neighbours(records: Records, rows: Bools) -> Spans:
    """The time of these rows, and of the record on each side.

    A trouble seldom starts with a record, and a mean hides a part. A file's row of over an hour is
    taken to hold all of its own trouble.
    """
    margin_s = records.record_s[rows].astype(np.int64)
    is_imported = records.is_from("imported")[rows]
    margin_s[is_imported] = np.minimum(margin_s[is_imported], HOUR_S)
    return Spans.of_rows(records.start_s[rows] - margin_s, records.end_s[rows] + margin_s)


def misreading(
    kind: Kind,
    evidence: Evidence,
    shown: Spans,
    wide: Spans,
    doubt: Doubt,
    remedy: Remedy,
    **facts: Any,
) -> Iterator[Finding]:
    """A finding about the remedy's input, if any of its time is in the year.

    `shown` is the records that show the trouble, and `wide` takes in their margins.
    """
    if times := wide.between(*evidence.records.period.span):
        remedy = replace(remedy, core=shown & times.widened(DAY_S))
        yield Finding(kind, episodes_of(times), remedy.inputs[0], facts, doubt=doubt, remedy=remedy)
