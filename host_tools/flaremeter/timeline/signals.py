"""Each input's reading in each row of a table, as a check or a plot compares them."""

from dataclasses import dataclass

import numpy as np

from flaremeter.core import gas
from flaremeter.core.arrays import Bools, Floats, ratio
from flaremeter.core.clock_units import HOUR_S
from flaremeter.site import Input, Line
from flaremeter.site.units import UNITS
from flaremeter.timeline.records import Part, Records

ANALOGUE_ROLES = ("flow", "methane", "temperature", "pressure", "chamber")


@dataclass(frozen=True)
class Signal:
    """One input, through all the rows of a table."""

    wired: Input  # as it last was
    role: str
    # In m3/h as the meter reads it, a fraction, K, or Pa absolute. NaN where there is no reading.
    values: Floats
    flowing: Bools  # gas went to a line that reads it
    earning: Bools  # and some of that gas was burnt; on a total line, was measured

    @property
    def name(self) -> str:
        return self.wired.name


def signals_of(records: Records) -> list[Signal]:
    """One for each input. The latest records are read first, so that their wiring is kept."""
    signals: dict[tuple[str, str], Signal] = {}
    count = len(records)
    for part, line, columns in reversed(list(records.each_line())):
        flowing = columns.gas_ml > 0
        earning = (columns.methane_ml if line.is_total else columns.burnt_ml) > 0
        for role in ANALOGUE_ROLES:
            if role not in line.inputs:
                continue
            wired = line.inputs[role]
            if (wired.name, role) not in signals:
                signals[wired.name, role] = Signal(
                    wired,
                    role,
                    values=np.full(count, np.nan),
                    flowing=np.zeros(count, bool),
                    earning=np.zeros(count, bool),
                )
            signal = signals[wired.name, role]
            # Of two lines on one input, one may have had no gas, and so no reading.
            values = reading(part, line, role)
            np.copyto(signal.values[part.rows], values, where=~np.isnan(values))
            signal.flowing[part.rows] |= flowing
            signal.earning[part.rows] |= earning
    return list(reversed(signals.values()))


def reading(part: Part, line: Line, role: str) -> Floats:
    """One of a line's inputs, in the unit of `Signal.values`."""
    columns = part.records.lines[line.name]
    if role == "flow":
        gas_m3 = part.added_up(part.plant.on_meter(line), "gas_ml") / gas.ML_PER_M3
        return gas_m3 / part.records.seconds * HOUR_S
    if role == "methane":
        measured_ml = columns.normal_ml - columns.unmeasured_normal_ml
        return ratio(columns.methane_ml, measured_ml, np.nan)
    if role == "pressure":
        means = columns.pressure_dapa * gas.PA_PER_DAPA
    elif role == "temperature":
        means = columns.temperature_ck / gas.CK_PER_K
    else:
        means = columns.chamber_ck / gas.CK_PER_K
    means[means <= 0] = np.nan
    return means


def loop_ends(wired: Input, barometric_kpa: float | None) -> tuple[float, float]:
    """What a loop reads at 4 and at 20 mA, in the unit of `Signal.values`."""
    assert wired.range
    unit = UNITS[wired.unit]
    atmosphere_pa = 1000 * (barometric_kpa or 0) if unit.gauge else 0
    at_4_ma, at_20_ma = (float(unit.to_base(end)) + atmosphere_pa for end in wired.range)
    return at_4_ma, at_20_ma


def pulse_size(wired: Input) -> float:
    """In m3 or Wh. It is 0 for a loop."""
    return (wired.per_pulse or 0) * float(UNITS[wired.unit].scale)
