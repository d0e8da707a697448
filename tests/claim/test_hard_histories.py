"""Troubles that hide from a simple check, and plant that is taken away."""

import numpy as np
import pytest
from pytest import approx

from flarefw.formats import events
from support.cases import write_site
from support.reporting import (
    FLARE,
    HOUR_TCO2E,
    INPUTS,
    TOTAL,
    Project,
    found,
    instrument,
    line,
    site_text,
)
from support.synthetic import Recorder, live

ONE, TWO = "2024-03-01", "2024-03-02"
NET_TCO2E = HOUR_TCO2E - 0.05
HOUR = np.arange(24)
ROWS = "start,end,flow,ch4,gas_temp,gas_pressure,chamber,blower"
UNEVEN = np.resize([5, 5, -5, -5], 24)


def hours(recorder, start, count, **readings):
    return recorder.meter(start, count, "hour", kw=100, flare=live(count, **readings))


def rows(more=lambda hour: ""):
    times = [*(f"{ONE} {hour:02}:00" for hour in HOUR), f"{TWO} 00:00"]
    readings = (f"{1000 + UNEVEN[h]},{50 + (-1) ** h},0,13.25,900,100000{more(h)}" for h in HOUR)
    return [f"{times[h]},{times[h + 1]},{cells}" for h, cells in enumerate(readings)]


def proved(summary):
    return summary["emission_reductions_tco2e"] - summary["in_doubt_tco2e"]


@pytest.mark.parametrize("wander", [0, 0.0025])
def test_slow_pulses_are_frozen_only_at_a_steady_rate(tmp_path, wander):
    inputs = INPUTS.replace('per_pulse = 0.01, unit = "m3"', 'per_pulse = 1, unit = "Nm3"')
    size = np.repeat([0.01, wander / 2**0.5], 96)  # the first day shows that the flow can move
    rate = 1501.7 * (1 + np.random.default_rng(1).normal(0, size).repeat(15))
    counted = np.diff(np.floor(np.cumsum(rate / 60)), prepend=0) * 60
    summary = (
        Project(tmp_path, inputs=inputs)
        .meter(ONE, 2880, kw=100, flare=live(2880, counted))
        .report(ONE, TWO)
    )
    assert (summary["in_doubt_tco2e"] > 0.95 * 36 * HOUR_TCO2E) == (wander == 0)
    assert bool(summary["in_doubt_tco2e"]) == (wander == 0)


def test_an_analyser_stays_frozen_through_the_flares_stops(tmp_path):
    on = np.resize(HOUR < 4, 72)
    project = hours(Project(tmp_path), ONE, 72, nm3_per_h=1000 * on, methane=0.6, lit=1 * on)
    assert project.report(TWO)["in_doubt_tco2e"] == approx(4 * 1.2 * HOUR_TCO2E)


def test_a_power_cut_does_not_clear_a_fast_clock(tmp_path):
    """Six hours fast all along, so only the last 16 hours are truly of the second day."""
    project = hours(Project(tmp_path), f"{ONE}T06:00", 24)
    project.event(events.BOOT, project.time_s(f"{TWO}T14:00"), old=project.time_s(f"{TWO}T06:00"))
    hours(project, f"{TWO}T14:00", 4).step_clock(f"{TWO}T18:00", f"{TWO}T12:00")
    assert proved(hours(project, f"{TWO}T12:00", 12).report(TWO)) == approx(16 * HOUR_TCO2E - 1.1)


def test_a_fast_clock_cannot_bring_gas_into_the_crediting_period(tmp_path):
    project = Project(tmp_path, more=f"[crediting_period]\nfrom = {TWO}\nto = 2030-01-01\n")
    hours(project, f"{ONE}T06:00", 36).step_clock(f"{TWO}T18:00", f"{TWO}T12:00")
    summary = hours(project, f"{TWO}T12:00", 12).report(ONE, TWO)
    assert summary["in_doubt_tco2e"] == approx(6 * HOUR_TCO2E)


