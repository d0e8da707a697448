"""The site file's keys for crediting."""

import datetime
import re

import pytest

from flaremeter import SiteError, load_site
from support.cases import PEDREIRA, ROOT, write_site
from support.reporting import ENGINE, FLARE, V4, current, instrument, site_text

TEST = '[[flare_tests]]\nflare = "flare"\ndate = 2024-02-29\n'
SAMPLE = "inlet_methane_percent = 50\nexhaust_methane_ppm = 100\nexhaust_oxygen_percent = 10.5\n"
FUEL = "[[fuel]]\nfrom = 2024-01-01\nto = 2024-01-31\nproject_tj = 1\n"
CHANGE = "[[method.changes]]\nfrom = 2024-01-01\n"


def crediting(folder, method=V4, more="", lines=FLARE + ENGINE):
    return load_site(write_site(folder, site_text(lines, method, more))).crediting


def test_an_exhaust_test_gives_the_worked_efficiency_for_a_year(tmp_path):
    (test,) = crediting(tmp_path, more=TEST + SAMPLE).flare_tests
    assert test.efficiency == pytest.approx(0.998095, abs=5e-7)
    assert test.lapses == datetime.date(2025, 2, 28)


def test_the_register_gives_each_instrument_in_service_and_its_due_date(tmp_path):
    done = "{ date = 2024-05-01, due = 2024-08-01 }, { date = 2023-05-01 }"
    new = instrument("ch4", 2, calibrations=done, more="installed = 2023-05-01")
    found = crediting(tmp_path, more=new + instrument("ch4", 2) + instrument("flow", 1))
    due = {item.input: str(item.next_due) for item in found.instruments}
    assert due == {"flow": "2020-01-01", "ch4": "2024-08-01"}
    assert len(found.register) == 3


def test_the_forecast_is_found_beside_the_site_file(tmp_path):
    assert crediting(tmp_path, V4 + 'forecast = "pdd.csv"').forecast == tmp_path / "pdd.csv"


@pytest.mark.parametrize(
    ("method", "more", "key", "mend"),
    [
        (V4.replace("v4", "v5"), "", "method.name", "did you mean ACM0001-v4"),
        (V4.replace("0.2", "20"), "", "method.adjustment_factor", "20 % is 0.2"),
        (V4.replace("gwp = 21", "gwp = nan"), "", "method.gwp", "implausible"),
        (V4 + "oxidation = 0.1", "", "method.oxidation", "unknown key"),
        (V4, CHANGE, "method.changes[1]", "changes nothing"),
        (V4, CHANGE + "normal_k = 288", "method.changes[1].normal_k", "unknown key"),
        (V4, (CHANGE + "gwp = 25\n") * 2, "method.changes[2].from", "put both in one"),
        (V4, FUEL, "method.fuel_tco2_per_tj", "missing"),
        (V4, FUEL.replace("2024-01-31", "2023-01-31"), "fuel[1].to", "before"),
        (V4, TEST + "efficiency = 99.5", "flare_tests[1].efficiency", "0.995"),
        (V4, TEST + SAMPLE + "efficiency = 0.9", "flare_tests[1].efficiency", "not both"),
        (V4, TEST + SAMPLE.replace("10.5", "21"), "flare_tests[1].exhaust_oxygen_percent", "air"),
        (V4, TEST + SAMPLE.replace("100", "90000"), "flare_tests[1].exhaust_methane_ppm", "more"),
        (V4, (TEST + SAMPLE) * 2, "flare_tests[2].date", "keep the lower"),
        (V4, TEST.replace('"flare"', '"engine"') + SAMPLE, "flare_tests[1].flare", "enclosed"),
        (V4, instrument("ch5", 2), "instruments[1].input", "did you mean ch4"),
        (V4, instrument("flow", 2, "span"), "instruments[1].span", "m3 an hour"),
        (V4, instrument("ch4", 2, more="span = 100"), "instruments[1].span", "remove it"),
        (V4, instrument("ch4", 2) * 2, "instruments[2].installed", "two instruments"),
        (V4, instrument("ch4", 2, calibrations=" "), "instruments[1].calibrations", "missing"),
        (
            V4,
            instrument("ch4", 2).replace("interval_months = 12", ""),
            "instruments[1].calibrations[1].due",
            "interval_months",
        ),
        (current().replace("gwp = 28", ""), "", "method.gwp", "missing"),
        (current().replace('gas = "wet"', ""), "", "method.gas", "saturated, dry, wet"),
        (current(baseline=""), "", "method.adjustment_factor", "missing"),
        (current().replace("300", "3000"), "", "method.lines.flare.flow_range_nm3_per_h", "lowest"),
        (current() + "lines.engine.low_height = true", "", "method.lines.engine.low_height", "unk"),
        (current() + "export_line_losses = 0.3", "", "method.export_line_losses", "is above"),
        (
            current(),
            CHANGE + "baseline_methane_t_per_year = 9",
            "method.changes[1].baseline_methane_t_per_year",
            "make the other one 0",
        ),
    ],
)
def test_a_mistake_is_named_with_its_mend(tmp_path, method, more, key, mend):
    with pytest.raises(SiteError) as caught:
        crediting(tmp_path, method, more)
    (problem,) = caught.value.problems
    assert problem.startswith(f"{key}: ")
    assert mend in problem


def test_moisture_needs_temperature_and_pressure_even_behind_a_normalising_meter(tmp_path):
    engine = ENGINE.replace('pressure = "gas_pressure"', "")
    with pytest.raises(SiteError, match="needs a temperature and a pressure input on engine"):
        crediting(tmp_path, current("dry"), lines=FLARE + engine)


def test_the_manuals_examples_are_valid(tmp_path):
    manual = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    v4, tests, later, *shared = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    wiring = PEDREIRA.read_text().partition("[method]")[0]
    for method, more in ((v4, tests), (later, "")):
        method = method.replace("[method]", "[method]\nfuel_tco2_per_tj = 74")
        found = load_site(
            write_site(tmp_path, "\n".join([wiring, method, more, *shared]))
        ).crediting
        assert (len(found.values), len(found.fuel), len(found.instruments)) == (2, 1, 2)
