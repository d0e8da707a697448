"""`report.html`: one file, which fetches nothing and can be read without its scripts."""

from functools import cache
from pathlib import Path

import jinja2
import plotly.offline

from flaremeter.claim.result import Result
from flaremeter.core import words
from flaremeter.reports import wording
from flaremeter.reports.page import drawing, plots, sections
from flaremeter.reports.summary import Json


def templates(package: str = __name__) -> jinja2.Environment:
    """A package's own templates, which may include the report's style and its charts."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(p, ".") for p in (package, __name__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals |= {
        "PANEL_HEIGHT": drawing.HEIGHT,
        "chart_data": drawing.chart_data,
        "draw_marks": drawing.draw_marks,
        "draw_panel": drawing.draw_panel,
        "time_ticks": drawing.time_ticks,
    }
    environment.filters |= {
        "counted": words.counted,
        "figure": _figure,
        "percent": words.percent,
        "standing": wording.standing,
        "tonnes": words.tonnes,
        "when": words.when,
    }
    return environment


@cache
def plotting_library() -> str:
    """plotly.js, from the installed package."""
    script: str = plotly.offline.get_plotlyjs()
    return script


def write_page(path: Path, result: Result, summary: Json) -> None:
    findings = sections.sort_findings(result, summary)
    page = _report_template().render(
        summary=summary,
        names=wording.FIGURE_NAMES,
        registration=result.site.registration,
        is_held_up=bool(result.obstacles),
        findings=findings,
        plots=plots.draw(result, [each["index"] for each in findings.by_importance]),
        most_close_ups=plots.MOST_CLOSE_UPS,
        bars=sections.waterfall(summary),
        differences=sections.differences(result, summary),
        claim=[*wording.claim_rows(summary), *wording.held_back_rows(summary)],
        days=sections.days_by_month(result),
        instruments=sections.list_instruments(result),
        parameters=result.site.crediting.method.parameters,
        evidence=wording.evidence_rows(summary),
        zone=result.site.timezone,
        plotting_library=plotting_library(),
    )
    path.write_bytes(page.encode())


@cache
def _report_template() -> jinja2.Template:
    return templates().get_template("report.html")


def _figure(value: float, digits: int = 0) -> str:
    return f"{value:z,.{digits}f}".replace("-", "\N{MINUS SIGN}")
