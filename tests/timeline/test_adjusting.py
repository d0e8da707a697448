"""Scales and voids, on hours of 1,000 Nm3 at 50 %, 27 degC and 110 kPa (10 kPa on the gauge)."""

import numpy as np
import pytest
from pytest import approx

from flarefw.formats.records import JUDGED
from flaremeter.project.answers import Adjustment
from flaremeter.timeline.adjusting import scaled, voided
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.rounds import apply_round, in_rounds
from support.reporting import ENGINE, FLARE, INPUTS, line
from support.small_periods import at, in_hours, times
from support.small_tables import batch, site_of
from support.synthetic import gas

SECOND = line("second", "enclosed_flare", "flow", "chamber2", 'valve = "valve"')
SITE = site_of(FLARE + SECOND + ENGINE, inputs=INPUTS + 'valve = { terminal = "D1" }')
PLANT = Plant.of_site(SITE)
GAS = gas(1000, lit=0.8, celsius=27, kpa=110)
HOURS = batch(SITE, 2, "hour", export_kw=50, flags=JUDGED | 2, flare=GAS, second=GAS, engine=GAS)
FIRST = np.array([True, False])


def m3(changed, name, *columns):
    return [changed.lines[name][column][0] / 1e6 for column in columns]


def scale(name, factor, records=HOURS):
    return scaled(records, PLANT, name, FIRST, np.array([factor, 1]))


@pytest.mark.parametrize(
    ("name", "normal", "methane", "judged"),
    [
        ("flow", 800, 400, False),
        ("ch4", 1000, 400, True),
        ("gas_temp", 1000 * 300.15 / 294.75, 500 * 300.15 / 294.75, False),
        ("gas_pressure", 1000 * 108 / 110, 500 * 108 / 110, False),
        ("chamber", 1000, 500, True),
    ],
)
def test_a_scale_is_of_the_reading_as_its_instrument_shows_it(name, normal, methane, judged):
    changed = scale(name, 0.8)
    figures = m3(changed, "flare", "normal_ml", "methane_ml", "unburnt_ml")
    assert figures == approx([normal, methane, methane / 5])
    assert changed.site["flags"].tolist() == [2 + JUDGED * judged, 2 + JUDGED]
    assert changed.lines["flare"]["methane_ml"][1] == approx(500e6)
    assert m3(changed, "engine", "normal_ml") == approx([1000])  # its meter normalises


def test_a_chamber_that_is_scaled_out_of_its_limits_spoils_every_flare_on_its_meter():
    changed = scale("chamber", 0.5)
    assert changed.lines["flare"]["chamber_ck"].tolist() == approx([72_315, 117_315])
    unburnt = [m3(changed, name, "unburnt_ml")[0] for name in ("flare", "second", "engine")]
    assert unburnt == approx([500, 500, 100])


def test_a_flare_with_no_gas_spoils_nothing():
    idle = batch(SITE, 2, "hour", flare=gas(0), second=GAS, engine=GAS)
    for changed in (voided(idle, PLANT, "chamber", FIRST), scale("chamber", 0.5, idle)):
        assert m3(changed, "second", "unburnt_ml") == approx([100])


@pytest.mark.parametrize(
    ("name", "has_gas", "normal", "ppm", "flag"),
    [("flow", 0, 0, 5e5, 1), ("ch4", 1, 1000, 0, 2), ("gas_temp", 1, 0, 5e5, 4)],
)
def test_a_void_takes_away_all_that_rests_on_the_reading(name, has_gas, normal, ppm, flag):
    changed = voided(HOURS, PLANT, name, FIRST)
    as_read = 1000 * 300.15 / 273.15 * 101.325 / 110 * has_gas
    columns = ("gas_ml", "unmeasured_ml", "normal_ml", "unmeasured_normal_ml", "methane_ml")
    assert m3(changed, "flare", *columns) == approx([as_read, as_read, normal, normal, 0])
    flare = changed.lines["flare"]
    assert flare["unmeasured_s"].tolist() == [3600, 0]
    assert flare["unmeasured_methane_ppm"].tolist() == approx([ppm, 0])
    assert voided(changed, PLANT, name, FIRST).lines["flare"]["flags"].tolist() == [flag, 0]


@pytest.mark.parametrize(("name", "operating_s"), [("chamber2", 0), ("valve", 2880)])
def test_a_void_proof_leaves_the_gas_measured_and_unburnt(name, operating_s):
    changed = voided(HOURS, PLANT, name, FIRST)
    for flare in ("flare", "second"):
        assert changed.lines[flare]["unburnt_ml"].tolist() == approx([500e6, 100e6])
        assert changed.lines[flare]["failed_ml"].tolist() == [0, 0]
    assert changed.lines["second"]["operating_s"][0] == operating_s
    assert (changed.lines["second"]["chamber_ck"][0] == 0) == (name == "chamber2")


@pytest.mark.parametrize(
    ("name", "figures"), [("blower", [0, 50_000, 3600]), ("export", [100_000, 0, 0])]
)
def test_only_a_void_import_meter_leaves_time_unmetered(name, figures):
    site = voided(HOURS, PLANT, name, FIRST).site
    columns = ("imported_wh", "exported_wh", "electricity_unmeasured_s")
    assert [site[column][0] for column in columns] == approx(figures)


def rounds(records, *pairs_h, kind="scale"):
    adjustments = {
        Adjustment(number, kind, at(start_h), at(end_h), "", "", "flow", 0.5): times(
            (start_h, end_h)
        )
        for number, (start_h, end_h) in enumerate(pairs_h, 1)
    }
    return list(in_rounds(records, adjustments, SITE.utc_offset_s))


def test_adjustments_share_a_round_unless_they_share_a_clock_hour():
    minutes = batch(SITE, 240, flare=GAS)
    pairs_h = (3.5, 9), (0.25, 0.5), (0.75, 1.25), (2, 3), (1.5, 2), (4, 5), (-2, 0), (7, 8)
    found = rounds(minutes, *pairs_h)
    assert [[each.adjustment.number for each in one] for one in found] == [[2, 4, 1], [3], [5]]
    assert in_hours(each.hours for each in found[0]) == [(0, 1), (2, 3), (3, 4)]
    assert found[1][0].rows == slice(45, 75)


def test_a_record_that_is_partly_covered_is_scaled_in_part_but_void_in_whole():
    changed, touched = apply_round(HOURS, PLANT, *rounds(HOURS, (1.75, 2)))
    assert changed.lines["flare"]["methane_ml"].tolist() == approx([500e6, 400e6])
    assert touched.tolist() == [False, True]
    changed, _ = apply_round(HOURS, PLANT, *rounds(HOURS, (0, 1 / 3600), kind="void"))
    assert changed.lines["flare"]["methane_ml"].tolist() == approx([0, 500e6])
