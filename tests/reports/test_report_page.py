"""report.html in Chromium with the network off, and the days' records that it leads to."""

import base64
import csv
import shutil
import subprocess

import numpy as np
import pytest
from pytest import approx
from selenium.webdriver import ActionChains

from support.browser import chromium, resize
from support.fleet import wait_until
from support.reporting import HOUR_TCO2E, INPUTS, V4_NM3, Project, found, instrument
from support.synthetic import live

FIRST, LAST, DAYS = "2023-12-22", "2024-01-05", 15
MINUTES = DAYS * 1440
MARKUP = "<img src=x onerror=alert(1)></script><b>"
SITE_NAME = f"{MARKUP} & {{{{ 7*7 }}}}"


def minutes(day, hour, length):
    """`day` is counted from 0."""
    return slice((day * 24 + hour) * 60, (day * 24 + hour) * 60 + length)


@pytest.fixture(scope="module")
def pack(tmp_path_factory):
    """A flame-out of a minute, methane at 80 % for an hour and for three, and a held reading."""
    folder = tmp_path_factory.mktemp("page")
    inputs = INPUTS.replace("Test site", SITE_NAME)
    overdue = instrument("flow", 1, calibrations="{ date = 2023-01-04 }, { date = 2024-01-06 }")
    project = Project(folder, inputs=inputs, more=overdue.replace("S-1", MARKUP))

    random = np.random.default_rng(1)
    methane = 0.5 + np.resize([0.002, -0.002], MINUTES) + np.sin(np.arange(MINUTES) / 9) / 500
    methane[minutes(1, 6, 60)] += 0.3
    methane[minutes(12, 6, 180)] += 0.3
    methane[minutes(5, 0, 720)] = 0.5
    lit, chamber = np.ones(MINUTES), random.normal(900, 5, MINUTES)
    lit[minutes(3, 12, 1)], chamber[minutes(3, 12, 1)] = 0, 123
    flow = 1000 + np.resize([10, -10], MINUTES) + 20 * np.sin(np.arange(MINUTES) * np.pi / 30)
    line = live(MINUTES, flow, methane=methane, lit=lit, chamber=chamber)
    project.meter(FIRST, MINUTES, kw=120, flare=line)

    held = found(project.report(FIRST, LAST), "frozen_reading")[0]
    project.paste(held["reply_entry"].replace('reason = ""', f'reason = "{MARKUP}"'))
    project.report(FIRST, LAST, out=folder / "out")
    return folder / "out"


@pytest.fixture(scope="module")
def offline():
    with chromium() as browser:
        browser.execute_cdp_cmd("Network.enable", {})
        cut_off = {"offline": True, "latency": 0, "downloadThroughput": 0, "uploadThroughput": 0}
        browser.execute_cdp_cmd("Network.emulateNetworkConditions", cut_off)
        # The reader is far from the site, and must still see the site's times.
        browser.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Tokyo"})
        yield browser


@pytest.fixture(scope="module")
def page(offline, pack):
    resize(offline, 1280)
    offline.get((pack / "report.html").as_uri())
    yield offline
    assert offline.execute_script("return performance.getEntriesByType('resource')") == []
    assert offline.get_log("browser") == []


def find(page, selector):
    return page.find_element("css selector", selector)


def texts(page, selector):
    return [each.text for each in page.find_elements("css selector", selector)]


def tonnes(text):
    return float(text.split()[0].replace(",", ""))


def drawn(page, chart):
    page.execute_script("arguments[0].scrollIntoView()", find(page, chart))
    wait_until(lambda: page.find_elements("css selector", f"{chart}.drawn"))
    return find(page, f"{chart} .zooming")


def shown_range(page, layer):
    return page.execute_script("return arguments[0].layout.xaxis.range", layer)


def plotted(page, layer, axis):
    script = "return arguments[0].data.find(trace => trace.yaxis == arguments[1]).y"
    return [value for value in page.execute_script(script, layer, axis) if value is not None]


@pytest.mark.slow
def test_the_first_screen_parts_proved_from_accepted_and_doubted(page):
    proved, accepted, doubted = map(tonnes, texts(page, ".parts b"))
    assert accepted == approx(12 * HOUR_TCO2E, rel=0.02)
    assert doubted == approx(4 * HOUR_TCO2E * 0.8 / 0.5, rel=0.05)
    assert proved + accepted + doubted == approx(tonnes(texts(page, ".reductions b")[0]), abs=0.02)
    assert "1 out of calibration" in texts(page, ".facts a")[0]
    assert page.execute_script("return document.querySelector('nav').offsetTop") < 600
    assert "overdue for 2 days" in texts(page, "#instruments + div")[0]


