"""Files beside records that were voided, scaled or stamped wrongly, as a report counts them."""

from pytest import approx

from support.cases import SIMPLE_SITE, write_site
from support.imports import metered, rows

TCO2E_PER_NM3 = 273 / 273.15 * 101.325 / 101.3 * 0.0007168 * 0.9 * 0.8 * 21


def credited_nm3(desk, adjustment="", site=SIMPLE_SITE):
    """The methane that the ER stands for, and the part of it that is in doubt."""
    entry = (
        "[[adjustments]]\nfrom = 2024-02-29\nto = 2024-03-01\nreason = 'r'\napproved_by = 'QA'\n"
    )
    site = site.replace("per_mwh = 0.5", "per_mwh = 0")
    write_site(desk.folder, site + (entry + adjustment if adjustment else ""))
    summary = desk.report("2024-02-29", "2024-03-01")
    return [summary[key] / TCO2E_PER_NM3 for key in ("emission_reductions_tco2e", "in_doubt_tco2e")]


def test_a_sample_in_place_of_a_void_analyser_is_in_doubt(tmp_path):
    desk = metered(tmp_path, {0: {"ch4": 70}, 1200: {}})
    desk.load(rows("ch4", (0, 600, 50)))
    assert credited_nm3(desk, "input = 'ch4'\nvoid = true") == approx([600, 600], rel=0.002)


def test_what_a_scale_takes_from_the_records_does_not_come_back_from_a_total(tmp_path):
    desk = metered(tmp_path, {0: {}, 1200: {}})
    desk.load(rows("flow,ch4,flame", (0, 40, "2400,50,1")))
    assert credited_nm3(desk, "input = 'flow'\nscale = 0.8") == approx([960, 0], rel=0.002)


def test_a_power_cut_under_a_slow_clock_is_not_filled_with_metered_gas(tmp_path):
    """No gas flows from minute 80 to 120, which the clock takes for 20 to 60."""
    steps = {0: {"rtc": -3600}, 4800: {"power": 0}, 7200: {"power": 1}, 9000: {"rtc": 0}, 9600: {}}
    desk = metered(tmp_path, steps)
    flows = {minute: 0 if 80 <= minute < 120 else 600 for minute in range(0, 160, 10)}
    desk.load(rows("flow,ch4,flame", *((m, m + 10, f"{nm3},50,1") for m, nm3 in flows.items())))
    assert credited_nm3(desk)[0] == approx(3600, rel=0.005)


def test_the_analysers_reading_during_a_flow_fault_follows_the_adjustments(tmp_path):
    """1,200 Nm3 of gas, read as 62.5 % methane. For half of it, only a file has the flow."""
    loop = 'terminal = "A2", range = [0, 7200], unit = "Nm3/h"'
    site = SIMPLE_SITE.replace('terminal = "P1", per_pulse = 0.01, unit = "Nm3"', loop)
    steps = {0: {"ch4": 62.5}, 300: {"flow": "0mA"}, 900: {"flow": 3600}, 1200: {}}
    desk = metered(tmp_path, steps, site)
    desk.load(rows("flow", *((minute, minute + 1, 3600) for minute in range(20))))
    scaled = credited_nm3(desk, "input = 'ch4'\nscale = 0.8", site)
    voided = credited_nm3(desk, "input = 'flow'\nvoid = true", site)
    assert [*scaled, *voided] == approx([600, 0, 750, 0], rel=0.002)
