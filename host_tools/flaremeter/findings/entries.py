"""The entries that answer a finding, as text to paste into the site file."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.findings.answers import Case
from flaremeter.findings.issued_periods import IssuedPeriods

_TIMES = ("from", "to", "move_to")


def entries_for(case: Case, period: Period) -> tuple[str | None, str | None]:
    """The entry that is advised, and the reply. They are the same if no adjustment would help."""
    finding = case.finding
    if case.answered or finding.code in IssuedPeriods.advice:
        return None, None
    reply = {
        "finding": finding.code,
        **({"subject": finding.subject} if finding.subject else {}),
        "from": finding.start_s,
        "to": finding.end_s,
        "tco2e": math.ceil(round(case.open_tco2e * 1000, 3)) / 1000,
        "reason": "",
    }
    text = _entry("replies", reply, period)
    advised = "\n".join(_entry("adjustments", each, period) for each in _unscaled(case))
    return advised or text, text


def _unscaled(case: Case) -> Iterator[Mapping[str, Any]]:
    """The remedy's entries, less the time in which their input has a scale already."""
    made = case.books.site.adjustments if case.books else []
    for entry in case.finding.remedy.entries:
        scales = [a for a in made if "scale" in entry and a.scale and a.input == entry["input"]]
        scaled = Spans.of((each.start_s, each.end_s) for each in scales)
        for start_s, end_s in scaled.holes(entry["from"], entry["to"]):
            yield {**entry, "from": start_s, "to": end_s}


def _entry(table: str, keys: Mapping[str, Any], period: Period) -> str:
    lines = [f"[[{table}]]"]
    for key, value in {**keys, "approved_by": ""}.items():
        if value is None:
            lines.append(f"# {key} = the true time of `from`")
        elif key in _TIMES:
            lines.append(f"{key} = {period.local(value):%Y-%m-%dT%H:%M:%S}")
        else:  # JSON's strings, numbers and booleans are TOML's too
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"
