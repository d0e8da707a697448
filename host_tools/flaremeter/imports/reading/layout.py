"""What to read from a table: its times, its figures, and the lines that they measure."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from flaremeter.core.arrays import Ints
from flaremeter.imports.reading.column_unit import Said, choose_unit, states_unit
from flaremeter.imports.reading.mapping import AMOUNTS, Column, family
from flaremeter.imports.store import Wiring
from flaremeter.site.units import UNITS, UnitError, quantity_of, spelt
from flaremeter.tabular import DataTable, Numbers
from flaremeter.tabular.headings import UNIT_LABEL, is_unit_row
from flaremeter.tabular.row_kinds import split_unit
from flaremeter.tabular.times import Stamp

_SAMPLE_CELLS = 50  # in which to look for a unit after the number


@dataclass(frozen=True)
class Figure:
    """A column of figures, or one tag's rows."""

    column: int | None  # None: zeros
    unit: str  # a key of UNITS, or empty for a contact
    name: str = ""  # its heading or its tag
    given: Column = field(default_factory=lambda: Column(""))
    scale: float = 1
    limits: tuple[float, float] | None = None  # of a good reading, in base units, gauge if it is
    limits_gauge: bool = False
    quality: int | None = None  # a column
    tagged: bool = False
    unit_stated: bool = False  # by the file or the mapping; else it is the site file's
    cell_unit: str = ""  # that most of its cells have after their number, as `spelt` gives it

    @property
    def quantity(self) -> str:
        return UNITS[self.unit].quantity if self.unit else "contact"

    @property
    def rate(self) -> bool:
        return bool(self.unit) and UNITS[self.unit].rate

    @property
    def totaliser(self) -> bool:
        return bool(self.given.totaliser)

    @property
    def may_be_totaliser(self) -> bool:
        """Whether nothing says that it is or is not. A rate from the site file is no proof."""
        unsettled = self.given.totaliser is None and not (self.rate and self.unit_stated)
        return unsettled and self.quantity in AMOUNTS

    def size_of(self, unit_text: str) -> float | None:
        """What a cell's own unit is worth. A dashboard may write 950 W and then 1.2 kW."""
        name = spelt(unit_text) or unit_text
        if name == self.cell_unit:
            return 1
        if name not in UNITS or self.cell_unit not in UNITS:
            return None
        own, usual = UNITS[name], UNITS[self.cell_unit]
        return float(own.scale / usual.scale) if replace(own, scale=usual.scale) == usual else None


@dataclass(frozen=True)
class Layout:
    form: str  # plain, mapped or sheet
    table: DataTable
    stamps: list[Stamp]  # a start and an end, or one alone
    figures: dict[str, Figure]
    lines: dict[str, Wiring]
    electricity: dict[str, str]
    missing: list[str] = field(default_factory=list)  # what the site meters and the file lacks
    tag_column: int | None = None
    passed_over: list[str] = field(default_factory=list)  # rows and tags, in words
    where_columns: set[int] = field(default_factory=set)  # by which its rows were picked

    @property
    def logged(self) -> dict[int, Figure]:
        return {f.column: f for f in self.figures.values() if f.column is not None}

    @property
    def described(self) -> dict[str, str]:
        return {
            name: f'"{figure.name}"'
            + (" as a totaliser" if figure.totaliser else "")
            + (f" in {figure.unit}" if figure.unit else "")
            for name, figure in self.figures.items()
            if figure.column is not None
        }

    @property
    def unread_columns(self) -> list[int]:
        used = {column for stamp in self.stamps for column in stamp} | {self.tag_column}
        used |= self.where_columns
        used |= {n for figure in self.figures.values() for n in (figure.column, figure.quality)}
        return [n for n in range(len(self.table.headings)) if n not in used]


def numbers_of(table: DataTable, figures: Iterable[Figure]) -> Numbers:
    read = {figure.column: figure for figure in figures if figure.column is not None}
    small = [
        column
        for column, f in read.items()
        if f.quantity in ("methane", "contact") and f.scale == 1 and not f.tagged
    ]
    return Numbers(table, read, small)


