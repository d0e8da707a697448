"""How far methane, pressure and temperature may step, and which side is then in doubt."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.findings.impossible_steps import _count_above, _HighRuns, impossible_steps
from support.reporting import line
from support.small_periods import in_hours
from support.small_tables import evidence, site_of
from support.synthetic import gas

SITE = site_of(line("flare", "enclosed_flare", "other_flow", "chamber"))
USUAL = {"methane": 0.5, "kpa": 104, "celsius": 30}


def stepped(reading, by, every=60, first=120, stop=180, count=240, flow=1000):
    values = np.full(count, float(USUAL[reading]))
    values[first:stop] += by
    flare = gas(flow, **USUAL | {reading: values})
    return list(impossible_steps(evidence(SITE, count, every, flare=flare)))


@pytest.mark.parametrize(
    ("reading", "limit", "name", "words"),
    [
        ("methane", 0.05, "ch4", {"limit": "5 points", "way": "higher"}),
        ("kpa", 5, "gas_pressure", {"limit": "5 kPa", "way": "higher"}),
        ("celsius", -10, "gas_temp", {"limit": "10 K", "way": "lower"}),
    ],
)
def test_a_step_over_the_limit_is_in_doubt_on_the_side_that_earns_more(reading, limit, name, words):
    assert stepped(reading, limit * 0.999) == stepped(reading, -2 * limit) == []
    (one,) = stepped(reading, limit * 1.001)
    assert (one.subject, one.facts, one.kind.in_reductions) == (name, words, True)
    assert (in_hours(one.remedy.core), one.remedy.slack_s) == ([(2, 3)], 60)
    assert in_hours(one.episodes) == [approx((119 / 60, 181 / 60))]


@pytest.mark.parametrize(("by", "count"), [(0.0749, 0), (0.0752, 1)])
def test_methane_may_step_seven_and_a_half_points_between_quarters_of_an_hour(by, count):
    assert len(stepped("methane", by, 900, 12, 16, 24)) == count


@pytest.mark.parametrize(("by", "least_scale"), [(0.051, 0.05), (0.2, 0.25)])
def test_a_scale_must_bring_the_step_within_5_percent_of_its_neighbours(by, least_scale):
    (one,) = stepped("methane", by)
    assert one.remedy.least_scale == approx(least_scale)


@pytest.mark.parametrize(
    ("reading", "by", "later_flow", "minutes_before", "count"),
    [
        ("kpa", 20, 1160, 45, 0),
        ("kpa", 20, 1160, 46, 1),
        ("kpa", 20, 1140, 10, 1),
        ("methane", 0.099, 1160, 10, 0),
        ("methane", 0.101, 1160, 10, 1),
    ],
)
def test_gas_settles_for_45_minutes_after_a_step_in_the_flow(
    reading, by, later_flow, minutes_before, count
):
    flow = np.where(np.arange(240) < 120 - minutes_before, 1000, later_flow)
    assert len(stepped(reading, by, stop=240, flow=flow)) == count


@pytest.mark.parametrize(("stopped_minutes", "count"), [(5, 1), (6, 0)])
def test_a_step_across_a_stop_of_over_five_minutes_is_no_step(stopped_minutes, count):
    flow = np.full(240, 1000)
    flow[120 - stopped_minutes : 120] = 0
    assert len(stepped("methane", 0.15, stop=240, flow=flow)) == count


def marked(levels, quarters):
    values = np.repeat(np.array(levels, float), quarters)
    high = _HighRuns(values, np.full(len(values), 900))
    across = np.pad(values[2:] - values[:-2], 1)
    high.mark(np.where(np.abs(across) > 7.5, across, 0), reach=1)
    return np.flatnonzero(high.marked).tolist()


@pytest.mark.parametrize(
    ("levels", "quarters", "rows"),
    [
        ([50, 62], [3, 96], range(3, 99)),  # 45 minutes are enough to judge a day
        ([50, 62], [2, 96], []),
        ([50, 62], [7, 97], []),  # a longer run takes two hours
        ([50, 62], [8, 97], range(8, 105)),
        ([62, 50], [4, 16], range(4)),  # the first fifth
        ([62, 50], [4, 15], []),
        ([62, 50], [1, 7], []),
        ([50, 62, 56.1, 50], [12, 4, 2, 12], range(12, 18)),  # until it is half way down
        ([50, 62, 56, 50], [12, 4, 2, 12], range(12, 16)),
        ([57.9, 50.5, 50, 62], [12, 1, 3, 4], range(16, 20)),
        ([58, 51, 50, 62], [12, 1, 3, 4], []),  # only a third of the step is above the usual
        ([50, 53, 56, 59, 62, 50, 62], [400, 1, 1, 1, 96, 4, 4], []),  # the last day was as rich
    ],
)
def test_the_higher_side_is_marked_only_if_the_site_is_shown_to_read_lower(levels, quarters, rows):
    assert marked(levels, quarters) == list(rows)


@pytest.mark.parametrize("count", [0, 1, 63, 64, 65, 256, 299, 300])
def test_a_high_run_ends_at_the_first_value_that_is_not_above_the_level(count):
    assert _count_above(np.where(np.arange(300) == count, 1, 2), 1) == count
