"""What the current method puts in doubt, and that each finding's advice clears it.

An hour at 1,200 Nm3/h and 50 % is 600 Nm3 of methane. With a grid factor of 0, each Nm3 that is
destroyed earns 0.000716 x (0.9 - 0.2) x 28.
"""

import itertools

import numpy as np
import pytest
from pytest import approx

import flaremeter
from flarefw.formats.records import JUDGED
from support import reporting
from support.cases import write_site
from support.reporting import Project, found, line, site_text
from support.synthetic import gas

DAY = "2024-03-01"
PER_NM3 = 0.000716 * 0.7 * 28
LIMITS = "min_chamber_c = 700\nmax_chamber_c = 1100\n"
FLAME = 'running = "flame"\n[inputs.flame]\nterminal = "D1"\n'
SOUND = line("flare", "enclosed_flare", "flow", "chamber", LIMITS)
OPEN = line("flare", "open_flare", "flow", more=FLAME)
ENGINE = line("flare", "engine", "flow", more=FLAME)
RULES = ("no_thermocouple", "no_flare_limits", "no_run_signal", "records_too_long", "export_losses")


def current(**given):
    return reporting.current(**given).replace("mwh = 0.5", "mwh = 0")


def lively(count, flow=1200, **more):
    """Readings that move, as real ones do, about the same means."""
    wave = (-1) ** np.arange(count)
    moving = {"celsius": 30 + wave, "kpa": 103 + wave, "chamber": 900 + 5 * wave} | more
    return gas(flow * (1 + wave / 1e4), 0.5 + wave / 1e3, **moving)


def figures(summary):
    codes = [each["code"] for each in summary["findings"] if each["code"] in RULES]
    return summary["emission_reductions_tco2e"], summary["in_doubt_tco2e"], codes


def with_reply(project, summary, code):
    (finding,) = found(summary, code)
    text = finding["entry"].replace('""', '"As the verifier agreed"')
    project.site_file.write_text(f"{project.site_file.read_text()}\n{text}")
    return project.report(DAY)


@pytest.mark.parametrize(
    ("lines", "flares", "code", "efficiency"),
    [
        (OPEN.replace("open", "enclosed"), ["flare"], "no_thermocouple", 0.9),
        (SOUND.replace("min_chamber_c = 700", ""), ["flare"], "no_flare_limits", 0.9),
        (SOUND.replace("max_chamber_c = 1100", ""), ["flare"], "no_flare_limits", 0.9),
        (SOUND, [], "no_flare_limits", 0.9),
        (line("flare", "boiler", "flow"), [], "no_run_signal", 1),
    ],
)
def test_what_a_site_file_lacks_is_warned_of_and_doubted(tmp_path, lines, flares, code, efficiency):
    project = Project(tmp_path, lines, current(flares=flares)).meter(DAY, 60, flare=lively(60))
    assert sum("in doubt" in warning for warning in flaremeter.check(project.site_file)) == 1
    summary, tco2e = project.report(DAY), approx(600 * efficiency * PER_NM3, rel=1e-5)
    assert figures(summary) == (tco2e, tco2e, [code])
    assert figures(with_reply(project, summary, code))[:2] == (tco2e, 0)


@pytest.mark.parametrize(("lines", "flares"), [(SOUND, ["flare"]), (OPEN, []), (ENGINE, [])])
def test_a_sound_site_has_no_doubt(tmp_path, lines, flares):
    project = Project(tmp_path, lines, current(flares=flares)).meter(DAY, 60, flare=lively(60))
    assert not any("in doubt" in warning for warning in flaremeter.check(project.site_file))
    assert figures(project.report(DAY))[1:] == (0, [])


def judged(failing, readings):
    """As a controller books them, with the minutes that it failed."""

    def columns(*given):
        own = readings(*given)
        return own | {
            "failed_ml": (own["methane_ml"].round() - own["unburnt_ml"].round()) * failing
        }

    return columns


def troubled_hours(folder, logs, flags=JUDGED):
    """Of 120 minutes, 10 are over the range and one has a flame-out. The other 109 earn."""
    minute = np.arange(120)
    readings = lively(120, np.where(minute < 10, 1800, 1200), lit=np.where(minute == 70, 0.5, 1))
    project = Project(folder, SOUND, current())
    failing = (minute < 10) | (minute == 70)
    return project.meter(DAY, 120, flags=flags, logs=logs, flare=judged(failing, readings))


@pytest.mark.parametrize("logs", [None, ["hour"], ["day"]])
def test_a_late_pull_gives_the_same_claim(tmp_path, logs):
    summary = troubled_hours(tmp_path, logs).report(DAY)
    assert figures(summary) == (approx(1090 * 0.9 * PER_NM3, rel=1e-4), 0, [])


def test_hours_that_no_controller_judged_go_by_their_means_and_are_doubted(tmp_path):
    summary = troubled_hours(tmp_path, ["hour"], flags=0).report(DAY)
    tco2e = approx(1245 * 0.9 * PER_NM3, rel=1e-4)
    assert figures(summary) == (tco2e, tco2e, ["records_too_long"])


