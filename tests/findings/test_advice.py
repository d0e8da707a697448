"""Each finding's advice is followed, and clears it."""

import numpy as np
import pytest

from flarefw.formats import events, records
from support.advice import DAY, ROWS, WAVE, Troubles, adjustment, day, follow, row
from support.cases import write_site
from support.kinds import report_codes
from support.reporting import (
    ENGINE,
    FLARE,
    HOUR_TCO2E,
    INPUTS,
    TOTAL,
    V4,
    Project,
    current,
    found,
    instrument,
    line,
    site_text,
)
from support.synthetic import Recorder, gas, live

HOUR = np.arange(24)
MORNING = (HOUR >= 4) & (HOUR < 12)
CALIBRATED = "{ date = 2024-01-01 }"
trouble = Troubles()


def rate(project):
    project.edit("gwp = 21", "gwp = 21\nblower_rated_kw = 120")


@trouble
def pinned_reading(folder):
    yield day(Project(folder), chamber=np.where(MORNING, 1200, 900 + WAVE)), 10 * HOUR_TCO2E


@trouble
def frozen_reading(folder):
    """Gas that reads 25 degC may have been at 60, and so thinner by that much."""
    project = day(Project(folder), celsius=np.where(MORNING, 25, 30 + WAVE))
    yield project, 10 * HOUR_TCO2E * (1 - 298.15 / 333.15)


@trouble
def implausible_methane(folder):
    methane = np.where(MORNING, 0.8, 0.5) + WAVE / 100
    yield day(Project(folder), methane=methane), (2 + 8 * 1.6) * HOUR_TCO2E


@trouble
def methane_too_low(folder):
    yield day(Project(folder), methane=np.where(MORNING, 0.05, 0.5) + WAVE / 100), 0


@trouble
def implausible_temperature(folder):
    wide = INPUTS.replace('A2", range = [0, 100]', 'A2", range = [0, 400]')
    celsius = np.where(MORNING, 137, 30) + WAVE
    yield day(Project(folder, inputs=wide), celsius=celsius), 8 * HOUR_TCO2E


@trouble
def hot_gas(folder):
    celsius = np.where(MORNING, 69, 30) + WAVE  # water's vapour pressure at 70 degC is 31.2 kPa
    yield day(Project(folder), celsius=celsius), 8 * HOUR_TCO2E * 0.308


@trouble
def burning_without_flow(folder):
    yield day(Project(folder), nm3_per_h=1000 * ~MORNING), 0


@trouble
def input_fault(folder):
    project = day(Project(folder), methane=np.where(MORNING, np.nan, 0.5 + WAVE / 100))
    yield project, 0
    spare = (f"{DAY} {h:02}:00,{DAY} {h + 1:02}:00,{50 + h / 10}" for h in range(4, 12))
    yield project.bring_in("start,end,ch4", *spare)


@trouble
def supplied_reading(folder):
    (project, _), _ = input_fault(folder)
    yield project, 0


@trouble
def sampled_methane(folder):
    project = day(Project(folder), methane=np.where(MORNING, np.nan, 0.5 + WAVE / 100))
    yield project.bring_in("start,end,ch4", f"{DAY} 00:00,2024-03-08 00:00,50"), 8 * HOUR_TCO2E


@trouble
def maintenance(folder):
    readings = gas(1000, methane=np.nan, flags=records.MAINTENANCE)
    yield Project(folder).meter(DAY, 10, kw=100, flare=readings), 0


@trouble
def unburnt_methane(folder):
    yield day(Project(folder), lit=1 * ~MORNING), 0


@trouble
def lower_of(folder):
    lines = {"flare": live(24), "collected": live(24, 900 + WAVE)}
    project = Project(folder, TOTAL + FLARE).meter(DAY, 24, "hour", kw=100, **lines)
    yield project, 0
    yield project.paste(adjustment("flow", "scale = 0.85"))


@trouble
def uses_exceed_total(folder):
    """A day's excess of a quarter, which the next day hides from the lower-of rule."""
    lines = {"flare": live(2, methane=0.5), "collected": live(2, [800, 1240], methane=0.5)}
    project = Project(folder, TOTAL + FLARE).meter(DAY, 2, "day", kw=100, **lines)
    project.last = "2024-03-02"
    yield project, 24 * HOUR_TCO2E * 0.2
    yield project.paste(adjustment("flow", "scale = 0.79"))


@trouble
def uses_below_total(folder):
    lines = {"flare": live(24), "collected": live(24, 2000 + 9 * WAVE)}
    project = Project(folder, TOTAL + FLARE).meter(DAY, 24, "hour", kw=100, **lines)
    yield project, 0
    yield project.paste(adjustment("flow", "scale = 1.95"))


