"""The size of a move, site files that must agree, and the arithmetic of a claim."""

import datetime
from types import SimpleNamespace

import pytest
from pytest import approx

from flaremeter.claim.one_site import as_one_site
from flaremeter.claim.result import Forecast
from flaremeter.claim.settlement import Earlier, settle
from flaremeter.errors import InputError
from support.reporting import FLARE, HOUR_TCO2E, INPUTS, TOTAL, V4, Project
from support.small_periods import days, entry, worked_out
from support.small_tables import site_of
from support.synthetic import gas

D1, D2, D3 = (datetime.date(2024, 3, day) for day in (1, 2, 3))


def test_a_move_is_sized_by_what_it_brings_into_the_period(tmp_path):
    elsewhere = entry("adjustments", -72, -48, 'move_to = 2024-02-01\napproved_by = "A"')
    into = entry("adjustments", -48, -24, 'move_to = 2024-03-02\napproved_by = "A"')
    project = Project(tmp_path, more=elsewhere + into)
    project.meter("2024-02-27", 2, "day", kw=100, export_kw=25, flare=gas(1000, lit=0.5))
    (move,) = worked_out(project, period=days(2)).moves
    assert (move.tco2e, move.days) == (approx(12 * HOUR_TCO2E - 0.9), slice(1, 2))
    assert (move.cut.imported_mwh, move.cut.exported_mwh) == (approx({1: -2.4}), approx({1: 0.6}))
    assert [*move.cut.sent_nm3.values(), *move.cut.earning_nm3.values()] == [{1: 12_000}, {1: 6000}]


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (
            {"inputs": INPUTS.replace("Test site", "South"), "method": V4.replace("21", "25")},
            "in site.name, method.gwp\\.",
        ),
        ({"more": "[[method.changes]]\nfrom = 2025-01-01\ngwp = 25"}, "in method.gwp\\."),
        ({"lines": FLARE + TOTAL}, "each have a total line"),
    ],
)
def test_the_site_files_of_one_report_must_agree(second, words):
    with pytest.raises(InputError, match=words):
        as_one_site([site_of(FLARE + TOTAL), site_of(**second)])


def test_a_former_name_and_a_blower_s_own_power_are_no_disagreement():
    renamed = INPUTS.replace('name = "Test site"', 'name = "New"\nformer_names = ["Test site"]')
    change = "[[method.changes]]\nfrom = 2025-01-01\nblower_rated_kw = 9"
    sites = [site_of(), site_of(inputs=renamed, more=change)]
    assert len(as_one_site(sites)) == len(as_one_site(sites[::-1])) == 2


def earlier(booked, earns, whole=True, under_other_terms=False):
    return Earlier(SimpleNamespace(booked=booked, whole=whole), earns, under_other_terms)


def test_a_claim_bears_an_earlier_claim_s_loss_and_that_of_days_passed_over():
    claim = settle(D3, 110, {D3: 104.6}, [earlier({D1: 100}, {D1: 90})], [{D2: -42}])
    assert (claim.tco2e, claim.booked) == (52, approx({D1: -10, D2: -42, D3: 104}))
    assert (claim.standings[0][1:], claim.passed_over) == ((0, 10), [(D2, D2, 42)])
    assert (claim.uncredited_tco2e, claim.borne_before_tco2e) == approx((5.4, 0))


def test_a_gain_elsewhere_is_not_taken_and_a_debt_books_nothing():
    claim = settle(D3, -3.5, {D3: -3.5}, [earlier({D1: 100}, {D1: 120})], [{D2: 42}])
    assert (claim.tco2e, claim.booked, claim.passed_over) == (-4, {D3: 0}, [])
    assert settle(D3, 0, {D3: 6.9999999}, [], []).tco2e == 7
    assert settle(D3, 0, {D3: 6.999999}, [], []).tco2e == 6


@pytest.mark.parametrize(
    ("before", "tco2e", "already_tco2e"),
    [
        (earlier({D2: 50}, {D2: 53}), 5, 50),
        (earlier({D2: 50}, {D2: 53}, under_other_terms=True), 3, 52),
        (earlier({D2: 50}, {D2: 53}, whole=False), 0, 55),
        (earlier({D1: 9, D2: 50}, {D1: 9, D2: 54.5}), 4, 50.5),
        (earlier({D1: 9, D2: 50}, {D1: 9, D2: 55.5}), 5, 50),
    ],
)
def test_a_day_that_is_claimed_again_gives_only_its_balance(before, tco2e, already_tco2e):
    claim = settle(D2, 55, {D2: 55}, [before], [])
    assert (claim.tco2e, claim.standings[0].already_tco2e) == (tco2e, already_tco2e)


def test_a_loss_that_an_earlier_claim_bore_comes_back():
    claim = settle(D2, -42, {D2: -42}, [earlier({D2: -42, D3: 104}, {D3: 104})], [])
    assert (claim.exact_tco2e, claim.borne_before_tco2e) == (0, 42)


def test_nothing_is_a_share_of_a_forecast_of_nothing():
    assert [Forecast(each, 2).achieved_percent for each in (-1, 0, 0.5)] == [None, None, 400]
