"""An import as the archive keeps it. docs/formats.md gives the bytes."""

import hashlib
import json
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.ledger import Entry
from flaremeter.core.arrays import Floats, Ints
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.finding import Finding
from flaremeter.errors import InputError
from flaremeter.imports.findings import KINDS, file_finding, file_kind
from flaremeter.site import Site

FORMAT = 2
ABSENT = "absent"  # among the site's facts, for a key that the site file does not have

# Every stored value is 8 bytes, little-endian.
_VALUE_BYTES = 8
_INTEGER = "<i8"
_DOUBLE = "<f8"


@dataclass(frozen=True)
class Wiring:
    """Which columns measure a line. A file may hold any of its inputs, or all.

    The fields' names are keys of the stored format.
    """

    kind: str  # of the line, as the site file had it at the import
    columns: dict[str, str]  # a column's name for each role: those of a line, and "hours"
    normalised: bool  # it has a flow, and that is in Nm3 already
    min_chamber_c: float  # the chamber's limits, as the site file had them at the import
    max_chamber_c: float | None


@dataclass(frozen=True)
class Imported:
    """A file's rows, in order of time and with none overlapping."""

    start_s: Ints  # UTC
    end_s: Ints
    # By name, with NaN for no value. Gas (m3 or Nm3) and electricity (Wh) are the row's totals.
    # Temperatures (K), pressures (Pa absolute) and methane (a fraction) are its means. Contacts
    # and hours are a share of its time.
    columns: dict[str, Floats]
    lines: dict[str, Wiring]  # by the name that each had at the import
    electricity: dict[str, str]  # the column's name for "imported" and for "exported"
    site: dict[str, str]  # what `site_facts` gave at the import
    findings: list[Finding]  # about the file itself, made while it was read

    def readings(self, line: str, role: str) -> Floats:
        """The column for one of a line's inputs. It is all NaN if the file has none."""
        if role in self.lines[line].columns:
            return self.columns[self.lines[line].columns[role]]
        return np.full(len(self.start_s), np.nan)

    def take(self, rows: slice) -> "Imported":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, start_s=self.start_s[rows], end_s=self.end_s[rows], columns=columns)

    def digest(self) -> str:
        """A hash that is the same for the same figures, however their file was saved."""
        wiring = [self._stored_lines(), self.electricity]
        digest = hashlib.sha256(json.dumps([wiring, self.site], sort_keys=True).encode())
        for times_s in (self.start_s, self.end_s):
            digest.update(np.ascontiguousarray(times_s, _INTEGER).data)
        for values in self._stored_columns():
            digest.update(values.data)
        return digest.hexdigest()

    def encode(self) -> bytes:
        """In the present format: a line of JSON, and then a compressed frame for each array."""
        # Steps and lengths repeat from row to row, so they compress far better than times do.
        steps_s = np.diff(self.start_s, prepend=0).astype(_INTEGER)
        lengths_s = (self.end_s - self.start_s).astype(_INTEGER)
        frames = [_zstd().compress(times, asbytes=True) for times in (steps_s, lengths_s)]
        frames += [_zstd().compress(values, asbytes=True) for values in self._stored_columns()]
        header = {
            "rows": len(self.start_s),
            "columns": sorted(self.columns),
            "frames": [len(frame) for frame in frames],
            "lines": self._stored_lines(),
            "electricity": self.electricity,
            "site": self.site,
            "findings": [_stored_finding(finding) for finding in self.findings],
        }
        return b"".join([json.dumps(header).encode(), b"\n", *frames])

    def _stored_lines(self) -> dict[str, dict[str, Any]]:
        return {name: asdict(wiring) for name, wiring in self.lines.items()}

    def _stored_columns(self) -> Iterator[Floats]:
        """Equal figures need equal bytes, but arithmetic leaves zeros and NaNs of either sign."""
        for name in sorted(self.columns):
            values = (self.columns[name] + 0.0).astype(_DOUBLE, copy=False)  # -0.0 + 0.0 is 0.0
            values[np.isnan(values)] = np.nan
            yield values


