"""How long a reading must rest to count as held, on short traces."""

import numpy as np
import pytest

from flaremeter.findings.habit import Patience, Trace, _habit_s, held_runs, keeps_setpoints

HOUR = 3600
NO_LEAST = Patience(least_s=0, no_habit_s=np.inf)


def trace(values, row_s=60, records=1):
    count = len(values)
    return Trace(np.array(values, float), np.full(count, float(row_s)), np.full(count, records))


def is_held(level, rows, patience=NO_LEAST, before=(100, 110), after=(110, 100), row_s=60):
    """The rest lies in a reading whose habit is to step by 10 after every 6 rows."""
    values = [*np.repeat(before * 10, 6), *[level] * rows, *np.repeat(after * 10, 6)]
    runs = held_runs(trace(values, row_s), 1, patience)
    assert all(run == slice(120, 120 + rows) for run in runs)
    return bool(runs)


@pytest.mark.parametrize(
    ("level", "after", "least_rows"),
    [
        (160, (110, 100), 36),  # five ordinary steps are no jump
        (161, (150, 160), 18),
        (120, (171, 181), 18),
        (161, (110, 100), 12),
    ],
)
def test_a_rest_is_held_at_six_times_the_habit_or_less_between_jumps(level, after, least_rows):
    assert is_held(level, least_rows, after=after)
    assert not is_held(level, least_rows - 1, after=after)


def test_a_rest_is_never_held_under_the_least_time():
    patience = NO_LEAST._replace(least_s=90 * 60)
    assert (is_held(120, 90, patience), is_held(120, 89, patience)) == (True, False)


def test_a_flow_at_half_its_usual_level_may_rest_four_times_as_long():
    def held(rows):
        usual = np.repeat([100, 80, 100, 120] * 20, 6)
        flow = trace([*usual, *[50] * rows, *usual])
        return bool(held_runs(flow, 1, NO_LEAST._replace(is_flow=True)))

    assert (held(4 * 36), held(4 * 36 - 1)) == (True, False)


@pytest.mark.parametrize(
    ("level", "wild_fall", "expected"), [(261, 100, True), (260, 100, False), (300, 190, False)]
)
def test_a_rest_that_ends_in_a_wild_fall_is_held_whatever_the_habit(level, wild_fall, expected):
    assert is_held(level, 7, NO_LEAST._replace(wild_fall=wild_fall)) == expected


@pytest.mark.parametrize(
    ("rows", "row_s", "records", "expected"),
    [
        (180, 60, 1, True),
        (179, 60, 1, False),
        (6, HOUR, 1, True),
        (5, HOUR, 1, False),
        (12, HOUR, 0.5, True),
        (11, HOUR, 0.5, False),
    ],
)
def test_with_no_habit_it_takes_the_fixed_time_and_six_whole_records(
    rows, row_s, records, expected
):
    runs = held_runs(trace([100] * rows, row_s, records), 1, Patience(HOUR, 3 * HOUR))
    assert bool(runs) == expected


@pytest.mark.parametrize(
    ("step", "hours", "expected"), [(4, 71, False), (4, 72, True), (5, 6, True)]
)
def test_a_reading_that_creeps_by_one_fine_step_may_rest_for_three_days(step, hours, expected):
    values = [100] * hours + [100 + step] * 2
    runs = held_runs(trace(values, HOUR), 1, Patience(HOUR, 3 * HOUR, fine_step=4))
    assert bool(runs) == expected


@pytest.mark.parametrize(("outside", "expected"), [(3, True), (2.9, False)])
def test_a_held_reading_is_three_times_stiller_than_it_is_elsewhere(outside, expected):
    values = [*[50, 50 + outside] * 10, *[100, 101] * 50]
    assert bool(held_runs(trace(values), 1, Patience(HOUR, HOUR))) == expected


@pytest.mark.parametrize(
    ("lengths_h", "habit_h"),
    [
        ([1] * 6, 1),
        ([1] * 5, None),
        ([1] * 20 + [2, 3, 4], 2),  # the two longest are rare
        ([1] * 158 + [2, 3, 4], 2),
        ([1] * 159 + [2, 3, 4], 1),  # and one more in a full week
        ([1] * 20 + [6] * 4, 6),
        ([1] * 20 + [6.5] * 4, 1),  # these stand apart
        ([1] * 6 + [27] * 2, 1),
        ([1] * 6 + [28] * 2, None),  # the others fill under a tenth of the time
        ([20] * 6, 12),
    ],
)
def test_the_habit_is_the_longest_rest_that_is_neither_rare_nor_far_apart(lengths_h, habit_h):
    assert _habit_s(np.array(lengths_h) * HOUR, 12 * HOUR) == (habit_h and habit_h * HOUR)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([100] * 10 + [104] * 10, True),
        ([100] * 10 + [102] * 10, False),
        ([100] * 20, False),
        ([100] * 10 + [200] * 9, False),
        ([100] * 10 + [150] + [200] * 10, True),
        ([100] * 19 + [150] * 2 + [200] * 19, False),
        ([100, 102] + [104] * 8 + [200] * 10, True),
        ([100, 102, 104] + [106] * 7 + [200] * 10, False),
    ],
)
def test_setpoints_are_several_steady_levels_that_fill_nearly_all_the_time(values, expected):
    assert keeps_setpoints(trace(values), digit=2, least_s=600) == expected
