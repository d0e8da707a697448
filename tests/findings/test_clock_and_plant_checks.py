"""Clocks that were wrong, and site files that differ from the controller, on made-up surveys."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flaremeter.archive.metered_intervals import Omission
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding, MissedPower, Remedy
from flaremeter.core.kind import Kind
from flaremeter.findings import missing_records, untrusted_clock
from flaremeter.findings.clock_steps import clock_steps
from flaremeter.findings.evidence import Evidence, PeriodEvidence
from flaremeter.findings.listing import joined_across_years, listed
from flaremeter.findings.site_file_differs import records_of_other_sites, undeployed_changes
from flaremeter.project.answers import Adjustment
from flaremeter.site.config import ABSENT, Difference
from flaremeter.timeline.assembly import assemble
from flaremeter.timeline.clock_errors import Misdated, Step
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.survey import Survey, Undated
from support.small_periods import at, days, in_hours, times
from support.small_tables import batch, evidence, site_of
from support.synthetic import gas

SITE = site_of()
# One day, on which an Nm3 of methane earns 0.01 t.
DAILY = SimpleNamespace(period=days(), worth_tco2e_per_nm3=lambda *_: np.array([0.01]))


def surveyed(site=SITE, credited_tco2e=0, **facts):
    timeline = SimpleNamespace(site=site, survey=Survey(**facts))
    return PeriodEvidence(DAILY, [timeline], {}, lambda *_: credited_tco2e)


def stepped(start_h, end_h, size_h, **facts):
    """The records between two times are followed by a step of the clock."""
    size_s = round(size_h * 3600)
    step = Step("A", 1, at(end_h), at(end_h) + size_s, False, (), size_s)
    wrong = Misdated(step, 1, at(start_h), at(end_h), size_s)
    return list(clock_steps(surveyed(steps=[step], misdated=[wrong], **facts)))


@pytest.mark.parametrize(
    ("given", "way", "hours", "is_in_doubt"),
    [
        ((2, 10, 3), "forward", (10, 13), False),
        ((2, 10, -3), "back", (2, 3), True),
        ((2, 30, 3), "forward", (21, 24), True),
        ((0, 12, -300 / 3600), "back", (12 - 300 / 3600, 12), False),
        ((0, 12, -301 / 3600), "back", (0, 301 / 3600), True),
        ((-9, -3, 30), "forward", (-3, 27), False),
    ],
)
def test_records_that_a_move_would_take_out_of_the_period_are_in_doubt(
    given, way, hours, is_in_doubt
):
    (one,) = stepped(*given)
    assert in_hours(one.episodes) == [approx(hours)]
    assert one.doubt == (Doubt(clock=("A", 1)) if is_in_doubt else None)
    assert (f"stepped {way}" in one.message, one.keep_together) == (True, True)
    (move,) = one.remedy.entries
    assert move["move_to"] == at(given[0] + given[2])
    assert move["reason"].endswith("slow" if way == "forward" else "fast")


def test_so_are_those_that_would_meet_another_controller_s_gas():
    (one,) = stepped(2, 10, 3, with_gas={"A": times((0, 24)), "B": times((12, 20))})
    assert in_hours(one.episodes) == [(9, 10)]
    assert stepped(30, 40, 3) == []


@pytest.mark.parametrize(
    ("hours", "code", "shown_h", "nm3", "doubted_h"),
    [
        ((2, 6, 24), "clock_untrusted", (2, 6), 100, None),
        ((2, 6, 25), "clock_untrusted", (2, 6), 100, [(5, 6)]),
        ((-3, 1, 99), "clock_untrusted", (0, 1), 25, [(0, 1)]),
        ((23, 27, 27), "clock_untrusted", (23, 24), 25, None),
        ((-4, 0, 1), "undated_outside", (-4, 0), 100, None),
        ((-9, -5, 1), "undated_outside", (-9, -5), 100, None),
    ],
)
def test_undated_records_are_in_doubt_if_they_may_be_later_than_the_period(
    hours, code, shown_h, nm3, doubted_h
):
    undated = [
        Undated(("A", 1), *map(at, each), 100) for each in (hours, (-9, -5, 0), (24, 28, 99))
    ]
    (one,) = untrusted_clock.undated_records(surveyed(undated=undated))
    assert (one.code, in_hours(one.episodes), one.amount) == (code, [shown_h], approx(nm3))
    assert (one.doubt and in_hours(one.doubt.times)) == doubted_h
    assert one.facts == {"size": "4 h"}


@pytest.mark.parametrize(
    ("moved_to_h", "made"), [(0, ()), (0.5, (7,)), (1.5, (7,)), (2, ()), (5, ())]
)
def test_a_move_answers_the_undated_records_that_it_placed(moved_to_h, made):
    move = Adjustment(7, "move", at(-9), at(-8), "", "", shift_s=at(moved_to_h) - at(-9))
    seen = evidence(SITE, 3, "hour", flags=[2, 1, 0], flare=gas(1000))
    (one,) = untrusted_clock.records_dated_later(
        replace(seen, survey=Survey(selected={move: None}))
    )
    assert (in_hours(one.episodes), one.amount, one.remedy.made) == ([(1, 2)], approx(500), made)


@pytest.mark.parametrize(
    ("cause", "credited_tco2e", "code", "share"),
    [
        ("lost", 99, "records_lost", None),
        ("replaced", 5.1, "controllers_overlap", None),
        ("replaced", 5.2, "controllers_overlap", 1 - 5 / 5.2),
    ],
)
def test_what_a_second_controller_did_not_see_is_in_doubt(cause, credited_tco2e, code, share):
    """It saw 1,000 Nm3, half of them in the period, which would have earned 5 t."""
    omissions = [Omission(cause, at(h), at(h + 4), 10**9, ("flare",)) for h in (-9, 22)]
    (one,) = missing_records.omitted_records(surveyed(SITE, credited_tco2e, omissions=omissions))
    assert (one.code, one.amount, one.doubt and one.doubt.share) == (code, 1000, approx(share))


def under(**plant):
    records = batch(SITE, 2, "hour", flare=gas(1000)), replace(Plant.of_site(SITE), **plant)
    return Evidence.of_one_table(SITE, assemble([records], days()))


@pytest.mark.parametrize(
    ("difference", "doubt"),
    [
        (Difference("inputs.flow.per_pulse", "1", "2"), Doubt(("flare",))),
        (Difference("inputs.flow.terminal", "P1", "P2"), None),
        (Difference("inputs.ch4.range", ABSENT, "1"), None),
        (Difference("inputs.ch4.trim", ABSENT, "1"), Doubt(("flare",))),
        (Difference("lines.flare.min_chamber_c", "1", "2"), Doubt(("flare",))),
        (Difference("site.barometric_kpa", "90", "100"), Doubt()),
        (Difference("site.name", "A", "B"), None),
        (Difference("electricity.imported", ABSENT, "blower"), None),
        (
            Difference("electricity.imported", "export", "blower"),
            Doubt((), exports=True, missed_power=MissedPower(share_of_exports=1)),
        ),
        *(
            (
                Difference("inputs.blower.per_pulse", "1", "2", factor),
                Doubt((), missed_power=MissedPower(share_of_imports=share)),
            )
            for factor, share in ((4, 3), (0.5, 0), (None, 0.5))
        ),
    ],
)
def test_a_key_that_was_never_deployed_questions_what_rests_on_it(difference, doubt):
    (one,) = undeployed_changes(under(undeployed=(difference,)))
    assert (one.doubt, one.amount, one.kind.in_reductions) == (doubt, approx(1000), True)


def test_a_scale_is_offered_only_for_a_single_difference():
    halved = Difference("inputs.flow.per_pulse", "4", "1", 0.25)
    (one,) = undeployed_changes(under(undeployed=(halved,)))
    assert (one.remedy.keys["scale"], one.remedy.least_scale) == approx((0.25, 0.7425))
    for count, ending in ((8, "site file."), (11, "; and 3 more.")):
        (one,) = undeployed_changes(under(undeployed=(halved,) * count))
        assert one.remedy == Remedy(inputs=("flow",), least_scale=1)
        assert (one.message.endswith(ending), one.message.count("per_pulse")) == (True, 8)


def test_all_of_another_site_s_records_are_in_doubt():
    (one,) = records_of_other_sites(under(other_site="South"))
    assert one.doubt == Doubt(total_meter=True, exports=True, imports=True)
    assert (one.remedy.keys["site"], one.remedy.keys["void"]) == ("South", True)


KIND = Kind("stuck", "", "", "")


def test_a_trouble_that_runs_over_new_year_is_one():
    def part(start_h, end_h, subject="flow", share=1):
        spans = times((start_h, end_h))
        more = {"doubt": Doubt(share=share, times=spans), "remedy": Remedy(core=spans)}
        return Finding(KIND, [Episode(*spans.extent, 1)], subject, tco2e_at_stake=end_h, **more)

    one, *others = joined_across_years(
        [part(0, 2), part(1, 9, "ch4"), part(2, 5), part(5, 6, share=0.5)]
    )
    assert (one.episodes, one.tco2e_at_stake, len(others)) == ([(at(0), at(5), 2)], 7, 2)
    assert in_hours(one.doubt.times) == in_hours(one.remedy.core) == [(0, 5)]


def test_the_ten_longest_episodes_are_listed_apart():
    episodes = [Episode(at(hour), at(hour) + 1 + hour, 100 * hour) for hour in range(13)]
    findings = listed([Finding(KIND, episodes, methane_of="")], DAILY)
    assert [each.tco2e_at_stake for each in findings] == approx([*range(12, 2, -1), 0 + 1 + 2])
    assert len(listed([Finding(KIND, episodes, keep_together=True)], DAILY)) == 1
