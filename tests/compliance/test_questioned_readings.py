"""A reading that a check questions passes no test, until the site file answers it."""

import numpy as np
import pytest
from pytest import approx

from support.compliance import DAY, UsSite, minutes, reply
from support.synthetic import live

WAVE = np.sin(np.arange(1440) / 9)
FLOW, CHAMBER = 1200 + 30 * WAVE, 900 + 5 * WAVE
FROM_6_TO_12 = minutes(False, (6, 12, True))
# The meter stops for six hours, while the flare burns on 100 K under its test.
DEAD_METER = live(1440, FLOW * ~FROM_6_TO_12, chamber=CHAMBER - 100 * FROM_6_TO_12)
VOID_FLOW = (
    f"[[adjustments]]\nfrom = {DAY}T06:00:00\nto = {DAY}T12:00:00\n"
    'input = "flow"\nvoid = true\nreason = "Dead"\n'
)


def statement(folder, readings, rule="aaaa", answers=""):
    return UsSite(folder, replies=answers).meter(DAY, 1440, flare=readings).statement(rule)


def results(summary):
    return {each["test"]: each["result"] for each in summary["tests"]}


def codes(summary):
    return [each["code"] for each in summary["findings"]]


def times(entries):
    return [(each["from"][11:16], each["to"][11:16]) for each in entries]


def test_a_dead_flow_meter_is_no_shutdown_and_hides_no_cool_block(tmp_path):
    summary = statement(tmp_path, DEAD_METER)
    assert summary["system_downtime"] == []
    assert times(summary["system_unknown"]) == [("06:00", "12:00")]
    assert times(summary["temperature_exceedances"]) == [("06:00", "09:00"), ("09:00", "12:00")]
    assert results(summary)["flow_gaps"] == "incomplete"
    assert (codes(summary)[0], summary["findings"][0]["seconds"]) == (
        "burning_without_flow",
        21_600,
    )
    assert summary["open_points"][0].startswith("2027-01-01 06:00 to 12:00: flow gave no flow")
    assert len(summary["open_points"]) == len(summary["findings"])


def test_once_it_is_void_it_is_a_gap(tmp_path):
    summary = statement(tmp_path, DEAD_METER, answers=VOID_FLOW)
    assert "burning_without_flow" not in codes(summary)
    assert times(summary["flow_gaps"]) == [("06:00", "12:00")]


@pytest.mark.parametrize(
    ("answer", "stopped"),
    [
        (reply("burning_without_flow", "flow"), [("06:00", "12:00")]),
        (reply("burning_without_flow", "flow", last=f"{DAY}T08:00:00"), [("06:00", "08:00")]),
        (reply("burning_without_flow", "raw_flow"), []),
        (reply("frozen_reading", "flow"), []),
    ],
)
def test_a_reply_answers_its_own_finding_for_its_own_time(tmp_path, answer, stopped):
    assert times(statement(tmp_path, DEAD_METER, answers=answer)["system_downtime"]) == stopped


def test_a_held_chamber_passes_no_test_that_rests_on_it(tmp_path):
    summary = statement(tmp_path, live(1440, FLOW, chamber=np.where(FROM_6_TO_12, 930, CHAMBER)))
    assert results(summary) == {
        "temperature_exceedances": "incomplete",
        "invalid_blocks": "incomplete",
        "late_shutoffs": "incomplete",
        "flow_gaps": "met",
    }


@pytest.mark.parametrize(("rule", "is_open"), [("hh", True), ("aaaa", False)])
def test_a_rule_asks_only_about_the_readings_that_it_uses(tmp_path, rule, is_open):
    methane = np.where(FROM_6_TO_12, 0.53, 0.5 + WAVE / 100)
    summary = statement(tmp_path, live(1440, FLOW, methane=methane), rule)
    assert ("frozen_reading" in codes(summary)) == is_open


@pytest.mark.parametrize(("answers", "questioned_h", "flow_h"), [("", 6, 18), (VOID_FLOW, 0, 24)])
def test_hh_gives_the_hours_in_question_and_fills_them_once_void(
    tmp_path, answers, questioned_h, flow_h
):
    summary = statement(tmp_path, DEAD_METER, "hh", answers)
    assert summary["locations"]["flow"]["questioned_hours"] == approx(questioned_h)
    assert summary["system_hours"] == approx(flow_h)


def test_a_true_stop_is_not_questioned(tmp_path):
    stopped = live(
        1440,
        FLOW * ~FROM_6_TO_12,
        lit=1 - FROM_6_TO_12,
        chamber=np.where(FROM_6_TO_12, 20, CHAMBER),
    )
    summary = statement(tmp_path, stopped)
    assert set(results(summary).values()) == {"met"}
    assert times(summary["system_downtime"]) == [("06:00", "12:00")]
    assert codes(summary) == ["reason_missing"]
