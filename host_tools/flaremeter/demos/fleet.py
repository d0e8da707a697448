"""A small simulated fleet that runs in real time, with its collector and its page."""

import contextlib
import datetime
import math
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from flaremeter import sources
from flaremeter.collect.collector import Collector
from flaremeter.sim.bus import ANY_LOCAL_PORT
from flaremeter.sim.process import Progress, Simulator, simulate

_AHEAD_MINUTES = 3 * 24 * 60  # after these the skids' clocks stand still
_FLEET = "silent_minutes = 1\nwatch_seconds = 5\npull_minutes = 2\n"
_ENTRY = '\n[[sites]]\nsite = "{key}.toml"\nport = "{port}"\narchive = "{key}.db"\n'
_ANALYSER = """
[[instruments]]
input = "ch4"
serial = "GA-2041"
error_percent = 2
error_of = "reading"
calibrations = [{{ date = {}, due = {} }}]
"""


class _Skid(NamedTuple):
    name: str
    flow_m3_per_h: float
    is_out: Callable[[int], bool] = lambda minute: False  # flare 2, by minutes from the start


_SKIDS = {
    "north": _Skid("North Ridge", 1900, lambda minute: (minute + 35) % 240 < 40),
    "quarry": _Skid("Old Quarry", 700),  # its modem fails once it has been read
    "river": _Skid("Riverside", 1200),  # its analyser is nearly due for calibration
    "valley": _Skid("Valley Road", 1500),
}


@contextlib.contextmanager
def running_fleet(
    out: str | os.PathLike[str], listen: str, *, hours: float = 12, progress: Progress | None = None
) -> Iterator[str]:
    """Yields the page's URL, once so many `hours` of history have been played and pulled.

    Its files are in a folder of its own inside `out`, and go when it stops.
    """
    Path(out).mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as held:
        folder = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="fleet-", dir=out)))
        start = datetime.datetime.now(datetime.UTC).replace(second=0, microsecond=0)
        simulators: dict[str, Simulator] = {}
        for key, skid in _SKIDS.items():
            site, scenario = folder / f"{key}.toml", folder / f"{key}.csv"
            site.write_text(_site(skid, start.date(), calibrated=key == "river"))
            scenario.write_text(_scenario(skid, start, round(60 * hours)))
            simulator = simulate(site, scenario, folder / f"{key}.flash", ANY_LOCAL_PORT, live=True)
            simulators[key] = held.enter_context(simulator)
        entries = [_ENTRY.format(key=key, port=simulators[key].link) for key in _SKIDS]
        (folder / "fleet.toml").write_text(_FLEET + "".join(entries))
        collector = held.enter_context(Collector(folder / "fleet.toml"))
        url = collector.serve(listen)
        for number, simulator in enumerate(simulators.values()):
            simulator.wait_for("serving", _part(progress, number))
        collector.once()
        simulators["quarry"].close()
        collector.start()
        yield url


def _part(progress: Progress | None, number: int) -> Progress | None:
    """One skid's progress, as that of the fleet."""
    return progress and (lambda done, total: progress(number * total + done, len(_SKIDS) * total))


def _site(skid: _Skid, today: datetime.date, calibrated: bool) -> str:
    text = (sources.DEMO / "site.toml").read_text().replace("CDR Pedreira", skid.name)
    days = (today + datetime.timedelta(days=days) for days in (-345, 20))
    return text + (_ANALYSER.format(*days) if calibrated else "")


def _scenario(skid: _Skid, start: datetime.datetime, past_minutes: int) -> str:
    rows = ["time,flow1,flow2,blower,ch4,gas_temp,gas_pressure,chamber1,chamber2"]
    for minute in (-past_minutes, *range(-past_minutes // 5 * 5 + 5, _AHEAD_MINUTES, 5)):
        swing = math.sin(minute / 229 + skid.flow_m3_per_h) + 0.3 * math.sin(minute / 31)
        flow = skid.flow_m3_per_h * (1 + 0.06 * swing)
        chamber2_c = 180 if skid.is_out(minute) else 880 + 20 * swing
        gas = (51 - 2 * swing, 33 + 4 * swing, 36 + 3 * swing)  # a steady one would be in doubt
        cells = (flow, 0.8 * flow, flow / 12, *gas, 920 + 25 * swing, chamber2_c)
        time = (start + datetime.timedelta(minutes=minute)).isoformat()
        rows.append(",".join([time, *(f"{cell:.1f}" for cell in cells)]))
    return "\n".join(rows) + "\n"
