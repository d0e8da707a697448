"""The controller's records, with what files supply for the inputs that were faulty or absent."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flarefw.formats import records
from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Column, Floats, ratio
from flaremeter.site import Site
from flaremeter.site.lines import KINDS
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.files.file_supply import Supply
from flaremeter.timeline.files.import_order import ELECTRICITY
from flaremeter.timeline.files.line_inputs import LineInputs, record_columns
from flaremeter.timeline.files.mended_line import LineMender
from flaremeter.timeline.files.record_pieces import RecordPieces
from flaremeter.timeline.files.recorded_lines import (
    Columns,
    RecordedLines,
    electricity_gap_s,
    has_role,
    outage_s,
)
from flaremeter.timeline.files.time_pieces import TimePieces


class _Given(NamedTuple):
    """What files give for one line or one electricity meter, where the records need it."""

    pieces: TimePieces
    columns: list[Column]  # the fields of LineInputs, or the Wh; with a value for each piece


class Mender:
    """Add each window's supply, in order of time. It can then mend any batch of records."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._lines: dict[str, list[_Given]] = {}  # by name
        self._electricity: dict[str, list[_Given]] = {}  # by role

    def add(self, supply: Supply) -> None:
        for name, inputs in supply.lines.items():
            if given := _where_needed(supply, name, "", inputs):
                self._lines.setdefault(name, []).append(given)
        for role, energy_wh in supply.electricity_wh.items():
            if given := _where_needed(supply, ELECTRICITY, role, [energy_wh]):
                self._electricity.setdefault(role, []).append(given)

    def mend(self, batch: Intervals) -> Intervals:
        """The same object if no file adds anything to it."""
        return self._mend_lines(self._mend_electricity(batch))

    def _mend_electricity(self, batch: Intervals) -> Intervals:
        for role, parts in self._electricity.items():
            pieces, (energy_wh,) = _joined_windows(parts)
            pairs = RecordPieces(batch, pieces)
            given_wh = energy_wh[pairs.piece]
            if not np.isnan(given_wh).all():
                batch = replace(
                    batch, site=batch.site | _electricity_columns(role, pairs, given_wh)
                )
        return batch

    def _mend_lines(self, batch: Intervals) -> Intervals:
        given = {}
        for name, parts in self._lines.items():
            pieces, fields = _joined_windows(parts)
            if pairs := RecordPieces(batch, pieces):
                given[name] = pairs, LineInputs(*fields).take(pairs.piece)
        if not given:
            return batch

        recorded = RecordedLines(batch, self._site)
        mended, added, added_kinds = {}, {}, {}
        for name, (pairs, inputs) in given.items():
            if name in recorded.wiring:
                mender = LineMender(recorded.wiring[name], recorded.columns[name], pairs, inputs)
                mended[name] = mender.columns()
            elif recorded.lacks(name) and inputs.has_flow.any():
                added[name] = _line_from_files(pairs, inputs)
                added_kinds[name] = KINDS[inputs.kind[inputs.has_flow][0]]

        changed: dict[str, Columns] = {}
        for name, columns in _with_burning_settled(batch, recorded, mended).items():
            if columns["supplied"].any():
                changed[recorded.name_in_batch[name]] = columns
        changed |= added
        if not changed:
            return batch

        # The controller judged each minute's flame and flow without what the files have added.
        gained = np.any([columns["supplied"] > 0 for columns in changed.values()], axis=0)
        flags = np.where(gained, batch.site["flags"] & ~records.JUDGED, batch.site["flags"])
        site = batch.site | {"flags": flags}
        return replace(
            batch, site=site, lines=batch.lines | changed, kinds=batch.kinds | added_kinds
        )


def _where_needed(supply: Supply, line: str, role: str, columns: Iterable[Column]) -> _Given | None:
    """Most records need nothing, so keeping only the pieces of those that do spares memory."""
    window = supply.window
    needed = window.covered & supply.metered.needs_file(line, role)
    if not needed.any():
        return None
    pieces = TimePieces(window.start_s[needed], window.end_s[needed])
    return _Given(pieces, [column[needed] for column in columns])


def _joined_windows(parts: list[_Given]) -> _Given:
    """Joins the windows' parts. The list is left holding the result, so this is done only once."""
    if len(parts) > 1:
        start_s = np.concatenate([part.pieces.start_s for part in parts])
        end_s = np.concatenate([part.pieces.end_s for part in parts])
        by_column = zip(*(part.columns for part in parts), strict=True)
        parts[:] = [_Given(TimePieces(start_s, end_s), list(map(np.concatenate, by_column)))]
    return parts[0]


