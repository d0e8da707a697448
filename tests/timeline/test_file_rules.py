"""The rules for joining files, each on the small example that its docstring gives."""

import numpy as np
import pytest
from pytest import approx

from flaremeter import load_site
from flaremeter.archive.intervals import Intervals
from flaremeter.core.spans import Spans
from flaremeter.imports.store import Imported
from flaremeter.timeline.files.gas_split import burnt_by_hours, burnt_by_valves
from flaremeter.timeline.files.import_order import ELECTRICITY, Source
from flaremeter.timeline.files.record_pieces import RecordPieces
from flaremeter.timeline.files.row_remainder import Known, remainder
from flaremeter.timeline.files.source_choice import choose
from flaremeter.timeline.files.time_pieces import TimePieces, windows
from support.cases import SIMPLE_SITE, write_site

HOUR_S = 3600


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return load_site(write_site(tmp_path_factory.mktemp("site"), SIMPLE_SITE))


def one_row(site, start_h, end_h, total=0.0):
    start_s, end_s = np.array([[start_h], [end_h]]) * HOUR_S
    table = Imported(start_s, end_s, {"wh": np.array([total])}, {}, {"exported": "wh"}, {}, [])
    return Source(table, site)


def test_time_is_cut_at_the_ends_of_rows_and_of_records(site):
    (window,) = windows([one_row(site, 0, 24), one_row(site, 6, 7)], Spans.of([(0, 12 * HOUR_S)]))
    assert (window.start_s / HOUR_S).tolist() == [0, 6, 7, 12]
    assert window.covered.tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("metered", "earns", "in_gap", "left_over"),
    [(2150, True, 250, 0), (2000, True, 400, 0), (1900, True, 200, 300), (1900, False, 500, 0)],
)
def test_the_rest_of_a_days_total_fills_a_gap_of_two_hours(site, metered, earns, in_gap, left_over):
    (window,) = windows([one_row(site, 0, 24, 2400.0)], Spans.of([(0, 22 * HOUR_S)]))
    (file,) = files = window.files()
    choice = choose(window, files, ELECTRICITY, "exported")
    known = Known(np.array([metered, 0.0]), np.array([0.0, 2 * HOUR_S]), np.zeros(2))
    rest = remainder(file, file.totals(ELECTRICITY, "exported"), known, [choice], earns=earns)
    assert (rest.amount[0], rest.left_over[0]) == approx((in_gap, left_over))


def test_flares_with_open_valves_are_taken_to_have_been_out_in_turn():
    operating = np.array([[0.9] * 3, [0.8] * 3])
    valves = np.array([[1, 1, 1], [1, 0, np.nan]])
    assert burnt_by_valves(operating, valves) == approx([0.7, 0.9, 0])


def test_with_no_valves_the_flare_that_ran_longest_gives_the_burnt_share():
    running = np.array([[18, 18], [6, 6]]) / 24
    operating = running * [[1, 1], [1, 0]]  # in the second piece, one chamber is cold
    assert burnt_by_hours(operating, running).tolist() == [[0.75, 0.75], [0.75, 0]]


def test_a_records_gap_may_be_just_where_the_files_have_nothing():
    hour = Intervals("hour", np.array([0]), np.array([HOUR_S]), {}, {})
    pairs = RecordPieces(hour, TimePieces(np.array([0]), np.array([45 * 60])))
    assert pairs.share_of_gap(np.array([0.5]), np.array([20 * 60])) == approx([0.25])
