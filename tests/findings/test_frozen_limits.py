"""The fixed limits of a frozen reading, and the time that it puts in doubt."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.findings.habit import Patience, Trace
from flaremeter.findings.held_readings import _held_pulses, _last_digit, held_readings
from support.reporting import line
from support.small_periods import in_hours
from support.small_tables import evidence, site_of
from support.synthetic import gas

SITE = site_of(line("flare", "enclosed_flare", "other_flow", "chamber"))
GAS, ALL = {"other_flow", "ch4"}, {"other_flow", "ch4", "gas_temp", "gas_pressure", "chamber"}


def frozen(count, every, flare, start_s=0):
    findings = held_readings(evidence(SITE, count, every, start_s, flare=flare))
    return {finding.subject: finding for finding in findings}


@pytest.mark.parametrize(
    ("count", "every", "names"),
    [
        (179, "minute", set()),
        (180, "minute", GAS),
        (359, "minute", GAS),
        (360, "minute", ALL),
        (5, "hour", set()),
        (6, "hour", ALL),
        (11, 900, set()),
        (12, 900, GAS),
        (95, 900, GAS),
        (96, 900, ALL),
    ],
)
def test_a_reading_with_no_habit_is_frozen_after_3_hours_6_hours_or_a_day(count, every, names):
    assert set(frozen(count, every, gas(1000))) == names


def test_a_stop_is_left_out_and_the_record_on_each_side_is_in_doubt():
    one = frozen(8, "hour", gas([1000] * 3 + [0] * 2 + [1000] * 3), start_s=7200)["ch4"]
    assert (in_hours(one.episodes), in_hours(one.remedy.core)) == ([(1, 11)], [(2, 5), (7, 10)])
    assert (one.remedy.slack_s, one.doubt.share, one.kind.in_reductions) == (900, 1, True)


@pytest.mark.parametrize(("minutes", "expected"), [(90, True), (89, False)])
def test_a_noisy_reading_is_frozen_after_90_minutes(minutes, expected):
    noisy = [890, 910] * 30
    chamber = [*noisy, *[900] * minutes, *noisy]
    assert ("chamber" in frozen(len(chamber), "minute", gas(1000, chamber=chamber))) == expected


@pytest.mark.parametrize(("every", "expected"), [(900, False), (3600, False), (7200, True)])
def test_only_a_logger_s_flow_may_keep_one_setpoint_after_another(every, expected):
    findings = frozen(48, every, gas([1000] * 24 + [1200] * 24, [0.5] * 24 + [0.53] * 24))
    assert ("other_flow" in findings, "ch4" in findings) == (expected, True)


@pytest.mark.parametrize(
    ("values", "digit"),
    [([1000, 1000, 1003, 1001], 2), ([1000, 1000, 1500], 10), ([1000, 1000.0001, 1000.5001], 0.5)],
)
def test_a_file_s_last_digit_is_its_smallest_move_up_to_a_hundredth(values, digit):
    assert _last_digit(np.array(values, float)) == approx(digit)


@pytest.mark.parametrize(
    ("counts", "count", "held_rows"),
    [
        ([300], 365, 365),
        ([299], 365, None),
        ([30], 365, None),
    ],
)
def test_slow_pulses_that_never_move_cannot_be_told_from_tight_control(counts, count, held_rows):
    pulses = Trace(np.resize(counts, count).astype(float), np.full(count, 60.0), np.ones(count))
    runs = _held_pulses(pulses, Patience(5400, 10_800))
    assert {(run.start, run.stop) for run in runs} == ({(0, held_rows)} if held_rows else set())


@pytest.mark.parametrize(
    ("counts", "is_held"),
    [([30], True), ([30, 31, 30, 30, 30], True), ([29, 31, 30, 30, 30], False)],
)
def test_slow_pulses_are_judged_in_groups_of_300_and_may_differ_by_one(counts, is_held):
    """Ten hours in which each ten minutes differ from the last, and then six hours of `counts`."""
    alive = np.resize([27, 33], 60).repeat(10)
    values = np.concatenate((alive, np.resize(counts, 360))).astype(float)
    pulses = Trace(values, np.full(960, 60.0), np.ones(960))
    runs = _held_pulses(pulses, Patience(5400, 10_800))
    assert {(run.start, run.stop) for run in runs} == ({(600, 960)} if is_held else set())
