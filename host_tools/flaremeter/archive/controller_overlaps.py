"""Where two controllers have records of one time, the one that measured the most wins.

That happens when a controller is replaced, and the old or the new one runs on a bench meanwhile.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Ints
from flaremeter.core.spans import Spans

# A record's rank. The higher wins, and of equals, the controller that came into the archive first.
_OTHER_SITE = 0  # the controller was configured for another site
_NOTHING = 1  # no line could be measured
_IDLE = 2  # a line could be measured, and had no gas
_COUNTING = 3  # gas or electricity was counted, but no methane
_METHANE_FOR_PART = 4  # methane was measured for some of the record's time
_METHANE_THROUGHOUT = 5


class ControllerOverlaps:
    """Add every dated record of every history, and then ask which are beaten.

    A history is given by its index in `serials`.
    """

    def __init__(self, serials: list[str], is_our_site: Callable[[str], bool]) -> None:
        self._serials = serials
        self._is_our_site = is_our_site
        self._spans: dict[tuple[int, int], Spans] = defaultdict(Spans)  # by rank and history
        # By history, its records of methane for part of their time: start, end, seconds measured.
        self._partial_records: dict[int, list[Ints]] = defaultdict(list)

    def add(self, history: int, batch: Intervals) -> None:
        ranks, measured_s = self._rank(batch)
        for rank in np.unique(ranks).tolist():
            rows = ranks == rank
            self._spans[rank, history].add(batch.start_s[rows], batch.end_s[rows])
        times_s = np.stack((batch.start_s, batch.end_s, measured_s), axis=1)
        self._partial_records[history].append(times_s[ranks == _METHANE_FOR_PART])

    def beaten(self, history: int, batch: Intervals) -> NDArray[np.bool_]:
        """The records whose measured seconds do not fit beside those of a better one.

        So if one controller measured 20 minutes of an hour and another 35, both are kept.
        """
        ranks, measured_s = self._rank(batch)
        is_partial = ranks == _METHANE_FOR_PART
        length_s = batch.end_s - batch.start_s
        taken_s = np.zeros(len(batch), np.int64)
        for (other_rank, other), spans in self._spans.items():
            if other == history:
                continue
            other_wins = other_rank >= ranks if other < history else other_rank > ranks
            overlap_s = np.where(other_wins, spans.overlap_s(batch.start_s, batch.end_s), 0)
            if self._serials[other] == self._serials[history]:
                # One controller, as after a restore: both may hold the very same samples.
                overlap_s = np.where(overlap_s > 0, length_s, 0)
            elif other_rank == _METHANE_FOR_PART and overlap_s.any():
                theirs = np.concatenate(self._partial_records[other])
                for row in np.flatnonzero((overlap_s > 0) & is_partial):
                    overlap_s[row] = _least_inside_s(theirs, batch.start_s[row], batch.end_s[row])
            taken_s += overlap_s
        room_s = np.where(is_partial, length_s - measured_s, 0)
        return np.greater(taken_s, room_s)

    def _rank(self, batch: Intervals) -> tuple[Ints, Ints]:
        """Each record's rank, and the seconds in which it measured methane."""
        measured_s = np.zeros(len(batch), np.int64)
        if not (batch.description and self._is_our_site(batch.description.config["site"])):
            return np.full(len(batch), _OTHER_SITE), measured_s
        ranks = np.full(len(batch), _NOTHING)
        counting = batch.site["imported_wh"] + batch.site["exported_wh"] > 0
        for line in batch.lines.values():
            counting |= line["gas_ml"] > 0
            measurable_s = batch.site["seconds"] - line["unmeasured_s"]
            ranks[measurable_s > 0] = _IDLE
            measured_s = np.maximum(measured_s, np.where(line["methane_ml"] > 0, measurable_s, 0))
        ranks[counting] = _COUNTING
        ranks[measured_s > 0] = _METHANE_FOR_PART
        ranks[measured_s >= batch.end_s - batch.start_s] = _METHANE_THROUGHOUT
        return ranks, measured_s


def _least_inside_s(partial_records: Ints, start_s: int, end_s: int) -> int:
    """How many of these records' measured seconds must lie between two times."""
    starts_s, ends_s, measured_s = partial_records.T
    inside_s = (np.minimum(ends_s, end_s) - np.maximum(starts_s, start_s)).clip(0)
    outside_s = ends_s - starts_s - inside_s
    return int((measured_s - outside_s).clip(0).sum())
