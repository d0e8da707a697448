"""What an imported row is worth. Expected values are worked by hand."""

import pytest
from pytest import approx

from flaremeter import InputError
from support.cases import CASES, PEDREIRA, SIMPLE_SITE
from support.imports import Desk, codes

DAY = "2024-03-01,2024-03-01"
HOUR = "2024-03-01 00:00,2024-03-01 01:00"
PEDREIRA_HEAD = "start,end,flow1,flow2,blower,ch4,gas_temp,gas_pressure,chamber1,chamber2"
SHARED = CASES / "shared-meter" / "site.toml"
# At 0 degC and 101.325 kPa, 1,200 m3 at 50 % are 600 Nm3 of methane.
SHARED_HEAD = "start,end,flow,blower,ch4,gas_temp,gas_pressure,chamber1,chamber2"
SHARED_GAS = f"{DAY},1200,0,50,0,101.325"


def test_gas_is_normalised_with_gauge_pressure_over_the_sites_air(tmp_path):
    desk = Desk(tmp_path, PEDREIRA)
    result = desk.load(f"{PEDREIRA_HEAD}\n{HOUR},1000,0,300,50,30,36,900,900")
    normal = 1000 * (92.5 + 3.6) / 101.325 * 273.15 / 303.15
    found = desk.totals("flare1")
    assert (found["gas"], found["burnt"], found["wh"]) == approx((normal, normal / 2, 300_000))
    assert not result.findings
    means = desk.batches()[0].lines["flare1"]
    assert [means[name][0] for name in ("temperature_ck", "pressure_dapa", "chamber_ck")] == approx(
        [30315, 9610, 117315]
    )


@pytest.mark.parametrize("kind", ["enclosed_flare", "engine"])
def test_a_total_line_on_a_uses_meter_takes_nothing_from_it(tmp_path, kind):
    total = '[lines.all]\nkind = "total"\nflow = "flow"\nmethane = "ch4"\n'
    desk = Desk(tmp_path, SIMPLE_SITE.replace("enclosed_flare", kind) + total)
    desk.load(f"start,end,flow,ch4,flame\n{DAY},1000,50,1")
    assert [desk.totals(line)["sent"] for line in ("flare", "all")] == approx([500, 500])


def test_a_flow_loops_cell_is_a_mean_rate(tmp_path):
    desk = Desk(tmp_path, CASES / "thermal-mass" / "site.toml")
    desk.load("start,end,flow,ch4,tip,flame\n2024-03-01 00:00,2024-03-01 00:30,1000,40,1200,1")
    scf_in_nm3 = 0.3048**3 * 273.15 / ((60 + 459.67) / 1.8)
    (line,) = desk.batches()[0].lines
    assert desk.totals(line)["burnt"] == approx(1000 * 30 * scf_in_nm3 * 0.4)


@pytest.mark.parametrize(
    ("head", "cells", "burnt"),
    [
        ("flame", "0.25", 125),
        ("flame", "25%", 125),
        ("flame", "ON", 500),
        ("flame", "", 0),
        ("flame", "2", 0),
        ("flare_hours", "18", 375),
        ("Hours of operation", "18:00", 375),
        ("flare hours (min)", "1080", 375),
        ("flame,flare_hours", "1,6", 125),
        ("flame,flare_hours", "0.5,", 250),
        ("flare_hours", "", 0),
        ("flare_hours", "30", 0),
    ],
)
def test_burnt_is_sent_times_the_share_spent_operating(desk, head, cells, burnt):
    desk.load(f"start,end,flow,ch4,{head}\n{DAY},1000,50,{cells}")
    found = desk.totals()
    assert (found["sent"], found["burnt"]) == approx((500, burnt))
    assert found["operating_h"] == approx(24 * burnt / 500)


@pytest.mark.parametrize(("chamber", "share"), [("500", 0.5), ("499.9", 0), ("", 0), ("1300", 0)])
def test_a_chamber_outside_its_limits_burns_nothing_whatever_the_hours(tmp_path, chamber, share):
    desk = Desk(tmp_path, PEDREIRA)
    desk.load(f"{PEDREIRA_HEAD},flare1_hours\n{DAY},1000,0,1,50,0,88.25,{chamber},20,12")
    assert desk.totals("flare1")["burnt"] == approx(500 * share)


