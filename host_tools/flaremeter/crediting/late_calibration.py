"""The late-calibration correction, record by record.

An overdue instrument's readings are moved up and down by its error. The method judges both,
and each record keeps the one that earns less.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flaremeter.core import gas
from flaremeter.core.arrays import Column, Floats, ratio
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.period import Period
from flaremeter.crediting.method_rules import assess
from flaremeter.methods.base import Method
from flaremeter.project import Project
from flaremeter.site import Input, Line
from flaremeter.site.instruments import Instrument
from flaremeter.site.units import UNITS
from flaremeter.timeline.columns import MEANS
from flaremeter.timeline.records import LINE_COLUMNS, LineRecords, Part, Records
from flaremeter.timeline.renormalising import NORMAL_MEANS, gas_factor, units_in_base, zero_of

_DOWN, _UP = -1, 1


@dataclass(frozen=True)
class Late:
    """A time in which an instrument had no valid calibration."""

    instrument: Instrument
    wired: Input
    days: Period  # as far as it lies in the report's period
    error_percent: float  # the permissible error, or the one then found if that is larger
    has_result: bool  # a later calibration has shown how far out it was


def find_late(site: Project, inputs: dict[str, Input], period: Period) -> list[Late]:
    """Each time in the period that an instrument was overdue. `inputs` has retired ones too."""
    late_times = []
    for instrument in site.register:
        for lapse in instrument.lapses():
            days = slice(period.index(lapse.start), period.index(lapse.end))
            if instrument.input in inputs and days.start < days.stop:
                wired, error = inputs[instrument.input], lapse.error_percent
                late_times.append(
                    Late(instrument, wired, period.part(days), error, lapse.has_result)
                )
    return late_times


def corrected_for(late: Late, method: Method, part: Part) -> Records:
    """These rows, which all lie in the instrument's late days, as the correction leaves them."""
    records = _with_worse_electricity(late, part)
    lowered, raised = _moved_lines(late, part, _DOWN), _moved_lines(late, part, _UP)
    if not lowered:
        return records
    raised_is_worse = _earning_score(method, part, raised) < _earning_score(method, part, lowered)
    worse = {name: _chosen(raised_is_worse, raised[name], lowered[name]) for name in lowered}
    return replace(records, lines=records.lines | worse)


def _error(late: Late, reading: Column, units_per_base: Any = 1) -> Floats:
    """How far each reading may be out, in the reading's unit.

    An error of 2 % of reading is 10 m3 in a record of 500 m3. An error of 2 % of a span of
    2,000 m3/h is 40 m3/h, whatever the reading. `units_per_base` turns that rate into what the
    record holds: for a flow, it is the record's hours times the millilitres in a m3.
    """
    if late.instrument.error_of == "span":
        span = (late.instrument.span or 0) * float(UNITS[late.wired.unit].scale)
        reading = np.full(len(reading), span) * units_per_base
    error: Floats = np.abs(reading) * late.error_percent / 100
    return error


def _with_worse_electricity(late: Late, part: Part) -> Records:
    """Imports go up, and exports go down."""
    records = part.records
    metered_h = (records.seconds - records.unmetered_s) / HOUR_S
    roles = [
        role for role, wired in part.plant.electricity.items() if wired.name == late.wired.name
    ]
    if "imported" in roles:
        error_wh = _error(late, records.imported_wh, metered_h)
        records = replace(records, imported_wh=records.imported_wh + error_wh)
    if "exported" in roles:
        error_wh = _error(late, records.exported_wh, metered_h)
        records = replace(records, exported_wh=(records.exported_wh - error_wh).clip(0))
    return records


