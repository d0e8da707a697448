"""How much a wrong reading may have added to the tonnes that rest on it.

A flow, a methane fraction or a flame may have been nothing at all, so all of those tonnes are in
doubt. A gas temperature or pressure can be only so far out, and moves only a share of them.
"""

from dataclasses import replace

import numpy as np

from flaremeter.core import gas
from flaremeter.core.arrays import Bools, Floats
from flaremeter.core.finding import Doubt
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import resting_on
from flaremeter.project import Project
from flaremeter.site import Input
from flaremeter.site.units import UNITS

_WARMEST_GAS_K = gas.ZERO_C_K + 60  # after a blower
_MOST_WARMER_K = 20  # than a reading that is near that already
_MOST_SUCTION_PA = 20_000  # under the atmosphere; more than a landfill's blower draws
_BESIDE_ROWS = 4  # on each side of a wrong reading
_NEARLY_CURED = 1.05  # times those rows' reading


def doubt_of_reading(evidence: Evidence, wired: Input, role: str, values: Floats) -> Doubt:
    """`values` are the readings in question, in the unit of `Signal.values`."""
    doubt = resting_on(wired.name, evidence.lines, evidence.site)
    if role not in ("temperature", "pressure"):
        return doubt
    if not bears_on_tonnes(evidence, wired.name, role):
        return Doubt(lines=())
    if role == "pressure":
        highest_pa = float(np.nanmax(values))
        least_factor = _lowest_pa(wired, evidence.site, float(np.nanmin(values))) / highest_pa
    else:
        least_factor = _least_factor_of_temperature(evidence, wired, float(np.nanmin(values)))
    return replace(doubt, share=round(float(np.clip(1 - least_factor, 0, 1)), 6))


def least_curing_scale(values: Floats, marked: Bools, at_least: float) -> float:
    """How far from 1 a scale must be, to bring the marked readings down to those beside them."""
    near = np.convolve(marked, np.ones(2 * _BESIDE_ROWS + 1))[_BESIDE_ROWS:-_BESIDE_ROWS] > 0
    has_reading = values > 0
    inside, beside = values[marked & has_reading], values[near & ~marked & has_reading]
    if not (len(inside) and len(beside)):
        return at_least
    return max(1 - _NEARLY_CURED * float(np.median(beside) / np.median(inside)), at_least)


def bears_on_tonnes(evidence: Evidence, name: str, role: str) -> bool:
    """A meter that normalises needs no temperature or pressure, unless the method does."""
    return _normalises_with(evidence, name, role) or corrects_for_moisture(evidence.site)


def corrects_for_moisture(site: Project) -> bool:
    rules = site.credits.method.rules.values() if site.credits else []
    return any(rule.of_sent for rule in rules)


def _normalises_with(evidence: Evidence, name: str, role: str) -> bool:
    return any(
        role in line.normalised_by and line.inputs[role].name == name for line in evidence.lines
    )


def starts_at_atmosphere(wired: Input) -> bool:
    """A gauge whose range starts at zero is on the blower's outlet, where there is no suction."""
    return UNITS[wired.unit].gauge and min(wired.range or (0,)) == 0


def atmosphere_pa(site: Project) -> float:
    return 1000 * site.barometric_kpa if site.barometric_kpa else gas.NORMAL_PA


def _lowest_pa(wired: Input, site: Project, reading_pa: float) -> float:
    lowest_pa = min(reading_pa, atmosphere_pa(site))
    return lowest_pa if starts_at_atmosphere(wired) else lowest_pa - _MOST_SUCTION_PA


def _least_factor_of_temperature(evidence: Evidence, wired: Input, reading_k: float) -> float:
    """Warmer gas is thinner, and holds more water."""
    warmest_k = max(_WARMEST_GAS_K, reading_k + _MOST_WARMER_K)
    factor = 1.0
    if _normalises_with(evidence, wired.name, "temperature"):
        factor = reading_k / warmest_k
    if corrects_for_moisture(evidence.site):
        factor *= 1 - gas.saturation_pa(min(warmest_k - gas.ZERO_C_K, 100)) / gas.NORMAL_PA
    return factor
