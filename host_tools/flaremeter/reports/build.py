"""The `report` function."""

import contextlib
import json
import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from flaremeter.archive.hash_chains import Archive
from flaremeter.core.period import DayLike, Period
from flaremeter.crediting.bookkeeping import Skid
from flaremeter.crediting.issued import record_issue
from flaremeter.errors import InDoubtError, InputError
from flaremeter.findings.audit import Audit, audit
from flaremeter.project import Project, load_project
from flaremeter.reports.daily import write_daily
from flaremeter.reports.output import Writer, write_all
from flaremeter.reports.pack import OUTPUTS, pack
from flaremeter.reports.summary import Json, summarise
from flaremeter.reports.wording import tonnes
from flaremeter.site import SiteLike

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Report:
    summary: Json  # as in summary.json
    files: list[Path] = field(default_factory=list)


def report(
    site: SiteLike | list[SiteLike],
    archive: PathLike | list[PathLike],
    first_day: DayLike,
    last_day: DayLike,
    out: PathLike | None = None,
    *,
    forecast: PathLike | None = None,
    issue: bool = False,
) -> Report:
    """Work out the emission reductions of the site's local days, both included.

    A site with several controllers gives a list of site files, and one of their archives.
    With `out`, the report's files are written into that folder. `forecast` takes the place of
    the site file's. `issue` records the claim in the archive, or raises InDoubtError.
    Raises InputError, or EvidenceError if an archive has been altered.
    """
    sites, paths = [*map(load_project, as_list(site))], [*map(Path, as_list(archive))]
    if not 0 < len(sites) == len(paths) == len({path.resolve() for path in paths}):
        raise InputError("give each site file an archive of its own, in the same order")
    period = Period.parse(first_day, last_day, sites[0].utc_offset_s)
    named = Path(forecast) if forecast else _named_forecast(sites)
    with contextlib.ExitStack() as stack:
        archives = [stack.enter_context(Archive(path)) for path in paths]
        for opened in archives if issue else ():
            stack.enter_context(opened.writing())  # so the claim is recorded only with its files
        audited = work_out(sites, archives, period, named)
        summary: Json = summarise(audited) | {"issue": None, "pack": []}
        if issue and not audited.obstacles:
            summary["issue"] = {"tco2e": record_issue(archives, period, audited.claim)}
        files = [] if out is None else write_report(Path(out), audited, summary, named)
    if issue and audited.obstacles:
        codes = ", ".join(dict.fromkeys(case.finding.code for case in audited.obstacles))
        doubt = summary["in_doubt_tco2e"]
        amount = f"{tonnes(doubt)} tCO2e are in doubt" if doubt else "an earlier claim is open"
        raise InDoubtError(
            f"nothing was issued, as {amount}. Answer {codes}", Report(summary, files)
        )
    return Report(summary, files)


def as_list(given: object) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _named_forecast(sites: list[Project]) -> Path | None:
    return next(filter(None, [site.crediting.forecast for site in sites]), None)


def work_out(
    sites: list[Project], archives: list[Archive], period: Period, forecast: Path | None
) -> Audit:
    """Each year's forecast counts in proportion to its days in the period."""
    expected = None
    if forecast is not None:
        from flaremeter.planning.forecast import read_forecast

        yearly = read_forecast(forecast)
        expected = {
            year: yearly[year] * float(period.years[days].sum())
            for year, days in period.by_year.items()
            if year in yearly
        }
    return audit(list(map(Skid, sites, archives)), period, expected)


def write_report(folder: Path, audited: Audit, summary: Json, forecast: Path | None) -> list[Path]:
    # A script that wants only the summary need not wait for these to load.
    from flaremeter.reports.page import write_page
    from flaremeter.reports.workbook import write_workbook

    packed = pack(folder, [books.site for books in audited.result.days.skids], forecast)
    summary["pack"] = [each.listed() for each in packed]
    text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    outputs: list[Writer] = [
        lambda path: path.write_bytes(text.encode()),
        lambda path: write_daily(path, audited),
        lambda path: write_workbook(path, audited, summary),
        lambda path: write_page(path, audited, summary),
    ]
    copies: dict[str, Writer] = {
        each.name: partial(Path.write_bytes, data=each.data) for each in packed if each.copied
    }
    if summary["issue"]:  # where a later report into this folder will not replace it
        kept = f"issued-{summary['from']}-{summary['evidence']['ledger']['entries']}"
        copies[f"{kept}/{OUTPUTS[0]}"] = outputs[0]
        copies |= {f"{kept}/{e.name}": partial(Path.write_bytes, data=e.data) for e in packed}
    return write_all(folder, dict(zip(OUTPUTS, outputs, strict=True)) | copies)
