"""`import_history`: a file of a site's history, into its archive."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from flaremeter.archive.hash_chains import Archive
from flaremeter.core.finding import Finding
from flaremeter.errors import InputError
from flaremeter.imports.reading.file_list import list_files
from flaremeter.imports.reading.file_set import read_files
from flaremeter.imports.reading.mapping import Mapping, read_mapping
from flaremeter.imports.store import FORMAT, Imported, decode
from flaremeter.site import SiteLike, load_site
from flaremeter.timeline.files.joined_files import findings_after_import, precedence
from flaremeter.workflows.import_preview import Preview, preview

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class ImportResult:
    form: str  # plain, mapped or sheet
    rows: int
    start_s: int  # UTC
    end_s: int
    added: bool  # False if the archive had these very rows already, and in a dry run
    columns: dict[str, str]  # each figure that was read: its heading and its unit
    unread: list[str]  # the other headings, and tags, rows, sheets and files that were passed over
    findings: list[Finding]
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
    plan = read_mapping(Path(mapping), site) if mapping else Mapping()
    dialect = _overridden(
        plan.dialect,
        decimal=decimal,
        date_order=date_order,
        time_format=time_format,
        sheet=sheet,
        encoding=encoding,
        no_value=(*plan.dialect.no_value, *no_value),
    )
    plan = _overridden(
        plan,
        dialect=dialect,
        utc_offset=utc_offset,
        stamp=stamp,
        interval_minutes=interval_minutes,
        pressure=pressure,
        without=(*plan.without, *without),
    )
    given = [file] if isinstance(file, str | os.PathLike) else file
    paths, others = list_files([Path(path) for path in given])
    read = read_files(paths, site, plan, lambda share: progress(round(share * 100), 100))
    tables = read.tables
    result = ImportResult(
        read.form,
        sum(len(table.start_s) for table in tables),
        int(min(table.start_s[0] for table in tables)),
        int(max(table.end_s[-1] for table in tables)),
        False,
        read.columns,
        read.unread + others,
        [finding for table in tables for finding in table.findings],
    )
    if archive is None or dry_run:
        return replace(result, previews=[preview(table, site) for table in tables])
    note = {"format": FORMAT, **_named(read.sha256), "form": read.form, "replace": replace_earlier}
    with Archive(archive, create=True) as opened, opened.writing():
        count = len(opened.entries)
        fresh = {_store(opened, table, note): table for table in tables}
        findings = findings_after_import(opened, site, fresh)
        return replace(result, added=len(opened.entries) > count, findings=findings)


def _named(sha256: dict[Path, str]) -> dict[str, Any]:
    """A note's keys for the source files. Files of one name are told apart by their folders."""
    names = [path.name for path in sha256]
    names = names if len(set(names)) == len(names) else [path.as_posix() for path in sha256]
    files = dict(
        zip((n.encode(errors="replace").decode() for n in names), sha256.values(), strict=True)
    )
    first = next(iter(files))
    if len(files) == 1:
        return {"file": first, "sha256": files[first]}
    return {"file": f"{first} and {len(files) - 1} more", "sha256": files[first], "files": files}


def _overridden(settings: Any, **given: Any) -> Any:
    return replace(settings, **{key: value for key, value in given.items() if value is not None})


def _store(archive: Archive, imported: Imported, note: dict[str, Any]) -> int:
    """The number of the entry that holds these rows, added unless it would change nothing."""
    digest = imported.digest()
    start_s, end_s = int(imported.start_s[0]), int(imported.end_s[-1])
    rivals = [
        entry
        for entry in sorted(archive.imports, key=precedence)
        if entry.details["start_s"] < end_s and entry.details["end_s"] > start_s
    ]
    for entry in rivals[:1] if note["replace"] else rivals:
        same = entry.details["rows_sha256"] == digest
        if same and note["replace"]:  # a mended file may have the same figures, and fewer faults
            same = len(decode(archive, entry).findings) == len(imported.findings)
        if same and (entry.details["replace"] or not note["replace"] or len(rivals) == 1):
            return entry.seq
    rows: dict[str, Any] = {"rows": len(imported.start_s), "start_s": start_s, "end_s": end_s}
    archive.add("import", imported.encode(), rows_sha256=digest, **rows, **note)
    return archive.entries[-1].seq
