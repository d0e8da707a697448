"""Two controllers of one report that meter the same line."""

import itertools
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from flaremeter.core.spans import Spans
from flaremeter.crediting.bins import QUARTER_S, ratio
from flaremeter.findings.finding import Advice, Check, Finding

# Two converters on one loop differ by a steady factor. Two real meters do not keep in step.
_FACTOR, _IN_STEP, _QUARTERS = 0.02, 0.0005, 4


class SameGasTwice(Check):
    advice: ClassVar = {
        "same_gas_twice": Advice(
            "If one controller replaced the other, pull it into the other's archive with "
            "--replace, and report on that alone. If they are two lines, give a reply.",
            inside=True,
        ),
    }
    whole_site = True

    def findings(self) -> Iterator[Finding]:
        for one, other in itertools.combinations(self.result.days.uses.values(), 2):
            if one.books is other.books or one.line.name != other.line.name:
                continue
            own_ml, others_ml = (
                each.books.lines[each.service].recorded["methane_ml"].every(QUARTER_S)
                for each in (one, other)
            )
            factor = ratio(own_ml, others_ml, np.nan)
            alike = (np.abs(factor - 1) < _FACTOR)[1:] & (np.abs(np.diff(factor)) < _IN_STEP)
            both = np.flatnonzero(factor > 0)
            if alike.sum() >= max(_QUARTERS, len(both) / 2):
                start_s = self.period.start_s + QUARTER_S * both
                spans = Spans()
                spans.add(start_s, start_s + QUARTER_S)
                span_s = int(start_s[0]), int(start_s[-1]) + QUARTER_S
                message = f"{one.name} and {other.name} read alike, as if they were one line."
                finding = self.finding("same_gas_twice", span_s, message, subject=other.line.name)
                lines = (other.line.name,)
                yield self.doubting(finding, spans=list(spans), books=other.books, lines=lines)
