"""`report.html`: one file, with no script and nothing to fetch."""

from pathlib import Path
from typing import NamedTuple

import jinja2

from flaremeter.claim.result import Result
from flaremeter.core import words
from flaremeter.reports import wording
from flaremeter.reports.page import drawing, plots
from flaremeter.reports.summary import Json

_ALWAYS_SHOWN = ("methane_sent", "unburnt", "efficiency", "baseline", "corrections", "electricity")


class Bar(NamedTuple):
    label: str
    tco2e: float
    kind: str  # total, cost, gain, result or doubted
    left_percent: float
    width_percent: float


def templates(package: str = __name__) -> jinja2.Environment:
    """A package's own templates, which may include the report's style."""
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(p, ".") for p in (package, __name__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def write_page(path: Path, result: Result, summary: Json) -> None:
    site, environment = result.site, templates()
    environment.filters |= {"figure": _figure, "percent": words.percent, "when": words.when}
    environment.filters |= {"standing": wording.standing, "tonnes": words.tonnes}
    page = environment.get_template("report.html").render(
        summary=summary,
        findings=wording.by_code(summary["findings"]),
        bars=_waterfall(summary),
        drawing=plots.draw(result),
        size=(drawing.WIDTH, drawing.HEIGHT),
        claim=list(wording.claim_rows(summary)),
        parameters=site.crediting.method.parameters,
        evidence=wording.evidence_rows(summary),
        zone=site.timezone,
    )
    path.write_bytes(page.encode())


def _figure(value: float, digits: int = 0) -> str:
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "\N{MINUS SIGN}")


def _waterfall(summary: Json) -> list[Bar]:
    steps: list[tuple[str, float, str, float, float]] = []
    level = 0.0
    for cause in summary["causes"]:
        tco2e = cause["tco2e"]
        if cause["cause"] in _ALWAYS_SHOWN or round(tco2e, 2):
            kind = "total" if not steps else "gain" if tco2e > 0 else "cost"
            steps.append((cause["label"], tco2e, kind, level, level + tco2e))
        level += tco2e
    reductions = summary["emission_reductions_tco2e"]
    steps.append(("Emission reductions", reductions, "result", 0, reductions))
    if doubt := summary["in_doubt_tco2e"]:
        steps.append(("of which in doubt", doubt, "doubted", reductions - doubt, reductions))
    ends = [end for step in steps for end in step[3:]]
    low, span = min(ends), (max(ends) - min(ends)) or 1
    return [
        Bar(label, tco2e, kind, 100 * (min(start, end) - low) / span, 100 * abs(tco2e) / span)
        for label, tco2e, kind, start, end in steps
    ]
