"""Which readings are a flow's witnesses, how far each must move, and the time put in doubt."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from flaremeter.findings.flow_witnesses import _PlantFlows, flows_without_witness
from support.reporting import ENGINE, FLARE, TOTAL
from support.small_periods import in_hours
from support.small_tables import evidence, site_of
from support.synthetic import gas

SITE, WHOLE = site_of(), site_of(FLARE + ENGINE + TOTAL)


def plant_of(seen):
    return _PlantFlows(seen, seen.blocks[0])


def witnesses(seen, flow="flow"):
    return {witness.name: witness for witness in plant_of(seen).witnesses(flow)}


@pytest.mark.parametrize(
    ("running_kw", "stopped_kw", "blower_wh_per_m3"),
    [
        (49.9, None, 49.9),
        (50.1, None, 10),  # too much for a blower alone, so a small one is assumed
        (2.1, None, 2.1),
        (1.9, None, None),
        (100, 70, 30),
        (100, 0, 50),
        (100, 98.1, None),
    ],
)
def test_a_blower_must_respond_by_a_fifth_of_its_own_energy_for_each_m3(
    running_kw, stopped_kw, blower_wh_per_m3
):
    kw, flow = [running_kw] * 4, [1000] * 4
    if stopped_kw is not None:
        kw[0], flow[0] = stopped_kw, 0
    blower = witnesses(evidence(SITE, 4, "hour", kw=kw, flare=gas(flow))).get("blower")
    expected = blower_wh_per_m3 and approx(blower_wh_per_m3 / 5)
    assert (blower and blower.least_slope) == expected


def test_power_that_is_unmetered_invoiced_or_nothing_says_nothing():
    seen = evidence(SITE, 4, "hour", kw=[20, 20, 20, 0], flare=gas(1000))
    seen.records.unmetered_s[1] = seen.records.supplied_wh[2] = 1
    assert witnesses(seen)["blower"].values == approx([20_000, *[np.nan] * 3], nan_ok=True)


def test_each_witness_follows_the_gas_that_physics_ties_it_to():
    lines = {"flare": gas(600), "engine": gas(400), "collected": gas([990, 0])}
    seen = evidence(WHOLE, 2, "hour", kw=20, export_kw=[700, 0], **lines)
    of_flare, of_engine = witnesses(seen), witnesses(seen, "other_flow")
    assert set(of_flare) == {"blower", "total_flow", "gas_pressure", "chamber"}
    assert set(of_engine) == {"blower", "total_flow", "gas_pressure", "export"}
    for witness, values, follows, least_slope, may_deny in [
        (of_flare["total_flow"], [990, np.nan], 1000, 0.6, True),
        (of_flare["gas_pressure"], [1325, 1325], 1000, 0, True),
        (of_flare["chamber"], [1173.15, 1173.15], 600, 0, False),
        (of_engine["export"], [700, np.nan], 200, 1.5, True),
    ]:
        assert witness.values == approx(values, nan_ok=True)
        assert witness.follows == approx([follows] * 2)
        assert (witness.least_slope, witness.may_deny) == (least_slope, may_deny)
    assert not witnesses(replace(seen, site_tables=[seen.records] * 2))["total_flow"].may_deny


@pytest.mark.parametrize(
    ("every", "flow", "flags", "unsteady"),
    [
        ("hour", 101, 0, []),
        ("hour", 99, 0, [2, 3, 4]),
        ("hour", 1000, 1, [2, 3, 4]),
        ("day", 99, 0, [3]),
    ],
)
def test_a_stop_or_a_fault_is_left_out_with_the_short_block_on_each_side(
    every, flow, flags, unsteady
):
    in_middle = np.arange(7) == 3
    flare = gas(np.where(in_middle, flow, 1000), flags=flags * in_middle)
    steady = plant_of(evidence(SITE, 7, every, flare=flare)).is_steady("flow")
    assert np.flatnonzero(~steady).tolist() == unsteady


def hourly(flow, site=SITE):
    """A blower that flickers by a watt, and does not follow the flow."""
    kw = np.resize([20, 20.001], len(flow))
    return list(flows_without_witness(evidence(site, len(flow), "hour", kw=kw, flare=gas(flow))))


@pytest.mark.parametrize(("high", "least_scale"), [(1201, 1 - 1050 / 1201), (2100, 0.5)])
def test_a_false_step_of_over_a_fifth_is_in_doubt_with_a_block_on_each_side(high, least_scale):
    (one,) = hourly([1000] * 8 + [high] * 4 + [1000] * 12)
    assert (in_hours(one.episodes), in_hours(one.remedy.core)) == ([(7, 13)], [(8, 12)])
    assert (one.remedy.least_scale, one.remedy.slack_s) == (approx(least_scale), 3600)
    assert (one.doubt.lines, one.witnesses, one.kind.in_reductions) == (
        ("flare",),
        ("blower",),
        True,
    )


def test_a_smaller_step_is_questioned_only_if_the_site_lowers_the_limit():
    assert not hourly([1000] * 8 + [1199] * 4 + [1000] * 12)
    strict = site_of(more="[limits]\nflow_step_percent = 10")
    (one,) = hourly([1000] * 8 + [1101] * 4 + [1000] * 12, strict)
    assert one.remedy.least_scale == 0.1


@pytest.mark.parametrize(
    ("flow", "lit", "count"), [(4001, 1, 1), (3999, 1, 0), (2001, 0.5, 1), (1999, 0.5, 0)]
)
def test_a_day_at_over_four_times_the_usual_running_flow_is_in_doubt(flow, lit, count):
    flare = gas([1000, 1000, flow, 1000, 1000], lit=[1, 1, lit, 1, 1])
    findings = flows_without_witness(evidence(SITE, 5, 86_400, kw=0, flare=flare))
    shown = [(in_hours(each.episodes), each.remedy.slack_s) for each in findings]
    assert shown == [([(48, 72)], 3600)] * count
