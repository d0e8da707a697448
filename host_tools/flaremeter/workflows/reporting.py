"""The `report` function."""

import contextlib
import os
from pathlib import Path
from typing import Any

from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.pipeline import work_out
from flaremeter.core.period import DayLike, Period
from flaremeter.errors import InputError
from flaremeter.project import Project, load_project
from flaremeter.reports.summary import Json, summarise
from flaremeter.reports.writing import write_report
from flaremeter.site import SiteLike
from flaremeter.workflows.issuing import Issuing
from flaremeter.workflows.report_made import Report as Report

PathLike = str | os.PathLike[str]


def report(
    site: SiteLike | list[SiteLike],
    archive: PathLike | list[PathLike],
    first_day: DayLike,
    last_day: DayLike,
    out: PathLike | None = None,
    *,
    forecast: PathLike | None = None,
    issue: bool = False,
    proved_only: bool = False,
) -> Report:
    """Work out the emission reductions of the site's local days, both included.

    A site with several controllers gives a list of site files, and one of their archives.
    With `out`, the report's files are written into that folder. `forecast` takes the place of
    the site file's. `issue` records the claim in the archive, and writes its pack into `out`, or
    else beside the archive. It raises InDoubtError if a tonne or more of the claim is in doubt,
    unless `proved_only` says to claim the rest.
    Raises InputError, or EvidenceError if an archive has been altered.
    """
    sites, paths = [*map(load_project, as_list(site))], [*map(Path, as_list(archive))]
    if not 0 < len(sites) == len(paths) == len({path.resolve() for path in paths}):
        raise InputError("give each site file an archive of its own, in the same order")
    period = Period.parse(first_day, last_day, sites[0].utc_offset_s)
    if proved_only and not issue:
        raise InputError("--proved-only goes with --issue")
    named = Path(forecast) if forecast else _named_forecast(sites)
    yearly_forecast_tco2e = read_yearly_forecast(named)
    folder = None if out is None else Path(out)
    with contextlib.ExitStack() as stack:
        archives = [stack.enter_context(Archive(path)) for path in paths]
        if issue:
            issuing = Issuing(sites, archives, period, folder, named, yearly_forecast_tco2e)
            return issuing.run(proved_only)
        result = work_out(sites, archives, period, yearly_forecast_tco2e)
        summary: Json = summarise(result) | {"issue": None, "pack": []}
        return Report(summary, write_report(folder, result, summary, named) if folder else [])


def as_list(given: object) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _named_forecast(sites: list[Project]) -> Path | None:
    return next(filter(None, [site.crediting.forecast for site in sites]), None)


def read_yearly_forecast(path: Path | None, table: Path | None = None) -> dict[int, float] | None:
    if path is None:
        return None
    from flaremeter.planning.forecast import read_forecast  # slow to load

    return read_forecast(path, table)
