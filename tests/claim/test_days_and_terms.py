"""Which claim holds each day, under which terms, and what a report says of earlier claims."""

import datetime
from dataclasses import replace

import pytest
from pytest import approx

from flaremeter.claim.answering import Review
from flaremeter.claim.claimed_days import ClaimedDays, Run
from flaremeter.claim.earlier_claims import findings_of_earlier, seen_from_later
from flaremeter.claim.issued import Issue
from flaremeter.claim.settlement import Earlier, Standing
from flaremeter.claim.site_changes import CHANGED
from flaremeter.claim.terms import credited_days, sites_under, terms_of_issues
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.period import Period
from support.reporting import V4, current, site_text
from support.small_tables import site_of

SITE = site_of()


def march(first, last):
    return Period(datetime.date(2024, 3, first), datetime.date(2024, 3, last), -3 * 3600)


def crediting(first, last):
    return f"[crediting_period]\nfrom = 2024-03-{first:02}\nto = 2024-03-{last:02}\n"


def claim(first, last, **site):
    """Of these days of March, under the site file that `site_text` describes."""
    return Issue("", 1, march(first, last), 0, {}, None, 1, [0], None, [site_text(**site)], 0, [])


def in_format_1(first, last):
    return replace(claim(first, last), site_texts=[])


def numbers(days):
    return [day.day for day in days]


def test_the_credited_days_include_both_ends_of_the_crediting_period():
    assert numbers(credited_days(march(1, 6), site_of(more=crediting(2, 4)))) == [2, 3, 4]
    assert numbers(credited_days(march(1, 2), SITE)) == [1, 2]


@pytest.mark.parametrize(
    ("today", "keeps_its_own"),
    [
        ({"more": crediting(1, 10)}, False),
        ({"more": crediting(9, 20)}, False),
        ({"more": crediting(10, 20)}, True),
        ({"more": crediting(11, 20)}, True),
        ({}, False),
        ({"more": crediting(1, 10), "method": V4.replace("21", "25")}, False),
        ({"more": crediting(1, 10), "method": current()}, True),
    ],
)
def test_terms_are_new_with_another_method_or_a_period_that_shares_a_day_at_most(
    today, keeps_its_own
):
    issue = claim(1, 2, more=crediting(1, 10))
    assert terms_of_issues([issue], site_of(**today)) == {issue: issue if keeps_its_own else None}


def test_a_claim_has_the_terms_of_the_last_claim_before_the_renewal():
    old = in_format_1(1, 1)
    first, second = claim(2, 2, more=crediting(1, 10)), claim(3, 3, more=crediting(1, 9))
    renewed = claim(11, 11, more=crediting(11, 20))
    terms = terms_of_issues([old, first, second, renewed], site_of(more=crediting(11, 20)))
    assert terms == {old: None, first: second, second: second, renewed: None}


def test_earlier_terms_replace_today_s_but_a_later_controller_keeps_its_own_blower():
    issue = claim(1, 2, method=V4 + "blower_rated_kw = 30", more=crediting(1, 10))
    today = site_of(method=current() + "blower_rated_kw = 75")
    assert sites_under(None, [today]) == [today]
    sites = sites_under(replace(issue, parts=[0, None]), [today, today])
    for site, rated_kw in zip(sites, (30, 75), strict=True):
        values = site.crediting.values[0].numbers
        assert (values["gwp"], values["blower_rated_kw"]) == (21, rated_kw)
        assert site.crediting.method.name == "ACM0001-v4"
        assert site.crediting.period_s == march(1, 10).span


@pytest.mark.parametrize(
    ("later_days", "first_holds", "later_holds"),
    [
        ((2, 4), [], [2, 3, 4]),
        ((1, 5), [], [1, 2, 3, 4, 5]),
        ((3, 5), [2, 3, 4], [5]),
        ((1, 3), [2, 3, 4], [1]),
    ],
)
def test_only_a_claim_that_holds_all_of_an_earlier_one_takes_its_days_over(
    later_days, first_holds, later_holds
):
    first, later = claim(2, 4), claim(*later_days)
    claimed = ClaimedDays([first, later], SITE)
    assert numbers(claimed.days_held(first)) == first_holds
    assert numbers(claimed.days_held(later)) == later_holds


def test_a_withdrawn_claim_holds_nothing():
    issue = replace(claim(1, 2), withdrawal="by the verifier")
    assert ClaimedDays([issue], SITE).days_held(issue) == []


