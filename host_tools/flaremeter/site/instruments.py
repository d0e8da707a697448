"""`[[instruments]]`: the register of what is behind each input, and when it was calibrated."""

import calendar
import datetime
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from flaremeter.site.inputs import FLOWS, Input
from flaremeter.site.table import Table


def months_after(day: datetime.date, months: int) -> datetime.date:
    """A day that the later month lacks becomes its last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if year > datetime.MAXYEAR:
        return datetime.date.max
    return datetime.date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


class Calibration(NamedTuple):
    date: datetime.date
    due: datetime.date  # the first day that it does not cover
    found_error_percent: float
    certificate: str = ""  # its number, and who gave it


class Lapse(NamedTuple):
    """Days in service that no calibration covers, `end` not included."""

    start: datetime.date
    end: datetime.date
    error_percent: float
    has_result: bool  # a later calibration has shown how far out it was


@dataclass(frozen=True)
class Instrument:
    input: str
    serial: str
    error_percent: float  # the maximum permissible
    error_of: str  # reading or span
    span: float | None  # in the input's unit; for a pulse input, an hour
    calibrations: tuple[Calibration, ...]  # oldest first, and at least one
    installed: datetime.date = datetime.date.min
    removed: datetime.date = datetime.date.max  # as stated, or when the next took its place
    # For a thermal mass meter: its maker's factor on the flow at each methane %, rising.
    methane_factors: tuple[tuple[float, float], ...] = ()
    type: str = field(default="", kw_only=True)  # its kind, maker and model

    @property
    def next_due(self) -> datetime.date:
        return self.calibrations[-1].due

    @property
    def in_service(self) -> bool:
        return self.removed == datetime.date.max

    def failures(self) -> Iterator[Lapse]:
        """The time that a calibration covered, where the next found too large an error."""
        for before, done in itertools.pairwise(self.calibrations):
            start = max(before.date, self.installed)
            end = min(done.date, before.due, self.removed)
            if abs(done.found_error_percent) > self.error_percent and start < end:
                yield Lapse(start, end, done.found_error_percent, True)

    def lapses(self) -> Iterator[Lapse]:
        starts = [self.installed, *(done.due for done in self.calibrations)]
        for start, ended in itertools.zip_longest(starts, self.calibrations):
            start = max(start, self.installed)
            end = min(ended.date, self.removed) if ended else self.removed
            found = abs(ended.found_error_percent) if ended else 0
            if start < end:
                yield Lapse(start, end, max(self.error_percent, found), ended is not None)


def read_instruments(entries: list[Table], inputs: dict[str, Input | None]) -> list[Instrument]:
    """In order of installation."""
    found = [(item, entry) for entry in entries if (item := _read_instrument(entry, inputs))]
    register: list[Instrument] = []
    latest: dict[str, int] = {}
    for item, entry in sorted(found, key=lambda pair: pair[0].installed):
        if item.input in latest:
            before = register[latest[item.input]]
            if before.installed == item.installed:
                mend = f"give the day on which this one replaced {before.serial}"
                entry.problem("installed", f"{item.input} has two instruments at once; {mend}")
            register[latest[item.input]] = replace(
                before, removed=min(before.removed, item.installed)
            )
        latest[item.input] = len(register)
        register.append(item)
    return register


def _read_instrument(entry: Table, inputs: dict[str, Input | None]) -> Instrument | None:
    removed = entry.date("removed")  # its input may then have left the site file
    name = entry.text("input", None if removed else list(inputs), required=True)
    serial = entry.text("serial", required=True)
    error_percent = entry.number("error_percent", 0.001, 50, "2 % is 2", required=True)
    error_of = entry.text("error_of", ("reading", "span"), required=True)
    span = entry.number("span", 1e-6, 1e12)
    installed = entry.date("installed") or datetime.date.min
    described = entry.text("type") or ""
    calibrations = _read_calibrations(entry)
    wired = inputs.get(name or "")
    factors = _read_methane_factors(entry, wired)
    if wired and wired.kind == "contact":
        entry.problem("input", f"{name} is a contact, which has no reading to correct")
    elif error_of == "reading" and "span" in entry:
        entry.problem("span", 'nothing reads it unless error_of is "span"; remove it')
    elif removed and not wired and error_of == "span" and "span" not in entry:
        entry.problem("span", "missing; give the instrument's full scale, in its unit")
    elif wired and error_of == "span" and "span" not in entry:
        if wired.range:
            span = abs(wired.range[1] - wired.range[0])
        else:
            entry.problem("span", f"missing; give the meter's full scale in {wired.unit} an hour")
    if name and serial is not None and error_percent and error_of and calibrations:
        days = installed, removed or datetime.date.max
        return Instrument(
            name,
            serial,
            error_percent,
            error_of,
            span,
            calibrations,
            *days,
            methane_factors=factors,
            type=described,
        )
    return None


def _read_methane_factors(entry: Table, wired: Input | None) -> tuple[tuple[float, float], ...]:
    key = "methane_factors"
    wanted = "two or more pairs of methane % and factor, such as [[50, 1.036], [60, 1]]"
    pairs = entry.get(key, (list,), wanted, False)
    if pairs is None:
        return ()
    are_pairs = all(
        isinstance(pair, list) and len(pair) == 2 and {*map(type, pair)} <= {int, float}
        for pair in pairs
    )
    if len(pairs) < 2 or not are_pairs:
        entry.problem(key, f"give {wanted}")
    elif wired and wired.quantity not in FLOWS:
        entry.problem(key, f"{wired.name} is no flow meter; remove it")
    elif not all(1 <= percent <= 100 and 0.5 <= factor <= 2 for percent, factor in pairs):
        entry.problem(
            key, "each pair is a methane from 1 to 100 %, and then a factor from 0.5 to 2"
        )
    elif len({percent for percent, _ in pairs}) < len(pairs):
        entry.problem(key, "has one methane % twice; keep one of its factors")
    else:
        return tuple(sorted((float(percent), float(factor)) for percent, factor in pairs))
    return ()


def _read_calibrations(entry: Table) -> tuple[Calibration, ...]:
    months = entry.integer("interval_months", 1, 240)
    items = entry.tables("calibrations")
    if not items:
        entry.problem("calibrations", "missing; give at least one, as [{ date = 2007-01-31 }]")
    done = []
    for item in items:
        date = item.date("date", required=True)
        due = item.date("due")
        found = item.number("found_error_percent", -100, 100, "2 % is 2")
        certificate = item.text("certificate") or ""
        if "due" not in item and "interval_months" not in entry:
            item.problem("due", "missing; give it, or give the instrument interval_months")
        elif date and due and due <= date:
            item.problem("due", f"must be after the calibration's date, {date}")
        elif date:
            done.append(
                Calibration(date, due or months_after(date, months or 1), found or 0, certificate)
            )
    return tuple(sorted(done))
