"""Late calibrations and gaps in electricity."""

import math

import pytest
from pytest import approx

from flarefw.formats import records
from support.reporting import (
    ENGINE,
    FLARE,
    INPUTS,
    TOTAL,
    V4,
    V4_NM3,
    V4_T,
    Project,
    causes,
    current,
    found,
    instrument,
    line,
)
from support.synthetic import gas

DAY = "2024-03-01"


def left(summary, name="flare"):
    figures = summary["lines"][name]
    return figures["methane_earning_nm3"] / figures["methane_burnt_nm3"]


@pytest.mark.parametrize(("error_found", "expected"), [(1, 0.99333), (-6, 0.98)])
def test_a_flow_meter_late_for_ten_of_thirty_days(tmp_path, error_found, expected):
    done = f"{{ date = 2023-03-11 }}, {{ date = 2024-03-21, found_error_percent = {error_found} }}"
    project = Project(tmp_path, more=instrument("flow", 2, calibrations=done))
    summary = project.meter(DAY, 30, "day", flare=gas(1000)).report(DAY, "2024-03-30")

    assert left(summary) == approx(expected, abs=5e-6)
    assert summary["lines"]["flare"]["methane_nm3"] == approx(360_000 * V4_NM3)
    (correction,) = summary["corrections"]
    lost_nm3 = 120_000 * max(2, -error_found) / 100
    assert (correction["from"], correction["to"]) == ("2024-03-11", "2024-03-20")
    assert correction["methane_nm3"] == approx(-lost_nm3 * V4_NM3)
    assert correction["tco2e"] == approx(-lost_nm3 * V4_T * 0.9 * 0.8 * 21)
    (finding,) = found(summary, "calibration_late")
    assert "reading x (1 +/- 0.0" in finding["message"]
    assert finding["tco2e_at_stake"] == approx(-correction["tco2e"])


# The flare reads 1,000 m3/h at 40 % methane, 30 degC and 50 mbar above 100 kPa.
@pytest.mark.parametrize(
    ("register", "expected"),
    [
        (instrument("ch4", 2), 0.98),
        (instrument("ch4", 2, "span"), 38 / 40),
        (instrument("flow", 1, "span", more="span = 3000"), 970 / 1000),
        (instrument("gas_temp", 10), 303.15 / 306.15),
        (instrument("gas_temp", 1, "span"), 303.15 / 304.15),
        (instrument("gas_pressure", 10), 1045 / 1050),
        (instrument("gas_pressure", 1, "span"), 1047.5 / 1050),
        (instrument("flow", 2) + instrument("ch4", 5), 0.98 * 0.95),
        (instrument("flow", 2, calibrations="{ date = 2023-03-02 }"), 1),
        (instrument("flow", 2, calibrations=f"{{ date = 2023-03-01 }}, {{ date = {DAY} }}"), 1),
        (instrument("flow", 2, calibrations="{ date = 2024-03-02 }"), 0.98),
    ],
)
def test_each_reading_moves_the_way_that_credits_less(tmp_path, register, expected):
    readings = gas(1000 * 105 / 101.325 * 273.15 / 303.15, methane=0.4, celsius=30, kpa=105)
    project = Project(tmp_path, more=register).meter(DAY, 24, "hour", flare=readings)
    assert left(project.report(DAY)) == approx(expected)


# An orifice's flow goes with the square root of pressure over temperature and molar mass. With the
# rest as CO2, gas of 40 % methane weighs 32.822 g/mol, and gas of 38 % weighs 33.3814 g/mol.
@pytest.mark.parametrize(
    ("register", "expected"),
    [
        (instrument("gas_temp", 10), math.sqrt(303.15 / 306.15)),
        (instrument("gas_pressure", 10), math.sqrt(1045 / 1050)),
        (instrument("ch4", 5), 38 / 40 * math.sqrt(32.822 / 33.3814)),
    ],
)
def test_a_differential_meter_moves_by_the_square_root(tmp_path, register, expected):
    sized = "temperature_c = 35, pressure_kpaa = 104, methane_percent = 50, square_root = true"
    inputs = INPUTS.replace('"Nm3/h" }', f'"Nm3/h", differential = {{ {sized} }} }}')
    orifice = line("flare", "enclosed_flare", "other_flow", "chamber")
    project = Project(tmp_path, orifice, more=register, inputs=inputs)
    project.meter(DAY, 24, "hour", flare=gas(1000, methane=0.4, celsius=30, kpa=105))
    assert left(project.report(DAY)) == approx(expected)


def test_a_minute_that_a_late_calibration_moves_below_the_flares_range_earns_nothing(tmp_path):
    # The controller passed both minutes. 2 % less takes 303 Nm3/h below the limit of 300.
    project = Project(tmp_path, method=current(), more=instrument("flow", 2))
    project.meter(DAY, 2, flags=records.JUDGED, flare=gas([303, 1200]))
    assert project.report(DAY)["lines"]["flare"]["methane_earning_nm3"] == approx(0.98 * 10)


def test_a_normalising_meter_does_not_depend_on_the_thermometer(tmp_path):
    register = instrument("gas_temp", 10) + instrument("other_flow", 1, "span")
    project = Project(tmp_path, ENGINE, more=register)
    summary = project.meter(DAY, 24, "hour", engine=gas(500, celsius=30)).report(DAY)
    assert left(summary, "engine") == approx(480 / 500)


