"""Where two controllers have records of one time, the one that measured wins."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Ints
from flaremeter.core.spans import Spans

# A higher rank wins. Of equals, the controller that came into the archive first does.
_OTHER_SITE, _NOTHING, _IDLE, _COUNTING, _PART, _GAS = range(6)


class Rivals:
    """Add every dated record of every history, and then ask which are beaten."""

    def __init__(self, serials: list[str], ours: Callable[[str], bool]) -> None:
        self._serials, self._ours = serials, ours
        self._spans: dict[tuple[int, int], Spans] = defaultdict(Spans)  # by rank and history
        self._parts: dict[int, list[Ints]] = defaultdict(list)  # rows of start, end and seconds

    def add(self, history: int, batch: Intervals) -> None:
        ranks, measured_s = self._rank(batch)
        for rank in np.unique(ranks).tolist():
            rows = ranks == rank
            self._spans[rank, history].add(batch.start_s[rows], batch.end_s[rows])
        times_s = np.stack((batch.start_s, batch.end_s, measured_s), axis=1)
        self._parts[history].append(times_s[ranks == _PART])

    def beaten(self, history: int, batch: Intervals) -> NDArray[np.bool_]:
        """The rows whose measured seconds do not fit beside those of a better rival.

        So an hour that two controllers each measured a part of is kept from both.
        """
        ranks, measured_s = self._rank(batch)
        taken_s = np.zeros(len(batch), np.int64)
        for (rank, other), spans in self._spans.items():
            overlap_s = spans.overlap_s(batch.start_s, batch.end_s)
            overlap_s *= (rank > ranks) | (rank == ranks) & (other < history)
            if other != history and overlap_s.any():
                if rank == _PART and self._serials[other] != self._serials[history]:
                    parts = np.concatenate(self._parts[other])
                    for row in np.flatnonzero((overlap_s > 0) & (ranks == _PART)):
                        overlap_s[row] = _least_inside_s(
                            parts, batch.start_s[row], batch.end_s[row]
                        )
                elif self._serials[other] == self._serials[history]:  # as after a restore
                    overlap_s = (overlap_s > 0) * (batch.end_s - batch.start_s)
                taken_s += overlap_s
        room_s = (batch.end_s - batch.start_s - measured_s) * (ranks == _PART)
        beaten: NDArray[np.bool_] = taken_s > room_s
        return beaten

    def _rank(self, batch: Intervals) -> tuple[Ints, Ints]:
        """Also gives the seconds in which each row measured gas."""
        ranks, measured_s = np.full(len(batch), _NOTHING), np.zeros(len(batch), np.int64)
        if not (batch.description and self._ours(batch.description.config["site"])):
            return ranks * 0 + _OTHER_SITE, measured_s
        counting = batch.site["imported_wh"] + batch.site["exported_wh"] > 0
        for columns in batch.lines.values():
            counting |= columns["gas_ml"] > 0
            own_s = batch.site["seconds"] - columns["unmeasured_s"]
            ranks[own_s > 0] = _IDLE
            measured_s = np.maximum(measured_s, own_s * (columns["methane_ml"] > 0))
        ranks[counting] = _COUNTING
        ranks[measured_s > 0] = _PART
        ranks[measured_s >= batch.end_s - batch.start_s] = _GAS
        return ranks, measured_s


def _least_inside_s(parts: Ints, start_s: int, end_s: int) -> int:
    """How many of these rows' measured seconds must lie in this time."""
    starts_s, ends_s, measured_s = parts.T
    inside_s = (np.minimum(ends_s, end_s) - np.maximum(starts_s, start_s)).clip(0)
    return int((measured_s - (ends_s - starts_s - inside_s)).clip(0).sum())
