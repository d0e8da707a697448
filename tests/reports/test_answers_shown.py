"""A troubled period on the page, and as live rows in the workbook."""

import datetime
import re

import numpy as np
import openpyxl
import pytest
from pytest import approx

from support.cases import write_site
from support.office import recalculate, rows
from support.reporting import FLARE, TOTAL, Project, found, site_text
from support.synthetic import live

FIRST, LAST = "2024-03-02", "2024-03-04"
MARKUP = "<b>=1+1</b>"
SCALE = f"""[[adjustments]]
from = 2024-03-03
to = 2024-03-03
input = "ch4"
scale = {{}}
reason = "{MARKUP}"
"""


def troubled(folder, scale=0.9, move=True):
    """An open flare gives way to an enclosed one with a total meter, and much goes wrong."""
    project = Project(folder, FLARE.replace("enclosed", "open"))
    project.meter("2024-03-01", 24, "hour", kw=100, flare=live(24)).report("2024-03-01", issue=True)
    project.step_clock(FIRST, "2023-03-02").meter("2023-03-02", 8, "hour", kw=100, flare=live(8))
    project.step_clock("2023-03-02T08:00", f"{FIRST}T08:00")
    project.deploy(write_site(folder, site_text(TOTAL + FLARE)))
    hour, wave = np.arange(64), np.resize([1, -1], 64)
    shared = {"methane": np.where((hour > 44) & (hour < 50), 1, 0.5 + wave / 100)}
    shared["celsius"] = np.where(hour < 10, 25, 30 + wave)
    lines = {
        "flare": live(64, **shared),
        "collected": live(64, 850 + wave, **shared),
    }
    project.meter(f"{FIRST}T08:00", 64, "hour", kw=100, **lines).save(project.archive)
    project.paste(SCALE.format(scale) + SCALE.format(0.8).replace("03-03", "03-01"))
    for finding in found(project.report(FIRST, LAST), "clock_step") if move else ():
        if "[[adjustments]]" in finding["entry"]:
            project.paste(finding["entry"])
    project.paste(found(project.report(FIRST, LAST), "frozen_reading")[0]["reply_entry"])
    return project


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("troubled")
    return troubled(folder).report(FIRST, LAST, out=folder / "out"), folder / "out"


def test_the_page_shows_the_doubt_and_keeps_users_words_as_words(made):
    summary, out = made
    page = (out / "report.html").read_text(encoding="utf-8")
    assert re.search(rf"In doubt <b>{summary['in_doubt_tco2e']:.2f}", page)
    assert summary["in_doubt_tco2e"] > 50 and 'class="mark doubt"' in page
    assert MARKUP not in page and "&lt;b&gt;=1+1" in page
    assert "0.01 m3 a pulse" in page and "Repaid" in page


def test_the_daily_sheet_destroys_no_more_than_the_efficiency_allows(made):
    sheet = rows(openpyxl.load_workbook(made[1] / "workbook.xlsx", data_only=True)["2024-03"])
    month = dict(zip(sheet["Day"], sheet["Month"], strict=True))
    assert month["Lower-of factor"] < 0.9
    assert month["Methane destroyed (Nm3)"] < 0.9 * month["Methane collected (Nm3)"]
    assert datetime.datetime(2024, 3, 2) in sheet


def test_the_workbook_follows_its_adjustments_and_replies(made, tmp_path):
    summary, out = made

    def edited(sheet, key, column, value):
        book = openpyxl.load_workbook(out / "workbook.xlsx")
        rows(book[sheet], key=int(sheet == "Parameters"), values=False)[key][column].value = value
        return book

    books = {
        "scale": edited("Adjustments", "1", 5, 0.5),
        "unmoved": edited("Adjustments", "3", 4, 0),
        "reply": edited("Replies", "1", 7, 1),
        "reference": edited("Parameters", "normal_k", 3, 293.15),
    }
    fronts = {name: rows(book["Summary"]) for name, book in recalculate(books, tmp_path).items()}
    er = {name: front["Emission reductions (tCO2e)"][1] for name, front in fronts.items()}
    for name, change in {"scale": {"scale": 0.5}, "unmoved": {"move": False}}.items():
        (tmp_path / name).mkdir()
        again = troubled(tmp_path / name, **change).report(FIRST, LAST)
        assert er[name] == approx(again["emission_reductions_tco2e"]) != er["reply"]
    assert er["reference"] == approx(er["reply"]) == summary["emission_reductions_tco2e"]
    assert fronts["reference"]["Claimable credits (tCO2e)"][1] == summary["claimable_tco2e"]
    doubt = [fronts[name]["In doubt (tCO2e)"][1] for name in ("reference", "reply")]
    lapsed = summary["replies"][0]["tco2e"]
    assert doubt == approx([summary["in_doubt_tco2e"], summary["in_doubt_tco2e"] + lapsed])
