"""The daily sheet of a monitoring plan, one for each month."""

from collections.abc import Callable

from flaremeter.crediting.daily import Daily
from flaremeter.reports.workbook.daily_sheets import Cells, LineSheet, SiteSheet, summed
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
from flaremeter.reports.workbook.parameter_sheets import Parameters
from flaremeter.reports.workbook.sheet import ONE, SIX, THREE, TWO, Columns, Sheet
from flaremeter.reports.workbook.tonnes_sheet import destroyed_nm3

_NOTE = (
    "Nm3 are integrated second by second. Flow and methane move together, so the product of a "
    "day's means differs a little: the last columns show by how much, and it is not an error. "
    "Methane destroyed is after all corrections."
)
_LOWER_OF = (
    " What is collected is from the total meter. What is destroyed starts from each line's own "
    "meter, and is scaled by the year's lower-of factor, so a single day's two need not agree."
)
_NORMALISED = " A meter that normalises gives its Nm3 as m3, and they are not corrected again."
Pick = Callable[[LineSheet], Cells]  # one column of a line's sheet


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

    def __init__(self, sheet: Sheet, daily: Daily, month: slice) -> None:
        self._columns, self._daily, self._month = Columns(sheet), daily, month
        self._rows = [slice(n, n + 1) for n in range(month.start, month.stop)]

    def _add(self, name: str, of_days: Callable[[slice], Formula], digits: str = ONE) -> None:
        """A mean or a ratio: the month's figure is worked out as a day's is."""
        self._columns.add(name, map(of_days, self._rows), digits)
        self._columns.foot(len(self._rows), of_days(self._month), digits)

    def _add_sum(self, name: str, lines: list[LineSheet], pick: Pick, digits: str = ONE) -> None:
        self._add_summed(name, lambda days: summed(lines, pick, days), digits)

    def _add_summed(self, name: str, of_days: Callable[[slice], Formula], digits: str) -> None:
        """An amount: the month's figure is the sum of its days."""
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
        daily, columns = self._daily, self._columns
        burners = [each for each in lines if not each.line.is_total]
        collected = [each for each in lines if each.line.is_total or not each.compared]
        flares = [each for each in lines if each.line.is_flare]
        columns.add("Day", daily.period.days[self._month])
        columns.foot(len(self._rows), "Month")
        self._collected(collected, parameters)
        for flare in flares:
            self._flare(flare)
        if flares:
            self._add(
                "Flare efficiency (%)", lambda days: flare_efficiency(flares, days) * 100, TWO
            )
        if factor is None:
            self._add_sum("Methane destroyed (Nm3)", burners, lambda line: line.destroyed_nm3)
        else:
            self._scaled(burners, factor)
        grid = "Electricity from the grid, as metered (MWh)"
        self._add_summed(grid, lambda days: total(site.imported[days]), THREE)

        columns.add("Source", map(daily.source, self._rows))
        columns.foot(len(self._rows), daily.source(self._month))
        self._add_summed("Measured (h)", lambda days: total(site.measured[days]), TWO)
        product = "Methane by the product of means (Nm3)"
        self._add_sum(product, collected, lambda line: line.product_nm3)
        self._add_sum("less in unmeasured gas (Nm3)", collected, lambda line: line.unmeasured_nm3)
        difference = "plus integration difference (Nm3)"
        self._add_sum(difference, collected, lambda line: line.difference_nm3, TWO)
        note = _NOTE
        if factor is not None:
            note += _LOWER_OF
        if any(line.normalised for line in collected):
            note += _NORMALISED
        columns.close(f"{daily.site.name}: daily sheet for {columns.sheet.name}", note)

    def _scaled(self, burners: list[LineSheet], factor: Formula) -> None:
        self._add_sum("Methane sent to be burnt (Nm3)", burners, lambda line: line.sent_nm3)
        self._add_sum("of which destroyed (Nm3)", burners, lambda line: line.destroyed_nm3)
        self._add("Lower-of factor", lambda _: factor, SIX)
        self._add_summed(
            "Methane destroyed (Nm3)", lambda days: destroyed_nm3(burners, days, factor), ONE
        )

    def _collected(self, lines: list[LineSheet], parameters: Parameters) -> None:
        zero_kpa = parameters.barometric_kpa

        def temperature(days: slice) -> Formula:
            return mean(
                (weighted(line.temperature[days], line.gas[days]) for line in lines), NOTHING
            )

        def pressure(days: slice) -> Formula:
            halves = [weighted(line.pressure[days], line.gas[days]) for line in lines]
            weight = add(below for _, below in halves)
            kpa = add(above for above, _ in halves) / weight
            return if_above(weight, 0, (kpa - zero_kpa if zero_kpa else kpa) * 10, NOTHING)

        def normal(days: slice) -> Formula:
            return summed(lines, lambda line: line.normal, days) * parameters.reference

        def percent(days: slice) -> Formula:
            methane, gas = methane_fraction(lines, days)
            return ratio(methane * 100, gas, NOTHING)

        self._add_sum("LFG collected (m3)", lines, lambda line: line.gas)
        self._add("Temperature (degC)", temperature)
        self._add(f"Pressure (mbar {'gauge' if zero_kpa else 'absolute'})", pressure)
        self._add_summed("LFG collected (Nm3)", normal, ONE)
        self._add("Methane (%)", percent, TWO)
        self._add_sum("Methane collected (Nm3)", lines, lambda line: line.sent_nm3)

    def _flare(self, flare: LineSheet) -> None:
        def chamber(days: slice) -> Formula:
            if days.stop - days.start == 1:
                return shown(flare.chamber[days.start])
            return mean([weighted(flare.chamber[days], flare.measured[days])], NOTHING)

        name = flare.label
        self._add(f"{name} temperature (degC)", chamber)
        self._add_sum(f"{name} hours of operation", [flare], lambda line: line.operating, TWO)
