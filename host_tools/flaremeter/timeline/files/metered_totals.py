"""What the controller measured inside each piece of the files' time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Bools, Column, Floats, sums_by
from flaremeter.core.clock_units import MINUTE_S
from flaremeter.core.gas import ML_PER_M3
from flaremeter.core.spans import Spans
from flaremeter.site import Line, Site
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.files.import_order import ELECTRICITY, ELECTRICITY_ROLES
from flaremeter.timeline.files.recorded_lines import (
    Columns,
    RecordedLines,
    electricity_gap_s,
    flame_gap_s,
    flow_gap_s,
    has_role,
    outage_s,
)
from flaremeter.timeline.files.row_remainder import Known
from flaremeter.timeline.files.time_pieces import Window

Batches = Callable[[], Iterable[Intervals]]  # gives the records afresh at each call
FigureName = Literal[
    "amount",  # Nm3 of gas, Wh, or seconds of operation
    "gap_s",  # the time with no reading
    "idle_s",  # the time with a reading of none
    "read_m3",  # the gas again, as it was read by a meter that does not normalise
    "read_nm3",  # or by one that does
    "absent_s",  # the time for which the controller did not have the line
    "faulty_s",  # the time of the records in which any of the line's inputs was faulty
]


class Figure(NamedTuple):
    """Something that is summed over the records in each piece."""

    line: str  # or ELECTRICITY
    role: str  # flow, hours, imported or exported; empty if it is about the whole line
    name: FigureName


RecordFigures = Iterator[tuple[Figure, Column]]  # each with a value for each record


class MeteredTotals:
    """The sums for one window. Until records are added, the controller has measured nothing."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self._sums: dict[Figure, Floats] = {}

    def add(self, figure: Figure, piece_values: Floats) -> None:
        self._sums[figure] = self._sum(*figure) + piece_values

    def _sum(self, line: str, role: str, name: FigureName) -> Floats:
        return self._sums.get(Figure(line, role, name), np.zeros(len(self.window)))

    def known(self, line: str, role: str) -> Known:
        """A copy, which the caller may fill in. Gas is in Nm3."""
        window = self.window
        no_record_s = np.where(window.covered, 0, window.seconds)
        return Known(
            amount=self._sum(line, role, "amount").copy(),
            gap_s=self._sum(line, role, "gap_s") + no_record_s,
            idle_s=self._sum(line, role, "idle_s").copy(),
        )

    def known_m3(self, line: str, nm3_per_m3: Floats) -> Known:
        """The gas in m3, to be set against a file whose flow is not normalised."""
        read_m3 = self._sum(line, "flow", "read_m3")
        read_nm3 = self._sum(line, "flow", "read_nm3")
        return self.known(line, "flow")._replace(amount=read_m3 + read_nm3 / nm3_per_m3)

    def lacks(self, line: str) -> Bools:
        """The pieces in which no controller has this line."""
        return ~self.window.covered | (self._sum(line, "", "absent_s") > 0)

    def needs_file(self, line: str, role: str = "") -> Bools:
        """The pieces in which a file may add something. Only electricity needs the `role`."""
        if line == ELECTRICITY:
            return self.known(line, role).gap_s > 0
        return self.lacks(line) | (self._sum(line, "", "faulty_s") > 0)


def read_metered(
    windows: list[Window], site: Site, metered: Batches, every_record: Batches
) -> list[MeteredTotals]:
    """The totals for each window, from one pass over the records."""
    if not windows:
        return []
    all_totals = [MeteredTotals(window) for window in windows]
    lines = {
        line for window in windows for source in window.sources for line in source.column_names
    }
    recorded_time = Spans()
    for batch in metered():
        if batch.undated or not len(batch):
            continue
        touched = [totals for totals in all_totals if _touches(batch, totals.window)]
        if touched:
            recorded_time.add(batch.start_s, batch.end_s)
            figures = [pair for pair in _record_figures(batch, site, lines) if pair[1].any()]
            for totals in touched:
                _add_records(totals, batch, figures)

    # A step of the clock can leave covered time with no record, as its gas is on record under
    # another time. How much that was is not known, so the most that it can be counts as metered.
    highest_rates = None
    for totals in all_totals:
        window = totals.window
        unrecorded_s = window.seconds - recorded_time.overlap_s(window.start_s, window.end_s)
        skipped_s = np.where(window.covered, unrecorded_s, 0)
        if skipped_s.any():
            if highest_rates is None:
                highest_rates = _highest_rates(every_record(), site, lines)
            for figure, rate in highest_rates.items():
                totals.add(figure, rate * skipped_s)
    return all_totals


