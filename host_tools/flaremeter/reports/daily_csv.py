"""`daily.csv`: a row for each day of the period, with Nm3 at the method's reference conditions."""

import csv
import math
from pathlib import Path

import numpy as np

from flaremeter.claim.result import Result
from flaremeter.core.arrays import Floats
from flaremeter.crediting.daily import Daily


def write_daily(path: Path, result: Result) -> None:
    daily = result.daily
    columns = _columns(daily) | {"in_doubt_tco2e": result.doubt_tco2e}
    columns |= _later_columns(result)
    # The mark makes Excel read the lines' names as UTF-8; ASCII needs none.
    plain = all(name.isascii() for name in columns)
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["date", "source", *columns])
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        for n, (day, row) in enumerate(zip(daily.period.days, rows, strict=True)):
            writer.writerow([day, daily.source(slice(n, n + 1)), *map(_cell, row)])


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{round(value, 9) + 0.0:.9f}".rstrip("0").rstrip(".")


def _columns(daily: Daily) -> dict[str, Floats]:
    columns = {
        "emission_reductions_tco2e": daily.reductions_tco2e,
        "methane_destroyed_t": daily.terms.destroyed_t,
        "lower_of_factor": daily.factor,
        "electricity_imported_mwh": daily.imported_mwh,
        "electricity_charged_mwh": daily.charged_mwh,
        "electricity_exported_mwh": daily.exported_mwh,
        "recorded_hours": daily.recorded_h,
        "measured_hours": daily.measured_h,
        "imported_hours": daily.source_h["imported"],
    }
    for name, line in daily.whole_lines.items():
        of_line = {
            "gas_m3": line.gas_m3,
            "temperature_c": line.temperature_c,
            "pressure_kpaa": line.pressure_kpa,
            "gas_nm3": line.normal_nm3 * daily.reference,
            "methane_percent": line.methane_fraction * 100,
            "methane_nm3": line.methane_nm3 * daily.reference,
            "methane_burnt_nm3": line.burnt_nm3 * daily.reference,
            "unmeasured_gas_m3": line.unmeasured_m3,
            "chamber_c": line.chamber_c,
            "operating_hours": line.operating_h,
        }
        if not line.line.is_total:
            of_line["methane_earning_nm3"] = line.earning_nm3 * daily.reference
            of_line["efficiency"] = line.efficiency
        columns |= {f"{name}.{key}": column for key, column in of_line.items()}
    return columns


def _later_columns(result: Result) -> dict[str, Floats]:
    """These come last, so that a spreadsheet built on an earlier release's columns still works."""
    daily = result.daily
    columns = {
        "accepted_tco2e": result.accepted_tco2e,
        "proved_tco2e": result.proved_tco2e,
        "baseline_emissions_tco2e": daily.emissions.baseline,
        "project_emissions_tco2e": daily.emissions.project,
        "leakage_tco2e": daily.emissions.leakage,
        "method_nm3_per_recorded_nm3": np.full(len(daily.period), daily.reference),
    }
    # At the controller's reference conditions, so that each is the sum of that day's export.
    for name, line in daily.whole_lines.items():
        columns[f"{name}.methane_recorded_nm3"] = line.methane_nm3
    return columns
