"""Rows of a log that have a time and are no readings: events, and blocks of messages."""

import re

import numpy as np

from flaremeter.core.arrays import Bools
from flaremeter.imports.reading.layout import Layout
from flaremeter.tabular.headings import is_unit_row, words
from flaremeter.tabular.row_kinds import NO_VALUE
from flaremeter.tabular.table_file import Row

_NUMBER_FIRST = r"[-+'<>\x{2212}]? ?[.,]?\d"
_LETTERS = re.compile(r"[^\W\d]{2}")
_BLOCK_TITLE = re.compile(r"(message|event|alarm)s?( (data|log|list|summary|history))?")
_AFTER_STAMP = re.compile(r":\d\d\W+[^\W\d]{4}")
_MOST_NAMED = 10


def drop_events(layout: Layout, *, held: bool) -> None:
    """They are named among what was not read. `held` says that the file is logged on change."""
    table = layout.table
    columns = [column for column, figure in layout.logged.items() if figure.unit]
    events = _in_blocks(layout, columns)
    if columns and layout.tag_column is None:
        events |= _among_readings(layout, columns, held)
    rows = np.flatnonzero(events)
    for line, row in zip(table.lines[rows], table.rows(rows[:_MOST_NAMED]), strict=False):
        text = next((cell for cell in row if _LETTERS.search(cell)), row[0])
        layout.passed_over.append(f'{table.sheet.row_word} {line} ("{text[:40]}")')
    if len(rows) > _MOST_NAMED:
        layout.passed_over.append(f"{len(rows) - _MOST_NAMED} more events")
    table.keep(~events)


def _is_text(layout: Layout, cell: str) -> bool:
    mark = NO_VALUE.fullmatch(cell) or cell in layout.table.dialect.no_value
    return bool(_LETTERS.search(cell)) and not mark and not cell[0].isdigit()


def _in_blocks(layout: Layout, columns: list[int]) -> Bools:
    """Rows under a title or a header of their own. Readings under another header are refused."""
    table, lines = layout.table, layout.table.lines
    events = np.zeros(len(lines), bool)
    starts = np.searchsorted(lines, [line for line, _ in table.notes]).tolist()
    ends = dict(zip(starts, [*starts[1:], len(lines)], strict=False))
    last_notes = dict(zip(starts, (row for _, row in table.notes), strict=True))
    for (line, row), start in zip(table.notes, starts, strict=True):
        if start == ends[start] or events[start]:
            continue
        block = table.rows(np.arange(start, min(ends[start], start + 100)))
        wordy = all(any(_is_text(layout, cells[n]) for n in columns) for cells in block)
        # "Alarm reset" is only a note among the readings, unless a header follows it.
        headed = _is_header(layout, last_notes[start])
        titled = _BLOCK_TITLE.match if headed else _BLOCK_TITLE.fullmatch
        if (wordy and len(columns) > 1) or titled(words(" ".join(row))):
            events[start : ends[start]] = True
        elif _is_header(layout, row) and not wordy:
            raise table.line_error(
                line, "another header begins here, so the columns may differ; split the file"
            )
        elif wordy:
            events[start : ends[start]] = _is_header(layout, row) or not any(row[1:])
    return events


def _is_header(layout: Layout, row: Row) -> bool:
    stamp = layout.stamps[0][0]
    named = [_is_text(layout, row[column]) for column in layout.logged]
    return (all(named) and sum(map(bool, row)) > 2) or (
        any(named) and (row[stamp] == layout.table.headings[stamp] or is_unit_row(row))
    )


def _among_readings(layout: Layout, columns: list[int], held: bool) -> Bools:
    """An event has no figure, and text where a reading would not have it."""
    table = layout.table
    rows, events = np.arange(len(table)), np.zeros(len(table), bool)
    for column in columns:
        rows = rows[~table.cells(column).take(rows).matching(_NUMBER_FIRST)]
    if len(rows) in (0, len(table)):
        return events
    readings = np.delete(np.arange(len(table)), rows)
    (usual,) = table.rows(readings[:1])
    # Where readings come one to a row, a word in a reading's place is that reading's fault.
    sparse = held and not all(usual[n] for n in columns)
    contacts, unread = layout.logged.keys() - columns, layout.unread_columns
    for n, row in zip(rows.tolist(), table.rows(rows), strict=True):
        texts = [row[column] for column in columns if _is_text(layout, row[column])]
        if texts:
            events[n] = not sparse and (len(texts) < len(columns) or len(set(texts)) > 1)
        elif not any(row[column] for column in (*columns, *contacts)):
            events[n] = bool(_AFTER_STAMP.search(row[layout.stamps[0][0]])) or any(
                row[c] != usual[c] and _is_text(layout, row[c]) for c in unread
            )
    return events