def loop_limits(span: tuple[float, float], unit: str) -> tuple[float, float]:
    """What 3.8 and 20.5 mA stand for: beyond them the controller would call the loop faulty."""
    low, high = (float(UNITS[unit].to_base(end)) for end in span)
    ends = (low - (high - low) * 0.2 / 16, high + (high - low) * 0.5 / 16)
    return min(ends), max(ends)


def said_of(table: DataTable, column: int, rows: Ints | None = None) -> Said:
    """All that a file says of a column, or of one tag's rows of it, that may hold a unit."""
    name = table.headings[column]
    texts = [name, *(row[column] for row in table.header)]
    units = [row[column] for row in table.header if is_unit_row(row)]
    for row in table.preamble:
        if name and name in row:  # such a row lists a channel with its settings
            units += filter(spelt, row)
    # A tag's unit may be in any column, and a column's unit in the next one.
    beside = range(len(table.headings))
    if rows is None:
        beside = beside[column + 1 : column + 2]
    for n in beside:
        if len(table) and _holds_units(table, n):
            cells = table.cells(n)
            units += (cells if rows is None else cells.take(rows)).distinct()[0]
    if cell_unit := _unit_in_cells(table, column, rows):
        units.append(cell_unit)
    # With no header, a logger may write each value's name before it.
    if column and len(table) and not any(table.headings):
        names = table.cells(column - 1)[:1000].distinct()[0]
        texts += names if len(names) == 1 and not spelt(names[0]) else []
    return Said(texts, units, table.titles, cell_unit)


def _unit_in_cells(table: DataTable, column: int, rows: Ints | None) -> str:
    """The commonest unit after the first numbers, as in "561.6 Nm3/h". Most columns have none."""
    cells = table.cells(column) if rows is None else table.cells(column).take(rows)
    for part in (cells[:1000], cells):  # seldom must the whole column be searched
        sample = part.take(np.flatnonzero(part.matching(r"[-+.,\d]"))[:_SAMPLE_CELLS])
        if len(sample):
            break
    units = Counter(unit for cell in sample if (unit := split_unit(cell)[1]))
    return max(units, key=units.__getitem__, default="")


def _holds_units(table: DataTable, column: int) -> bool:
    first = table.cells(column)[0]
    return bool(UNIT_LABEL.fullmatch(table.headings[column]) or (len(first) > 1 and spelt(first)))


def make_figure(
    table: DataTable, column: int, given: Column, usual: str, said: Said, tag: str = ""
) -> Figure:
    """`usual` is the unit that holds if nothing says another; a contact has none."""
    name = tag or table.name(column)
    try:
        unit = choose_unit(said, given, usual) if usual else ""
        if usual and said.in_cells:  # a heading that agrees with the mapping must not outvote them
            choose_unit(Said([], [said.in_cells], []), replace(given, unit=unit), usual)
    except UnitError as error:
        raise table.header_error(f"{'tag' if tag else 'column'} {name} {error}") from None
    quality = None if given.quality is None else table.require(given.quality, " of quality marks")
    figure = Figure(column, unit, name, given, given.scale or 1, quality=quality, tagged=bool(tag))
    if unit:
        figure = replace(figure, unit_stated=bool(given.unit) or states_unit(said, unit))
        cell_unit = spelt(said.in_cells)
        if cell_unit and quantity_of(cell_unit) in family(figure.quantity):
            figure = replace(figure, cell_unit=cell_unit)
    if figure.totaliser and figure.rate:
        mend = "give its unit, such as m3, or remove totaliser"
        raise table.header_error(f"{name} is a totaliser, and {unit} is a rate; {mend}")
    if given.range:
        return replace(
            figure, limits=loop_limits(given.range, unit), limits_gauge=UNITS[unit].gauge
        )
    return figure
