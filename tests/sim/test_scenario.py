import pytest

from flaremeter import InputError, load_site
from flaremeter.sim.scenario import Row, read_scenario
from support.cases import START_S, write_site

SCENARIO = """time,flow,blower,ch4,flame,power,rtc
2024-03-01T00:00:00Z,3600.07,10,50,1,1,0
2024-02-29T21:01:00-03:00,0,10,2.0mA,0,warn,-30
2024-03-01T00:02:00+00:00,0,10,100,0,0,lost
"""
START_MS = START_S * 1000
# Millionths of a pulse an hour, twice; nA; the contact.
ROWS = [
    Row(START_MS, 1, 0, [360_007 * 10**6, 10**7, 12_000_000, 1]),
    Row(START_MS + 60_000, 2, -30, [0, 10**7, 2_000_000, 0]),
    Row(START_MS + 60_100, 0, -30, [0, 10**7, 2_000_000, 0]),
    Row(START_MS + 120_000, 0, None, [0, 10**7, 20_000_000, 0]),
]


@pytest.fixture
def read(tmp_path):
    def rows(text, encoding="utf-8"):
        (tmp_path / "scenario.csv").write_text(text, encoding=encoding)
        return read_scenario(tmp_path / "scenario.csv", load_site(write_site(tmp_path)))

    return rows


def test_cells_become_signals(read):
    assert read(SCENARIO) == ROWS


def test_a_spreadsheets_copy_is_the_same_scenario(read):
    saved = SCENARIO.replace(",", ";").replace(".", ",").replace("mA", " MA").upper()
    assert read(f"Ensaio nº 1\n\n{saved};;;\n", "utf-16") == ROWS


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ch4", "methane", "line 1: there is no column ch4"),
        ("power", "pwoer", "unknown column pwoer; did you mean power"),
        ("00:00Z", "00:00", "line 2, column time: .* has no UTC offset"),
        ("00:02:00+", "00:01:00+", "line 4, column time: .* is not after"),
        ("2024-03-01T00:00", "1999-03-01T00:00", "line 2, column time: .* 2000 to 2099"),
        ("2024-03-01T00:02:00+00:00", "later", "line 4: .* no valid time"),
        ("00:02:00+", "00:01:00.05+", "line 3, column power: .* more than 100 ms"),
        ("3600.07", "-1", "line 2, column flow: .* is negative"),
        ("3600.07", "", "line 2, column flow: an empty cell is not a number"),
        ("3600.07", "12mA", "line 2, column flow"),
        ("3600.07", "1e15", "pulses a second"),
        ("50,1,1", "nan,1,1", "line 2, column ch4"),
        ("50,1,1", "50,0.5,1", "line 2, column flame: .* not 0 or 1"),
        ("warn", "-1", "line 3, column power: .* not 0, 1 or warn"),
        ("-30", "1.5", "line 3, column rtc"),
        (SCENARIO.split("\n", 2)[2], "", "two rows or more"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_column(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SCENARIO.replace(old, new))
