"""How a changed site file's gain or loss is stated, and what a reply accepts after a change."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flaremeter.claim.answering import Replied, answer
from flaremeter.claim.site_changes import CHANGED, _findings, _for_inputs_of, _is_as_claimed
from flaremeter.core.episodes import episodes_of
from flaremeter.core.finding import Doubt, Finding
from flaremeter.project.answers import Adjustment, Reply
from support.reporting import site_text
from support.small_periods import at, days, in_hours, times
from support.small_tables import site_of


def changed_by(*daily_tco2e, keys="k"):
    claimed = np.array([True, False, True])
    issue = SimpleNamespace(number=4)
    return list(_findings(issue, list(keys), days(3), claimed, np.array(daily_tco2e, float)))


def test_a_gain_on_one_day_is_in_doubt_and_hides_no_loss_on_another():
    (finding,) = changed_by(0.5, 0, -0.25)
    assert finding.facts["effect"] == "gain 0.50 tCO2e and lose 0.25 tCO2e"
    assert finding.doubt.daily_tco2e.tolist() == [0.5, 0, 0]
    assert (in_hours(finding.episodes), finding.keep_together) == ([(0, 24), (48, 72)], True)


def test_a_loss_alone_is_at_stake_and_not_in_doubt():
    (finding,) = changed_by(0.0004, 0, -3)
    assert (finding.doubt, finding.tco2e_at_stake) == (None, 3)
    assert finding.facts["effect"] == "lose 3.00 tCO2e"


@pytest.mark.parametrize(("tco2e", "count"), [(0.0005, 0), (0.0006, 1), (-0.0005, 0), (-0.0006, 1)])
def test_a_change_of_half_a_kilogram_is_rounding(tco2e, count):
    assert len(changed_by(tco2e, 0, 0)) == count


@pytest.mark.parametrize(("keys", "rest"), [("abcdefgh", ""), ("abcdefghi", " and 1 more")])
def test_eight_keys_are_listed_at_most(keys, rest):
    (finding,) = changed_by(1, 0, 0, keys=keys)
    assert finding.facts["keys"] == "a, b, c, d, e, f, g, h" + rest


def test_an_adjustment_of_a_renamed_input_finds_it_by_its_terminal():
    stored = site_of()
    today = SimpleNamespace(
        inputs={"analyser": stored.inputs["ch4"], "new": SimpleNamespace(terminal="A8")},
        adjustments=[
            Adjustment(1, "void", 0, 60, "", "", name)
            for name in ("analyser", "new", "retired", "flow", "")
        ],
    )
    assert [each.input for each in _for_inputs_of(stored, today)] == ["ch4", "flow", ""]


@pytest.mark.parametrize(
    ("day_count", "claimed_tco2e", "more", "is_as_claimed"),
    [
        (2, 7.0000005, "", True),
        (2, 7.000002, "", False),
        (2, 6.999998, "", False),
        (2, None, "", False),
        (3, 7, "", False),
        (2, 7, "[crediting_period]\nfrom = 2024-03-02\nto = 2030-01-01", False),
    ],
)
def test_a_period_is_as_claimed_only_with_the_same_days_and_tonnes(
    day_count, claimed_tco2e, more, is_as_claimed
):
    issue = SimpleNamespace(
        period=days(day_count), reductions_tco2e=claimed_tco2e, site_texts=[site_text(more=more)]
    )
    daily = SimpleNamespace(period=days(2), site=site_of(), reductions_tco2e=np.array([3, 4]))
    assert _is_as_claimed(issue, daily) == is_as_claimed


@pytest.mark.parametrize(("tco2e", "holds"), [(6.0004, True), (6.0006, False)])
def test_a_reply_holds_to_half_a_kilogram_over_its_revalued_tonnes(tco2e, holds):
    reply = Reply(1, "", "", 0, 60, 4, "", "")
    assert Replied(reply, tco2e, True, revaluation=1.5).holds == holds


@pytest.mark.parametrize(
    ("tco2e_per_nm3", "as_claimed_tco2e", "revaluation"),
    [(0, 0, 1), (0.01, 0, 1), (0.008, 0, 1.25), (0.02, 3.2, 0.5), (0, 3.2, 1.25), (0, 8, 1)],
)
def test_a_reply_is_revalued_by_what_its_gas_was_worth_or_else_upwards_from_the_claim(
    tco2e_per_nm3, as_claimed_tco2e, revaluation
):
    """Today its finding is 400 Nm3 and 4 tCO2e. It accepted 2 tCO2e in an earlier period."""
    finding = Finding(CHANGED, episodes_of(times((0, 4))), doubt=Doubt())
    reply = Reply(1, CHANGED.code, "", at(0), at(4), 9, "", "", tco2e_per_nm3)
    timeline = SimpleNamespace(site=SimpleNamespace(replies=[reply]))
    sizer = SimpleNamespace(total_tco2e=lambda _: 4, methane_nm3=lambda _: 400)
    _, (replied,) = answer([finding], [timeline], sizer, {reply: 2}, {reply: as_claimed_tco2e})
    assert (replied.revaluation, replied.tco2e) == approx((revaluation, 4 + 2 * revaluation))
