"""Sets of times. All times are Unix seconds, and a span includes its start but not its end."""

import copy
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from flaremeter.core.arrays import Ints

Span = tuple[int, int]

_MANY = 1000  # intervals, for which it pays to see first whether one span holds them all


class Spans:
    """A set of times, kept as sorted spans that do not touch.

    `|`, `&` and `-` work as on any set, and an empty one is false. With (0, 10) and (20, 30) in
    it, its `len` is 2, its `seconds` are 20, and its `extent` is (0, 30).
    """

    def __init__(self) -> None:
        self.start_s = np.zeros(0, np.int64)
        self.end_s = np.zeros(0, np.int64)

    @classmethod
    def of(cls, spans: Iterable[Sequence[float]]) -> "Spans":
        """From anything that begins with a start and an end. Empty ones are left out."""
        ends = np.array([span[:2] for span in spans if span[0] < span[1]], np.int64).reshape(-1, 2)
        return cls.of_rows(ends[:, 0], ends[:, 1])

    @classmethod
    def of_one(cls, start_s: int, end_s: int) -> "Spans":
        spans = cls()
        if start_s < end_s:
            spans.start_s, spans.end_s = np.array([start_s], np.int64), np.array([end_s], np.int64)
        return spans

    @classmethod
    def of_rows(cls, start_s: Ints, end_s: Ints) -> "Spans":
        spans = cls()
        spans.add(start_s, end_s)
        return spans

    def __iter__(self) -> Iterator[Span]:
        return zip(self.start_s.tolist(), self.end_s.tolist(), strict=True)

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def seconds(self) -> int:
        return int((self.end_s - self.start_s).sum())

    @property
    def extent(self) -> Span:
        """From the first start to the last end. The set must not be empty."""
        return int(self.start_s[0]), int(self.end_s[-1])

    def __or__(self, other: "Spans") -> "Spans":
        both = copy.copy(self if self else other)
        if self and other:
            both.add(other.start_s, other.end_s)
        return both

    def __sub__(self, other: "Spans") -> "Spans":
        # Every edge of either set starts a piece that is wholly in each, or wholly out.
        edges_s = np.unique(np.concatenate((self.start_s, self.end_s, other.start_s, other.end_s)))
        start_s, end_s = edges_s[:-1], edges_s[1:]
        kept = (self.overlap_s(start_s, end_s) > 0) & (other.overlap_s(start_s, end_s) == 0)
        return Spans.of_rows(start_s[kept], end_s[kept])

    def __and__(self, other: "Spans") -> "Spans":
        return self - (self - other)

    def between(self, start_s: int, end_s: int) -> "Spans":
        """The part of the set that lies in one span."""
        part = Spans()
        if start_s < end_s:
            first = self.end_s.searchsorted(start_s, side="right")
            stop = self.start_s.searchsorted(end_s)
            part.start_s = np.maximum(self.start_s[first:stop], start_s)
            part.end_s = np.minimum(self.end_s[first:stop], end_s)
        return part

    def without(self, start_s: int, end_s: int) -> "Spans":
        """The part of the set that lies outside one span."""
        if not self or start_s >= end_s:
            return self
        first_s, last_s = self.extent
        before, after = self.between(first_s, start_s), self.between(end_s, last_s)
        before.start_s = np.concatenate((before.start_s, after.start_s))
        before.end_s = np.concatenate((before.end_s, after.end_s))
        return before

    def shifted(self, by_s: int) -> "Spans":
        return Spans.of_rows(self.start_s + by_s, self.end_s + by_s)

    def widened(self, by_s: int) -> "Spans":
        """With each span longer at both ends, or shorter if `by_s` is negative."""
        kept = self.end_s - self.start_s + 2 * by_s > 0
        return Spans.of_rows(self.start_s[kept] - by_s, self.end_s[kept] + by_s)

    def lasting(self, least_s: float) -> "Spans":
        """The spans that are at least so long."""
        kept = self.end_s - self.start_s >= least_s
        return Spans.of_rows(self.start_s[kept], self.end_s[kept])

    def add(self, start_s: Ints, end_s: Ints) -> None:
        """Adds intervals, which may be in any order."""
        if not len(start_s):
            return
        # Most records follow on from the one before. Joining those first leaves little to sort.
        breaks = np.flatnonzero(start_s[1:] != end_s[:-1])
        starts = np.concatenate((self.start_s, start_s[:1], start_s[breaks + 1]))
        ends = np.concatenate((self.end_s, end_s[breaks], end_s[-1:]))
        order = np.argsort(starts, kind="stable")
        starts = starts[order]
        reach = np.maximum.accumulate(ends[order])
        apart = starts[1:] > reach[:-1]
        self.start_s = starts[np.concatenate(([True], apart))]
        self.end_s = reach[np.concatenate((apart, [True]))]

    def overlap_s(self, start_s: Ints, end_s: Ints) -> Ints:
        """How many seconds of each interval are in the set."""
        if not self:
            return np.zeros(len(start_s), np.int64)
        if len(start_s) > _MANY:
            first_s, last_s = int(start_s.min()), int(end_s.max())
            if self.between(first_s, last_s).seconds == last_s - first_s:
                return end_s - start_s
        return self._seconds_before(end_s) - self._seconds_before(start_s)

    def _seconds_before(self, time_s: Ints) -> Ints:
        """How much of the set lies before each time."""
        begun = np.searchsorted(self.start_s, time_s, side="right")
        lengths = np.concatenate(([0], np.cumsum(self.end_s - self.start_s)))
        last_end = np.concatenate(([np.iinfo(np.int64).min // 2], self.end_s))[begun]
        seconds: Ints = lengths[begun] - np.maximum(last_end - time_s, 0)
        return seconds

    def holes(self, start_s: int, end_s: int) -> list[Span]:
        """The parts of one interval that are not in the set."""
        starts = np.maximum(np.concatenate(([start_s], self.end_s)), start_s)
        ends = np.minimum(np.concatenate((self.start_s, [end_s])), end_s)
        kept = ends > starts
        return list(zip(starts[kept].tolist(), ends[kept].tolist(), strict=True))
