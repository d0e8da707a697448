"""When a site had a total meter to compare its other lines with, and when that gave no reading."""

from collections.abc import Sequence

import numpy as np

from flaremeter.core.arrays import Bools
from flaremeter.core.spans import Spans
from flaremeter.timeline.records import Part, Records


class TotalMeter:
    """The lower-of rule has nothing to compare while the site had no total meter."""

    def __init__(self, tables: Sequence[Records]) -> None:
        """`tables` has the records of each of the site's controllers."""
        self._in_service: list[Spans] = []  # on each controller
        for table in tables:
            in_service = Spans()
            for part in table.parts:
                in_service |= part.records.spans(_has_total(part))
            self._in_service.append(in_service)

    def compared(self, part: Part, controller: int) -> Bools:
        """The rows for which a total meter was there, on this controller or on another."""
        if part.plant.total:
            return _has_total(part)
        elsewhere = Spans()
        for number, in_service in enumerate(self._in_service):
            if number != controller:
                elsewhere |= in_service
        start_s, end_s = part.records.start_s, part.records.end_s
        half_row_s = (end_s - start_s) / 2
        return elsewhere.overlap_s(start_s, end_s) >= half_row_s


def _has_total(part: Part) -> Bools:
    """A controller's own total line is there even when faulty. A file's is there when it reads."""
    total = part.plant.total
    if total is None:
        return np.zeros(len(part.records), bool)
    if total.name not in part.plant.from_files:
        return np.ones(len(part.records), bool)
    return part.records.lines[total.name].unmeasured_s < part.records.seconds


def total_meter_outages(records: Records) -> Spans:
    """The time that the total line lacks, beyond what every other line lacks too.

    A record does not say when in it that was, so it is put at the record's start.
    """
    outages = Spans()
    for part, line, columns in records.each_line():
        if line.is_total and columns.unmeasured_s.any():
            out_s = columns.unmeasured_s
            if others := [part.records.lines[other.name] for other in part.plant.burners]:
                out_s = out_s - np.min([other.unmeasured_s for other in others], axis=0)
            whole_s = out_s.round().astype(np.int64)
            start_s = part.records.start_s[whole_s > 0]
            outages.add(start_s, start_s + whole_s[whole_s > 0])
    return outages
