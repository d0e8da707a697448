"""What a rule gives back: its figures, and the same as sections in US units for a reader."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.core.period import Period

if TYPE_CHECKING:
    from flaremeter.reports.workbook.sheet import Book

Json = dict[str, Any]
Cell = str | float | datetime.datetime | None


class Section(NamedTuple):
    title: str
    paragraph: str  # of the rule
    note: str
    columns: Mapping[str, int | None] = {}  # each heading, and its decimals if it is of figures
    rows: Sequence[Sequence[Cell]] = ()
    empty: str = "None."  # in place of no rows


@dataclass(frozen=True)
class Statement:
    summary: Json  # as in the JSON file
    sections: list[Section]  # the first is the result in brief
    workings: "Callable[[Book], None] | None" = None  # adds sheets to the workbook
    files: list[Path] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)  # the points to settle before filing


def about_period(kind: Kind, period: Period, subject: str = "", **facts: Any) -> Finding:
    """A finding that has no time of its own, such as a key that the site file lacks."""
    return Finding(kind, [Episode(*period.span)], subject, facts)


def fahrenheit(celsius: float | None) -> float | None:
    return None if celsius is None else celsius * 1.8 + 32


def times(entry: Json) -> list[Cell]:
    """An entry's "from" and "to", as cells."""
    return [datetime.datetime.fromisoformat(entry[key]) for key in ("from", "to")]


def as_text(cell: Cell, digits: int | None) -> str:
    if isinstance(cell, datetime.datetime):
        return f"{cell:%Y-%m-%d %H:%M}"
    if cell is None or isinstance(cell, str):
        return cell or ""
    return f"{cell:,.{digits}f}"
