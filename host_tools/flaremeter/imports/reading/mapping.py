"""The mapping file: which of a logger's columns holds what."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from flaremeter.errors import InputError
from flaremeter.site import Site
from flaremeter.site.table import Table
from flaremeter.site.units import UNITS, UnitError, complete, quantity_of, spelt
from flaremeter.tabular import Dialect
from flaremeter.tabular.options import DATE_ORDERS, DECIMALS
from flaremeter.tabular.zones import find_zone

STAMPS = ("start", "end")
PRESSURES = ("gauge", "absolute")
TIME_KEYS = ("date", "time", "start", "start_time", "end", "end_time")
SHEET_KEYS = {
    "gas": "gas",
    "normal_gas": "normal_gas",
    "temperature": "temperature",
    "pressure": "pressure",
    "methane": "methane",
    "imported": "electricity",
    "exported": "electricity",
}
ELECTRICITY = ("imported", "exported")
AMOUNTS = ("gas", "normal_gas", "electricity", "hours")  # the rest are means
_ANY = (str, int, dict, bool)
_WANTED = "a heading in quotes, or a column's number"
_EXAMPLES = {
    "gas": "m3, Nm3, Sm3, scf, Mscf, or a rate such as Nm3/h, m3/d, scfm, scfh",
    "temperature": "degC, degF, K",
    "pressure": "mbarg, kPag, kPaa, hPaa, psig, inH2Og, mmH2Og",
    "methane": "%, fraction",
    "electricity": "Wh, kWh, MWh, kW, MW",
    "hours": "h, min, s",
}


@dataclass(frozen=True)
class Column:
    heading: str | int  # with [long], a tag
    unit: str | None = None  # a key of UNITS
    totaliser: bool | None = None  # None if the mapping does not say
    scale: float | None = None
    range: tuple[float, float] | None = None
    standard_c: float | None = None  # for an Sm3 in the heading
    overrule: bool = False  # `unit` holds though the file says another
    quality: str | int | None = None
    good: tuple[str, ...] = ()
    on: tuple[str, ...] = ()
    off: tuple[str, ...] = ()


@dataclass(frozen=True)
class Long:
    """The columns of a file that has a row for each tag and time."""

    tag: str | int
    value: str | int
    quality: str | int | None
    good: tuple[str, ...]


@dataclass(frozen=True)
class Mapping:
    """A mapping file, or the options that stand for one."""

    dialect: Dialect = field(default_factory=lambda: Dialect(settled_by="options"))
    utc_offset: str | None = None
    stamp: str | None = None
    interval_minutes: float | None = None
    pressure: str | None = None
    without: tuple[str, ...] = ()
    time: dict[str, str | int] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)  # by input
    hours: dict[str, Column] = field(default_factory=dict)  # by line
    sheet: dict[str, Column] | None = None  # by one of SHEET_KEYS, or "chamber LINE"
    long: Long | None = None
    zone: str | None = None
    hold_minutes: float | None = None
    # Columns that only look like quality marks, or like the names of several measuring points.
    ignore: tuple[str, ...] = ()
    where: dict[str, str] = field(default_factory=dict)  # by column, the text of the rows to read
    date_parts: tuple[str | int, ...] = ()  # year, month, day, and any hour, minute and second

    def __post_init__(self) -> None:
        for name, choices in (("stamp", STAMPS), ("pressure", PRESSURES)):
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} is {value!r}; choose from {', '.join(choices)}")
        if self.interval_minutes is not None and not 1 / 60 <= self.interval_minutes <= 600_000:
            raise InputError("the interval must be from a second to a year, in minutes")
        if self.zone and self.utc_offset:
            raise InputError(
                "both a zone and a UTC offset are given for the file's clock; keep one"
            )

    @property
    def offset_s(self) -> int | None:
        if self.utc_offset is None:
            return None
        found = re.fullmatch(r"([+-])(0\d|1[0-4]):([0-5]\d)", self.utc_offset)
        if not found:
            raise InputError(f'the UTC offset "{self.utc_offset}" is not like +00:00 or -03:00')
        return int(found[1] + "1") * (int(found[2]) * 3600 + int(found[3]) * 60)


def family(quantity: str) -> tuple[str, ...]:
    """The quantities that can stand for this one: a logger may normalise where a meter does not."""
    return ("gas", "normal_gas") if quantity.endswith("gas") else (quantity,)


def unit_examples(quantity: str) -> str:
    return _EXAMPLES[family(quantity)[0]]


def read_mapping(path: Path, site: Site) -> Mapping:
    """Raises SiteError with all of its mistakes."""
    return Table.read(path, lambda root, path: _read_mapping(root, path, site))


def _read_mapping(root: Table, path: Path, site: Site) -> Mapping:
    file, time = root.table("file"), root.table("time")
    marks = file.get("no_value", (list,), 'a list such as ["-9999"]', False) or []
    dialect = Dialect(
        file.text("decimal", DECIMALS),
        file.text("date_order", DATE_ORDERS),
        file.text("time_format"),
        file.text("sheet"),
        file.text("encoding"),
        tuple(map(str, marks)),
        settled_by="options",
    )
    columns = root.table("columns")
    quantities = dict.fromkeys(ELECTRICITY, "electricity")
    quantities |= {name: found.quantity for name, found in site.inputs.items()}
    left_out = file.get("without", (list,), 'a list of inputs, such as ["flow2"]', False) or []
    sheet = None
    if "sheet" in root:
        table = root.table("sheet")
        flares = {name: "temperature" for name, line in site.lines.items() if line.is_flare}
        chambers = _read_columns(table.table("chamber"), flares)
        sheet = _read_columns(table, SHEET_KEYS)
        sheet |= {f"chamber {name}": column for name, column in chambers.items()}
        if "columns" in root:
            root.problem("sheet", "is for the daily sheet, and [columns] for other files; keep one")
    date_parts = _read_date_parts(time)
    time_columns = {}
    for key in TIME_KEYS:
        if key == "date" and date_parts:
            time_columns[key] = date_parts[2]  # the whole date is put into the column of days
        elif heading := _read_heading(time, key):
            time_columns[key] = heading
    mapping = Mapping(
        dialect,
        utc_offset=time.text("utc_offset"),
        stamp=time.text("stamp", STAMPS),
        interval_minutes=time.number("interval_minutes", 1 / 60, 600_000),
        without=tuple(map(str, left_out)),
        time=time_columns,
        columns=_read_columns(columns, quantities),
        hours=_read_columns(root.table("hours"), dict.fromkeys(site.lines, "hours")),
        sheet=sheet,
        long=_read_long(root.table("long")) if "long" in root else None,
        zone=_read_zone(time),
        hold_minutes=time.number("hold_minutes", 1 / 60, 600_000, "the longest that a row holds"),
        ignore=file.texts("ignore"),
        where=_read_where(file),
        date_parts=date_parts,
    )
    root.finish(str(path))
    return mapping


def _read_date_parts(time: Table) -> tuple[str | int, ...]:
    if not isinstance(time.peek("date"), list):
        return ()
    parts = time.get("date", (list,), "", False)
    named = all(isinstance(part, str) or (type(part) is int and part > 0) for part in parts)
    if not named or not 3 <= len(parts) <= 6:
        wanted = "the columns of the year, month and day, and then of any hour, minute and second"
        time.problem("date", f"a list must have {wanted}")
        return ()
    return tuple(parts)


def _read_where(file: Table) -> dict[str, str]:
    given = file.get("where", (dict,), 'a table such as { Location = "Inlet" }', False) or {}
    for heading, value in given.items():
        if value == "?" or type(value) not in (str, int):
            file.problem("where", f"give the one text that {heading} has in the rows to read")
    return {heading: str(value).strip() for heading, value in given.items()}


def _read_zone(time: Table) -> str | None:
    try:
        return find_zone(name).key if (name := time.text("zone")) else None
    except InputError as error:
        time.problem("zone", str(error))
        return None


def _read_long(table: Table) -> Long:
    tag, value = (_read_heading(table, key, required=True) or 1 for key in ("tag", "value"))
    return Long(tag, value, *_read_quality(table))


def _read_quality(table: Table) -> tuple[str | int | None, tuple[str, ...]]:
    quality, good = _read_heading(table, "quality"), _read_words(table, "good")
    if ("quality" in table) != bool(good):
        table.problem("good", "goes with quality, and lists the marks of a real reading")
    return quality, good


def _read_words(table: Table, key: str) -> tuple[str, ...]:
    given = table.get(key, (list, str, int), 'a list such as ["OK", "1"]', False)
    listed = [] if given is None else given if isinstance(given, list) else [given]
    if listed == ["?"]:
        table.problem(key, 'put the words of the file in the place of "?"')
        return (key,)
    return tuple(str(word).strip().lower() for word in listed)


def _read_heading(table: Table, key: str, *, required: bool = False) -> str | int | None:
    heading: str | int | None = table.get(key, (str, int), _WANTED, required)
    if heading in ("", "?") or (isinstance(heading, int) and heading < 1):
        table.problem(key, f"give {_WANTED}, counted from 1")
    return heading


def _read_columns(table: Table, quantities: dict[str, str]) -> dict[str, Column]:
    columns = {}
    for name, quantity in quantities.items():
        given = table.get(name, _ANY, _WANTED, False)
        if isinstance(given, dict):
            columns[name] = _read_column(table.table(name), quantity)
        elif given is not None and (heading := _read_heading(table, name)):
            columns[name] = Column(heading)
    return columns


def _read_column(entry: Table, quantity: str) -> Column:
    heading = _read_heading(entry, "column", required=True) or 1
    quality, good = _read_quality(entry)
    scale = entry.number("scale", -1e9, 1e9, "what 1 in a cell stands for")
    if scale is not None and (not scale or (scale < 0 and quantity != "pressure")):
        entry.problem("scale", "must be above 0; only a vacuum takes a negative one")
    if quantity == "contact":
        on, off = _read_words(entry, "on"), _read_words(entry, "off")
        if both := set(on) & set(off):
            entry.problem("off", f'"{min(both)}" is also under on; keep it under one')
        return Column(heading, scale=scale, quality=quality, good=good, on=on, off=off)
    standard_c = None
    if quantity.endswith("gas"):
        standard_c = entry.number("standard_c", 0, 30, "in degC; 60 degF is 15.56")
    unit = _read_unit(entry, quantity, standard_c)
    totaliser = entry.flag("totaliser") if quantity in AMOUNTS else None
    if totaliser and unit and UNITS[unit].rate:
        entry.problem("unit", f"{unit} is a rate, and a totaliser holds a quantity")
    span = entry.pair("range", "the instrument's range, such as [0, 100]")
    overrule = bool(entry.flag("overrule"))
    return Column(heading, unit, totaliser, scale, span, standard_c, overrule, quality, good)


def _read_unit(entry: Table, quantity: str, standard_c: float | None) -> str | None:
    if (text := entry.text("unit")) is None:
        return None
    name = spelt(text)
    if not name or quantity_of(name) not in family(quantity):
        wrong = "does not fit this input" if name else "is not known"
        entry.problem("unit", f'"{text}" {wrong}; give one such as {unit_examples(quantity)}')
        return None
    try:
        return complete(name, standard_c)
    except UnitError as error:
        entry.problem("unit", f'"{text}" {error}')
        return None
