"""How a few records add up to each day's figures."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flaremeter.crediting.day_sums import DaySums
from flaremeter.crediting.method_rules import assess
from flaremeter.crediting.services import service_of
from flaremeter.timeline.survey import Survey
from support.reporting import ENGINE, FLARE, TOTAL, line
from support.small_periods import days, in_hours
from support.small_tables import batch, site_of, table
from support.synthetic import gas

NAN = np.nan
SITE = site_of(FLARE + ENGINE)


def added_up(today, *sites_and_batches, controller=0):
    """Over three days. Each batch comes with the site as it then was."""
    sums = DaySums(controller, SimpleNamespace(site=today, survey=Survey()), days(3), False)
    for site, records in sites_and_batches:
        for part in table(site, records).parts:
            assessed = {}
            for each in part.plant.lines.values():
                service = service_of(controller, part.plant, each, bool(part.plant.total))
                assessed[service] = assess(site.crediting.method, part, each)
            sums.add_recorded(part, assessed)
            sums.add_adjusted(part)
    return sums


@pytest.fixture(scope="module")
def sums():
    """Two hours before the first midnight, and one after it."""
    flare = gas(
        [1000, 3000, 500],
        methane=np.array([0.5, 0.4, NAN]),
        lit=[1, 0.5, 1],
        celsius=[20, 40, 10],
        kpa=[100, 104, 99],
        chamber=[800, 1000, 700],
    )
    hours = batch(SITE, 3, "hour", 22 * 3600, 100, 2000, flare=flare, engine=gas(0, celsius=15))
    return added_up(SITE, (SITE, hours))


@pytest.mark.parametrize(
    ("name", "by_day"),
    [
        ("recorded_h", [2, 1, 0]),
        ("measured_h", [2, 0, 0]),
        ("operating_h", [1.5, 1, 0]),
        ("normal_nm3", [4000, 500, 0]),
        ("unmeasured_nm3", [0, 500, 0]),
        ("methane_nm3", [1700, 0, 0]),
        ("sent_nm3", [1700, 0, 0]),
        ("unburnt_nm3", [600, 0, 0]),
        ("earning_nm3", [1100, 0, 0]),
        ("supplied_nm3", [0, 0, 0]),
        ("chamber_c", [900, 700, NAN]),
    ],
)
def test_a_line_s_hours_add_up_to_its_days(sums, name, by_day):
    flare, _ = sums.line_days(set())
    assert getattr(flare, name) == approx(by_day, nan_ok=True)


def test_the_gas_s_means_are_weighted_by_flow_and_by_time_where_there_is_none(sums):
    flare, engine = sums.line_days(set())
    m3 = [1000 * 293.15 / 273.15 * 101.325 / 100, 3000 * 313.15 / 273.15 * 101.325 / 104]
    assert flare.gas_m3[0] == approx(sum(m3))
    assert flare.temperature_c[0] == approx(np.average([20, 40], weights=m3))
    assert flare.pressure_kpa[0] == approx(np.average([100, 104], weights=m3))
    assert engine.temperature_c == approx([15, 15, NAN], nan_ok=True)
    assert np.isnan(engine.chamber_c).all()


def test_a_controller_s_day_is_measured_for_as_long_as_its_least_measured_line(sums):
    controller = sums.controller_days()
    assert controller.measured_h == approx([2, 0, 0])
    assert controller.recorded_h == approx([2, 1, 0])
    assert controller.source_h["hour"] == approx([2, 1, 0])
    assert controller.electricity_gap_h == approx([22, 23, 24])
    assert controller.imported_mwh == approx([0.2, 0.1, 0])
    assert controller.exported_mwh == approx([4, 2, 0])
    assert in_hours(controller.scalings[SITE.inputs["flow"]]) == [(22, 25)]


def test_a_file_s_rows_are_supplied_and_have_no_scaling():
    rows = batch(SITE, 1, 1800, kw=100, export_kw=300, flare=gas(1000), engine=gas(0))
    sums = added_up(SITE, (SITE, rows))
    controller = sums.controller_days()
    assert (controller.supplied_mwh[0], controller.scalings) == (approx(0.2), {})
    assert next(sums.line_days(set())).supplied_nm3 == approx([250, 0, 0])


def test_a_name_that_is_taken_gets_the_controller_s_number():
    lines = added_up(SITE, controller=1).line_days({"flare"})
    assert [each.name for each in lines] == ["flare #2", "engine"]


@pytest.mark.parametrize(
    ("earlier", "labels"),
    [
        ([FLARE], []),
        ([line("flare", "open_flare", "flow", "chamber")], ["flare (as open flare)"]),
        ([FLARE + TOTAL], ["flare (with total meter)"]),
        (
            [
                line("flare", "enclosed_flare", "flow", "chamber2"),
                line("flare", "enclosed_flare", "other_flow", "chamber"),
            ],
            ["flare (other wiring)", "flare (other wiring) 2"],
        ),
    ],
)
def test_a_line_s_earlier_service_is_labelled_by_what_set_it_apart(earlier, labels):
    sites = [site_of(lines) for lines in (*earlier, FLARE)]
    hours = [
        (site, batch(site, 1, "hour", 3600 * number, **dict.fromkeys(site.lines, gas(1000))))
        for number, site in enumerate(sites)
    ]
    lines = added_up(sites[-1], *hours).line_days(set())
    assert [each.label for each in lines if each.name == "flare"] == ["flare", *labels]
