"""A report's files: loose in a folder of the user's, or as a pack that needs nothing else."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from flaremeter.claim.result import Result
from flaremeter.errors import InputError
from flaremeter.reports.checksums import CHECKSUMS, sha256_of, write_checksums
from flaremeter.reports.daily_csv import write_daily
from flaremeter.reports.output import Writer, write_all
from flaremeter.reports.pack import SUMMARY, Packed, archive_names, pack
from flaremeter.reports.summary import Json


def write_report(folder: Path, result: Result, summary: Json, forecast: Path | None) -> list[Path]:
    """Replaces an earlier report's files in `folder`, all or none. Sets `summary["pack"]`."""
    return write_loose_files(folder, result, summary, pack(folder, result.sites, forecast))


def write_loose_files(
    folder: Path, result: Result, summary: Json, inputs: Sequence[Packed]
) -> list[Path]:
    if _holds_pack(folder):
        raise InputError(f"{folder} holds the pack of a claim; write the report somewhere else")
    return write_all(folder, _all_files(result, summary, inputs, {}))


def write_pack(
    folder: Path, result: Result, summary: Json, forecast: Path | None, archive_copies: bool
) -> list[Path]:
    """Writes every file into an empty folder, one after another. Sets `summary["pack"]`.

    The archives are copied as they stand, with entries that are not yet committed.
    After an OSError or a FlaremeterError, the caller clears away what was written.
    """
    archives: dict[str, Writer] = {}
    if archive_copies:
        for name, archive in zip(archive_names(len(result.archives)), result.archives, strict=True):
            archives[name] = archive.copy_to
    writers = _all_files(result, summary, pack(folder, result.sites, forecast), archives)
    for name, writer in writers.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        writer(folder / name)
    return [folder / name for name in writers]


def derived_files(result: Result, summary: Json) -> dict[str, Writer]:
    """The files that follow from the figures, by name. `verify` makes them again, to compare."""
    # A script that wants only the summary need not wait for these to load.
    from flaremeter.reports.page import write_page
    from flaremeter.reports.workbook import write_workbook

    return {
        "daily.csv": lambda path: write_daily(path, result),
        "workbook.xlsx": lambda path: write_workbook(path, result, summary),
        "report.html": lambda path: write_page(path, result, summary),
    }


def _all_files(
    result: Result, summary: Json, inputs: Sequence[Packed], archives: Mapping[str, Writer]
) -> dict[str, Writer]:
    summary["pack"] = [each.listed() for each in inputs]
    summary_text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    writers: dict[str, Writer] = {SUMMARY: partial(Path.write_bytes, data=summary_text.encode())}
    writers |= derived_files(result, summary)
    for each in inputs:
        if each.copied:
            writers[each.name] = partial(Path.write_bytes, data=each.data)
    return _with_checksums(writers | dict(archives))


def _with_checksums(writers: Mapping[str, Writer]) -> dict[str, Writer]:
    """The same writers, and a last one that lists what they wrote."""
    sha256_by_name: dict[str, str] = {}

    def write_and_hash(name: str, path: Path) -> None:
        writers[name](path)
        sha256_by_name[name] = sha256_of(path)

    hashing: dict[str, Writer] = {name: partial(write_and_hash, name) for name in writers}
    return hashing | {CHECKSUMS: partial(write_checksums, sha256_by_name=sha256_by_name)}


def _holds_pack(folder: Path) -> bool:
    """Earlier releases kept only a summary and the site file, in a folder of that name."""
    if folder.resolve().name.startswith("issued-") and (folder / SUMMARY).is_file():
        return True
    listing = folder / CHECKSUMS
    return listing.is_file() and f"  {archive_names(1)[0]}\n".encode() in listing.read_bytes()
