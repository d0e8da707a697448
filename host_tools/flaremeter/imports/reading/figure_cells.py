"""A figure's cells as numbers, still in the file's own unit."""

import re

import numpy as np

from flaremeter.core.arrays import Floats, Ints
from flaremeter.imports.reading.layout import Figure, Layout, numbers_of
from flaremeter.imports.reading.quality import marked_bad
from flaremeter.tabular import Numbers, Problems
from flaremeter.tabular.headings import tag_words
from flaremeter.tabular.numbers import STATES
from flaremeter.tabular.row_kinds import NO_VALUE

MARKED_BAD = -np.inf  # in place of a value that the logger disowns
_PERCENT = {"%": 1, "fraction": 0.01, "": 0.01}


def is_sparse(layouts: list[Layout]) -> bool:
    """Whether most rows hold only the values that changed."""
    whole = [np.all([lay.table.cells(n).filled() for n in lay.logged], axis=0) for lay in layouts]
    return bool(np.concatenate(whole).mean() < 0.5)


def rows_of_figure(layout: Layout, figure: Figure, apart: bool) -> Ints | None:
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


def read_values(
    layout: Layout, own: dict[str, Ints | None], problems: Problems
) -> dict[str, Floats]:
    table, found = layout.table, {}
    numbers = numbers_of(table, layout.figures.values())
    for name, figure in layout.figures.items():
        rows = own[name]
        with problems:
            found[name] = _read_figure(layout, numbers, figure, rows)
    return found


def _read_figure(layout: Layout, numbers: Numbers, figure: Figure, own: Ints | None) -> Floats:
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
        unit_size=figure.size_of,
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
