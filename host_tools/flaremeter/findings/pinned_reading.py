"""A loop that sits at an end of its range, where the truth may be anything."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import records
from flaremeter.core.words import duration
from flaremeter.crediting.bins import ratio
from flaremeter.crediting.books import Books
from flaremeter.crediting.posting import Booked, BookedLine
from flaremeter.crediting.sensitivity import MEANS, bears_on_credit, zero_of
from flaremeter.findings.finding import Advice, Check, Finding
from flaremeter.findings.spells import Spells
from flaremeter.site import Input
from flaremeter.site.units import UNITS

# Shares of the span. Past `_BEYOND`, a file's reading is of an instrument with another range.
_TOP, _BOTTOM, _BEYOND = 0.995, 0.002, 1.05
_ROLES = [flag.removesuffix("_over_range") for flag in records.OVER_RANGE_FLAGS]
_PER_BASE = {"flow": 1e6 / 3600, "methane": 1, "temperature": 100, "pressure": 0.1, "chamber": 100}


class PinnedReading(Check):
    advice: ClassVar = {
        "pinned_reading": Advice(
            "Check the instrument and its range. If it had stuck, void its readings; if the true "
            "value was beyond the range, say so in a reply.",
            inside=True,
        ),
    }

    def __init__(self, books: Books) -> None:
        super().__init__(books)
        self._spells: dict[tuple[str, str], Spells] = defaultdict(Spells)  # by input and end
        self._bearing: set[str] = set()

    def watch(self, booked: Booked) -> None:
        batch = booked.batch
        for each in booked.lines.values():
            over = int(np.bitwise_or.reduce(each.readings.flags))
            for bit, role in enumerate(_ROLES, 8):
                if not (wired := each.line.inputs.get(role)) or not wired.range:
                    continue
                at_4, at_20 = _ends(wired, role, booked.plant.barometric_kpa)
                for end, rows in _at_ends(_reading(booked, each, role), at_4, at_20, role):
                    rows &= _earning(each)
                    if batch.source == "imported":
                        share = (_reading(booked, each, role) - at_4) / (at_20 - at_4)
                        rows &= (end == "top") & (share < _BEYOND)
                    self._spells[wired.name, end].add(batch, rows)
                if over >> bit & 1:
                    rows = (each.readings.flags >> bit & 1 == 1) & _earning(each)
                    self._spells[wired.name, "top"].add_partial(batch, rows)
                if bears_on_credit(self.site.crediting.method, each.line, role):
                    self._bearing.add(wired.name)

    def findings(self) -> Iterator[Finding]:
        for (name, end), spells in self._spells.items():
            fact = f"{name} was at the {end} of its range"

            def describe(length: str, shown_s: float, fact: str = fact) -> str:
                if shown_s:
                    return f"{fact} for {duration(shown_s)}, while gas was burnt."
                return f"{fact} at times, in records spanning {length}."

            episodes = spells.episodes(self.period)
            for finding in self.each("pinned_reading", episodes, describe, subject=name):
                finding = self.voidable(finding, fact, spells.core)
                bearing = self.resting_on(name) if name in self._bearing else {"lines": ()}
                yield self.doubting(finding, **bearing)


def _ends(wired: Input, role: str, barometric_kpa: float | None) -> tuple[float, float]:
    """The readings at 4 and 20 mA, in the unit that `_reading` gives."""
    zero = zero_of(wired, barometric_kpa) if role in MEANS else 0
    scale = float(UNITS[wired.unit].scale) * _PER_BASE[role]
    low, high = wired.range or (0, 0)
    return zero + low * scale, zero + high * scale


def _reading(booked: Booked, each: BookedLine, role: str) -> NDArray[Any]:
    """0 where there is none."""
    if role == "flow":
        fellows = [booked.lines[other.name] for other in booked.plant.on_meter(each.line)]
        gas_ml = sum((other.readings.gas_ml for other in fellows[1:]), fellows[0].readings.gas_ml)
        return ratio(gas_ml, each.readings.seconds)
    return each.methane_fraction if role == "methane" else each.columns[MEANS[role]]


def _at_ends(
    reading: NDArray[Any], at_4: float, at_20: float, role: str
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    span = at_20 - at_4
    ends = [("top", at_4 + _TOP * span), ("bottom", at_4 + _BOTTOM * span)]
    (upper, high), (lower, low) = ends if span > 0 else ends[::-1]
    if reading.max() >= high:
        yield upper, reading >= high
    # A flow or a methane of nothing earns nothing.
    if (role in MEANS or at_4 > 0) and reading.min() <= low:
        yield lower, (reading <= low) & (reading > 0)


def _earning(each: BookedLine) -> NDArray[np.bool_]:
    return (each.readings.methane_ml if each.line.kind == "total" else each.readings.burnt_ml) > 0
