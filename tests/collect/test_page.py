"""The page in Chromium, and the metrics. FLAREMETER_SHOTS names a folder for photographs."""

import contextlib
import datetime
import os
import re
import shutil
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import flaremeter
from flaremeter.collect import archiver, figures
from flaremeter.collect.collector import Collector
from flaremeter.demos.fleet import running_fleet
from support.browser import chromium, photograph, resize
from support.cases import SIMPLE_SITE, simple_skid, write_site
from support.fleet import Webhook, wait_until, write_fleet
from support.synthetic import Recorder, gas

MARKUP = """<script>alert(1)</script><img src=x> & "Sons" \\ {{ 7*7 }}"""
# An hour alight at 0.5 Nm3 of methane a second, less 4.2 kWh in 70 minutes.
MONTH_TCO2E = 1800 * 0.0007168 * 0.9 * 0.8 * 21 - 0.0042 * 0.5
get = urllib.request.build_opener(urllib.request.ProxyHandler({})).open


def named(name):
    return SIMPLE_SITE.replace('"Simple"', f"'{name}'")


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """Of a fleet with a flare out, a site that has gone silent, and one that is well."""
    folder = tmp_path_factory.mktemp("fleet")
    sites = {
        "well": ("Alder", {0: {}, 600: {}}),
        "gone": ("Birch", {0: {"ch4": 95}, 3600: {}}),  # which no landfill gives
        "out": (MARKUP, {0: {}, 3600: {"flame": 0}, 4200: {}}),
    }
    with contextlib.ExitStack() as held:
        skids = {}
        for key, (name, steps) in sites.items():
            (folder / key).mkdir()
            skids[key] = held.enter_context(simple_skid(folder / key, steps, named(name)))
        hook = held.enter_context(Webhook())
        hook.status = 500
        ports = {f"{key}/site": skid.link for key, skid in skids.items()}
        fleet = write_fleet(folder, ports, [f"{hook.url}/s3cret"], watch_seconds=2)
        collector = held.enter_context(Collector(fleet))
        collector.once()
        skids["gone"].close()
        url = collector.serve("0")
        collector.start()
        wait_until(lambda: not any(isinstance(s.figures, str) for s in collector.snapshot().sites))
        wait_until(lambda: not collector.snapshot().sites[1].fresh)
        yield url


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.mark.parametrize(("device", "width"), [("phone", 360), ("desk", 1280)])
def test_the_page_in_a_browser(url, browser, device, width):
    def texts(selector):
        return [found.text for found in browser.find_elements("css selector", selector)]

    def check(page):
        assert not browser.find_elements("css selector", "img, form")
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        fetched = "return performance.getEntriesByType('resource').map(each => each.name)"
        assert browser.execute_script(fetched) == ([url + "charts.js"] if page == "site" else [])
        assert "s3cret" not in browser.page_source and texts(".expired") == [""]
        if folder := os.environ.get("FLAREMETER_SHOTS"):
            photograph(browser, Path(folder, f"{page}-{device}.png"))
            resize(browser, width)

    resize(browser, width)
    browser.get(url)
    assert texts(".site a") == [MARKUP, "Birch", "Alder"]
    assert texts(".site .badge") == ["Alarm", "Silent", "Notice"]
    assert len(texts("table.stale")) == 1 and texts(".is-silent .stale-note")[0].startswith("stale")
    assert texts(".is-silent .doubted") == ["37.1 in doubt"]  # 3,420 Nm3 of it
    assert texts(".total .doubted") == ["37.1 in doubt"]
    each_tco2e = [float(text.split()[0]) for text in texts(".month b")]
    assert float(texts(".total b")[0].split()[0]) == pytest.approx(sum(each_tco2e), abs=0.2)
    assert "HTTP status 500" in texts(".notice")[0]
    check("fleet")
    browser.find_element("css selector", ".site a").click()
    assert browser.title == MARKUP and "Check the flame" in texts(".trouble")[0]
    assert "Since 2024-03-01 01:00" in texts(".trouble")[0]
    assert re.search(
        r"For 1\d min", texts(".trouble")[0]
    )  # the flame went out 600 s before the end
    assert "3,600.0 Nm³/h" in texts(".live")[0] and "flare is not operating" in texts(".events")[0]
    assert texts(".panel b")[:3] == ["Gas flow, Nm³/h", "Methane, %", "Methane not burnt, Nm³/h"]
    assert any("Methane went to a line that was not burning" in text for text in texts(".listed"))
    assert texts(".tonnes .card")[0].startswith("Mar 2024 so far")
    check("site")
    browser.execute_script("document.getAnimations().forEach(each => each.finish())")
    assert "its figures are old" in texts(".expired")[0]


