"""`records/DATE.csv`: each day's records, as recorded. Their columns add up to `daily.csv`'s."""

import csv
import datetime
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from flarefw.formats.records import LINE_FLAGS, OVER_RANGE_FLAGS
from flaremeter.claim.result import Result
from flaremeter.core import gas
from flaremeter.core.arrays import Column, Floats, ratio
from flaremeter.core.period import Period
from flaremeter.reports.output import Writer
from flaremeter.text import as_cell
from flaremeter.timeline.records import Part, Records

_FLAG_NAMES = LINE_FLAGS + OVER_RANGE_FLAGS
_VOLUME_DIGITS = 4


def day_file_names(result: Result) -> dict[datetime.date, str]:
    """A day with no record has no file."""
    return {
        day: f"records/{day}.csv"
        for index, day in enumerate(result.period.days)
        if result.daily.source(slice(index, index + 1)) != "none"
    }


def day_record_files(result: Result) -> dict[str, Writer]:
    """By name. They are quickest when they are written in this order."""
    years = _Years(result)
    return {name: partial(_write_day, years, day) for day, name in day_file_names(result).items()}


class _Years:
    """Holds one year's tables at a time, so that a long period needs no more memory."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self._later: Iterator[list[Records]] = iter(())
        self._tables: list[Records] = []

    def tables_of(self, year: int) -> list[Records]:
        if not self._tables or self._tables[0].period.first_day.year > year:
            self._later = self.result.records()
            self._tables = next(self._later)
        while self._tables[0].period.first_day.year < year:
            self._tables = next(self._later)
        return self._tables


def _write_day(years: _Years, day: datetime.date, path: Path) -> None:
    result = years.result
    one_day = Period(day, day, result.period.utc_offset_s)
    parts = [
        pa.table(_columns(result, controller, part))
        for controller, table in enumerate(years.tables_of(day.year))
        for part in table.on_days(one_day).parts
    ]
    table = pa.concat_tables(parts, promote_options="default").sort_by("start")

    heading = io.StringIO()
    csv.writer(heading, lineterminator="\n").writerow(map(as_cell, table.column_names))
    # The mark makes Excel read the lines' names as UTF-8; ASCII needs none.
    encoding = "utf-8" if heading.getvalue().isascii() else "utf-8-sig"
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(heading.getvalue().encode(encoding))
        pyarrow.csv.write_csv(table, file, options)


def _columns(result: Result, controller: int, part: Part) -> dict[str, Any]:
    records = part.records
    columns: dict[str, Any] = {
        "start": pa.array(records.start_s + result.period.utc_offset_s, pa.timestamp("s")),
        "length_s": records.end_s - records.start_s,
        "recorded_s": _rounded(records.seconds, 3),
        "source": pa.repeat(part.origin.source, len(records)),
        "electricity_imported_kwh": _rounded(records.imported_wh / 1000, 3),
        "electricity_exported_kwh": _rounded(records.exported_wh / 1000, 3),
    }
    if len(result.sites) > 1:
        columns["controller"] = np.full(len(records), controller + 1)
    names = {
        line.service.name: line.name
        for line in result.daily.lines.values()
        if line.service.controller == controller
    }
    for name in part.plant.lines:
        for key, column in _line_columns(records, name, result.daily.reference).items():
            columns[f"{names[name]}.{key}"] = column
    return columns


def _line_columns(records: Records, name: str, reference: float) -> dict[str, pa.Array]:
    """Under the names that daily.csv has. Nm3 are the method's."""
    line, nm3_per_ml = records.lines[name], reference / gas.ML_PER_M3
    fraction = ratio(line.methane_ml, line.normal_ml - line.unmeasured_normal_ml, np.nan)

    def mean(column: Floats) -> Floats:
        return np.where(column > 0, column, np.nan)

    return {
        "gas_m3": _rounded(line.gas_ml / gas.ML_PER_M3, _VOLUME_DIGITS),
        "temperature_c": _rounded(gas.celsius_of(mean(line.temperature_ck)), 2),
        "pressure_kpaa": _rounded(mean(line.pressure_dapa) * gas.PA_PER_DAPA / 1000, 2),
        "gas_nm3": _rounded(line.normal_ml * nm3_per_ml, _VOLUME_DIGITS),
        "methane_percent": _rounded(100 * fraction, 2),
        "methane_nm3": _rounded(line.methane_ml * nm3_per_ml, _VOLUME_DIGITS),
        "methane_burnt_nm3": _rounded(line.burnt_ml * nm3_per_ml, _VOLUME_DIGITS),
        "chamber_c": _rounded(gas.celsius_of(mean(line.chamber_ck)), 2),
        "operating_s": _rounded(line.operating_s, 3),
        "flags": _flag_names(line.flags),
    }


def _rounded(column: Floats, digits: int) -> pa.Array:
    return pa.array(column.round(digits), pa.float64(), from_pandas=True)  # NaN is left blank


def _flag_names(flags: Column) -> pa.Array:
    values, rows = np.unique(flags, return_inverse=True)
    texts = [
        " ".join(name for bit, name in enumerate(_FLAG_NAMES) if value >> bit & 1)
        for value in values.tolist()
    ]
    return pa.array(texts, pa.string()).take(rows)
