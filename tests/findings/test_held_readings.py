"""A reading is held if it repeats for much longer than it otherwise does."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.findings.held_readings import held_readings
from support.reporting import INPUTS, line
from support.small_tables import evidence, hours_of, site_of
from support.synthetic import gas

SITE = site_of()
LOOP_SITE = site_of(line("flare", "enclosed_flare", "other_flow", "chamber"))
MINUTES = np.arange(2880)
DAILY_WAVE = np.sin(MINUTES / 1440 * 2 * np.pi)


def noise(size, count=2880, seed=1):
    return np.random.default_rng(seed).normal(0, size, count)


def alive(count=2880, **given):
    readings = {
        "nm3_per_h": 1000 + noise(8, count),
        "methane": 0.5 + noise(0.002, count, 2),
        "celsius": 30 + noise(0.3, count, 3),
        "kpa": 104 + noise(0.2, count, 4),
        "chamber": 900 + noise(6, count, 5),
    }
    return readings | given


def held(site=SITE, count=2880, every="minute", **given):
    found = held_readings(evidence(site, count, every, flare=gas(**alive(count, **given))))
    return {finding.subject: finding for finding in found}


def with_hold(values, first, count, flicker=0.0):
    values = values.copy()
    values[first : first + count] = values[first] + noise(flicker, count, 9)
    return values


def test_a_noisy_plant_is_alive():
    assert not held()


@pytest.mark.parametrize("flicker", [0, 0.06])
def test_two_hours_of_a_held_chamber_are_found_with_a_minute_on_each_side(flicker):
    (finding,) = held(chamber=with_hold(alive()["chamber"], 600, 120, flicker)).values()
    assert finding.subject == "chamber"
    assert hours_of(finding, SITE) == [approx((10 - 1 / 60, 12 + 1 / 60), abs=2 / 60)]
    assert (finding.doubt.lines, finding.doubt.share) == (("flare",), 1)


@pytest.mark.parametrize(("limit", "found"), [("", False), ("[limits]\nheld_hours = 0.5", True)])
def test_an_hour_is_held_only_if_the_site_says_so(limit, found):
    chamber = with_hold(alive()["chamber"], 600, 60)
    assert bool(held(site_of(more=limit), chamber=chamber)) == found


def test_a_logger_that_hangs_every_night_has_not_made_a_habit_of_it():
    chamber = 900 + noise(6, 14_400)
    for night in range(10):
        chamber = with_hold(chamber, 1440 * night + 60, 240)
    assert len(held(count=14_400, chamber=chamber)["chamber"].episodes) == 10


@pytest.mark.parametrize("swing", [0.0025, 0.0035, 0.00449, 0.01])
def test_an_analyser_may_rest_for_hours_on_one_step(swing):
    assert not held(methane=(0.5 + swing * DAILY_WAVE).round(3))


def test_such_an_analyser_is_held_if_its_rest_ends_in_a_fall():
    methane = (0.5 + 0.0035 * DAILY_WAVE).round(3)
    methane[900:1140] = methane[900]
    methane[1140:1200] -= np.linspace(0.08, 0, 60).round(3)
    assert hours_of(held(methane=methane)["ch4"], SITE)[0][1] == approx(19, abs=0.05)


@pytest.mark.parametrize(("every", "count"), [("minute", 2880), (900, 192)])
def test_a_flow_under_tight_control_is_alive(every, count):
    """What each record overshoots, the next makes up."""
    overshoot = noise(5 if every == "minute" else 0.2, count + 1)
    setpoint = np.where(np.arange(count) < count // 3, 800, 1000)
    assert not held(count=count, every=every, nm3_per_h=setpoint + np.diff(overshoot))


def test_so_is_one_that_keeps_a_single_setpoint_for_a_week():
    flow = 1000.7 + noise(0.15, 672).clip(-0.4, 0.4)
    assert not held(LOOP_SITE, 672, 900, nm3_per_h=flow)


def test_so_is_a_small_flow_on_a_large_meter():
    assert not held(LOOP_SITE, nm3_per_h=100.15 + noise(0.03))


def test_setpoints_may_be_kept_to_a_loggers_last_digit():
    setpoints = np.repeat([800, 1000, 900], 200)
    flow = (setpoints + noise(0.17, 600)).round()
    assert not held(LOOP_SITE, 600, 900, nm3_per_h=flow, kpa=100 + setpoints / 200)
    assert "other_flow" in held(LOOP_SITE, 600, 900, nm3_per_h=1000)


def test_a_standby_flare_rests_longer_in_whole_units():
    flow = np.where(np.arange(600) // 24 == 12, 40, 1000) * (1 + noise(0.004, 600))
    assert not held(LOOP_SITE, 600, 900, nm3_per_h=flow.round(), kpa=(100 + flow / 100).round(1))


def test_a_logged_pressure_that_flickers_by_one_step_is_alive():
    assert not held(count=672, every=900, kpa=(104.005 + noise(0.002, 672)).round(2))


def test_a_few_rows_that_are_mostly_starts_teach_no_habit():
    flow = np.concatenate(([300, 700, 900, 500] * 3, 1000.7 + noise(0.2, 8).clip(-0.4, 0.4)))
    assert not held(LOOP_SITE, 20, 900, nm3_per_h=flow)


def test_a_held_count_of_pulses_is_judged_at_its_own_usual_level():
    inputs = INPUTS.replace('per_pulse = 0.01, unit = "m3"', 'per_pulse = 1, unit = "Nm3"')
    pulses = with_hold((320 + noise(8, 672)).round(), 100, 16)
    assert "flow" in held(site_of(inputs=inputs), 672, 900, nm3_per_h=4 * pulses)


def test_a_purge_does_not_end_a_rest_in_a_fall():
    methane = (0.5 + 0.0035 * DAILY_WAVE).round(3)
    methane[400:405] = 0.01
    assert not held(methane=methane)


def test_a_reading_that_is_held_for_nearly_all_of_an_archive():
    methane = with_hold(0.5 + 0.003 * np.sin(MINUTES / 10), 120, 2760)
    assert hours_of(held(methane=methane)["ch4"], SITE) == [approx((2, 48), abs=0.1)]


def test_rows_copied_down_a_daily_sheet():
    readings = {name: with_hold(values, 4, 7) for name, values in alive(14).items()}
    found = held(count=14, every=86_400, **readings)
    assert set(found) == {"flow", "ch4", "gas_temp", "gas_pressure", "chamber"}
    assert found["flow"].remedy.core.seconds == 7 * 86_400


@pytest.mark.parametrize(
    ("hours", "expected"), [(2.9, set()), (4, {"ch4"}), (7, {"ch4", "chamber"})]
)
def test_readings_that_never_move_have_fixed_limits(hours, expected):
    assert set(held(count=round(60 * hours), methane=0.5, chamber=900)) == expected


def test_a_held_pressure_moves_only_its_share():
    """At 104 kPa on a gauge whose zero is 100, the gas is at most 4 in 104 thinner."""
    kpa = alive()["kpa"]
    kpa[600:900] = 104
    assert held(kpa=kpa)["gas_pressure"].doubt.share == approx(4 / 104, abs=0.002)


def test_behind_a_meter_that_normalises_it_moves_nothing():
    site = site_of(inputs=INPUTS.replace('0.01, unit = "m3"', '0.01, unit = "Nm3"'))
    assert held(site, kpa=with_hold(alive()["kpa"], 600, 300))["gas_pressure"].doubt.lines == ()


def test_a_chamber_that_louvres_keep_to_a_tenth_of_a_degree_is_alive():
    """In means of a quarter of an hour, a converter's noise would be far less."""
    chamber = 1000 + noise(3, 672)
    chamber[240:] = 1010 + np.resize([0.15, -0.1, 0.1, -0.15], 432)
    assert not held(count=672, every=900, chamber=chamber)


def test_an_analyser_in_steps_is_held_if_its_rest_ends_in_a_lasting_fall():
    methane = (0.5 + 0.004 * DAILY_WAVE).round(3)
    methane = with_hold(methane, 1000, 400) + noise(1e-5)  # the converter flickers all the while
    methane[1400:1600] -= 0.1
    (finding,) = held(methane=methane).values()
    assert hours_of(finding, SITE)[0][1] == approx(1400 / 60, abs=0.05)
