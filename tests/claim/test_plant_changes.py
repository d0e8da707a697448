"""Records are judged as the plant was when it made them, and nothing counts in two archives."""

import numpy as np
import pytest
from pytest import approx

import flaremeter
from support.cases import write_site
from support.reporting import (
    ENGINE,
    FLARE,
    HOUR_TCO2E,
    INPUTS,
    V4,
    Project,
    current,
    found,
    line,
    site_text,
)
from support.synthetic import Recorder, live

ONE, TWO = "2024-03-01", "2024-03-02"
LIMITS = "min_chamber_c = 500\nmax_chamber_c = 1100\n"
LIMITED = line("flare", "enclosed_flare", "flow", "chamber", LIMITS)
# Of an hour at 1,000 Nm3/h and 50 %, under the current method and with no electricity.
CURRENT_TCO2E = 500 * 0.000716 * 0.9 * (1 - 0.1 - 0.2) * 28


def reductions(summary):
    return summary["emission_reductions_tco2e"]


def redeploy(project, old, new):
    project.edit(old, new)
    return project.deploy(project.site_file)


@pytest.mark.parametrize(
    "change", [("[300, 1500]", "[150, 750]"), ("min_chamber_c = 500", "min_chamber_c = 1000")]
)
def test_a_new_flares_limits_do_not_judge_the_old_ones_records(tmp_path, change):
    project = Project(tmp_path, LIMITED, current()).meter(ONE, 60, flare=live(60))
    assert reductions(redeploy(project, *change).report(ONE)) == approx(CURRENT_TCO2E, rel=1e-5)


def test_a_lowest_temperature_that_the_controller_never_had_comes_from_the_site_file(tmp_path):
    project = Project(tmp_path, LIMITED.replace("min_chamber_c = 500\n", ""), current())
    project.meter(ONE, 60, flare=live(60))
    redeploy(project, "max_chamber_c", "min_chamber_c = 1000\nmax_chamber_c")
    assert reductions(project.report(ONE)) == 0


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        ("lines.flare.flow_range_nm3_per_h = [150, 750]", 0),
        ("lines.flare.min_chamber_c = 1000", 0),
        ("lines.flare.low_height = true", 0.8 / 0.9),
        ("lines.flare.height_to_diameter = 1.5", 0.5 / 0.9),
        ('gas = "saturated"', 1 - 4.247 / 104),  # water's vapour pressure at 30 degC, in kPa
        ('lines.flare.gas = "saturated"', 1 - 4.247 / 104),
    ],
)
def test_a_dated_option_holds_from_its_midnight(tmp_path, keys, share):
    project = Project(tmp_path, LIMITED, current())
    project.meter(f"{ONE}T23:00", 120, flare=live(120, celsius=30, kpa=104))
    project.paste(f"[[method.changes]]\nfrom = {TWO}\n{keys}\n")
    assert reductions(project.report(ONE, TWO)) == approx((1 + share) * CURRENT_TCO2E, rel=1e-4)
    assert reductions(project.report(ONE)) == approx(CURRENT_TCO2E, rel=1e-5)


def test_the_latest_dated_range_is_the_one_deployed(tmp_path):
    dated = "[[method.changes]]\nfrom = {}\nlines.flare.flow_range_nm3_per_h = [100, {}]\n"
    more = dated.format(TWO, 700) + dated.format(ONE, 900)
    assert Project(tmp_path, LIMITED, current(), more).site.settings.flow_ranges == {
        "flare": (100, 700)
    }


def rescaled(tmp_path, per_pulse, nm3_per_h):
    """A day at 1,000 Nm3/h and 0.01 m3 a pulse, then a day as given."""
    project = Project(tmp_path).meter(ONE, 24, "hour", kw=100, flare=live(24))
    redeploy(project, 'per_pulse = 0.01, unit = "m3"', f'per_pulse = {per_pulse}, unit = "m3"')
    return project.meter(TWO, 24, "hour", kw=100, flare=live(24, nm3_per_h))


