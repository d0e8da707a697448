"""A mapping to start from, for a file whose columns were not recognised."""

import json
import re
from collections import Counter

import numpy as np

from flaremeter.errors import InputError
from flaremeter.imports.reading.column_unit import Said, choose_unit
from flaremeter.imports.reading.guess import candidates
from flaremeter.imports.reading.layout import said_of
from flaremeter.imports.reading.mapping import AMOUNTS, Column, unit_examples
from flaremeter.imports.reading.quality import HEADING
from flaremeter.imports.reading.time_columns import holds_clock
from flaremeter.site import Site
from flaremeter.site.units import UNITS, UnitError, quantity_of
from flaremeter.tabular import DataTable, Sheet, read_stamps
from flaremeter.tabular.cells import Cells
from flaremeter.tabular.data_table import table_above
from flaremeter.tabular.headings import tag_words, units_in
from flaremeter.tabular.numbers import STATES
from flaremeter.tabular.row_kinds import is_number
from flaremeter.tabular.times import looks_like_date

_HEAD = """\
# A mapping for {file}, guessed from its headings. Check every line, and replace each "?".
# Then run the import with --mapping and --dry-run, and compare the totals with your own.
"""


class UnrecognisedError(InputError):
    """A refusal that comes with the text of a mapping to start from."""

    def __init__(self, message: str, starter: str) -> None:
        super().__init__(message)
        self.starter = starter


def starter_mapping(sheets: list[Sheet], site: Site) -> str | None:
    """None unless some sheet has a column of dates with figures beside it."""
    for sheet in sheets:
        dated = Counter(n for r in sheet.head for n, cell in enumerate(r) if looks_like_date(cell))
        dates = sorted(n for n, count in dated.items() if count * 2 > max(dated.values()))
        if dates and (table := table_above(sheet, dates[0])) is not None:
            table.select(dates[0], log=True)
            return _Starter(table, site, dates).text()
    return None


def _quoted(value: str | int) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "")


