"""Every figure under cases/published, as its source prints it. cases/README.md credits them."""

import csv
import json

import pytest
from pytest import approx

import flaremeter
from flaremeter.cli import main
from flaremeter.planning.forecast import read_forecast
from support.cases import CASES

PUBLISHED = CASES / "published"
SITE = PUBLISHED / "site.toml"
T_PER_NM3 = 0.0007168


def run(*arguments):
    assert main([str(argument) for argument in arguments]) == 0


def summary_of(folder, file, first, last):
    run("import", SITE, PUBLISHED / file, "--archive", folder / "a.db")
    run(
        "report", SITE, "--archive", folder / "a.db", "--from", first, "--to", last, "--out", folder
    )
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("file", "first", "last", "collected_t", "flared_t"),
    [
        ("cdm-1258.csv", "2010-04-01", "2010-09-30", 3520.49, 3384.91),
        ("cdm-1258.csv", "2010-10-01", "2011-03-31", 3233.64, 3113.82),
        ("cdm-1258.csv", "2011-04-01", "2011-09-30", 3513.78, 3370.41),
        ("cdm-1906.csv", "2010-04-01", "2011-07-31", 4599.06, 1865.70),
    ],
)
def test_a_monitored_period(tmp_path, file, first, last, collected_t, flared_t):
    lines = summary_of(tmp_path, file, first, last)["lines"]
    assert lines["collected"]["methane_nm3"] * T_PER_NM3 == approx(collected_t, rel=0.0005)
    assert lines["flare"]["methane_nm3"] * T_PER_NM3 == approx(flared_t, rel=0.0005)
    assert lines["flare"]["methane_burnt_nm3"] * T_PER_NM3 == approx(flared_t, rel=0.0005)


def test_the_uses_of_project_1906_exceed_its_total_so_the_lower_is_credited(tmp_path):
    summary = summary_of(tmp_path, "cdm-1906.csv", "2010-04-01", "2011-07-31")
    collected, flare, engine = (line["methane_nm3"] for line in summary["lines"].values())
    assert (flare + engine) / collected - 1 == approx(0.0046, abs=0.00005)
    engine_t = 7_685_526 * 0.5 * T_PER_NM3
    destroyed_t = (1865.70 * 0.9 + engine_t) * 4599.06 / (1865.70 + engine_t)
    assert summary["methane_destroyed_t"] == approx(destroyed_t, rel=0.0005)
    assert summary["emission_reductions_tco2e"] == approx(destroyed_t * 0.8 * 21, rel=0.0005)


def test_pedreiras_grid_factor(capsys):
    run("grid-factor", PUBLISHED / "pedreira-grid.toml", "--json")
    found = json.loads(capsys.readouterr().out)
    yearly = [year["operating_margin"] for year in found["years"]]
    assert yearly == approx([0.4605, 0.4531, 0.3937], abs=0.0001)
    assert found["operating_margin"] == approx(0.4349, abs=0.0001)
    assert found["combined_margin"] == approx(0.2611, abs=0.0001)


def test_pedreiras_forecast(tmp_path):
    """Its waste tonnages are not published, so the printed baselines are the input."""
    table = PUBLISHED / "pedreira-forecast.csv"
    factor = flaremeter.grid_factor(PUBLISHED / "pedreira-grid.toml").combined_margin
    plan = tmp_path / "forecast.toml"
    plan.write_text(
        f"first_year = 2007\nlast_year = 2013\nbaseline_tco2e = '{table}'\n"
        f"electricity_mwh_per_year = 3000\ngrid_tco2_per_mwh = {factor}\n",
        encoding="utf-8",
    )
    found = flaremeter.forecast(plan)
    printed = list(csv.DictReader(table.read_text().splitlines()))
    for year, row in zip(found.years, printed, strict=True):
        assert year.project_tco2e == approx(783, abs=1)
        assert year.emission_reductions_tco2e == approx(
            int(row["emission_reductions_tco2e"]), abs=1
        )
    assert found.baseline_tco2e == approx(1_592_743, abs=7)
    assert found.project_tco2e == approx(5_483, abs=7)
    assert found.emission_reductions_tco2e == approx(1_587_260, abs=7)
    assert sum(read_forecast(table).values()) == 1_587_260
