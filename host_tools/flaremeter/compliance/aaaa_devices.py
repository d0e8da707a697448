"""The tests that subpart AAAA makes of each control device."""

import calendar
from collections.abc import Iterator

import numpy as np

from flaremeter.compliance.aaaa_lists import Lists
from flaremeter.compliance.device_sums import BLOCK_S, QUARTER_S
from flaremeter.compliance.operation import FLOW_ROLES, ROUNDING_S, STATE_ROLES, Device, Operation
from flaremeter.core.arrays import Bools, Floats, runs
from flaremeter.core.clock_units import HOUR_S, MINUTE_S
from flaremeter.core.gas import celsius_of
from flaremeter.core.spans import Spans

_MOST_BELOW_TEST_K = 28
_QUARTER, _HOUR, _BLOCK = QUARTER_S // MINUTE_S, HOUR_S // MINUTE_S, BLOCK_S // MINUTE_S  # minutes

# Why a test could not be made.
_COARSE = "the records are too coarse"
_NO_READING = "there is no reading"
_QUESTIONED = "a reading is in question"


def make_tests(lists: Lists, device: Device) -> None:
    is_open_flare = device.line.kind == "open_flare"
    if not is_open_flare and "chamber" in device.line.inputs:
        _mean_temperature(lists, device)
        _valid_hours(lists, device)
    elif not is_open_flare:
        for test in ("temperature_exceedances", "invalid_blocks"):
            lists.conclude(test, device, {"it has no chamber input": device.due_s > 0})
    _downtime(lists, device)
    if is_open_flare:
        _flame(lists, device)
    _shut_off(lists, device)
    _flow_record(lists, device)
    if device.facts.bypass_inspections is not None:
        _bypass_seal(lists, device)


def _mean_temperature(lists: Lists, device: Device) -> None:
    """63.1983(c)(1)(i): a block's mean, with gas flowing, is at most 28 K under the test's."""
    sums, test_c = device.sums, device.facts.test_chamber_c
    # Where the flow is not known, a device that operates is taken to have had gas.
    counted = device.flowing | (_flow_unknown(device) & (sums.operating_s > 0))
    counted_s = sums.chamber_read_s * counted

    # A long record's mean will do if it lies in one block, and all of it is of operation.
    in_one_block = (device.record_length_s <= HOUR_S) & (sums.across_blocks_s == 0)
    will_do = in_one_block & device.operated_throughout
    coarse = _anywhere_in(counted & device.is_coarse & ~will_do, _BLOCK)
    if test_c is not None:
        for block in _blocks(lists.operation, (counted_s > 0) & ~coarse):
            total_ck_s = (sums.chamber_ck_s[block] * counted[block]).sum()
            mean_c = celsius_of(float(total_ck_s / counted_s[block].sum()))
            if round(test_c - mean_c, 2) > _MOST_BELOW_TEST_K:
                limit_c = test_c - _MOST_BELOW_TEST_K
                lists.add("temperature_exceedances", device, block, mean_c=mean_c, limit_c=limit_c)

    needed = device.flowing | (device.no_flow_reading_s > 0)
    untested = {
        "the site file has no test_chamber_c": (device.due_s > 0) & (test_c is None),
        _COARSE: coarse,
        _NO_READING: _anywhere_in(needed, _BLOCK) & _all_through(counted_s == 0, _BLOCK),
        _QUESTIONED: _anywhere_in(device.questioned("chamber", *FLOW_ROLES), _BLOCK),
    }
    lists.conclude("temperature_exceedances", device, untested)


