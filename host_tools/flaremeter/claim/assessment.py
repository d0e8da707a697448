"""One period, from its timelines to its tonnes, its findings and its doubt."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flaremeter.claim.answering import Replied, Review, answer
from flaremeter.claim.doubt import DoubtSizer, Question
from flaremeter.core.arrays import Floats
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.crediting.calculation import Calculation
from flaremeter.crediting.daily import Daily
from flaremeter.findings.all_checks import check_period, check_readings, check_records
from flaremeter.findings.evidence import Evidence, PeriodEvidence
from flaremeter.findings.listing import joined_across_years, listed
from flaremeter.project.answers import Reply
from flaremeter.timeline.controller_timeline import MARGIN_DAYS, ControllerTimeline


@dataclass(frozen=True)
class Assessment:
    uncorrected: Daily
    daily: Daily
    reviews: list[Review]
    replied: list[Replied]
    doubt_tco2e: Floats  # on each day
    accepted_tco2e: Floats  # likewise: what would be in doubt too, but for the replies


class SinceClaimed(NamedTuple):
    """What comes of changes to the site file, on days that were claimed."""

    findings: list[Finding]
    replied_tco2e: dict[Reply, float]  # what each reply's findings have under the stored site file


def assess_period(
    timelines: Sequence[ControllerTimeline],
    period: Period,
    forecast_tco2e: Mapping[int, float],
    spent_tco2e: Mapping[Reply, float],
    since_claimed: Callable[[Daily], SinceClaimed] = lambda _: SinceClaimed([], {}),
) -> Assessment:
    """`spent_tco2e` is what each reply has accepted in other periods, which were issued."""
    calculation = Calculation(timelines, period)
    findings: list[Finding] = []
    for year in period.calendar_years():
        findings += _add_year(calculation, timelines, year, period)
    uncorrected = calculation.uncorrected()
    daily = calculation.corrected(uncorrected)
    sizer = DoubtSizer(daily, calculation.earnings)

    def credited_tco2e(controller: int, times: Spans) -> float:
        return sizer.total_tco2e([Question(Doubt(), times, controller)])

    findings = joined_across_years(findings)
    findings += check_period(PeriodEvidence(daily, timelines, forecast_tco2e, credited_tco2e))
    since = since_claimed(daily)
    findings = listed(findings + since.findings, daily)
    reviews, replied = answer(findings, timelines, sizer, spent_tco2e, since.replied_tco2e)

    doubt_tco2e = sizer.daily_tco2e([review.question(review.open) for review in reviews])
    unproved_tco2e = doubt_tco2e
    if replied:
        unproved_tco2e = sizer.daily_tco2e([each.question(each.unadjusted) for each in reviews])
    accepted_tco2e = (unproved_tco2e - doubt_tco2e).clip(0)
    return Assessment(uncorrected, daily, reviews, replied, doubt_tco2e, accepted_tco2e)


def _add_year(
    calculation: Calculation, timelines: Sequence[ControllerTimeline], year: Period, period: Period
) -> Iterator[Finding]:
    """Adds a year's records to the calculation, and gives what the checks find in them."""
    with_margins = [timeline.records(year.widened(MARGIN_DAYS)) for timeline in timelines]
    recorded = [table.on_days(year) for table in with_margins]
    controllers = [
        Evidence(
            site=timeline.site,
            records=recorded[number],
            with_margins=with_margins[number],
            controller=number,
            site_tables=recorded,
            adjusted=recorded[number],
            report_period=period,
            survey=timeline.survey,
        )
        for number, timeline in enumerate(timelines)
    ]
    adjustment_times = []
    for evidence, timeline in zip(controllers, timelines, strict=True):
        of_readings = check_readings(replace(evidence))  # a copy, so that its signals are let go
        adjustment_times.append(timeline.adjustment_times(of_readings))
        yield from of_readings

    adjusted = calculation.add_year(recorded, adjustment_times)
    for evidence, table in zip(controllers, adjusted, strict=True):
        yield from check_records(replace(evidence, adjusted=table))
