"""The terms that claimed days keep: their crediting period, and their method with its parameters.

A renewal or another method is for the days to come. So the days of a claim are worked out under
today's site file, but with the terms of the last site file that was claimed under before that.
"""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from flaremeter.claim.issued import Issue
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.period import Period
from flaremeter.project import Project
from flaremeter.project.crediting import Crediting, Values
from flaremeter.project.model import project_from_text

# The claim whose site files have the terms. None stands for today's site files.
Terms = Issue | None

_RATED_KW = "blower_rated_kw"  # the one parameter that each controller has for itself


def stored_site(issue: Issue, part: int = 0) -> Project:
    return _parsed(issue.site_texts[part])


@lru_cache(maxsize=256)  # a claim a month for 21 years
def _parsed(text: str) -> Project:
    return project_from_text(text, Path("the site file of an earlier claim"))


def terms_of_issues(issues: Sequence[Issue], today: Project) -> dict[Issue, Terms]:
    """`issues` are oldest first. One that was stored with no site file has today's terms."""
    terms: dict[Issue, Terms] = dict.fromkeys(issues)
    with_sites = [issue for issue in issues if issue.site_texts]
    crediting = {issue: stored_site(issue).crediting for issue in with_sites}
    for number, issue in enumerate(with_sites):
        last = issue
        for later in with_sites[number + 1 :]:
            if not _has_new_terms(crediting[last], crediting[later]):
                last = later
        if _has_new_terms(crediting[last], today.crediting):
            terms[issue] = last
    return terms


def _has_new_terms(before: Crediting, after: Crediting) -> bool:
    """Crediting periods that share more than a day are one period, whose dates were corrected."""
    if before.method.name != after.method.name:
        return True
    if before.period_s is None or after.period_s is None:
        return False
    starts_s, ends_s = zip(before.period_s, after.period_s, strict=True)
    return before.period_s != after.period_s and min(ends_s) - max(starts_s) <= DAY_S


def sites_under(terms: Terms, sites: Sequence[Project]) -> list[Project]:
    """Today's site files, with these terms in place of their own."""
    if terms is None:
        return list(sites)
    return [with_terms_of(terms, place, site) for place, site in enumerate(sites)]


def with_terms_of(issue: Issue, place: int, site: Project) -> Project:
    """`site` is today's file for the archive at this `place` in the report."""
    part, own = issue.parts[place], site.crediting
    stored = stored_site(issue, part or 0)
    method = stored.crediting.method.renamed(site.present_names(list(stored.lines)))
    values = stored.crediting.values
    if part is None:  # this controller came later
        rated = {_RATED_KW: own.values[0].numbers[_RATED_KW]}
        values = [Values(start, numbers | rated) for start, numbers in values]
        if own.method.name == method.name:
            method = own.method
    kept = replace(
        own,
        method=method,
        values=values,
        period_s=stored.crediting.period_s,
        density_factor=stored.crediting.density_factor,
    )
    return replace(site, credits=kept)


def credited_days(period: Period, site: Project) -> list[datetime.date]:
    """Those of the period that lie in the site's crediting period."""
    if site.crediting.period_s is None:
        return period.days
    start_s, end_s = site.crediting.period_s
    in_its_time = replace(period, utc_offset_s=site.utc_offset_s)
    return [day for day in period.days if start_s <= in_its_time.midnight_s(day) < end_s]
