"""A line's records as a method is given them, and what the method's rules leave of each."""

from typing import NamedTuple

import numpy as np

from flarefw.formats.records import JUDGED
from flaremeter.core.arrays import Bools, Floats, ratio
from flaremeter.core.clock_units import DAY_S, HOUR_S, MINUTE_S
from flaremeter.core.spans import Spans
from flaremeter.methods.base import Method, Minutes, Readings
from flaremeter.site import Line
from flaremeter.timeline.records import Part

_ROUNDING_S = 1e-3


class Assessed(NamedTuple):
    """What a method leaves of each record, in millilitres of methane."""

    sent_ml: Floats  # that counts as sent to the line, burnt or not
    earning_ml: Floats  # that earns, at the flare's efficiency
    taken_ml: dict[str, Floats]  # off the burnt methane, by each rule


def assess(method: Method, part: Part, line: Line) -> Assessed:
    """The rules apply one after another, each to what those before it left."""
    readings = readings_of(part, line)
    sent_ml, earning_ml, taken_ml = readings.methane_ml, readings.burnt_ml, {}
    for code, share_kept in method.kept(line, readings).items():
        left_ml = earning_ml * share_kept
        taken_ml[code] = earning_ml - left_ml
        earning_ml = left_ml
        if method.rules[code].of_sent:
            sent_ml = sent_ml * share_kept
    return Assessed(sent_ml, earning_ml, taken_ml)


def readings_of(part: Part, line: Line) -> Readings:
    columns, period = part.records.lines[line.name], part.records.period
    is_engine_or_boiler = line.kind in ("engine", "boiler")
    minutes = Minutes(
        length_s=part.record_length_s(line),
        metered=part.is_metered(line),
        passed=_share_passed(part, line),
        flow_range=part.plant.flow_ranges.get(line.name),
        in_whole_hours=_share_in_whole(HOUR_S, part, line) if is_engine_or_boiler else None,
    )
    return Readings(
        seconds=part.records.seconds,
        gas_ml=columns.gas_ml,
        normal_ml=columns.normal_ml,
        unmeasured_normal_ml=columns.unmeasured_normal_ml,
        methane_ml=columns.methane_ml,
        burnt_ml=columns.burnt_ml,
        temperature_ck=columns.temperature_ck,
        pressure_dapa=columns.pressure_dapa,
        chamber_ck=columns.chamber_ck,
        flags=columns.flags,
        unbroken=_share_in_whole(MINUTE_S, part, line) == 1,
        minutes=minutes,
        days=lambda: (
            period.first_day.toordinal() + (part.records.start_s - period.start_s) // DAY_S
        ),
    )


def _share_passed(part: Part, line: Line) -> Floats:
    """Of each record's burnt methane, by the controller's own test of each minute; else NaN."""
    if not line.is_flare:
        return np.full(len(part.records), np.nan)
    judged = part.records.flags & JUDGED > 0
    passed = (1 - part.records.lines[line.name].failed_share).clip(0)
    return np.where(judged, passed, np.nan)


def _share_in_whole(width_s: int, part: Part, line: Line) -> Floats:
    """The share of each row that lies in clock minutes, or hours, which the line ran all through.

    A record of that length or more stands by itself. Shorter ones must fill it together. If an
    engine ran from 08:20 to 10:40, only its minutes from 09:00 to 10:00 lie in a whole hour.
    """
    records = part.records
    length_s = records.end_s - records.start_s
    ran_throughout: Bools = records.lines[line.name].operating_s + _ROUNDING_S >= length_s
    shares = ran_throughout.astype(float)
    short = records.record_s < width_s
    if short.any():
        running = records.spans(ran_throughout)
        offset_s = records.period.utc_offset_s
        first_whole_s = running.start_s + -(running.start_s + offset_s) % width_s
        last_whole_s = running.end_s - (running.end_s + offset_s) % width_s
        has_whole = first_whole_s < last_whole_s
        whole = Spans.of_rows(first_whole_s[has_whole], last_whole_s[has_whole])
        inside_s = whole.overlap_s(records.start_s[short], records.end_s[short])
        shares[short] *= ratio(inside_s, length_s[short])
    return shares
