"""For one input, the file that is used in each piece of time, and where the others disagree."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Column, Floats, Ints
from flaremeter.imports import row_gas
from flaremeter.timeline.files.import_order import ELECTRICITY
from flaremeter.timeline.files.time_pieces import FileRows, Window

NO_FILE = -1  # in place of a file's rank
_ROUNDING = 1e-4  # two files that round one figure differently still agree
_AVERAGING = 0.01  # and so do two that are this close, if their rows are of different lengths


class Offer(NamedTuple):
    """What one file has for an input. Each column has a value for each of the file's pieces."""

    file: FileRows
    values: Floats  # the row's mean, or its total divided by its seconds. NaN for a blank cell
    replaced: Bools  # by a later import, made with --replace
    # A preferred offer goes before all that are not. A flow is preferred if its row also gives
    # the methane. Any other input is preferred from the file that gives the line's gas.
    preferred: Bools

    @property
    def usable(self) -> Bools:
        return ~np.isnan(self.values) & ~self.replaced


class Choice:
    """Each piece takes the first usable offer: the preferred ones first, and then by precedence."""

    def __init__(self, window: Window, offers: list[Offer]) -> None:
        self._window = window
        self.offers = offers  # in order of precedence
        # For each piece of the window, these describe the offer that is used.
        self.value = np.full(len(window), np.nan)
        self.rank = np.full(len(window), NO_FILE, np.int64)  # of its file
        self.preferred = np.zeros(len(window), bool)
        self._row_start_s = window.start_s.copy()
        self._row_end_s = window.end_s.copy()
        for preferred in (True, False):
            for offer in offers:
                self._take_where_undecided(offer, preferred)
        self.has_value: Bools = self.rank != NO_FILE

    def _take_where_undecided(self, offer: Offer, preferred: bool) -> None:
        file = offer.file
        undecided = self.rank[file.pieces] == NO_FILE
        used = undecided & offer.usable & (offer.preferred == preferred)
        pieces, rows = file.pieces[used], file.rows[used]
        self.value[pieces] = offer.values[used]
        self.rank[pieces] = file.rank
        self.preferred[pieces] = preferred
        self._row_start_s[pieces] = file.table.start_s[rows]
        self._row_end_s[pieces] = file.table.end_s[rows]

    @property
    def row_s(self) -> Floats:
        """For each piece, the length of the row that is used, or 0."""
        return np.where(self.has_value, self._row_end_s - self._row_start_s, 0.0)

    @property
    def has_column(self) -> Bools:
        """The pieces in which some file has a cell for this input, even a blank one."""
        has_column = np.zeros(len(self._window), bool)
        for offer in self.offers:
            has_column[offer.file.pieces] = True
        return has_column

    def offer_of(self, file: FileRows) -> Offer:
        return next(offer for offer in self.offers if offer.file is file)

    def used_from(self, file: FileRows, preferred: bool) -> Bools:
        """Which of a file's pieces use it: as a preferred offer, or as one that is not."""
        used: Bools = self.rank[file.pieces] == file.rank
        used &= self.preferred[file.pieces] == preferred
        return used

    def straddled_rows(self, file: FileRows) -> Bools:
        """The file's rows that another file's row, which is used, lies partly in and partly out of.

        How much of that row's total fell inside them is only a guess.
        """
        starts_before = self._row_start_s[file.pieces] < file.table.start_s[file.rows]
        ends_after = self._row_end_s[file.pieces] > file.table.end_s[file.rows]
        return file.sum_by_row(starts_before | ends_after) > 0

    def overruled(self) -> Iterator[tuple[FileRows, Bools]]:
        """Each file that disagrees with one that is used in its place, and in which pieces."""
        for offer in self.offers:
            pieces = offer.file.pieces
            for winner in self.offers:
                if winner is offer:
                    continue
                lost = np.zeros(len(self._window), bool)
                lost[pieces] = offer.usable & (self.rank[pieces] == winner.file.rank)
                if lost.any():
                    yield offer.file, lost & _disagree(self._window, offer, winner)


def choose(
    window: Window, files: list[FileRows], line: str, role: str, gas_rank: Ints | None = None
) -> Choice:
    """`gas_rank` has, for each piece, the rank of the file that gives the line's gas."""
    offers = []
    for file in files:
        if not file.source.gives(line, role):
            continue
        replaced = np.zeros(len(window), bool)
        for other in files:
            if other.source.supersedes(file.source, line, role):
                replaced[other.pieces] = True
        if role == "flow":
            preferred = row_gas.gives_methane(file.table, line)[file.rows]
        elif gas_rank is not None:
            preferred = gas_rank[file.pieces] == file.rank
        else:
            preferred = np.zeros(len(file.pieces), bool)
        values = _comparable_values(file, line, role)[file.rows]
        offers.append(Offer(file, values, replaced[file.pieces], preferred))
    return Choice(window, offers)


def _comparable_values(file: FileRows, line: str, role: str) -> Floats:
    """For each row, a figure that does not depend on the row's length: a mean, or a rate."""
    if role == "hours":
        return row_gas.running_share(file.table, line)
    values = file.column(line, role)
    if line == ELECTRICITY:
        return values / file.row_s
    if role == "flow":
        gas_nm3 = row_gas.normal_m3(file.table, line)
        gas = np.where(np.isnan(gas_nm3), values, gas_nm3)
        # Lines that share a meter share its column, so each is compared on an even part of it.
        meters = row_gas.lines_by_meter(file.table).values()
        line_count = next(len(lines) for lines in meters if line in lines)
        return gas / line_count / file.row_s
    return values


def _disagree(window: Window, first: Offer, second: Offer) -> Bools:
    """The pieces in which two files disagree.

    They are compared over the shortest stretches that cut no row of either. So a day's row is set
    against the sum of that day's hourly rows, and not against each hour.
    """
    starts_mid_row = np.zeros(len(window), bool)
    first_values, second_values = np.full((2, len(window)), np.nan)
    for offer, values in ((first, first_values), (second, second_values)):
        file = offer.file
        values[file.pieces] = offer.values
        starts_mid_row[file.pieces] |= file.table.start_s[file.rows] < window.start_s[file.pieces]
    stretch = np.cumsum(~starts_mid_row) - 1  # the number of each piece's stretch
    margin = 1 + np.where(np.bincount(stretch) > 1, _AVERAGING, _ROUNDING)

    def total(values: Column) -> Floats:
        return np.bincount(stretch, np.nan_to_num(values) * window.seconds).astype(np.float64)

    def exceeds(values: Floats, others: Floats) -> Bools:
        """The stretches in which one file has more than the other allows."""
        has_gaps, others_have_gaps = total(np.isnan(values)) > 0, total(np.isnan(others)) > 0
        # Even a part of a stretch cannot hold more than the other file has for all of it.
        more_in_all = total(values) > total(others) * margin
        # If both have gaps, only the time that both have can be compared.
        in_both = ~np.isnan(values) & ~np.isnan(others)
        shared, others_shared = np.where(in_both, values, 0), np.where(in_both, others, 0)
        more_in_shared = total(shared) > total(others_shared) * margin
        more: Bools = np.where(others_have_gaps, has_gaps & more_in_shared, more_in_all)
        return more

    stretch_differs = exceeds(first_values, second_values) | exceeds(second_values, first_values)
    piece_differs: Bools = stretch_differs[stretch]
    return piece_differs
