"""One of the controller's lines, with files standing in for the inputs that were faulty.

A *piece* is a time in which no file's row starts or ends, and a *pair* is a record and a piece that
overlap. An hour's record beside a file of quarter-hours makes four pairs. The files' readings have
a value for each pair, and `RecordPieces` turns those into one for each record.
"""

from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.clock_units import MINUTE_S
from flaremeter.core.gas import (
    CK_PER_K,
    ML_PER_M3,
    PA_PER_DAPA,
    ZERO_C_K,
    differential_factor,
    normal_factor,
    within_chamber_limits,
)
from flaremeter.site import Line
from flaremeter.timeline.columns import FAULT, MEANS
from flaremeter.timeline.files.line_inputs import PPM, LineInputs
from flaremeter.timeline.files.record_pieces import RecordPieces
from flaremeter.timeline.files.recorded_lines import Columns, flame_gap_s, flow_gap_s, has_role


class _Reading(NamedTuple):
    """One input during each record's unmeasured time."""

    value: Floats  # NaN if there is none
    share: Floats  # of that time, for which there is a value
    from_file: Bools  # or else it is the controller's own


class _MissedGas(NamedTuple):
    """The gas that files give for each record's time with no reading of the flow."""

    read_ml: Floats  # in the unit of the controller's meter
    normal_ml: Floats  # NaN if it cannot be normalised
    needs_normalising: Bools  # some of it is in m3, and so needs a temperature and a pressure
    share: Floats  # of that time, for which the files have a flow


