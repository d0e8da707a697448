"""The gas laws and their constants. Each function takes numbers or columns of them.

A normal cubic metre (Nm3) is at 0 degC and 101.325 kPa, as the controller counts it. A method may
use other reference conditions; crediting converts to those last of all.

Reading a counter imports this module, so it loads numpy only where a function needs it.
"""

from typing import Any

ZERO_C_K = 273.15
NORMAL_PA = 101_325.0
NORMAL_BAR = NORMAL_PA / 100_000
ML_PER_M3 = 1e6
METHANE_KWH_PER_NM3 = 9.97  # its lower heating value

# Records keep temperatures in hundredths of a kelvin, and pressures in tens of pascals.
CK_PER_K = 100
PA_PER_DAPA = 10
ZERO_C_CK = round(ZERO_C_K * CK_PER_K)

_METHANE_G_PER_MOL = 16.04
_CO2_G_PER_MOL = 44.01


def celsius_of(centikelvin: Any) -> Any:
    return (centikelvin - ZERO_C_CK) / CK_PER_K


def normal_factor(kelvin: Any, pascals: Any) -> Any:
    """The Nm3 in one m3 of gas at this temperature and absolute pressure."""
    return pascals / NORMAL_PA * ZERO_C_K / kelvin


def molar_mass(methane_fraction: Any) -> Any:
    """In g/mol. What is not methane is taken to be carbon dioxide."""
    return _METHANE_G_PER_MOL * methane_fraction + _CO2_G_PER_MOL * (1 - methane_fraction)


def differential_factor(kelvin: Any, pascals: Any, methane_fraction: Any) -> Any:
    """In proportion to the Nm3 that pass an orifice, cone or pitot at one reading.

    The true flow is the reading, times this as it is, over this as the meter was sized for.
    """
    return (pascals / kelvin / molar_mass(methane_fraction)) ** 0.5


def saturation_pa(celsius: Any) -> Any:
    """Water's vapour pressure, by Buck's equation."""
    from numpy import exp

    return 611.21 * exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))


def within_chamber_limits(chamber_ck: Any, low_c: float, high_c: float | None) -> Any:
    """Judged to a hundredth of a degree, as on the controller. A limit itself is inside."""
    from numpy import round

    chamber_c = round(celsius_of(chamber_ck), 2)
    if high_c is None:
        return chamber_c >= low_c
    return (chamber_c >= low_c) & (chamber_c <= high_c)
