"""A controller's records, with what files supply for the inputs that it lacked or had faulty."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import records
from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.gas import ML_PER_M3, ZERO_C_K, normal_factor
from flaremeter.site import Line, Site
from flaremeter.site.lines import KINDS
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.files import line_inputs as methane
from flaremeter.timeline.files.file_supply import Supply
from flaremeter.timeline.files.import_order import ELECTRICITY
from flaremeter.timeline.files.line_inputs import MEANS, Columns, Inputs
from flaremeter.timeline.files.metered_totals import (
    RecordedLines,
    flowless_s,
    normalised_by,
    unmetered_s,
    unproved_s,
)
from flaremeter.timeline.files.time_pieces import Pieces, ratio, sums

_METHANE_G_PER_MOL, _CO2_G_PER_MOL = 16.04, 44.01


class Mender:
    """Keeps only the pieces in which some record is in need."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._kept: dict[tuple[str, str], list[list[NDArray[Any]]]] = defaultdict(list)

    def add(self, supply: Supply) -> None:
        """In order of time."""
        window = supply.window
        given: dict[tuple[str, str], Any] = {
            (name, ""): each for name, each in supply.lines.items()
        }
        given |= {(ELECTRICITY, role): [wh] for role, wh in supply.electricity_wh.items()}
        for key, columns in given.items():
            if (kept := window.covered & supply.needed(*key)).any():
                self._kept[key].append(
                    [each[kept] for each in (window.start_s, window.end_s, *columns)]
                )

    def mend(self, batch: Intervals) -> Intervals:
        lines, site, kinds = RecordedLines(batch, self._site), dict(batch.site), {}
        changed: dict[str, Columns] = {}
        for (name, role), parts in self._kept.items():
            if len(parts) > 1:
                parts[:] = [[np.concatenate(each) for each in zip(*parts, strict=True)]]
            start_s, end_s, *columns = parts[0]
            join = _Join(Pieces(start_s, end_s), batch)
            if not len(join.piece):
                continue
            if name == ELECTRICITY:
                site |= _electricity(replace(batch, site=site), role, join, columns[0][join.piece])
                continue
            inputs = Inputs(*columns).take(join.piece)
            if name in lines.wiring:
                changed[name] = _Line(lines.wiring[name], lines.columns[name], join, inputs).mended
            elif lines.lacks(name) and (known := inputs.kind[inputs.kind >= 0]).size:
                changed[name], kinds[name] = _whole_line(join, inputs), KINDS[known[0]]
        mended = _burnt(batch, lines, changed) | {name: changed[name] for name in kinds}
        mended = {name: each for name, each in mended.items() if each["supplied"].any()}
        if not mended and "supplied_wh" not in site:
            return batch
        for each in mended.values():  # the controller judged its minutes without this gas
            site["flags"] = site["flags"] & ~((each["supplied"] > 0) * records.JUDGED)
        mended = {lines.keys.get(name, name): each for name, each in mended.items()}
        kinds = batch.kinds | {name: kind for name, kind in kinds.items() if name in mended}
        return replace(batch, site=site, lines=batch.lines | mended, kinds=kinds)


class _Join:
    """Records beside pieces. Its methods take a value for each stretch that the two share."""

    def __init__(self, pieces: Pieces, batch: Intervals) -> None:
        self.batch = batch
        self.record, self.piece, self.seconds = pieces.shared(batch.start_s, batch.end_s)
        self.piece_s = (pieces.end_s[self.piece] - pieces.start_s[self.piece]).astype(np.float64)
        self.span_s = batch.end_s - batch.start_s

    def total(self, values: NDArray[Any]) -> Floats:
        return sums(self.record, np.nan_to_num(values), len(self.batch))

    def highest(self, values: NDArray[Any]) -> Floats:
        found = np.zeros(len(self.batch))
        np.maximum.at(found, self.record, values.astype(np.float64))
        return found

    def mean(self, values: Floats) -> Floats:
        given_s = self.total(self.seconds * ~np.isnan(values))
        return ratio(self.total(values * self.seconds), given_s, np.nan)

    def share(self, values: Floats, gap_s: Floats) -> Floats:
        """The least share of each record's gap that has a value: the gap may be anywhere in it."""
        without_s = self.span_s - self.total(self.seconds * ~np.isnan(values))
        return ratio(gap_s - without_s, gap_s).clip(0)


