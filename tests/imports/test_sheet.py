"""The monitoring plan's daily sheet, in the ways that it may be headed."""

import datetime

import pytest
from pytest import approx

import flaremeter
from flaremeter import InputError
from support.cases import CASES, PEDREIRA
from support.imports import Desk, codes, utc_s, write_workbook

# Flare 1 runs all of the first day alone; on the second the flares run 18 and 6 hours.
DAYS = (
    "30/1/2007;48.000,0000;30,0000;36,0000;41.029,0;50,0;20.514,5;900,0;24;;0;90;18.463,1;8,2\n"
    "31/1/2007;24.000,0000;30,0000;36,0000;20.514,5;40,0;8.205,8;880,0;18;870,0;6;90;5.538,9;4,1\n"
)
NORMAL = (92.5 + 3.6) / 101.325 * 273.15 / 303.15
HEADERS = {
    "one row": (
        "Day;LFG collected (m3);Temperature (degC);Pressure (mbar);LFG collected (Nm3);Methane (%);"
        "Methane collected (Nm3);Flare 1 temperature (degC);Flare 1 hours of operation;"
        "Flare 2 temperature (degC);Flare 2 hours of operation;Flare efficiency (%);"
        "Methane destroyed (Nm3);Electricity from the grid (MWh)"
    ),
    "a title, and units below": (
        "CDR Pedreira - daily monitoring\nMonth:;January 2007\n\n"
        "DAY;Total LFG Collected;Temperature;Pressure;LFG Collected;Methane;Methane Collected;"
        "Temperature FLARE #1;Hours of Operation FLARE #1;Temperature FLARE #2;"
        "Hours of Operation FLARE #2;Flare Efficiency;Methane Destroyed;Electricity Consumed\n"
        ";m³/day;°C;mbar;N.m³;%;N.m³;°C;h;°C;h;%;N.m³;MWh/day"
    ),
    "groups above": (
        ";Landfill gas;;;;;;Flare 1;;Flare 2;;;;\n"
        "Date;Collected;Temperature;Pressure;Collected;CH4;CH4;Temp.;Hours;Temp.;Hours;"
        "Efficiency;Destroyed;Grid\n"
        ";(m3);(°C);(mbar);(Nm3);(%);(Nm3);(°C);(h);(°C);(h);(%);(Nm3);(MWh)"
    ),
    "merged cells": (
        "Day;LFG collected (m3);Temperature (°C);Pressure (mbar);LFG collected (Nm3);Methane;;"
        "Flare 1;;Flare 2;;Flare efficiency (%);Methane destroyed (Nm3);Electricity (MWh)\n"
        ";;;;;%;Nm3;Temperature (°C);Hours of operation;Temperature (°C);Hours of operation;;;"
    ),
    "names for a program": (
        "date;lfg_m3;temperature_c;pressure_mbar;lfg_nm3;methane_pct;methane_nm3;"
        "flare1_temperature_c;flare1_hours;flare2_temperature_c;flare2_hours;"
        "flare_efficiency_pct;methane_destroyed_nm3;electricity_mwh"
    ),
    "flares by position alone": (
        "Day;LFG collected (m3);Temperature (°C);Pressure (mbar);LFG collected (Nm3);Methane (%);"
        "Methane collected (Nm3);Temperature (°C);Hours of operation;Temperature (°C);"
        "Hours of operation;Flare efficiency (%);Methane destroyed (Nm3);Electricity (MWh)"
    ),
    "Portuguese": (
        "Dia;Biogás coletado (m³);Temperatura (ºC);Pressão (mbar);Biogás coletado (Nm³);Metano (%);"
        "Metano coletado (Nm³);Temperatura queimador 1 (ºC);Horas de operação queimador 1;"
        "Temperatura queimador 2 (ºC);Horas de operação queimador 2;Eficiência (%);"
        "Metano destruído (Nm³);Eletricidade da rede (MWh)"
    ),
}
SHEET = f"{HEADERS['one row']}\n{DAYS}"


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, PEDREIRA)


def check_two_days(desk):
    first, second = desk.totals("flare1"), desk.totals("flare2")
    assert first["sent"] == approx((24_000 + 9600 * 0.75) * NORMAL)
    assert first["burnt"] == approx((24_000 + 9600 * 0.75 * 0.75) * NORMAL)
    assert second["burnt"] == approx(9600 * 0.25 * 0.75 * NORMAL)
    assert (first["operating_h"], second["operating_h"]) == approx((42, 6))
    assert first["wh"] == approx(12.3e6)


@pytest.mark.parametrize("header", HEADERS)
def test_the_sheet_is_recognised(desk, header):
    text = f"{HEADERS[header]}\n{DAYS}TOTAL;72.000,0;;;61.543,5;;;;42;;6;;;12,3\n"
    result = desk.load(text.encode("cp1252"))
    assert (result.form, result.rows, result.findings) == ("sheet", 2, [])
    assert result.start_s == utc_s("2007-01-30 03:00")
    check_two_days(desk)


def test_the_columns_may_stand_in_any_order(desk):
    desk.load("\n".join(";".join(line.split(";")[::-1]) for line in SHEET.splitlines()))
    check_two_days(desk)


def test_the_report_gives_the_plans_lettered_calculation(desk):
    desk.load(SHEET)
    methane_t = 0.5 * 0.961 * 48_000 / 303.15 * 273 / 1.013 * 0.0007168
    reductions = methane_t * 0.9 * 21 * 0.8 - 8.2 * 0.2611
    summary = desk.report("2007-01-30", "2007-01-30")
    assert summary["emission_reductions_tco2e"] == approx(reductions)


