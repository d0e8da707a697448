"""A file of history, read into the rows that an archive keeps."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from flaremeter.errors import InputError
from flaremeter.imports.findings import Notes
from flaremeter.imports.reading import rows as ordering
from flaremeter.imports.reading.checks import check
from flaremeter.imports.reading.columns import column_layouts
from flaremeter.imports.reading.layout import Layout
from flaremeter.imports.reading.mapping import AMOUNTS, Mapping
from flaremeter.imports.reading.sheet import sheet_layouts
from flaremeter.imports.reading.values import convert
from flaremeter.imports.store import Imported, site_facts
from flaremeter.site import Site
from flaremeter.tabular import Sheet, find_grids


def find_layouts(sheets: list[Sheet], site: Site, mapping: Mapping, path: Path) -> list[Layout]:
    """A table that names the site's flows is the plain form; failing that, try the daily sheet."""
    layouts: list[Layout] = []
    refusal = InputError(
        f"{path} has no header with start, end and the site's inputs ({', '.join(site.inputs)}), "
        "and is not a daily sheet; name its columns in a mapping file (--mapping)"
    )
    try:
        if mapping.sheet is None:
            layouts = column_layouts(sheets, site, mapping)
    except InputError as error:
        # A daily sheet's headings may happen to include an input's name, such as "methane".
        if mapping.columns or find_grids(
            sheets, [line.inputs["flow"].name for line in site.lines.values()]
        ):
            raise
        refusal = error
    if not layouts and not mapping.columns:
        layouts = sheet_layouts(sheets, site, mapping)
    if not layouts:
        raise refusal
    if not (layouts := [layout for layout in layouts if len(layout.grid)]):
        raise InputError(f"{path} has no rows with a date or a time below its header")
    return layouts


def alike(layouts: list[Layout]) -> list[list[Layout]]:
    """Sheets with the same columns are one table."""
    groups: dict[str, list[Layout]] = {}
    for layout in layouts:
        figures = {
            name: replace(figure, column=figure.column is None)
            for name, figure in sorted(layout.figures.items())
        }
        groups.setdefault(repr((figures, layout.lines)), []).append(layout)
    return list(groups.values())


def read_table(layouts: list[Layout], site: Site, mapping: Mapping) -> Imported:
    notes, layout = Notes(), layouts[0]
    rows = ordering.read_rows(layouts, site, mapping, notes)
    rows, read_at = ordering.give_intervals(rows, mapping)
    rows = ordering.drop_empty(ordering.drop_doubles(rows, notes))
    gaps = ordering.note_gaps(rows, notes)
    totalised = [f.totaliser for f in layout.figures.values() if f.quantity in AMOUNTS]
    if any(totalised):
        rows = ordering.with_gap_rows(rows, gaps)
    columns = {name: convert(rows, name, site, read_at, notes) for name in layout.figures}
    if all(totalised):  # one row only opens or closes the totalisers
        if len(rows.start_s) < 2:
            raise InputError(f"{layout.grid.sheet.source}: a totaliser needs two readings or more")
        kept = np.arange(len(rows.start_s) - 1) + (read_at == "end")
        rows, columns = rows.take(kept), {name: found[kept] for name, found in columns.items()}
    imported = Imported(
        rows.start_s, rows.end_s, columns, layout.lines, layout.electricity, site_facts(site), []
    )
    check(imported, rows, notes)
    return replace(imported, findings=notes.findings())
