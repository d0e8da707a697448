"""One import's files, read through every step, or refused with all of their problems."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from flaremeter.errors import InputError
from flaremeter.imports.findings import Notes
from flaremeter.imports.reading.draft_mapping import UnrecognisedError, draft_mapping
from flaremeter.imports.reading.layout import Layout
from flaremeter.imports.reading.mapping import Mapping
from flaremeter.imports.reading.rows import lead_of, read_series
from flaremeter.imports.reading.series import alike, find_layouts, to_imported
from flaremeter.imports.store import Imported
from flaremeter.site import Site
from flaremeter.site.table import suggest
from flaremeter.tabular import Problems, Sheet, read_sheets
from flaremeter.tabular.cells import release_memory
from flaremeter.tabular.date_parts import with_whole_dates
from flaremeter.tabular.table_file import EmptyFileError


class FileSet(NamedTuple):
    form: str
    tables: list[Imported]  # one for each series
    sha256: dict[Path, str]
    columns: dict[str, str]  # each figure that was read: its heading and its unit
    unread: list[str]


def read_files(
    paths: list[Path], site: Site, mapping: Mapping, progress: Callable[[float], None]
) -> FileSet:
    """`progress` is given the share that is done."""
    for name in mapping.without:
        if name not in site.inputs:
            raise InputError(f"--without {name}: no such input; {suggest(name, site.inputs)}")
    problems, unread = Problems(), []
    sheets: list[Sheet] = []
    layouts: list[Layout] = []
    for done, path in enumerate(paths):

        def show_progress(share: float, done: int = done) -> None:
            progress(0.6 * (done + share) / len(paths))

        with problems:
            try:
                file_sheets = read_sheets(path, mapping.dialect, show_progress)
            except EmptyFileError:
                if len(paths) == 1:
                    raise
                unread.append(f"file {path.name}, which is empty")
            else:
                file_sheets = [with_whole_dates(sheet, mapping.date_parts) for sheet in file_sheets]
                sheets += file_sheets
                layouts += find_layouts(file_sheets, site, mapping, problems)
    left_out = [text for layout in layouts for text in layout.passed_over]
    layouts = [layout for layout in layouts if len(layout.table) and layout.figures]
    release_memory()
    groups = [(group, Notes()) for group in alike(layouts)]
    series = [read_series(group, site, mapping, notes, problems) for group, notes in groups]
    _refuse(problems, sheets, site, mapping)
    if not layouts and mapping.where and left_out:
        raise InputError(f"{paths[0]} has no row that matches where; it has {left_out[0]}")
    if not layouts:
        raise InputError(f"{paths[0]} has no rows with a date or a time below its header")
    progress(0.85)
    columns = {name: text for layout in layouts for name, text in layout.described.items()}
    unread += _unread(layouts, sheets)
    sha256 = {sheet.path: sheet.sha256 for sheet in sheets}
    for sheet in sheets:
        sheet.columns.clear()  # the text is the larger part of the memory
    release_memory()
    tables = [
        to_imported(s, site, mapping, notes) for s, (_, notes) in zip(series, groups, strict=True)
    ]
    return FileSet(layouts[0].form, tables, sha256, columns, list(dict.fromkeys(unread)))


def _refuse(problems: Problems, sheets: list[Sheet], site: Site, mapping: Mapping) -> None:
    try:
        problems.refuse()
    except InputError as error:
        unmapped = not (mapping.columns or mapping.time or mapping.sheet)
        if unmapped and "--mapping" in str(error) and (text := draft_mapping(sheets, site)):
            raise UnrecognisedError(str(error), text) from None
        raise


def _unread(layouts: list[Layout], sheets: list[Sheet]) -> list[str]:
    names = []
    for layout in layouts:
        table, lead = layout.table, lead_of(layout, layouts)
        names += [table.name(n) for n in layout.unread_columns if table.headings[n]]
        for text in layout.passed_over:
            of_every_file = text.startswith(("tag ", "rows whose "))
            names.append(text if of_every_file else lead + text)
    read = {layout.table.sheet.source for layout in layouts}
    for sheet in sheets:
        if sheet.source not in read:
            file = f"{sheet.path.name}, " if sheets[0].path != sheets[-1].path else ""
            names.append(f"{file}sheet {sheet.name}" if sheet.name else f"{file}which has no rows")
    return names
