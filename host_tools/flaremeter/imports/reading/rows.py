"""The rows of a series' tables, as times and figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.errors import InputError
from flaremeter.imports.findings import Notes
from flaremeter.imports.reading.event_rows import drop_events
from flaremeter.imports.reading.figure_cells import is_sparse, read_values, rows_of_figure
from flaremeter.imports.reading.layout import Figure, Layout
from flaremeter.imports.reading.mapping import Mapping
from flaremeter.imports.reading.measuring_points import column_of_points, listed, where_key
from flaremeter.imports.reading.quality import ignored_columns, refuse_unread_marks
from flaremeter.imports.reading.row_order import superseded
from flaremeter.imports.reading.sawtooth import is_sawtooth
from flaremeter.imports.reading.time_columns import check_one_clock, check_timing, spans_s
from flaremeter.site import Site
from flaremeter.tabular import Problems
from flaremeter.tabular.times import read_all_stamps


@dataclass(frozen=True)
class Rows:
    start_s: Ints
    end_s: Ints
    values: dict[str, Floats]  # in the file's units
    sheets: Ints  # which layout each came from
    lines: Ints  # 0 for a row that only stands in a gap
    filled_in: Bools  # False for a row that has only its time, as on a form
    layouts: list[Layout]

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def figures(self) -> dict[str, Figure]:
        return self.layouts[0].figures

    def take(self, rows: Ints | Bools | slice) -> "Rows":
        values = {name: column[rows] for name, column in self.values.items()}
        start_s, end_s = self.start_s[rows], self.end_s[rows]
        places = self.sheets[rows], self.lines[rows]
        return Rows(start_s, end_s, values, *places, self.filled_in[rows], self.layouts)

    def only(self, kept: Bools) -> "Rows":
        return self if kept.all() else self.take(kept)

    def place(self, first: int, last: int | None = None, joint: str = "to") -> str:
        """Such as "lines 4 to 9"."""
        if last is not None and self.sheets[first] != self.sheets[last]:
            return f"{self.place(first)} {joint} {self.place(last)}"
        low, high = sorted(int(self.lines[n]) for n in (first, first if last is None else last))
        lead = lead_of(self.layouts[self.sheets[first]], self.layouts)
        word = lead + self.layouts[self.sheets[first]].table.sheet.row_word
        return f"{word} {low}" if low == high else f"{word}s {low} {joint} {high}"


def lead_of(layout: Layout, among: list[Layout]) -> str:
    """What tells its lines from those of the others, such as "sheet May, "."""
    sheet, lead = layout.table.sheet, ""
    if among[0].table.sheet.path != among[-1].table.sheet.path:
        lead += f"{sheet.path.name}, "
    if sheet.name and len(among) > 1:
        lead += f"sheet {sheet.name}, "
    return lead


def choose_rows(layout: Layout, mapping: Mapping, problems: Problems) -> None:
    """Keep in its table only the rows of readings that are wanted."""
    table = layout.table
    word = table.sheet.row_word
    layout.passed_over.extend(f'{word} {line} ("{label}")' for line, label in table.labelled)
    with problems:
        drop_events(layout, held=bool(mapping.hold_minutes))
    if layout.tag_column is not None:
        tags = {figure.name for figure in layout.figures.values()}
        table.keep(table.cells(layout.tag_column).where(tags.__contains__))
    with problems:
        table.check_width()
    with problems:
        check_one_clock(layout)
    refuse_unread_marks(layout, mapping, problems)


def read_series(
    layouts: list[Layout], site: Site, mapping: Mapping, notes: Notes, problems: Problems
) -> list[Rows]:
    """Oldest first: one series with all figures, or one for each if they have rows of their own.

    There are none if there are problems.
    """
    spans = _read_spans(layouts, site, mapping, problems)
    apart = layouts[0].tag_column is not None or bool(mapping.hold_minutes and is_sparse(layouts))
    own_rows = [
        {name: rows_of_figure(layout, figure, apart) for name, figure in layout.figures.items()}
        for layout in layouts
    ]
    values = [read_values(*pair, problems) for pair in zip(layouts, own_rows, strict=True)]
    if problems:
        return []
    for layout, span in zip(layouts, spans, strict=True):
        _note_strays(layout, lead_of(layout, layouts), *span, notes=notes)

    names = list(layouts[0].figures)
    series = []
    for group in [[name] for name in names] if apart else [names]:
        parts = []
        for number, layout in enumerate(layouts):
            figures = {name: values[number].pop(name) for name in group}
            picked = own_rows[number][group[0]]
            part = _table_rows(layouts, number, spans[number], figures, picked)
            with problems:
                _refuse_several_points(layout, mapping, part, picked)
            if mapping.hold_minutes:
                part = part.only(~superseded(part.start_s))
            parts.append(part)
        series.append(_in_time_order(parts))
        if not problems:  # several points in one series can look like anything
            _refuse_sawteeth(series[-1], problems)
    return [] if problems else series


def _read_spans(
    layouts: list[Layout], site: Site, mapping: Mapping, problems: Problems
) -> list[list[Ints]]:
    """For each table, its rows' starts and their ends."""
    spans = []
    with problems:
        columns = [(layout.table, stamp) for layout in layouts for stamp in layout.stamps]
        stamps = iter(read_all_stamps(columns, one_month=layouts[0].form == "sheet"))
        for layout in layouts:
            spans.append(spans_s(layout, [next(stamps) for _ in layout.stamps], site, mapping))
        if len({bool((start_s == end_s).all()) for start_s, end_s in spans}) > 1:
            source = layouts[-1].table.sheet.source
            raise InputError(
                f"{source} is timed unlike another; import them apart, or give --sheet"
            )
    with problems:
        lone = bool(spans) and bool((spans[0][0] == spans[0][1]).all())
        check_timing(layouts[0], mapping, lone=lone)
    return spans


