"""Which rows below a heading are data, and what each of the others is."""

import re
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Ints
from flaremeter.site.units import spelt
from flaremeter.tabular.headings import is_unit_row, key
from flaremeter.tabular.table_file import Row, Sheet

NO_VALUE = re.compile(
    r"(?i)|-+|\++|[\u2013\u2014]|\?+|\*+|#+|n/?[ad]\.?|nan|null|none|#[^\W\d][\w/]*[!?]?|err:\d+"
    r"|bad( input| data| quality)?|burnout|err(or)?|[-+]?over|under|invalid|no data|offline"
    r"|([<>]|over|under|out of) ?-?(range|scale|limit)|(over|under)flow|[<>]+|[-+]?o\.?l\.?|ovr"
    r"|i/o timeout|comm\.? ?(fail|error|loss)|unavailable|unknown"
)
_SUMMARY = re.compile(
    r"(?i)\W*(grand |sub-?|monthly |daily |annual )?(tota[il]s?|sum|soma|suma|summe|mean|average"
    r"|avg|m[eé]dia|promedio|m[aá]x(imum|imo)?|m[ií]n(imum|imo)?|month|m[eê]s)\b"
)
_DIGIT_FIRST = r"[-+']?[.,]?\d"
_STARTS_AS_DATA = re.compile(rf"{_DIGIT_FIRST}|([^\W\d]{{3,9}}[.,]? ){{1,2}}\d{{1,2}}\b.*\d\d")
_NUMBER = re.compile(r"[-+\u2212']?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?%?")
_NUMBER_AND_UNIT = re.compile(r"([-+\u2212]?[.,]?\d[\d.,'\s]{0,30}(?:[eE][-+]?\d+)?)\s?(\D.{0,20})")


class RowKinds(NamedTuple):
    data: Ints
    header: list[Row]  # between the headings and the data
    notes: list[tuple[int, Row]]  # rows of text among the data or after it, each after its line
    strays: list[int]  # the lines of rows that should have been data, and have no key
    labelled: list[tuple[int, str]]  # rows with figures under a label, such as Total


def starts_as_data(cell: str) -> bool:
    """Whether a cell begins as a number or a date does."""
    return bool(_STARTS_AS_DATA.match(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def split_unit(cell: str) -> tuple[str, str]:
    """A cell such as "561.6 Nm3/h" as its number and its unit. Any other has no unit."""
    found = _NUMBER_AND_UNIT.fullmatch(cell)
    if found and found[2] != "%" and spelt(found[2]):
        return found[1].strip(), found[2]
    return cell, ""


def is_reading(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit after it."""
    return is_number(cell) or bool(split_unit(cell)[1])


def is_summary(cell: str) -> bool:
    """Whether a cell begins with a label such as "Total"."""
    return bool(_SUMMARY.match(cell))


def sort_rows(sheet: Sheet, at: int, column: int, *, log: bool) -> RowKinds:
    """`column` holds the key, which is a number or a date in every row of data.

    A `log` may have figures in its header, such as ranges, and any text among its data.
    """
    rows = np.arange(at + 1, len(sheet.lines))
    keys = sheet.columns[column].take(rows)
    keyed = keys.matching(_DIGIT_FIRST)
    rest = np.flatnonzero(~keyed)
    keyed[rest] = keys.take(rest).where(starts_as_data)
    kinds = RowKinds(rows[keyed], [], [], [], [])
    first = kinds.data[0] if len(kinds.data) else len(sheet.lines)
    known = {key("".join(row)) for row in sheet.head[: at + 1]}
    width = sum(map(bool, sheet.head[max(at, 0)]))
    others = rows[~keyed]
    for n, line, row in zip(others, sheet.lines[others].tolist(), sheet.rows(others), strict=True):
        filled, text = list(filter(None, row)), key("".join(row))
        if text in known or not text:
            continue
        broken = bool(row[column] and NO_VALUE.fullmatch(row[column]))
        figures = any(map(is_number if n < first else is_reading, row))
        # Outside a log the key may be a figure, and a name such as Soma no label.
        if figures and not broken and any(map(is_summary, filled[:2] if log else [row[column]])):
            kinds.labelled.append((line, filled[0]))
        elif n < first and not broken and _heads(row, column, log=log):
            kinds.header.append(row)
            known.add(text)
            if figures:
                kinds.labelled.append((line, row[column]))
        elif figures or (not log and len(filled) >= (2 if broken else max(3, width / 2))):
            kinds.strays.append(line)
        else:
            kinds.notes.append((line, row))
    return kinds


def _heads(row: Row, column: int, *, log: bool) -> bool:
    """Whether a row before the data is part of the header."""
    if any(map(is_number, row)):
        return log and bool(row[column])
    return log or is_unit_row(row) or bool(row[column] and not any(map(starts_as_data, row)))
