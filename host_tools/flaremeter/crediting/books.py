"""A period's sums, added up from one controller's timeline."""

from collections import defaultdict
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import records
from flaremeter.archive.events import Event
from flaremeter.core.arrays import Ints
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.crediting.bins import Mean, Series, finest_width_s
from flaremeter.crediting.episodes import Presence
from flaremeter.crediting.late_calibration import Late, find_late
from flaremeter.crediting.plant import Plant, Service
from flaremeter.crediting.timeline import SiteTimeline
from flaremeter.project.answers import Adjustment
from flaremeter.site import Input, Line

SOURCES = ("minute", "hour", "day", "imported")
_DAILY = ("unburnt_ml", "unmeasured_ml")  # no plot or check reads these more finely


class Earned(NamedTuple):
    """What each of some records earns after every correction, kept small for long periods."""

    source: str
    era: tuple[str, int]  # the controller's serial, and its clock's era
    # Each record's start, from the period's, and its length; a range if they are even and unbroken.
    times_s: range | NDArray[np.int32]
    earning_ml: dict[Service, NDArray[np.float32]]

    @staticmethod
    def compact(start_s: Ints, length_s: Ints) -> range | NDArray[np.int32]:
        step_s = int(length_s[0])
        if step_s and (length_s == step_s).all() and (np.diff(start_s) == step_s).all():
            return range(int(start_s[0]), int(start_s[-1]) + step_s, step_s)
        return np.array([start_s, length_s], np.int32)

    def starts_and_lengths_s(self) -> tuple[Ints, Ints]:
        times_s = self.times_s
        if isinstance(times_s, range):
            start_s = np.arange(times_s.start, times_s.stop, times_s.step, dtype=np.int64)
            return start_s, np.broadcast_to(np.int64(times_s.step), len(times_s))
        return times_s[0].astype(np.int64), times_s[1].astype(np.int64)


class LineSums:
    """As recorded. Volumes are at the controller's reference conditions."""

    def __init__(self, line: Line, plant: Plant, period: Period, width_s: int) -> None:
        self.line, self.fellows = line, plant.on_meter(line)
        self.recorded = {
            name: Series(period) if name in _DAILY else Series(period, width_s)
            for name in (*records.LINE_SUMS, "seconds")
        }
        self.means = {name: Mean(period, width_s) for name in records.LINE_MEANS}
        self.imported_ml = Series(period)  # methane that rests on a file
        self.unsent_ml = Series(period)  # what the method's rules take off the methane sent
        self.rules_ml: dict[str, Series] = defaultdict(partial(Series, period))  # and off the burnt


class Cuts:
    """What one correction takes away, given those before it."""

    def __init__(self, period: Period) -> None:
        self.sent_ml: dict[Service, Series] = defaultdict(partial(Series, period))
        self.earning_ml: dict[Service, Series] = defaultdict(partial(Series, period))
        # Imports rise, and exports fall.
        self.electricity_wh = {role: Series(period) for role in ("imported", "exported")}
        self.unmetered_s = Series(period)  # that it adds to the gaps in electricity
        self.touched = Spans()  # the records that an adjustment reaches into


class Books:
    def __init__(self, timeline: SiteTimeline, period: Period) -> None:
        self.timeline, self.site, self.period = timeline, timeline.site, period
        self.width_s = width_s = finest_width_s(period)
        self.lines: dict[Service, LineSums] = {}
        self.recorded, self.electricity = Presence(period), Presence(period)
        self.covered = {
            name: Presence(period) for name in self.site.lines
        }  # measured, or not built
        self.seconds = {source: Series(period, width_s) for source in SOURCES}
        self.record_counts = {source: Series(period, width_s) for source in SOURCES}
        self.electricity_wh = {role: Series(period, width_s) for role in ("imported", "exported")}
        self.supplied_wh = Series(period)
        self.adjustments = {
            each: Cuts(period)
            for each in self.site.adjustments
            if each.input and period.touches(each.start_s, each.end_s)
        }
        self.late: list[tuple[Late, Cuts]] = [
            (late, Cuts(period)) for late in find_late(self.site, timeline.plants.inputs, period)
        ]
        self.scalings: dict[Input, Spans] = defaultdict(Spans)  # as the controller had each input
        self.earned: list[Earned] = []
        # When the site's total meter gave no reading: as recorded, and after each adjustment.
        self.total_out: dict[Adjustment | None, Spans] = {}
        self.neighbours: list[Books] = []  # of the day before and the day after

    @cached_property
    def events(self) -> list[Event]:
        return [event for event in self.timeline.events if self._touches(event)]

    def _touches(self, event: Event) -> bool:
        times_s = [event.time_s]
        if event.kind == "clock":
            times_s.append(event.new)
        elif event.kind == "boot" and event.old:
            times_s.append(event.old)
        return max(times_s) >= self.period.start_s and min(times_s) < self.period.end_s

    def sums_of(self, line: Line, plant: Plant, compared: bool) -> tuple[Service, LineSums]:
        service = plant.service(line, compared)
        if service not in self.lines:
            self.lines[service] = LineSums(line, plant, self.period, self.width_s)
        return service, self.lines[service]

    def close(self) -> None:
        """After the last record. A step of the clock leaves no gap."""
        unbroken = self.timeline.unbroken
        self.recorded.spans.add(unbroken.start_s, unbroken.end_s)
        if "imported" in self.site.electricity:
            self.electricity.spans.add(unbroken.start_s, unbroken.end_s)

    @cached_property
    def gaps(self) -> list[tuple[int, int]]:
        """Times with no record, and outages inside records, where a boot event places them."""
        gaps, short = Spans.of(self.recorded.holes()), Spans.of(self.recorded.short.joined())
        for event in self.events:
            if event.kind == "boot" and 0 < event.old < event.time_s:
                outage = np.array([event.old, event.time_s])
                start_s, end_s = outage.clip(self.period.start_s, self.period.end_s)[:, None]
                unproved_s = gaps.overlap_s(start_s, end_s) + short.overlap_s(start_s, end_s)
                if 0 < (end_s - start_s)[0] <= unproved_s[0]:
                    gaps.add(start_s, end_s)
        return list(gaps)
