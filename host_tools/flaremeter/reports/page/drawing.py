"""A chart in the two forms that a page holds: a still drawing, and data for charts.js.

The drawing is what paper and a browser without scripts show. Its places are percentages.
"""

import datetime
import math
from typing import Any, NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats, runs
from flaremeter.core.clock_units import DAY_S, HOUR_S, MINUTE_S
from flaremeter.core.spans import Spans
from flaremeter.reports.page.charts import STEPS_S, Chart, Panel, Trace, round_step_s

HEIGHT = 200  # of a panel, in the units of its outlines
_MOST_COLUMNS = 500
_MOST_TIME_TICKS = 7
_TICK_STEPS_S = (
    *(minutes * MINUTE_S for minutes in (10, 15, 30)),
    *(hours * HOUR_S for hours in (1, 2, 3, 6, 12)),
    *(days * DAY_S for days in (1, 2, 3, 7, 14)),
)
_TICK_STEPS_MONTHS = (1, 2, 3, 6, 12, 24, 60)
_THINNEST_MARK = 1 / 400  # of the chart's width: a mark must show, however short its time


class Tick(NamedTuple):
    at_percent: float  # from the left, or from the top
    label: str


class StillPanel(NamedTuple):
    width: float  # in the units of its outlines
    outlines: list[str]  # an SVG path around each trace's lows and highs
    ticks: list[Tick]
    limits_percent: list[float]  # from the top


def draw_panel(panel: Panel, chart: Chart) -> StillPanel:
    levels = _levels(panel)
    bottom, top = levels[0], levels[-1]
    _, step_s, step_count = chart.steps
    steps_in_column = round_step_s(step_s * step_count / _MOST_COLUMNS, step_s) // step_s
    firsts = np.arange(0, chart.steps.size, steps_in_column)

    def depth(value: Any) -> Any:
        """As a share of the panel's height, from its top."""
        return (top - value) / (top - bottom)

    outlines = []
    for trace in panel.traces.values():
        highs, lows = np.fmax.reduceat(trace.highs, firsts), np.fmin.reduceat(trace.lows, firsts)
        outlines.append(_outline(HEIGHT * depth(highs), HEIGHT * depth(lows)))
    return StillPanel(
        chart.steps.size / steps_in_column,
        outlines,
        [Tick(round(100 * depth(level), 1), f"{level:,.7g}") for level in levels],
        [round(100 * depth(limit), 1) for limit in sorted(panel.limits)],
    )


def _levels(panel: Panel) -> list[float]:
    """Round values for the axis, from the lowest to the highest."""
    shown = [*panel.limits, 0] if panel.quantity.from_zero else [*panel.limits]
    for trace in panel.traces.values():
        shown += [float(np.nanmin(trace.lows)), float(np.nanmax(trace.highs))]
    low, high = min(shown), max(shown)
    if high - low < 2:  # else rounding would look like a signal
        low, high = max(low - 1, min(low, 0)), high + 1
    decade = 10 ** math.floor(math.log10((high - low) / 3))
    step = next(n * decade for n in (1, 2, 5, 10) if (high - low) / (n * decade) <= 3)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _outline(tops: Floats, bottoms: Floats) -> str:
    """For each run of columns that have readings: along the tops, and back along the bottoms."""
    parts = []
    for run in runs(~np.isnan(tops)):
        parts.append(f"M{run.start},{tops[run.start]:.0f}")
        parts += [f"V{top:.0f}h1" for top in tops[run].tolist()]
        parts += [f"V{bottom:.0f}h-1" for bottom in reversed(bottoms[run].tolist())]
        parts.append("z")
    return "".join(parts)


def time_ticks(chart: Chart) -> list[Tick]:
    start_s, end_s = (time_s + chart.utc_offset_s for time_s in chart.span)
    length_s = end_s - start_s
    fitting = [step_s for step_s in _TICK_STEPS_S if length_s <= step_s * _MOST_TIME_TICKS]
    if fitting:
        labels = _clock_labels(start_s, end_s, fitting[0])
    else:
        labels = _month_labels(start_s, end_s)
    return [
        Tick(round(100 * (time_s - start_s) / length_s, 2), label)
        for time_s, label in labels.items()
    ]


def _clock_labels(start_s: int, end_s: int, step_s: int) -> dict[int, str]:
    labels = {}
    for time_s in range(start_s + -start_s % min(step_s, DAY_S), end_s, step_s):
        time = datetime.datetime.fromtimestamp(time_s, datetime.UTC)
        labels[time_s] = f"{time:%H:%M}" if time_s % DAY_S else f"{time.day} {time:%b}"
    return labels


def _month_labels(start_s: int, end_s: int) -> dict[int, str]:
    months = (end_s - start_s) / (31 * DAY_S)
    step = next(step for step in _TICK_STEPS_MONTHS if months <= step * _MOST_TIME_TICKS)
    labels = {}
    for time_s in range(start_s + -start_s % DAY_S, end_s, DAY_S):
        day = datetime.datetime.fromtimestamp(time_s, datetime.UTC)
        if day.day == 1 and (day.year * 12 + day.month - 1) % step == 0:
            labels[time_s] = f"{day:%b %Y}"
    return labels


def draw_marks(chart: Chart) -> dict[str, str]:
    """By kind, an SVG path in a box of 100 by 1."""
    start_s, end_s = chart.span
    percent_per_s = 100 / (end_s - start_s)
    least_s = math.ceil(_THINNEST_MARK * (end_s - start_s))
    paths = {}
    for kind, times in chart.marks.items():
        # Marks that then touch are joined, so that thousands of them stay a small file.
        widened = Spans.of_rows(times.start_s, np.maximum(times.end_s, times.start_s + least_s))
        paths[kind] = "".join(
            f"M{(first_s - start_s) * percent_per_s:.2f},0v1"
            f"h{(last_s - first_s) * percent_per_s:.2f}v-1z"
            for first_s, last_s in widened
        )
    return paths


def chart_data(chart: Chart) -> dict[str, Any]:
    """Its times are seconds by the site's clock, so the reader's own zone never shifts them."""
    return {
        "start_s": chart.steps.start_s + chart.utc_offset_s,
        "step_s": chart.steps.width_s,
        "step_count": chart.steps.size,
        "column_widths_s": [each for each in STEPS_S if each % chart.steps.width_s == 0],
        "marks": {
            kind: list(times.shifted(chart.utc_offset_s)) for kind, times in chart.marks.items()
        },
        "panels": [
            {
                **panel.quantity._asdict(),
                "limits": sorted(panel.limits),
                "traces": [
                    _trace_data(each, panel.quantity.digits) for each in panel.traces.values()
                ],
            }
            for panel in chart.panels
        ],
    }


def _trace_data(trace: Trace, digits: int) -> dict[str, Any]:
    """Values are whole numbers of their last digit. Highs that equal the lows are left out."""

    def whole(values: Floats) -> list[int | None]:
        scaled = values * 10**digits
        return [None if math.isnan(value) else round(value) for value in scaled.tolist()]

    lows, highs = whole(trace.lows), whole(trace.highs)
    return {"name": trace.name, "lows": lows, "highs": None if highs == lows else highs}