class LineMender:
    """Mends a line's gas, methane, hours and means. What was burnt is settled afterwards.

    Say the analyser was faulty for a minute in which the controller counted 20 Nm3, so that gas is
    unmeasured. A spare analyser's log has 50 %. The record gains 10 Nm3 of methane, and has no
    unmeasured gas left. If the log has only half of that minute, it gains half as much.
    """

    def __init__(
        self, line: Line, recorded: Columns, pairs: RecordPieces, inputs: LineInputs
    ) -> None:
        self._line = line  # as the controller had it
        self._recorded = recorded
        self._pairs = pairs
        self._inputs = inputs  # with a value for each of the pairs
        self._supplied: Ints = np.zeros(len(pairs.batch), np.int64)  # a bit for each input

    def columns(self) -> Columns:
        columns = dict(self._recorded)
        columns |= self._gas_and_methane()
        columns["operating_s"] = self._operating_s()
        columns |= self._means()
        columns["supplied"] = self._supplied
        columns["row_minutes"] = self._longest_row_s() / MINUTE_S
        return columns

    def _faulty(self, *roles: str) -> Bools:
        return has_role(self._recorded["flags"], *roles)

    def _mark_supplied(self, role: str, records: Bools) -> None:
        self._supplied[records] |= FAULT[role]

    def _reading(self, role: str, recorded: Floats, given: Floats) -> _Reading:
        """The controller's reading if that was good, and else the files'."""
        needs_file = self._faulty(role) | (recorded <= 0)  # a record has 0 for no value
        share_in_files = self._pairs.share_of_gap(given, self._recorded["unmeasured_s"])
        share = np.where(needs_file, share_in_files, 1)
        value = np.where(needs_file, self._pairs.mean(given), recorded)
        return _Reading(np.where(share > 0, value, np.nan), share, needs_file & (share > 0))

    def _gas_and_methane(self) -> Columns:
        recorded, inputs = self._recorded, self._inputs
        recorded_kelvin = recorded["temperature_ck"] / CK_PER_K
        recorded_pascals = recorded["pressure_dapa"] * PA_PER_DAPA
        recorded_fraction = recorded["unmeasured_methane_ppm"] / PPM
        kelvin = self._reading("temperature", recorded_kelvin, inputs.temperature_k)
        pascals = self._reading("pressure", recorded_pascals, inputs.pressure_pa)
        fraction = self._reading("methane", recorded_fraction, inputs.methane_fraction)

        # The unmeasured gas has two parts. The controller counted one, but made no methane of it.
        counted_ml = recorded["unmeasured_ml"]
        not_normalised = self._faulty(*self._line.normalised_by) & (counted_ml > 0)
        factor = self._meter_factor(kelvin.value, pascals.value, fraction.value)
        recorded_normal_ml = recorded["unmeasured_normal_ml"]
        counted_normal_ml = np.where(not_normalised, counted_ml * factor, recorded_normal_ml)
        # It missed the other, while its flow meter was faulty.
        missed = self._missed_gas(normal_factor(kelvin.value, pascals.value))
        self._mark_supplied("flow", missed.share > 0)
        gap_read_ml = counted_ml + missed.read_ml
        gap_normal_ml = np.where(np.isnan(counted_normal_ml), recorded_normal_ml, counted_normal_ml)
        gap_normal_ml += np.nan_to_num(missed.normal_ml)

        # Methane is made of the share of that gas which now has every reading that it needs.
        gas_share = np.where(np.isnan(counted_normal_ml + missed.normal_ml), 0, fraction.share)
        needs_normalising = not_normalised | missed.needs_normalising
        for role, reading in (("temperature", kelvin), ("pressure", pascals)):
            gas_share = np.where(needs_normalising, np.minimum(gas_share, reading.share), gas_share)
            self._mark_supplied(role, needs_normalising & reading.from_file)
        added_methane_ml = gap_normal_ml * np.nan_to_num(fraction.value) * gas_share

        # A time for which a file shows no gas needs no other reading to count as measured.
        share_if_flow_faulty = missed.share * np.where(gap_read_ml == 0, 1, gas_share)
        time_share = np.where(self._faulty("flow"), share_if_flow_faulty, gas_share)
        self._mark_supplied("methane", fraction.from_file & (time_share > 0))

        mended = {
            "gas_ml": recorded["gas_ml"] + missed.read_ml,
            "normal_ml": recorded["normal_ml"] - recorded_normal_ml + gap_normal_ml,
            "methane_ml": recorded["methane_ml"] + added_methane_ml,
            "unmeasured_ml": gap_read_ml * (1 - gas_share),
            "unmeasured_normal_ml": gap_normal_ml * (1 - gas_share),
            "unmeasured_s": recorded["unmeasured_s"] * (1 - time_share),
        }
        gained = self._supplied > 0
        columns = {name: np.where(gained, mended[name], recorded[name]) for name in mended}
        columns["sampled"] = self._has_samples() & fraction.from_file & (added_methane_ml > 0)
        return columns

    def _has_samples(self) -> Bools:
        """A long row's methane is a sample, unless it is applied only to that row's own gas."""
        pairs, inputs = self._pairs, self._inputs
        controller_counted_gas = self._recorded["unmeasured_ml"][pairs.record] > 0
        for_other_gas = ~inputs.methane_with_gas | controller_counted_gas
        return pairs.highest(inputs.methane_row_is_long & for_other_gas) > 0

    def _missed_gas(self, nm3_per_m3: Floats) -> _MissedGas:
        pairs, inputs = self._pairs, self._inputs
        gap_s = flow_gap_s(self._recorded)
        ml_per_s = inputs.gas_m3 / pairs.piece_s * ML_PER_M3
        share = pairs.share_of_gap(ml_per_s, gap_s)

        def gas_ml(in_this_unit: Bools) -> Floats:
            # A piece in the other unit counts as no gas here. One with no flow stays NaN.
            rate = np.where(in_this_unit | np.isnan(ml_per_s), ml_per_s, 0)
            amount_ml: Floats = np.fmax(pairs.mean(rate), 0) * gap_s * share
            return amount_ml

        # One record may span two files, of which one gives Nm3 and the other m3.
        given_normal_ml, given_actual_ml = gas_ml(inputs.normalised), gas_ml(~inputs.normalised)
        needs_normalising = given_actual_ml > 0
        normal_ml = given_normal_ml + np.where(needs_normalising, given_actual_ml * nm3_per_m3, 0)
        factor_or_1 = np.nan_to_num(nm3_per_m3, nan=1)
        if self._line.inputs["flow"].quantity == "gas":
            read_ml = given_actual_ml + given_normal_ml / factor_or_1
        else:
            read_ml = given_actual_ml * factor_or_1 + given_normal_ml
        return _MissedGas(read_ml, normal_ml, needs_normalising, share)

    def _meter_factor(self, kelvin: Floats, pascals: Floats, fraction: Floats) -> Floats:
        """The Nm3 in each unit of gas that the controller's meter reads."""
        design = self._line.inputs["flow"].differential
        if design:
            design_k, design_pa = design.temperature_c + ZERO_C_K, design.pressure_kpaa * 1000
            as_sized = differential_factor(design_k, design_pa, design.methane_percent / 100)
            corrected: Floats = differential_factor(kelvin, pascals, fraction) / as_sized
            return corrected
        nm3_per_m3: Floats = normal_factor(kelvin, pascals)
        return nm3_per_m3

    def _operating_s(self) -> Floats:
        """Each record's operating time, with what files prove of the time that a fault hid.

        Say the thermocouple was faulty for 20 minutes of an hour, so the record has 40 minutes of
        operation. If a spare one's log shows a hot chamber all that hour, the record gets all 60.
        """
        recorded, pairs = self._recorded, self._pairs
        # A record does not keep its contact's state while the chamber's reading is faulty. So if
        # the line has a contact, a file must give it, whichever of the two was faulty.
        running_share = self._inputs.running_share
        if "running" not in self._line.inputs:
            running_share = np.nan_to_num(running_share, nan=1)
        hot = self._chamber_is_hot()
        operating_share = running_share * hot

        gap_s = flame_gap_s(pairs.batch, recorded)
        share_with_rows = pairs.share_of_gap(operating_share, gap_s)
        proved_s = pairs.mean(operating_share) * gap_s * share_with_rows
        # In all, the line cannot have operated for longer than its chamber was hot.
        most_s = pairs.mean(hot) * pairs.batch.site["seconds"] - recorded["operating_s"]
        added_s: Floats = np.fmax(np.minimum(proved_s, most_s), 0)
        for role in ("chamber", "running"):
            self._mark_supplied(role, self._faulty(role) & (added_s > 0))
        return recorded["operating_s"] + added_s

    def _chamber_is_hot(self) -> Floats:
        """For each pair: 1 if the chamber was inside its limits, 0 if not, and NaN if unknown."""
        line, inputs, record = self._line, self._inputs, self._pairs.record
        if "chamber" not in line.inputs:
            return np.ones(len(record))
        recorded_ck = self._recorded["chamber_ck"][record]
        chamber_ck = np.where(
            self._faulty("chamber")[record], inputs.chamber_k * CK_PER_K, recorded_ck
        )
        inside = within_chamber_limits(chamber_ck, line.min_chamber_c, line.max_chamber_c)
        # With no temperature at all, a file's hours of operation are proof enough.
        by_hours = np.where(inputs.has_hours & ~np.isnan(inputs.running_share), 1, np.nan)
        return np.where(np.isnan(chamber_ck), by_hours, inside)

    def _means(self) -> Columns:
        """A file's mean is shown only where a fault left the record with none."""
        columns = {}
        for role, given in self._inputs.record_means.items():
            recorded_mean, file_mean = self._recorded[MEANS[role]], self._pairs.mean(given)
            from_file = self._faulty(role) & (recorded_mean <= 0) & ~np.isnan(file_mean)
            columns[MEANS[role]] = np.where(from_file, file_mean, recorded_mean)
            self._mark_supplied(role, from_file)
        return columns

    def _longest_row_s(self) -> Floats:
        """Of the rows that gave each record its flow, or its proof of a flame."""
        gave_flow = has_role(self._supplied, "flow")
        gave_flame = has_role(self._supplied, "chamber", "running")
        flow_row_s = np.where(gave_flow, self._pairs.highest(self._inputs.flow_row_s), 0)
        flame_row_s = np.where(gave_flame, self._pairs.highest(self._inputs.flame_row_s), 0)
        longest_s: Floats = np.maximum(flow_row_s, flame_row_s)
        return longest_s
