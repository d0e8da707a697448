"""Steps in a flow, and what each witness says of them, on a few dozen blocks."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.findings.steps_and_witnesses import (
    Step,
    Verdict,
    Witness,
    _learnt_slope,
    find_steps,
    missed_dips,
    overstated,
    unconfirmed,
)


def step_at(block):
    return Step(slice(block - 2, block), slice(block, block + 2))


def flickering(levels, noise):
    """Every second block reads higher by `noise`."""
    return levels + np.resize([0, noise], len(levels))


@pytest.mark.parametrize(
    ("flow", "sides"),
    [
        ([100] * 5 + [121] * 5, [(2, 5, 5, 8)]),
        ([121] * 5 + [100] * 5, [(2, 5, 5, 8)]),
        ([100] * 5 + [119] * 5, []),
        ([100, 200], [(0, 1, 1, 2)]),
        ([100] * 5 + [150] + [200] * 5, [(2, 5, 6, 9)]),
        ([100] * 4 + [200] * 2 + [100] * 4, [(1, 4, 4, 6), (4, 6, 6, 9)]),
        ([100] * 4 + [90] + [115] * 5, []),  # the levels are only 15 % apart
        (100 * 1.042 ** np.arange(10), [(0, 1, 9, 10)]),
        (100 * 1.040 ** np.arange(10), []),  # a drift
    ],
)
def test_a_step_is_a_quick_change_of_level_by_over_a_fifth(flow, sides):
    steps = find_steps(np.array(flow, float), 1.2, width=3)
    assert steps == [Step(slice(*side[:2]), slice(*side[2:])) for side in sides]


def test_each_side_of_a_step_is_taken_at_its_median():
    step, values = Step(slice(0, 3), slice(3, 6)), np.array([9, 10, 99, 0, 4, 5])
    assert (step.change(values), step.lower_level(values)) == (-6, 4)


def hear(move, noise, least_slope=1 / 64, direction=1, may_deny=True):
    """The flow steps by 512, so by default the blower should move by 8 or more."""
    flow = np.repeat([1024.0, 1536.0][::direction], 20)
    values = flickering(np.repeat([100.0, 100 + move * direction], 20), noise)
    return unconfirmed(
        flow, [step_at(20)], [Witness("blower", values, flow, least_slope, may_deny)]
    )


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("move", "noise", "denied_by", "is_sure"),
    [
        (0, 2.6, ("blower",), True),
        (0, 2.7, ("blower",), False),
        (0, 7.9, ("blower",), False),
        (0, 8, (), False),
        (4, 1, ("blower",), True),
        (-4, 1, ("blower",), True),
        (-4.1, 1, (), False),
        (6, 6, (), False),
    ],
)
def test_a_witness_denies_a_step_that_should_have_moved_it_beyond_its_noise(
    direction, move, noise, denied_by, is_sure
):
    size = approx(direction * np.log(1.5))
    expected = Verdict(step_at(20), size, denied_by, is_sure, ("blower",))
    assert hear(move, noise, direction=direction) == [expected]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(("move", "noise"), [(4.1, 1), (6.1, 6)])
def test_half_of_its_least_move_confirms_a_step_if_that_is_beyond_its_noise(direction, move, noise):
    assert hear(move, noise, direction=direction) == []


@pytest.mark.parametrize("witness", [{"least_slope": 0}, {"may_deny": False}])
@pytest.mark.parametrize(("move", "count"), [(0, 1), (6, 1), (6.1, 0)])
def test_a_witness_that_need_not_follow_the_flow_confirms_by_twice_its_noise(witness, move, count):
    assert [verdict[2:] for verdict in hear(move, 3, **witness)] == [((), False, ())] * count


def test_a_reading_that_never_moves_denies_nothing():
    assert [verdict[2:] for verdict in hear(0, 0)] == [((), False, ())]


@pytest.mark.parametrize(
    ("block_count", "dips", "low_flow", "is_witness"),
    [(500, 3, 690, False), (499, 3, 690, True), (500, 2, 690, True), (500, 3, 710, True)],
)
def test_a_meter_that_ignored_three_deep_falls_in_five_days_is_no_witness(
    block_count, dips, low_flow, is_witness
):
    flow, steps = np.full(block_count, 1000.0), []
    for first in range(20, 20 + 20 * dips, 20):
        flow[first : first + 10] = low_flow
        steps += [step_at(first), step_at(first + 10)]
    blower = Witness("blower", flickering(np.full(block_count, 100), 0.5), flow, 0.01)
    denials = [bool(verdict.denied_by) for verdict in unconfirmed(flow, steps, [blower])]
    assert denials == [is_witness] * 2 * dips


@pytest.mark.parametrize(
    ("slopes", "learnt"),
    [
        ([9] * 8 + [2] * 8, 2),
        ([2] * 15, 0),
        ([np.nan] + [2] * 15, 0),
        ([2] * 15 + [-1], 2),
        ([2] * 14 + [0, -1], 0),
        ([0.5] * 397 + [-1] * 3, 0.5),  # 17 of the largest 20 moves
        ([0.5] * 396 + [-1] * 4, 0),
    ],
)
def test_a_slope_is_learnt_from_the_largest_moves_if_nearly_all_agree(slopes, learnt):
    flow_moves = np.arange(1.0, len(slopes) + 1)  # the last are the largest
    flow = np.append(0, np.cumsum(flow_moves))
    values = np.append(-np.cumsum((flow_moves * slopes)[::-1])[::-1], 0)
    assert _learnt_slope(Witness("blower", values, flow)) == approx(learnt)


def dipping(name, dip, least_slope=0, noise=0.5, flow_dip=0, may_deny=True):
    in_dip = np.repeat([0, 1, 0], [60, 10, 60])
    values = flickering(100.0 - dip * in_dip, noise)
    return Witness(name, values, 1000.0 - flow_dip * in_dip, least_slope, may_deny)


@pytest.mark.parametrize(
    ("power", "pressure", "is_found"),
    [
        ({"dip": 10.1}, {"dip": 21}, True),
        ({"dip": 9.9}, {"dip": 21}, False),
        ({"dip": 30}, {"dip": 19}, False),
        ({"dip": 30}, {"dip": -30}, False),
        ({"dip": 30}, {"dip": 30, "noise": 9.9}, True),
        ({"dip": 30}, {"dip": 30, "noise": 10}, False),
        ({"dip": 30}, {"dip": 30, "flow_dip": 38}, True),
        ({"dip": 30}, {"dip": 30, "flow_dip": 42}, False),
        ({"dip": 30}, {"dip": 30, "may_deny": False}, False),
        ({"dip": 9.7, "least_slope": 0.01}, {"dip": 30}, True),
        ({"dip": 8.5, "least_slope": 0.01}, {"dip": 30}, False),
        ({"dip": 30, "least_slope": 0}, {"dip": 30}, False),
    ],
)
def test_two_witnesses_that_plainly_dip_together_show_what_the_flow_missed(
    power, pressure, is_found
):
    witnesses = [dipping("power", **{"least_slope": 0.05} | power), dipping("gauge", **pressure)]
    assert missed_dips(witnesses, 2) == [(slice(60, 70), ("power", "gauge"))] * is_found


def denied(block, size, is_sure=False):
    return Verdict(step_at(block), size, ("blower",), is_sure)


def unheard(block, size):
    return Verdict(step_at(block), size, (), False, ("blower",))


@pytest.mark.parametrize(
    ("verdicts", "blocks"),
    [
        ([denied(10, 0.5), denied(20, -0.21)], [(10, 20)]),
        ([denied(10, 0.5), denied(20, -0.2)], []),
        ([denied(10, 0.5), denied(20, -1.24)], [(10, 20)]),
        ([denied(10, 0.5), denied(20, -1.25)], []),
        ([unheard(10, 1), denied(20, -0.5)], [(10, 20)]),
        ([denied(10, 1), unheard(20, -0.5)], [(10, 20)]),
        ([unheard(10, 1), unheard(20, -0.91)], [(10, 20)]),
        ([unheard(10, 1), unheard(20, -0.9)], []),
        ([unheard(10, 1), unheard(20, -1.09)], [(10, 20)]),
        ([unheard(10, 1), unheard(20, -1.1)], []),
        ([denied(10, -1, True), denied(20, 1, True)], []),
        ([denied(10, 1), denied(20, -1), denied(30, 1), denied(40, -1)], [(10, 20), (30, 40)]),
    ],
)
def test_a_false_rise_and_the_fall_that_undoes_it_enclose_a_fault(verdicts, blocks):
    assert overstated(verdicts, 50) == [(slice(*run), ("blower",)) for run in blocks]


@pytest.mark.parametrize(
    ("verdicts", "blocks"),
    [
        ([denied(10, 0.5)], []),
        ([denied(10, 0.5, True)], [(10, 50)]),
        ([denied(10, -0.5, True)], [(0, 10)]),
        ([denied(10, 1, True), denied(20, 0.5, True), denied(30, -0.2, True)], [(10, 30)]),
        ([denied(10, 1, True), denied(20, -0.2), denied(30, 1, True)], [(10, 20), (30, 50)]),
        ([denied(10, -1), denied(20, 1), denied(30, -1, True)], [(20, 30)]),
    ],
)
def test_a_step_with_no_match_leaves_its_higher_side_in_doubt_if_surely_false(verdicts, blocks):
    assert overstated(verdicts, 50) == [(slice(*run), ("blower",)) for run in blocks]
