"""A row's total, less what is known inside it, is all that the rest of its time can have."""

from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats, Ints
from flaremeter.timeline.files.source_choice import Choice
from flaremeter.timeline.files.time_pieces import Placed, ratio

_MOST_RATE = 2  # times its row's own, for what is left of a total


class Known(NamedTuple):
    """What the controller, and sources that were asked before, say of a total in each piece."""

    amount: Floats
    open_s: Floats  # time of which they say nothing
    idle_s: Floats  # time in which they say that there was none

    def settle(self, at: Ints, amount: Floats) -> None:
        """A source has given this much for the open time of these pieces."""
        self.amount[at] += np.maximum(amount, 0)
        self.idle_s[at] += self.open_s[at] * (amount <= 0)
        self.open_s[at] = 0


class Remainder(NamedTuple):
    """For each row of a source."""

    amount: Floats  # in its open time; below zero, so that rows inside one record still add up
    open_s: Floats
    left_over: Floats  # what is neither known nor in `amount`


def remainder(
    placed: Placed, totals: Floats, known: Known, choices: list[Choice], *, earns: bool = True
) -> Remainder:
    """`known` is for the source's own pieces, and `choices` for the lines that share the total.

    A total that does not earn is put whole into the open time, which credits least.
    """
    lengths_s, rows = placed.lengths_s, placed.rows
    guessed = np.any([choice.straddled(placed) for choice in choices], axis=0)
    if guessed.any():  # a part that was replaced is taken to have held its even share
        replaced = guessed[rows] & choices[0].replaced(placed) & (known.open_s == 0)
        even = (totals / lengths_s)[rows] * placed.seconds
        known = known._replace(amount=np.where(replaced, even, known.amount))
    amount, open_s, idle_s = map(placed.by_row, known)
    left = totals - amount
    kept = left * (open_s > 0)
    if earns:
        # Over a long row, two meters differ by more than a short outage can hold.
        most = _MOST_RATE * totals * ratio(open_s, np.maximum(lengths_s - idle_s, open_s))
        even = np.minimum(kept, totals * (open_s / lengths_s))
        kept = np.where(guessed | (kept > most), even, kept)
    return Remainder(kept, open_s, np.nan_to_num(left - kept) * ~guessed)
