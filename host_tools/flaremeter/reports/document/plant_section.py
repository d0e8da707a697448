"""The section on the project: what it is, where its meters are, and what they saw."""

from collections.abc import Iterator

from flaremeter.claim.result import Result
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.line_days import LineDays
from flaremeter.reports.document.charts import daily_chart
from flaremeter.reports.document.runs import Text, blank, figure, quiet, strong, unit
from flaremeter.reports.document.word_file import Box, WordFile
from flaremeter.reports.summary import Json

ROLE_NAMES = {
    "flow": "Flow",
    "methane": "Methane",
    "temperature": "Gas temperature",
    "pressure": "Gas pressure",
    "chamber": "Chamber temperature",
    "running": "Flame or run contact",
    "valve": "Valve contact",
}
ELECTRICITY_NAMES = {"imported": "Electricity from the grid", "exported": "Electricity exported"}
RECORD_NAMES = {
    "minute": "minute records",
    "hour": "hour records",
    "day": "day records",
    "imported": "imported files",
}
_AT_THE_BURNER = ("chamber", "running")
_SOURCE, _METER, _BURNER = "DDEBDD", "E3EBF1", "FBE5D3"  # the boxes' colours
_ARROW = Box(strong("\N{RIGHTWARDS ARROW}"))


def project_and_meters(word: WordFile, result: Result, summary: Json) -> None:
    daily = result.daily
    word.section("The project and its meters")
    description = result.site.registration.description
    word.paragraph(description or blank("what the project does, and when it began to operate"))
    hours = [
        f"{figure(hours, 1)} hours of {RECORD_NAMES.get(source, source)}"
        for source, hours in summary["coverage"]["hours_by_source"].items()
        if hours
    ]
    word.paragraph(
        f"The period has {summary['coverage']['period_hours']:,} hours. This report rests on "
        f"{' and '.join(hours) or 'no records'}. Methane is credited only where it was measured."
    )
    if daily.burners:
        word.paragraph("Where each instrument measures, by the name of its input", "Caption")
        _draw_meters(word, result)
        word.paragraph("An input that is named more than once is one instrument.", "Note")

    lines = {name: line for name, line in daily.whole_lines.items() if not line.line.is_total}
    if lines:
        gas_nm3 = {name: line.normal_nm3 * daily.reference for name, line in lines.items()}
        chart = daily_chart(daily.period, gas_nm3, unit("Nm3"), stacked=True)
        word.chart("Gas sent to be burnt on each day", chart)
        methane_percent = {name: line.methane_fraction * 100 for name, line in lines.items()}
        chart = daily_chart(daily.period, methane_percent, "%", stacked=False)
        word.chart("Methane in the gas: each day's mean, weighted by flow", chart)


def _draw_meters(word: WordFile, result: Result) -> None:
    """A row for each flare, engine or boiler. What they share is one tall box."""
    daily = result.daily
    shared = _shared_boxes(daily)
    tops = [box._replace(merge="restart") for box in shared]
    lower_parts = [Box(fill=box.fill, merge="continue") for box in shared]
    rows: list[list[Box]] = []
    for line in daily.burners:
        left = lower_parts if rows else tops
        meters = Box([strong("Meters"), *_inputs(line, at_the_burner=False)], _METER)
        kind = line.line.kind.replace("_", " ").capitalize()
        burner = [strong(f"{kind}: {line.label}"), *_inputs(line, at_the_burner=True)]
        rows.append([*left, _ARROW, meters, _ARROW, Box(burner, _BURNER)])

    gap = [Box()] * (len(shared) - 1)
    for site in result.sites:
        for direction, wired in site.electricity.items():
            ends = (
                ("Grid", "The project's equipment")
                if direction == "imported"
                else ("Generator", "Grid")
            )
            meter = Box([strong(ELECTRICITY_NAMES[direction]), f"\n{wired.name}"], _METER)
            source, sink = Box(strong(ends[0]), _SOURCE), Box(strong(ends[1]), _BURNER)
            rows.append([*gap, source, _ARROW, meter, _ARROW, sink])
    shared_widths = [1.6, 0.5, 4] if daily.totals else [2]
    word.diagram([*shared_widths, 0.5, 4, 0.5, 4], rows)


def _shared_boxes(daily: Daily) -> list[Box]:
    landfill = Box(strong("Landfill gas"), _SOURCE)
    if not daily.totals:
        return [landfill]
    text: list[Text] = []
    for line in daily.totals:
        text += ["\n" if text else "", strong(f"Total meter: {line.label}")]
        text += _inputs(line, at_the_burner=False)
    return [landfill, _ARROW, Box(text, _METER)]


def _inputs(line: LineDays, *, at_the_burner: bool) -> Iterator[Text]:
    for role, wired in line.line.inputs.items():
        if (role in _AT_THE_BURNER) == at_the_burner:
            yield [quiet(f"\n{ROLE_NAMES[role]}: "), wired.name]
