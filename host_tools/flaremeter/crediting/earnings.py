"""What each record earns, kept small enough to hold for many years. Doubt is sized on it."""

from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Column, Ints
from flaremeter.core.spans import Span
from flaremeter.crediting.method_rules import Assessed
from flaremeter.crediting.services import Service
from flaremeter.timeline.records import Origin, Part, Records


class Earnings(NamedTuple):
    """Some rows of one controller and one origin, in order of time."""

    controller: int
    origin: Origin
    extent: Span
    offset_s: Column  # of each row's start, from the start of `extent`
    length_s: Column
    earning_ml: dict[Service, Column]  # methane, after the method's rules and every correction
    compared_ml: dict[Service, Column]  # methane as recorded, on the lines under the lower-of rule
    gas_ml: Column  # as read, to all flares, engines and boilers
    imported_wh: Column  # as recorded
    exported_wh: Column  # after every correction
    from_files: Bools  # the row is a file's, or a file gave one of its readings

    def rows_near(self, span: Span) -> slice:
        """The rows that may reach into a time."""
        start_s, end_s = max(span[0], self.extent[0]), min(span[1], self.extent[1])
        offsets_s = np.array([start_s - self.extent[0], end_s - self.extent[0]], np.int32)
        first, stop = self.offset_s.searchsorted(offsets_s).tolist()
        return slice(max(first - 1, 0), stop)

    def times_s(self, rows: slice) -> tuple[Ints, Ints]:
        start_s = self.offset_s[rows].astype(np.int64) + self.extent[0]
        return start_s, start_s + self.length_s[rows]


def earnings_of(
    controller: int, recorded: Part, corrected: Records, assessed: dict[Service, Assessed]
) -> Earnings:
    """`corrected` has the same rows as `recorded`, and `assessed` is of `corrected`."""
    records = recorded.records
    extent = int(records.start_s[0]), int(records.end_s.max())
    from_files = (corrected.supplied_wh > 0) | recorded.is_imported
    for columns in corrected.lines.values():
        from_files |= columns.supplied > 0
    return Earnings(
        controller=controller,
        origin=recorded.origin,
        extent=extent,
        offset_s=(records.start_s - extent[0]).astype(np.int32),
        length_s=_small(records.end_s - records.start_s, np.int32),
        earning_ml={
            service: _small(kept.earning_ml)
            for service, kept in assessed.items()
            if service.kind != "total"
        },
        compared_ml={
            service: _small(records.lines[service.name].methane_ml)
            for service in assessed
            if service.compared
        },
        gas_ml=_small(recorded.added_up(recorded.plant.burners, "gas_ml")),
        imported_wh=_small(records.imported_wh),
        exported_wh=_small(corrected.exported_wh),
        from_files=_small(from_files, np.bool_),
    )


def _small(column: Column, kind: type = np.float32) -> Column:
    """Seven digits are enough for a doubt. A column of one value takes the room of one."""
    if (column == column[0]).all():
        return np.broadcast_to(column[:1].astype(kind), len(column))
    return column.astype(kind)
