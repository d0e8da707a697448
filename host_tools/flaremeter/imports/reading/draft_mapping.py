"""A mapping to start from, for a file whose columns were not recognised.

Once each "?" in it is answered, the import must accept it.
"""

import json
import re
from typing import NamedTuple

import numpy as np

from flaremeter.errors import InputError
from flaremeter.imports.reading.column_unit import Said, choose_unit, states_unit
from flaremeter.imports.reading.draft_table import DraftTable, Source
from flaremeter.imports.reading.guess import candidates
from flaremeter.imports.reading.mapping import AMOUNTS, Column, unit_examples
from flaremeter.imports.reading.measuring_points import listed, where_key
from flaremeter.imports.reading.sawtooth import looks_like_totaliser
from flaremeter.site import Site
from flaremeter.site.units import UNITS, UnitError
from flaremeter.tabular import Sheet, read_stamps
from flaremeter.tabular.numbers import STATES
from flaremeter.tabular.row_kinds import NO_VALUE, is_number

_HEAD = """\
# A mapping for {file}, guessed from its headings. Check every line, and replace each "?".
# Then run the import with --mapping and --dry-run, and compare the totals with your own.
"""
_MOST_LISTED = 10


class UnrecognisedError(InputError):
    """A refusal that comes with the text of a mapping to start from."""

    def __init__(self, message: str, draft: str) -> None:
        super().__init__(message)
        self.draft = draft


def draft_mapping(sheets: list[Sheet], site: Site) -> str | None:
    """None unless some sheet has a column of dates with figures beside it."""
    for sheet in sheets:
        if file := DraftTable.find(sheet, site):
            return _Draft(file, site).text()
    return None


class _Key(NamedTuple):
    """A key of an entry, with what the user must confirm about it."""

    text: str
    question: str = ""


