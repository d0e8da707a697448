"""The demo, whose site file must go on answering the one doubt in its signals."""

import pytest
from pytest import approx

import flaremeter


@pytest.mark.slow
def test_the_demo_has_instruments_a_project_and_an_answered_doubt(tmp_path):
    summary = flaremeter.demo(tmp_path).summary
    assert summary["in_doubt_tco2e"] == 0
    # The analyser holds for 5 of 48 hours, and the rest is close to tests/cases/pedreira.
    assert summary["emission_reductions_tco2e"] == approx(767, rel=0.01)
    assert summary["accepted_tco2e"] == approx(767 * 5 / 48, rel=0.05)
    page = (tmp_path / "pedreira-demo" / "report.html").read_text(encoding="utf-8")
    assert "All in calibration" in page and "Example Landfill Ltd" in page