class _Starter:
    def __init__(self, table: DataTable, site: Site, dates: list[int]) -> None:
        self._table, self._site, self._dates = table, site, dates
        columns = [n for n in range(len(table.headings)) if n not in dates]
        self._clocks = [n for n in columns if holds_clock(table, n)][:1]
        self._columns = [n for n in columns if n not in self._clocks]
        self._marks = [n for n in columns if HEADING.search(tag_words(table.headings[n]))]
        self._long = self._find_long()
        # By a heading with the rest of its header, or by a tag.
        self._found: dict[str, tuple[str | int, Said, Cells, int]] = {}
        if self._long:
            tags, value = table.cells(self._long[0]), self._long[1]
            for tag in tags.distinct()[0][:200]:
                rows = np.flatnonzero(tags.where(tag.__eq__))
                said = said_of(table, value, rows)
                said.headings.insert(0, tag)
                self._found[_label(said)] = (tag, said, table.cells(value).take(rows), -2)
        for n in () if self._long else self._columns:
            said = said_of(table, n)
            label = _label(said) if _label(said) not in ("", *self._found) else f"column {n + 1}"
            self._found[label] = (self._name(n), said, table.cells(n), n)

    def _name(self, column: int) -> str | int:
        heading = self._table.headings[column]
        return heading if heading and self._table.headings.count(heading) == 1 else column + 1

    def _find_long(self) -> tuple[int, int] | None:
        """The columns of tags and of values."""
        texts = {n: tag_words(self._table.headings[n]) for n in self._columns}
        tags = [n for n in texts if re.search(r"tag|name|var|point|channel|sensor|param", texts[n])]
        values = [n for n in texts if re.search(r"val(ue|or)?\b|wert|reading", texts[n])]
        tags = [n for n in tags if n not in values and len(set(self._table.cells(n)[:200])) > 1]
        return (tags[0], values[0]) if tags and len(values) == 1 else None

    def text(self) -> str:
        site, entries, absent = self._site, [], []
        used = [found for line in site.lines.values() for found in line.inputs.values()]
        for found in dict.fromkeys([*used, *site.electricity.values()]):
            entries += self._entry(found.name, found.name, found.unit)
            absent += [found.name] * entries[-1].startswith("#")
        flares = [name for name, line in site.lines.items() if line.kind != "total"]
        hours = [text for name in flares for text in self._entry(name, f"{name} hours", "h")]
        lines = [_HEAD.format(file=_quoted(self._table.sheet.path.name))]
        lines += ["[file]", *self._date_order()]
        if absent:
            lines += ["# CONFIRM: name the inputs that were not logged, and map the rest."]
            lines += [f"# without = [{', '.join(map(_quoted, absent))}]"]
        lines.append("")
        if self._long:
            lines += ["[long]  # Guessed: a row for each tag and time."]
            lines += [f"tag = {_quoted(self._name(self._long[0]))}"]
            lines += [f"value = {_quoted(self._name(self._long[1]))}"]
            lines += [*(self._quality(n, "\n") for n in self._marks[:1]), ""]
        lines += ["[time]", *self._times(), "", "[columns]", *entries, "", "[hours]", *hours]
        lines += ["", "# The file has:", *(f"#   {_quoted(label)}" for label in self._found)]
        return "\n".join([*lines, ""])

    def _date_order(self) -> list[str]:
        try:
            read_stamps(self._table, [(self._dates[0], None)])
        except InputError as error:
            if orders := re.findall(r"--date-order (\w+)", str(error)):
                return [f'date_order = "?"  # CONFIRM: {" or ".join(map(_quoted, orders))}.']
        return []

    def _times(self) -> list[str]:
        if len(self._dates) == 2:
            named = zip(("start", "end"), self._dates, strict=True)
            return [f"{role} = {_quoted(self._name(n))}  # Guessed." for role, n in named]
        named = zip(("date", "time"), self._dates[:1] + self._clocks, strict=False)
        return [
            *(f"{role} = {_quoted(self._name(n))}  # Guessed." for role, n in named),
            'stamp = "?"  # CONFIRM: "end" if a row is written after its interval, else "start".',
            '# zone = "America/Sao_Paulo"  # If the clock follows daylight saving.',
            "# hold_minutes = 60  # If a row is written only when a value changes.",
        ]

    def _quality(self, column: int, joint: str) -> str:
        return f'quality = {_quoted(self._name(column))}{joint}good = ["?"]'

    def _entry(self, name: str, sought: str, usual: str) -> list[str]:
        """Comments, and then the entry. That is a comment too if nothing fits."""
        labels = candidates(self._site, sought, self._found)
        lead = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)
        if not labels:
            return [f'# {lead} = "?"  # Nothing fits.']
        heading, said, cells, column = self._found[labels[0]]
        keys, asks = [f"column = {_quoted(heading)}"], []
        if len(labels) > 1:
            others = [_quoted(self._found[label][0]) for label in labels]
            keys, asks = ['column = "?"'], [f"the column: {' or '.join(others)}"]
        texts = cells[:2000].distinct()[0]
        if not usual and (states := [t for t in texts if t.lower() not in STATES and t.isalpha()]):
            keys.append('on = ["?"], off = ["?"]')
            asks.append(f"which of {', '.join(map(_quoted, states[:10]))} mean on, and which off")
        unit = _stated_unit(said, usual) if usual else ""
        if usual and not (unit and len(labels) == 1):
            keys.append('unit = "?"')
            asks.append(f"the unit, such as {unit_examples(UNITS[usual].quantity)}")
        if usual and UNITS[usual].quantity in AMOUNTS and len(labels) == 1 and _rises(cells):
            keys.append("totaliser = true")
            asks.append("that it is a running total, as it keeps rising")
        if column + 1 in self._marks:
            keys.append(self._quality(column + 1, ", "))
            marks = self._table.cells(column + 1).distinct()[0][:10]
            asks.append(f"which of {', '.join(map(_quoted, marks))} mark a real reading")
        guessed = (
            f"  # Guessed; the file says {unit}." if unit and len(labels) == 1 else "  # Guessed."
        )
        return [
            *(f"# CONFIRM {ask}." for ask in asks),
            f"{lead} = {{ {', '.join(keys)} }}{guessed}",
        ]


def _label(said: Said) -> str:
    return " ".join(dict.fromkeys(filter(None, (*said.headings, *said.units))))


def _stated_unit(said: Said, usual: str) -> str:
    units = [unit.name for text in (*said.headings, *said.units) for unit in units_in(text)]
    try:
        unit = choose_unit(said, Column(""), usual)
    except UnitError:
        return ""
    return unit if any(name and quantity_of(name) == UNITS[unit].quantity for name in units) else ""


def _rises(cells: Cells) -> bool:
    """By its digits alone, whatever the decimal mark. The file may have the newest row first."""
    figures = [float(re.sub(r"[.,]\d\d?$|[^\d]", "", c) or 0) for c in cells[:200] if is_number(c)]
    steps = np.sign(np.diff(figures))
    return abs(int(steps.sum())) > max(1, 0.8 * int(np.count_nonzero(steps)))
