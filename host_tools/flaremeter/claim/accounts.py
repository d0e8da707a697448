"""A period to be claimed, together with all the earlier days that bear on its claim.

Those are the days of earlier claims, and the days passed over between claims. All are worked out
from today's archive. They are then settled twice: on their ER, and on their ER less its doubt. The
difference between the two is the doubt that bears on this claim.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.answering import Review
from flaremeter.claim.assessment import Assessment, assess_period
from flaremeter.claim.claimed_days import ClaimedDays, Day, Run
from flaremeter.claim.earlier_claims import findings_of_earlier, seen_from_later
from flaremeter.claim.issued import ByDay, Issue, read_issues
from flaremeter.claim.settlement import Claim, Earlier, booked_by_day, settle
from flaremeter.claim.site_changes import CHANGED, SiteChanges
from flaremeter.claim.terms import Terms, credited_days, sites_under, stored_site
from flaremeter.core.period import Period
from flaremeter.project import Project
from flaremeter.project.answers import Reply
from flaremeter.timeline.controller_timeline import ControllerTimeline, read_timelines


class _Outcome(NamedTuple):
    """What is kept of a run of days, once it is assessed."""

    reductions: ByDay
    undoubted: ByDay  # the reductions less their doubt
    credited: set[Day]  # the days that lie in the crediting period
    site_changes: list[Review]

    def earns(self, days: Sequence[Day], less_doubt: bool) -> ByDay:
        tco2e = self.undoubted if less_doubt else self.reductions
        return {day: tco2e[day] if day in self.credited else 0.0 for day in days}


class Accounts:
    def __init__(
        self, sites: Sequence[Project], archives: Sequence[Archive], period: Period
    ) -> None:
        self._sites, self._archives, self._period = sites, archives, period
        self._claimed = claimed = ClaimedDays(read_issues(archives, period.utc_offset_s), sites[0])
        self._site_changes = SiteChanges(sites, archives, claimed)

        self._own = claimed.run_of(period)
        self._of_issues = {
            issue: Run(issue.period, claimed.terms[issue])
            for issue in claimed.issues
            if claimed.days_held(issue)
        }
        self._passed_over = list(claimed.passed_over(period))
        self._runs = list(dict.fromkeys([*self._of_issues.values(), *self._passed_over, self._own]))

        self._outcomes: dict[Run, _Outcome] = {}
        self._spent_tco2e: dict[Reply, float] = defaultdict(float)  # in earlier claims' periods
        self.timelines = self._read_timelines(self._own.terms)  # those of the period itself

    def _read_timelines(self, terms: Terms) -> list[ControllerTimeline]:
        periods = [run.period for run in self._runs if run.terms is terms]
        return read_timelines(sites_under(terms, self._sites), self._archives, periods)

    def assess_earlier_days(self) -> None:
        for terms in dict.fromkeys(run.terms for run in self._runs):
            timelines = self.timelines if terms is self._own.terms else self._read_timelines(terms)
            for run in self._runs:
                if run.terms is not terms or run == self._own:
                    continue
                assessed = self._assess(timelines, run, {}, {})
                if run not in self._passed_over and not self._period.touches(*run.period.span):
                    for replied in assessed.replied:
                        self._spent_tco2e[replied.reply] += replied.tco2e / replied.revaluation

    def assess_own_days(self, forecast_tco2e: Mapping[int, float]) -> Assessment:
        return self._assess(self.timelines, self._own, forecast_tco2e, self._spent_tco2e)

    def _assess(
        self,
        timelines: Sequence[ControllerTimeline],
        run: Run,
        forecast_tco2e: Mapping[int, float],
        spent_tco2e: Mapping[Reply, float],
    ) -> Assessment:
        since_claimed = partial(self._site_changes.since_claimed, run)
        assessed = assess_period(timelines, run.period, forecast_tco2e, spent_tco2e, since_claimed)
        days, reductions = run.period.days, assessed.daily.reductions_tco2e
        self._outcomes[run] = _Outcome(
            reductions=dict(zip(days, reductions.tolist(), strict=True)),
            undoubted=dict(zip(days, (reductions - assessed.doubt_tco2e).tolist(), strict=True)),
            credited=set(credited_days(run.period, timelines[0].site)),
            site_changes=[each for each in assessed.reviews if each.finding.code == CHANGED.code],
        )
        return assessed

    def settled(self, less_doubt: bool) -> Claim:
        outcome, days = self._outcomes[self._own], self._period.days
        earlier = [self._earlier(issue, less_doubt) for issue in self._claimed.issues]
        # A day that was claimed in an earlier crediting period is not outside the crediting period.
        credited = outcome.credited.union(*(e.earns for e in earlier if e.under_other_terms))
        own = outcome._replace(credited=credited).earns(days, less_doubt)
        total_tco2e = sum((outcome.undoubted if less_doubt else outcome.reductions).values())
        # Doubt in days that were passed over does not bear on this claim, which takes none of them.
        passed_over = [
            self._outcomes[run].earns(run.period.days, less_doubt=False)
            for run in self._passed_over
        ]
        last_day = max(credited.intersection(days), default=days[-1])
        return settle(last_day, total_tco2e, own, earlier, passed_over)

    def _earlier(self, issue: Issue, less_doubt: bool) -> Earlier:
        if issue not in self._of_issues:
            return Earlier(issue, {}, under_other_terms=False)
        run = self._of_issues[issue]
        earns = self._outcomes[run].earns(self._claimed.days_held(issue), less_doubt)
        return Earlier(issue, earns, under_other_terms=run.terms is not self._own.terms)

    def reviews_of_earlier(self, claim: Claim, undoubted_claim: Claim) -> list[Review]:
        booked = booked_by_day(self._claimed.issues)
        own_changes = [each.finding.times for each in self._outcomes[self._own].site_changes]
        reviews: list[Review] = []
        for standing, undoubted in zip(claim.standings, undoubted_claim.standings, strict=True):
            if run := self._of_issues.get(standing.issue):
                earlier = self._earlier(standing.issue, less_doubt=False)
                reviews += findings_of_earlier(earlier, booked, standing, undoubted)
                changes = [
                    review
                    for review in self._outcomes[run].site_changes
                    if all(review.finding.times - times for times in own_changes)  # not said yet
                ]
                reviews += seen_from_later(changes, standing)
        return reviews

    def notes(self) -> Iterator[str]:
        """Of the period's days that keep the terms of an earlier claim."""
        for terms in dict.fromkeys(
            run.terms for run in self._of_issues.values() if self._period.touches(*run.period.span)
        ):
            if terms is None:
                continue
            method = stored_site(terms).crediting.method
            kept = f"the crediting period and the method ({method.name}) of claim {terms.number}"
            if terms is self._own.terms:
                yield f"These days were claimed, and keep {kept}, with its parameters."
            else:
                yield (
                    f"Some of these days were claimed, and the claimable tonnes take them under "
                    f"{kept}. The ER shown is all under today's site file."
                )
