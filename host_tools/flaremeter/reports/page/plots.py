"""The page's plots, as coordinates for its template's SVG."""

import datetime
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from flaremeter.claim.result import Result
from flaremeter.core.arrays import Floats, ratio
from flaremeter.core.bins import Bins, cut
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.gas import celsius_of
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.project.answers import Adjustment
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


def draw(result: Result) -> Plots:
    daily, period = result.daily, result.period
    length_s = len(period) * DAY_S
    steps_s = (60, 120, 180, 360, 300, 600, 900, 1800, *(3600 * hours for hours in _STEPS_H))
    step_s = next(step for step in steps_s if length_s <= step * _MOST_POINTS)
    edges = np.minimum(np.arange(0, length_s + step_s, step_s), length_s) * (WIDTH / length_s)
    bins = Bins(period.start_s, step_s, len(edges) - 1)

    names = {line.service[:2]: line.name for line in daily.lines.values()}
    sums: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(bins.size))
    for tables in result.records():
        for controller, table in enumerate(tables):
            for part, line, columns in table.each_line():
                records, name = part.records, names[controller, line.name]
                pieces = cut(records.start_s, records.end_s, bins)
                sums[name, "seconds"] += pieces.sums(records.seconds)
                sums[name, "normal"] += pieces.sums(columns.normal_ml)
                sums[name, "unmeasured"] += pieces.sums(columns.unmeasured_normal_ml)
                sums[name, "methane"] += pieces.sums(columns.methane_ml)
                sums[name, "chamber"] += pieces.sums(columns.chamber_ck * records.seconds)
                sums[name, "chamber_s"] += pieces.sums((columns.chamber_ck > 0) * records.seconds)

    flow, methane, chamber, limits = {}, {}, {}, set()
    for name, services in daily.services.items():
        normal_ml = sums[name, "normal"]
        flow[name] = ratio(normal_ml, sums[name, "seconds"], np.nan) * 3600 / 1e6 * daily.reference
        methane[name] = 100 * ratio(
            sums[name, "methane"], normal_ml - sums[name, "unmeasured"], np.nan
        )
        if wired := [each.line for each in services if "chamber" in each.line.inputs]:
            chamber[name] = celsius_of(
                ratio(sums[name, "chamber"], sums[name, "chamber_s"], np.nan)
            )
            limits |= {c for c in (wired[0].min_chamber_c, wired[0].max_chamber_c) if c is not None}
    order = list(daily.services)
    plots = [
        draw_plot("Gas flow, Nm³/h", flow, edges, order, [0], []),
        draw_plot("Methane, %", methane, edges, order, [], []),
        draw_plot("Chamber temperature, °C", chamber, edges, order, [0], sorted(limits)),
    ]
    drawn = [plot for plot in plots if plot]
    return Plots(drawn, _times(period), _marks(result), duration(step_s))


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


def _marks(result: Result) -> dict[str, list[tuple[float, float]]]:
    period, reviews = result.period, result.reviews
    kinds = {
        kind: [
            span for each in reviews if each.finding.code in codes for span in each.finding.times
        ]
        for kind, codes in _MARKED.items()
    }
    causes = [correction.cause for correction in result.daily.corrections]
    kinds["adjusted"] = [(a.start_s, a.end_s) for a in causes if isinstance(a, Adjustment)]
    questions = [review.question(review.open) for review in reviews if review.in_doubt_tco2e]
    kinds["doubt"] = [span for question in questions if question for span in question.times]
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
