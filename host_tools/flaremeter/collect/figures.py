"""What the page shows from an archive. That reads all of it, so no request ever waits for this."""

import datetime
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flaremeter.archive.events import Event, read_events
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.intervals import Intervals
from flaremeter.archive.timeline import Timeline
from flaremeter.core.arrays import Floats
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.period import Period
from flaremeter.project import Project
from flaremeter.reports.page.drawing import WIDTH, Plot, draw_plot
from flaremeter.workflows.reporting import report

_DAYS = 7
_STEP_S = 1800
_STEPS = _DAYS * DAY_S // _STEP_S
_MOST_EVENTS = 20
_ZERO_C_K = 273.15


@dataclass(frozen=True)
class Figures:
    days: list[datetime.date]  # the week's; the month is the last one's
    reductions_tco2e: float
    in_doubt_tco2e: float
    findings: int
    plots: list[Plot]
    events: list[Event]  # newest first


def work_out(site: Project, archive: Path, today: datetime.date) -> Figures:
    summary = report(site, archive, today.replace(day=1), today).summary
    week = Period(today - datetime.timedelta(days=_DAYS - 1), today, site.utc_offset_s)
    sums: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(_STEPS))
    with Archive(archive) as opened:
        for batch in Timeline(opened):
            inside = (batch.end_s > week.start_s) & (batch.start_s < week.end_s)
            if inside.any() and not batch.undated:
                _add(sums, batch.take(inside), site, week.start_s)
        events = [event for history in opened.histories for event in read_events(history)]
    metered = sum((sums[name, "seconds"] for name in site.lines), np.zeros(_STEPS)) > 0
    blank_days = int(metered.argmax()) * _STEP_S // DAY_S  # before a young archive's first record
    return Figures(
        week.days[blank_days:],
        summary["emission_reductions_tco2e"],
        summary["in_doubt_tco2e"],
        len(summary["findings"]),
        _plots(sums, site, blank_days * DAY_S // _STEP_S),
        events[: -_MOST_EVENTS - 1 : -1],
    )


def _add(
    sums: dict[tuple[str, str], Floats], batch: Intervals, site: Project, start_s: int
) -> None:
    """Each row is spread evenly over the steps that it touches."""
    firsts = (batch.start_s - start_s) // _STEP_S
    counts = (batch.end_s - 1 - start_s) // _STEP_S - firsts + 1
    rows = np.repeat(np.arange(len(batch)), counts)
    steps = np.arange(len(rows)) - (np.cumsum(counts) - counts - firsts)[rows]
    kept = (steps >= 0) & (steps < _STEPS)
    rows, steps = rows[kept], steps[kept]
    seconds = batch.site["seconds"]
    for name, line in batch.lines.items():
        if known := site.line_once_named(name):
            columns: dict[str, NDArray[Any]] = {
                "seconds": seconds,
                "normal_ml": line["normal_ml"],
                "measured_ml": line["normal_ml"] - line["unmeasured_normal_ml"],
                "methane_ml": line["methane_ml"],
                "unburnt_ml": line["unburnt_ml"],
                "chamber_ck_s": line["chamber_ck"] * seconds,
                "chamber_s": (line["chamber_ck"] > 0) * seconds,
            }
            for what, column in columns.items():
                sums[known.name, what] += np.bincount(steps, (column / counts)[rows], _STEPS)


def _plots(sums: dict[tuple[str, str], Floats], site: Project, first_step: int) -> list[Plot]:
    def means(names: list[str], above: str, below: str, scale: float) -> dict[str, Floats]:
        divisors = {n: np.where(sums[n, below] > 0, sums[n, below], np.nan) for n in names}
        return {n: (scale * sums[n, above] / divisors[n])[first_step:] for n in names}

    lines = list(site.lines)
    uses = [name for name, line in site.lines.items() if line.kind != "total"]
    vented = [name for name in uses if sums[name, "unburnt_ml"].any()]
    hot = [name for name, line in site.lines.items() if "chamber" in line.inputs]
    kelvin = means(hot, "chamber_ck_s", "chamber_s", 0.01)
    limits = sorted({c for name in hot if (c := site.lines[name].min_chamber_c) is not None})
    edges = np.linspace(0, WIDTH, _STEPS - first_step + 1)
    wanted: list[tuple[str, dict[str, Floats], list[float], list[float]]] = [
        ("Gas flow, Nm³/h", means(lines, "normal_ml", "seconds", 3600 / 1e6), [0], []),
        ("Methane, %", means(lines, "methane_ml", "measured_ml", 100), [], []),
        ("Methane not burnt, Nm³/h", means(vented, "unburnt_ml", "seconds", 3600 / 1e6), [0], []),
        ("Chamber temperature, °C", {n: k - _ZERO_C_K for n, k in kelvin.items()}, [0], limits),
    ]
    drawn = (draw_plot(title, columns, edges, lines, *axis) for title, columns, *axis in wanted)
    return [plot for plot in drawn if plot]
