"""A worksheet in the workbook's one style: entered figures in blue, formulas in black."""

import datetime
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from flaremeter.reports.workbook.formula import Formula, Operand, formula

WHOLE, ONE, TWO, THREE, SIX = "#,##0", "#,##0.0", "#,##0.00", "#,##0.000", "0.000000"
PERCENT, AS_GIVEN = "0.00%", "General"
FIRST_ROW = 4  # under a title, a note, an empty row and the headings
_INK, _ENTERED, _QUIET, _BAND = "#1F2D3A", "#0B4FBF", "#5B6773", "#E8EDF2"
_LINE_PT = 14
_A4 = 9
_PAGE_WIDTH = 205  # in characters: what an A4 page holds on its side, at about 70 % of full size
_NOTE_WIDTH = 130
_PADDED = {"align": "left", "indent": 1}  # so that it does not touch the figure before it

Content = Formula | float | str | datetime.date | None


class Book:
    def __init__(self, workbook: Workbook) -> None:
        self.workbook = workbook
        self._styles: dict[tuple[Any, ...], Any] = {}

    def style(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self._styles:
            self._styles[key] = self.workbook.add_format({"valign": "top", **properties})
        return self._styles[key]


class Sheet:
    def __init__(self, book: Book, name: str) -> None:
        self._book = book
        self.name = name
        self.grid = book.workbook.add_worksheet(name)
        self._prefix = f"'{name}'!" if not name.isalpha() else f"{name}!"
        self._widths: list[float] = []
        self.grid.set_landscape()
        self.grid.set_paper(_A4)
        self.grid.set_margins(0.4, 0.4, 0.5, 0.6)
        self.grid.fit_to_pages(1, 0)
        self.grid.set_footer("&L&A&RPage &P of &N")

    def open(self, title: str, note: str, widths: Sequence[float]) -> None:
        self._widths = list(widths)
        for column, width in enumerate(widths):
            self.grid.set_column(column, column, width)
        self.grid.write_string(0, 0, title, self._book.style(bold=True, font_size=14))
        self.paragraph(1, note)

    def paragraph(self, row: int, text: str) -> None:
        """Across as many columns as fit on a screen."""
        right_edges = itertools.accumulate(self._widths)
        count = max(2, sum(edge <= _NOTE_WIDTH for edge in right_edges))
        style = self._book.style(font_color=_QUIET, text_wrap=True)
        self.grid.merge_range(row, 0, row, count - 1, "", style)
        self.grid.write_string(row, 0, text, style)
        self.grid.set_row(row, _LINE_PT * _lines(text, sum(self._widths[:count])) + 2)

    def heading(self, row: int, text: str) -> None:
        self.grid.write_string(row, 0, text, self._book.style(bold=True, font_size=12))

    def headings(self, row: int, names: Sequence[str], frozen_columns: int | None = None) -> None:
        style = self._book.style(
            bold=True, text_wrap=True, font_color="white", bg_color=_INK, align="center"
        )
        for column, name in enumerate(names):
            self.grid.write_string(row, column, name, style)
        self._fit(row, names, slack=1.05)
        if frozen_columns is not None:
            self.grid.freeze_panes(row + 1, frozen_columns)
            self.grid.repeat_rows(row)
            self._print_across_pages(frozen_columns)

    def _print_across_pages(self, repeated_columns: int) -> None:
        """A wide sheet takes more pages, each with its first columns, so that it can be read."""
        repeated_width = sum(self._widths[:repeated_columns])
        pages, used = 1, repeated_width
        for width in self._widths[repeated_columns:]:
            if used + width > _PAGE_WIDTH:
                pages, used = pages + 1, repeated_width
            used += width
        self.grid.fit_to_pages(pages, 0)
        if pages > 1 and repeated_columns:
            self.grid.repeat_columns(0, repeated_columns - 1)

    def _fit(self, row: int, cells: Iterable[Content], slack: float = 1) -> None:
        pairs = zip(cells, self._widths, strict=False)
        lines = [
            _lines(cell, (width - 1) / slack) for cell, width in pairs if isinstance(cell, str)
        ]
        if max(lines, default=1) > 1:
            self.grid.set_row(row, min(_LINE_PT * max(lines) + 3, 409))

    def put(
        self, row: int, column: int, content: Content, digits: str = ONE, *, strong: bool = False
    ) -> Formula:
        """Returns a reference to the cell. Text is never read as a formula."""
        look: dict[str, Any] = {"bold": True, "bg_color": _BAND} if strong else {}
        style = self._book.style
        place = self._prefix + xl_rowcol_to_cell(row, column)
        if isinstance(content, Formula):
            text, value = content.text.replace(self._prefix, ""), content.value
            cached = "" if content.blank and '""' in text else value
            self.grid.write_formula(row, column, text, style(num_format=digits, **look), cached)
            return Formula(place, value, content.blank)
        if isinstance(content, str):
            self.grid.write_string(row, column, content, style(text_wrap=True, **look, **_PADDED))
        elif isinstance(content, datetime.date):
            clock = " hh:mm:ss" if isinstance(content, datetime.datetime) else ""
            dated = style(num_format="yyyy-mm-dd" + clock, **look, **_PADDED)
            self.grid.write_datetime(row, column, content, dated)
        elif content is None or math.isnan(content):
            self.grid.write_blank(row, column, None, style(**look))
        else:
            entered = style(num_format=digits, font_color=_ENTERED, **look)
            self.grid.write_number(row, column, content, entered)
            return Formula(place, content)
        return Formula(place, 0, blank=True)

    def put_row(
        self,
        row: int,
        cells: Sequence[Content | tuple[Content, str]],
        *,
        strong: bool = False,
    ) -> list[Formula]:
        """A cell may come with its number format."""
        pairs = [cell if isinstance(cell, tuple) else (cell, ONE) for cell in cells]
        self._fit(row, (content for content, _ in pairs))
        return [self.put(row, n, *pair, strong=strong) for n, pair in enumerate(pairs)]


class Columns:
    """A sheet with a row a day, filled a column at a time."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self._names: list[str] = []

    def add(self, name: str, cells: Iterable[Content], digits: str = ONE) -> list[Formula]:
        column = len(self._names)
        self._names.append(name)
        return [self.sheet.put(row, column, c, digits) for row, c in enumerate(cells, FIRST_ROW)]

    def foot(self, row: int, content: Operand | str, digits: str = ONE) -> None:
        """Under the column that was added last."""
        cell = content if isinstance(content, str) else formula(content)
        self.sheet.put(FIRST_ROW + row, len(self._names) - 1, cell, digits, strong=True)

    def close(self, title: str, note: str) -> None:
        widths = [max(13, *(len(word) + 2 for word in name.split())) for name in self._names]
        if "Source" in self._names:
            widths[self._names.index("Source")] = 20
        self.sheet.open(title, note, widths)
        self.sheet.headings(FIRST_ROW - 1, self._names, frozen_columns=1)


def _lines(text: str, width: float) -> int:
    """Spreadsheets do not size a row to wrapped text on opening, so estimate it."""
    if len(text) <= width:
        return 1
    lines, used = 1, 0
    for word in text.split():
        if used and used + len(word) > width:
            lines, used = lines + 1, 0
        used += len(word) + 1
    return lines
