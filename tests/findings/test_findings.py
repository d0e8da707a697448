"""Each check finds its fault, and a healthy site has no findings."""

import re

import numpy as np
import pytest
from pytest import approx

import flaremeter
from flarefw.formats import events, records
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.ledger import Ledger
from support.cases import (
    CASES,
    PEDREIRA,
    ROOT,
    SIMPLE_SITE,
    START,
    play_and_pull,
    write_scenario,
    write_site,
)
from support.kinds import report_codes
from support.reporting import (
    ENGINE,
    FLARE,
    HOUR_TCO2E,
    INPUTS,
    Project,
    found,
    instrument,
    site_text,
)
from support.synthetic import Recorder, gas, live

DAY = "2024-03-01"


def span(finding):
    return finding["from"][5:16], finding["to"][5:16]


def test_a_healthy_day_has_no_findings_and_full_coverage(tmp_path):
    summary = Project(tmp_path).meter(DAY, 1440, kw=60, flare=live(1440)).report(DAY)
    assert (summary["findings"], summary["gaps"], summary["coverage_percent"]) == ([], [], 100)


@pytest.mark.slow
def test_the_pedreira_case_has_its_three_mishaps(case_archive):
    made = flaremeter.report(PEDREIRA, case_archive("pedreira"), "2007-01-01", "2007-01-02")
    assert [(finding["code"], *span(finding)) for finding in made.summary["findings"]] == [
        ("unburnt_methane", "01-01T09:12", "01-01T09:53"),
        ("input_fault", "01-01T20:20", "01-01T20:46"),
        ("electricity_gap", "01-02T00:00", "01-03T00:00"),
        ("gap", "01-02T07:07", "01-02T07:28"),
    ]
    # 21 minutes without power, up to 10 s before it, and 25 minutes without the analyser.
    assert made.summary["coverage"]["measured_hours"] == approx(48 - 46 / 60, abs=11 / 3600)


def test_a_failed_flow_meter_earns_nothing_and_is_listed(tmp_path):
    out = (np.arange(24) >= 6) & (np.arange(24) < 10)
    readings = live(24, 1000 * ~out, methane=np.where(out, np.nan, 0.5), flags=out * 1)
    summary = Project(tmp_path).meter(DAY, 24, "hour", flare=readings).report(DAY)

    assert summary["emission_reductions_tco2e"] == approx(20 * HOUR_TCO2E)
    assert summary["coverage_percent"] == approx(100 * 20 / 24)
    (fault,) = [each for each in found(summary, "input_fault") if "flow" in each["message"]]
    assert span(fault) == ("03-01T06:00", "03-01T10:00")
    assert not found(summary, "line_unmeasured")


def test_maintenance_is_not_called_a_fault(tmp_path):
    readings = gas(1200, methane=np.nan, flags=records.MAINTENANCE)
    summary = Project(tmp_path).meter(DAY, 10, flare=readings).report(DAY)
    assert "200.0 m3 of gas is unmeasured" in found(summary, "maintenance")[0]["message"]
    assert not found(summary, "input_fault")


def test_an_unlit_flare_has_its_tonnes_at_stake(tmp_path):
    project = Project(tmp_path).meter(DAY, 4, "hour", flare=gas(1000, lit=[1, 0, 0.5, 1]))
    (finding,) = found(project.report(DAY), "unburnt_methane")
    assert span(finding) == ("03-01T01:00", "03-01T03:00")
    assert finding["tco2e_at_stake"] == approx(1.5 * HOUR_TCO2E)


@pytest.mark.parametrize(("minutes", "count"), [(100, 11), (1440, 1)])
def test_many_episodes_stay_readable_and_lose_no_tonne(tmp_path, minutes, count):
    flare = gas(1000, lit=np.resize([1, 0], minutes))
    findings = found(
        Project(tmp_path).meter(DAY, minutes, flare=flare).report(DAY), "unburnt_methane"
    )
    assert len(findings) == count
    stake = sum(finding["tco2e_at_stake"] for finding in findings)
    assert stake == approx(minutes / 120 * HOUR_TCO2E)


def test_gas_at_60_and_at_1370_degrees(tmp_path):
    readings = gas(1000, celsius=[59.99, 60, 30, 1370, 30, -50])
    project = Project(
        tmp_path, inputs=INPUTS.replace('[0, 100], unit = "degC', '[-60, 1400], unit = "degC')
    )
    summary = project.meter(DAY, 6, flare=readings).report(DAY)
    assert [span(each)[0] for each in found(summary, "hot_gas")] == ["03-01T00:01"]
    wild = [span(each)[0] for each in found(summary, "implausible_temperature")]
    assert wild == ["03-01T00:03", "03-01T00:05"]


