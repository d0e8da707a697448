"""The daily figures from the records: a sheet for each line, and one for the site."""

from collections.abc import Callable

from flaremeter.core.arrays import Floats
from flaremeter.core.gas import ZERO_C_K
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.line_days import LineDays
from flaremeter.reports.workbook.correction_sheets import (
    LESS_EXPORTED,
    MORE_IMPORTED,
    DailyCuts,
    less_earning,
    less_sent,
)
from flaremeter.reports.workbook.formula import Formula, add, formula, ratio, total
from flaremeter.reports.workbook.parameter_sheets import Parameters
from flaremeter.reports.workbook.sheet import ONE, PERCENT, SIX, THREE, TWO, Columns, Sheet

Cells = list[Formula]  # a column, with a cell for each day of the period


class DaySheet:
    """A row for each day of the period."""

    def __init__(self, sheet: Sheet, daily: Daily) -> None:
        self._columns = Columns(sheet)
        self._days = range(len(daily.period))
        self._columns.add("Day", daily.period.days)

    def _add_source(self, daily: Daily) -> None:
        self._columns.add("Source", (daily.source(slice(day, day + 1)) for day in self._days))

    def _enter(self, name: str, figures: Floats, digits: str = ONE) -> Cells:
        return self._columns.add(name, figures.tolist(), digits)

    def _derive(self, name: str, of_day: Callable[[int], Formula], digits: str = ONE) -> Cells:
        return self._columns.add(name, map(of_day, self._days), digits)

    def _corrections(self, name: str, cuts: dict[int, Formula] | None, digits: str) -> list[Cells]:
        """One column, or none if nothing corrects that figure."""
        if not cuts:
            return []
        return [self._derive(name, lambda day: cuts.get(day, formula(0)), digits)]


class LineSheet(DaySheet):
    """Columns named `_nm3` are at the method's reference conditions, the rest as recorded."""

    def __init__(
        self,
        sheet: Sheet,
        daily: Daily,
        line_days: LineDays,
        cuts: DailyCuts,
        parameters: Parameters,
        efficiency: Cells | None,
    ) -> None:
        super().__init__(sheet, daily)
        self.line, self.label, self.efficiency = line_days.line, line_days.label, efficiency
        self.compared = line_days.service.compared  # with a total meter
        self.normalised = self.line.inputs["flow"].quantity == "normal_gas"
        self._parameters = parameters
        self._add_source(daily)
        self._add_recorded(line_days)
        self._add_product_of_means()
        if not self.line.is_total:
            self._add_destroyed(daily, line_days, cuts)
        self._add_net_sent(line_days, cuts)
        self._columns.close(
            f"Line {self.label}: {self.line.kind.replace('_', ' ')}",
            "Blue figures are sums and means of the archive's records; Source says of which kind. "
            "Nm3* is at the controller's reference conditions, as an export is, and Nm3 at the "
            "method's. Temperature, pressure and methane are weighted by flow.",
        )

    def _add_recorded(self, line_days: LineDays) -> None:
        self.gas = self._enter("Gas as metered (m3)", line_days.gas_m3)
        self.temperature = self._enter("Temperature (degC)", line_days.temperature_c, TWO)
        self.pressure = self._enter("Pressure (kPa absolute)", line_days.pressure_kpa, THREE)
        self.chamber = self._enter("Chamber (degC)", line_days.chamber_c)
        self.operating = self._enter("Operating (h)", line_days.operating_h, TWO)
        self.measured = self._enter("Measured (h)", line_days.measured_h, TWO)
        self.normal = self._enter("Gas (Nm3*)", line_days.normal_nm3)
        self._unmeasured = self._enter("Gas unmeasured (m3)", line_days.unmeasured_m3)
        self.unmeasured_normal = self._enter("Gas unmeasured (Nm3*)", line_days.unmeasured_nm3)
        self.methane = self._enter("Methane sent (Nm3*)", line_days.methane_nm3)
        self.sent_nm3 = self._derive("Methane sent (Nm3)", lambda day: self._methane_less([], day))

    def _methane_less(self, cuts: list[Cells], day: int) -> Formula:
        left = self.methane[day] - add(cut[day] for cut in cuts) if cuts else self.methane[day]
        return left * self._parameters.reference

    def _add_product_of_means(self) -> None:
        """What a verifier gets from a day's means, and why the records' own sum differs."""

        def fraction(day: int) -> Formula:
            return ratio(self.methane[day], self.normal[day] - self.unmeasured_normal[day])

        def in_unmeasured_gas(day: int) -> Formula:
            return ratio(self.product_nm3[day] * self._unmeasured[day], self.gas[day])

        def difference(day: int) -> Formula:
            return self.sent_nm3[day] - (self.product_nm3[day] - self.unmeasured_nm3[day])

        self._fraction = self._derive("Methane (%)", fraction, PERCENT)
        self.product_nm3: Cells = self._derive("Product of the day's means (Nm3)", self._product)
        self.unmeasured_nm3: Cells = self._derive(
            "of which in unmeasured gas (Nm3)", in_unmeasured_gas
        )
        self.difference_nm3 = self._derive("Integration difference (Nm3)", difference, TWO)

    def _product(self, day: int) -> Formula:
        product, values = self.gas[day] * self._fraction[day], self._parameters.on(day)
        if self.normalised:
            return product * self._parameters.reference
        product = product * self.pressure[day] / 100 / values["normal_bar"]
        return product * values["normal_k"] / (self.temperature[day] + ZERO_C_K)

    def _add_destroyed(self, daily: Daily, line_days: LineDays, cuts: DailyCuts) -> None:
        self.unburnt = self._enter("Not burnt (Nm3*)", line_days.unburnt_nm3)
        self.rules = {
            code: self._enter(f"{daily.method.rules[code].label} (Nm3*)", cut_nm3)
            for code, cut_nm3 in line_days.rules_nm3.items()
        }
        name = "Corrections: less that earns (Nm3*)"
        self.corrected = self._corrections(name, cuts.get(less_earning(self.label)), ONE)
        taken_off = [self.unburnt, *self.rules.values(), *self.corrected]
        self.earning_nm3 = self._derive(
            "Methane that earns (Nm3)", lambda day: self._methane_less(taken_off, day)
        )
        self.destroyed_nm3 = self.earning_nm3
        if self.efficiency:
            efficiency = self._columns.add("Flare efficiency", self.efficiency, PERCENT)
            self.destroyed_nm3 = self._derive(
                "Methane destroyed (Nm3)", lambda day: self.earning_nm3[day] * efficiency[day]
            )

    def _add_net_sent(self, line_days: LineDays, cuts: DailyCuts) -> None:
        """For the lower-of rule, and for a baseline of the methane captured."""
        name = "Corrections: less sent (Nm3*)"
        taken_off = self._corrections(name, cuts.get(less_sent(self.label)), ONE)
        if line_days.unsent_nm3.any():
            name = "Less sent by the method's rules (Nm3*)"
            taken_off.append(self._enter(name, line_days.unsent_nm3))
        self.net_sent_nm3 = self._derive(
            "Methane sent, as corrected (Nm3)", lambda day: self._methane_less(taken_off, day)
        )
        self.checked_nm3 = self.net_sent_nm3
        if line_days.unchecked_nm3.any():
            name = "Sent while the total meter was out"
            unchecked = self._enter(name, line_days.unchecked_share, PERCENT)
            self.checked_nm3 = self._derive(
                "For the lower-of rule (Nm3)",
                lambda day: self.net_sent_nm3[day] * (1 - unchecked[day]),
            )


