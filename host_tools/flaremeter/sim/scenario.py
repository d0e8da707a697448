"""The scenario file, turned into the signals on a skid's terminals."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flarefw.formats.registers import EARLIEST_S, LATEST_S
from flaremeter.errors import InputError
from flaremeter.sim.signals import MOST_PULSES_PER_H, loop_current_ma, pulse_signal
from flaremeter.site import Input, Site
from flaremeter.site.table import suggest
from flaremeter.tabular import DataTable, Dialect, Numbers, only_table, read_sheets, read_stamps
from flaremeter.tabular.numbers import STATES

_OFF, _ON, _FAILING = range(3)
_WARN = -1.0  # stands for the word among the numbers of its column
_WARNING_MS = 100  # how long a supply holds up after it gives warning
_MILLIAMPS = re.compile(r"\s*ma$", re.IGNORECASE)
_OPTIONAL = ("power", "rtc")


class Row(NamedTuple):
    time_ms: int
    supply: int
    clock_error_s: int | None  # None: the battery-backed clock has stopped
    signals: list[int]  # millionths of a pulse an hour, nA, or 0 or 1


def read_scenario(path: Path, site: Site) -> list[Row]:
    """Raises InputError, naming the line and the column of the first mistake."""
    table = only_table(read_sheets(path, Dialect()), ["time", *site.inputs])
    time = table.require("time")
    columns = {name: table.require(name, ", an input of the site") for name in site.inputs}
    power, rtc = (None if name in columns else table.find(name) for name in _OPTIONAL)
    _check_spelling(table, {time, power, rtc, *columns.values()})
    table.select(time)
    if len(table) < 2:
        raise InputError(f"{path} needs two rows or more: the last one only ends the run")

    small = [columns[name] for name, found in site.inputs.items() if found.quantity == "methane"]
    numbers = Numbers(table, [n for n in (*columns.values(), power, rtc) if n is not None], small)
    times_ms = _read_times(table, time)
    signals = [
        _signals(table, numbers, columns[name], found) for name, found in site.inputs.items()
    ]
    supplies = [_ON] * len(table) if power is None else _read_power(table, numbers, power, times_ms)
    errors_s = [0] * len(table) if rtc is None else _read_rtc(table, numbers, rtc, times_ms)
    rows = []
    for time_ms, supply, error_s, *cells in zip(
        times_ms.tolist(), supplies, errors_s, *signals, strict=True
    ):
        rows.append(Row(time_ms, supply, error_s, cells))
        if supply == _FAILING:
            rows.append(Row(time_ms + _WARNING_MS, _OFF, error_s, cells))
    return rows


def _check_spelling(table: DataTable, used: set[int | None]) -> None:
    """Other columns are notes, but a misspelt `power` would quietly never cut the supply."""
    for column, heading in enumerate(table.headings):
        if column not in used and (mend := suggest(heading, _OPTIONAL)).startswith("did you"):
            raise table.header_error(f"unknown column {heading}; {mend}")


def _refuse(table: DataTable, column: int, wrong: NDArray[np.bool_], message: str) -> None:
    if wrong.any():
        raise table.error(int(wrong.argmax()), column, message)


def _read_times(table: DataTable, column: int) -> NDArray[np.int64]:
    (stamps,) = read_stamps(table, [(column, None)])
    mend = "has no UTC offset; write it like 2007-01-31T14:30:00-03:00"
    _refuse(table, column, np.isnan(stamps.offset_s), mend)
    times_ms = stamps.utc_ms(0)
    outside = (times_ms < EARLIEST_S * 1000) | (times_ms >= LATEST_S * 1000)
    _refuse(table, column, outside, "is outside the clock's years, 2000 to 2099")
    _refuse(table, column, np.diff(times_ms, prepend=0) <= 0, "is not after the time above it")
    return times_ms


def _read_power(
    table: DataTable, numbers: Numbers, column: int, times_ms: NDArray[np.int64]
) -> list[int]:
    values = numbers.read(column, words=STATES | {"warn": _WARN}, required=True)
    warned = np.array([cell.lower() == "warn" for cell in table.cells(column)])
    _refuse(table, column, ~(np.isin(values, (0, 1)) | warned), "is not 0, 1 or warn")
    hurried = warned & (np.diff(times_ms, append=2**62) <= _WARNING_MS)
    _refuse(table, column, hurried, f"needs more than {_WARNING_MS} ms before the next row")
    supplies: list[int] = np.where(warned, _FAILING, values).astype(int).tolist()
    return supplies


def _read_rtc(
    table: DataTable, numbers: Numbers, column: int, times_ms: NDArray[np.int64]
) -> Sequence[int | None]:
    values = numbers.read(column, words={"lost": 0}, required=True)
    _refuse(table, column, values % 1 != 0, "is neither a whole number of seconds nor lost")
    shown_s = times_ms / 1000 + values
    outside = (shown_s < EARLIEST_S) | (shown_s >= LATEST_S)
    _refuse(table, column, outside, "puts the clock outside its years, 2000 to 2099")
    cells = zip(table.cells(column), values.tolist(), strict=True)
    return [None if cell.lower() == "lost" else int(value) for cell, value in cells]


def _signals(table: DataTable, numbers: Numbers, column: int, found: Input) -> list[int]:
    if found.per_pulse:
        return _pulse_rates(table, column, numbers.read(column, required=True), found.per_pulse)
    if found.range:
        signals = _currents_na(table, numbers, column, found, found.range)
    else:
        signals = numbers.read(column, words=STATES, required=True)
        _refuse(table, column, ~np.isin(signals, (0, 1)), "is not 0 or 1")
    whole: list[int] = signals.round().astype(np.int64).tolist()
    return whole


def _pulse_rates(
    table: DataTable, column: int, rates: NDArray[np.float64], per_pulse: float
) -> list[int]:
    _refuse(table, column, rates < 0, "is negative, and a meter only counts up")
    _refuse(table, column, rates / per_pulse > MOST_PULSES_PER_H, "is over 100,000 pulses a second")
    known = {rate: pulse_signal(rate, per_pulse) for rate in set(rates.tolist())}
    return [known[rate] for rate in rates.tolist()]


def _currents_na(
    table: DataTable, numbers: Numbers, column: int, found: Input, span: tuple[float, float]
) -> NDArray[np.float64]:
    cells, unit = list(table.cells(column)), found.unit
    forced = np.array([cell[-2:].lower() == "ma" for cell in cells])
    if forced.any():
        cells = [
            _MILLIAMPS.sub("", cell) if ma else cell for cell, ma in zip(cells, forced, strict=True)
        ]
    values = numbers.read(column, cells, percent=1 if unit == "%" else None, required=True)
    milliamps = np.where(forced, values, loop_current_ma(values, span, found.takes_root))
    mend = f"is far outside the loop's range, {span[0]:g} to {span[1]:g} {unit} or 4 to 20 mA"
    _refuse(table, column, np.abs(milliamps) > 1000, mend)
    return milliamps * 10**6
