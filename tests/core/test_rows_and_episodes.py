"""Columns, bins, episodes and a finding's own figures."""

from dataclasses import replace

import numpy as np

from flaremeter.core import arrays
from flaremeter.core.bins import Bins, cut
from flaremeter.core.episodes import Episode, from_first_to_last, joined
from flaremeter.core.finding import Doubt, Finding, MissedPower, Remedy
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans


def test_a_ratio_needs_a_divisor_above_zero():
    assert arrays.ratio(np.ones(3), np.array([0.5, 0, -1])).tolist() == [2, 0, 0]
    assert arrays.ratio(1, np.zeros(1), 7).tolist() == [7]


def test_runs_reach_both_ends():
    assert arrays.runs(np.array([1, 0, 0, 1, 1], bool)) == [slice(0, 1), slice(3, 5)]
    assert arrays.equal_runs(np.array([4, 4, 5, 4])) == [slice(0, 2), slice(2, 3), slice(3, 4)]
    assert arrays.equal_runs(np.array([])) == []


def test_a_row_is_spread_over_its_bins_and_loses_what_lies_outside():
    start_s, end_s = np.array([0, 95, 110, 129, 125, 200]), np.array([9, 115, 120, 130, 135, 210])
    pieces = cut(start_s, end_s, Bins(100, 10, 3))
    assert pieces.row.tolist() == [1, 1, 2, 3, 4]
    assert pieces.start_s.tolist() == [100, 110, 110, 129, 125]
    assert pieces.end_s.tolist() == [110, 115, 120, 130, 130]
    assert pieces.sums(np.array([1, 40, 7, 100, 6, 1])).tolist() == [20, 17, 103]
    assert cut(np.array([105]), np.array([111]), Bins(100, 10, 3)).bin.tolist() == [0, 1]


def test_episodes_that_touch_become_one():
    episodes = joined([Episode(30, 40, 4), Episode(0, 10, 1), Episode(10, 20, 2), Episode(5, 6)])
    assert episodes == [(0, 20, 3), (30, 40, 4)]
    assert from_first_to_last([*episodes, Episode(50, 51, 1)]) == (0, 51, 8)


def test_spans_at_their_edges():
    spans = Spans.of([(0, 10), (20, 24), (30, 30)])
    assert list(spans.widened(-2)) == [(2, 8)]
    assert list(spans.widened(5)) == [(-5, 29)]
    assert list(Spans.of([(0, 5)]).widened(-2)) == [(2, 3)]
    assert [len(spans.lasting(least_s)) for least_s in (3, 4, 5)] == [2, 2, 1]
    assert list(spans.without(5, 22)) == [(0, 5), (22, 24)]
    assert list(spans.without(5, 5)) == list(spans.without(7, 5)) == list(spans)
    assert list(spans.between(5, 5)) == list(spans.between(7, 5)) == []
    assert spans.holes(5, 25) == [(10, 20), (24, 25)]


def test_a_finding_s_sentence_is_made_from_its_data():
    kind = Kind("code", "", "{subject}: {length}; {shown}; {amount:g}; {amount_as_time}", "")
    finding = Finding(kind, [Episode(0, 120, 60), Episode(600, 660, 30)], "flow")
    together = replace(
        finding, episodes=finding.episodes[:1], remedy=Remedy(core=Spans.of([(60, 200)]))
    )
    assert finding.message.startswith("flow: 3 min in all, on 2 occasions; 3 min in all")
    assert together.message == "flow: 2 min; 1 min; 60; 1 min"
    assert Finding(kind, [Episode(0, 60)]).message == ": 1 min; 1 min; 0; 0 s"
    assert (finding.start_s, finding.end_s, finding.in_doubt) == (0, 660, False)
    assert list(Finding(kind, [Episode(5, 5)]).times) == [(5, 6)]
    assert not kind.in_reductions


def test_by_default_a_doubt_is_of_all_the_methane_and_of_no_electricity():
    doubt = Doubt()
    assert (doubt.share, doubt.total_meter, doubt.exports, doubt.imports) == (1, 0, 0, 0)
    assert not any(MissedPower())
    assert Doubt(times=Spans()) == doubt  # so that one trouble joins up over New Year
    assert Remedy(core=Spans()) == Remedy(slack_s=0)
