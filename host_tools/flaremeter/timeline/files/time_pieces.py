"""The files' time, cut into pieces wherever a row starts or ends, or the controller's records do.

Say one file has a row for 00:00 to 24:00, another has one for 06:00 to 07:00, and the controller
has records until 12:00. The pieces are 00-06, 06-07, 07-12 and 12-24. In each, every file has
one row or none, so all that follows can be worked out piece by piece.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Column, Floats, Ints, sums_by
from flaremeter.core.spans import Spans
from flaremeter.imports.row_gas import running_share
from flaremeter.imports.store import Imported
from flaremeter.timeline.files.import_order import Source

_WINDOW_ROWS = 30_000  # of each file. This bounds the memory, and has no bearing on any figure
_MOST_TRIES = 100  # to find a time at which no file is in the middle of a row


class Overlaps(NamedTuple):
    """Each field has a value for each pair of an interval and a piece that share some time."""

    interval: Ints
    piece: Ints
    seconds: Floats  # that they share


@dataclass(frozen=True, eq=False)
class TimePieces:
    """In order of time, with none overlapping."""

    start_s: Ints
    end_s: Ints

    def __len__(self) -> int:
        return len(self.start_s)

    @cached_property
    def seconds(self) -> Floats:
        return (self.end_s - self.start_s).astype(np.float64)

    def overlaps(self, start_s: Ints, end_s: Ints) -> Overlaps:
        """Which pieces each of these intervals shares time with."""
        if np.array_equal(start_s, self.start_s) and np.array_equal(end_s, self.end_s):
            return Overlaps(np.arange(len(self)), np.arange(len(self)), self.seconds)
        first_piece = np.searchsorted(self.end_s, start_s, side="right")
        stop_piece = np.searchsorted(self.start_s, end_s)
        piece_counts = np.where(end_s > start_s, stop_piece - first_piece, 0)

        interval = np.repeat(np.arange(len(start_s)), piece_counts)
        first_pair = np.cumsum(piece_counts) - piece_counts
        piece = first_piece[interval] + np.arange(len(interval)) - first_pair[interval]

        shared_start_s = np.maximum(start_s[interval], self.start_s[piece])
        shared_end_s = np.minimum(end_s[interval], self.end_s[piece])
        return Overlaps(interval, piece, (shared_end_s - shared_start_s).astype(np.float64))

    def time_of(self, marked: Bools) -> Spans:
        return Spans.of_rows(self.start_s[marked], self.end_s[marked])


@dataclass(frozen=True, eq=False)
class FileRows:
    """One file's rows in a window, and the pieces that they are cut into."""

    source: Source
    rank: int  # its place among the window's files, in order of precedence, from 0
    table: Imported  # those rows alone
    # These three have a value for each piece that lies in one of the rows.
    pieces: Ints  # its index in the window
    rows: Ints  # the index of its row in `table`
    piece_s: Floats  # its length

    @cached_property
    def row_s(self) -> Floats:
        """The length of each row."""
        return (self.table.end_s - self.table.start_s).astype(np.float64)

    def column(self, line: str, role: str) -> Floats:
        """An input's value in each row."""
        return self.table.columns[self.source.column_names[line][role]]

    def totals(self, line: str, role: str) -> Floats:
        """An input's amount in each row: gas, Wh, or for "hours" the seconds that the line ran."""
        if role == "hours":
            return running_share(self.table, line) * self.row_s
        return self.column(line, role)

    def sum_by_row(self, piece_values: Column) -> Floats:
        return sums_by(self.rows, piece_values, len(self.row_s))


@dataclass(frozen=True, eq=False)
class Window(TimePieces):
    """As many pieces as are worked on at once. No row is partly in one window and partly out."""

    sources: list[Source]  # in order of precedence
    covered: Bools  # for each piece, whether the controller has records of it

    def files(self) -> list[FileRows]:
        """The sources that have rows here, in order of precedence."""
        files: list[FileRows] = []
        for source in self.sources:
            table = _rows_starting_in(source.imported, self.start_s[0], self.end_s[-1])
            if len(table.start_s):
                rows, pieces, piece_s = self.overlaps(table.start_s, table.end_s)
                files.append(FileRows(source, len(files), table, pieces, rows, piece_s))
        return files


def windows(sources: list[Source], covered: Spans) -> Iterator[Window]:
    """All the time for which these sources have rows. `covered` is the time of the records."""
    tables = [source.imported for source in sources]
    start_s = min(int(table.start_s[0]) for table in tables)
    last_s = max(int(table.end_s[-1]) for table in tables)
    while start_s < last_s:
        end_s = _window_end_s(tables, start_s, last_s)
        pieces = _cut([_rows_starting_in(table, start_s, end_s) for table in tables], covered)
        is_covered = covered.overlap_s(pieces.start_s, pieces.end_s) > 0
        yield Window(pieces.start_s, pieces.end_s, sources, is_covered)
        start_s = end_s


def _rows_starting_in(table: Imported, start_s: int, end_s: int) -> Imported:
    first, stop = np.searchsorted(table.start_s, (start_s, end_s))
    return table.take(slice(first, stop))


def _cut(tables: list[Imported], covered: Spans) -> TimePieces:
    time_with_rows = Spans()
    edges = [covered.start_s, covered.end_s]
    for table in tables:
        time_with_rows.add(table.start_s, table.end_s)
        edges += [table.start_s, table.end_s]
    edges_s = np.sort(np.concatenate(edges), kind="stable")
    distinct = edges_s[1:] > edges_s[:-1]
    start_s, end_s = edges_s[:-1][distinct], edges_s[1:][distinct]
    in_a_row = time_with_rows.overlap_s(start_s, end_s) > 0
    return TimePieces(start_s[in_a_row], end_s[in_a_row])


def _window_end_s(tables: list[Imported], start_s: int, last_s: int) -> int:
    """A time that is inside no row and, if it can be, not too many rows after `start_s`."""
    end_s = last_s
    for table in tables:
        first_row_beyond = np.searchsorted(table.start_s, start_s) + _WINDOW_ROWS
        if first_row_beyond < len(table.start_s):
            end_s = min(end_s, int(table.start_s[first_row_beyond]))

    # Move on to the end of any row that this would cut. That may cut another file's row in turn.
    for _ in range(_MOST_TRIES):
        latest_end_s = end_s
        for table in tables:
            rows_begun = np.searchsorted(table.start_s, end_s)
            if rows_begun:
                latest_end_s = max(latest_end_s, int(table.end_s[rows_begun - 1]))
        if latest_end_s == end_s:
            return end_s
        end_s = latest_end_s
    return last_s  # two loggers whose stamps never coincide
