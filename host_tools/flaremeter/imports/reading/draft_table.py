"""What a file with unknown headings seems to hold: its times, its readings, and their marks."""

import contextlib
import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats, Ints
from flaremeter.errors import InputError
from flaremeter.imports.reading.column_unit import Said
from flaremeter.imports.reading.guess import candidates
from flaremeter.imports.reading.layout import said_of
from flaremeter.imports.reading.measuring_points import column_of_points
from flaremeter.imports.reading.quality import HEADING, unread_marks
from flaremeter.imports.reading.time_columns import holds_clock
from flaremeter.site import Site
from flaremeter.tabular import DataTable, Numbers, Sheet, read_stamps
from flaremeter.tabular.data_table import table_above
from flaremeter.tabular.headings import UNIT_LABEL, key, tag_words
from flaremeter.tabular.row_kinds import is_reading
from flaremeter.tabular.times import looks_like_date

_TAG_HEADING = re.compile(
    r"tag|name|var|point|channel|sensor|param|entity|field|item|signal|metric"
)
_VALUE_HEADING = re.compile(r"val(ue|or)?\b|wert|reading|^(state|result|data)$")
_MOST_TAGS = 2000
_MOST_COMPARED = 20  # columns of readings, to see whether the rows are of several points


class Source(NamedTuple):
    """A column, or one tag's rows, that may be an input."""

    name: str | int  # as a mapping must give it
    said: Said
    column: int
    rows: Ints


class DraftTable:
    def __init__(self, table: DataTable, site: Site, dates: list[int]) -> None:
        self.table = table
        self._heading_counts = Counter(map(key, table.headings))
        # An export may repeat its own start and stop in every row.
        self.dates = [n for n in dates if len(table.cells(n).distinct()[0]) > 1] or dates
        others = [n for n in range(len(table.headings)) if n not in dates]
        self.clock = None
        if not table.cells(self.dates[0]).holds(":"):
            self.clock = next((n for n in others if holds_clock(table, n)), None)
        self._columns = [n for n in others if n != self.clock]
        first_rows = table.rows(np.arange(min(len(table), 20)))
        self._numeric = [n for n in self._columns if any(is_reading(row[n]) for row in first_rows)]
        self.long = self._find_tags_and_values(site)
        self.sources = self._tag_sources(*self.long) if self.long else self._column_sources()
        self.marks = unread_marks(table, self._columns, set())
        self.points = self._find_column_of_points()

    @classmethod
    def find(cls, sheet: Sheet, site: Site) -> "DraftTable | None":
        """None unless the sheet has a column of dates with figures beside it."""
        dated = Counter(n for r in sheet.head for n, cell in enumerate(r) if looks_like_date(cell))
        most = max(dated.values(), default=0)
        dates = sorted(column for column, count in dated.items() if count * 2 > most)
        table = table_above(sheet, dates[0]) if dates else None
        if table is None:
            return None
        table.select(dates[0], log=True)
        return cls(table, site, dates)

    def name(self, column: int) -> str | int:
        """A column's heading if a mapping can find it by that, and else its number."""
        heading = self.table.headings[column]
        unique = self._heading_counts[key(heading)] == 1
        return heading if unique and re.search(r"[^\W\d]", heading) else column + 1

    def _find_tags_and_values(self, site: Site) -> tuple[int, int] | None:
        """The two columns of a file that has a row for each tag and time."""

        def inputs_among(names: list[str]) -> int:
            return sum(bool(candidates(site, name, names)) for name in site.inputs)

        table = self.table
        headings = {n: tag_words(table.headings[n]) for n in self._columns}
        readings = [n for n in self._numeric if not HEADING.search(headings[n])]
        values = [n for n in readings if _VALUE_HEADING.search(headings[n])] or readings
        if len(values) != 1 or inputs_among([table.headings[n] for n in readings]):
            return None
        scores = {}
        for column, heading in headings.items():
            if column in values or HEADING.search(heading) or UNIT_LABEL.fullmatch(heading):
                continue
            tags = table.cells(column).distinct()[0][:_MOST_TAGS]
            if 2 <= len(tags) < len(table):
                headed = bool(_TAG_HEADING.search(heading))
                scores[column] = (inputs_among(tags), headed, column not in self._numeric)
        best = max(scores, key=scores.__getitem__, default=None)
        return (best, values[0]) if best is not None and any(scores[best]) else None

    def _tag_sources(self, tag_column: int, value_column: int) -> dict[str, Source]:
        """Each under all the words that the file has for it."""
        tags, tag_of_row = self.table.cells(tag_column).distinct()
        sources = {}
        for number, tag in enumerate(tags[:_MOST_TAGS]):
            if tag:
                rows = np.flatnonzero(tag_of_row == number)
                said = said_of(self.table, value_column, rows)
                said.headings.insert(0, tag)
                sources[_words_of(said)] = Source(tag, said, value_column, rows)
        return sources

    def _column_sources(self) -> dict[str, Source]:
        sources: dict[str, Source] = {}
        rows = np.arange(len(self.table))
        for column in self._columns:
            said = said_of(self.table, column)
            words = _words_of(said)
            if not words or words in sources:
                words = f"{words} (column {column + 1})".strip()
            sources[words] = Source(self.name(column), said, column, rows)
        return sources

    def _readings(self, column: int, rows: Ints) -> Floats:
        """Good enough for a guess: all NaN if they cannot be read, and units are passed over."""
        try:
            numbers = Numbers(self.table, [column, *self._numeric[:_MOST_COMPARED]])
            return numbers.read(column, rows=rows, percent=1, unit_size=lambda unit: 1)[rows]
        except InputError:
            return np.full(len(rows), np.nan)

    def one_series(self, source: Source) -> Floats:
        """The readings that it has, of one measuring point if there are several."""
        rows = source.rows
        if self.points is not None:
            point_of_row = self.table.cells(self.points).take(rows).distinct()[1]
            rows = rows[point_of_row == 0]
        values = self._readings(source.column, rows)
        return values[np.isfinite(values)]

    def _find_column_of_points(self) -> int | None:
        """The column that tells several measuring points apart, if there is one."""
        stamps_s = self._stamps_s()
        if stamps_s is None or not self.sources:
            return None
        rows = max((source.rows for source in self.sources.values()), key=len)
        compared = [self.long[1]] if self.long else self._numeric[:_MOST_COMPARED]
        decimal = [n for n in compared if any(map(self.table.cells(n).holds, ".,"))]
        readings = [self._readings(column, rows) for column in decimal or compared]
        columns = [n for n in self._columns if n not in (*(self.long or ()), *decimal)]
        return column_of_points(self.table, columns, rows, stamps_s[rows], readings)

    def _stamps_s(self) -> Ints | None:
        """Which order an ambiguous date has does not matter here."""
        stated = self.table.dialect
        try:
            for order in (stated.date_order, "dmy"):
                self.table.dialect = replace(stated, date_order=order)
                with contextlib.suppress(InputError):
                    (stamps,) = read_stamps(self.table, [(self.dates[0], self.clock)])
                    return stamps.clock_ms // 1000
        finally:
            self.table.dialect = stated
        return None


def _words_of(said: Said) -> str:
    return " ".join(dict.fromkeys(filter(None, (*said.headings, *said.units))))
