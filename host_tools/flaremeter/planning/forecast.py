"""A landfill's methane and emission reductions, year by year, by first-order decay."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from flaremeter.planning.tables import FIRST_YEAR, LAST_YEAR, by_year, open_table, read_dialect
from flaremeter.site.table import Table
from flaremeter.tabular import Dialect
from flaremeter.text import with_slashes

METHANE_T_PER_M3 = 0.0007168
_MOST_WASTE_T = 1e8
_MOST_TCO2E = 1e9
_REDUCTIONS = "emission_reductions_tco2e"


@dataclass(frozen=True)
class ForecastYear:
    year: int
    methane_generated_m3: float | None  # None where the baseline was given, and not the waste
    methane_destroyed_t: float | None
    baseline_tco2e: float
    project_tco2e: float
    emission_reductions_tco2e: float


@dataclass(frozen=True)
class Forecast:
    years: list[ForecastYear]

    @property
    def baseline_tco2e(self) -> float:
        return math.fsum(year.baseline_tco2e for year in self.years)

    @property
    def project_tco2e(self) -> float:
        return math.fsum(year.project_tco2e for year in self.years)

    @property
    def emission_reductions_tco2e(self) -> float:
        return self.baseline_tco2e - self.project_tco2e


def forecast(path: str | os.PathLike[str]) -> Forecast:
    """Work out the forecast that a TOML file describes. docs/planning.md has its keys."""
    return Table.read(Path(path), _read_forecast)


def _read_forecast(root: Table, path: Path, table: Path | None = None) -> Forecast:
    dialect = read_dialect(root)
    first = root.integer("first_year", FIRST_YEAR, LAST_YEAR, required=True) or FIRST_YEAR
    last = root.integer("last_year", first, LAST_YEAR, required=True) or first
    years = range(first, last + 1)
    mwh = root.number("electricity_mwh_per_year", 0, 1e6, required=True) or 0
    factor = root.number("grid_tco2_per_mwh", 0, 2.5, "tonnes, not kg", required=True) or 0
    if "baseline_tco2e" in root and "waste_t" not in root:
        given = _read_yearly(root, "baseline_tco2e", _MOST_TCO2E, path, dialect, table)
        if missing := [year for year in years if year not in given and not root.problems]:
            root.problem("baseline_tco2e", f"has no figure for {missing[0]}")
        rows = [(None, None, given.get(year, 0)) for year in years]
        root.finish(str(path))
        return _assemble(years, rows, mwh * factor)

    def fraction(key: str) -> float:
        return root.number(key, 0, 1, "20 % is 0.2", required=True) or 0

    k = root.number("k_per_year", 0.001, 1, required=True) or 0
    l0 = root.number("l0_m3_per_t", 1, 500, "m3 of methane a tonne of waste", required=True) or 0
    destroyed = fraction("collection_efficiency") * fraction("flare_efficiency") * METHANE_T_PER_M3
    credited = (1 - fraction("adjustment_factor")) * (
        root.number("gwp", 1, 100, required=True) or 0
    )
    waste_t = _read_yearly(root, "waste_t", _MOST_WASTE_T, path, dialect, table)
    root.finish(str(path))
    generated = [
        math.fsum(k * l0 * t * math.exp(-k * (year - x)) for x, t in waste_t.items() if x <= year)
        for year in years
    ]
    decay = [(m3, m3 * destroyed, m3 * destroyed * credited) for m3 in generated]
    return _assemble(years, decay, mwh * factor)


def _assemble(
    years: range, rows: Sequence[tuple[float | None, float | None, float]], project_tco2e: float
) -> Forecast:
    return Forecast(
        [
            ForecastYear(year, m3, tonnes, baseline, project_tco2e, baseline - project_tco2e)
            for year, (m3, tonnes, baseline) in zip(years, rows, strict=True)
        ]
    )


def _read_yearly(
    root: Table, key: str, most: float, path: Path, dialect: Dialect, table_file: Path | None
) -> dict[int, float]:
    wanted = f"a table [{key}] with lines like 2007 = 1000, or the name of a CSV file"
    given = root.get(key, (dict, str), wanted, True)
    if isinstance(given, str):
        table_file = table_file or path.parent / with_slashes(given)
        return by_year(open_table(table_file, dialect, "year", [key]), key, 0, most)
    if given == {}:
        root.problem(key, f"is empty; give {wanted}")
    table, values = Table(given or {}, key, root.problems), {}
    for year in given or {}:
        if year.isdecimal() and len(year) == 4 and FIRST_YEAR <= int(year) <= LAST_YEAR:
            values[int(year)] = table.number(year, 0, most) or 0
        else:
            table.problem(year, f"is not a year from {FIRST_YEAR} to {LAST_YEAR}")
    return values


def read_forecast(path: str | os.PathLike[str], table: Path | None = None) -> dict[int, float]:
    """Each year's forecast ER in tCO2e, from `forecast`'s own file or from a table of results.

    `table` is read in place of the one that the file names: a report's folder has its own copy.
    """
    path = Path(path)
    if path.suffix.lower() == ".toml":
        years = Table.read(path, partial(_read_forecast, table=table)).years
        return {row.year: row.emission_reductions_tco2e for row in years}
    results = open_table(path, Dialect(), "year", [_REDUCTIONS])
    return by_year(results, _REDUCTIONS, -_MOST_TCO2E, _MOST_TCO2E)
