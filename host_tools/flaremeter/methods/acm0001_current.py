"""The current ACM0001, with its tools for flaring, mass flow and electricity."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from flarefw.formats.records import LINE_FLAGS
from flaremeter.methods.base import (
    Efficiency,
    Figure,
    Method,
    Parameter,
    Readings,
    Rule,
    Steps,
    Terms,
    common_parameters,
    grid_steps,
    gross_steps,
    share,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from flaremeter.site.exhaust import FlareTest
    from flaremeter.site.lines import Line
    from flaremeter.site.table import Table

_GAS = ("saturated", "dry", "wet")
_STATED = "baseline_methane_t_per_year"
_BLIND = sum(1 << LINE_FLAGS.index(flag) for flag in ("temperature_fault", "pressure_fault"))
_ROUNDING = 1e-9


def saturation_pa(celsius: Any) -> Any:
    """Water's vapour pressure by Buck's equation."""
    from numpy import exp

    return 611.21 * exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))


class Current(Method):
    name = "ACM0001-current"
    title = "ACM0001, current version"
    equation = (
        "ER = ((1 - OX) x F_project - F_baseline) x GWP + EL_EX x CEF - EL_IMP x CEF x (1 + TDL)"
    )
    parameters = (
        *common_parameters(normal_k=273.15, normal_bar=1.01325, density=0.716),
        share("adjustment_factor", "Adjustment factor, AF", 0),
        Parameter(_STATED, "Baseline as a stated amount of methane", "t/year", 0, 1e6, 0),
        share("oxidation", "Oxidation in the cover, OX", 0.1),
        share("line_losses", "Transmission and distribution losses, TDL", 0.2),
        share("enclosed_efficiency", "Efficiency of an enclosed flare", 0.9),
        share("low_enclosed_efficiency", "Efficiency of a low enclosed flare", 0.8),
        share("open_efficiency", "Efficiency of an open flare", 0.5),
    )
    notes = (
        "This method's rules were taken from project documents that quote ACM0001, not from its "
        "own text. Check each parameter against the registered monitoring plan.",
    )
    rules: ClassVar[Mapping[str, Rule]] = {
        "moisture": Rule("Water vapour in the gas", of_sent=True),
        "minute_rule": Rule("Minutes that fail the minute rule", of_sent=False),
    }

    def __init__(self, table: Table, lines: Mapping[str, Line]) -> None:
        super().__init__(table, lines)
        if "adjustment_factor" not in table and _STATED not in table:
            table.problem("adjustment_factor", f"missing; give it, or {_STATED}")
        gas = table.text("gas", _GAS, required=True)
        self._dry_below_c = table.number("dry_below_c", 1, 100) or 60
        self.settings["dry_below_c"] = f"{self._dry_below_c:g}"
        self._gas: dict[str, str] = {}
        self._low: set[str] = set()
        self._ranges: dict[str, tuple[float, float]] = {}
        entries = table.table("lines")
        for name, line in lines.items():
            entry = entries.table(name)
            self._gas[name] = entry.text("gas", _GAS) or gas or "wet"
            self.settings[f"lines.{name}.gas"] = self._gas[name]
            if self._gas[name] != "wet" and not {"temperature", "pressure"} <= set(line.inputs):
                mend = f"needs a temperature and a pressure input on {name}"
                (entry if "gas" in entry else table).problem("gas", f'"{self._gas[name]}" {mend}')
            if line.is_flare:
                self._read_flare(table, entry, line)

    def _read_flare(self, table: Table, entry: Table, flare: Line) -> None:
        key = f"lines.{flare.name}.flow_range_nm3_per_h"
        wanted = "the lowest and highest flow that the flare's maker allows, such as [300, 2500]"
        limits = entry.pair("flow_range_nm3_per_h", wanted)
        if "flow_range_nm3_per_h" not in entry:
            table.problem(key, f"missing; give {wanted}")
        elif limits and not 0 <= limits[0] < limits[1]:
            table.problem(key, f"{list(limits)} is not {wanted}")
        elif limits:
            self._ranges[flare.name] = limits
            self.settings[key] = f"{limits[0]:g} to {limits[1]:g}"
        if flare.kind == "enclosed_flare" and entry.flag("low_height"):
            self._low.add(flare.name)

    def objection(self, values: Mapping[str, float]) -> tuple[str, str] | None:
        if values["adjustment_factor"] and values[_STATED]:
            return _STATED, "the baseline is this or adjustment_factor; make the other one 0"
        return None

    def takes_as_dry(self, line: Line) -> bool:
        return self._gas[line.name] == "dry"

    def kept(self, line: Line, readings: Readings) -> dict[str, NDArray[Any]]:
        shares = {}
        if self._gas[line.name] != "wet":
            shares["moisture"] = self._dry_share(line, readings)
        if line.is_flare:
            low, high = self._ranges[line.name]
            nm3_per_h = readings.normal_ml / readings.seconds * (3600 / 1e6)
            inside = (nm3_per_h >= low * (1 - _ROUNDING)) & (nm3_per_h <= high * (1 + _ROUNDING))
            shares["minute_rule"] = inside & readings.unbroken
        return shares

    def _dry_share(self, line: Line, readings: Readings) -> NDArray[Any]:
        known = (readings.temperature_ck > 0) & (readings.pressure_dapa > 0)
        if line.inputs["flow"].quantity == "normal_gas":
            # Behind such a meter the controller goes on counting through these faults.
            known &= readings.flags & _BLIND == 0
        celsius = (readings.temperature_ck / 100 - 273.15).clip(-80, 374)
        vapour = saturation_pa(celsius) / (10 * readings.pressure_dapa.clip(1))
        if self.takes_as_dry(line):
            vapour *= celsius >= self._dry_below_c - _ROUNDING
        dry: NDArray[Any] = (1 - vapour).clip(0) * known
        return dry

    def efficiency(self, flare: Line, day: datetime.date, tests: Sequence[FlareTest]) -> Efficiency:
        if flare.kind == "open_flare":
            return Efficiency("the default for an open flare", ("open_efficiency",))
        if flare.name in self._low:
            return Efficiency("the default for a low flare", ("low_enclosed_efficiency",))
        return Efficiency("the default for an enclosed flare", ("enclosed_efficiency",))

    def reductions(self, steps: Steps, terms: Terms, values: Mapping[str, Figure]) -> Figure:
        h, i = gross_steps(steps, terms, values)
        oxidised = steps.cost("", "less oxidation = I x OX", "oxidation", i * values["oxidation"])
        baseline = i * values["adjustment_factor"] + values[_STATED] * terms.years * h
        j = steps.cost("J", "Baseline = I x AF, or the stated amount x H", "baseline", baseline)
        k = steps.show("K", "Above the baseline = I - oxidation - J", "tCO2e", i - oxidised - j)
        n, exports = grid_steps(steps, terms, values)
        lost = steps.cost(
            "", "less line losses = N x TDL", "line_losses", n * values["line_losses"]
        )
        # The equation is silent on fuel, so the project's is charged and the baseline's is not.
        burnt = terms.project_fuel_tj * values["fuel_tco2_per_tj"]
        fuel = steps.cost("", "less the project's fossil fuel", "fuel", burnt)
        return k - n - lost + exports - fuel


METHOD = Current
