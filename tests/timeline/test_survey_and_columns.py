"""Records on their way into a table: moved or left out, cut at midnight, and read as signals."""

from collections import defaultdict
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flaremeter.core.spans import Spans
from flaremeter.project.answers import Adjustment
from flaremeter.timeline.clock_errors import Misdated, Step
from flaremeter.timeline.controller_timeline import ControllerTimeline, _rows_in
from flaremeter.timeline.signals import signals_of
from flaremeter.timeline.survey import MeteredRecords, Survey
from support.reporting import FLARE, TOTAL, line
from support.small_periods import at, in_hours, times
from support.small_tables import batch, site_of, table
from support.synthetic import gas

NAN = np.nan
SITE = site_of()


def hours(count, site=SITE, **named):
    return batch(site, count, "hour", flare=gas(1000), **named)


def adjustment(kind, start_h, end_h, **named):
    return Adjustment(1, kind, at(start_h), at(end_h), "", "", **named)


def after(*adjustments):
    """Four undated hours: each part's hours and whether it is still undated, and what was taken."""
    metered = MeteredRecords(SimpleNamespace(adjustments=adjustments), None, None, {})
    selected = defaultdict(Spans)
    parts = [
        (in_hours(Spans.of_rows(part.start_s, part.end_s)), part.undated)
        for part in metered._moved_or_left_out(replace(hours(4), undated=True), selected)
    ]
    return parts, [in_hours(selected[each]) for each in adjustments]


@pytest.mark.parametrize(
    ("start_h", "end_h", "taken_h"),
    [(0.5, 2.5, [(0, 2)]), (0.501, 2.501, [(1, 3)]), (0.6, 1.4, [])],
)
def test_an_adjustment_takes_the_records_whose_middle_it_holds(start_h, end_h, taken_h):
    ((left_h, _),), selected = after(adjustment("leave_out", start_h, end_h))
    assert (selected, left_h) == ([taken_h], in_hours(times((0, 4)) - times(*taken_h)))


def test_a_record_goes_with_the_first_adjustment_that_selects_it_and_a_move_dates_it():
    parts, selected = after(
        adjustment("leave_out", 0, 4, controller="another"),
        adjustment("void", 0, 4, input="flow"),
        adjustment("leave_out", 8, 9),
        adjustment("move", 0, 2, shift_s=36_000, site="Test site"),
        adjustment("leave_out", 1, 3),
    )
    assert parts == [([(10, 12)], False), ([(3, 4)], True)]
    assert selected == [[], [], [], [(0, 2)], [(2, 3)]]


def test_time_is_covered_by_its_own_records_by_misdated_ones_and_by_a_step():
    wrong = Misdated(Step("a", 1, 0, 0, False, (), 0), 1, at(1), at(4), 36_000)
    stamps = {("a", 1): times((0, 2), (3, 4)), ("a", 2): times((6, 7))}
    survey = Survey(stamps=stamps, misdated=[wrong], skipped=times((20, 21)))
    assert in_hours(survey.covered) == [(0, 2), (3, 4), (6, 7), (11, 12), (13, 14), (20, 21)]


def test_an_adjustment_that_names_a_finding_applies_only_where_that_questions_its_input():
    plain = adjustment("void", 1, 2, input="flow")
    by_finding = adjustment("void", 0, 5, input="flow", finding="stuck")
    timeline = object.__new__(ControllerTimeline)
    timeline.site = SimpleNamespace(adjustments=[plain, by_finding, adjustment("move", 0, 9)])
    findings = [
        SimpleNamespace(code=code, remedy=SimpleNamespace(inputs=[name]), times=times(span_h))
        for code, name, span_h in [
            ("stuck", "flow", (0, 1)),
            ("stuck", "ch4", (1, 2)),
            ("jump", "flow", (2, 3)),
            ("stuck", "flow", (4, 8)),
        ]
    ]
    applied = {key: in_hours(spans) for key, spans in timeline.adjustment_times(findings).items()}
    assert applied == {plain: [(1, 2)], by_finding: [(0, 1), (4, 5)]}


def test_a_row_belongs_to_the_first_span_that_it_reaches_into():
    spans = np.array([(at(25), at(26.5)), (at(26.75), at(28)), (at(47.5), at(48.5))])
    rows, span_numbers = _rows_in(table(SITE, hours(60)), spans)
    assert (rows.tolist(), span_numbers.tolist()) == ([25, 26, 27, 47, 48], [0, 0, 1, 2, 2])


@pytest.mark.parametrize(
    ("start_s", "pieces_s"), [(82_800, [3600]), (82_801, [3599, 1]), (86_399, [1, 3599])]
)
def test_a_record_that_passes_midnight_by_a_second_is_cut_there(start_s, pieces_s):
    records = table(SITE, hours(1, start_s=start_s, kw=3.6))
    assert [records.seconds, records.imported_wh] == [approx(pieces_s)] * 2
    assert records.lines["flare"].operating_s == approx(pieces_s)
    assert set(records.record_s) == {3600}


def test_with_no_meter_wired_all_the_time_is_unmetered_unless_a_file_stands_in():
    unwired = site_of(electricity="")
    records = hours(1, unwired, kw=0)
    assert table(unwired, records).unmetered_s == [3600]
    from_file = replace(records, site=records.site | {"supplied_wh": np.array([5.0])})
    assert table(unwired, from_file).unmetered_s == [0]
    assert table(SITE, hours(1)).unmetered_s == [0]


def signals(site, **lines):
    return {each.name: each for each in signals_of(table(site, batch(site, 3, **lines)))}


def test_lines_that_share_an_input_give_its_reading_whichever_had_the_gas():
    site = site_of(FLARE + line("engine", "engine", "other_flow"))
    found = signals(site, flare=gas([600, 0, 0], 0.4), engine=gas([0, 900, 0], 0.6, lit=0))
    assert found["ch4"].values == approx([0.4, 0.6, NAN], nan_ok=True)
    assert found["ch4"].flowing.tolist() == [True, True, False]
    assert found["ch4"].earning.tolist() == [True, False, False]
    assert found["other_flow"].values == approx([0, 900, 0])
    assert found["chamber"].flowing.tolist() == [True, False, False]


def test_a_total_line_earns_where_its_methane_was_measured_and_a_mean_of_zero_is_no_reading():
    total = gas(600, np.array([0.5, NAN, 0.5]), lit=0)
    found = signals(site_of(TOTAL + FLARE), collected=total, flare=gas(0, chamber=[0, -273.15, 0]))
    assert found["total_flow"].earning.tolist() == [True, False, True]
    assert found["chamber"].values == approx([273.15, NAN, 273.15], nan_ok=True)
