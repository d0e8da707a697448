"""The table on a sheet: its header, wherever that is, and the rows of data below it."""

import logging
import re
from collections.abc import Collection
from functools import cached_property
from itertools import takewhile

import numpy as np

from flaremeter.core.arrays import Bools, Ints
from flaremeter.errors import InputError
from flaremeter.site.table import suggest
from flaremeter.site.typos import closest
from flaremeter.site.units import spelt
from flaremeter.tabular.cells import Cells
from flaremeter.tabular.headings import is_unit_row, key, names_in
from flaremeter.tabular.row_kinds import is_number, is_reading, sort_rows, starts_as_data
from flaremeter.tabular.table_file import Row, Sheet

_MOST_NAMED = 20  # cells, in one refusal
_MOST_SUGGESTED = 50  # headings, likewise
_LETTER = re.compile(r"[^\W\d]")
_SUMS_UP = "is taken to sum up other rows"


class DataTable:
    """Find its columns, call `select` with the one that every row of data has, and read."""

    def __init__(self, sheet: Sheet, at: int, headings: list[str] | None = None) -> None:
        """`at` is the row of headings. Given `headings` stand for all rows down to it."""
        self.sheet = sheet
        self.dialect = sheet.dialect
        self.headings = (headings or list(sheet.head[at]))[: len(sheet.columns)]
        self._at = at
        least = max(2, sum(map(bool, self.headings)) / 2)
        self._outside = [] if headings else sheet.head[:at]
        above = self._outside[::-1]
        self._above = list(takewhile(lambda r: sum(map(bool, r)) >= least or is_unit_row(r), above))
        after = sheet.head[at + 1 :]
        self._below = list(takewhile(lambda row: not any(map(starts_as_data, row)), after))
        self._by_name: dict[str, list[int]] | None = None  # made when first needed
        self._rows: Ints = np.zeros(0, np.int64)
        self.notes: list[tuple[int, Row]] = []  # these three are as in RowKinds
        self.strays: list[int] = []
        self.labelled: list[tuple[int, str]] = []

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def lines(self) -> Ints:
        return self.sheet.lines[self._rows]

    def matches(self, name: str) -> list[int]:
        """The columns under this name, in any row of the header. The closest spelling wins."""
        exact = [n for n, heading in enumerate(self.headings) if heading == name]
        if exact or not key(name):
            return exact
        if self._by_name is None:
            self._by_name = self._index_names()
        return self._by_name.get(key(name), [])

    def _index_names(self) -> dict[str, list[int]]:
        """Each way to name the columns, from the closest to the loosest; the first one wins."""
        ways = list(zip(*map(names_in, self.headings), strict=True))
        ways.append(self._grouped_names())
        for row in self.header:
            ways += zip(*map(names_in, row), strict=True)
        index: dict[str, list[int]] = {}
        for names in reversed(ways):
            columns: dict[str, list[int]] = {}
            for column, name in enumerate(names):
                columns.setdefault(key(name), []).append(column)
            index |= columns
        return index

    def _grouped_names(self) -> Row:
        """Each heading after the one above it, which may be merged over several columns."""
        above = self.sheet.head[self._at - 1] if self._at > 0 else [""] * len(self.headings)
        names, group = [], ""
        for cell_above, heading in zip(above, self.headings, strict=False):
            group = cell_above or group
            names.append(f"{group} {names_in(heading)[1]}")
        return tuple(names)

    def find(self, name: str | int) -> int | None:
        """A column's index, by its heading or by its number from 1."""
        if isinstance(name, int):
            return name - 1 if name <= len(self.sheet.columns) else None
        found = self.matches(name)
        if len(found) > 1:
            numbers = " and ".join(str(column + 1) for column in found)
            raise self.header_error(f"columns {numbers} are each called {name}; keep one")
        return found[0] if found else None

    def require(self, name: str | int, why: str = "") -> int:
        column = self.find(name)
        if column is None:
            mend = suggest_among(str(name), list(filter(None, self.headings)))
            raise self.header_error(f"there is no column {name}{why}; {mend}")
        return column

    def name(self, column: int) -> str:
        return " ".join(self.headings[column].split()) or str(column + 1)

    @property
    def header(self) -> list[Row]:
        """The rows beside the headings that may say more of a column, such as its unit."""
        return [*self._below, *self._above]

    @property
    def preamble(self) -> list[Row]:
        return self.sheet.head[: max(self._at, 0)]

    @cached_property
    def titles(self) -> list[str]:
        """The cells above the table that are no part of its header."""
        return [cell for row in self.preamble if row not in self._above for cell in row if cell]

    def select(self, column: int, *, log: bool = False) -> None:
        """Take the rows of data. Any other row with figures is named, or refuses the file.

        The reader of a `log` names those rows itself, and calls `check_width`.
        """
        sheet = self.sheet
        for line, row in zip(sheet.lines, self._outside, strict=False):
            full = sum(map(bool, row)) >= max(2, sum(map(bool, self.headings)) / 2)
            if full and starts_as_data(row[column]) and any(map(is_number, row)):
                raise self.line_error(line, "a row of figures stands above the header; move it")
        for line in sheet.uncalculated.get(column, ()):
            if line > sheet.lines[max(self._at, 0)]:  # such a row would not even be seen as data
                raise sheet.uncalculated_error(line, self.name(column))
        self._by_name = None  # the header may turn out to have other rows
        kinds = sort_rows(sheet, self._at, column, log=log)
        self._rows, self._below, self.notes, self.strays, self.labelled = kinds
        if self.strays and not (log and len(self)):
            more = "".join(f", nor has {sheet.row_word} {n}" for n in self.strays[1:_MOST_NAMED])
            problem = f"a row of figures has no valid {self.name(column)}{more}"
            raise InputError(f"{sheet.place(self.strays[0])}: {problem}")
        if not log:
            self.check_width()
            for line, label in self.labelled:
                self._tell_of(line, label, _SUMS_UP)
            for line, row in self.notes:
                if len(filled := list(filter(None, row))) > 1:
                    self._tell_of(line, filled[0], "is taken for a note")

    def check_width(self) -> None:
        """A separator inside a cell pushes the rest of its row under the wrong headings."""
        sheet = self.sheet
        if not sheet.separator or not any(self.headings):
            return
        width = sheet.widths[self._at : self._at + 1 + len(self._below)].max()
        for beyond in reversed(range(width, len(sheet.columns))):
            if (filled := self.cells(beyond).filled()).any():
                raise InputError(
                    f"{sheet.place(self.lines[filled.argmax()])}: there are {beyond + 1} cells "
                    f"under {width} headings; give each a heading, or put quotes around a cell "
                    f'that has "{sheet.separator}" in it'
                )

    def drop_summaries(self, labels: list[str]) -> None:
        """Leave out and name the rows of data that have a label here, such as Total."""
        for line, label in zip(self.lines.tolist(), labels, strict=True):
            if label:
                self._tell_of(line, label, _SUMS_UP)
        self.keep(np.array([not label for label in labels], bool))

    def _tell_of(self, line: int, label: str, taken: str) -> None:
        message = f'warning: {self.sheet.place(line)}: "{label}" {taken}, and is not read'
        logging.getLogger("flaremeter").warning("%s", message)

    def keep(self, rows: Bools) -> None:
        self._rows = self._rows[rows]

    def rows(self, rows: Ints) -> list[Row]:
        return self.sheet.rows(self._rows[rows])

    def cells(self, column: int) -> Cells:
        return self.sheet.columns[column].take(self._rows)

    def error(self, row: int, column: int, message: str, alike: Bools | None = None) -> InputError:
        """`message` follows the cell's text. The other texts in the rows `alike` are listed."""
        cells, lines = self.cells(column), self.lines
        rows = np.array([row]) if alike is None else np.flatnonzero(alike)
        firsts = rows[np.unique(cells.take(rows).distinct()[1], return_index=True)[1]]
        shown = [
            f'"{cells[n][:40]}"' if cells[n] else "an empty cell" for n in firsts[:_MOST_NAMED]
        ]
        word = self.sheet.row_word
        more = [f"{text} ({word} {lines[n]})" for text, n in zip(shown, firsts, strict=False)][1:]
        if len(firsts) > len(shown):
            more.append(f"{len(firsts) - len(shown)} more")
        likewise = f". Likewise {', '.join(more)}" if more else ""
        place = f"{self.sheet.place(lines[row])}, column {self.name(column)}"
        return InputError(f"{place}: {shown[0]} {message}{likewise}")

    def refuse(self, wrong: Bools, column: int, message: str) -> None:
        if wrong.any():
            raise self.error(int(wrong.argmax()), column, message, wrong)

    def refuse_uncalculated(self, column: int) -> None:
        if column in self.sheet.uncalculated:
            lines = np.intersect1d(self.lines, self.sheet.uncalculated[column])
            if len(lines):
                raise self.sheet.uncalculated_error(lines[0], self.name(column))

    def header_error(self, message: str) -> InputError:
        return self.line_error(self.sheet.lines[max(self._at, 0)], message)

    def line_error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.sheet.place(line)}: {message}")