@pytest.mark.parametrize(("hours", "expected"), [(5, []), (14, [("03-01T19:00", "03-02T11:00")])])
def test_an_analyser_that_sticks_overnight(tmp_path, hours, expected):
    methane = 0.5 + np.resize([0.01, -0.01], 48)
    methane[20 : 20 + hours] = 0.5 + np.resize([2e-5, -2e-5], hours)
    project = Project(tmp_path).meter(DAY, 48, "hour", flare=live(48, methane=methane))
    frozen = found(project.report(DAY, "2024-03-02"), "frozen_reading")
    assert [span(finding) for finding in frozen] == expected
    assert all(finding["message"].startswith("ch4 ") for finding in frozen)


def test_a_day_record_is_not_frozen_for_being_flat(tmp_path):
    project = Project(tmp_path).meter(DAY, 10, "day", flare=live(10))
    assert not found(project.report(DAY, "2024-03-10"), "frozen_reading")


@pytest.mark.parametrize(("calibrated", "warned"), [("2023-04-10", True), ("2023-06-01", False)])
def test_a_calibration_falling_due_is_warned_of(tmp_path, calibrated, warned):
    register = instrument("chamber", 1, calibrations=f"{{ date = {calibrated} }}")
    summary = Project(tmp_path, more=register).meter(DAY, 1, flare=gas(1000)).report(DAY)
    assert bool(found(summary, "calibration_due")) == warned


def test_a_period_outside_the_archive_says_what_the_archive_has(tmp_path):
    summary = Project(tmp_path).meter(DAY, 2, "hour", flare=gas(1000)).report("2023-03-01")
    assert summary["emission_reductions_tco2e"] == 0
    assert "from 2024-03-01 00:00 to 2024-03-01 02:00" in found(summary, "gap")[0]["message"]


def test_a_changed_site_file_is_named_and_changes_no_measurement(tmp_path):
    project = Project(tmp_path).meter(DAY, 2, "hour", flare=gas(1000))
    write_site(tmp_path, site_text().replace("barometric_kpa = 100", "barometric_kpa = 95"))
    summary = project.report(DAY)
    (finding,) = found(summary, "site_mismatch")
    assert "site.barometric_kpa is 100.0 on the controller and 95.0" in finding["message"]
    assert summary["emission_reductions_tco2e"] == approx(2 * HOUR_TCO2E)


def test_a_renamed_line_earns_nothing_and_says_what_is_at_stake(tmp_path):
    project = Project(tmp_path).meter(DAY, 2, "hour", flare=gas(1000))
    write_site(tmp_path, site_text(FLARE.replace("lines.flare", "lines.north")))
    summary = project.report(DAY)
    assert summary["emission_reductions_tco2e"] == 0
    assert found(summary, "unknown_line")[0]["tco2e_at_stake"] == approx(2 * HOUR_TCO2E)
    assert span(found(summary, "line_unmeasured")[0]) == ("03-01T00:00", "03-01T02:00")


def test_a_total_relabelled_as_a_use_is_not_credited(tmp_path):
    project = Project(tmp_path, FLARE + ENGINE.replace('"engine"', '"total"'))
    project.meter(DAY, 2, "hour", flare=gas(1000), engine=gas(1000))
    write_site(tmp_path, site_text(FLARE + ENGINE))
    assert project.report(DAY)["emission_reductions_tco2e"] == approx(2 * HOUR_TCO2E)


def test_overwritten_minutes_cost_detail_and_overwritten_hours_are_a_gap(tmp_path):
    project = Project(tmp_path)
    project.meter(DAY, 60, logs=[], flare=gas(1000))
    project.meter(f"{DAY}T01:00", 120, logs=["hour"], flare=gas(1000))
    summary = project.meter(f"{DAY}T03:00", 1260, flare=gas(1000)).report(DAY)

    assert summary["emission_reductions_tco2e"] == approx(23 * HOUR_TCO2E)
    assert span(found(summary, "records_overwritten")[0]) == ("03-01T01:00", "03-01T03:00")
    assert [span(gap) for gap in summary["gaps"]] == [("03-01T00:00", "03-01T01:00")]
    assert found(summary, "records_lost")[0]["tco2e_at_stake"] == approx(HOUR_TCO2E)


def test_a_clock_step_is_flagged(tmp_path):
    project = Project(tmp_path).meter(DAY, 60, flare=gas(1000))
    old_s = project.time_s(f"{DAY}T01:00")
    project.event(events.CLOCK, old_s, old=old_s, new=old_s - 600)
    project.era = 1
    summary = project.meter(f"{DAY}T00:50", 60, flare=gas(1000)).report(DAY)
    assert "back by 10 min" in found(summary, "clock_step")[0]["message"]
    assert summary["emission_reductions_tco2e"] == approx(2 * HOUR_TCO2E)


