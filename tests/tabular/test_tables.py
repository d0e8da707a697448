import datetime
import math
import zipfile

import numpy as np
import openpyxl
import pytest
from pytest import approx

from flaremeter import InputError
from flaremeter.tabular import Dialect, Numbers, only_table, read_sheets, read_stamps, size_limits


def table_of(path, text=None, **dialect):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    table = only_table(read_sheets(path, Dialect(settled_by="options", **dialect)), ["key"])
    table.select(0)
    return table


@pytest.fixture
def numbers(tmp_path):
    def read(*cells, beside="0", **dialect):
        text = "key;a;b\n" + "".join(f"1;{cell};{beside}\n" for cell in cells)
        return Numbers(table_of(tmp_path / "t.csv", text, **dialect), [1, 2]).read(1).tolist()

    return read


@pytest.fixture
def stamps(tmp_path):
    def read(*cells, **dialect):
        text = "key;a\n" + "".join(f"{cell};0\n" for cell in cells)
        (found,) = read_stamps(table_of(tmp_path / "t.csv", text, **dialect), [(0, None)])
        return str(np.datetime64(int(found.utc_ms(0)[0]) // 1000, "s"))

    return read


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("36,0000", 36),
        ("0,123", 0.123),
        ("1234,567", 1234.567),
        ("1.234,567", 1234.567),
        ("1,234.5", 1234.5),
        ("1.234.567", 1_234_567),
        ("1\u202f234,567", 1234.567),
        ("1'234.5", 1234.5),
        ("1,234E+03", 1234),
        ("\u22125,5", -5.5),
        ("\uff11\uff12", 12),
        (",5", 0.5),
    ],
)
def test_a_number_that_proves_its_own_mark(numbers, cell, value):
    assert numbers(cell) == approx([value])


def test_other_cells_settle_a_doubtful_number(numbers):
    assert numbers("1,234", "2,5") == [1.234, 2.5]
    assert numbers("1,234", "2.5") == [1234, 2.5]
    assert numbers("1,234", beside="0,5") == [1.234]
    assert numbers("1.234", beside="0,5") == [1234]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1,234", "12,345"], "may have decimals or thousands"),
        (["1,234", "1.234"], "may have decimals or thousands"),
        (["5", "123.456", "7"], "may have decimals or thousands"),
        (["1,5", "2.5"], "both decimal marks"),
        (["1_000"], "is not a number"),
        (["12 34"], "is not a number"),
        (["1e999"], "is not a number"),
        (["1-2"], "is not a number"),
    ],
)
def test_a_number_is_never_guessed(numbers, cells, message):
    with pytest.raises(InputError, match=message):
        numbers(*cells)


def test_an_option_that_the_file_contradicts_is_refused(numbers):
    with pytest.raises(InputError, match='not a number with "," as its decimal mark'):
        numbers("1.5", decimal="comma")


def test_marks_for_no_reading(numbers):
    assert all(map(math.isnan, numbers("", "-", "NaN", "#DIV/0!", "-999", no_value=("-999",))))


@pytest.mark.parametrize(
    ("cells", "moment"),
    [
        (["2007/01/31 14:30"], "2007-01-31T14:30:00"),
        (["20070131"], "2007-01-31T00:00:00"),
        (["1/31/2007 2:30:05 PM"], "2007-01-31T14:30:05"),
        (["1/31/07 12:10 a.m."], "2007-01-31T00:10:00"),
        (["01.02.2007", "13.02.2007"], "2007-02-01T00:00:00"),
        (["01/02/2007", "01/13/2007"], "2007-01-02T00:00:00"),
        (["5/5/2007"], "2007-05-05T00:00:00"),
        (["2 fev 2007"], "2007-02-02T00:00:00"),
        (["02-Feb-07", "28-Feb-07"], "2007-02-02T00:00:00"),
        (["Wed, 31 Jan 2007 14:30:00 -0300"], "2007-01-31T17:30:00"),
        (["2007-01-31 24:00"], "2007-02-01T00:00:00"),
        (["2007-01-31 14:30:00 UTC"], "2007-01-31T14:30:00"),
    ],
)
def test_a_date_that_proves_its_own_order(stamps, cells, moment):
    assert stamps(*cells) == moment


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2007", "02/02/2007"], "--date-order dmy or --date-order mdy$"),
        (["13/01/07"], "--date-order dmy or --date-order ymd$"),
        (["13/01/2007", "01/14/2007"], "line 3.*is not a date in order dmy"),
        (["2007-01-31 24:01"], "is not a date or a time"),
        (["1970-01-01 00:00"], "is not in the years"),
        (["1170253800"], "--time-format excel or --time-format unix"),
    ],
)
def test_a_date_is_never_guessed(stamps, cells, message):
    with pytest.raises(InputError, match=message):
        stamps(*cells)


def test_numbers_as_times_when_told(stamps):
    assert stamps("1170253800", time_format="unix") == "2007-01-31T14:30:00"
    assert stamps("39113,5", time_format="excel") == "2007-01-31T12:00:00"


@pytest.mark.parametrize("clock", ["12:00", "0,5"])
def test_a_serial_date_with_its_time_beside_it(tmp_path, clock):
    table = table_of(tmp_path / "t.csv", f"key;clock\n39113;{clock}", time_format="excel")
    assert read_stamps(table, [(0, 1)])[0].clock_ms == [1_170_244_800_000]


def test_a_workbooks_cells_mean_what_they_show(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["key", "share", "stored", "typed", "hours"])
    book.active.append([1, 0.505, 1.234, "1.234", datetime.timedelta(hours=24)])
    book.active["B2"].number_format = "0.0%"
    book.save(tmp_path / "named wrongly.csv")
    found = Numbers(table_of(tmp_path / "named wrongly.csv"), [1, 2, 3, 4])
    assert (found.read(1, percent=1), found.read(2), found.read(4, hours=True)) == (50.5, 1.234, 24)
    with pytest.raises(InputError, match=r"sheet Sheet, row 2, column typed.*thousands"):
        found.read(3)


def test_limits_on_size(tmp_path, monkeypatch):
    path = tmp_path / "big.csv"
    with path.open("wb") as file:
        file.truncate(size_limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 100 MB"):
        table_of(path)
    with pytest.raises(InputError, match="limit of 1,100,000 rows"):
        table_of(path, "key,a\n" + "1,1\n" * size_limits.MAX_ROWS)
    with pytest.raises(InputError, match="limit of 12,000,000 cells"):
        table_of(path, "key" + "," * size_limits.MAX_CELLS + "\n")
    with pytest.raises(InputError, match="limit of 16,384 columns"):
        table_of(path, "key" + ",a" * size_limits.MAX_COLUMNS + "\n")
    with pytest.raises(InputError, match=r"line 1: .*a cell is huge"):
        table_of(path, "a" * 2_000_000)
    monkeypatch.setattr(size_limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("xl/sharedStrings.xml", bytes(1_000_001))
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        table_of(path)