def test_a_new_board_with_a_fast_clock_repeats_the_old_ones_morning(tmp_path):
    project = hours(Project(tmp_path), ONE, 12)
    project.save(project.archive)
    new = hours(Recorder(project.site, b"another!"), f"{ONE}T12:00", 12)
    hours(new.step_clock(TWO, f"{ONE}T18:00"), f"{ONE}T18:00", 6).save(project.archive)
    assert proved(project.report(ONE)) == approx(24 * HOUR_TCO2E - 1.5)


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("barometric_kpa = 100", "barometric_kpa = 85", 24 * HOUR_TCO2E),
        ('per_pulse = 1, unit = "Wh"', 'per_pulse = 10, unit = "Wh"', 9 * 1.2),
        (
            'imported = "blower"\nexported = "export"',
            'imported = "export"\nexported = "blower"',
            7.2,
        ),
        ('range = [0, 2000], unit = "Nm3/h"', 'range = [0, 2000], unit = "Nm3/h", cutoff = 20', 0),
    ],
)
def test_a_correction_that_was_not_deployed(tmp_path, old, new, doubt):
    export_kw = 300 if "exported" in old else 0  # with no engine, any export is in doubt anyway
    project = Project(tmp_path).meter(ONE, 24, "hour", kw=100, export_kw=export_kw, flare=live(24))
    project.edit(old, new)
    assert project.report(ONE)["in_doubt_tco2e"] == approx(doubt)


def test_a_file_fills_an_open_flares_time_at_the_open_flares_rate(tmp_path):
    project = hours(Project(tmp_path, FLARE.replace("enclosed", "open")), ONE, 2)
    hours(project, f"{ONE}T10:00", 2).deploy(write_site(tmp_path, site_text()))
    summary = hours(project, f"{ONE}T12:00", 12).bring_in(ROWS, *rows()).report(ONE)
    assert summary["emission_reductions_tco2e"] == approx(12 * HOUR_TCO2E * (1 + 5 / 9) - 1.2)


@pytest.mark.parametrize("approved", [True, False])
def test_a_void_total_meter_costs_no_gas_and_escapes_no_factor(tmp_path, approved):
    """It reads 90 % of the flare, and half of that while it is stuck."""
    stuck = (HOUR >= 4) & (HOUR < 12)
    total = live(24, np.where(stuck, 450, 900 + UNEVEN))
    project = Project(tmp_path, TOTAL + FLARE).meter(
        ONE, 24, "hour", kw=100, flare=live(24), collected=total
    )
    void = f"[[adjustments]]\nfrom = {ONE}T04:00:00\nto = {ONE}T12:00:00\n"
    void += 'input = "total_flow"\nvoid = true\n'
    project.paste(void + 'reason = ""\n' + 'approved_by = ""\n' * approved)
    if approved:
        assert proved(project.report(ONE)) == approx(0.9 * 24 * HOUR_TCO2E - 1.2)
    else:
        with pytest.raises(Exception, match="approved_by: missing"):
            project.report(ONE)


def test_a_line_that_is_removed_keeps_its_test_its_calibration_and_its_files(tmp_path):
    second = line("second", "enclosed_flare", "other_flow", "chamber2")
    project = Project(tmp_path, FLARE + second)
    project.meter(TWO, 2, "hour", kw=100, flare=live(2), second=live(2))
    project.bring_in(
        ROWS + ",other_flow,chamber2", *rows(lambda h: f",{1000 + UNEVEN[h]},{1650 + h}")
    )
    past = (
        '[[flare_tests]]\nflare = "second"\ndate = 2024-01-01\nefficiency = 0.6\nretired = true\n'
    )
    past += instrument("other_flow", 2, more=f"removed = {TWO}")
    inputs = "\n".join(text for text in INPUTS.splitlines() if not text.startswith("other_flow"))
    hours(
        project.deploy(write_site(tmp_path, site_text(more=past, inputs=inputs))), f"{TWO}T02:00", 2
    )
    project.save(project.archive)
    expected = 24 * HOUR_TCO2E * (1 + 0.98 * 0.6 / 0.9) - 1.2
    assert project.report(ONE)["emission_reductions_tco2e"] == approx(expected)


def test_a_file_imported_again_after_a_bare_rename_counts_once(tmp_path):
    project = hours(Project(tmp_path), ONE, 4).bring_in(ROWS, *rows())
    project.edit("[lines.flare]", "[lines.north]")
    project.deploy(project.site_file).save(project.archive)
    summary = project.bring_in(ROWS, *rows()[1:]).report(ONE)
    assert summary["emission_reductions_tco2e"] == approx(24 * NET_TCO2E, rel=0.002)


def test_an_offered_scale_leaves_out_the_time_that_has_one(tmp_path):
    project = hours(Project(tmp_path), ONE, 48)
    project.edit("per_pulse = 0.01", "per_pulse = 0.008")
    for last in (ONE, TWO):
        project.paste(found(project.report(ONE, last), "site_mismatch")[0]["entry"])
    assert proved(project.report(ONE, TWO)) == approx(48 * (0.8 * HOUR_TCO2E - 0.05))
