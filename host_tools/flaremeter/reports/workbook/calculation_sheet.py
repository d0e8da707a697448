"""The calculation in lettered steps, from the gas at A to the emission reductions at O."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from flaremeter.core.gas import ZERO_C_K
from flaremeter.crediting.daily import Daily
from flaremeter.methods.base import Figure
from flaremeter.reports.workbook.daily_sheets import Cells, LineSheet, SiteSheet, summed
from flaremeter.reports.workbook.formula import Formula, add, formula, mean, ratio, total, weighted
from flaremeter.reports.workbook.month_sheet import flare_efficiency, methane_fraction
from flaremeter.reports.workbook.parameter_sheets import Parameters
from flaremeter.reports.workbook.sheet import FIRST_ROW, ONE, SIX, THREE, TWO, Sheet
from flaremeter.reports.workbook.tonnes_sheet import equation_terms

# Each unit's number format. Only amounts in the first kind of unit have a total.
_ADDED_UP = {"m3": ONE, "t": THREE, "tCO2e": THREE, "MWh": THREE, "TJ": SIX}
_NOT_ADDED_UP = {"K": TWO, "tCO2e/t": TWO}
_LABEL_COLUMNS = 3
_NOTE = (
    "Steps A to E work from a month's means. Alone they would credit gas that was never measured "
    "or never burnt, so the rows after them take that out, and O is the emission reductions. "
    "A month in which a parameter changes has a column for each side of the change."
)


class _Step(NamedTuple):
    letter: str  # empty for a row between the letters
    label: str
    unit: str


class _Column:
    """The steps of one month or part of it, each written under the one before."""

    def __init__(self, sheet: Sheet, number: int, days: slice) -> None:
        self._sheet, self._number, self.days = sheet, number, days
        self.steps: list[_Step] = []
        self.cells: list[Formula] = []
        # By cause: the places of its steps, each with 1 for a gain or -1 for a cost.
        self.causes: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def show(self, letter: str, label: str, unit: str, figure: Figure) -> Formula:
        row, digits = FIRST_ROW + len(self.steps), (_ADDED_UP | _NOT_ADDED_UP).get(unit, SIX)
        self.steps.append(_Step(letter, label, unit))
        cell = self._sheet.put(row, self._number, formula(figure), digits, strong=bool(letter))
        self.cells.append(cell)
        return cell

    def cost(self, letter: str, label: str, cause: str, tco2e: Figure) -> Formula:
        self.causes[cause].append((len(self.steps), -1))
        return self.show(letter, label, "tCO2e", tco2e)

    def gain(self, letter: str, label: str, cause: str, tco2e: Figure) -> Formula:
        self.causes[cause].append((len(self.steps), 1))
        return self.show(letter, label, "tCO2e", tco2e)


class Calculation:
    def __init__(
        self,
        sheet: Sheet,
        daily: Daily,
        lines: list[LineSheet],
        site: SiteSheet,
        parameters: Parameters,
        factors: dict[int, Formula],
    ) -> None:
        """`factors` are each year's under the lower-of rule, at a site with a total meter."""
        self._daily, self._site, self._parameters, self._factors = daily, site, parameters, factors
        self._burners = [each for each in lines if not each.line.is_total]
        self._flares = [each for each in self._burners if each.line.is_flare]
        self._whole_period = slice(0, len(daily.period))
        self._columns: list[_Column] = []
        self._fill(sheet)

    def step(self, letter: str, days: slice) -> Formula:
        """One step, added up over whole months."""
        letters = [step.letter for step in self._columns[0].steps]
        return self._row_total(letters.index(letter), days)

    def cause(self, cause: str) -> Formula | None:
        """What it adds to the period's reductions, if the method's equation has a step for it."""
        steps = self._columns[0].causes.get(cause)
        if not steps:
            return None
        return add(self._row_total(place, self._whole_period) * sign for place, sign in steps)

    def _row_total(self, place: int, days: slice) -> Formula:
        columns = [each for each in self._columns if days.start <= each.days.start < days.stop]
        return total([column.cells[place] for column in columns])

    def _fill(self, sheet: Sheet) -> None:
        period = self._daily.period
        totals = {"Period": self._whole_period}
        if len(period.by_year) > 1:
            totals |= {str(year): days for year, days in period.by_year.items()}
        months = period.by_month.values()
        parts = [part for month in months for part in self._daily.steady_parts(month)]
        names = [*totals, *map(self._heading, parts)]
        sheet.open("Calculation", _NOTE, [6, 70, 11, *[14] * len(names)])
        sheet.headings(FIRST_ROW - 1, ["", "Step", "Unit", *names], frozen_columns=_LABEL_COLUMNS)

        for number, days in enumerate(parts, _LABEL_COLUMNS + len(totals)):
            self._columns.append(_Column(sheet, number, days))
            self._work_out(self._columns[-1])
        for place, step in enumerate(self._columns[0].steps):
            digits = _ADDED_UP.get(step.unit)
            sums = [
                (self._row_total(place, days), digits) if digits else None
                for days in totals.values()
            ]
            sheet.put_row(FIRST_ROW + place, [*step, *sums], strong=bool(step.letter))

    def _heading(self, days: slice) -> str:
        period = self._daily.period
        first_day, last_day = period.days[days.start], period.days[days.stop - 1]
        heading = f"{first_day:%Y-%m}"
        if days != period.by_month[heading]:
            heading = f"{first_day} to {last_day}"
        if "imported" in self._daily.source(days):
            heading += " (imported)"
        return heading

    def _work_out(self, column: _Column) -> None:
        values = self._parameters.on(column.days.start)
        t_per_nm3 = values["density_kg_per_nm3"] / 1000
        by_means_t = self._methane_by_means(column, t_per_nm3)
        earning_t = self._methane_that_earns(column, by_means_t, t_per_nm3)
        destroyed_t = self._methane_destroyed(column, earning_t, t_per_nm3)
        sent_t = summed(self._burners, lambda line: line.net_sent_nm3, column.days) * t_per_nm3
        terms = equation_terms(self._daily, self._site, column.days, destroyed_t, sent_t)
        reductions = self._daily.method.reductions(column, terms, values)
        column.show("O", "Emission reductions = K - N, with the rows after N", "tCO2e", reductions)

    def _methane_by_means(self, column: _Column, t_per_nm3: Formula) -> Formula:
        """A to E. Gas that its meter normalised is at the controller's reference conditions."""
        days, flares, parameters = column.days, self._flares, self._parameters
        normal_k, normal_bar = (
            parameters.on(days.start)[key] for key in ("normal_k", "normal_bar")
        )
        pressures, temperatures = [], []  # each flare's weighted sum, and its weight
        for flare in flares:
            gas = flare.gas[days]
            if flare.normalised:
                pressures.append((total(gas) * parameters.controller_bar, total(gas)))
                temperatures.append((total(gas) * parameters.controller_k, total(gas)))
            else:
                kpa, weight = weighted(flare.pressure[days], gas)
                pressures.append((kpa / 100, weight))
                celsius, weight = weighted(flare.temperature[days], gas)
                temperatures.append((celsius + weight * ZERO_C_K, weight))

        gas_m3 = column.show("A", "Gas to flares", "m3", summed(flares, lambda f: f.gas, days))
        share = ratio(*methane_fraction(flares, days))
        share = column.show("B", "Methane fraction", "fraction", share)
        bar = column.show("C", "Pressure, absolute", "bar", mean(pressures, normal_bar))
        kelvin = column.show("D", "Temperature", "K", mean(temperatures, normal_k))
        methane_t = share * bar * gas_m3 / kelvin * normal_k / normal_bar * t_per_nm3
        label = "Methane to flares = B x C x A / D x T_ref / P_ref x density"
        return column.show("E", label, "t", methane_t)

    def _methane_that_earns(
        self, column: _Column, by_means_t: Formula, t_per_nm3: Formula
    ) -> Formula:
        """From E to E'."""
        days, flares = column.days, self._flares

        def tonnes(cells_nm3: Callable[[LineSheet], Cells]) -> Formula:
            return summed(flares, cells_nm3, days) * t_per_nm3

        def less(label: str, recorded_nm3: list[Cells]) -> Formula:
            amount_nm3 = add(total(cells[days]) for cells in recorded_nm3)
            return column.show("", label, "t", amount_nm3 * self._parameters.reference * t_per_nm3)

        label = "plus each day's means in place of the month's"
        by_days_t = column.show("", label, "t", tonnes(lambda f: f.product_nm3) - by_means_t)
        label = "less methane in gas that was unmeasured"
        unmeasured_t = column.show("", label, "t", tonnes(lambda f: f.unmeasured_nm3))
        label = "plus the integration difference: each second in place of daily means"
        difference_t = column.show("", label, "t", tonnes(lambda f: f.difference_nm3))
        sent_t = by_means_t + by_days_t - unmeasured_t + difference_t

        left_t = column.show("", "Methane sent to flares, as integrated", "t", sent_t)
        left_t -= less("less methane sent to an unlit flare", [flare.unburnt for flare in flares])
        for code, rule in self._daily.method.rules.items():
            if rule.of_flares:
                left_t -= less(
                    f"less {rule.label.lower()}", [flare.rules[code] for flare in flares]
                )
        corrected = [cells for flare in flares for cells in flare.corrected]
        left_t -= less("less corrections", corrected)
        return column.show("E'", "Methane that earns", "t", left_t)

    def _methane_destroyed(
        self, column: _Column, earning_t: Formula, t_per_nm3: Formula
    ) -> Formula:
        """From F to G'."""
        days = column.days

        def destroyed_by(lines: list[LineSheet]) -> Formula:
            return summed(lines, lambda line: line.destroyed_nm3, days) * t_per_nm3

        efficiency = flare_efficiency(self._flares, days) if self._flares else formula(0)
        label = "Flare efficiency, weighted by methane"
        efficiency = column.show("F", label, "fraction", efficiency)
        label = "Methane destroyed by flares = E' x F"
        flared_t = column.show("G", label, "t", earning_t * efficiency)
        others = [each for each in self._burners if not each.line.is_flare]
        label = "plus methane burnt by engines and boilers"
        burnt_t = flared_t + column.show("", label, "t", destroyed_by(others))

        factor = self._factors.get(self._daily.period.days[days.start].year, formula(1))
        compared_t = burnt_t
        not_compared = [each for each in self._burners if not each.compared]
        if self._factors and not_compared:
            compared_t -= destroyed_by(not_compared)
        scaled_off_t = column.show("", "less the lower-of rule", "t", compared_t * (1 - factor))
        return column.show("G'", "Methane destroyed by the project", "t", burnt_t - scaled_off_t)
