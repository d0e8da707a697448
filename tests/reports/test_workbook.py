"""The workbook, as Excel shows it on opening and as LibreOffice works it out from nothing."""

import datetime
import itertools

import numpy as np
import openpyxl
import pytest
from pytest import approx

from flarefw.formats import events
from support.cases import write_site
from support.office import recalculate, rows
from support.reporting import (
    ENGINE,
    FLARE,
    HOUR_TCO2E,
    TOTAL,
    V4,
    V4_NM3,
    V4_T,
    Project,
    current,
    instrument,
    line,
    site_text,
)
from support.synthetic import gas

ATTACK = '=HYPERLINK("x")'
LINES = TOTAL + FLARE + line("second", "enclosed_flare", "flow", "chamber2") + ENGINE
NUMBERS = "fuel_tco2_per_tj = 74\nblower_rated_kw = 300\n"
EVERYTHING = f"""
[[method.changes]]
from = 2024-01-15
gwp = 25
enclosed_efficiency = 0.88

[[fuel]]
from = 2023-12-01
to = 2024-01-10
project_tj = 0.4
baseline_tj = 0.1

{instrument("ch4", 2, calibrations="{ date = 2023-01-20 }")}
{instrument("chamber", 1, "span", calibrations="{ date = 2023-01-05 }, { date = 2024-01-08 }")}
{instrument("blower", 1)}
{instrument("export", 1)}
"""
TESTS = f"""
[[flare_tests]]
flare = "flare"
date = 2023-01-25
inlet_methane_percent = 50
exhaust_methane_ppm = 100
exhaust_oxygen_percent = 10.5
carried_out_by = '{ATTACK}'

[[flare_tests]]
flare = "second"
date = 2023-12-30
efficiency = 0.999
"""
CAPTURED = """baseline_of = "captured"
export_line_losses = 0.03
lines.flare.efficiency_option = "B.1"
lines.second.efficiency_option = "B.1"
"""
LATER_TESTS = "".join(
    f'[[flare_tests]]\nflare = "{flare}"\ndate = {date}\nefficiency = 0.98\n'
    for flare in ("flare", "second")
    for date in ("2024-01-05", "2024-08-01")
)
SITES = {
    "v4": (V4 + NUMBERS, EVERYTHING + TESTS),
    "current": (
        current("saturated", ("flare", "second"), "baseline_methane_t_per_year = 90") + NUMBERS,
        EVERYTHING,
    ),
    "captured": (
        current("saturated", ("flare", "second")) + CAPTURED + NUMBERS,
        EVERYTHING + TESTS + LATER_TESTS,
    ),
}


def busy_project(folder, method, more):
    """Across a new year, with flame-outs, a faulty analyser and three days with no record."""
    project, random = Project(folder, LINES, method, more), np.random.default_rng(5)
    for start, hours in (("2023-12-28", 24 * 20), ("2024-01-20", 24 * 14)):
        wave = np.sin(np.arange(hours) * np.pi / 12)
        methane = np.where(random.random(hours) < 0.03, np.nan, 0.5 - 0.04 * wave)
        shared = {"methane": methane, "celsius": 30 + 5 * wave, "kpa": 103 + wave}
        flare = {"lit": (random.random(hours) > 0.05) * 1, "chamber": 700 + 195 * wave, **shared}
        total = np.where(np.arange(hours) < 96, 2100, 2500) + 600 * wave
        lines = {"flare": gas(900 + 300 * wave, **flare), "second": gas(900 + 300 * wave, **flare)}
        others = {"engine": gas(400, **shared), "collected": gas(total, **shared)}
        project.meter(start, hours, "hour", kw=250, export_kw=600, **lines, **others)
    project.event(events.STOP, project.time_s("2024-01-02"), events.ERROR, text=ATTACK.encode())
    return project


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    made = {}
    for name, site in SITES.items():
        folder = tmp_path_factory.mktemp(name)
        summary = busy_project(folder, *site).report("2023-12-28", "2024-02-02", out=folder)
        made[name] = summary, folder / "workbook.xlsx"
    return made


@pytest.fixture(scope="module")
def recalculated(reports, tmp_path_factory):
    """Each workbook with its cached values removed, and one with another GWP as well."""
    books = {}
    for name, (_, path) in reports.items():
        books |= {each: openpyxl.load_workbook(path) for each in (name, f"{name}-gwp")}
        rows(books[f"{name}-gwp"]["Parameters"], key=1, values=False)["gwp"][3].value = 30
    return recalculate(books, tmp_path_factory.mktemp("bare"))


