"""The `compliance_statement` function."""

import os
from dataclasses import replace
from pathlib import Path

from flarefw import VERSION
from flaremeter.archive.hash_chains import Archive
from flaremeter.compliance import aaaa, hh
from flaremeter.compliance.operation import Operation
from flaremeter.compliance.record_findings import findings_in_records
from flaremeter.compliance.statement import Json, Section, Statement, times
from flaremeter.core.finding import Finding
from flaremeter.core.period import DayLike, Period
from flaremeter.core.words import when
from flaremeter.errors import InputError
from flaremeter.project import load_project
from flaremeter.site import SiteLike
from flaremeter.timeline.controller_timeline import read_timelines

_RULES = {"hh": hh, "aaaa": aaaa}
_LIMITS = (
    "This is not a filing, and it has not been checked against a real site's filing.",
    "A reading counts as good unless its loop was faulty, an adjustment voids it, or one of a "
    "report's checks of readings questions it. Overdue calibrations are not looked for here.",
)


def compliance_statement(
    site: SiteLike,
    archive: str | os.PathLike[str],
    first_day: DayLike,
    last_day: DayLike,
    rule: str,
    out: str | os.PathLike[str] | None = None,
) -> Statement:
    """Answer a US rule, "hh" or "aaaa", for the site's local days, both included.

    With `out`, the statement's files are written into that folder. Raises InputError, or
    EvidenceError if the archive has been altered.
    """
    if rule not in _RULES:
        raise InputError(f"there is no rule {rule!r}; choose from {', '.join(_RULES)}")
    site, rule_set = load_project(site), _RULES[rule]
    period = Period.parse(first_day, last_day, site.utc_offset_s)
    if len(period) > 366:
        raise InputError("a statement covers a year at most; make one for each year")
    with Archive(archive) as opened:
        (timeline,) = read_timelines([site], [opened], [period.widened(rule_set.MARGIN_DAYS)])
        operation = Operation(timeline, period, rule_set.MARGIN_DAYS)
        evidence = {"entries": len(opened.entries), "sha256": opened.hash.hex()}
    if not operation.devices:
        raise InputError(
            f"{archive} has no record of a flare, engine or boiler from {period.first_day} to "
            f"{period.last_day}; check the dates, or pull or import that time"
        )
    made: Statement = rule_set.statement(operation)
    questioned = [
        each.as_open_point()
        for each in operation.questioned
        if any(each.bears_on(one.line, rule_set.roles_used(one)) for one in operation.devices)
    ]
    findings = [*findings_in_records(operation), *questioned, *made.findings]
    adjustments = _adjustments(operation)
    summary = {
        "format": 1,
        "flaremeter": VERSION,
        "rule": rule,
        "title": rule_set.TITLE,
        "site": site.name,
        "from": str(period.first_day),
        "to": str(period.last_day),
        "time_zone": str(site.timezone),
        **made.summary,
        "open_points": [_open_point(each, operation, each in questioned) for each in findings],
        "findings": [_as_json(finding, operation) for finding in findings],
        "limits": [*_LIMITS, *rule_set.LEFT_OUT],
        "adjustments": adjustments,
        "ledger": evidence,
    }
    sections = made.sections + _adjustment_sections(adjustments)
    made = replace(made, summary=summary, sections=sections, findings=findings)
    if out is None:
        return made
    from flaremeter.compliance.files import write_files  # slow to load

    return replace(made, files=write_files(Path(out), made, operation))


def _open_point(finding: Finding, operation: Operation, with_time: bool) -> str:
    text = f"{finding.message} {finding.action}".strip()
    if with_time:
        return f"{when(operation.when((finding.start_s, finding.end_s)))}: {text}"
    return text


def _as_json(finding: Finding, operation: Operation) -> Json:
    return {
        "code": finding.code,
        "subject": finding.subject,
        **operation.when((finding.start_s, finding.end_s)),
        "seconds": finding.times.seconds,
        "message": finding.message,
        "action": finding.action,
    }


def _adjustments(operation: Operation) -> list[Json]:
    """Those that touch the period, or that move records into it."""
    period, entries = operation.period, []
    for adjustment in operation.site.adjustments:
        start_s, end_s, shift_s = adjustment.start_s, adjustment.end_s, adjustment.shift_s
        if period.touches(start_s, end_s) or period.touches(start_s + shift_s, end_s + shift_s):
            entry = {
                **operation.when((start_s, end_s)),
                "kind": adjustment.kind,
                "input": adjustment.input,
                "scale": adjustment.scale or None,
                "reason": adjustment.reason,
            }
            entries.append(entry)
    return entries


def _adjustment_sections(entries: list[Json]) -> list[Section]:
    columns = {"From": None, "To": None, "Kind": None, "Input": None, "Scale": 4, "Reason": None}
    rows = [
        [*times(entry), entry["kind"], entry["input"], entry["scale"], entry["reason"]]
        for entry in entries
    ]
    note = "From the site file. Every figure above is after them."
    return [Section("Adjustments", "", note, columns, rows)] if rows else []
