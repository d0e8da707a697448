"""`Records`: one table of all that one controller, and the files beside it, measured in a period.

Each row is the finest record that exists of its time: a minute, an hour, a day or a file's row.
A record that crosses a local midnight is cut there, and its sums are spread evenly over its time.
Rows are in order of their day, then of their origin, then of time.

Volumes are in millilitres. "Normal" ones are at 0 degC and 101.325 kPa.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Column, Floats, Ints, equal_runs, ratio
from flaremeter.core.episodes import Episode, episodes_of_rows
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.site import Line
from flaremeter.timeline.clock_errors import Clock
from flaremeter.timeline.plant import Plant

SOURCES = ("minute", "hour", "day", "imported")
RECORD_S = {"minute": 60, "hour": 3600, "day": 86_400}  # the length of a controller's records
_PART_DAYS = 32  # work on so few rows at a time stays in the processor's cache


class Origin(NamedTuple):
    """What a run of rows has in common."""

    plant: Plant
    source: str  # one of SOURCES
    clock: Clock  # empty for imported rows
    undated: bool  # the clock was not trusted and never set, so the times are the earliest possible
    line_names: frozenset[str]  # that the rows have figures for: the plant's, and any unknown ones


@dataclass(frozen=True)
class LineRecords:
    """One line's columns. All are zero in the rows of a plant that lacks the line."""

    # Sums over each row's time.
    gas_ml: Floats  # as its meter read it
    normal_ml: Floats  # that gas, normalised
    methane_ml: Floats  # normal; all that the line was sent
    unburnt_ml: Floats  # the part of that methane which is not proved burnt
    supplied_ml: Floats  # the part of that methane which rests on a file
    operating_s: Floats  # with its flame or run signal on, and its chamber within its limits
    unmeasured_s: Floats  # in which a fault kept its methane from being worked out
    unmeasured_ml: Floats  # the part of `gas_ml` from that time
    unmeasured_normal_ml: Floats  # the part of `normal_ml` from that time

    # Means over the whole record. Zero stands for no value.
    temperature_ck: Floats  # of the gas, in hundredths of a kelvin, weighted by flow
    pressure_dapa: Floats  # absolute, in tens of pascals, weighted by flow
    chamber_ck: Floats
    unmeasured_methane_ppm: Floats  # what the analyser read while another input was faulty

    # Facts about the whole record.
    failed_share: Floats  # of the burnt methane, in minutes that the controller failed
    flags: Column  # faults, maintenance and over-range, as flarefw.formats.records has them
    supplied: Column  # the bit of `flags` for each input whose reading a file gave
    sampled: Bools  # its methane fraction is from a sample, and not from an analyser
    file_row_s: Floats  # the length of the file's row that gave its flow or flame; else 0

    @property
    def burnt_ml(self) -> Floats:
        return self.methane_ml - self.unburnt_ml

    @property
    def methane_fraction(self) -> Floats:
        """Zero where there is none."""
        return ratio(self.methane_ml, self.normal_ml - self.unmeasured_normal_ml)

    def with_gas_scaled(self, factor: Any) -> "LineRecords":
        """With its normal gas, and so its methane, multiplied. Nothing goes below zero."""
        factor = np.maximum(factor, 0)
        return replace(
            self,
            normal_ml=self.normal_ml * factor,
            unmeasured_normal_ml=self.unmeasured_normal_ml * factor,
            methane_ml=self.methane_ml * factor,
            unburnt_ml=self.unburnt_ml * factor,
        )

    def take(self, rows: Ints | slice) -> "LineRecords":
        return LineRecords(*(getattr(self, name)[rows] for name in LINE_COLUMNS))