def check_against(book, summary):
    front = rows(book["Summary"])
    assert front["Emission reductions (tCO2e)"][1] == approx(summary["emission_reductions_tco2e"])
    assert front["Claimable credits (tCO2e)"][1] == summary["claimable_tco2e"]
    keys = ("emission_reductions_tco2e", "methane_destroyed_t", "electricity_charged_mwh")
    for part in summary["months"] + summary["years"]:
        row = front[str(part.get("month") or part["year"])]
        assert row[1:4] == approx([part[key] for key in keys], rel=1e-9)
        assert -1e-6 < part["coverage_percent"] - row[4] * 100 < 0.01
        for label, key in (("Baseline emissions", "baseline_emissions"), ("Leakage", "leakage")):
            column = front["Month"].index(f"{label} (tCO2e)")
            assert row[column] == approx(part[f"{key}_tco2e"])
    days = [row for day, row in rows(book["Days"]).items() if isinstance(day, datetime.datetime)]
    assert sum(row[6] for row in days) == approx(summary["emission_reductions_tco2e"])
    sizes = rows(book["Corrections"])
    for number, correction in enumerate(summary["corrections"], 1):
        expected = (-correction["methane_nm3"], correction["electricity_imported_mwh"])
        assert sizes[str(number)][5:7] == approx(expected)


@pytest.mark.parametrize("method", SITES)
def test_the_cached_values_are_the_summarys(reports, method):
    summary, path = reports[method]
    assert [year["factor"] < 1 for year in summary["lower_of"]] == [True, False]
    assert all(correction["tco2e"] < 0 for correction in summary["corrections"])
    check_against(openpyxl.load_workbook(path, data_only=True), summary)


@pytest.mark.parametrize("method", SITES)
@pytest.mark.slow
def test_libreoffice_gets_the_same_from_nothing(reports, recalculated, method):
    summary, path = reports[method]
    check_against(recalculated[method], summary)
    for sheet in openpyxl.load_workbook(path, data_only=True):
        for row in sheet.iter_rows():
            for cell in row:
                cached, again = cell.value, recalculated[method][sheet.title][cell.coordinate].value
                if isinstance(cached, int | float):
                    assert again == approx(cached, abs=1e-6), (sheet.title, cell.coordinate)
                elif not cached:
                    assert not again, (sheet.title, cell.coordinate)


@pytest.mark.parametrize("method", SITES)
def test_changing_gwp_in_one_cell_is_as_changing_it_in_the_site_file(
    recalculated, method, tmp_path
):
    table, more = SITES[method]
    table = table.replace("gwp = 21", "gwp = 30").replace("gwp = 28", "gwp = 30")
    summary = busy_project(tmp_path, table, more).report("2023-12-28", "2024-02-02")
    changed, before = (recalculated[name]["Summary"]["B4"] for name in (f"{method}-gwp", method))
    assert changed.value == approx(summary["emission_reductions_tco2e"])
    assert changed.value > before.value


def test_the_calculation_and_the_daily_sheets_hold_no_pasted_number(reports):
    book = openpyxl.load_workbook(reports["v4"][1])
    for name in ("Calculation", "Lower-of", "2023-12", "2024-01", "2024-02"):
        cells = [cell for row in book[name].iter_rows() for cell in row if cell.value is not None]
        assert {cell.data_type for cell in cells} - {"d"} == {"s", "f"}


def test_users_words_stay_words(reports, tmp_path):
    book = openpyxl.load_workbook(reports["v4"][1])
    assert (book["Flare tests"]["D5"].value, book["Flare tests"]["D5"].data_type) == (ATTACK, "s")
    assert book["Flare tests"]["H5"].data_type == "f"
    assert ATTACK in book["Events"]["D5"].value

    project = Project(tmp_path).meter("2024-03-01", 1, flare=gas(1000))
    write_site(tmp_path, site_text().replace('"Test site"', f"'{ATTACK}'"))
    project.report("2024-03-01", out=tmp_path)
    title = openpyxl.load_workbook(tmp_path / "workbook.xlsx")["Summary"]["A1"]
    assert (title.value, title.data_type) == (ATTACK, "s")


