"""Dates and times. Whether the day or the month comes first must be proved, or be given."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flaremeter.tabular.grid import Grid, key
from flaremeter.tabular.options import DATE_ORDERS

_EPOCH = datetime.datetime(1970, 1, 1)
_MS = datetime.timedelta(milliseconds=1)
_DAY_MS = 86_400_000
_EXCEL_EPOCH_DAYS = 25_569
_FIRST_YEAR, _LAST_YEAR = 1990, 2099
# English, Portuguese and Spanish, by their first three letters.
_MONTH_NAMES = "jan ene,feb fev,mar,apr abr,may mai,jun,jul,aug ago,sep set,oct out,nov,dec dez dic"
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()}
_PART = r"(\d{1,4}|[^\W\d]{3,9})"
_STAMP = re.compile(
    rf"(?:[^\W\d]{{3,9}},? (?=.*[^\W\d]{{3}}))??"
    rf"(?P<date>\d{{8}}|{_PART}[-/., ]+{_PART}[-/., ]+\d{{1,4}})"
    r"(?:(?:t|,? +|[-_])(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+](?:[01]\d)(?::?[0-5]\d)?)?)?"
)
_ISO_WITH_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")


class Stamps(NamedTuple):
    clock_ms: NDArray[np.int64]  # since 1970, as if the clock that wrote it were on UTC
    offset_s: NDArray[np.float64]  # NaN where the cell has none
    timed: NDArray[np.bool_]  # False for a bare date

    def utc_ms(self, offset_s: int) -> NDArray[np.int64]:
        """Cells without an offset of their own take this one."""
        return self.clock_ms - np.nan_to_num(self.offset_s, nan=offset_s).astype(np.int64) * 1000


class _Cell(NamedTuple):
    date: str  # empty where `ms` has the date in it
    ms: int
    offset_s: float
    timed: bool


def read_stamps(
    grid: Grid, columns: Sequence[tuple[int, int | None]], *, one_month: bool = False
) -> list[Stamps]:
    """Each of `columns` is that of a date or a stamp, and that of a separate time of day.

    With `one_month`, dates that make days of a single month when read day first are so read.
    """
    parsed = [_read_cells(grid, *pair) for pair in columns]
    places: dict[str, tuple[int, int]] = {}
    for (column, _), cells in zip(columns, parsed, strict=True):
        for row, cell in enumerate(cells):
            if cell.date and cell.date not in places:
                places[cell.date] = (row, column)
    days_ms = {"": 0} | _settle_dates(grid, places, one_month)
    found = []
    for (column, _), cells in zip(columns, parsed, strict=True):
        clock_ms = np.array([days_ms[cell.date] + cell.ms for cell in cells], np.int64)
        years = clock_ms.astype("datetime64[ms]").astype("datetime64[Y]").astype(int) + 1970
        for row in np.flatnonzero((years < _FIRST_YEAR) | (years > _LAST_YEAR))[:1].tolist():
            raise grid.error(row, column, f"is not in the years {_FIRST_YEAR} to {_LAST_YEAR}")
        offset_s = np.array([cell.offset_s for cell in cells], np.float64)
        found.append(Stamps(clock_ms, offset_s, np.array([cell.timed for cell in cells], bool)))
    return found


def looks_like_date(text: str) -> bool:
    """Whether a cell is a date in some order, with or without a time. No bare number is."""
    try:
        date = _by_form(text).date
    except ValueError:
        return False
    grouped = re.fullmatch(r"\d+|\d{1,3}([., ]\d{3})+([.,]\d+)?", text)
    return not grouped and (not date or any(_date(date, order) for order in DATE_ORDERS))


def _read_cells(grid: Grid, column: int, clock: int | None) -> list[_Cell]:
    texts = grid.cells(column)
    if clock is not None:
        # A workbook's date may show a midnight of its own, and its time a day of its own.
        clocks = grid.cells(clock)
        days = {text: re.sub(r"[T ]0?0:00(:00)?$", "", text) for text in set(texts)}
        times = {text: re.sub(r"^\d{4}-\d\d-\d\d[T ]", "", text) for text in set(clocks)}
        texts = [f"{days[day]} {times[time]}" for day, time in zip(texts, clocks, strict=True)]
    pattern = grid.dialect.time_format
    cells = []
    for row, text in enumerate(texts):
        try:
            cells.append(_by_pattern(text, pattern) if pattern else _by_form(text))
        except (ValueError, OverflowError):
            beside = "" if clock is None else f'with "{grid.cells(clock)[row]}" '
            raise grid.error(row, column, beside + _complaint(grid, text)) from None
    return cells


def _complaint(grid: Grid, text: str) -> str:
    example = "write it like 2007-01-31 or 2007-01-31T14:30:00-03:00"
    if grid.dialect.time_format:
        return f"does not fit the time format {grid.dialect.time_format}"
    if re.fullmatch(r"[\d.,]+( [\d.,:]+)?", text) and text.count(".") < 2:
        mend = grid.dialect.mend("time_format", ("excel", "unix"), example)
        return f"is a number, not a date; {mend}"
    return f"is not a date or a time; {grid.dialect.mend('time_format', ('PATTERN',), example)}"


def _of_moment(moment: datetime.datetime, timed: bool) -> _Cell:
    offset = moment.utcoffset()
    offset_s = np.nan if offset is None else offset.total_seconds()
    return _Cell("", (moment.replace(tzinfo=None) - _EPOCH) // _MS, offset_s, timed)


def _by_pattern(text: str, pattern: str) -> _Cell:
    if pattern not in ("excel", "unix"):
        timed = bool(re.search("%[HIXc]", pattern))
        try:
            return _of_moment(datetime.datetime.strptime(text, pattern), timed)
        except re.error as error:  # a field that stands twice
            raise ValueError from error
    day, _, clock = text.replace(",", ".").partition(" ")
    number = float(day)
    if clock:  # from a column of its own
        number += _by_form(f"20000101 {clock}").ms / _DAY_MS if ":" in clock else float(clock)
    if not 0 <= number < (1e10 if pattern == "unix" else 1e6):
        raise ValueError
    if pattern == "unix":
        return _Cell("", round(number * 1000), 0, True)
    seconds = round((number - _EXCEL_EPOCH_DAYS) * 86_400)
    return _Cell("", seconds * 1000, np.nan, bool(clock or seconds % 86_400))


def _by_form(text: str) -> _Cell:
    if _ISO_WITH_TIME.match(text):
        try:
            return _of_moment(datetime.datetime.fromisoformat(text), True)
        except ValueError:
            pass  # 24:00, AM and PM, and the like
    found = _STAMP.fullmatch(unicodedata.normalize("NFKC", text).lower().lstrip("'"))
    if not found:
        raise ValueError
    if not found["hour"]:
        return _Cell(found["date"], 0, np.nan, False)
    hour = int(found["hour"])
    if found["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * found["half"].startswith("p")
    seconds = float((found["second"] or "0").replace(",", "."))
    ms = round(((hour * 60 + int(found["minute"])) * 60 + seconds) * 1000)
    if ms > _DAY_MS:
        raise ValueError
    offset_s = np.nan
    if zone := found["zone"]:
        digits = re.sub(r"\D", "", zone).ljust(4, "0")
        offset_s = (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * (-1 if "-" in zone else 1)
    return _Cell(found["date"], ms, offset_s, True)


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


def _settle_dates(
    grid: Grid, places: dict[str, tuple[int, int]], one_month: bool
) -> dict[str, int]:
    given = grid.dialect.date_order
    readings: dict[str, dict[str, datetime.date]] = {
        order: {} for order in ((given,) if given else DATE_ORDERS)
    }
    for text, place in places.items():
        dates = {order: date for order in readings if (date := _date(text, order))}
        if not dates:
            order = "" if len(readings) == len(DATE_ORDERS) else f" in order {min(readings)}"
            raise grid.error(*place, f"is not a date{order}")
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
    for text, place in places.items():
        if rivals := {other[text] for other in others} - {chosen[text]}:
            mend = grid.dialect.mend("date_order", tuple(readings), "write it like 2007-01-31")
            raise grid.error(*place, f"may be {chosen[text]} or {min(rivals)}; {mend}")
    return {text: (date - _EPOCH.date()).days * _DAY_MS for text, date in chosen.items()}
