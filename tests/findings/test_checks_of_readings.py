"""Limits of gas, faulty inputs and silent meters, each on a small table."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.core.finding import Doubt, MissedPower
from flaremeter.findings import gas_limits, missing_readings
from flaremeter.findings.questioning import resting_on, with_neighbours
from flaremeter.findings.sizing import doubt_of_reading
from flaremeter.findings.unburnt_methane import unburnt_methane
from support.reporting import ENGINE, FLARE, INPUTS, TOTAL, current, line
from support.small_periods import in_hours
from support.small_tables import evidence, site_of
from support.synthetic import gas

SITE = site_of()
WHOLE = site_of(FLARE + line("second", "enclosed_flare", "flow", "chamber2") + ENGINE + TOTAL)
OTHERS = {"second": gas(0, lit=0), "engine": gas(0), "collected": gas(0)}


def found(check, readings, count, every="hour", site=SITE, **others):
    return list(check(evidence(site, count, every, flare=readings, **others)))


def test_methane_over_the_limit_is_in_doubt_with_the_record_on_each_side():
    limit = SITE.limits.max_methane_percent / 100
    methane = [0.5, 0.5, 0.9, 0.5, 0.5, limit - 1e-6, 0.5, 0.95]
    flow = [1000] * 7 + [0.001]  # too little gas for its fraction to mean anything
    (one,) = found(gas_limits.methane_too_high, gas(flow, methane), 8)
    assert (in_hours(one.episodes), in_hours(one.remedy.core)) == ([(1, 4)], [(2, 3)])
    assert (one.remedy.least_scale, one.doubt) == (approx(1 - limit / 0.9), Doubt(("flare",)))
    assert one.kind.in_reductions


@pytest.mark.parametrize(
    ("minutes", "under", "lit", "count"),
    [
        (30, 0.001, 1, 1),
        (29, 0.001, 1, 0),
        (30, -0.001, 1, 0),
        (30, 0.001, 0, 0),
        (30, 0.1, 0.01, 1),
    ],
)
def test_lean_gas_is_a_finding_once_it_has_burnt_for_half_an_hour(minutes, under, lit, count):
    readings = gas(1000, SITE.limits.min_methane_percent / 100 - under, lit)
    findings = found(gas_limits.methane_too_low, readings, minutes, "minute")
    assert [(each.doubt, each.remedy.least_scale) for each in findings] == [(None, 1)] * count


def test_a_temperature_beyond_its_limits_is_in_doubt_where_it_normalises_the_gas():
    low, high = SITE.limits.min_gas_c, SITE.limits.max_gas_c
    readings = gas(
        1000, lit=0.8, celsius=[low - 0.01, low + 0.01, high - 0.01, high + 0.01, -273.15]
    )
    (one,) = found(gas_limits.implausible_temperatures, readings, 5)
    assert (in_hours(one.episodes), one.amount) == ([(0, 1), (3, 4)], approx(800))
    assert (one.doubt.lines, one.remedy.least_scale, one.kind.in_reductions) == (
        ("flare",),
        1,
        True,
    )
    normalising = site_of(line("flare", "enclosed_flare", "other_flow", "chamber"))
    (one,) = found(gas_limits.implausible_temperatures, readings, 5, site=normalising)
    assert one.doubt.lines == ()


@pytest.mark.parametrize(
    ("celsius", "water"), [(60, 0.197), (65, 0.2525), (70, 0.308), (75, 0.388), (80, 0.468)]
)
def test_hot_gas_is_in_doubt_for_the_water_that_it_could_hold(celsius, water):
    readings = gas(1000, celsius=[59.99, 60, celsius, SITE.limits.max_gas_c + 1])
    (one,) = found(gas_limits.hot_gas, readings, 4)
    assert (in_hours(one.episodes), one.doubt.share) == ([(1, 3)], approx(water))
    assert one.kind.in_reductions


@pytest.mark.parametrize(
    ("name", "role", "values", "share"),
    [
        ("gas_pressure", "pressure", [110_000, 125_000], 0.2),
        ("gas_pressure", "pressure", [100_000], 0),
        ("gas_temp", "temperature", [293.15, 300], 40 / 333.15),
        ("gas_temp", "temperature", [323.15], 20 / 343.15),
        ("flow", "flow", [1000], 1),
    ],
)
def test_a_pressure_or_a_temperature_can_be_only_so_far_out(name, role, values, share):
    seen = evidence(SITE, 1, flare=gas(1000))
    doubt = doubt_of_reading(seen, SITE.inputs[name], role, np.array(values))
    assert doubt.share == approx(share, abs=1e-6)


def test_a_gauge_that_reads_suction_may_hide_20_kpa_of_it():
    site = site_of(inputs=INPUTS.replace("[0, 250]", "[-250, 250]"))
    seen, gauge = evidence(site, 1, flare=gas(1000)), site.inputs["gas_pressure"]
    assert doubt_of_reading(seen, gauge, "pressure", np.array([80_000.0])).share == 0.25


def test_warmer_gas_would_also_hold_more_water():
    site = site_of(method=current("saturated"))
    seen, sensor = evidence(site, 1, flare=gas(1000)), site.inputs["gas_temp"]
    share = doubt_of_reading(seen, sensor, "temperature", np.array([293.15])).share
    assert share == approx(1 - 293.15 / 333.15 * (1 - 19_946 / 101_325), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "doubt"),
    [
        ("chamber2", Doubt(("flare", "second"))),
        ("other_flow", Doubt(("engine",))),
        ("total_flow", Doubt(("collected",), total_meter=True)),
        ("export", Doubt((), exports=True)),
        ("blower", Doubt((), missed_power=MissedPower(share_of_imports=0.5))),
    ],
)
def test_what_rests_on_an_input(name, doubt):
    assert resting_on(name, list(WHOLE.lines.values()), WHOLE) == doubt


@pytest.mark.parametrize(("every", "hours"), [("day", (0, 72)), (7200, (1, 5)), (1800, (0, 1.5))])
def test_a_file_s_row_has_a_margin_of_an_hour_at_most(every, hours):
    records = evidence(SITE, 3, every, flare=gas(1000)).records
    assert in_hours(with_neighbours(records, np.array([False, True, False]))) == [hours]


def test_a_fault_is_sized_by_the_gas_that_it_cost():
    readings = gas(1000, [np.nan, 0.5, 0.5, np.nan], [1, 0, 1, 1], flags=np.array([0, 16, 1, 128]))
    findings = found(missing_readings.faulty_inputs, readings, 4)
    assert [(f.code, f.subject, in_hours(f.episodes), f.methane_of) for f in findings] == [
        ("input_fault", "flow", [(2, 3)], None),
        ("input_fault", "ch4", [(0, 1)], None),
        ("maintenance", "ch4", [(3, 4)], None),
        ("input_fault", "chamber", [(1, 2)], "flare"),
    ]
    endings = ["unknown", "1,000.0 m3 of gas", "1,000.0 m3 of gas", "500.0 Nm3 of methane"]
    assert all(words in each.message for words, each in zip(endings, findings, strict=True))


def test_the_total_line_does_not_count_a_fault_s_gas_again():
    blind = gas(1000, np.nan)
    (one,) = found(
        missing_readings.faulty_inputs, blind, 1, site=WHOLE, **OTHERS | {"collected": blind}
    )
    assert one.amount == approx(1000)


@pytest.mark.parametrize(
    ("minutes", "readings", "second", "count"),
    [
        (30, gas(0), gas(0, lit=0), 1),
        (30, gas(0, lit=0.01), gas(0, lit=0), 1),
        (29, gas(0), gas(0, lit=0), 0),
        (30, gas(0, lit=0), gas(0, lit=0), 0),
        (30, gas(0, np.nan), gas(0, lit=0), 0),
        (30, gas(0), gas(1), 0),
    ],
)
def test_a_meter_may_be_silent_under_a_flame_for_half_an_hour(minutes, readings, second, count):
    others = OTHERS | {"second": second}
    findings = found(
        missing_readings.burning_without_flow, readings, minutes, "minute", WHOLE, **others
    )
    assert [each.subject for each in findings] == ["flow"] * count


def test_a_trace_of_unburnt_methane_is_no_finding():
    (one,) = found(unburnt_methane, gas([0.018, 9, 0.022, 9, 9], lit=[0, 1, 0, 1, 0]), 5)
    assert (in_hours(one.episodes), one.amount) == ([(2, 3), (4, 5)], approx(4.511))


def test_a_line_that_is_unmeasured_with_no_fault_has_no_records():
    seen = evidence(SITE, 3, "hour", flare=gas(1000, [0.5, 0.5, np.nan]))
    seen.records.lines["flare"].unmeasured_s[:2] = 3599, 3600
    (one,) = missing_readings.unmeasured_lines(seen)
    assert (one.subject, in_hours(one.episodes)) == ("flare", [(1, 2)])
