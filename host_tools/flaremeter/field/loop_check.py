"""A guided two-point check of a 4-20 mA loop."""

import csv
import datetime
import math
import os
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flarefw.formats import registers
from flaremeter.errors import DeviceError, InputError
from flaremeter.field.commands import KeyFile, find_input, set_maintenance
from flaremeter.field.settings import find_settings
from flaremeter.field.status import read_inputs
from flaremeter.keys import read_key
from flaremeter.link.link import Link, Port
from flaremeter.site import Input, SiteLike
from flaremeter.site.inputs import plausible_trim

_FORMAT = 1
_COLUMNS = "format,time,controller,input,terminal,stage,applied,read,unit,ma,error_percent_of_span"
_READINGS = 3
_LEAST_SPREAD = 0.25  # of the span: closer points would magnify the error at the ends


class Point(NamedTuple):
    applied: float  # in the input's unit
    current_ma: float  # as the controller read it, before any trim
    read: float  # in the input's unit, with the trim in force
    error_percent: float  # of the span


@dataclass(frozen=True)
class LoopCheck:
    input: Input
    as_found: list[Point]
    as_left: list[Point]
    trim: tuple[float, float] | None  # for the site file; None if the loop is too far out


def loop_check(
    port: Port,
    key: KeyFile,
    name: str,
    record: str | os.PathLike[str],
    site: SiteLike | None = None,
    *,
    minutes: float = 30,
    ask: Callable[[str], str] = input,
    tell: Callable[[str], None] = print,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
) -> LoopCheck:
    """Take a technician through the check, and append its readings to the CSV file `record`.

    The input is under maintenance throughout. If the check is broken off it stays so until
    `minutes` have passed, as the test signal may still be applied.
    """
    if minutes < 1:
        raise InputError("a loop check needs at least 1 minute of maintenance")
    secret = read_key(key)
    with Link(port, find_settings(site, address, baud, parity).modbus) as link:
        found = find_input(link, name)
        if found.range is None:
            raise InputError(f"{found.name} is a {found.kind} input; only a loop can be checked")
        _append(Path(record), [])  # a record that cannot be written must fail before the work
        guide = _Guide(link, secret, found, found.range, minutes, ask, tell)
        set_maintenance(link, secret, found, minutes)
        tell(f"{found.name} is under maintenance: it earns nothing for up to {minutes:g} minutes.")
        as_found = as_left = guide.two_points()
        _append(Path(record), guide.rows("as found", as_found))
        if ask("Adjust the transmitter now, if you will. Did you? [y/N] ").lower().startswith("y"):
            as_left = guide.two_points()
        _append(Path(record), guide.rows("as left", as_left))
        ask("Take the test signal off and connect the process again, then press Enter. ")
        guide.hold(0)
    return LoopCheck(found, as_found, as_left, _trim(found.range, as_left))


@dataclass
class _Guide:
    link: Link
    key: bytes
    found: Input
    span: tuple[float, float]
    minutes: float
    ask: Callable[[str], str]
    tell: Callable[[str], None]

    def hold(self, minutes: float) -> None:
        maintained = self.link.head().group(registers.STATUS)["maintained_inputs"]
        if not maintained >> registers.TERMINALS.index(self.found.terminal) & 1:
            self.tell("WARNING: maintenance ran out, so the test signal may have been credited.")
        set_maintenance(self.link, self.key, self.found, minutes)

    def two_points(self) -> list[Point]:
        low = self._point("low", self.span[0])
        while True:
            high = self._point("high", self.span[1])
            if abs(high.applied - low.applied) >= _LEAST_SPREAD * abs(self.span[1] - self.span[0]):
                return [low, high]
            self.tell("The two points must be at least a quarter of the span apart.")

    def _point(self, which: str, default: float) -> Point:
        applied = self._applied(which, default)
        self.hold(self.minutes)
        current_ma = self._mean_current_ma()
        read = self.found.value_at(current_ma)
        error = 100 * (read - applied) / (self.span[1] - self.span[0])
        self.tell(f"  {current_ma:.3f} mA = {read:.3f} {self.found.unit}, {error:+.2f} % of span")
        return Point(applied, current_ma, read, error)

    def _applied(self, which: str, default: float) -> float:
        unit = self.found.unit
        while True:
            prompt = (
                f"Apply the {which} point and let it settle. Its true value [{default:g} {unit}]: "
            )
            answer = self.ask(prompt).strip().removesuffix(unit)
            try:
                value = float(answer or default)
            except ValueError:
                value = math.nan
            if min(self.span) <= value <= max(self.span):
                return value
            self.tell(
                f"Give a number from {self.span[0]:g} to {self.span[1]:g}, with a decimal point."
            )

    def _mean_current_ma(self) -> float:
        readings = []
        for _ in range(_READINGS):
            time.sleep(1)  # for a sample taken after the answer
            reading = read_inputs(self.link)[self.found.terminal]
            if reading is None:
                raise DeviceError(f"{self.found.terminal}'s converter gives no reading")
            readings.append(reading)
        return statistics.fmean(readings) / 1e6

    def rows(self, stage: str, points: list[Point]) -> list[list[object]]:
        serial = self.link.head().group(registers.IDENTITY)["serial"].hex()
        now = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        found = self.found
        return [
            [
                *(_FORMAT, now, serial, found.name, found.terminal, stage, point.applied),
                *(round(point.read, 4), found.unit, round(point.current_ma, 4)),
                round(point.error_percent, 3),
            ]
            for point in points
        ]


def _trim(span: tuple[float, float], points: list[Point]) -> tuple[float, float] | None:
    """The straight line through both points, read at the ends of the range."""
    low, high = points
    slope = (high.current_ma - low.current_ma) / (high.applied - low.applied)
    at_4, at_20 = (round(low.current_ma + slope * (end - low.applied), 4) for end in span)
    return (at_4, at_20) if plausible_trim((at_4, at_20)) else None


def _append(path: Path, rows: list[list[object]]) -> None:
    with path.open("a+", encoding="utf-8", errors="replace", newline="") as file:
        file.seek(0)
        header = file.readline().strip().lstrip("\ufeff")
        if header and header != _COLUMNS:
            raise InputError(f"{path} is not a record of loop checks; name another with --record")
        csv.writer(file).writerows(rows if header else [_COLUMNS.split(","), *rows])
