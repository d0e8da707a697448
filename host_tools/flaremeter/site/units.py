"""Every unit that the product reads, as an exact conversion to its quantity's base unit.

The base units are m3, Nm3, K, Pa, a fraction, Wh and seconds. A rate's is one of them an hour.
"""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction

from flaremeter.core import gas

ZERO_C_K = Fraction(str(gas.ZERO_C_K))
_FT3 = Fraction("0.3048") ** 3
_RANKINE = Fraction(5, 9)
_ZERO_F_K = Fraction("459.67") * _RANKINE
_SCF = _FT3 * ZERO_C_K / (_ZERO_F_K + 60 * _RANKINE)
_GRAVITY = Fraction("9.80665")
_PSI = Fraction("0.45359237") * _GRAVITY / Fraction("0.0254") ** 2
_AT_STANDARD = re.compile(r"(Sm3\S*) at (\S+) degC")


@dataclass(frozen=True)
class Unit:
    quantity: str  # gas, normal_gas, temperature, pressure, methane, electricity or hours
    scale: Fraction
    offset: Fraction = Fraction(0)
    gauge: bool = False
    rate: bool = False

    def to_base(self, value: float) -> Fraction:
        """A gauge pressure stays gauge."""
        return exact(value) * self.scale + self.offset


class UnitError(ValueError):
    """Its text follows the unit, as in: "Sm3" needs its temperature."""


def exact(value: float) -> Fraction:
    """The decimal that the user wrote, and not its nearest binary fraction."""
    return Fraction(str(value))


class _Units(dict[str, Unit]):
    """Also answers to such names as "Sm3/h at 15 degC". A bare Sm3 has no size."""

    def __missing__(self, name: str) -> Unit:
        if not (found := _AT_STANDARD.fullmatch(name)):
            raise KeyError(name)
        normal = self["N" + found[1][1:]]
        return replace(normal, scale=normal.scale * ZERO_C_K / (ZERO_C_K + Fraction(found[2])))


# In each of these tables, a name is followed by its other spellings.
_AMOUNTS = {
    "m3 am3 cbm": Unit("gas", Fraction(1)),
    "ft3 acf cf cuft aft3": Unit("gas", _FT3),
    "Nm3 m3n ncm": Unit("normal_gas", Fraction(1)),
    "kNm3 1000nm3": Unit("normal_gas", Fraction(1000)),
    "scf sft3": Unit("normal_gas", _SCF),
    "Mscf kscf 1000scf": Unit("normal_gas", 1000 * _SCF),
    "MMscf": Unit("normal_gas", 1_000_000 * _SCF),
    "Wh": Unit("electricity", Fraction(1)),
    "kWh kwhr kwhrs": Unit("electricity", Fraction(1000)),
    "MWh mwhr mwhrs": Unit("electricity", Fraction(1_000_000)),
    "GWh": Unit("electricity", Fraction(1_000_000_000)),
}
_STANDARD = "Sm3 scm stdm3 m3std"
_PER = {
    "s sec": Fraction(3600),
    "min minute": Fraction(60),
    "h hr hour hora": Fraction(1),
    "d day dia": Fraction(1, 24),
}
_PASCALS = {
    "Pa": Fraction(1),
    "hPa": Fraction(100),
    "mbar millibar": Fraction(100),
    "kPa": Fraction(1000),
    "MPa": Fraction(1_000_000),
    "bar": Fraction(100_000),
    "psi": _PSI,
    "inH2O inwc inwg iwc inchwc inchesh2o incheswc": Fraction("249.089"),
    "mmH2O mmca mmcda mmwc mmwg mmws mmaq": _GRAVITY,
    "cmH2O cmca cmwc": 10 * _GRAVITY,
    "mmHg torr": Fraction("133.322"),
    "inHg": Fraction("3386.389"),
    "kgf/cm2 kg/cm2": 10_000 * _GRAVITY,
}
_OTHERS = {
    "degC c celsius centigrade": Unit("temperature", Fraction(1), ZERO_C_K),
    "degF f fahr fahrenheit": Unit("temperature", _RANKINE, _ZERO_F_K),
    "K kelvin": Unit("temperature", Fraction(1)),
    "degR rankine": Unit("temperature", _RANKINE),
    "% percent pct pc vol vv %vol vol% %vv %v %ch4 %byvolume": Unit("methane", Fraction(1, 100)),
    "fraction frac": Unit("methane", Fraction(1)),
    "W": Unit("electricity", Fraction(1), rate=True),
    "kW kwe": Unit("electricity", Fraction(1000), rate=True),
    "MW mwe": Unit("electricity", Fraction(1_000_000), rate=True),
    "h hr hrs hour hours horas": Unit("hours", Fraction(3600)),
    "min mins minutes minutos": Unit("hours", Fraction(60)),
    "s sec secs seconds": Unit("hours", Fraction(1)),
}
_IN_FEET = {"ft3": "acf", "scf": "scf", "Mscf": "Mscf", "MMscf": "MMscf"}  # as in scfm


