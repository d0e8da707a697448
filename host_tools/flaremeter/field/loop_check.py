"""A guided two-point check of a 4-20 mA loop."""

import codecs
import csv
import datetime
import io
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
from flaremeter.field.prompts import ask_number, ask_yes
from flaremeter.field.settings import find_settings
from flaremeter.field.status import read_inputs
from flaremeter.keys import read_key
from flaremeter.link.link import Link, Port
from flaremeter.site import Input, SiteLike
from flaremeter.site.inputs import plausible_trim

_COLUMNS = b"format,time,controller,input,terminal,stage,applied,read,unit,ma,error_percent_of_span"
_VERDICT_COLUMNS = b",tolerance_percent_of_span,verdict"  # format 2
_READINGS = 3
_LEAST_SPREAD = 0.25  # of the span: closer points would magnify the error at the ends


class Point(NamedTuple):
    applied: float  # in the input's unit
    current_ma: float  # as the controller read it, before any trim
    read: float  # in the input's unit, with the trim in force
    error_percent: float  # of the transmitter's span, which no cut-off or square root distorts


@dataclass(frozen=True)
class LoopCheck:
    input: Input
    as_found: list[Point]
    as_left: list[Point]  # the same as `as_found`, unless the transmitter was adjusted
    trim: tuple[float, float] | None  # for the site file; None if the loop is too far out
    tolerance_percent: float | None = None
    adjusted: bool = False

    @property
    def passed(self) -> bool | None:
        """As left; None without a tolerance."""
        tolerance = self.tolerance_percent
        return verdict(self.as_left, tolerance) == "pass" if tolerance else None


def loop_check(
    port: Port,
    key: KeyFile,
    name: str,
    record: str | os.PathLike[str],
    site: SiteLike | None = None,
    *,
    minutes: float = 30,
    tolerance_percent: float | None = None,
    ask: Callable[[str], str] = input,
    tell: Callable[[str], None] = print,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
    timeout_s: float | None = None,
) -> LoopCheck:
    """Take a technician through the check, and append its readings to the CSV file `record`.

    The input is under maintenance throughout. If the check is broken off it stays so until
    `minutes` have passed, as the test signal may still be applied. With a tolerance, as a
    percentage of the span, each reading gets a verdict.
    """
    if tolerance_percent is not None and not 0 < tolerance_percent <= 100:
        raise InputError(f"the tolerance must be above 0 and up to 100 %, not {tolerance_percent}")
    if minutes < 1:
        raise InputError("a loop check needs at least 1 minute of maintenance")
    secret = read_key(key)
    with Link(port, find_settings(site, address, baud, parity).modbus, timeout_s=timeout_s) as link:
        found = find_input(link, name)
        if found.range is None:
            raise InputError(f"{found.name} is a {found.kind} input; only a loop can be checked")
        _append(Path(record), [])  # a record that cannot be written must fail before the work
        guide = _Guide(link, secret, found, found.range, minutes, tolerance_percent, ask, tell)
        set_maintenance(link, secret, found, minutes)
        tell(f"{found.name} is under maintenance: it earns nothing for up to {minutes:g} minutes.")
        as_found = as_left = guide.two_points()
        _append(Path(record), guide.rows("as found", as_found))
        prompt = "If the transmitter needs adjusting, do it now. Did you adjust it? [y/N] "
        adjusted = ask_yes(ask, prompt, default=False)
        if adjusted:
            as_left = guide.two_points()
            _append(Path(record), guide.rows("as left", as_left))
        ask("Take the test signal off and connect the process again, then press Enter. ")
        guide.hold(0)
    return LoopCheck(found, as_found, as_left, _trim(found, as_left), tolerance_percent, adjusted)


@dataclass
class _Guide:
    link: Link
    key: bytes
    found: Input
    span: tuple[float, float]
    minutes: float
    tolerance_percent: float | None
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
            spread_ma = _due_ma(self.found, high.applied) - _due_ma(self.found, low.applied)
            if abs(spread_ma) >= 16 * _LEAST_SPREAD:
                return [low, high]
            self.tell("The two points must be at least a quarter of the span apart.")

    def _point(self, which: str, default: float) -> Point:
        unit, tolerance = self.found.unit, self.tolerance_percent
        prompt = f"Apply the {which} point and let it settle. Its true value [{default:g} {unit}]: "
        applied = ask_number(self.ask, self.tell, prompt, default, self.span, unit)
        self.hold(self.minutes)
        current_ma = self._mean_current_ma()
        read = self.found.value_at(current_ma)
        at_4, at_20 = self.found.trim or (4, 20)
        share = (current_ma - at_4) / (at_20 - at_4)
        error = 100 * (share - (_due_ma(self.found, applied) - 4) / 16)
        point = Point(applied, current_ma, read, error)
        judged = f": {verdict([point], tolerance)}" if tolerance else ""
        self.tell(f"  {current_ma:.3f} mA = {read:.3f} {unit}, {error:+.2f} % of span{judged}")
        return point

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
        found, tolerance = self.found, self.tolerance_percent
        return [
            [
                *(2 if tolerance else 1, now, serial, found.name, found.terminal, stage),
                *(point.applied, round(point.read, 4), found.unit, round(point.current_ma, 4)),
                round(point.error_percent, 3),
                *((tolerance, verdict([point], tolerance)) if tolerance else ()),
            ]
            for point in points
        ]


def verdict(points: list[Point], tolerance_percent: float) -> str:
    """Of the errors as they are recorded, to three decimals."""
    worst = max(abs(round(point.error_percent, 3)) for point in points)
    return "pass" if worst <= tolerance_percent else "fail"


def _due_ma(found: Input, value: float) -> float:
    """The current that a perfect transmitter gives for a value."""
    low, high = found.range or (0, 1)
    share = (value - low) / (high - low)
    return 4 + 16 * (share**2 if found.differential and found.differential.square_root else share)


def _trim(found: Input, points: list[Point]) -> tuple[float, float] | None:
    """The straight line through both points, read at a true 4 and 20 mA."""
    low, high = points
    low_ma, high_ma = _due_ma(found, low.applied), _due_ma(found, high.applied)
    slope = (high.current_ma - low.current_ma) / (high_ma - low_ma)
    at_4, at_20 = (round(low.current_ma + slope * (end - low_ma), 4) for end in (4, 20))
    return (at_4, at_20) if plausible_trim((at_4, at_20)) else None


def _append(path: Path, rows: list[list[object]]) -> None:
    """A record in format 1 gains the names of format 2's columns, and keeps its rows."""
    old = path.read_bytes() if path.exists() else b""
    header = old.partition(b"\n")[0].removeprefix(codecs.BOM_UTF8).strip()
    if old and header not in (_COLUMNS, _COLUMNS + _VERDICT_COLUMNS):
        raise InputError(
            f"{path} is not a record of loop checks, or a spreadsheet has saved it in another "
            "form. It is unchanged; name a new file with --record"
        )
    data = old or _COLUMNS + b"\r\n"
    if any(row[0] == 2 for row in rows) and not header.endswith(_VERDICT_COLUMNS):
        data = data.replace(_COLUMNS, _COLUMNS + _VERDICT_COLUMNS, 1)
    data += b"" if data.endswith(b"\n") else b"\r\n"
    added = io.StringIO()
    csv.writer(added).writerows(rows)
    path.open("ab").close()  # a file that is read-only, or open in a spreadsheet, fails here
    staged = Path(f"{path.resolve()}.new")
    staged.write_bytes(data + added.getvalue().encode())
    staged.replace(path.resolve())
