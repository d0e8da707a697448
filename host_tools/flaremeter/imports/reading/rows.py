"""The rows of a series' tables, as times and figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.arrays import Floats, Ints
from flaremeter.errors import InputError
from flaremeter.imports.findings import Notes
from flaremeter.imports.reading.event_rows import drop_events
from flaremeter.imports.reading.layout import Figure, Layout, numbers_of
from flaremeter.imports.reading.mapping import Mapping
from flaremeter.imports.reading.quality import marked_bad, refuse_unread_marks
from flaremeter.imports.reading.time_columns import check_one_clock, check_timing, spans_s
from flaremeter.site import Site
from flaremeter.tabular import Numbers, Problems
from flaremeter.tabular.cells import Indices, Mask
from flaremeter.tabular.headings import tag_words
from flaremeter.tabular.numbers import STATES
from flaremeter.tabular.row_kinds import NO_VALUE
from flaremeter.tabular.times import read_all_stamps

MARKED_BAD = -np.inf  # in place of a value that the logger disowns
_PERCENT = {"%": 1, "fraction": 0.01, "": 0.01}


@dataclass(frozen=True)
class Rows:
    start_s: Ints
    end_s: Ints
    values: dict[str, Floats]  # in the file's units
    sheets: Ints  # which layout each came from
    lines: Ints  # 0 for a row that only stands in a gap
    layouts: list[Layout]

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def figures(self) -> dict[str, Figure]:
        return self.layouts[0].figures

    def take(self, rows: Indices | Mask | slice) -> "Rows":
        values = {name: column[rows] for name, column in self.values.items()}
        start_s, end_s = self.start_s[rows], self.end_s[rows]
        return Rows(start_s, end_s, values, self.sheets[rows], self.lines[rows], self.layouts)

    def only(self, kept: Mask) -> "Rows":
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
    sheet, several = layout.table.sheet, among[0].table.sheet.path != among[-1].table.sheet.path
    return f"{sheet.path.name}, " * several + f"sheet {sheet.name}, " * (
        bool(sheet.name) and len(among) > 1
    )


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
    apart = layouts[0].tag_column is not None or bool(mapping.hold_minutes and _sparse(layouts))
    own = [{name: _own_rows(lay, f, apart) for name, f in lay.figures.items()} for lay in layouts]
    values = [_read_values(*pair, problems) for pair in zip(layouts, own, strict=True)]
    if problems:
        return []
    for layout, span in zip(layouts, spans, strict=True):
        _note_strays(layout, lead_of(layout, layouts), *span, notes=notes)
    names, series = list(layouts[0].figures), []
    for group in [[name] for name in names] if apart else [names]:
        picks = [rows[group[0]] if apart else slice(None) for rows in own]
        parts = [
            (span[0][pick], span[1][pick], layout.table.lines[pick])
            for layout, span, pick in zip(layouts, spans, picks, strict=True)
        ]
        start_s, end_s, lines = map(_chained, zip(*parts, strict=True))
        found = {name: _chained([part.pop(name) for part in values]) for name in group}
        sheets = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
        rows = Rows(start_s, end_s, found, sheets, lines, layouts)
        if not (np.diff(start_s) > 0).all():
            rows = rows.take(np.lexsort((end_s, start_s)))
        series.append(rows)
    return series


def _chained(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _sparse(layouts: list[Layout]) -> bool:
    """Whether most rows hold only the values that changed."""
    whole = [np.all([lay.table.cells(n).filled() for n in lay.logged], axis=0) for lay in layouts]
    return bool(np.concatenate(whole).mean() < 0.5)


def _own_rows(layout: Layout, figure: Figure, apart: bool) -> Indices | None:
    """None stands for all."""
    table = layout.table
    if not apart or figure.column is None:
        return None
    if layout.tag_column is not None:
        return np.flatnonzero(table.cells(layout.tag_column).where(figure.name.__eq__))
    own = table.cells(figure.column).filled()
    if figure.quality is not None:
        own |= table.cells(figure.quality).filled() & marked_bad(table, figure, np.arange(len(own)))
    return np.flatnonzero(own)


def _read_values(
    layout: Layout, own: dict[str, Indices | None], problems: Problems
) -> dict[str, Floats]:
    table, found = layout.table, {}
    numbers = numbers_of(table, layout.figures.values())
    for name, figure in layout.figures.items():
        rows = own[name]
        with problems:
            found[name] = _read_figure(layout, numbers, figure, rows)
    return found


def _read_figure(layout: Layout, numbers: Numbers, figure: Figure, own: Indices | None) -> Floats:
    table, given = layout.table, figure.given
    if figure.column is None:
        return np.zeros(len(table))
    rows = np.arange(len(table)) if own is None else own
    bad = marked_bad(table, figure, rows)
    states, mend = None, ""
    if not figure.unit:
        states = STATES | dict.fromkeys(given.on, 1.0) | dict.fromkeys(given.off, 0.0)
        mend = "is not known as on or off; list it under on or off in a mapping file (--mapping)"
        if any(word.isdigit() for word in (*given.on, *given.off)):  # so 1 is a code, not a share
            cells, marks = table.cells(figure.column).take(rows), table.dialect.no_value
            known = cells.where(
                lambda c: c.lower() in states or c in marks or NO_VALUE.fullmatch(c)
            )
            table.refuse(np.isin(np.arange(len(table)), rows[~known & ~bad]), figure.column, mend)
    values = numbers.read(
        figure.column,
        rows=None if own is None and not bad.any() else rows[~bad],
        words=states,
        percent=_PERCENT.get(figure.unit),
        hours=figure.unit == "h",
        mend=mend,
    )
    values = values if own is None else values[own]
    suction = re.search(r"\b(vac|vacuum|vacuo|vacio|unterdruck)\b", tag_words(figure.name))
    gauge = figure.quantity == "pressure" and figure.unit.endswith("g")
    if suction and gauge and given.scale is None and np.nansum(values) > 0:
        raise table.header_error(
            f"{figure.name} is a vacuum, and its figures are above zero; if they are below the "
            "air's pressure, give scale = -1 in a mapping file (--mapping), else scale = 1"
        )
    values *= figure.scale
    values[bad] = MARKED_BAD
    return values


def _note_strays(layout: Layout, lead: str, start_s: Ints, end_s: Ints, *, notes: Notes) -> None:
    table, lines = layout.table, layout.table.lines
    for line, before in zip(table.strays, np.searchsorted(lines, table.strays), strict=True):
        near = slice(max(before - 1, 0), before + 1)
        first_s = int(start_s[near].min())
        message = f"{lead}{table.sheet.row_word} {line} has figures but no time, and is left out"
        notes.add("import_no_stamp", first_s, max(int(end_s[near].max()), first_s + 1), message)
