"""How much of each day was measured, and where the gaps are."""

import numpy as np

from flaremeter.archive.events import Event
from flaremeter.core.arrays import Floats, sums_by
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.episodes import Episode, joined
from flaremeter.core.period import Period
from flaremeter.core.spans import Span, Spans
from flaremeter.timeline.records import Records

_ROUNDING_S = 1e-3


class Coverage:
    """When something was measured.

    Time counts as measured only once, so a clock that was set back cannot hide a gap.
    """

    def __init__(self, period: Period, already: Spans | None = None) -> None:
        self._period = period
        self.spans = already or Spans()  # of the rows that were measured at all
        self._short: list[Episode] = []
        self._short_s = np.zeros(len(period))

    def add(self, records: Records, measured_s: Floats) -> None:
        lacking_s = records.end_s - records.start_s - measured_s
        if not (lacking_s > _ROUNDING_S).any():
            self.spans |= records.spans()
            return
        self.spans |= records.spans(measured_s > 0)
        in_part = (measured_s > 0) & (lacking_s > _ROUNDING_S)
        day = (records.start_s[in_part] - self._period.start_s) // DAY_S
        self._short_s += sums_by(day, lacking_s[in_part], len(self._period))
        self._short += records.episodes(in_part, lacking_s)

    @property
    def hours(self) -> Floats:
        """On each day."""
        seconds: Floats = (self._period.seconds_by_day(self.spans) - self._short_s).clip(0)
        return seconds / HOUR_S

    @property
    def short_records(self) -> list[Episode]:
        """Rows that were measured in part. The amounts are the seconds that they lack."""
        return joined(self._short)

    def gaps(self, events: list[Event]) -> list[Span]:
        """Times with no record, and outages inside records, where a start-up places them."""
        gaps, short = Spans.of(self.spans.holes(*self._period.span)), Spans.of(self.short_records)
        for event in events:
            if event.kind == "boot" and 0 < event.old < event.time_s:
                start_s = max(event.old, self._period.start_s)
                end_s = min(event.time_s, self._period.end_s)
                not_whole_s = gaps.between(start_s, end_s).seconds
                not_whole_s += short.between(start_s, end_s).seconds
                if 0 < end_s - start_s <= not_whole_s:
                    gaps |= Spans.of([(start_s, end_s)])
        return list(gaps)
