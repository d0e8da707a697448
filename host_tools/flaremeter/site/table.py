"""Strict reading of TOML: every mistake is collected, and a key that nothing reads is one."""

import contextlib
import datetime
import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from flaremeter.errors import InputError, SiteError
from flaremeter.site.key_units import conversion_advice
from flaremeter.site.line_numbers import lines_of
from flaremeter.site.toml_text import one_line, parse_toml
from flaremeter.site.typos import Typo, closest, corrected
from flaremeter.text import decode, read_bytes

_MAX_BYTES = 1_000_000
_MOST_MISTAKES, _MOST_TYPOS = 100, 20
_Result = TypeVar("_Result")


def suggest(word: str, choices: Iterable[str]) -> str:
    """What to tell the user of a word that is not among `choices`."""
    known = list(dict.fromkeys(choices))
    listed = ", ".join(known)
    if close := closest(word, known):
        return f"did you mean {close[0]}? (choose from {listed})"
    return f"choose from {listed}" if known else "remove it"


@dataclass
class _File:
    """What the tables of one file share."""

    name: str = ""
    text: str = ""  # empty for a trial reading, whose mistakes need no line numbers
    typos: list[Typo] = field(default_factory=list)
    spoilt: set[str] = field(default_factory=set)

    def error(self, source: str, problems: list[str]) -> SiteError:
        return SiteError(source, problems, lines_of(problems, self.text))


