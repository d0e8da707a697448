"""Records, cut to a period and added into even bins that never straddle a local day."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Floats
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.period import Period

QUARTER_S = 900  # checks read bins of this width, so that they find the same in any period
_WIDTHS_S = (60, 180, 300, QUARTER_S)
_ENOUGH_BINS = 1500  # for a plot


def finest_width_s(period: Period) -> int:
    fitting = (width for width in _WIDTHS_S if len(period) * DAY_S <= width * _ENOUGH_BINS)
    return next(fitting, _WIDTHS_S[-1])


def ratio(above: NDArray[Any], below: NDArray[Any], otherwise: float = 0.0) -> Floats:
    quotient: Floats = np.divide(above, below, out=np.full(len(above), otherwise), where=below > 0)
    return quotient


def is_sum(column: str) -> bool:
    """Whether a column of `Intervals` adds up over time, as its unit tells."""
    return column.endswith(("_ml", "_wh", "_s", "seconds")) and column != "odometer_s"


class Series:
    """A sum for each bin of a period. It takes no memory until something is added."""

    def __init__(self, period: Period, width_s: int = DAY_S) -> None:
        self.width_s = width_s
        self._size = len(period) * DAY_S // width_s
        self._sums: Floats | None = None

    def add(self, bins: NDArray[Any], sums: NDArray[Any]) -> None:
        if sums.any():
            if self._sums is None:
                self._sums = np.zeros(self._size)
            np.add.at(self._sums, bins, sums.astype(float))

    def every(self, seconds: int) -> Floats:
        """In wider bins."""
        count = seconds // self.width_s
        if self._sums is None:
            return np.zeros(-(-self._size // count))
        if count == 1:
            return self._sums
        return np.add.reduceat(self._sums, np.arange(0, self._size, count))

    def daily(self) -> Floats:
        return self.every(DAY_S)


class Mean:
    def __init__(self, period: Period, width_s: int) -> None:
        self.weighted, self.weight = Series(period, width_s), Series(period, width_s)

    def every(self, seconds: int) -> Floats:
        """NaN where there is none."""
        return ratio(self.weighted.every(seconds), self.weight.every(seconds), np.nan)


class Pieces:
    """Rows that reach into a period, with each that crosses a bin's edge spread over its bins."""

    def __init__(self, batch: Intervals, period: Period, width_s: int) -> None:
        self._width_s = width_s
        origin_s, size = period.start_s, len(period) * DAY_S // width_s
        bins = (batch.start_s - origin_s) // width_s
        self._start_s, self._end_s = batch.start_s, batch.end_s
        self._rows: NDArray[Any] | None = None
        self.shares = np.ones(len(batch))  # how much of its record each piece is
        crossing = (batch.end_s - origin_s > (bins + 1) * width_s).any()
        if crossing or bins.min() < 0 or bins.max() >= size:
            firsts = np.maximum(bins, 0)
            counts = np.minimum((batch.end_s - 1 - origin_s) // width_s, size - 1) - firsts + 1
            self._rows = rows = np.repeat(np.arange(len(batch)), counts)
            bins = np.arange(len(rows)) - (np.cumsum(counts) - counts - firsts)[rows]
            self._start_s = np.maximum(batch.start_s[rows], origin_s + bins * width_s)
            self._end_s = np.minimum(batch.end_s[rows], origin_s + (bins + 1) * width_s)
            self.shares = (self._end_s - self._start_s) / (batch.end_s - batch.start_s)[rows]
        self._firsts = np.concatenate(([0], np.flatnonzero(bins[1:] != bins[:-1]) + 1))
        self._bins = bins[self._firsts]

    def spread(self, column: NDArray[Any], adds_up: bool = False) -> NDArray[Any]:
        """From a figure for each record to one for each piece."""
        if self._rows is None:
            return column
        repeated: NDArray[Any] = column[self._rows]
        return repeated * self.shares if adds_up else repeated

    def of(self, batch: Intervals) -> Intervals:
        """`batch` has the rows that these pieces were cut from."""
        if self._rows is None:
            return batch

        def cut(columns: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
            return {name: self.spread(column, is_sum(name)) for name, column in columns.items()}

        lines = {name: cut(columns) for name, columns in batch.lines.items()}
        times = {"start_s": self._start_s, "end_s": self._end_s}
        return replace(batch, site=cut(batch.site), lines=lines, **times)  # type: ignore[arg-type]

    def add(self, series: Series, column: NDArray[Any]) -> None:
        if not column.any():
            return
        count = series.width_s // self._width_s
        bins = self._bins if count == 1 else self._bins // count
        series.add(bins, np.add.reduceat(column, self._firsts))
