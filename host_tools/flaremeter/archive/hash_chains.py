"""What an archive holds of each controller, with the controller's own hash chains checked."""

import contextlib
import hashlib
import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from flarefw.formats import blocks, events
from flaremeter.archive.entries import MalformedError
from flaremeter.archive.ledger import LOCK_WAIT_S, Entry, Ledger
from flaremeter.errors import InputError
from flaremeter.link.description import description_number, parse_description
from flaremeter.link.snapshot import LATEST_TIME_S
from flaremeter.site import Description

_MOST_BLOCKS = 10**6  # in the life of one log: 4 GB, or centuries of minutes
_WITH_TIMES = (events.BOOT, events.CLOCK, events.MAINTENANCE)  # in seconds, as `old` or `new`


class Lost(NamedTuple):
    """Blocks that the controller could no longer give, wholly or to their end."""

    log: str
    first: int
    last: int
    cause: str  # overwritten or damaged

    def __str__(self) -> str:
        which = f"s {self.first} to {self.last}" if self.last > self.first else f" {self.last}"
        return (
            f"the {self.log} log has a gap at block{which}: "
            f"{self.cause} before being pulled in full"
        )


def _gap(log: str, first: int, last: int, cause: str) -> Lost:
    if not 1 <= first <= last <= _MOST_BLOCKS:
        raise ValueError("states a gap that cannot be")
    return Lost(log, first, last, cause)


class ChainHead(NamedTuple):
    """Where a log's chain stood: the hash is of the block's first `length` bytes."""

    serial: str
    log: str
    block: int
    length: int
    sha256: str


class RawEvent(NamedTuple):
    kind: int
    time_s: int
    odometer_s: int
    era: int
    subject: int
    old: int
    new: int
    text: bytes


def _check_event(event: RawEvent) -> None:
    """Raises ValueError if no controller could have logged it."""
    if max(event.time_s, event.odometer_s) >= LATEST_TIME_S:
        raise ValueError("an event has an impossible time")
    if event.kind in _WITH_TIMES and max(event.old, event.new) >= LATEST_TIME_S:
        raise ValueError("an event has an impossible time")
    if event.kind == events.CONFIGURATION and description_number(event.text) != event.new:
        raise ValueError("a description does not match its number")


@dataclass
class Chain:
    """One log of one controller."""

    name: str
    serial: str
    blocks: dict[int, bytes] = field(default_factory=dict)  # in rising order
    lost_through: int = 0

    @property
    def last(self) -> int:
        return next(reversed(self.blocks), 0)

    @property
    def wanted(self) -> int:
        """The block at which a pull resumes."""
        return max(self.last, self.lost_through + 1)

    @property
    def head(self) -> ChainHead | None:
        if not self.blocks:
            return None
        data = self.blocks[self.last]
        return ChainHead(
            self.serial, self.name, self.last, len(data), hashlib.sha256(data).hexdigest()
        )

    def follows_on(self, number: int, data: bytes) -> bool:
        """Whether a block's header names the hash of the block that is here before it."""
        previous = self.blocks.get(number - 1)
        link = data[blocks.HEADER_BYTES - 32 : blocks.HEADER_BYTES]
        return previous is not None and hashlib.sha256(previous).digest() == link

    def add(self, number: int, offset: int, data: bytes) -> None:
        self.check(number, offset, data)
        self.blocks[number] = self.blocks.get(number, b"") + data

    def check(self, number: int, offset: int, data: bytes) -> None:
        """Raises ValueError if this piece of a block cannot come next."""
        if offset:
            if number != self.wanted or offset != len(self.blocks.get(number, b"")):
                raise ValueError("does not continue the block before it")
            return
        self.check_header(number, data)
        if number != max(self.last, self.lost_through) + 1:
            raise ValueError("is out of order, or the blocks before it are missing")
        if number - 1 > self.lost_through and not self.follows_on(number, data):
            raise ValueError("does not name the hash of the block before it")

    def check_header(self, number: int, data: bytes) -> None:
        if len(data) < blocks.HEADER_BYTES:
            raise ValueError("is too short to be a block")
        version, log, named, serial, _ = struct.unpack_from(blocks.HEADER, data)
        if not 1 <= version <= blocks.FORMAT:
            raise InputError(f"the {self.name} log is in format {version}: upgrade flaremeter")
        if (log, named, serial.hex()) != (blocks.LOGS.index(self.name), number, self.serial):
            raise ValueError("belongs to another place or another controller")


