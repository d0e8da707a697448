"""Subpart AAAA: bypass lines, and the corrective action for each failure."""

import pytest

import flaremeter
from support.compliance import DAY, FACTS, STEADY, UsSite, device, minutes, reply, shutdown
from support.synthetic import gas

TOTAL = '[lines.collected]\nkind = "total"\nflow = "total_flow"\nmethane = "ch4"\n'
ACTION = 'corrective_action = "Valve <shut>"'


def stopped(start_h, end_h):
    return gas(minutes(1200, (start_h, end_h, 0)), lit=minutes(1, (start_h, end_h, 0)))


def times(entries):
    return [(each["from"][11:16], each["to"][11:16]) for each in entries]


def test_a_declared_bypass_is_listed_and_is_no_stop_of_the_collection_system(tmp_path):
    bypass = shutdown("06:00", "06:40", f'line = "flare"\n{ACTION}').replace(
        "shutdowns", "bypasses"
    )
    site = UsSite(tmp_path, more=FACTS + bypass).meter(DAY, 1440, flare=stopped(6, 7))
    summary = site.statement("aaaa", out=tmp_path)
    assert summary["bypass_periods"] == [
        {
            "line": "flare",
            "from": "2027-01-01T06:00:00-05:00",
            "to": "2027-01-01T06:40:00-05:00",
            "seconds": 2400,
            "reason": "=Blower repair",
            "corrective_action": "Valve <shut>",
            "declared": True,
        }
    ]
    assert times(summary["system_downtime"]) == [("06:40", "07:00")]
    assert "Valve &lt;shut&gt;" in (tmp_path / "aaaa.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("end_h", "bypasses"), [(6.25, []), (8, [("06:00", "08:00")])])
def test_gas_that_is_collected_and_reaches_no_device_is_a_sign_of_one(tmp_path, end_h, bypasses):
    site = UsSite(
        tmp_path, device() + TOTAL, replies=STEADY + reply("frozen_reading", "total_flow")
    )
    summary = site.meter(DAY, 1440, flare=stopped(6, end_h), collected=gas(1200)).statement("aaaa")
    assert times(summary["bypass_periods"]) == bypasses
    assert bool(summary["system_downtime"]) == (not bypasses)


@pytest.mark.parametrize(
    ("dates", "last_day", "result"),
    [
        ("2027-01-31", "2027-01-31", "met"),
        ("2026-12-31, 2027-02-01", "2027-01-31", "failed"),
        ("2027-01-05", "2027-02-01", "incomplete"),
        ("", "2027-01-30", "not made"),
    ],
)
def test_the_seal_is_inspected_in_each_calendar_month(tmp_path, dates, last_day, result):
    site = UsSite(tmp_path, more=f"{FACTS}bypass_inspections = [{dates}]")
    summary = site.meter(DAY, 10, flare=gas(1200)).statement("aaaa", last=last_day)
    test = summary["tests"][-1]
    assert (test["test"], test["result"]) == ("missed_seal_inspections", result)


def test_an_inspection_is_a_date(tmp_path):
    site_file = UsSite(tmp_path).site_file
    site_file.write_text(site_file.read_text() + 'bypass_inspections = ["January"]')
    with pytest.raises(flaremeter.SiteError, match="January is not a date"):
        flaremeter.check(site_file)


@pytest.mark.parametrize(("action", "codes"), [("", ["corrective_action_missing"]), (ACTION, [])])
def test_a_failure_needs_its_corrective_action(tmp_path, action, codes):
    cause = shutdown("03:00", "06:00", action).replace("shutdowns", "causes")
    cool = gas(1200, chamber=minutes(900, (3, 6, 850)))
    summary = UsSite(tmp_path, more=FACTS + cause).meter(DAY, 1440, flare=cool).statement("aaaa")
    assert [each["code"] for each in summary["findings"]] == codes
    (failure,) = summary["temperature_exceedances"]
    assert failure["corrective_action"] == ("Valve <shut>" if action else None)
