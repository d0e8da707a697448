"""The plain form as people save it: the same result, or a refusal that names the mend."""

import datetime

import pytest
from pytest import approx

from flaremeter import InputError
from flaremeter.cli import main
from support.imports import codes, utc_s, write_workbook

HEAD = "start,end,flow,blower,ch4,flame"
ROWS = ["2024-03-12,2024-03-12,1000.5,2000,50.5,1", "2024-03-13,2024-03-14,3000,4000,40,0.5"]
CLEAN = "\n".join([HEAD, *ROWS]) + "\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def dated(*days):
    text = CLEAN
    for day, written in zip((12, 13, 14), days, strict=True):
        text = text.replace(f"2024-03-{day}", written)
    return text


SAVED = {
    "semicolons and decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1000,5", "1.000,5").replace("3000", "3.000"),
    "thousands commas": CLEAN.replace("1000.5", '"1,000.5"').replace("3000", '"3,000"'),
    "Windows-1252": f"Medição de gás\n{SEMICOLONS}".encode("cp1252"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "a separator line": f"sep=;\n{SEMICOLONS}",
    "a title": f"Flare log, March\nStart,2024-03-12\n\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "letter case": CLEAN.replace(HEAD, "START , End,Flow,BLOWER,CH4,Flame"),
    "units in the header": CLEAN.replace("flow", "flow (Nm³)").replace("ch4", "ch4 [%]"),
    "another unit": CLEAN.replace("blower", "blower (kWh)")
    .replace("2000", "2")
    .replace("4000", "4"),
    "a row of units": CLEAN.replace(HEAD, f"{HEAD}\n,,Nm3,Wh,%,"),
    "a totals row": f"{CLEAN}Total,,4000.5,6000,,\nApproved by the manager\n",
    "a repeated header": "\n".join([HEAD, ROWS[0], HEAD, ROWS[1]]),
    "newest first": "\n".join([HEAD, *reversed(ROWS)]),
    "another column": CLEAN.replace("\n", ",ok\n"),
    "day first": dated("12/03/2024", "13/03/2024", "14/03/2024"),
    "month first": dated("3/12/2024", "3/13/2024", "3/14/2024"),
    "month names": dated("12-Mar-2024", "13 March 2024", '"Mar 14, 2024"'),
    "dates and times apart": (
        "start date,start time,end date,end time,flow,blower,ch4,flame\n"
        "2024-03-12,0:00,2024-03-12,24:00,1000.5,2000,50.5,1\n"
        "2024-03-13,12:00 AM,2024-03-15,00:00:00,3000,4000,40,0.5\n"
    ),
    "another offset": (
        f"{HEAD}\n2024-03-11T21:00-03:00,2024-03-13T00:00Z,1000.5,2000,50.5,1\n"
        "2024-03-13T05:30+05:30,2024-03-15T00:00Z,3000,4000,40,0.5\n"
    ),
    "ends on the last second": (
        f"{HEAD}\n2024-03-12 00:00,2024-03-12 23:59:59,1000.5,2000,50.5,1\n"
        "2024-03-13 00:00,2024-03-14 23:59:59,3000,4000,40,0.5\n"
    ),
}


def test_the_clean_file(desk):
    result = desk.load(CLEAN)
    assert (result.start_s, result.end_s) == (utc_s("2024-03-12"), utc_s("2024-03-15"))
    found = desk.totals()
    assert (found["sent"], found["burnt"], found["wh"]) == approx((1705.2525, 1105.2525, 6000))


@pytest.mark.parametrize("way", SAVED)
def test_a_file_saved_another_way_is_the_same_import(desk, way):
    desk.load(CLEAN)
    before = desk.archive.read_bytes()
    assert not desk.load(SAVED[way]).added
    assert desk.archive.read_bytes() == before


def test_a_workbook_is_the_same_import(desk):
    desk.load(CLEAN)
    days = [datetime.date(2024, 3, day) for day in (12, 13, 14)]
    sheets = {
        "Notes": [["Nothing here"]],
        "First": [["Log"], [], HEAD.split(","), [days[0], days[0], 1000.5, 2000, "50,5", True]],
        "Second": [HEAD.split(","), [days[1], days[2], 3000, 4000, 40, 0.5]],
    }
    result = desk.load(write_workbook(desk.folder / "log.xlsx", sheets))
    assert not result.added
    assert result.unread == ["sheet Notes"]


@pytest.mark.parametrize(
    ("row", "option", "readings"),
    [
        ("01/02/2024;01/02/2024;10;50;1", "date_order", {"dmy": "2024-02-01", "mdy": "2024-01-02"}),
        ("45352;45352;10;50;1", "time_format", {"excel": "2024-03-01"}),
    ],
)
def test_an_ambiguous_date_names_its_option(desk, row, option, readings):
    text = f"start;end;flow;ch4;flame\n{row}"
    with pytest.raises(InputError, match=f"line 2, column start.*--{option.replace('_', '-')}"):
        desk.load(text)
    for value, day in readings.items():
        assert desk.load(text, **{option: value}).start_s == utc_s(day)


