"""Sites and scenarios for tests, and the way from them to an archive."""

import datetime
from pathlib import Path

import flaremeter

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
PEDREIRA = CASES / "pedreira" / "site.toml"

# 1 Nm3 of gas and 0.5 Nm3 of methane a second, so that every figure can be checked by eye.
SIMPLE_SITE = """
[site]
name = "Simple"
utc_offset = "+00:00"

[inputs]
flow = { terminal = "P1", per_pulse = 0.01, unit = "Nm3" }
blower = { terminal = "P2", per_pulse = 1, unit = "Wh" }
ch4 = { terminal = "A1", range = [0, 100], unit = "%" }
flame = { terminal = "D1" }

[lines.flare]
kind = "enclosed_flare"
flow = "flow"
methane = "ch4"
running = "flame"

[electricity]
imported = "blower"

[method]
name = "ACM0001-v4"
gwp = 21
adjustment_factor = 0.2
grid_tco2_per_mwh = 0.5
"""
SIMPLE_ROW = {"flow": 3600, "blower": 3600, "ch4": 50, "flame": 1, "power": 1, "rtc": 0}
START = datetime.datetime(2024, 3, 1, tzinfo=datetime.UTC)
START_S = int(START.timestamp())


def write_site(folder, text=SIMPLE_SITE, name="site.toml"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def write_scenario(folder, steps, start=START, row=SIMPLE_ROW):
    """`steps` maps seconds from the start to the cells that change then; the last ends the run."""
    row = dict(row)
    lines = [",".join(["time", *row])]
    for seconds, change in steps.items():
        row |= change
        time = start + datetime.timedelta(seconds=seconds)
        lines.append(",".join([time.isoformat(), *map(str, row.values())]))
    path = folder / "scenario.csv"
    path.write_text("\n".join(lines) + "\n")
    return path


def play_and_pull(site, scenario, folder, flash="flash.bin", **options):
    """Run the firmware on MicroPython, and pull it into folder/archive.db."""
    with flaremeter.simulate(site, scenario, folder / flash, folder / "link") as simulator:
        flaremeter.pull(site, simulator.link, folder / "archive.db", **options)
    return folder / "archive.db"
