"""The first sheet: the result, and its totals by year and by month."""

from flaremeter.crediting.daily import Daily
from flaremeter.reports.summary import Json
from flaremeter.reports.workbook.figures import SiteSheet
from flaremeter.reports.workbook.formula import (
    NOTHING,
    Formula,
    ratio,
    to_the_gram,
    total,
    whole_tonnes,
)
from flaremeter.reports.workbook.letters import Letters
from flaremeter.reports.workbook.sheet import PERCENT, THREE, TWO, WHOLE, Content, Sheet

_TOTALS = [
    "Emission reductions (tCO2e)",
    "Methane destroyed (t)",
    "Electricity from the grid (MWh)",
    "Data coverage",
    "Source",
]


def fill_front(
    sheet: Sheet,
    days: Daily,
    summary: Json,
    letters: Letters,
    site: SiteSheet,
    lapsed: Formula,
    unclaimable: Formula,
) -> None:
    """`lapsed` is what replies leave in doubt, and `unclaimable` what the Issued sheet takes."""

    def totals(part: slice) -> list[Content | tuple[Content, str]]:
        return [
            (letters.over("O", part), TWO),
            (letters.over("G'", part), THREE),
            (total(site.imported[part]) + site.added_mwh(part), THREE),
            (total(site.measured[part]) / (24 * (part.stop - part.start)), PERCENT),
            days.source(part),
        ]

    period = days.period
    note = (
        f"{period.first_day} to {period.last_day}, under {summary['method']['title']}. "
        "Blue figures come from the archive or the site file. Black ones are formulas."
    )
    sheet.open(days.site.name, note, [38, 16, 16, 16, 12, 24, 14, 14])
    sheet.grid.hide_gridlines(2)
    whole = totals(slice(0, len(period)))
    reductions = sheet.put_row(3, [_TOTALS[0], whole[0]], strong=True)[1]
    claimable = (whole_tonnes(reductions - unclaimable), WHOLE)
    sheet.put_row(4, ["Claimable credits (tCO2e)", claimable], strong=True)
    for row, pair in enumerate(zip(_TOTALS[1:4], whole[1:4], strict=True), 5):
        sheet.put_row(row, pair)
    reported = (summary["emission_reductions_tco2e"], TWO)
    given = sheet.put_row(8, ["Reductions in summary.json (tCO2e)", reported])[1]
    sheet.put_row(9, ["This workbook less summary.json", (to_the_gram(reductions - given), TWO)])

    doubt = total(site.doubt) + lapsed
    doubt = sheet.put_row(10, ["Of the reductions, in doubt (tCO2e)", (doubt, TWO)], strong=True)[1]
    sheet.put_row(11, ["Proved (tCO2e)", (reductions - doubt, TWO)], strong=True)

    forecast = {each["year"]: each for each in (summary["forecast"] or {"years": []})["years"]}
    beside = ["Forecast for these days (tCO2e)", "Achieved"] if forecast else []
    sheet.headings(13, ["Year", *_TOTALS, *beside])
    for row, (year, part) in enumerate(period.by_year.items(), 14):
        achieved = sheet.put_row(row, [str(year), *totals(part)])[1]
        if year in forecast:
            expected = sheet.put(row, 6, forecast[year]["forecast_tco2e"], TWO)
            sheet.put(row, 7, ratio(achieved, expected, NOTHING), PERCENT)

    top = 15 + len(period.by_year)
    sheet.headings(top, ["Month", *_TOTALS])
    for row, (month, part) in enumerate(period.by_month.items(), top + 1):
        sheet.put_row(row, [month, *totals(part)])

    top += len(period.by_month) + 2
    sheet.heading(top, "Notes")
    for row, text in enumerate(summary["notes"], top + 1):
        sheet.paragraph(row, text)
