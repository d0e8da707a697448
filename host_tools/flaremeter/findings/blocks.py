"""Records gathered into quarters of an hour, in which one signal can be set beside another.

Over a single minute, slow pulses and the lag of each instrument hide what the plant is doing.
"""

from collections.abc import Iterator

import numpy as np

from flaremeter.core.arrays import Bools, Column, Floats, Ints
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.spans import Spans
from flaremeter.timeline.records import Records

QUARTER_S = 900


class Blocks:
    """Each block is a quarter of an hour, or one longer record. All are of one kind of record."""

    def __init__(self, records: Records, source: str) -> None:
        self.records, self.source = records, source
        of_source = records.is_from(source)
        self._rows: Ints | slice = slice(None) if of_source.all() else np.flatnonzero(of_source)
        start_s, end_s = records.start_s[self._rows], records.end_s[self._rows]
        is_short = records.record_s[self._rows] < QUARTER_S
        key = np.where(is_short, start_s // QUARTER_S, -1 - records.record_id[self._rows])
        self._firsts = np.flatnonzero(np.concatenate(([True], key[1:] != key[:-1])))
        self.start_s: Ints = start_s[self._firsts]
        self.end_s: Ints = np.maximum.reduceat(end_s, self._firsts)
        self.seconds = self.sum(records.seconds)

    def __len__(self) -> int:
        return len(self._firsts)

    def sum(self, column: Column) -> Floats:
        """`column` has a figure for each row of the whole table."""
        sums: Floats = np.add.reduceat(column[self._rows], self._firsts, dtype=float)
        return sums

    def per_hour(self, column: Column) -> Floats:
        return self.sum(column) / self.seconds * HOUR_S

    def mean(self, values: Floats) -> Floats:
        """Over time. It is NaN if any row's value is."""
        return self.sum(values * self.records.seconds) / self.seconds

    def spans(self, marked: Bools | Ints) -> Spans:
        return Spans.of_rows(self.start_s[marked], self.end_s[marked])

    @property
    def typical_s(self) -> int:
        return int(np.median(self.end_s - self.start_s))


def blocks_of(records: Records) -> Iterator[Blocks]:
    """For each kind of record that the table has."""
    for source in dict.fromkeys(origin.source for origin in records.origins):
        if records.is_from(source).any():
            yield Blocks(records, source)
