"""`daily.csv`: a row for each day of the period, with Nm3 at the method's reference conditions."""

import csv
import math
from pathlib import Path

import numpy as np

from flaremeter.core.arrays import Floats
from flaremeter.crediting.bins import ratio
from flaremeter.crediting.calculation import Calculation
from flaremeter.crediting.days import join
from flaremeter.findings.audit import Audit


def write_daily(path: Path, audit: Audit) -> None:
    result = audit.result
    columns = _columns(result) | {"in_doubt_tco2e": audit.doubt_tco2e}
    # The mark makes Excel read the lines' names as UTF-8; ASCII needs none.
    plain = all(name.isascii() for name in columns)
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["date", "source", *columns])
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        for n, (day, row) in enumerate(zip(result.days.period.days, rows, strict=True)):
            writer.writerow([day, result.days.source(slice(n, n + 1)), *map(_cell, row)])


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{round(value, 9) + 0.0:.9f}".rstrip("0").rstrip(".")


def _columns(result: Calculation) -> dict[str, Floats]:
    days, reference = result.days, result.reference
    columns = {
        "emission_reductions_tco2e": result.reductions_tco2e,
        "methane_destroyed_t": result.terms.destroyed_t,
        "lower_of_factor": result.factor,
        "electricity_imported_mwh": days.imported_mwh,
        "electricity_charged_mwh": result.charged_mwh,
        "electricity_exported_mwh": days.exported_mwh,
        "recorded_hours": days.recorded_h,
        "measured_hours": days.measured_h,
        "imported_hours": days.source_h["imported"],
    }
    for name, services in days.by_name.items():
        line = join(services)
        own = {
            "gas_m3": line.gas_m3,
            "temperature_c": line.temperature_c,
            "pressure_kpaa": line.pressure_kpa,
            "gas_nm3": line.normal_nm3 * reference,
            "methane_percent": line.methane_fraction * 100,
            "methane_nm3": line.methane_nm3 * reference,
            "methane_burnt_nm3": (line.methane_nm3 - line.unburnt_nm3) * reference,
            "unmeasured_gas_m3": line.unmeasured_m3,
            "chamber_c": line.chamber_c,
            "operating_hours": line.operating_h,
        }
        if uses := [each.label for each in services if each.label in days.uses]:
            own["methane_earning_nm3"] = result.add([result.earning_nm3[label] for label in uses])
            own["efficiency"] = result.efficiency[uses[0]]
        if uses[1:]:
            destroyed_nm3 = result.add([result.destroyed_nm3[label] for label in uses])
            earning_nm3 = own["methane_earning_nm3"]
            mean = ratio(destroyed_nm3, earning_nm3)
            own["efficiency"] = np.where(earning_nm3 > 0, mean, own["efficiency"])
        columns |= {f"{name}.{key}": column for key, column in own.items()}
    return columns
