"""The report's charts: the whole period, and a close-up of each finding."""

from collections.abc import Sequence
from typing import NamedTuple

from flaremeter.claim.answering import Review
from flaremeter.claim.result import Result
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.finding import Finding
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.project.answers import Adjustment
from flaremeter.reports.page import readings
from flaremeter.reports.page.charts import Chart
from flaremeter.reports.page.readings import Reading, methane_balance, readings_of

MOST_CLOSE_UPS = 120  # each adds up to 50 kB to the page
_PERIOD_STEPS = 18_000  # a year in half-hours, or 12 days in minutes
_CLOSE_UP_STEPS = 720
_LEAST_MARGIN_S = HOUR_S // 2
_FLOWS = (readings.FLOW, readings.NORMAL_FLOW)
_SHOWN_OF_A_LINE = (*_FLOWS, readings.CHAMBER, readings.UNBURNT)
# These findings name no input, so their code says what shows them.
_QUANTITY_BY_CODE = {
    "electricity_gap": readings.IMPORT,
    "lower_of": readings.BALANCE,
    "uses_exceed_total": readings.BALANCE,
    "uses_below_total": readings.BALANCE,
}
_CODES_BY_MARK = {
    "imported": ("imported_data", "supplied_reading"),
    "gap": ("gap",),
    "unburnt": ("unburnt_methane",),
    "fault": ("input_fault", "maintenance"),
}


class Plots(NamedTuple):
    period: Chart
    close_ups: dict[int, Chart]  # by the finding's index in `Result.reviews`


def draw(result: Result, by_importance: Sequence[int]) -> Plots:
    """`by_importance` has the indexes of the findings, with those that most need a plot first."""
    period = result.period
    overview = Chart(period.span, period.utc_offset_s, _PERIOD_STEPS)
    overview.mark(_marks(result))
    close_ups = {}
    for index in by_importance[:MOST_CLOSE_UPS]:
        if result.reviews[index].finding.times.between(*period.span):
            close_ups[index] = _empty_close_up(result.reviews[index], period)

    for tables in result.records():
        for controller, table in enumerate(tables):
            of_table = readings_of(table)
            suffix = f" #{controller + 1}" if controller else ""
            # Unburnt methane is shaded there, and needs no panel.
            measured = [each for each in of_table if each.quantity != readings.UNBURNT]
            overview.add(table, measured, suffix)
            of_table += methane_balance(table)
            for index, chart in close_ups.items():
                finding = result.reviews[index].finding
                if finding.controller in (None, controller):
                    chart.add(table, _showing(finding, of_table), suffix)
    return Plots(overview, {index: chart for index, chart in close_ups.items() if chart.panels})


def _empty_close_up(review: Review, period: Period) -> Chart:
    """Of the finding's longest stretch, with some of the time before and after it."""
    times = review.finding.times.between(*period.span)
    start_s, end_s = max(times, key=lambda span: span[1] - span[0])
    margin_s = max((end_s - start_s) // 2, _LEAST_MARGIN_S)
    span = max(start_s - margin_s, period.start_s), min(end_s + margin_s, period.end_s)
    chart = Chart(span, period.utc_offset_s, _CLOSE_UP_STEPS)
    doubted = review.open if review.in_doubt_tco2e else Spans()
    chart.mark({"found": times - doubted, "doubt": doubted})
    return chart


def _showing(finding: Finding, of_table: list[Reading]) -> list[Reading]:
    """Its subject and its witnesses, beside the gas that they bear on."""
    names = {finding.subject, *finding.witnesses}
    lines = {finding.subject}
    for reading in of_table:
        if reading.name == finding.subject:
            lines |= reading.lines
    concerns_a_line = any(lines & reading.lines for reading in of_table)

    def is_shown(reading: Reading) -> bool:
        if reading.name in names or reading.quantity == _QUANTITY_BY_CODE.get(finding.code):
            return True
        if finding.subject in reading.lines:
            return reading.quantity in _SHOWN_OF_A_LINE
        if concerns_a_line and not lines & reading.lines:
            return False
        return reading.quantity in _FLOWS

    return [reading for reading in of_table if is_shown(reading)]


def _marks(result: Result) -> dict[str, Spans]:
    marks = {
        kind: Spans.of(
            span
            for review in result.reviews
            if review.finding.code in codes
            for span in review.finding.times
        )
        for kind, codes in _CODES_BY_MARK.items()
    }
    causes = [correction.cause for correction in result.daily.corrections]
    marks["adjusted"] = Spans.of(
        (cause.start_s, cause.end_s) for cause in causes if isinstance(cause, Adjustment)
    )
    marks["accepted"] = marks["doubt"] = Spans()
    for review in result.reviews:
        if review.in_doubt_tco2e and (question := review.question(review.open)):
            marks["doubt"] = marks["doubt"] | question.times
        if review.finding.doubt and review.replies:
            marks["accepted"] = marks["accepted"] | (review.finding.times - review.open)
    return marks
