"""A column's unit, from the mapping, the file and the site file. None is passed over."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from flaremeter.core.gas import ZERO_C_K
from flaremeter.imports.reading.mapping import Column, family, unit_examples
from flaremeter.site.units import UNITS, UnitError, complete, quantity_of, spelt
from flaremeter.tabular.headings import Stated, normal, tag_words, units_in
from flaremeter.tabular.row_kinds import NO_VALUE

# The conditions to which a volume is referred, as in "Sm3/h at 15 degC and 101.325 kPa".
_AT_TEMPERATURE = re.compile(
    r"(?i)(?:(?:@|\bat |\bref\W*) ?|(?<![^\s_(,])(?=(0|15|20|25|32|60|68|70) ?(deg ?)?[cf])"
    r"|(?=[\d.,]+ ?°))(?P<value>\d+([.,]\d+)?) ?(?P<unit>(°|deg\.? ?)?[cfk])(?![^\W_])"
)
_AT_PRESSURE = re.compile(r"(?i)(?<![\w-])(?P<value>\d+([.,]\d+)?) ?(?P<unit>[kh]pa|m?bar|psi)a?\b")
_NORMALISED = re.compile(r"\b(norm|normal\w*|std|standard\w*|corr|corrected|compensated|stp|ntp)\b")
_ACTUAL = re.compile(r"\b(actual|uncorrected|uncompensated)\b")
_RATE = re.compile(r"\b(rate|vazao|caudal)\b")
_NO_SPELLING = re.compile(r"(?i)10|00|0[.,]\d|^(kg|lb|t\b|ton|ppm|lel|m[av]$|thou|mil)|btu|j$")
_MAP_IT = "in a mapping file (--mapping)"


class Said(NamedTuple):
    """What a file says of a column."""

    headings: list[str]
    units: list[str]  # cells that can be nothing but its unit
    above: list[str]  # cells above the table, which may be about any column
    in_cells: str = ""  # the unit after its numbers, which is among `units` too


def states_unit(file: Said, unit: str) -> bool:
    """Whether the file gives the column any unit of the same quantity as this one."""
    stated = [found for text in (*file.headings, *file.units) for found in units_in(text)]
    return bool(_of_quantity(stated, UNITS[unit].quantity))


def choose_unit(file: Said, given: Column, usual: str) -> str:
    """A key of UNITS: `usual`, if nothing says another. A UnitError follows the column's name."""
    if given.unit and given.overrule:
        return given.unit
    quantity = UNITS[usual].quantity
    text = normal("\n".join([*file.headings, *file.units]))
    at_c = _reference_c(text, given) if quantity.endswith("gas") else None
    if quantity.endswith("gas"):
        text = _AT_PRESSURE.sub("", _AT_TEMPERATURE.sub("", text))
    stated = [unit for part in text.split("\n") for unit in units_in(part)]
    for cell in file.units:
        if re.search(r"[^\W\d]", cell) and not units_in(cell) and not NO_VALUE.fullmatch(cell):
            stated.append(Stated(cell, None, True, 0))
    own = _of_quantity(stated, quantity)
    if not given.unit:
        _refuse_unknown(stated, own, usual)
    elif given.scale is None:
        _refuse_unknown([u for u in stated if _needs_scale(u, given.unit)], own, given.unit)
    if quantity in ("hours", "methane") and own:  # "methane fraction (%)" is in %
        own = [unit for unit in own if unit.apart] or own[-1:]
    said = tag_words(text)
    if given.unit:
        if own and not any(_agrees(unit, given, given.unit, said) for unit in own):
            raise UnitError(
                f'is in "{own[0].text}", and the mapping says {given.unit}; correct the mapping, '
                "or add overrule = true to it if the file is wrong"
            )
        return given.unit if given.scale else _checked(given.unit, "", at_c, stated=True)
    if not own:
        _refuse_title(file.above, usual)
        return _checked(usual, said, at_c, stated=False)
    if given.scale and _converts(own[0], given.scale, usual):
        return usual
    found = {_completed(unit, given, usual, said, at_c) for unit in own}
    if len(found) > 1:
        both = " and ".join(dict.fromkeys(f'"{unit.text}"' for unit in own))
        raise UnitError(f"is said to be in {both}; give its unit {_MAP_IT}")
    return _checked(found.pop(), said, at_c, stated=True)


def _of_quantity(stated: Sequence[Stated], quantity: str) -> list[Stated]:
    return [unit for unit in stated if unit.name and quantity_of(unit.name) in family(quantity)]


def _needs_scale(unit: Stated, mapped: str) -> bool:
    """A mapping may say what an unknown spelling means, but a factor or a mass takes more."""
    multiple = re.match(r"(?i)[km]+[ns]?(cf|m3)", unit.text) and mapped[0] not in "kM"
    return bool(unit.name or multiple or _NO_SPELLING.search(unit.text))


