"""The files that a report was worked out from, which travel with it."""

import hashlib
import itertools
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import NamedTuple

from flaremeter.errors import InputError
from flaremeter.project import Project
from flaremeter.reports.checksums import CHECKSUMS
from flaremeter.reports.summary import Json
from flaremeter.site.table import Table
from flaremeter.text import read_bytes, with_slashes

MOST_BYTES = 100_000_000
SUMMARY = "summary.json"
OUTPUTS = (
    SUMMARY,
    "daily.csv",
    "workbook.xlsx",
    "monitoring-report.docx",
    "report.html",
    CHECKSUMS,
)
_TABLES = ("waste_t", "baseline_tco2e")  # the keys of a forecast that may name a file


class Packed(NamedTuple):
    role: str  # site, forecast, or table: one that the forecast names
    name: str  # from the report's folder
    data: bytes
    copied: bool  # False for a user's own file that lay there already

    def listed(self) -> Json:
        sha256 = hashlib.sha256(self.data).hexdigest()
        return {"role": self.role, "file": self.name, "sha256": sha256, "copied": self.copied}


def archive_names(count: int) -> list[str]:
    """Of the copies in a claim's pack, in the order of the site files."""
    return [f"archive-copy-{number}.db" for number in range(1, count + 1)]


def archive_copies_in(folder: Path) -> list[Path]:
    count = len(list(folder.glob("archive-copy-*.db")))
    return [folder / name for name in archive_names(count) if (folder / name).is_file()]


def find_file(folder: Path, name: str) -> Path:
    """The file that a summary lists. On Windows, it may have listed Site.toml as site.toml."""
    path = folder
    for part in PurePosixPath(name).parts:
        on_disk = [entry.name for entry in path.iterdir()] if path.is_dir() else []
        alike = [entry for entry in on_disk if entry.casefold() == part.casefold()]
        path /= alike[0] if alike and part not in alike else part
    return path


def pack(
    folder: Path, sites: Sequence[Project], forecast: Path | None, table: Path | None = None
) -> list[Packed]:
    """Each gets a name at which no file of the user's own would be lost.

    No two names differ only in their case, so the folder can be copied to any computer.
    `table` stands for the one that `forecast` names.
    """
    earlier_copies = _copies_in(folder)
    packed: list[Packed] = []

    def add(role: str, wanted: PurePosixPath, source: Path, data: bytes) -> PurePosixPath:
        taken = {name.casefold() for name in (*OUTPUTS, *(each.name for each in packed))}
        for candidate in _names(wanted):
            if str(candidate).casefold() in taken:
                continue
            target = find_file(folder, str(candidate))
            name = target.relative_to(folder).as_posix()
            held = read_bytes(target, MOST_BYTES) if target.is_file() else None
            is_source = held is not None and target.samefile(source)
            held_sha256 = hashlib.sha256(held or b"").hexdigest()
            is_copy = not is_source and earlier_copies.get(name) == held_sha256
            if not target.exists() or is_copy or held == data:
                packed.append(Packed(role, name, data, held is None or is_copy))
                return PurePosixPath(name)
        raise AssertionError("the names never end")

    for site in sites:
        add("site", PurePosixPath("site.toml"), site.path, site.source)
    if forecast:
        home = sites[0].path.parent
        wanted = _inside(forecast.relative_to(home) if forecast.is_relative_to(home) else forecast)
        name = add("forecast", wanted, forecast, read_bytes(forecast, MOST_BYTES))
        for named in _tables_named_by(forecast):
            source = table or forecast.parent / named
            add("table", _inside(name.parent / named), source, read_bytes(source, MOST_BYTES))
    return packed


def _tables_named_by(forecast: Path) -> list[str]:
    if forecast.suffix.lower() != ".toml":
        return []
    root = Table.load(forecast)
    return [with_slashes(value) for value in map(root.peek, _TABLES) if isinstance(value, str)]


def _inside(path: str | os.PathLike[str]) -> PurePosixPath:
    """As it is named, unless that leads out of the folder."""
    named = Path(os.path.normpath(path))
    leads_out = PureWindowsPath(named).anchor or ".." in named.parts
    return PurePosixPath(named.name if leads_out else named.as_posix())


def _names(wanted: PurePosixPath) -> Iterator[PurePosixPath]:
    yield wanted
    yield from (wanted.with_stem(f"{wanted.stem}-{n}") for n in itertools.count(2))


def _copies_in(folder: Path) -> dict[str, str]:
    """The hash of each file that an earlier report copied here."""
    try:
        listed = json.loads(read_bytes(folder / SUMMARY, MOST_BYTES))["pack"]
        return {each["file"]: each["sha256"] for each in listed if each["copied"]}
    except (InputError, ValueError, LookupError, TypeError):
        return {}
