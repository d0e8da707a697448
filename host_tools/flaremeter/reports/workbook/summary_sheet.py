"""The first sheet: the result, and its totals by year and by month. And what each cause cost."""

from flaremeter.crediting.daily import Daily
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import FIGURE_NAMES, held_back_rows
from flaremeter.reports.workbook.calculation_sheet import Calculation
from flaremeter.reports.workbook.daily_sheets import SiteSheet
from flaremeter.reports.workbook.formula import (
    NOTHING,
    Formula,
    ratio,
    share_rounded_down,
    to_the_gram,
    total,
    whole_tonnes,
)
from flaremeter.reports.workbook.list_sheets import Row, fill_list
from flaremeter.reports.workbook.sheet import FIRST_ROW, PERCENT, THREE, TWO, WHOLE, Content, Sheet
from flaremeter.reports.workbook.tonnes_sheet import TonnesSheet

_EMISSIONS = ("baseline_emissions_tco2e", "project_emissions_tco2e", "leakage_tco2e")
_FIRST_RESULT_ROW = 3


def _label(key: str) -> str:
    return f"{FIGURE_NAMES[key]} (tCO2e)"


_REDUCTIONS = _label("emission_reductions_tco2e")


def fill_summary(
    sheet: Sheet,
    daily: Daily,
    summary: Json,
    calculation: Calculation,
    tonnes: TonnesSheet,
    site: SiteSheet,
    lapsed: Formula,
    unclaimable: Formula,
) -> None:
    """`lapsed` is what edited replies put in doubt, and `unclaimable` what Claims takes off."""

    def totals(days: slice) -> dict[str, tuple[Content, str]]:
        charged_mwh = total(site.imported[days]) + site.added_mwh(days)
        coverage = total(site.measured[days]) / (24 * (days.stop - days.start))
        return {
            _REDUCTIONS: (calculation.step("O", days), TWO),
            "Methane destroyed (t)": (calculation.step("G'", days), THREE),
            "Electricity from the grid, as corrected (MWh)": (charged_mwh, THREE),
            "Coverage": (share_rounded_down(coverage), PERCENT),
            **{_label(key): (total(tonnes.tco2e[key][days]), TWO) for key in _EMISSIONS},
            "Source": (daily.source(days), ""),
        }

    period = daily.period
    note = (
        f"{period.first_day} to {period.last_day}, under {summary['method']['title']}. "
        "Blue figures come from the archive or the site file. Black ones are formulas."
    )
    sheet.open(daily.site.name, note, [48, 14, 14, 14, 11, 14, 14, 11, 20, 14, 11])
    sheet.grid.hide_gridlines(2)
    of_period = totals(slice(0, len(period)))
    row = _put_result(sheet, summary, of_period, tonnes, lapsed, unclaimable) + 1

    forecast = summary["forecast"] or {"years": []}
    forecast_tco2e = {each["year"]: each["forecast_tco2e"] for each in forecast["years"]}
    beside = ["Forecast for these days (tCO2e)", "Achieved"] if forecast_tco2e else []
    sheet.headings(row, ["Year", *of_period, *beside])
    for year, days in period.by_year.items():
        row += 1
        cells = sheet.put_row(row, [str(year), *totals(days).values()])
        if year in forecast_tco2e:
            expected = sheet.put(row, len(cells), forecast_tco2e[year], TWO)
            sheet.put(row, len(cells) + 1, ratio(cells[1], expected, NOTHING), PERCENT)

    row += 2
    sheet.headings(row, ["Month", *of_period])
    for month, days in period.by_month.items():
        row += 1
        sheet.put_row(row, [month, *totals(days).values()])

    if summary["notes"]:
        sheet.heading(row + 2, "Notes")
    for note_row, text in enumerate(summary["notes"], row + 3):
        sheet.paragraph(note_row, text)


def _put_result(
    sheet: Sheet,
    summary: Json,
    of_period: dict[str, tuple[Content, str]],
    tonnes: TonnesSheet,
    lapsed: Formula,
    unclaimable: Formula,
) -> int:
    """Returns the first row that is still empty."""
    row = _FIRST_RESULT_ROW

    def put(label: str, figure: Content, digits: str = TWO, *, strong: bool = False) -> Formula:
        nonlocal row
        row += 1
        return sheet.put_row(row - 1, [label, (figure, digits)], strong=strong)[1]

    reductions = put(_REDUCTIONS, *of_period[_REDUCTIONS], strong=True)
    put("Claimable credits (tCO2e)", whole_tonnes(reductions - unclaimable), WHOLE, strong=True)
    for label, tco2e in held_back_rows(summary):
        put(f"{label} (tCO2e)", -tco2e)
    if claim := summary.get("issue"):
        put("Claimed (tCO2e)", claim["tco2e"], WHOLE, strong=True)
    doubt, accepted = total(tonnes.doubt) + lapsed, total(tonnes.accepted) - lapsed
    put(_label("proved_tco2e"), reductions - doubt - accepted, strong=True)
    put(_label("accepted_tco2e"), accepted, strong=True)
    put(_label("in_doubt_tco2e"), doubt, strong=True)
    for label, (figure, digits) in of_period.items():
        if label != _REDUCTIONS and isinstance(figure, Formula):
            put(label, figure, digits)
    reported = put("Reductions in summary.json (tCO2e)", summary["emission_reductions_tco2e"])
    put("This workbook less summary.json", to_the_gram(reductions - reported))
    return row


def fill_causes(sheet: Sheet, summary: Json, calculation: Calculation) -> None:
    """The page's bars, beside the steps of the calculation that have the same names."""
    note = (
        "The page's bars take the records as they stand, and have all the corrections as one last "
        "bar. Calculation applies the corrections first, so each of its steps has a share of them."
    )
    rows: list[Row] = [[cause["label"], (cause["tco2e"], TWO)] for cause in summary["causes"]]
    figures = (
        "As reported, before corrections (tCO2e)",
        "On Calculation, after corrections (tCO2e)",
        "Difference (tCO2e)",
    )
    cells = fill_list(sheet, note, {"Cause": 50.0} | dict.fromkeys(figures, 20), rows)
    reported = [row_cells[1] for row_cells in cells]
    for row, (cause, before) in enumerate(zip(summary["causes"], reported, strict=True), FIRST_ROW):
        if (after := calculation.cause(cause["cause"])) is not None:
            sheet.put(row, 3, sheet.put(row, 2, after, TWO) - before, TWO)
    label = FIGURE_NAMES["emission_reductions_tco2e"]
    sheet.put_row(FIRST_ROW + len(cells) + 1, [label, (total(reported), TWO)], strong=True)
