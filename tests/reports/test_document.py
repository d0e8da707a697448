"""The monitoring report, and that every file of a pack has the same figures."""

import csv
import re

import docx
import openpyxl
import pytest
from pytest import approx

import flaremeter
from support.cases import write_site
from support.office import document_by_writer, recalculate, rows
from support.reporting import (
    ENGINE,
    FLARE,
    HOUR_TCO2E,
    TOTAL,
    V4,
    V4_NM3,
    Project,
    current,
    found,
    instrument,
    site_text,
)
from support.synthetic import gas, live

FIRST, LAST = "2023-12-31", "2024-01-01"
MARKUP = "</w:t><b>=1+1</b> & {x}"
CALIBRATIONS = """
    { date = 2021-01-01 },
    { date = 2023-01-01, certificate = "K-7, Metrolab" },
    { date = 2024-01-02, found_error_percent = 0.5 },
"""
FAILED = "{ date = 2023-06-01 }, { date = 2024-01-02, found_error_percent = 9 }"
MORE = f"""
[project]
registry = "Verra"
id = 4471
proponent = "{MARKUP}\\u0007"
sources.gwp = "IPCC SAR"

[[adjustments]]
from = {FIRST}T00:00:00
to = {FIRST}T04:00:00
input = "flow"
scale = 0.75
reason = "{MARKUP}"

{instrument("flow", 2, calibrations=CALIBRATIONS, more='type = "Turbine meter"')}
{instrument("ch4", 2, calibrations=FAILED)}
"""
# The first day loses a quarter of four hours. On the second, the meter is overdue and loses 2 %.
BASELINE_TCO2E = {"2023": 23 * HOUR_TCO2E, "2024": 24 * 0.98 * HOUR_TCO2E}
PROJECT_TCO2E = 24 * 0.1 * 0.5  # of each day


