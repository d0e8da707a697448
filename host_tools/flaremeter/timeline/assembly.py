"""Batches of an archive's intervals, put together as one table of `Records`."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from flarefw.formats.records import LINE_MEANS, LINE_SUMS
from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Column, Ints, ratio
from flaremeter.core.bins import Bins, cut
from flaremeter.core.clock_units import DAY_S, MINUTE_S
from flaremeter.core.period import Period
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.records import LINE_COLUMNS, SITE_COLUMNS, LineRecords, Origin, Records

Columns = dict[str, Column]

# The columns that are shared out when a record is cut. The others are repeated.
_SUMS = {*LINE_SUMS, "supplied_ml"}
_SUMS |= {"seconds", "imported_wh", "exported_wh", "supplied_wh", "unmetered_s"}
_TYPES: dict[str, Any] = {
    "origin": np.int32,
    "record_id": np.int64,
    "start_s": np.int64,
    "end_s": np.int64,
    "flags": np.int16,
    "supplied": np.int16,
    "sampled": np.bool_,
}


class _Block(NamedTuple):
    """One batch under the table's names. A column that it lacks is all zeros."""

    origin: Origin
    site: Columns
    lines: dict[str, Columns]

    @property
    def size(self) -> int:
        return len(self.site["start_s"])


def assemble(batches: Iterable[tuple[Intervals, Plant]], period: Period) -> Records:
    """The part of these batches that lies in the period. Each comes with its plant."""
    blocks = [_cut_at_midnights(_block(batch, plant), period) for batch, plant in batches]
    blocks = [block for block in blocks if block.size]
    blocks.sort(key=lambda block: int(block.site["start_s"][0]))

    origins: list[Origin] = []
    for block in blocks:
        if block.origin not in origins:
            origins.append(block.origin)
        block.site["origin"] = np.full(block.size, origins.index(block.origin), np.int32)

    sizes = [block.size for block in blocks]
    start_s = _stacked("start_s", [block.site for block in blocks], sizes)
    origin = _stacked("origin", [block.site for block in blocks], sizes)
    order = _table_order(start_s - period.start_s, origin, len(origins))

    def column(name: str, sources: list[Columns]) -> Column:
        whole = _stacked(name, sources, sizes)
        return whole[order] if order is not None and whole.any() else whole

    lines = {}
    for line in dict.fromkeys(name for block in blocks for name in block.lines):
        sources = [block.lines.get(line, {}) for block in blocks]
        lines[line] = LineRecords(*(column(name, sources) for name in LINE_COLUMNS))
    sources = [block.site for block in blocks]
    return Records(period, tuple(origins), lines, *(column(name, sources) for name in SITE_COLUMNS))


def _stacked(name: str, sources: list[Columns], sizes: list[int]) -> Column:
    """One column of each block, end to end. The blocks then share it, to spare memory."""
    whole = np.zeros(sum(sizes), _TYPES.get(name, np.float64))
    first = 0
    for columns, size in zip(sources, sizes, strict=True):
        of_block = columns.get(name)
        # Zeros that are never written to take no memory.
        if of_block is not None and of_block.any():
            whole[first : first + size] = of_block
            columns[name] = whole[first : first + size]
        first += size
    return whole


def _table_order(elapsed_s: Ints, origin: Column, origin_count: int) -> Ints | None:
    """By day, then origin, then time. None if the rows are in that order already."""
    day = elapsed_s // DAY_S
    key = (day * origin_count + origin) * DAY_S + (elapsed_s - day * DAY_S)
    if (key[1:] >= key[:-1]).all():
        return None
    return np.argsort(key, kind="stable")


def _block(batch: Intervals, plant: Plant) -> _Block:
    has_time = batch.site["seconds"] > 0
    if not has_time.all():
        batch = batch.take(has_time)
    clock = batch.serial, batch.era
    origin = Origin(plant, batch.source, clock, batch.undated, frozenset(batch.lines))
    lines = {name: _line_columns(columns, batch) for name, columns in batch.lines.items()}
    return _Block(origin, _site_columns(batch), lines)


def _site_columns(batch: Intervals) -> Columns:
    given = batch.site
    same = ("record_id", "flags", "seconds", "imported_wh", "exported_wh", "supplied_wh")
    columns = {name: given[name] for name in same if name in given}
    columns["start_s"], columns["end_s"] = batch.start_s, batch.end_s
    columns["record_s"] = batch.end_s - batch.start_s
    columns["unmetered_s"] = given["electricity_unmeasured_s"]
    if batch.description is None:
        columns["supplied_wh"] = given["imported_wh"] + given["exported_wh"]
    elif "imported" not in batch.description.config and "supplied_wh" not in given:
        columns["unmetered_s"] = given["seconds"]  # no meter is wired, and no file stands in
    return columns


def _line_columns(given: Columns, batch: Intervals) -> Columns:
    same = [*LINE_SUMS, *LINE_MEANS, "unmeasured_methane_ppm", "flags"]
    same += ["supplied_ml", "supplied", "sampled"]
    columns = {name: given[name] for name in same if name in given}
    if batch.description is None:
        columns["supplied_ml"] = given["methane_ml"]
    if "row_minutes" in given:
        columns["file_row_s"] = given["row_minutes"] * MINUTE_S
    if "failed_ml" in given and given["failed_ml"].any():
        burnt_ml = given["methane_ml"] - given["unburnt_ml"]
        columns["failed_share"] = ratio(given["failed_ml"], burnt_ml)
    return columns


def _cut_at_midnights(block: _Block, period: Period) -> _Block:
    """Also leaves out what is not in the period."""
    start_s, end_s = block.site["start_s"], block.site["end_s"]
    next_midnight_s = start_s + (DAY_S - (start_s - period.start_s) % DAY_S)
    inside = (start_s >= period.start_s) & (end_s <= period.end_s)
    if (inside & (end_s <= next_midnight_s)).all():
        return block
    pieces = cut(start_s, end_s, Bins(period.start_s, DAY_S, len(period)))

    def in_pieces(columns: Columns) -> Columns:
        return {
            name: column[pieces.row] * pieces.share if name in _SUMS else column[pieces.row]
            for name, column in columns.items()
            if column.any()
        }

    site = in_pieces(block.site) | {"start_s": pieces.start_s, "end_s": pieces.end_s}
    lines = {name: in_pieces(columns) for name, columns in block.lines.items()}
    return _Block(block.origin, site, lines)
