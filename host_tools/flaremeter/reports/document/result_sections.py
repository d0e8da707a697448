"""The sections that state the result: the cover, the vintages, the forecast and the evidence."""

from flaremeter.claim.result import Forecast, Result
from flaremeter.core.period import Period
from flaremeter.core.words import percent, tonnes, when
from flaremeter.reports.document.charts import daily_chart
from flaremeter.reports.document.runs import TCO2E, Run, Text, blank, figure, quiet, strong
from flaremeter.reports.document.word_file import Column, WordFile, figures
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import FIGURE_NAMES, claim_rows, evidence_rows, held_back_rows

_REDUCTIONS = "emission_reductions_tco2e"
_EMISSIONS = ("baseline_emissions_tco2e", "project_emissions_tco2e", "leakage_tco2e", _REDUCTIONS)
_STANDINGS = {
    "proved_tco2e": "shown by the records",
    "accepted_tco2e": "resting on a person's reply to a finding",
    "in_doubt_tco2e": "questioned by a finding that has no answer",
}
_STANDING_COLOURS = ("#2F6F95", "#E0B040", "#C8501E")


def days_in_words(period: Period, days: slice) -> str:
    return f"{period.days[days.start]} to {period.days[days.stop - 1]}"


def cover(word: WordFile, result: Result, summary: Json) -> None:
    site, period, project = result.site, result.period, result.site.registration
    word.paragraph("Monitoring report", "Title")
    word.paragraph(project.title or site.name, "Subtitle")
    crediting_period: Text = blank("first and last day")
    if span_s := site.crediting.period_s:
        crediting_period = when({"from": period.stamp(span_s[0]), "to": period.stamp(span_s[1])})
    facts: dict[str, Text] = {
        "Registry": project.registry or blank("registry"),
        "Project number": project.id or blank("number at the registry"),
        "Project proponent": project.proponent or blank("proponent"),
        "Location": project.location or blank("place and country"),
        "Method": summary["method"]["title"],
        "Monitoring period": f"{period.first_day} to {period.last_day}, both days included",
        "Crediting period": crediting_period,
        "Prepared by": project.prepared_by or blank("name and organisation"),
        "Version of this report": project.report_version or blank("version"),
        "Date of this report": str(project.report_date) if project.report_date else blank("date"),
    }
    rows = [[quiet(label), text] for label, text in facts.items()]
    word.table([Column("", 1), Column("", 2.4)], rows, "LargeCell")

    word.paragraph("Result", "Heading2")
    totals: list[list[Text]] = [
        [FIGURE_NAMES[key], figure(summary[key])] for key in _EMISSIONS[:-1]
    ]
    totals.append([strong(FIGURE_NAMES[_REDUCTIONS]), strong(figure(summary[_REDUCTIONS]))])
    for key, meaning in _STANDINGS.items():
        amount = tonnes(summary[key]) if summary[key] > 0 else figure(summary[key])
        totals.append([[f"\N{EM SPACE}{FIGURE_NAMES[key]}", quiet(f": {meaning}")], amount])
    totals += [[label, figure(tco2e)] for label, tco2e in claim_rows(summary)]
    totals += [[label, figure(tco2e)] for label, tco2e in held_back_rows(summary)]
    if claim := summary.get("issue"):
        totals.append([strong("Claimed"), strong(figure(claim["tco2e"], 0))])
    else:
        totals.append([strong("Claimable credits"), strong(figure(summary["claimable_tco2e"], 0))])
    word.table([Column("For the period", 4), figures(TCO2E, 1)], totals, "LargeCell")
    word.paragraph(_state_of_claim(result, summary))
    if summary["proved_tco2e"] < 0 <= summary[_REDUCTIONS]:
        word.paragraph(
            "What is proved is below zero, because the method's deductions stand in full even if "
            "the questioned tonnes earn nothing."
        )
    word.paragraph(
        [
            f"Measurements cover {percent(summary['coverage_percent'])} % of the period. ",
            "Each figure is rounded on its own, and the claim is rounded down. ",
            f"Dates and times are the site's, at {site.timezone}. Text ",
            blank("like this"),
            " is for the proponent to fill in, in a copy of this file.",
        ],
        "Note",
    )