def _electricity(batch: Intervals, role: str, join: _Join, given_wh: Floats) -> Columns:
    if np.isnan(given_wh).all():
        return {}
    seconds, gap_s = batch.site["seconds"], unmetered_s(batch, role)
    open_s = gap_s + np.maximum(join.span_s - seconds, 0)
    added_wh = join.total(given_wh * join.seconds / join.piece_s).clip(0) * ratio(
        open_s, join.span_s
    )
    columns = {
        f"{role}_wh": batch.site[f"{role}_wh"] + added_wh,
        "supplied_wh": batch.site.get("supplied_wh", 0) + added_wh,
    }
    if role == "imported":
        columns["electricity_unmeasured_s"] = gap_s * (1 - join.share(given_wh, gap_s))
    elif "supplied_wh" not in batch.site:
        columns["electricity_unmeasured_s"] = unmetered_s(batch, "imported")
    return columns


def _whole_line(join: _Join, inputs: Inputs) -> Columns:
    """For a line that the controller does not meter."""
    booked, seconds = methane.book(inputs, join.piece_s), join.batch.site["seconds"]
    part = join.seconds / join.piece_s * ratio(seconds, join.span_s)[join.record]
    columns = {name: join.total(booked[name] * part) for name in records.LINE_SUMS}
    columns["unmeasured_s"] += (seconds - join.total(join.piece_s * part)).round(6)
    for name in records.LINE_MEANS:
        columns[name] = np.nan_to_num(join.mean(np.where(booked[name] > 0, booked[name], np.nan)))
    flags = np.zeros(len(seconds), np.int64)
    np.bitwise_or.at(flags, join.record, inputs.flags)
    return (
        columns
        | {name: np.zeros(len(seconds)) for name in records.LINE_EXTRAS}
        | {
            "flags": flags,
            "supplied": (join.highest(inputs.kind >= 0) > 0) * FAULT["flow"],
            "supplied_ml": columns["methane_ml"],
            "sampled": join.highest(booked["sampled"]) > 0,
            "row_minutes": join.highest(booked["row_minutes"]),
        }
    )


class _Reading(NamedTuple):
    """An input in each record's unmeasured time."""

    value: Floats
    share: Floats  # of that time, for which there is one
    from_file: Bools


class _Gas(NamedTuple):
    read_ml: Floats  # as the controller's meter would have read it
    normal_ml: Floats  # NaN if it cannot be normalised
    raw: Bools  # it needs a temperature and a pressure for that
    share: Floats  # of the time


