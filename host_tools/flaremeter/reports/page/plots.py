"""The page's plots, as coordinates for its template's SVG."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from flaremeter.core.arrays import Floats
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.crediting.bins import Series, ratio
from flaremeter.crediting.days import CONTROLLER_K
from flaremeter.findings.audit import Audit
from flaremeter.reports.page.drawing import WIDTH, Plot, Tick, draw_plot

_MOST_POINTS = 800
_STEPS_H = (1, 2, 24, 48, 96, 168, 336)  # between 2 and 24, a daily cycle would draw a solid band
_MOST_TICKS = 13
_THINNEST = 1.5  # a mark must show, however short its time
_MARKED = {
    "imported": ("imported_data", "supplied_reading"),
    "unburnt": ("unburnt_methane",),
    "fault": ("input_fault", "maintenance"),
    "gap": ("gap",),
}


@dataclass(frozen=True)
class Plots:
    plots: list[Plot]
    times: list[Tick]
    marks: dict[str, list[tuple[float, float]]]  # left and width, by kind
    step: str


def draw(audit: Audit) -> Plots:
    days, reference = audit.result.days, audit.result.reference
    period, width_s = days.period, days.skids[0].width_s
    length_s = len(period) * DAY_S
    steps_s = (width_s, 2 * width_s, *(3600 * hours for hours in _STEPS_H))
    step_s = next(step for step in steps_s if length_s <= step * _MOST_POINTS)
    edges = np.minimum(np.arange(0, length_s + step_s, step_s), length_s) * (WIDTH / length_s)

    def total(series: Iterable[Series]) -> Floats:
        return sum((each.every(step_s) for each in series), np.zeros(len(edges) - 1))

    flow, methane, chamber, limits = {}, {}, {}, set()
    for name, services in days.by_name.items():
        own = [each.books.lines[each.service] for each in services]
        normal_ml, seconds, unmeasured_ml, methane_ml = (
            total(sums.recorded[key] for sums in own)
            for key in ("normal_ml", "seconds", "unmeasured_normal_ml", "methane_ml")
        )
        flow[name] = ratio(normal_ml, seconds, np.nan) * (3600 / 1e6 * reference)
        methane[name] = 100 * ratio(methane_ml, normal_ml - unmeasured_ml, np.nan)
        if wired := [sums for sums in own if "chamber" in sums.line.inputs]:
            means = [sums.means["chamber_ck"] for sums in wired]
            weighted, weight = total(m.weighted for m in means), total(m.weight for m in means)
            chamber[name] = ratio(weighted, weight, np.nan) / 100 - CONTROLLER_K
            line = wired[0].line
            limits |= {c for c in (line.min_chamber_c, line.max_chamber_c) if c is not None}
    order = list(days.by_name)
    plots = [
        draw_plot("Gas flow, Nm³/h", flow, edges, order, [0], []),
        draw_plot("Methane, %", methane, edges, order, [], []),
        draw_plot("Chamber temperature, °C", chamber, edges, order, [0], sorted(limits)),
    ]
    drawn = [plot for plot in plots if plot]
    return Plots(drawn, _times(period), _marks(audit), duration(step_s))


def _times(period: Period) -> list[Tick]:
    days = period.days
    if len(days) <= 3:
        hours = range(0, 24 * len(days), 3 if len(days) == 1 else 6)
        stamps = [(h / 24, f"{h % 24:02}:00" if h % 24 else _day(days[h // 24])) for h in hours]
    elif len(days) <= 92:
        stamps = [(n, _day(day)) for n, day in enumerate(days)]
    elif len(period.by_year) <= 4:
        stamps = [(n, f"{day:%b %Y}") for n, day in enumerate(days) if day.day == 1]
    else:
        stamps = [(n, str(d.year)) for n, d in enumerate(days) if (d.month, d.day) == (1, 1)]
    kept = stamps[:: math.ceil(len(stamps) / _MOST_TICKS)]
    return [Tick(round(WIDTH * at / len(days), 1), label) for at, label in kept]


def _day(day: datetime.date) -> str:
    return f"{day.day} {day:%b}"


def _marks(audit: Audit) -> dict[str, list[tuple[float, float]]]:
    period, cases = audit.result.days.period, audit.cases
    kinds = {
        kind: [span for case in cases if case.finding.code in codes for span in case.finding.spans]
        for kind, codes in _MARKED.items()
    }
    made = [each for books in audit.result.days.skids for each in books.adjustments]
    kinds["adjusted"] = [(each.start_s, each.end_s) for each in made]
    doubts = [doubt for case in cases if (doubt := case.doubt) and case.open_tco2e]
    kinds["doubt"] = [span for doubt in doubts for span in doubt.spans]
    marks = {}
    scale = WIDTH / (period.end_s - period.start_s)
    for kind, spans in kinds.items():
        if spans:
            times_s = np.clip(spans, period.start_s, period.end_s) - period.start_s
            merged = Spans()  # so that thousands of marks stay a small file
            least_s = math.ceil(_THINNEST / scale)
            merged.add(times_s[:, 0], np.maximum(times_s[:, 1], times_s[:, 0] + least_s))
            lefts, widths = merged.start_s * scale, (merged.end_s - merged.start_s) * scale
            marks[kind] = list(zip(lefts.round(1).tolist(), widths.round(1).tolist(), strict=True))
    return marks
