"""What can be plotted of a table of records, in the units that a reader is shown."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats, ratio
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.gas import ML_PER_M3, ZERO_C_K
from flaremeter.timeline.records import Records
from flaremeter.timeline.signals import Signal, signals_of


class Quantity(NamedTuple):
    title: str
    unit: str
    digits: int  # after the decimal point
    from_zero: bool  # whether its axis always reaches zero


FLOW = Quantity("Gas flow", "m³/h", 0, True)
NORMAL_FLOW = Quantity("Gas flow", "Nm³/h", 0, True)
METHANE = Quantity("Methane", "%", 1, False)
CHAMBER = Quantity("Chamber temperature", "°C", 0, True)
UNBURNT = Quantity("Methane not burnt", "Nm³/h", 0, True)
IMPORT = Quantity("Electricity from the grid", "kW", 1, True)
EXPORT = Quantity("Electricity exported", "kW", 1, True)  # on one axis, it would flatten the import
BALANCE = Quantity("Methane", "Nm³/h", 0, False)
TEMPERATURE = Quantity("Gas temperature", "°C", 1, False)
PRESSURE = Quantity("Gas pressure", "kPa absolute", 2, False)
QUANTITIES = (
    *(BALANCE, FLOW, NORMAL_FLOW, METHANE, CHAMBER, UNBURNT),
    *(IMPORT, EXPORT, TEMPERATURE, PRESSURE),
)


class Reading(NamedTuple):
    quantity: Quantity
    name: str  # of its input; for UNBURNT, of its line; for BALANCE, of its side
    lines: frozenset[str]  # that read it
    values: Floats  # one for each row of the table, and NaN where there is none
    limits: tuple[float, ...] = ()  # that a record is judged by


def readings_of(records: Records) -> list[Reading]:
    of_inputs = [_of_signal(signal, records) for signal in signals_of(records)]
    of_inputs.sort(key=lambda reading: reading.name)
    return [*of_inputs, *_unburnt(records), *_power(records)]


def methane_balance(records: Records) -> Iterator[Reading]:
    """The two sides that the lower-of rule compares, in one unit whatever their meters read."""
    sides = {
        "sent to be burnt": {line.name for plant in records.plants for line in plant.burners},
        "at the total meter": {plant.total.name for plant in records.plants if plant.total},
    }
    for side, names in sides.items():
        if names:
            methane_ml = np.sum([records.lines[name].methane_ml for name in sorted(names)], axis=0)
            yield Reading(BALANCE, side, frozenset(), _nm3_per_h(methane_ml, records))


def _nm3_per_h(normal_ml: Floats, records: Records) -> Floats:
    return ratio(normal_ml, records.seconds, np.nan) * HOUR_S / ML_PER_M3


def _of_signal(signal: Signal, records: Records) -> Reading:
    lines = [
        line
        for plant in records.plants
        for line in plant.lines.values()
        if signal.role in line.inputs and line.inputs[signal.role].name == signal.name
    ]
    limits: set[float | None] = set()
    if signal.role == "flow":
        quantity = NORMAL_FLOW if signal.wired.quantity == "normal_gas" else FLOW
        values = signal.values
    elif signal.role == "methane":
        quantity, values = METHANE, signal.values * 100
    elif signal.role == "pressure":
        quantity, values = PRESSURE, signal.values / 1000
    elif signal.role == "temperature":
        quantity, values = TEMPERATURE, signal.values - ZERO_C_K
    else:
        quantity, values = CHAMBER, signal.values - ZERO_C_K
        for line in lines:
            limits |= {line.min_chamber_c, line.max_chamber_c}
    names = frozenset(line.name for line in lines)
    known_limits = tuple(sorted(limit for limit in limits if limit is not None))
    return Reading(quantity, signal.name, names, values, known_limits)


def _unburnt(records: Records) -> Iterator[Reading]:
    """It shows what a flame or run contact did, as those have no reading of their own."""
    for name in dict.fromkeys(line.name for plant in records.plants for line in plant.burners):
        unburnt_ml = records.lines[name].unburnt_ml
        if unburnt_ml.any():
            yield Reading(UNBURNT, name, frozenset([name]), _nm3_per_h(unburnt_ml, records))


def _power(records: Records) -> Iterator[Reading]:
    meters = {role: wired for plant in records.plants for role, wired in plant.electricity.items()}
    for role, wired in meters.items():
        if role == "imported":
            quantity = IMPORT
            wh_per_s = ratio(records.imported_wh, records.seconds - records.unmetered_s, np.nan)
        else:
            quantity = EXPORT
            wh_per_s = ratio(records.exported_wh, records.seconds, np.nan)
        yield Reading(quantity, wired.name, frozenset(), wh_per_s * HOUR_S / 1000)
