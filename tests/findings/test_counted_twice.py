"""The lengths of record at which two controllers' amounts are compared."""

from dataclasses import replace

import numpy as np
import pytest

from flaremeter.findings.counted_twice import same_electricity_twice, same_gas_twice
from support.reporting import ENGINE
from support.small_periods import in_hours
from support.small_tables import evidence, site_of
from support.synthetic import gas

SITE = site_of()


def twice(check, first, second):
    return list(check(replace(second, controller=1, site_tables=[first.records, second.records])))


@pytest.mark.parametrize(("every", "hours"), [("hour", 4), ("day", 96)])
def test_lines_that_keep_in_step_are_one_whatever_they_are_called(every, hours):
    flow = np.array([1000, 900, 1100, 700])
    first = evidence(site_of(ENGINE), 4, every, engine=gas(1.01 * flow))
    (one,) = twice(same_gas_twice, first, evidence(SITE, 4, every, flare=gas(flow)))
    assert (in_hours(one.episodes), one.doubt.lines) == ([(0, hours)], ("flare",))
    assert one.facts == {"first": "engine", "second": "flare"}


@pytest.mark.parametrize(("flow", "count"), [(1010, 0), (1000, 1)])
def test_rows_that_are_spread_over_days_must_be_identical(flow, count):
    first, second = (evidence(SITE, 1, 5 * 86_400, flare=gas(each)) for each in (flow, 1000))
    assert len(twice(same_gas_twice, first, second)) == count


def test_minutes_that_differ_are_not_compared_again_by_their_hours():
    flow = np.resize(np.repeat([900, 1100], 15), 240)
    first, second = (evidence(SITE, 240, flare=gas(each)) for each in (flow, 1000))
    assert twice(same_gas_twice, first, second) == []


def test_two_export_meters_with_only_their_totals_alike_are_two_meters():
    first, second = (
        evidence(SITE, 2, "day", export_kw=kw, flare=gas(1)) for kw in ([50, 150], [150, 50])
    )
    assert twice(same_electricity_twice, first, second) == []


def test_an_invoice_is_compared_only_on_the_days_that_the_meter_exported():
    metered = evidence(SITE, 3, "day", export_kw=[50, 150, 0], flare=gas(1))
    invoiced = evidence(SITE, 1, 3 * 86_400, kw=0, export_kw=100, flare=gas(1))
    (one,) = twice(same_electricity_twice, metered, invoiced)
    assert (in_hours(one.doubt.times), one.doubt.controller) == ([(0, 48)], 1)
