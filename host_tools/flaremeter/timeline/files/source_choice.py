"""One input's value in each piece of time, from the first source that has one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Floats
from flaremeter.timeline.files.time_pieces import Placed, Window, sums

NONE = -1  # in place of a rank
_ROUNDING = 1e-4  # two files that round the same figure differently still agree
_AVERAGING = 0.01  # and so do these, where their rows are of different lengths


class Offer(NamedTuple):
    """Each array is for the source's own pieces."""

    placed: Placed
    values: Floats  # the row's mean, or mean rate; NaN for none
    replaced: Bools  # by a later import
    preferred: Bools  # it goes before every offer that is not

    @property
    def standing(self) -> Bools:
        return ~np.isnan(self.values) & ~self.replaced


class Choice:
    def __init__(self, window: Window, offers: list[Offer]) -> None:
        """The offers are in order of precedence."""
        self._window, self.offers = window, offers
        self.value = np.full(len(window), np.nan)
        self.rank = np.full(len(window), NONE, np.int64)
        self.preferred = np.zeros(len(window), bool)
        # Of the row that is used.
        self._start_s, self._end_s = window.start_s.copy(), window.end_s.copy()
        for preferred in (True, False):
            for offer in offers:
                placed = offer.placed
                taken = offer.standing & (offer.preferred == preferred)
                taken &= self.rank[placed.at] == NONE
                at, rows = placed.at[taken], placed.rows[taken]
                self.value[at], self.rank[at] = offer.values[taken], placed.rank
                self.preferred[at] = preferred
                self._start_s[at] = placed.table.start_s[rows]
                self._end_s[at] = placed.table.end_s[rows]
        self.found: Bools = self.rank != NONE

    @property
    def row_s(self) -> Floats:
        """The length of the row that is used, or 0."""
        return np.where(self.found, self._end_s - self._start_s, 0.0)

    def taken(self, placed: Placed, preferred: bool) -> Bools:
        """Which of a source's pieces were taken in one of the two rounds."""
        taken: Bools = self.rank[placed.at] == placed.rank
        taken &= self.preferred[placed.at] == preferred
        return taken

    def replaced(self, placed: Placed) -> Bools:
        return next(offer.replaced for offer in self.offers if offer.placed is placed)

    def straddled(self, placed: Placed) -> Bools:
        """Its rows that a row in use reaches out of, so that what that holds in them is a guess."""
        beyond = self._start_s[placed.at] < placed.table.start_s[placed.rows]
        beyond |= self._end_s[placed.at] > placed.table.end_s[placed.rows]
        return placed.by_row(beyond) > 0

    def overruled(self) -> Iterator[tuple[Placed, Bools]]:
        """Each source that says otherwise than one that is used, and in which pieces."""
        for offer in self.offers:
            ranks = np.where(offer.standing, self.rank[offer.placed.at], NONE)
            winners = set(np.unique(ranks).tolist()) - {offer.placed.rank}
            for other in (other for other in self.offers if other.placed.rank in winners):
                lost = np.zeros(len(self._window), bool)
                lost[offer.placed.at] = ranks == other.placed.rank
                yield offer.placed, lost & _differ(self._window, offer, other)


def _differ(window: Window, *offers: Offer) -> Bools:
    """Compares two sources over the shortest stretches that cut no row of either."""
    said, inside = np.full((2, len(window)), np.nan), np.zeros(len(window), bool)
    for values, offer in zip(said, offers, strict=True):
        placed = offer.placed
        values[placed.at] = offer.values
        inside[placed.at] |= placed.table.start_s[placed.rows] < window.start_s[placed.at]
    stretch = np.cumsum(~inside) - 1

    def total(values: Any) -> Floats:
        return sums(stretch, np.nan_to_num(values) * window.seconds, 0)

    both = ~np.isnan(said).any(axis=0)
    margin = 1 + np.where(np.bincount(stretch) > 1, _AVERAGING, _ROUNDING)
    differs = np.zeros(len(margin), bool)
    for one, other in (said, said[::-1]):
        # A part of a row says nothing of its mean, and only that its total is no less.
        whole, others_whole = (total(np.isnan(each)) == 0 for each in (one, other))
        over_all = total(other) > total(one) * margin
        over_both = total(other * both) > total(one * both) * margin
        differs |= np.where(whole, over_all, over_both & ~others_whole)
    found: Bools = differs[stretch]
    return found
