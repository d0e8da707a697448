"""Expected values are worked by hand."""

import json

import pytest
from pytest import approx

from flaremeter import InputError, forecast
from flaremeter.cli import main
from flaremeter.planning.forecast import read_forecast
from support.cases import write_site

MODEL = """
first_year = 2006
last_year = 2009
k_per_year = 0.1
l0_m3_per_t = 70
collection_efficiency = 0.65
flare_efficiency = 0.9
adjustment_factor = 0.2
gwp = 21
electricity_mwh_per_year = 3000
grid_tco2_per_mwh = 0.2611
"""
WASTE = "[waste_t]\n2007 = 1_000_000\n2008 = 2_000_000\n2010 = 5"
# 7 m3 a tonne in the first year, times 0.904837418 for each year since.
METHANE_M3 = [0, 7_000_000, 20_333_861.93, 18_398_839.12]
# One m3 is worth 0.65 x 0.0007168 x 0.9 x 0.8 x 21 = 0.0070447104 t, and power costs 783.3 t.
REDUCTIONS = {2006: -783.3, 2007: 48_529.67, 2008: 142_462.87, 2009: 128_831.19}


def test_waste_decays_from_the_year_in_which_it_came(tmp_path):
    path = write_site(tmp_path, MODEL + WASTE, "forecast.toml")
    assert [year.methane_generated_m3 for year in forecast(path).years] == approx(METHANE_M3)
    assert read_forecast(path) == approx(REDUCTIONS, abs=0.01)


def test_waste_may_come_from_a_spreadsheet(tmp_path):
    write_site(tmp_path, "Year;Waste (t)\n2008;2.000.000\n2007;1.000.000\nTotal;3.000.000", "w.csv")
    path = write_site(tmp_path, f'{MODEL}waste_t = "w.csv"', "forecast.toml")
    assert read_forecast(path) == approx(REDUCTIONS, abs=0.01)


def test_an_ambiguous_tonnage_names_the_key_that_settles_it(tmp_path):
    write_site(tmp_path, "year;waste_t\n2007;500.000", "w.csv")
    text = f'{MODEL}waste_t = "w.csv"\n'
    with pytest.raises(InputError, match='decimal = "comma"'):
        forecast(write_site(tmp_path, text, "forecast.toml"))
    found = forecast(write_site(tmp_path, f'{text}decimal = "comma"', "forecast.toml"))
    assert found.years[1].methane_generated_m3 == approx(3_500_000)


def test_the_commands_output_in_each_form(tmp_path, capsys):
    path = str(write_site(tmp_path, MODEL + WASTE, "forecast.toml"))

    def output(*options):
        assert main(["forecast", path, *options]) == 0
        return capsys.readouterr().out

    assert output().split()[-1] == "319,040"
    assert json.loads(output("--json"))["emission_reductions_tco2e"] == approx(319_040.43, abs=0.02)
    table = write_site(tmp_path, output("--csv"), "forecast.csv")
    assert read_forecast(table) == approx(REDUCTIONS, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.65", "65", "collection_efficiency: 65 is implausible"),
        ("last_year = 2009", "last_year = 2005", "last_year"),
        ("2007 =", "y2007 =", "waste_t.y2007: is not a year"),
        ("2_000_000", "-1", "waste_t.2008"),
        ("gwp = 21", "", "gwp: missing"),
        (WASTE, "", "waste_t: missing"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        forecast(write_site(tmp_path, (MODEL + WASTE).replace(old, new), "forecast.toml"))


def test_a_year_that_stands_twice_is_refused(tmp_path):
    table = write_site(tmp_path, "year,emission_reductions_tco2e\n2007,1\n2007,2", "f.csv")
    with pytest.raises(InputError, match=r"line 3, column year.*twice"):
        read_forecast(table)
