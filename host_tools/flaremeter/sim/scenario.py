"""The scenario file, turned into the signals on a skid's terminals."""

import csv
import datetime
import io
import math
from pathlib import Path
from typing import NamedTuple

from flarefw.formats.registers import EARLIEST_S, LATEST_S
from flaremeter.errors import InputError
from flaremeter.site import Input, Site
from flaremeter.site.table import suggest
from flaremeter.site.units import exact
from flaremeter.text import read_text

_MAX_BYTES = 100_000_000
_OFF, _ON, _FAILING = range(3)
_WARNING_MS = 100  # how long a supply holds up after it gives warning


class Row(NamedTuple):
    time_ms: int
    supply: int
    clock_error_s: int | None  # None: the battery-backed clock has stopped
    signals: list[int]  # millionths of a pulse an hour, nA, or 0 or 1


def read_scenario(path: Path, site: Site) -> list[Row]:
    table = list(csv.reader(io.StringIO(read_text(path, _MAX_BYTES))))
    header = table[0]
    known = ["time", *site.inputs, "power", "rtc"]
    for name in header:
        if name not in known:
            raise InputError(f"{path}: unknown column {name}; {suggest(name, known)}")
    rows: list[Row] = []
    for cells in table[1:]:
        row = dict(zip(header, cells, strict=True))
        time_ms = round(datetime.datetime.fromisoformat(row["time"]).timestamp() * 1000)
        assert EARLIEST_S * 1000 <= time_ms < LATEST_S * 1000
        rtc = row.get("rtc", "0")
        error_s = None if rtc == "lost" else int(rtc)
        signals = [_signal(found, row[name]) for name, found in site.inputs.items()]
        power = row.get("power", "1")
        if power == "warn":
            rows.append(Row(time_ms, _FAILING, error_s, signals))
            time_ms += _WARNING_MS
        rows.append(Row(time_ms, _ON if power == "1" else _OFF, error_s, signals))
    return rows


def _signal(found: Input, cell: str) -> int:
    if found.per_pulse:
        return math.ceil(exact(float(cell)) / exact(found.per_pulse) * 10**6)
    if not found.range:
        return int(cell)
    if cell.endswith("mA"):
        return round(float(cell[:-2]) * 10**6)
    low, high = found.range
    return round((4 + 16 * (float(cell) - low) / (high - low)) * 10**6)
