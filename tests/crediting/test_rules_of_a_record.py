"""What a method is told of each record, and what a late calibration does to it."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flarefw.formats.records import JUDGED
from flaremeter.archive.events import Event
from flaremeter.crediting.coverage import Coverage
from flaremeter.crediting.late_calibration import Late, corrected_for, find_late
from flaremeter.crediting.method_rules import assess, readings_of
from flaremeter.crediting.parameters import fuel_by_day, values_by_day
from support.reporting import ENGINE, FLARE, TOTAL, V4, current, instrument
from support.small_periods import at, days, in_hours
from support.small_tables import batch, site_of, table
from support.synthetic import gas

SITE = site_of(FLARE + ENGINE + TOTAL)
GAS = gas(1000, lit=0.8, celsius=27, kpa=110, chamber=505)


def part_of(site, *given, **named):
    return table(site, batch(site, *given, **named)).parts[0]


def late(name, error_of="reading", span=None, percent=2, **lines):
    """An hour of each line, with 100 kWh in and 50 kWh out, as it is once corrected."""
    lines = {"flare": GAS, "engine": GAS, "collected": GAS} | lines
    meter = SimpleNamespace(error_of=error_of, span=span)
    overdue = Late(meter, SITE.inputs[name], days(), percent, False)
    part = part_of(SITE, 1, "hour", export_kw=50, **lines)
    return corrected_for(overdue, SITE.crediting.method, part)


@pytest.mark.parametrize(
    ("given", "name", "methane_nm3"),
    [
        (("flow",), "flare", 490),
        (("flow",), "engine", 500),
        (("total_flow",), "collected", 490),
        (("other_flow", "span", 2000), "engine", 480),
        (("ch4",), "flare", 490),
        (("ch4", "span", 100), "flare", 480),
        (("ch4", "span", 100, 60), "flare", 0),
        (("gas_temp",), "flare", 500 * 300.15 / 300.69),
        (("gas_temp", "span", 100), "flare", 500 * 300.15 / 302.15),
        (("gas_temp",), "engine", 500),
        (("gas_pressure",), "flare", 500 * 109.8 / 110),
        (("gas_pressure", "span", 250), "flare", 500 * 109.5 / 110),
    ],
)
def test_a_late_instrument_s_reading_is_moved_the_way_that_earns_less(given, name, methane_nm3):
    columns = late(*given).lines[name]
    assert columns.methane_ml[0] / 1e6 == approx(methane_nm3)
    assert columns.unburnt_ml[0] / 1e6 == approx(methane_nm3 / 5)


@pytest.mark.parametrize(("percent", "unburnt_nm3"), [(0.9, 100), (1, 500)])
def test_a_chamber_within_its_error_of_the_limit_proves_nothing(percent, unburnt_nm3):
    lines = late("chamber", percent=percent).lines
    assert [each.unburnt_ml[0] / 1e6 for each in lines.values()] == approx([unburnt_nm3, 100, 100])


@pytest.mark.parametrize(
    ("given", "kwh"),
    [
        (("blower",), (102, 50)),
        (("export",), (100, 49)),
        (("export", "span", 500), (100, 40)),
        (("export", "span", 5000), (100, 0)),
    ],
)
def test_late_imports_go_up_and_late_exports_go_down(given, kwh):
    records = late(*given)
    assert (records.imported_wh[0] / 1000, records.exported_wh[0] / 1000) == approx(kwh)


def test_an_instrument_is_late_only_on_the_days_between_its_calibrations():
    site = site_of(more=instrument("ch4", 2, calibrations="{date=2023-03-03}, {date=2024-03-05}"))
    (found,) = find_late(site, site.inputs, days(9))
    assert in_hours([found.days.span]) == [(48, 96)]
    assert find_late(site, site.inputs, days(2)) == find_late(site, {}, days(9)) == []


def test_an_engine_s_minute_counts_only_in_a_clock_hour_that_it_ran_all_through():
    lit = np.ones(210)
    lit[100] = 59 / 60
    part = part_of(SITE, 210, start_s=1800, flare=GAS, engine=gas(400, lit=lit), collected=GAS)
    readings = readings_of(part, SITE.lines["engine"])
    assert readings.minutes.in_whole_hours.tolist() == [0] * 30 + [1] * 60 + [0] * 60 + [1] * 60
    assert np.flatnonzero(~readings.unbroken).tolist() == [100]


def test_a_row_of_under_a_minute_needs_the_rest_of_its_minute():
    lit = [1, 1, 1, 1, 0, 1]
    part = part_of(SITE, 6, 20, flare=gas(1000, lit=lit), engine=GAS, collected=GAS)
    assert readings_of(part, SITE.lines["flare"]).unbroken.tolist() == [1, 1, 1, 0, 0, 0]


def test_only_a_record_that_the_controller_judged_has_a_share_that_passed():
    hours = batch(SITE, 3, "hour", flags=[JUDGED, JUDGED, 2], flare=GAS, engine=GAS, collected=GAS)
    hours.lines["flare"]["failed_ml"] = np.array([100e6, 800e6, 100e6])
    passed = readings_of(table(SITE, hours).parts[0], SITE.lines["flare"]).minutes.passed
    assert passed.tolist() == approx([0.75, 0, np.nan], nan_ok=True)


def test_rules_apply_one_after_another_and_only_moisture_lessens_what_was_sent():
    site = site_of(method=current("saturated"))
    part = part_of(site, 2, flare=gas([1200, 240], celsius=60, kpa=99.73))  # a fifth is water
    assessed = assess(site.crediting.method, part, site.lines["flare"])
    assert (assessed.sent_ml / 1e6).tolist() == approx([8, 1.6], rel=1e-4)
    assert (assessed.earning_ml / 1e6).tolist() == approx([8, 0], rel=1e-4)
    assert (assessed.taken_ml["minute_rule"] / 1e6).tolist() == approx([0, 1.6], rel=1e-4)


def test_fuel_is_spread_over_its_own_days_and_counts_once_in_two_site_files():
    fuel = "[[fuel]]\nfrom = 2024-02-28\nto = 2024-03-02\nproject_tj = 0.8\nbaseline_tj = 0.4\n"
    site = site_of(method=V4 + "fuel_tco2_per_tj = 74", more=fuel)
    project_tj, baseline_tj = fuel_by_day([site, site], days(3))
    assert (*project_tj, *baseline_tj) == approx((0.2, 0.2, 0, 0.1, 0.1, 0))


def test_a_parameter_changes_on_its_day():
    site = site_of(more="[[method.changes]]\nfrom = 2024-03-02\ngwp = 25")
    assert values_by_day(site, days(3))["gwp"].tolist() == [21, 25, 25]


def coverage():
    """Four hours from 23:00. The second lacks ten minutes, and the third all of its time."""
    records = table(SITE, batch(SITE, 4, "hour", 23 * 3600, flare=GAS))
    measured = Coverage(days(2))
    measured.add(records, np.array([3600, 3000, 0, 3599.0]))
    return measured


def test_time_is_measured_only_as_far_as_its_records_were():
    assert coverage().hours.tolist() == approx([1, 6599 / 3600], rel=1e-9)
    assert coverage().short_records == [(at(24), at(25), 600), (at(26), at(27), 1)]


@pytest.mark.parametrize(
    ("kind", "outage_h", "gaps_h"),
    [
        ("boot", (24.25, 24.5), [(0, 23), (24.25, 24.5), (25, 26), (27, 48)]),
        ("boot", (24.75, 26.25), [(0, 23), (24.75, 26.25), (27, 48)]),
        ("boot", (23.5, 24.5), [(0, 23), (25, 26), (27, 48)]),
        ("boot", (26.5, 50), [(0, 23), (25, 26), (26.5, 48)]),
        ("alarm", (24.25, 24.5), [(0, 23), (25, 26), (27, 48)]),
        ("clock", (24.25, 24.5), [(0, 23), (25, 26), (27, 48)]),
    ],
)
def test_a_start_up_places_an_outage_unless_a_whole_record_denies_it(kind, outage_h, gaps_h):
    event = Event(at(outage_h[1]), "A", 0, kind, "", at(outage_h[0]), 0, "")
    assert in_hours(coverage().gaps([event])) == gaps_h
