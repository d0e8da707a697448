"""Dates and times. Whether the day or the month comes first must be proved, or be given."""

import contextlib
import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.arrays import Bools, Ints
from flaremeter.tabular.cells import Cells
from flaremeter.tabular.data_table import DataTable
from flaremeter.tabular.headings import key
from flaremeter.tabular.options import DATE_ORDERS, Dialect

_EPOCH = datetime.datetime(1970, 1, 1)
_MS = datetime.timedelta(milliseconds=1)
_DAY_MS = 86_400_000
_FIRST_YEAR, _LAST_YEAR = 1990, 2099
# English, Portuguese and Spanish, by their first three letters.
_MONTH_NAMES = "jan ene,feb fev,mar,apr abr,may mai,jun,jul,aug ago,sep set,oct out,nov,dec dez dic"
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()}
_PART = r"(\d{1,4}|[^\W\d]{3,9})"
# A stamp is read in two halves, before and after its first colon. In a year of minutes each half
# has only some thousands of different texts.
_TO_HOUR = re.compile(
    rf"(?:[^\W\d]{{3,9}},? (?=.*[^\W\d]{{3}}))??"
    rf"(?P<date>\d{{8}}|{_PART}[-/., ]+{_PART}[-/., ]+\d{{1,4}})(?:(?:t|,? +|[-_])(?P<hour>\d\d?))?"
)
_FROM_MINUTE = re.compile(
    r"(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))? ?(?P<half>[ap]\.? ?m\.?)?"
    r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+][01]\d(?::?[0-5]\d)?)?:"
)

Stamp = tuple[int, int | None]  # the column of a date or a stamp, and that of a time of day
_Place = tuple[DataTable, int, int]  # a row and a column


class Stamps(NamedTuple):
    clock_ms: NDArray[np.int64]  # since 1970, as if the clock that wrote it were on UTC
    offset_s: NDArray[np.float64]  # NaN where the cell has none
    timed: NDArray[np.bool_]  # False for a bare date

    def utc_ms(self, offset_s: int) -> NDArray[np.int64]:
        """Cells without an offset of their own take this one."""
        return self.clock_ms - np.nan_to_num(self.offset_s, nan=offset_s).astype(np.int64) * 1000


class _Clocks(NamedTuple):
    """A column of stamps, before the order of its dates is settled."""

    dates: list[str]  # an empty one where `stamps` has the date in it
    which: Ints
    stamps: Stamps


def read_stamps(
    table: DataTable, columns: Sequence[Stamp], *, one_month: bool = False
) -> list[Stamps]:
    """With `one_month`, dates that make days of a single month when read day first are so read."""
    return read_all_stamps([(table, stamp) for stamp in columns], one_month=one_month)


def read_all_stamps(
    columns: Sequence[tuple[DataTable, Stamp]], *, one_month: bool = False
) -> list[Stamps]:
    """For the columns of several tables, whose dates are all in one order."""
    parsed = [_read_clocks(table, *stamp) for table, stamp in columns]
    places: dict[str, _Place] = {}
    for (table, (column, _)), (dates, which, _) in zip(columns, parsed, strict=True):
        for date, row in zip(dates, np.unique(which, return_index=True)[1], strict=True):
            places.setdefault(date, (table, int(row), column))
    places.pop("", None)
    days_ms = {"": 0} | _settle_dates(columns[0][0].dialect, places, one_month)
    found = []
    for (table, (column, _)), (dates, which, stamps) in zip(columns, parsed, strict=True):
        clock_ms = stamps.clock_ms + np.array([days_ms[date] for date in dates], np.int64)[which]
        first_ms, end_ms = np.array([f"{_FIRST_YEAR}", f"{_LAST_YEAR + 1}"], "M8[ms]").view(int)
        outside = (clock_ms < first_ms) | (clock_ms >= end_ms)
        table.refuse(outside, column, f"is not in the years {_FIRST_YEAR} to {_LAST_YEAR}")
        found.append(stamps._replace(clock_ms=clock_ms))
    return found


