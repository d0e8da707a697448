"""The tables of one series, read into the rows that an archive keeps."""

from dataclasses import replace

import numpy as np

from flaremeter.errors import InputError
from flaremeter.imports.findings import Notes
from flaremeter.imports.reading import row_intervals
from flaremeter.imports.reading.column_doubts import check
from flaremeter.imports.reading.daily_sheet import sheet_layouts
from flaremeter.imports.reading.input_columns import column_layout, column_table
from flaremeter.imports.reading.layout import Layout
from flaremeter.imports.reading.mapping import AMOUNTS, Mapping
from flaremeter.imports.reading.rows import Rows, choose_rows
from flaremeter.imports.reading.values import Converter, reading_times_s
from flaremeter.imports.store import Imported, site_facts
from flaremeter.site import Site
from flaremeter.tabular import Problems, Sheet


def find_layouts(
    sheets: list[Sheet], site: Site, mapping: Mapping, problems: Problems
) -> list[Layout]:
    """Those of one file. Some may have no rows left, or no figures."""
    tables = [] if mapping.sheet is not None else [column_table(s, site, mapping) for s in sheets]
    found = [table for table in tables if table is not None]
    flows = [line.inputs["flow"].name for line in site.lines.values()]
    mapped = bool(mapping.columns or mapping.long)
    layouts = []
    # A daily sheet's headings may include an input's name, but not a flow's.
    if not mapped and not any(table.matches(flow) for table in found for flow in flows):
        layouts = sheet_layouts(sheets, site, mapping, problems)
    layouts = layouts or [column_layout(table, site, mapping, problems) for table in found]
    if not layouts:
        raise _no_table_error(sheets, site, mapping)
    for layout in layouts:
        choose_rows(layout, mapping, problems)
    return layouts


def _no_table_error(sheets: list[Sheet], site: Site, mapping: Mapping) -> InputError:
    for sheet in sheets:
        if 0 in sheet.uncalculated:  # its dates may be there
            return sheet.uncalculated_error(sheet.uncalculated[0][0], "1")
    path = sheets[0].path
    if mapping.long:
        return InputError(f"{path} has no header with {mapping.long.tag}")
    if mapping.columns:
        headings = ", ".join(str(column.heading) for column in mapping.columns.values())
        return InputError(f"{path} has no header with {headings}")
    return InputError(
        f"{path} has no header with start, end and the site's inputs ({', '.join(site.inputs)}), "
        "nor a row a day under the monitoring plan's headings; name its columns in a mapping "
        "file (--mapping)"
    )


def alike(layouts: list[Layout]) -> list[list[Layout]]:
    """Tables with the same figures in the same units are one series."""
    groups: dict[str, list[Layout]] = {}
    for layout in layouts:
        figures = {name: (f.unit, f.scale, f.column is None) for name, f in layout.figures.items()}
        groups.setdefault(repr((sorted(figures.items()), layout.lines)), []).append(layout)
    return list(groups.values())


def to_imported(series: list[Rows], site: Site, mapping: Mapping, notes: Notes) -> Imported:
    """`series` is used up, to spare memory."""
    layout = series[0].layouts[0]
    source, read_at = layout.table.sheet.source, mapping.stamp or "end"
    read_at = "start" if mapping.hold_minutes else read_at
    for rows in series:
        if not len(rows):
            raise InputError(
                f"{source} has no value of {rows.figures[next(iter(rows.values))].name}"
            )
    series[:] = [
        row_intervals.drop_doubles(r, notes) for r in row_intervals.give_intervals(series, mapping)
    ]
    rows = row_intervals.join(series)
    if not len(rows):
        raise InputError(
            f"{source} has no figures below its header, or too few rows to span a time"
        )
    whole = len(series) == 1 and not mapping.hold_minutes
    totalisers = {
        name: rows if whole else own
        for own in series
        for name in own.values
        if own.figures[name].totaliser
    }
    series.clear()
    gaps = row_intervals.note_gaps(rows, notes)
    if totalisers:
        rows = row_intervals.with_gap_rows(rows, gaps) if len(gaps) else rows
        if all(f.totaliser for f in layout.figures.values() if f.quantity in AMOUNTS):
            # One row only opens or closes the totalisers.
            ends_s = [reading_times_s(own, read_at)[[0, -1]] for own in totalisers.values()]
            first = np.searchsorted(rows.start_s, np.min(ends_s))
            rows = rows.take(slice(first, np.searchsorted(rows.end_s, np.max(ends_s), "right")))
        if not len(rows):
            raise InputError(f"{source}: a totaliser needs two readings or more")
    columns = Converter(rows, site, notes).columns(totalisers, read_at)
    imported = Imported(
        rows.start_s, rows.end_s, columns, layout.lines, layout.electricity, site_facts(site), []
    )
    check(imported, rows, notes, held=bool(mapping.hold_minutes))
    return replace(imported, findings=notes.findings())