class _Line:
    """One line's records with its gas, methane and hours mended, but not yet what was burnt."""

    def __init__(self, line: Line, columns: Columns, join: _Join, inputs: Inputs) -> None:
        self._line, self._own, self._join, self._inputs = line, columns, join, inputs
        self._supplied: Ints = np.zeros(len(join.batch), np.int64)
        self.mended = columns | self._gas() | self._flame()
        for role, (name, scale) in MEANS.items():
            given = join.mean(getattr(inputs, role)) * scale
            blank = self._faulty(role) & (columns[name] <= 0) & ~np.isnan(given)
            self.mended[name] = np.where(blank, given, columns[name])
            self._mark(role, blank)
        row_s = join.highest(inputs.flow_row_s) * (self._supplied & FAULT["flow"] > 0)
        flame_s = join.highest(inputs.flame_row_s) * (self._supplied & methane.FLAME_FAULTS > 0)
        self.mended |= {"supplied": self._supplied, "row_minutes": np.maximum(row_s, flame_s) / 60}

    def _faulty(self, role: str) -> Bools:
        faulty: Bools = self._own["flags"] & FAULT[role] > 0
        return faulty

    def _mark(self, role: str, rows: Bools) -> None:
        self._supplied |= rows * FAULT[role]

    def _reading(self, role: str, recorded: Floats) -> _Reading:
        given, wanted = getattr(self._inputs, role), self._faulty(role) | (recorded <= 0)
        share = np.where(wanted, self._join.share(given, self._own["unmeasured_s"]), 1)
        value = np.where(wanted, self._join.mean(given), recorded)
        return _Reading(np.where(share > 0, value, np.nan), share, wanted & (share > 0))

    def _gas(self) -> Columns:
        own, inputs = self._own, self._inputs
        kelvin = self._reading("temperature", own["temperature_ck"] / 100)
        pascals = self._reading("pressure", own["pressure_dapa"] * 10)
        fraction = self._reading("methane", own["unmeasured_methane_ppm"] / 1e6)

        # Gas that the controller counted, and made no methane of.
        raw = own["flags"] & sum(FAULT[role] for role in normalised_by(self._line)) > 0
        raw &= own["unmeasured_ml"] > 0
        factor = self._meter_factor(kelvin.value, pascals.value, fraction.value)
        held_ml = np.where(raw, own["unmeasured_ml"] * factor, own["unmeasured_normal_ml"])
        new = self._uncounted(normal_factor(kelvin.value, pascals.value))
        self._mark("flow", new.share > 0)

        share = fraction.share * ~np.isnan(held_ml + new.normal_ml)
        for role, reading in (("temperature", kelvin), ("pressure", pascals)):
            share = np.where(raw | new.raw, np.minimum(share, reading.share), share)
            self._mark(role, (raw | new.raw) & reading.from_file)
        gap_ml = np.where(np.isnan(held_ml), own["unmeasured_normal_ml"], held_ml)
        gap_ml += np.nan_to_num(new.normal_ml)
        added_ml = gap_ml * np.nan_to_num(fraction.value) * share
        read_ml = own["unmeasured_ml"] + new.read_ml
        # With no gas there is no methane, whatever else is faulty.
        settled = np.where(self._faulty("flow"), new.share * np.where(read_ml, share, 1), share)
        self._mark("methane", fraction.from_file & (settled > 0))
        mended = {
            "gas_ml": own["gas_ml"] + new.read_ml,
            "normal_ml": own["normal_ml"] - own["unmeasured_normal_ml"] + gap_ml,
            "methane_ml": own["methane_ml"] + added_ml,
            "unmeasured_ml": read_ml * (1 - share),
            "unmeasured_normal_ml": gap_ml * (1 - share),
            "unmeasured_s": own["unmeasured_s"] * (1 - settled),
        }
        apart = ~inputs.own_methane | (own["unmeasured_ml"][self._join.record] > 0)
        sampled = self._join.highest(inputs.long_methane & apart) > 0
        columns = {name: np.where(self._supplied, each, own[name]) for name, each in mended.items()}
        return columns | {"sampled": sampled & fraction.from_file & (added_ml > 0)}

    def _uncounted(self, factor: Floats) -> _Gas:
        """The gas that files give for the time with no reading of the flow."""
        join, inputs, lost_s = self._join, self._inputs, flowless_s(self._own)
        rates = inputs.gas_m3 / join.piece_s * ML_PER_M3
        share = join.share(rates, lost_s)
        normal_ml, raw_ml = (
            np.fmax(join.mean(rates * unit), 0) * lost_s * share
            for unit in (inputs.normalised, ~inputs.normalised)
        )
        known = np.nan_to_num(factor, nan=1)
        in_m3 = self._line.inputs["flow"].quantity == "gas"
        read_ml = raw_ml + normal_ml / known if in_m3 else raw_ml * known + normal_ml
        return _Gas(read_ml, normal_ml + np.where(raw_ml, raw_ml * factor, 0), raw_ml > 0, share)

    def _meter_factor(self, kelvin: Floats, pascals: Floats, fraction: Floats) -> Floats:
        """From the controller's gas as read, to Nm3."""
        if not (design := self._line.inputs["flow"].differential):
            return normal_factor(kelvin, pascals)
        now = pascals / kelvin / _molar_mass(fraction)
        designed = design.pressure_kpaa * 1000 / (design.temperature_c + ZERO_C_K)
        factor: Floats = np.sqrt(now / designed * _molar_mass(design.methane_percent / 100))
        return factor

    def _flame(self) -> Columns:
        own, join, inputs, line = self._own, self._join, self._inputs, self._line
        # A record does not keep a contact's state while the chamber's reading is faulty.
        running = (
            inputs.running if "running" in line.inputs else np.nan_to_num(inputs.running, nan=1)
        )
        lit = np.ones(len(running))
        if "chamber" in line.inputs:
            blind = self._faulty("chamber")[join.record]
            kelvin = np.where(blind, inputs.chamber, own["chamber_ck"][join.record] / 100)
            by_hours = np.where(inputs.by_hours & ~np.isnan(inputs.running), 1, np.nan)
            lit = np.where(np.isnan(kelvin), by_hours, methane.within_limits(line, kelvin))
        open_s = unproved_s(join.batch, own)
        proved_s = join.mean(running * lit) * open_s * join.share(running * lit, open_s)
        most_s = join.mean(lit) * join.batch.site["seconds"] - own["operating_s"]
        added_s = np.fmax(np.minimum(proved_s, most_s), 0)
        for role in ("chamber", "running"):
            self._mark(role, self._faulty(role) & (added_s > 0))
        return {"operating_s": own["operating_s"] + added_s}


