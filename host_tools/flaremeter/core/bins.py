"""Even bins of time, such as days or minutes, and rows that are spread over them."""

from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Column, Floats, Ints, sums_by


class Bins(NamedTuple):
    start_s: int
    width_s: int
    size: int  # how many there are


class Pieces(NamedTuple):
    """Rows, cut at the edges of bins. Each field has a value for each piece."""

    row: Ints  # that it was cut from
    bin: Ints
    start_s: Ints
    end_s: Ints
    share: Floats  # of its row's time
    bin_count: int

    def sums(self, amounts: Column) -> Floats:
        """In each bin, with the amount of each row spread evenly over the row's time."""
        return sums_by(self.bin, amounts[self.row] * self.share, self.bin_count)


def cut(start_s: Ints, end_s: Ints, bins: Bins) -> Pieces:
    """What lies outside the bins is left out."""
    first_bin = np.maximum((start_s - bins.start_s) // bins.width_s, 0)
    last_bin = np.minimum((end_s - 1 - bins.start_s) // bins.width_s, bins.size - 1)
    piece_counts = np.maximum(last_bin - first_bin + 1, 0)
    row = np.repeat(np.arange(len(start_s)), piece_counts)
    first_piece = np.cumsum(piece_counts) - piece_counts
    bin_number = first_bin[row] + np.arange(len(row)) - first_piece[row]

    bin_start_s = bins.start_s + bin_number * bins.width_s
    piece_start_s = np.maximum(start_s[row], bin_start_s)
    piece_end_s = np.minimum(end_s[row], bin_start_s + bins.width_s)
    share = (piece_end_s - piece_start_s) / np.maximum(end_s - start_s, 1)[row]
    return Pieces(row, bin_number, piece_start_s, piece_end_s, share, bins.size)
