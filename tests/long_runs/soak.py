"""`make soak`: 183 days of CDM project 1258's flare through the firmware, pulled just once."""

import csv
import datetime
import sys
import tempfile
import time
from pathlib import Path

import flaremeter
from support.cases import CASES, play_and_pull, write_scenario

PUBLISHED_T = 3384.91
DAYS = 183
SITE = CASES / "published" / "site.toml"

with (CASES / "published" / "cdm-1258.csv").open() as file:
    period = next(csv.DictReader(file))
row = {name: float(period[name]) / (DAYS * 24) for name in period if name.endswith("_flow")}
row |= {"ch4": period["ch4"], "flame": 1}
start = datetime.datetime.fromisoformat(period["start"] + "T00:00+08:00")

began = time.monotonic()
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    scenario = write_scenario(folder, {0: {}, DAYS * 86400: {}}, start, row)
    archive = play_and_pull(SITE, scenario, folder)
    lost = flaremeter.verify(archive).lost
    summary = flaremeter.report(SITE, archive, period["start"], period["end"]).summary

tonnes = summary["lines"]["flare"]["methane_nm3"] * 0.0007168
error = tonnes / PUBLISHED_T - 1
print(f"{tonnes:,.2f} t of methane against the published {PUBLISHED_T:,} t: {error:+.3%}")
print(f"Overwritten before the pull: {', '.join(f'{gap.last} {gap.log} blocks' for gap in lost)}")
print(f"It took {(time.monotonic() - began) / 60:.0f} minutes.")
sys.exit(0 if abs(error) <= 0.0005 and lost and lost[0].log == "minute" else 1)
