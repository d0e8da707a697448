"""A controller's settings that change no measurement: alarm delays, and flares' flow ranges."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from flaremeter.site.table import Table

if TYPE_CHECKING:
    from flaremeter.site.lines import Line

OFF = -1  # in place of a delay
# The least delay of each alarm, in minutes. Those that wait for a pulse need some.
_ALARMS = {
    "nothing_burning": 1,
    "no_flow": 1,
    "no_electricity": 1,
    "over_range": 0,
    "high_oxygen": 0,
}
_LONGEST_MINUTES = 7 * 1440


@dataclass(frozen=True)
class Settings:
    delays_s: dict[str, int] = field(default_factory=dict)  # by alarm, where the file gives one
    flow_ranges: dict[str, tuple[float, float]] = field(default_factory=dict)  # Nm3/h, by line


def read_settings(root: Table, lines: "dict[str, Line]") -> Settings:
    alarms = root.table("alarms")
    delays_s = {name: read_delay_s(alarms, name) for name in _ALARMS}
    ranges = {
        name: _flow_range(root.peek("method"), name)
        for name, line in lines.items()
        if line.kind == "enclosed_flare"
    }
    return Settings(
        {name: delay_s for name, delay_s in delays_s.items() if delay_s is not None},
        {name: limits for name, limits in ranges.items() if limits},
    )


def read_delay_s(table: Table, alarm: str) -> int | None:
    key, least = f"{alarm}_minutes", _ALARMS[alarm]
    wanted = f"a number from {least} to {_LONGEST_MINUTES}, or false to turn the alarm off"
    minutes = table.get(key, (int, float, bool), wanted, False)
    if minutes is None or minutes is False:
        return None if minutes is None else OFF
    if minutes is True or not least <= minutes <= _LONGEST_MINUTES:
        table.problem(key, f"{str(minutes).lower()} is not {wanted}")
        return None
    return round(float(minutes) * 60)


def _flow_range(method: Any, line: str) -> tuple[float, float] | None:
    """The latest that the file gives, since a controller judges only the minutes to come.

    The method reads these keys too, and it is the one to complain of a mistake.
    """
    changes = method.get("changes") if isinstance(method, dict) else None
    dated = [each for each in changes if isinstance(each, dict)] if type(changes) is list else []
    dated.sort(key=lambda change: str(change.get("from")), reverse=True)
    return next(filter(None, (_flow_range_in(table, line) for table in [*dated, method])), None)


def _flow_range_in(found: Any, line: str) -> tuple[float, float] | None:
    for key in ("lines", line, "flow_range_nm3_per_h"):
        found = found.get(key) if isinstance(found, dict) else None
    match found:
        case [int() | float() as low, int() | float() as high] if 0 <= low < high < 1e15:
            return low, high
    return None
