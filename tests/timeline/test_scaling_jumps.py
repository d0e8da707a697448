"""When a change of scaling counts as a jump in the value of a signal that ran on."""

from dataclasses import replace

import pytest
from pytest import approx

from flaremeter.timeline.plant import Plant
from flaremeter.timeline.rescaling import Rescalings
from support.small_periods import at
from support.small_tables import batch, site_of
from support.synthetic import gas

SITE = site_of()
PLANT = Plant.of_site(SITE)


def rewired(role, **changes):
    if role in PLANT.electricity:
        meter = replace(PLANT.electricity[role], **changes)
        return replace(PLANT, electricity=PLANT.electricity | {role: meter})
    flare = PLANT.lines["flare"]
    inputs = flare.inputs | {role: replace(flare.inputs[role], **changes)}
    return replace(PLANT, lines={"flare": replace(flare, inputs=inputs)})


HALVED = rewired("flow", per_pulse=0.005)


def hour(number, nm3_per_h=1000, kw=100, export_kw=0, **readings):
    return batch(SITE, 60, "minute", 3600 * number, kw, export_kw, flare=gas(nm3_per_h, **readings))


def jumps(*batches_and_plants):
    rescalings = Rescalings([plant for _, plant in batches_and_plants])
    for records, plant in batches_and_plants:
        rescalings.add(records, plant)
    return rescalings.with_jumps()


@pytest.mark.parametrize(
    ("role", "wiring", "reading", "old", "new", "factor", "is_plain"),
    [
        ("flow", {"per_pulse": 0.005}, "nm3_per_h", 1000, 500, 0.5, True),
        ("imported", {"per_pulse": 10}, "kw", 100, 1000, 10, True),
        ("exported", {"unit": "Wh"}, "export_kw", 2000, 2, 0.001, True),
        ("methane", {"range": (0, 80)}, "methane", 0.5, 0.4, 0.8, True),
        ("methane", {"range": (20, 100)}, "methane", 0.5, 0.6, 1.2, False),
        ("temperature", {"range": (0, 200)}, "celsius", 30, 60, 333.15 / 303.15, False),
        ("chamber", {"range": (0, 600)}, "chamber", 900, 450, 723.15 / 1173.15, False),
        ("pressure", {"range": (0, 500)}, "kpa", 110, 120, 120 / 110, False),
    ],
)
def test_a_value_that_follows_the_new_scaling_is_a_jump_and_one_that_runs_on_is_not(
    role, wiring, reading, old, new, factor, is_plain
):
    before, plant = (hour(0, **{reading: old}), PLANT), rewired(role, **wiring)
    (jump,) = jumps(before, (hour(1, **{reading: new}), plant))
    assert (jump.role, jump.factor, jump.is_plain) == (role, approx(factor), is_plain)
    assert (jump.before, jump.after) == ((at(0), at(1)), (at(1), at(2)))
    assert not jumps(before, (hour(1, **{reading: old}), plant))


@pytest.mark.parametrize(("nm3_per_h", "count"), [(749, 1), (751, 0), (100, 1), (2000, 0)])
def test_a_reading_goes_with_the_nearer_of_the_two_explanations(nm3_per_h, count):
    assert len(jumps((hour(0), PLANT), (hour(1, nm3_per_h), HALVED))) == count


@pytest.mark.parametrize(("factor", "count"), [(0.989, 1), (0.991, 0), (1.009, 0), (1.011, 1)])
def test_a_change_of_under_one_percent_cannot_be_seen(factor, count):
    after = hour(1, 1000 * factor), rewired("flow", per_pulse=0.01 * factor)
    assert len(jumps((hour(0), PLANT), after)) == count


@pytest.mark.parametrize("wiring", [{"unit": "Nm3"}, {"terminal": "A6"}])
def test_another_kind_of_signal_is_not_compared(wiring):
    after = hour(1, 500), rewired("flow", per_pulse=0.005, **wiring)
    assert not jumps((hour(0), PLANT), after)


def test_undated_records_and_another_site_s_show_nothing():
    assert not jumps((hour(0), PLANT), (replace(hour(1, 500), undated=True), HALVED))
    assert not jumps((hour(0), PLANT), (hour(1, 500), replace(HALVED, other_site="Other")))


@pytest.mark.parametrize(("halved_minutes", "count"), [(16, 1), (14, 0)])
def test_the_median_of_the_first_thirty_readings_decides(halved_minutes, count):
    flows = [0] * 10 + [500] * halved_minutes + [1000] * (50 - halved_minutes)
    assert len(jumps((hour(0), PLANT), (hour(1, flows), HALVED))) == count


def test_it_is_set_against_the_last_thirty_readings_before():
    flows = [400] * 44 + [1000] * 16
    assert len(jumps((hour(0, 400), PLANT), (hour(1, flows), PLANT), (hour(2, 500), HALVED))) == 1


def test_batches_are_joined_in_any_order_and_a_scaling_with_no_reading_is_passed_over():
    (jump,) = jumps(
        (hour(4, 1000), HALVED),
        (hour(1, 0), PLANT),
        (hour(3, 500), HALVED),
        (hour(2, 0), rewired("flow", per_pulse=1)),
        (hour(0), PLANT),
    )
    assert jump == ("flow", "flow", (at(0), at(2)), (at(3), at(5)), approx(0.5), True)