def _molar_mass(fraction: Any) -> Any:
    return _METHANE_G_PER_MOL * fraction + _CO2_G_PER_MOL * (1 - fraction)


def _burnt(
    batch: Intervals, lines: RecordedLines, changed: dict[str, Columns]
) -> dict[str, Columns]:
    """Gas is burnt while every line that shares it operates; take it that they failed in turn."""
    before, after, seconds = lines.columns, lines.columns | changed, batch.site["seconds"]
    found = {}
    for name, own in before.items():
        meter = [name, *lines.on_meter(name)]
        if not changed.keys() & set(meter):
            continue
        # Whether a line had gas is all that a record keeps of its valve.
        was_dark_s, dark_s = (
            np.sum(
                [
                    (seconds - version[each]["operating_s"]) * (after[each]["gas_ml"] > 0)
                    for each in meter
                ],
                axis=0,
            )
            for version in (before, after)
        )
        unknown = np.any([before[each]["flags"] & FAULT["valve"] for each in meter], axis=0)
        added_ml = after[name]["methane_ml"] - own["methane_ml"]
        mended_s = own["unmeasured_s"] - after[name]["unmeasured_s"]
        vented_ml = added_ml * np.where(unknown, 1, np.minimum(ratio(dark_s, mended_s, 1), 1))
        still = ratio(np.minimum(dark_s, seconds), np.minimum(was_dark_s, seconds), 1)
        proved_ml = own["unburnt_ml"] * (1 - still) * ~unknown
        blank = {
            "supplied": np.zeros(len(batch), np.int64),
            "sampled": np.zeros(len(batch), bool),
            "row_minutes": np.zeros(len(batch)),
        }
        found[name] = columns = blank | after[name]
        columns["unburnt_ml"] = own["unburnt_ml"] - proved_ml + vented_ml
        columns["supplied_ml"] = added_ml + proved_ml
        by_fellow = (proved_ml > 0) & (columns["supplied"] & methane.FLAME_FAULTS == 0)
        columns["supplied"] = columns["supplied"] | by_fellow * FAULT["running"]
    return found