def summed(lines: list[LineSheet], column: Callable[[LineSheet], Cells], days: slice) -> Formula:
    """One column of each of these lines, added up over these days."""
    return add(total(column(line)[days]) for line in lines)


class SiteSheet(DaySheet):
    def __init__(self, sheet: Sheet, daily: Daily, cuts: DailyCuts, parameters: Parameters) -> None:
        super().__init__(sheet, daily)
        self._add_source(daily)
        self._enter("Recorded (h)", daily.recorded_h, TWO)
        self.measured = self._enter("Measured on all lines (h)", daily.measured_h, TWO)
        name = "Electricity from the grid, as metered (MWh)"
        self.imported = self._enter(name, daily.imported_mwh, THREE)
        name = "Electricity exported, as metered (MWh)"
        self._exported = self._enter(name, daily.exported_mwh, THREE)
        name = "Electricity not metered (h)"
        gap_h = self._enter(name, daily.controllers[0].electricity_gap_h, TWO)
        self.gap_charge = self._derive(
            "Charged at rated power (MWh)",
            lambda day: gap_h[day] * parameters.on(day)["blower_rated_kw"] / 1000,
            THREE,
        )
        name = "Corrections: more from the grid (MWh)"
        self._more_imported = self._corrections(name, cuts.get(MORE_IMPORTED), THREE)
        name = "Corrections: less exported (MWh)"
        self._less_exported = self._corrections(name, cuts.get(LESS_EXPORTED), THREE)
        self.project_fuel = self._enter("Project's fossil fuel (TJ)", daily.project_fuel_tj, SIX)
        self.baseline_fuel = self._enter("Baseline's fossil fuel (TJ)", daily.baseline_fuel_tj, SIX)
        self._columns.close(
            "Coverage, electricity and fuel",
            "Blue figures are from the archive's records, except for fuel, which is from the site "
            "file and is spread evenly over its days.",
        )

    def added_mwh(self, days: slice) -> Formula:
        """What corrections add to the electricity from the grid."""
        return add(total(cells[days]) for cells in (self.gap_charge, *self._more_imported))

    def exported_mwh(self, days: slice) -> Formula:
        """After corrections."""
        exported = total(self._exported[days])
        for cells in self._less_exported:
            exported -= total(cells[days])
        return exported
