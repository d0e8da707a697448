"""The simulator's speed, and the firmware's heap over a million samples, on the unix port."""

import tempfile
import time
from pathlib import Path

import flaremeter
from support.cases import CASES, PEDREIRA
from support.unix_port import config_of, run_script

FOUR_LINES = (CASES / "lower-of" / "site.toml").read_text() + (
    '[lines.second]\nkind = "open_flare"\n'
    'flow = "flare_flow"\nmethane = "ch4"\nchamber = "chamber"\n'
)


def main():
    with tempfile.TemporaryDirectory() as name:
        began = time.perf_counter()
        scenario = PEDREIRA.with_name("scenario.csv")
        with flaremeter.simulate(PEDREIRA, scenario, Path(name, "flash"), Path(name, "link")):
            speed = 2 * 86400 / (time.perf_counter() - began)
    print(f"Two flares for two days: {speed:,.0f} times real time (target: 5,000)")

    job = {"scene": "heap", "config": config_of(FOUR_LINES), "noise": 0.05, "samples": 1_000_000}
    used = run_script("years", heap="512K", timeout_s=1800, **job)
    print(f"Heap in use after each 100,000 samples of four lines: {used} bytes (target: no growth)")