def looks_like_date(text: str) -> bool:
    """Whether a cell is a date in some order, with or without a time. No bare number is."""
    found = _TO_HOUR.fullmatch(_plain(text).partition(":")[0])
    if not found or bool(found["hour"]) != (":" in text):
        return False
    grouped = re.fullmatch(r"\d+|\d{1,3}([., ]\d{3})+([.,]\d+)?", text)
    return not grouped and any(_date(found["date"], order) for order in DATE_ORDERS)


def offset_s(zone: str) -> int:
    """Of such text as "GMT-7", "+0530" or "UTC"."""
    found = re.search(r"([-+\u2212]) ?(\d\d?):?(\d\d)?$", zone)
    seconds = int(found[2]) * 3600 + int(found[3] or 0) * 60 if found else 0
    return seconds if found and found[1] == "+" else -seconds


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().lstrip("'")


def _read_clocks(table: DataTable, column: int, clock: int | None) -> _Clocks:
    cells, pattern = table.cells(column), table.dialect.time_format
    table.refuse_uncalculated(column)
    if clock is not None:
        table.refuse_uncalculated(clock)
        # A workbook's date may show a midnight of its own, and its time a day of its own.
        days = cells.changed(lambda text: re.sub(r"[T ]0?0:00(:00)?$", "", text))
        times = table.cells(clock).changed(lambda text: re.sub(r"^\d{4}-\d\d-\d\d[T ]", "", text))
        cells = days.joined(" ", times)
    found, wrong = _by_pattern(cells, pattern, table.sheet.day_zero) if pattern else _by_form(cells)
    for row in np.flatnonzero(wrong)[:1].tolist():
        beside = "" if clock is None else f'with "{table.cells(clock)[row]}" '
        raise table.error(row, column, beside + _complaint(table, cells[row]), wrong)
    return found


def _complaint(table: DataTable, text: str) -> str:
    example = "write it like 2007-01-31 or 2007-01-31T14:30:00-03:00"
    if table.dialect.time_format:
        return f"does not fit the time format {table.dialect.time_format}"
    if re.fullmatch(r"[\d.,]+( [\d.,:]+)?", text) and text.count(".") < 2:
        mend = table.dialect.mend("time_format", ("excel", "unix", "PATTERN"), example)
        return f"is a number, not a date; {mend}"
    return f"is not a date or a time; {table.dialect.mend('time_format', ('PATTERN',), example)}"


def _by_form(cells: Cells) -> tuple[_Clocks, Bools]:
    """Also says which cells are in no known form."""
    (lefts, left), (rights, right) = (half.distinct() for half in cells.halves(":"))
    matches = [_TO_HOUR.fullmatch(_plain(text)) for text in lefts]
    dates, date_of = Cells.of([found["date"] if found else "" for found in matches]).distinct()
    hours = np.array([int(found["hour"] or -1) if found else 99 for found in matches])[left]
    ms, halves, offsets_s = (np.array(c)[right] for c in zip(*map(_past_hour, rights), strict=True))
    timed = hours >= 0
    wrong = (ms < 0) | (timed != np.array(list(map(bool, rights)))[right])
    wrong |= (halves >= 0) & (hours > 12)
    ms += np.where(halves >= 0, hours % 12 + halves, hours * timed) * 3_600_000
    return _Clocks(dates, date_of[left], Stamps(ms, offsets_s, timed)), wrong | (ms > _DAY_MS)


def _past_hour(text: str) -> tuple[int, int, float]:
    """Milliseconds, or -1; 0 for AM, 12 for PM, or -1; and the offset, or NaN."""
    if not (found := _FROM_MINUTE.fullmatch(_plain(text))):
        return -bool(text), -1, np.nan
    seconds = int(found["minute"]) * 60 + float((found["second"] or "0").replace(",", "."))
    half = 12 * found["half"].startswith("p") if found["half"] else -1
    return round(seconds * 1000), half, float(offset_s(found["zone"])) if found["zone"] else np.nan


def _by_pattern(cells: Cells, pattern: str, day_zero: datetime.date) -> tuple[_Clocks, Bools]:
    texts, which = cells.distinct()
    moments = np.full((len(texts), 3), np.nan)
    for n, text in enumerate(texts):
        with contextlib.suppress(ValueError, re.error):  # the second: a field that stands twice
            moments[n] = _moment(text, pattern, day_zero)
    ms, offsets_s, timed = moments[which].T
    stamps = Stamps(np.nan_to_num(ms).astype(np.int64), offsets_s, timed > 0)
    return _Clocks([""], np.zeros(len(cells), np.int64), stamps), np.isnan(ms)