def test_the_plans_sheets_show_the_integration_difference(tmp_path):
    """Twelve hours of 2,000 m3/h at 30 degC and 60 %, then twelve of 1,000 at 60 degC and 30 %."""
    m3_per_h, celsius = np.repeat([2000, 1000], 12), np.repeat([30, 60], 12)
    nm3_per_h = m3_per_h * 103.6 / 101.325 * 273.15 / (celsius + 273.15)
    readings = gas(nm3_per_h, np.repeat([0.6, 0.3], 12), celsius=celsius, kpa=103.6)
    project = Project(tmp_path).meter("2024-03-01", 24, "hour", kw=100, flare=readings)
    project.report("2024-03-01", out=tmp_path)
    book = openpyxl.load_workbook(tmp_path / "workbook.xlsx", data_only=True)

    normal = 12 * (nm3_per_h[0] + nm3_per_h[-1]) * V4_NM3
    methane = 12 * (nm3_per_h[0] * 0.6 + nm3_per_h[-1] * 0.3) * V4_NM3
    product = methane / normal * 1.036 * 36_000 / 313.15 * 273 / 1.013
    day = rows(book["2024-03"])[datetime.datetime(2024, 3, 1)]
    planned = (36_000, 40, 36, normal, 100 * methane / normal, methane, 900, 24, 90, 0.9 * methane)
    assert day[1:12] == approx((*planned, 2.4))
    assert day[14:] == approx((product, 0, methane - product), abs=1e-3)
    assert abs(methane - product) > 10

    g = methane * 0.0007168 * 0.9
    letters = {letter: row[4] for letter, row in rows(book["Calculation"]).items()}
    expected = [36_000, methane / normal, 1.036, 313.15, product * V4_T / V4_NM3, 0.9, g, 21]
    expected += [21 * g, 4.2 * g, 16.8 * g, 2.4, 0.5, 1.2, 16.8 * g - 1.2]
    assert [letters[letter] for letter in "ABCDEFGHIJKLMNO"] == approx(expected)


@pytest.mark.parametrize("lines", [ENGINE, TOTAL])
def test_a_site_with_no_flare_and_a_day_with_no_record(tmp_path, lines):
    Project(tmp_path, lines).report("2024-03-01", out=tmp_path)
    book = openpyxl.load_workbook(tmp_path / "workbook.xlsx", data_only=True)
    assert book["Summary"]["B4"].value == 0


def test_the_pages_bars_stand_beside_the_calculations_steps(tmp_path):
    entry = '[[adjustments]]\nfrom = 2024-03-01\nto = 2024-03-01\ninput = "flow"\nscale = 0.5\n'
    project = Project(tmp_path, more=f'{entry}reason = "Checked"')
    project.meter("2024-03-01", 1, "hour", flare=gas(1000)).report("2024-03-01", out=tmp_path)
    causes = rows(openpyxl.load_workbook(tmp_path / "workbook.xlsx", data_only=True)["Causes"])
    tco2e = 500 * V4_T * 0.9 * 0.2 * 21
    assert causes["Methane destroyed without the project"][1:] == approx(
        (-tco2e, -tco2e / 2, tco2e / 2)
    )


@pytest.mark.slow
def test_no_formula_passes_excels_limits_with_2000_adjustments_and_four_flares(tmp_path):
    names = [f"flare{number}" for number in range(4)]
    lines = "".join(line(name, "enclosed_flare", "flow", "chamber") for name in names)
    first = datetime.datetime(2024, 1, 1)
    hours = [(first + datetime.timedelta(hours=hour)).isoformat() for hour in range(2001)]
    more = "".join(
        f'[[adjustments]]\nfrom = {start}\nto = {end}\ninput = "ch4"\nscale = 0.9\n'
        'reason = "Drift"\n'
        for start, end in itertools.pairwise(hours)
    )
    project = Project(tmp_path, lines, more=more)
    project.meter("2024-01-01", 2400, "hour", **dict.fromkeys(names, gas(1000)))
    project.report("2024-01-01", "2024-04-09", out=tmp_path)

    book = openpyxl.load_workbook(tmp_path / "workbook.xlsx")
    cells = (cell for sheet in book for row in sheet.iter_rows() for cell in row)
    assert max(len(cell.value) for cell in cells if cell.data_type == "f") < 8192
    assert max(sheet.max_column for sheet in book) < 40
    rows(book["Adjustments"], values=False)["2000"][4].value = 0
    summary = rows(recalculate({"book": book}, tmp_path)["book"]["Summary"])
    hours_in_full = 1999 * 0.9 + 401
    assert summary["Emission reductions (tCO2e)"][1] == approx(4 * HOUR_TCO2E * hours_in_full)
