"""The daily figures from the records: a sheet for each line, and one for the site."""

from collections.abc import Callable
from typing import NamedTuple

from flaremeter.claim.result import Result
from flaremeter.core.arrays import Floats
from flaremeter.core.gas import ZERO_C_K
from flaremeter.crediting.cuts import ByDay, Correction
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.line_days import LineDays
from flaremeter.reports.workbook.formula import Formula, add, ratio, total
from flaremeter.reports.workbook.parameters import Parameters
from flaremeter.reports.workbook.sheet import ONE, PERCENT, SIX, THREE, TWO, Columns, Sheet

Cells = list[Formula]


class Change(NamedTuple):
    correction: Correction
    title: str
    weight: Formula | None  # how much of its daily figures applies, if a cell decides that


class _DaySheet:
    def __init__(self, sheet: Sheet, daily: Daily, changes: list[Change]) -> None:
        self._columns, self._changes = Columns(sheet), changes
        self._days = range(len(daily.period))
        self._columns.add("Day", daily.period.days)
        self._columns.add("Source", (daily.source(slice(n, n + 1)) for n in self._days))

    def _enter(self, name: str, figures: Floats, digits: str = ONE) -> Cells:
        return self._columns.add(name, figures.tolist(), digits)

    def _derive(self, name: str, of_day: Callable[[int], Formula], digits: str = ONE) -> Cells:
        return self._columns.add(name, map(of_day, self._days), digits)

    def _corrections(
        self, name: str, pick: Callable[[Correction], ByDay | None], digits: str
    ) -> dict[int, Cells]:
        """By their numbers on the sheet of corrections, after which come the moves."""
        found = {}
        for number, (correction, title, weight) in enumerate(self._changes, 1):
            if amounts := pick(correction):
                cells = self._enter(f"{title}: {name}", amounts.column(len(self._days)), digits)
                if weight is not None:
                    applied = (cell * weight for cell in cells)
                    cells = self._columns.add("The same, as Adjustments has it", applied, digits)
                found[number] = cells
        return found


