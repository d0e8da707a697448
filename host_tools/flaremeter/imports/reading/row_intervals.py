"""From stamps to intervals, and from a series for each figure to one table."""

from dataclasses import replace

import numpy as np

from flaremeter.core.arrays import Ints
from flaremeter.errors import InputError
from flaremeter.imports.findings import Notes
from flaremeter.imports.reading.mapping import AMOUNTS, Mapping
from flaremeter.imports.reading.rows import Rows

_JITTER = 1.5  # stamps up to this many intervals apart have no row missing between them
_ONE_SCAN = 0.05  # of an interval: tags stamped so close together were logged together
_ON_CHANGE = "if it is logged on change, give time.hold_minutes; else give --interval-minutes"


def give_intervals(series: list[Rows], mapping: Mapping) -> list[Rows]:
    if mapping.hold_minutes:
        closes_s = max(int(rows.end_s[-1]) for rows in series)
        return [_held(rows, round(mapping.hold_minutes * 60), closes_s) for rows in series]
    if (series[0].start_s != series[0].end_s).any():
        return series
    usuals_s = [_usual_s(rows, mapping) for rows in series]
    if len(series) > 1:
        series = _in_step(series, min(usuals_s))
        usuals_s = [_usual_s(rows, mapping, min(usuals_s)) for rows in series]
    return [_spanned(*pair, mapping.stamp or "end") for pair in zip(series, usuals_s, strict=True)]


def _distinct(stamps_s: Ints) -> tuple[Ints, Ints]:
    """Of rising stamps: each once, and which of those each is."""
    first = np.diff(stamps_s, prepend=0) > 0
    return stamps_s[first], np.cumsum(first) - 1


def _held(rows: Rows, most_s: int, closes_s: int) -> Rows:
    """The last stamp of all only closes the rows before it."""
    stamps_s, position = _distinct(rows.start_s)
    next_s = np.append(stamps_s[1:], closes_s)[position]
    return replace(rows, end_s=np.minimum(next_s, rows.start_s + most_s))


def _usual_s(rows: Rows, mapping: Mapping, finest_s: float = np.inf) -> int:
    if mapping.interval_minutes:
        return round(mapping.interval_minutes * 60)
    table, apart_s = rows.layouts[0].table, np.diff(_distinct(rows.start_s)[0])
    figure = rows.figures[next(iter(rows.values))]
    if not len(apart_s) and figure.tagged:
        raise table.header_error(f"tag {figure.name} has one row; {_ON_CHANGE}")
    if not len(apart_s):
        raise table.header_error(
            "one time does not show how long a row is; give --interval-minutes"
        )
    usual_s = int(np.quantile(apart_s, 0.5, method="lower"))
    even = np.mean(np.abs(apart_s - usual_s) <= usual_s / 5) > 0.5
    sparse = usual_s > finest_s * _JITTER and (len(apart_s) < 3 or not figure.unit)
    if figure.tagged and not figure.totaliser and (sparse or not even):
        raise table.header_error(f"tag {figure.name} is not logged at even steps; {_ON_CHANGE}")
    return usual_s


def _in_step(series: list[Rows], usual_s: int) -> list[Rows]:
    """Tags that were stamped moments apart all take the first one's stamp."""
    stamps_s = np.unique(np.concatenate([rows.start_s for rows in series]))
    scans_s = stamps_s[np.diff(stamps_s, prepend=0) > usual_s * _ONE_SCAN]
    moved = [scans_s[np.searchsorted(scans_s, rows.start_s, "right") - 1] for rows in series]
    if max((r.start_s - at_s).max() for r, at_s in zip(series, moved, strict=True)) > usual_s / 2:
        return series
    return [replace(r, start_s=at_s, end_s=at_s) for r, at_s in zip(series, moved, strict=True)]


