"""What to read from a table: its times, its figures, and the lines that they measure."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from flaremeter.imports.reading.mapping import UNITS, Column, family
from flaremeter.imports.store import Wiring
from flaremeter.tabular import Grid, Numbers, key

Stamp = tuple[int, int | None]  # the column of a date or a stamp, and that of a time of day

_SPELLINGS = {key(name): name for name in UNITS if name != "%"} | {
    "c": "degC",
    "oc": "degC",
    "celsius": "degC",
    "f": "degF",
    "of": "degF",
    "m3hr": "m3/h",
    "nm3hr": "Nm3/h",
    "cfm": "acfm",
    "m3n": "Nm3",
    "hr": "h",
    "hrs": "h",
    "hours": "h",
    "minutes": "min",
    "seconds": "s",
    "percent": "%",
    "vol": "%",
    "vv": "%",
}


@dataclass(frozen=True)
class Figure:
    """A column of figures."""

    column: int | None  # None: zeros
    unit: str  # one of mapping.UNITS, or empty for a contact
    totaliser: bool = False
    scale: float = 1
    limits: tuple[float, float] | None = None  # of a good reading, in base units, gauge if it is
    limits_gauge: bool = False

    @property
    def quantity(self) -> str:
        return UNITS[self.unit].quantity if self.unit else "contact"


@dataclass(frozen=True)
class Layout:
    form: str  # plain, mapped or sheet
    grid: Grid
    stamps: list[Stamp]  # a start and an end, or one alone
    figures: dict[str, Figure]
    lines: dict[str, Wiring]
    electricity: dict[str, str]
    missing: list[str] = field(default_factory=list)  # what the site meters and the file lacks

    @property
    def described(self) -> dict[str, str]:
        return {
            name: f'"{self.grid.name(figure.column)}"'
            + (" as a totaliser" if figure.totaliser else "")
            + (f" in {figure.unit}" if figure.unit else "")
            for name, figure in self.figures.items()
            if figure.column is not None
        }

    @property
    def unread(self) -> list[str]:
        used = {column for stamp in self.stamps for column in stamp}
        used |= {figure.column for figure in self.figures.values()}
        return [
            self.grid.name(n) for n, name in enumerate(self.grid.headings) if name and n not in used
        ]


def numbers_of(grid: Grid, figures: Iterable[Figure]) -> Numbers:
    read = {figure.column: figure for figure in figures if figure.column is not None}
    small = [n for n, f in read.items() if f.quantity in ("methane", "contact") and f.scale == 1]
    return Numbers(grid, read, small)


def spelt_unit(text: str, usual: str) -> str | None:
    """The unit that a heading names. A pressure that does not say which is as `usual` is."""
    word = re.sub(r"(abs(olute)?|gauge)$", lambda said: said[0][0], key(text))
    if text.strip() == "%":
        return "%"
    if word in _SPELLINGS:
        return _SPELLINGS[word]
    return _SPELLINGS.get(word + usual[-1]) if UNITS[usual].quantity == "pressure" else None


def choose_unit(grid: Grid, column: int, given: Column, usual: str) -> str:
    """The mapping's unit, else the heading's, else the usual one."""
    if given.unit or not usual:
        return given.unit or ""
    said = grid.unit(column)
    unit = spelt_unit(said, usual)
    if unit and UNITS[unit].quantity in family(UNITS[usual].quantity):
        return unit
    # Other words in brackets are remarks, unless they look like a multiple or a rate.
    if unit or re.search(r"m3|wh|cf|pa$|bar|psi|ppm|1000", key(said)):
        raise grid.header_error(
            f'column {grid.name(column)} is in "{said}" where {usual} was expected; '
            "give its unit and scale in a mapping file (--mapping)"
        )
    return usual


def loop_limits(span: tuple[float, float], unit: str) -> tuple[float, float]:
    """What 3.8 and 20.5 mA stand for: beyond them the controller would call the loop faulty."""
    low, high = (float(UNITS[unit].to_base(end)) for end in span)
    ends = (low - (high - low) * 0.2 / 16, high + (high - low) * 0.5 / 16)
    return min(ends), max(ends)


def mapped_figure(grid: Grid, column: int, given: Column, usual: str) -> Figure:
    unit = choose_unit(grid, column, given, usual)
    limits = loop_limits(given.range, unit) if given.range else None
    gauge = bool(limits and UNITS[unit].gauge)
    return Figure(column, unit, given.totaliser, given.scale, limits, gauge)
