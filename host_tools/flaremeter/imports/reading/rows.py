"""A file's rows, put in order and given their intervals."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flaremeter.archive.intervals import Ints
from flaremeter.errors import InputError
from flaremeter.imports.findings import Notes
from flaremeter.imports.reading.layout import Figure, Layout, numbers_of
from flaremeter.imports.reading.mapping import AMOUNTS, Mapping
from flaremeter.imports.store import Floats
from flaremeter.site import Site
from flaremeter.tabular import read_stamps
from flaremeter.tabular.numbers import STATES

_DAY_S = 86_400
_JITTER = 1.5  # stamps up to this many intervals apart have no row missing between them
_PERCENT = {"%": 1, "fraction": 0.01, "": 0.01}


@dataclass(frozen=True)
class Rows:
    start_s: Ints
    end_s: Ints
    values: dict[str, Floats]  # in the file's units
    sheets: Ints  # where each came from; line 0 for one that only stands in a gap
    lines: Ints
    layouts: list[Layout]

    def take(self, rows: NDArray[np.int64 | np.bool_]) -> "Rows":
        values = {name: column[rows] for name, column in self.values.items()}
        start_s, end_s = self.start_s[rows], self.end_s[rows]
        return Rows(start_s, end_s, values, self.sheets[rows], self.lines[rows], self.layouts)

    def place(self, first: int, last: int | None = None, joint: str = "to") -> str:
        """Such as "lines 4 to 9"."""
        sheet = self.layouts[self.sheets[first]].grid.sheet
        low, high = sorted(int(self.lines[n]) for n in (first, first if last is None else last))
        word = sheet.row_word
        lead = f"sheet {sheet.name}, " if len(self.layouts) > 1 else ""
        if last is not None and self.sheets[first] != self.sheets[last]:
            return f"{self.place(first)} {joint} {self.place(last)}"
        return f"{lead}{word} {low}" if low == high else f"{lead}{word}s {low} {joint} {high}"


def read_rows(layouts: list[Layout], site: Site, mapping: Mapping, notes: Notes) -> Rows:
    """Oldest first, each time once. A row with a lone stamp has it as its start and its end."""
    parts = [(*_read_times(layout, site, mapping), _read_values(layout)) for layout in layouts]
    if len({bool((start_s == end_s).all()) for start_s, end_s, _ in parts}) > 1:
        raise InputError(f"{layouts[-1].grid.sheet.source} is timed unlike another; give --sheet")
    for layout, (start_s, end_s, _) in zip(layouts, parts, strict=True):
        _note_strays(layout, start_s, end_s, notes)
    rows = Rows(
        np.concatenate([start_s for start_s, _, _ in parts]),
        np.concatenate([end_s for _, end_s, _ in parts]),
        {
            name: np.concatenate([values[name] for _, _, values in parts])
            for name in layouts[0].figures
        },
        np.repeat(np.arange(len(layouts)), [len(layout.grid) for layout in layouts]),
        np.concatenate([layout.grid.lines for layout in layouts]),
        layouts,
    )
    return rows.take(np.lexsort((rows.end_s, rows.start_s)))


def _read_values(layout: Layout) -> dict[str, Floats]:
    numbers = numbers_of(layout.grid, layout.figures.values())

    def read(figure: Figure) -> Floats:
        if figure.column is None:
            return np.zeros(len(layout.grid))
        return figure.scale * numbers.read(
            figure.column,
            words=None if figure.unit else STATES,
            percent=_PERCENT.get(figure.unit),
            hours=figure.unit == "h",
        )

    return {name: read(figure) for name, figure in layout.figures.items()}


def _read_times(layout: Layout, site: Site, mapping: Mapping) -> tuple[Ints, Ints]:
    grid = layout.grid
    stamps = read_stamps(grid, layout.stamps, one_month=layout.form == "sheet")
    headings = " ".join(grid.name(n) for stamp in layout.stamps for n in stamp if n is not None)
    on_utc = re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]| ?[-+\u2212])", headings)
    offset_s = mapping.offset_s(0 if on_utc else site.utc_offset_s)
    first, last = ((found.utc_ms(offset_s) + 500) // 1000 for found in (stamps[0], stamps[-1]))
    if len(stamps) == 1:
        totalised = any(figure.totaliser for figure in layout.figures.values())
        if layout.form == "sheet":
            for row in np.flatnonzero(stamps[0].clock_ms % (_DAY_S * 1000))[:1].tolist():
                mend = "is not a whole day, as on a daily sheet; map a logger's file (--mapping)"
                raise grid.error(row, layout.stamps[0][0], mend)
        elif stamps[0].timed.any():
            return first, first
        if not totalised:
            return first, first + _DAY_S
        if not mapping.stamp:
            raise grid.header_error(
                "a totaliser with a bare date may have been read at the day's start or at its "
                "end; give --stamp start or --stamp end"
            )
        read_s = first + _DAY_S * (mapping.stamp == "end")
        return read_s, read_s
    last += _DAY_S * ~stamps[1].timed
    if layout.stamps[0][0] == layout.stamps[1][0]:  # one date, and a row may pass midnight
        last += _DAY_S * (last <= first)
    # Rows that all end at 59 name their last second or their last minute.
    for tick_s, whole_s in ((1, 60), (60, 3600)):
        if not ((last + tick_s - first) % whole_s).any() and not (first % 60).any():
            last += tick_s
    if (last <= first).any():
        raise grid.error(
            int((last <= first).argmax()), layout.stamps[1][0], "is not after its start"
        )
    return first, last


def _note_strays(layout: Layout, start_s: Ints, end_s: Ints, notes: Notes) -> None:
    word = layout.grid.sheet.row_word
    for before, line in layout.grid.strays:
        near = slice(max(before - 1, 0), before + 1)
        first_s = int(start_s[near].min())
        message = f"{word} {line} has figures but no time, and is left out"
        notes.add("import_no_stamp", first_s, max(int(end_s[near].max()), first_s + 1), message)


def give_intervals(rows: Rows, mapping: Mapping) -> tuple[Rows, str]:
    """Turn lone stamps into intervals. Also says at which end of a row its totalisers were read."""
    grid, stamps_s = rows.layouts[0].grid, rows.start_s
    if (stamps_s != rows.end_s).any():
        return rows, mapping.stamp or "end"
    amounts = [f for f in rows.layouts[0].figures.values() if f.quantity in AMOUNTS]
    if not mapping.stamp and not all(figure.totaliser for figure in amounts):
        raise grid.header_error(
            "each row has one time, which may be its interval's start or its end; "
            "give --stamp start or --stamp end"
        )
    unique_s, position = np.unique(stamps_s, return_inverse=True)
    apart_s = np.diff(unique_s)
    if mapping.interval_minutes:
        usual_s = round(mapping.interval_minutes * 60)
    elif len(apart_s):
        usual_s = int(np.quantile(apart_s, 0.5, method="lower"))
    else:
        raise grid.header_error("one time does not show how long a row is; give --interval-minutes")
    lengths_s = np.where(apart_s <= usual_s * _JITTER, apart_s, usual_s)
    if mapping.stamp == "start":
        start_s, end_s = stamps_s, stamps_s + np.append(lengths_s, usual_s)[position]
    else:
        start_s, end_s = stamps_s - np.insert(lengths_s, 0, usual_s)[position], stamps_s
    spanned = Rows(start_s, end_s, rows.values, rows.sheets, rows.lines, rows.layouts)
    return spanned, mapping.stamp or "end"


def drop_doubles(rows: Rows, notes: Notes) -> Rows:
    """Rows for one interval become one, with whichever of their readings credits less."""
    again = (np.diff(rows.start_s, prepend=0) == 0) & (np.diff(rows.end_s, prepend=0) == 0)
    firsts = np.flatnonzero(~again)
    single = rows.take(firsts)
    differ = np.zeros(len(firsts), bool)
    layout = rows.layouts[0]
    higher = {line.columns.get("temperature") for line in layout.lines.values()}
    higher.add(layout.electricity.get("imported"))
    for name, values in rows.values.items():
        low, high = (pick.reduceat(values, firsts) for pick in (np.fmin, np.fmax))
        single.values[name] = high if name in higher else low
        differ |= low < high
    counts = np.diff(firsts, append=len(again))
    for n in np.flatnonzero(counts > 1).tolist():
        place = rows.place(firsts[n], firsts[n] + counts[n] - 1, "and")
        outcome = "differ, so the readings that credit less are used" if differ[n] else "count once"
        message = f"{place} are doubled rows for one time; they {outcome}"
        notes.add("import_doubled_row", single.start_s[n], single.end_s[n], message)
    for n in np.flatnonzero(single.start_s[1:] < single.end_s[:-1])[:1].tolist():
        source = layout.grid.sheet.path
        raise InputError(
            f"{source}: {single.place(n, n + 1, 'and')} overlap in time, so gas would count "
            "twice; correct them (a bare date under end includes that whole day)"
        )
    return single


def drop_empty(rows: Rows) -> Rows:
    """A row with a time and no figure is a line on a form that was not filled in."""
    figures = rows.layouts[0].figures
    filled = [~np.isnan(rows.values[name]) for name in figures if figures[name].column is not None]
    rows = rows.take(np.logical_or.reduce(filled))
    if not len(rows.start_s):
        raise InputError(f"{rows.layouts[0].grid.sheet.source} has no figures below its header")
    return rows


def note_gaps(rows: Rows, notes: Notes) -> Ints:
    """Returns the rows that have a gap before them."""
    after = np.flatnonzero(rows.start_s[1:] > rows.end_s[:-1]) + 1
    for n in after.tolist():
        start_s, end_s = rows.end_s[n - 1], rows.start_s[n]
        place = rows.place(n - 1, n, "and")
        message = f"stamps are missing for {(end_s - start_s) / 3600:.6g} h between {place}"
        notes.add("import_missing_stamps", start_s, end_s, message)
    return after


def with_gap_rows(rows: Rows, after: Ints) -> Rows:
    """A totaliser went on counting through a gap, so each gap gets a row with no other value."""
    return Rows(
        np.insert(rows.start_s, after, rows.end_s[after - 1]),
        np.insert(rows.end_s, after, rows.start_s[after]),
        {name: np.insert(values, after, np.nan) for name, values in rows.values.items()},
        np.insert(rows.sheets, after, rows.sheets[after]),
        np.insert(rows.lines, after, 0),
        rows.layouts,
    )
