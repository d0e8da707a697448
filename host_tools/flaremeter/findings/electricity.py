"""Electricity that was not metered, which would raise the ER."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from flaremeter.core.arrays import Floats
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.crediting.bins import QUARTER_S, ratio
from flaremeter.crediting.books import Books
from flaremeter.crediting.days import daily_value
from flaremeter.crediting.episodes import Episodes
from flaremeter.crediting.posting import Booked, unmetered_s
from flaremeter.findings.finding import Advice, Check, Finding, Span
from flaremeter.findings.spells import Spells
from flaremeter.site.units import UNITS

# A blower's energy for each Nm3: less than any takes, and more than a whole plant does.
_LEAST_WH, _MOST_WH = 5, 500
_LEAST_PULSES, _LEAST_S = 3, 600
_CHARGE = "Give method.blower_rated_kw, or import the meter's readings."


class Electricity(Check):
    advice: ClassVar = {
        "electricity_not_metered": Advice(
            "Wire the meter to a pulse input, and name it in [electricity]. Until then, give "
            "method.blower_rated_kw, or import the invoices.",
            inside=True,
        ),
        "electricity_gap": Advice(_CHARGE, inside=True),
        "gas_without_electricity": Advice(
            f"Check the meter's pulse output, and void its readings. {_CHARGE}", inside=True
        ),
        "electricity_from_files": Advice(
            "Give the verifier the invoices, and wire the meter to an input.", inside=True
        ),
    }

    def __init__(self, books: Books) -> None:
        super().__init__(books)
        self._from_files = Episodes()
        self._silent: dict[str, Episodes] = defaultdict(Episodes)  # by source
        self._unmetered = Spans()  # while gas flowed

    def watch(self, booked: Booked) -> None:
        batch, site = booked.batch, booked.batch.site
        if batch.description is None or "supplied_wh" in site:
            energy_wh = site.get("supplied_wh", site["imported_wh"] + site["exported_wh"])
            self._from_files.add(batch, energy_wh, energy_wh > 0)
        lacking = unmetered_s(booked.final) > 0
        if lacking.any():
            rows = lacking & (booked.gas_ml > 0)
            self._unmetered.add(batch.start_s[rows], batch.end_s[rows])
        if site["imported_wh"].min() <= 0:
            rows = (site["imported_wh"] + site["exported_wh"] <= 0) & (unmetered_s(batch) == 0)
            for each in booked.lines.values():  # an engine can feed the blower
                rows &= each.line.kind != "engine" or each.readings.burnt_ml <= 0
            rows &= booked.gas_ml > 0
            self._silent[batch.source].add(batch, booked.gas_ml, rows)

    def findings(self) -> Iterator[Finding]:
        yield from self._gaps()
        yield from self._dead_meter()
        if episodes := self._from_files.joined():
            mwh = sum(episode.amount for episode in episodes) / 1e6
            span_s = episodes[0].start_s, episodes[-1].end_s
            message = f"{mwh:,.3f} MWh comes from imported files, not from the meter."
            factor = self.result.days.values["grid_tco2_per_mwh"][self.period.index_at(span_s[0])]
            yield self.finding("electricity_from_files", span_s, message, float(mwh * factor))

    def _gaps(self) -> Iterator[Finding]:
        period, days = self.period, self.result.days
        uncharged = daily_value(self.books, "blower_rated_kw") == 0
        gap_s = days.electricity_gaps_h[days.skids.index(self.books)] * 3600
        runs = self.runs_of_days(uncharged & (gap_s > 0.5), gap_s)
        if "imported" in self.site.electricity:

            def describe(_: str, seconds: float) -> str:
                return (
                    f"Electricity was not metered for {duration(seconds)} of these days, and with "
                    "no rated power to charge, none is deducted for that time."
                )

            found = list(self.each("electricity_gap", runs, describe))
        elif any(_measures(books) for books in days.skids if books is not self.books):
            return  # the site's meter is on another controller
        elif self._unmetered or not self._from_files:
            effect = "the blower's rated power is charged in its place"
            effect = "none is deducted, so the ER may be too high" if runs else effect
            message = f"Electricity from the grid is not metered: {effect}."
            span_s = period.start_s, period.end_s
            found = [self.finding("electricity_not_metered", span_s, message)]
        else:
            return
        lacking = self._unmetered & Spans.of(runs)
        for finding in found:
            spans = list(lacking & Spans.of(finding.spans))
            yield self._charging(finding, spans) if spans else finding

    def _dead_meter(self) -> Iterator[Finding]:
        meter = self.site.electricity.get("imported")
        pulse_wh = (meter.per_pulse or 0) * float(UNITS[meter.unit].scale) if meter else 0
        spells = Spells()
        for source, seen in self._silent.items():
            for start_s, end_s, gas_ml in seen.joined():
                enough_gas = gas_ml / 1e6 * _LEAST_WH >= _LEAST_PULSES * pulse_wh
                if enough_gas and end_s - start_s >= _LEAST_S:
                    spells.add_span(source, start_s, end_s)
        core, episodes = spells.core, spells.episodes(self.period)
        name = meter.name if meter else ""
        fact = f"{name or 'The meter'} counted no electricity while gas flowed"

        def describe(_: str, seconds: float) -> str:
            return f"{fact}, for {duration(seconds)}. The blower must have used some."

        for finding in self.each("gas_without_electricity", episodes, describe, subject=name):
            finding = self.voidable(finding, fact, core) if meter else finding
            yield self._charging(finding, finding.spans)

    def _charging(self, finding: Finding, spans: Sequence[Span]) -> Finding:
        return self.doubting(finding, spans=spans, lines=(), uncharged_mwh=self._most_mwh)

    @cached_property
    def _most_mwh(self) -> Floats:
        """What each quarter of an hour may have used: at the rated power, else at the most that
        was metered, else by its gas."""
        books, peak_mwh = self.books, 0.0
        for each in (books, *books.neighbours):
            seconds = np.sum([series.every(QUARTER_S) for series in each.seconds.values()], axis=0)
            energy_wh = each.electricity_wh["imported"].every(QUARTER_S)
            peak_mwh = max(
                peak_mwh, ratio(energy_wh, seconds * (seconds >= 60)).max() * QUARTER_S / 1e6
            )
        uses = [sums for sums in books.lines.values() if sums.line.kind != "total"]
        gas_m3 = np.sum([sums.recorded["gas_ml"].every(QUARTER_S) for sums in uses], axis=0) / 1e6
        rated_mwh = daily_value(books, "blower_rated_kw").repeat(DAY_S // QUARTER_S) / 4000
        return np.where(rated_mwh > 0, rated_mwh, peak_mwh or gas_m3 * _MOST_WH / 1e6)


def _measures(books: Books) -> bool:
    return "imported" in books.site.electricity or bool(books.electricity.spans)
