"""Workbooks whose cells are not what they seem: formulas, epochs, and Strict Open XML."""

import datetime
import zipfile

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from pytest import approx

from flaremeter import InputError
from support.imports import utc_s, write_workbook

HEAD = ["date", "flow", "blower", "ch4", "flame", "check"]
DAYS = [["2024-03-14", 1000, 900, 50, 1, 0], ["2024-03-15", 3000, 900, 50, 1, 0]]


def write_by_script(path, column, formula, *value):
    """XlsxWriter saves 0 for a formula unless it is given the value."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([HEAD, *DAYS]):
            sheet.write_row(number, 0, row)
        sheet.write_formula(2, column, formula, None, *value)
    return path


@pytest.mark.parametrize(("column", "name"), [(0, "date"), (2, "blower")])
@pytest.mark.parametrize("saves_zero", [True, False])
def test_a_formula_that_was_never_calculated_is_refused(desk, column, name, saves_zero):
    path, rows = desk.folder / "log.xlsx", [HEAD, DAYS[0], list(DAYS[1])]
    rows[2][column] = "=450*2"
    if saves_zero:
        write_by_script(path, column, "=450*2")
    else:
        write_workbook(path, {"Log": rows})
    with pytest.raises(InputError, match=f"row 3, column {name}: this formula was never calc"):
        desk.load(path)


def test_a_daily_sheets_column_of_such_formulas_is_not_taken_for_empty(desk):
    head = ["Day", "LFG (Nm3)", "Methane (%)", "Flare hours", "Electricity (MWh)"]
    rows = [head, ["2024-03-14", 1000, 50, 24, "=0.45*2"]]
    with pytest.raises(InputError, match="formula was never calculated"):
        desk.load(write_workbook(desk.folder / "log.xlsx", {"March": rows}))


@pytest.mark.parametrize("formula", [(2, "=450*2", 900), (5, "=B3*2")])
def test_a_formula_with_its_value_or_in_an_unread_column_is_no_obstacle(desk, formula):
    desk.load(write_by_script(desk.folder / "log.xlsx", *formula))
    assert (desk.totals()["wh"], desk.totals()["burnt"]) == approx((1800, 2000))


def rewrite(path, *changes):
    with zipfile.ZipFile(path) as packed:
        parts = {name: packed.read(name).decode() for name in packed.namelist()}
    with zipfile.ZipFile(path, "w") as packed:
        for name, text in parts.items():
            for old, new in changes:
                text = text.replace(old, new)
            packed.writestr(name, text)
    return path


def test_a_formula_that_was_calculated_may_be_zero(desk):
    path = write_by_script(desk.folder / "log.xlsx", 2, "=450*0")
    desk.load(rewrite(path, (' fullCalcOnLoad="1"', "")))
    assert desk.totals()["wh"] == 900


# Microsoft gives 1,462 days as the difference between the two systems.
@pytest.mark.parametrize(
    ("epoch", "serial"), [(CALENDAR_WINDOWS_1900, 45365), (CALENDAR_MAC_1904, 45365 - 1462)]
)
def test_a_date_as_a_number_counts_from_the_workbooks_own_epoch(desk, epoch, serial):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(HEAD)
    book.active.append([serial, *DAYS[0][1:]])
    book.save(desk.folder / "log.xlsx")
    assert desk.load(desk.folder / "log.xlsx", time_format="excel").start_s == utc_s("2024-03-14")


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_24_hours_in_a_cell_that_shows_a_time_of_day(desk, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["date", "flow", "ch4", "hours"])
    for day, hours in (("2024-03-14", 1), ("2024-03-15", 0.75)):
        book.active.append([day, 1000, 50, hours])
        book.active.cell(book.active.max_row, 4).number_format = "h:mm"
    book.save(desk.folder / "log.xlsx")
    desk.load(desk.folder / "log.xlsx")
    assert desk.totals()["operating_h"] == approx(24 + 18)


def test_strict_open_xml(desk):
    book = openpyxl.Workbook(iso_dates=True)
    book.active.append(HEAD)
    book.active.append([datetime.date(2024, 3, 14), *DAYS[0][1:]])
    book.save(desk.folder / "log.xlsx")
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    path = rewrite(
        desk.folder / "log.xlsx",
        (f"{usual}spreadsheetml/2006/", f"{strict}spreadsheetml/"),
        (f"{usual}officeDocument/2006/", f"{strict}officeDocument/"),
        ("<workbook ", '<workbook conformance="strict" '),
    )
    assert (desk.load(path).start_s, desk.totals()["burnt"]) == (utc_s("2024-03-14"), 500)
