"""Subpart AAAA. The flare's test was at 900 degC, so its limit is 872."""

import numpy as np
import pytest
from pytest import approx

import flaremeter
from support.compliance import DAY, FACTS, UsSite, device, minutes, shutdown, with_fault
from support.synthetic import gas, live


def day(folder, readings, logs=None, **site):
    return UsSite(folder, **site).meter(DAY, 1440, logs=logs, flare=readings).statement("aaaa")


def periods(entries):
    return [(each["from"][11:16], each["to"][11:16], each["seconds"]) for each in entries]


def results(summary):
    return {each["test"]: each["result"] for each in summary["tests"]}


def test_a_sound_day_meets_every_test(tmp_path):
    summary = day(tmp_path, live(1440, 1200 + 30 * np.sin(np.arange(1440) / 9)), replies="")
    assert set(results(summary).values()) == {"met"}
    assert summary["open_points"] == summary["system_downtime"] == summary["device_downtime"] == []


@pytest.mark.parametrize("logs", [None, ["hour"]])
def test_a_block_exceeds_when_more_than_28_k_under(tmp_path, logs):
    chamber = minutes(900, (3, 6, 871.9), (6, 9, 872), (10, 11, 820), (14, 16, 820))
    found = day(tmp_path, gas(1200, chamber=chamber), logs)["temperature_exceedances"]
    assert periods(found) == [("03:00", "06:00", 10_800)]
    assert (found[0]["line"], found[0]["mean_c"]) == ("flare", approx(871.9))


def test_the_test_temperature_may_be_in_fahrenheit(tmp_path):
    facts = "[compliance.lines.flare]\ntest_chamber_f = 1652"
    found = day(tmp_path, gas(1200, chamber=minutes(900, (0, 3, 860))), more=facts)
    assert [each["limit_c"] for each in found["temperature_exceedances"]] == [approx(872)]


def test_the_mean_has_start_ups_but_neither_idle_time_nor_faults(tmp_path):
    flow, lit = minutes(1200, (0, 2, 0)), minutes(1, (0, 2.25, 0))
    readings = gas(flow, lit=lit, chamber=minutes(900, (0, 2, 20), (2, 2.25, 400)))
    readings = with_fault(readings, "chamber", minutes(False, (7, 7.25, True)))
    summary = day(tmp_path, readings)
    assert [each["mean_c"] for each in summary["temperature_exceedances"]] == [approx(775)]
    assert summary["invalid_blocks"] == []


@pytest.mark.parametrize(
    ("fault", "flow", "blocks"),
    [
        ((4.25, 4.75), 1200, 1),
        ((4.25, 4.74 - 1 / 60), 1200, 0),
        ((4.75, 5.25), 1200, 0),
        ((4, 5), 0, 0),
    ],
)
def test_an_hour_is_valid_with_readings_in_three_quarters(tmp_path, fault, flow, blocks):
    readings = with_fault(gas(flow), "chamber", minutes(False, (*fault, True)))
    assert (
        periods(day(tmp_path, readings)["invalid_blocks"]) == [("03:00", "06:00", 10_800)] * blocks
    )


@pytest.mark.parametrize("declared", [False, True])
def test_an_outage_is_a_deviation_unless_it_is_a_declared_shutdown(tmp_path, declared):
    site = UsSite(tmp_path, more=FACTS + shutdown("06:00", "08:00") * declared)
    site.meter(DAY, 360, flare=gas(1200)).meter(f"{DAY}T08:00", 960, flare=gas(1200))
    summary, outage = site.statement("aaaa"), [("06:00", "08:00", 7200)]
    assert len(summary["invalid_blocks"]) == (not declared)
    assert (
        periods(summary["flow_gaps"])
        == periods(summary["system_unknown"])
        == outage * (not declared)
    )
    assert (
        periods(summary["system_downtime"])
        == periods(summary["device_downtime"])
        == outage * declared
    )
    assert results(summary)["late_shutoffs"] == ("met" if declared else "incomplete")


