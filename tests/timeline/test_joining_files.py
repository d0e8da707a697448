"""Which file gives each input, where two disagree, and how a meter's gas is split."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flaremeter.core.spans import Spans
from flaremeter.imports.store import Imported, Wiring
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.files.gas_split import GasSplit
from flaremeter.timeline.files.import_order import Source
from flaremeter.timeline.files.line_readings import LineReadings
from flaremeter.timeline.files.row_remainder import Known, fill_from_totals
from flaremeter.timeline.files.source_choice import NO_FILE, choose
from flaremeter.timeline.files.time_pieces import windows
from support.small_tables import site_of

NAN = np.nan
SITE = site_of()


def file(edges_s, number=0, replaces=False, normalised=True, site_had=None, second=None, **roles):
    """Rows between these times. `second` has the own inputs of a flare on the same meter."""
    by_line = {"flare": {role: role for role in roles if role not in ("imported", "exported")}}
    electricity = {role: role for role in roles if role not in by_line["flare"]}
    if second is not None:
        by_line["second"] = by_line["flare"] | {role: f"second {role}" for role in second}
        roles |= {f"second {role}": values for role, values in second.items()}
    edges_s = np.array(edges_s)
    columns = {name: np.full(len(edges_s) - 1, values, float) for name, values in roles.items()}
    lines = {
        name: Wiring("enclosed_flare", wired, normalised, 500, 1200)
        for name, wired in by_line.items()
    }
    facts = {f"lines.flare.{site_had}": "an input"}
    rows = Imported(edges_s[:-1], edges_s[1:], columns, lines, electricity, facts, [])
    return Source(rows, SITE, number, replaces)


def choice(role, *sources, line="flare"):
    (window,) = windows(list(sources), Spans())
    return choose(window, window.files(), line, role)


def nothing_known(seconds):
    return Known(np.zeros(len(seconds)), np.array(seconds, float), np.zeros(len(seconds)))


def joined(*sources):
    """Each line's inputs, from files that have no controller beside them."""
    (window,) = windows(list(sources), Spans())
    files = window.files()
    metered = SimpleNamespace(
        window=window,
        known=lambda *_: nothing_known(window.seconds),
        known_m3=lambda *_: nothing_known(window.seconds),
        lacks=lambda name: np.ones(len(window), bool),
    )
    readings = {name: LineReadings(name, files, metered) for name in sources[0].imported.lines}
    lines = {name: each.inputs() for name, each in readings.items()}
    GasSplit(lines, {name: each.choices for name, each in readings.items()}, metered).fill(files)
    return list(lines.values())


def test_each_piece_takes_the_first_file_that_has_a_value():
    first = file([0, 60, 120, 180], methane=[0.5, NAN, NAN])
    chosen = choice("methane", first, file([0, 120], methane=0.4), file([180, 240], flow=1))
    assert chosen.value == approx([0.5, 0.4, NAN, NAN], nan_ok=True)
    assert chosen.rank.tolist() == [0, 1, NO_FILE, NO_FILE]
    assert chosen.row_s.tolist() == [60, 120, 0, 0]
    assert chosen.has_column.tolist() == [True, True, True, False]


def test_a_flow_is_preferred_from_a_row_that_also_gives_the_methane():
    whole = file([0, 60, 120], flow=120, methane=[0.5, NAN])
    chosen = choice("flow", file([0, 60, 120], flow=60), whole)
    assert (chosen.value.tolist(), chosen.preferred.tolist()) == ([2, 1], [True, False])


@pytest.mark.parametrize(("replaces", "value"), [(True, NAN), (False, 0.5)])
def test_a_blank_cell_that_replaces_a_reading_leaves_none(replaces, value):
    later = file([0, 60], 2, replaces, methane=NAN)
    chosen = choice("methane", later, file([0, 60, 120], 1, methane=0.5))
    assert chosen.value == approx([value, 0.5], nan_ok=True)


