"""An input whose value jumped when a new scaling was deployed, while its signal ran on."""

from collections.abc import Iterator
from dataclasses import replace

from flaremeter.core.episodes import episodes_of
from flaremeter.core.finding import Doubt, Finding, Remedy
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Span, Spans
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import input_keys, resting_on
from flaremeter.findings.sizing import bears_on_tonnes
from flaremeter.project import Project
from flaremeter.timeline.rescaling import Rescaling

SCALING_JUMP = Kind(
    "scaling_jump",
    "A reading jumped when its scaling was changed",
    "When a new scaling of {subject} was deployed on {day}, its signal ran on and its value was "
    "multiplied by {factor:.4g}. So one of the two scalings is wrong, and these records were made "
    "under the one that earns more.",
    "Check both against the instrument's certificate, and scale the records of the wrong one. If "
    "both were right, because the instrument was changed, give a reply.",
    in_reductions=True,
)

_LOWER_EARNS_MORE = ("temperature", "imported")
_NEAR_ENOUGH = 0.99  # of the scale that would close the jump
_SLACK_S = 3600  # by which a typed time may miss the deployment


def scaling_jumps(evidence: Evidence) -> Iterator[Finding]:
    site, year = evidence.site, evidence.records.period
    for jump in evidence.survey.rescalings:
        earlier_earns_more = (jump.factor < 1) != (jump.role in _LOWER_EARNS_MORE)
        # `scale` would bring the doubted records to the other scaling.
        doubted, other, scale = jump.after, jump.before, 1 / jump.factor
        if earlier_earns_more:
            doubted, other, scale = jump.before, jump.after, jump.factor
        times = Spans.of([doubted]).between(*year.span)
        if not times or _is_corrected(site, jump, other, 1 / scale):
            continue

        doubt = _doubt(evidence, jump, scale)
        remedy = Remedy(inputs=(jump.name,), least_scale=1)
        if jump.is_plain and jump.role != "chamber":
            reason = f"The scaling of {jump.name} was wrong in this time"
            keys = input_keys(site, jump.name) | {"scale": float(f"{scale:.9g}"), "reason": reason}
            entry = {"from": doubted[0], "to": doubted[1], **keys}
            least_scale = _NEAR_ENOUGH * abs(1 - scale)
            remedy = Remedy(entries=[entry], inputs=(jump.name,), least_scale=least_scale)
        facts = {"day": year.local(jump.after[0]).date(), "factor": jump.factor}
        yield Finding(SCALING_JUMP, episodes_of(times), jump.name, facts, True, doubt, remedy)


def _doubt(evidence: Evidence, jump: Rescaling, scale: float) -> Doubt:
    """What the records earn above the other scaling; all that they earn, if that is not known."""
    doubt = resting_on(jump.name, evidence.lines, evidence.site, missed_share=max(scale - 1, 0))
    corrects_volume = jump.role in ("temperature", "pressure")
    if corrects_volume and not bears_on_tonnes(evidence, jump.name, jump.role):
        return Doubt(lines=())
    if corrects_volume or (jump.is_plain and jump.role != "chamber"):
        return replace(doubt, share=1 - min(scale, 1 / scale))
    return doubt


def _is_corrected(site: Project, jump: Rescaling, records: Span, scale: float) -> bool:
    """Whether an approved adjustment says that these records, which earn less, were the wrong ones.

    It must reach the deployment, and close the jump.
    """
    edge_s = records[1] - 1 if records == jump.before else records[0]
    for adjustment in site.adjustments:
        if adjustment.input == jump.name and adjustment.kind == "scale" and adjustment.approved_by:
            closes_it = abs(adjustment.scale / scale - 1) <= 1 - _NEAR_ENOUGH or not jump.is_plain
            if closes_it and adjustment.start_s - _SLACK_S <= edge_s < adjustment.end_s + _SLACK_S:
                return True
    return False