class Table:
    """One TOML table. A getter returns None for a key that is absent or wrong."""

    def __init__(
        self, data: dict[str, Any], path: str, problems: list[str], file: _File | None = None
    ) -> None:
        self._data = data
        self.path = path
        self.problems = problems
        self.source = b""  # the file as it was read, for the table that `load` gives
        self._file = file or _File()
        self._known: list[str] = []
        self._excused = False
        self._children: list[Table] = []

    @classmethod
    def load(cls, path: Path) -> "Table":
        source = read_bytes(path, _MAX_BYTES)
        text = decode(source, str(path))
        root = cls(parse_toml(text, str(path)), "", [], _File(str(path), text))
        root.source = source
        return root

    @classmethod
    def read(cls, path: Path, reader: "Callable[[Table, Path], _Result]") -> _Result:
        """Load a file for `reader`, which must call `finish`. One typo gives one mistake.

        To that end the file is read again as it would be without each typo. The mistakes that go
        with it were false ones.
        """
        root = as_written = cls.load(path)
        try:
            return reader(root, path)
        except SiteError as error:
            if error.problems is not root.problems:
                raise
        found: list[str] = []
        tried: set[str] = set()
        while len(tried) < _MOST_TYPOS and (typo := root._next_typo(tried)):
            tried.add(typo.word)
            trials = root._without(typo, lambda trial: reader(trial, path))
            if trials:
                problem, root = min(trials, key=lambda trial: len(trial[1].problems))
                found.append(problem)
        raise as_written.error(found + root.problems)

    def _next_typo(self, tried: set[str]) -> Typo | None:
        """Keys come first, since a misspelt table hides the names that it holds."""
        typos = sorted(self._file.typos, key=lambda typo: typo.in_value)
        return next((typo for typo in typos if typo.word not in tried and typo.guesses), None)

    def _without(
        self, typo: Typo, reader: "Callable[[Table], object]"
    ) -> "list[tuple[str, Table]]":
        """For each guess that clears another mistake: the one mistake, and what is left."""
        trials = []
        for guess in typo.guesses:
            alike = [t for t in self._file.typos if t.word == typo.word and guess in t.guesses]
            trial = Table(corrected(self._data, alike, guess), "", [], _File(self._file.name))
            with contextlib.suppress(InputError):
                reader(trial)
            own = _line(typo.place, _complaint(typo, typo.word))
            if set(self.problems) - {own, *trial.problems}:
                also = ", ".join(other.place for other in alike if other is not typo)
                message = f"{_complaint(typo, guess)}{also and f'; the same at {also}'}"
                trials.append((_line(typo.place, message), trial))
        return trials

    def __contains__(self, key: str) -> bool:
        return key in self._data

    def peek(self, key: str) -> Any:
        """A value as it stands, for a key that another reader checks."""
        return self._data.get(key)

    def _path_of(self, key: str) -> str:
        return ".".join(part for part in (self.path, key) if part)

    def problem(self, key: str, message: str) -> None:
        if len(self.problems) >= _MOST_MISTAKES:
            raise self.error([*self.problems, "and there it was read no further"])
        self.problems.append(_line(self._path_of(key), message))

    def spoil(self, name: str) -> None:
        """What has this name is left out for a mistake, so it is no second one to mention it."""
        self._file.spoilt.add(name)

    def _unknown(self, key: str, choices: Iterable[str], *, in_value: bool) -> None:
        typo = Typo(self._path_of(key), self._data, key, in_value, list(dict.fromkeys(choices)))
        if typo.word not in self._file.spoilt:
            self._file.typos.append(typo)
            if in_value or not self._excused:
                self.problem(key, _complaint(typo, typo.word))

    def get(self, key: str, kinds: tuple[type, ...], wanted: str, required: bool) -> Any:
        """The value, if it has one of these types. `wanted` describes it to the user."""
        self._known.append(key)
        value = self._data.get(key)
        if value is None:
            if required:
                self.problem(key, f"missing; give {wanted}")
        elif type(value) not in kinds:
            self.problem(key, f"{_shown(value)} is not {wanted}")
            return None
        return value

    def text(
        self, key: str, choices: Collection[str] | None = None, *, required: bool = False
    ) -> str | None:
        wanted = f"one of {', '.join(choices)}, in quotes" if choices else "text in quotes"
        value: str | None = self.get(key, (str,), wanted, required)
        if value is not None and choices is not None and value not in choices:
            self._unknown(key, choices, in_value=True)
            return None
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        wanted = 'a list of texts, such as ["one", "two"]'
        values = self.get(key, (list,), wanted, False) or []
        if not all(isinstance(value, str) for value in values):
            self.problem(key, f"{_shown(values)} is not {wanted}")
            return ()
        return tuple(values)

    def number(
        self, key: str, low: float, high: float, mend: str = "", *, required: bool = False
    ) -> float | None:
        wanted = f"a number from {low:g} to {high:g}"
        value: float | None = self.get(key, (int, float), f"{wanted}, without quotes", required)
        if value is not None and not low <= value <= high:
            self.problem(key, f"{value} is implausible; give {wanted}" + (mend and f" ({mend})"))
            return None
        return value

    def integer(self, key: str, low: int, high: int, *, required: bool = False) -> int | None:
        wanted = f"a whole number from {low} to {high}"
        value: int | None = self.get(key, (int,), wanted, required)
        if value is not None and not low <= value <= high:
            self.problem(key, f"{value} is out of range; give {wanted}")
            return None
        return value

    def pair(self, key: str, wanted: str, *, required: bool = False) -> tuple[float, float] | None:
        value = self.get(key, (list,), wanted, required)
        if value is None:
            return None
        if len(value) != 2 or not all(_is_number(item) for item in value):
            self.problem(key, f"{_shown(value)} is not {wanted}")
            return None
        return value[0], value[1]

    def flag(self, key: str) -> bool | None:
        value: bool | None = self.get(key, (bool,), "true or false", False)
        return value

    def date(self, key: str, *, required: bool = False) -> datetime.date | None:
        wanted = "a date such as 2007-01-31, without quotes"
        value: datetime.date | None = self.get(key, (datetime.date,), wanted, required)
        return value

    def table(self, key: str, *, required: bool = False) -> "Table":
        """A table that is absent or wrong reads as empty, with no further complaints."""
        data = self.get(key, (dict,), f"a table, [{self._path_of(key)}]", required)
        if data is None:
            return Table({}, self._path_of(key), [])
        return self._child(data, self._path_of(key))

    def tables(self, key: str) -> "list[Table]":
        """An array of tables; paths count its entries from 1."""
        wanted = f"a list of tables, [[{self._path_of(key)}]]"
        items = self.get(key, (list,), wanted, False) or []
        if not all(isinstance(item, dict) for item in items):
            self.problem(key, f"{_shown(items)} is not {wanted}")
            return []
        return [self._child(item, f"{self._path_of(key)}[{n}]") for n, item in enumerate(items, 1)]

    def named_tables(self) -> "dict[str, Table]":
        """Every entry of this table, each a table under a name that the user chose."""
        return {name: self.table(name) for name in self._data}

    def _child(self, data: dict[str, Any], path: str) -> "Table":
        self._children.append(Table(data, path, self.problems, self._file))
        return self._children[-1]

    def excuse(self, keys: Iterable[str] | None = None) -> None:
        """Do not call these keys unknown; by default all, as after a mistake that decides them."""
        self._excused |= keys is None
        self._known += keys or ()

    def has_strays(self) -> bool:
        """Whether it has a key that nothing has read so far, which may be a misspelt one."""
        return not (self._excused or self._data.keys() <= set(self._known))

    def error(self, problems: list[str]) -> SiteError:
        """The error that lists these mistakes of this file, each with its line number."""
        return self._file.error(self._file.name, problems)

    def finish(self, source: str) -> None:
        """Raise SiteError with every mistake found, unknown keys included."""
        self._note_unknown_keys()
        if self.problems:
            raise self._file.error(source, self.problems)

    def _note_unknown_keys(self) -> None:
        for key in self._data:
            if key not in self._known:
                self._unknown(key, self._known, in_value=False)
        for child in self._children:
            child._note_unknown_keys()


def _complaint(typo: Typo, guess: str) -> str:
    if typo.in_value:
        return f"{_shown(typo.word)} is not known; {suggest(guess, typo.choices)}"
    likeliest = [*closest(guess, typo.choices)[:1], *typo.choices]
    if advice := conversion_advice(typo.key, typo.table[typo.key], likeliest):
        return f"unknown key; did you mean {advice[0]}? {advice[1]}"
    return f"unknown key; {suggest(guess, typo.choices)}"


def _line(place: str, message: str) -> str:
    return f"{one_line(place, 120)}: {one_line(message, 700)}"


def _is_number(value: object) -> bool:
    return (
        isinstance(value, int | float) and not isinstance(value, bool) and math.fabs(value) < 1e15
    )


def _shown(value: object) -> str:
    return one_line(f'"{value}"' if isinstance(value, str) else str(value), 60)
