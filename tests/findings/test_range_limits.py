"""Where the ends of a loop's range begin, and what no landfill's gas reads."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.findings import gas_limits
from flaremeter.findings.range_ends import readings_at_range_ends
from flaremeter.findings.sizing import least_curing_scale
from support.reporting import INPUTS, line
from support.small_periods import in_hours
from support.small_tables import evidence, site_of
from support.synthetic import gas

LOOP_FLARE = line("flare", "enclosed_flare", "other_flow", "chamber")  # 0 to 2,000 Nm3/h
SITE = site_of(
    LOOP_FLARE, inputs=INPUTS.replace('[0, 100], unit = "degC"', '[-50, 150], unit = "degC"')
)
FLOW_OVER_RANGE = 1 << 8


def found(check, count, every, readings):
    return list(check(evidence(SITE, count, every, flare=readings)))


@pytest.mark.parametrize(
    ("every", "flow", "celsius", "lit", "name", "end"),
    [
        ("hour", 1990.1, 30, 1, "other_flow", "top"),
        ("hour", 1989.9, 30, 1, None, None),
        ("hour", 2000, 30, 0, None, None),
        ("hour", 2101, 30, 1, "other_flow", "top"),
        (3600, 2099, 30, 1, "other_flow", "top"),
        (3600, 2101, 30, 1, None, None),  # a file of another instrument
        ("hour", 1, 30, 1, None, None),
        ("hour", 1000, 149.1, 1, "gas_temp", "top"),
        ("hour", 1000, 148.9, 1, None, None),
        ("hour", 1000, -49.61, 1, "gas_temp", "bottom"),
        ("hour", 1000, -49.59, 1, None, None),
        (3600, 1000, -50, 1, None, None),
    ],
)
def test_a_loop_is_pinned_over_99_5_or_under_0_2_percent_of_its_span(
    every, flow, celsius, lit, name, end
):
    readings = gas([1000, 1000, flow], celsius=[30, 30, celsius], lit=lit)
    findings = found(readings_at_range_ends, 3, every, readings)
    assert [each.subject for each in findings] == ([name] if name else [])
    for one in findings:
        assert (in_hours(one.episodes), in_hours(one.remedy.core)) == ([(1, 4)], [(2, 3)])
        assert f"at the {end} of its range" in one.message
        assert one.in_doubt and one.kind.in_reductions


@pytest.mark.parametrize(("mean", "in_doubt"), [(1049, False), (1051, True)])
@pytest.mark.parametrize("beside", [(1000, 500), (500, 1000)])
def test_an_hour_that_went_over_must_be_5_percent_above_both_neighbours(beside, mean, in_doubt):
    readings = gas([beside[0], mean, beside[1]], flags=np.array([0, FLOW_OVER_RANGE, 0]))
    (one,) = found(readings_at_range_ends, 3, "hour", readings)
    assert (one.in_doubt, in_hours(one.episodes)) == (in_doubt, [(1, 2)])


def test_each_day_has_its_own_ten_minutes_of_surges():
    around_midnight = evidence(SITE, 20, "minute", 86_400 - 600, flare=gas(2000))
    (one,) = readings_at_range_ends(around_midnight)
    assert (one.in_doubt, one.keep_together, one.times.seconds) == (False, True, 1200)


def test_an_hour_that_went_over_beside_a_pinned_one_is_no_surge():
    readings = gas([1000, 1000, 2000, 1000], flags=np.array([0, FLOW_OVER_RANGE, 0, 0]))
    (one,) = found(readings_at_range_ends, 4, "hour", readings)
    assert (one.in_doubt, in_hours(one.episodes)) == (True, [(1, 4)])


@pytest.mark.parametrize(
    ("usual", "peak", "share"),
    [(0.641, 0.719, 19 / 719), (0.639, 0.719, 1), (0.641, 0.721, 1), (0.69, 0.701, 1 / 701)],
)
def test_only_the_excess_is_in_doubt_if_rich_gas_is_up_to_two_points_over(usual, peak, share):
    (one,) = found(gas_limits.methane_too_high, 3, "hour", gas(1000, [usual, peak, usual]))
    assert (one.doubt.share, one.remedy.least_scale) == approx((share, 1 - 0.7 / peak), abs=1e-6)


@pytest.mark.parametrize(("methane_ml", "count"), [(999.5, 0), (1000.5, 1)])
def test_a_litre_of_methane_is_too_little_to_show_its_fraction(methane_ml, count):
    readings = gas(methane_ml / 0.8 / 1e6, 0.8)
    assert len(found(gas_limits.methane_too_high, 1, "hour", readings)) == count


@pytest.mark.parametrize(("methane", "count"), [(0.0999, 1), (0.1001, 0)])
def test_lean_gas_is_judged_on_the_gas_that_was_measured(methane, count):
    seen = evidence(SITE, 1, "hour", flare=gas(1000, methane / 2))
    seen.records.lines["flare"].unmeasured_normal_ml[0] = 500e6
    findings = gas_limits.methane_too_low(seen)
    assert [(f.subject, f.remedy.least_scale) for f in findings] == [("ch4", 1)] * count


@pytest.mark.parametrize(
    ("values", "least_scale"),
    [
        ([100, 100, 210, 100, 100], 0.5),
        ([100, 100, 110, 100, 100], 0.1),
        ([0, 0, 210, 0, 100], 0.5),
        ([0, 0, 210, 0, 0], 0.1),
        ([0, 0, 210, 0, 0, 0, 100, 999], 0.5),  # four rows on each side
        ([100, 100, 0, 100, 100], 0.1),
    ],
)
def test_a_curing_scale_is_set_by_the_readings_nearby(values, least_scale):
    marked = np.arange(len(values)) == 2
    assert least_curing_scale(np.array(values, float), marked, 0.1) == approx(least_scale)
