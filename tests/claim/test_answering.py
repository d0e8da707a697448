"""Which adjustments and replies answer a finding. Here each hour of doubt is worth 1 t."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from pytest import approx

from flaremeter.claim.answering import answer
from flaremeter.claim.entries_to_paste import entries_for
from flaremeter.core.episodes import episodes_of
from flaremeter.core.finding import Doubt, Finding, Remedy
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.project.answers import Adjustment, Reply
from support.small_periods import at, days, in_hours, times

KIND = Kind("stuck", "", "", "", in_reductions=True)
VOIDABLE = Remedy(keys={"input": "flow", "void": True}, inputs=("flow",))
SIZER = SimpleNamespace(
    total_tco2e=lambda questions: questions[0].times.seconds / 3600,
    methane_nm3=lambda question: question.times.seconds / 36,
)


def finding(start_h=2, end_h=6, **named):
    named = {"doubt": Doubt(), "remedy": VOIDABLE, "controller": 0} | named
    return Finding(KIND, episodes_of(times((start_h, end_h))), "flow", **named)


def adjustment(start_h, end_h, scale=0, name="flow", approved_by="", number=1):
    kind = "scale" if scale else "void"
    return Adjustment(number, kind, at(start_h), at(end_h), "", approved_by, name, scale)


def reply(start_h, end_h, tco2e, subject="flow", **more):
    return Reply(1, "stuck", subject, at(start_h), at(end_h), tco2e, "", "", **more)


def timeline(adjustments=(), replies=()):
    return SimpleNamespace(
        site=SimpleNamespace(adjustments=adjustments, replies=replies),
        adjusted_time={each: Spans.of([(each.start_s, each.end_s)]) for each in adjustments},
    )


def reviewed(one, *given, spent=None, **named):
    (review,), _ = answer([one], [timeline(*given, **named)], SIZER, spent or {}, {})
    return review


@pytest.mark.parametrize(
    ("made", "least_scale", "open_h"),
    [
        (adjustment(0, 3), None, [(3, 6)]),
        (adjustment(0, 9, name="ch4"), None, [(2, 6)]),
        (adjustment(0, 9, 0.5, approved_by="A"), None, [(2, 6)]),
        (adjustment(0, 9, 0.75), 0.25, []),
        (adjustment(0, 9, 1.5), 0.25, []),
        (adjustment(0, 9, 0.76), 0.25, [(2, 6)]),
        (adjustment(0, 9, 0.99, approved_by="A"), 0.25, []),
    ],
)
def test_a_void_answers_its_time_and_a_scale_only_if_it_is_enough(made, least_scale, open_h):
    review = reviewed(finding(remedy=replace(VOIDABLE, least_scale=least_scale)), [made])
    assert in_hours(review.open) == open_h
    assert review.in_doubt_tco2e == sum(end_h - start_h for start_h, end_h in open_h)


@pytest.mark.parametrize(("void_h", "answered"), [((3.25, 4.75), True), ((3.3, 5), False)])
def test_the_margins_are_answered_with_the_core(void_h, answered):
    one = finding(remedy=replace(VOIDABLE, core=times((3, 5)), slack_s=900))
    assert reviewed(one, [adjustment(*void_h)]).answered == answered


def test_tonnes_leave_the_reductions_only_once_all_of_them_are_void():
    scalable = finding(remedy=replace(VOIDABLE, least_scale=0.1))
    assert not reviewed(scalable, [adjustment(0, 9)]).in_reductions
    assert reviewed(scalable, [adjustment(0, 3)]).in_reductions
    assert reviewed(scalable, [adjustment(0, 9, 0.5)]).in_reductions
    assert reviewed(scalable, [adjustment(0, 3)], [reply(3, 6, 3)]).in_reductions
    assert reviewed(scalable, [adjustment(0, 3)]).tco2e_at_stake is None


def test_a_move_that_was_made_answers_its_finding():
    made = [adjustment(0, 1, number=number) for number in (1, 2)]
    review = reviewed(finding(remedy=Remedy(made=(2,))), made)
    assert (review.answered, review.adjustments) == (True, made[1:])


@pytest.mark.parametrize(
    ("given", "spent_tco2e", "accepted_tco2e"),
    [
        (reply(0, 9, 3.9996), 0, 4),
        (reply(0, 9, 3.9994), 0, 0),
        (reply(0, 3, 1), 0, 1),
        (reply(0, 9, 5), 1, 4),
        (reply(0, 9, 5), 1.1, 0),
        (reply(0, 9, 9, subject="ch4"), 0, 0),
        (reply(6, 9, 9), 0, 0),
        (reply(0, 9, 2, tco2e_per_nm3=0.005), 0, 4),  # the same gas, now worth twice as much
        (reply(0, 9, 1.9, tco2e_per_nm3=0.005), 0, 0),
        (reply(0, 9, 3, tco2e_per_nm3=0.005), 1.1, 0),
    ],
)
def test_a_reply_holds_up_to_its_tonnes(given, spent_tco2e, accepted_tco2e):
    review = reviewed(finding(), replies=[given], spent={given: spent_tco2e})
    assert (review.accepted_tco2e, review.open_tco2e) == (accepted_tco2e, 4 - accepted_tco2e)
    assert review.tco2e_at_stake == 4


def test_a_reply_with_a_finding_s_own_times_is_for_that_one_alone():
    findings = [finding(), finding(3, 4), finding(2, 5), finding(1, 3)]
    answers, _ = answer(findings, [timeline(replies=[reply(2, 6, 4)])], SIZER, {}, {})
    assert [review.accepted_tco2e for review in answers] == [4, 0, 0, 0]


def test_a_reply_is_for_its_own_controller_or_for_the_whole_site():
    findings = [finding(), finding(controller=1), finding(controller=None)]
    answers, (replied,) = answer(
        findings, [timeline(), timeline(replies=[reply(0, 9, 8)])], SIZER, {}, {}
    )
    assert [review.answered for review in answers] == [False, True, True]
    assert (replied.tco2e, replied.of_doubt) == (8, True)


def test_tonnes_at_stake_are_shared_out_by_time_and_are_not_in_doubt():
    review = reviewed(finding(doubt=None, tco2e_at_stake=8), replies=[reply(0, 3, 2)])
    assert (review.accepted_tco2e, review.open_tco2e, review.in_doubt_tco2e) == (2, 6, 0)
    assert reviewed(finding(doubt=None)).open_tco2e == 0


def test_a_doubt_may_be_narrower_than_its_finding():
    review = reviewed(finding(doubt=Doubt(times=times((5, 9)), controller=3)))
    assert (review.open_tco2e, review.question(review.open).controller) == (approx(1), 3)


def offered(one, *made):
    return entries_for(reviewed(one), [SimpleNamespace(adjustments=made)], days())


def test_the_offered_reply_has_the_open_tonnes_rounded_up():
    entries = offered(finding(2, 2 + 1 / 3, remedy=Remedy()))
    assert "tco2e = 0.334\ntco2e_per_nm3 = 0.01\n" in entries.reply
    assert entries.advised == entries.reply


def test_an_offered_scale_leaves_out_the_time_that_has_one():
    scalable = finding(remedy=Remedy(keys={"input": "flow", "scale": 0.5}))
    made = adjustment(3, 4, 0.9), adjustment(4, 5), adjustment(5, 6, 0.9, "ch4")
    text = offered(scalable, *made).advised
    clock = [row[-8:-3] for row in text.splitlines() if row.startswith(("from", "to"))]
    assert clock == ["02:00", "03:00", "04:00", "06:00"]
    assert offered(finding(), *made).advised.count("void = true") == 1


def test_a_void_is_offered_for_each_episode():
    twice = replace(finding(), episodes=episodes_of(times((2, 3), (9, 10))))
    assert offered(twice).advised.count("void = true") == 2
