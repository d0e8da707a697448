"""Imports beside one another, beside metered records, and beside a changed site file."""

import pytest
from pytest import approx

from flaremeter import load_site
from flaremeter.archive.hash_chains import Archive
from flaremeter.core.spans import Spans
from flaremeter.timeline.files import Files, import_times
from support.cases import PEDREIRA, SIMPLE_SITE, play_and_pull, write_scenario, write_site
from support.imports import Desk, codes, days, utc_s

PLAN_NM3 = 273 / 273.15 * 101.325 / 101.3


def test_a_row_of_several_days_is_spread_evenly(desk):
    desk.load(days((1, 4, "4000,8000,50,1")))
    summary = desk.report("2024-03-02", "2024-03-02")
    assert summary["lines"]["flare"]["methane_nm3"] == approx(500 * PLAN_NM3)
    assert summary["electricity_imported_mwh"] == approx(0.002)


def test_a_file_that_has_grown_adds_only_its_new_rows(desk):
    desk.load(days((1, 1, "1000,10,50,1")))
    result = desk.load(days((1, 1, "1000,10,50,1"), (2, 2, "3000,10,50,1")))
    assert (desk.totals()["gas"], desk.totals()["hours"], result.findings) == (4000, 48, [])


def test_the_earlier_of_two_imports_stands_until_it_is_replaced(desk):
    first, second = days((1, 2, "2000,20,50,1")), days((2, 3, "6000,60,50,1"))
    desk.load(first)
    (finding,) = desk.load(second).findings
    assert (finding.code, finding.start_s) == ("import_overlaps_import", utc_s("2024-03-02"))
    assert (desk.totals()["gas"], desk.totals()["wh"]) == (2000 + 3000, 20 + 50)

    assert desk.load(second, replace_earlier=True).added
    assert not desk.load(second, replace_earlier=True).added
    assert (desk.totals()["gas"], desk.findings()) == (1000 + 6000, [])
    desk.load(first, replace_earlier=True)
    assert desk.totals()["gas"] == 2000 + 3000


def test_a_replaced_import_takes_its_findings_and_its_figures_with_it(desk):
    desk.load(days((1, 1, "1000,10,500,1"), (2, 2, "1000,10,50,1")))
    assert codes(desk.findings()) == ["implausible"]
    desk.load(days((1, 1, "1000,10,40,1"), (2, 2, ",10,50,1")), replace_earlier=True)
    assert (desk.totals()["sent"], codes(desk.findings())) == (400, ["no_value"])


def test_a_later_file_fills_what_an_earlier_one_did_not_measure(desk):
    desk.load(days((1, 1, "1000,10,,1"), (3, 3, "1000,10,50,1")))
    desk.load(days((1, 1, "1000,10,40,1"), (2, 2, "1000,10,30,1")))
    assert (desk.totals()["sent"], desk.totals()["gas"]) == (1200, 3000)
    assert "missing_stamps" not in codes(desk.findings())


def test_files_with_different_meters_for_the_same_days_add_up(tmp_path):
    desk = Desk(tmp_path, PEDREIRA)
    for n, other in ((1, "flow2"), (2, "flow1")):
        head = f"flow{n},ch4,gas_temp,gas_pressure,flare{n}_hours"
        desk.load(days((1, 2, f"{n}000,50,0,88.25,48"), head=head), without=[other])
    desk.load(days((1, 1, "7"), head="blower"), without=["flow1", "flow2"])
    found = desk.totals("flare1")
    assert (found["burnt"], desk.totals("flare2")["burnt"]) == approx((500, 1000))
    assert (found["hours"], found["wh"], found["no_electricity_h"]) == (48, 7000, 24)


@pytest.mark.parametrize("import_first", [True, False])
def test_metered_time_is_never_counted_twice(desk, import_first):
    """The controller meters 600 Nm3 in the first ten minutes of the file's hour."""
    text = "start,end,flow,blower,ch4,flame\n2024-03-01 00:00,2024-03-01 01:00,7200,0,50,1"
    if import_first:
        desk.load(text)
    play_and_pull(desk.site, write_scenario(desk.folder, {0: {}, 600: {}}), desk.folder)
    assert codes(desk.load(text).findings) == ["overlaps_metered"]
    summary = desk.report("2024-03-01", "2024-03-01")
    assert summary["lines"]["flare"]["methane_nm3"] == approx(3600 * PLAN_NM3, abs=2)
    assert summary["lines"]["flare"]["operating_hours"] == approx(1, abs=0.001)


def test_a_row_whose_gas_the_controller_saw_does_not_earn_it_again(desk):
    """Of the day's 700 Nm3, 600 were metered in ten minutes, so only 100 can have flowed later."""
    play_and_pull(desk.site, write_scenario(desk.folder, {0: {}, 600: {}}), desk.folder)
    desk.load(days((1, 1, "700,0,50,1")))
    summary = desk.report("2024-03-01", "2024-03-01")
    assert summary["lines"]["flare"]["methane_nm3"] == approx(350 * PLAN_NM3, abs=0.1)


@pytest.mark.parametrize(
    ("old", "new", "words", "sent"),
    [
        ('"+00:00"', '"+01:00"', "site.utc_offset was +0 h and is +1 h", 500),
        ("enclosed_flare", "open_flare", "kind was enclosed_flare and is open_flare", 500),
        ('"Nm3"', '"scf"', "flow was flow (Nm3) and is flow (scf)", 500),
        ("lines.flare", "lines.torch", "the rows of flare earn nothing", 0),
    ],
)
def test_a_site_file_that_no_longer_fits_is_a_finding(desk, old, new, words, sent):
    desk.load(days((1, 1, "1000,10,50,1")))
    write_site(desk.folder, SIMPLE_SITE.replace("gwp = 21", "gwp = 25"))
    assert not desk.findings()
    write_site(desk.folder, SIMPLE_SITE.replace(old, new))
    (finding,) = desk.findings()
    assert (finding.code, words in finding.message) == ("import_site_changed", True)
    assert desk.totals()["sent"] == sent


def test_another_file_can_supply_a_missing_column(desk):
    desk.load(days((1, 1, "1000,1"), head="flow,flame"), without=["ch4", "blower"])
    assert codes(desk.findings()) == ["column_missing"] * 2
    desk.load(days((1, 1, "50"), head="ch4"))
    assert [finding.message for finding in desk.findings()] == [
        "history.csv: there is no column for blower"
    ]


def test_only_the_groups_of_imports_that_touch_a_time_are_read(desk):
    for first, last in ((1, 2), (2, 4), (5, 5), (9, 9)):
        desk.load(days((first, last, "1000,10,50,1")))
    first_day = Spans.of([(utc_s("2024-03-01"), utc_s("2024-03-02"))])
    four_days = [(utc_s("2024-03-01"), utc_s("2024-03-05"))]
    with Archive(desk.archive) as archive:
        assert list(import_times(archive, first_day)) == four_days
        (batch,) = Files(
            archive, load_site(desk.site), list, Spans(), within=first_day
        ).uncovered_rows()
    assert list(Spans.of_rows(batch.start_s, batch.end_s)) == four_days
