"""A period of four days over New Year, at UTC-3. Its times were worked out with `date`."""

import datetime

import pytest
from pytest import approx

from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.errors import InputError

PERIOD = Period.parse("2023-12-30", " 2024-01-02", -3 * 3600)
START_S, DAY_S = 1_703_905_200, 86_400
END_S = START_S + 4 * DAY_S
day = datetime.date.fromisoformat


def test_its_edges_are_local_midnights():
    assert PERIOD.span == (START_S, END_S)
    assert PERIOD.midnights_s.tolist() == list(range(START_S, END_S + 1, DAY_S))
    assert PERIOD.stamp(START_S + 61) == "2023-12-30T00:01:01-03:00"
    assert PERIOD.widened(2).span == (START_S - 2 * DAY_S, END_S + 2 * DAY_S)
    assert PERIOD.bounds_s(slice(1, 3)) == (START_S + DAY_S, START_S + 3 * DAY_S)


def test_a_day_is_a_share_of_its_own_year():
    assert PERIOD.years.tolist() == approx([1 / 365, 1 / 365, 1 / 366, 1 / 366])
    assert PERIOD.by_year == {2023: slice(0, 2), 2024: slice(2, 4)}
    assert PERIOD.by_month == {"2023-12": slice(0, 2), "2024-01": slice(2, 4)}
    assert [year.last_day for year in PERIOD.calendar_years()] == [
        day("2023-12-31"),
        day("2024-01-02"),
    ]


def test_days_outside_it_take_its_nearest_edge():
    given = ["2023-12-01", "2023-12-30", "2024-01-02", "2024-01-03", "2025-01-01"]
    assert [PERIOD.index(day(each)) for each in given] == [0, 0, 3, 4, 4]
    assert PERIOD.days_between(day("2023-12-31"), day("2024-01-01")) == slice(1, 3)
    assert PERIOD.days_between(day("2023-01-01"), day("2023-12-01")) == slice(0, 0)
    assert PERIOD.days_between(day("2023-01-01"), day("2025-01-01")) == slice(0, 4)
    times_s = [START_S - 9 * DAY_S, START_S + DAY_S - 1, START_S + DAY_S, END_S + DAY_S]
    assert [PERIOD.index_at(time_s) for time_s in times_s] == [0, 0, 1, 3]


def test_a_time_includes_its_start_and_not_its_end():
    assert PERIOD.days_of(START_S + DAY_S, START_S + 2 * DAY_S) == slice(1, 2)
    assert PERIOD.days_of(START_S + DAY_S - 1, START_S + 2 * DAY_S + 1) == slice(0, 3)
    spans = [(0, START_S), (0, START_S + 1), (END_S - 1, END_S + 9), (END_S, END_S + 9), (0, 9)]
    assert [PERIOD.touches(*span) for span in spans] == [False, True, True, False, False]
    assert not PERIOD.touches(END_S + 5, END_S + 9)
    over_midnight = Spans.of([(START_S + DAY_S - 5, START_S + DAY_S + 7)])
    assert PERIOD.seconds_by_day(over_midnight).tolist() == [5, 7, 0, 0]


@pytest.mark.parametrize(
    ("first", "last", "words"),
    [
        ("2024-01-02", "2024-01-01", "before it starts"),
        ("1989-12-31", "1990-01-01", "outside the years 1990 to 2199"),
        ("2199-12-31", "2200-01-01", "outside the years"),
        ("2000-01-01", "2030-01-23", "30 years at most"),
        ("2000-01-01", "2040-01-01", "30 years at most"),
        ("2023-02-29", "2023-03-01", "not a date that exists"),
        (datetime.datetime(2024, 1, 1), "2024-01-01", "no time"),
        (20240101, "2024-01-01", "not a day"),
    ],
)
def test_a_period_that_cannot_be_is_refused(first, last, words):
    with pytest.raises(InputError, match=words):
        Period.parse(first, last, 0)


def test_the_longest_period_is_30_leap_years():
    assert len(Period.parse("2000-01-01", "2030-01-22", 0)) == 10_980