def decode(archive: Archive, entry: Entry) -> Imported:
    """An import in any format so far."""
    version = entry.details.get("format")
    if version not in (1, FORMAT):
        raise InputError(f"{archive.path} has an import in format {version}: upgrade flaremeter")
    unpack = _unpack_format_1 if version == 1 else _unpack_format_2
    try:
        header, (start_s, end_s, *arrays) = unpack(entry.data)
        columns = [array.view(_DOUBLE) for array in arrays]
        return Imported(
            start_s=start_s,
            end_s=end_s,
            columns=dict(zip(header["columns"], columns, strict=True)),
            lines={name: Wiring(**wiring) for name, wiring in header["lines"].items()},
            electricity=header["electricity"],
            site=header["site"],
            findings=[_read_finding(stored) for stored in header["findings"]],
        )
    except (zlib.error, OSError, ValueError, LookupError, TypeError) as error:
        raise archive.altered(f"{entry.place} is malformed") from error


def _unpack_format_1(packed: bytes) -> tuple[dict[str, Any], list[Ints]]:
    """The header, and the arrays as integers: the starts, the ends, and then each column."""
    data = zlib.decompress(packed)
    header, offset = _read_header(data)
    arrays = np.frombuffer(data, _INTEGER, offset=offset).reshape(-1, header["rows"])
    return header, list(arrays)


def _unpack_format_2(data: bytes) -> tuple[dict[str, Any], list[Ints]]:
    """Gives the same as `_unpack_format_1`."""
    header, offset = _read_header(data)
    arrays = []
    for size in header["frames"]:
        frame = data[offset : offset + size]
        unpacked = _zstd().decompress(frame, _VALUE_BYTES * header["rows"], asbytes=True)
        arrays.append(np.frombuffer(unpacked, _INTEGER))
        offset += size
    steps_s, lengths_s, *columns = arrays
    start_s = steps_s.cumsum()
    return header, [start_s, start_s + lengths_s, *columns]


def _read_header(data: bytes) -> tuple[dict[str, Any], int]:
    """The first line, and the offset of what follows it."""
    offset = data.index(b"\n") + 1
    return json.loads(data[:offset]), offset


def _zstd() -> Any:
    import pyarrow  # slow to load, and a report with no imports does without it

    return pyarrow.Codec("zstd", compression_level=1)


def _stored_finding(finding: Finding) -> dict[str, Any]:
    return {
        "code": finding.code,
        "start_s": finding.start_s,
        "end_s": finding.end_s,
        "message": finding.message,
        "action": finding.action,
        "lines": finding.lines,
        "electricity": finding.electricity,
    }


def _read_finding(stored: dict[str, Any]) -> Finding:
    """It gets today's advice, unless its code is one that this version does not know."""
    code = stored["code"]
    kind = KINDS.get(code) or file_kind(code, "A finding in a file", stored["action"])
    return file_finding(
        kind,
        stored["start_s"],
        stored["end_s"],
        stored["message"],
        lines=stored.get("lines", ()),  # format 1 has neither of these
        electricity=stored.get("electricity", ()),
    )


def site_facts(site: Site) -> dict[str, str]:
    """All that the site file decides about imported rows, by its keys.

    An import stores these, so that a later change to the site file can be noticed. An input is
    stored as its name and its unit, such as "ch4 (%)".
    """
    facts = {
        "site.utc_offset": f"{site.utc_offset_s / HOUR_S:+g} h",
        "site.barometric_kpa": _number_or_absent(site.barometric_kpa),
    }
    for name, line in site.lines.items():
        facts[f"lines.{name}.kind"] = line.kind
        for role, wired in line.inputs.items():
            facts[f"lines.{name}.{role}"] = f"{wired.name} ({wired.unit or 'contact'})"
        if "chamber" in line.inputs:
            facts[f"lines.{name}.min_chamber_c"] = _number_or_absent(line.min_chamber_c)
            facts[f"lines.{name}.max_chamber_c"] = _number_or_absent(line.max_chamber_c)
    for role, meter in site.electricity.items():
        facts[f"electricity.{role}"] = f"{meter.name} ({meter.unit})"
    return facts


def mean_the_same(old_fact: str, new_fact: str) -> bool:
    """Whether two values of one of the site's facts do. Of an input, only the unit matters."""
    return old_fact.rpartition("(")[2] == new_fact.rpartition("(")[2]


def _number_or_absent(number: float | None) -> str:
    return ABSENT if number is None else f"{number:g}"
