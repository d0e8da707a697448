"""`Result`: all that any writer shows of a report. A writer works nothing out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from flaremeter.archive.events import Event
from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.answering import Replied, Review
from flaremeter.claim.earlier_claims import ELSEWHERE, IN_DOUBT
from flaremeter.claim.entries_to_paste import Entries, entries_for
from flaremeter.claim.settlement import Claim
from flaremeter.core.arrays import Floats
from flaremeter.core.period import Period
from flaremeter.crediting.cuts import Correction
from flaremeter.crediting.daily import Daily
from flaremeter.project import Project
from flaremeter.timeline.records import Records

_HELD_BACK_BELOW_TCO2E = 1  # less doubt than this is left out of a claim, and does not stop it


class Forecast(NamedTuple):
    """Some days' reductions, beside what was forecast for them."""

    forecast_tco2e: float
    achieved_tco2e: float

    @property
    def achieved_percent(self) -> float | None:
        if self.forecast_tco2e <= 0:
            return None
        return 100 * self.achieved_tco2e / self.forecast_tco2e


@dataclass(frozen=True)
class Result:
    period: Period
    sites: list[Project]  # one for each controller, in the order given
    archives: list[Archive]  # likewise
    daily: Daily  # after every correction; it lists them
    causes_tco2e: dict[str, float]  # the methane sent, and what each cause adds to it or takes off
    # The adjustments of whole records. `daily` has the records where these put them, so the cut of
    # each is what undoing it would take away.
    moves: list[Correction]
    reviews: list[Review]  # each finding with its answers, in order of time
    replied: list[Replied]  # the replies that met a finding
    doubt_tco2e: Floats  # on each day: the part of the reductions that is in doubt
    accepted_tco2e: Floats  # on each day: the part that rests on a person's reply
    claim: Claim  # what is left to claim, after earlier claims and the crediting period
    undoubted_claim: Claim  # the same, with the doubt taken off each day. `--issue` records it
    forecast: dict[int, Forecast] | None  # by year, for the years that the forecast has
    notes: list[str]  # what was assumed, where the site file or the method is silent
    events: list[Event]  # the controllers' own, in the period
    # Gives each controller's table as recorded, a calendar year at a time.
    records: Callable[[], Iterator[list[Records]]]

    @property
    def site(self) -> Project:
        """The first controller's. All agree on the site's name, its time and its method."""
        return self.sites[0]

    @property
    def proved_tco2e(self) -> Floats:
        """On each day: the reductions that are neither in doubt nor only accepted."""
        return self.daily.reductions_tco2e - self.doubt_tco2e - self.accepted_tco2e

    @property
    def claim_in_doubt_tco2e(self) -> float:
        """The doubt that bears on the claim, from its own days and from those of earlier claims."""
        return max(round(self.claim.exact_tco2e - self.undoubted_claim.exact_tco2e, 9), 0.0)

    @property
    def lacking_archives(self) -> list[Review]:
        """The findings of earlier claims that were made with an archive which this report lacks."""
        return [review for review in self.reviews if review.finding.code == ELSEWHERE.code]

    @property
    def obstacles(self) -> list[Review]:
        """The findings that keep the claim from being recorded, without `--proved-only`."""
        if self.claim_in_doubt_tco2e < _HELD_BACK_BELOW_TCO2E:
            return self.lacking_archives
        return self.lacking_archives + [
            review
            for review in self.reviews
            if review.in_doubt_tco2e > 0 or review.finding.code == IN_DOUBT.code
        ]

    @property
    def whole_forecast(self) -> Forecast | None:
        if self.forecast is None:
            return None
        years = self.forecast.values()
        return Forecast(
            sum(year.forecast_tco2e for year in years), sum(year.achieved_tco2e for year in years)
        )

    def entries(self, review: Review) -> Entries:
        """What to paste into the site file to answer a finding."""
        return entries_for(review, self.sites, self.period)
