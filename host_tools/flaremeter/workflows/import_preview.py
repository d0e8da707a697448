"""What a dry run shows: a file's first rows as they were understood, and its totals."""

from typing import NamedTuple

import numpy as np

from flaremeter.core.gas import ZERO_C_K
from flaremeter.imports.store import Imported
from flaremeter.site import Site
from flaremeter.timeline.files.joined_files import LineTotals, line_totals

_ROWS = 5
# For each role: the unit shown, and the factor and the offset to it from the archive's.
_SHOWN = {
    "methane": ("%", 100, 0),
    "temperature": ("degC", 1, -ZERO_C_K),
    "chamber": ("degC", 1, -ZERO_C_K),
    "pressure": ("kPaa", 0.001, 0),
    "imported": ("kWh", 0.001, 0),
    "exported": ("kWh", 0.001, 0),
}


class Preview(NamedTuple):
    start_s: list[int]  # of the first rows, in UTC
    end_s: list[int]
    columns: dict[str, list[float]]  # under a name with its unit; NaN is no value
    lines: dict[str, LineTotals]
    electricity_kwh: dict[str, float]  # imported and exported


def preview(imported: Imported, site: Site) -> Preview:
    roles = [
        (line.normalised, *pair)
        for line in imported.lines.values()
        for pair in line.columns.items()
    ]
    roles += [(False, *pair) for pair in imported.electricity.items()]
    columns = {}
    for normalised, role, name in roles:
        gas = ("Nm3" if normalised else "m3", 1, 0)
        unit, factor, offset = gas if role == "flow" else _SHOWN.get(role, ("% of time", 100, 0))
        columns[f"{name} ({unit})"] = (imported.columns[name][:_ROWS] * factor + offset).tolist()
    return Preview(
        imported.start_s[:_ROWS].tolist(),
        imported.end_s[:_ROWS].tolist(),
        columns,
        line_totals(imported, site),
        {r: float(np.nansum(imported.columns[n])) / 1000 for r, n in imported.electricity.items()},
    )