@trouble
def calibration_failed(folder):
    dates = "{ date = 2024-01-01 }, { date = 2024-06-01, found_error_percent = 25 }"
    yield day(Project(folder, more=instrument("flow", 2, calibrations=dates))), 24 * HOUR_TCO2E


@trouble
def calibration_late(folder):
    project = day(Project(folder, more=instrument("flow", 2)))
    yield project, 0.98 * 24 * HOUR_TCO2E
    project.edit("{ date = 2019-01-01 }", "{ date = 2019-01-01 }, { date = 2024-06-01 }")
    (final,) = found(project.report(DAY), "calibration_late")
    assert (final["in_doubt_tco2e"], final["in_reductions"]) == (0, False)
    yield project.paste(final["entry"])


@trouble
def calibration_due(folder):
    project = day(Project(folder, more=instrument("flow", 2, calibrations="{ date = 2023-04-01 }")))
    yield project, 0
    yield project.edit("2023-04-01 }", "2023-04-01 }, { date = 2024-03-20 }")


@trouble
def flare_test_lapsed(folder):
    test = '[[flare_tests]]\nflare = "flare"\ndate = {}\nefficiency = 0.99\n'
    project = day(Project(folder, more=test.format("2022-01-01")))
    yield project, 0
    yield project.paste(test.format("2024-01-01"))


@trouble
def gas_without_electricity(folder):
    project = day(Project(folder), kw=100 * ~MORNING)
    finding = yield project, 10 * 0.1 * 0.5
    rate(project)
    yield project.paste(finding["entry"])


@trouble
def electricity_not_metered(folder):
    project = day(
        Project(folder, electricity=""), kw=0, celsius=WAVE / 10 + 1, kpa=101.7 + WAVE / 9
    )
    yield project, 24 * 1000 * 0.5 / 1000 * 0.5
    yield project.bring_in("start,end,imported (kWh)", f"{DAY} 00:00,2024-03-02 00:00,2400")


@trouble
def electricity_from_files(folder):
    (project, _), _ = electricity_not_metered(folder)
    yield project, 0


@trouble
def electricity_gap(folder):
    project = Project(folder).meter(DAY, 12, "hour", kw=100, flare=live(12))
    yield project, 0
    yield rate(project)


@trouble
def gap(folder):
    project = Project(folder).meter(f"{DAY}T01:00", 23, "hour", kw=100, flare=live(23))
    yield project, 0
    yield project.bring_in(ROWS, row("00:00", "01:00"))


@trouble
def imported_data(folder):
    (project, _), _ = gap(folder)
    yield project, 0


@trouble
def line_unmeasured(folder):
    project = day(Project(folder))
    write_site(folder, site_text(FLARE + ENGINE))
    yield project, 0
    times = [*(f"{DAY} {hour:02}:00" for hour in HOUR), "2024-03-02 00:00"]
    rows = (f"{times[n]},{times[n + 1]},{400 + n},{50 + n / 10}" for n in HOUR)
    yield project.bring_in("start,end,other_flow,ch4", *rows)


@trouble
def records_overwritten(folder):
    yield day(Project(folder)), 0


@trouble
def records_lost(folder):
    yield (
        Project(folder)
        .meter("2024-02-29T23:30", 60, logs=[], flare=gas(1000))
        .meter(f"{DAY}T00:30", 30, kw=100, flare=live(30)),
        0,
    )


@trouble
def log_damaged(folder):
    project = day(Project(folder))
    project.event(events.DAMAGE, project.time_s(f"{DAY}T01:00"), subject=1, new=7)
    yield project, 0


@trouble
def clock_step(folder):
    """The clock was 3 hours fast, so its first 3 hours are of the day before."""
    project = Project(folder).meter(
        DAY, 6, "hour", kw=100, flare=live(6, methane=0.5 + WAVE[:6] / 1e3)
    )
    project.step_clock(f"{DAY}T06:00", f"{DAY}T03:00")
    yield project.meter(f"{DAY}T03:00", 21, "hour", kw=100, flare=live(21)), 3 * HOUR_TCO2E


@trouble
def misdated_beside_files(folder):
    """The clock was 2 hours slow. A file gives the flow for a fault, as that was stamped."""
    out = HOUR[:10] == 4
    readings = live(
        10,
        1000 * ~out,
        methane=np.where(out, np.nan, 0.5 + WAVE[:10] / 100),
        flags=out,
        celsius=1 + WAVE[:10] / 10,
        kpa=101.7 + WAVE[:10] / 9,
    )
    project = Project(folder).meter(DAY, 10, "hour", kw=100, flare=readings)
    project.step_clock(f"{DAY}T10:00", f"{DAY}T12:00")
    project.meter(f"{DAY}T12:00", 12, "hour", kw=100, flare=live(12))
    yield project.bring_in(ROWS, row("04:00", "05:00")), HOUR_TCO2E