def test_a_new_meter_with_another_scaling_is_not_doubted(tmp_path):
    summary = rescaled(tmp_path, 0.005, 1020).report(ONE, TWO)
    assert summary["in_doubt_tco2e"] == 0 and not found(summary, "scaling_jump")


def test_a_scaling_that_was_corrected_after_the_period_doubts_it_until_it_is_scaled(tmp_path):
    project = rescaled(tmp_path, 0.005, 500)
    assert project.report(TWO)["in_doubt_tco2e"] == 0
    (finding,) = found(project.report(ONE), "scaling_jump")
    assert finding["in_doubt_tco2e"] == approx(12 * HOUR_TCO2E)
    project.paste(finding["entry"])
    summary = project.report(ONE, TWO)
    assert (reductions(summary), summary["in_doubt_tco2e"]) == (approx(24 * HOUR_TCO2E - 2.4), 0)


def test_scaling_the_lower_records_up_answers_a_jump_too(tmp_path):
    project = rescaled(tmp_path, 0.011, 1100)
    assert project.report(TWO)["in_doubt_tco2e"] == approx(2.4 * HOUR_TCO2E)
    keys = 'input = "flow"\nscale = 1.1\nreason = ""\napproved_by = ""'
    project.paste(f"[[adjustments]]\nfrom = {ONE}\nto = {ONE}\n{keys}")
    summary = project.report(ONE, TWO)
    assert (reductions(summary), summary["in_doubt_tco2e"]) == (approx(52.8 * HOUR_TCO2E - 2.4), 0)


def test_an_analysers_range_that_was_mistyped_is_doubted_by_the_difference(tmp_path):
    project = Project(tmp_path).meter(ONE, 24, "hour", kw=100, flare=live(24))
    redeploy(project, 'range = [0, 100], unit = "%"', 'range = [0, 80], unit = "%"')
    project.meter(TWO, 24, "hour", kw=100, flare=live(24, methane=np.resize([0.41, 0.39], 24)))
    (finding,) = found(project.report(ONE), "scaling_jump")
    assert finding["in_doubt_tco2e"] == approx(0.2 * 24 * HOUR_TCO2E)


@pytest.mark.parametrize("was_this_skids", [True, False])
def test_a_line_that_the_site_file_does_not_know_is_in_doubt(tmp_path, was_this_skids):
    project = Project(tmp_path).meter(ONE, 12, "hour", kw=100, flare=live(12))
    redeploy(project, "[lines.flare]", "[lines.second]")
    project.meter(f"{ONE}T12:00", 12, "hour", kw=100, second=live(12))
    (finding,) = found(project.report(ONE), "line_not_in_site_file")
    assert finding["in_doubt_tco2e"] == approx(12 * HOUR_TCO2E)
    if was_this_skids:
        project.edit("[site]", '[site]\nretired_lines = ["flare"]')
    else:
        project.paste(finding["entry"])
    summary = project.report(ONE)
    assert reductions(summary) == approx((1 + was_this_skids) * (12 * HOUR_TCO2E - 0.6))
    assert not found(summary, "line_not_in_site_file")


@pytest.mark.parametrize(("second_step_s", "out_s"), [(3 * 3600, 6 * 3600), (20, 3 * 3600)])
def test_a_clock_set_right_in_two_steps_was_out_by_both_unless_one_is_drift(
    tmp_path, second_step_s, out_s
):
    project = Project(tmp_path).meter(ONE, 12, "hour", kw=100, flare=live(12))
    project.step_clock(f"{ONE}T12:00", f"{ONE}T09:00")
    project.meter(f"{ONE}T09:00", 120, "hour", kw=100, flare=live(120))
    set_to = np.datetime64("2024-03-06T09:00:00") - np.timedelta64(second_step_s, "s")
    project.step_clock("2024-03-06T09:00", str(set_to))
    first_step = found(project.report(ONE), "clock_step")[0]
    assert (
        f"move_to = {np.datetime64(ONE, 's') - np.timedelta64(out_s, 's')}" in first_step["entry"]
    )


