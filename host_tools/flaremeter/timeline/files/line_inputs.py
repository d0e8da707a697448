"""From a line's gas and means to the methane that it was sent, and burnt."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import records
from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.gas import ML_PER_M3, normal_factor, within_chamber_limits
from flaremeter.imports.store import Wiring
from flaremeter.site import Line
from flaremeter.timeline.columns import FAULT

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


def within_limits(line: Wiring | Line, kelvin: Floats) -> Any:
    return within_chamber_limits(kelvin * 100, line.min_chamber_c, line.max_chamber_c)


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
