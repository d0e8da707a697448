"""A minute, hour or day that is still being added up."""

from flarefw.formats.records import LINE_MEANS, SECONDS, SLOTS, SUM_COUNT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_MEAN_COUNT = 2 * SLOTS * len(LINE_MEANS)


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

    def absorb(self, later: "Tally") -> None:
        self.add_sums(0, later.sums)
        self.add_means(0, later.means)
        for index, flags in enumerate(later.flags):
            self.flags[index] |= flags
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
        return self.sums + means + self.flags + [offset_s, idle_s, self.era, self.config]

    def numbers(self) -> list[int]:
        stamps = [self.start_s, self.end_s - self.start_s, self.era, self.config]
        return stamps + self.totals + self.sums + self.means + self.flags

    @staticmethod
    def restore(numbers: list[int]) -> "tuple[Tally, list[int]]":
        """The inverse of `numbers`; also returns whatever followed them."""
        tally = Tally([0] * SUM_COUNT, numbers[0], numbers[2], numbers[3])
        tally.end_s += numbers[1]
        at = 4
        for part in (tally.totals, tally.sums, tally.means, tally.flags):
            part[:] = numbers[at : at + len(part)]
            at += len(part)
        return tally, numbers[at:]
