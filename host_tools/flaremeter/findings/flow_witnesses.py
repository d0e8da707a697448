"""A flow that stepped while the rest of the plant did not. `steps_and_witnesses` has the test."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flaremeter.core.arrays import Bools, Floats
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.finding import Finding
from flaremeter.core.gas import ML_PER_M3
from flaremeter.core.kind import Kind
from flaremeter.findings.blocks import Blocks
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import misreading, resting_on, void_remedy
from flaremeter.findings.sizing import atmosphere_pa, least_curing_scale
from flaremeter.findings.steps_and_witnesses import (
    Witness,
    find_steps,
    missed_dips,
    overstated,
    unconfirmed,
)
from flaremeter.site import Line
from flaremeter.timeline.columns import FAULT

UNWITNESSED = Kind(
    "flow_without_witness",
    "A flow stepped, and nothing else did",
    "{subject} read high for {shown}: it stepped, and {witnesses} did not move with it.",
    "Check the flow meter and its wiring. Void its readings, or scale them if the error is known. "
    "If the flow really changed, say so in a reply.",
    in_reductions=True,
)
MISSED_DIP = UNWITNESSED.saying(
    "{subject} may have read high for {shown}: {witnesses} fell together, and it did not."
)
EXTRA_DIGIT = UNWITNESSED.saying(
    "{subject} read several times its usual flow for {shown}, as if a figure had an extra digit."
)

_STOPPED = 0.1  # of a meter's usual flow
_LEVEL_S = 2700  # on each side of a step, from which its level is taken
# A blower's power rises by at least this share of itself for each share that the flow rises. A
# throttled one is the least sensitive, at about 0.3.
_LEAST_BLOWER_RESPONSE = 0.2
_LEAST_BLOWER_WH_PER_M3, _SMALL_BLOWER_WH_PER_M3, _MOST_BLOWER_WH_PER_M3 = 2, 10, 50
_LEAST_TOTAL_RESPONSE = 0.6  # of the flow's own step
_LEAST_ENGINE_KWH_PER_NM3 = 1.5  # of methane; an engine makes about 3.5
_EXTRA_DIGIT_TIMES = 4  # the usual flow of a day


def flows_without_witness(evidence: Evidence) -> Iterator[Finding]:
    for blocks in evidence.blocks:
        plant = _PlantFlows(evidence, blocks)
        for name in plant.flows:
            for kind, marked, witnesses in _overstated_blocks(evidence, plant, name):
                shown = blocks.spans(marked)
                # A step falls anywhere in its block, and a day's row holds all of its own trouble.
                wide = shown.widened(blocks.typical_s if blocks.typical_s <= HOUR_S else 0)
                reason = f"{name} read high, and no other reading bore it out"
                least_scale = least_curing_scale(plant.flows[name], marked, at_least=0.1)
                remedy = void_remedy(evidence.site, name, reason, least_scale)
                remedy = replace(remedy, slack_s=min(blocks.typical_s, HOUR_S))
                doubt = resting_on(name, evidence.lines, evidence.site)
                named = " and ".join(witnesses)
                for finding in misreading(
                    kind, evidence, shown, wide, doubt, remedy, witnesses=named
                ):
                    yield replace(finding, witnesses=witnesses)


def _overstated_blocks(
    evidence: Evidence, plant: "_PlantFlows", name: str
) -> Iterator[tuple[Kind, Bools, tuple[str, ...]]]:
    blocks = plant.blocks
    steady = np.flatnonzero(plant.is_steady(name))
    if len(steady) < 3:
        return
    flow = plant.flows[name][steady]
    least_ratio = 1 + evidence.site.limits.flow_step_percent / 100
    width = max(_LEVEL_S // blocks.typical_s, 1)
    witnesses = [
        each._replace(values=each.values[steady], follows=each.follows[steady])
        for each in plant.witnesses(name)
    ]
    # The plant's gas has not stepped if another line gave it up, or if it only grew warmer.
    all_nm3 = plant.normal_flow[steady]
    steps = find_steps(flow, least_ratio, width)
    steps = [step for step in steps if step.change(all_nm3) / step.change(flow) > 0.4]
    verdicts = unconfirmed(flow, steps, witnesses) if steps else []

    marked = np.zeros(len(blocks), bool)
    for kind, runs in (
        (UNWITNESSED, overstated(verdicts, len(flow))),
        (MISSED_DIP, missed_dips(witnesses, width)),
    ):
        of_kind = np.zeros(len(blocks), bool)
        for run, _ in runs:
            # The blocks of a stop that lie next to it, or inside it, may hold some of the fault.
            first = steady[run.start - 1] + 1 if run.start else 0
            of_kind[first : steady[run.stop] if run.stop < len(steady) else None] = True
        if runs:
            yield kind, of_kind, tuple(dict.fromkeys(name for _, names in runs for name in names))
        marked |= of_kind

    # A figure that was typed needs no witness against it, if none speaks for it.
    if blocks.typical_s >= DAY_S:
        too_high = np.zeros(len(blocks), bool)
        for verdict in verdicts:
            high_side = verdict.step.after if verdict.size > 0 else verdict.step.before
            too_high[steady[high_side]] = True
        usual = np.median(plant.flow_while_operating(name)[steady])
        too_high &= plant.flow_while_operating(name) > _EXTRA_DIGIT_TIMES * usual
        if (too_high & ~marked).any():
            yield EXTRA_DIGIT, too_high & ~marked, ()


class _PlantFlows:
    """The flows of a controller's meters in each block, in m3/h as read, and their witnesses."""

    def __init__(self, evidence: Evidence, blocks: Blocks) -> None:
        self._evidence, self.blocks, self._records = evidence, blocks, blocks.records
        self._lines: dict[str, dict[str, Line]] = {}  # by flow input: the lines that split its gas
        for plant in self._records.plants:
            for line in plant.burners:
                self._lines.setdefault(line.inputs["flow"].name, {})[line.name] = line
        flows = {signal.name: signal for signal in evidence.signals if signal.role == "flow"}
        self.flows = {name: np.nan_to_num(blocks.mean(flows[name].values)) for name in self._lines}
        self.all_flow = sum(self.flows.values(), np.zeros(len(blocks)))
        self.normal_flow = np.zeros(len(blocks))  # of all of them, in Nm3/h
        for name in {name for lines in self._lines.values() for name in lines}:
            self.normal_flow += blocks.per_hour(self._records.lines[name].normal_ml) / ML_PER_M3

    def is_steady(self, name: str) -> Bools:
        """The blocks in which gas flowed all through, as far as they show."""
        flow = self.flows[name]
        if not flow.any():
            return flow > 0
        flowing = flow > _STOPPED * np.median(flow[flow > 0])
        for lines in self._lines.values():
            for line in lines:
                flowing &= self.blocks.sum(self._records.lines[line].flags & FAULT["flow"]) == 0
        if self.blocks.typical_s > HOUR_S:
            return flowing
        beside = np.pad(flowing, 1, constant_values=True)
        steady: Bools = flowing & beside[:-2] & beside[2:]  # a stop begins and ends inside a block
        return steady

    def flow_while_operating(self, name: str) -> Floats:
        operating_s = [
            self.blocks.sum(self._records.lines[n].operating_s) for n in self._lines[name]
        ]
        share = np.max(operating_s, axis=0) / self.blocks.seconds
        flow: Floats = self.flows[name] / share.clip(0.01)
        return flow

    def witnesses(self, name: str) -> Iterator[Witness]:
        lines = list(self._lines[name].values())
        yield from self._power()
        yield from self._total_meter(name)
        if lines[0].kind == "engine":
            yield from self._engine_output()
        for signal in self._evidence.signals:
            if any(line.inputs.get(signal.role) == signal.wired for line in lines):
                # The burners' back-pressure and the blower's suction both grow with the flow,
                # unless a regulator holds them.
                if signal.role == "pressure":
                    gauge_pa = self.blocks.mean(signal.values) - atmosphere_pa(self._evidence.site)
                    yield Witness(signal.name, np.abs(gauge_pa), self.all_flow)
                elif signal.role == "chamber":
                    values = self.blocks.mean(signal.values)
                    yield Witness(signal.name, values, self.flows[name], may_deny=False)

    def _power(self) -> Iterator[Witness]:
        records, blocks = self._records, self.blocks
        watts = blocks.per_hour(records.imported_wh)
        # An invoice that is spread over the records says nothing of any one of them.
        is_spread = blocks.sum(records.supplied_wh) > 0 if blocks.source != "imported" else False
        watts[(blocks.sum(records.unmetered_s) > 0) | is_spread | (watts == 0)] = np.nan
        flowing = (self.all_flow > 0) & ~np.isnan(watts)
        if not flowing.any():
            return
        usual_w, usual_flow = np.median(watts[flowing]), np.median(self.all_flow[flowing])
        # The meter may feed much more than the blower. What it falls by in a stop is the blower's.
        stopped = (self.all_flow == 0) & (blocks.sum(records.unmetered_s) == 0)
        is_assumed = False
        if stopped.any():
            blower_w = usual_w - np.median(np.nan_to_num(watts[stopped]))
        elif usual_w <= _MOST_BLOWER_WH_PER_M3 * usual_flow:
            blower_w = usual_w
        else:
            blower_w, is_assumed = _SMALL_BLOWER_WH_PER_M3 * usual_flow, True
        wh_per_m3 = min(float(blower_w / usual_flow), _MOST_BLOWER_WH_PER_M3)
        if wh_per_m3 < _LEAST_BLOWER_WH_PER_M3:
            return  # the blower is on another supply
        meter = self._evidence.site.electricity.get("imported")
        name = meter.name if meter else "the electricity"
        least_slope = _LEAST_BLOWER_RESPONSE * wh_per_m3
        yield Witness(name, watts, self.all_flow, least_slope, is_assumed=is_assumed)

    def _total_meter(self, name: str) -> Iterator[Witness]:
        totals = {plant.total.inputs["flow"].name for plant in self._records.plants if plant.total}
        for signal in self._evidence.signals:
            if signal.role == "flow" and signal.name in totals - {name}:
                values = self.blocks.mean(signal.values)
                values[values == 0] = np.nan
                # It also sees the gas of other controllers' lines, which may take up a step.
                alone = not self._evidence.other_tables
                yield Witness(signal.name, values, self.all_flow, _LEAST_TOTAL_RESPONSE, alone)

    def _engine_output(self) -> Iterator[Witness]:
        records, blocks = self._records, self.blocks
        kw = blocks.per_hour(records.exported_wh) / 1000
        kw[kw == 0] = np.nan
        engines = {line.name for line in self._evidence.lines if line.kind == "engine"}
        methane = sum(records.lines[name].methane_ml for name in engines & records.lines.keys())
        nm3_per_h = blocks.per_hour(np.asarray(methane)) / ML_PER_M3
        meter = self._evidence.site.electricity.get("exported")
        name = meter.name if meter else "the exported electricity"
        yield Witness(name, kw, nm3_per_h, _LEAST_ENGINE_KWH_PER_NM3)
