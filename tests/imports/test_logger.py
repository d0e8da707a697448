"""A PLC's file, through a mapping."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from flaremeter import InputError, SiteError
from flaremeter.imports.reading.totalisers import quantities
from support.imports import codes, utc_s, write_workbook

TOTALISED = """
[time]
date = "Date"
time = "Time"
[columns]
flow = { column = "FQ-101", totaliser = true }
blower = { column = "Energy", unit = "kWh", totaliser = true }
ch4 = "AT-102"
flame = "BS-103"
"""
BY_INTERVAL = TOTALISED.replace(", totaliser = true", "")


def log(gas, hours=None):
    """Hourly rows, with 50 % methane, a flame, and 2 kWh an hour on a totaliser."""
    rows = [
        f"2024-03-01,{hour:02}:00,{reading},{70 + 2 * hour},50,1"
        for hour, reading in zip(hours or range(len(gas)), gas, strict=True)
    ]
    return "\n".join(["Date,Time,FQ-101,Energy,AT-102,BS-103", *rows])


@pytest.mark.parametrize(
    ("readings", "gas", "found"),
    [
        ([5000, 5100, 5200, 5300, 5400], 400, []),
        ([0, 100, 200, 300, 400], 400, []),
        ([5000, 5100, 0, 5300, 5400], 400, ["totaliser_zero"]),
        ([5000, 5100, 0, 0, 5400, 5500], 500, ["totaliser_zero"]),
        ([5000, 5100, 5200, 0, 100, 200], 400, ["totaliser_zero"]),
        ([5000, 5100, 5200, 5300, 0], 300, ["totaliser_zero"]),
        ([0, 5100, 5200, 5300, 5400], 300, ["totaliser_zero"]),
        ([5000, 5100, 5050, 5300, 5400], 400, ["totaliser_backwards"]),
        ([5000, 5100, 12, 5300, 5400], 400, ["totaliser_backwards"]),
        ([5000, 5100, 99999, 5300, 5400], 400, ["totaliser_backwards"]),
        ([9800, 9900, 10, 110, 210], 300, ["totaliser_backwards"]),
        ([10, 110, 210, 310, 10, 110, 210, 310], 600, ["totaliser_backwards"]),
        ([5000, 5100, 5200, 0, 4000, 4100], 300, ["totaliser_zero", "totaliser_zero"]),
        ([5000, 5100, 5200, 5300, 99999], 300, ["totaliser_jump"]),
        ([5000, 5100, 5100, 5100, 5400, 5500], 500, ["totaliser_lag"]),
        ([5000, 5100, 5100, 5100, 5200, 5300], 300, ["totaliser_lag"]),
        ([5000, 5100, "", 5300, 5400], 400, ["no_value"]),
    ],
)
def test_a_totaliser_gives_only_the_rise_that_it_proves(desk, readings, gas, found):
    result = desk.load(log(readings), TOTALISED)
    assert desk.totals()["burnt"] == approx(gas / 2)
    assert desk.totals()["wh"] == approx(2000 * (len(readings) - 1))
    assert codes(result.findings) == found
    assert (result.start_s, result.rows) == (utc_s("2024-03-01"), len(readings) - 1)


def test_a_late_totalisers_gas_goes_back_to_the_hours_in_which_it_flowed(desk):
    desk.load(log([5000, 5100, 5100, 5100, 5400, 5500]), TOTALISED)
    assert desk.batches()[0].lines["flare"]["gas_ml"] == approx([100e6] * 5)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    steps=st.lists(st.integers(80, 120), min_size=20, max_size=40),
    faults=st.dictionaries(st.integers(1, 19), st.sampled_from([0, 7, 1e7, np.nan]), max_size=4),
)
def test_bad_readings_never_add_to_a_totaliser(steps, faults):
    readings = 50_000.0 + np.cumsum([0, *steps])
    readings[list(faults)] = list(faults.values())
    found, _ = quantities(np.arange(len(readings)) * 60, readings)
    assert np.nansum(found) <= sum(steps) + 1e-6
    assert np.nansum(found) >= sum(steps) - 240 * len(faults)


def test_no_reading_is_held_across_missing_stamps(desk):
    result = desk.load(log([0, 100, 200, 600, 700], hours=[0, 1, 2, 6, 7]), TOTALISED)
    found = desk.totals()
    assert (found["burnt"], found["unmeasured"], found["wh"]) == approx((200, 300, 14_000))
    (gap,) = result.findings
    assert (gap.start_s, gap.end_s) == (utc_s("2024-03-01 02:00"), utc_s("2024-03-01 05:00"))


@pytest.mark.parametrize(("stamp", "start"), [("start", "01:00"), ("end", "00:00")])
def test_a_lone_stamp_may_open_or_close_its_interval(desk, stamp, start):
    text = log([100, 300, 200, 50], hours=[1, 2, 3, 9])
    with pytest.raises(InputError, match="--stamp start or --stamp end"):
        desk.load(text, BY_INTERVAL)
    result = desk.load(text, BY_INTERVAL, stamp=stamp)
    assert result.start_s == utc_s(f"2024-03-01 {start}")
    assert (desk.totals()["gas"], desk.totals()["hours"]) == approx((650, 4))


def test_units_scale_marks_and_the_loggers_own_clock(desk):
    mapping = """
    [file]
    no_value = [-9999]
    time_format = "%d%m%y %H%M"
    [time]
    time = "When"
    stamp = "start"
    interval_minutes = 30
    utc_offset = "+02:00"
    [columns]
    flow = { column = 2, unit = "Nm3/h", scale = 0.1 }
    ch4 = { column = 3, unit = "fraction" }
    blower = { column = "P", unit = "kW" }
    [hours]
    flare = { column = "Run", unit = "min" }
    """
    text = "When,F,F,P,Run\n010324 0200,20000,0.5,8,15\n010324 0230,-9999,0.5,8,30"
    assert desk.load(text, mapping).start_s == utc_s("2024-03-01 00:00")
    found = desk.totals()
    assert (found["sent"], found["burnt"], found["wh"]) == approx((500, 250, 8000))
    assert found["unmeasured_h"] == 0.5


def test_a_file_with_no_header_is_mapped_by_number(desk):
    mapping = "[time]\ndate = 1\n[columns]\nflow = 2\nch4 = 3\nflame = 4"
    desk.load("2024-03-01,100,50,1\n2024-03-02,300,50,1", mapping)
    assert (desk.totals()["burnt"], desk.totals()["hours"]) == (200, 48)


def test_a_workbook_with_dates_and_times_apart_and_the_newest_first(desk):
    day = datetime.datetime(2024, 3, 1)
    rows = [[day, datetime.time(hour), 1000 + 1.234 * hour, 5, 50, 1] for hour in (2, 1, 0)]
    header = ["Date", "Time", "FQ-101", "Energy", "AT-102", "BS-103"]
    desk.load(write_workbook(desk.folder / "plc.xlsx", {"Log": [header, *rows]}), TOTALISED)
    assert desk.totals()["gas"] == approx(2.468)


def test_a_daily_totaliser_must_say_when_it_was_read(desk):
    mapping = '[columns]\nflow = { column = "flow", totaliser = true }'
    text = "date,flow,ch4,flame\n2024-03-01,100,40,1\n2024-03-02,300,50,1"
    with pytest.raises(InputError, match="--stamp start or --stamp end"):
        desk.load(text, mapping)
    result = desk.load(text, mapping, stamp="start")
    assert (result.start_s, result.end_s) == (utc_s("2024-03-01"), utc_s("2024-03-02"))
    assert desk.totals()["sent"] == approx(80)


def test_a_mapping_has_all_its_mistakes_named(desk):
    mapping = """
    [time]
    stamp = "middle"
    [columns]
    flwo = "FQ-101"
    ch4 = { column = "AT-102", totaliser = true }
    blower = { column = "Energy", unit = "m3" }
    """
    with pytest.raises(SiteError) as caught:
        desk.load(log([1, 2]), mapping)
    keys = {problem.partition(":")[0] for problem in caught.value.problems}
    assert keys == {"time.stamp", "columns.flwo", "columns.ch4.totaliser", "columns.blower.unit"}


def test_a_mapped_column_that_the_file_lacks_is_refused(desk):
    with pytest.raises(InputError, match=r"no column FQ-100.*did you mean FQ-101"):
        desk.load(log([1, 2]), TOTALISED.replace("FQ-101", "FQ-100"))
