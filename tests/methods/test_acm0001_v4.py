"""Version 4. A flare at 1,000 Nm3/h and 50 % is sent 12,000 Nm3 of methane a day."""

import pytest
from pytest import approx

from support.reporting import ENGINE, FLARE, TOTAL, V4, V4_T, Project, causes, found, line
from support.synthetic import gas

DAY_T = 12_000 * V4_T


def flare_test(date, result, flare="flare"):
    return f'[[flare_tests]]\nflare = "{flare}"\ndate = {date}\n{result}\n'


def test_the_whole_equation(tmp_path):
    fuel = "[[fuel]]\nfrom = 2024-02-21\nto = 2024-03-01\nproject_tj = 0.5\nbaseline_tj = 0.2"
    lines = FLARE + ENGINE + line("boiler", "boiler", "total_flow")
    project = Project(tmp_path, lines, V4 + "fuel_tco2_per_tj = 74", fuel)
    uses = {"flare": gas(1000, lit=0.75), "engine": gas(500), "boiler": gas(100)}
    summary = project.meter("2024-03-01", 2, "day", kw=250, export_kw=1000, **uses).report(
        "2024-03-01", "2024-03-02"
    )

    destroyed_t = (18_000 * 0.9 + 12_000 + 2400) * V4_T
    expected = destroyed_t * 0.8 * 21 + (48 - 12) * 0.5 - 0.03 * 74
    assert summary["methane_destroyed_t"] == approx(destroyed_t)
    assert summary["emission_reductions_tco2e"] == approx(expected)
    assert summary["claimable_tco2e"] == 384
    assert causes(summary) == approx(
        {
            "methane_sent": 38_400 * V4_T * 21,
            "unburnt": -6000 * V4_T * 21,
            "corrections": 0,
            "efficiency": -1800 * V4_T * 21,
            "lower_of": 0,
            "baseline": -destroyed_t * 0.2 * 21,
            "electricity": -6,
            "exports": 24,
            "fuel": -2.22,
        }
    )


def test_reductions_may_be_negative_and_still_round_down(tmp_path):
    project = Project(tmp_path).meter("2024-03-01", 1, "day", kw=100, flare=gas(1000, lit=0))
    summary = project.report("2024-03-01")
    assert (summary["emission_reductions_tco2e"], summary["claimable_tco2e"]) == (approx(-1.2), -2)
    assert found(summary, "negative_reductions")


def test_an_open_flare_takes_a_half(tmp_path):
    project = Project(tmp_path, line("flare", "open_flare", "flow", "chamber"))
    summary = project.meter("2024-03-01", 1, "day", flare=gas(1000)).report("2024-03-01")
    assert summary["methane_destroyed_t"] == approx(DAY_T * 0.5)


@pytest.mark.parametrize(("result", "afterwards"), [(0.99, 0.9), (0.85, 0.85)])
def test_a_test_holds_for_a_year_and_then_the_lower_figure_does(tmp_path, result, afterwards):
    project = Project(tmp_path, more=flare_test("2023-03-03", f"efficiency = {result}"))
    project.meter("2023-03-01", 371, "day", flare=gas(1000))
    summary = project.report("2023-03-01", "2024-03-05")

    assert summary["methane_destroyed_t"] == approx(
        DAY_T * (2 * 0.9 + 366 * result + 3 * afterwards)
    )
    (lapse,) = found(summary, "flare_test_lapsed")
    assert lapse["from"] == "2024-03-03T00:00:00-03:00"
    assert lapse["tco2e_at_stake"] == approx(3 * DAY_T * (result - afterwards) * 0.8 * 21)


def test_a_later_test_replaces_an_earlier_one_whatever_their_order_in_the_file(tmp_path):
    sample = "inlet_methane_percent = 50\nexhaust_methane_ppm = 100\nexhaust_oxygen_percent = 10.5"
    tests = flare_test("2024-03-02", sample) + flare_test("2024-01-01", "efficiency = 0.95")
    project = Project(tmp_path, more=tests).meter("2024-03-01", 2, "day", flare=gas(1000))
    summary = project.report("2024-03-01", "2024-03-02")
    assert summary["methane_destroyed_t"] == approx(DAY_T * (0.95 + 0.998095))


@pytest.mark.parametrize(("meter", "shares"), [("flow", 0.9 + 0.9), ("other_flow", 0.99 + 0.9)])
def test_flares_on_one_meter_all_take_the_lowest_efficiency(tmp_path, meter, shares):
    lines = FLARE + line("second", "enclosed_flare", meter, "chamber2")
    project = Project(tmp_path, lines, more=flare_test("2024-01-01", "efficiency = 0.99"))
    project.meter("2024-03-01", 1, "day", flare=gas(1000), second=gas(1000))
    assert project.report("2024-03-01")["methane_destroyed_t"] == approx(DAY_T * shares)


def test_the_lower_of_rule_goes_by_calendar_year(tmp_path):
    project = Project(tmp_path, TOTAL + FLARE + ENGINE)
    totals = gas([1200, 1600, 3000, 1400])
    project.meter("2023-12-30", 4, "day", collected=totals, flare=gas(1000), engine=gas(500))
    summary = project.report("2023-12-30", "2024-01-02")

    unscaled_t = 2 * DAY_T * (0.9 + 0.5)
    by_year = [year["methane_destroyed_t"] for year in summary["years"]]
    assert by_year == approx([unscaled_t * 2800 / 3000, unscaled_t])
    (scaled,) = found(summary, "lower_of")
    assert scaled["tco2e_at_stake"] == approx(unscaled_t / 15 * 0.8 * 21)
    days = [finding["from"][:10] for finding in found(summary, "uses_exceed_total")]
    assert days == summary["days_uses_exceed_total"] == ["2023-12-30", "2024-01-02"]


def test_parameters_change_at_local_midnight_on_their_date(tmp_path):
    changes = (
        "[[method.changes]]\nfrom = 2024-03-03\nadjustment_factor = 0.1\n"
        "[[method.changes]]\nfrom = 2024-03-02\ngwp = 25\ngrid_tco2_per_mwh = 1\n"
    )
    project = Project(tmp_path, more=changes)
    summary = project.meter("2024-03-01", 72, "hour", kw=100, flare=gas(1000)).report(
        "2024-03-01", "2024-03-03"
    )
    gross = DAY_T * 0.9 * (21 * 0.8 + 25 * 0.8 + 25 * 0.9)
    assert summary["emission_reductions_tco2e"] == approx(gross - 2.4 * (0.5 + 1 + 1))
    assert [values["gwp"] for values in summary["method"]["parameters"]] == [21, 25, 25]