def undated(folder, start):
    return Project(folder).meter(start, 2, "hour", kw=100, flags=1, flare=live(2))


def move_to(project, finding, time):
    project.paste(
        finding["entry"].replace("# move_to = the true time of `from`", f"move_to = {time}")
    )


@trouble
def clock_untrusted(folder):
    project = undated(folder, DAY)
    finding = yield project, 2 * HOUR_TCO2E
    yield move_to(project, finding, f"{DAY}T07:00:00")


@trouble
def undated_outside(folder):
    project = undated(folder, "2024-02-20")
    finding = yield project, 0
    yield move_to(project, finding, f"{DAY}T07:00:00")


@trouble
def undated_beside_files(folder):
    project = undated(folder, "2024-02-20").bring_in(ROWS, row("07:00", "08:00"))
    finding = yield project, HOUR_TCO2E
    yield move_to(project, finding, f"{DAY}T07:00:00")


@trouble
def controllers_overlap(folder):
    """The first reads a quarter more than the second, which is right."""
    project = day(Project(folder), nm3_per_h=1250)
    project.save(project.archive)
    day(Recorder(project.site, b"another!")).save(project.archive)
    yield project, 6 * HOUR_TCO2E
    keys = f'controller = "{project.serial.hex()}"\nvoid = true'
    yield project.paste(adjustment("", keys).replace('input = ""\n', ""))


@trouble
def other_site(folder):
    project = day(Project(folder))
    project.edit("Test site", "Another site")
    yield project, 24 * HOUR_TCO2E - 1.2


@trouble
def site_mismatch(folder):
    project = day(Project(folder))
    project.edit("per_pulse = 0.01", "per_pulse = 0.008")
    finding = yield project, 24 * HOUR_TCO2E
    assert "scale = 0.8\n" in finding["entry"]


@trouble
def unknown_line(folder):
    project = day(Project(folder))
    project.edit("[lines.flare]", "[lines.north]")
    yield project, 0
    yield project.edit("[lines.north]", '[lines.north]\nformer_names = ["flare"]')


@trouble
def density_mismatch(folder):
    project = day(Project(folder, method=V4 + "normal_k = 293.15\ndensity_kg_per_nm3 = 0.7\n"))
    at_20_c = 0.7175 * 273.15 / 293.15 * 1.013 / 1.01325
    yield project, 24 * HOUR_TCO2E * (0.7 - at_20_c) / 0.7168 * 293.15 / 273
    yield project.edit("density_kg_per_nm3 = 0.7\n", "")


@trouble
def above_forecast(folder):
    (folder / "forecast.csv").write_text("year,emission_reductions_tco2e\n2024,1000\n")
    yield day(Project(folder, method=V4 + 'forecast = "forecast.csv"\n')), 0


@trouble
def negative_reductions(folder):
    yield day(Project(folder), lit=0), 0


@trouble
def outside_crediting_period(folder):
    project = day(Project(folder, more="[crediting_period]\nfrom = 2017-03-01\nto = 2024-02-29\n"))
    yield project, 0
    yield project.edit("to = 2024-02-29", "to = 2031-02-28")


def under_the_current_rules(folder, lines, more="", **readings):
    project = Project(folder, lines, current(flares=readings.keys() & {"flare"}) + more)
    return project.meter(DAY, 60, kw=100, **readings)


LIMITED = FLARE + "min_chamber_c = 600\nmax_chamber_c = 1100\n"
CURRENT_HOUR_TCO2E = 500 * 0.000716 * (1 - 0.1 - 0.2) * 28  # wholly destroyed


@trouble
def no_thermocouple(folder):
    lines = FLARE.replace('chamber = "chamber"', 'running = "flame"')
    lines += '[inputs.flame]\nterminal = "D1"\n'
    yield under_the_current_rules(folder, lines, flare=live(60)), 0.9 * CURRENT_HOUR_TCO2E


@trouble
def no_run_signal(folder):
    yield under_the_current_rules(folder, ENGINE, engine=live(60)), CURRENT_HOUR_TCO2E


@trouble
def export_losses(folder):
    losses = "export_line_losses = 0.2\n"
    project = under_the_current_rules(folder, RUNNING, losses, export_kw=300, engine=live(60))
    yield project, 0.3 * 0.5 * 1.2
    yield project.edit("export_line_losses = 0.2", "export_line_losses = 0.03")


