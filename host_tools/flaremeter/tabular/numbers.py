"""Numbers, with a decimal point or a decimal comma. The file must prove which."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.arrays import Bools, Ints
from flaremeter.tabular.cells import Cells
from flaremeter.tabular.data_table import DataTable
from flaremeter.tabular.options import DECIMALS
from flaremeter.tabular.row_kinds import NO_VALUE, split_unit

STATES = dict.fromkeys(("on", "true", "yes"), 1.0) | dict.fromkeys(("off", "false", "no"), 0.0)
_DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_OTHER = {".": ",", ",": "."}
_LARGEST = 1e18
_SAMPLE_ROWS = 100


def _proved_marks(text: str) -> set[str]:
    """Marks that cannot be separating thousands here, or whose fellow must be."""
    proved = set()
    for mark, other in _OTHER.items():
        this = re.escape(mark)
        after = r"\d\d?(?!\d)|\d{4}|\d+[eE]"
        before = ("\n", "\n0", "-0", r"\d{4}", rf"\d[{other}' \xa0\u202f]\d{{3}}")
        behind = "|".join(f"(?<={digits}{this})" for digits in before)
        if re.search(rf"{this}({after}|({behind})\d)", f"\n{text}"):
            proved.add(mark)
        if re.search(rf"{this}\d{{3}}{this}\d", text):
            proved.add(other)
    return proved


def _form(mark: str) -> re.Pattern[str]:
    this, groups = re.escape(mark), rf"[{re.escape(_OTHER[mark])} '\u2019]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({groups}\d{{3}})+)"
    return re.compile(rf"([-+] *)?({whole}({this}\d*)?|{this}\d+)([eE][-+]?\d+)?")


_FORMS = {mark: _form(mark) for mark in _OTHER}


def _as_numbers(texts: Collection[str]) -> list[float]:
    bare = r"[-+]?\d+([.,]\d+)?([eE][-+]?\d+)?"
    return [float(text.replace(",", ".")) for text in texts if re.fullmatch(bare, text)]


class Numbers:
    """Reads the numeric columns of a table, taking evidence from them all.

    A column in `small` never reaches 1,000, so a mark in it is a decimal mark.
    """

    def __init__(
        self, table: DataTable, columns: Collection[int], small: Collection[int] = ()
    ) -> None:
        self._table = table
        self._no_value = set(table.dialect.no_value)
        self._proved: dict[int, set[str]] = {}
        self._marks: dict[int, set[str]] = {}
        for column in columns:
            typed = table.cells(column).take(np.flatnonzero(~table.cells(column).stored))
            self._marks[column] = marks = set(filter(typed.holds, _OTHER))
            text = "\n".join(typed[:_SAMPLE_ROWS])
            if marks and (len(marks) > 1 or not _proved_marks(text)):
                text = "\n".join(typed.distinct()[0])
            proved = _proved_marks(text)
            if column in small and not proved:
                proved = {mark for mark in marks if re.search(rf"\d[{mark}]\d", text)}
            self._proved[column] = proved

    def read(
        self,
        column: int,
        cells: Sequence[str] | None = None,
        *,
        rows: Ints | None = None,
        words: Mapping[str, float] | None = None,
        percent: float | None = None,
        hours: bool = False,
        unit_size: Callable[[str], float | None] = lambda unit: None,
        required: bool = False,
        mend: str = "",
    ) -> NDArray[np.float64]:
        """NaN where a cell has no value, unless one is `required`, and outside `rows`.

        `cells` stand in for the column's own. `words` are in lower case. `percent` is what
        "1%" is worth, and `hours` allows 23:30. `unit_size` gives what a unit after a number is
        worth, or None if it does not fit. `mend` is for a cell that cannot be read.
        """
        self._table.refuse_uncalculated(column)
        cells = self._table.cells(column) if cells is None else Cells.of(cells)
        mark, words = self._mark(column), words or {}
        values = np.full(len(cells), np.nan)
        wanted = np.full(len(cells), rows is None)
        wanted[slice(0) if rows is None else rows] = True
        wrong = ~cells.filled() & wanted & required
        wanted &= cells.filled()
        for own_mark, kind in ((mark, ~cells.stored), (".", cells.stored)):
            left = np.flatnonzero(wanted & kind)
            left = self._read_bare(cells, left, own_mark, words, values) if len(left) else left
            if not len(left):
                continue
            texts, which = cells.take(left).distinct()
            parsed = [
                self._parse(text, own_mark, words, percent, hours, unit_size) for text in texts
            ]
            values[left] = np.array(parsed, float)[which]
            unread = np.array([value is None for value in parsed], bool)[which]
            wrong[left] = unread | (required & np.isnan(values[left]))
        if wrong.any():
            row = int(wrong.argmax())
            raise self._table.error(row, column, mend or self._complaint(cells[row], mark), wrong)
        values[np.isin(values, _as_numbers(self._no_value))] = np.nan  # -9999 is also -9999.0
        return values

    def _read_bare(
        self, cells: Cells, rows: Ints, mark: str, words: Collection[str], into: NDArray[Any]
    ) -> Ints:
        """The quick way, for cells of digits and a decimal mark. Returns the other rows."""
        part, bare = cells.take(rows), np.ones(len(rows), bool)
        values = None if part.holds(_OTHER[mark]) else part.floats(mark)
        if values is None:
            bare = part.matching(rf"[-+]?\d+([{mark}]\d+)?$")
            values = part.take(np.flatnonzero(bare)).floats(mark)
        into[rows[bare]] = values
        found = into[rows]
        left: Bools = ~(np.abs(found) < _LARGEST) | np.isin(found, _as_numbers(words))
        return rows[left]

    def _parse(
        self,
        cell: str,
        mark: str,
        words: Mapping[str, float],
        percent: float | None,
        hours: bool,
        unit_size: Callable[[str], float | None],
    ) -> float | None:
        text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").lstrip("'").lower()
        if text in words:
            return words[text]
        if cell in self._no_value or NO_VALUE.fullmatch(cell):
            return math.nan
        if hours and (parts := _DURATION.fullmatch(text)):
            return int(parts[1]) + int(parts[2]) / 60 + int(parts[3] or 0) / 3600
        scale = 1.0
        if percent is not None and text.endswith("%"):
            text, scale = text[:-1].rstrip(), percent
        elif (unit := split_unit(cell)[1]) and (size := unit_size(unit)):
            number = self._parse(cell.removesuffix(unit).rstrip(), mark, {}, None, False, unit_size)
            return None if number is None else number * size
        if not _FORMS[mark].fullmatch(text):
            return None
        value = float(re.sub(rf"[^-+\de{mark}]", "", text).replace(",", "."))
        return value * scale if abs(value) < _LARGEST else None

    def _complaint(self, cell: str, mark: str) -> str:
        if _FORMS[_OTHER[mark]].fullmatch(cell) and _OTHER[mark] in cell:
            return f'is not a number with "{mark}" as its decimal mark'
        if split_unit(cell)[1]:
            return "has a unit that does not fit its column"
        if self._table.dialect.settled_by == "options":
            return "is not a number; correct it, or give --no-value if it stands for no reading"
        return "is not a number"

    def _mark(self, column: int) -> str:
        table = self._table
        if table.dialect.decimal:
            return DECIMALS[table.dialect.decimal]
        marks = self._marks[column]
        proved = self._proved[column] or set().union(*self._proved.values())
        if not marks:
            return "."
        if len(proved) == 1:
            return next(iter(proved))
        # Where commas part the cells, a bare point is a decimal point.
        if table.sheet.separator == "," and marks == {"."} and not self._proved[column]:
            return "."
        cells = table.cells(column)
        doubted = [
            n
            for n, cell in enumerate(cells)
            if not cells.stored[n] and re.search(r"\d,\d" if proved else r"\d[.,]\d", cell)
        ]
        if len(self._proved[column]) > 1:
            raise table.error(
                doubted[0] if doubted else 0, column, "is in a column with both decimal marks"
            )
        doubted = doubted or [n for n, cell in enumerate(cells) if re.search(r"\d\.\d", cell)]
        if not doubted:
            return "."
        otherwise = "write it without a thousands mark, or with a fourth decimal"
        mend = table.dialect.mend("decimal", tuple(DECIMALS), otherwise)
        raise table.error(doubted[0], column, f"may have decimals or thousands; {mend}")
