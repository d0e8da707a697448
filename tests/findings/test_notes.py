"""A report's notes say what was assumed, and only where it was."""

import pytest

from support.reporting import ENGINE, FLARE, TOTAL, V4, Project, current, instrument, line
from support.small_periods import entry, worked_out
from support.small_tables import DAY
from support.synthetic import gas

TEST = '[[flare_tests]]\nflare = "flare"\ndate = {}\nefficiency = 0.99\n'
FUEL = "[[fuel]]\nfrom = 2024-03-01\nto = 2024-03-01\nproject_tj = {}\nbaseline_tj = {}\n"
WITH_FUEL = V4 + "fuel_tco2_per_tj = 74"
VOID_TOTAL = entry("adjustments", 0, 24, 'input = "total_flow"\nvoid = true\napproved_by = "A"')
NO_RECORD = entry("adjustments", 90, 99, 'site = "South"\nvoid = true')


def notes(folder, lines=FLARE, method=V4, more=""):
    project = Project(folder, lines, method, more)
    readings = dict.fromkeys(project.site.lines, gas(1000))
    project.meter(DAY, 1, "day", kw=1, **readings)
    return worked_out(project).notes


def test_a_plain_site_has_only_its_defaults_and_its_register_noted(tmp_path):
    assert notes(
        tmp_path, FLARE + TOTAL, more=instrument("ch4", 1, calibrations="{date=2024-01-01}")
    ) == [
        "With no exhaust test, the default efficiency applies to flare.",
        "The site file lists no instrument for flow, total_flow, blower, export, gas_temp, "
        "gas_pressure, chamber, so their calibration was not checked.",
    ]


@pytest.mark.parametrize(
    ("site", "words", "is_noted"),
    [
        ({"more": TEST.format("2024-03-01")}, "no exhaust test", False),
        ({"more": TEST.format("2024-03-02")}, "no exhaust test", True),
        ({"lines": line("flare", "open_flare", "flow", "chamber") + ENGINE}, "no exhaust", False),
        ({"lines": FLARE + ENGINE}, "counts as burnt on engine.", True),
        ({"more": instrument("ch4", 1)}, "A late calibration", True),
        ({"method": current()}, "fails the minute rule", True),
        ({"method": V4 + "normal_k = 293.15"}, "taken to weigh 0.6675", True),
        ({"method": WITH_FUEL, "more": FUEL.format(0.001, 0)}, "fossil fuel", True),
        ({"method": WITH_FUEL, "more": FUEL.format(0, 0.001)}, "fossil fuel", True),
        ({"lines": FLARE + TOTAL, "more": VOID_TOTAL}, "factor of the rest of the year", True),
        ({"more": NO_RECORD}, "Adjustment 1 selects no record", True),
    ],
)
def test_a_note_appears_where_it_applies(tmp_path, site, words, is_noted):
    assert any(words in note for note in notes(tmp_path, **site)) == is_noted