def test_so_do_those_whose_range_a_dated_entry_overrules(tmp_path):
    project = troubled_hours(tmp_path, ["hour"])
    write_site(tmp_path, site_text(SOUND, current().replace("1500", "1250")))
    undated = project.report(DAY)
    assert figures(undated) == (approx(1090 * 0.9 * PER_NM3, rel=1e-4), 0, [])
    assert any("300 to 1500 Nm3/h" in note for note in undated["notes"])
    project.paste(
        f"[[method.changes]]\nfrom = {DAY}\nlines.flare.flow_range_nm3_per_h = [300, 1250]"
    )
    tco2e = approx(595 * 0.9 * PER_NM3, rel=1e-4)  # the first hour's mean is 1,300
    assert figures(project.report(DAY)) == (tco2e, tco2e, ["records_too_long"])


@pytest.mark.parametrize(("lines", "efficiency"), [(OPEN, 0.5), (ENGINE, 1)])
@pytest.mark.parametrize("stopped", [0, 1])
def test_a_day_record_shows_an_unbroken_run(tmp_path, lines, efficiency, stopped):
    readings = lively(1440, lit=np.arange(1440) >= stopped)
    project = Project(tmp_path, lines, current(flares=())).meter(
        DAY, 1440, logs=["day"], flare=readings
    )
    tco2e = (14_400 - 10 * stopped) * efficiency * PER_NM3
    assert figures(project.report(DAY))[:2] == approx((tco2e, tco2e * stopped), rel=1e-4)


def test_a_file_s_hours_are_doubted_until_its_minutes_replace_them(tmp_path):
    project = Project(tmp_path, SOUND.replace('"flow"', '"total_flow"'), current(), electricity="")

    def load(step_minutes, **options):
        times = np.datetime64(DAY) + np.arange(0, 61, step_minutes).astype("timedelta64[m]")
        rows = [f"{a},{b},{20 * step_minutes},50,30,9,900" for a, b in itertools.pairwise(times)]
        path = tmp_path / f"{step_minutes}.csv"
        path.write_text(
            "\n".join(["start,end,total_flow,ch4,gas_temp,gas_pressure,chamber", *rows])
        )
        flaremeter.import_history(project.site_file, path, project.archive, **options)
        return figures(project.report(DAY))

    tco2e = approx(600 * 0.9 * PER_NM3, rel=1e-5)
    assert load(60)[::2] == (tco2e, ["records_too_long"])
    assert load(1, replace_earlier=True)[::2] == (tco2e, [])


def test_a_net_exporter_may_not_take_the_default_losses(tmp_path):
    project = Project(tmp_path, SOUND, reporting.current() + "export_line_losses = 0.2")
    project.meter(DAY, 60, kw=600, export_kw=1200, flare=lively(60))
    (finding,) = reporting.found(project.report(DAY), "export_losses")
    assert finding["in_doubt_tco2e"] == approx(1.2 * 0.5 * 1.2)
    write_site(tmp_path, site_text(SOUND, reporting.current() + "export_line_losses = 0.03"))
    assert not reporting.found(project.report(DAY), "export_losses")


def redeployed(project, *site):
    project.deploy(write_site(project.folder, site_text(*site)))
    return project


def test_limits_that_are_given_and_deployed_later_judge_the_earlier_minutes(tmp_path):
    project = Project(tmp_path, reporting.FLARE, current(flares=()))
    chamber = np.array([650] * 5 + [1150] * 5 + [900] * 50)
    project.meter(DAY, 60, flare=lively(60, np.array([1200] * 50 + [1800] * 10), chamber=chamber))
    summary = redeployed(project, SOUND, current()).report(DAY)
    assert figures(summary) == (approx(400 * 0.9 * PER_NM3, rel=1e-4), 0, [])


@pytest.mark.parametrize("later", [OPEN, ENGINE, line("other", "engine", "flow", more=FLAME)])
def test_a_flare_that_has_left_the_site_file_keeps_the_controller_s_limits(tmp_path, later):
    project = redeployed(troubled_hours(tmp_path, None), later, current(flares=()))
    project.edit("[site]", '[site]\nretired_lines = ["flare"]')
    summary = project.report(DAY)
    assert figures(summary) == (approx(1090 * 0.9 * PER_NM3, rel=1e-4), 0, [])


def test_only_the_second_hand_rules_in_force_are_warned_of(tmp_path):
    def warned(name, lines, method):
        (tmp_path / name).mkdir()
        project = Project(tmp_path / name, lines, method).meter(DAY, 60, flare=lively(60))
        return " ".join(note for note in project.report(DAY)["notes"] if "second-hand" in note)

    assert warned("sound", SOUND, current()) == ""
    said = warned("engine", ENGINE, current(flares=()) + 'baseline_of = "captured"')
    assert said.endswith("methane captured; the whole hours of an engine or boiler.")