def _table_rows(
    layouts: list[Layout],
    number: int,
    span: list[Ints],
    values: dict[str, Floats],
    picked: Ints | None,
) -> Rows:
    """The picked rows of one table, or all of them, in the file's order."""
    layout, rows = layouts[number], slice(None) if picked is None else picked
    lines = layout.table.lines[rows]
    columns = {name: layout.figures[name].column for name in values}
    filled_in = np.zeros(len(lines), bool)
    for name, column in columns.items():
        if column is not None:
            filled_in |= ~np.isnan(values[name])
    # A logger that writes ">Range" was running. A dash or a sheet's #DIV/0! only fills a form.
    if layout.form != "sheet" and not filled_in.all():
        for column in columns.values():
            if column is not None:
                filled_in |= layout.table.cells(column).matching(r"-*[^-#\x{2013}\x{2014}]")[rows]
    sheets = np.full(len(lines), number)
    return Rows(span[0][rows], span[1][rows], values, sheets, lines, filled_in, layouts)


def _refuse_several_points(
    layout: Layout, mapping: Mapping, part: Rows, picked: Ints | None
) -> None:
    table = layout.table
    waived = ignored_columns(table, mapping)
    column = column_of_points(
        table,
        [n for n in layout.unread_columns if n not in waived],
        np.arange(len(table)) if picked is None else picked,
        part.start_s,
        # Rows with a start and an end show for themselves whether they cover the same time.
        list(part.values.values()) if len(layout.stamps) == 1 else [],
    )
    if column is not None:
        name, labels = table.name(column), table.cells(column).distinct()[0]
        raise table.header_error(
            f"column {name} splits the rows into several series ({listed(labels)}); pick one with "
            f"{where_key(table, column)} under [file] in a mapping file (--mapping), or give "
            f'ignore = ["{name}"] there if all rows are from one meter'
        )


def _refuse_sawteeth(rows: Rows, problems: Problems) -> None:
    """Added up, a day's hourly readings of "total so far today" give twelve times its gas."""
    for name, values in rows.values.items():
        figure = rows.figures[name]
        if figure.may_be_totaliser and is_sawtooth(values[np.isfinite(values)]):
            with problems:
                raise rows.layouts[0].table.header_error(
                    f"{figure.name} rises from row to row and then starts again from zero, as a "
                    "total so far today does; in a mapping file (--mapping) give it "
                    "totaliser = true, or totaliser = false if each row has only its own figure"
                )


def _in_time_order(parts: list[Rows]) -> Rows:
    rows = Rows(
        _chained([part.start_s for part in parts]),
        _chained([part.end_s for part in parts]),
        {name: _chained([part.values[name] for part in parts]) for name in parts[0].values},
        _chained([part.sheets for part in parts]),
        _chained([part.lines for part in parts]),
        _chained([part.filled_in for part in parts]),
        parts[0].layouts,
    )
    if (np.diff(rows.start_s) > 0).all():
        return rows
    return rows.take(np.lexsort((rows.end_s, rows.start_s)))


def _chained(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _note_strays(layout: Layout, lead: str, start_s: Ints, end_s: Ints, *, notes: Notes) -> None:
    table, lines = layout.table, layout.table.lines
    for line, before in zip(table.strays, np.searchsorted(lines, table.strays), strict=True):
        near = slice(max(before - 1, 0), before + 1)
        first_s = int(start_s[near].min())
        message = f"{lead}{table.sheet.row_word} {line} has figures but no time, and is left out"
        notes.add("import_no_stamp", first_s, max(int(end_s[near].max()), first_s + 1), message)