def test_records_dated_from_a_later_setting_are_shared_between_their_days(tmp_path):
    project = Project(tmp_path)
    project.era = 1
    project.meter("2024-02-01", 2, "hour", flags=records.CLOCK_UNTRUSTED, flare=gas(1000))
    old_s, new_s = project.time_s("2024-02-01T02:00"), project.time_s(f"{DAY}T00:45")
    project.event(events.CLOCK, old_s, old=old_s, new=new_s, text=events.WAS_UNTRUSTED)

    before, after = project.report("2024-02-29"), project.report(DAY)
    assert before["emission_reductions_tco2e"] == approx(1.25 * HOUR_TCO2E)
    assert after["emission_reductions_tco2e"] == approx(0.75 * HOUR_TCO2E)
    assert "next setting" in found(after, "clock_untrusted")[0]["message"]
    assert not found(after, "clock_step")


def test_undated_records_are_credited_once_and_mentioned_in_later_periods(tmp_path):
    project = Project(tmp_path).meter(DAY, 2, "hour", flags=1, flare=gas(1000))
    own, later = project.report(DAY), project.report("2024-03-02")
    assert own["emission_reductions_tco2e"] == approx(2 * HOUR_TCO2E)
    assert "earliest" in found(own, "clock_untrusted")[0]["message"]
    assert later["emission_reductions_tco2e"] == 0
    assert found(later, "undated_outside")[0]["tco2e_at_stake"] == approx(2 * HOUR_TCO2E)


@pytest.mark.parametrize("day", ["2024-02-29", "2024-03-02"])
def test_undated_records_that_cannot_be_of_the_period_are_only_noted(tmp_path, day):
    project = Project(tmp_path).meter(DAY, 2, "hour", flags=1, flare=gas(1000))
    project.era = 1
    summary = project.meter(f"{DAY}T12:00", 1, "hour", flare=gas(1000)).report(day)
    assert not found(summary, "undated_outside")
    assert "2 h of records with no trusted date" in summary["notes"][-1]


def test_records_that_two_controllers_both_have_count_once(tmp_path):
    project = Project(tmp_path).meter(DAY, 3, "hour", flare=gas(1000))
    project.save(project.archive)
    Recorder(project.site).meter(f"{DAY}T02:00", 2, "hour", flare=gas(1000)).save(project.archive)
    summary = project.report(DAY)
    assert summary["emission_reductions_tco2e"] == approx(4 * HOUR_TCO2E)
    assert found(summary, "controllers_overlap")[0]["tco2e_at_stake"] == approx(HOUR_TCO2E)


def test_damage_on_the_controller_is_passed_on(tmp_path):
    project = Project(tmp_path).meter(DAY, 1, "hour", flare=gas(1000))
    project.event(events.DAMAGE, project.time_s(f"{DAY}T01:00"), subject=1, new=7)
    assert "block 7 of the hour log" in found(project.report(DAY), "log_damaged")[0]["message"]


def test_boot_events_place_an_outage_inside_an_hour_record(tmp_path):
    site = write_site(tmp_path, SIMPLE_SITE)
    steps = {0: {}, 1200: {"power": 0}, 1800: {"power": 1}, 3600: {}}
    pulled = play_and_pull(site, write_scenario(tmp_path, steps), tmp_path)
    with (
        Archive(pulled) as whole,
        Ledger(tmp_path / "hours.db", create=True) as hours,
        hours.writing(),
    ):
        for entry in whole.entries:
            if entry.log != "minute":
                place = (entry.log, entry.block, entry.offset)
                hours.add(entry.kind, entry.data, *place, **entry.details)

    summary = flaremeter.report(site, hours.path, START.date(), START.date()).summary
    assert summary["source"] == "hour"
    assert summary["gaps"][0]["seconds"] == approx(600, abs=11)
    assert summary["gaps"][0]["to"] == "2024-03-01T00:30:00+00:00"


def test_the_period_is_set_beside_its_share_of_the_forecast(tmp_path):
    forecast = CASES / "published" / "pedreira-forecast.csv"
    project = Project(tmp_path).meter("2013-12-30", 3, "day", flare=gas(7000))
    summary = project.report("2013-12-30", "2014-01-01", forecast=forecast)

    expected, achieved = 320_833 * 2 / 365, 48 * 7 * HOUR_TCO2E
    assert summary["forecast"]["forecast_tco2e"] == approx(expected)
    assert summary["forecast"]["achieved_percent"] == approx(100 * achieved / expected)
    assert summary["forecast"]["years_without"] == [2014]
    assert found(summary, "above_forecast")[0]["tco2e_at_stake"] == approx(achieved - expected)
    assert project.report("2014-01-01", forecast=forecast)["forecast"]["achieved_percent"] is None


def test_the_manual_lists_every_code():
    manual = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    assert report_codes() <= set(re.findall(r"`(\w+)`", manual))
