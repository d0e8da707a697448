"""A CSV or xlsx file as columns of text."""

import datetime
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from flaremeter.core.arrays import Ints
from flaremeter.errors import InputError
from flaremeter.tabular.cells import Cells
from flaremeter.tabular.delimited import Block, find_separator, read_blocks
from flaremeter.tabular.options import Dialect
from flaremeter.tabular.size_limits import MAX_BYTES, check_size
from flaremeter.text import decode, read_bytes

HEAD_ROWS = 100  # in which a header is looked for
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Row = tuple[str, ...]


class EmptyFileError(InputError):
    """A file with nothing in it."""


@dataclass(frozen=True)
class Sheet:
    path: Path
    sha256: str  # of the file
    name: str  # empty for a text file
    columns: list[Cells]  # trimmed, and with no empty row; none for a hidden sheet
    lines: Ints  # where each row is, counted from 1
    widths: Ints  # how many cells each row of the head has, empty ones too
    dialect: Dialect
    separator: str = ""  # none in a workbook
    # For each column, the lines of its formulas whose values were never saved.
    uncalculated: dict[int, list[int]] = field(default_factory=dict)
    # From when a date that is written as a number counts. A workbook may say 1904.
    day_zero: datetime.date = datetime.date(1899, 12, 30)

    @property
    def source(self) -> str:
        return f"{self.path}, sheet {self.name}" if self.name else str(self.path)

    @property
    def row_word(self) -> str:
        return "row" if self.name else "line"

    def place(self, line: int) -> str:
        return f"{self.source}, {self.row_word} {line}"

    def uncalculated_error(self, line: int, column_name: str) -> InputError:
        return InputError(
            f"{self.place(line)}, column {column_name}: this formula was never calculated; "
            "open the workbook in a spreadsheet program, recalculate it, and save it"
        )

    def rows(self, rows: Ints) -> list[Row]:
        return list(zip(*(column.take(rows) for column in self.columns), strict=True))

    @cached_property
    def head(self) -> list[Row]:
        return self.rows(np.arange(min(len(self.lines), HEAD_ROWS)))


def read_sheets(
    path: Path, dialect: Dialect, progress: Callable[[float], None] = lambda share: None
) -> list[Sheet]:
    """A text file's one sheet, or a workbook's. The content decides which it is."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old or locked Excel file: save it as plain xlsx or as CSV")
    sha256 = hashlib.sha256(data).hexdigest()
    if data.startswith(b"PK\x03\x04"):
        sheets = _workbook_sheets(data, path, sha256, dialect, progress)
    elif dialect.sheet:
        raise InputError(f"{path} is not a workbook, so it has no sheet {dialect.sheet}")
    else:
        other_mend = ", or give --encoding" if dialect.settled_by == "options" else ""
        text = decode(data, str(path), dialect.encoding, other_mend)
        del data  # this and the next spare memory
        separator, line_count = find_separator(text), text.count("\n")
        check_size(path, rows=line_count, cells=text.count(separator) + line_count)
        blocks = []
        for block, done in read_blocks(text, separator, path):
            blocks.append(block)
            progress(done / len(text))
        del text
        sheets = [Sheet(path, sha256, "", *_chained(blocks, path), dialect, separator)]
    if not any(len(sheet.lines) for sheet in sheets):
        raise EmptyFileError(f"{path} is empty")
    return sheets


def _workbook_sheets(
    data: bytes, path: Path, sha256: str, dialect: Dialect, progress: Callable[[float], None]
) -> list[Sheet]:
    """Without the empty ones. A hidden sheet is kept, with no rows, to be named as not read."""
    from flaremeter.tabular.xlsx_reader import read_workbook  # slow to load, and most files are CSV

    book = read_workbook(data, path, dialect.sheet, progress)
    sheets = []
    for name, blocks in book.blocks.items():
        hidden = not blocks
        columns, lines, widths = _chained(blocks, path)
        if hidden or len(lines):
            formulas = {} if hidden else book.uncalculated.get(name, {})
            sheets.append(
                Sheet(
                    path, sha256, name, columns, lines, widths, dialect, "", formulas, book.day_zero
                )
            )
    return sheets


def _chained(blocks: list[Block], path: Path) -> Block:
    """The blocks as one, without empty rows. They are used up, to spare memory."""
    lines = np.concatenate([np.zeros(0, np.int64), *(block.lines for block in blocks)])
    width = max((len(block.columns) for block in blocks), default=0)
    check_size(path, cells=width * len(lines) // 2)  # one long row widens them all
    filled, columns = np.zeros(len(lines), bool), []
    for _ in range(width):
        parts = [b.columns.pop(0) if b.columns else Cells.blank(len(b.lines)) for b in blocks]
        columns.append(Cells.chained(parts))
        filled |= columns[-1].filled()
    for n, column in enumerate(columns):
        columns[n] = column.take(np.flatnonzero(filled))
    widths = np.concatenate([lines[:0], *(block.widths for block in blocks)])
    return Block(columns, lines[filled], widths[filled][: 2 * HEAD_ROWS].copy())
