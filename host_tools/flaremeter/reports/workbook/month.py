"""The monitoring plan's daily sheet, one for each month."""

from collections.abc import Callable

from flaremeter.crediting.daily import Daily
from flaremeter.reports.workbook.figures import Cells, LineSheet, SiteSheet
from flaremeter.reports.workbook.formula import (
    NOTHING,
    Formula,
    add,
    if_above,
    least,
    mean,
    ratio,
    shown,
    total,
    weighted,
)
from flaremeter.reports.workbook.parameters import Parameters
from flaremeter.reports.workbook.sheet import ONE, SIX, THREE, TWO, Columns, Sheet

_NOTE = (
    "Nm3 are integrated second by second. Flow and methane move together, so the product of a "
    "day's means differs a little: the last columns show by how much, and it is not an error. "
    "Methane destroyed is after all corrections."
)
_LOWER_OF = (
    " What is collected is from the total meter. What is destroyed starts from the uses' own "
    "meters, and is scaled by the year's lower-of factor, so a single day's two need not agree."
)
_NORMALISED = " A meter that normalises gives its Nm3 as m3, and they are not corrected again."
Pick = Callable[[LineSheet], Cells]


def summed(lines: list[LineSheet], pick: Pick, days: slice) -> Formula:
    return add(total(pick(line)[days]) for line in lines)


def methane_fraction(lines: list[LineSheet], days: slice) -> tuple[Formula, Formula]:
    """The methane, and the gas in which it was measured."""
    measured = add(total(line.normal[days]) - total(line.unmeasured_normal[days]) for line in lines)
    return summed(lines, lambda line: line.methane, days), measured


def flare_efficiency(flares: list[LineSheet], days: slice) -> Formula:
    """Weighted by the methane that earns; with none, the lowest in force."""
    idle = least([line.efficiency[days.start] for line in flares if line.efficiency])
    destroyed = summed(flares, lambda line: line.destroyed_nm3, days)
    return ratio(destroyed, summed(flares, lambda line: line.earning_nm3, days), idle)


class MonthSheet:
    """Each column is one formula of a run of days: of each day, and then of the whole month."""

    def __init__(self, sheet: Sheet, days: Daily, month: slice) -> None:
        self._columns, self._days, self._month = Columns(sheet), days, month
        self._rows = [slice(n, n + 1) for n in range(month.start, month.stop)]

    def _add(self, name: str, of_days: Callable[[slice], Formula], digits: str = ONE) -> None:
        self._columns.add(name, map(of_days, self._rows), digits)
        self._columns.foot(len(self._rows), of_days(self._month), digits)

    def _add_sum(self, name: str, lines: list[LineSheet], pick: Pick, digits: str = ONE) -> None:
        self._add_summed(name, lambda days: summed(lines, pick, days), digits)

    def _add_summed(self, name: str, of_days: Callable[[slice], Formula], digits: str) -> None:
        cells = self._columns.add(name, map(of_days, self._rows), digits)
        self._columns.foot(len(self._rows), total(cells), digits)

    def fill(
        self,
        lines: list[LineSheet],
        site: SiteSheet,
        parameters: Parameters,
        factor: Formula | None,
    ) -> None:
        """`factor` is the year's under the lower-of rule, at a site with a total meter."""
        days, columns = self._days, self._columns
        uses = [each for each in lines if each.line.kind != "total"]
        collected = [each for each in lines if each.line.kind == "total" or not each.compared]
        flares = [each for each in lines if each.line.is_flare]
        columns.add("Day", days.period.days[self._month])
        columns.foot(len(self._rows), "Month")
        self._collected(collected, parameters)
        for flare in flares:
            self._flare(flare)
        if flares:
            self._add("Flare efficiency (%)", lambda d: flare_efficiency(flares, d) * 100, TWO)
        if factor is None:
            self._add_sum("Methane destroyed (Nm3)", uses, lambda line: line.destroyed_nm3)
        else:
            self._scaled(uses, factor)
        grid = "Electricity from the grid (MWh)"
        self._add_summed(grid, lambda d: total(site.imported[d]), THREE)

        columns.add("Source", map(days.source, self._rows))
        columns.foot(len(self._rows), days.source(self._month))
        self._add_summed("Measured (h)", lambda d: total(site.measured[d]), TWO)
        product = "Methane by the product of means (Nm3)"
        self._add_sum(product, collected, lambda line: line.product_nm3)
        self._add_sum("less in unmeasured gas (Nm3)", collected, lambda line: line.unmeasured_nm3)
        difference = "plus integration difference (Nm3)"
        self._add_sum(difference, collected, lambda line: line.difference_nm3, TWO)
        note = _NOTE + _LOWER_OF * (factor is not None)
        note += _NORMALISED * any(line.normalised for line in collected)
        columns.close(f"{days.site.name}: daily sheet for {columns.sheet.name}", note)

    def _scaled(self, uses: list[LineSheet], factor: Formula) -> None:
        def destroyed(d: slice) -> Formula:
            parts = [(total(line.destroyed_nm3[d]), line.compared) for line in uses]
            return add(nm3 * factor if compared else nm3 for nm3, compared in parts)

        self._add_sum("Methane sent, by the uses' meters (Nm3)", uses, lambda line: line.sent_nm3)
        self._add_sum("of which destroyed (Nm3)", uses, lambda line: line.destroyed_nm3)
        self._add("Lower-of factor", lambda _: factor, SIX)
        self._add_summed("Methane destroyed (Nm3)", destroyed, ONE)

    def _collected(self, lines: list[LineSheet], parameters: Parameters) -> None:
        zero_kpa = parameters.barometric_kpa

        def temperature(d: slice) -> Formula:
            return mean((weighted(line.temperature[d], line.gas[d]) for line in lines), NOTHING)

        def pressure(d: slice) -> Formula:
            halves = [weighted(line.pressure[d], line.gas[d]) for line in lines]
            weight = add(below for _, below in halves)
            kpa = add(above for above, _ in halves) / weight
            return if_above(weight, 0, (kpa - zero_kpa if zero_kpa else kpa) * 10, NOTHING)

        def normal(d: slice) -> Formula:
            return summed(lines, lambda line: line.normal, d) * parameters.reference

        def percent(d: slice) -> Formula:
            methane, gas = methane_fraction(lines, d)
            return ratio(methane * 100, gas, NOTHING)

        self._add_sum("LFG collected (m3)", lines, lambda line: line.gas)
        self._add("Temperature (degC)", temperature)
        self._add(f"Pressure (mbar {'gauge' if zero_kpa else 'absolute'})", pressure)
        self._add_summed("LFG collected (Nm3)", normal, ONE)
        self._add("Methane (%)", percent, TWO)
        self._add_sum("Methane collected (Nm3)", lines, lambda line: line.sent_nm3)

    def _flare(self, flare: LineSheet) -> None:
        def chamber(d: slice) -> Formula:
            if d.stop - d.start == 1:
                return shown(flare.chamber[d.start])
            return mean([weighted(flare.chamber[d], flare.measured[d])], NOTHING)

        name = flare.label
        self._add(f"{name} temperature (degC)", chamber)
        self._add_sum(f"{name} hours of operation", [flare], lambda line: line.operating, TWO)
