"""Meters that disagree, calibrations, flare tests and the outcome, on a few day records."""

import numpy as np
import pytest
from pytest import approx

from support.reporting import FLARE, HOUR_TCO2E, TOTAL, V4, V4_NM3, Project, current, instrument
from support.small_periods import days, in_hours, reviews, worked_out
from support.small_tables import DAY
from support.synthetic import gas

DAY_TCO2E = 24 * HOUR_TCO2E


def period(folder, count=2, method=V4, more="", kw=1, export_kw=0, forecast=None):
    project = Project(folder, FLARE, method, more)
    project.meter(DAY, count, "day", kw=kw, export_kw=export_kw, flare=gas(1000))
    return worked_out(project, period=days(count), forecast=forecast)


def balance(folder, burnt, collected, methane=0.5):
    project = Project(folder, FLARE + TOTAL)
    project.meter(
        DAY,
        len(burnt),
        "day",
        kw=1,
        flare=gas(burnt, celsius=30),
        collected=gas(collected, methane, celsius=30),
    )
    return worked_out(project, period=days(len(burnt)))


def test_meters_that_agree_raise_nothing(tmp_path):
    result = balance(tmp_path, [1000, 810], [1000, 1000])
    assert {each.finding.code for each in result.reviews} == {"records_overwritten"}


def test_a_year_that_is_scaled_down_has_no_excess_left_in_doubt(tmp_path):
    result = balance(tmp_path, [1000, 1000], [1000, 600])
    (scaled,), (above,) = reviews(result, "lower_of"), reviews(result, "uses_exceed_total")
    assert (scaled.tco2e_at_stake, scaled.finding.facts["factor"]) == approx((0.4 * DAY_TCO2E, 0.8))
    assert (in_hours(above.finding.episodes), above.finding.amount) == ([(24, 48)], approx(4800))
    assert (above.finding.doubt, above.in_reductions) == (None, False)


@pytest.mark.parametrize(
    ("collected", "days_in_doubt"),
    [([1200, 953], 0), ([1200, 952], 0.048), ([1100, 800], 0.1)],
)
def test_a_gross_excess_that_other_days_hide_is_in_doubt(tmp_path, collected, days_in_doubt):
    (above,) = reviews(balance(tmp_path, [1000, 1000], collected), "uses_exceed_total")
    assert above.in_doubt_tco2e == approx(days_in_doubt * DAY_TCO2E)
    assert above.in_reductions


@pytest.mark.parametrize(
    ("burnt", "collected", "hides_excess"),
    [
        ([790, 1000], [1000, 1000], [False]),
        ([790, 1000.8], [1000, 1000], [False]),
        ([790, 1000.9], [1000, 1000], [True]),
        ([1, 1000], [1.8, 1000], []),
        ([1, 1000], [1.9, 1000], [False]),
    ],
)
def test_gas_that_reaches_no_line_questions_the_total_meter(
    tmp_path, burnt, collected, hides_excess
):
    found = reviews(balance(tmp_path, burnt, collected), "uses_below_total")
    assert [
        bool(each.finding.doubt and each.finding.doubt.total_meter) for each in found
    ] == hides_excess


@pytest.mark.parametrize(("compared", "days_in_doubt"), [(110, [1]), (112, [])])
def test_the_total_meter_must_see_a_tenth_of_the_year_s_methane(tmp_path, compared, days_in_doubt):
    flow = [compared, 1000]
    found = reviews(balance(tmp_path, flow, flow, np.array([0.5, np.nan])), "total_unmeasured")
    assert [each.in_doubt_tco2e / DAY_TCO2E for each in found] == approx(days_in_doubt)


@pytest.mark.parametrize(
    ("name", "error", "scale", "least_scale", "in_doubt_tco2e"),
    [("flow", 25, 0.8, 0.18, DAY_TCO2E), ("blower", -20, 1.25, 1 / 6 - 0.02, 0.3)],
)
def test_a_failed_calibration_questions_all_the_time_since_the_last(
    tmp_path, name, error, scale, least_scale, in_doubt_tco2e
):
    dates = f"{{date = 2023-06-01}}, {{date = 2024-03-02, found_error_percent = {error}}}"
    result = period(tmp_path, more=instrument(name, 2, calibrations=dates), kw=100)
    (review,) = reviews(result, "calibration_failed")
    remedy = review.finding.remedy
    assert (remedy.entries[0]["scale"], remedy.least_scale) == approx((scale, least_scale))
    assert (review.in_doubt_tco2e, review.in_reductions) == (approx(in_doubt_tco2e), True)


