"""What a dry run shows: a file's first rows as they were understood, and its totals."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from flarefw.formats import records
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.gas import ML_PER_M3, ZERO_C_K
from flaremeter.imports.store import Imported
from flaremeter.site import Site
from flaremeter.timeline.files.imported_batches import batches_of_one_file

_ROWS = 5


class _Shown(NamedTuple):
    """A unit to show a column in. The stored value is multiplied first, and then offset."""

    unit: str
    factor: float = 1
    offset: float = 0


_SHOWN = {
    "flow": _Shown("m3"),
    "methane": _Shown("%", 100),
    "temperature": _Shown("degC", offset=-ZERO_C_K),
    "chamber": _Shown("degC", offset=-ZERO_C_K),
    "pressure": _Shown("kPaa", 0.001),
    "running": _Shown("% of time", 100),
    "valve": _Shown("% of time", 100),
    "hours": _Shown("% of time", 100),
    "imported": _Shown("kWh", 0.001),
    "exported": _Shown("kWh", 0.001),
}


class LineTotals(NamedTuple):
    gas_nm3: float
    methane_nm3: float  # that was sent to the line
    burnt_nm3: float  # of that methane
    operating_hours: float
    unmeasured_m3: float  # gas, as read, that lacks a reading to make methane of it


class Preview(NamedTuple):
    start_s: list[int]  # of the first rows, in UTC
    end_s: list[int]
    columns: dict[str, list[float]]  # their values, under a name with its unit; NaN is no value
    lines: dict[str, LineTotals]  # of the whole file by itself, for each line whose flow it has
    electricity_kwh: dict[str, float]  # of the whole file: imported and exported


def preview(imported: Imported, site: Site) -> Preview:
    electricity_kwh = {}
    for role, name in imported.electricity.items():
        electricity_kwh[role] = float(np.nansum(imported.columns[name])) / 1000
    return Preview(
        start_s=imported.start_s[:_ROWS].tolist(),
        end_s=imported.end_s[:_ROWS].tolist(),
        columns=_first_values(imported),
        lines=_line_totals(imported, site),
        electricity_kwh=electricity_kwh,
    )


def _first_values(imported: Imported) -> dict[str, list[float]]:
    shown_as = []
    for line in imported.lines.values():
        for role, name in line.columns.items():
            in_nm3 = role == "flow" and line.normalised
            shown_as.append((name, _Shown("Nm3") if in_nm3 else _SHOWN[role]))
    for role, name in imported.electricity.items():
        shown_as.append((name, _SHOWN[role]))

    columns = {}
    for name, shown in shown_as:
        values = imported.columns[name][:_ROWS] * shown.factor + shown.offset
        columns[f"{name} ({shown.unit})"] = values.tolist()
    return columns


def _line_totals(imported: Imported, site: Site) -> dict[str, LineTotals]:
    sums: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for batch in batches_of_one_file(imported, site):
        for line, columns in batch.lines.items():
            for name in records.LINE_SUMS:
                sums[line][name] += float(columns[name].sum())
    return {
        line: LineTotals(
            gas_nm3=total["normal_ml"] / ML_PER_M3,
            methane_nm3=total["methane_ml"] / ML_PER_M3,
            burnt_nm3=(total["methane_ml"] - total["unburnt_ml"]) / ML_PER_M3,
            operating_hours=total["operating_s"] / HOUR_S,
            unmeasured_m3=total["unmeasured_ml"] / ML_PER_M3,
        )
        for line, total in sums.items()
    }