class _Draft:
    def __init__(self, file: DraftTable, site: Site) -> None:
        self._file = file
        self._table = file.table
        self._site = site
        used = [found for line in site.lines.values() for found in line.inputs.values()]
        self._inputs = {found.name: found for found in (*used, *site.electricity.values())}
        self._timed_lines = [name for name, line in site.lines.items() if line.kind != "total"]
        sought = [*self._inputs, *(f"{name} hours" for name in self._timed_lines)]
        self._fitting = {name: candidates(site, name, file.sources) for name in sought}
        self._guesses = self._guess()
        read = {source.column for sources in self._guesses.values() for source in sources}
        self._marks = {n: owners for n, owners in file.marks.items() if n not in read}

    def _guess(self) -> dict[str, list[Source]]:
        """The sources that fit each input. Each is given to one input at most."""
        free, fitting = dict(self._file.sources), self._fitting
        guesses = {}
        for name in sorted(fitting, key=lambda name: len(fitting[name])):  # the surest first
            left = [words for words in fitting[name] if words in free]
            guesses[name] = [free[words] for words in left]
            if len(left) == 1:
                del free[left[0]]
        return guesses

    def text(self) -> str:
        lines = [_HEAD.format(file=_quoted(self._table.sheet.path.name))]
        lines += ["[file]", *self._date_order(), *self._where(), *self._without(), *self._ignore()]
        lines += [*self._long(), "", "[time]", *self._times(), "", "[columns]"]
        for name, found in self._inputs.items():
            lines += self._rivals(name) + self._entry(name, self._guesses[name], found.unit)
        lines += ["", "[hours]"]
        for name in self._timed_lines:
            lines += self._entry(name, self._guesses[f"{name} hours"], "h")
        lines += ["", "# The file has these. Name one just as it stands here:"]
        for words, source in self._file.sources.items():
            about = "" if words == source.name else f"  # {' '.join(words.split())}"
            lines.append(f"#   {_quoted(source.name)}{_printable(about)}")
        return "\n".join([*lines, ""])

    def _date_order(self) -> list[str]:
        if self._table.dialect.date_order:
            return [f"date_order = {_quoted(self._table.dialect.date_order)}"]
        try:
            read_stamps(self._table, [(self._file.dates[0], None)])
        except InputError as error:
            if orders := re.findall(r"--date-order (\w+)", str(error)):
                return [f'date_order = "?"  # CONFIRM: {" or ".join(map(_quoted, orders))}.']
        return []

    def _where(self) -> list[str]:
        column = self._file.points
        if column is None:
            return []
        points = _printable(listed(self._table.cells(column).distinct()[0]))
        return [f"# CONFIRM whose rows to read: {points}.", where_key(self._table, column)]

    def _without(self) -> list[str]:
        absent = [name for name in self._inputs if not self._guesses[name]]
        if not absent:
            return []
        return [
            "# CONFIRM that the file has none of these. If it has one, move it to [columns].",
            f"without = [{', '.join(map(_quoted, absent))}]",
        ]

    def _ignore(self) -> list[str]:
        """An entry takes one column of marks, so a second one for the same reading is waived."""
        sources = [sources[0] for sources in self._guesses.values() if sources]
        used = {self._marks_of(source) for source in sources}
        read = {source.column for source in sources}
        spare = [
            self._table.name(column)
            for column, owners in self._marks.items()
            if column not in used and (not owners or read.intersection(owners))
        ]
        if not spare:
            return []
        return [
            "# CONFIRM that these columns mark no reading as bad.",
            f"ignore = [{', '.join(map(_quoted, spare))}]",
        ]

    def _long(self) -> list[str]:
        if not self._file.long:
            return []
        tag, value = (_quoted(self._file.name(column)) for column in self._file.long)
        return [
            "",
            "[long]  # Guessed: a row for each tag and time.",
            f"tag = {tag}",
            f"value = {value}",
        ]

    def _times(self) -> list[str]:
        file = self._file
        if len(file.dates) == 2:
            start, end = (_quoted(file.name(column)) for column in file.dates)
            return [f"start = {start}  # Guessed.", f"end = {end}  # Guessed."]
        lines = [f"date = {_quoted(file.name(file.dates[0]))}  # Guessed."]
        if file.clock is not None:
            lines.append(f"time = {_quoted(file.name(file.clock))}  # Guessed.")
        return [
            *lines,
            'stamp = "?"  # CONFIRM: "end" if a row is written after its interval, else "start".',
            '# zone = "America/Sao_Paulo"  # If the clock follows daylight saving.',
            "# hold_minutes = 60  # If a row is written only when a value changes.",
        ]

    def _rivals(self, name: str) -> list[str]:
        """A heading such as "Flow" fits each line's meter alike."""
        rivals = [
            other
            for other in self._inputs
            if not self._guesses[other] and set(self._fitting[other]) & set(self._fitting[name])
        ]
        if not rivals or not self._guesses[name]:
            return []
        return [f"# CONFIRM that this is {name}, and not {' or '.join(rivals)}."]

    def _entry(self, name: str, sources: list[Source], usual_unit: str) -> list[str]:
        """Questions, and then the entry. That is a comment too if nothing fits."""
        lead = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)
        if not sources:
            return [f'# {lead} = "?"  # Nothing fits.']
        source, sure = sources[0], len(sources) == 1
        keys = [_Key(f"column = {_quoted(source.name)}")]
        if not sure:
            choices = " or ".join(_quoted(other.name) for other in sources[:_MOST_LISTED])
            keys = [_Key('column = "?"', f"the column: {choices}")]
        unit = _stated_unit(source.said, usual_unit) if usual_unit and sure else ""
        if not usual_unit:
            keys += self._states(source)
        elif not unit:
            examples = unit_examples(UNITS[usual_unit].quantity)
            keys.append(_Key('unit = "?"', f"the unit, such as {examples}"))
        if usual_unit and sure and self._is_totaliser(source, unit, usual_unit):
            keys.append(_Key("totaliser = true", "that it is a running total, as it keeps rising"))
        keys += self._quality(source)
        remark = f"Guessed; the file says {unit}." if unit else "Guessed."
        return [
            *(f"# CONFIRM {key.question}." for key in keys if key.question),
            f"{lead} = {{ {', '.join(key.text for key in keys)} }}  # {remark}",
        ]

    def _texts(self, column: int, source: Source) -> list[str]:
        return self._table.cells(column).take(source.rows).distinct()[0]

    def _states(self, source: Source) -> list[_Key]:
        """For a contact that is not logged as 0 and 1, or as on and off."""
        unknown = [
            text
            for text in self._texts(source.column, source)
            if not (text.lower() in STATES or is_number(text) or NO_VALUE.fullmatch(text))
        ]
        if not unknown:
            return []
        words = ", ".join(map(_quoted, unknown[:_MOST_LISTED]))
        return [_Key('on = ["?"], off = ["?"]', f"which of {words} mean on, and which off")]

    def _is_totaliser(self, source: Source, stated_unit: str, usual_unit: str) -> bool:
        if UNITS[usual_unit].quantity not in AMOUNTS or (stated_unit and UNITS[stated_unit].rate):
            return False
        values = self._file.one_series(source)
        for in_order in (values, values[::-1]):  # the newest row may be on top
            steps = np.diff(in_order)
            too_short_to_judge = len(steps) <= 10 and np.count_nonzero(steps) >= 2
            if looks_like_totaliser(in_order) or (too_short_to_judge and (steps >= 0).all()):
                return True
        return False

    def _marks_of(self, source: Source) -> int | None:
        """A reading's own column of marks, or else one that is about the whole row."""
        of_the_row = []
        for column, owners in self._marks.items():
            if source.column in owners:
                return column
            if not owners:
                of_the_row.append(column)
        # Marks between two readings are about the one before them.
        read = [sources[0].column for sources in self._guesses.values() if sources]
        for column in of_the_row:
            if column == source.column + 1 or not min(read) < column < max(read):
                return column
        return None

    def _quality(self, source: Source) -> list[_Key]:
        column = self._marks_of(source)
        if column is None:
            return []
        marks = ", ".join(map(_quoted, self._texts(column, source)[:_MOST_LISTED]))
        text = f'quality = {_quoted(self._file.name(column))}, good = ["?"]'
        return [_Key(text, f"which of {marks} mark a real reading")]


def _quoted(value: str | int) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "")


def _printable(text: str) -> str:
    """For a comment, which a line break would end."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _stated_unit(said: Said, usual: str) -> str:
    """The unit that the import would take from the file itself, if any."""
    try:
        unit = choose_unit(said, Column(""), usual)
    except UnitError:
        return ""
    return unit if states_unit(said, unit) else ""
