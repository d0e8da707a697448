"""The line time that a day of two noisy flares takes, counted from the bytes exchanged."""

import datetime
import random
import tempfile
from pathlib import Path

import flaremeter
from support.cases import PEDREIRA, write_scenario
from support.line import SerialServer

MEANS = {
    "flow1": 1900,
    "flow2": 1600,
    "blower": 340,
    "ch4": 52,
    "gas_temp": 35,
    "gas_pressure": 36,
    "chamber1": 920,
    "chamber2": 880,
}
CHARACTER_S = 11 / 19200
TURNAROUND_S = 0.006 + 3.5 * CHARACTER_S  # the controller's, then the gap before the next request


def main():
    rng = random.Random(1)
    midnight = datetime.datetime.fromisoformat("2007-01-01T00:00-03:00")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for day in range(2):  # the second pull is the usual one: just a day that is new
            steps = {
                second: {
                    key: round(mean * rng.uniform(0.95, 1.05), 2) for key, mean in MEANS.items()
                }
                for second in range(0, 86401, 60)
            }
            scenario = write_scenario(folder, steps, midnight + datetime.timedelta(day), MEANS)
            with (
                flaremeter.simulate(PEDREIRA, scenario, folder / "flash", folder / "link") as skid,
                SerialServer(skid.link) as server,
            ):
                result = flaremeter.pull(PEDREIRA, server.port, folder / "archive.db")
    on_wire = sum(len(request) + len(reply) for request, reply in server.exchanges)
    line_s = on_wire * CHARACTER_S + len(server.exchanges) * TURNAROUND_S
    share = sum(result.new_bytes.values()) / on_wire
    print(f"A day of two flares: {on_wire:,} bytes in {len(server.exchanges)} exchanges")
    print(f"Line time at 19200 baud: {line_s:.1f} s (target: at most 40)")
    print(f"Records: {share:.1%} of the bytes (target: at least 80 %)")
    print(f"The minute log: {result.new_bytes['minute'] / 1440:.1f} bytes a minute")