def test_a_sites_plot_has_a_choice_of_range_and_keeps_its_zoom_when_renewed(url, browser):
    def shown():
        browser.execute_script("document.getElementById('chart').scrollIntoView()")
        wait_until(lambda: browser.find_elements("css selector", ".drawn"))
        layer = browser.find_element("css selector", ".zooming")
        return browser.execute_script("return arguments[0].layout.xaxis.range", layer)

    resize(browser, 1280)
    browser.get(url + "site?file=out/site.toml")
    browser.find_element("link text", "Today").click()
    assert browser.find_element("css selector", "[aria-current]").text == "Today"
    assert shown() == ["2024-03-01T00:00:00", "2024-03-02T00:00:00"]
    browser.find_element("css selector", "[aria-label='Zoom in']").click()
    browser.refresh()
    assert shown() == ["2024-03-01T09:00:00", "2024-03-01T15:00:00"]


def test_it_is_on_loopback_and_read_only_and_works_nothing_out(url, monkeypatch):
    monkeypatch.setattr(archiver, "work_out", lambda *arguments: 1 / 0)
    assert url.startswith("http://127.0.0.1:")
    for path, data, status in (("", b"x", 405), ("site?file=../fleet.toml", None, 404)):
        with pytest.raises(urllib.error.HTTPError, match=str(status)):
            get(url + path, data)
    time.sleep(1.2)
    assert b"so far" in get(url + "site?file=out/site.toml").read()


def test_the_metrics(url):
    text = get(url + "metrics").read().decode()
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    assert all(sample.name.startswith("flaremeter_") for sample in samples) and "s3cret" not in text

    def by_site(name):
        return {s.labels["site"]: s.value for s in samples if s.name == f"flaremeter_{name}"}

    assert by_site("up") == {MARKUP: 1, "Birch": 0, "Alder": 1}
    assert by_site("flow_cubic_meters_per_second") == {MARKUP: 1, "Alder": 1}
    assert by_site("methane_burnt_cubic_meters_total") == {MARKUP: 1800, "Alder": 300}
    # The rest of the day is charged for electricity, as any gap is.
    assert by_site("month_reductions_tco2e")[MARKUP] == pytest.approx(MONTH_TCO2E, abs=0.06)


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs Debian's package prometheus")
def test_promtool_passes_the_metrics(url):
    metrics = get(url + "metrics").read()
    done = subprocess.run(["promtool", "check", "metrics"], input=metrics, capture_output=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, b"")


@pytest.mark.parametrize("listen", ["", "127.0.0.1", "127.0.0.1:70000", "taken"])
def test_an_address_that_cannot_be_used(url, tmp_path, listen):
    with Collector(write_fleet(tmp_path, {"site": "link"})) as collector:
        with pytest.raises(flaremeter.InputError, match="cannot listen"):
            collector.serve(url.split("/")[2] if listen == "taken" else listen)


def test_the_weeks_plots_take_hours_and_minutes_and_leave_a_gap_blank(tmp_path):
    site = flaremeter.load_site(write_site(tmp_path))
    recorder = Recorder(site).meter("2024-02-20T00:00", 10 * 24, "hour", flare=gas(1000))
    recorder.meter("2024-03-02T00:00", 1440, flare=gas(2000))
    found = figures.work_out(site, recorder.save(tmp_path / "a.db"), datetime.date(2024, 3, 2))
    week = found.charts[7]
    assert week.span == (recorder.time_s("2024-02-25"), recorder.time_s("2024-03-03"))
    by_day = week.panels[0].traces["flow"].highs.reshape(7, -1)
    assert by_day[:5] == pytest.approx(1000) and by_day[6] == pytest.approx(2000)
    assert np.isnan(by_day[5]).all()
    assert found.charts[90].span[0] == recorder.time_s("2024-02-20")  # its first record's day
    assert found.reductions_tco2e == pytest.approx(24000 * 0.0007168 * 0.9 * 0.8 * 21, rel=1e-3)


def test_the_demos_fleet_runs_in_real_time_and_leaves_nothing(tmp_path):
    with running_fleet(tmp_path, "0", hours=0.75) as url:
        wait_until(lambda: b"stale" in get(url).read().split(b"</style>")[1])
        page = get(url).read().decode()
    states = [
        page.index(f'class="site is-{state}"') for state in ("alarm", "silent", "notice", "ok")
    ]
    assert states == sorted(states) and not list(tmp_path.iterdir())
