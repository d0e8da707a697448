"""The table of records: how it is put together, changed and read."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from flaremeter.archive.events import Event
from flaremeter.timeline.assembly import assemble
from flaremeter.timeline.batch_store import BatchStore
from flaremeter.timeline.editing import Draft
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.signals import loop_ends, pulse_size, signals_of
from flaremeter.timeline.survey import Survey
from flaremeter.timeline.total_meter import TotalMeter, total_meter_outages
from support.reporting import ENGINE, FLARE, TOTAL
from support.small_periods import at, days, in_hours, times
from support.small_tables import batch, site_of, table
from support.synthetic import gas

SITE = site_of(FLARE + ENGINE + TOTAL)
NO_TOTAL = site_of()


def all_lines(count, every="hour", start_s=0, **lines):
    lines = {"flare": gas(1000), "engine": gas(400), "collected": gas(1400)} | lines
    return batch(SITE, count, every, start_s, **lines)


def test_a_record_is_cut_at_midnights_and_loses_what_is_outside_the_period():
    long_rows = batch(NO_TOTAL, 2, 36 * 3600, -6 * 3600, export_kw=10, flare=gas(1000))
    records = assemble([(long_rows, Plant.of_site(NO_TOTAL))], days(2))
    assert in_hours(zip(records.start_s, records.end_s, strict=True)) == [
        (0, 24),
        (24, 30),
        (30, 48),
    ]
    flare = records.lines["flare"]
    assert (flare.methane_ml / 1e6).tolist() == approx([12_000, 3000, 9000])
    assert flare.supplied_ml.tolist() == flare.methane_ml.tolist()
    assert (records.supplied_wh / 1000).tolist() == approx([2640, 660, 1980])
    assert (records.record_s.tolist(), flare.chamber_ck[1]) == ([129_600] * 3, approx(117_315))


def test_rows_are_in_order_of_day_then_origin_then_time():
    later_file = batch(SITE, 3, 1800, 23 * 3600, flare=gas(1), engine=gas(1), collected=gas(2))
    records = table(SITE, later_file, all_lines(1, start_s=3600), all_lines(2, start_s=23 * 3600))
    assert ((records.start_s - at(0)) / 3600).tolist() == [1, 23, 23, 23.5, 24, 24]
    assert records.is_from("imported").tolist() == [0, 0, 1, 1, 0, 1]
    assert [part.rows for part in records.parts] == [
        slice(0, 2),
        slice(2, 4),
        slice(4, 5),
        slice(5, 6),
    ]
    assert records.parts[0].burnt_ml.tolist() == approx([700e6] * 2)


def test_a_record_of_no_time_is_left_out_and_the_failed_share_is_of_burnt_methane():
    hours = batch(NO_TOTAL, 3, "hour", flare=gas(1000, lit=0.8))
    hours.site["seconds"] = np.array([1.0, 0, 3600])
    hours.lines["flare"]["failed_ml"] = np.array([0, 0, 100e6])
    assert table(NO_TOTAL, hours).lines["flare"].failed_share.tolist() == approx([0, 0.25])


def test_a_draft_leaves_its_table_as_it_was():
    records = table(SITE, all_lines(3))
    draft = Draft(records)
    for row in (0, 2):
        one = records.take(slice(row, row + 1))
        halved = {"flare": one.lines["flare"].with_gas_scaled(0.5)}
        draft.put(slice(row, row + 1), replace(one, lines=halved, imported_wh=np.zeros(1)))
    assert (draft.table.lines["flare"].methane_ml / 1e6).tolist() == approx([250, 500, 250])
    assert draft.table.imported_wh.tolist() == approx([0, 1e5, 0])
    assert records.lines["flare"].methane_ml.tolist() == approx([500e6] * 3)


def test_scaled_gas_keeps_its_parts_and_never_goes_below_zero():
    flare = table(SITE, all_lines(2, flare=gas(1000, [0.5, np.nan], lit=0.8))).lines["flare"]
    more = flare.with_gas_scaled(3)
    assert (more.unburnt_ml[0], more.unmeasured_normal_ml[1]) == approx((300e6, 3000e6))
    assert more.methane_fraction.tolist() == approx([0.5, 0])
    assert not flare.with_gas_scaled(-1).normal_ml.any()


def test_signals_are_in_base_units():
    flare = gas([1000, 0], 0.4, lit=0, chamber=[800, -273.15])
    records = table(SITE, all_lines(2, "minute", flare=flare, engine=gas(0), collected=gas([9, 0])))
    signals = {signal.name: signal for signal in signals_of(records)}
    assert signals["flow"].values.tolist() == approx([1000, 0])
    assert signals["gas_pressure"].values[0] == approx(101_325)
    assert signals["gas_temp"].values[0] == approx(273.15)
    assert signals["chamber"].values.tolist() == approx([1073.15, np.nan], nan_ok=True)
    assert signals["ch4"].values.tolist() == approx([0.4, np.nan], nan_ok=True)
    assert (signals["flow"].flowing.tolist(), signals["flow"].earning.tolist()) == ([1, 0], [0, 0])
    assert (signals["ch4"].flowing.tolist(), signals["ch4"].earning.tolist()) == ([1, 0], [1, 0])


def test_a_loop_s_ends_and_a_pulse_are_in_base_units():
    assert loop_ends(SITE.inputs["gas_pressure"], 90) == approx((90_000, 115_000), rel=1e-9)
    assert loop_ends(SITE.inputs["gas_pressure"], None) == approx((0, 25_000))
    assert loop_ends(SITE.inputs["chamber2"], 90) == approx((273.15, 1473.15))
    assert [pulse_size(SITE.inputs[name]) for name in ("export", "flow", "ch4")] == [1000, 0.01, 0]


def test_the_total_meter_is_out_only_where_another_line_still_reads():
    hours = all_lines(4)
    hours.lines["collected"]["unmeasured_s"] = np.array([0, 1800, 3600, 1])
    hours.lines["flare"]["unmeasured_s"] = np.array([9, 900, 3600, 0])
    hours.lines["engine"]["unmeasured_s"] = np.array([9, 1800, 3600, 0])
    outages = total_meter_outages(table(SITE, hours))
    assert list(outages) == [(at(1), at(1.25)), (at(3), at(3) + 1)]


def test_a_record_is_compared_if_another_controller_s_total_meter_covers_half_of_it():
    own = table(NO_TOTAL, batch(NO_TOTAL, 4, "hour", flare=gas(1000)))
    other = table(SITE, all_lines(119, "minute", start_s=1800))
    for tables, controller in (([own, other], 0), ([other, own], 1)):
        assert TotalMeter(tables).compared(own.parts[0], controller).tolist() == [1, 1, 0, 0]


def test_the_store_gives_back_the_batches_that_touch_a_time():
    store = BatchStore()
    for start_h in (0, 2, 4):
        store.add(all_lines(2, start_s=start_h * 3600))
    found = list(store.touching(times((1.5, 2), (5, 6))))
    assert [each.site["record_id"].tolist() for each in found] == [[0, 1], [4, 5]]
    assert found[1].lines["flare"]["unburnt_ml"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("kind", "time_h", "old_h", "new_h", "is_in"),
    [
        ("input", 0, 30, 30, True),
        ("input", 24, 9, 9, False),
        ("alarm", -1, 9, 9, False),
        ("clock", -1, -1, 9, True),
        ("clock", 30, 9, 30, False),
        ("boot", 30, 9, 30, True),
        ("boot", -1, -2, 9, False),
    ],
)
def test_a_step_or_an_outage_is_in_each_period_that_it_reaches(kind, time_h, old_h, new_h, is_in):
    event = Event(at(time_h), "A", 0, kind, "", at(old_h), at(new_h), "")
    assert Survey(events=[event]).events_in(days()) == [event] * is_in