def _moment(text: str, pattern: str, day_zero: datetime.date) -> tuple[int, float, bool]:
    """The fields of Stamps, for one cell."""
    if pattern not in ("excel", "unix"):
        moment = datetime.datetime.strptime(text, pattern)
        offset = moment.utcoffset()
        ms = (moment.replace(tzinfo=None) - _EPOCH) // _MS
        timed = bool(re.search("%[HIXc]", pattern))
        return ms, np.nan if offset is None else offset.total_seconds(), timed
    day, _, clock = text.replace(",", ".").partition(" ")
    number = float(day)
    if ":" in clock:  # from a column of its own
        hour, _, rest = clock.partition(":")
        ms, half, _ = _past_hour(f"{rest}:")
        hours = int(hour) if half < 0 else int(hour) % 12 + half
        number += (hours * 3_600_000 + ms) / _DAY_MS if ms >= 0 and hours <= 24 else np.nan
    else:
        number += float(clock or 0)
    if pattern == "unix" and 0 <= number < 1e13:  # in seconds or in ms: the years tell them apart
        return round(number * (1000 if number < 1e10 else 1)), 0, True
    if not 0 <= number < 1e6:
        raise ValueError
    seconds = round((number + (day_zero - _EPOCH.date()).days) * 86_400)
    return seconds * 1000, np.nan, bool(clock or seconds % 86_400)


def _date(text: str, order: str) -> datetime.date | None:
    """A date that spells out its year or its month needs less of `order`, or none."""
    parts = re.split(r"[-/., ]+", text) if len(text) != 8 or not text.isdigit() else None
    parts = parts or [text[:4], text[4:6], text[6:]]
    named = [n for n, part in enumerate(parts) if not part.isdigit()]
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif named == [0]:
        order = "mdy"
    elif named:
        order = "dmy" if len(parts[2]) == 4 or order == "mdy" else order
    fields = dict(zip(order, parts, strict=True))
    try:
        year = int(fields["y"])
        if len(fields["y"]) == 2:
            year += 1900 if year >= _FIRST_YEAR % 100 else 2000
        elif len(fields["y"]) != 4:
            return None
        month = _MONTHS.get(key(fields["m"])[:3]) or int(fields["m"])
        return datetime.date(year, month, int(fields["d"]))
    except ValueError:
        return None


def _settle_dates(dialect: Dialect, places: dict[str, _Place], one_month: bool) -> dict[str, int]:
    given = dialect.date_order
    readings: dict[str, dict[str, datetime.date]] = {
        order: {} for order in ((given,) if given else DATE_ORDERS)
    }
    for text, (table, row, column) in places.items():
        dates = {order: date for order in readings if (date := _date(text, order))}
        if not dates:
            order = "" if len(readings) == len(DATE_ORDERS) else f" in order {min(readings)}"
            raise table.error(row, column, f"is not a date{order}")
        readings = {order: readings[order] for order in dates}
        for order, date in dates.items():
            readings[order][text] = date
    # Two digits may be a day or a year, but history does not lie in the future.
    latest = max(readings.get("ymd", {}).values(), default=datetime.date.min)
    if len(readings) > 1 and latest.year > datetime.date.today().year:
        del readings["ymd"]
    day_first = readings.get("dmy", {})
    if (
        one_month
        and len(day_first) > 1
        and len({d.replace(day=1) for d in day_first.values()}) == 1
    ):
        readings = {"dmy": day_first}
    chosen, *others = readings.values()
    for text, (table, row, column) in places.items():
        if rivals := {other[text] for other in others} - {chosen[text]}:
            mend = table.dialect.mend("date_order", tuple(readings), "write it like 2007-01-31")
            raise table.error(row, column, f"may be {chosen[text]} or {min(rivals)}; {mend}")
    return {text: (date - _EPOCH.date()).days * _DAY_MS for text, date in chosen.items()}
