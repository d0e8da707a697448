"""What a correction or a doubt takes away from the days that it touches."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from flaremeter.core.arrays import Floats
from flaremeter.crediting.late_calibration import Late
from flaremeter.crediting.methane_factors import ThermalMeter
from flaremeter.crediting.services import Service
from flaremeter.project.answers import Adjustment


class ByDay(dict[int, float]):
    """An amount on each of some days, by their place in the period. The other days have none."""

    def add(self, day: int, amount: float) -> None:
        if amount:
            self[day] = self.get(day, 0) + amount

    def add_column(self, amounts: Floats) -> None:
        """From a figure for every day of the period."""
        for day in np.flatnonzero(amounts).tolist():
            self.add(day, float(amounts[day]))

    def column(self, day_count: int) -> Floats:
        """A figure for every day of the period."""
        amounts = np.zeros(day_count)
        amounts[list(self)] = list(self.values())
        return amounts

    @property
    def total(self) -> float:
        return sum(self.values(), 0.0)


def _by_line() -> dict[Service, ByDay]:
    return defaultdict(ByDay)


@dataclass
class Cut:
    """Each amount is positive where it lowers the claim. Nm3 are the controller's.

    A scale of 0.9, on a flare that burnt all of its 1,000 Nm3 of methane in a day, cuts 100 from
    both `sent_nm3` and `earning_nm3`. A void of its thermocouple cuts 1,000 from `earning_nm3`.
    """

    sent_nm3: dict[Service, ByDay] = field(default_factory=_by_line)  # less methane sent
    earning_nm3: dict[Service, ByDay] = field(default_factory=_by_line)  # less that earns
    # More of the recorded methane that the lower-of rule cannot compare.
    unchecked_nm3: dict[Service, ByDay] = field(default_factory=_by_line)
    imported_mwh: ByDay = field(default_factory=ByDay)  # more from the grid
    exported_mwh: ByDay = field(default_factory=ByDay)  # less exported

    def reverse_methane(self, days: slice) -> None:
        """On these days, it then adds the methane that it took away."""
        for amounts in (*self.sent_nm3.values(), *self.earning_nm3.values()):
            for day in amounts:
                if days.start <= day < days.stop:
                    amounts[day] = -amounts[day]


# None stands for the rated power that is charged where electricity was not metered.
Cause = Adjustment | ThermalMeter | Late | None


@dataclass(frozen=True)
class Correction:
    controller: int  # counted from 0
    cause: Cause
    days: slice  # of the period, that it is for
    cut: Cut
    tco2e: float = 0  # its effect on the emission reductions, given the corrections before it
