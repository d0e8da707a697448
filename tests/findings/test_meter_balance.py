"""Days on which the other lines and the total meter disagree."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flaremeter.findings.evidence import PeriodEvidence
from flaremeter.findings.meter_balance import days_above_total, days_below_total
from support.small_periods import days, in_hours


def balance(check, lines_nm3, total_nm3, measured_h=24):
    """Each has a figure for each day, and all the days are in one year."""
    lines_nm3, total_nm3 = np.array(lines_nm3, float), np.array(total_nm3, float)
    count = len(lines_nm3)
    daily = SimpleNamespace(
        period=days(count),
        totals=["collected"],
        compared_nm3=lines_nm3,
        total_nm3=total_nm3,
        exceeds_total=lines_nm3 > total_nm3,
        factor=np.full(count, min(total_nm3.sum() / lines_nm3.sum(), 1)),
        measured_h=np.full(count, float(measured_h)),
        recorded_h=np.full(count, 24.0),
    )
    return list(check(PeriodEvidence(daily, [], {}, None)))


@pytest.mark.parametrize(
    ("lines_nm3", "measured_h", "count"), [(799, 24, 1), (800, 24, 0), (399, 12, 1), (400, 12, 0)]
)
def test_the_lines_must_read_80_percent_of_the_total_for_the_time_that_they_measured(
    lines_nm3, measured_h, count
):
    findings = balance(days_below_total, [lines_nm3], [1000], measured_h)
    shown = [(in_hours(each.episodes), each.amount) for each in findings]
    assert shown == [([(0, 24)], 1000 - lines_nm3)] * count


@pytest.mark.parametrize(
    ("lines_nm3", "share", "in_reductions"),
    [
        ([1050, 900], None, True),
        ([1051, 900], 51 / 1051, True),
        ([1200, 1000], None, False),
        ([1040, 999.995], None, False),
        ([1040, 999.98], None, True),
        ([1200, 900], 100 / (1200 * 2000 / 2100), True),  # the year's factor takes off 100 Nm3
    ],
)
def test_an_excess_of_over_5_percent_is_in_doubt_as_far_as_the_year_hides_it(
    lines_nm3, share, in_reductions
):
    (one,) = balance(days_above_total, lines_nm3, [1000, 1000])
    assert (in_hours(one.episodes), one.amount) == ([(0, 24)], lines_nm3[0] - 1000)
    assert (one.doubt and one.doubt.share, one.kind.in_reductions) == (approx(share), in_reductions)
