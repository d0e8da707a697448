"""A methane fraction or a gas temperature that no landfill gives, and gas too hot to be dry."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flaremeter.core import gas
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.kind import Kind
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import (
    Sightings,
    lasting,
    misreading,
    resting_on,
    void_remedy,
    with_neighbours,
)
from flaremeter.findings.sizing import bears_on_tonnes, corrects_for_moisture

TOO_RICH = Kind(
    "implausible_methane",
    "More methane than a landfill gives",
    "{subject} read over {limit:g} % of methane for {shown}, which no landfill gives.",
    "Check the analyser on span gas, and its range in the site file. Void its readings, or scale "
    "them if the error is known.",
    in_reductions=True,
)
TOO_LEAN = Kind(
    "methane_too_low",
    "Too little methane to burn",
    "{subject} read under {limit:g} % of methane for {length}, while the gas was burning.",
    "Check the analyser's sample line for a leak, and its range in the site file.",
)
WILD_TEMPERATURE = Kind(
    "implausible_temperature",
    "A gas temperature that cannot be right",
    "{subject} read outside {low:g} to {high:g} degC for {length}.",
    "Check the sensor, and the range and unit in the site file.",
    in_reductions=True,
)
HOT_GAS = Kind(
    "hot_gas",
    "Gas too hot to count as dry",
    "The gas on {subject} was at {limit:g} degC or more for {length}: too hot to pass as dry.",
    "Check the gas temperature's sensor, or measure or correct for the moisture.",
    in_reductions=True,
)

_LEAN_FOR_S = 1800  # a start-up passes air
_TRICKLE_ML = 1000  # of methane in a record; in less, rounding decides the fraction
_GRAZING = 0.02  # two points of methane
_HOT_C = 60
# The share of water in saturated gas at one atmosphere, by degC, from the steam tables.
_WATER = {60: 0.197, 70: 0.308, 80: 0.468, 90: 0.693, 100: 1.0}


def methane_too_high(evidence: Evidence) -> Iterator[Finding]:
    records, limit = evidence.with_margins, evidence.site.limits.max_methane_percent
    for signal in evidence.signals:
        if signal.role != "methane" or not (signal.values > limit / 100).any():
            continue
        methane_ml = sum(columns.methane_ml for columns in records.lines.values())
        rows = (signal.values > limit / 100) & (methane_ml > _TRICKLE_ML)
        peak = float(signal.values[rows].max(initial=limit / 100))
        reason = f"{signal.name} read over {limit:g} % of methane"
        remedy = void_remedy(evidence.site, signal.name, reason, 1 - limit / 100 / min(peak, 1))
        doubt = resting_on(signal.name, evidence.lines, evidence.site)
        # Rich gas may drift a little over the limit. Only the excess is then questioned.
        if (
            peak <= limit / 100 + _GRAZING
            and np.nanmedian(signal.values) > limit / 100 - 3 * _GRAZING
        ):
            doubt = replace(doubt, share=round(1 - limit / 100 / peak, 6))
        shown, wide = records.spans(rows), with_neighbours(records, rows)
        yield from misreading(TOO_RICH, evidence, shown, wide, doubt, remedy, limit=limit)


def methane_too_low(evidence: Evidence) -> Iterator[Finding]:
    limit = evidence.site.limits.min_methane_percent
    lean = Sightings[str]()
    for part, line, columns in evidence.records.each_line():
        measured_ml = columns.normal_ml - columns.unmeasured_normal_ml
        is_lean = columns.methane_ml < limit / 100 * measured_ml
        if not line.is_total:
            lean.add(line.inputs["methane"].name, part.records, is_lean & (columns.operating_s > 0))
    for name, episodes in lean:
        if long := lasting(episodes, _LEAN_FOR_S):
            reason = f"{name} read under {limit:g} % of methane"
            remedy = void_remedy(evidence.site, name, reason, least_scale=1)
            yield Finding(TOO_LEAN, long, name, {"limit": limit}, remedy=remedy)


def implausible_temperatures(evidence: Evidence) -> Iterator[Finding]:
    low, high = evidence.site.limits.min_gas_c, evidence.site.limits.max_gas_c
    wild = Sightings[str]()
    for part, line, columns in evidence.records.each_line():
        if "temperature" in line.inputs:
            celsius = gas.celsius_of(columns.temperature_ck)
            rows = ((celsius < low) | (celsius > high)) & (columns.temperature_ck > 0)
            wild.add(line.inputs["temperature"].name, part.records, rows, columns.burnt_ml)
    for name, episodes in wild:
        doubt = Doubt(lines=())
        if bears_on_tonnes(evidence, name, "temperature"):
            doubt = resting_on(name, evidence.lines, evidence.site)
        reason = f"{name} read outside {low:g} to {high:g} degC"
        remedy = void_remedy(evidence.site, name, reason, least_scale=1)
        facts = {"low": low, "high": high}
        yield Finding(
            WILD_TEMPERATURE, episodes, name, facts, doubt=doubt, remedy=remedy, methane_of=""
        )


def hot_gas(evidence: Evidence) -> Iterator[Finding]:
    """The doubt is the water that the gas could hold, unless the method has taken that off."""
    site = evidence.site
    hot, peak_c = Sightings[str](), defaultdict[str, float](float)
    for part, line, columns in evidence.records.each_line():
        if "temperature" in line.inputs and site.crediting.method.takes_as_dry(line):
            celsius = gas.celsius_of(columns.temperature_ck)
            rows = (celsius >= _HOT_C - 1e-8) & (celsius <= site.limits.max_gas_c)
            hot.add(line.name, part.records, rows, columns.burnt_ml)
            peak_c[line.name] = celsius[rows].max(initial=peak_c[line.name])
    for name, episodes in hot:
        water = float(np.interp(peak_c[name], list(_WATER), list(_WATER.values())))
        doubt = None if corrects_for_moisture(site) else Doubt(lines=(name,), share=water)
        yield Finding(HOT_GAS, episodes, name, {"limit": _HOT_C}, doubt=doubt, methane_of=name)
