"""Subpart HH. 1,200 Nm3/h at 50 % is 600 Nm3 of methane an hour."""

import numpy as np
import pytest
from pytest import approx

import flaremeter
from support.compliance import DAY, FACTS, UsSite, device, minutes, shutdown, with_fault
from support.synthetic import gas

# An Nm3 is 35.31467 ft3 at 491.67 degR, and so 37.3495 at 520.
SCF = 37.3495
T_PER_NM3 = 0.717267e-3  # x 0.0423 lb x 0.454 kg


def location(site, name="flow", **period):
    return site.statement("hh", **period)["locations"][name]


def test_a_sound_day(tmp_path):
    summary = UsSite(tmp_path).meter(DAY, 1440, flare=gas(1200)).statement("hh")
    found = summary["locations"]["flow"]
    assert found["recovered_t"] == approx(14_400 * T_PER_NM3, rel=2e-6)
    assert summary["gas_scf"] == approx(28_800 * SCF, rel=2e-6)
    assert (summary["methane_percent"], summary["system_hours"]) == approx((50, 24))
    assert (found["destruction_efficiency"], found["f_dest"], found["gaps"]) == (0.99, 1, [])


def test_a_methane_gap_takes_the_mean_of_the_hours_beside_it(tmp_path):
    methane = minutes(0.3, (9.5, 10.5, 0.4), (10.5, 13, np.nan), (13, 14, 0.6))
    found = location(UsSite(tmp_path).meter(DAY, 1440, flare=gas(1200, methane)))
    nm3 = 1200 * (19.5 * 0.3 + 0.4 + 0.6 + 2.5 * 0.5)
    assert found["recovered_t"] == approx(nm3 * T_PER_NM3, rel=2e-6)
    assert found["substituted_t"] == approx(1500 * T_PER_NM3, rel=2e-6)
    assert found["substituted_hours"] == approx({"flow": 0, "methane": 2.5, "conditions": 0})
    assert found["gaps"][0]["from"] == "2027-01-01T10:30:00-05:00"
    assert found["gaps"][0]["value"] == approx(50)


def test_a_flow_gap_keeps_the_methane_that_was_read_in_it(tmp_path):
    readings = gas(minutes(1000, (12, 24, 1400)), minutes(0.5, (10, 12, 0.4)))
    readings = with_fault(readings, "flow", minutes(False, (10, 12, True)))
    found = location(UsSite(tmp_path).meter(DAY, 1440, flare=readings))
    assert found["recovered_t"] == approx((5000 + 2 * 1200 * 0.4 + 8400) * T_PER_NM3, rel=2e-6)
    assert found["substituted_hours"] == approx({"flow": 2, "methane": 0, "conditions": 0})
    assert found["gaps"][0]["value"] == approx(20 * SCF, rel=2e-6)
    assert found["f_dest"] == 1


def test_so_does_a_file_s(tmp_path):
    site = UsSite(tmp_path)
    cells = ["1000,50", ",40", "1400,50"]
    rows = [f"{DAY} 0{n}:00,{DAY} 0{n + 1}:00,{each},900,1" for n, each in enumerate(cells)]
    (tmp_path / "rows.csv").write_text("\n".join(["start,end,flow,ch4,chamber,flame", *rows]))
    flaremeter.import_history(site.site_file, tmp_path / "rows.csv", site.archive)
    nm3 = 500 + 1200 * 0.4 + 22 * 700
    assert location(site)["recovered_t"] == approx(nm3 * T_PER_NM3, rel=2e-6)


def test_a_temperature_gap_keeps_the_flow_that_was_read_in_it(tmp_path):
    readings = gas(minutes(1200, (10, 12, 600)), celsius=30, kpa=105)
    readings = with_fault(readings, "temperature", minutes(False, (10, 12, True)))
    site = UsSite(tmp_path, device(flow="raw_flow")).meter(DAY, 1440, flare=readings)
    found = location(site, "raw_flow")
    assert found["recovered_t"] == approx(13_800 * T_PER_NM3, rel=2e-6)
    assert found["substituted_hours"] == approx({"flow": 0, "methane": 0, "conditions": 2})
    means = {"temperature_c": 30, "pressure_kpa": 105, "water_fraction": None}
    assert found["months"]["2027-01"] == approx(means)


def test_an_outage_is_filled_from_outside_the_period_and_is_not_proved_burning(tmp_path):
    site = UsSite(tmp_path).meter("2026-12-20", 60, flare=gas(600))
    found = location(site.meter(f"{DAY}T06:00", 1080, flare=gas(1200)))
    assert found["recovered_t"] == approx((6 * 450 + 18 * 600) * T_PER_NM3, rel=2e-6)
    assert found["substituted_hours"] == approx({"flow": 6, "methane": 6, "conditions": 0})
    assert found["f_dest"] == approx(0.75)


def test_a_gap_with_one_side_takes_that_side_and_says_that_the_archive_ends(tmp_path):
    summary = UsSite(tmp_path).meter(DAY, 720, flare=gas(1200)).statement("hh")
    assert summary["locations"]["flow"]["recovered_t"] == approx(14_400 * T_PER_NM3, rel=2e-6)
    assert "The archive ends 12 h before" in summary["open_points"][0]


