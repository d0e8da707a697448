"""An engine's gas, set beside the electricity that it made."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flaremeter.core.arrays import Bools, Floats, ratio, sums_by
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.episodes import episodes_of
from flaremeter.core.finding import Doubt, Finding, Remedy
from flaremeter.core.gas import METHANE_KWH_PER_NM3, ML_PER_M3
from flaremeter.core.kind import Kind
from flaremeter.findings.blocks import Blocks
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import misreading, void_remedy
from flaremeter.site import Line
from flaremeter.timeline.signals import pulse_size

NO_OUTPUT = Kind(
    "engine_without_output",
    "An engine ran, and exported nothing",
    "{subject} said that {engine} was running for {shown}, while its usual export was missing.",
    "Check the run signal and the export meter. If the engine had stopped, void the run signal. If "
    "it ran, say so in a reply.",
    in_reductions=True,
)
BEYOND_HEAT = Kind(
    "export_beyond_heat",
    "More was exported than the gas could make",
    "For {length}, the exported electricity was more than {limit:.0%} of the heat in the methane "
    "that the engines were sent.",
    "Check what one pulse of the export meter stands for, and whether it counts other power too. "
    "Scale or void its readings.",
    in_reductions=True,
)

_LEAST_S = 1800  # an engine warms up off the grid, and a slow meter's pulse comes late
# Shares of the methane's heat. A site that uses most of its own power shows too little to go by.
_EXPORTS_USUALLY, _LEAST_USUAL_S = 0.1, HOUR_S
_MISSING = 0.4  # of the least that is usual


def engines_without_output(evidence: Evidence) -> Iterator[Finding]:
    """An engine's output is the witness of its run signal."""
    engines = _engines(evidence)
    if not engines or evidence.has_engines_elsewhere:
        return
    for blocks in evidence.blocks:
        burnt_wh = {line.name: _heat_wh(blocks, [line], "burnt_ml") for line in engines}
        heat_wh = sum(burnt_wh.values(), np.zeros(len(blocks)))
        missing = _output_is_missing(blocks, heat_wh, _slack_wh(evidence))
        # Nothing shows which of several engines had stopped.
        for line in engines:
            shown = blocks.spans(missing & (burnt_wh[line.name] > 0)).lasting(_LEAST_S)
            wired = line.inputs.get("running") or line.inputs.get("chamber") or line.inputs["flow"]
            reason = f"{line.name} exported nothing while {wired.name} said that it ran"
            remedy = void_remedy(evidence.site, wired.name, reason)
            remedy = replace(remedy, slack_s=min(blocks.typical_s, HOUR_S))
            # A method may judge an engine's hour as a whole.
            wide, doubt = shown.widened(HOUR_S), Doubt(lines=(line.name,))
            witnesses = (line.inputs["flow"].name, *_export_meter(evidence))
            for finding in misreading(
                NO_OUTPUT, evidence, shown, wide, doubt, remedy, engine=line.name
            ):
                yield replace(finding, witnesses=witnesses)


def _output_is_missing(blocks: Blocks, heat_wh: Floats, slack_wh: float) -> Bools:
    """The blocks with a heat at which the site otherwise exports, and far less export than then."""
    exported_wh = blocks.sum(blocks.records.exported_wh)
    share = ratio(exported_wh, heat_wh)
    exporting = (share > _EXPORTS_USUALLY) & ~_is_spread(blocks, exported_wh)
    if blocks.seconds[exporting].sum() < _LEAST_USUAL_S:
        return np.zeros(len(blocks), bool)
    # If the export often lies a little under that share, the site's own load decides it.
    least_usual = np.percentile(share[share > 0], 5)
    if least_usual < _EXPORTS_USUALLY / 2:
        return np.zeros(len(blocks), bool)
    heat_w = heat_wh / blocks.seconds * HOUR_S
    is_loaded = heat_w > 0.6 * np.percentile(heat_w[exporting], 5)
    missing: Bools = is_loaded & (exported_wh + slack_wh < _MISSING * least_usual * heat_wh)
    return missing


def exports_beyond_heat(evidence: Evidence) -> Iterator[Finding]:
    """The heat in the methane is a hard bound on the electricity. So is the best engine's share."""
    engines, limit = _engines(evidence), evidence.site.limits.engine_efficiency
    if not engines or evidence.has_engines_elsewhere:
        return
    for blocks in evidence.blocks:
        records = blocks.records
        exported_wh, heat_wh = (
            blocks.sum(records.exported_wh),
            _heat_wh(blocks, engines, "methane_ml"),
        )
        unmeasured_s = sum(blocks.sum(records.lines[line.name].unmeasured_s) for line in engines)
        # An invoice is spread evenly over its time, so it is compared with all the heat of that
        # time.
        group = np.cumsum(~_is_spread(blocks, exported_wh)) - 1
        count = int(group[-1]) + 1
        most_wh = limit * sums_by(group, heat_wh, count) + _slack_wh(evidence)
        too_much = sums_by(group, exported_wh, count) > most_wh
        too_much &= sums_by(group, np.asarray(unmeasured_s), count) == 0
        # Exports with no gas at all have a finding of their own.
        marked = too_much[group] & (heat_wh > 0)
        shown = blocks.spans(marked).lasting(_LEAST_S)
        times = shown.widened(min(blocks.typical_s, HOUR_S)).between(*evidence.records.period.span)
        if not times:
            continue
        name, remedy = "", Remedy()
        for name in _export_meter(evidence):
            reason = f"{name} counted more than the engines can have made"
            # A scale that leaves the export beyond the limit is no answer.
            excess_share = 1 - limit * heat_wh[marked].sum() / exported_wh[marked].sum()
            remedy = void_remedy(evidence.site, name, reason, max(excess_share, 0.1))
            remedy = replace(remedy, core=shown)
        yield Finding(
            BEYOND_HEAT,
            episodes_of(times),
            name,
            {"limit": limit},
            doubt=Doubt(lines=(), exports=True),
            remedy=remedy,
            witnesses=tuple(line.inputs["flow"].name for line in engines),
        )


def _engines(evidence: Evidence) -> list[Line]:
    lines = [line for plant in evidence.with_margins.plants for line in plant.burners]
    return list({line.name: line for line in lines if line.kind == "engine"}.values())


def _heat_wh(blocks: Blocks, engines: list[Line], column: str) -> Floats:
    methane_ml = np.zeros(len(blocks))
    for line in engines:
        methane_ml += blocks.sum(getattr(blocks.records.lines[line.name], column))
    return methane_ml / ML_PER_M3 * METHANE_KWH_PER_NM3 * 1000


def _is_spread(blocks: Blocks, exported_wh: Floats) -> Bools:
    """The blocks whose export a file gave, at just the rate of the block before."""
    watts = exported_wh / blocks.seconds
    same = np.concatenate(([False], np.isclose(watts[1:], watts[:-1], rtol=1e-9)))
    spread: Bools = same & (exported_wh > 0) & (blocks.sum(blocks.records.supplied_wh) > 0)
    return spread


def _export_meter(evidence: Evidence) -> list[str]:
    meter = evidence.site.electricity.get("exported")
    return [meter.name] if meter else []


def _slack_wh(evidence: Evidence) -> float:
    """A block's count can be out by a pulse."""
    meter = evidence.site.electricity.get("exported")
    return pulse_size(meter) if meter else 0