def test_totals_are_compared_as_rates_and_a_shared_meter_by_even_parts():
    assert choice("imported", file([0, 60], imported=120), line="").value == [2]
    assert choice("flow", file([0, 60], flow=120, second={})).value == [1]
    actual = file([0, 60], normalised=False, flow=60, temperature=273.15, pressure=202_650)
    assert choice("flow", actual).value == approx([2])


@pytest.mark.parametrize(
    ("edges_s", "flow", "disagrees"),
    [
        ([0, 120], 1000.09, False),
        ([0, 120], 1000.11, True),
        ([0, 120], 999.91, False),
        ([0, 120], 999.89, True),
        ([0, 60, 120], [200, 809], False),
        ([0, 60, 120], [200, 811], True),
        ([0, 60, 120], [200, 791], False),
        ([0, 60, 120], [200, 789], True),
        ([0, 60, 120], [1009, NAN], False),
        ([0, 60, 120], [1011, NAN], True),
        ([0, 60, 120], [1, NAN], False),
    ],
)
def test_like_rows_agree_to_a_ten_thousandth_and_unlike_rows_to_a_hundredth(
    edges_s, flow, disagrees
):
    chosen = choice("flow", file([0, 120], flow=1000), file(edges_s, flow=flow))
    ((loser, pieces),) = chosen.overruled()
    assert (loser.rank, pieces.any()) == (1, disagrees)


@pytest.mark.parametrize(("flow", "disagrees"), [(100.9, False), (101.1, True), (98.9, True)])
def test_two_files_with_gaps_are_compared_only_where_both_have_a_value(flow, disagrees):
    chosen = choice("flow", file([0, 120], flow=200), file([60, 180], flow=2 * flow))
    ((_, pieces),) = chosen.overruled()
    assert pieces.tolist() == [False, disagrees, False]


@pytest.mark.parametrize(
    ("edges_s", "straddled"),
    [([60, 120], [False, False]), ([0, 120], [False, False]), ([60, 180], [True, True])],
)
def test_a_row_is_straddled_by_one_that_lies_partly_outside_it(edges_s, straddled):
    chosen = choice("flow", file(edges_s, flow=1), file([0, 120, 240], flow=1))
    assert chosen.straddled_rows(chosen.offers[1].file).tolist() == straddled


@pytest.mark.parametrize(
    ("role", "first_wh", "rate", "left_over_wh"),
    [("imported", 100, 9, 0), ("exported", 100, 2.5, 650), ("exported", 501, 4.99, 0)],
)
def test_the_rest_of_a_total_is_limited_to_twice_its_rate_only_if_it_earns(
    role, first_wh, rate, left_over_wh
):
    files = file([0, 300], **{role: first_wh}), file([0, 400], 7, **{role: 1000})
    chosen = choice(role, *files, line="")
    rates, (left_over,) = fill_from_totals(chosen, nothing_known([300, 100]), "", role)
    assert rates == approx([first_wh / 300, rate])
    assert left_over == (7, (), role, 0, 400, approx(left_over_wh), 1000)


@pytest.mark.parametrize(("row_s", "is_long"), [(3605, False), (3606, True)])
def test_an_analyser_s_row_is_an_hour_and_five_seconds_at_most(row_s, is_long):
    (flare,) = joined(file([0, row_s], flow=1, methane=0.5))
    assert flare.methane_row_is_long.tolist() == [is_long]


