"""Changes to some rows of a table, which leave the table that they started from as it was."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from flaremeter.core.arrays import Column, Ints
from flaremeter.timeline.records import LINE_COLUMNS, Records

_EDITED_SITE_COLUMNS = ("flags", "imported_wh", "exported_wh", "supplied_wh", "unmetered_s")


class Change(NamedTuple):
    """The same rows before and after some corrections. No row is under two of them."""

    causes: list[Any]  # such as adjustments
    cause_of_row: Ints  # an index into `causes`
    before: Records
    after: Records


class Draft:
    """`table` is the table so far. A column is copied only when it first changes."""

    def __init__(self, table: Records) -> None:
        self.table = table
        self._copies: list[Column] = []

    def put(self, rows: Ints | slice, changed: Records) -> None:
        """Gives these rows the figures of `changed`, which has just those rows."""
        lines = dict(self.table.lines)
        for name in lines.keys() & changed.lines.keys():
            columns = self._patched(lines[name], rows, changed.lines[name], LINE_COLUMNS)
            lines[name] = replace(lines[name], **columns)
        columns = self._patched(self.table, rows, changed, _EDITED_SITE_COLUMNS)
        self.table = replace(self.table, lines=lines, **columns)

    def _patched(
        self, old: object, rows: Ints | slice, new: object, names: tuple[str, ...]
    ) -> dict[str, Any]:
        patched = {}
        for name in names:
            column, values = getattr(old, name), getattr(new, name)
            if np.array_equal(column[rows], values):
                continue
            if not any(column is copy for copy in self._copies):
                column = column.copy()
                self._copies.append(column)
            column[rows] = values
            patched[name] = column
        return patched
