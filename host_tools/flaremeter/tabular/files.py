"""A CSV or xlsx file as rows of text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flaremeter.errors import InputError
from flaremeter.tabular.options import Dialect
from flaremeter.text import decode, read_bytes

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_ROWS = 1_100_000
MAX_CELLS = 12_000_000
_SAMPLE = 50_000  # characters in which to look for the separator
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Stored(str):
    """A number that a workbook held as a number, so that its point is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    path: Path
    name: str  # empty for a text file
    rows: list[tuple[str, ...]]  # trimmed, and with no empty row
    lines: list[int]  # where each row is, counted from 1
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


def read_sheets(path: Path, dialect: Dialect, data: bytes | None = None) -> list[Sheet]:
    """A text file's one sheet, or a workbook's visible ones. The content decides which it is."""
    data = read_bytes(path, MAX_BYTES) if data is None else data
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path} is an old or locked Excel file: save it as plain xlsx or as CSV")
    if data.startswith(b"PK\x03\x04"):
        sheets = _read_workbook(data, path, dialect)
    elif dialect.sheet:
        raise InputError(f"{path} is not a workbook, so it has no sheet {dialect.sheet}")
    else:
        other = ", or give --encoding" if dialect.settled_by == "options" else ""
        sheets = [_read_csv(decode(data, str(path), dialect.encoding, other), path, dialect)]
    if not any(sheet.rows for sheet in sheets):
        raise InputError(f"{path} is empty")
    return [sheet for sheet in sheets if sheet.rows]


def _check_size(path: Path, rows: int, cells: int) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > limit:
            raise InputError(f"{path} has more than the limit of {limit:,} {what}: split it")


def _read_csv(text: str, path: Path, dialect: Dialect) -> Sheet:
    separator = _separator(text[:_SAMPLE])
    _check_size(path, text.count("\n"), text.count(separator) + text.count("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines, line = [], [], 1
    try:
        for cells in reader:
            row = tuple(map(str.strip, cells))
            if any(row):
                rows.append(row)
                lines.append(line)
            # An open quote swallows the rows after it without a word.
            if reader.line_num > line and any(_swallowed(cell, separator) for cell in row):
                raise csv.Error
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: a quote is not closed, or a cell is huge"
        ) from error
    return Sheet(path, "", rows, lines, dialect, separator)


def _swallowed(cell: str, separator: str) -> bool:
    return bool(re.search(rf"\n\d[^\n]*{re.escape(separator)} ?\d", cell))


def _separator(sample: str) -> str:
    if declared := re.match(r'"?sep=([,;\t|])', sample, re.IGNORECASE):
        return declared[1]
    bare = re.sub(r'"[^"]*"', "", sample)
    lines = bare.split("\n")
    other = max("\t;|", key=bare.count)
    # Decimal and thousands commas can outnumber the separators, but not on every line.
    with_other, with_comma = (sum(mark in line for line in lines) for mark in (other, ","))
    if bare.count(other) * 3 >= bare.count(",") and with_other * 2 > with_comma:
        return other
    # With one column there is no separator, and a comma belongs to its number.
    return "," if re.search(r",.*,|[^\W\d].*,|,.*[^\W\d]|:.*,", bare) else ";"


def _read_workbook(data: bytes, path: Path, dialect: Dialect) -> list[Sheet]:
    import openpyxl  # slow to load, and most files are CSV

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            if sum(member.file_size for member in packed.infolist()) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES / 1e6:g} MB"
                raise InputError(f"{path} unpacks to more than the limit of {limit}: split it")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _read_pages(_chosen(book.worksheets, path, dialect.sheet), path, dialect)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path} is damaged or is not xlsx: save it as xlsx or CSV") from error


def _chosen(pages: list[Any], path: Path, name: str | None) -> list[Any]:
    if name is None:
        return [page for page in pages if page.sheet_state == "visible"]
    if named := [page for page in pages if page.title.strip().casefold() == name.casefold()]:
        return named
    raise InputError(f"{path} has no sheet {name}; it has {', '.join(p.title for p in pages)}")


def _read_pages(pages: list[Any], path: Path, dialect: Dialect) -> list[Sheet]:
    sheets = []
    row_count = cell_count = 0
    for page in pages:
        page.reset_dimensions()  # some writers state them wrongly
        sheet = Sheet(path, page.title, [], [], dialect)
        for line, cells in enumerate(page.iter_rows(), 1):
            row = tuple(map(_cell_text, cells))
            if any(row):
                sheet.rows.append(row)
                sheet.lines.append(line)
                row_count += 1
            cell_count += len(row)
            _check_size(path, max(row_count, line), cell_count)
        sheets.append(sheet)
    return sheets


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
