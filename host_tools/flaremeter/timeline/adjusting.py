"""What a scale or a void of one input does to the records, as the controller made them."""

from dataclasses import replace
from typing import Any

import numpy as np

from flarefw.formats.records import JUDGED
from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Bools, Column, Floats, ratio
from flaremeter.core.gas import within_chamber_limits
from flaremeter.site import Line
from flaremeter.timeline.columns import FAULT, MEANS
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.renormalising import NORMAL_MEANS, gas_factor, zero_of

Columns = dict[str, Column]

_METHANE = ("methane_ml", "unburnt_ml", "failed_ml", "supplied_ml")
_NORMAL_GAS = ("normal_ml", "unmeasured_normal_ml")
_GAS_AS_READ = ("gas_ml", "unmeasured_ml")


def voided(batch: Intervals, plant: Plant, input_name: str, rows: Bools) -> Intervals:
    """With these rows as the controller would have made them if the input had been faulty."""
    site = dict(batch.site)
    lines = {name: dict(columns) for name, columns in batch.lines.items()}
    for role in _meter_roles(plant, input_name):
        _put(site, f"{role}_wh", rows, 0)
        if role == "imported":
            _put(site, "electricity_unmeasured_s", rows, site["seconds"])

    for line, role in _line_roles(plant, input_name):
        columns = lines[line.name]
        _put(columns, "flags", rows, columns["flags"] | FAULT[role])
        if role in MEANS:
            _put(columns, MEANS[role], rows, 0)
        if role in ("chamber", "running"):
            _put(columns, "operating_s", rows, 0)
            _mark_unburnt(lines, plant.on_meter(line), rows & (columns["gas_ml"] > 0))
        elif role == "valve":
            _mark_unburnt(lines, plant.on_meter(line), rows)
        elif role in ("flow", "methane", *line.normalised_by):
            _mark_unmeasured(columns, line, role, rows, site["seconds"])
    return replace(batch, site=site, lines=lines)


def scaled(
    batch: Intervals, plant: Plant, input_name: str, rows: Bools, factor: Floats
) -> Intervals:
    """With the input's reading multiplied by `factor`, which is 1 outside these rows."""
    site = dict(batch.site)
    lines = {name: dict(columns) for name, columns in batch.lines.items()}
    for role in _meter_roles(plant, input_name):
        _multiply(site, (f"{role}_wh",), factor)

    for line, role in _line_roles(plant, input_name):
        columns = lines[line.name]
        if role == "flow":
            _multiply(columns, _METHANE + _NORMAL_GAS + _GAS_AS_READ, factor)
        elif role == "methane":
            fraction = _methane_fraction(columns)
            renormalised = gas_factor(line, role, fraction, fraction * factor)
            _multiply(columns, _METHANE + _NORMAL_GAS, renormalised)
            _multiply(columns, (*_METHANE, "unmeasured_methane_ppm"), factor)
        elif role in MEANS:
            has_value = columns[MEANS[role]] > 0
            zero = zero_of(line.inputs[role], plant.barometric_kpa)
            old = np.where(has_value, columns[MEANS[role]], NORMAL_MEANS.get(role, 1))
            new = (zero + (old - zero) * factor).clip(1)
            columns[MEANS[role]] = np.where(has_value, new, 0)
            _multiply(columns, _METHANE + _NORMAL_GAS, gas_factor(line, role, old, new))
            if role == "chamber":
                outside = ~within_chamber_limits(new, line.min_chamber_c, line.max_chamber_c)
                _mark_unburnt(lines, plant.on_meter(line), rows & outside & (columns["gas_ml"] > 0))
        if role in ("flow", *line.normalised_by):
            # The controller judged these minutes by a flow that no longer stands.
            _put(site, "flags", rows, site["flags"] & ~JUDGED)
    return replace(batch, site=site, lines=lines)


def _meter_roles(plant: Plant, input_name: str) -> list[str]:
    return [role for role, meter in plant.electricity.items() if meter.name == input_name]


def _line_roles(plant: Plant, input_name: str) -> list[tuple[Line, str]]:
    """Each line that reads this input, and what it reads it as."""
    return [
        (line, role)
        for line in plant.lines.values()
        for role, wired in line.inputs.items()
        if wired.name == input_name
    ]


def _put(columns: Columns, name: str, rows: Bools, values: Any) -> None:
    """Sets these rows in a new column, as the old one is shared with the unadjusted batch."""
    if name in columns:
        columns[name] = np.where(rows, values, columns[name])


def _multiply(columns: Columns, names: tuple[str, ...], factor: Any) -> None:
    for name in names:
        if name in columns:
            columns[name] = columns[name] * factor


def _methane_fraction(columns: Columns) -> Floats:
    return ratio(columns["methane_ml"], columns["normal_ml"] - columns["unmeasured_normal_ml"])


def _mark_unburnt(lines: dict[str, Columns], on_meter: list[Line], rows: Bools) -> None:
    """One flare that may be out spoils the gas of all the flares on its meter."""
    for line in on_meter:
        columns = lines[line.name]
        _put(columns, "unburnt_ml", rows, columns["methane_ml"])
        _put(columns, "failed_ml", rows, 0)


def _mark_unmeasured(columns: Columns, line: Line, role: str, rows: Bools, seconds: Column) -> None:
    """Takes away all that was worked out from this role's reading."""
    # A good analyser's reading is kept, so that a file can supply the void one.
    # A record that was unmeasured all through has that reading kept already.
    measured_ppm = _methane_fraction(columns) * 1e6
    kept_ppm = np.where(measured_ppm > 0, measured_ppm, columns.get("unmeasured_methane_ppm", 0))
    _put(columns, "unmeasured_methane_ppm", rows, 0 if role == "methane" else kept_ppm)

    lost = list(_METHANE)
    if role in ("flow", *line.normalised_by):
        lost.append("normal_ml")
    if role == "flow":
        lost.append("gas_ml")
    for name in lost:
        _put(columns, name, rows, 0)
    _put(columns, "unmeasured_ml", rows, columns["gas_ml"])
    _put(columns, "unmeasured_normal_ml", rows, columns["normal_ml"])
    _put(columns, "unmeasured_s", rows, seconds)