def test_a_gap_with_no_side_gives_no_figure(tmp_path):
    found = location(UsSite(tmp_path).meter(DAY, 1440, flare=gas(1200, np.nan)))
    assert (found["recovered_t"], found["gaps"][0]["value"]) == (None, None)


def test_a_declared_shutdown_has_no_gas(tmp_path):
    site = UsSite(tmp_path, more=FACTS + shutdown("06:00", "09:00"))
    site.meter(DAY, 360, flare=gas(1200)).meter(f"{DAY}T10:00", 840, flare=gas(1200))
    found = location(site)
    assert found["recovered_t"] == approx(21 * 600 * T_PER_NM3, rel=2e-6)
    assert found["substituted_hours"]["flow"] == approx(1)


def test_gas_that_was_measured_in_a_declared_shutdown_stays_with_an_open_point(tmp_path):
    site = UsSite(tmp_path, more=FACTS + shutdown("06:00", "09:00"))
    summary = site.meter(DAY, 1440, flare=gas(1200)).statement("hh")
    assert summary["gas_scf"] == approx(28_800 * SCF, rel=2e-6)
    assert "for 3 h of a declared shutdown" in summary["open_points"][0]


@pytest.mark.parametrize("logs", [None, ["hour"]])
def test_f_dest_is_of_hours_with_flow_and_not_of_gas(tmp_path, logs):
    flow, lit = minutes(1200, (2, 4, 100), (20, 24, 0)), minutes(1, (2, 4, 0), (22, 24, 0))
    found = location(UsSite(tmp_path).meter(DAY, 1440, logs=logs, flare=gas(flow, lit=lit)))
    assert found["f_dest"] == approx(18 / 20)


def test_devices_on_one_meter_take_plain_means(tmp_path):
    second = "[compliance.lines.second]\nmakers_efficiency = 0.97\n"
    site = UsSite(tmp_path, device() + device("second"), FACTS + second)
    spare = gas(minutes(0, (0, 4, 1800)), lit=minutes(0, (0, 3, 1)))
    found = location(site.meter(DAY, 1440, flare=gas(1200), second=spare))
    assert (found["destruction_efficiency"], found["f_dest"]) == approx((0.98, 0.875))
    assert found["devices"]["second"]["share_of_methane"] == approx(0.2)


def test_a_slow_pulse_meter_flows_between_its_pulses(tmp_path):
    site = UsSite(tmp_path, device(flow="slow_flow"))
    flow = 600 * (np.arange(1440) % 3 == 0) * minutes(True, (12, 24, False))
    assert site.meter(DAY, 1440, flare=gas(flow)).statement("hh")["system_hours"] == approx(
        718 / 60
    )


@pytest.mark.parametrize(
    ("flow", "methane", "water", "factor"),
    [
        ("wet", "dry", "0.04", 0.96),
        ("dry", "wet", "{ 2027-01 = 0.2 }", 1.25),
        ("wet", "wet", "0.04", 1),
        ("wet", "dry", "{ 2026-12 = 0.2 }", None),
    ],
)
def test_moisture(tmp_path, flow, methane, water, factor):
    keys = f'flow_basis = "{flow}"\nmethane_basis = "{methane}"\nwater_fraction = {water}'
    site = UsSite(tmp_path, more=f"{FACTS}[compliance.meters.flow]\n{keys}")
    summary = site.meter(DAY, 1440, flare=gas(1200)).statement("hh")
    expected = 14_400 * T_PER_NM3 * (factor or 1)
    assert summary["locations"]["flow"]["recovered_t"] == approx(expected, rel=2e-6)
    assert any("moisture" in point for point in summary["open_points"]) == (factor is None)


@pytest.mark.parametrize(("facts", "figure"), [("", None), ("off_site = true", 1)])
def test_a_device_with_no_signal_has_no_f_dest_unless_it_is_off_site(tmp_path, facts, figure):
    site = UsSite(tmp_path, device("use", "boiler", proofs=()), f"[compliance.lines.use]\n{facts}")
    found = location(site.meter(DAY, 1440, use=gas(1200)))
    assert (found["destruction_efficiency"], found["f_dest"]) == (figure, figure)


def test_adjustments_apply_and_a_void_is_a_gap(tmp_path):
    def adjustment(change):
        when = f"from = {DAY}T06:00:00\nto = {DAY}T12:00:00"
        return f'[[adjustments]]\n{when}\n{change}\nreason = "Found wrong"\n'

    more = adjustment('input = "flow"\nscale = 0.5') + adjustment('input = "ch4"\nvoid = true')
    readings = gas(1200, minutes(0.5, (6, 12, 0.9)))
    found = location(UsSite(tmp_path, more=FACTS + more).meter(DAY, 1440, flare=readings))
    assert found["recovered_t"] == approx(21 * 600 * T_PER_NM3, rel=2e-6)
    assert found["substituted_hours"]["methane"] == approx(6)
