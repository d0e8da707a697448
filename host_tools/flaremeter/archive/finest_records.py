"""Chooses the finest records for every metered second, each second once.

Order and overlap are judged by the odometer, the controller's count of samples, and never by
the clock. Where finer records cover only part of an hour or a day, the rest is the difference
of the totals at its ends, which is exact.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import blocks, records
from flaremeter.archive.decode import COLUMN, DecodedBlocks, batches
from flaremeter.archive.hash_chains import Chain, History
from flaremeter.core.arrays import Ints

_ERA = COLUMN[records.SITE, "era"]


class Mark(NamedTuple):
    """The boundary of a record."""

    odometer_s: int
    totals: Ints
    time_s: int
    era: int


class Rows(NamedTuple):
    """Records, or parts of them, on the controller's own clock."""

    log: str
    odometer_s: Ints  # at the start
    start_s: Ints
    end_s: Ints
    columns: list[Ints]  # one for each of records.FIELDS


def decode_chain(chain: Chain) -> Iterator[DecodedBlocks]:
    """Raises ValueError, naming the place, for a malformed block."""
    period_s = records.PERIODS_S[blocks.LOGS.index(chain.name)]
    try:
        for batch in batches(chain.blocks.values(), period_s):
            yield DecodedBlocks(batch)
    except ValueError as error:
        raise ValueError(f"in the {chain.name} log, {error}") from error


class FinestRecords:
    """Iterate it for the rows. Raises ValueError where the logs contradict one another."""

    def __init__(self, history: History) -> None:
        self._chains = history.chains
        self.runs: list[tuple[Mark, Mark]] = []  # what the rows so far cover, in order

    def __iter__(self) -> Iterator[Rows]:
        self.runs = []
        given = np.zeros(records.SUM_COUNT, np.int64)
        coarse = {name: list(decode_chain(self._chains[name])) for name in ("hour", "day")}
        ends = {name: _ends(parts) for name, parts in coarse.items() if parts}
        for name in blocks.LOGS[: blocks.EVENT]:
            ends.pop(name, None)
            finer, found, reach_s = self.runs, [], 0
            for part in coarse.get(name) or decode_chain(self._chains[name]):
                for other, (odometer_s, totals) in ends.items():
                    _check_sums(part, name, other, odometer_s, totals)
                fresh, reach_s = part.fresh(reach_s)
                for rows in _uncovered(part, name, fresh, finer):
                    given += _sums(rows)
                    yield rows
                found += _runs(part, np.flatnonzero(fresh))
            self.runs = _merged(finer + found)
            _check_totals(name, given, self.runs)


def _sums(rows: Rows) -> list[int]:
    sums: dict[int, int] = {}  # by identity: unused columns are all one array
    for column in rows.columns[: records.SUM_COUNT]:
        if id(column) not in sums:
            if column.min() < 0:
                end = np.datetime64(int(rows.end_s[column.argmin()]), "s")
                raise ValueError(f"the {rows.log} before {end} UTC is left with less than nothing")
            sums[id(column)] = int(column.sum())
    return [sums[id(column)] for column in rows.columns[: records.SUM_COUNT]]


def _check_totals(name: str, given: Ints, runs: list[tuple[Mark, Mark]]) -> None:
    """The rows must hold just what the totals rose by, and the totals never fall."""
    if runs:
        rises = np.diff([mark.totals for run in runs for mark in run], axis=0)
        if (rises < 0).any() or (rises[::2].sum(axis=0) != given).any():
            raise ValueError(f"with the {name} log, the records do not add up to the totals")


def _ends(parts: list[DecodedBlocks]) -> tuple[Ints, Ints]:
    totals = np.concatenate([part.totals_after(np.arange(part.size)) for part in parts])
    return np.maximum.accumulate(totals[:, records.SECONDS]), totals