@pytest.mark.parametrize(
    ("last", "count"), [("2023-03-02", 0), ("2023-03-03", 1), ("2023-05-01", 1), ("2023-05-02", 0)]
)
def test_a_calibration_is_announced_for_60_days(tmp_path, last, count):
    result = period(tmp_path, more=instrument("flow", 2, calibrations=f"{{date = {last}}}"))
    assert len(reviews(result, "calibration_due")) == count


@pytest.mark.parametrize(
    ("later", "words", "is_in_doubt"),
    [
        ("", "its permissible error: reading x (1 +/- 0.02), whichever", True),
        (", {date = 2024-04-01, found_error_percent = 1}", "its permissible error", False),
        (
            ", {date = 2024-04-01, found_error_percent = 5}",
            "the error found: reading x (1 +/- 0.05)",
            False,
        ),
    ],
)
def test_a_late_calibration_is_in_doubt_until_it_has_a_result(tmp_path, later, words, is_in_doubt):
    result = period(
        tmp_path, more=instrument("flow", 2, calibrations="{date = 2020-01-01}" + later)
    )
    (review,) = reviews(result, "calibration_late")
    assert words in review.finding.message
    assert (review.finding.in_doubt, review.in_reductions) == (is_in_doubt, is_in_doubt)


def test_a_lapsed_flare_test_costs_the_efficiency_above_the_default(tmp_path):
    test = '[[flare_tests]]\nflare = "flare"\ndate = 2022-01-01\nefficiency = 0.99'
    (review,) = reviews(period(tmp_path, more=test), "flare_test_lapsed")
    assert review.tco2e_at_stake == approx(0.2 * DAY_TCO2E)


@pytest.mark.parametrize(("density", "count"), [(0.7212, 0), (0.7214, 1), (0.75, 1)])
def test_methane_cannot_weigh_more_than_it_does(tmp_path, density, count):
    found = reviews(period(tmp_path, 1, f"{V4}density_kg_per_nm3 = {density}"), "density_mismatch")
    share = 1 - 0.7175 / V4_NM3 / density
    assert [each.finding.doubt.share for each in found] == approx([share] * count)


@pytest.mark.parametrize(("forecast_days", "stakes"), [(1.99, [0.01]), (2.01, [])])
def test_a_forecast_counts_for_the_period_s_share_of_its_year(tmp_path, forecast_days, stakes):
    result = period(tmp_path, kw=0, forecast={2024: 183 * forecast_days * DAY_TCO2E, 2025: 9})
    found = reviews(result, "above_forecast")
    assert [each.tco2e_at_stake / DAY_TCO2E for each in found] == approx(stakes)
    assert result.whole_forecast.achieved_percent == approx(200 / forecast_days)


def test_a_loss_and_days_outside_the_crediting_period_are_sized(tmp_path):
    crediting = "[crediting_period]\nfrom = 2024-03-02\nto = 2030-01-01"
    result = period(tmp_path, more=crediting, kw=20_000)
    (negative,), (outside,) = (
        reviews(result, code) for code in ("negative_reductions", "outside_crediting_period")
    )
    assert negative.tco2e_at_stake == approx(2 * (240 - DAY_TCO2E))
    assert outside.tco2e_at_stake == approx(240 - DAY_TCO2E)
    assert (negative.in_reductions, outside.in_reductions) == (True, True)


@pytest.mark.parametrize(
    ("losses", "export_kw", "count"), [(0.2, 2, 1), (0.19, 2, 0), (0.2, 1, 0), (0.2, 0.5, 0)]
)
def test_a_net_exporter_may_not_take_the_default_losses(tmp_path, losses, export_kw, count):
    method = f"{current()}export_line_losses = {losses}"
    assert len(reviews(period(tmp_path, 1, method, export_kw=export_kw), "export_losses")) == count