def _valid_hours(lists: Lists, device: Device) -> None:
    """63.1965(b): an hour is valid with a temperature in three of its quarters."""
    read = device.sums.chamber_read_s > 0
    needed = device.flowing | (device.no_flow_reading_s > 0)
    lacking = _anywhere_in(needed, _QUARTER) & _all_through(~read, _QUARTER)
    invalid = (lacking.reshape(-1, _HOUR).sum(axis=1) > _QUARTER).repeat(_HOUR)
    for block in _blocks(lists.operation, invalid):
        lists.add("invalid_blocks", device, block, invalid_hours=int(invalid[block].sum()) // _HOUR)

    # A controller's record with no fault and no outage shows a reading in every second.
    read_throughout = device.sums.chamber_sampled_s + ROUNDING_S >= MINUTE_S
    coarse = _anywhere_in(needed & device.is_coarse & read & ~read_throughout, _HOUR)
    questioned = device.questioned("chamber") | (device.questioned(*FLOW_ROLES) & ~read)
    lists.conclude("invalid_blocks", device, {_COARSE: coarse, _QUESTIONED: questioned})


def _downtime(lists: Lists, device: Device) -> None:
    """63.1981(h)(3). With no gas flowing, a questioned reading is no proof of a stop."""
    unproved = device.questioned(*STATE_ROLES) & ~device.flowing & (device.shutdown_s == 0)
    off_s = _off_s(device) * ~unproved
    for run in lists.operation.runs(off_s > ROUNDING_S):
        lists.add("device_downtime", device, run, off_s)


def _flame(lists: Lists, device: Device) -> None:
    """63.1983(c)(4). With its gas off, a flare is out of operation, and needs no flame."""
    off_s = _off_s(device)
    may_have_gas = (device.venting_s > 0) | (device.no_flow_reading_s > 0)
    for run in lists.operation.runs(off_s > ROUNDING_S):
        if may_have_gas[run].any():
            lists.add("flame_losses", device, run, off_s)

    by_mean_temperature = (device.sums.chamber_sampled_s == 0) & (
        "running" not in device.line.inputs
    )
    untested = {
        _COARSE: by_mean_temperature & (device.record_length_s > MINUTE_S),
        _NO_READING: _state_unknown(device),
        _QUESTIONED: _may_hide_venting(device),
    }
    lists.conclude("flame_losses", device, untested)


def _shut_off(lists: Lists, device: Device) -> None:
    """63.1958(e)(1): gas stops within an hour of the device."""
    operation = lists.operation
    coarse = device.is_coarse & (device.venting_s > 0)
    venting_s = device.venting_s * (device.sums.state_read_s > 0)
    # Venting is timed over the whole window, as the period's edge may cut it.
    is_late = np.zeros(operation.minute_count, bool)
    for run in runs((venting_s > 0) & ~coarse):
        is_late[run] = venting_s[run].sum() > HOUR_S
    for run in operation.runs(venting_s > 0):
        late = bool(is_late[run].any())
        lists.add("gas_while_off", device, run, venting_s, late=late)
        if late:
            lists.add("late_shutoffs", device, run, venting_s, late=late)

    unknown = _state_unknown(device)
    may_be_off = unknown | (_off_s(device) > 0)
    unseen = (unknown & device.flowing) | ((device.no_flow_reading_s > 0) & may_be_off)
    # An hour or less, with the venting beside it, could not hide a failure.
    for run in operation.runs(unseen | (venting_s > 0)):
        if run.stop - run.start <= _HOUR:
            unseen[run] = False
    untested = {_NO_READING: unseen, _COARSE: coarse, _QUESTIONED: _may_hide_venting(device)}
    lists.conclude("late_shutoffs", device, untested)


def _flow_record(lists: Lists, device: Device) -> None:
    """63.1961(b)(2)(i), (c)(2)(i): the flow is recorded in every quarter of an hour."""
    due = _anywhere_in(device.no_flow_reading_s > 0, _QUARTER)
    missing = due & _all_through(device.sums.flow_read_s == 0, _QUARTER)
    for run in lists.operation.runs(missing):
        lists.add("flow_gaps", device, run)
    untested = {_COARSE: device.is_coarse & ~missing, _QUESTIONED: device.questioned(*FLOW_ROLES)}
    lists.conclude("flow_gaps", device, untested)


def _bypass_seal(lists: Lists, device: Device) -> None:
    """63.1961(b)(2)(ii), (c)(2)(ii): the seal is inspected in every calendar month."""
    operation, period = lists.operation, lists.operation.period
    inspected = {(day.year, day.month) for day in device.facts.bypass_inspections or ()}
    still_due = np.zeros(operation.minute_count, bool)
    for days in period.by_month.values():
        last_day = period.days[days.stop - 1]
        if (last_day.year, last_day.month) in inspected:
            continue
        in_month = operation.seconds_in(Spans.of([period.bounds_s(days)])) > 0
        if last_day.day == calendar.monthrange(last_day.year, last_day.month)[1]:
            lists.add("missed_seal_inspections", device, operation.runs(in_month)[0])
        else:
            still_due |= in_month
    untested = {"the month has no inspection yet": still_due}
    lists.conclude("missed_seal_inspections", device, untested)


def _flow_unknown(device: Device) -> Bools:
    return (device.no_flow_reading_s > 0) | device.questioned(*FLOW_ROLES)


def _state_unknown(device: Device) -> Bools:
    unknown: Bools = (device.sums.state_read_s <= 0) & (device.due_s > 0)
    return unknown


def _may_hide_venting(device: Device) -> Bools:
    """The flame is in question, or the flow is while the device may be off."""
    may_be_off = _state_unknown(device) | (_off_s(device) > ROUNDING_S)
    return device.questioned(*STATE_ROLES) | (device.questioned(*FLOW_ROLES) & may_be_off)


def _off_s(device: Device) -> Floats:
    """As the records show it, or in a declared shutdown where they show nothing."""
    sums = device.sums
    shown_s = np.where(sums.state_read_s > 0, sums.seconds - sums.operating_s, 0).clip(0)
    declared_s = (device.shutdown_s - sums.state_read_s).clip(0)
    off_s: Floats = np.minimum(shown_s + declared_s, MINUTE_S)
    return off_s


def _blocks(operation: Operation, marked: Bools) -> Iterator[slice]:
    """Each three-hour block of the period that has one of these minutes."""
    for run in operation.runs(_anywhere_in(marked, _BLOCK)):
        for first in range(run.start, run.stop, _BLOCK):
            yield slice(first, first + _BLOCK)


def _all_through(marked: Bools, minutes: int) -> Bools:
    """Marks each quarter, hour or block in which every minute is marked."""
    whole: Bools = marked.reshape(-1, minutes).all(axis=1).repeat(minutes)
    return whole


def _anywhere_in(marked: Bools, minutes: int) -> Bools:
    return ~_all_through(~marked, minutes)
