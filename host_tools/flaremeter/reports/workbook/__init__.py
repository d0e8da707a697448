"""`workbook.xlsx`: the report as live formulas on daily figures and parameter cells."""

import io
from pathlib import Path

from xlsxwriter import Workbook

from flaremeter.claim.result import Result
from flaremeter.crediting.daily import Daily
from flaremeter.reports.summary import Json
from flaremeter.reports.workbook import answer_sheets, correction_sheets, list_sheets
from flaremeter.reports.workbook.calculation_sheet import Calculation
from flaremeter.reports.workbook.daily_sheets import LineSheet, SiteSheet
from flaremeter.reports.workbook.month_sheet import MonthSheet
from flaremeter.reports.workbook.parameter_sheets import Parameters, flare_efficiencies
from flaremeter.reports.workbook.sheet import Book, Sheet
from flaremeter.reports.workbook.summary_sheet import fill_causes, fill_summary
from flaremeter.reports.workbook.tonnes_sheet import TonnesSheet, fill_lower_of

_LONGEST_SHEET_NAME = 31  # Excel's limit


def write_workbook(path: Path, result: Result, summary: Json) -> None:
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True, "remove_timezone": True}) as workbook:
        created = result.period.local(result.period.end_s)  # the same report gives the same file
        title = f"{summary['site']}: emission reductions"
        workbook.set_properties({"title": title, "created": created})
        book = Book(workbook)
        sheets = {name: Sheet(book, name) for name in _sheet_names(result.daily)}
        _fill_calculation(sheets, result, summary)
        _fill_lists(sheets, result, summary)
    path.write_bytes(data.getvalue())


def _sheet_names(daily: Daily) -> list[str]:
    """In the order in which they are read."""
    names = ["Summary", "Days", "Calculation", "Causes", "Parameters", "Flare tests"]
    if daily.totals:
        names.append("Lower-of")
    names += ["Corrections", "Adjustments", "Replies", "Claims", "Instruments", "Inputs"]
    names += ["Findings", *daily.period.by_month, *_line_sheet_names(daily).values()]
    return [*names, "Site", "Corrections by day", "Events", "Evidence"]


def _line_sheet_names(daily: Daily) -> dict[str, str]:
    return {
        label: f"Line {number} {label}"[:_LONGEST_SHEET_NAME].strip()
        for number, label in enumerate(daily.lines, 1)
    }


def _fill_calculation(sheets: dict[str, Sheet], result: Result, summary: Json) -> None:
    """Each sheet's formulas point at the cells of those that were filled before it."""
    daily = result.daily
    parameters = Parameters(sheets["Parameters"], daily)
    efficiencies = flare_efficiencies(sheets["Flare tests"], daily, parameters)
    corrections = answer_sheets.fill_adjustments(sheets["Adjustments"], result)
    cuts = correction_sheets.fill_daily_cuts(sheets["Corrections by day"], daily, corrections)

    lines = []
    for label, name in _line_sheet_names(daily).items():
        line, efficiency = daily.lines[label], efficiencies.get(label)
        lines.append(LineSheet(sheets[name], daily, line, cuts, parameters, efficiency))
    site = SiteSheet(sheets["Site"], daily, cuts, parameters)
    correction_sheets.fill_corrections(
        sheets["Corrections"], summary, corrections, site.gap_charge, parameters.reference
    )

    factors = fill_lower_of(sheets["Lower-of"], daily, lines) if daily.totals else {}
    for name, month in daily.period.by_month.items():
        factor = factors.get(daily.period.days[month.start].year)
        MonthSheet(sheets[name], daily, month).fill(lines, site, parameters, factor)
    tonnes = TonnesSheet(sheets["Days"], result, lines, site, parameters, factors)
    calculation = Calculation(sheets["Calculation"], daily, lines, site, parameters, factors)

    lapsed = answer_sheets.fill_replies(sheets["Replies"], summary)
    unclaimable = answer_sheets.fill_claims(sheets["Claims"], summary)
    fill_summary(sheets["Summary"], daily, summary, calculation, tonnes, site, lapsed, unclaimable)
    fill_causes(sheets["Causes"], summary, calculation)


def _fill_lists(sheets: dict[str, Sheet], result: Result, summary: Json) -> None:
    register = [instrument for site in result.sites for instrument in site.register]
    list_sheets.fill_instruments(sheets["Instruments"], register)
    list_sheets.fill_inputs(sheets["Inputs"], summary)
    list_sheets.fill_findings(sheets["Findings"], summary)
    list_sheets.fill_events(sheets["Events"], result.events, result.period)
    list_sheets.fill_evidence(sheets["Evidence"], summary)