def test_a_workbook_has_a_sheet_a_month_and_others_beside_them(desk):
    header = HEADERS["one row"].split(";")
    gas = [30, 36, None]
    sheets = {
        "Jan": [
            header,
            [datetime.date(2007, 1, 31), 48_000, *gas, 50, 0, 900, 24, 0, 0, 90, 0, 8.2],
        ],
        "Feb": [
            header,
            [datetime.datetime(2007, 2, 1), 24_000, *gas, 40, 0, 880, 18, 870, 6, 90, 0, 4.1],
            [datetime.datetime(2007, 2, 2)],
        ],
        "Flare tests": [["Flare", "Test date", "Methane in the exhaust"], [1, "31/1/2007", 100]],
    }
    result = desk.load(write_workbook(desk.folder / "plan.xlsx", sheets))
    check_two_days(desk)
    assert (result.rows, result.findings) == (2, [])
    assert "sheet Flare tests" in result.unread


def test_a_reports_own_workbook_can_be_imported(desk, tmp_path):
    desk.load(SHEET)
    days = (datetime.date(2007, 1, 30), datetime.date(2007, 1, 31))
    flaremeter.report(PEDREIRA, desk.archive, *days, out=tmp_path)
    desk.archive.unlink()
    assert not desk.load(tmp_path / "workbook.xlsx").findings
    check_two_days(desk)


def test_early_days_of_one_month_are_day_first_as_in_the_plan(desk):
    assert desk.load(SHEET.replace("30/1", "1/2").replace("31/1", "2/2")).start_s == utc_s(
        "2007-02-01 03:00"
    )
    with pytest.raises(InputError, match="--date-order"):
        desk.load(SHEET.replace("30/1", "2/1").replace("31/1", "2/2"))


def test_a_pressure_too_high_for_gauge_must_be_settled(desk):
    text = SHEET.replace("36,0000", "961,0000")
    with pytest.raises(InputError, match="--pressure absolute"):
        desk.load(text)
    desk.load(text, pressure="absolute")
    check_two_days(desk)


def test_a_sheet_whose_own_nm3_disagree_is_a_finding(desk):
    (finding,) = desk.load(SHEET.replace("41.029,0", "44.766,0")).findings
    assert finding.code == "import_sheet_differs"
    assert "differ by +9.2%" in finding.message
    check_two_days(desk)


def test_a_heading_may_give_another_unit(desk):
    text = SHEET.replace("MWh", "kWh/day").replace(";8,2", ";8200").replace(";4,1", ";4100")
    desk.load(text.replace("(mbar)", "(kPa abs)").replace("36,0000", "96,1"))
    check_two_days(desk)


def test_a_gas_temperature_of_1370_earns_nothing(desk):
    result = desk.load(SHEET.replace("48.000,0000;30,0000", "48.000,0000;1370"))
    assert codes(result.findings) == ["implausible"]
    assert desk.totals("flare1")["sent"] == approx(9600 * 0.75 * NORMAL)


def test_with_no_barometric_pressure_the_sheets_own_nm3_are_reported(tmp_path):
    desk = Desk(tmp_path, CASES / "shared-meter" / "site.toml")
    desk.load(SHEET)
    lines = desk.report("2007-01-30", "2007-01-30")["lines"]
    assert lines["flare1"]["methane_nm3"] == approx(20_514.5)


def test_a_flare_that_the_site_lacks_is_refused_if_it_ran(tmp_path):
    with pytest.raises(InputError, match=r"Flare 2 .* fits none of the flares"):
        Desk(tmp_path).load(SHEET)


def test_gas_collected_is_not_taken_as_flared_where_there_is_an_engine(tmp_path):
    desk = Desk(tmp_path, CASES / "published" / "site.toml")
    text = "Day;LFG collected (Nm3);Methane (%);Hours of operation\n31/1/2007;1000;50;24"
    with pytest.raises(InputError, match="how much of its gas went to engine"):
        desk.load(text)
    desk.load(text, '[sheet]\nnormal_gas = "LFG collected (Nm3)"')
    assert desk.report("2007-01-31", "2007-01-31")["methane_destroyed_t"] == approx(
        500 * 0.0007168 * 0.9
    )


def test_a_loggers_file_is_not_guessed_to_be_a_sheet(desk):
    with pytest.raises(InputError, match=r"not a whole day.*--mapping"):
        desk.load(SHEET.replace("30/1/2007", "30/1/2007 08:00"))
    with pytest.raises(InputError, match=r"nor a row a day.*--mapping"):
        desk.load("Date;Flow;Methane;Temperature;Pressure;Hours\n31/1/2007;2000;50;30;36;24")


def test_headings_in_any_words_can_be_mapped(desk):
    header = "Tag;Menge;Wärme;Druck;a;Anteil;b;Ofen A;Zeit A;Ofen B;Zeit B;c;d;Strom"
    mapping = """
    [sheet]
    gas = "Menge"
    temperature = "Wärme"
    pressure = "Druck"
    methane = "Anteil"
    imported = 14
    chamber = { flare1 = "Ofen A", flare2 = "Ofen B" }
    [hours]
    flare1 = "Zeit A"
    flare2 = "Zeit B"
    """
    with pytest.raises(InputError, match="--mapping"):
        desk.load(f"{header}\n{DAYS}")
    desk.load(f"{header}\n{DAYS}", mapping)
    check_two_days(desk)
