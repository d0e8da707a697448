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
from flaremeter.core.finding import Finding
from flaremeter.errors import InputError
from flaremeter.imports.findings import KINDS, file_finding, file_kind
from flaremeter.site import Site

FORMAT = 2


@dataclass(frozen=True)
class Wiring:
    """Which columns measure a line. A file may hold any of its inputs, or all."""

    kind: str
    columns: dict[str, str]  # by role: those of a site file's line, and "hours"
    normalised: bool  # it has a flow, and that is in Nm3 already
    min_chamber_c: float
    max_chamber_c: float | None


@dataclass(frozen=True)
class Imported:
    """Rows in rising order, none overlapping. NaN stands for no value.

    Columns are in m3 or Nm3, K, Pa absolute, a fraction, Wh, or a share of the row's time.
    """

    start_s: Ints
    end_s: Ints
    columns: dict[str, Floats]
    lines: dict[str, Wiring]
    electricity: dict[str, str]  # the column for "imported" and for "exported"
    site: dict[str, str]  # what site_facts gave when it was read
    findings: list[Finding]

    def readings(self, line: str, role: str) -> Floats:
        """The column for one of a line's inputs. It is all NaN if the file has none."""
        if role in self.lines[line].columns:
            return self.columns[self.lines[line].columns[role]]
        return np.full(len(self.start_s), np.nan)

    def take(self, rows: slice) -> "Imported":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, start_s=self.start_s[rows], end_s=self.end_s[rows], columns=columns)

    def digest(self) -> str:
        """The same for the same figures, however their file was saved."""
        wiring = [{name: asdict(line) for name, line in self.lines.items()}, self.electricity]
        text = json.dumps([wiring, self.site], sort_keys=True)
        digest = hashlib.sha256(text.encode())
        for times in (self.start_s, self.end_s):
            digest.update(np.ascontiguousarray(times, "<i8").data)
        for values in self._values():
            digest.update(values.data)
        return digest.hexdigest()

    def encode(self) -> bytes:
        steps_s = np.diff(self.start_s, prepend=0), self.end_s - self.start_s
        frames = [_zstd().compress(times.astype("<i8"), asbytes=True) for times in steps_s]
        frames += [_zstd().compress(values, asbytes=True) for values in self._values()]
        header = {
            "rows": len(self.start_s),
            "columns": sorted(self.columns),
            "frames": [len(frame) for frame in frames],
            "lines": {name: asdict(line) for name, line in self.lines.items()},
            "electricity": self.electricity,
            "site": self.site,
            "findings": [_stored_finding(finding) for finding in self.findings],
        }
        return b"".join([json.dumps(header).encode(), b"\n", *frames])

    def _values(self) -> Iterator[Floats]:
        for name in sorted(self.columns):
            # Arithmetic leaves NaNs and zeros of either sign.
            values = (self.columns[name] + 0.0).astype("<f8", copy=False)
            values[np.isnan(values)] = np.nan
            yield values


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


def _zstd() -> Any:
    import pyarrow  # slow to load, and a report with no imports does without it

    return pyarrow.Codec("zstd", compression_level=1)


def decode(archive: Archive, entry: Entry) -> Imported:
    if (version := entry.details.get("format")) not in (1, FORMAT):
        raise InputError(f"{archive.path} has an import in format {version}: upgrade flaremeter")
    try:
        header, words = (_unpack_1 if version == 1 else _unpack_2)(entry.data)
        return Imported(
            words[0],
            words[1],
            dict(zip(header["columns"], (each.view("<f8") for each in words[2:]), strict=True)),
            {name: Wiring(**line) for name, line in header["lines"].items()},
            header["electricity"],
            header["site"],
            [_read_finding(stored) for stored in header["findings"]],
        )
    except (zlib.error, OSError, ValueError, LookupError, TypeError) as error:
        raise archive.altered(f"{entry.place} is malformed") from error


def _unpack_1(packed: bytes) -> tuple[dict[str, Any], list[Ints]]:
    data = zlib.decompress(packed)
    at = data.index(b"\n") + 1
    header = json.loads(data[:at])
    return header, list(np.frombuffer(data, "<i8", offset=at).reshape(-1, header["rows"]))


def _unpack_2(data: bytes) -> tuple[dict[str, Any], list[Ints]]:
    at = data.index(b"\n") + 1
    header, words = json.loads(data[:at]), []
    for size in header["frames"]:
        frame = _zstd().decompress(data[at : at + size], 8 * header["rows"], asbytes=True)
        words.append(np.frombuffer(frame, "<i8"))
        at += size
    start_s = words[0].cumsum()
    return header, [start_s, start_s + words[1], *words[2:]]


def site_facts(site: Site) -> dict[str, str]:
    """All that the site file decides about imported rows, by its keys."""
    facts = {
        "site.utc_offset": f"{site.utc_offset_s / 3600:+g} h",
        "site.barometric_kpa": f"{site.barometric_kpa:g}" if site.barometric_kpa else "absent",
    }
    for name, line in site.lines.items():
        facts[f"lines.{name}.kind"] = line.kind
        for role, found in line.inputs.items():
            facts[f"lines.{name}.{role}"] = f"{found.name} ({found.unit or 'contact'})"
        if "chamber" in line.inputs:
            highest = "absent" if line.max_chamber_c is None else f"{line.max_chamber_c:g}"
            facts[f"lines.{name}.min_chamber_c"] = f"{line.min_chamber_c:g}"
            facts[f"lines.{name}.max_chamber_c"] = highest
    for role, found in site.electricity.items():
        facts[f"electricity.{role}"] = f"{found.name} ({found.unit})"
    return facts
