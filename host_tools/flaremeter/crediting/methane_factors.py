"""The correction of a thermal mass meter for the gas that it measured.

Such a meter senses how well the gas carries heat, and methane carries it better than carbon
dioxide. So it reads true only in the mixture that it was calibrated on. Its maker gives a factor
for each other mixture.
"""

from dataclasses import dataclass, replace

import numpy as np

from flaremeter.core.arrays import Floats
from flaremeter.core.period import Period
from flaremeter.project import Project
from flaremeter.site.instruments import Instrument
from flaremeter.timeline.records import Part, Records


@dataclass(frozen=True)
class ThermalMeter:
    instrument: Instrument  # which has `methane_factors`
    days: Period  # in service, as far as they lie in the report's period


def find_thermal_meters(site: Project, period: Period) -> list[ThermalMeter]:
    meters = []
    for instrument in site.register:
        days = slice(period.index(instrument.installed), period.index(instrument.removed))
        if instrument.methane_factors and days.start < days.stop:
            meters.append(ThermalMeter(instrument, period.part(days)))
    return meters


def with_methane_factors(meter: ThermalMeter, part: Part) -> Records:
    """These rows, with the gas of each line on the meter multiplied by its factor."""
    lines = dict(part.records.lines)
    for line in part.plant.lines.values():
        if line.inputs["flow"].name == meter.instrument.input:
            percent = 100 * lines[line.name].methane_fraction
            factor = factor_at(meter.instrument.methane_factors, percent)
            lines[line.name] = lines[line.name].with_gas_scaled(np.where(percent > 0, factor, 1))
    return replace(part.records, lines=lines)


def factor_at(pairs: tuple[tuple[float, float], ...], methane_percent: Floats) -> Floats:
    """On straight lines between the pairs.

    Beyond the table it is the end's own factor, or the last line carried on, whichever is lower.
    With factors of 1 at 60 % and 0.982 at 65 %, that is 0.964 at 70 %, and 1 at 55 %.
    """
    percents, factors = np.array(pairs).T
    level = np.interp(methane_percent, percents, factors)
    slopes = np.diff(factors) / np.diff(percents)
    below = np.minimum(methane_percent - percents[0], 0)
    above = np.maximum(methane_percent - percents[-1], 0)
    cautious: Floats = np.minimum(level, level + below * slopes[0] + above * slopes[-1])
    return cautious
