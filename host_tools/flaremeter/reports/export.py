"""`export`: one of an archive's logs, as CSV or Parquet. docs/export.md has the columns."""

import datetime
import os
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

from flarefw.formats import records
from flaremeter.archive.events import read_events
from flaremeter.archive.finest_records import Rows, decode_chain
from flaremeter.archive.hash_chains import Archive, History
from flaremeter.archive.intervals import Intervals
from flaremeter.archive.metered_intervals import MeteredIntervals, name_rows
from flaremeter.core.arrays import Ints
from flaremeter.core.gas import ZERO_C_CK
from flaremeter.errors import InputError
from flaremeter.site import Site, SiteLike, load_site
from flaremeter.text import as_cell
from flaremeter.timeline.files import Files

LOGS = ("minute", "hour", "day", "event", "imported")
FORMATS = ("csv", "parquet")

_TIME = pa.timestamp("s", "UTC")
# Each column of a line: the record's field, what to take from it, and what to divide it by.
_LINE_COLUMNS = {
    "gas_m3": ("gas_ml", 0, 1e6),
    "gas_nm3": ("normal_ml", 0, 1e6),
    "methane_nm3": ("methane_ml", 0, 1e6),
    "methane_burnt_nm3": ("burnt_ml", 0, 1e6),
    "operating_s": ("operating_s", 0, 1),
    "unmeasured_m3": ("unmeasured_ml", 0, 1e6),
    "unmeasured_nm3": ("unmeasured_normal_ml", 0, 1e6),
    "unmeasured_s": ("unmeasured_s", 0, 1),
    "methane_percent": ("methane_ppm", 0, 1e4),
    "temperature_c": ("temperature_ck", ZERO_C_CK, 100),
    "pressure_kpaa": ("pressure_dapa", 0, 100),
    "chamber_c": ("chamber_ck", ZERO_C_CK, 100),
}
# These follow every line's other columns, which so keep their places.
_LATER_COLUMNS = ("oxygen_percent", "methane_failed_nm3")
_LINE_FLAGS = records.LINE_FLAGS + records.OVER_RANGE_FLAGS
_EVENTS = pa.schema(
    {
        "time": _TIME,
        "serial": pa.string(),
        "odometer_s": pa.int64(),
        "kind": pa.string(),
        "subject": pa.string(),
        "old": pa.int64(),
        "new": pa.int64(),
        "message": pa.string(),
    }
)


def export(
    archive: str | os.PathLike[str],
    log: str,
    out: str | os.PathLike[str],
    *,
    site: SiteLike | None = None,
    first_day: datetime.date | str | None = None,
    last_day: datetime.date | str | None = None,
    file_format: str | None = None,
) -> int:
    """Write the rows of one of LOGS that start on these local days. Returns how many.

    The format is that of the file's ending unless given. Only "imported" needs the site.
    """
    out = Path(out)
    file_format = file_format or out.suffix.lower().lstrip(".")
    if log not in LOGS:
        raise InputError(f"there is no log {log}; choose from {', '.join(LOGS)}")
    if file_format not in FORMATS:
        raise InputError(f"name {out} .csv or .parquet, or give --format csv or --format parquet")
    if log == "imported" and site is None:
        raise InputError("imported rows are read with a site file: give one")
    loaded = None if site is None else load_site(site)
    with Archive(archive) as opened:
        if out.exists() and (out.is_dir() or out.samefile(opened.path)):
            raise InputError(f"{out} is a folder or the archive itself; name a new file")
        offset_s = loaded.utc_offset_s if loaded else _utc_offset_s(opened)
        low_s, high_s = _period_s(first_day, last_day, offset_s)
        schema, tables = _tables(opened, log, loaded)
        within = (_between(table, low_s, high_s) for table in tables)
        try:
            return _write(within, schema, out, file_format, offset_s)
        except ValueError as error:
            raise opened.altered(str(error)) from error


def _utc_offset_s(archive: Archive) -> int:
    known = [found for history in archive.histories for found in history.descriptions.values()]
    return int(known[-1].config["utc_offset_s"]) if known else 0


def _period_s(
    first_day: datetime.date | str | None, last_day: datetime.date | str | None, offset_s: int
) -> tuple[int, int]:
    try:
        first, last = (
            datetime.date.fromisoformat(str(day or otherwise))
            for day, otherwise in ((first_day, datetime.date.min), (last_day, datetime.date.max))
        )
    except ValueError as error:
        raise InputError(f"{error}; write a date like 2007-01-31") from error
    if last < first:
        raise InputError(f"the period ends on {last}, before it starts on {first}")
    low, high = ((day - datetime.date(1970, 1, 1)).days for day in (first, last))
    return low * 86_400 - offset_s, (high + 1) * 86_400 - offset_s


def _between(table: pa.Table, low_s: int, high_s: int) -> pa.Table:
    time_s = table.column(0).cast(pa.int64()).to_numpy()
    return table.filter((time_s >= low_s) & (time_s < high_s))


def _tables(archive: Archive, log: str, site: Site | None) -> tuple[pa.Schema, Iterable[pa.Table]]:
    if log == "event":
        rows = [
            vars(event) | {"time": event.time_s}
            for history in archive.histories
            for event in read_events(history)
        ]
        return _EVENTS, [pa.Table.from_pylist(rows, _EVENTS)]
    batches: Iterable[tuple[str, Intervals]]
    if site and log == "imported":
        intervals = MeteredIntervals(archive)
        deque(intervals, maxlen=0)
        files = Files(archive, site, lambda: MeteredIntervals(archive), intervals.covered)
        batches = (("", batch) for batch in files.uncovered_rows())
        lines = list(site.lines)
    else:
        batches = ((h.serial, batch) for h in archive.histories for batch in _logged(h, log))
        known = (found for history in archive.histories for found in history.descriptions.values())
        lines = list(dict.fromkeys(name for found in known for name in found.line_slots))
    schema = _schema(lines)
    return schema, (_table(serial, batch, lines, schema) for serial, batch in batches)


