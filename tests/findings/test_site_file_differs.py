"""Records of lines, and of sites, that the site file does not know."""

from dataclasses import replace

import pytest
from pytest import approx

from flaremeter.core.finding import Doubt
from flaremeter.findings import site_file_differs
from flaremeter.findings.evidence import Evidence
from flaremeter.project.answers import Adjustment
from flaremeter.timeline.assembly import assemble
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.survey import Survey
from support.reporting import ENGINE, FLARE, INPUTS
from support.small_periods import at, days, in_hours, times
from support.small_tables import batch, evidence, site_of
from support.synthetic import gas

SITE, EARLIER = site_of(), site_of(FLARE + ENGINE)
RETIRED = site_of(inputs=INPUTS.replace("[site]", '[site]\nretired_lines = ["engine"]'))


def with_an_engine(plant, site=SITE, flow=400):
    hours = replace(batch(EARLIER, 2, "hour", flare=gas(1000), engine=gas(flow)), serial="A")
    return Evidence.of_one_table(site, assemble([(hours, plant)], days()))


def test_a_line_that_is_not_credited_is_listed_with_its_methane_unless_of_another_site():
    plant = Plant.of_site(SITE)
    (one,) = site_file_differs.unknown_lines(with_an_engine(plant))
    assert (one.subject, in_hours(one.episodes), one.doubt) == ("engine", [(0, 2)], None)
    assert one.amount == approx(400)
    elsewhere = with_an_engine(replace(plant, other_site="South"))
    assert not list(site_file_differs.unknown_lines(elsewhere))


def test_an_earlier_line_that_the_site_file_does_not_know_is_in_doubt():
    (one,) = site_file_differs.lines_taken_away(with_an_engine(Plant.of_site(EARLIER), flow=0.5))
    assert (in_hours(one.episodes), one.amount) == ([(0, 2)], approx(0.5))
    assert (one.doubt, one.kind.in_reductions) == (Doubt(("engine",)), True)
    assert (one.remedy.keys["controller"], one.remedy.keys["void"]) == ("A", True)


@pytest.mark.parametrize(
    ("site", "flow", "other_site"), [(RETIRED, 400, None), (SITE, 0, None), (SITE, 400, "South")]
)
def test_a_line_that_is_retired_idle_or_of_another_site_was_not_taken_away(site, flow, other_site):
    seen = with_an_engine(replace(Plant.of_site(EARLIER), other_site=other_site), site, flow)
    assert not list(site_file_differs.lines_taken_away(seen))


@pytest.mark.parametrize(
    ("kind", "site", "hours", "count"),
    [
        ("leave_out", "South", (1, 2), 1),
        ("leave_out", "South", (24, 25), 0),
        ("leave_out", None, (1, 2), 0),
        ("move", "South", (1, 2), 0),
    ],
)
def test_another_site_s_records_that_were_left_out_are_still_listed(kind, site, hours, count):
    adjustment = Adjustment(3, kind, at(-9), at(99), "", "", site=site)
    survey = Survey(selected={adjustment: times((-2, -1), hours)})
    seen = replace(evidence(SITE, 1, flare=gas(1)), survey=survey)
    findings = site_file_differs.records_of_other_sites(seen)
    shown = [(in_hours(f.episodes), f.remedy.made, f.kind.in_reductions) for f in findings]
    assert shown == [([hours], (3,), False)] * count
