"""Files that stand in for faulty inputs, in records that the firmware made."""

import numpy as np
import pytest
from pytest import approx

from support.cases import CASES, SIMPLE_ROW, SIMPLE_SITE, write_site
from support.imports import Desk, codes, metered, rows
from support.synthetic import Recorder, gas

# 1 m3 a second at 0 degC and one atmosphere, so that a m3 is a Nm3.
SHARED = (CASES / "shared-meter" / "site.toml").read_text().replace("-03:00", "+00:00")
SHARED = SHARED.replace('per_pulse = 0.01, unit = "m3"', 'range = [0, 7200], unit = "m3/h"')
SHARED = SHARED.replace('"P1"', '"A6"').replace(
    '[0, 100], unit = "degC"', '[-20, 80], unit = "degC"'
)
SHARED_ROW = {"flow": 3600, "blower": 3600, "ch4": 50, "gas_temp": 0, "gas_pressure": 101.325}
SHARED_ROW |= {"chamber1": 900, "chamber2": 20, "valve1": 1, "valve2": 0}


def whole(row, minutes):
    """One row with all of a scenario's inputs."""
    return rows(",".join(row), (0, minutes, ",".join(map(str, row.values()))))


@pytest.mark.parametrize("name", ["flow", "ch4", "gas_temp", "gas_pressure", "chamber1"])
def test_any_faulty_loop_is_made_good(tmp_path, name):
    steps = {0: {}, 330: {name: "0mA"}, 930: {name: SHARED_ROW[name]}, 1200: {}}
    desk = metered(tmp_path, steps, SHARED, SHARED_ROW)
    assert desk.totals("flare1")["burnt"] == approx(300, abs=2)
    assert codes(desk.load(whole(SHARED_ROW | {"blower": 1.2}, 20)).findings) == [
        "overlaps_metered"
    ]
    found = desk.totals("flare1")
    assert (found["gas"], found["sent"], found["burnt"]) == approx((1200, 600, 600), rel=0.002)
    assert (found["supplied"], found["operating_h"]) == approx((300, 1 / 3), rel=0.01)
    assert (found["unmeasured"], found["unmeasured_h"], found["sampled_rows"]) == (0, 0, 0)
    assert desk.totals("flare2")["gas"] == 0


def test_the_controllers_good_readings_win(tmp_path):
    """The file says 40 % and a flame; the controller saw 50 %, and the flame go out."""
    steps = {0: {}, 300: {"flow": "0mA"}, 600: {"chamber1": 20}, 900: {"flow": 3600}, 1200: {}}
    desk = metered(tmp_path, steps, SHARED, SHARED_ROW)
    desk.load(whole(SHARED_ROW | {"ch4": 40}, 20))
    found = desk.totals("flare1")
    assert (found["sent"], found["burnt"]) == approx((600, 300), rel=0.005)


def test_gas_beside_a_cold_flare_with_its_valve_open_is_not_burnt(tmp_path):
    steps = {0: {"ch4": "0mA"}, 300: {"valve2": 1}, 600: {}}
    desk = metered(tmp_path, steps, SHARED, SHARED_ROW)
    desk.load(whole(SHARED_ROW, 10))
    one, two = desk.totals("flare1"), desk.totals("flare2")
    assert (one["sent"], two["sent"]) == approx((225, 75), rel=0.005)
    assert (one["burnt"], two["burnt"]) == approx((150, 0), rel=0.005)


@pytest.mark.parametrize(("minutes", "sampled"), [(10, False), (600, True)])
def test_a_spare_analyser_and_a_sample(tmp_path, minutes, sampled):
    desk = metered(tmp_path, {0: {"ch4": "0mA"}, 300: {"flame": 0}, 360: {"ch4": 50}, 600: {}})
    desk.load(rows("ch4", (0, minutes, 40)))
    found = desk.totals()
    assert (found["sent"], found["burnt"]) == approx((360 * 0.4 + 240 * 0.5, 300 * 0.4), rel=0.005)
    assert bool(found["sampled_rows"]) == sampled
    assert found["hours"] == approx(1 / 6)  # methane alone adds no time


def test_a_differential_meter_is_corrected_with_the_spare_methane(tmp_path):
    design = "differential = { temperature_c = 0, pressure_kpaa = 101.325, methane_percent = 50 }"
    site = SHARED.replace(
        'unit = "m3/h"', f'unit = "Nm3/h", {design}'.replace(" }", ", square_root = false }")
    )
    desk = metered(tmp_path, {0: {"ch4": "0mA"}, 600: {}}, site, SHARED_ROW)
    desk.load(rows("ch4", (0, 10, 40)))
    # Molar masses: 30.025 at half methane, and 32.822 at 40 %.
    assert desk.totals("flare1")["burnt"] == approx(600 * (30.025 / 32.822) ** 0.5 * 0.4, rel=0.002)


def test_a_faulty_chamber_needs_the_contact_as_well(tmp_path):
    """The record cannot show whether the flame detector saw a flame."""
    site = SIMPLE_SITE.replace('running = "flame"', 'running = "flame"\nchamber = "hot"')
    site = site.replace(
        "[inputs]", '[inputs]\nhot = { terminal = "A2", range = [0, 1200], unit = "degC" }'
    )
    desk = metered(tmp_path, {0: {}, 600: {}}, site, SIMPLE_ROW | {"hot": "0mA"})
    desk.load(rows("hot", (0, 10, 900)))
    assert desk.totals()["burnt"] == 0
    desk.load(rows("flame", (0, 10, 0.5)))
    assert desk.totals()["burnt"] == approx(150, rel=0.002)


