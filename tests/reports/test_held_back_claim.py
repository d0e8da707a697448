"""A claim across a new year that holds its doubt back, as a verifier reads it in each file."""

import re

import docx
import numpy as np
import openpyxl
import pytest
from pytest import approx

from support.office import recalculate, rows
from support.reporting import FLARE, TOTAL, Project, found
from support.synthetic import live

HOURS = 70  # so the third day has 22 of its 24, which is 91.667 %


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("held")
    project = Project(folder, TOTAL + FLARE)
    hour, wave = np.arange(HOURS), np.resize([1, -1], HOURS)
    methane = np.where((hour > 54) & (hour < 60), 1, 0.5 + wave / 100)
    lines = {
        "flare": live(HOURS, methane=methane),
        "collected": live(HOURS, 980 + wave, methane=methane),
    }
    project.meter("2024-12-30", HOURS, "hour", kw=100, **lines)
    out = folder / "out"
    summary = project.report("2024-12-30", "2025-01-01", out=out, issue=True, proved_only=True)
    assert summary["claimable_tco2e"] - summary["issue"]["tco2e"] > 10
    return summary, out


def test_each_file_leads_from_the_reductions_to_the_recorded_claim(made):
    summary, out = made
    claimed, doubt = summary["issue"]["tco2e"], summary["in_doubt_tco2e"]
    page = (out / "report.html").read_text(encoding="utf-8")
    assert f'Held back while in doubt</td><td class="n">\N{MINUS SIGN}{doubt:.2f}<' in page
    assert f'Claimed, in whole tonnes</td><td class="n">{claimed}<' in page

    front = rows(openpyxl.load_workbook(out / "workbook.xlsx", data_only=True)["Summary"])
    assert front["Held back while in doubt (tCO2e)"][1] == approx(doubt)
    assert front["Claimed (tCO2e)"][1] == claimed

    tables = docx.Document(out / "monitoring-report.docx").tables
    cells = [[cell.text for cell in row.cells] for table in tables for row in table.rows]
    assert ["Claimed", str(claimed)] in cells
    assert not any(row[0] == "Claimable credits" for row in cells)
    assert ["2025", f"{doubt:.2f}", "91.66"] in [[row[0], *row[-2:]] for row in cells]


def test_the_workbook_rounds_coverage_down_as_the_page_does(made, tmp_path):
    path = made[1] / "workbook.xlsx"
    saved = openpyxl.load_workbook(path, data_only=True)
    assert rows(saved["Summary"])["2025-01"][4] == approx(0.9166)
    again = recalculate({"book": openpyxl.load_workbook(path)}, tmp_path)["book"]
    assert rows(again["Summary"])["2025-01"][4] == approx(0.9166)
    assert rows(again["Summary"])["2024-12"][4] == 1


def test_the_lower_of_rule_is_plotted_and_its_two_figures_meet(made):
    summary, out = made
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "sent to be burnt" in page and "at the total meter<" in page
    at_stake = sum(each["tco2e_at_stake"] for each in found(summary, "lower_of"))
    row = re.search(r"Lower-of rule<br>.*?</tr>", page, re.DOTALL)[0]
    assert f"\N{MINUS SIGN}{at_stake:.2f}<" in row