def number(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


def tables_of(path):
    document = docx.Document(path)
    return [[cell.text for cell in row.cells] for table in document.tables for row in table.rows]


def row_with(table_rows, *cells):
    return next(row for row in table_rows if set(cells) <= set(row))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-vintages")
    project = Project(folder, more=MORE).meter(FIRST, 48, "hour", kw=100, flare=live(48))
    project.edit('"Test site"', f'"{MARKUP}"\nformer_names = ["Test site"]')
    for finding in found(project.report(FIRST), "calibration_failed"):  # of the first day only
        project.paste(finding["reply_entry"])
    (folder / "forecast.csv").write_text("year,emission_reductions_tco2e\n2023,36500\n")
    summary = project.report(FIRST, LAST, out=folder / "out", forecast=folder / "forecast.csv")
    return summary, folder / "out"


@pytest.mark.slow
def test_all_the_files_have_the_same_figures_and_keep_markup_as_text(made, tmp_path):
    summary, out = made
    paragraphs, table_rows, charts = document_by_writer(out / "monitoring-report.docx", tmp_path)
    book = recalculate({"book": openpyxl.load_workbook(out / "workbook.xlsx")}, tmp_path)["book"]
    page = (out / "report.html").read_text(encoding="utf-8")
    with (out / "daily.csv").open() as file:
        days = list(csv.DictReader(file))

    baseline = sum(BASELINE_TCO2E.values())
    for key, name, tco2e in (
        ("baseline_emissions_tco2e", "Baseline emissions", baseline),
        ("project_emissions_tco2e", "Project emissions", 2 * PROJECT_TCO2E),
        ("leakage_tco2e", "Leakage", 0),
        ("emission_reductions_tco2e", "Emission reductions", baseline - 2 * PROJECT_TCO2E),
        ("accepted_tco2e", "Accepted", BASELINE_TCO2E["2023"]),
        ("in_doubt_tco2e", "In doubt", BASELINE_TCO2E["2024"]),
        ("proved_tco2e", "Proved", -2 * PROJECT_TCO2E),
    ):
        assert summary[key] == approx(tco2e), key
        assert sum(float(day[key]) for day in days) == approx(tco2e), key
        assert rows(book["Summary"])[f"{name} (tCO2e)"][1] == approx(tco2e), key
        on_cover = next(row for row in table_rows if row[0].startswith(name))
        assert number(on_cover[1]) == round(tco2e, 2), key
    for key in ("emission_reductions_tco2e", "accepted_tco2e", "in_doubt_tco2e"):
        assert f"{summary[key]:,.2f}" in page
    assert row_with(table_rows, "Claimable credits")[1] == str(int(baseline - 2 * PROJECT_TCO2E))

    assert charts == 3
    assert MARKUP in paragraphs and ["Project proponent", MARKUP] in table_rows
    assert book["Summary"]["A1"].value == MARKUP and MARKUP not in page


def test_it_has_what_a_registrys_form_asks_for(made):
    table_rows = tables_of(made[1] / "monitoring-report.docx")
    assert ["Project number", "4471"] in table_rows
    assert ["Location", "[place and country]"] in table_rows
    assert row_with(table_rows, "GWPCH4")[3:] == ["21", "IPCC SAR"]
    assert row_with(table_rows, "AF")[3:] == ["0.2", "[source]"]
    for year, day in (("2023", FIRST), ("2024", LAST)):
        baseline = BASELINE_TCO2E[year]
        vintage = [*map(number, row_with(table_rows, year, day)[3:])]
        assert vintage == approx([baseline, PROJECT_TCO2E, 0, baseline - PROJECT_TCO2E], abs=0.005)
    achieved = BASELINE_TCO2E["2023"] - PROJECT_TCO2E
    assert (
        row_with(table_rows, "2023", "100.00", "[why they differ]")[3] == f"+{achieved - 100:.1f}"
    )
    assert row_with(table_rows, "2024", "[forecast]")

    assert row_with(table_rows, "Turbine meter")[2:] == [
        "S-1",
        "±2 % of reading",
        f"Overdue:\n{LAST} to {LAST}",
    ]
    assert [row[2:] for row in table_rows if row[:2] == ["flow", "S-1"]] == [
        ["2023-01-01", "2023-12-31", "", "K-7, Metrolab"],
        ["2024-01-02", "2025-01-01", "0.5", "[number, and who gave it]"],
    ]
    adjusted = next(row for row in table_rows if row[-1] == "Yes" and "Adjustment 1" in row[2])
    assert number(adjusted[3]) == round(-HOUR_TCO2E, 2)


def test_the_methane_mean_is_weighted_by_flow(tmp_path):
    flare = gas([3000, 1000], methane=[0.6, 0.4])
    Project(tmp_path).meter(LAST, 2, "hour", flare=flare).report(LAST, out=tmp_path)
    table_rows = tables_of(tmp_path / "monitoring-report.docx")
    assert row_with(table_rows, "wCH4,y")[3:5] == ["55.00", "Weighted by flow"]
    with (tmp_path / "daily.csv").open() as file:
        (day,) = csv.DictReader(file)
    assert float(day["flare.methane_recorded_nm3"]) == approx(2200)
    assert float(day["method_nm3_per_recorded_nm3"]) == approx(V4_NM3)


FUEL = "fuel_tco2_per_tj = 74\nblower_rated_kw = 300\n"
CHANGES = f"""
[[method.changes]]
from = 2024-01-02
gwp = 25
[[fuel]]
from = {FIRST}
to = 2024-01-10
project_tj = 0.4
baseline_tj = 0.1
{instrument("export", 1)}
"""


@pytest.mark.parametrize(
    "method",
    [
        V4,
        current("saturated", baseline="baseline_methane_t_per_year = 90"),
        current("saturated") + 'baseline_of = "captured"\nexport_line_losses = 0.03\n',
    ],
    ids=["v4", "stated", "captured"],
)
def test_the_printed_equations_work_out_by_hand(tmp_path, method):
    project = Project(tmp_path, TOTAL + FLARE + ENGINE, method + FUEL, CHANGES)
    warm = {"celsius": 30}
    lines = {"flare": live(60, **warm), "engine": live(60, 400, **warm)}
    lines["collected"] = live(60, 1300, **warm)
    project.meter(FIRST, 60, "hour", kw=250, export_kw=600, **lines)
    summary = project.report(FIRST, "2024-01-02", out=tmp_path)

    reductions = []
    paragraphs = docx.Document(tmp_path / "monitoring-report.docx").paragraphs
    worked = [each.text.split(" = ") for each in paragraphs if each.text.count(" = ") == 2]
    assert len(worked) == 9
    for name, arithmetic, result in worked:
        signs = {ord("\N{MULTIPLICATION SIGN}"): "*", ord("\N{MINUS SIGN}"): "-", ord(","): ""}
        arithmetic, tco2e = arithmetic.translate(signs), number(result.split()[0])
        assert re.fullmatch(r"[-+*(). \d]+", arithmetic)
        assert eval(arithmetic) == approx(tco2e, abs=0.011), name
        if name == "ERy":
            reductions.append(tco2e)
    assert sum(reductions) == approx(summary["emission_reductions_tco2e"], abs=0.015)


def test_a_slip_in_the_project_table_is_named(tmp_path):
    with pytest.raises(flaremeter.SiteError, match=r"(?s)project\.proponant.*proponent"):
        flaremeter.check(
            write_site(tmp_path, site_text(more='[project]\nproponant = "North Waste Ltd"'))
        )
    with pytest.raises(flaremeter.SiteError, match=r"project\.sources\.gpw"):
        flaremeter.check(write_site(tmp_path, site_text(more='[project]\nsources.gpw = "IPCC"')))
