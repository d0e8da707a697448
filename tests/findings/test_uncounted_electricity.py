"""The power that an import meter may have missed, on other days and on other controllers."""

from dataclasses import replace

import pytest
from pytest import approx

from flaremeter.findings.electricity_use import electricity_gaps, gas_without_electricity
from flaremeter.findings.evidence import Evidence
from support.reporting import ELECTRICITY
from support.small_periods import days, in_hours
from support.small_tables import batch, evidence, site_of, table
from support.synthetic import gas

SITE = site_of()


def test_the_peak_is_taken_from_the_same_days_and_one_on_each_side():
    records = table(SITE, batch(SITE, 3, "day", kw=[0, 70, 90], flare=gas(1000)))
    seen = replace(Evidence.of_one_table(SITE, records.on_days(days())), with_margins=records)
    (one,) = gas_without_electricity(seen)
    assert (in_hours(one.episodes), one.doubt.missed_power.kw) == ([(0, 24)], approx(70))


@pytest.mark.parametrize(
    ("kw", "peak_kw"), [([0] * 15 + [150] + [0] * 14, 10), ([0] * 15 + [60], 60)]
)
def test_the_peak_is_a_mean_over_the_recorded_part_of_a_quarter_of_an_hour(kw, peak_kw):
    (one,) = gas_without_electricity(evidence(SITE, len(kw), kw=kw, flare=gas(1000)))
    assert one.doubt.missed_power.kw == approx(peak_kw)


def test_a_meter_that_gave_no_reading_is_not_taken_for_a_dead_one():
    seen = evidence(SITE, 1, "hour", kw=0, flare=gas(1000))
    seen.records.unmetered_s[0] = 1
    assert not list(gas_without_electricity(seen))


@pytest.mark.parametrize(("whole_site", "doubted_h"), [("true", [(1, 2), (3, 5)]), ("false", None)])
def test_a_whole_site_s_meter_is_missed_while_another_controller_has_gas(whole_site, doubted_h):
    site = site_of(electricity=f"{ELECTRICITY}whole_site = {whole_site}\n")
    seen = evidence(site, 3, "hour", flare=gas(0))
    seen.records.unmetered_s[1] = 1
    other = evidence(SITE, 6, "hour", flare=gas([1] * 5 + [0])).records
    (one,) = electricity_gaps(replace(seen, site_tables=[seen.records, other]))
    assert one.amount == approx(21 * 3600 + 1)
    assert (one.doubt and in_hours(one.doubt.times)) == doubted_h


def test_a_site_with_no_meter_needs_none_where_files_give_its_electricity():
    seen = evidence(site_of(electricity=""), 24, 3600, flare=gas(1000))
    assert not list(electricity_gaps(seen))
    seen.records.unmetered_s[5] = 1
    (one,) = electricity_gaps(seen)
    assert (in_hours(one.doubt.times), "none is deducted" in one.message) == ([(5, 6)], True)
