"""The whole way from a site's archives to its claim. docs/architecture.md follows one minute."""

from collections.abc import Iterator, Mapping, Sequence

from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.accounts import Accounts
from flaremeter.claim.moves import size_moves
from flaremeter.claim.one_site import as_one_site
from flaremeter.claim.result import Forecast, Result
from flaremeter.core.period import Period
from flaremeter.crediting.corrections import causes_tco2e
from flaremeter.crediting.daily import Daily
from flaremeter.findings.notes import list_notes
from flaremeter.project import Project
from flaremeter.timeline.records import Records


def work_out(
    sites: Sequence[Project],
    archives: Sequence[Archive],
    period: Period,
    yearly_forecast_tco2e: Mapping[int, float] | None = None,
) -> Result:
    """`sites` and `archives` have one entry for each of the site's controllers."""
    forecast_tco2e = _forecast_for(period, yearly_forecast_tco2e or {})
    accounts = Accounts(as_one_site(sites), archives, period)
    accounts.assess_earlier_days()  # for what they have lost since they were claimed
    assessed = accounts.assess_own_days(forecast_tco2e)
    claim, undoubted_claim = accounts.settled(less_doubt=False), accounts.settled(less_doubt=True)
    reviews = assessed.reviews + accounts.reviews_of_earlier(claim, undoubted_claim)

    timelines, daily = accounts.timelines, assessed.daily

    def records() -> Iterator[list[Records]]:
        for year in period.calendar_years():
            yield [timeline.records(year) for timeline in timelines]

    return Result(
        period=period,
        sites=[timeline.site for timeline in timelines],
        archives=list(archives),
        daily=daily,
        causes_tco2e=causes_tco2e(assessed.uncorrected, daily),
        moves=list(size_moves(timelines, daily)),
        reviews=sorted(reviews, key=lambda review: review.finding.start_s),
        replied=assessed.replied,
        doubt_tco2e=assessed.doubt_tco2e,
        accepted_tco2e=assessed.accepted_tco2e,
        claim=claim,
        undoubted_claim=undoubted_claim,
        forecast=None if yearly_forecast_tco2e is None else _achieved(daily, forecast_tco2e),
        notes=[*list_notes(daily, timelines), *accounts.notes()],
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
