"""Electricity that went uncounted, and exports that no engine made."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from flaremeter.core.finding import MissedPower
from flaremeter.findings import electricity_use, exports
from flaremeter.findings.counted_twice import same_electricity_twice, same_gas_twice
from flaremeter.findings.evidence import Evidence
from support.reporting import ENGINE, FLARE, INPUTS, V4
from support.small_periods import in_hours
from support.small_tables import batch, evidence, site_of, table
from support.synthetic import gas

SITE, WITH_ENGINE = site_of(), site_of(FLARE + ENGINE)
RATED = site_of(method=V4 + "blower_rated_kw = 150")
NO_METER = site_of(electricity="")


def dead_meter(site, *given, **named):
    return list(electricity_use.gas_without_electricity(evidence(site, *given, **named)))


@pytest.mark.parametrize(("site", "kw"), [(SITE, 80), (RATED, 150)])
def test_a_dead_meter_may_have_missed_the_rated_power_or_else_the_peak(site, kw):
    (one,) = dead_meter(site, 5, "hour", kw=[80, 60, 0, 60, 60], flare=gas(1000))
    assert (in_hours(one.episodes), in_hours(one.remedy.core)) == ([(1, 4)], [(2, 3)])
    assert one.doubt.missed_power == approx(MissedPower(kw=kw))
    assert (one.subject, one.doubt.lines, one.kind.in_reductions) == ("blower", (), True)


@pytest.mark.parametrize(
    ("minutes", "named", "count"),
    [
        (10, {}, 1),
        (9, {}, 0),
        (10, {"export_kw": 1}, 0),
        (10, {"flare": gas(0)}, 0),
        (10, {"engine": gas(1)}, 0),
        (10, {"engine": gas(1, lit=0)}, 1),
    ],
)
def test_gas_must_flow_for_ten_minutes_with_no_engine_to_feed_the_blower(minutes, named, count):
    named = {"kw": 0, "flare": gas(1000), "engine": gas(0)} | named
    missed = [each.doubt.missed_power for each in dead_meter(WITH_ENGINE, minutes, **named)]
    assert missed == [MissedPower(wh_per_m3=500)] * count


@pytest.mark.parametrize(("m3", "count"), [(601, 1), (599, 0)])
def test_a_slow_meter_is_given_the_gas_for_three_pulses(m3, count):
    slow = site_of(inputs=INPUTS.replace('unit = "Wh"', 'unit = "kWh"'))
    assert len(dead_meter(slow, 1, "hour", kw=0, flare=gas(m3))) == count


def gaps(site, unmetered_s, flow=1000, other=None):
    hours = batch(site, 24, "hour", flare=gas(flow))
    hours.site["electricity_unmeasured_s"] = np.resize(unmetered_s, 24).astype(float)
    seen = Evidence.of_one_table(site, table(site, hours))
    if other:
        tables = [seen.records, evidence(other, 1, flare=gas(1)).records]
        seen = replace(seen, site_tables=tables)
    return list(electricity_use.electricity_gaps(seen))


def test_a_gap_is_in_doubt_where_gas_flowed_and_no_rated_power_is_charged():
    (one,) = gaps(SITE, [1, 0, 600] + [0] * 21, [1000, 1000, 0] + [1000] * 21)
    assert (one.code, one.amount, in_hours(one.doubt.times)) == (
        "electricity_gap",
        approx(601),
        [(0, 1)],
    )
    assert gaps(SITE, [600], 0)[0].doubt is None
    assert len(gaps(SITE, [1] + [0] * 23)) == 1
    assert gaps(SITE, [0]) == gaps(RATED, [600]) == []


def test_a_site_with_no_meter_is_in_doubt_unless_it_is_charged_or_metered_elsewhere():
    (one,) = gaps(NO_METER, [0])
    assert (one.code, in_hours(one.doubt.times)) == ("electricity_not_metered", [(0, 24)])
    (charged,) = gaps(site_of(method=V4 + "blower_rated_kw = 1", electricity=""), [0])
    assert charged.doubt is None
    assert "rated power is charged" in charged.message
    assert gaps(NO_METER, [0], other=SITE) == []
    assert len(gaps(NO_METER, [0], other=NO_METER)) == len(gaps(NO_METER, [0], 0)) == 1


def test_electricity_from_files_is_sized_at_the_grid_factor():
    seen = evidence(SITE, 3, 3600, kw=[100, 0, 300], flare=gas(1000))
    (one,) = electricity_use.electricity_from_files(seen)
    assert (in_hours(one.episodes), one.amount, one.tco2e_at_stake) == (
        [(0, 3)],
        approx(0.4),
        approx(0.2),
    )


@pytest.mark.parametrize(
    ("minutes", "engine", "export_kw", "count"),
    [
        (15, gas(0), 0.01, 1),
        (14, gas(0), 9, 0),
        (15, gas(1), 9, 0),
        (15, gas(0, np.nan), 9, 0),
        (15, gas(0), 0, 0),
    ],
)
def test_exports_need_gas_to_an_engine(minutes, engine, export_kw, count):
    seen = evidence(WITH_ENGINE, minutes, export_kw=export_kw, flare=gas(1000), engine=engine)
    findings = list(exports.exports_without_engine(seen))
    assert [(f.subject, f.doubt.exports, f.doubt.lines) for f in findings] == [
        ("export", True, ())
    ] * count
    beside_another_engine = replace(seen, site_tables=[seen.records] * 2)
    assert not list(exports.exports_without_engine(beside_another_engine))


@pytest.mark.parametrize(
    ("factors", "count"),
    [
        ([1.019] * 4, 1),
        ([0.981] * 8, 1),
        ([1.021] * 8, 0),
        ([1.01] * 3, 0),
        ([1, 1.0004] * 4, 1),
        ([1, 1.0006] * 4, 0),
        ([1.01] * 6 + [1.1, 1.2] * 2, 1),
        ([1.01] * 6 + [1.1, 1.2] * 3, 0),
    ],
)
def test_two_controllers_that_keep_in_step_meter_the_same_gas(factors, count):
    quarters = len(factors)
    first = evidence(SITE, quarters, 900, 3600, flare=gas(1000 * np.array(factors))).records
    seen = evidence(SITE, quarters, 900, 3600, flare=gas(1000))
    findings = list(same_gas_twice(replace(seen, controller=1, site_tables=[first, seen.records])))
    assert [in_hours(each.doubt.times) for each in findings] == [[(1, 1 + quarters / 4)]] * count
    assert all("flare #2" in each.message and each.doubt.controller == 1 for each in findings)


def twice(check, first, second):
    return list(check(replace(second, controller=1, site_tables=[first.records, second.records])))


@pytest.mark.parametrize(
    ("first_flows", "hours"),
    [
        ([1000] * 3 + [1500] * 5, [(0, 3)]),
        ([1000] * 2 + [1500] * 6, []),
        ([1000.01] * 3 + [1500] * 5, []),
    ],
)
def test_three_identical_rows_are_one_file_imported_twice(first_flows, hours):
    first, second = (evidence(SITE, 8, 3600, flare=gas(flow)) for flow in (first_flows, 1000))
    assert [in_hours(each.doubt.times)[0] for each in twice(same_gas_twice, first, second)] == hours


@pytest.mark.parametrize(("invoiced_kw", "count"), [(100.9, 1), (99.2, 1), (101.1, 0), (98.9, 0)])
def test_an_invoice_within_one_percent_of_a_meter_is_of_the_same_exports(invoiced_kw, count):
    metered = evidence(SITE, 2, "day", export_kw=[50, 150], flare=gas(1))
    invoiced = evidence(SITE, 1, 2 * 86_400, kw=0, export_kw=invoiced_kw, flare=gas(1))
    findings = twice(same_electricity_twice, metered, invoiced)
    shown = [(f.subject, f.facts, in_hours(f.doubt.times), f.doubt.exports) for f in findings]
    assert shown == [("exported", {"first": 1, "second": 2}, [(0, 48)], True)] * count


def test_imports_that_count_twice_are_no_doubt_and_two_like_blowers_are_no_finding():
    metered, of_file = (evidence(SITE, 4, every, flare=gas(1)) for every in ("day", 86_400))
    assert twice(same_electricity_twice, metered, metered) == []
    (one,) = twice(same_electricity_twice, metered, of_file)
    assert (one.subject, one.doubt) == ("imported", None)
