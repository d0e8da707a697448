"""Numbers, with a decimal point or a decimal comma. The file must prove which."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from flaremeter.tabular.files import Stored
from flaremeter.tabular.grid import Grid
from flaremeter.tabular.options import DECIMALS

STATES = dict.fromkeys(("on", "true", "yes"), 1.0) | dict.fromkeys(("off", "false", "no"), 0.0)
_NO_VALUE = re.compile(
    r"|-+|[\u2013\u2014?]|\*+|n/?[ad]\.?|nan|null|none|bad|err(or)?|#[a-z/0]+[!?]?", re.IGNORECASE
)
_PLAIN = {mark: re.compile(f"[-0-9{mark}\n]*") for mark in ".,"}
_DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_OTHER = {".": ",", ",": "."}
_LARGEST = 1e18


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
    return re.compile(rf"[-+]?({whole}({this}\d*)?|{this}\d+)([eE][-+]?\d+)?")


_FORMS = {mark: _form(mark) for mark in _OTHER}


def _read_plain(cells: Sequence[str], mark: str) -> NDArray[np.float64] | None:
    """The quick way, for a column of nothing but digits, decimal marks and empty cells."""
    text = "\n".join(cells)
    if not _PLAIN[mark].fullmatch(text) or text.count("\n") != len(cells) - 1:
        return None
    try:
        values = np.array([float(cell or "nan") for cell in text.replace(",", ".").split("\n")])
    except ValueError:
        return None
    return None if (np.abs(values) >= _LARGEST).any() else values


class Numbers:
    """Reads the numeric columns of a grid, taking evidence from them all.

    A column in `small` never reaches 1,000, so a mark in it is a decimal mark.
    """

    def __init__(self, grid: Grid, columns: Collection[int], small: Collection[int] = ()) -> None:
        self._grid = grid
        self._no_value = set(grid.dialect.no_value)
        self._proved: dict[int, set[str]] = {}
        self._marks: dict[int, set[str]] = {}
        for column in columns:
            text = "\n".join({cell for cell in grid.cells(column) if type(cell) is not Stored})
            self._marks[column] = marks = {mark for mark in _OTHER if mark in text}
            proved = _proved_marks(text)
            if column in small and not proved:
                proved = {mark for mark in marks if re.search(rf"\d[{mark}]\d", text)}
            self._proved[column] = proved

    def read(
        self,
        column: int,
        cells: Sequence[str] | None = None,
        *,
        words: Mapping[str, float] | None = None,
        percent: float | None = None,
        hours: bool = False,
        required: bool = False,
    ) -> NDArray[np.float64]:
        """NaN where a cell has no value, unless one is `required`.

        `cells` stand in for the column's own. `words` are in lower case. `percent` is what
        "1%" is worth, and `hours` allows 23:30.
        """
        grid = self._grid
        cells = grid.cells(column) if cells is None else cells
        mark = self._mark(column)
        values = None if self._no_value else _read_plain(cells, mark)
        if values is not None and not (required and np.isnan(values).any()):
            return values
        known: dict[tuple[str, str], float] = {}
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            way = (cell, "." if type(cell) is Stored else mark)
            if way not in known:
                value = self._parse(*way, words or {}, percent, hours)
                if value is None or (required and math.isnan(value)):
                    raise grid.error(row, column, self._complaint(cell, mark))
                known[way] = value
            values[row] = known[way]
        return values

    def _parse(
        self, cell: str, mark: str, words: Mapping[str, float], percent: float | None, hours: bool
    ) -> float | None:
        if cell in self._no_value or _NO_VALUE.fullmatch(cell):
            return math.nan
        text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").lstrip("'").lower()
        if text in words:
            return words[text]
        if hours and (parts := _DURATION.fullmatch(text)):
            return int(parts[1]) + int(parts[2]) / 60 + int(parts[3] or 0) / 3600
        scale = 1.0
        if percent is not None and text.endswith("%"):
            text, scale = text[:-1].rstrip(), percent
        if not _FORMS[mark].fullmatch(text):
            return None
        value = float(re.sub(rf"[^-+\de{mark}]", "", text).replace(",", "."))
        return value * scale if abs(value) < _LARGEST else None

    def _complaint(self, cell: str, mark: str) -> str:
        if _FORMS[_OTHER[mark]].fullmatch(cell) and _OTHER[mark] in cell:
            return f'is not a number with "{mark}" as its decimal mark'
        if self._grid.dialect.settled_by == "options":
            return "is not a number; correct it, or give --no-value if it stands for no reading"
        return "is not a number"

    def _mark(self, column: int) -> str:
        grid = self._grid
        if grid.dialect.decimal:
            return DECIMALS[grid.dialect.decimal]
        marks = self._marks[column]
        proved = self._proved[column] or set().union(*self._proved.values())
        if not marks:
            return "."
        if len(proved) == 1:
            return next(iter(proved))
        # Where commas part the cells, a bare point is a decimal point.
        if grid.sheet.separator == "," and marks == {"."} and not self._proved[column]:
            return "."
        cells = grid.cells(column)
        doubted = [
            n
            for n, cell in enumerate(cells)
            if type(cell) is not Stored and re.search(r"\d,\d" if proved else r"\d[.,]\d", cell)
        ]
        if len(self._proved[column]) > 1:
            raise grid.error(
                doubted[0] if doubted else 0, column, "is in a column with both decimal marks"
            )
        doubted = doubted or [n for n, cell in enumerate(cells) if re.search(r"\d\.\d", cell)]
        if not doubted:
            return "."
        otherwise = "write it without a thousands mark, or with a fourth decimal"
        mend = grid.dialect.mend("decimal", tuple(DECIMALS), otherwise)
        raise grid.error(doubted[0], column, f"may have decimals or thousands; {mend}")