def _touches(batch: Intervals, window: Window) -> bool:
    return bool(batch.start_s.min() < window.end_s[-1] and batch.end_s.max() > window.start_s[0])


def _add_records(
    totals: MeteredTotals, batch: Intervals, figures: list[tuple[Figure, Column]]
) -> None:
    """A record that lies in several pieces is split between them by time."""
    record, piece, shared_s = totals.window.overlaps(batch.start_s, batch.end_s)
    share = shared_s / (batch.end_s[record] - batch.start_s[record])
    for figure, values in figures:
        totals.add(figure, sums_by(piece, values[record] * share, len(totals.window)))


def _highest_rates(
    batches: Iterable[Intervals], site: Site, lines: set[str]
) -> dict[Figure, float]:
    """The most in a second, in any record, of each amount that earns."""
    highest: dict[Figure, float] = defaultdict(float)
    for batch in batches:
        seconds = np.maximum(batch.site["seconds"], MINUTE_S)
        for figure, values in _record_figures(batch, site, lines):
            is_amount = figure.name in ("amount", "read_m3", "read_nm3")
            # Taking imported electricity off a file's total would raise the claim.
            if is_amount and figure.role != "imported":
                highest[figure] = (values / seconds).max(initial=highest[figure])
    return highest


def _record_figures(batch: Intervals, site: Site, lines: set[str]) -> RecordFigures:
    """For the `lines` that files have. A figure may come more than once, to be added up."""
    if ELECTRICITY in lines:
        for role in ELECTRICITY_ROLES:
            energy_wh, gap_s = batch.site[f"{role}_wh"], electricity_gap_s(batch, role)
            yield Figure(ELECTRICITY, role, "amount"), energy_wh
            yield from _times(batch, ELECTRICITY, role, energy_wh, gap_s)

    recorded = RecordedLines(batch, site)
    span_s = batch.end_s - batch.start_s
    for name in lines - {ELECTRICITY}:
        if recorded.lacks(name):
            yield Figure(name, "flow", "gap_s"), span_s
            yield Figure(name, "hours", "gap_s"), span_s
            yield Figure(name, "", "absent_s"), span_s
            continue
        # The meter's gas that went to lines that no file has is a part of a file's total too.
        for other in recorded.others_on_meter(name):
            if other not in lines:
                yield from _gas_amounts(name, recorded.wiring[other], recorded.columns[other])
        if name in recorded.wiring:
            yield from _line_figures(batch, name, recorded.wiring[name], recorded.columns[name])


def _line_figures(batch: Intervals, name: str, line: Line, columns: Columns) -> RecordFigures:
    yield from _gas_amounts(name, line, columns)
    yield from _times(batch, name, "flow", _gas_nm3(line, columns), flow_gap_s(columns))

    yield Figure(name, "hours", "amount"), columns["operating_s"]
    yield from _times(batch, name, "hours", columns["operating_s"], flame_gap_s(batch, columns))

    any_fault = has_role(columns["flags"], *FAULT)
    yield Figure(name, "", "faulty_s"), np.where(any_fault, batch.end_s - batch.start_s, 0)


def _times(batch: Intervals, line: str, role: str, amount: Column, gap_s: Column) -> RecordFigures:
    yield Figure(line, role, "gap_s"), gap_s + outage_s(batch)
    yield Figure(line, role, "idle_s"), np.where(amount == 0, batch.site["seconds"] - gap_s, 0)


def _gas_amounts(name: str, line: Line, columns: Columns) -> RecordFigures:
    gas_nm3 = _gas_nm3(line, columns)
    yield Figure(name, "flow", "amount"), gas_nm3
    if line.inputs["flow"].quantity == "normal_gas":
        yield Figure(name, "flow", "read_nm3"), gas_nm3
    else:
        yield Figure(name, "flow", "read_m3"), columns["gas_ml"] / ML_PER_M3


def _gas_nm3(line: Line, columns: Columns) -> Floats:
    """Gas that a fault kept from being normalised is taken as it was read.

    As a rule that is too much, which leaves less of a file's total to be credited.
    """
    as_read_ml = np.maximum(columns["unmeasured_ml"] - columns["unmeasured_normal_ml"], 0)
    not_normalised = has_role(columns["flags"], *line.normalised_by)
    gas_nm3: Floats = (columns["normal_ml"] + np.where(not_normalised, as_read_ml, 0)) / ML_PER_M3
    return gas_nm3
