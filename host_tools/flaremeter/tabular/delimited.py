"""Delimited text as columns. Arrow reads each block of even rows, and `csv` any other."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from flaremeter.core.arrays import Ints
from flaremeter.errors import InputError
from flaremeter.tabular.cells import Cells
from flaremeter.tabular.size_limits import MAX_COLUMNS, check_size

BLOCK = 1_000_000  # characters
_SAMPLE = 50_000  # characters in which to look for the separator


class Block(NamedTuple):
    columns: list[Cells]
    lines: Ints  # where each row is, counted from 1
    widths: Ints  # how many cells each has, empty ones too


def block_of(rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Block:
    columns = [Cells.of(cells) for cells in zip_longest(*rows, fillvalue="")]
    return Block(columns, np.array(lines, np.int64), np.array(list(map(len, rows)), np.int64))


def find_separator(text: str) -> str:
    if declared := re.match(r'"?sep=([,;\t|])', text, re.IGNORECASE):
        return declared[1]
    bare = re.sub(r'"[^"]*"', "text", text[:_SAMPLE])
    lines = bare.split("\n")
    other = max("\t;|", key=bare.count)
    # Decimal and thousands commas can outnumber the separators, but not on every line.
    with_other, with_comma = (sum(mark in line for line in lines) for mark in (other, ","))
    if bare.count(other) * 3 >= bare.count(",") and with_other * 2 > with_comma:
        return other
    # With one column there is no separator, and a comma belongs to its number.
    return "," if any(map(_is_parted_by_commas, lines)) else ";"


def _is_parted_by_commas(line: str) -> bool:
    """Whether it has a comma, and more in it than a number can have."""
    before, comma, after = line.partition(",")
    return bool(comma) and bool("," in after or ":" in before or re.search(r"[^\W\d]", line))


def read_blocks(text: str, separator: str, path: Path) -> Iterator[tuple[Block, int]]:
    """Each block, with how many characters have been read."""
    at, line = 0, 1
    while at < len(text):
        end = text.find("\n", at + BLOCK) + 1 or len(text)
        if columns := _read_even(text[at:end], separator):
            count = len(columns[0])
            block = Block(columns, line + np.arange(count), np.full(count, len(columns)))
            line += count
        else:
            block, end, line = _read_uneven(text, at, end, line, separator, path)
        at = end
        yield block, at


def _read_even(text: str, separator: str) -> list[Cells] | None:
    """None unless each line is one row, of as many cells as the others."""
    text = text.removesuffix("\n")
    if '"' in text and (' "' in text or text.count('"', text.rfind("\n") + 1) % 2):
        return None
    first_line = text.partition("\n")[0]
    width = first_line.count(separator) + 1
    if width > MAX_COLUMNS or len(first_line) > csv.field_size_limit():
        return None  # the other reader names what is too large
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode() + b"\n"),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=8 * BLOCK, autogenerate_column_names=True
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types={f"f{n}": pa.string() for n in range(width)}),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != text.count("\n") + 1 or table.num_columns > width:
        return None
    return [Cells(column.combine_chunks()).trimmed() for column in table.columns]


def _read_uneven(
    text: str, at: int, end: int, line: int, separator: str, path: Path
) -> tuple[Block, int, int]:
    """Reads on to the end of a row. Also gives the character and the line that come next."""

    def each_line() -> Iterator[str]:
        nonlocal at
        while at < len(text):
            start, at = at, text.find("\n", at) + 1 or len(text)
            yield text[start:at]

    reader = csv.reader(each_line(), delimiter=separator, skipinitialspace=True)
    # An open quote swallows the rows after it without a word.
    swallowed = re.compile(rf"\n[^\n]*\d[^\n]*{re.escape(separator)} ?\d")
    rows, lines, first = [], [], line
    try:
        for cells in reader:
            check_size(path, columns=len(cells))
            if first + reader.line_num > line + 1 and any(map(swallowed.search, cells)):
                raise csv.Error
            rows.append(tuple(map(str.strip, cells)))
            lines.append(line)
            line = first + reader.line_num
            if at >= end:
                break
    except csv.Error as error:
        mend = "a quote is not closed, or a cell is huge"
        raise InputError(f"{path}, line {line}: {mend}") from error
    return block_of(rows, lines), at, line