@pytest.mark.parametrize(("decimal", "gas"), [("point", 1.234), ("comma", 1234)])
def test_an_ambiguous_number_names_its_option(desk, decimal, gas):
    text = "start;end;flow;ch4;flame\n2024-03-01;2024-03-01;1.234;50;1"
    with pytest.raises(InputError, match=r'"1.234".*--decimal point or --decimal comma'):
        desk.load(text)
    desk.load(text, decimal=decimal)
    assert desk.totals()["gas"] == approx(gas)


REFUSED = {
    "is empty": "",
    "no rows": HEAD,
    "no header with start, end": "a,b\n1,2",
    "no column ch4 for flare.*did you mean ch_44": CLEAN.replace("ch4", "ch_44"),
    'line 3, column flow: "about 3000" is not a number': CLEAN.replace("3000", "about 3000"),
    '"inf" is not a number': CLEAN.replace("3000", "inf"),
    '"2024-02-30" is not a date': CLEAN.replace("03-14", "02-30"),
    "line 3, column end.*not after its start": CLEAN.replace("03-14", "03-10"),
    "lines 2 and 3 overlap": CLEAN.replace("12,1000", "13,1000"),
    "line 2: there are 7 cells under 6 headings": CLEAN.replace("50.5", "50,5"),
    "columns 3 and 4 are each called flow": CLEAN.replace("blower", "flow"),
    'is in "1000 m3" where Nm3 was expected': CLEAN.replace("flow", "flow (1000 m3)"),
    "without its temperature": CLEAN.replace("flow", "flow (m3)"),
    "line 2: a quote is not closed": CLEAN.replace("50.5,1", '50.5,"1'),
    "save it as plain xlsx": b"\xd0\xcf\x11\xe0" + bytes(100),
    "damaged or is not xlsx": b"PK\x03\x04" + bytes(100),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refused_file_changes_nothing(desk, message):
    with pytest.raises(InputError, match=message):
        desk.load(REFUSED[message])
    assert not desk.archive.exists()


def test_doubled_rows_count_once_and_at_the_readings_that_credit_less(desk):
    result = desk.load(f"{CLEAN}{ROWS[0]}\n2024-03-13,2024-03-14,2000,5000,45,1\n")
    assert codes(result.findings) == ["doubled_row", "doubled_row"]
    assert "lines 2 and 4" in result.findings[0].message
    found = desk.totals()
    assert (found["burnt"], found["wh"]) == approx((505.2525 + 2000 * 0.4 * 0.5, 7000))


def test_missing_stamps_are_named_and_earn_nothing(desk):
    result = desk.load(
        "\n".join([HEAD, ROWS[0], ",,500,1,50,1", "2024-03-14,2024-03-14,10,1,50,1"])
    )
    assert codes(result.findings) == ["missing_stamps", "no_stamp"]
    gap = result.findings[1]
    assert (gap.start_s, gap.end_s) == (utc_s("2024-03-13"), utc_s("2024-03-14"))
    assert (desk.totals()["gas"], desk.totals()["hours"]) == approx((1010.5, 48))


def test_columns_that_look_mislabelled_are_findings(desk):
    rows = [f"2024-03-{n},2024-03-{n},{9000 + 100 * n},1,0.5,1" for n in range(10, 22)]
    assert codes(desk.load("\n".join([HEAD, *rows])).findings) == ["implausible", "like_totaliser"]


def test_findings_past_two_hundred_of_a_kind_become_one(desk):
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(2 * n) for n in range(251)]
    findings = desk.load("\n".join([HEAD, *(f"{day},{day},1,1,50,1" for day in days)])).findings
    assert len(findings) == 201
    assert findings[-1].message == "history.csv: 50 more like it"


def test_the_command_names_findings_and_exits_2_on_a_refusal(desk, capsys):
    path = desk.folder / "log.csv"
    command = ["import", str(desk.site), str(path), "--archive", str(desk.archive)]
    path.write_text(dated("1/3/2024", "2/3/2024", "3/3/2024") + "1/3/2024,1/3/2024,1,1,1,1")
    assert main(command) == 2
    assert "--date-order dmy or --date-order mdy" in capsys.readouterr().err
    assert main([*command, "--date-order", "dmy"]) == 0
    out = capsys.readouterr().out
    assert "imported 2 rows (plain form), 2024-03-01 00:00 to 2024-03-04 00:00" in out
    assert "import_doubled_row" in out
