"""How many findings a recurring trouble gets."""

import pytest

from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.findings.listing import listed


@pytest.mark.parametrize(
    ("count", "sizes"), [(10, [1] * 10), (11, [1] * 11), (50, [1] * 10 + [40]), (51, [51])]
)
def test_a_trouble_that_occurs_over_50_times_is_one_finding(count, sizes):
    episodes = [Episode(100 * number, 101 * number + 1) for number in range(count)]
    findings = listed([Finding(Kind("stuck", "", "", ""), episodes)], daily=None)
    assert [len(each.episodes) for each in findings] == sizes
    assert findings[-1].episodes == episodes[: sizes[-1]]
