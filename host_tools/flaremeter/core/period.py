"""A monitoring period: the site's local days, both ends included."""

import calendar
import datetime
import itertools
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from flaremeter.core.arrays import Floats, Ints
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.spans import Span, Spans
from flaremeter.errors import InputError

DayLike = datetime.date | str
Key = TypeVar("Key", bound=Hashable)

_EPOCH = datetime.date(1970, 1, 1)
_YEARS = range(1990, 2200)
_MAX_YEARS = 30


@dataclass(frozen=True)
class Period:
    first_day: datetime.date
    last_day: datetime.date
    utc_offset_s: int

    @classmethod
    def parse(cls, first: DayLike, last: DayLike, utc_offset_s: int) -> "Period":
        period = cls(_parse_day(first), _parse_day(last), utc_offset_s)
        if period.last_day < period.first_day:
            raise InputError(f"the period ends on {last}, before it starts on {first}")
        if len(period) > _MAX_YEARS * 366:
            raise InputError(f"a period is {_MAX_YEARS} years at most; check {first} and {last}")
        return period

    def __len__(self) -> int:
        return (self.last_day - self.first_day).days + 1

    @cached_property
    def days(self) -> list[datetime.date]:
        return [self.first_day + datetime.timedelta(days=n) for n in range(len(self))]

    @cached_property
    def years(self) -> Floats:
        """Each day as a share of its calendar year."""
        return np.array([1 / (365 + calendar.isleap(day.year)) for day in self.days])

    @cached_property
    def start_s(self) -> int:
        return self.midnight_s(self.first_day)

    @cached_property
    def end_s(self) -> int:
        return self.midnight_s(self.last_day) + DAY_S

    @property
    def span(self) -> Span:
        return self.start_s, self.end_s

    @cached_property
    def midnights_s(self) -> Ints:
        """The start of each day, and then the end of the last."""
        return self.start_s + DAY_S * np.arange(len(self) + 1)

    def seconds_by_day(self, spans: Spans) -> Ints:
        """How much of each day is in these spans."""
        return spans.overlap_s(self.midnights_s[:-1], self.midnights_s[1:])

    def widened(self, days: int) -> "Period":
        margin = datetime.timedelta(days=days)
        return Period(self.first_day - margin, self.last_day + margin, self.utc_offset_s)

    def part(self, days: slice) -> "Period":
        return Period(self.days[days.start], self.days[days.stop - 1], self.utc_offset_s)

    def calendar_years(self) -> list["Period"]:
        """The period, cut at each New Year."""
        return [self.part(days) for days in self.by_year.values()]

    def midnight_s(self, day: datetime.date) -> int:
        return (day - _EPOCH).days * DAY_S - self.utc_offset_s

    def index(self, day: datetime.date) -> int:
        """How many of the period's days come before this one."""
        return min(max((day - self.first_day).days, 0), len(self))

    def days_between(self, first_day: datetime.date, last_day: datetime.date) -> slice:
        """The period's days from one to the other, both included."""
        stop = min(max((last_day - self.first_day).days + 1, 0), len(self))
        return slice(self.index(first_day), stop)

    def index_at(self, time_s: int) -> int:
        """The nearest of the period's days."""
        return min(max((time_s - self.start_s) // DAY_S, 0), len(self) - 1)

    def touches(self, start_s: int, end_s: int) -> bool:
        return start_s < self.end_s and end_s > self.start_s

    def days_of(self, start_s: int, end_s: int) -> slice:
        """The period's days that this time touches, or the nearest."""
        return slice(self.index_at(start_s), self.index_at(end_s - 1) + 1)

    def bounds_s(self, days: slice) -> tuple[int, int]:
        return self.start_s + days.start * DAY_S, self.start_s + days.stop * DAY_S

    def groups(self, key: Callable[[datetime.date], Key]) -> list[tuple[Key, slice]]:
        """Each run of days that have the same key."""
        runs, start = [], 0
        for name, days in itertools.groupby(self.days, key):
            stop = start + len(list(days))
            runs.append((name, slice(start, stop)))
            start = stop
        return runs

    @cached_property
    def by_year(self) -> dict[int, slice]:
        return dict(self.groups(lambda day: day.year))

    @cached_property
    def by_month(self) -> dict[str, slice]:
        return dict(self.groups(lambda day: f"{day.year}-{day.month:02}"))

    def local(self, time_s: int) -> datetime.datetime:
        zone = datetime.timezone(datetime.timedelta(seconds=self.utc_offset_s))
        wall = datetime.datetime(1970, 1, 1, tzinfo=zone)
        return wall + datetime.timedelta(seconds=int(time_s) + self.utc_offset_s)

    def stamp(self, time_s: int) -> str:
        return self.local(time_s).isoformat()


def _parse_day(given: DayLike) -> datetime.date:
    try:
        day = datetime.date.fromisoformat(given.strip()) if isinstance(given, str) else given
    except ValueError:
        raise InputError(f"{given!r} is not a date that exists; write it as 2007-01-31") from None
    if isinstance(day, datetime.datetime) or not isinstance(day, datetime.date):
        raise InputError(f"{given!r} is not a day; give a date with no time, such as 2007-01-31")
    if day.year not in _YEARS:
        raise InputError(f"{day} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
    return day