def _state_of_claim(result: Result, summary: Json) -> Text:
    if claim := summary.get("issue"):
        recorded = f"A claim of {claim['tco2e']:,} {TCO2E} is recorded in the site's archive."
        if claim["tco2e"] < summary["claimable_tco2e"]:
            return f"{recorded} The rest is held back while it is in doubt."
        return recorded
    if result.obstacles:
        return [
            Run("Draft. ", "Warning"),
            "No claim is recorded with this report, and some findings still need an answer.",
        ]
    return "No claim is recorded with this report."


def vintages(word: WordFile, result: Result, summary: Json) -> None:
    word.section("Emission reductions by vintage")
    period = result.period
    rows: list[list[Text]] = []
    for totals, days in zip(summary["years"], period.by_year.values(), strict=True):
        dates = [str(period.days[days.start]), str(period.days[days.stop - 1])]
        rows.append([str(totals["year"]), *dates, *(figure(totals[key]) for key in _EMISSIONS)])
    rows.append([strong("Total"), "", "", *(strong(figure(summary[key])) for key in _EMISSIONS)])
    amounts = [figures(f"{FIGURE_NAMES[key]} ({TCO2E})", 3) for key in _EMISSIONS]
    word.table([Column("Vintage", 2), Column("From", 2.4), Column("To", 2.4), *amounts], rows)

    if len(summary["years"]) > 1:
        _standings_table(word, "Vintage", {str(each["year"]): each for each in summary["years"]})
    if len(summary["months"]) > 1:
        _standings_table(word, "Month", {each["month"]: each for each in summary["months"]})

    daily_tco2e = (result.proved_tco2e, result.accepted_tco2e, result.doubt_tco2e)
    series = {FIGURE_NAMES[key]: days for key, days in zip(_STANDINGS, daily_tco2e, strict=True)}
    chart = daily_chart(period, series, TCO2E, stacked=True, colours=_STANDING_COLOURS)
    word.chart("Emission reductions on each day", chart)


def _standings_table(word: WordFile, heading: str, totals_by_name: dict[str, Json]) -> None:
    """How much of each part of the period is proved, accepted and in doubt."""
    word.paragraph(f"By {heading.lower()}, in {TCO2E}", "Caption")
    keys = [_REDUCTIONS, *_STANDINGS]
    rows: list[list[Text]] = [
        [name, *(figure(totals[key]) for key in keys), percent(totals["coverage_percent"])]
        for name, totals in totals_by_name.items()
    ]
    amounts = [figures(FIGURE_NAMES[key], 1) for key in keys]
    word.table([Column(heading, 0.8), *amounts, figures("Coverage (%)", 1)], rows)


def against_the_forecast(word: WordFile, result: Result, summary: Json) -> None:
    word.section("Against the forecast")
    rows: list[list[Text]] = []
    for totals in summary["years"]:
        forecast = (result.forecast or {}).get(totals["year"])
        expected = figure(forecast.forecast_tco2e) if forecast else blank("forecast")
        difference = _difference(forecast) if forecast else blank("difference")
        achieved = figure(totals[_REDUCTIONS])
        rows.append([str(totals["year"]), expected, achieved, difference, blank("why they differ")])
    columns = [
        Column("Vintage", 1),
        figures(f"Forecast ({TCO2E})", 1.8),
        figures(f"Achieved ({TCO2E})", 1.8),
        figures("Difference (%)", 1.6),
        Column("Explanation", 3.6),
    ]
    word.table(columns, rows)
    word.paragraph("A year's forecast counts in proportion to its days in the period.", "Note")


def _difference(forecast: Forecast) -> str:
    if forecast.achieved_percent is None:
        return "none"
    difference = forecast.achieved_percent - 100
    return ("+" if difference > 0 else "") + figure(difference, 1)


def evidence(word: WordFile, result: Result, summary: Json) -> None:
    word.section("Assumptions and evidence")
    for note in summary["notes"]:
        word.paragraph(note)
    word.paragraph(
        f"The figures were worked out by flaremeter {summary['flaremeter']}, from records that are "
        "chained by the hashes below. The files beside this one have the same figures: "
        "workbook.xlsx as formulas, daily.csv by day, and report.html with plots of the records. "
        "The command flaremeter verify works them out again, and fails if a file was changed.",
        "Introduction",
    )
    columns = [Column("Records", 3.3), Column("Position", 1.9), Column("SHA-256", 3.2)]
    # In two halves, so that it does not break at a different place in each row.
    rows = [
        [name, at, f"{sha256[:32]}\n{sha256[32:]}"] for name, at, sha256 in evidence_rows(summary)
    ]
    word.table(columns, rows)
