"""What a monitoring report states of a flare over two days that differ."""

import math

import numpy as np
import pytest
from pytest import approx

from flaremeter.claim.monitored import equation_values, line_totals
from support.reporting import ENGINE, FLARE, TOTAL, V4_NM3, V4_T, Project, instrument
from support.small_periods import days, worked_out
from support.small_tables import DAY
from support.synthetic import gas

BOTH_DAYS = slice(0, 2)


@pytest.fixture(scope="module")
def daily(tmp_path_factory):
    """The flare is sent 500 and 1,200 Nm3 of methane, and burns half of the second lot.

    Its overdue meter takes 2 % off. The total meter has 1,500 Nm3.
    """
    folder = tmp_path_factory.mktemp("monitored")
    project = Project(folder, TOTAL + FLARE + ENGINE, more=instrument("flow", 2))
    methane = np.array([np.nan, 0.5, 0.4])
    flare = gas([200, 1000, 3000], methane, lit=[1, 1, 0.5], chamber=[700, 700, 1000], celsius=0)
    lines = {"flare": flare, "engine": gas(0), "collected": gas([0, 1000, 2000])}
    project.meter(f"{DAY}T22:00", 3, "hour", kw=100, export_kw=40, **lines)
    return worked_out(project, period=days(2)).daily


def test_a_line_s_readings_are_totals_or_weighted_means(daily):
    totals = line_totals(daily, "flare", BOTH_DAYS)
    assert (totals.gas_nm3, totals.unmeasured_nm3) == approx((4200 * V4_NM3, 200 * V4_NM3))
    assert totals.methane_percent == approx(100 * 1700 / 4000)
    assert (totals.chamber_c, totals.operating_h) == approx((850, 2.5))
    assert totals.efficiency_percent == approx(90)
    assert line_totals(daily, "flare", slice(1, 2)).methane_percent == approx(40)


def test_each_step_from_sent_to_destroyed_is_stated(daily):
    totals = line_totals(daily, "flare", BOTH_DAYS)
    earning_nm3, factor = 1100 * 0.98, 1500 / (1700 * 0.98)
    expected_nm3 = {
        "sent_t": 1700,
        "unburnt_t": 600,
        "rules_t": 0,
        "corrections_t": 22,
        "inefficiency_t": earning_nm3 * 0.1,
        "lower_of_t": earning_nm3 * 0.9 * (1 - factor),
        "destroyed_t": earning_nm3 * 0.9 * factor,
    }
    assert {name: getattr(totals, name) / V4_T for name in expected_nm3} == approx(expected_nm3)


def test_a_line_with_no_gas_has_no_means(daily):
    totals = line_totals(daily, "engine", BOTH_DAYS)
    assert all(map(math.isnan, (totals.methane_percent, totals.efficiency_percent)))
    assert totals.destroyed_t == 0


def test_the_equation_s_amounts_are_added_up_and_its_parameters_are_not(daily):
    values = equation_values(daily, BOTH_DAYS)
    found = [values[key] for key in ("charged_mwh", "exported_mwh", "years", "gwp")]
    assert found == approx([0.3, 0.12, 2 / 366, 21])
