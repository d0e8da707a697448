"""Which days the earlier claims have, under which terms, and which were passed over."""

import datetime
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flaremeter.claim.issued import Issue
from flaremeter.claim.terms import Terms, credited_days, stored_site, terms_of_issues
from flaremeter.core.period import Period
from flaremeter.project import Project

Day = datetime.date
_ONE_DAY = datetime.timedelta(days=1)


class Run(NamedTuple):
    """Some days that are worked out together."""

    period: Period
    terms: Terms


class ClaimedDays:
    def __init__(self, issues: Sequence[Issue], today: Project) -> None:
        """`issues` are oldest first."""
        self._today = today
        self.issues = [issue for issue in issues if not issue.withdrawal]
        self.terms = terms_of_issues(self.issues, today)
        # For each claimed day: the claim that answers for it now, and the first to have stored a
        # site file for it. Claiming a day again does not make a later site file the original.
        self._holder: dict[Day, Issue] = {}
        self._original: dict[Day, Issue] = {}
        for issue in self.issues:
            for day in self._days_of(issue):
                if day not in self._holder or self._covers(issue, self._holder[day]):
                    self._holder[day] = issue
                if issue.site_texts:
                    self._original.setdefault(day, issue)

    def _days_of(self, issue: Issue) -> list[Day]:
        """After a renewal, a claim's days beyond its own crediting period are free again."""
        if terms := self.terms[issue]:
            return credited_days(issue.period, stored_site(terms))
        return issue.period.days

    def _covers(self, later: Issue, earlier: Issue) -> bool:
        """Only a period that holds all of an earlier one takes its days over."""
        outer, inner = later.period, earlier.period
        holds_it = outer.first_day <= inner.first_day and inner.last_day <= outer.last_day
        return holds_it and self.terms[later] is self.terms[earlier]

    def days_held(self, issue: Issue) -> list[Day]:
        """Its days that no later claim has taken over."""
        return [day for day in issue.period.days if self._holder.get(day) is issue]

    def originals(self, run: Run) -> dict[Issue, list[Day]]:
        """The claims that first stored a site file for days of this run, each with those days."""
        found: dict[Issue, list[Day]] = {}
        for day in run.period.days:
            issue = self._original.get(day)
            if issue and issue.whole and self.terms[self._holder[day]] is run.terms:
                found.setdefault(issue, []).append(day)
        return found

    def run_of(self, period: Period) -> Run:
        """A period has today's terms, unless all of it was claimed under the same earlier ones."""
        holders = [self._holder.get(day) for day in period.days]
        terms = {self.terms[holder] if holder else None for holder in holders}
        return Run(period, terms.pop() if len(terms) == 1 else None)

    def passed_over(self, period: Period) -> Iterator[Run]:
        """The unclaimed days that lie between two claims, if `period` is claimed too.

        A claim in format 1 bore no loss of the days before it, and that stays as it was. So does
        every figure of an archive that has only such claims.
        """
        starts = [issue.period.first_day for issue in self.issues if issue.site_texts]
        if not starts:
            return
        taken = {*self._holder, *period.days}
        earliest = min(taken)
        for start in sorted({*starts, period.first_day} & taken):
            first = start
            while first > earliest and first - _ONE_DAY not in taken:
                first -= _ONE_DAY
            if first < start:
                yield from self._by_terms(Period(first, start - _ONE_DAY, period.utc_offset_s))

    def _by_terms(self, unclaimed: Period) -> Iterator[Run]:
        """Its days in today's crediting period, and those in earlier ones."""
        terms_on: dict[Day, Terms] = {}
        for terms in dict.fromkeys([*filter(None, self.terms.values()), None]):
            site = stored_site(terms) if terms else self._today
            terms_on |= dict.fromkeys(credited_days(unclaimed, site), terms)
        for (is_credited, terms), days in unclaimed.groups(
            lambda day: (day in terms_on, terms_on.get(day))
        ):
            if is_credited:
                yield Run(unclaimed.part(days), terms)