@trouble
def too_few_flare_tests(folder):
    option = 'lines.flare.efficiency_option = "B.1"\n'
    project = under_the_current_rules(folder, LIMITED, option, flare=live(60))
    yield project, 0
    test = '[[flare_tests]]\nflare = "flare"\ndate = {}\nefficiency = 0.99\n'
    yield project.paste(test.format("2024-01-10") + test.format("2024-08-10"))


@trouble
def export_without_engine(folder):
    lines = {"flare": live(24), "engine": live(24, (500 + WAVE) * ~MORNING)}
    project = Project(folder, FLARE + ENGINE).meter(
        DAY, 24, "hour", kw=100, export_kw=1000, **lines
    )
    yield project, 8 * 0.5


@trouble
def total_unmeasured(folder):
    lines = {"flare": live(24), "collected": live(24, 0, methane=np.nan, flags=1)}
    yield Project(folder, TOTAL + FLARE).meter(DAY, 24, "hour", kw=100, **lines), 24 * HOUR_TCO2E


def wobble(count, seed=0):
    """A factor with a noise of 1 %."""
    return np.random.default_rng(seed).normal(1, 0.01, count)


@trouble
def flow_without_witness(folder):
    """The flow reads double all morning, and the blower draws what it always does."""
    flare = live(24, np.where(MORNING, 2000, 1000))
    project = Project(folder).meter(DAY, 24, "hour", kw=30 * wobble(24), flare=flare)
    yield project, (2 * 8 + 2) * HOUR_TCO2E


@trouble
def impossible_step(folder):
    methane = np.where(MORNING, 0.65, 0.5) + WAVE / 1000
    yield day(Project(folder), methane=methane), (2 + 8 * 1.3) * HOUR_TCO2E


RUNNING = ENGINE + 'running = "run"\n[inputs.run]\nterminal = "D1"\n'


@trouble
def engine_without_output(folder):
    lines = {"engine": live(24, 1000 + WAVE)}
    project = Project(folder, RUNNING)
    project.meter(DAY, 24, "hour", kw=100, export_kw=1700 * ~MORNING, **lines)
    yield project, 10 * HOUR_TCO2E / 0.9


@trouble
def export_beyond_heat(folder):
    """500 Nm3/h of methane hold 5,000 kW."""
    lines = {"engine": live(24, 1000 + WAVE)}
    yield Project(folder, RUNNING).meter(DAY, 24, "hour", kw=100, export_kw=6000, **lines), 72


@trouble
def fuel_beyond_heat(folder):
    """The day's methane holds 0.43 TJ."""
    fuel = f"[[fuel]]\nfrom = {DAY}\nto = {DAY}\nproject_tj = 0\nbaseline_tj = 300\n"
    project = day(Project(folder, method=V4 + "fuel_tco2_per_tj = 74\n", more=fuel))
    yield project, 300 * 74
    yield project.edit("baseline_tj = 300", "baseline_tj = 0.3")


@trouble
def valve_shut_while_burning(folder):
    """The second flare's valve reads shut all day. It burns until noon, and is then cold."""
    lines = line("flare", "enclosed_flare", "flow", "chamber", 'valve = "v1"')
    lines += line("second", "enclosed_flare", "flow", "chamber2", 'valve = "v2"')
    lines += '[inputs.v1]\nterminal = "D1"\n[inputs.v2]\nterminal = "D2"\n'
    second = live(24, 0, lit=1 * (HOUR < 12), chamber=np.where(HOUR < 12, 900 + WAVE, 20))
    project = Project(folder, lines).meter(DAY, 24, "hour", kw=100, flare=live(24), second=second)
    yield project, 12 * HOUR_TCO2E


@trouble
def beyond_methane_factors(folder):
    factors = "methane_factors = [[55, 1.02], [60, 1]]"
    project = day(Project(folder, more=instrument("flow", 2, "reading", CALIBRATED, factors)))
    yield project, 0
    yield project.edit("[[55, 1.02],", "[[45, 1.05], [55, 1.02],")


@pytest.mark.parametrize("code", trouble)
def test_following_the_advice_clears_the_finding(code, tmp_path):
    follow(trouble[code](tmp_path), code)


def test_every_code_is_followed_here_or_with_its_own_tests():
    elsewhere = {"issued_in_doubt", "issued_elsewhere", "same_gas_twice"}  # in tests/claim
    elsewhere |= {"site_file_changed", "issued_figure_moved", "same_electricity_twice"}
    elsewhere |= {"scaling_jump", "line_not_in_site_file"}
    elsewhere |= {"no_flare_limits", "records_too_long"}  # in methods/test_unproved_rules.py
    elsewhere |= {"total_left_out"}  # in test_import_advice.py
    codes = report_codes()
    assert codes - elsewhere == set(trouble)
