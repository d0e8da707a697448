"""The pieces of the files' time that lie in each of a batch's records."""

import numpy as np

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Column, Floats, ratio, sums_by
from flaremeter.timeline.files.time_pieces import TimePieces


class RecordPieces:
    """Pairs of a record and a piece that share some time.

    Each method takes a value for each pair, with NaN for none, and gives one for each record.
    """

    def __init__(self, batch: Intervals, pieces: TimePieces) -> None:
        self.batch = batch
        self.span_s = batch.end_s - batch.start_s  # of each record, with any outage in it
        # These have a value for each pair.
        self.record, self.piece, self.shared_s = pieces.overlaps(batch.start_s, batch.end_s)
        self.piece_s = (pieces.end_s[self.piece] - pieces.start_s[self.piece]).astype(np.float64)

    def __len__(self) -> int:
        return len(self.record)

    def total(self, values: Column) -> Floats:
        return sums_by(self.record, np.nan_to_num(values), len(self.batch))

    def highest(self, values: Column) -> Floats:
        """0 for a record that has no piece."""
        highest = np.zeros(len(self.batch))
        np.maximum.at(highest, self.record, values.astype(np.float64))
        return highest

    def mean(self, values: Floats) -> Floats:
        """By time. NaN for a record that has no value."""
        return ratio(self.total(values * self.shared_s), self._time_with(values), np.nan)

    def share_of_gap(self, values: Floats, gap_s: Column) -> Floats:
        """The share of each record's gap that is sure to have a value.

        A record does not say when in it the gap was. If an hour's record has a gap of 20 minutes,
        and the files lack 15 minutes of that hour, only 5 minutes of the gap are sure: a quarter.
        """
        without_value_s = self.span_s - self._time_with(values)
        return ratio(gap_s - without_value_s, gap_s).clip(0)

    def _time_with(self, values: Floats) -> Floats:
        return self.total(np.where(np.isnan(values), 0, self.shared_s))