def _fold(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u2212", "-")
    text = re.sub('^"', "in", text).replace("(s)", "std").removesuffix("-1")
    text = re.sub(r"[^\w%]|_|(?<=[\s_])(per|por)(?=[\s_])", "", text)
    return re.sub(r"^(deg(rees?)?|gra(us?|dos?)|o)(?=[cfk]$|cel|cen|fah|kel)", "", text)


def _tabulate() -> tuple[_Units, dict[str, str]]:
    units, names = _Units(), {}

    def add(spellings: list[str], unit: Unit | None) -> None:
        names.update({_fold(spelling): spellings[0] for spelling in spellings})
        if unit:
            units[spellings[0]] = unit

    counted = {**_AMOUNTS, _STANDARD: None}
    for amounts, unit in counted.items():
        add(amounts.split(), unit)
    for amounts, unit in counted.items():
        feet = _IN_FEET.get(amounts.split()[0])
        for times, in_hour in _PER.items():
            rates = [f"{amount}/{time}" for amount in amounts.split() for time in times.split()]
            if feet:
                rates = [
                    feet + times[0],
                    *(amount + times[0] for amount in amounts.split()),
                    *rates,
                ]
            if times[0] != "s" or "m3" in amounts:  # elsewhere an s makes a plural
                add(rates, unit and replace(unit, scale=unit.scale * in_hour, rate=True))
    for spellings, pascals in _PASCALS.items():
        add(spellings.split(), None)
        for ends in (("g", "gauge", "man", "rel"), ("a", "abs", "absolute")):
            whole = [spelling + end for spelling in spellings.split() for end in ends]
            add(whole, Unit("pressure", pascals, gauge=ends[0] == "g"))
    for spellings, unit in _OTHERS.items():
        add(spellings.split(), unit)
    return units, names


UNITS, _NAMES = _tabulate()
# The names that a controller's configuration may hold, as every release of `status` knows them.
PULSE_UNITS = {name: UNITS[name] for name in ("m3", "ft3", "Nm3", "scf", "Wh", "kWh", "MWh")}
_ON_LOOPS = "m3/h acfm Nm3/h scfm degC degF K mbarg kPag barg psig inH2Og mbara kPaa bara psia %"
LOOP_UNITS = {name: UNITS[name] for name in _ON_LOOPS.split()}


def spelt(text: str) -> str | None:
    """The name of a unit in any spelling. It may need `complete`, as "Sm3" and "kPa" do."""
    return None if text in ("OK", "Ok", "ok", "of") else _NAMES.get(_fold(text))  # unlike oC


def quantity_of(name: str) -> str:
    """For a name that `spelt` or `complete` gave."""
    if name.startswith("Sm3"):
        return "normal_gas"
    return UNITS[name].quantity if name in UNITS else "pressure"


def complete(name: str, standard_c: float | None = None) -> str:
    """The key in UNITS for a name that `spelt` gave. Raises UnitError if that takes more."""
    if name.startswith("Sm3"):
        if standard_c is None:
            raise UnitError(
                "needs the temperature at which its meter normalises, often 15, 20 or 25 degC; "
                "give standard_c from the meter's plate or settings"
            )
        return f"{name} at {standard_c:g} degC"
    if standard_c is not None:
        raise UnitError("takes no standard_c, which is for Sm3; remove one or change the other")
    if name not in UNITS:
        raise UnitError(f"does not say gauge or absolute; write {name}g or {name}a")
    return name


def suggest_unit(text: str, choices: Collection[str]) -> str:
    """Advice on a unit not among `choices`. Only another spelling of it is ever suggested."""
    listed = f"choose from {', '.join(choices)}"
    return f"did you mean {spelt(text)}? ({listed})" if spelt(text) in choices else listed