def _electricity_columns(role: str, pairs: RecordPieces, given_wh: Floats) -> Columns:
    """Each record gains the files' Wh for its time with no reading, and for any outage in it."""
    batch = pairs.batch
    gap_s = electricity_gap_s(batch, role)
    whole_record_wh = pairs.total(given_wh * pairs.shared_s / pairs.piece_s).clip(0)
    added_wh = whole_record_wh * ratio(gap_s + outage_s(batch), pairs.span_s)
    columns = {
        f"{role}_wh": batch.site[f"{role}_wh"] + added_wh,
        "supplied_wh": batch.site.get("supplied_wh", 0) + added_wh,
    }
    # In a batch that has "supplied_wh", this column is right even if no import meter is wired.
    if role == "imported":
        columns["electricity_unmeasured_s"] = gap_s * (1 - pairs.share_of_gap(given_wh, gap_s))
    elif "supplied_wh" not in batch.site:
        columns["electricity_unmeasured_s"] = electricity_gap_s(batch, "imported")
    return columns


def _line_from_files(pairs: RecordPieces, inputs: LineInputs) -> Columns:
    """All the columns of a line that the controller does not meter, cut to fit its records."""
    seconds = pairs.batch.site["seconds"]
    by_piece = record_columns(inputs, pairs.piece_s)
    # A record has no room for the gas of an outage inside it.
    on_share = ratio(seconds, pairs.span_s)[pairs.record]
    piece_share = pairs.shared_s / pairs.piece_s * on_share

    columns: Columns = {}
    for name in records.LINE_SUMS:
        columns[name] = pairs.total(by_piece[name] * piece_share)
    without_rows_s = seconds - pairs.total(pairs.piece_s * piece_share)
    columns["unmeasured_s"] += without_rows_s.round(6)  # rounding error must not read as a gap
    for name in records.LINE_MEANS:
        values = np.where(by_piece[name] > 0, by_piece[name], np.nan)
        columns[name] = np.nan_to_num(pairs.mean(values))
    for name in records.LINE_EXTRAS:
        columns[name] = np.zeros(len(seconds))
    columns["flags"] = np.zeros(len(seconds), np.int64)
    np.bitwise_or.at(columns["flags"], pairs.record, inputs.flags)
    columns["supplied"] = np.where(pairs.highest(inputs.has_flow) > 0, FAULT["flow"], 0)
    columns["supplied_ml"] = columns["methane_ml"]
    columns["sampled"] = pairs.highest(by_piece["sampled"]) > 0
    columns["row_minutes"] = pairs.highest(by_piece["row_minutes"])
    return columns


def _with_burning_settled(
    batch: Intervals, recorded: RecordedLines, mended: dict[str, Columns]
) -> dict[str, Columns]:
    """The mended lines, and those that share a meter with them, with their unburnt methane."""
    before = recorded.columns
    after = before | mended
    settled = {}
    for name in before:
        on_meter = [name, *recorded.others_on_meter(name)]
        if any(line in mended for line in on_meter):
            meter_before = [before[line] for line in on_meter]
            meter_after = [after[line] for line in on_meter]
            settled[name] = _settle_burning(batch, meter_before, meter_after)
    return settled


def _settle_burning(
    batch: Intervals, meter_before: list[Columns], meter_after: list[Columns]
) -> Columns:
    """For the first of a meter's lines, given all of them before and after they were mended.

    A meter's gas is burnt while every line that takes some of it operates. A record does not say
    when each line was out, so the worst is taken: that they were out in turn, and just when the
    added methane flowed. If a file adds methane for 30 s of a minute in which the flare was out
    for 15 s, half of that methane is unburnt.
    """
    before, after = meter_before[0], meter_after[0]
    seconds = batch.site["seconds"]
    was_out_s, out_s = np.zeros((2, len(batch)))
    valve_unknown = np.zeros(len(batch), bool)
    for line_before, line_after in zip(meter_before, meter_after, strict=True):
        had_gas = line_after["gas_ml"] > 0  # this is all that a record keeps of a valve
        was_out_s += np.where(had_gas, seconds - line_before["operating_s"], 0)
        out_s += np.where(had_gas, seconds - line_after["operating_s"], 0)
        valve_unknown |= has_role(line_before["flags"], "valve")

    added_ml = after["methane_ml"] - before["methane_ml"]
    added_s = before["unmeasured_s"] - after["unmeasured_s"]
    unburnt_share = np.minimum(ratio(out_s, added_s, otherwise=1), 1)
    added_unburnt_ml = np.where(valve_unknown, added_ml, added_ml * unburnt_share)

    # Methane that counted as unburnt is proved burnt in step with the time that is proved lit.
    still_out_share = ratio(np.minimum(out_s, seconds), np.minimum(was_out_s, seconds), otherwise=1)
    proved_ml = np.where(valve_unknown, 0, before["unburnt_ml"] * (1 - still_out_share))

    # A line that was not mended itself gains when a file proves the flame of another on its meter.
    supplied = after.get("supplied", np.zeros(len(batch), np.int64))
    proved_by_another = (proved_ml > 0) & ~has_role(supplied, "chamber", "running")
    return after | {
        "unburnt_ml": before["unburnt_ml"] - proved_ml + added_unburnt_ml,
        "supplied": np.where(proved_by_another, supplied | FAULT["running"], supplied),
        "supplied_ml": added_ml + proved_ml,
        "sampled": after.get("sampled", np.zeros(len(batch), bool)),
        "row_minutes": after.get("row_minutes", np.zeros(len(batch))),
    }
