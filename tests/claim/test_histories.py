"""The ER less its doubt is never above the truth, and the right adjustments give the truth."""

import pytest

from support.histories import TROUBLES, check_history


@pytest.mark.slow
def test_200_random_histories(tmp_path):
    seen = set()
    for seed in range(200):
        (folder := tmp_path / str(seed)).mkdir()
        seen.update(check_history(folder, seed))
    assert seen == {*TROUBLES, "import"}


def test_nine_hours_that_are_alike_by_chance_are_not_frozen(tmp_path):
    assert "frozen flow" not in check_history(tmp_path, 7296)
