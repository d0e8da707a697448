"""Keys whose names end in a unit. To rename min_chamber_f and keep its value is a worse mistake."""

from collections.abc import Iterable

from flaremeter.site.units import UNITS, Unit, spelt

# The endings of keys, longest first where one ends in another, and the unit that each stands for.
_ENDINGS = {
    "_nm3_per_h": "Nm3/h",
    "_kg_per_nm3": "kg/Nm3",
    "_tco2_per_mwh": "tCO2/MWh",
    "_tco2_per_tj": "tCO2/TJ",
    "_t_per_year": "tonnes a year",
    "_c": "degC",
    "_f": "degF",
    "_k": "K",
    "_kpa": "kPa",
    "_kpaa": "kPaa",
    "_bar": "bar",
    "_ma": "mA",
    "_kw": "kW",
    "_mwh": "MWh",
    "_tj": "TJ",
    "_percent": "%",
    "_ppm": "ppm",
    "_ms": "milliseconds",
    "_seconds": "seconds",
    "_minutes": "minutes",
    "_hours": "hours",
    "_days": "days",
    "_months": "months",
}


def conversion_advice(key: str, value: object, known_keys: Iterable[str]) -> tuple[str, str] | None:
    """If `key` is a known one but for its unit: that key, and what to do about the value."""
    for known in known_keys:
        ending = next((ending for ending in _ENDINGS if known.endswith(ending)), None)
        if ending is None:
            continue
        stem = known.removesuffix(ending)
        if key == stem or key.startswith(f"{stem}_"):
            unit, written = _ENDINGS[ending], key.removeprefix(stem).lstrip("_")
            if converted := _converted(value, written, unit):
                return known, f"It is in {unit}, so convert the value: {known} = {converted}"
            return known, f"It is in {unit}, so convert a value that is in another unit"
    return None


def _converted(value: object, written: str, wanted: str) -> str | None:
    source, target = _unit(written), _unit(wanted)
    if source is None or target is None:
        return None
    if (source.quantity, source.gauge, source.rate) != (target.quantity, target.gauge, target.rate):
        return None
    figures = []
    for number in value if isinstance(value, list) else [value]:
        if not isinstance(number, int | float) or not abs(number) < 1e15:
            return None
        figures.append(f"{float((source.to_base(number) - target.offset) / target.scale):.5g}")
    return f"[{', '.join(figures)}]" if isinstance(value, list) else figures[0]


def _unit(text: str) -> Unit | None:
    """A key's pressure is absolute unless it says otherwise."""
    name = spelt(text)
    return UNITS.get(name) or UNITS.get(f"{name}a") if name else None
