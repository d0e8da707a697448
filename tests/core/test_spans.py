"""Spans against Python's sets of seconds."""

import numpy as np
import pytest

from flaremeter.core.spans import Spans

EDGES_S = np.arange(100, 6101, 3)  # enough records for the short cuts


@pytest.mark.parametrize(
    "spans",
    [[], [(0, 9000)], [(100, 6100)], [(101, 6100)], [(100, 6099)], [(0, 3001), (3002, 9000)]],
)
def test_the_overlap_of_many_records(spans):
    seconds = {second for span in spans for second in range(*span)}
    start_s, end_s = EDGES_S[:-1], EDGES_S[1:]
    expected = [len(seconds.intersection(range(*row))) for row in zip(start_s, end_s, strict=True)]
    assert Spans.of(spans).overlap_s(start_s, end_s).tolist() == expected


def test_records_join_into_one_span_only_where_none_is_missing():
    whole, broken = Spans(), Spans()
    whole.add(EDGES_S[:-1], EDGES_S[1:])
    broken.add(np.delete(EDGES_S[:-1], 1), np.delete(EDGES_S[1:], 1))
    assert list(whole) == [(100, 6100)]
    assert list(broken) == [(100, 103), (106, 6100)]
