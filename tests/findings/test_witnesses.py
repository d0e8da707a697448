"""Readings that physics ties together must agree."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.findings.engine_output import engines_without_output, exports_beyond_heat
from flaremeter.findings.exports import exports_without_engine
from flaremeter.findings.flow_witnesses import flows_without_witness
from flaremeter.findings.impossible_steps import impossible_steps
from flaremeter.findings.valve_contacts import valves_shut_while_burning
from support.reporting import ENGINE, FLARE, TOTAL, line
from support.small_tables import evidence, hours_of, site_of
from support.synthetic import gas, live

COUNT = 2880
HOURS = np.arange(COUNT) / 60
MORNING = (HOURS >= 6) & (HOURS < 12)
FLARE_SITE, ENGINE_SITE = site_of(), site_of(FLARE + ENGINE)


def wobble(seed, size=0.005, count=COUNT):
    return np.random.default_rng(seed).normal(1, size, count)


def flows(flow, kw, site=FLARE_SITE, kpa=104, **more):
    flare = gas(flow * wobble(1), kpa=kpa)
    seen = evidence(site, COUNT, kw=kw * wobble(2), flare=flare, **more)
    return list(flows_without_witness(seen))


def covers(finding, first_h, last_h, within_h=0.6):
    ((start_h, end_h),) = hours_of(finding, FLARE_SITE)
    return first_h - within_h <= start_h <= first_h and last_h <= end_h <= last_h + within_h


@pytest.mark.parametrize("gain", [1.3, 8])
def test_a_flow_that_steps_while_the_blower_does_not(gain):
    (finding,) = flows(np.where(MORNING, 1000 * gain, 1000), kw=20)
    assert (finding.subject, finding.witnesses) == ("flow", ("blower",))
    assert covers(finding, 6, 12)


@pytest.mark.parametrize("power", [lambda load: 0.7 + 0.3 * load, lambda load: load**3])
@pytest.mark.parametrize("other_kw", [0, 20])
def test_an_operator_may_retune_a_throttled_or_a_variable_speed_blower(power, other_kw):
    load = np.where(MORNING, 1.4, 1)
    assert not flows(1000 * load, kw=20 * power(load) + other_kw)


def test_a_flow_that_reads_low_for_a_while_overstates_nothing():
    assert not flows(np.where(MORNING, 500, 1000), kw=20)


def test_a_step_that_nothing_undoes_leaves_its_higher_side_in_doubt():
    (later,) = flows(np.where(HOURS >= 30, 2000, 1000), kw=20)
    (earlier,) = flows(np.where(HOURS < 30, 2000, 1000), kw=20)
    assert covers(later, 30, 48) and covers(earlier, 0, 30)


def test_a_meter_that_a_stop_does_not_move_is_no_witness():
    flow = np.where(MORNING, 1500, 1000) * ((HOURS < 30) | (HOURS > 33))
    assert not flows(flow, kw=20)
    assert flows(flow, kw=20 * (flow > 0) + 0.3)


def test_the_total_meter_is_a_witness_too():
    site, flow = site_of(FLARE + TOTAL), np.where(MORNING, 1500, 1000)
    (finding,) = flows(flow, 0, site, collected=gas(1000 * wobble(3)))
    assert finding.witnesses == ("total_flow",)
    assert not flows(flow, 20, site, collected=gas(flow * wobble(3)))


def test_gas_that_moves_from_an_engine_to_the_flare_is_no_step():
    engine = gas(np.where(MORNING, 200, 800) * wobble(3))
    assert not flows(np.where(MORNING, 1000, 400), 20, ENGINE_SITE, engine=engine)


def test_a_drive_that_makes_up_for_a_high_reading_shows_in_power_and_pressure():
    true_load = np.where(MORNING, 0.6, 1)
    kpa = 100 + 5 * true_load**2 * wobble(4)
    site = site_of(line("flare", "enclosed_flare", "other_flow", "chamber"))
    (finding,) = flows(1000, 20 * true_load**2, site, kpa)
    assert set(finding.witnesses) == {"blower", "gas_pressure"} and covers(finding, 6, 12)
    assert not flows(1000, 20 * true_load**2, site, 105 * wobble(4, 0.0002))


@pytest.mark.parametrize(("times", "found"), [(10, True), (1.5, False)])
def test_an_extra_digit_on_a_daily_sheet_needs_no_witness(times, found):
    flow = 1000 * wobble(1, 0.03, 14) * np.where(np.arange(14) == 5, times, 1)
    seen = evidence(FLARE_SITE, 14, 86_400, kw=0, flare=gas(flow))
    hours = [hours_of(each, FLARE_SITE) for each in flows_without_witness(seen)]
    assert hours == [[(120, 144)]] * found


def test_a_meter_that_read_nothing_at_the_time_is_no_witness():
    assert not flows(np.where(MORNING, 1500, 1000), kw=20 * (HOURS > 20))


def test_suction_bears_out_a_step_as_back_pressure_does():
    load = np.where(MORNING, 1.5, 1)
    site = site_of(line("flare", "enclosed_flare", "other_flow", "chamber"))
    assert not flows(1000 * load, 20, site, kpa=100 - 4 * load * wobble(4))
    assert flows(1000 * load, 20, site, kpa=100 - 4 * wobble(4))


def test_a_blower_that_ignores_a_standby_flare_is_no_witness():
    flow = np.repeat([1000, 200, 1000, 1000, 600, 150, 1000, 1000, 300, 1000, 1400, 1000], 60)
    flare, kw = gas(flow * wobble(1, count=720)), 20 * wobble(2, count=720)
    assert not list(flows_without_witness(evidence(FLARE_SITE, 720, 900, kw=kw, flare=flare)))


def test_only_a_scale_that_cures_a_reading_answers_for_it():
    (flow,) = flows(np.where(MORNING, 8000, 1000), kw=20)
    (methane,) = steps(methane=np.where(MORNING, 0.65, 0.5))
    (export,) = engine(exports_beyond_heat, 10_000)
    assert flow.remedy.least_scale == approx(1 - 1.05 / 8, abs=0.01)
    assert methane.remedy.least_scale == approx(1 - 1.05 * 50 / 65)
    assert export.remedy.least_scale == approx(1 - 0.5 * 300 * 9.97 / 10_000, abs=0.01)


def steps(site=FLARE_SITE, **readings):
    """The meter reads 1,000 m3/h all through."""
    factor = np.divide(readings.get("kpa", 101.325), np.add(readings.get("celsius", 0), 273.15))
    flare = gas(1000 * factor * 273.15 / 101.325, **readings)
    return list(impossible_steps(evidence(site, COUNT, flare=flare)))


def test_twelve_points_of_methane_in_a_minute():
    (finding,) = steps(methane=np.where(MORNING, 0.62, 0.5))
    assert finding.subject == "ch4" and covers(finding, 6, 12, 0.02)
    assert not steps(
        site_of(more="[limits]\nmethane_step_points = 15"), methane=0.5 + 0.12 * MORNING
    )


@pytest.mark.parametrize(
    "methane",
    [
        np.where(MORNING, 0.35, 0.5),  # air leaks in, and is stopped
        np.where(HOURS > 30, 0.35, 0.5),  # or never is
        np.where(HOURS < 0.5, 0.2, 0.5),  # a start-up
        0.5 + 0.12 * np.sin(HOURS / 4),
        # Air leaks in for an hour, on a day when the gas has grown rich.
        np.interp(HOURS, [32, 36], [0.45, 0.52]) - 0.07 * (np.floor(HOURS) == 44),
    ],
)
def test_what_gas_can_do(methane):
    assert not steps(methane=methane)


def test_fifteen_points_in_half_an_hour_are_a_step_too():
    (finding,) = steps(methane=np.interp(HOURS, [6, 6.5, 12, 12.5], [0.5, 0.65, 0.65, 0.5]))
    assert hours_of(finding, FLARE_SITE) == [approx((6.25, 12.25), abs=0.25)]


def test_an_hour_of_records_shows_what_is_usual_for_the_rest_of_a_day():
    (finding,) = steps(methane=np.where((HOURS >= 1) & (HOURS < 23), 0.62, 0.5))
    assert covers(finding, 1, 23)


@pytest.mark.parametrize(("points", "found"), [(7, False), (12, True)])
@pytest.mark.parametrize("flow_before", [0, 1400])
def test_methane_may_step_further_after_a_start_or_a_retuning(flow_before, points, found):
    flow = np.where((HOURS > 4) & (HOURS < 5.8), flow_before, 1000)
    flare = gas(flow, methane=0.5 + points / 100 * MORNING * np.exp(6 - HOURS))
    assert bool(list(impossible_steps(evidence(FLARE_SITE, COUNT, flare=flare)))) == found


def test_a_step_in_pressure_or_temperature_is_doubted_by_its_share():
    (pressure,) = steps(kpa=np.where(MORNING, 120, 104), celsius=30)
    (temperature,) = steps(kpa=104, celsius=np.where(MORNING, 5, 30))
    assert pressure.doubt.share == approx(20 / 120, abs=1e-6)
    assert temperature.doubt.share == approx(1 - 278.15 / 333.15, abs=1e-6)
    assert not steps(kpa=104, celsius=np.where(MORNING, 55, 30))  # that understates


def engine(check, export_kw, nm3_per_h=600):
    """At 600 Nm3/h, its methane holds 2,991 kW."""
    lines = {"flare": live(COUNT), "engine": gas(nm3_per_h * wobble(1))}
    return list(check(evidence(ENGINE_SITE, COUNT, export_kw=export_kw * wobble(2), **lines)))


def test_an_engine_that_exports_nothing_has_not_run():
    (finding,) = engine(engines_without_output, 1100 * ~MORNING)
    assert finding.doubt.lines == ("engine",) and covers(finding, 6, 12, 1)


def test_an_engine_may_stop_or_feed_only_its_own_site():
    assert not engine(engines_without_output, 1100 * ~MORNING, 600 * ~MORNING)
    assert not engine(engines_without_output, 0)
    assert not engine(engines_without_output, np.maximum(500 * np.sin(HOURS), 0))


@pytest.mark.parametrize(("kw", "found"), [(1400, False), (1600, True)])
def test_no_engine_exports_more_than_half_of_its_heat(kw, found):
    findings = engine(exports_beyond_heat, np.where(MORNING, kw, 1100))
    assert [covers(finding, 6, 12) for finding in findings] == [True] * found


def test_a_site_with_no_engine_cannot_export():
    (finding,) = exports_without_engine(evidence(FLARE_SITE, 600, export_kw=800, flare=live(600)))
    assert finding.doubt.exports and hours_of(finding, FLARE_SITE) == [(0, 10)]


@pytest.mark.parametrize(("cooling_h", "found"), [(0.5, False), (1e6, True)])
def test_a_chamber_cools_once_its_valve_is_shut(cooling_h, found):
    lines = line("flare", "enclosed_flare", "flow", "chamber", 'valve = "v1"')
    lines += line("second", "enclosed_flare", "flow", "chamber2", 'valve = "v2"')
    site = site_of(lines + '[inputs.v1]\nterminal = "D1"\n[inputs.v2]\nterminal = "D2"\n')
    chamber = 20 + 880 * np.exp(-(HOURS - 6).clip(0) / cooling_h) * (HOURS < 9)
    second = gas(500 * (HOURS < 6), lit=1 * (chamber > 500), chamber=chamber)
    findings = list(valves_shut_while_burning(evidence(site, COUNT, flare=gas(500), second=second)))
    assert [each.doubt.times.seconds for each in findings] == [39 * 3600] * found


def test_a_witness_whose_noise_cannot_be_learnt_says_nothing():
    """The flow steps in every hour, so no calm time shows how far the power moves by itself."""
    flow = np.resize([1660, 1000], 24)
    flow[-3:] = 1000
    kw = 300 + np.random.default_rng(1).normal(0, 1.4, 24)
    kw[-5:] = [300, 300.1, 300, 300.1, 300]
    assert not list(
        flows_without_witness(evidence(FLARE_SITE, 24, "hour", kw=kw, flare=live(24, flow)))
    )


def test_the_silence_of_a_meter_that_feeds_far_more_than_a_blower_proves_nothing():
    """A small blower's 1.3 kW more would be lost in this meter's noise."""
    flow = np.full(72, 1000)
    flow[30:33] = 1660
    kw = 300 + np.resize([0, 2, 2, 0, -2, -2], 72)
    kw[29:34] = 300
    seen = evidence(FLARE_SITE, 72, "hour", kw=kw, flare=live(72, flow, celsius=30, kpa=104))
    assert not list(flows_without_witness(seen))