def suggest_among(name: str, names: list[str]) -> str:
    """The mend for a name that is not among these, of which a historian may have thousands."""
    if len(names) <= _MOST_SUGGESTED:
        return suggest(name, names)
    listed = [*closest(name, names), *names[:_MOST_SUGGESTED]]
    return f"{suggest(name, listed)}, or another of the {len(names):,}"


def find_tables(sheets: list[Sheet], names: Collection[str], least: int = 1) -> list[DataTable]:
    """For each sheet, the table whose header has the most of these names, if it has enough."""
    wanted = {key(name) for name in names}
    tables = []
    for sheet in sheets:
        words = [[cell for cell in row if _LETTER.search(cell)] for row in sheet.head]
        scores = [len(wanted & {key(n) for cell in row for n in names_in(cell)}) for row in words]
        if max(scores, default=0) >= least:
            tables.append(DataTable(sheet, scores.index(max(scores))))
    return tables


def table_above(sheet: Sheet, key_column: int) -> DataTable | None:
    """A table whose headings are not known: they are the most varied row above its data."""
    rows = sheet.head
    for first, row in enumerate(rows):
        others = row[:key_column] + row[key_column + 1 :]
        if (
            key_column < len(row)
            and starts_as_data(row[key_column])
            and any(map(is_reading, others))
        ):
            least = max(2, sum(map(bool, row)) / 2)
            above = [n for n in reversed(range(first)) if sum(map(bool, rows[n])) > 1]
            header = list(takewhile(lambda n: sum(map(bool, rows[n])) >= least, above))  # noqa: B023
            if not header:
                return DataTable(sheet, first - 1, [""] * len(row))
            return DataTable(sheet, max(reversed(header), key=lambda n: _names_among(rows[n])))
    return None


def _names_among(row: Row) -> int:
    return len({cell for cell in row if cell and not starts_as_data(cell) and not spelt(cell)})


def only_table(sheets: list[Sheet], names: Collection[str], least: int = 1) -> DataTable:
    """The one table of a file that should have one."""
    tables = find_tables(sheets, names, least)
    if not tables:
        raise InputError(f"{sheets[0].source} has no header with the columns {', '.join(names)}")
    if len(tables) > 1:
        raise InputError(f"{tables[1].sheet.source} is a second table of this kind; keep one")
    return tables[0]
