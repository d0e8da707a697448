"""An import as the archive keeps it. docs/import.md gives the bytes."""

import hashlib
import json
import zlib
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray

from flaremeter.archive.history import Archive
from flaremeter.archive.intervals import Ints
from flaremeter.archive.ledger import Entry
from flaremeter.errors import InputError
from flaremeter.site import Site

FORMAT = 1

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class ImportFinding:
    code: str
    start_s: int  # UTC
    end_s: int
    message: str
    action: str


@dataclass(frozen=True)
class Wiring:
    """Which columns measure a line."""

    kind: str
    columns: dict[str, str]  # by role: those of a site file's line, and "hours"
    normalised: bool  # its flow is in Nm3 already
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
    findings: list[ImportFinding]

    def digest(self) -> str:
        """The same for the same figures, however their file was saved."""
        wiring = [{name: asdict(line) for name, line in self.lines.items()}, self.electricity]
        text = json.dumps([wiring, self.site], sort_keys=True)
        return hashlib.sha256(text.encode() + self._arrays()).hexdigest()

    def encode(self) -> bytes:
        header = {
            "rows": len(self.start_s),
            "columns": sorted(self.columns),
            "lines": {name: asdict(line) for name, line in self.lines.items()},
            "electricity": self.electricity,
            "site": self.site,
            "findings": [asdict(finding) for finding in self.findings],
        }
        return zlib.compress(json.dumps(header).encode() + b"\n" + self._arrays())

    def _arrays(self) -> bytes:
        times = [column.astype("<i8") for column in (self.start_s, self.end_s)]
        values = [self.columns[name] for name in sorted(self.columns)]
        # Arithmetic leaves NaNs and zeros of either sign.
        values = [np.where(np.isnan(found), np.nan, found + 0.0).astype("<f8") for found in values]
        return b"".join(column.tobytes() for column in (*times, *values))


def decode(archive: Archive, entry: Entry) -> Imported:
    if (version := entry.details.get("format")) != FORMAT:
        raise InputError(f"{archive.path} has an import in format {version}: upgrade flaremeter")
    try:
        data = zlib.decompress(entry.data)
        at = data.index(b"\n") + 1
        header = json.loads(data[:at])
        words = np.frombuffer(data, "<i8", offset=at).reshape(-1, header["rows"])
        return Imported(
            words[0],
            words[1],
            dict(zip(header["columns"], words[2:].view("<f8"), strict=True)),
            {name: Wiring(**line) for name, line in header["lines"].items()},
            header["electricity"],
            header["site"],
            [ImportFinding(**finding) for finding in header["findings"]],
        )
    except (zlib.error, ValueError, LookupError, TypeError) as error:
        raise archive.altered(f"{entry.place} is malformed") from error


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
