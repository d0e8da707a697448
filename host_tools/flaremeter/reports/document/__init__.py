"""`monitoring-report.docx`: what a registry's form asks for, as headings and tables to paste."""

from pathlib import Path

from flaremeter.claim.result import Result
from flaremeter.reports.document import (
    equation_section,
    event_sections,
    instrument_section,
    parameter_sections,
    plant_section,
    result_sections,
)
from flaremeter.reports.document.word_file import WordFile
from flaremeter.reports.summary import Json

_SECTIONS = (
    result_sections.cover,
    plant_section.project_and_meters,
    event_sections.events,
    event_sections.deviations,
    parameter_sections.fixed_parameters,
    parameter_sections.monitored_parameters,
    instrument_section.instruments,
    equation_section.calculation,
    result_sections.vintages,
    result_sections.against_the_forecast,
    result_sections.evidence,
)


def write_document(path: Path, result: Result, summary: Json) -> None:
    period, site = result.period, result.site
    title = f"{site.registration.title or site.name}: monitoring report"
    word = WordFile(
        title=f"{title}, {period.first_day} to {period.last_day}",
        author=site.registration.prepared_by or "",
        created=period.local(period.end_s),  # not today, so the same report gives the same file
    )
    for section in _SECTIONS:
        section(word, result, summary)
    path.write_bytes(word.saved())
