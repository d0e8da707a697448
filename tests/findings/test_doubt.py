"""Doubt over whole reports: on generated plants, under chatter, and once a person has replied."""

import numpy as np
import pytest
from pytest import approx

from long_runs.doubt import false_share_in_doubt, run_trials, sound_share_in_doubt
from support.reporting import HOUR_TCO2E, Project, found, instrument
from support.synthetic import live

DAY = "2024-03-01"


@pytest.mark.slow
def test_a_sample_of_generated_plants():
    trials = run_trials(range(30))
    assert false_share_in_doubt(trials) > 0.95
    assert sound_share_in_doubt(trials) < 0.001


def test_a_trouble_that_chatters_is_one_finding_with_one_short_answer(tmp_path):
    """The analyser goes to full scale for one minute in ten."""
    pinned = np.arange(1440) % 10 == 5
    methane = np.where(pinned, 1, 0.5 + np.resize([0.001, -0.001], 1440))
    project = Project(tmp_path).meter(DAY, 1440, kw=100, flare=live(1440, methane=methane))
    (finding,) = project.report(DAY)["findings"]
    assert "on 144 occasions" in finding["message"] and finding["entry"].count("[[") == 1

    project.paste(finding["entry"])
    summary = project.report(DAY)
    # Each pinned minute is void, with the minute on each side.
    assert summary["emission_reductions_tco2e"] == approx(0.7 * 24 * HOUR_TCO2E - 1.2, rel=0.001)
    assert summary["in_doubt_tco2e"] == 0 and summary["findings"][0]["answered"]


def test_a_trouble_that_is_answered_leaves_no_doubt_in_the_period_before(tmp_path):
    """The thermocouple is at full scale from midnight, so the hour before is a margin."""
    hours = np.arange(48)
    chamber = np.where((hours >= 24) & (hours < 30), 1200, 900 + np.resize([1, -1], 48))
    project = Project(tmp_path).meter(DAY, 48, "hour", kw=100, flare=live(48, chamber=chamber))
    assert project.report(DAY)["in_doubt_tco2e"] == approx(HOUR_TCO2E, rel=0.03)

    project.paste(found(project.report("2024-03-02"), "pinned_reading")[0]["entry"])
    assert project.report(DAY)["in_doubt_tco2e"] == 0


def test_tonnes_that_rest_on_a_reply_are_accepted_and_not_proved(tmp_path):
    chamber = np.where(np.arange(24) < 6, 1200, 900 + np.resize([1, -1], 24))
    project = Project(tmp_path).meter(DAY, 24, "hour", kw=100, flare=live(24, chamber=chamber))
    project.paste(found(project.report(DAY), "pinned_reading")[0]["reply_entry"])
    summary = project.report(DAY)
    assert summary["in_doubt_tco2e"] == 0
    assert summary["accepted_tco2e"] == approx(7 * HOUR_TCO2E, rel=0.005)
    assert summary["proved_tco2e"] == approx(17 * HOUR_TCO2E - 1.2, rel=0.005)


def test_the_report_lists_a_limit_that_was_changed(tmp_path):
    project = Project(tmp_path, more="[limits]\nmax_methane_percent = 78\nmin_gas_c = -40\n")
    flare = live(60, methane=0.75 + np.resize([0.001, -0.001], 60))
    summary = project.meter(DAY, 60, kw=100, flare=flare).report(DAY)
    assert not found(summary, "implausible_methane")
    assert [
        (each["key"], each["value"], each["default"]) for each in summary["changed_limits"]
    ] == [("max_methane_percent", 78, 70)]


@pytest.mark.parametrize(
    ("percent", "factor"), [(60, 1), (62.5, 0.991), (57.5, 1.01), (50, 1.02), (69, 0.9676)]
)
def test_a_thermal_meter_is_corrected_for_its_gas(tmp_path, percent, factor):
    """Beyond the table, the factor that credits less is taken."""
    factors = "methane_factors = [[65, 0.982], [60, 1], [55, 1.02]]"
    more = instrument("flow", 2, calibrations="{ date = 2024-01-01 }", more=factors)
    project = Project(tmp_path, more=more).meter(
        DAY, 60, kw=100, flare=live(60, methane=percent / 100)
    )
    summary = project.report(DAY)
    as_read = HOUR_TCO2E * percent / 50
    assert summary["emission_reductions_tco2e"] == approx(as_read * factor - 0.05, rel=1e-5)
    (correction,) = summary["corrections"]
    assert correction["code"] == "methane_factors"
    assert correction["tco2e"] == approx(as_read * (factor - 1), abs=1e-4)
    assert bool(found(summary, "beyond_methane_factors")) == (not 55 <= percent <= 65)
