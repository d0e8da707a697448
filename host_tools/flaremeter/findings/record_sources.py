"""Figures that are not from the controller's minutes, and what is questioned in imported files."""

from collections.abc import Iterator
from dataclasses import replace

from flaremeter.core.episodes import joined
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.kind import Kind
from flaremeter.findings.evidence import Evidence, PeriodEvidence
from flaremeter.findings.questioning import Sightings
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.total_meter import TotalMeter

IMPORTED = Kind(
    "imported_data",
    "Figures come from imported files",
    "The figures for {length} were imported from files, not metered by the controller.",
    "Keep the original files, and give them to the verifier.",
    in_reductions=True,
)
OVERWRITTEN = Kind(
    "records_overwritten",
    "Longer records stand in for minutes",
    "A gap in the minute log: for {length}, the finer records were overwritten or damaged before "
    "they were pulled. The {source} records stand in for them.",
    "Pull more often; `status` says how long the logs last.",
    in_reductions=True,
)
SUPPLIED = Kind(
    "supplied_reading",
    "A file gave a reading that the controller lacked",
    "For {length}, a file gave readings of {subject} that the controller lacked.",
    "Give the verifier the file, and the calibration of the instrument behind it.",
    in_reductions=True,
)
SAMPLED = Kind(
    "sampled_methane",
    "Methane is from samples",
    "For {length}, the methane on {subject} is from samples, and not from an analyser.",
    "Show that the monitoring plan allows samples for this time, and say so in a reply.",
    in_reductions=True,
)
TOTAL_LEFT_OUT = Kind(
    "total_left_out",
    "Files lack the total meter",
    "For {length}, files give no total meter's gas, so the lower-of rule cannot be applied.",
    "Import the total meter's readings. If it had not been fitted yet, say so in a reply.",
    in_reductions=True,
)


def coarse_records(evidence: Evidence) -> Iterator[Finding]:
    coarse = Sightings[str]()
    for part in evidence.records.parts:
        if part.origin.source != "minute":
            coarse.add_all(part.origin.source, part.records, part.burnt_ml)
    for source, episodes in coarse:
        if source == "imported":
            yield Finding(IMPORTED, episodes, methane_of="")
        else:
            yield Finding(OVERWRITTEN, episodes, facts={"source": source})


def supplied_readings(evidence: Evidence) -> Iterator[Finding]:
    """After the adjustments, as a file may stand in for a void reading."""
    supplied, sampled = Sightings[str](), Sightings[str]()
    for part, line, columns in evidence.adjusted.each_line():
        supplied.add(line.name, part.records, columns.supplied > 0, columns.supplied_ml)
        rows = columns.sampled & (columns.supplied_ml > 0)
        sampled.add(line.name, part.records, rows, columns.supplied_ml)
    for name, episodes in supplied:
        yield Finding(SUPPLIED, episodes, name, methane_of=name)
    for name, episodes in sampled:
        is_total = name in evidence.site.lines and evidence.site.lines[name].is_total
        doubt = Doubt(lines=(name,), total_meter=is_total)
        yield Finding(SAMPLED, episodes, name, doubt=doubt, methane_of=name)


def total_meter_left_out(evidence: Evidence) -> Iterator[Finding]:
    """A controller's own records say whether the site had a total meter. Files do not."""
    if not Plant.of_site(evidence.site).total:
        return
    total_meter, episodes = TotalMeter(evidence.site_tables), []
    for part in evidence.records.parts:
        if part.is_imported:
            episodes += part.records.episodes(~total_meter.compared(part, evidence.controller))
    if episodes:
        yield Finding(TOTAL_LEFT_OUT, joined(episodes), doubt=Doubt(rows="imported"))


def findings_in_files(evidence: PeriodEvidence) -> Iterator[Finding]:
    """Those that the imports raised. Their doubt falls only on what rests on a file."""
    for controller, timeline in enumerate(evidence.timelines):
        for found in timeline.import_findings:
            if not (found.action and evidence.period.touches(found.start_s, found.end_s)):
                continue
            doubt = None
            if found.in_doubt:
                concerns_all = not (found.lines or found.electricity)
                lines = None if concerns_all else found.lines
                doubt = Doubt(lines, exports="exported" in found.electricity, rows="files")
            kind = found.kind._replace(in_reductions=found.in_doubt)
            if not found.message.endswith("."):
                kind = kind.saying(kind.sentence + ".")
            subject = ", ".join(found.lines)
            yield replace(found, kind=kind, subject=subject, doubt=doubt, controller=controller)
