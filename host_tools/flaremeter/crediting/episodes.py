"""Stretches of time: those in which something held, and those in which nothing was measured."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Floats, Ints
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans

_ROUNDING_S = 1e-3


class Episode(NamedTuple):
    start_s: int
    end_s: int
    amount: float


def _runs(start_s: Ints, end_s: Ints) -> tuple[Ints, Ints]:
    """The first row of each run of rows that follow on, and the run's end."""
    firsts = np.concatenate(([0], np.flatnonzero(start_s[1:] != end_s[:-1]) + 1))
    return firsts, end_s[np.concatenate((firsts[1:] - 1, [-1]))]


class Episodes:
    """Collects rows in any order, and gives them back joined, each with the sum of an amount."""

    def __init__(self) -> None:
        self._parts: list[tuple[Ints, Ints, Floats]] = []

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, batch: Intervals, amounts: NDArray[Any], rows: Any = slice(None)) -> None:
        start_s = batch.start_s[rows]
        if len(start_s):
            firsts, end_s = _runs(start_s, batch.end_s[rows])
            sums = np.add.reduceat(amounts[rows], firsts).astype(float)
            self._parts.append((start_s[firsts], end_s, sums))

    def joined(self) -> list[Episode]:
        if not self._parts:
            return []
        start_s, end_s, amounts = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        spans = Spans()
        spans.add(start_s, end_s)
        sums = np.bincount(np.searchsorted(spans.start_s, start_s, side="right") - 1, amounts)
        return list(map(Episode, spans.start_s.tolist(), spans.end_s.tolist(), sums.tolist()))


class Presence:
    """When something was measured.

    Time counts as measured only once, so a clock that was set back cannot hide a gap.
    """

    def __init__(self, period: Period) -> None:
        self._period = period
        self.spans = Spans()
        self.short = Episodes()  # rows that were measured in part, with the seconds they lack
        self._short_s = np.zeros(len(period))

    def add(self, batch: Intervals, measured_s: NDArray[Any]) -> None:
        """No row may cross a midnight."""
        start_s, end_s = batch.start_s, batch.end_s
        short_s = end_s - start_s - measured_s
        rows = np.flatnonzero(short_s > 0)
        if len(rows):
            partial = rows[(measured_s[rows] > 0) & (short_s[rows] > _ROUNDING_S)]
            days = (start_s[partial] - self._period.start_s) // DAY_S
            self._short_s += np.bincount(days, short_s[partial], len(self._period))
            self.short.add(batch, short_s, partial)
            present = measured_s > 0
            start_s, end_s = start_s[present], end_s[present]
        if len(start_s):
            firsts, end_s = _runs(start_s, end_s)
            self.spans.add(start_s[firsts], end_s)

    def holes(self) -> list[tuple[int, int]]:
        return self.spans.holes(self._period.start_s, self._period.end_s)

    def daily_s(self) -> Floats:
        midnights_s = self._period.start_s + DAY_S * np.arange(len(self._period))
        covered_s = self.spans.overlap_s(midnights_s, midnights_s + DAY_S)
        measured_s: Floats = (covered_s - self._short_s).clip(0)
        return measured_s
