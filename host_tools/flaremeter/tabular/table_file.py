"""A CSV or xlsx file as columns of text."""

import datetime
import hashlib
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from flaremeter.errors import InputError
from flaremeter.tabular.cells import Cells, Indices, Stored
from flaremeter.tabular.delimited import Block, block_of, find_separator, read_blocks
from flaremeter.tabular.options import Dialect
from flaremeter.text import decode, read_bytes

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_ROWS = 1_100_000
MAX_CELLS = 12_000_000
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
    lines: Indices  # where each row is, counted from 1
    widths: Indices  # how many cells each row of the head has, empty ones too
    dialect: Dialect
    separator: str = ""  # none in a workbook

    @property
    def source(self) -> str:
        return f"{self.path}, sheet {self.name}" if self.name else str(self.path)

    @property
    def row_word(self) -> str:
        return "row" if self.name else "line"

    def place(self, line: int) -> str:
        return f"{self.source}, {self.row_word} {line}"

    def rows(self, rows: Indices) -> list[Row]:
        return list(zip(*(column.take(rows) for column in self.columns), strict=True))

    @cached_property
    def head(self) -> list[Row]:
        return self.rows(np.arange(min(len(self.lines), HEAD_ROWS)))


def read_sheets(
    path: Path, dialect: Dialect, progress: Callable[[float], None] = lambda share: None
) -> list[Sheet]:
    """A text file's one sheet, or a workbook's. The content decides which it is."""
    data = read_bytes(path, MAX_BYTES)
    sha256, separator = hashlib.sha256(data).hexdigest(), ""
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old or locked Excel file: save it as plain xlsx or as CSV")
    if data.startswith(b"PK\x03\x04"):
        pages = _read_workbook(data, path, dialect.sheet, progress)
    elif dialect.sheet:
        raise InputError(f"{path} is not a workbook, so it has no sheet {dialect.sheet}")
    else:
        other = ", or give --encoding" if dialect.settled_by == "options" else ""
        text = decode(data, str(path), dialect.encoding, other)
        del data
        separator, count = find_separator(text), text.count("\n")
        _check_size(path, count, text.count(separator) + count)
        pages = {"": []}
        for block, done in read_blocks(text, separator, path):
            pages[""].append(block)
            progress(done / len(text))
        del text
    sheets = [
        Sheet(path, sha256, name, *_chained(blocks, path), dialect, separator)
        for name, blocks in pages.items()
    ]
    if not any(len(sheet.lines) for sheet in sheets):
        raise EmptyFileError(f"{path} is empty")
    return [sheet for sheet in sheets if len(sheet.lines) or not pages[sheet.name]]


def _check_size(path: Path, rows: int, cells: int) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > limit:
            raise InputError(f"{path} has more than the limit of {limit:,} {what}: split it")


def _chained(blocks: list[Block], path: Path) -> Block:
    """The blocks as one, without empty rows. They are used up, to spare memory."""
    lines = np.concatenate([np.zeros(0, np.int64), *(block.lines for block in blocks)])
    width = max((len(block.columns) for block in blocks), default=0)
    _check_size(path, 0, width * len(lines) // 2)  # one long row widens them all
    filled, columns = np.zeros(len(lines), bool), []
    for _ in range(width):
        parts = [b.columns.pop(0) if b.columns else Cells.blank(len(b.lines)) for b in blocks]
        columns.append(Cells.chained(parts))
        filled |= columns[-1].filled()
    for n, column in enumerate(columns):
        columns[n] = column.take(np.flatnonzero(filled))
    widths = np.concatenate([lines[:0], *(block.widths for block in blocks)])
    return Block(columns, lines[filled], widths[filled][: 2 * HEAD_ROWS].copy())


def _read_workbook(
    data: bytes, path: Path, name: str | None, progress: Callable[[float], None]
) -> dict[str, list[Block]]:
    import openpyxl  # slow to load, and most files are CSV

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            if sum(member.file_size for member in packed.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES / 1e6:g} MB"
                raise InputError(f"{path} unpacks to more than the limit of {limit}: split it")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _read_pages(book.worksheets, path, name, progress)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path} is damaged or is not xlsx: save it as xlsx or CSV") from error


def _read_pages(
    pages: list[Any], path: Path, name: str | None, progress: Callable[[float], None]
) -> dict[str, list[Block]]:
    """A hidden sheet is only read if it is asked for."""
    chosen = [p for p in pages if not name or p.title.strip().casefold() == name.casefold()]
    if not chosen:
        raise InputError(f"{path} has no sheet {name}; it has {', '.join(p.title for p in pages)}")
    found: dict[str, list[Block]] = {page.title: [] for page in chosen}
    row_count = cell_count = 0
    for done, page in enumerate(p for p in chosen if name or p.sheet_state == "visible"):
        stated_rows = page.max_row or MAX_ROWS
        page.reset_dimensions()  # some writers state them wrongly
        rows, lines = [], []
        for line, cells in enumerate(page.iter_rows(), 1):
            row = tuple(map(_cell_text, cells))
            if any(row):
                rows.append(row[: max(n for n, cell in enumerate(row, 1) if cell)])
                lines.append(line)
                row_count += 1
            cell_count += len(row)
            _check_size(path, max(row_count, line), cell_count)
            if len(rows) == 5000:
                found[page.title].append(block_of(rows, lines))
                rows, lines = [], []
                progress((done + min(line / stated_rows, 1)) / len(chosen))
        found[page.title].append(block_of(rows, lines))
    return found


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value).strip()
    shown = re.sub(r'"[^"]*"|\\.|\[[^]]{2,}]', "", cell.number_format or "").lower()
    if isinstance(value, int | float):
        return Stored(f"{value * 100:.15g}%" if "%" in shown else f"{value:.15g}")
    if isinstance(value, datetime.datetime):
        # Spreadsheets count in fractions of a day, which miss the second by a little.
        value = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
        whole_day = value.time() == datetime.time() and "h" not in shown
        return str(value.date() if whole_day else value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
