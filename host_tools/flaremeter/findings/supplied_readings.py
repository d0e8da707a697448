"""Readings that files gave, and what is questioned in those files."""

from collections import defaultdict
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from flaremeter.core.finding import Finding as FileFinding
from flaremeter.core.spans import Spans
from flaremeter.crediting.books import Books
from flaremeter.crediting.episodes import Episodes
from flaremeter.crediting.posting import Booked
from flaremeter.findings.finding import Advice, Check, Finding


class SuppliedReadings(Check):
    advice: ClassVar = {
        "supplied_reading": Advice(
            "Give the verifier the file, and the calibration of the instrument behind it.", True
        ),
        "sampled_methane": Advice(
            "Show that the monitoring plan allows samples for this time, and say so in a reply.",
            inside=True,
        ),
    }

    def __init__(self, books: Books) -> None:
        super().__init__(books)
        # By line. The amounts are methane that rests on a file.
        self._supplied: dict[str, Episodes] = defaultdict(Episodes)
        self._sampled: dict[str, Episodes] = defaultdict(Episodes)
        self._imported = Episodes()

    def watch(self, booked: Booked) -> None:
        batch = booked.batch
        if batch.source == "imported":
            self._imported.add(batch, batch.site["seconds"])
        for name, each in booked.lines.items():
            columns = booked.final.lines[name]  # a file may stand in for a void reading
            methane_ml = columns.get("supplied_ml", each.adjusted.methane_ml)
            if "supplied" in columns:
                self._supplied[name].add(batch, methane_ml, columns["supplied"] > 0)
            if "sampled" in columns:
                rows = np.logical_and(columns["sampled"], methane_ml > 0)
                self._sampled[name].add(batch, methane_ml, rows)

    def findings(self) -> Iterator[Finding]:
        for name, seen in self._supplied.items():
            text = f"For {{}}, a file gave readings of {name} that the controller lacked."
            yield from self.each("supplied_reading", seen.joined(), text.format, name, name)
        for name, seen in self._sampled.items():
            text = f"For {{}}, the methane on {name} is from samples, and not from an analyser."
            for finding in self.each("sampled_methane", seen.joined(), text.format, name, name):
                is_total = name in self.site.lines and self.site.lines[name].kind == "total"
                yield self.doubting(finding, lines=(name,), of_total=is_total)
        for found in self.books.timeline.import_findings:
            if found.action and self.period.touches(found.start_s, found.end_s):
                yield self._of_file(found)

    def _of_file(self, found: FileFinding) -> Finding:
        spans, subject = [(found.start_s, found.end_s)], ", ".join(found.lines)
        message = found.message.removesuffix(".") + "."
        finding = Finding(found.code, spans, message, found.action, found.in_doubt, None, subject)
        if not found.in_doubt:
            return finding
        supplied = [
            seen for name, seen in self._supplied.items() if name in (found.lines or [name])
        ]
        from_files = Spans.of(
            each for seen in (self._imported, *supplied) for each in seen.joined()
        )
        lines = found.lines or (() if found.electricity else None)
        exported = tuple(role for role in found.electricity if role == "exported")
        within = list(from_files & Spans.of(spans))
        return self.doubting(finding, spans=within, lines=lines, electricity=exported)