@dataclass(frozen=True)
class Records:
    period: Period
    origins: tuple[Origin, ...]
    lines: dict[str, LineRecords]  # also those that the controller had and the site file lacks

    origin: Column  # an index into `origins`
    record_id: Ints  # the same for the pieces of one record
    start_s: Ints  # UTC
    end_s: Ints
    record_s: Floats  # the length of the whole record, before it was cut at midnights
    flags: Column  # the clock's and the minute rule's, as flarefw.formats.records has them

    # Sums over each row's time.
    seconds: Floats  # that were metered. They fall short of the row's length after an outage
    imported_wh: Floats  # electricity from the grid
    exported_wh: Floats
    supplied_wh: Floats  # the part of both that a file gave
    unmetered_s: Floats  # with no reading of the electricity from the grid

    def __len__(self) -> int:
        return len(self.start_s)

    def take(self, rows: Ints | slice) -> "Records":
        columns: dict[str, Any] = {name: getattr(self, name)[rows] for name in SITE_COLUMNS}
        lines = {name: line.take(rows) for name, line in self.lines.items()}
        return replace(self, lines=lines, **columns)

    def rows_of(self, days: Period) -> slice:
        first, stop = np.searchsorted(self.start_s, days.span).tolist()
        return slice(first, stop)

    def on_days(self, days: Period) -> "Records":
        return replace(self.take(self.rows_of(days)), period=days)

    @cached_property
    def parts(self) -> list["Part"]:
        """The whole table, as runs of rows that have one origin."""
        edges = np.searchsorted(self.start_s, self.period.midnights_s[::_PART_DAYS]).tolist()
        parts = []
        for first, stop in zip(edges, [*edges[1:], len(self)], strict=True):
            for run in equal_runs(self.origin[first:stop]):
                rows = slice(first + run.start, first + run.stop)
                parts.append(Part(self.take(rows), self.origins[self.origin[rows.start]], rows))
        return parts

    def each_line(self) -> Iterator[tuple["Part", Line, LineRecords]]:
        """For each part, each line of its plant: as the line then was, and its columns."""
        for part in self.parts:
            for line in part.plant.lines.values():
                yield part, line, part.records.lines[line.name]

    @property
    def plants(self) -> list[Plant]:
        return [origin.plant for origin in self.origins]

    def is_from(self, source: str) -> Bools:
        matches: Bools = np.array([origin.source == source for origin in self.origins], bool)
        return matches[self.origin]

    def spans(self, rows: Bools | slice = slice(None)) -> Spans:
        return Spans.of_rows(self.start_s[rows], self.end_s[rows])

    def episodes(self, rows: Bools | slice, amounts: Column | None = None) -> list[Episode]:
        """These rows' times. The amounts are their metered seconds, unless others are given."""
        amounts = self.seconds if amounts is None else amounts
        return episodes_of_rows(self.start_s[rows], self.end_s[rows], amounts[rows])


class Part(NamedTuple):
    """A run of a table's rows that have one origin."""

    records: Records
    origin: Origin
    rows: slice  # where they stand in the table

    @property
    def plant(self) -> Plant:
        return self.origin.plant

    @property
    def is_imported(self) -> bool:
        return self.origin.source == "imported"

    @property
    def burnt_ml(self) -> Floats:
        """The methane that all its flares, engines and boilers burnt."""
        return self.added_up(self.plant.burners, "burnt_ml")

    def record_length_s(self, line: Line) -> Floats:
        """Of each record, or of a file's longer row that gave the line's flow or flame."""
        return np.maximum(self.records.record_s, self.records.lines[line.name].file_row_s)

    def is_metered(self, line: Line) -> Bools:
        """Whether a controller, and no file, gave the line's flow and flame in each row."""
        no_file: Bools = self.records.lines[line.name].file_row_s == 0
        return no_file & (not self.is_imported)

    def added_up(self, lines: list[Line], column: str) -> Floats:
        """One of `LineRecords`' columns, summed over these lines."""
        total = np.zeros(len(self.records))
        for line in lines:
            total += getattr(self.records.lines[line.name], column)
        return total


LINE_COLUMNS = tuple(column.name for column in fields(LineRecords))
SITE_COLUMNS = tuple(column.name for column in fields(Records))[3:]  # from `origin` on
