"""Measured intervals as columns: the form in which a report reads an archive."""

from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import NDArray

from flaremeter.core.arrays import Ints
from flaremeter.site import Description


@dataclass(frozen=True)
class Intervals:
    """Rows that share a source and a configuration. No column may be written to.

    `site` has a column for each of `records.SITE_SUMS` and "flags"; each of `lines` has one for
    `records.LINE_SUMS`, `records.LINE_MEANS` and "flags", in the units that their names give.
    Metered columns are integers, and `site` then has "odometer_s" too. A row with fewer
    "seconds" than its span had outages in it.
    """

    source: str  # minute, hour, day or imported
    start_s: Ints  # UTC
    end_s: Ints
    site: dict[str, NDArray[Any]]
    lines: dict[str, dict[str, NDArray[Any]]]
    description: Description | None = None  # of the controller that made them
    undated: bool = False  # no trusted clock, and no later setting: the times are the earliest
    serial: str = ""  # of that controller
    era: int = 0  # of its clock
    kinds: dict[str, str] = field(default_factory=dict)  # of imported lines, when they were read

    def __len__(self) -> int:
        return len(self.start_s)

    def take(self, rows: NDArray[Any] | slice) -> "Intervals":
        return replace(
            self,
            start_s=self.start_s[rows],
            end_s=self.end_s[rows],
            site={name: column[rows] for name, column in self.site.items()},
            lines={
                line: {name: column[rows] for name, column in columns.items()}
                for line, columns in self.lines.items()
            },
        )