def _check_sums(part: DecodedBlocks, name: str, other: str, odometer_s: Ints, totals: Ints) -> None:
    """Wherever two logs end a record on the same sample, their totals must be equal."""
    own_s = part.odometer_s + part.seconds
    low, high = np.searchsorted(odometer_s, (own_s.min(), own_s.max() + 1))
    theirs = totals[low:high]
    rows = np.minimum(np.searchsorted(own_s, theirs[:, records.SECONDS]), part.size - 1)
    same = own_s[rows] == theirs[:, records.SECONDS]
    if same.any():
        wrong = (part.totals_after(rows[same]) != theirs[same]).any(axis=1)
        if wrong.any():
            end = np.datetime64(int(part.end_s[rows[same][wrong][0]]), "s")
            raise ValueError(f"the {name}s before {end} UTC do not add up to the {other} log")


def _marks(part: DecodedBlocks, firsts: Ints, lasts: Ints) -> list[tuple[Mark, Mark]]:
    """The start of each record in `firsts`, with the end of its fellow in `lasts`."""
    opening, closing = np.split(part.totals_after(np.concatenate((firsts, lasts))), 2)
    opening -= np.stack([column[firsts] for column in part.columns[: records.SUM_COUNT]], axis=1)

    def mark(totals: Ints, time_s: Ints, row: int) -> Mark:
        era = int(part.columns[_ERA][row])
        return Mark(int(totals[records.SECONDS]), totals, int(time_s[row]), era)

    return [
        (mark(opening[n], part.start_s, first), mark(closing[n], part.end_s, last))
        for n, (first, last) in enumerate(zip(firsts, lasts, strict=True))
    ]


def _runs(part: DecodedBlocks, rows: Ints) -> list[tuple[Mark, Mark]]:
    if not len(rows):
        return []
    starts = part.odometer_s[rows]
    apart = starts[1:] != (starts + part.seconds[rows])[:-1]
    return _marks(
        part, rows[np.concatenate(([True], apart))], rows[np.concatenate((apart, [True]))]
    )


def _merged(runs: list[tuple[Mark, Mark]]) -> list[tuple[Mark, Mark]]:
    merged: list[tuple[Mark, Mark]] = []
    for start, end in sorted(runs, key=lambda run: run[0].odometer_s):
        if not merged or start.odometer_s > merged[-1][1].odometer_s:
            merged.append((start, end))
        elif end.odometer_s > merged[-1][1].odometer_s:
            merged[-1] = (merged[-1][0], end)
    return merged


def _uncovered(
    part: DecodedBlocks, name: str, fresh: NDArray[np.bool_], finer: list[tuple[Mark, Mark]]
) -> Iterator[Rows]:
    starts = np.array([start.odometer_s for start, _ in finer], np.int64)
    ends = np.array([end.odometer_s for _, end in finer], np.int64)
    own_ends = part.odometer_s + part.seconds
    # The finer runs from `low` up to `high` overlap a record.
    low = np.searchsorted(ends, part.odometer_s, side="right")
    high = np.searchsorted(starts, own_ends)
    whole = fresh & (low >= high)
    if whole.all():
        yield Rows(name, part.odometer_s, part.start_s, part.end_s, part.columns)
        return
    if whole.any():
        columns = [column[whole] for column in part.columns]
        yield Rows(name, part.odometer_s[whole], part.start_s[whole], part.end_s[whole], columns)
    touched = np.flatnonzero(fresh & ~whole)
    inside = (starts[low[touched]] <= part.odometer_s[touched]) & (
        ends[low[touched]] >= own_ends[touched]
    )
    rows = touched[~inside]
    for row, (first, last) in zip(rows, _marks(part, rows, rows), strict=True):
        edges = [first, *(mark for run in finer[low[row] : high[row]] for mark in run), last]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            if start.odometer_s < end.odometer_s:
                # Means and flags are the whole record's: nothing finer is known.
                columns = [column[row : row + 1] for column in part.columns]
                columns[: records.SUM_COUNT] = (end.totals - start.totals)[:, None]
                odometer_s, start_s, end_s = np.array(
                    [[start.odometer_s], [start.time_s], [end.time_s]]
                )
                yield Rows(name, odometer_s, start_s, end_s, columns)