class LineSheet(_DaySheet):
    """Columns named `_nm3` are at the method's reference conditions, the rest as recorded."""

    def __init__(
        self,
        sheet: Sheet,
        daily: Daily,
        changes: list[Change],
        days: LineDays,
        parameters: Parameters,
        efficiency: Cells | None,
    ) -> None:
        super().__init__(sheet, daily, changes)
        self.line, self.label, self.efficiency = days.line, days.label, efficiency
        self.compared = days.service.compared  # with a total meter
        self.normalised = days.line.inputs["flow"].quantity == "normal_gas"
        self._parameters = parameters
        self.gas = self._enter("Gas as metered (m3)", days.gas_m3)
        self.temperature = self._enter("Temperature (degC)", days.temperature_c, TWO)
        self.pressure = self._enter("Pressure (kPa absolute)", days.pressure_kpa, THREE)
        self.chamber = self._enter("Chamber (degC)", days.chamber_c)
        self.operating = self._enter("Operating (h)", days.operating_h, TWO)
        self.measured = self._enter("Measured (h)", days.measured_h, TWO)
        self.normal = self._enter("Gas (Nm3*)", days.normal_nm3)
        self._unmeasured = self._enter("Gas unmeasured (m3)", days.unmeasured_m3)
        self.unmeasured_normal = self._enter("Gas unmeasured (Nm3*)", days.unmeasured_nm3)
        self.methane = self._enter("Methane sent (Nm3*)", days.methane_nm3)
        self._means()
        self.corrected: dict[int, Cells] = {}
        if days.line.kind != "total":
            self._destroyed(daily, days)
        self._net_sent(days)
        self.checked_nm3 = self.net_sent_nm3
        if days.unchecked_nm3.any():
            out = self._enter("Sent while the total meter was out", days.unchecked_share, PERCENT)
            name = "For the lower-of rule (Nm3)"
            self.checked_nm3 = self._derive(name, lambda n: self.net_sent_nm3[n] * (1 - out[n]))
        self._columns.close(
            f"Line {days.label}: {days.line.kind.replace('_', ' ')}",
            "Blue figures are sums and means of the archive's records; Source says of which kind. "
            "Nm3* is at the controller's reference conditions, and Nm3 at the method's. "
            "Temperature, pressure and methane are weighted by flow.",
        )

    def _means(self) -> None:
        reference = self._parameters.reference
        self.sent_nm3 = self._derive("Methane sent (Nm3)", lambda n: self.methane[n] * reference)
        self._fraction = self._derive(
            "Methane (%)",
            lambda n: ratio(self.methane[n], self.normal[n] - self.unmeasured_normal[n]),
            PERCENT,
        )
        self.product_nm3 = self._derive("Product of the day's means (Nm3)", self._product)
        self.unmeasured_nm3 = self._derive(
            "of which in unmeasured gas (Nm3)",
            lambda n: ratio(self.product_nm3[n] * self._unmeasured[n], self.gas[n]),
        )
        self.difference_nm3 = self._derive(
            "Integration difference (Nm3)",
            lambda n: self.sent_nm3[n] - (self.product_nm3[n] - self.unmeasured_nm3[n]),
            TWO,
        )

    def _product(self, n: int) -> Formula:
        product, values = self.gas[n] * self._fraction[n], self._parameters.on(n)
        if self.normalised:
            return product * self._parameters.reference
        product = product * self.pressure[n] / 100 / values["normal_bar"]
        return product * values["normal_k"] / (self.temperature[n] + ZERO_C_K)

    def _destroyed(self, daily: Daily, days: LineDays) -> None:
        rules = daily.site.crediting.method.rules
        self.unburnt = self._enter("Not burnt (Nm3*)", days.unburnt_nm3)
        self.rules = {
            code: self._enter(f"{rules[code].label} (Nm3*)", cut)
            for code, cut in days.rules_nm3.items()
        }
        name = "less earning (Nm3*)"
        self.corrected = self._corrections(name, lambda c: c.cut.earning_nm3.get(days.service), ONE)
        cuts = [self.unburnt, *self.rules.values(), *self.corrected.values()]
        earning = self.earning_nm3 = self._derive(
            "Methane that earns (Nm3)",
            lambda n: (self.methane[n] - add(cut[n] for cut in cuts)) * self._parameters.reference,
        )
        self.destroyed_nm3 = earning
        if self.efficiency:
            cells = self._columns.add("Flare efficiency", self.efficiency, PERCENT)
            self.destroyed_nm3 = self._derive(
                "Methane destroyed (Nm3)", lambda n: earning[n] * cells[n]
            )

    def _net_sent(self, days: LineDays) -> None:
        """For the lower-of rule, and for a baseline of the methane captured."""
        name = "less sent (Nm3*)"
        cuts = [*self._corrections(name, lambda c: c.cut.sent_nm3.get(days.service), ONE).values()]
        if days.unsent_nm3.any():
            cuts.append(self._enter("Less sent by the method's rules (Nm3*)", days.unsent_nm3))
        self.net_sent_nm3 = self._derive(
            "Methane sent, as corrected (Nm3)",
            lambda n: (self.methane[n] - add(cut[n] for cut in cuts)) * self._parameters.reference,
        )


class SiteSheet(_DaySheet):
    def __init__(
        self, sheet: Sheet, result: Result, changes: list[Change], parameters: Parameters
    ) -> None:
        super().__init__(sheet, result.daily, changes)
        days = result.daily
        self._enter("Recorded (h)", days.recorded_h, TWO)
        self.measured = self._enter("Measured on all lines (h)", days.measured_h, TWO)
        self.imported = self._enter("Electricity from the grid (MWh)", days.imported_mwh, THREE)
        self.exported = self._enter("Electricity exported (MWh)", days.exported_mwh, THREE)
        gap = self._enter("Electricity not metered (h)", days.controllers[0].electricity_gap_h, TWO)
        self.gap_charge = self._derive(
            "Charged at rated power (MWh)",
            lambda n: gap[n] * parameters.on(n)["blower_rated_kw"] / 1000,
            THREE,
        )

        def more(each: Correction) -> ByDay | None:
            is_gap_charge = each.cause is None and each.controller == 0
            return None if is_gap_charge else each.cut.imported_mwh

        self.more_imported = self._corrections("more from the grid (MWh)", more, THREE)
        self.less_exported = self._corrections(
            "less exported (MWh)", lambda c: c.cut.exported_mwh, THREE
        )
        self.project_fuel = self._enter("Project's fossil fuel (TJ)", days.project_fuel_tj, SIX)
        self.baseline_fuel = self._enter("Baseline's fossil fuel (TJ)", days.baseline_fuel_tj, SIX)
        self.doubt = self._enter("In doubt, as reported (tCO2e)", result.doubt_tco2e, THREE)
        self._columns.close(
            "Coverage, electricity, fuel and doubt",
            "Blue figures are from the archive's records, but for fuel, which is from the site "
            "file and is spread evenly over its days.",
        )

    def added_mwh(self, days: slice) -> Formula:
        """What corrections add to the electricity from the grid."""
        return add(total(cells[days]) for cells in (self.gap_charge, *self.more_imported.values()))
