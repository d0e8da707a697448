"""What the US rules need of a device's records, as figures that add up over time."""

from dataclasses import dataclass, fields

import numpy as np

from flaremeter.core.arrays import Bools, Floats, ratio
from flaremeter.core.clock_units import HOUR_S, MINUTE_S
from flaremeter.core.period import Period
from flaremeter.site import Line
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.records import LineRecords, Part

QUARTER_S = 15 * MINUTE_S  # the rules ask for a reading in each
BLOCK_S = 3 * HOUR_S  # temperatures are averaged over blocks so long, from local midnight


@dataclass
class DeviceSums:
    """Each has a value for each record, or for each minute once the records are spread out."""

    # As in `LineRecords`.
    gas_ml: Floats
    normal_ml: Floats
    methane_ml: Floats
    unburnt_ml: Floats
    operating_s: Floats

    seconds: Floats  # that are on record
    metered_s: Floats  # of those, the ones in a controller's own records
    record_length_s2: Floats  # seconds x the length of their record
    across_blocks_s: Floats  # in a record that does not lie in one three-hour block

    flow_read_s: Floats  # with a good flow reading
    normalised_ml: Floats  # the part of `gas_ml` that had a good temperature and pressure
    analysed_ml: Floats  # the part of `normal_ml` that had a good methane reading
    analyser_out_s: Floats  # with no methane reading
    analyser_only_s: Floats  # with a methane reading, while another input was faulty
    analyser_only_fraction_s: Floats  # those seconds x that reading

    # Each reading x the gas that it was read for, and then that gas. Their ratio is the mean.
    temperature_ck_ml: Floats
    temperature_read_ml: Floats
    pressure_dapa_ml: Floats
    pressure_read_ml: Floats

    chamber_ck_s: Floats  # its temperature x the seconds of its record
    chamber_read_s: Floats  # in records that have a chamber temperature
    chamber_sampled_s: Floats  # in a controller's records with no fault of the chamber's input
    state_read_s: Floats  # in records that show whether the device was operating

    @classmethod
    def zeros(cls, count: int) -> "DeviceSums":
        return cls(*(np.zeros(count) for _ in fields(cls)))


def sums_of_records(part: Part, line: Line, period: Period) -> DeviceSums:
    records, columns = part.records, part.records.lines[line.name]
    seconds, metered = records.seconds, part.is_metered(line)
    first_block = (records.start_s - period.start_s) // BLOCK_S
    last_block = (records.end_s - 1 - period.start_s) // BLOCK_S
    cut_at_midnight = records.end_s - records.start_s < records.record_s
    analyser_ppm = columns.unmeasured_methane_ppm * ~_faulty(columns, "methane")
    return DeviceSums(
        gas_ml=columns.gas_ml,
        normal_ml=columns.normal_ml,
        methane_ml=columns.methane_ml,
        unburnt_ml=columns.unburnt_ml,
        operating_s=columns.operating_s,
        seconds=seconds,
        metered_s=seconds * (not part.is_imported),
        record_length_s2=seconds * part.record_length_s(line),
        across_blocks_s=seconds * ((first_block != last_block) | cut_at_midnight),
        flow_read_s=_flow_read_s(columns, seconds),
        normalised_ml=columns.gas_ml - _not_normalised_ml(columns),
        analysed_ml=columns.normal_ml - columns.unmeasured_normal_ml,
        analyser_out_s=columns.unmeasured_s * (analyser_ppm == 0),
        analyser_only_s=columns.unmeasured_s * (analyser_ppm > 0),
        analyser_only_fraction_s=columns.unmeasured_s * (analyser_ppm / 1e6),
        temperature_ck_ml=columns.temperature_ck * columns.gas_ml,
        temperature_read_ml=(columns.temperature_ck > 0) * columns.gas_ml,
        pressure_dapa_ml=columns.pressure_dapa * columns.gas_ml,
        pressure_read_ml=(columns.pressure_dapa > 0) * columns.gas_ml,
        chamber_ck_s=columns.chamber_ck * seconds,
        chamber_read_s=(columns.chamber_ck > 0) * seconds,
        chamber_sampled_s=(metered & ~_faulty(columns, "chamber")) * seconds,
        state_read_s=_shows_state(part, line) * seconds,
    )


def _faulty(columns: LineRecords, *roles: str) -> Bools:
    faulty: Bools = columns.flags & sum(FAULT[role] for role in roles) > 0
    return faulty


def _flow_read_s(columns: LineRecords, seconds: Floats) -> Floats:
    """A record lumps together all of its unmeasured time, whichever input was faulty.

    If gas was counted in that time, the flow was read for as long as that gas takes at the rate
    of the rest of the record.
    """
    measured_ml = columns.gas_ml - columns.unmeasured_ml
    measured_s = seconds - columns.unmeasured_s
    still_read_s = ratio(columns.unmeasured_ml * measured_s, measured_ml, np.inf)
    still_read_s[columns.unmeasured_ml <= 0] = 0
    unread_s = (columns.unmeasured_s - still_read_s).clip(0)
    read_s: Floats = seconds - _faulty(columns, "flow") * unread_s
    return read_s


def _not_normalised_ml(columns: LineRecords) -> Floats:
    """The unmeasured gas, less the part that was normalised and lacked only its methane."""
    measured_ml = columns.gas_ml - columns.unmeasured_ml
    analysed_ml = columns.normal_ml - columns.unmeasured_normal_ml
    normalised_ml = ratio(columns.unmeasured_normal_ml * measured_ml, analysed_ml, np.inf)
    rest_ml = (columns.unmeasured_ml - normalised_ml).clip(0)
    rest_ml *= _faulty(columns, "temperature", "pressure")
    return np.where(columns.unmeasured_normal_ml > 0, rest_ml, columns.unmeasured_ml)


def _shows_state(part: Part, line: Line) -> Bools:
    """A file's mean temperature can hide a stop. Its contact, or its hours, cannot."""
    columns = part.records.lines[line.name]
    faults = columns.flags & ~columns.supplied & (FAULT["chamber"] | FAULT["running"])
    shown: Bools = (faults == 0) & line.has_run_signal
    if "running" not in line.inputs:
        shown &= part.is_metered(line) | (part.record_length_s(line) <= QUARTER_S)
    return shown
