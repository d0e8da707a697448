"""The monitoring plan's lettered calculation, and the lower-of rule that it draws on."""

import math

from flaremeter.core.gas import ZERO_C_K
from flaremeter.crediting.daily import Daily
from flaremeter.methods.base import Figure, Terms
from flaremeter.reports.workbook.figures import LineSheet, SiteSheet
from flaremeter.reports.workbook.formula import (
    Formula,
    add,
    formula,
    if_above,
    mean,
    ratio,
    total,
    weighted,
)
from flaremeter.reports.workbook.month import Pick, flare_efficiency, methane_fraction, summed
from flaremeter.reports.workbook.parameters import Parameters
from flaremeter.reports.workbook.sheet import FIRST_ROW, ONE, SIX, THREE, TWO, Sheet

_ADDED_UP = {"m3": ONE, "t": THREE, "tCO2e": THREE, "MWh": THREE, "TJ": SIX}
_NOT_ADDED_UP = {"K": TWO, "tCO2e/t": TWO}
_LABELS = 3
_COLUMNS_A_PAGE = 7
_NOTE = (
    "The letters are the monitoring plan's. Alone they would credit gas that was never measured "
    "or never burnt, so the rows between them take that out, and O is the emission reductions. "
    "A month in which a parameter changes has a column for each side of the change."
)


def lower_of_factors(sheet: Sheet, days: Daily, lines: list[LineSheet]) -> dict[int, Formula]:
    note = "Where the uses were sent more than the total meter read, they are scaled down to it."
    sheet.open("Lower-of rule", note, [12, 24, 24, 14])
    names = ["Year", "Methane at the total meter (Nm3)", "Methane sent to all uses (Nm3)", "Factor"]
    sheet.headings(FIRST_ROW - 1, names)
    factors = {}
    for row, (year, part) in enumerate(days.period.by_year.items(), FIRST_ROW):
        sides = (
            [each for each in lines if each.compared and (each.line.kind == "total") == is_total]
            for is_total in (True, False)
        )
        sums = [summed(side, lambda line: line.checked_nm3, part) for side in sides]
        _, collected, used = sheet.put_row(row, [str(year), *sums])
        factors[year] = sheet.put(row, 3, if_above(used, collected, collected / used, 1), SIX)
    return factors


class _Column:
    """The steps of one part of a month, each written under the one before."""

    def __init__(self, sheet: Sheet, column: int) -> None:
        self._sheet, self._column = sheet, column
        self.rows: list[tuple[str, str, str]] = []
        self.cells: list[Formula] = []

    def show(self, letter: str, label: str, unit: str, figure: Figure) -> Formula:
        row, digits = FIRST_ROW + len(self.rows), (_ADDED_UP | _NOT_ADDED_UP).get(unit, SIX)
        self.rows.append((letter, label, unit))
        cell = self._sheet.put(row, self._column, formula(figure), digits, strong=bool(letter))
        self.cells.append(cell)
        return cell

    def cost(self, letter: str, label: str, cause: str, tco2e: Figure) -> Formula:
        return self.show(letter, label, "tCO2e", tco2e)

    gain = cost


