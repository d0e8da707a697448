"""Files joined by time: it is cut at every row's ends, so that each piece lies in whole rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.spans import Spans
from flaremeter.imports.store import Imported
from flaremeter.timeline.files.import_order import Source

_WINDOW_ROWS = 30_000


def ratio(top: Any, bottom: NDArray[Any], otherwise: float = 0) -> Floats:
    quotient: Floats = np.full(np.broadcast(top, bottom).shape, float(otherwise))
    np.divide(top, bottom, out=quotient, where=bottom > 0)
    return quotient


def sums(index: Ints, values: NDArray[Any], count: int) -> Floats:
    return np.bincount(index, values, count).astype(np.float64, copy=False)


@dataclass(frozen=True, eq=False)
class Placed:
    """A source's rows among the pieces."""

    source: Source
    rank: int  # in order of precedence
    table: Imported  # those rows alone
    at: Ints  # the pieces that it has
    rows: Ints  # the row of each of those
    seconds: Floats  # and its length

    def column(self, line: str, role: str) -> Floats:
        return self.table.columns[self.source.roles[line][role]]

    @cached_property
    def lengths_s(self) -> Floats:
        return (self.table.end_s - self.table.start_s).astype(np.float64)

    def by_row(self, values: NDArray[Any]) -> Floats:
        """The sum in each row, of a value for each of its pieces."""
        return sums(self.rows, values, len(self.lengths_s))


class Shared(NamedTuple):
    """Each stretch of time that an interval and a piece have in common."""

    interval: Ints
    piece: Ints
    seconds: Floats


@dataclass(frozen=True, eq=False)
class Pieces:
    """In rising order, none overlapping."""

    start_s: Ints
    end_s: Ints

    def __len__(self) -> int:
        return len(self.start_s)

    @cached_property
    def seconds(self) -> Floats:
        return (self.end_s - self.start_s).astype(np.float64)

    def shared(self, start_s: Ints, end_s: Ints) -> Shared:
        if np.array_equal(start_s, self.start_s) and np.array_equal(end_s, self.end_s):
            return Shared(np.arange(len(self)), np.arange(len(self)), self.seconds)
        first = np.searchsorted(self.end_s, start_s, side="right")
        counts = (np.searchsorted(self.start_s, end_s) - first) * (end_s > start_s)
        interval = np.arange(len(start_s)).repeat(counts)
        piece = np.arange(len(interval)) + (first + counts - counts.cumsum()).repeat(counts)
        seconds = np.minimum(end_s[interval], self.end_s[piece])
        seconds -= np.maximum(start_s[interval], self.start_s[piece])
        return Shared(interval, piece, seconds.astype(np.float64))

    def spans(self, marked: Bools) -> Spans:
        found = Spans()
        found.add(self.start_s[marked], self.end_s[marked])
        return found


@dataclass(frozen=True, eq=False)
class Window(Pieces):
    """Pieces that hold all of each row that they touch."""

    sources: list[Source]  # in order of precedence
    covered: Bools  # by a controller's records

    def placed(self) -> list[Placed]:
        found: list[Placed] = []
        for source in self.sources:
            span = np.searchsorted(source.imported.start_s, (self.start_s[0], self.end_s[-1]))
            if span[1] > span[0]:
                table = source.imported.take(slice(*span))
                rows, at, seconds = self.shared(table.start_s, table.end_s)
                found.append(Placed(source, len(found), table, at, rows, seconds))
        return found


def windows(sources: list[Source], covered: Spans) -> Iterator[Window]:
    """All the time that these sources have, a manageable part at once."""
    tables = [source.imported for source in sources]
    low_s = min(int(table.start_s[0]) for table in tables)
    last_s = max(int(table.end_s[-1]) for table in tables)
    while low_s < last_s:
        high_s = _window_end_s(tables, low_s, last_s)
        held, edges = Spans(), [covered.start_s, covered.end_s]
        for table in tables:
            rows = slice(*np.searchsorted(table.start_s, (low_s, high_s)))
            if rows.stop > rows.start:
                held.add(table.start_s[rows], table.end_s[rows])
                edges += [table.start_s[rows], table.end_s[rows]]
        cuts = np.sort(np.concatenate(edges), kind="stable")
        apart = np.flatnonzero(cuts[1:] > cuts[:-1])
        kept = apart[held.overlap_s(cuts[apart], cuts[apart + 1]) > 0]
        start_s, end_s = cuts[kept], cuts[kept + 1]
        yield Window(start_s, end_s, sources, covered.overlap_s(start_s, end_s) > 0)
        low_s = high_s


def _window_end_s(tables: list[Imported], low_s: int, last_s: int) -> int:
    """A time that is inside no row, and if it can be, not too many rows after `low_s`."""
    high_s = last_s
    for table in tables:
        if (row := np.searchsorted(table.start_s, low_s) + _WINDOW_ROWS) < len(table.start_s):
            high_s = min(high_s, int(table.start_s[row]))
    # Two loggers whose stamps never coincide have no such time before the end of one of them.
    for _ in range(100):
        begun = ((table, np.searchsorted(table.start_s, high_s)) for table in tables)
        reach_s = max(int(table.end_s[count - 1]) for table, count in begun if count)
        if reach_s <= high_s:
            return high_s
        high_s = reach_s
    return last_s
