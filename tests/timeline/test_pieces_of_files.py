"""The rules by which a file's readings become a record, each on a few figures."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flaremeter.core.spans import Spans
from flaremeter.timeline.files.gas_split import burnt_by_hours, burnt_by_valves
from flaremeter.timeline.files.import_order import import_times, overlapping_groups
from flaremeter.timeline.files.line_inputs import LineInputs, record_columns
from flaremeter.timeline.files.row_remainder import Known, left_over_in, remainder

NAN = np.nan


def one_piece(**given):
    """1,000 m3 at 273.15 K and two atmospheres, at 50 %, lit for nine tenths of 100 s."""
    values = dict.fromkeys(LineInputs._fields, False) | {
        "gas_m3": 1000,
        "methane_fraction": 0.5,
        "temperature_k": 273.15,
        "pressure_pa": 202_650,
        "chamber_k": 1000,
        "operating_share": 0.9,
        "burnt_share": 0.8,
        "flow_row_s": 120,
        "flame_row_s": 600,
    }
    inputs = LineInputs(**{name: np.array([value]) for name, value in (values | given).items()})
    return {name: column[0] for name, column in record_columns(inputs, np.array([100.0])).items()}


def test_a_piece_becomes_the_record_that_a_controller_would_have_made():
    expected = {"gas_ml": 1e9, "normal_ml": 2e9, "methane_ml": 1e9, "unburnt_ml": 2e8}
    expected |= {"operating_s": 90, "row_minutes": 10}
    expected |= {"temperature_ck": 27_315, "pressure_dapa": 20_265, "chamber_ck": 100_000}
    assert {name: value for name, value in one_piece().items() if value} == approx(expected)
    assert one_piece(normalised=True)["normal_ml"] == 1e9
    assert one_piece(chamber_k=NAN)["chamber_ck"] == 0


@pytest.mark.parametrize(
    ("given", "unmeasured"),
    [
        ({"methane_fraction": NAN}, [1e9, 2e9, 100, 0]),
        ({"temperature_k": NAN}, [1e9, 0, 100, 5e5]),
        ({"gas_m3": NAN}, [0, 0, 100, 5e5]),
        ({"gas_m3": 0, "methane_fraction": NAN}, [0, 0, 0, 0]),
        ({"gas_m3": -5, "methane_fraction": NAN}, [0, 0, 0, 0]),
    ],
)
def test_gas_that_lacks_a_reading_is_unmeasured(given, unmeasured):
    columns = one_piece(**given)
    names = ("ml", "normal_ml", "s", "methane_ppm")
    assert [columns[f"unmeasured_{name}"] for name in names] == approx(unmeasured)
    assert columns["methane_ml"] == 0


def test_a_long_row_s_methane_is_a_sample_if_another_file_gives_the_gas():
    assert one_piece(methane_row_is_long=True)["sampled"]
    assert not one_piece(methane_row_is_long=True, methane_with_gas=True)["sampled"]
    assert not one_piece(methane_row_is_long=True, gas_m3=0)["sampled"]


def test_two_flares_on_a_meter_are_taken_to_have_been_out_at_different_times():
    operating = np.array([[0.9, 1, 1, 0.2, 1], [0.8, 0, 0, 0.2, 1]])
    valves = np.array([[1, 1, 0.4, 1, 1], [1, 0.25, 0, 1, NAN]])
    assert burnt_by_valves(operating, valves).tolist() == approx([0.7, 0.75, 0.4, 0, 0])


def test_with_no_valves_logged_the_flare_that_ran_longest_decides():
    running = np.array([[0.75, 0.75], [0.25, 1]])
    operating = np.array([[0.75, 0.75], [0.25, 0]])
    assert burnt_by_hours(operating, running).tolist() == [[0.75, 0], [0.75, 0]]


@pytest.mark.parametrize(
    ("metered", "gap_h", "idle_h", "earns", "in_gap", "left_over"),
    [
        (2150, 2, 0, True, 250, 0),
        (2000, 2, 0, True, 400, 0),
        (1999, 2, 0, True, 200, 201),
        (1900, 2, 0, False, 500, 0),
        (1601, 2, 12, True, 799, 0),
        (1599, 2, 12, True, 200, 601),
        (2500, 2, 0, True, -100, 0),
        (2300, 0, 0, True, 0, 100),
    ],
)
def test_a_gap_gets_the_rest_of_a_day_s_2400_m3_up_to_twice_the_row_s_rate(
    metered, gap_h, idle_h, earns, in_gap, left_over
):
    day = SimpleNamespace(
        row_s=np.array([86_400.0]),
        sum_by_row=lambda amounts: amounts,
        table=SimpleNamespace(start_s=[0], end_s=[86_400]),
        source=SimpleNamespace(number=7),
    )
    whole_rows = SimpleNamespace(straddled_rows=lambda _: np.array([False]))
    known = Known(*(np.array([float(each)]) for each in (metered, gap_h * 3600, idle_h * 3600)))
    rest = remainder(day, np.array([2400.0]), known, [whole_rows], earns=earns)
    assert (rest.amount[0], rest.left_over[0]) == approx((in_gap, left_over))
    (noted,) = left_over_in(day, rest, np.array([True]), (), "flow")
    assert noted == (7, (), "flow", 0, 86_400, approx(left_over), 2400)
    assert left_over_in(day, rest, np.array([False]), (), "flow") == []


def test_a_gap_that_a_file_fills_with_nothing_was_idle():
    known = Known(np.full(4, 5.0), np.full(4, 60.0), np.ones(4))
    known.fill_gaps(np.arange(3), np.array([0.5, 0, -2]))
    assert [each.tolist() for each in known] == [[5.5, 5, 5, 5], [0, 0, 0, 60], [1, 61, 61, 1]]


def test_imports_that_overlap_form_a_group_with_the_latest_replacement_first():
    spans = [
        (0, 100, False),
        (10, 20, True),
        (50, 60, True),
        (90, 110, False),
        (110, 120, False),
        (130, 140, False),
    ]
    archive = SimpleNamespace(
        imports=[
            SimpleNamespace(
                seq=seq, details={"start_s": start_s, "end_s": end_s, "replace": replaces}
            )
            for seq, (start_s, end_s, replaces) in enumerate(spans, 1)
        ]
    )
    groups = overlapping_groups(archive)
    assert [[entry.seq for entry in group] for group in groups] == [[3, 2, 1, 4], [5], [6]]
    assert list(import_times(archive, Spans.of([(5, 6)]))) == [(0, 110)]
