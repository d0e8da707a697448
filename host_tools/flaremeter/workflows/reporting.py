"""The `report` function."""

import contextlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.issued import record_issue
from flaremeter.claim.pipeline import work_out
from flaremeter.core.period import DayLike, Period
from flaremeter.core.words import tonnes
from flaremeter.errors import InDoubtError, InputError
from flaremeter.project import Project, load_project
from flaremeter.reports.summary import Json, summarise
from flaremeter.reports.writing import write_pack, write_report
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
        result = work_out(sites, archives, period, read_yearly_forecast(named))
        summary: Json = summarise(result) | {"issue": None, "pack": []}
        if issue and not result.obstacles:
            summary["issue"] = {"tco2e": record_issue(archives, period, result.claim)}
        files = [] if out is None else write_report(Path(out), result, summary, named)
        if out is not None and summary["issue"]:  # where a later report will not replace it
            kept = f"issued-{summary['from']}-{summary['evidence']['ledger']['entries']}"
            files += write_pack(Path(out) / kept, result, dict(summary), named, archive_copies=True)
    if issue and result.obstacles:
        codes = ", ".join(dict.fromkeys(each.finding.code for each in result.obstacles))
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


def read_yearly_forecast(path: Path | None, table: Path | None = None) -> dict[int, float] | None:
    if path is None:
        return None
    from flaremeter.planning.forecast import read_forecast  # slow to load

    return read_forecast(path, table)
