"""Adjustments in rounds, so that thousands of them cost little more than one.

Adjustments apply in the site file's order, and each is sized on what those before it left. That
order matters only where two reach into the same records. So those that keep apart form one round,
and are applied and sized together.

Say the site file voids a flow meter from 01:00 to 03:00, then from 05:00 to 06:00, and then scales
the analyser from 02:00 to 04:00. The two voids are the first round. The scale shares an hour with
one of them, so it waits for the second.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Bools
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.spans import Span, Spans
from flaremeter.project.answers import Adjustment
from flaremeter.timeline.adjusting import scaled, voided
from flaremeter.timeline.plant import Plant


class Reach(NamedTuple):
    """Where one adjustment falls in a batch."""

    adjustment: Adjustment
    times: Spans  # at which it applies
    rows: slice  # from the first record that it touches to the last
    hours: Span  # the whole clock hours of those records, as an engine's hour is judged whole

    def covered_s(self, batch: Intervals) -> np.ndarray:
        """How much of each of its rows it covers."""
        return self.times.overlap_s(batch.start_s[self.rows], batch.end_s[self.rows])


def in_rounds(
    batch: Intervals, adjustments: Mapping[Adjustment, Spans], utc_offset_s: int
) -> Iterator[list[Reach]]:
    """The rounds, in the order in which they are to be applied.

    Each is of one input and one kind of adjustment, and is in order of time. `adjustments` has the
    times at which each applies: from its start to its end, or if it names a finding, only that
    finding's episodes between the two.
    """
    first_hour = (int(batch.start_s[0]) + utc_offset_s) // HOUR_S
    last_hour = (int(batch.end_s[-1]) + utc_offset_s) // HOUR_S
    # For each clock hour of the batch: the first round that has no adjustment in that hour yet.
    next_round = np.zeros(last_hour - first_hour + 1, np.int64)

    rounds: dict[tuple[int, str, str], list[Reach]] = defaultdict(list)
    for adjustment, times in adjustments.items():
        reach = _reach(batch, adjustment, times, utc_offset_s)
        if reach is None:
            continue
        start_s, end_s = reach.hours
        first = (start_s + utc_offset_s) // HOUR_S - first_hour
        stop = (end_s + utc_offset_s) // HOUR_S - first_hour
        number = int(next_round[first:stop].max())
        next_round[first:stop] = number + 1
        rounds[number, adjustment.input, adjustment.kind].append(reach)
    for key in sorted(rounds):
        yield sorted(rounds[key], key=lambda reach: reach.hours)


def _reach(
    batch: Intervals, adjustment: Adjustment, times: Spans, utc_offset_s: int
) -> Reach | None:
    """None if the adjustment touches no record of the batch."""
    if adjustment.end_s <= batch.start_s[0] or adjustment.start_s >= batch.end_s[-1]:
        return None
    first = int(batch.end_s.searchsorted(adjustment.start_s, side="right"))
    stop = int(batch.start_s.searchsorted(adjustment.end_s))
    if first >= stop:
        return None
    start_s, end_s = int(batch.start_s[first]), int(batch.end_s[stop - 1])
    # Widen these to whole hours of the site's clock.
    start_s -= (start_s + utc_offset_s) % HOUR_S
    end_s += -(end_s + utc_offset_s) % HOUR_S
    return Reach(adjustment, times, slice(first, stop), (start_s, end_s))


def apply_round(batch: Intervals, plant: Plant, reaches: list[Reach]) -> tuple[Intervals, Bools]:
    """The batch after these adjustments, and which of its rows they touched.

    Nothing says how a record's sum is split over its time. So a void takes all of a record that it
    touches, and a scale takes it that the true reading was even. If a quarter of a record read
    twice the truth, the record holds 1.25 times the truth, and is multiplied by 0.8.
    """
    touched, factor = np.zeros(len(batch), bool), np.ones(len(batch))
    length_s = np.maximum(batch.end_s - batch.start_s, 1)
    for reach in reaches:
        share = reach.covered_s(batch) / length_s[reach.rows]
        touched[reach.rows] = share > 0
        if reach.adjustment.kind == "scale":
            factor[reach.rows] = 1 / (1 - share + share / reach.adjustment.scale)

    first = reaches[0].adjustment
    if first.kind == "void":
        return voided(batch, plant, first.input, touched), touched
    return scaled(batch, plant, first.input, touched, factor), touched
