"""The demo's two days: signals with a daily swing and noise, and four troubles."""

import datetime
import math
import random

_START = datetime.datetime.fromisoformat("2007-01-01T00:00:00-03:00")
_MINUTES = 2 * 24 * 60
# For each input: its mean, its daily swing, the hour of its peak, and the size of its noise.
_SIGNALS = {
    "flow1": (1900, 120, 6, 9),
    "flow2": (1560, 90, 4.5, 8),
    "blower": (342.5, 12, 6, 1),
    "ch4": (52.2, 1.8, 18, 0.07),
    "gas_temp": (35, 5, 13.5, 0.1),
    "gas_pressure": (36, 4, 6, 0.25),
    "chamber1": (920, 30, 6, 4),
    "chamber2": (880, 25, 6, 4),
}
_NOISE_KEPT = 0.85  # from one minute to the next, so that a signal wanders


def _minutes(day: int, hour: int, minute: int, length: int) -> range:
    first = ((day - 1) * 24 + hour) * 60 + minute
    return range(first, first + length)


_FLAME_OUT = _minutes(1, 10, 13, 47)  # of flare 2
_BROKEN_WIRE = _minutes(1, 20, 20, 25)  # to the analyser
_POWER_CUT = _minutes(2, 7, 7, 21)
_ANALYSER_HOLDS = _minutes(2, 10, 30, 300)  # its last reading. The site file has the reply


def scenario_text() -> str:
    draws = random.Random(2007)
    noise = dict.fromkeys(_SIGNALS, 0.0)
    before: dict[str, float] = {}
    rows = [",".join(["time", *_SIGNALS, "power"])]
    for minute in range(_MINUTES + 1):
        values = {}
        for name, (mean, swing, peak_hour, noise_size) in _SIGNALS.items():
            noise[name] = _NOISE_KEPT * noise[name] + noise_size * draws.uniform(-1.7, 1.7)
            wave = math.cos(2 * math.pi * (minute / 60 - peak_hour) / 24)
            values[name] = mean + swing * wave + noise[name]
        if minute in _FLAME_OUT:
            values["chamber2"] = 120 + 330 * math.exp((_FLAME_OUT.start - minute) / 12)
        if minute in _ANALYSER_HOLDS:
            values["ch4"] = before["ch4"]
        before = values

        cells = {name: f"{value:.2f}" for name, value in values.items()}
        if minute in _BROKEN_WIRE:
            cells["ch4"] = "0mA"
        if minute in _POWER_CUT:
            cells |= {"flow1": "0", "flow2": "0", "blower": "0"}
        time = _START + datetime.timedelta(minutes=minute)
        power = "0" if minute in _POWER_CUT else "1"
        rows.append(",".join([time.isoformat(), *cells.values(), power]))
    return "\n".join(rows) + "\n"
