"""Time with no record."""

from collections.abc import Iterator
from typing import ClassVar

from flaremeter.core.clock_units import DAY_S
from flaremeter.core.words import duration
from flaremeter.crediting.episodes import Episode
from flaremeter.findings.finding import Advice, Check, Finding


class Gaps(Check):
    advice: ClassVar = {
        "gap": Advice(
            "Find the cause in the events. Pull again, or import another logger's records."
        ),
    }

    def findings(self) -> Iterator[Finding]:
        books = self.books
        gaps = [Episode(start_s, end_s, 0) for start_s, end_s in books.gaps]
        recorded_s, extent = books.recorded.daily_s(), "has no records of these lines"
        if books.timeline.extent_s:
            first, last = (
                f"{self.period.local(s):%Y-%m-%d %H:%M}" for s in books.timeline.extent_s
            )
            extent = f"runs from {first} to {last}"
        note = "" if recorded_s.any() else f" The archive {extent}."
        yield from self.each("gap", gaps, lambda long, _: f"No record for {long}: no credit.{note}")

        unplaced_s = float((DAY_S - recorded_s).sum()) - sum(
            gap.end_s - gap.start_s for gap in gaps
        )
        if unplaced_s >= 1 and (partial := books.recorded.short.joined()):
            message = f"Records lack {duration(unplaced_s)} in all, at times that no event gives."
            yield self.finding("gap", (partial[0].start_s, partial[-1].end_s), message)
