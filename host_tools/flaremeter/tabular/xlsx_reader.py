"""An xlsx workbook's sheets as text, with each cell as its user sees it."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import coordinate_to_tuple
from openpyxl.utils.datetime import to_excel

from flaremeter.errors import InputError
from flaremeter.tabular import size_limits
from flaremeter.tabular.cells import Stored
from flaremeter.tabular.delimited import Block, block_of

_BLOCK_ROWS = 5000
# Strict Open XML is the usual format under other names, which openpyxl does not know.
_STRICT = b"http://purl.oclc.org/ooxml/"
_USUAL_NAMES = {
    b"spreadsheetml/main": b"spreadsheetml/2006/main",
    b"officeDocument/relationships": b"officeDocument/2006/relationships",
}
_USUAL = b"http://schemas.openxmlformats.org/"
_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >/]")

# For each column, counted from 0, some of its rows, counted from 1.
RowsByColumn = dict[int, list[int]]


class Workbook(NamedTuple):
    blocks: dict[str, list[Block]]  # by the sheet's name; none for a hidden sheet
    uncalculated: dict[str, RowsByColumn]  # each sheet's formulas whose values were never saved
    day_zero: datetime.date  # from which it counts its dates


def read_workbook(
    data: bytes, path: Path, sheet_name: str | None, progress: Callable[[float], None]
) -> Workbook:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that are not read
            reader: Any = ExcelReader(_in_usual_form(data, path), read_only=True, data_only=True)
            reader.read()
            blocks = _read_sheets(reader.wb.worksheets, path, sheet_name, progress)
            return Workbook(blocks, _uncalculated_formulas(reader), reader.wb.epoch.date())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{path} is damaged or is not xlsx: save it as xlsx or CSV") from error


def _in_usual_form(data: bytes, path: Path) -> io.BytesIO:
    with zipfile.ZipFile(io.BytesIO(data)) as packed:
        if sum(part.file_size for part in packed.infolist()) > size_limits.MAX_UNPACKED_BYTES:
            limit = f"{size_limits.MAX_UNPACKED_BYTES / 1e6:g} MB"
            raise InputError(f"{path} unpacks to more than the limit of {limit}: split it")
        names = packed.namelist()
        if "_rels/.rels" not in names or _STRICT not in packed.read("_rels/.rels"):
            return io.BytesIO(data)
        converted = io.BytesIO()
        with zipfile.ZipFile(converted, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as repacked:
            for name in names:
                content = packed.read(name)
                for strict, usual in _USUAL_NAMES.items():
                    content = content.replace(_STRICT + strict, _USUAL + usual)
                repacked.writestr(name, content)
    return converted


def _read_sheets(
    sheets: list[Any], path: Path, name: str | None, progress: Callable[[float], None]
) -> dict[str, list[Block]]:
    """A hidden sheet is only read if it is asked for by name."""
    if name:
        wanted = [sheet for sheet in sheets if sheet.title.strip().casefold() == name.casefold()]
        if not wanted:
            titles = ", ".join(sheet.title for sheet in sheets)
            raise InputError(f"{path} has no sheet {name}; it has {titles}")
        sheets = wanted
    blocks: dict[str, list[Block]] = {sheet.title: [] for sheet in sheets}
    row_count = cell_count = 0
    for done, sheet in enumerate(sheets):
        if not name and sheet.sheet_state != "visible":
            continue
        stated_rows = sheet.max_row or size_limits.MAX_ROWS
        sheet.reset_dimensions()  # some writers state them wrongly
        rows, lines = [], []
        for line, cells in enumerate(sheet.iter_rows(), 1):
            row = [_cell_text(cell, sheet.parent.epoch) for cell in cells]
            while row and not row[-1]:
                row.pop()
            if row:
                rows.append(row)
                lines.append(line)
                row_count += 1
            cell_count += len(cells)
            size_limits.check_size(
                path, rows=max(row_count, line), columns=len(row), cells=cell_count
            )
            if len(rows) == _BLOCK_ROWS:
                blocks[sheet.title].append(block_of(rows, lines))
                rows, lines = [], []
                progress((done + min(line / stated_rows, 1)) / len(sheets))
        blocks[sheet.title].append(block_of(rows, lines))
    return blocks


def _cell_text(cell: Any, epoch: datetime.datetime) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value).strip()
    # The number format, without its literal text and its colours.
    shown = re.sub(r'"[^"]*"|\\.|\[[^]]{2,}]', "", cell.number_format or "").lower()
    if isinstance(value, int | float):
        return Stored(f"{value * 100:.15g}%" if "%" in shown else f"{value:.15g}")
    if isinstance(value, datetime.date) and value.year < 1905 and "y" not in shown:
        # A time of 24:00 or more comes as a date in the calendar's first days.
        value = datetime.timedelta(days=to_excel(value, epoch))  # type: ignore[no-untyped-call]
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


class _Formula(NamedTuple):
    sheet: str
    row: int  # from 1
    column: int  # from 0
    saved: str  # its value as the file holds it
    is_text: bool  # so its value may well be empty


def _uncalculated_formulas(reader: Any) -> dict[str, RowsByColumn]:
    """A script cannot calculate, so it saves no value, or saves 0 and asks Excel to calculate.

    Some scripts are given the values. So none is distrusted if any formula has another value.
    """
    formulas = []
    for sheet, link in reader.parser.find_sheets():
        if link.target in reader.valid_files:
            formulas += _formulas_in(reader.archive.read(link.target), sheet.name)
    if any(formula.saved not in ("", "0") for formula in formulas):
        return {}
    asks = _asks_to_be_calculated(reader)
    found: dict[str, RowsByColumn] = {}
    for formula in formulas:
        if asks or not (formula.saved or formula.is_text):
            found.setdefault(formula.sheet, {}).setdefault(formula.column, []).append(formula.row)
    return found


def _asks_to_be_calculated(reader: Any) -> bool:
    """openpyxl answers yes for a workbook that says nothing, so this reads the XML."""
    root = ElementTree.fromstring(reader.archive.read(reader.parser.workbook_part_name))
    settings = root.find("{*}calcPr")
    return settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")


def _formulas_in(sheet_xml: bytes, sheet_name: str) -> list[_Formula]:
    """openpyxl gives either a formula or its value, and both are needed here."""
    if not _FORMULA_TAG.search(sheet_xml):
        return []
    formulas, row = [], 0
    for _, element in ElementTree.iterparse(io.BytesIO(sheet_xml)):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(float(element.get("r", row + 1))), 0
        for cell in element:
            address = cell.get("r")
            column = coordinate_to_tuple(address)[1] if address else column + 1
            if cell.find("{*}f") is not None:
                saved, is_text = cell.findtext("{*}v", ""), cell.get("t") == "str"
                formulas.append(_Formula(sheet_name, row, column - 1, saved, is_text))
        element.clear()
    return formulas
