"""Numbers and times, as a reader is shown them."""

import datetime
import math
from collections.abc import Mapping

from flaremeter.core.clock_units import DAY_S, HOUR_S, MINUTE_S


def duration(seconds: float) -> str:
    """In its two largest units, such as "3 h 20 min"."""
    left = round(abs(seconds))
    parts: list[str] = []
    for unit, size in (("d", DAY_S), ("h", HOUR_S), ("min", MINUTE_S), ("s", 1)):
        count, left = divmod(left, size)
        if count:
            parts.append(f"{count} {unit}")
        elif parts:
            parts.append("")  # a unit with nothing in it still counts as one of the two
    return " ".join(parts[:2]).strip() or "0 s"


def counted(count: int, noun: str) -> str:
    """Such as "1 day" or "3 days"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(value: float) -> str:
    """Rounded down, so that 100 means all."""
    return f"{math.floor(round(value * 100, 6)) / 100:.2f}"


def tonnes(tco2e: float) -> str:
    """A doubt, however small, must not read as none."""
    if 0 < tco2e < 0.005:
        return f"{tco2e:.1g}"
    return f"{tco2e:,.2f}"


def when(span: Mapping[str, str]) -> str:
    """A summary's "from" and "to" in the site's time, as briefly as they can be put."""
    start = datetime.datetime.fromisoformat(span["from"])
    end = datetime.datetime.fromisoformat(span["to"])
    if start.time() == end.time() == datetime.time():
        last_day = end - datetime.timedelta(days=1)
        if last_day > start:
            return f"{start:%Y-%m-%d} to {last_day:%Y-%m-%d}"
        return f"{start:%Y-%m-%d}"
    clock = "%H:%M:%S" if start.second or end.second else "%H:%M"
    first = start.strftime(f"%Y-%m-%d {clock}")
    if end <= start:
        return first
    last = end.strftime(clock if end.date() == start.date() else f"%Y-%m-%d {clock}")
    return f"{first} to {last}"
