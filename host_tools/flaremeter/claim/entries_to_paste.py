"""The entries that would answer a finding, as text to paste into the site file."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flaremeter.claim.answering import Review
from flaremeter.claim.earlier_claims import UNANSWERABLE
from flaremeter.core.finding import Finding
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.project import Project
from flaremeter.project.answers import Adjustment

_TIMES = ("from", "to", "move_to")
_MOST_ENTRIES = 5


class Entries(NamedTuple):
    advised: str | None  # adjustments; or the reply, if no adjustment would help
    reply: str | None


def entries_for(review: Review, sites: Sequence[Project], period: Period) -> Entries:
    finding = review.finding
    if review.answered or finding.code in UNANSWERABLE:
        return Entries(None, None)
    keys: dict[str, Any] = {"finding": finding.code}
    if finding.subject:
        keys["subject"] = finding.subject
    keys |= {"from": finding.start_s, "to": finding.end_s}
    keys |= {"tco2e": math.ceil(round(review.open_tco2e * 1000, 3)) / 1000}
    if review.open_nm3 > 0 and review.open_tco2e > 0:
        keys["tco2e_per_nm3"] = float(f"{review.open_tco2e / review.open_nm3:.7g}")
    keys["reason"] = ""
    reply = _as_toml("replies", keys, period)

    made = [] if finding.controller is None else sites[finding.controller].adjustments
    adjustments = [_as_toml("adjustments", each, period) for each in _adjustments(finding, made)]
    return Entries("\n".join(adjustments) or reply, reply)


def _adjustments(finding: Finding, made: list[Adjustment]) -> Iterator[Mapping[str, Any]]:
    """A time can have only one scale of an input, so a scale leaves out the time that has one."""
    entries = list(finding.remedy.entries)
    keys = finding.remedy.keys
    if "input" in keys and len(finding.episodes) > _MOST_ENTRIES:
        # One entry stands for them all.
        entries.append(
            {"from": finding.start_s, "to": finding.end_s, "finding": finding.code, **keys}
        )
    elif keys:
        entries += [
            {"from": start_s, "to": end_s, **keys} for start_s, end_s, _ in finding.episodes
        ]
    for entry in entries:
        if "scale" not in entry:
            yield entry
            continue
        scales = [each for each in made if each.kind == "scale" and each.input == entry["input"]]
        scaled = Spans.of((each.start_s, each.end_s) for each in scales)
        for start_s, end_s in scaled.holes(entry["from"], entry["to"]):
            yield {**entry, "from": start_s, "to": end_s}


def _as_toml(table: str, keys: Mapping[str, Any], period: Period) -> str:
    lines = [f"[[{table}]]"]
    for key, value in {**keys, "approved_by": ""}.items():
        if value is None:
            lines.append(f"# {key} = the true time of `from`")
        elif key in _TIMES:
            lines.append(f"{key} = {period.local(value):%Y-%m-%dT%H:%M:%S}")
        else:  # JSON's strings, numbers and booleans are TOML's too
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"