class Letters:
    def __init__(
        self,
        days: Daily,
        lines: list[LineSheet],
        site: SiteSheet,
        parameters: Parameters,
        factors: dict[int, Formula],
    ) -> None:
        self._days, self._site, self._parameters, self._factors = days, site, parameters, factors
        self._flares = [each for each in lines if each.line.is_flare]
        self._others = [each for each in lines if each.line.kind in ("engine", "boiler")]
        months = days.period.by_month.values()
        self._parts = [part for month in months for part in days.steady_parts(month)]
        self._columns: list[_Column] = []

    def over(self, letter: str, days: slice) -> Formula:
        """One step, added up over whole months."""
        return self._row_over([row[0] for row in self._columns[0].rows].index(letter), days)

    def _row_over(self, index: int, days: slice) -> Formula:
        pairs = zip(self._parts, self._columns, strict=True)
        return total([c.cells[index] for part, c in pairs if days.start <= part.start < days.stop])

    def fill(self, sheet: Sheet) -> None:
        period = self._days.period
        totals = {"Period": slice(0, len(period))}
        if len(period.by_year) > 1:
            totals |= {str(year): days for year, days in period.by_year.items()}
        names = [*totals, *map(self._name, self._parts)]
        sheet.open("Calculation", _NOTE, [6, 70, 12, *[14] * len(names)])
        sheet.headings(FIRST_ROW - 1, ["", "Step", "Unit", *names], frozen_columns=_LABELS)
        sheet.grid.fit_to_pages(math.ceil(len(names) / _COLUMNS_A_PAGE), 1)
        sheet.grid.repeat_columns(0, _LABELS - 1)
        for column, part in enumerate(self._parts, _LABELS + len(totals)):
            self._columns.append(_Column(sheet, column))
            self._steps(self._columns[-1], part)
        for index, (letter, label, unit) in enumerate(self._columns[0].rows):
            sums = [
                (self._row_over(index, days), _ADDED_UP[unit]) if unit in _ADDED_UP else None
                for days in totals.values()
            ]
            sheet.put_row(FIRST_ROW + index, [letter, label, unit, *sums], strong=bool(letter))

    def _name(self, part: slice) -> str:
        first, last = (self._days.period.days[n] for n in (part.start, part.stop - 1))
        name = f"{first:%Y-%m}"
        name = name if part == self._days.period.by_month[name] else f"{first} to {last}"
        return name + " (imported)" * ("imported" in self._days.source(part))

    def _steps(self, steps: _Column, days: slice) -> None:
        values, site = self._parameters.on(days.start), self._site
        density = values["density_kg_per_nm3"] / 1000
        earning = self._earning(steps, days, self._by_means(steps, days, density), density)
        efficiency = flare_efficiency(self._flares, days) if self._flares else 0
        f = steps.show("F", "Flare efficiency, weighted by methane", "fraction", efficiency)
        g = steps.show("G", "Methane destroyed by flares = E' x F", "t", earning * f)
        others = summed(self._others, lambda line: line.destroyed_nm3, days) * density
        others = steps.show("", "plus methane burnt by engines and boilers", "t", others)
        factor = self._factors.get(self._days.period.days[days.start].year, formula(1))
        compared = g + others
        if self._factors and (exempt := [e for e in self._flares + self._others if not e.compared]):
            compared -= summed(exempt, lambda line: line.destroyed_nm3, days) * density
        scaled = steps.show("", "less the lower-of rule", "t", compared * (1 - factor))
        destroyed = steps.show("G'", "Methane destroyed by the project", "t", g + others - scaled)

        year_days = round(1 / self._days.period.years[days.start])
        terms = Terms(
            destroyed,
            total(site.imported[days]),
            site.added_mwh(days),
            total(site.exported[days]) - add(total(c[days]) for c in site.less_exported.values()),
            total(site.project_fuel[days]),
            total(site.baseline_fuel[days]),
            formula(days.stop - days.start) / year_days,
            summed(self._flares + self._others, lambda line: line.net_sent_nm3, days) * density,
        )
        reductions = self._days.site.crediting.method.reductions(steps, terms, values)
        steps.show("O", "Emission reductions = K - N, with the rows after N", "tCO2e", reductions)

    def _by_means(self, steps: _Column, days: slice, density: Formula) -> Formula:
        """A to E. Gas that its meter normalised is at the controller's reference conditions."""
        flares, parameters = self._flares, self._parameters
        values, bars, kelvins = parameters.on(days.start), [], []
        for flare in flares:
            gas = flare.gas[days]
            if flare.normalised:
                bars.append((total(gas) * parameters.controller_bar, total(gas)))
                kelvins.append((total(gas) * parameters.controller_k, total(gas)))
            else:
                kpa, weight = weighted(flare.pressure[days], gas)
                bars.append((kpa / 100, weight))
                celsius, weight = weighted(flare.temperature[days], gas)
                kelvins.append((celsius + weight * ZERO_C_K, weight))
        a = steps.show("A", "Gas to flares", "m3", summed(flares, lambda line: line.gas, days))
        b = steps.show("B", "Methane fraction", "fraction", ratio(*methane_fraction(flares, days)))
        c = steps.show("C", "Pressure, absolute", "bar", mean(bars, values["normal_bar"]))
        d = steps.show("D", "Temperature", "K", mean(kelvins, values["normal_k"]))
        e = b * c * a / d * values["normal_k"] / values["normal_bar"] * density
        return steps.show(
            "E", "Methane to flares = B x C x A / D x T_ref / P_ref x density", "t", e
        )

    def _earning(self, steps: _Column, days: slice, e: Formula, density: Formula) -> Formula:
        def tonnes(pick: Pick) -> Formula:
            return summed(self._flares, pick, days) * density

        def less(label: str, cuts: list[list[Formula]]) -> Formula:
            recorded = add(total(cells[days]) for cells in cuts)
            return steps.show("", label, "t", recorded * self._parameters.reference * density)

        daily = tonnes(lambda line: line.product_nm3) - e
        daily = steps.show("", "plus each day's means in place of the month's", "t", daily)
        unmeasured = tonnes(lambda line: line.unmeasured_nm3)
        unmeasured = steps.show("", "less methane in gas that was unmeasured", "t", unmeasured)
        label = "plus the integration difference: each second in place of daily means"
        difference = steps.show("", label, "t", tonnes(lambda line: line.difference_nm3))
        sent = e + daily - unmeasured + difference
        left = steps.show("", "Methane sent to flares, as integrated", "t", sent)
        left -= less("less methane sent to an unlit flare", [f.unburnt for f in self._flares])
        for code, rule in self._days.site.crediting.method.rules.items():
            if rule.of_flares:
                left -= less(f"less {rule.label.lower()}", [f.rules[code] for f in self._flares])
        corrected = [cells for flare in self._flares for cells in flare.corrected.values()]
        left -= less("less adjustments, and corrections for late calibration", corrected)
        return steps.show("E'", "Methane that earns", "t", left)
