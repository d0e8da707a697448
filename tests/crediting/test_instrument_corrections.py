"""What a late calibration and a thermal meter's factors do to one minute's record."""

import datetime
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flaremeter.crediting.late_calibration import Late, corrected_for, find_late
from flaremeter.crediting.methane_factors import (
    ThermalMeter,
    factor_at,
    find_thermal_meters,
    with_methane_factors,
)
from flaremeter.site.instruments import Instrument
from support.reporting import ENGINE, FLARE, TOTAL, current, instrument, line
from support.small_periods import days
from support.small_tables import batch, site_of, table
from support.synthetic import gas

SITE = site_of(line("flare", "enclosed_flare", "flow", "chamber", "max_chamber_c = 1100") + ENGINE)
FACTORS = ((40, 1.1), (50, 1.02), (60, 1), (65, 0.982))
THERMAL = Instrument("other_flow", "S-1", 2, "reading", None, (), methane_factors=FACTORS)


def march(day):
    return datetime.date(2024, 3, day)


def minute(site=SITE, nm3_per_h=1200, **readings):
    """Each line has 20 Nm3 at 50 %. 1,000 Wh are imported, and 2,000 exported."""
    lines = dict.fromkeys(site.lines, gas(nm3_per_h, **readings))
    (part,) = table(site, batch(site, 1, kw=60, export_kw=120, **lines)).parts
    return part


def corrected(name, error_percent, span=None, site=SITE, **readings):
    overdue = Instrument(name, "S-1", error_percent, "span" if span else "reading", span, ())
    late = Late(overdue, site.inputs[name], days(), error_percent, False)
    return corrected_for(late, site.crediting.method, minute(site, **readings))


@pytest.mark.parametrize(
    ("name", "error_percent", "span", "readings", "flare_share", "engine_share"),
    [
        ("flow", 2, None, {}, 0.98, 1),
        ("flow", 2, 3000, {}, 1140 / 1200, 1),
        ("flow", 50, 3000, {}, 0, 1),
        ("other_flow", 2, 2000, {}, 1, 1160 / 1200),
        ("ch4", 2, None, {}, 0.98, 0.98),
        ("ch4", 2, 100, {}, 48 / 50, 48 / 50),
        ("ch4", 60, 100, {}, 0, 0),
        ("gas_temp", 10, None, {"celsius": 30}, 303.15 / 306.15, 1),
        ("gas_temp", 10, None, {"celsius": -20}, 253.15 / 255.15, 1),
        ("gas_temp", 2, 100, {"celsius": 30}, 303.15 / 305.15, 1),
        ("gas_pressure", 10, None, {"kpa": 110}, 109 / 110, 1),
        ("gas_pressure", 10, None, {"kpa": 90}, 89 / 90, 1),
        ("gas_pressure", 2, 250, {"kpa": 110}, 109.5 / 110, 1),
        ("blower", 2, None, {}, 1, 1),
    ],
)
def test_an_overdue_instrument_s_reading_moves_by_its_error_the_way_that_earns_less(
    name, error_percent, span, readings, flare_share, engine_share
):
    lines = corrected(name, error_percent, span, lit=0.75, **readings).lines
    for columns, share in ((lines["flare"], flare_share), (lines["engine"], engine_share)):
        assert columns.methane_ml == approx([10e6 * share])
        assert columns.unburnt_ml == approx([2.5e6 * share])


def test_the_moved_mean_is_shown():
    assert corrected("gas_temp", 10, celsius=30).lines["flare"].temperature_ck == approx([30_615])
    assert corrected("gas_pressure", 10, kpa=110).lines["flare"].pressure_dapa == approx([10_900])


@pytest.mark.parametrize(
    ("celsius", "unburnt_ml"), [(511, 0), (510, 10e6), (1078, 0), (1079, 10e6)]
)
def test_a_chamber_within_two_percent_of_either_limit_proves_nothing_burnt(celsius, unburnt_ml):
    lines = corrected("chamber", 2, chamber=celsius).lines
    assert lines["flare"].unburnt_ml == approx([unburnt_ml])
    assert lines["engine"].unburnt_ml == [0]


