"""A minute, hour or day that is still being added up."""

from flarefw.formats import records
from flarefw.formats.records import FAILED, JUDGED, SECONDS, SLOTS, SUM_COUNT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

EXTRA_MEANS = 2 * SLOTS * len(records.LINE_MEANS)  # where the pairs of LINE_EXTRAS' two start
_MEAN_COUNT = EXTRA_MEANS + 4 * SLOTS
# Where each part starts in a tally's numbers. Before the totals: start, length, era and config.
_TOTALS = 4
_SUMS = _TOTALS + SUM_COUNT
_MEANS = _SUMS + SUM_COUNT
_FLAGS = _MEANS + _MEAN_COUNT
_END = _FLAGS + 1 + SLOTS


def _run(start: int, count: int) -> list[int]:
    return list(range(start, start + count))


def _format_1_order() -> bytes:
    """All but what format 2 added: failed_ml, and the extra means."""
    order = _run(0, _TOTALS + FAILED) + _run(_SUMS, FAILED)
    return bytes(order + _run(_MEANS, EXTRA_MEANS) + _run(_FLAGS, 1 + SLOTS))


def _format_2_order() -> bytes:
    """What is usually zero comes last, where it costs two bytes in all.

    A checkpoint of over 220 bytes takes two pages of flash, and so wears it faster.
    """
    site_count, line_count = len(records.SITE_SUMS), len(records.LINE_SUMS)
    mean_count = 2 * len(records.LINE_MEANS)
    order = _run(0, _TOTALS) + [_FLAGS, _SUMS + SECONDS, _SUMS + records.IMPORTED]
    order += _run(_TOTALS, site_count) + [_SUMS + records.EXPORTED]
    for slot in range(SLOTS):
        line = site_count + slot * line_count
        for name in ("gas_ml", "normal_ml", "methane_ml", "operating_s"):
            order.append(_SUMS + line + records.LINE_SUMS.index(name))
        order += _run(_TOTALS + line, line_count) + [_TOTALS + FAILED + slot]
        order += _run(_MEANS + slot * mean_count, mean_count)
        order += _run(_MEANS + EXTRA_MEANS + 4 * slot, 2)  # oxygen
    usually_zero = bytearray(range(_END))  # a table, as searching `order` would slow each start
    for index in order:
        usually_zero[index] = 0
    return bytes(order + [index for index in usually_zero if index])


_STORED = {1: _format_1_order(), 2: _format_2_order()}  # which numbers each format stores


class Tally:
    def __init__(self, totals: list[int], start_s: int, era: int, config: int) -> None:
        self.totals = list(totals)  # the controller's, at end_s
        self.start_s = self.end_s = start_s
        self.era = era
        self.config = config
        self.sums = [0] * SUM_COUNT
        self.means = [0] * _MEAN_COUNT  # pairs of a weighted sum and its weight
        self.flags = [0] * (1 + SLOTS)

    def add_sums(self, at: int, amounts: "Sequence[int]") -> None:
        for amount in amounts:
            if amount:
                self.sums[at] += amount
                self.totals[at] += amount
            at += 1

    def add_means(self, at: int, amounts: "Sequence[int]") -> None:
        for amount in amounts:
            self.means[at] += amount
            at += 1

    def opening_totals(self) -> list[int]:
        return [self.totals[index] - self.sums[index] for index in range(SUM_COUNT)]

    def leads_into(self, later: "Tally") -> bool:
        """Whether `later` follows with no sample missing, on the same clock and configuration."""
        return (
            self.totals[SECONDS] == later.totals[SECONDS] - later.sums[SECONDS]
            and self.era == later.era
            and self.config == later.config
        )

    def judge(self, ranges_ml_per_h: "dict[int, list[int]]") -> None:
        """Book the burnt methane of each line for which this minute fails. Safe to repeat."""
        for slot in range(SLOTS):
            at = len(records.SITE_SUMS) + slot * len(records.LINE_SUMS)
            _, normal_ml, methane_ml, unburnt_ml, operating_s = self.sums[at : at + 5]
            limits = ranges_ml_per_h.get(slot)
            if operating_s < 60 or (limits and not limits[0] <= 60 * normal_ml <= limits[1]):
                self.add_sums(FAILED + slot, (methane_ml - unburnt_ml - self.sums[FAILED + slot],))

    def absorb(self, later: "Tally") -> None:
        unjudged = not later.flags[0] & JUDGED or (
            self.sums[SECONDS] and not self.flags[0] & JUDGED
        )
        self.add_sums(0, later.sums)
        self.add_means(0, later.means)
        for index, flags in enumerate(later.flags):
            self.flags[index] |= flags
        if unjudged:
            self.flags[0] &= ~JUDGED
        self.end_s = later.end_s

    def record(self) -> list[int]:
        """In the order of records.FIELDS."""
        pairs = self.means
        means = [
            (pairs[at] + pairs[at + 1] // 2) // (pairs[at + 1] or 1)
            for at in range(0, _MEAN_COUNT, 2)
        ]
        seconds = self.sums[SECONDS]
        # Against the count of samples the start is constant, so it takes no space in a log.
        offset_s = self.start_s - (self.totals[SECONDS] - seconds)
        idle_s = self.end_s - self.start_s - seconds
        stamps = [offset_s, idle_s, self.era, self.config]
        at = EXTRA_MEANS // 2
        return self.sums + means[:at] + self.flags + stamps + means[at:]

    def numbers(self, version: int) -> list[int]:
        """From format 2, each weighted sum is stored as its mean, rounded as in a record."""
        whole = [self.start_s, self.end_s - self.start_s, self.era, self.config]
        whole += self.totals + self.sums + self.means + self.flags
        for at in range(_MEANS, _FLAGS if version > 1 else 0, 2):
            if weight := whole[at + 1]:
                whole[at] = (whole[at] + weight // 2) // weight
        return [whole[index] for index in _STORED[version]]

    @staticmethod
    def restore(numbers: list[int], version: int) -> "tuple[Tally, list[int]]":
        """The inverse of `numbers`; also returns whatever followed them."""
        order, whole = _STORED[version], [0] * _END
        for at in range(len(order)):
            whole[order[at]] = numbers[at]
        for at in range(_MEANS, _FLAGS if version > 1 else 0, 2):
            whole[at] *= whole[at + 1]
        tally = Tally(whole[_TOTALS:_SUMS], whole[0], whole[2], whole[3])
        tally.end_s += whole[1]
        tally.sums, tally.means = whole[_SUMS:_MEANS], whole[_MEANS:_FLAGS]
        tally.flags = whole[_FLAGS:]
        return tally, numbers[len(order) :]
