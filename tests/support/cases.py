"""Sites and scenarios for tests, and the way from them to an archive."""

import contextlib
import datetime
import random
from pathlib import Path

import flaremeter
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.metered_intervals import MeteredIntervals

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
PEDREIRA = CASES / "pedreira" / "site.toml"
# The same two flares, with an oxygen analyser.
WITH_OXYGEN = (
    PEDREIRA.read_text(encoding="utf-8")
    .replace(
        "\n\n[lines.flare1]",
        '\no2 = { terminal = "A6", range = [0, 25], unit = "%" }\n\n[lines.flare1]',
    )
    .replace('methane = "ch4"\n', 'methane = "ch4"\noxygen = "o2"\n')
)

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
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def play_and_pull(site, scenario, folder, flash="flash.bin", **options):
    """Run the firmware on MicroPython, and pull it into folder/archive.db."""
    with flaremeter.simulate(site, scenario, folder / flash, folder / "link") as simulator:
        flaremeter.pull(site, simulator.link, folder / "archive.db", **options)
    return folder / "archive.db"


@contextlib.contextmanager
def simple_skid(folder, steps, site=SIMPLE_SITE, flash="flash.bin", **options):
    """A simulator that has played these steps on the simple site, at folder/site.toml."""
    site, scenario = write_site(folder, site), write_scenario(folder, steps)
    with flaremeter.simulate(site, scenario, folder / flash, folder / "link", **options) as skid:
        yield skid


def small_flash(folder):
    """A flash image whose rings have only a few blocks, so that they wrap within hours."""
    (folder / "flash.bin").write_bytes(b"\xff" * 4096 * 96)


def noisy(start_s, end_s):
    """Steps that change the flow every minute but keep its mean over each two, to fill logs."""
    rng = random.Random(start_s)
    steps = {}
    for second in range(start_s, end_s, 120):
        swing = 36 * rng.randint(1, 90)
        steps[second] = {"flow": 3600 + swing, "blower": 3600 + 60 * rng.randint(0, 900)}
        steps[second + 60] = {"flow": 3600 - swing}
    return steps | {end_s: {}}


def read_back(archive):
    """(source, start, end, seconds, Nm3 of methane) for each interval, in seconds from START."""
    with Archive(archive) as opened:
        return sorted(
            (
                (
                    batch.source,
                    int(start) - START_S,
                    int(end) - START_S,
                    int(seconds),
                    methane / 1e6,
                )
                for batch in MeteredIntervals(opened)
                for start, end, seconds, methane in zip(
                    batch.start_s,
                    batch.end_s,
                    batch.site["seconds"],
                    batch.lines["flare"]["methane_ml"].tolist(),
                    strict=True,
                )
            ),
            key=lambda row: row[1],
        )


def methane_nm3(archive):
    return sum(row[-1] for row in read_back(archive))
