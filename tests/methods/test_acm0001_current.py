"""The current method. A flare at 1,200 Nm3/h and 50 % is sent 10 Nm3 of methane a minute."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.methods.acm0001_current import saturation_pa
from support.reporting import ENGINE, FLARE, TOTAL, Project, causes, current, found, line
from support.synthetic import gas

DAY = "2024-03-01"


def earning_nm3(summary, name="flare"):
    return summary["lines"][name]["methane_earning_nm3"]


def test_the_whole_equation(tmp_path):
    fuel = f"[[fuel]]\nfrom = {DAY}\nto = {DAY}\nproject_tj = 0.01\nbaseline_tj = 0.5"
    project = Project(tmp_path, FLARE + ENGINE, current() + "fuel_tco2_per_tj = 70", fuel)
    project.meter(DAY, 1440, kw=300, export_kw=600, flare=gas(1200), engine=gas(120))
    summary = project.report(DAY)

    destroyed_t = (14_400 * 0.9 + 1440) * 0.000716
    gross = (0.9 * destroyed_t - 0.2 * destroyed_t) * 28
    expected = gross + 14.4 * 0.5 - 7.2 * 0.5 * 1.2 - 0.7
    assert summary["emission_reductions_tco2e"] == approx(expected)
    assert sum(causes(summary).values()) == approx(expected)
    assert causes(summary)["line_losses"] == approx(-0.72)


def test_a_stated_baseline_is_spread_over_its_year(tmp_path):
    project = Project(tmp_path, method=current(baseline="baseline_methane_t_per_year = 732"))
    summary = project.meter(DAY, 1, "day", flare=gas(1200)).report(DAY)
    assert summary["emission_reductions_tco2e"] == approx((14_400 * 0.9 * 0.000716 * 0.9 - 2) * 28)


@pytest.mark.parametrize(
    ("kind", "key", "efficiency"),
    [("enclosed_flare", "lines.flare.low_height = true", 0.8), ("open_flare", "", 0.5)],
)
def test_efficiency_by_kind_of_flare(tmp_path, kind, key, efficiency):
    project = Project(tmp_path, line("flare", kind, "flow", "chamber"), current() + key)
    summary = project.meter(DAY, 100, flare=gas(1200)).report(DAY)
    assert summary["methane_destroyed_t"] == approx(0.716 * efficiency)


def test_a_minute_earns_only_if_whole_and_inside_the_range(tmp_path):
    flows = [1200, 1200, 299.9, 300, 1500, 1500.1]
    lit = [1, 59 / 60, 1, 1, 1, 1]
    project = Project(tmp_path, method=current()).meter(DAY, 6, flare=gas(flows, lit=lit))
    assert earning_nm3(project.report(DAY)) == approx(10 + 2.5 + 12.5)


@pytest.mark.parametrize(("logs", "minutes"), [(None, 119), (["hour"], 60), (["day"], 0)])
def test_where_minutes_are_gone_the_test_is_of_the_whole_interval(tmp_path, logs, minutes):
    lit = np.where(np.arange(120) == 70, 59 / 60, 1)
    project = Project(tmp_path, method=current())
    summary = project.meter(DAY, 120, logs=logs, flare=gas(1200, lit=lit)).report(DAY)
    assert earning_nm3(summary) == approx(10 * minutes)


def test_the_minute_rule_leaves_engines_alone(tmp_path):
    project = Project(tmp_path, ENGINE, current(flares=()))
    summary = project.meter(DAY, 10, engine=gas(1200, lit=0.5)).report(DAY)
    assert earning_nm3(summary, "engine") == approx(50)


# Vapour pressures are from the steam tables: 5.629 kPa at 35 degC and 19.946 kPa at 60.
@pytest.mark.parametrize(
    ("basis", "celsius", "kpa", "left"),
    [
        ("saturated", 35, 101.32, 1 - 5.629 / 101.32),
        ("saturated", 35, 80, 1 - 5.629 / 80),
        ("dry", 59.99, 100, 1),
        ("dry", 60, 100, 1 - 0.19946),
        ("wet", 60, 100, 1),
    ],
)
def test_moisture(tmp_path, basis, celsius, kpa, left):
    project = Project(tmp_path, method=current(basis))
    summary = project.meter(DAY, 10, flare=gas(1200, celsius=celsius, kpa=kpa)).report(DAY)
    assert earning_nm3(summary) == approx(100 * left, rel=5e-5)
    assert bool(found(summary, "hot_gas")) == ((basis, celsius) == ("dry", 60))


@pytest.mark.parametrize(("celsius", "pa"), [(0.01, 611.7), (20, 2339.3), (80, 47_414)])
def test_vapour_pressure_against_the_steam_tables(celsius, pa):
    assert saturation_pa(celsius) == approx(pa, rel=1e-3)


def test_behind_a_normalising_meter_a_temperature_fault_still_earns_nothing(tmp_path):
    project = Project(tmp_path, ENGINE, current("dry", flares=()))
    project.meter(DAY, 3, engine=gas(1200, celsius=[30, 30, -273.15], flags=np.array([0, 4, 4])))
    assert earning_nm3(project.report(DAY), "engine") == approx(10)


def test_the_lower_of_rule_compares_dry_gas_with_dry_gas(tmp_path):
    method = current("saturated") + 'lines.flare.gas = "wet"'
    project = Project(tmp_path, TOTAL + FLARE, method)
    readings = gas(1200, celsius=35, kpa=100)
    summary = project.meter(DAY, 10, collected=readings, flare=readings).report(DAY)
    assert summary["lower_of"][0]["factor"] == approx(1 - 0.05629, rel=5e-5)