def _spanned(rows: Rows, usual_s: int, stamp: str) -> Rows:
    stamps_s, position = _distinct(rows.start_s)
    apart_s = np.diff(stamps_s)
    lengths_s = np.where(apart_s <= usual_s * _JITTER, apart_s, usual_s)
    if stamp == "start":
        return replace(rows, end_s=rows.start_s + np.append(lengths_s, usual_s)[position])
    return replace(rows, start_s=rows.end_s - np.insert(lengths_s, 0, usual_s)[position])


def drop_doubles(rows: Rows, notes: Notes) -> Rows:
    """Rows for one interval become one, with whichever of their readings credits less."""
    again = (np.diff(rows.start_s, prepend=0) == 0) & (np.diff(rows.end_s, prepend=0) == 0)
    single = _undoubled(rows, np.flatnonzero(~again), notes) if again.any() else rows
    overlapping = single.start_s[1:] < single.end_s[:-1]
    if overlapping.any():
        n = int(overlapping.argmax())
        source = rows.layouts[single.sheets[n]].table.sheet.path
        raise InputError(
            f"{source}: {single.place(n, n + 1, 'and')} overlap in time, so gas would count "
            "twice; correct them (a bare date under end includes that whole day)"
        )
    return single


def _undoubled(rows: Rows, firsts: Ints, notes: Notes) -> Rows:
    single, layout = rows.take(firsts), rows.layouts[0]
    differ = np.zeros(len(firsts), bool)
    higher = {line.columns.get("temperature") for line in layout.lines.values()}
    higher.add(layout.electricity.get("imported"))
    for name, values in rows.values.items():
        low, high = (pick.reduceat(values, firsts) for pick in (np.fmin, np.fmax))
        single.values[name] = high if name in higher else low
        differ |= low < high
    lasts = np.append(firsts[1:], len(rows)) - 1
    # A file may well begin with the row that ended the one before.
    seam = (lasts == firsts + 1) & (rows.sheets[firsts] != rows.sheets[lasts]) & ~differ
    for n in np.flatnonzero((lasts > firsts) & ~seam).tolist():
        place = rows.place(firsts[n], lasts[n], "and")
        outcome = "differ, so the readings that credit less are used" if differ[n] else "count once"
        message = f"{place} are doubled rows for one time; they {outcome}"
        notes.add("import_doubled_row", single.start_s[n], single.end_s[n], message)
    return single


def join(series: list[Rows]) -> Rows:
    """One table, cut at every row's ends. It lacks the totalisers of a series of their own."""
    if len(series) == 1:
        (rows,) = series
        logged = [v for name, v in rows.values.items() if rows.figures[name].column is not None]
        has_figure = ~np.all([np.isnan(values) for values in logged], axis=0)
        kept = has_figure | rows.filled_in if has_figure.any() else has_figure
        return rows.only(kept & (rows.end_s > rows.start_s))
    cuts_s = np.unique(np.concatenate([ends for r in series for ends in (r.start_s, r.end_s)]))
    start_s, end_s = cuts_s[:-1], cuts_s[1:]
    sheets, lines = np.zeros((2, len(start_s)), np.int64)
    joined = Rows(start_s, end_s, {}, sheets, lines, np.ones(len(lines), bool), series[0].layouts)
    for rows in reversed(series):
        at = np.searchsorted(rows.start_s, start_s, side="right") - 1
        inside = (at >= 0) & (rows.end_s[at] >= end_s)
        sheets[inside] = rows.sheets[at[inside]]
        lines[inside] = rows.lines[at[inside]]
        for name, values in rows.values.items():
            figure = rows.figures[name]
            if not figure.totaliser:
                joined.values[name] = found = np.where(inside, values[at], np.nan)
                if figure.quantity in AMOUNTS and not figure.rate:
                    found *= (end_s - start_s) / np.maximum(rows.end_s - rows.start_s, 1)[at]
    return joined.only(joined.lines > 0)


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
        np.insert(rows.filled_in, after, False),
        rows.layouts,
    )
