"""Records that were made while the controller did not know the time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from flarefw.formats import records
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.crediting.books import Books
from flaremeter.crediting.episodes import Episode, Episodes
from flaremeter.crediting.posting import Booked
from flaremeter.findings.finding import Advice, Check, Finding, Remedy

_NEVER_S = 2**40


class Undated(NamedTuple):
    """Records at their earliest times. They were made before the next dated one."""

    era: tuple[str, int]
    start_s: int
    end_s: int
    latest_s: int
    burnt_ml: float


class UntrustedClock(Check):
    advice: ClassVar = {
        "clock_untrusted": Advice(
            "Replace the clock's battery and set the clock, before the power next fails; that "
            "dates the records. Otherwise move them to when they were made.",
            inside=True,
        ),
        "undated_outside": Advice("Move these records to when they were made."),
        "undated_beside_files": Advice(
            "Move the undated records to when they were made; they then displace the files' rows.",
            inside=True,
        ),
    }

    def __init__(self, books: Books) -> None:
        super().__init__(books)
        self._redated, self._imported = Episodes(), Episodes()

    def watch(self, booked: Booked) -> None:
        batch = booked.batch
        if batch.source == "imported":
            self._imported.add(batch, booked.burnt_ml)
        elif not batch.undated and batch.site["flags"][0] & records.CLOCK_UNTRUSTED:
            self._redated.add(batch, booked.burnt_ml)

    def findings(self) -> Iterator[Finding]:
        period, fact = self.period, "Records were made without a trusted clock for"
        text = f"{fact} {{}}. They are dated from the clock's next setting, or by an adjustment."
        moves = [each for each in self.books.timeline.taken if each.kind == "move"]
        for finding in self.each("clock_untrusted", self._redated.joined(), text.format, ""):
            made = [
                move
                for move in moves
                if move.start_s + move.shift_s < finding.end_s
                if move.end_s + move.shift_s > finding.start_s
            ]
            yield replace(finding, remedy=Remedy(made=made))
        for each in find_undated(self.books):
            span_s = max(each.start_s, period.start_s), min(each.end_s, period.end_s)
            length, stake = (
                duration(each.end_s - each.start_s),
                self.tco2e(each.burnt_ml, span_s[0]),
            )
            if span_s[0] < span_s[1]:
                message = f"{fact} {length}. They are credited at their earliest times."
                stake *= (span_s[1] - span_s[0]) / (each.end_s - each.start_s)
                finding = _movable(self.finding("clock_untrusted", span_s, message, stake), each)
                until_s = min(period.end_s, (self.site.crediting.period_s or (0, _NEVER_S))[1])
                first_s = max(span_s[0], until_s - (each.latest_s - each.end_s))
                straying = list(Spans.of([(first_s, span_s[1])]))
                yield self.doubting(finding, spans=straying, era=each.era) if straying else finding
            elif each.end_s <= period.start_s < each.latest_s:
                message = (
                    f"Records with no trusted date, {length} long, lie before the period at their "
                    "earliest times. They are not credited here, though they may belong in it."
                )
                finding = self.finding("undated_outside", each[1:3], message, stake)
                yield _movable(finding, each)
            if spans := list(Spans.of(self._imported.joined()) & Spans.of([each[2:4]])):
                message = (
                    f"Files fill a time in which {length} of undated records may have been made."
                )
                finding = replace(
                    self.finding("undated_beside_files", spans[0], message), spans=spans
                )
                yield self.doubting(_movable(finding, each), source="imported")


def _movable(finding: Finding, each: Undated) -> Finding:
    entry = {
        "from": each.start_s,
        "to": each.end_s,
        "move_to": None,
        "controller": each.era[0],
        "clock_era": each.era[1],
        "reason": "The clock had lost the time",
    }
    return replace(finding, remedy=Remedy([entry]))


def find_undated(books: Books) -> Iterator[Undated]:
    """All of the archive's, a spell for each start-up."""
    eras: dict[tuple[str, int], list[Episode]] = {}
    for batch in books.timeline.undated:
        lines = books.timeline.plants.of(batch).lines
        uses = [batch.lines[name] for name, line in lines.items() if line.kind != "total"]
        burnt_ml = sum(float((each["methane_ml"] - each["unburnt_ml"]).sum()) for each in uses)
        spell = Episode(int(batch.start_s.min()), int(batch.end_s.max()), burnt_ml)
        eras.setdefault((batch.serial, batch.era), []).append(spell)
    dated_s = np.append(books.timeline.dated.start_s, _NEVER_S)
    for era, spells in eras.items():
        start_s, end_s = min(each.start_s for each in spells), max(each.end_s for each in spells)
        latest_s = int(dated_s[np.searchsorted(dated_s, end_s)])
        yield Undated(era, start_s, end_s, latest_s, sum(each.amount for each in spells))