class History:
    """One controller's logs, from the entry that introduced it to the one that replaced it."""

    def __init__(self, serial: str) -> None:
        self.serial = serial
        self.chains = {name: Chain(name, serial) for name in blocks.LOGS}
        self.lost: list[Lost] = []
        self.pulled_descriptions: list[bytes] = []

    def add(self, entry: Entry) -> None:
        if entry.log not in ("minute", "hour", "day"):
            for derived in ("events", "descriptions", "shifts_s"):
                self.__dict__.pop(derived, None)
        if not entry.log:
            self.pulled_descriptions.append(entry.data)
        elif entry.kind == "mend":
            self._mend(entry)
        elif entry.kind == "block":
            self.chains[entry.log].add(entry.block, entry.offset, entry.data)
        else:
            lost = _gap(entry.log, entry.block, entry.details["last"], entry.details["cause"])
            self.lost.append(lost)
            self.chains[lost.log].lost_through = lost.last

    def gaps(self, log: str) -> dict[int, str]:
        """The cause, for each block that is missing or may be cut short."""
        mine = [lost for lost in self.lost if lost.log == log]
        return {n: lost.cause for lost in mine for n in range(lost.first, lost.last + 1)}

    def _mend(self, entry: Entry) -> None:
        """Blocks from another archive, and the gaps that they leave in their log."""
        chain, at = self.chains[entry.log], 0
        joints = {number + 1 for number in self.gaps(entry.log)}
        for number, size in entry.details["sizes"]:
            data, at = entry.data[at : at + size], at + size
            chain.check_header(number, data)
            if not data.startswith(chain.blocks.get(number, b"")):
                raise ValueError(f"rewrites block {number}")
            chain.blocks[number] = data
            joints |= {number, number + 1}
        chain.blocks = dict(sorted(chain.blocks.items()))
        self.lost = [lost for lost in self.lost if lost.log != entry.log]
        self.lost += [_gap(entry.log, *gap) for gap in entry.details["gaps"]]
        gaps = self.gaps(entry.log)
        for number in sorted(joints):
            data = chain.blocks.get(number, b"")
            sound = number - 1 in gaps or chain.follows_on(number, data) if data else number in gaps
            if 1 < number <= chain.last and not sound:
                raise ValueError(f"breaks the chain at block {number}")

    @cached_property
    def events(self) -> list[RawEvent]:
        """Both event logs, merged in the order in which they were written.

        Both have a copy of each configuration.
        """
        logged = self._events_in("event") + self._events_in("change")
        configurations = {event for event in logged if event.kind == events.CONFIGURATION}
        others = [event for event in logged if event.kind != events.CONFIGURATION]
        each_once = others + sorted(configurations)
        return sorted(each_once, key=lambda event: (event.odometer_s, event.era))

    def _events_in(self, log: str) -> list[RawEvent]:
        found = []
        for number, data in self.chains[log].blocks.items():
            try:
                for numbers, text in events.decode(data, blocks.HEADER_BYTES):
                    event = RawEvent._make([*numbers, text])
                    _check_event(event)
                    found.append(event)
            except ValueError as error:
                raise MalformedError(
                    f"block {number} of controller {self.serial}'s {log} log is malformed: {error}"
                ) from error
        return found

    def _parsed(self, description: bytes) -> Description:
        try:
            return parse_description(description)
        except ValueError as error:
            raise MalformedError(f"for controller {self.serial}, {error}") from error

    @cached_property
    def descriptions(self) -> dict[int, Description]:
        """By number. Those in the logs, which the chains vouch for, go before pulled ones."""
        logged = [event.text for event in self.events if event.kind == events.CONFIGURATION]
        parsed = [self._parsed(text) for text in self.pulled_descriptions + logged]
        return {description.number: description for description in parsed}

    @property
    def latest_description(self) -> Description | None:
        changes = [event for event in self.events if event.kind == events.CONFIGURATION]
        texts = self.pulled_descriptions + [event.text for event in changes]
        return self._parsed(texts[-1]) if texts else None

    @cached_property
    def shifts_s(self) -> dict[int, int]:
        """For each era without a trusted clock that ended in a setting: how far out it was."""
        return {
            event.era: event.new - event.old
            for event in self.events
            if event.kind == events.CLOCK and event.text == events.WAS_UNTRUSTED
        }


class Archive(Ledger):
    """A ledger, with its entries sorted into controllers' histories and imports."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        create: bool = False,
        through: int | None = None,
        lock_wait_s: float = LOCK_WAIT_S,
    ) -> None:
        self._histories: list[History] = []
        self._sorted = 0
        super().__init__(path, create=create, through=through, lock_wait_s=lock_wait_s)
        try:
            self._sort_new()
        except BaseException:
            self.close()
            raise

    @property
    def histories(self) -> list[History]:
        """Oldest first; the last is the controller in service."""
        self._sort_new()
        return self._histories

    @property
    def imports(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == "import"]

    @property
    def issues(self) -> list[Entry]:
        """The records of claims, whether or not they were withdrawn."""
        return [entry for entry in self.entries if entry.kind == "issue"]

    @property
    def withdrawals(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == "withdrawal"]

    def heads(self) -> Iterator[ChainHead]:
        for history in self.histories:
            yield from filter(None, (chain.head for chain in history.chains.values()))

    def _sort_new(self) -> None:
        for entry in self.entries[self._sorted :]:
            with self._naming(entry):
                self._sort(entry)
            self._sorted += 1

    @contextlib.contextmanager
    def _naming(self, entry: Entry) -> Iterator[None]:
        """Turns a failure to use an entry into an error that names it."""
        try:
            yield
        except MalformedError as error:
            raise self.altered(str(error)) from error
        except ValueError as error:
            raise self.altered(f"{entry.place} {error}") from error
        except (LookupError, TypeError) as error:
            raise self.altered(f"{entry.place} is malformed, or out of place") from error

    def _sort(self, entry: Entry) -> None:
        if entry.kind == "controller":
            self._histories.append(History(entry.details["serial"]))
        elif entry.kind in ("description", "block", "lost"):
            self._histories[-1].add(entry)
        elif entry.kind == "mend":
            self._histories[entry.details["history"] - 1].add(entry)
        elif entry.kind not in ("import", "issue", "withdrawal", "merge"):
            raise InputError(f"{self.path} has an entry of a newer kind: upgrade flaremeter")
