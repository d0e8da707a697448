"""The ER that logged readings stand for, by docs/metering.md and docs/methods.md.

Nothing here uses flaremeter. The truth of a week is this ER for the readings of sound instruments,
so the error that a calibration allows is never counted as a false tonne.
"""

from dataclasses import dataclass

import numpy as np

from support.plants.plant_design import (
    ADJUSTMENT_FACTOR,
    CHAMBER_LIMITS_C,
    GRID_TCO2_PER_MWH,
    GWP,
)
from support.plants.plant_sensors import nm3_per_m3
from support.plants.time_series import per_record

WEEK_H = 7 * 24
EFFICIENCY = {"enclosed_flare": 0.9, "open_flare": 0.5, "engine": 1}


@dataclass
class LineGas:
    """What a line took in each step or row."""

    as_read: np.ndarray  # m3 or Nm3, as its meter counts
    nm3: np.ndarray
    methane_nm3: np.ndarray
    burnt_nm3: np.ndarray
    operating: np.ndarray  # a share of the time


def absolute_kpa(plant, values):
    air_kpa = plant.barometric_kpa if plant.pressure_unit == "mbarg" else 0
    return values["gas_pressure"] / 10 + air_kpa


def line_gas(plant, values, line):
    count = len(values["ch4"])
    on_meter = [other for other in plant.lines if other.flow == line.flow]
    valves = {other: values.get(other.valve, np.ones(count)) for other in on_meter}
    opened = sum(valves.values())
    share = np.where(opened > 0, valves[line] / opened.clip(1e-9), 1 / len(on_meter))
    as_read = values[line.flow] * share * WEEK_H / count
    nm3 = as_read
    if plant.flow_unit == "m3":
        nm3 = as_read * nm3_per_m3(values["gas_temp"], absolute_kpa(plant, values))
    methane_nm3 = nm3 * values["ch4"] / 100

    # Gas is burnt only while a valve on its meter is open, and each open line is operating.
    venting = sum(np.minimum(valves[other], 1 - _operating(values, other)) for other in on_meter)
    burnt_share = np.clip(1 - venting, 0, np.max(list(valves.values()), axis=0))
    return LineGas(as_read, nm3, methane_nm3, methane_nm3 * burnt_share, _operating(values, line))


def _operating(values, line):
    share = values.get(line.running, np.ones(len(values["ch4"])))
    if line.chamber:
        share = share * _within(values[line.chamber].round(2), CHAMBER_LIMITS_C)
    return share


def _within(value, limits):
    return (value >= limits[0]) & (value <= limits[1])


def _by_minute(column):
    return per_record(column, len(column) // (WEEK_H * 60))


def passed_minutes(plant, line, gas):
    """It operated for the whole minute, and an enclosed flare was inside its maker's range."""
    passed = _by_minute(gas.operating).min(axis=1) == 1
    if plant.method == "ACM0001-current" and line.kind == "enclosed_flare":
        passed &= _within(60 * _by_minute(gas.nm3).sum(axis=1), plant.flare_range_nm3_per_h)
    return passed


def reductions_tco2e(plant, values):
    current = plant.method == "ACM0001-current"
    destroyed_nm3 = sent_nm3 = 0
    total_nm3 = np.inf
    for line in plant.lines:
        gas = line_gas(plant, values, line)
        if current:
            methane_nm3, earning_nm3 = _under_the_current_method(plant, values, line, gas)
        else:
            methane_nm3, earning_nm3 = gas.methane_nm3.sum(), gas.burnt_nm3.sum()
        if line.kind == "total":
            total_nm3 = methane_nm3
        else:
            sent_nm3 += methane_nm3
            destroyed_nm3 += earning_nm3 * EFFICIENCY[line.kind]
    destroyed_nm3 *= min(1, total_nm3 / sent_nm3)  # the lower-of rule

    imported_mwh = np.mean(values.get("grid_in", plant.blower_kw)) * WEEK_H / 1000
    exported_mwh = np.mean(values.get("grid_out", 0)) * WEEK_H / 1000
    if current:
        oxidised, line_losses = 0.1, 0.2
        methane_t = destroyed_nm3 * 0.000716 * (1 - oxidised - ADJUSTMENT_FACTOR)
        imported_mwh *= 1 + line_losses
    else:
        plans_nm3 = destroyed_nm3 * 273 / 273.15 * 101.325 / 101.3
        methane_t = plans_nm3 * 0.0007168 * (1 - ADJUSTMENT_FACTOR)
    return float(methane_t * GWP + (exported_mwh - imported_mwh) * GRID_TCO2_PER_MWH)


def _under_the_current_method(plant, values, line, gas):
    """The dry methane that was sent, and that which earns, in Nm3."""
    dry_share = 1
    if plant.moisture == "saturated":
        celsius = _by_minute(values["gas_temp"]).mean(axis=1)
        water_kpa = 0.61121 * np.exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))
        dry_share = 1 - water_kpa / _by_minute(absolute_kpa(plant, values)).mean(axis=1)
    earns = passed_minutes(plant, line, gas)
    if line.kind == "engine":  # by whole clock hours
        earns = np.repeat(per_record(earns, 60).all(axis=1), 60)
    sent_nm3 = _by_minute(gas.methane_nm3).sum(axis=1) * dry_share
    earning_nm3 = _by_minute(gas.burnt_nm3).sum(axis=1) * dry_share * earns
    return sent_nm3.sum(), earning_nm3.sum()