class Pair:
    """Two controllers of one site, with lines of different names."""

    def __init__(self, folder, first, second, **named):
        self.sites = [
            write_site(folder, site_text(lines, inputs=INPUTS, **named), name)
            for lines, name in ((first, "a.toml"), (second, "b.toml"))
        ]
        self.archives = [folder / "a.db", folder / "b.db"]

    def meter(self, number, **readings):
        recorder = Recorder(self.sites[number], b"board %02d" % number)
        recorder.meter(ONE, 24, "hour", **readings).save(self.archives[number])

    def invoice(self, number, imported_kwh, exported_kwh):
        path = self.archives[0].with_name("invoice.csv")
        head = "start,end,imported (kWh),exported (kWh)"
        path.write_text(f"{head}\n{ONE},{ONE},{imported_kwh},{exported_kwh}\n")
        flaremeter.import_history(self.sites[number], path, self.archives[number])

    def report(self):
        return flaremeter.report(self.sites, self.archives, ONE, ONE).summary


def test_the_same_gas_is_found_under_another_name_and_a_like_line_is_not(tmp_path):
    pair = Pair(tmp_path, FLARE, FLARE.replace("lines.flare", "lines.torch"))
    pair.meter(0, kw=100, flare=live(24))
    pair.meter(1, kw=100, torch=live(24, 1002))
    assert pair.report()["in_doubt_tco2e"] == approx(1.002 * 24 * HOUR_TCO2E)
    pair.archives[1].unlink()
    pair.meter(1, kw=100, torch=live(24, np.resize([995, 1003, 1008], 24)))
    assert pair.report()["findings"] == found(pair.report(), "records_overwritten")


@pytest.fixture
def engines(tmp_path):
    second = ENGINE.replace("lines.engine", "lines.second")
    pair = Pair(tmp_path, ENGINE, second, method=V4 + "blower_rated_kw = 50\n", electricity="")
    pair.meter(0, engine=live(24, np.resize([500, 510, 490], 24)))
    pair.meter(1, second=live(24, np.resize([480, 480, 520, 520], 24)))
    return pair


def test_one_invoice_in_two_archives_is_in_doubt_until_one_meters_the_whole_site(engines):
    gas_tco2e = 24 * HOUR_TCO2E / 0.9
    engines.invoice(0, 1000, 20_000)
    engines.invoice(1, 1000, 20_000)
    summary = engines.report()
    assert summary["in_doubt_tco2e"] == approx(10)
    assert len(found(summary, "same_electricity_twice")) == 2

    engines.sites[1].write_text(engines.sites[1].read_text() + "[electricity]\nwhole_site = true\n")
    summary = engines.report()
    assert (reductions(summary), summary["in_doubt_tco2e"]) == (approx(gas_tco2e + 9.5, 1e-3), 0)
    assert summary["electricity_charged_mwh"] == approx(1)  # and no rated power for the other
    engines.sites[0].write_text(engines.sites[0].read_text() + "[electricity]\nwhole_site = true\n")
    with pytest.raises(flaremeter.InputError, match="each have whole_site"):
        engines.report()


def test_two_invoices_that_are_merely_close_are_two(engines):
    engines.invoice(0, 1000, 20_000)
    engines.invoice(1, 1003, 20_050)
    assert not found(engines.report(), "same_electricity_twice")


def test_an_invoice_for_the_other_controllers_meter_is_in_doubt(engines):
    meters = '[electricity]\nimported = "blower"\nexported = "export"\n'
    engines.sites[0].write_text(engines.sites[0].read_text() + meters)
    engines.archives[0].unlink()
    flow = np.resize([500, 510, 490], 24)
    engines.meter(0, engine=live(24, flow), kw=40, export_kw=1.6 * flow)
    engines.invoice(1, 500, 19_230)  # the meter counted 19,200 kWh
    (finding,) = found(engines.report(), "same_electricity_twice")
    assert finding["in_doubt_tco2e"] == approx(19.23 * 0.5)
