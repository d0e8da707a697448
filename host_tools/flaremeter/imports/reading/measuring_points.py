"""One export may hold several measuring points, told apart by a column. `where` picks one."""

import json
import re
from collections.abc import Iterable, Sequence

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.clock_units import DAY_S
from flaremeter.imports.reading.mapping import Mapping
from flaremeter.tabular import DataTable
from flaremeter.tabular.headings import normal, tag_words

_MOST_NAMED = 10
_DECIMAL = re.compile(r"[-+]?\d*[.,]\d+")
# Such a column describes the rows of one point, however regularly it changes.
_DESCRIBES_ROWS = re.compile(
    r"\b(shift|turno|operator|tariff?|period|trigger|event|reason|state|status|mode|alarm)s?\b"
)
_ON_OR_OFF = {"0", "1", "on", "off", "true", "false", "yes", "no", "running", "stopped"}
_SLACK = 0.2  # of its usual step, by which a regular series may be early or late


def keep_wanted_rows(table: DataTable, mapping: Mapping) -> list[str]:
    """Keep the rows that match the mapping's `where`. Returns the others, in words."""
    left_out = []
    for heading, wanted in mapping.where.items():
        column = _where_column(table, heading)
        table.refuse_uncalculated(column)
        labels, label_of_row = table.cells(column).distinct()
        matches = np.array([_plain(label) == _plain(wanted) for label in labels], bool)
        others = [label for label, match in zip(labels, matches, strict=True) if not match]
        if others:
            left_out.append(f"rows whose {table.name(column)} is {listed(others)}")
        table.keep(matches[label_of_row])
    return left_out


def _plain(label: str) -> str:
    """Without the ways in which one typist's "Cell 4" differs from another's."""
    return " ".join(normal(label).casefold().split()).rstrip(".")


def _where_column(table: DataTable, heading: str) -> int:
    """A key in TOML is always text, so a column's number comes as text too."""
    numbered = heading.isdecimal() and int(heading) > 0 and heading not in table.headings
    return table.require(int(heading) if numbered else heading, ", which is named under where")


def where_columns(table: DataTable, mapping: Mapping) -> set[int]:
    return {_where_column(table, heading) for heading in mapping.where}


def listed(labels: Sequence[str]) -> str:
    text = " or ".join(f'"{label[:40]}"' for label in labels[:_MOST_NAMED])
    more = len(labels) - _MOST_NAMED
    return f"{text} or {more} more" if more > 0 else text


def where_key(table: DataTable, column: int) -> str:
    """The mapping's line that picks one point, with the point left open."""
    heading = table.headings[column]
    if not heading or table.headings.count(heading) > 1:
        heading = str(column + 1)
    return f'where = {{ {json.dumps(heading, ensure_ascii=False)} = "?" }}'


def column_of_points(
    table: DataTable,
    columns: Iterable[int],
    rows: Ints,
    stamps_s: Ints,
    readings: Sequence[Floats],
) -> int | None:
    """Which of these columns, if any, splits these rows into series that cover the same time.

    `stamps_s` and each of `readings` have a value for each of `rows`. With no readings, only
    rows that share their stamps are taken for several series.
    """
    labelled = [n for n in columns if len(rows) and not _DECIMAL.fullmatch(table.cells(n)[rows[0]])]
    if not labelled:
        return None
    order = np.argsort(stamps_s, kind="stable")
    rows, stamps_s = rows[order], stamps_s[order]
    readings = [values[order] for values in readings]
    label_counts = {}
    for column in labelled:
        cells = table.cells(column).take(rows)
        labels, label_of_row = cells.distinct()
        if not 2 <= len(labels) <= len(rows) / 2 or cells.filled().mean() < 0.5:
            continue
        describes_rows = (
            _DESCRIBES_ROWS.search(tag_words(table.headings[column]))
            or {label.lower() for label in labels} <= _ON_OR_OFF
        )
        if _share_stamps(stamps_s, label_of_row) or (
            readings and not describes_rows and _interleaved(stamps_s, label_of_row, readings)
        ):
            label_counts[column] = len(labels)
    # A column of whole numbers may split the rows too, by chance and into more parts.
    return min(label_counts, key=label_counts.__getitem__, default=None)


def _share_stamps(stamps_s: Ints, label_of_row: Ints) -> bool:
    """Whether most stamps come again under another label."""
    stamp_of_row = np.cumsum(np.diff(stamps_s, prepend=-1) > 0)
    if len(stamps_s) < 1.5 * stamp_of_row[-1]:
        return False
    pairs = np.unique(stamp_of_row * (int(label_of_row.max()) + 1) + label_of_row)
    return bool(len(pairs) >= 1.5 * stamp_of_row[-1])


def _interleaved(stamps_s: Ints, label_of_row: Ints, readings: Sequence[Floats]) -> bool:
    """Whether the commonest label keeps its own pace, with another series' rows in between.

    A label such as "Purging" does not pass: while it lasts, the usual label has a gap.
    """
    commonest, next_commonest = np.argsort(-np.bincount(label_of_row), kind="stable")[:2]
    own = np.flatnonzero(label_of_row == commonest)
    interrupted = np.diff(own) > 1
    if np.count_nonzero(interrupted) < 2 or _regular(stamps_s[own])[interrupted].mean() < 0.8:
        return False
    others = np.flatnonzero(label_of_row != commonest)
    if any(_stand_apart(values, own, others) for values in readings):
        return True
    # Two like flares may read alike. Then each keeps a pace that the rows together do not keep.
    second_s = stamps_s[label_of_row == next_commonest]
    return bool(
        len(second_s) > 3
        and _regular(second_s).mean() >= 0.8
        and _regular(stamps_s).mean() < 0.8
        and np.median(np.diff(second_s)) < DAY_S  # not a morning and an evening round
    )


def _regular(stamps_s: Ints) -> Bools:
    """Which steps are of the usual length."""
    steps_s = np.diff(stamps_s)
    usual_s = np.quantile(steps_s, 0.5, method="lower")
    regular: Bools = np.abs(steps_s - usual_s) <= _SLACK * usual_s
    return regular


def _stand_apart(values: Floats, own: Ints, others: Ints) -> bool:
    """Whether the other rows' readings lie far from those of the own rows on both sides of them."""
    own, others = own[np.isfinite(values[own])], others[np.isfinite(values[others])]
    if len(own) < 3 or len(others) < 2:
        return False
    following = np.clip(np.searchsorted(own, others), 1, len(own) - 1)
    before, after = values[own[following - 1]], values[own[following]]
    low, high = np.minimum(before, after), np.maximum(before, after)
    distances = np.maximum(low - values[others], values[others] - high)
    usual_change = np.median(np.abs(np.diff(values[own])))
    least = max(3 * usual_change, 0.02 * np.median(np.abs(values[own])))
    return bool(np.mean(distances > least) >= 0.75)
