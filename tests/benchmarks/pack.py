"""The whole pack for a troubled year of minutes with two flares, and its page in Chromium.

The archive is kept in build/bench, as it takes a while to encode.
"""

import datetime
import shutil
import time

import numpy as np

import flaremeter
from benchmarks.report import FIRST, METHOD, last_day
from support.browser import chromium, resize
from support.cases import PEDREIRA, ROOT
from support.reporting import instrument
from support.synthetic import Recorder, gas

FOLDER = ROOT / "build" / "bench" / "pack-1"
RUNS = 3
MINUTES = 365 * 1440


def troubled_year(recorder):
    """Flame-outs, a broken wire, an analyser that holds or reads too high, and power cuts."""
    random = np.random.default_rng(1)
    day = np.arange(MINUTES) / 1440
    swings = np.sin(2 * np.pi * day) + np.cos(2 * np.pi * day / 365)

    def noisy(mean, swing, noise):
        return mean + swing * swings + random.normal(0, noise, MINUTES)

    def stretches(count, shortest, longest):
        starts = random.integers(1440, MINUTES - 2880, count)
        return [slice(start, start + random.integers(shortest, longest)) for start in starts]

    methane = noisy(0.52, -0.015, 0.002)
    for minutes in stretches(6, 30, 600):
        methane[minutes] = np.nan
    for minutes in stretches(5, 600, 1400):
        methane[minutes] = 0.53
    for minutes in stretches(4, 60, 300):
        methane[minutes] += 0.24
    shared = {"methane": methane, "celsius": noisy(33, 4, 0.1), "kpa": noisy(96.1, 0.3, 0.05)}
    lines = {}
    for name, mean in (("flare1", 1600), ("flare2", 1250)):
        lit = np.ones(MINUTES)
        for minutes in stretches(9, 3, 240):
            lit[minutes] = 0
        chamber = noisy(900, 20, 6) - 700 * (1 - lit)
        lines[name] = shared | {"nm3_per_h": noisy(mean, 90, 25), "lit": lit, "chamber": chamber}
    kw = noisy(340, 8, 3)

    for first in range(0, MINUTES, 30 * 1440):
        kept = slice(first, min(first + 30 * 1440 - 120, MINUTES))  # two hours have no record
        of_month = {
            name: gas(**{key: column[kept] for key, column in columns.items()})
            for name, columns in lines.items()
        }
        start = FIRST + datetime.timedelta(days=first // 1440)
        recorder.meter(str(start), kept.stop - first, kw=kw[kept], **of_month)
    return recorder


def prepare():
    FOLDER.mkdir(parents=True, exist_ok=True)
    site, archive = FOLDER / "site.toml", FOLDER / "year.db"
    text = PEDREIRA.read_text().partition("[method]")[0] + METHOD
    text = text.replace("\nchamber = ", "\nmin_chamber_c = 500\nmax_chamber_c = 1100\nchamber = ")
    text += instrument("ch4", 2, calibrations="{ date = 2020-06-01 }, { date = 2021-06-20 }")
    site.write_text(text)
    if not archive.exists():
        archive.with_suffix(".part").unlink(missing_ok=True)
        troubled_year(Recorder(site)).save(archive.with_suffix(".part")).rename(archive)
    findings = flaremeter.report(site, archive, FIRST, last_day(1)).summary["findings"]
    reply = next(each for each in findings if each["code"] == "frozen_reading")["reply_entry"]
    reply = reply.replace('reason = ""', 'reason = "A portable analyser agreed with it"')
    site.write_text(text + reply.replace('approved_by = ""', 'approved_by = "The manager"'))
    return site, archive


def write_pack(site, archive):
    shutil.rmtree(FOLDER / "pack", ignore_errors=True)
    started = time.process_time()
    made = flaremeter.report(site, archive, FIRST, last_day(1), FOLDER / "pack")
    return time.process_time() - started, made


def seconds_to_open(browser, page):
    """Until its scripts have run and the plot of the whole year has been drawn."""
    browser.get("about:blank")
    started = time.monotonic()
    browser.get(page.as_uri() + "#measured")
    while not browser.find_elements("css selector", ".ready #period-chart.drawn"):
        if time.monotonic() - started > 60:
            raise SystemExit("the page never drew its plot")
        time.sleep(0.02)
    return time.monotonic() - started


def main():
    inputs = prepare()
    runs = [write_pack(*inputs) for _ in range(RUNS)]
    made, page = runs[0][1], FOLDER / "pack" / "report.html"
    pack_mb = sum(path.stat().st_size for path in made.files) / 1e6
    print(f"{len(made.summary['findings'])} findings; {len(made.files)} files of {pack_mb:.0f} MB")
    print(f"the pack, in processor time {min(s for s, _ in runs):6.1f} s    target: 15 at most")
    print(f"report.html                 {page.stat().st_size / 1e6:6.1f} MB   target: 15 at most")
    with chromium() as browser:
        resize(browser, 1280)
        ready_s = min(seconds_to_open(browser, page) for _ in range(RUNS))
    print(f"ready in Chromium           {ready_s:6.1f} s    target: 3 at most")
