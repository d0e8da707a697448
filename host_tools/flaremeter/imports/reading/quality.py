"""The marks with which a logger says that a value is no real reading."""

import re

import numpy as np

from flaremeter.core.arrays import Bools, Ints
from flaremeter.imports.reading.layout import Figure, Layout
from flaremeter.imports.reading.mapping import Mapping
from flaremeter.tabular import DataTable, Problems, key
from flaremeter.tabular.headings import names_in, tag_words
from flaremeter.tabular.row_kinds import is_number

HEADING = re.compile(
    r"\b(q|qc|qa|qual|quality|qualidade|calidad|qualitat|sts|stat|status|valid|validity|flags?)\d*\b"
)
# These head marks only after the name of a reading, as in FT1_type.
_AFTER_NAME = re.compile(r"\b(type|state|code|error|fault)$")
# "Flare status" says what the plant did, and "gas quality" what the gas held.
_OF_PLANT = re.compile(
    r"\b(flare|flame|blower|burner|valve|engine|gen|generator|pump|pilot|run|alarm|door)\d* stat"
    r"|\bgas qual"
)
_BAD = (
    r"(?i:bad([_:]\w+| input| data| quality)?|invalid|uncertain\w*|questionable|suspect|stale"
    r"|substituted|comm\.? ?(fail|loss|err)\w*)$|Bad[A-Z]"
)
_MOST_CODES = 20  # a column of more numbers than this holds readings, as one headed Q may
_HARMLESS = re.compile(r"(?i)|-|ok|good|valid|normal|on|off|run(ning)?|stop(ped)?|open|closed")


def marked_bad(table: DataTable, figure: Figure, rows: Ints) -> Bools:
    """Which of these rows have a mark that is not among the figure's good ones."""
    if figure.quality is None:
        return np.zeros(len(rows), bool)
    marks, good = table.cells(figure.quality).take(rows), set(map(_plain, figure.given.good))
    bad = marks.where(lambda mark: _plain(mark) not in good)
    if len(bad) and bad.all() and len(set(marks)) == 1 and _HARMLESS.fullmatch(marks[0]):
        raise table.error(
            rows[0], figure.quality, f"is not under good, so {figure.name} has no value"
        )
    return bad


def _plain(mark: str) -> str:
    """In lower case; and a code is the same however its number is written."""
    try:
        return f"{float(mark.replace(',', '.')):.12g}"
    except ValueError:
        return mark.lower()


def ignored_columns(table: DataTable, mapping: Mapping) -> set[int]:
    """Those under the mapping's `ignore`, by heading or, with none, by number."""
    ignored = {n for name in mapping.ignore for n in table.matches(name)}
    return ignored | {n for n in range(len(table.headings)) if table.name(n) in mapping.ignore}


def refuse_unread_marks(layout: Layout, mapping: Mapping, problems: Problems) -> None:
    """A column that may call some readings bad is used, or waived by name."""
    table = layout.table
    if not len(table):
        return
    ignored = ignored_columns(table, mapping)
    good = {_plain(mark) for figure in layout.figures.values() for mark in figure.given.good}
    for column, owners in unread_marks(table, layout.unread_columns, good).items():
        # With a column of marks for each reading, those of a reading that is not read are moot.
        if column in ignored or (owners and not layout.logged.keys() & owners):
            continue
        with problems:
            name = table.name(column)
            given = f'"{name}"' if table.headings[column] else name
            table.refuse(
                _doubted_rows(table, column, good),
                column,
                f"may mark a reading as bad; in a mapping file (--mapping) give quality = {given} "
                f'and good = [...] for what it marks, or ignore = ["{name}"] under [file]',
            )


def unread_marks(table: DataTable, columns: list[int], good: set[str]) -> dict[int, list[int]]:
    """Those of these columns that may mark a reading as bad, each with the columns that it marks.

    One that marks no column in particular may be about the whole row.
    """
    found = [column for column in columns if _doubted_rows(table, column, good).any()]
    if not found:
        return {}
    by_stem: dict[str, list[int]] = {}
    for column in range(len(table.headings)):
        for stem in _stems_of_reading(table, column):
            by_stem.setdefault(stem, []).append(column)
    several = sum(_is_headed(table, column) for column in range(len(table.headings))) > 1
    owners = {}
    for column in found:
        owners[column] = [n for n in by_stem.get(_stem_of_marks(table, column), ()) if n != column]
        if not owners[column] and several and column and is_number(table.cells(column - 1)[0]):
            owners[column] = [column - 1]
    return owners


def _doubted_rows(table: DataTable, column: int, good: set[str]) -> Bools:
    cells, headed = table.cells(column), _is_headed(table, column)
    if is_number(cells[0]) and not (headed and len(cells.distinct()[0]) <= _MOST_CODES):
        return np.zeros(len(cells), bool)
    doubted = cells.matching(_BAD)
    if headed:
        # One code throughout is taken for the good one, if it is good on most loggers.
        usual_codes = {"192", "1", "true"}
        usual_codes.add("" if re.search("(?i)q|valid", table.name(column)) else "0")
        if len(cells.distinct()[0]) > 1 or _plain(cells[0]) not in usual_codes:
            doubted |= ~cells.where(lambda mark: _HARMLESS.fullmatch(mark) or _plain(mark) in good)
    return doubted


def _is_headed(table: DataTable, column: int) -> bool:
    texts = [tag_words(row[column]) for row in (table.headings, *table.header)]
    if column and table.headings[column - 1] and not any(texts):  # one heading over both
        return len(table) > 0 and not table.cells(column).matching(r"[-+\d]|.{4}").any()
    after_name = column and _AFTER_NAME.search(texts[0])
    if after_name and _stem_of_marks(table, column) in _stems_of_reading(table, column - 1):
        texts[0] = _AFTER_NAME.sub("status", texts[0])
    return any(HEADING.search(text) and not _OF_PLANT.search(text) for text in texts)


def _stem_of_marks(table: DataTable, column: int) -> str:
    """The reading that a column of marks is named after: FT101, for FT101_Quality."""
    return key(_AFTER_NAME.sub("", HEADING.sub("", tag_words(table.headings[column]))))


def _stems_of_reading(table: DataTable, column: int) -> set[str]:
    """What a reading's marks may be named after: FT101_Value or FT101, for FT101_Value."""
    name = tag_words(names_in(table.headings[column])[2])
    return {stem for stem in (key(name), key(name.rpartition(" ")[0])) if len(stem) > 1}