def _moved_lines(late: Late, part: Part, sign: int) -> dict[str, LineRecords]:
    """Each line that the instrument bears on, with its readings moved one way."""
    moved = {}
    for line in part.plant.lines.values():
        as_it_was = columns = part.records.lines[line.name]
        if _is_input(late, line, "flow"):
            columns = _with_flow_moved(late, part, line, columns, sign)
        if _is_input(late, line, "methane"):
            columns = _with_methane_moved(late, line, columns, sign)
        for role in ("temperature", "pressure"):
            if _is_input(late, line, role):
                columns = _with_mean_moved(late, part, line, role, columns, sign)
        for other in part.plant.on_meter(line):
            if _is_input(late, other, "chamber") and not line.is_total:
                columns = _with_chamber_moved(late, part, other, columns, sign)
        if columns is not as_it_was:
            moved[line.name] = columns
    return moved


def _is_input(late: Late, line: Line, role: str) -> bool:
    return role in line.inputs and line.inputs[role].name == late.wired.name


def _with_flow_moved(
    late: Late, part: Part, line: Line, columns: LineRecords, sign: int
) -> LineRecords:
    meter_ml = part.added_up(part.plant.on_meter(line), "gas_ml")
    error_ml = _error(late, meter_ml, part.records.seconds / HOUR_S * gas.ML_PER_M3)
    return columns.with_gas_scaled(1 + sign * ratio(error_ml, meter_ml))


def _with_methane_moved(late: Late, line: Line, columns: LineRecords, sign: int) -> LineRecords:
    fraction = columns.methane_fraction
    factor = (1 + sign * ratio(_error(late, fraction), fraction)).clip(0)
    columns = columns.with_gas_scaled(gas_factor(line, "methane", fraction, fraction * factor))
    return replace(
        columns, methane_ml=columns.methane_ml * factor, unburnt_ml=columns.unburnt_ml * factor
    )


def _with_mean_moved(
    late: Late, part: Part, line: Line, role: str, columns: LineRecords, sign: int
) -> LineRecords:
    recorded = getattr(columns, MEANS[role])
    old = np.where(recorded > 0, recorded, NORMAL_MEANS[role])
    new = _moved_mean(late, part, old, sign).clip(1)
    columns = columns.with_gas_scaled(gas_factor(line, role, old, new))
    return replace(columns, **{MEANS[role]: np.where(recorded > 0, new, 0)})


def _with_chamber_moved(
    late: Late, part: Part, flare: Line, columns: LineRecords, sign: int
) -> LineRecords:
    """While a flare that may be out takes gas, none of the gas on its meter is proved burnt."""
    of_flare = part.records.lines[flare.name]
    chamber_ck = _moved_mean(late, part, of_flare.chamber_ck, sign)
    outside = ~gas.within_chamber_limits(chamber_ck, flare.min_chamber_c, flare.max_chamber_c)
    spoilt = outside & (of_flare.gas_ml > 0)
    return replace(columns, unburnt_ml=np.where(spoilt, columns.methane_ml, columns.unburnt_ml))


def _moved_mean(late: Late, part: Part, mean: Floats, sign: int) -> Floats:
    shown = mean - zero_of(late.wired, part.plant.barometric_kpa)
    return mean + sign * _error(late, shown, units_in_base(late.wired))


def _earning_score(method: Method, part: Part, moved: dict[str, LineRecords]) -> Floats:
    """What each row earns with these lines. It serves only to compare the two ways."""
    part = part._replace(records=replace(part.records, lines=part.records.lines | moved))
    worth = np.zeros(len(part.records))
    for name in moved:
        assessed = assess(method, part, part.plant.lines[name])
        # The methane sent only settles a tie, as on a total line, which earns nothing itself.
        worth += assessed.earning_ml + assessed.sent_ml / 1000
    return worth


def _chosen(take_first: Column, first: LineRecords, second: LineRecords) -> LineRecords:
    differing = {}
    for name in LINE_COLUMNS:
        if getattr(first, name) is not getattr(second, name):
            differing[name] = np.where(take_first, getattr(first, name), getattr(second, name))
    return replace(second, **differing)
