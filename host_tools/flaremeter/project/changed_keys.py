"""The keys in which two site files differ. They are compared as data, so layout is no change."""

import datetime
from typing import Any

from flaremeter.project.model import Project
from flaremeter.site.toml_text import parse_toml

# No tonne of a day rests on these, apart from the answers, which have their own approval.
_NOT_COMPARED = (
    *("adjustments", "replies", "format", "modbus", "alarms", "project", "compliance", "limits"),
    "method.forecast",
)


def changed_keys(before: Project, after: Project, last_day: datetime.date) -> list[str]:
    """Those that can bear on the days up to `last_day`. A list of tables counts as one key."""
    old, new = keys_up_to(last_day, before), keys_up_to(last_day, after)
    return [key for key in {**old, **new} if old.get(key) != new.get(key)]


def keys_up_to(last_day: datetime.date, site: Project) -> dict[str, Any]:
    return _flattened(parse_toml(site.text, str(site.path)), "", last_day)


def _flattened(table: dict[str, Any], prefix: str, last_day: datetime.date) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for name, value in sorted(table.items()):
        key = prefix + name
        if key in _NOT_COMPARED:
            continue
        if isinstance(value, dict):
            keys |= _flattened(value, f"{key}.", last_day)
        elif not isinstance(value, list):
            keys[key] = value
        elif entries := [entry for entry in value if not _is_later(entry, last_day)]:
            keys[key] = entries
    return keys


def _is_later(entry: object, last_day: datetime.date) -> bool:
    """An exhaust test can count for all of its year."""
    match entry:
        case {"from": datetime.date() as first_day} | {"installed": datetime.date() as first_day}:
            return first_day > last_day
        case {"flare": _, "date": datetime.date() as tested}:
            return tested.year > last_day.year
    return False
