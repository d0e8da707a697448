"""The site file's units, as exact conversions to m3, m3/h, K, Pa, a fraction, or Wh."""

from dataclasses import dataclass
from fractions import Fraction

ZERO_C_K = Fraction("273.15")
_FT3 = Fraction("0.3048") ** 3
_RANKINE = Fraction(5, 9)
_ZERO_F_K = Fraction("459.67") * _RANKINE
_SCF = _FT3 * ZERO_C_K / (_ZERO_F_K + 60 * _RANKINE)
_PSI = Fraction("0.45359237") * Fraction("9.80665") / Fraction("0.0254") ** 2


@dataclass(frozen=True)
class Unit:
    quantity: str  # gas, normal_gas, temperature, pressure, methane or electricity
    scale: Fraction
    offset: Fraction = Fraction(0)
    gauge: bool = False

    def to_base(self, value: float) -> Fraction:
        """A gauge pressure stays gauge."""
        return exact(value) * self.scale + self.offset


def exact(value: float) -> Fraction:
    """The decimal that the user wrote, and not its nearest binary fraction."""
    return Fraction(str(value))


_PASCALS = {"mbar": Fraction(100), "kPa": Fraction(1000), "bar": Fraction(100_000), "psi": _PSI}

PULSE_UNITS = {
    "m3": Unit("gas", Fraction(1)),
    "ft3": Unit("gas", _FT3),
    "Nm3": Unit("normal_gas", Fraction(1)),
    "scf": Unit("normal_gas", _SCF),
    "Wh": Unit("electricity", Fraction(1)),
    "kWh": Unit("electricity", Fraction(1000)),
    "MWh": Unit("electricity", Fraction(1_000_000)),
}
LOOP_UNITS = {
    "m3/h": Unit("gas", Fraction(1)),
    "acfm": Unit("gas", 60 * _FT3),
    "Nm3/h": Unit("normal_gas", Fraction(1)),
    "scfm": Unit("normal_gas", 60 * _SCF),
    "degC": Unit("temperature", Fraction(1), ZERO_C_K),
    "degF": Unit("temperature", _RANKINE, _ZERO_F_K),
    "K": Unit("temperature", Fraction(1)),
    **{name + "g": Unit("pressure", pa, gauge=True) for name, pa in _PASCALS.items()},
    "inH2Og": Unit("pressure", Fraction("249.089"), gauge=True),
    **{name + "a": Unit("pressure", pa) for name, pa in _PASCALS.items()},
    "%": Unit("methane", Fraction(1, 100)),
}
UNITS = PULSE_UNITS | LOOP_UNITS
