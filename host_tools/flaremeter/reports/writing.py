"""A report's files: loose in a folder of the user's, or as a pack that needs nothing else."""

import contextlib
import importlib.metadata
import json
from collections.abc import Mapping, Sequence
from functools import cache, partial
from pathlib import Path

from flaremeter.claim.result import Result
from flaremeter.errors import EvidenceError, InputError
from flaremeter.reports.checksums import CHECKSUMS, read_checksums, sha256_of, write_checksums
from flaremeter.reports.daily_csv import write_daily
from flaremeter.reports.output import Writer, write_all
from flaremeter.reports.pack import SUMMARY, Packed, archive_copies_in, archive_names, pack
from flaremeter.reports.summary import Json

# Their versions can change a file's layout.
_LIBRARIES = ("xlsxwriter", "python-docx", "lxml", "plotly")


def write_report(
    folder: Path, result: Result, summary: Json, forecast: Path | None, table: Path | None = None
) -> list[Path]:
    """Replaces an earlier report's files in `folder`, all or none.

    Sets the summary's `pack` and `written_with`. `table` stands for the one that `forecast` names.
    """
    check_not_a_pack(folder)
    inputs = pack(folder, result.sites, forecast, table)
    writers = _all_files(result, summary, inputs, {})
    left_over = _records_of_other_days(folder, writers)
    written = write_all(folder, writers)
    for path in left_over:
        with contextlib.suppress(OSError):  # as when Excel has it open
            path.unlink()
    return written


def _records_of_other_days(folder: Path, writers: Mapping[str, Writer]) -> list[Path]:
    """Those that an earlier report wrote there, and that nobody has changed since."""
    try:
        sha256_by_name = read_checksums(folder / CHECKSUMS)
        return [
            path
            for path in (folder / "records").glob("*.csv")
            if (name := f"records/{path.name}") not in writers
            if sha256_by_name.get(name) == sha256_of(path)
        ]
    except (OSError, EvidenceError):
        return []


def check_not_a_pack(folder: Path) -> None:
    if _holds_pack(folder):
        raise InputError(f"{folder} holds the pack of a claim; write the report somewhere else")


def write_pack(
    folder: Path, result: Result, summary: Json, forecast: Path | None, archive_copies: bool
) -> list[Path]:
    """Writes every file into an empty folder, one after another.

    Sets the summary's `pack` and `written_with`.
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
    from flaremeter.reports.day_records import day_record_files
    from flaremeter.reports.document import write_document
    from flaremeter.reports.page import write_page
    from flaremeter.reports.workbook import write_workbook

    return {
        "daily.csv": lambda path: write_daily(path, result),
        "workbook.xlsx": lambda path: write_workbook(path, result, summary),
        "monitoring-report.docx": lambda path: write_document(path, result, summary),
        "report.html": lambda path: write_page(path, result, summary),
        **day_record_files(result),
    }


@cache
def library_versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in _LIBRARIES}


def _all_files(
    result: Result, summary: Json, inputs: Sequence[Packed], archives: Mapping[str, Writer]
) -> dict[str, Writer]:
    summary["pack"] = [each.listed() for each in inputs]
    summary["written_with"] = library_versions()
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
    is_named_so = folder.resolve().name.startswith("issued-") and (folder / SUMMARY).is_file()
    return is_named_so or bool(archive_copies_in(folder))
