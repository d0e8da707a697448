"""The messages that wait to be sent, and how far each has got with each destination."""

import contextlib
import copy
import threading
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from flaremeter.collect.state_file import StateFile

_MOST_WAITING = 2000


@dataclass
class Delivery:
    """One message's progress with one destination. `sender.py` has the rules that change it."""

    # The keys of the recipients who have it, or for whom it has been given up.
    reached: list[str] = field(default_factory=list)
    failures: int = 0  # of any kind
    tries_used: int = 0  # of `sender.MOST_TRIES`. A failure to connect uses none
    tried_s: float = 0
    wait_s: float = 0  # from `tried_s` to the next try
    failure: str = ""  # why the last try failed
    # Recipients who lack it, though they have taken another message since it first failed.
    passed_by: list[str] = field(default_factory=list)


@dataclass
class Message:
    kind: str  # Apprise's: failure, warning, success or info
    title: str
    body: str
    topic: str = ""  # the same for the start and the end of one trouble at one site
    about_destination: str = ""  # the key of the destination whose trouble it reports
    outdated: bool = False  # whether there is a later message on its topic
    number: int = 0  # rises with each message
    deliveries: dict[str, Delivery] = field(default_factory=dict)  # unfinished, by destination

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        message = cls(**stored)
        message.deliveries = {key: Delivery(**value) for key, value in stored["deliveries"].items()}
        return message


class Outbox:
    """Every change is saved at once. Any thread may call."""

    def __init__(self, state: StateFile) -> None:
        self._state = state
        self._lock = threading.Lock()
        self._destinations: list[str] = state.loaded.get("destinations", [])
        stored = [value for key, value in state.loaded.items() if key.startswith("message ")]
        self._messages = sorted(map(Message.from_json, stored), key=lambda message: message.number)
        self._last_number = self._messages[-1].number if self._messages else 0

    def set_destinations(self, keys: list[str], *, keep_others: bool = False) -> None:
        """A new destination may be an old one whose URL was mended, so it takes over its messages.

        With `keep_others`, those that are not listed still have their messages kept for them.
        """
        with self._lock:
            added = [key for key in keys if key not in self._destinations]
            missing = [key for key in self._destinations if key not in keys]
            for message in self._messages:
                for old_key in message.deliveries.keys() & missing:
                    for new_key in added:
                        message.deliveries[new_key] = Delivery(message.deliveries[old_key].reached)
                    if not keep_others:
                        del message.deliveries[old_key]
            self._destinations = keys + missing if keep_others else keys
            if added or missing:
                self._save(self._messages, {"destinations": self._destinations})

    def add(self, messages: Iterable[Message], saved_with: dict[str, Any] | None = None) -> None:
        """`saved_with` is the state that gave rise to them: a crash keeps both or neither."""
        with self._lock:
            changed = []
            for message in messages:
                for earlier in self._messages:
                    if earlier.topic and earlier.topic == message.topic and not earlier.outdated:
                        earlier.outdated = True
                        changed.append(earlier)
                self._last_number += 1
                message.number = self._last_number
                message.deliveries = {key: Delivery() for key in self._destinations}
                self._messages.append(message)
                changed.append(message)
            for message in self._messages[:-_MOST_WAITING]:
                message.deliveries.clear()
                changed.append(message)
            self._save(changed, saved_with or {})

    def waiting(self, destination: str) -> list[tuple[Message, Delivery]]:
        """Oldest first."""
        with self._lock:
            return self._waiting(destination)

    @contextlib.contextmanager
    def editing(self, destination: str) -> Iterator[list[tuple[Message, Delivery]]]:
        """Yields what `waiting` gives, to be changed. A finished delivery is to be removed."""
        with self._lock:
            waiting = self._waiting(destination)
            before = [copy.copy(delivery) for _, delivery in waiting]
            yield waiting
            changed = [
                message
                for (message, _), delivery in zip(waiting, before, strict=True)
                if message.deliveries.get(destination) != delivery
            ]
            self._save(changed, {})

    def _waiting(self, destination: str) -> list[tuple[Message, Delivery]]:
        return [
            (message, message.deliveries[destination])
            for message in self._messages
            if destination in message.deliveries
        ]

    def _save(self, changed: list[Message], other_values: dict[str, Any]) -> None:
        values = {
            f"message {message.number}": asdict(message) if message.deliveries else None
            for message in changed
        }
        self._messages = [message for message in self._messages if message.deliveries]
        self._state.save(values | other_values)