def _refuse_unknown(stated: list[Stated], own: list[Stated], usual: str) -> None:
    """Also a unit of another quantity, unless there is one that fits."""
    for unit in stated:
        foreign = not own and unit.sure and unit.name not in ("h", "min", "s")
        if not unit.name or foreign:
            known = unit_examples(UNITS[usual].quantity)
            raise UnitError(
                f'is in "{unit.text}" where {usual} was expected; give its unit ({known}), '
                f"and a scale if it needs one, {_MAP_IT}"
            )


def _refuse_title(above: list[str], usual: str) -> None:
    """A unit above the table may be any column's."""
    quantity = UNITS[usual].quantity
    stated = [unit for cell in above for unit in units_in(cell) if unit.sure]
    for unit in _of_quantity(stated, quantity) if quantity != "hours" else ():
        if not usual.startswith(unit.name or "") or UNITS[usual].rate != _size(unit.name)[1]:
            raise UnitError(
                f'has no unit, and "{unit.text}" stands above the table; give its unit {_MAP_IT}'
            )


def _size(name: str | None) -> tuple[float, bool]:
    """Its scale and whether it is a rate, whatever its reference conditions."""
    name = re.sub(r" at .*", "", re.sub("^Sm3", "Nm3", name or ""))
    unit = UNITS[name if name in UNITS else name + "g"]
    return float(unit.scale), unit.rate


def _converts(unit: Stated, scale: float, into: str) -> bool:
    """Whether a mapping's scale already turns the file's unit into this one."""
    (size, rate), (other, other_rate) = _size(unit.name), _size(into)
    return scale != 1 and rate == other_rate and math.isclose(size, scale * other, rel_tol=0.01)


def _agrees(unit: Stated, given: Column, mapped: str, said: str) -> bool:
    """A mapping may add what loggers leave out: that a volume is normalised, or gauge."""
    name = unit.name or ""
    loose = not _ACTUAL.search(said) and not unit.text.lower().startswith("a")
    names = [name, name + "g", name + "a"]
    if loose:
        names += [f"N{name}", f"S{name}", re.sub("^(ft3|acf)", "scf", name)]
    return mapped.partition(" at ")[0] in names or _converts(unit, given.scale or 1, mapped)


def _reference_c(text: str, given: Column) -> float | None:
    for found in _AT_PRESSURE.finditer(text) if not given.unit else ():
        pascals = float(found["value"].replace(",", ".")) * _size(spelt(found["unit"]))[0]
        if not math.isclose(pascals, 101_325, rel_tol=0.001):
            raise UnitError(f"is at {found[0]}, not 101.325 kPa; give a unit and scale {_MAP_IT}")
    if not (at := _AT_TEMPERATURE.search(text)):
        return None
    kelvin = UNITS[spelt(at["unit"]) or ""].to_base(float(at["value"].replace(",", ".")))
    at_c = round(float(kelvin) - ZERO_C_K, 2)
    if given.standard_c is not None and abs(given.standard_c - at_c) > 0.2:
        raise UnitError(f"is at {at[0].strip()}, and the mapping has another standard_c")
    return at_c


def _completed(unit: Stated, given: Column, usual: str, said: str, at_c: float | None) -> str:
    name, standard_c = unit.name or "", given.standard_c
    if quantity_of(name) == "pressure" and name not in UNITS:
        kind = re.search(r"\b(?:(a)bs|gauge|gage|man[oe]m|rel)", said)
        return name + ((kind[1] or "g") if kind else usual[-1])
    if at_c is not None and re.match("N?m3", name) and (at_c or name[0] == "m"):
        name = "S" + name.removeprefix("N")
    if name.startswith("Sm3"):
        site_c = float(usual.split()[-2]) if " at " in usual else None
        standard_c = next((c for c in (at_c, standard_c, site_c) if c is not None), None)
    try:
        return complete(name, standard_c)
    except UnitError as error:
        raise UnitError(f'is in "{unit.text}", which {error}, {_MAP_IT}') from None


def _checked(unit: str, said: str, at_c: float | None, *, stated: bool) -> str:
    """The unit, unless the heading's other words speak against it."""
    known = UNITS[unit]
    own_c = float(unit.split()[-2]) if " at " in unit else 15.56 if "scf" in unit else 0
    doubt = None
    if known.quantity == "gas":
        doubt = _NORMALISED.search(said)
    elif known.quantity == "normal_gas" and not stated:
        doubt = _ACTUAL.search(said)
    elif known.quantity == "pressure" and not stated:
        doubt = re.search(r"\babs\w*" if known.gauge else r"\bgauge", said)
    if not (doubt or stated or known.rate) and known.quantity.endswith("gas"):
        doubt = _RATE.search(said)
    if doubt:
        raise UnitError(f'says "{doubt[0]}", so may not be in {unit}; give its unit {_MAP_IT}')
    if at_c is not None and (known.quantity == "gas" or abs(at_c - own_c) > 0.2):
        raise UnitError(f"is at {at_c:g} degC, and {unit} is not; give a unit and scale {_MAP_IT}")
    return unit
