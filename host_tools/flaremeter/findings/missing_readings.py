"""Inputs that gave no reading, meters that gave no flow, and lines that the records lack."""

from collections.abc import Iterator

import numpy as np

from flarefw.formats.records import MAINTENANCE
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import PROOFS, Sightings, lasting, resting_on, void_remedy
from flaremeter.site import Line
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.records import LineRecords, Part

FAULTY = Kind(
    "input_fault",
    "An input gave no good reading",
    "{subject} gave no good reading, in records spanning {length}.",
    "Check the instrument and its wiring. Import a spare instrument's readings if there are any, "
    "but no estimates.",
)
MAINTAINED = Kind(
    "maintenance",
    "An input was under maintenance",
    "{subject} was under maintenance or faulty, in records spanning {length}.",
    "File the work order or the loop check with the report.",
)
UNMEASURED = Kind(
    "line_unmeasured",
    "A line has no records",
    "The records have nothing for {subject} for {length}, so {outcome}.",
    "Import this line's records, if there are any.",
)
NO_FLOW = Kind(
    "burning_without_flow",
    "A line burnt while its meter gave no flow",
    "{subject} gave no flow while its line was operating, for {length}. That gas is unknown, and "
    "earns nothing.",
    "Check the flow meter and its wiring. Once its readings are void, another logger's flow can be "
    "imported in their place.",
)

_MEASURING_FAULTS = sum(bit for role, bit in FAULT.items() if role not in PROOFS)
_NO_FLOW_S = 1800  # a chamber stays hot for a while, and a pilot burns before the gas comes


def faulty_inputs(evidence: Evidence) -> Iterator[Finding]:
    faults = Sightings[tuple[Kind, str, str]]()  # by kind, input and role
    for part, line, columns in evidence.records.each_line():
        if columns.flags.any():
            _add_faults(part, line, columns, faults)
    for (kind, name, role), episodes in faults:
        methane_of = None
        if role in PROOFS:
            kind = kind.saying(kind.sentence + " {amount:,.1f} Nm3 of methane is not proved burnt.")
            lines = resting_on(name, evidence.lines, evidence.site).lines
            methane_of = lines[0] if lines else ""
        elif role == "flow":
            kind = kind.saying(
                kind.sentence + " The gas of that time is unknown, and earns nothing."
            )
        elif any(episode.amount for episode in episodes):
            outcome = " {amount:,.1f} m3 of gas is unmeasured, and earns nothing."
            kind = kind.saying(kind.sentence + outcome)
        yield Finding(kind, episodes, name, methane_of=methane_of)


def _add_faults(
    part: Part, line: Line, columns: LineRecords, faults: Sightings[tuple[Kind, str, str]]
) -> None:
    # A fault that a file made good has a finding of its own.
    made_good = np.where(columns.unmeasured_s < 1e-3, columns.supplied, 0)
    flags = columns.flags & ~made_good
    maintained = flags & MAINTENANCE > 0
    for role, bit in FAULT.items():
        faulty = flags & bit > 0
        if not faulty.any():
            continue
        wired = line.inputs.get(role)
        name = wired.name if wired else f"The {role} input of {line.name}"
        lost_ml = columns.unburnt_ml if role in PROOFS else columns.unmeasured_ml
        if line.is_total and any(wired in other.inputs.values() for other in part.plant.burners):
            lost_ml = np.zeros(len(lost_ml))  # the other lines count the same gas
        faults.add((FAULTY, name, role), part.records, faulty & ~maintained, lost_ml)
        faults.add((MAINTAINED, name, role), part.records, faulty & maintained, lost_ml)


def unmeasured_lines(evidence: Evidence) -> Iterator[Finding]:
    lines_today, lacking = evidence.site.lines, Sightings[str]()
    for part in evidence.records.parts:
        plant = part.plant
        if plant.other_site is None:
            for name in lines_today.keys() - plant.lines.keys() - plant.not_yet_built:
                lacking.add_all(name, part.records)
        for name in plant.lines:
            columns = part.records.lines[name]
            no_fault = columns.flags & _MEASURING_FAULTS == 0
            lacking.add(
                name, part.records, (columns.unmeasured_s >= part.records.seconds) & no_fault
            )
    for name, episodes in sorted(lacking):
        is_total = name in lines_today and lines_today[name].is_total
        outcome = "no line is compared with it" if is_total else "its gas is taken as none"
        yield Finding(UNMEASURED, episodes, name, {"outcome": outcome})


def burning_without_flow(evidence: Evidence) -> Iterator[Finding]:
    """A line that operated for half an hour or more while its flow meter read no gas at all."""
    silent = Sightings[str]()
    for part, line, columns in evidence.records.each_line():
        if line.has_run_signal and not line.is_total and not columns.gas_ml.all():
            no_gas = part.added_up(part.plant.on_meter(line), "gas_ml") <= 0
            operating = (columns.operating_s > 0) & (columns.unmeasured_s == 0)
            silent.add(line.inputs["flow"].name, part.records, no_gas & operating)
    for name, episodes in silent:
        if long := lasting(episodes, _NO_FLOW_S):
            reason = f"{name} gave no flow while its line was operating"
            yield Finding(NO_FLOW, long, name, remedy=void_remedy(evidence.site, name, reason))
