"""Brings the values of a state file in format 1 up to date."""

from collections.abc import Collection
from typing import Any

_SITE_FIELDS = {"looked_s": "tested_s", "checked_s": "verified_s"}
_EPISODE_FIELDS = {"well_s": "absent_s", "told_stage": "reported_stage", "starts_s": "reports_s"}


def from_format_1(stored: dict[str, Any], destinations: Collection[str]) -> dict[str, Any]:
    upgraded: dict[str, Any] = {"destinations": list(destinations)}
    for key, value in stored.items():
        if key.startswith("message "):
            # Format 1 listed the destinations that had a message; now it is those that lack it.
            sent_to = value.pop("sent_to")
            lacking = [destination for destination in destinations if destination not in sent_to]
            upgraded[key] = value | {"deliveries": {destination: {} for destination in lacking}}
        else:
            episodes = [_episode(episode) for episode in value["episodes"]]
            upgraded[key] = _renamed(value, _SITE_FIELDS) | {"episodes": episodes}
    return upgraded


def _episode(stored: dict[str, Any]) -> dict[str, Any]:
    logged = stored["trouble"].pop("logged")
    return _renamed(stored, _EPISODE_FIELDS) | {"logged": logged}


def _renamed(stored: dict[str, Any], new_names: dict[str, str]) -> dict[str, Any]:
    return {new_names.get(name, name): value for name, value in stored.items()}
