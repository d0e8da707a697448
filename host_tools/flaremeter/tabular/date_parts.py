"""A date whose year, month and day stand in columns of their own."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flaremeter.core.arrays import Bools
from flaremeter.errors import InputError
from flaremeter.tabular.cells import Cells
from flaremeter.tabular.data_table import find_tables
from flaremeter.tabular.headings import key
from flaremeter.tabular.row_kinds import is_summary
from flaremeter.tabular.table_file import Sheet
from flaremeter.tabular.times import looks_like_date

_DATE_HEADINGS = (
    ("year", "yr", "yyyy", "ano", "jahr"),
    ("month", "mon", "mes", "monat"),
    ("day", "dd", "dia", "tag"),
)
_CLOCK_HEADINGS = (
    ("hour", "hr", "hh", "hora", "stunde"),
    ("minute", "min", "minuto"),
    ("second", "sec", "segundo", "sekunde"),
)


def with_whole_dates(sheet: Sheet, given: Sequence[str | int] = ()) -> Sheet:
    """The sheet with each row's whole date in its column of days, and the other parts emptied.

    `given` names the columns of the year, month and day, and of any hour, minute and second.
    Without it they are found by their headings. A sheet that has none comes back as it was.
    """
    parts = _given_columns(sheet, given) if given else _headed_columns(sheet)
    if not parts:
        return sheet
    year, month, day, *clock = (sheet.columns[column].changed(_whole) for column in parts)
    dated = year.matching(r"(\d\d){1,2}$") & month.filled() & day.filled()
    if not dated.any():
        return sheet
    full_year = year.changed(lambda text: f"20{text}" if len(text) == 2 else text)
    whole = full_year.joined("-", month).joined("-", day)
    if clock:
        whole = whole.joined(" ", _time_of_day(clock))
    emptied = dated.copy()
    emptied[: dated.argmax()] = True  # their headings too
    columns = list(sheet.columns)
    for column in parts:
        columns[column] = _replaced(columns[column], emptied, Cells.blank(len(dated)))
    columns[parts[2]] = _replaced(sheet.columns[parts[2]], dated, whole)
    # A row labelled "Total" may have added up the days too.
    summaries = ~emptied & year.where(is_summary)
    columns[parts[2]] = _replaced(columns[parts[2]], summaries, Cells.blank(len(dated)))
    return replace(sheet, columns=columns)


def _whole(text: str) -> str:
    """Some programs write every number with decimals, as in 14.0."""
    return re.sub(r"(?<=\d)[.,]0+$", "", text)


def _given_columns(sheet: Sheet, given: Sequence[str | int]) -> list[int]:
    headings = [name for name in given if isinstance(name, str)]
    if not headings:
        columns = [int(number) - 1 for number in given]
        if max(columns) >= len(sheet.columns) > 0:
            raise InputError(f"{sheet.source} has no column {max(columns) + 1} for its dates")
        return columns if sheet.columns else []
    for table in find_tables([sheet], headings):
        return [table.require(name, " for the dates") for name in given]
    return []


def _headed_columns(sheet: Sheet) -> list[int]:
    """There are none if the rows have a whole date as well."""
    for at, row in enumerate(sheet.head):
        if not any(key(cell) in _DATE_HEADINGS[0] for cell in row if cell[:1].isalpha()):
            continue
        names = [key(cell) for cell in row]
        matches = [[name for name in known if name in names] for known in _DATE_HEADINGS]
        parts = [names.index(found[0]) for found in matches if found]
        below = sheet.head[at + 1 :]
        if len(parts) != 3 or any(looks_like_date(cell) for cells in below[:5] for cell in cells):
            continue
        # In a row a day, "Hour" and "Min" would be hours of operation and a minimum.
        days = {tuple(cells[column] for column in parts) for cells in below}
        for known in _CLOCK_HEADINGS:
            following = max(parts) + 1
            if len(days) * 2 <= len(below) and following < len(names) and names[following] in known:
                parts.append(following)
        return parts
    return []


def _time_of_day(clock: list[Cells]) -> Cells:
    if len(clock) == 1:
        return clock[0].changed(lambda hour: hour if ":" in hour else f"{hour}:00")
    time = clock[0]
    for part in clock[1:]:
        time = time.joined(":", part.changed(lambda text: text.zfill(2)))
    return time


def _replaced(cells: Cells, rows: Bools, others: Cells) -> Cells:
    return Cells.chained([cells, others]).take(np.arange(len(cells)) + len(cells) * rows)
