"""The `compliance_statement` function."""

import os
from dataclasses import replace
from pathlib import Path

from flarefw import VERSION
from flaremeter.archive.hash_chains import Archive
from flaremeter.compliance import aaaa, hh
from flaremeter.compliance.operation import Operation
from flaremeter.compliance.statement import Json, Section, Statement, times
from flaremeter.core.period import DayLike, Period
from flaremeter.errors import InputError
from flaremeter.project import load_project
from flaremeter.site import SiteLike
from flaremeter.timeline.controller_timeline import read_timelines

_RULES = {"hh": hh, "aaaa": aaaa}
_LIMITS = (
    "This is not a filing, and it has not been checked against a real site's filing.",
    "A reading counts as good unless its loop was faulty or an adjustment voids it. A sensor that "
    "is stuck, or overdue for calibration, is not looked for here.",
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
    adjustments: list[Json] = [
        {"from": period.stamp(a.start_s), "to": period.stamp(a.end_s), "kind": a.kind}
        | {"input": a.input, "scale": a.scale or None, "reason": a.reason}
        for a in site.adjustments
        if any(period.touches(a.start_s + by_s, a.end_s + by_s) for by_s in (0, a.shift_s))
    ]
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
        "open_points": [*operation.open_points(), *made.summary["open_points"]],
        "limits": [*_LIMITS, *rule_set.LEFT_OUT],
        "adjustments": adjustments,
        "ledger": evidence,
    }
    made = replace(made, summary=summary, sections=made.sections + _adjustments(adjustments))
    if out is None:
        return made
    from flaremeter.compliance.files import write_files  # slow to load

    return replace(made, files=write_files(Path(out), made, operation))


def _adjustments(entries: list[Json]) -> list[Section]:
    columns = dict.fromkeys(("From", "To", "Kind", "Input")) | {"Scale": 4, "Reason": None}
    rows = [[*times(each), *list(each.values())[2:]] for each in entries]
    note = "From the site file. Every figure above is after them."
    return [Section("Adjustments", "", note, columns, rows)] if rows else []
