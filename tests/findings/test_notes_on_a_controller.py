"""The notes that one controller's history gives rise to."""

from types import SimpleNamespace

import pytest

from flaremeter.findings.notes import _of_controller
from flaremeter.timeline.survey import Survey, Undated
from support.reporting import current
from support.small_periods import at, days, entry, times
from support.small_tables import site_of

SITE = site_of(method=current())  # its flare's flow range is 300 to 1,500 Nm3/h


def notes(words, site=SITE, scalings=(), flow_ranges=None, import_findings=(), **facts):
    """Those that have these words."""
    timeline = SimpleNamespace(
        site=site,
        survey=Survey(**facts),
        plants=SimpleNamespace(deployed_flow_ranges=flow_ranges or {}),
        import_findings=import_findings,
    )
    controller = SimpleNamespace(scalings=[site.inputs[name] for name in scalings])
    return [note for note in _of_controller(timeline, controller, days()) if words in note]


def test_a_changed_limit_is_noted_with_its_default():
    site = site_of(more="[limits]\nmax_methane_percent = 75")
    assert notes("limits.", site) == [
        "The site file sets limits.max_methane_percent to 75, in place of 70."
    ]


def test_only_an_input_with_two_scalings_in_the_period_is_noted():
    (note,) = notes("The scaling", scalings=["flow", "ch4", "flow"])
    assert note.startswith("The scaling of flow changed")


@pytest.mark.parametrize(
    ("name", "high", "count"), [("flare", 1500.0005, 0), ("flare", 1500.002, 1), ("retired", 9, 0)]
)
def test_a_flow_range_is_noted_if_the_controller_s_differs_beyond_rounding(name, high, count):
    assert len(notes("as the flow range of", flow_ranges={name: (300, high)})) == count


def test_an_adjustment_of_an_input_or_one_that_selects_records_is_not_noted():
    of_input = entry("adjustments", 0, 1, 'input = "flow"\nvoid = true\napproved_by = "A"')
    of_records = entry("adjustments", 2, 3, 'site = "South"\nvoid = true')
    site = site_of(more=of_input + of_records)
    assert notes("selects", site) == ["Adjustment 2 selects no record: check its times."]
    assert notes("selects", site, selected={site.adjustments[1]: times((2, 3))}) == []


def test_a_file_s_remark_is_a_note_if_it_is_in_the_period_and_asks_for_no_action():
    remarks = [
        SimpleNamespace(message=f"remark {name}", action=action, start_s=at(h), end_s=at(h + 1))
        for name, action, h in (("A", "", 1), ("B", "Check it.", 1), ("C", "", 30))
    ]
    assert notes("remark", import_findings=remarks) == ["remark A"]


def test_undated_records_are_noted_only_if_they_cannot_belong_to_the_period():
    hours = [(-9, -7, -1), (-5, -4, 1), (30, 33, 99)]
    (note,) = notes("no trusted", undated=[Undated(("A", 1), *map(at, h), 0) for h in hours])
    assert note.startswith("The archive has 5 h of records")
