"""The whole way from a site's archives to its claim. docs/architecture.md follows one minute."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.answering import Review
from flaremeter.claim.assessment import assess_period
from flaremeter.claim.issued import findings_of_issues, read_issues, settle
from flaremeter.claim.moves import size_moves
from flaremeter.claim.one_site import check_one_site
from flaremeter.claim.result import Forecast, Result
from flaremeter.core.period import Period
from flaremeter.crediting.corrections import causes_tco2e
from flaremeter.crediting.daily import Daily
from flaremeter.findings.notes import list_notes
from flaremeter.project import Project
from flaremeter.project.answers import Reply
from flaremeter.timeline.controller_timeline import read_timelines
from flaremeter.timeline.records import Records


def work_out(
    sites: Sequence[Project],
    archives: Sequence[Archive],
    period: Period,
    yearly_forecast_tco2e: Mapping[int, float] | None = None,
) -> Result:
    """`sites` and `archives` have one entry for each of the site's controllers."""
    check_one_site(sites)
    issues = read_issues(archives, period.utc_offset_s)
    issued_periods = list(dict.fromkeys(each.period for each in issues if each.period != period))
    timelines = read_timelines(sites, archives, [period, *issued_periods])

    # Issued periods are worked out again, for what they have lost since.
    reductions_tco2e, doubt_tco2e = {}, {}
    spent_tco2e: dict[Reply, float] = defaultdict(float)
    for issued in issued_periods:
        earlier = assess_period(timelines, issued, {}, {})
        reductions_tco2e[issued] = earlier.daily.reductions_tco2e
        doubt_tco2e[issued] = earlier.doubt_tco2e
        if not period.touches(*issued.span):
            for replied in earlier.replied:
                spent_tco2e[replied.reply] += replied.tco2e

    forecast_tco2e = _forecast_for(period, yearly_forecast_tco2e or {})
    assessed = assess_period(timelines, period, forecast_tco2e, spent_tco2e)
    reductions_tco2e[period] = assessed.daily.reductions_tco2e
    doubt_tco2e[period] = assessed.doubt_tco2e
    claim = settle(period, issues, reductions_tco2e, sites[0].crediting.period_s)
    of_issues = [
        Review(each, each.times) for each in findings_of_issues(period, issues, doubt_tco2e)
    ]

    def records() -> Iterator[list[Records]]:
        for year in period.calendar_years():
            yield [timeline.records(year) for timeline in timelines]

    daily = assessed.daily
    return Result(
        period=period,
        sites=list(sites),
        archives=list(archives),
        daily=daily,
        causes_tco2e=causes_tco2e(assessed.uncorrected, daily),
        moves=list(size_moves(timelines, daily)),
        reviews=sorted(assessed.reviews + of_issues, key=lambda review: review.finding.start_s),
        replied=assessed.replied,
        doubt_tco2e=assessed.doubt_tco2e,
        accepted_tco2e=assessed.accepted_tco2e,
        claim=claim,
        forecast=None if yearly_forecast_tco2e is None else _achieved(daily, forecast_tco2e),
        notes=list_notes(daily, timelines),
        events=[event for each in timelines for event in each.survey.events_in(period)],
        records=records,
    )


def _forecast_for(period: Period, yearly_tco2e: Mapping[int, float]) -> dict[int, float]:
    """Each year's forecast counts in proportion to its days in the period."""
    return {
        year: yearly_tco2e[year] * float(period.years[days].sum())
        for year, days in period.by_year.items()
        if year in yearly_tco2e
    }


def _achieved(daily: Daily, forecast_tco2e: Mapping[int, float]) -> dict[int, Forecast]:
    return {
        year: Forecast(tco2e, float(daily.reductions_tco2e[daily.period.by_year[year]].sum()))
        for year, tco2e in forecast_tco2e.items()
    }