def test_a_long_mean_with_neither_hours_nor_a_contact_is_a_finding(tmp_path):
    desk = Desk(tmp_path, PEDREIRA)
    row = f"{DAY},1000,1000,1,50,0,88.25,900,900,24"
    (finding,) = desk.load(f"{PEDREIRA_HEAD},flare1_hours\n{row}").findings
    assert finding.code == "import_hidden_flameout"
    assert "flare2" in finding.message
    assert desk.totals("flare2")["burnt"] == approx(500)


@pytest.mark.parametrize(
    ("head", "cells", "sent", "burnt"),
    [
        ("flare1_hours,flare2_hours", "900,900,18,6", (450, 150), (337.5, 112.5)),
        ("flare1_hours,flare2_hours", "900,,24,0", (600, 0), (600, 0)),
        ("flare1_hours,flare2_hours", "900,900,0,0", (300, 300), (0, 0)),
        ("flare1_hours,flare2_hours", "900,300,18,6", (450, 150), (337.5, 0)),
        ("flare1_hours,flare2_hours", "300,900,18,6", (450, 150), (0, 0)),
        ("valve1,valve2", "900,900,1,1", (300, 300), (300, 300)),
        ("valve1,valve2", "900,60,1,0", (600, 0), (600, 0)),
        ("valve1,valve2", "900,60,1,1", (300, 300), (0, 0)),
        ("valve1,valve2", "900,900,0,0", (300, 300), (0, 0)),
        ("valve1,valve2", "900,900,1,", (300, 300), (0, 0)),
        ("valve1,valve2", "900,60,1,0.25", (480, 120), (360, 90)),
    ],
)
def test_flares_on_one_meter(tmp_path, head, cells, sent, burnt):
    desk = Desk(tmp_path, SHARED)
    desk.load(f"{SHARED_HEAD},{head}\n{SHARED_GAS},{cells}")
    found = [desk.totals(name) for name in ("flare1", "flare2")]
    assert [line["sent"] for line in found] == approx(sent)
    assert [line["burnt"] for line in found] == approx(burnt)


def test_flares_that_were_each_out_for_a_while_are_taken_to_have_been_out_apart(tmp_path):
    desk = Desk(tmp_path, SHARED)
    head = f"{SHARED_HEAD},valve1,valve2,flare1_hours,flare2_hours"
    result = desk.load(f"{head}\n{SHARED_GAS},900,900,1,1,18,21")
    assert desk.totals("flare1")["burnt"] == approx(300 * 15 / 24)
    assert codes(result.findings) == ["shared_meter"]


@pytest.mark.parametrize(
    ("cells", "code", "words"),
    [
        ("50,1370,36", "implausible", "gas_temp is implausible on line 2 (1370 degC)"),
        ("500,30,36", "implausible", "ch4"),
        ("50,30,961", "implausible", "gas_pressure"),
        (",30,36", "no_value", "ch4 has no value on line 2"),
        ("#N/A,30,36", "no_value", "ch4"),
    ],
)
def test_gas_with_a_bad_reading_is_unmeasured(tmp_path, cells, code, words):
    desk = Desk(tmp_path, PEDREIRA)
    result = desk.load(f"{PEDREIRA_HEAD}\n{HOUR},1000,0,1,{cells},900,900")
    found = desk.totals("flare1")
    assert (found["sent"], found["unmeasured"], found["unmeasured_h"]) == (0, 1000, 1)
    assert codes(result.findings) == [code]
    assert words in result.findings[0].message


@pytest.mark.parametrize("gas", ["-5", "100001"])
def test_an_impossible_quantity_earns_nothing(desk, gas):
    result = desk.load(f"start,end,flow,blower,ch4,flame\n{HOUR},{gas},1,50,1")
    assert (desk.totals()["sent"], desk.totals()["unmeasured_h"]) == (0, 1)
    assert codes(result.findings) == ["implausible"]


def test_a_row_without_electricity_is_marked_so_that_it_can_be_charged(desk):
    desk.load(f"start,end,flow,blower,ch4,flame\n{DAY},1,700,50,1\n2024-03-02,2024-03-03,1,,50,1")
    assert (desk.totals()["wh"], desk.totals()["no_electricity_h"]) == (700, 48)


def test_a_flare_needs_proof_of_its_flame(desk):
    with pytest.raises(InputError, match="no column flame for flare"):
        desk.load(f"start,end,flow,ch4,lit\n{DAY},1000,50,1")
    desk.load(f"start,end,flow,ch4\n{DAY},1000,50")
    assert (desk.totals()["sent"], desk.totals()["burnt"]) == (500, 0)
