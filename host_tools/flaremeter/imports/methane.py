"""From a line's gas and means to the methane that it was sent, and burnt."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import records
from flaremeter.core.arrays import Ints
from flaremeter.imports.store import Bools, Floats, Imported, Wiring
from flaremeter.site import Line

ZERO_C_K = 273.15
NORMAL_PA = 101_325.0
ML_PER_M3 = 1e6
FAULT = {
    flag.removesuffix("_fault"): 1 << bit
    for bit, flag in enumerate(records.LINE_FLAGS)
    if flag.endswith("_fault")
}
FLAME_FAULTS = FAULT["chamber"] | FAULT["running"]
# A record's column for each mean, and how many of its units make a kelvin or a pascal.
MEANS = {
    "temperature": ("temperature_ck", 100),
    "pressure": ("pressure_dapa", 0.1),
    "chamber": ("chamber_ck", 100),
}

Columns = dict[str, NDArray[Any]]


class Inputs(NamedTuple):
    """What the files say of one line, in each piece of time. NaN stands for no value."""

    kind: Ints  # an index of site.lines.KINDS; negative where no file has a flow
    gas_m3: Floats  # as read
    normalised: Bools
    methane: Floats
    temperature: Floats
    pressure: Floats
    chamber: Floats
    valve: Floats  # the share of the time for which it was open; 1 where no file logs one
    running: Floats  # the share of the time, by its hours or else by its contact
    by_hours: Bools
    operating: Floats  # the share for which it is proved to have operated
    burnt: Floats  # the share of its gas
    long_methane: Bools  # that row is too long for an analyser's reading
    own_methane: Bools  # that row gave the gas too
    flow_row_s: Floats  # the length of the row that gave the gas
    flame_row_s: Floats
    flags: Ints

    def take(self, pieces: NDArray[Any]) -> "Inputs":
        return Inputs(*(column[pieces] for column in self))

    @property
    def nm3_per_m3(self) -> Floats:
        """1 where it is not known."""
        return np.nan_to_num(normal_factor(self.temperature, self.pressure), nan=1)


def normal_factor(kelvin: Floats, pascals: Floats) -> Floats:
    return pascals / NORMAL_PA * ZERO_C_K / kelvin


def within_limits(line: Wiring | Line, kelvin: Floats) -> Bools:
    # To a hundredth, as on the controller, so that a reading on a limit is inside it.
    chamber_c = np.round(kelvin - ZERO_C_K, 2)
    highest = np.inf if line.max_chamber_c is None else line.max_chamber_c
    return (chamber_c >= line.min_chamber_c) & (chamber_c <= highest)


def running_share(imported: Imported, name: str) -> Floats:
    """A line's hours where the file has them, else its contact."""
    roles = imported.lines[name].columns
    found = [imported.columns[roles[role]] for role in ("hours", "running") if role in roles]
    return np.where(np.isnan(found[0]), found[-1], found[0])


def operating_share(imported: Imported, name: str) -> Floats:
    """The share of each row for which this file alone shows that a line operated."""
    line, share = imported.lines[name], np.ones(len(imported.start_s))
    if line.columns.keys() & {"hours", "running"}:
        share = np.nan_to_num(running_share(imported, name))
    if "chamber" in line.columns:
        share *= within_limits(line, imported.columns[line.columns["chamber"]])
    return share


def normal_m3(imported: Imported, name: str) -> Floats:
    """Each row's gas through a line's meter, normalised with this file's own readings."""
    line = imported.lines[name]
    gas, kelvin, pascals = (
        imported.columns.get(line.columns.get(role, ""), np.full(len(imported.start_s), np.nan))
        for role in ("flow", "temperature", "pressure")
    )
    return gas if line.normalised else gas * normal_factor(kelvin, pascals)


def is_measured(imported: Imported, name: str) -> Bools:
    """The rows of which this file alone gives a line's methane."""
    roles = imported.lines[name].columns
    fraction = imported.columns.get(roles.get("methane", ""), np.nan)
    measured: Bools = ~np.isnan(normal_m3(imported, name) * fraction)
    measured |= imported.columns[roles["flow"]] == 0
    return measured


def lines_by_meter(imported: Imported) -> dict[tuple[str, bool], list[str]]:
    """Lines that share out a flow column. A total line sees all of its meter's gas."""
    meters: dict[tuple[str, bool], list[str]] = {}
    for name, line in imported.lines.items():
        if "flow" in line.columns:
            meters.setdefault((line.columns["flow"], line.kind == "total"), []).append(name)
    return meters


def share_out(
    operating: Floats, hours: Floats, valves: Floats, by_hours: Bools
) -> tuple[Floats, Floats]:
    """For the lines on one meter, a row each: its weight in the split, and the share burnt."""
    # A valve of unknown state may be open or shut, so nothing is proved burnt.
    known = ~np.isnan(valves).any(axis=0)
    valves = np.where(np.isnan(valves), 1, valves)
    # Means do not say whether two flares were out together, so take it that they were not.
    venting = np.minimum(valves, 1 - operating).sum(axis=0)
    burnt = np.broadcast_to(np.clip(1 - venting, 0, valves.max(axis=0)) * known, valves.shape)
    if len(valves) == 1:
        return np.ones(valves.shape), burnt
    longest = np.where(hours == hours.max(axis=0), operating, 0).max(axis=0)
    weights = np.where(by_hours, hours, valves)
    return weights, np.where(by_hours, longest * (operating > 0), burnt)


def book(inputs: Inputs, seconds: Floats) -> Columns:
    """A record's columns for a line."""
    gas_ml = np.maximum(inputs.gas_m3, 0) * ML_PER_M3
    factor = np.where(inputs.normalised, 1, normal_factor(inputs.temperature, inputs.pressure))
    normal_ml = gas_ml * factor
    methane_ml = normal_ml * inputs.methane
    # With no gas there is no methane, whatever the other cells say.
    unmeasured = np.isnan(methane_ml) & (gas_ml != 0)
    gas_ml, normal_ml, methane_ml = (np.fmax(each, 0) for each in (gas_ml, normal_ml, methane_ml))
    columns: Columns = dict.fromkeys(
        (*records.LINE_SUMS, *records.LINE_MEANS), np.zeros(len(seconds))
    )
    for role, (name, scale) in MEANS.items():
        columns[name] = np.fmax(getattr(inputs, role), 0) * scale
    return columns | {
        "gas_ml": gas_ml,
        "normal_ml": normal_ml,
        "methane_ml": methane_ml,
        "unburnt_ml": methane_ml * (1 - inputs.burnt),
        "operating_s": inputs.operating * seconds,
        "unmeasured_ml": gas_ml * unmeasured,
        "unmeasured_normal_ml": normal_ml * unmeasured,
        "unmeasured_s": seconds * unmeasured,
        "unmeasured_methane_ppm": np.fmax(inputs.methane, 0) * 1e6 * unmeasured,
        "flags": inputs.flags,
        "sampled": inputs.long_methane & ~inputs.own_methane & (methane_ml > 0),
        "row_minutes": np.maximum(inputs.flow_row_s, inputs.flame_row_s) / 60,
    }