def test_a_renewal_frees_a_claim_s_days_beyond_its_own_crediting_period():
    issue = claim(1, 4, more=crediting(1, 2))
    claimed = ClaimedDays([issue], site_of(more=crediting(3, 20)))
    assert numbers(claimed.days_held(issue)) == [1, 2]
    terms = [claimed.run_of(march(*days)).terms for days in ((1, 2), (2, 3), (3, 4))]
    assert terms == [issue, None, None]


def test_the_original_site_file_of_a_day_is_the_first_that_a_whole_claim_stored():
    first, again, part = claim(2, 3), claim(1, 4), replace(claim(5, 5), part_count=2)
    claimed = ClaimedDays([in_format_1(1, 2), first, again, part], SITE)
    originals = claimed.originals(Run(march(1, 6), None))
    assert {issue: numbers(originals[issue]) for issue in originals} == {
        first: [2, 3],
        again: [1, 4],
    }
    assert not claimed.originals(Run(march(1, 6), first))


@pytest.mark.parametrize(
    ("issues", "now", "passed_over"),
    [
        ([claim(3, 4)], (5, 6), []),
        ([claim(3, 4)], (6, 6), [(5, 5)]),
        ([claim(3, 4), claim(8, 9)], (12, 12), [(5, 7), (10, 11)]),
        ([claim(8, 9)], (3, 4), [(5, 7)]),
        ([in_format_1(3, 4)], (8, 9), []),
        ([in_format_1(1, 1), in_format_1(4, 4), claim(7, 7)], (8, 8), [(5, 6)]),
    ],
)
def test_the_days_between_two_claims_are_passed_over(issues, now, passed_over):
    runs = ClaimedDays(issues, SITE).passed_over(march(*now))
    assert list(runs) == [Run(march(*days), None) for days in passed_over]


def test_days_that_were_passed_over_have_the_terms_of_their_own_crediting_period():
    issue = claim(1, 2, more=crediting(1, 4))
    runs = ClaimedDays([issue], site_of(more=crediting(7, 20))).passed_over(march(9, 9))
    assert list(runs) == [Run(march(3, 4), issue), Run(march(7, 8), None)]


def said_of(issue, earns_tco2e=100, lost_if_doubted_tco2e=2):
    """100 tCO2e were booked, and 2 are lost even if every doubt is cleared."""
    day = issue.period.first_day
    standings = Standing(issue, 0, 2), Standing(issue, 0, lost_if_doubted_tco2e)
    reviews = findings_of_earlier(Earlier(issue, {day: earns_tco2e}, False), {day: 100}, *standings)
    return [review.finding for review in reviews]


@pytest.mark.parametrize(("lost_tco2e", "stakes"), [(2.0004, []), (2.0006, [0.0006]), (1, [])])
def test_an_earlier_claim_is_in_doubt_by_more_than_half_a_kilogram(lost_tco2e, stakes):
    findings = said_of(claim(1, 1), lost_if_doubted_tco2e=lost_tco2e)
    assert [finding.tco2e_at_stake for finding in findings] == approx(stakes)


@pytest.mark.parametrize(
    ("earns_tco2e", "moved"),
    [(99.9996, []), (100.999, []), (99.9994, [("less", 0.0006)]), (101, [("more", 1)])],
)
def test_a_claim_with_no_site_file_has_moved_if_rounding_down_cannot_explain_it(earns_tco2e, moved):
    findings = said_of(in_format_1(1, 1), earns_tco2e)
    assert [(each.facts["way"], round(each.tco2e_at_stake, 6)) for each in findings] == moved
    assert not said_of(claim(1, 1), earns_tco2e)


def test_nothing_else_is_said_of_a_claim_that_had_another_controller():
    findings = said_of(replace(in_format_1(1, 1), part_count=2), 50, 60)
    assert [finding.code for finding in findings] == ["issued_elsewhere"]


@pytest.mark.parametrize(
    ("doubt_tco2e", "lost_tco2e", "stakes"), [(0, 0, []), (3, 0, [3]), (0, 1, [0])]
)
def test_a_later_report_shows_a_changed_site_file_only_while_there_is_something_to_settle(
    doubt_tco2e, lost_tco2e, stakes
):
    finding = Finding(CHANGED, [Episode(0, 60)], doubt=Doubt())
    review = Review(finding, finding.times, open_tco2e=doubt_tco2e)
    seen = list(seen_from_later([review], Standing(claim(1, 1), 0, lost_tco2e)))
    assert [each.tco2e_at_stake for each in seen] == stakes
    assert not any(each.in_reductions or each.in_doubt_tco2e for each in seen)
