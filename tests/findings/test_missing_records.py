"""Time with no record, records that are not used, and lines that the records lack."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flaremeter.archive.metered_intervals import Omission
from flaremeter.core.episodes import Episode
from flaremeter.findings.evidence import Evidence, PeriodEvidence
from flaremeter.findings.missing_readings import faulty_inputs, unmeasured_lines
from flaremeter.findings.missing_records import damaged_logs, gaps, omitted_records
from flaremeter.timeline.assembly import assemble
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.survey import Survey
from support.reporting import ENGINE, FLARE, TOTAL, line
from support.small_periods import at, days, in_hours
from support.small_tables import batch, evidence, site_of
from support.synthetic import gas

SITE = site_of()


def gaps_of(recorded_h, gap_h, extent=None, short_records=()):
    controller = SimpleNamespace(
        recorded_h=np.array([recorded_h]),
        gaps=[tuple(map(at, gap_h))],
        short_records=short_records,
    )
    daily = SimpleNamespace(period=days(), controllers=[controller])
    return list(gaps(PeriodEvidence(daily, [SimpleNamespace(extent=extent)], {}, None)))


@pytest.mark.parametrize(
    ("extent", "ending"),
    [
        (None, "has no records of these lines."),
        ((at(-48), at(-1.5)), "runs from 2024-02-28 00:00 to 2024-02-29 22:30."),
    ],
)
def test_an_empty_period_says_what_the_archive_has(extent, ending):
    (one,) = gaps_of(0, (0, 24), extent)
    assert (in_hours(one.episodes), one.message.endswith(ending)) == ([(0, 24)], True)


@pytest.mark.parametrize(("lacking_s", "amounts"), [(0.99, []), (1, [1]), (90, [90])])
def test_a_second_or_more_that_no_gap_explains_is_put_on_the_short_records(lacking_s, amounts):
    short = [Episode(at(8), at(9)), Episode(at(11), at(12))]
    gap, *unplaced = gaps_of(22 - lacking_s / 3600, (3, 5), short_records=short)
    assert (in_hours(gap.episodes), gap.message) == ([(3, 5)], "No record for 2 h: no credit.")
    assert [each.episodes for each in unplaced] == [[(at(8), at(12), s)] for s in amounts]


def surveyed(survey, controllers=1):
    timelines = [SimpleNamespace(site=SITE, survey=Survey()) for _ in range(controllers)]
    timelines[-1].survey = survey
    return PeriodEvidence(SimpleNamespace(period=days()), timelines, {}, None)


@pytest.mark.parametrize(
    ("cause", "controllers", "codes"),
    [
        ("replaced", 1, ["controllers_overlap"]),
        ("replaced", 2, []),
        ("unexplained", 2, ["records_lost"]),
    ],
)
def test_another_skid_s_records_are_no_overlap_in_a_report_on_both(cause, controllers, codes):
    survey = Survey(omissions=[Omission(cause, at(1), at(2), 5_000_000, ("stranger",))])
    findings = omitted_records(surveyed(survey, controllers))
    assert [(f.code, f.episodes, f.controller, f.doubt) for f in findings] == [
        (code, [(at(1), at(2), 5)], controllers - 1, None) for code in codes
    ]


def test_only_damage_in_the_period_is_listed():
    events = [
        SimpleNamespace(kind=kind, time_s=at(hour), message="a block was torn")
        for kind, hour in (("damage", -1), ("alarm", 2), ("damage", 3), ("fault", 4))
    ]
    (one,) = damaged_logs(surveyed(Survey(events=events)))
    assert in_hours(one.episodes) == [(3, 3)]
    assert one.message == "On the controller, a block was torn."


@pytest.mark.parametrize(
    ("plant", "names"),
    [
        ({}, ["collected", "engine"]),
        ({"not_yet_built": frozenset({"engine"})}, ["collected"]),
        ({"other_site": "South"}, []),
    ],
)
def test_records_must_have_each_line_that_the_site_then_had(plant, names):
    records = batch(SITE, 2, "hour", flare=gas(1000)), replace(Plant.of_site(SITE), **plant)
    seen = Evidence.of_one_table(site_of(FLARE + ENGINE + TOTAL), assemble([records], days()))
    outcomes = {"collected": "no line is compared with it", "engine": "its gas is taken as none"}
    assert [(f.subject, in_hours(f.episodes), f.facts) for f in unmeasured_lines(seen)] == [
        (name, [(0, 2)], {"outcome": outcomes[name]}) for name in names
    ]


@pytest.mark.parametrize(("unmeasured_s", "count"), [(0, 0), (0.01, 1)])
def test_a_fault_is_not_listed_if_a_file_made_all_of_it_good(unmeasured_s, count):
    seen = evidence(SITE, 1, "hour", flare=gas(1000, flags=2))
    columns = seen.records.lines["flare"]
    columns.supplied[0], columns.unmeasured_s[0] = 2, unmeasured_s
    assert [each.subject for each in faulty_inputs(seen)] == ["ch4"] * count


def test_a_faulty_chamber_that_two_lines_share_costs_the_methane_of_both():
    site = site_of(FLARE + line("boiler", "boiler", "other_flow", "chamber"))
    lines = {"flare": gas(1000, lit=0, flags=16), "boiler": gas(200, lit=0, flags=16)}
    (one,) = faulty_inputs(evidence(site, 1, "hour", **lines))
    assert (one.subject, one.amount, one.methane_of) == ("chamber", approx(600), "flare")
