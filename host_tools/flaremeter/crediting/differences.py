"""What a change to some rows takes away from each of their days."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from flaremeter.core.arrays import Floats, Ints
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.gas import ML_PER_M3
from flaremeter.core.period import Period
from flaremeter.crediting.cuts import Cut
from flaremeter.crediting.day_sums import WH_PER_MWH
from flaremeter.crediting.method_rules import assess
from flaremeter.crediting.parameters import values_by_day
from flaremeter.crediting.services import by_service
from flaremeter.project import Project
from flaremeter.timeline.editing import Change
from flaremeter.timeline.total_meter import TotalMeter


def add_difference(
    change: Change,
    cut_of: Callable[[Any], Cut],
    site: Project,
    period: Period,
    controller: int,
    total_meter: TotalMeter,
) -> None:
    """Judges the rows before and after, and adds the difference to the cut of each one's cause."""
    method = site.crediting.method
    rated_kw = values_by_day(site, period)["blower_rated_kw"]
    cuts = [cut_of(cause) for cause in change.causes]
    for before, lines in by_service(change.before, controller, total_meter):
        after = before._replace(records=change.after.take(before.rows))
        day = (before.records.start_s - period.start_s) // DAY_S
        groups = _Groups(change.cause_of_row[before.rows], day)

        for service, line in lines.items():
            old, new = assess(method, before, line), assess(method, after, line)
            for cause, on_day, ml in groups.sums(old.sent_ml - new.sent_ml):
                cuts[cause].sent_nm3[service].add(on_day, ml / ML_PER_M3)
            for cause, on_day, ml in groups.sums(old.earning_ml - new.earning_ml):
                cuts[cause].earning_nm3[service].add(on_day, ml / ML_PER_M3)

        # Time whose reading is now void is charged at the rated power, as any gap is.
        voided_h = (after.records.unmetered_s - before.records.unmetered_s) / HOUR_S
        more_imported_wh = after.records.imported_wh - before.records.imported_wh
        more_imported_wh += voided_h * rated_kw[day] * 1000
        for cause, on_day, wh in groups.sums(more_imported_wh):
            cuts[cause].imported_mwh.add(on_day, wh / WH_PER_MWH)
        less_exported_wh = before.records.exported_wh - after.records.exported_wh
        for cause, on_day, wh in groups.sums(less_exported_wh):
            cuts[cause].exported_mwh.add(on_day, wh / WH_PER_MWH)


class _Groups:
    """Runs of rows that have one cause and one day."""

    def __init__(self, cause: Ints, day: Ints) -> None:
        changes = (cause[1:] != cause[:-1]) | (day[1:] != day[:-1])
        self._firsts = np.flatnonzero(np.concatenate(([True], changes)))
        self._cause, self._day = cause[self._firsts], day[self._firsts]

    def sums(self, amounts: Floats) -> Iterator[tuple[int, int, float]]:
        """The cause, the day and the sum of each run whose sum is not zero."""
        sums = np.add.reduceat(amounts, self._firsts)
        kept = sums != 0
        cause, day = self._cause[kept].tolist(), self._day[kept].tolist()
        return zip(cause, day, sums[kept].tolist(), strict=True)
