"""`[method]` and its companions: what turns methane into credits. None reaches the controller."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flaremeter.methods import known_methods
from flaremeter.methods.base import Method, Parameter
from flaremeter.project.answers import read_span
from flaremeter.site import Site
from flaremeter.site.exhaust import FlareTest, read_flare_tests
from flaremeter.site.instruments import Instrument
from flaremeter.site.table import Table
from flaremeter.text import with_slashes

DENSITY = "density_kg_per_nm3"
_SAME_DENSITY = 0.005  # tables give 0.714 to 0.718 for 0 degC


class Values(NamedTuple):
    """Every parameter, from a day until the next change."""

    start: datetime.date
    numbers: dict[str, float]


class Fuel(NamedTuple):
    """Fossil fuel, spread evenly over its days."""

    first_day: datetime.date
    last_day: datetime.date
    project_tj: float
    baseline_tj: float


@dataclass(frozen=True)
class Crediting:
    method: Method
    values: list[Values]  # oldest first; the first has always held
    flare_tests: list[FlareTest]
    fuel: list[Fuel]
    register: list[Instrument]
    forecast: Path | None
    period_s: tuple[int, int] | None  # the crediting period, in UTC
    density_factor: float  # from the method's own reference conditions to the site file's

    @property
    def instruments(self) -> list[Instrument]:
        """Those that have not been replaced."""
        return [item for item in self.register if item.in_service]


def read_crediting(root: Table, site: Site, register: list[Instrument]) -> Crediting | None:
    """The result means nothing if `root` has gained a problem."""
    lines, folder = site.lines, site.path.parent
    table = root.table("method", required="flare_tests" in root or "fuel" in root)
    period = root.table("crediting_period")
    days = [period.date(key, required=True) for key in ("from", "to")]
    period_s = read_span(period, site) if all(days) else None
    if "method" not in root:
        root.excuse(("flare_tests", "fuel"))
        return None
    methods = known_methods()
    name = table.text("name", sorted(methods), required=True)
    if name is None:
        # The other keys depend on the method, but a wrong value is worth naming even so.
        table.excuse()
    method = methods[name or "ACM0001-v4"](table, lines)
    values = _read_values(table, method, required=name is not None)
    forecast = table.text("forecast")

    tests = read_flare_tests(root.tables("flare_tests"), lines)
    if tests and not method.takes_tests:
        root.problem("flare_tests", f"{method.name} uses default efficiencies; remove them")
    fuel = [used for entry in root.tables("fuel") if (used := _read_fuel(entry))]
    if fuel and "fuel_tco2_per_tj" not in table:
        table.problem("fuel_tco2_per_tj", "missing; [[fuel]] needs it (diesel is about 74)")
    forecast_path = folder / with_slashes(forecast) if forecast else None
    about = (forecast_path, period_s, _convert_density(method, values))
    return Crediting(method, values, tests, fuel, register, *about)


def _convert_density(method: Method, values: list[Values]) -> float:
    """A density for 0 degC follows the volumes to other reference conditions. Gives the factor."""
    default = {parameter.key: parameter.default or 0 for parameter in method.parameters}
    if not all(default.get(key) for key in (DENSITY, "normal_k", "normal_bar")):
        return 1
    first = values[0].numbers
    factor = default["normal_k"] / first["normal_k"] * first["normal_bar"] / default["normal_bar"]
    if abs(factor - 1) < 0.001:  # 273 K and 1.013 bar are the normal conditions too, rounded
        return 1
    for each in values:
        ratio = each.numbers[DENSITY] / default[DENSITY]
        if abs(ratio - 1) < min(_SAME_DENSITY, abs(ratio - factor)):
            each.numbers[DENSITY] *= factor
    return factor


def _number(table: Table, parameter: Parameter, required: bool = False) -> float | None:
    low, high = parameter.low, parameter.high
    return table.number(parameter.key, low, high, parameter.mend, required=required)


def _read_values(table: Table, method: Method, required: bool) -> list[Values]:
    first = {}
    for parameter in method.parameters:
        given = _number(table, parameter, required and parameter.default is None)
        first[parameter.key] = given if given is not None else parameter.default or 0
    values = [Values(datetime.date.min, first)]
    if objection := method.objection(first):
        table.problem(*objection)

    dated = [(entry.date("from", required=True), entry) for entry in table.tables("changes")]
    for start, entry in sorted(dated, key=lambda pair: pair[0] or datetime.date.max):
        changed = {
            parameter.key: number
            for parameter in method.parameters
            if parameter.dated and (number := _number(entry, parameter)) is not None
        }
        changes_options = method.read_change(entry, start or datetime.date.max)
        if start == values[-1].start:
            entry.problem("from", f"another change is dated {start}; put both in one")
        elif not (changes_options or any(each.key in entry for each in method.parameters)):
            entry.problem("", "changes nothing; give a parameter's new value, such as gwp = 25")
        elif start:
            values.append(Values(start, values[-1].numbers | changed))
            if objection := method.objection(values[-1].numbers):
                entry.problem(*objection)
    return values


def _read_fuel(entry: Table) -> Fuel | None:
    first, last = entry.date("from", required=True), entry.date("to", required=True)
    mend = "1,000 litres of diesel is about 0.036 TJ"
    project_tj = entry.number("project_tj", 0, 1000, mend, required=True)
    baseline_tj = entry.number("baseline_tj", 0, 1000, mend)
    if first and last and last < first:
        entry.problem("to", f"is before from, {first}")
    elif first and last and project_tj is not None:
        return Fuel(first, last, project_tj, baseline_tj or 0)
    return None
