"""A trusted clock that was set to another time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from flarefw.formats.events import SLEW_LIMIT_S
from flaremeter.core.episodes import Episode, episodes_of
from flaremeter.core.finding import Doubt, Finding, Remedy
from flaremeter.core.kind import Kind
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.findings.evidence import Evidence, PeriodEvidence
from flaremeter.timeline.clock_errors import Misdated, Step
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.controller_timeline import ControllerTimeline

FORWARD = Kind(
    "clock_step",
    "The clock was set to another time",
    "The clock was stepped forward by {size}. Records keep the times that it gave.",
    "No gas is missing, so import nothing for this time. If the clock was wrong, move the records "
    "to when they were made; if it only drifted, say so in a reply.",
    in_reductions=True,
)
BACK = FORWARD.saying(
    "The clock was stepped back by {size}. Records keep the times that it gave. Where a time now "
    "has two sets of records, both are credited."
)
_IF_OUT = " If it was out all along, these belong to another period, or repeat others."
BESIDE_FILES = Kind(
    "misdated_beside_files",
    "A file fills a time that a wrong clock may have covered",
    "A file gives the flow in records that may be {size} out, so some of its gas may be on record "
    "already.",
    "Move the records to when they were made; they then displace the files' rows.",
    in_reductions=True,
)

_DRIFT_S = 300  # a clock that is out by less moves too little gas over a midnight to doubt


def clock_steps(evidence: PeriodEvidence) -> Iterator[Finding]:
    for controller, timeline in enumerate(evidence.timelines):
        for step in timeline.survey.steps:
            for finding in _of_step(step, timeline, evidence.period):
                yield replace(finding, controller=controller)


def _of_step(step: Step, timeline: ControllerTimeline, period: Period) -> Iterator[Finding]:
    misdated = [wrong for wrong in timeline.survey.misdated if wrong.step == step]
    far_out = [wrong for wrong in misdated if abs(wrong.shift_s) > _DRIFT_S]
    concerned = Spans.of((time_s, time_s + 1) for time_s in (step.old_s, step.new_s))
    for wrong in far_out:
        concerned |= wrong.stamps | wrong.stamps.shifted(wrong.shift_s)
    if not concerned.between(*period.span):
        return

    kind = FORWARD if step.new_s > step.old_s else BACK
    skipped = Episode(min(step.old_s, step.new_s), max(step.old_s, step.new_s))
    finding = Finding(
        kind, [skipped], facts={"size": duration(skipped.length_s)}, keep_together=True
    )
    if abs(step.unexplained_s) <= SLEW_LIMIT_S:
        yield replace(finding, remedy=Remedy(made=tuple(move.number for move in step.moves)))
        return
    finding = replace(finding, remedy=Remedy(entries=[_move(wrong) for wrong in misdated]))
    in_doubt = [
        replace(
            finding,
            kind=kind.saying(kind.sentence + _IF_OUT),
            episodes=episodes_of(stamps),
            doubt=Doubt(clock=(step.serial, wrong.setting)),
        )
        for wrong in far_out
        if (stamps := _straying(wrong, timeline, period))
    ]
    yield from in_doubt or [finding]


def _straying(wrong: Misdated, timeline: ControllerTimeline, period: Period) -> Spans:
    """The stamps in the period whose records could not be claimed here, once they were moved.

    They would leave the period or the crediting period, or meet another controller's gas.
    """
    stamps = wrong.stamps.between(*period.span)
    straying = stamps - Spans.of([period.span]).shifted(-wrong.shift_s)
    if crediting_s := timeline.site.crediting.period_s:
        credited = Spans.of([crediting_s])
        straying |= stamps & (credited - credited.shifted(-wrong.shift_s))
    for serial, with_gas in timeline.survey.with_gas.items():
        if serial != wrong.step.serial:
            straying |= stamps & with_gas.shifted(-wrong.shift_s)
    return straying


def misdated_beside_files(evidence: Evidence) -> Iterator[Finding]:
    """A file gives the flow for a fault as it was stamped, but the fault was at another time."""
    far_out = [wrong for wrong in evidence.survey.misdated if abs(wrong.shift_s) > _DRIFT_S]
    if not far_out:
        return
    records = evidence.records
    flow_from_file = np.zeros(len(records), bool)
    for columns in records.lines.values():
        flow_from_file |= columns.supplied & FAULT["flow"] > 0
    filled = records.spans(flow_from_file)
    for wrong in far_out:
        truly_metered = (wrong.stamps - filled).shifted(wrong.shift_s)
        if counted_twice := filled & truly_metered:
            yield Finding(
                BESIDE_FILES,
                episodes_of(counted_twice),
                facts={"size": duration(wrong.shift_s)},
                keep_together=True,
                doubt=Doubt(),
                remedy=Remedy(entries=[_move(wrong)]),
            )


def _move(wrong: Misdated) -> dict[str, Any]:
    """The adjustment that puts the records where they belong."""
    way = "slow" if wrong.shift_s > 0 else "fast"
    return {
        "from": wrong.start_s,
        "to": wrong.end_s,
        "move_to": wrong.start_s + wrong.shift_s,
        "controller": wrong.step.serial,
        "clock_era": wrong.setting,
        "reason": f"The clock was {duration(wrong.shift_s)} {way}",
    }