@pytest.mark.parametrize(
    ("given", "operating_share", "faults"),
    [
        ({}, 1, []),
        ({"chamber": 773.16}, 1, []),
        ({"chamber": 773.14}, 0, []),
        ({"chamber": 1473.14}, 1, []),
        ({"chamber": 1473.16}, 0, []),
        ({"chamber": 1000, "hours": 0.75}, 0.75, []),
        ({"running": 0.25}, 0.25, []),
        ({"hours": 1.5}, 1, []),
        ({"chamber": NAN, "hours": 0.75}, 0, ["chamber"]),
        ({"chamber": 1000, "hours": NAN}, 0, ["running"]),
        ({"chamber": 1000, "running": NAN}, 0, ["running"]),
        ({"site_had": "chamber"}, 0, ["chamber"]),
        ({"site_had": "running"}, 0, ["running"]),
        ({"site_had": "chamber", "hours": 0.5}, 0.5, []),
        ({"site_had": "running", "chamber": 1000}, 1, []),
        ({"normalised": False}, 1, ["temperature", "pressure"]),
        ({"temperature": NAN}, 1, ["temperature"]),
        ({"pressure": NAN}, 1, ["pressure"]),
        ({"valve": NAN}, 1, ["valve"]),
        ({"flow": NAN, "methane": NAN}, 1, ["flow", "methane"]),
    ],
)
def test_a_line_operates_as_far_as_its_row_proves_and_a_blank_cell_is_a_fault(
    given, operating_share, faults
):
    (flare,) = joined(file([0, 60], **{"flow": 1, "methane": 0.5} | given))
    assert flare.operating_share == approx([operating_share])
    assert flare.flags.tolist() == [sum(FAULT[role] for role in faults)]


def test_the_flame_s_row_is_that_of_the_hours_or_else_of_the_chamber():
    (flare,) = joined(file([0, 120, 240], flow=1, chamber=1000), file([0, 60], hours=1))
    assert flare.flame_row_s.tolist() == [60, 120, 120]
    assert flare.has_hours.tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("first", "second", "gas_m3", "burnt_shares"),
    [
        ({"valve": 1}, {"valve": 0.25}, [800, 200], [1, 1]),
        ({"valve": 1}, {"valve": 0}, [1000, 0], [1, 1]),
        ({"valve": 0}, {"valve": 0}, [500, 500], [0, 0]),
        ({"valve": 0.25}, {"valve": NAN}, [200, 800], [0, 0]),
        ({"hours": 0.75}, {"hours": 0.25}, [750, 250], [0.75, 0.75]),
        ({"hours": 0.75}, {"hours": 0}, [1000, 0], [0.75, 0]),
        ({"hours": 0}, {"hours": 0}, [500, 500], [0, 0]),
        ({"hours": 0.9, "valve": 1}, {"hours": 0.8, "valve": 1}, [500, 500], [0.7, 0.7]),
        ({"running": 0.9}, {"running": 0.8}, [500, 500], [0.7, 0.7]),
    ],
)
def test_a_meter_s_gas_is_split_by_the_valves_or_else_by_the_hours(
    first, second, gas_m3, burnt_shares
):
    lines = joined(file([0, 60], flow=1000, methane=0.5, second=second, **first))
    assert [line.gas_m3[0] for line in lines] == approx(gas_m3)
    assert [line.burnt_share[0] for line in lines] == approx(burnt_shares)


def test_a_line_alone_on_its_meter_has_all_the_gas():
    (flare,) = joined(file([0, 60, 120], flow=[10, 20], methane=0.5, hours=[0.5, 0]))
    assert (flare.gas_m3.tolist(), flare.burnt_share.tolist()) == ([10, 20], [0.5, 0])


@pytest.mark.parametrize(("first_is_normal", "first_m3"), [(True, 80), (False, 20)])
def test_gas_that_one_file_gave_comes_off_another_s_total_in_that_one_s_unit(
    first_is_normal, first_m3
):
    """At two atmospheres, a m3 is 2 Nm3."""
    readings = {"methane": 0.5, "temperature": 273.15, "pressure": 202_650}
    first = file([0, 60], normalised=first_is_normal, flow=first_m3, **readings)
    second = file([0, 120], normalised=not first_is_normal, flow=100, **readings)
    (flare,) = joined(first, second)
    assert flare.gas_m3 == approx([first_m3, 60])
    assert flare.normalised.tolist() == [first_is_normal, not first_is_normal]
