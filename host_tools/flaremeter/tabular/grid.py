"""The table on a sheet: its header, wherever that is, and the rows of data below it."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from itertools import zip_longest

from flaremeter.errors import InputError
from flaremeter.site.table import suggest
from flaremeter.tabular.files import Sheet

HEADER_SEARCH_ROWS = 100
_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_SUMMARY = re.compile(
    r"\W*(grand |sub-?|monthly |daily )?(tota[il]s?|sum|soma|suma|summe|mean|average|avg"
    r"|m[eé]dia|promedio|m[aá]x(imum|imo)?|m[ií]n(imum|imo)?|month|m[eê]s)\b",
    re.IGNORECASE,
)
_STARTS_AS_DATA = re.compile(r"[-+']?[.,]?\d|([^\W\d]{3,9}[.,]? ){1,2}\d{1,2}\b.*\d\d")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,\s]*%?")


def key(name: str) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


def is_data(cell: str) -> bool:
    """Whether a cell begins as a number or a date does."""
    return bool(_STARTS_AS_DATA.match(cell))


def is_summary(cell: str) -> bool:
    """Whether a cell is just a label such as "Total"."""
    return bool(_SUMMARY.fullmatch(cell.rstrip(":")))


def split_unit(heading: str) -> tuple[str, str]:
    """A heading such as "Flow (m3)", as its name and its unit."""
    found = _UNIT.fullmatch(heading)
    return (found[1], found[2].strip()) if found else (heading, "")


class Grid:
    """Find its columns, call `select` with the one that every row of data has, and read."""

    def __init__(self, sheet: Sheet, at: int, headings: list[str] | None = None) -> None:
        self.sheet = sheet
        self.dialect = sheet.dialect
        self.headings = headings or list(sheet.rows[at])
        self._at = at
        self._units: list[Sequence[str]] = []
        self._columns: list[Sequence[str]] = []
        self.lines: list[int] = []
        self.strays: list[tuple[int, int]] = []  # rows with no key: (rows of data before, line)

    def __len__(self) -> int:
        return len(self.lines)

    def matches(self, name: str) -> list[int]:
        """The columns under this name. The closest way of writing it wins."""
        exact = [n for n, heading in enumerate(self.headings) if heading == name]
        if exact or not key(name):
            return exact
        bare = [split_unit(heading)[0] for heading in self.headings]
        for names in (self.headings, bare, map(self._grouped, range(len(bare)))):
            if found := [n for n, other in enumerate(names) if key(other) == key(name)]:
                return found
        return []

    def _grouped(self, column: int) -> str:
        """A heading after the one above it, which may be merged over several columns."""
        above = self.sheet.rows[self._at - 1][: column + 1] if self._at > 0 else ()
        group = next(filter(None, reversed(above)), "")
        return f"{group} {split_unit(self.headings[column])[0]}"

    def find(self, name: str | int) -> int | None:
        """A column's index, by its heading or by its number from 1."""
        if isinstance(name, int):
            return name - 1 if name <= len(self.headings) else None
        found = self.matches(name)
        if len(found) > 1:
            numbers = " and ".join(str(column + 1) for column in found)
            raise self.header_error(f"columns {numbers} are each called {name}; keep one")
        return found[0] if found else None

    def require(self, name: str | int, why: str = "") -> int:
        column = self.find(name)
        if column is None:
            mend = suggest(str(name), filter(None, self.headings))
            raise self.header_error(f"there is no column {name}{why}; {mend}")
        return column

    def name(self, column: int) -> str:
        return " ".join(self.headings[column].split()) or str(column + 1)

    def unit(self, column: int) -> str:
        """What stands in brackets in the heading, or in a row of units below it."""
        below = [row[column].strip("()[]") for row in self._units if column < len(row)]
        return split_unit(self.headings[column])[1] or next(filter(None, below), "")

    def select(self, column: int, *, keep_strays: bool = False) -> None:
        """Take the rows of data, and pass over units, notes, totals and repeated headers."""
        sheet, width, kept = self.sheet, len(self.headings), []
        for row, line in zip(sheet.rows[self._at + 1 :], sheet.lines[self._at + 1 :], strict=True):
            if column < len(row) and is_data(row[column]):
                if sheet.separator and any(row[width:]):
                    raise InputError(
                        f"{sheet.place(line)}: there are {len(row)} cells under {width} headings; "
                        f'put quotes around a cell that has "{sheet.separator}" in it'
                    )
                kept.append(row)
                self.lines.append(line)
            elif not any(map(_NUMBER.fullmatch, row)):
                if not kept:
                    self._units.append(row)
            elif not any(map(_SUMMARY.match, row)):
                self.strays.append((len(kept), line))
        if self.strays and not (keep_strays and kept):
            place = sheet.place(self.strays[0][1])
            raise InputError(f"{place}: a row of figures has no valid {self.name(column)}")
        self._columns = list(zip_longest(*kept, fillvalue=""))

    def cells(self, column: int) -> Sequence[str]:
        return self._columns[column] if column < len(self._columns) else [""] * len(self)

    def error(self, row: int, column: int, message: str) -> InputError:
        """`message` follows the cell's text."""
        cell = self.cells(column)[row]
        shown = f'"{cell[:40]}"' if cell else "an empty cell"
        place = self.sheet.place(self.lines[row])
        return InputError(f"{place}, column {self.name(column)}: {shown} {message}")

    def header_error(self, message: str) -> InputError:
        return InputError(f"{self.sheet.place(self.sheet.lines[max(self._at, 0)])}: {message}")


def find_grids(sheets: list[Sheet], names: Collection[str], least: int = 1) -> list[Grid]:
    """For each sheet, the table whose header has the most of these names, if it has enough."""
    wanted = {key(name) for name in names}
    grids = []
    for sheet in sheets:
        scores = [
            len(wanted & {key(way) for cell in row for way in (cell, split_unit(cell)[0])})
            for row in sheet.rows[:HEADER_SEARCH_ROWS]
        ]
        if max(scores) >= least:
            grids.append(Grid(sheet, scores.index(max(scores))))
    return grids


def only_grid(sheets: list[Sheet], names: Collection[str], least: int = 1) -> Grid:
    """The one table of a file that should have one."""
    grids = find_grids(sheets, names, least)
    if not grids:
        raise InputError(f"{sheets[0].source} has no header with the columns {', '.join(names)}")
    if len(grids) > 1:
        raise InputError(f"{grids[1].sheet.source} is a second table of this kind; keep one")
    return grids[0]