def test_gas_must_stop_within_an_hour(tmp_path):
    flow = minutes(1200, (3, 5, 0), (13 + 1 / 60, 15, 0))
    readings = gas(flow, lit=minutes(1, (2, 5, 0), (12, 15, 0)))
    summary = day(tmp_path, readings, more=FACTS + shutdown("12:00", "15:00", 'line = "flare"'))
    assert periods(summary["gas_while_off"]) == [("02:00", "03:00", 3600), ("12:00", "13:01", 3660)]
    assert periods(summary["late_shutoffs"]) == [("12:00", "13:01", 3660)]
    assert periods(summary["system_downtime"]) == [
        ("03:00", "05:00", 7200),
        ("13:01", "15:00", 7140),
    ]
    assert [each["reason"] for each in summary["device_downtime"]] == [None, "=Blower repair"]


def test_a_cause_explains_a_deviation_and_does_not_remove_it(tmp_path):
    site = UsSite(tmp_path, more=FACTS + shutdown("06:00", "07:00").replace("shutdowns", "causes"))
    site.meter(DAY, 360, flare=gas(1200)).meter(f"{DAY}T07:00", 1020, flare=gas(1200))
    summary = site.statement("aaaa")
    assert [each["reason"] for each in summary["flow_gaps"]] == ["=Blower repair"]
    assert [e["reason"] for e in summary["invalid_blocks"]] == ["For part of it: =Blower repair"]


def test_venting_is_timed_from_before_the_period(tmp_path):
    site = UsSite(tmp_path).meter("2026-12-31T23:20", 40, flare=gas(1200, lit=0))
    summary = site.meter(DAY, 1440, flare=gas(1200, lit=minutes(1, (0, 0.5, 0)))).statement("aaaa")
    assert periods(summary["late_shutoffs"]) == [("00:00", "00:30", 1800)]


def test_every_loss_of_an_open_flare_s_flame_is_listed(tmp_path):
    lit = minutes(1, (2, 2 + 1 / 60, 55 / 60), (8, 9, 0))
    lines = device(kind="open_flare", proofs=("running",))
    summary = day(tmp_path, gas(minutes(1200, (8, 9, 0)), lit=lit), lines=lines, more="")
    assert periods(summary["flame_losses"]) == [("02:00", "02:01", 5)]
    assert len(summary["device_downtime"]) == 2
    assert "temperature_exceedances" not in results(summary)


def test_a_day_record_passes_only_what_it_can_show(tmp_path):
    summary = day(tmp_path, gas(1200, lit=minutes(1, (2, 4, 0))), ["day"])
    assert results(summary) == {
        "temperature_exceedances": "not made",
        "invalid_blocks": "met",
        "late_shutoffs": "not made",
        "flow_gaps": "not made",
    }


def test_a_file_of_hourly_means_cannot_show_quarters(tmp_path):
    site = UsSite(tmp_path, device(proofs=("chamber",)))
    rows = "".join(
        f"{DAY} {h:02}:00,{DAY} {h + 1:02}:00,1000,50,{900 - 20 * h}\n" for h in range(6)
    )
    (tmp_path / "rows.csv").write_text("start,end,flow,ch4,chamber\n" + rows)
    flaremeter.import_history(site.site_file, tmp_path / "rows.csv", site.archive)
    summary = site.statement("aaaa")
    assert [each["mean_c"] for each in summary["temperature_exceedances"]] == [approx(820)]
    coarse = [each for each in summary["not_tested"] if each["from"].endswith("00:00:00-05:00")]
    assert {each["test"] for each in coarse} == {"invalid_blocks", "late_shutoffs", "flow_gaps"}


@pytest.mark.parametrize("site", [{"more": ""}, {"lines": device(proofs=("running",))}])
def test_with_no_test_temperature_or_thermocouple_nothing_is_passed(tmp_path, site):
    assert results(day(tmp_path, gas(1200), **site))["temperature_exceedances"] == "not made"
