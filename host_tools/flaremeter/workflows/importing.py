"""`import_history`: a file of a site's history, into its archive."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.ledger import Entry
from flaremeter.archive.metered_intervals import MeteredIntervals
from flaremeter.core.finding import Finding
from flaremeter.core.spans import Spans
from flaremeter.errors import InputError
from flaremeter.imports.reading.file_list import list_files
from flaremeter.imports.reading.file_set import read_files
from flaremeter.imports.reading.mapping import Mapping, read_mapping
from flaremeter.imports.store import FORMAT, Imported, decode
from flaremeter.site import Site, SiteLike, load_site
from flaremeter.timeline.files import Files
from flaremeter.timeline.files.import_order import precedence, span_of
from flaremeter.workflows.import_preview import Preview, preview

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class ImportResult:
    form: str  # plain, mapped or sheet
    rows: int  # how many were read
    start_s: int  # of the first row, in UTC
    end_s: int  # of the last
    added: bool  # False if the archive had these very rows already, and in a dry run
    columns: dict[str, str]  # each figure that was read: its heading and its unit
    unread: list[str]  # the other headings, and tags, rows, sheets and files that were passed over
    findings: list[Finding]  # in a dry run, only those that the file shows by itself
    previews: list[Preview] = field(default_factory=list)  # in a dry run, one for each series


def import_history(
    site: SiteLike,
    file: PathLike | Sequence[PathLike],
    archive: PathLike | None = None,
    *,
    mapping: PathLike | None = None,
    replace_earlier: bool = False,
    decimal: str | None = None,
    date_order: str | None = None,
    time_format: str | None = None,
    utc_offset: str | None = None,
    stamp: str | None = None,
    interval_minutes: float | None = None,
    pressure: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    no_value: Sequence[str] = (),
    without: Sequence[str] = (),
    dry_run: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> ImportResult:
    """Add the rows of CSV or xlsx files, or of a folder, to an archive, which is made if absent.

    The options are those of docs/import.md, and go before the same keys of the mapping file.
    Raises InputError, having changed nothing, for a file that is wrong or ambiguous.
    """
    site = load_site(site)
    if archive is None and not dry_run:
        raise InputError("give --archive, or --dry-run to store nothing")
    settings = read_mapping(Path(mapping), site) if mapping else Mapping()
    dialect = _overridden(
        settings.dialect,
        decimal=decimal,
        date_order=date_order,
        time_format=time_format,
        sheet=sheet,
        encoding=encoding,
        no_value=(*settings.dialect.no_value, *no_value),
    )
    settings = _overridden(
        settings,
        dialect=dialect,
        utc_offset=utc_offset,
        stamp=stamp,
        interval_minutes=interval_minutes,
        pressure=pressure,
        without=(*settings.without, *without),
    )
    given = [file] if isinstance(file, str | os.PathLike) else file
    paths, passed_over = list_files([Path(path) for path in given])
    read = read_files(paths, site, settings, lambda share: progress(round(share * 100), 100))
    result = ImportResult(
        form=read.form,
        rows=sum(len(table.start_s) for table in read.tables),
        start_s=int(min(table.start_s[0] for table in read.tables)),
        end_s=int(max(table.end_s[-1] for table in read.tables)),
        added=False,
        columns=read.columns,
        unread=read.unread + passed_over,
        findings=[finding for table in read.tables for finding in table.findings],
    )
    if archive is None or dry_run:
        return replace(result, previews=[preview(table, site) for table in read.tables])

    note = {
        "format": FORMAT,
        **_note_of_files(read.sha256),
        "form": read.form,
        "replace": replace_earlier,
    }
    with Archive(archive, create=True) as opened, opened.writing():
        entries_before = len(opened.entries)
        stored = {}
        for table in read.tables:
            stored[_store(opened, table, note)] = table
        added = len(opened.entries) > entries_before
        return replace(result, added=added, findings=_findings_in_archive(opened, site, stored))


def _overridden(settings: Any, **options: Any) -> Any:
    """A copy of a mapping or a dialect, with each of the options that is not None."""
    given = {key: value for key, value in options.items() if value is not None}
    return replace(settings, **given)


def _note_of_files(sha256: dict[Path, str]) -> dict[str, Any]:
    """The keys of an entry's note that say which files it was read from."""
    names = [path.name for path in sha256]
    if len(set(names)) < len(names):  # files of one name are told apart by their folders
        names = [path.as_posix() for path in sha256]
    names = [name.encode(errors="replace").decode() for name in names]  # a name may not be UTF-8
    files = dict(zip(names, sha256.values(), strict=True))
    first = names[0]
    if len(files) == 1:
        return {"file": first, "sha256": files[first]}
    return {"file": f"{first} and {len(files) - 1} more", "sha256": files[first], "files": files}


def _store(archive: Archive, table: Imported, note: dict[str, Any]) -> int:
    """The number of the entry that holds these rows. None is added if it would change nothing."""
    digest = table.digest()
    if repeated := _entry_repeated(archive, table, digest, replacing=note["replace"]):
        return repeated.seq
    archive.add(
        "import",
        table.encode(),
        rows_sha256=digest,
        rows=len(table.start_s),
        start_s=int(table.start_s[0]),
        end_s=int(table.end_s[-1]),
        **note,
    )
    return archive.entries[-1].seq


def _entry_repeated(
    archive: Archive, table: Imported, digest: str, *, replacing: bool
) -> Entry | None:
    """An earlier import that already does all that this one would do."""
    overlapping = []
    for entry in sorted(archive.imports, key=precedence):
        start_s, end_s = span_of(entry)
        if start_s < table.end_s[-1] and end_s > table.start_s[0]:
            overlapping.append(entry)
    same_rows = [entry for entry in overlapping if entry.details["rows_sha256"] == digest]
    if not same_rows:
        return None
    earlier = same_rows[0]
    if not replacing:
        return earlier

    # With --replace, the same rows are stored again unless they have displaced all others already.
    goes_first = earlier is overlapping[0]
    displaces_others = earlier.details["replace"] or len(overlapping) == 1
    if not (goes_first and displaces_others):
        return None
    # A corrected file may have the same figures and fewer faults, as when a doubled row is deleted.
    same_faults = len(decode(archive, earlier).findings) == len(table.findings)
    return earlier if same_faults else None


def _findings_in_archive(
    archive: Archive, site: Site, stored: dict[int, Imported]
) -> list[Finding]:
    """Of the tables just stored, by entry, as they stand beside the records and other imports."""
    intervals = MeteredIntervals(archive)
    deque(intervals, maxlen=0)  # reading it through fills in its `covered`
    within = Spans.of((table.start_s[0], table.end_s[-1]) for table in stored.values())
    files = Files(
        archive,
        site,
        lambda: MeteredIntervals(archive),
        intervals.covered,
        within=within,
        in_memory=stored,
    )
    by_entry = files.findings_by_entry()
    return [finding for number in stored for finding in by_entry[number]]
