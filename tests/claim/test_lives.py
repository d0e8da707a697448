"""Over a project's life, no more is claimed than is true, and at last all of that is."""

import pytest

from support.lives import EVENTS, check_life

pytestmark = pytest.mark.usefixtures("quick_packs")


def test_a_life_with_rows_imported_after_its_line_was_renamed(tmp_path):
    assert {"line renamed", "late import", "total", "engine"} <= check_life(tmp_path, 3)


@pytest.mark.slow
def test_random_lives(tmp_path):
    seen = set()
    for seed in range(4, 14):
        (folder := tmp_path / str(seed)).mkdir()
        seen |= check_life(folder, seed)
    assert seen == EVENTS
