"""Totals are conserved: what is known inside a row comes off its total, and the rest fills its gap.

A day's row has 2,400 m3. The controller metered 2,150 m3 in 22 hours, and was off for the other
two. Those two hours are the row's gap, and they get the remaining 250 m3.
"""

from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints, ratio
from flaremeter.timeline.files.source_choice import Choice
from flaremeter.timeline.files.time_pieces import FileRows

_MOST_TIMES_ROW_RATE = 2  # the highest rate that a gap is believed to have had


class Known(NamedTuple):
    """What is known of a total in each piece: from the controller, or from files that go first."""

    amount: Floats  # in m3 or Nm3 of gas, Wh, or seconds of operation
    gap_s: Floats  # the time of which nothing is known
    idle_s: Floats  # the time that is known to have had none

    def take(self, pieces: Ints) -> "Known":
        return Known(self.amount[pieces], self.gap_s[pieces], self.idle_s[pieces])

    def fill_gaps(self, pieces: Ints, amount: Floats) -> None:
        """Notes that a file has given this much for the gaps of these pieces."""
        self.amount[pieces] += np.maximum(amount, 0)
        self.idle_s[pieces] += np.where(amount <= 0, self.gap_s[pieces], 0)
        self.gap_s[pieces] = 0


class Remainder(NamedTuple):
    """Each field has a value for each row of a file."""

    total: Floats  # as the file has it
    # What goes into the gap. It may be below zero, so that rows inside one record still add up.
    amount: Floats
    gap_s: Floats
    left_over: Floats  # the part of the total that is neither known nor put into the gap


class LeftOver(NamedTuple):
    """How much of a file's totals was not counted, in rows whose time was partly known already."""

    source_number: int
    lines: tuple[str, ...]  # those on the flow meter; none for electricity
    role: str
    start_s: int  # of the first of those rows
    end_s: int  # of the last
    amount: float  # that was not counted
    total: float  # of those rows


def remainder(
    file: FileRows, totals: Floats, known: Known, choices: list[Choice], *, earns: bool = True
) -> Remainder:
    """`known` is for the file's own pieces. There is a choice for each line that shares the total.

    Two meters never quite agree, and over a long row they can differ by more than a short gap
    holds. Had the controller metered only 1,900 m3 in the example above, the gap would need
    250 m3/h, which is over twice the row's 100 m3/h. It then gets its even share, 200 m3, and
    300 m3 are left over. A total that does not earn has no such limit, as more of it credits less.
    """
    straddled = np.any([choice.straddled_rows(file) for choice in choices], axis=0)
    if straddled.any():
        # The file that replaced a part of such a row cannot say what that part held.
        replaced = choices[0].offer_of(file).replaced & straddled[file.rows] & (known.gap_s == 0)
        even_piece_share = (totals / file.row_s)[file.rows] * file.piece_s
        known = known._replace(amount=np.where(replaced, even_piece_share, known.amount))

    gap_s = file.sum_by_row(known.gap_s)
    unaccounted = totals - file.sum_by_row(known.amount)
    in_gap = np.where(gap_s > 0, unaccounted, 0)
    if earns:
        # The row's own rate is taken over the time in which there can have been any.
        active_s = np.maximum(file.row_s - file.sum_by_row(known.idle_s), gap_s)
        most = _MOST_TIMES_ROW_RATE * totals * ratio(gap_s, active_s)
        even_share = totals * (gap_s / file.row_s)
        in_gap = np.where(straddled | (in_gap > most), np.minimum(in_gap, even_share), in_gap)
    left_over = np.where(straddled, 0, np.nan_to_num(unaccounted - in_gap))
    return Remainder(totals, in_gap, gap_s, left_over)


def left_over_in(
    file: FileRows, rest: Remainder, used: Bools, lines: tuple[str, ...], role: str
) -> list[LeftOver]:
    """One sum over the rows that are used and were partly known, or none if there are no such rows.

    `used` is for the file's own pieces.
    """
    rows = np.flatnonzero((file.sum_by_row(used) > 0) & (rest.gap_s < file.row_s))
    if not len(rows):
        return []
    start_s, end_s = int(file.table.start_s[rows[0]]), int(file.table.end_s[rows[-1]])
    amount, total = float(rest.left_over[rows].sum()), float(rest.total[rows].sum())
    return [LeftOver(file.source.number, lines, role, start_s, end_s, amount, total)]


def fill_from_totals(
    choice: Choice, known: Known, line: str, role: str
) -> tuple[Floats, list[LeftOver]]:
    """The rate in each piece's gap, for a total that is not shared: hours, or electricity.

    The rate is in Wh, or in seconds of operation, for each second. It is NaN where no file has
    one. The files are taken in the order in which they were chosen, so that what one gives is
    known to the next.
    """
    rate = np.full(len(choice.value), np.nan)
    left_over: list[LeftOver] = []
    for preferred in (True, False):
        for offer in choice.offers:
            file = offer.file
            used = choice.used_from(file, preferred)
            if not used.any():
                continue
            totals = file.totals(line, role)
            earns = role != "imported"
            rest = remainder(file, totals, known.take(file.pieces), [choice], earns=earns)
            pieces = file.pieces[used]
            rate[pieces] = ratio(rest.amount, rest.gap_s)[file.rows[used]]
            known.fill_gaps(pieces, rate[pieces] * known.gap_s[pieces])
            left_over += left_over_in(file, rest, used, (), role)
    return rate, left_over
