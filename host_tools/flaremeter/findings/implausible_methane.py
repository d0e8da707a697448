"""A share of methane that no landfill gives, or that no flare would burn."""

from collections import defaultdict
from collections.abc import Iterator
from typing import ClassVar

from flaremeter.core.words import duration
from flaremeter.crediting.books import Books
from flaremeter.crediting.episodes import Episodes
from flaremeter.crediting.posting import Booked
from flaremeter.findings.finding import Advice, Check, Finding
from flaremeter.findings.spells import Spells

_MOST, _LEAST = 0.70, 0.10  # anaerobic decay gives 45 to 65 %, and air only thins it
_LOW_FOR_S = 1800  # a start-up passes air


class ImplausibleMethane(Check):
    advice: ClassVar = {
        "implausible_methane": Advice(
            "Check the analyser on span gas, and its range in the site file. Void its readings, "
            "or scale them if the error is known.",
            inside=True,
        ),
        "methane_too_low": Advice(
            "Check the analyser's sample line for a leak, and its range in the site file."
        ),
    }
    unless = ("pinned_reading",)

    def __init__(self, books: Books) -> None:
        super().__init__(books)
        self._high: dict[str, Spells] = defaultdict(Spells)
        self._peak: dict[str, float] = defaultdict(float)
        self._low: dict[str, Episodes] = defaultdict(Episodes)

    def watch(self, booked: Booked) -> None:
        for each in booked.lines.values():
            name, fraction, readings = (
                each.line.inputs["methane"].name,
                each.methane_fraction,
                each.readings,
            )
            if (peak := float(fraction.max())) > _MOST:
                # In a trickle of gas, rounding decides the fraction.
                self._high[name].add(
                    booked.batch, (fraction > _MOST) & (readings.methane_ml > 1000)
                )
                self._peak[name] = max(self._peak[name], min(peak, 1))
            if fraction.min() < _LEAST and each.line.kind != "total":
                burning = each.columns["operating_s"] > 0
                measured = readings.normal_ml > readings.unmeasured_normal_ml
                rows = (fraction < _LEAST) & burning & measured
                self._low[name].add(booked.batch, readings.seconds, rows)

    def findings(self) -> Iterator[Finding]:
        for name, spells in self._high.items():
            fact = f"{name} read over {100 * _MOST:g} % of methane"

            def describe(_: str, shown_s: float, fact: str = fact) -> str:
                return f"{fact} for {duration(shown_s)}, which no landfill gives."

            episodes = spells.episodes(self.period)
            for finding in self.each("implausible_methane", episodes, describe, subject=name):
                finding = self.voidable(finding, fact, spells.core, 1 - _MOST / self._peak[name])
                yield self.doubting(finding, **self.resting_on(name))
        for name, seen in self._low.items():
            long = [each for each in seen.joined() if each.end_s - each.start_s >= _LOW_FOR_S]
            fact = f"{name} read under {100 * _LEAST:g} % of methane"
            text = f"{fact} for {{}}, while the gas was burning."
            for finding in self.each("methane_too_low", long, text.format, subject=name):
                yield self.voidable(finding, fact, least_scale=1)