@pytest.mark.parametrize(("nm3_per_h", "factor"), [(1470, 0.98), (1471, 1.02)])
def test_a_flow_moves_up_where_that_takes_it_over_the_flare_s_1500(nm3_per_h, factor):
    flare = corrected("flow", 2, site=site_of(FLARE, current()), nm3_per_h=nm3_per_h).lines["flare"]
    assert flare.normal_ml == approx([nm3_per_h * factor / 60 * 1e6])


def test_a_total_line_moves_down():
    lines = corrected("total_flow", 2, site=site_of(TOTAL + FLARE)).lines
    assert [lines[name].methane_ml[0] for name in ("collected", "flare")] == approx([9.8e6, 10e6])


@pytest.mark.parametrize(
    ("name", "span", "imported_wh", "exported_wh"),
    [
        ("blower", None, 1020, 2000),
        ("blower", 300_000, 1100, 2000),
        ("export", None, 1000, 1960),
        ("export", 300, 1000, 1900),
        ("export", 30_000, 1000, 0),
        ("flow", None, 1000, 2000),
    ],
)
def test_imports_go_up_and_exports_go_down_but_not_below_zero(name, span, imported_wh, exported_wh):
    records = corrected(name, 2, span)
    assert [*records.imported_wh, *records.exported_wh] == approx([imported_wh, exported_wh])


def test_an_instrument_is_late_only_on_the_period_s_days_before_its_next_calibration():
    calibrations = "{ date = 2019-01-01 }, { date = 2024-03-03, found_error_percent = -5 }"
    site = site_of(more=instrument("ch4", 2, calibrations=calibrations))
    (late,) = find_late(site, site.inputs, days(5))
    assert (late.days, late.error_percent, late.has_result) == (days(2), 5, True)
    assert not find_late(site, site.inputs, days(5, "2024-03-03"))
    assert not find_late(site, {}, days(5))


@pytest.mark.parametrize(
    ("percent", "factor"),
    [(30, 1.1), (40, 1.1), (45, 1.06), (55, 1.01), (62.5, 0.991), (65, 0.982), (70, 0.964)],
)
def test_a_factor_lies_on_the_maker_s_lines_and_beyond_them_on_the_lower_side(percent, factor):
    assert factor_at(FACTORS, np.array([percent])) == approx([factor])


def test_a_rising_table_is_carried_on_below_its_start_and_held_above_its_end():
    rising = ((40, 0.9), (50, 1), (60, 1.02))
    assert factor_at(rising, np.array([35, 70])) == approx([0.85, 1.02])


@pytest.mark.parametrize(
    ("meter", "methane", "flare_nm3", "engine_nm3"),
    [
        ("other_flow", 0.5, 20, 20.4),
        ("flow", 0.5, 20.4, 20),
        ("other_flow", 0.005, 20, 22),
        ("other_flow", np.nan, 20, 20),
    ],
)
def test_a_factor_is_for_its_own_meter_s_gas_where_the_methane_is_known(
    meter, methane, flare_nm3, engine_nm3
):
    thermal = ThermalMeter(replace(THERMAL, input=meter), days())
    lines = with_methane_factors(thermal, minute(methane=methane)).lines
    found = [lines[name].normal_ml[0] / 1e6 for name in ("flare", "engine")]
    assert found == approx([flare_nm3, engine_nm3])


def test_a_thermal_meter_has_its_factors_from_its_installation_until_the_day_of_its_removal():
    meter = replace(THERMAL, installed=march(2), removed=march(4))
    site = SimpleNamespace(register=[meter, replace(meter, methane_factors=())])
    assert find_thermal_meters(site, days(5)) == [ThermalMeter(meter, days(2, "2024-03-02"))]
    assert not find_thermal_meters(site, days(5, "2024-03-04"))
