"""A trusted clock that was set to another time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import ClassVar

from flarefw.formats.events import SLEW_LIMIT_S
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.crediting.books import Books
from flaremeter.crediting.clock import Misdated, Step
from flaremeter.crediting.episodes import Episodes
from flaremeter.crediting.posting import Booked
from flaremeter.findings.finding import Advice, Check, Finding, Remedy, Span

_DRIFT_S = 300  # a clock that is out by less moves too little gas over a midnight to doubt


class ClockSteps(Check):
    advice: ClassVar = {
        "clock_step": Advice(
            "No gas is missing, so import nothing for this time. If the clock was wrong, move the "
            "records to when they were made; if it only drifted, say so in a reply.",
            inside=True,
        ),
        "misdated_beside_files": Advice(
            "Move the records to when they were made; they then displace the files' rows.", True
        ),
    }

    def __init__(self, books: Books) -> None:
        super().__init__(books)
        self._filled = Episodes()  # with a file's flow in place of a faulty one

    def watch(self, booked: Booked) -> None:
        batch = booked.batch
        for each in booked.lines.values():
            if "supplied" in each.columns:
                self._filled.add(batch, batch.site["seconds"], each.columns["supplied"] & 1 > 0)

    def findings(self) -> Iterator[Finding]:
        timeline, period = self.books.timeline, self.period
        for each in timeline.misdated:
            if spans := self._counted_twice(each):
                message = (
                    f"A file gives the flow in records that may be {duration(each.shift_s)} out, "
                    "so some of its gas may be on record already."
                )
                finding = self.finding("misdated_beside_files", spans[0], message)
                remedy = Remedy([_move(each.step, each)])
                yield self.doubting(replace(finding, spans=spans, remedy=remedy))
        for step in timeline.steps:
            span_s = min(step.old_s, step.new_s), max(step.old_s, step.new_s)
            misdated = [each for each in timeline.misdated if each.step == step]
            places = [(time_s, time_s + 1) for time_s in span_s]
            for each in misdated:
                if abs(each.shift_s) > _DRIFT_S:
                    places += [(each.start_s + s, each.end_s + s) for s in (0, each.shift_s)]
            if not any(period.touches(*place) for place in places):
                continue
            way = "forward" if step.new_s > step.old_s else "back"
            size = duration(step.new_s - step.old_s)
            message = f"The clock was stepped {way} by {size}. Records keep the times that it gave."
            if way == "back":
                message += " Where a time now has two sets of records, both are credited."
            finding = self.finding("clock_step", span_s, message)
            if abs(step.left_s) <= SLEW_LIMIT_S:
                yield replace(finding, remedy=Remedy(made=step.moves))
                continue
            entries = [_move(step, each) for each in misdated]
            finding = replace(finding, remedy=Remedy(entries))
            straying = [(each, spans) for each in misdated if (spans := self._straying(each))]
            for each, spans in straying:
                text = " If it was out all along, these belong to another period, or repeat others."
                own = replace(finding, spans=spans, message=message + text)
                yield self.doubting(own, era=(step.serial, each.era))
            if not straying:
                yield finding

    def _counted_twice(self, each: Misdated) -> list[tuple[int, int]]:
        """What files fill that the records would cover, if they were moved."""
        filled = Spans.of(self._filled.joined())
        moved = Spans.of([(each.start_s + each.shift_s, each.end_s + each.shift_s)])
        moved -= Spans.of(
            (start_s + each.shift_s, end_s + each.shift_s) for start_s, end_s in filled
        )
        return list(filled & moved) if abs(each.shift_s) > _DRIFT_S else []

    def _straying(self, each: Misdated) -> list[tuple[int, int]]:
        """The stamps in the period that would leave it, or meet another controller's gas."""

        def before_moving(spans: Iterable[Span]) -> Spans:
            return Spans.of(
                (start_s - each.shift_s, end_s - each.shift_s) for start_s, end_s in spans
            )

        own_s = self.period.start_s, self.period.end_s
        stamps = Spans.of([(each.start_s, each.end_s)]) & Spans.of([own_s])
        credited = Spans.of([self.site.crediting.period_s or own_s])
        with_gas = self.books.timeline.with_gas
        others = [
            span for serial in with_gas if serial != each.step.serial for span in with_gas[serial]
        ]
        staying = stamps & before_moving([own_s])
        staying -= credited - before_moving(credited) if self.site.crediting.period_s else Spans()
        staying -= before_moving(others)
        return list(stamps - staying) if abs(each.shift_s) > _DRIFT_S else []


def _move(step: Step, each: Misdated) -> dict[str, object]:
    way = "slow" if each.shift_s > 0 else "fast"
    return {
        "from": each.start_s,
        "to": each.end_s,
        "move_to": each.start_s + each.shift_s,
        "controller": step.serial,
        "clock_era": each.era,
        "reason": f"The clock was {duration(each.shift_s)} {way}",
    }
