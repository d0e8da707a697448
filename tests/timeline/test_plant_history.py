"""Which plant a record was made in, when the site file has changed since."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from flaremeter.core.spans import Spans
from flaremeter.site import Description
from flaremeter.site.config import as_config
from flaremeter.timeline.controller_timeline import ControllerTimeline
from flaremeter.timeline.plant import Plant, PlantHistory
from support.reporting import ELECTRICITY, ENGINE, FLARE, INPUTS, TOTAL, line
from support.small_periods import in_hours, times
from support.small_tables import batch, site_of
from support.synthetic import gas

FLARE_ONLY = site_of()
WITH_ENGINE = site_of(FLARE + ENGINE)


def history(today, *deployed):
    """The history, and the plant of each deployment in turn."""
    descriptions = {
        number: Description(number, list(site.lines), as_config(site, site.settings.flow_ranges))
        for number, site in enumerate(deployed, 1)
    }
    logged = SimpleNamespace(descriptions=descriptions, latest_description=None)
    plants = PlantHistory(today, SimpleNamespace(histories=[logged]))
    return plants, plants.all


def test_a_plant_knows_its_burners_its_total_line_and_who_shares_a_meter():
    plant = Plant.of_site(site_of(TOTAL + FLARE + ENGINE))
    assert [each.name for each in plant.burners] == ["flare", "engine"]
    assert plant.total.name == "collected"
    assert plant.on_meter(plant.lines["engine"]) == [plant.lines["engine"]]
    assert [wired.name for wired in plant.inputs].count("ch4") == 1
    assert Plant.of_site(FLARE_ONLY).total is None


def test_a_line_that_a_deployment_took_away_is_still_credited_for_its_time():
    plants, (before, after) = history(FLARE_ONLY, WITH_ENGINE, FLARE_ONLY)
    assert (list(before.lines), list(after.lines)) == (["flare", "engine"], ["flare"])
    assert list(plants.lines) == ["flare", "engine"]


def test_a_line_that_only_the_site_file_dropped_is_not_credited():
    plants, (plant,) = history(FLARE_ONLY, WITH_ENGINE)
    assert list(plant.lines) == list(plants.lines) == ["flare"]


def test_a_past_line_whose_meter_is_still_in_use_may_only_have_been_renamed():
    old = site_of(line("torch", "enclosed_flare", "flow", "chamber"))
    plants, (before, _) = history(FLARE_ONLY, old, FLARE_ONLY)
    assert (list(before.lines), list(plants.lines)) == (["torch"], ["flare"])


def test_another_site_s_records_have_only_the_lines_of_this_one():
    other = site_of(FLARE + ENGINE, inputs=INPUTS.replace("Test site", "Other"))
    _, (ours, theirs) = history(FLARE_ONLY, FLARE_ONLY, other)
    assert (ours.other_site, theirs.other_site) == (None, "Other")
    assert (list(theirs.lines), theirs.undeployed) == (["flare"], ())


def test_a_line_came_later_only_if_it_has_since_been_deployed():
    _, (before, after) = history(WITH_ENGINE, FLARE_ONLY, WITH_ENGINE)
    assert (before.not_yet_built, after.not_yet_built) == ({"engine"}, set())
    _, (never,) = history(WITH_ENGINE, FLARE_ONLY)
    assert never.not_yet_built == set()


def test_records_keep_their_barometer_and_a_change_is_undeployed_until_a_deployment_has_it():
    today = site_of(inputs=INPUTS.replace("barometric_kpa = 100", "barometric_kpa = 85"))
    _, (plant,) = history(today, FLARE_ONLY)
    assert (plant.barometric_kpa, len(plant.undeployed)) == (100, 1)
    _, plants = history(today, FLARE_ONLY, today)
    assert [(each.barometric_kpa, each.undeployed) for each in plants] == [(100, ()), (85, ())]


def test_an_input_was_renamed_if_its_name_has_gone_and_a_new_one_has_its_role():
    today = site_of(
        FLARE.replace("ch4", "analyser"),
        inputs=INPUTS.replace("ch4", "analyser").replace("blower", "mains"),
        electricity=ELECTRICITY.replace("blower", "mains"),
    )
    _, (plant,) = history(today, FLARE_ONLY)
    assert plant.lines["flare"].inputs["methane"].name == "analyser"
    assert plant.electricity["imported"].name == "mains"


def test_an_input_whose_name_is_still_there_was_replaced_and_not_renamed():
    today = site_of(line("flare", "enclosed_flare", "flow", "chamber2") + ENGINE)
    today = replace(today, inputs=today.inputs | {"chamber": FLARE_ONLY.inputs["chamber"]})
    _, (plant,) = history(today, FLARE_ONLY)
    assert plant.lines["flare"].inputs["chamber"].name == "chamber"


def test_a_file_s_rows_have_its_own_lines_of_the_kind_that_they_had_at_the_import():
    plants, _ = history(WITH_ENGINE)
    plant = plants.of(replace(batch(WITH_ENGINE, 1, 600, flare=gas(1)), kinds={"flare": "boiler"}))
    assert {name: each.kind for name, each in plant.lines.items()} == {"flare": "boiler"}
    assert plant.from_files == {"flare"}


@pytest.mark.parametrize(("kinds", "added"), [({"engine": "engine"}, {"engine"}), ({}, set())])
def test_a_controller_s_records_gain_only_the_lines_that_a_file_gave(kinds, added):
    plants, _ = history(WITH_ENGINE, FLARE_ONLY)
    records = batch(FLARE_ONLY, 1, flare=gas(1))
    lines = records.lines | {"engine": records.lines["flare"]}
    plant = plants.of(replace(records, lines=lines, kinds=kinds))
    assert (plant.from_files, set(plant.lines)) == (added, {"flare", *added})


@pytest.mark.parametrize(
    ("imported_as", "open_h", "enclosed_h", "expected"),
    [
        ("enclosed_flare", (0, 1), (3, 4), [("open_flare", 0, 3), ("enclosed_flare", 3, 5)]),
        ("enclosed_flare", (0, 1), None, [("open_flare", 0, 1), ("enclosed_flare", 1, 5)]),
        ("open_flare", (3, 4), (0, 1), [("enclosed_flare", 0, 1), ("open_flare", 1, 5)]),
        ("enclosed_flare", (3, 4), (0, 1), [("enclosed_flare", 0, 5)]),
        ("enclosed_flare", None, (3, 4), [("enclosed_flare", 0, 5)]),
        ("engine", (0, 1), None, [("engine", 0, 5)]),
    ],
)
def test_a_file_s_rows_are_of_the_flare_of_their_time_and_of_the_open_one_between(
    imported_as, open_h, enclosed_h, expected
):
    timeline = object.__new__(ControllerTimeline)
    had = {"open_flare": open_h, "enclosed_flare": enclosed_h}
    kinds = {("flare", kind): times(hours) for kind, hours in had.items() if hours}
    timeline.survey = SimpleNamespace(kinds=kinds)
    rows = replace(batch(FLARE_ONLY, 5, 3600, flare=gas(1)), kinds={"flare": imported_as})
    found = [
        (part.kinds["flare"], *in_hours(Spans.of_rows(part.start_s, part.end_s))[0])
        for part in timeline._with_kinds_of_their_time(rows)
    ]
    assert found == expected
