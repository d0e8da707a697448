"""How a line's normalised gas would change if one of its readings had been another."""

from typing import Any

import numpy as np

from flaremeter.core import gas
from flaremeter.core.arrays import Column
from flaremeter.site import Input, Line
from flaremeter.site.units import UNITS

# A record with no mean is corrected as if its gas were at normal conditions. In the records' units.
NORMAL_MEANS = {"temperature": gas.ZERO_C_CK, "pressure": gas.NORMAL_PA / gas.PA_PER_DAPA}


def gas_factor(line: Line, role: str, old: Column, new: Column) -> Any:
    """What the normal gas is multiplied by when this role's reading goes from `old` to `new`.

    A gas temperature of 330 K in place of 300 K gives 0.909, or 0.953 on a differential meter.
    Only the ratio of the two counts, so they may be in the records' own units.
    """
    if role not in line.normalised_by:
        return 1
    return _normal_gas(line, role, new) / _normal_gas(line, role, old)


def _normal_gas(line: Line, role: str, reading: Column) -> Any:
    """In proportion to the normal gas, with the other readings held still."""
    kelvin = reading if role == "temperature" else gas.ZERO_C_K
    pascals = reading if role == "pressure" else gas.NORMAL_PA
    if not line.inputs["flow"].differential:
        return gas.normal_factor(kelvin, pascals)
    fraction = np.minimum(reading, 1) if role == "methane" else 1
    return gas.differential_factor(kelvin, pascals, fraction)


def units_in_base(wired: Input) -> float:
    """How many of the records' units make one kelvin, or one pascal."""
    return gas.CK_PER_K if wired.quantity == "temperature" else 1 / gas.PA_PER_DAPA


def zero_of(wired: Input, barometric_kpa: float | None) -> float:
    """Where a temperature's or a pressure's own unit reads 0, in the records' unit.

    An error of 2 % is of the reading as the instrument shows it: of 30 degC, and not of 303 K.
    """
    unit = UNITS[wired.unit]
    zero = 1000 * (barometric_kpa or 0) if unit.gauge else float(unit.offset)
    return zero * units_in_base(wired)