def test_a_replaced_instrument_is_late_only_while_it_was_in_service(tmp_path):
    new = instrument("flow", 1, calibrations="{ date = 2024-02-01 }", more="installed = 2024-03-02")
    project = Project(tmp_path, more=new + instrument("flow", 4))
    summary = project.meter(DAY, 4, "day", flare=gas(1000)).report(DAY, "2024-03-04")
    assert left(summary) == approx(0.99)


def test_a_thermocouple_spoils_records_near_either_limit(tmp_path):
    flare = line("flare", "enclosed_flare", "flow", "chamber", "max_chamber_c = 1100")
    project = Project(tmp_path, flare, more=instrument("chamber", 1, "span"))
    project.meter(DAY, 5, flare=gas(1200, chamber=[511.99, 512, 900, 1088, 1088.01]))
    assert left(project.report(DAY)) == approx(3 / 5)


def test_a_thermocouple_spoils_its_whole_meter_while_its_flare_takes_gas(tmp_path):
    lines = FLARE + line("second", "enclosed_flare", "flow", "chamber2")
    project = Project(tmp_path, lines, more=instrument("chamber2", 1))
    # 505.2 degC is 941.4 degF, and 1 % less is 499.97 degC.
    second = gas([600, 600, 0], chamber=[505.2, 505.3, 20])
    summary = project.meter(DAY, 3, flare=gas(600), second=second).report(DAY)
    assert (left(summary), left(summary, "second")) == approx((2 / 3, 1 / 2))


def test_moved_readings_meet_the_methods_rules_again(tmp_path):
    project = Project(tmp_path, method=current(), more=instrument("flow", 2))
    summary = project.meter(DAY, 3, flare=gas([303, 1200, 1490])).report(DAY)
    assert summary["lines"]["flare"]["methane_earning_nm3"] == approx(9.8)


@pytest.mark.parametrize(
    ("late", "expected"), [("total_flow", 0.98), ("ch4", 0.98), ("flow", 0.98)]
)
def test_a_correction_counts_once_beside_the_lower_of_rule(tmp_path, late, expected):
    project = Project(tmp_path, TOTAL + FLARE, more=instrument(late, 2))
    summary = project.meter(DAY, 1, "day", collected=gas(1000), flare=gas(1000)).report(DAY)
    assert summary["methane_destroyed_t"] == approx(12_000 * V4_T * 0.9 * expected)


def test_a_poor_flares_meter_moves_up_where_down_would_raise_the_reductions(tmp_path):
    lines = TOTAL + line("flare", "open_flare", "flow", "chamber") + ENGINE
    project = Project(tmp_path, lines, more=instrument("flow", 10))
    project.meter(DAY, 1, "day", collected=gas(1000), flare=gas(1000), engine=gas(1000))
    summary = project.report(DAY)
    assert summary["methane_destroyed_t"] == approx(12_000 * V4_T * (550 + 1000) / 2100)


def test_late_electricity_meters_charge_more_and_export_less(tmp_path):
    register = instrument("blower", 1) + instrument("export", 1, "span", more="span = 2000")
    project = Project(tmp_path, more=register)
    summary = project.meter(DAY, 1, "day", kw=100, export_kw=500, flare=gas(0)).report(DAY)
    assert summary["emission_reductions_tco2e"] == approx((480 - 101) * 0.024 * 0.5)
    assert summary["electricity_imported_mwh"] == approx(2.4)


def test_gaps_in_electricity_are_charged_at_the_rated_power(tmp_path):
    project = Project(tmp_path, method=V4 + "blower_rated_kw = 400")
    summary = project.meter(DAY, 18, "hour", kw=100, flare=gas(0)).report(DAY)

    assert summary["electricity_charged_mwh"] == approx(1.8 + 2.4)
    assert summary["emission_reductions_tco2e"] == approx(-2.1)
    assert (causes(summary)["corrections"], causes(summary)["electricity"]) == approx((-1.2, -0.9))
    assert [each["code"] for each in summary["corrections"]] == ["electricity_gap"]
    assert not found(summary, "electricity_gap")


def test_with_no_rated_power_a_gap_is_a_finding(tmp_path):
    summary = Project(tmp_path).meter(DAY, 18, "hour", kw=100, flare=gas(0)).report(DAY)
    assert summary["emission_reductions_tco2e"] == approx(-0.9)
    assert "not metered for 6 h" in found(summary, "electricity_gap")[0]["message"]


@pytest.mark.parametrize(("rated", "mwh"), [("", 0), ("blower_rated_kw = 400", 9.6)])
def test_a_site_with_no_meter_is_told_so(tmp_path, rated, mwh):
    project = Project(tmp_path, method=V4 + rated, electricity="")
    summary = project.meter(DAY, 1, "day", flare=gas(1000)).report(DAY)
    assert summary["electricity_charged_mwh"] == approx(mwh)
    assert found(summary, "electricity_not_metered")


def test_a_clock_set_back_does_not_hide_a_gap_in_electricity(tmp_path):
    project = Project(tmp_path, method=V4 + "blower_rated_kw = 1000")
    project.meter(DAY, 12, "hour", flare=gas(1000))
    project.era = 1
    summary = project.meter(f"{DAY}T10:00", 12, "hour", flare=gas(1000)).report(DAY)
    assert summary["electricity_charged_mwh"] == approx(2)
    assert summary["lines"]["flare"]["methane_nm3"] == approx(12_000 * V4_NM3)
