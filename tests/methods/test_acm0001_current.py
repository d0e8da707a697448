"""The current method. A flare at 1,200 Nm3/h and 50 % is sent 10 Nm3 of methane a minute."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.core.gas import saturation_pa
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
    [
        ("enclosed_flare", "lines.flare.low_height = true", 0.8),
        ("enclosed_flare", "lines.flare.height_to_diameter = 10.1", 0.9),
        ("enclosed_flare", "lines.flare.height_to_diameter = 10", 0.8),
        ("enclosed_flare", "lines.flare.height_to_diameter = 2", 0.8),
        ("enclosed_flare", "lines.flare.height_to_diameter = 1.9", 0.5),
        ("open_flare", "", 0.5),
    ],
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


@pytest.mark.parametrize(("kind", "efficiency"), [("enclosed_flare", 0.9), ("open_flare", 0.5)])
def test_a_baseline_of_the_methane_captured_has_the_unburnt_too(tmp_path, kind, efficiency):
    method = current() + 'baseline_of = "captured"'
    project = Project(tmp_path, line("flare", kind, "flow", "chamber"), method)
    summary = project.meter(DAY, 100, flare=gas(1200, lit=np.arange(100) < 75)).report(DAY)
    expected = 0.716 * (0.9 * 0.75 * efficiency - 0.2) * 28
    assert summary["emission_reductions_tco2e"] == approx(expected)


def test_exports_bear_the_losses_that_the_site_file_gives(tmp_path):
    project = Project(tmp_path, method=current() + "line_losses = 0.03\nexport_line_losses = 0.03")
    summary = project.meter(DAY, 60, kw=1000, export_kw=3000, flare=gas(0)).report(DAY)
    assert summary["emission_reductions_tco2e"] == approx((3 - 1) * 0.5 * 1.03, rel=1e-4)


def test_an_open_flare_has_no_flow_range(tmp_path):
    project = Project(tmp_path, line("flare", "open_flare", "flow", "chamber"), current())
    summary = project.meter(DAY, 3, flare=gas([120, 3600, 1200], lit=[1, 1, 0.5])).report(DAY)
    assert earning_nm3(summary) == approx(1 + 30)


@pytest.mark.parametrize(
    ("tests", "period", "key", "efficiency", "enough"),
    [
        ({"2024-01-10": 0.99, "2024-07-10": 0.97}, (), "", 0.93, True),
        ({"2024-01-10": 0.99, "2024-07-10": 0.97}, (), "low_height = true", 0.83, True),
        ({"2023-01-10": 0.5, "2024-01-10": 0.9, "2024-12-10": 0.8}, (), "", 0.8, True),
        ({"2024-01-10": 0.99, "2024-07-09": 0.97}, (), "", 0.9, False),
        ({"2024-01-10": 0.99, "2024-04-09": 0.97}, ("2024-01-01", "2024-06-30"), "", 0.93, True),
        ({"2024-01-10": 0.99, "2024-04-09": 0.97}, ("2024-01-01", "2024-12-31"), "", 0.9, False),
        ({"2023-09-01": 0.99, "2024-03-01": 0.97}, ("2023-07-01", "2024-06-30"), "", 0.93, True),
        ({"2024-01-10": 0.99}, (), "", 0.9, False),
        ({"2023-01-10": 0.85}, (), "", 0.8, False),
        ({}, (), "", 0.9, False),
    ],
)
def test_option_b1(tmp_path, tests, period, key, efficiency, enough):
    method = f'{current()}lines.flare.efficiency_option = "B.1"\n' + (key and f"lines.flare.{key}")
    entries = "".join(
        f'[[flare_tests]]\nflare = "flare"\ndate = {date}\nefficiency = {result}\n'
        for date, result in tests.items()
    )
    project = Project(tmp_path, FLARE, method, entries).meter(DAY, 100, flare=gas(1200))
    summary = project.report(*period or [DAY])
    assert summary["methane_destroyed_t"] == approx(0.716 * efficiency)
    assert bool(found(summary, "too_few_flare_tests")) != enough


@pytest.mark.parametrize("logs", [None, ["hour"]])
def test_an_engine_s_hour_earns_only_if_it_ran_throughout(tmp_path, logs):
    project = Project(
        tmp_path, line("engine", "engine", "other_flow", "chamber"), current(flares=())
    )
    lit = np.where(np.arange(210) == 70, 59 / 60, 1)
    summary = project.meter(DAY, 210, logs=logs, engine=gas(1200, lit=lit)).report(DAY)
    assert earning_nm3(summary, "engine") == approx(2 * 600)


def test_an_engine_s_hour_is_not_split_by_the_end_of_a_batch(tmp_path, monkeypatch):
    monkeypatch.setattr("flaremeter.archive.decode._BATCH_RECORDS", 10)
    project = Project(
        tmp_path, line("engine", "engine", "other_flow", "chamber"), current(flares=())
    )
    flows = 1200 + 60 * (-1) ** np.arange(1440)
    assert earning_nm3(project.meter(DAY, 1440, engine=gas(flows)).report(DAY), "engine") == approx(
        14_400
    )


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
    readings = gas(1200, celsius=[30, 30, -273.15], flags=np.array([0, 4, 4]))
    project.meter(DAY, 3, "hour", engine=readings)
    assert earning_nm3(project.report(DAY), "engine") == approx(600)


def test_the_lower_of_rule_compares_dry_gas_with_dry_gas(tmp_path):
    method = current("saturated") + 'lines.flare.gas = "wet"'
    project = Project(tmp_path, TOTAL + FLARE, method)
    readings = gas(1200, celsius=35, kpa=100)
    summary = project.meter(DAY, 10, collected=readings, flare=readings).report(DAY)
    assert summary["lower_of"][0]["factor"] == approx(1 - 0.05629, rel=5e-5)