def test_an_invoice_is_counted_whole_at_a_site_with_no_meter(tmp_path):
    site = SIMPLE_SITE.replace('[electricity]\nimported = "blower"', "")
    site = site.replace('blower = { terminal = "P2", per_pulse = 1, unit = "Wh" }', "")
    row = {name: value for name, value in SIMPLE_ROW.items() if name != "blower"}
    desk = metered(tmp_path, {0: {}, 90: {"power": 0}, 400: {"power": 1}, 600: {}}, site, row)
    desk.load(rows("imported (kWh)", (0, 10, 7)))
    assert (desk.totals()["wh"], desk.totals()["no_electricity_h"]) == approx((7000, 0))


def test_an_invoice_above_a_sound_meter_is_named_and_not_counted(tmp_path):
    desk = metered(tmp_path, {0: {}, 600: {}})
    found = desk.load(rows("blower", (0, 10, 800))).findings
    assert codes(found) == ["overlaps_metered", "total_left_over"]
    assert "25.0% of its blower" in found[1].message
    assert desk.totals()["wh"] == approx(600, abs=1)


def test_hours_that_were_metered_are_not_counted_again(tmp_path):
    desk = metered(tmp_path, {0: {}, 600: {}})
    desk.load(rows("flow,ch4,flare_hours", (0, 20, f"1200,50,{1 / 6}")))
    assert (desk.totals()["sent"], desk.totals()["burnt"]) == approx((600, 300), rel=0.002)


def test_a_short_outage_does_not_take_the_difference_between_two_meters(tmp_path):
    """The file's meter reads 10 % high, which is four times what the last minute could hold."""
    desk = metered(tmp_path, {0: {}, 2340: {}})
    found = desk.load(rows("flow,ch4,flame", (0, 40, "2640,50,1"))).findings
    assert desk.totals()["gas"] == approx(2340 + 2640 / 40, abs=0.1)
    assert "total_left_over" in codes(found)


def test_a_shared_meters_total_is_conserved_whichever_flare_had_it(tmp_path):
    desk = metered(tmp_path, {0: {}, 600: {}}, SHARED, SHARED_ROW)
    desk.load(whole(SHARED_ROW | {"flow": 1800, "chamber2": 900, "valve2": 1}, 20))
    assert desk.totals("flare1")["gas"] + desk.totals("flare2")["gas"] == approx(600, rel=0.002)


ENGINE = '[lines.engine]\nkind = "engine"\nflow = "fuel"\nmethane = "ch4"\n[electricity]'
FUEL = '[inputs]\nfuel = { terminal = "P3", per_pulse = 1, unit = "Nm3" }'


def test_a_line_that_the_controller_lacks_comes_from_a_file(tmp_path):
    desk = metered(tmp_path, {0: {}, 600: {}})
    write_site(tmp_path, SIMPLE_SITE.replace("[electricity]", ENGINE).replace("[inputs]", FUEL))
    desk.load(rows("fuel,ch4", (0, 20, "1000,50")), without=["flow"])
    assert (desk.totals("engine")["burnt"], desk.totals()["burnt"]) == approx((500, 300), rel=0.002)
    assert [batch.kinds for batch in desk.batches()] == [{"engine": "engine"}] * 2


@pytest.mark.parametrize("former", ["", 'former_names = ["flare"]'])
def test_a_renamed_lines_gas_is_not_counted_again(tmp_path, former):
    desk = metered(tmp_path, {0: {}, 600: {}})
    write_site(tmp_path, SIMPLE_SITE.replace("[lines.flare]", f"[lines.torch]\n{former}"))
    desk.load(rows("flow,ch4,flame", (0, 20, "1000,50,1")))
    assert desk.totals("torch")["gas"] == approx(400, abs=0.1)


@pytest.mark.parametrize(("minutes", "sent"), [((0, 60), 1800), ((0, 30), 900), ((15, 60), 1350)])
def test_an_hour_record_may_have_had_its_fault_at_any_time(tmp_path, minutes, sent):
    """The analyser was faulty for half of the hour, and only the hour's record is left."""
    desk, fraction = Desk(tmp_path), np.repeat([np.nan, 0.5], 30)
    Recorder(desk.site).meter("2024-03-01", 60, logs=["hour"], flare=gas(3600, fraction)).save(
        desk.archive
    )
    desk.load(rows("ch4", (*minutes, 50)))
    assert desk.totals()["sent"] == approx(sent)


def test_files_of_one_input_each_are_joined_by_time(desk):
    desk.load(rows("flow", (0, 120, 100), (120, 240, 300)), without=["ch4", "flame"])
    assert (desk.totals()["unmeasured"], desk.totals()["sent"]) == (400, 0)
    desk.load(rows("ch4", (0, 60, 40), (60, 180, 60)))
    assert (desk.totals()["sent"], desk.totals()["burnt"]) == approx((20 + 30 + 90, 0))
    desk.load(rows("flame", (0, 240, 1)))
    assert (desk.totals()["burnt"], desk.totals()["sampled_rows"]) == approx((140, 2))
    desk.load(rows("ch4", (0, 240, 50)), replace_earlier=True)
    assert (desk.totals()["burnt"], codes(desk.findings())) == (200, ["column_missing"])  # blower


def test_a_loggers_own_methane_goes_before_an_earlier_sample(desk):
    desk.load(rows("ch4", (0, 600, 40)))
    desk.load(rows("flow,blower,ch4,flame", (0, 60, "100,1,50,1"), (60, 120, "100,1,,1")))
    assert (desk.totals()["sent"], desk.totals()["sampled_rows"]) == (50 + 40, 1)
    assert not any(finding.in_doubt for finding in desk.findings())
