"""Methane that went to a line which was not operating."""

from collections.abc import Iterator

from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import Sightings

UNBURNT = Kind(
    "unburnt_methane",
    "Methane went to a line that was not burning",
    "{subject} was sent {amount:,.1f} Nm3 of methane with no proof that it burnt, in "
    "records spanning {length}.",
    "Check the flame, the chamber's limits and the shut-off valve.",
)

_MATERIAL_NM3 = 0.01


def unburnt_methane(evidence: Evidence) -> Iterator[Finding]:
    unburnt = Sightings[str]()
    for part, line, columns in evidence.records.each_line():
        if not line.is_total:
            unburnt.add(line.name, part.records, columns.unburnt_ml > 0, columns.unburnt_ml)
    for name, episodes in unburnt:
        if material := [episode for episode in episodes if episode.amount >= _MATERIAL_NM3]:
            yield Finding(UNBURNT, material, name, methane_of=name)
