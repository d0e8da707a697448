"""`workbook.xlsx`: the report as live formulas on daily figures and parameter cells."""

import io
from pathlib import Path

from xlsxwriter import Workbook

from flaremeter.claim.result import Result
from flaremeter.reports.summary import Json
from flaremeter.reports.workbook import answers, lists
from flaremeter.reports.workbook.figures import LineSheet, SiteSheet
from flaremeter.reports.workbook.front import fill_front
from flaremeter.reports.workbook.letters import Letters, lower_of_factors
from flaremeter.reports.workbook.month import MonthSheet
from flaremeter.reports.workbook.parameters import Parameters, flare_efficiencies
from flaremeter.reports.workbook.sheet import Book, Sheet

_NAME_LENGTH = 31  # Excel's limit


def write_workbook(path: Path, result: Result, summary: Json) -> None:
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True, "remove_timezone": True}) as workbook:
        title = f"{summary['site']}: emission reductions"
        # Not today's date, so that the same report gives the same file.
        workbook.set_properties(
            {"title": title, "created": result.period.local(result.period.end_s)}
        )
        _fill(Book(workbook), result, summary)
    path.write_bytes(data.getvalue())


def _fill(book: Book, result: Result, summary: Json) -> None:
    days = result.daily
    tabs = {name: f"Line {n} {name}"[:_NAME_LENGTH].strip() for n, name in enumerate(days.lines, 1)}
    # Sheets are made in the order in which they are read, and filled as they depend on each other.
    order = ["Summary", "Calculation", "Parameters", "Flare tests"]
    order += ["Lower-of"] if days.totals else []
    order += ["Corrections", "Adjustments", "Replies", "Issued", "Instruments", "Inputs"]
    order += ["Findings", *days.period.by_month, *tabs.values()]
    sheets = {name: Sheet(book, name) for name in (*order, "Site", "Events", "Evidence")}

    parameters = Parameters(sheets["Parameters"], days)
    efficiencies = flare_efficiencies(sheets["Flare tests"], days, parameters)
    changes = answers.fill_adjustments(
        sheets["Adjustments"], [*days.corrections, *result.moves], days.period
    )
    lines = [
        LineSheet(sheets[tabs[name]], days, changes, line, parameters, efficiencies.get(name))
        for name, line in days.lines.items()
    ]
    site = SiteSheet(sheets["Site"], result, changes, parameters)
    factors = lower_of_factors(sheets["Lower-of"], days, lines) if days.totals else {}
    for name, month in days.period.by_month.items():
        factor = factors.get(days.period.days[month.start].year)
        MonthSheet(sheets[name], days, month).fill(lines, site, parameters, factor)
    letters = Letters(days, lines, site, parameters, factors)
    letters.fill(sheets["Calculation"])
    lapsed = answers.fill_replies(sheets["Replies"], summary)
    unclaimable = answers.fill_issued(sheets["Issued"], summary)
    fill_front(sheets["Summary"], days, summary, letters, site, lapsed, unclaimable)

    lists.fill_corrections(sheets["Corrections"], summary, lines, site, parameters.reference)
    register = [
        instrument for controller in days.controllers for instrument in controller.site.register
    ]
    lists.fill_instruments(sheets["Instruments"], register)
    lists.fill_inputs(sheets["Inputs"], summary)
    lists.fill_findings(sheets["Findings"], summary)
    lists.fill_events(sheets["Events"], result.events, days.period)
    lists.fill_evidence(sheets["Evidence"], summary)