@pytest.mark.slow
def test_doubt_comes_first_and_largest_first_with_a_close_up(page):
    assert texts(page, "h2")[0].startswith("In doubt")
    days = [text[:10] for text in texts(page, ".finding.is-doubted > header + p")]
    assert days[0] == "2024-01-03" and days[-1] == "2023-12-23"
    assert max(plotted(page, drawn(page, "#close-up-1"), "y2")) == approx(80, abs=0.5)


@pytest.mark.slow
def test_a_plot_keeps_a_minutes_extreme_zooms_and_shows_values_under_the_pointer(page):
    layer = drawn(page, "#period-chart")
    assert min(plotted(page, layer, "y3")) == 123
    assert shown_range(page, layer) == ["2023-12-22T00:00:00", "2024-01-06T00:00:00"]

    area = find(page, "#period-chart .nsewdrag")
    day_px = area.size["width"] / DAYS
    drag = ActionChains(page, 50).move_to_element_with_offset(area, round((5.1 - 7.5) * day_px), 0)
    drag.click_and_hold().move_by_offset(round(0.3 * day_px), 0).release().perform()
    wait_until(lambda: shown_range(page, layer)[0].startswith("2023-12-27T02"))
    assert shown_range(page, layer)[1].startswith("2023-12-27T09")
    assert set(plotted(page, layer, "y2")) == {50}

    ActionChains(page, 50).move_to_element(find(page, "#period-chart .nsewdrag")).perform()
    wait_until(lambda: "50.0 %" in find(page, "#period-chart .hoverlayer").text)
    assert "ch4 : 50.0 %" in find(page, "#period-chart .hoverlayer").text
    find(page, "#period-chart [data-reset]").click()
    assert shown_range(page, layer)[0] == "2023-12-22T00:00:00"


@pytest.mark.slow
def test_a_finding_leads_to_its_day_and_that_days_records(page, pack):
    find(page, "#finding-1 a").click()
    wait_until(lambda: page.find_elements("css selector", "#day-plot.drawn"))
    days_plot = find(page, "#day-plot .zooming")
    assert shown_range(page, days_plot) == ["2024-01-03T00:00:00", "2024-01-04T00:00:00"]
    date, *_, burnt_nm3, _ = texts(page, "tr:target td")
    assert date == "2024-01-03"
    assert tonnes(burnt_nm3) == approx((21 * 500 + 3 * 800) * V4_NM3, rel=1e-3)
    link = find(page, "tr:target td:last-child a").get_attribute("href")
    assert link == (pack / "records" / "2024-01-03.csv").as_uri()


def test_each_days_records_add_up_to_daily_csv(pack):
    with (pack / "daily.csv").open() as file:
        days = list(csv.DictReader(file))
    assert len(days) == len(list((pack / "records").iterdir())) == DAYS
    for day in days:
        with (pack / "records" / f"{day['date']}.csv").open() as file:
            records = list(csv.DictReader(file))
        assert (len(records), records[-1]["start"]) == (1440, f"{day['date']} 23:59:00")
        for key in ("gas_m3", "gas_nm3", "methane_nm3", "methane_burnt_nm3"):
            total = sum(float(record[f"flare.{key}"]) for record in records)
            assert total == approx(float(day[f"flare.{key}"]), abs=1440 * 0.00005)
        assert sum(float(record["electricity_imported_kwh"]) for record in records) == 24 * 120


@pytest.mark.slow
def test_markup_in_names_stays_text(page):
    assert texts(page, "h1") == [SITE_NAME]
    assert MARKUP in texts(page, ".is-accepted .answer")[0]
    assert MARKUP in texts(page, "#instruments + div td")
    assert not page.find_elements("css selector", "img")


@pytest.mark.slow
def test_it_fits_a_phone(page):
    resize(page, 360)
    find(page, "#finding-1 a").click()
    wait_until(lambda: page.execute_script("return document.documentElement.scrollWidth") <= 360)
    resize(page, 1280)


@pytest.mark.slow
def test_it_reads_and_prints_without_scripts(page, pack, tmp_path):
    page.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
    try:
        page.get((pack / "report.html").as_uri())
        assert not page.find_elements("css selector", ".zooming")
        chamber = page.find_elements("css selector", "#period-chart .plot")[2]
        # Its axis runs from 0 to 1,000 degC, and the trace from 123 to about 920.
        trace = chamber.find_element("css selector", ".trace")
        assert trace.size["height"] / chamber.size["height"] == approx(0.8, abs=0.04)
        (tmp_path / "page.pdf").write_bytes(base64.b64decode(page.print_page()))
    finally:
        page.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": False})
    if not shutil.which("pdftotext"):
        pytest.skip("reading the print needs Debian's package poppler-utils")
    paper = subprocess.check_output(["pdftotext", tmp_path / "page.pdf", "-"], text=True)
    for words in ("Accepted", "More methane than a landfill gives", "Chamber temp"):
        assert words in paper
    assert "Reset" not in paper
