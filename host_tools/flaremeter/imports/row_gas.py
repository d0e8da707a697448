"""What one file shows by itself, row by row: a line's gas in Nm3, and whether it operated."""

import numpy as np

from flaremeter.core.arrays import Bools, Floats
from flaremeter.core.gas import CK_PER_K, normal_factor, within_chamber_limits
from flaremeter.imports.store import Imported
from flaremeter.site.lines import meter_of


def running_share(imported: Imported, name: str) -> Floats:
    """The share of each row for which a line ran: by its hours, or else by its contact."""
    hours = imported.readings(name, "hours")
    return np.where(np.isnan(hours), imported.readings(name, "running"), hours)


def operating_share(imported: Imported, name: str) -> Floats:
    """The share of each row for which a line ran, with its chamber inside its limits."""
    line = imported.lines[name]
    share = np.ones(len(imported.start_s))
    if "hours" in line.columns or "running" in line.columns:
        share = np.nan_to_num(running_share(imported, name))
    if "chamber" in line.columns:
        chamber_ck = imported.readings(name, "chamber") * CK_PER_K
        hot = within_chamber_limits(chamber_ck, line.min_chamber_c, line.max_chamber_c)
        share = np.where(hot, share, 0)
    return share


def normal_m3(imported: Imported, name: str) -> Floats:
    """Each row's gas through a line's meter, in Nm3. NaN if the row lacks a reading for that."""
    gas_m3 = imported.readings(name, "flow")
    if imported.lines[name].normalised:
        return gas_m3
    kelvin = imported.readings(name, "temperature")
    pascals = imported.readings(name, "pressure")
    gas_nm3: Floats = gas_m3 * normal_factor(kelvin, pascals)
    return gas_nm3


def gives_methane(imported: Imported, name: str) -> Bools:
    """The rows from which a line's methane can be worked out. With no gas, it is known to be 0."""
    methane_nm3 = normal_m3(imported, name) * imported.readings(name, "methane")
    known: Bools = ~np.isnan(methane_nm3) | (imported.readings(name, "flow") == 0)
    return known


def lines_by_meter(imported: Imported) -> dict[tuple[str, bool], list[str]]:
    """For each flow meter in the file, the lines that split its gas."""
    meters: dict[tuple[str, bool], list[str]] = {}
    for name, line in imported.lines.items():
        if "flow" in line.columns:
            meters.setdefault(meter_of(line.columns["flow"], line.kind), []).append(name)
    return meters
