"""A chart: readings over a stretch of time, thinned so that no extreme is lost.

Time is cut into even steps, and each step keeps the lowest and the highest of its records. A
flame-out of one minute so shows in a chart of a year, where a mean would hide it.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from flaremeter.core.arrays import Floats
from flaremeter.core.bins import Bins, cut
from flaremeter.core.clock_units import DAY_S, HOUR_S, MINUTE_S
from flaremeter.core.spans import Span, Spans
from flaremeter.reports.page.readings import QUANTITIES, Quantity, Reading
from flaremeter.timeline.records import Records

# None is near a day, as a daily swing would then draw a pattern that is not there.
STEPS_S = (
    *(minutes * MINUTE_S for minutes in (1, 2, 5, 10, 30)),
    *(hours * HOUR_S for hours in (1, 2, 3, 6)),
)


@dataclass(frozen=True)
class Trace:
    name: str
    lows: Floats  # one for each of the chart's steps, and NaN where there is no reading
    highs: Floats


@dataclass
class Panel:
    """The traces that share an axis."""

    quantity: Quantity
    traces: dict[str, Trace] = field(default_factory=dict)
    limits: set[float] = field(default_factory=set)


class Chart:
    """It begins empty, and tables of records are added to it."""

    def __init__(self, span: Span, utc_offset_s: int, most_steps: int) -> None:
        start_s, end_s = span
        step_s = round_step_s((end_s - start_s) / most_steps)
        start_s -= (start_s + utc_offset_s) % min(step_s, DAY_S)  # so that steps suit the clock
        self.steps = Bins(start_s, step_s, math.ceil((end_s - start_s) / step_s))
        self.utc_offset_s = utc_offset_s
        self.marks: dict[str, Spans] = {}  # times to shade, by their class in the style sheet
        self._panels = {quantity: Panel(quantity) for quantity in QUANTITIES}

    @property
    def span(self) -> Span:
        return self.steps.start_s, self.steps.start_s + self.steps.size * self.steps.width_s

    @property
    def panels(self) -> list[Panel]:
        return [panel for panel in self._panels.values() if panel.traces]

    def add(self, records: Records, readings: Iterable[Reading], suffix: str = "") -> None:
        """`suffix` sets these readings' names apart from another controller's."""
        start_s, end_s = self.span
        rows = np.flatnonzero((records.end_s > start_s) & (records.start_s < end_s))
        pieces = cut(records.start_s[rows], records.end_s[rows], self.steps)
        for reading in readings:
            values = reading.values[rows[pieces.row]]
            if np.isnan(values).all():
                continue
            panel, name = self._panels[reading.quantity], reading.name + suffix
            if name not in panel.traces:
                panel.traces[name] = Trace(name, *np.full((2, self.steps.size), np.nan))
            np.fmin.at(panel.traces[name].lows, pieces.bin, values)
            np.fmax.at(panel.traces[name].highs, pieces.bin, values)
            panel.limits.update(reading.limits)

    def mark(self, times_by_kind: Mapping[str, Spans]) -> None:
        """The kinds that last longest come first, so that they hide none of the others."""
        for kind, times in sorted(times_by_kind.items(), key=lambda pair: -pair[1].seconds):
            if shown := times.between(*self.span):
                self.marks[kind] = shown


def round_step_s(least_s: float, multiple_of_s: int = 1) -> int:
    for step_s in STEPS_S:
        if step_s >= least_s and step_s % multiple_of_s == 0:
            return step_s
    unit_s = max(DAY_S, multiple_of_s)
    return math.ceil(least_s / unit_s) * unit_s
