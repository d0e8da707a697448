"""Episodes: unbroken times in which something held, each with an amount, such as its methane."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Column, Ints
from flaremeter.core.spans import Spans


class Episode(NamedTuple):
    start_s: int
    end_s: int
    amount: float = 0

    @property
    def length_s(self) -> int:
        return self.end_s - self.start_s


def episodes_of_rows(start_s: Ints, end_s: Ints, amounts: Column) -> list[Episode]:
    """Rows that touch or overlap become one episode, with the sum of their amounts."""
    spans = Spans.of_rows(start_s, end_s)
    span_of_row = np.searchsorted(spans.start_s, start_s, side="right") - 1
    sums = np.bincount(span_of_row, amounts, len(spans))
    return [Episode(*span, amount) for span, amount in zip(spans, sums.tolist(), strict=True)]


def episodes_of(spans: Spans) -> list[Episode]:
    return [Episode(start_s, end_s) for start_s, end_s in spans]


def joined(episodes: Sequence[Episode]) -> list[Episode]:
    """In order of time, with those that touch made one."""
    if not episodes:
        return []
    start_s, end_s, amounts = zip(*episodes, strict=True)
    return episodes_of_rows(np.array(start_s), np.array(end_s), np.array(amounts, float))


def from_first_to_last(episodes: Sequence[Episode]) -> Episode:
    """One episode that takes in all of these, which are in order of time."""
    amount = sum(episode.amount for episode in episodes)
    return Episode(episodes[0].start_s, episodes[-1].end_s, amount)