def _logged(history: History, log: str) -> Iterator[Intervals]:
    reach_s = 0
    for part in decode_chain(history.chains[log]):
        fresh, reach_s = part.fresh(reach_s)
        if fresh.any():
            columns = [column[fresh] for column in part.columns]
            yield from name_rows(
                Rows(log, part.odometer_s[fresh], part.start_s[fresh], part.end_s[fresh], columns),
                history,
            )


def _schema(lines: list[str]) -> pa.Schema:
    fields = {"start": _TIME, "end": _TIME, "source": pa.string(), "serial": pa.string()}
    figures = ("seconds", "imported_kwh", "exported_kwh", "electricity_gap_s")
    fields |= dict.fromkeys(figures, pa.float64()) | {"flags": pa.string()}
    for line in lines:
        fields |= {f"{line}_{name}": pa.float64() for name in _LINE_COLUMNS}
        fields[f"{line}_flags"] = pa.string()
    fields |= {f"{line}_{name}": pa.float64() for line in lines for name in _LATER_COLUMNS}
    return pa.schema(fields)


def _table(serial: str, batch: Intervals, lines: list[str], schema: pa.Schema) -> pa.Table:
    unexplained = batch.source != "imported" and batch.description is None
    notes = ["undated"] * batch.undated + ["configuration_lost"] * unexplained
    columns: dict[str, Any] = {
        "start": batch.start_s,
        "end": batch.end_s,
        "source": pa.repeat(batch.source, len(batch)),
        "serial": pa.repeat(serial, len(batch)),
        "seconds": batch.site["seconds"].astype(np.float64),
        "imported_kwh": batch.site["imported_wh"] / 1000,
        "exported_kwh": batch.site["exported_wh"] / 1000,
        "electricity_gap_s": batch.site["electricity_unmeasured_s"].astype(np.float64),
        "flags": _flag_names(batch.site["flags"], records.SITE_FLAGS, notes),
    }
    for line in filter(batch.lines.__contains__, lines):
        of_line = _of_line(batch.lines[line], batch.site["flags"])
        columns |= {f"{line}_{name}": found for name, found in of_line.items()}
    arrays = [
        pa.array(columns[field.name], field.type, from_pandas=True)  # NaN becomes "no value"
        if field.name in columns
        else pa.nulls(len(batch), field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(arrays, schema=schema)


def _of_line(fields: dict[str, NDArray[Any]], site_flags: Ints) -> dict[str, Any]:
    measured_ml = fields["normal_ml"] - fields["unmeasured_normal_ml"]
    known = fields | {
        "burnt_ml": fields["methane_ml"] - fields["unburnt_ml"],
        "methane_ppm": np.round(
            fields["methane_ml"] * 1e6 / np.where(measured_ml > 0, measured_ml, np.nan)
        ),
    }
    known |= {name: np.where(fields[name], fields[name], np.nan) for name in records.LINE_MEANS}
    columns: dict[str, Any] = {
        name: (known[field] - zero) / divisor
        for name, (field, zero, divisor) in _LINE_COLUMNS.items()
    }
    if "failed_ml" in fields:
        oxygen, judged = fields["oxygen_permille"], site_flags & records.JUDGED
        columns["oxygen_percent"] = np.where(oxygen, (oxygen - 1) / 10, np.nan)
        columns["methane_failed_nm3"] = np.where(judged, fields["failed_ml"] / 1e6, np.nan)
    return columns | {"flags": _flag_names(fields["flags"], _LINE_FLAGS, [])}


def _flag_names(flags: Ints, names: tuple[str, ...], notes: list[str]) -> pa.Array:
    values, rows = np.unique(flags, return_inverse=True)
    texts = [
        " ".join([name for bit, name in enumerate(names) if value >> bit & 1] + notes)
        for value in values.tolist()
    ]
    return pa.array(texts, pa.string()).take(rows)


def _for_csv(table: pa.Table, offset_s: int) -> pa.Table:
    """Times on the site's clock, with their offset, and text that is never taken for a formula."""
    zone = datetime.timezone(datetime.timedelta(seconds=offset_s))
    suffix = datetime.time(tzinfo=zone).isoformat()[8:]
    for n, field in enumerate(table.schema):
        if field.type == _TIME:
            local = (table.column(n).cast(pa.int64()).to_numpy() + offset_s).astype("datetime64[s]")
            texts = np.char.add(np.datetime_as_string(local), suffix).tolist()
        elif field.name in ("subject", "message"):
            texts = [as_cell(text) for text in table.column(n).to_pylist()]
        else:
            continue
        table = table.set_column(n, field.name, pa.array(texts, pa.string()))
    return table


def _write(
    tables: Iterable[pa.Table], schema: pa.Schema, out: Path, file_format: str, offset_s: int
) -> int:
    """The file appears whole or not at all."""
    out.parent.mkdir(parents=True, exist_ok=True)
    draft = out.with_name(f"{out.name}.{os.getpid()}.part")
    count = 0
    try:
        with draft.open("wb") as file:
            if file_format == "csv":
                writer = pyarrow.csv.CSVWriter(
                    file, _for_csv(schema.empty_table(), offset_s).schema
                )
            else:
                writer = pyarrow.parquet.ParquetWriter(file, schema, compression="zstd")
            with writer:
                for table in filter(len, tables):
                    writer.write_table(_for_csv(table, offset_s) if file_format == "csv" else table)
                    count += len(table)
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
    return count
