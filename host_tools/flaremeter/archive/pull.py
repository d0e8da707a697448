"""Brings a controller's new records into an archive."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from flarefw.formats import blocks, registers
from flaremeter.archive.hash_chains import Archive, Chain, Lost
from flaremeter.archive.ledger import LOCK_WAIT_S
from flaremeter.archive.tail import Tail
from flaremeter.errors import DeviceError, EvidenceError, InputError
from flaremeter.link.link import Link, Port, Registers, alarm_names, override
from flaremeter.link.mismatch import mismatches
from flaremeter.site import Description, Modbus, SiteLike, load_site

Progress = Callable[[int, int], None]  # bytes done, bytes in all

_REPLACE = (
    "If it was replaced or restored on purpose, pull again with --replace: "
    "the earlier history stays. Otherwise check the port, the address and the archive's name"
)


@dataclass
class PullResult:
    serial: str
    new_bytes: dict[str, int] = field(default_factory=lambda: dict.fromkeys(blocks.LOGS, 0))
    lost: list[Lost] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    site: str = ""  # as the controller names it
    alarms: list[str] = field(default_factory=list)  # by the names of the register map
    complete: bool = True  # False if it was asked to stop


def pull(
    site: SiteLike | None,
    port: Port,
    archive: str | os.PathLike[str],
    *,
    replace: bool = False,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
    timeout_s: float | None = None,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
    lock_wait_s: float = LOCK_WAIT_S,
) -> PullResult:
    """Add what is new, a block at a time, so that a pull that is cut off simply resumes.

    Without a site file, the bus settings are those given, else the archive's, else the defaults.
    `stop` is asked after each block. Raises EvidenceError if the archive is another controller's
    or its history differs, unless `replace` says that the controller was changed on purpose.
    """
    loaded = None if site is None else load_site(site)
    modbus = loaded.modbus if loaded else _last_settings(archive)
    with Link(port, override(modbus, address, baud, parity), timeout_s=timeout_s) as link:
        head = link.confirmed_head()  # before the archive is made: a wrong port leaves none behind
        if not link.has(registers.HAS_PAGES):
            link.page(blocks.DESCRIPTION, 0, 0)  # nor does a gateway that cannot pass the logs
        with Tail(archive, create=True, lock_wait_s=lock_wait_s) as opened:
            puller = _Puller(link, opened, head, progress or (lambda done, total: None))
            result = puller.result
            puller.introduce(replace)
            earlier = opened.histories[-1].latest_description
            # Minutes first: they are overwritten soonest, and hours make up for any that are.
            for log in range(len(blocks.LOGS)):
                for _ in puller.pull_log(log):
                    if stop and stop():
                        result.complete = False
                        return result
            description = puller.describe()
    result.site = description.config["site"]
    if loaded:
        result.warnings += mismatches(description, loaded)
    elif earlier and earlier.config["site"] != result.site:
        result.warnings.append(
            f'the controller names the site "{result.site}", but it was "{earlier.config["site"]}" '
            f"at the last pull into {archive}. If it was moved, give its new site another archive"
        )
    return result


def _last_settings(archive: str | os.PathLike[str]) -> Modbus:
    with contextlib.suppress(InputError), Tail(archive) as opened:
        if opened.histories and (latest := opened.histories[-1].latest_description):
            return Modbus(**latest.config["modbus"])
    return Modbus()


def append_block(
    archive: Archive, log: str, number: int, data: bytes, whole_through: int, cause: str
) -> list[Lost]:
    """Add to the end of a log, inside `writing`. Raises ValueError if the block does not fit.

    `cause` says why the blocks after `whole_through` could not be had. Returns any such gap.
    """
    chain = archive.histories[-1].chains[log]
    known = chain.blocks.get(number, b"")
    if data[: blocks.HEADER_BYTES].endswith(blocks.NO_HASH):
        cause = cause or "damaged"
    lost = Lost(log, max(chain.wanted, whole_through + 1), number - 1, cause)
    is_gap = cause and lost.first <= lost.last and not chain.follows_on(number, data)
    if is_gap:
        archive.add("lost", b"", log, lost.first, last=lost.last, cause=cause)
    try:
        if not data.startswith(known):
            raise ValueError("differs from the archive's")
        archive.histories[-1].chains[log].check(number, len(known), data[len(known) :])
    except ValueError as error:
        raise ValueError(f"block {number} of its {log} log {error}") from error
    archive.add("block", data[len(known) :], log, number, len(known))
    return [lost] if is_gap else []


class _Puller:
    def __init__(self, link: Link, archive: Archive, head: Registers, progress: Progress) -> None:
        self._link = link
        self._archive = archive
        self._head = head
        self._progress = progress
        self._done = self._total = 0
        self._read_ahead: dict[tuple[int, int], tuple[int, bytes]] = {}
        self.result = PullResult(head.group(registers.IDENTITY)["serial"].hex())
        self.result.alarms = alarm_names(head.group(registers.STATUS)["alarms"])

    def _chain(self, log: int) -> Chain:
        history = self._archive.histories[-1]
        if history.serial != self.result.serial:
            raise EvidenceError(f"another pull put controller {history.serial} into the archive")
        return history.chains[blocks.LOGS[log]]

    def introduce(self, replace: bool) -> None:
        """Before anything is written, make sure that this controller continues the archive."""
        archive = self._archive
        known = len(archive.histories)
        objection = self._objection() if known else None
        if objection:  # --replace cannot be taken back, so advise or obey it only when sure
            self._head = self._same_controller()
            objection = self._objection()
        if objection and not replace:
            raise EvidenceError(f"{objection}. {_REPLACE}")
        if objection or not known:
            self._read_ahead.clear()
            with archive.writing():
                if len(archive.histories) == known:
                    archive.add("controller", serial=self.result.serial, time_s=int(time.time()))
        for log in range(len(blocks.LOGS)):
            chain, ring = self._chain(log), self._head.group(registers.LOG, log)
            first = max(chain.wanted, ring["first_block"])
            size = (ring["last_block"] - first) * blocks.MAX_BYTES + ring["last_bytes"]
            self._total += max(0, size - len(chain.blocks.get(first, b"")))

    def _objection(self) -> str | None:
        path, serial = self._archive.path, self._archive.histories[-1].serial
        if serial != self.result.serial:
            return f"{path} is controller {serial}'s, but {self.result.serial} answered"
        for log, name in enumerate(blocks.LOGS):
            chain = self._chain(log)
            if not chain.blocks:
                continue
            known = chain.blocks[chain.last]
            state, data = self._link.block(log, chain.last, known)
            self._read_ahead[log, chain.last] = state, data
            if state == blocks.UNWRITTEN or (data and not data.startswith(known)):
                return (
                    f"the controller's history no longer matches {path}: "
                    f"its {name} log differs at block {chain.last}"
                )
        return None

    def pull_log(self, log: int) -> Iterator[None]:
        """Pauses after each block but the last."""
        last = self._ring(log)["last_block"]
        number = self._chain(log).wanted
        whole_through, cause = 0, ""  # and why the blocks after that could not be read
        while number <= last:
            known = self._chain(log).blocks.get(number, b"")
            state, data = self._read_ahead.pop((log, number), (blocks.OPEN, b""))
            if not data or (state == blocks.OPEN and number < last):
                state, data = self._link.block(log, number, known)
            if data:
                self._store(log, number, data, whole_through, cause)
                whole_through, cause = number, ""
                if len(data) > len(known) and number < last:
                    yield
            elif state == blocks.OVERWRITTEN:
                number = max(number, self._ring(log)["first_block"] - 1)
                cause = cause or "overwritten"
            elif state == blocks.UNWRITTEN:  # the log ends sooner than the head said
                return
            else:
                cause = "damaged"
                self.result.warnings.append(
                    f"block {number} of the {blocks.LOGS[log]} log is damaged"
                )
            number += 1

    def _ring(self, log: int) -> dict[str, int]:
        return self._same_controller().group(registers.LOG, log)

    def _same_controller(self) -> Registers:
        """A new head, from the controller that this pull began with."""
        for read_head in (self._link.head, self._link.confirmed_head):
            head = read_head()
            if head.group(registers.IDENTITY)["serial"].hex() == self.result.serial:
                return head
        raise DeviceError("another controller answered in mid-pull: do two share an address?")

    def _store(self, log: int, number: int, data: bytes, whole_through: int, cause: str) -> None:
        name = blocks.LOGS[log]
        with self._archive.writing():
            chain = self._chain(log)  # as it is now: another pull may have been here
            added = len(data) - len(chain.blocks.get(number, b""))
            if number < chain.wanted or added <= 0:
                return
            try:
                lost = append_block(self._archive, name, number, data, whole_through, cause)
            except ValueError as error:
                raise EvidenceError(
                    f"the controller's history no longer matches {self._archive.path}: "
                    f"{error}. {_REPLACE}"
                ) from error
        self.result.lost += lost
        self.result.new_bytes[name] += added
        self._done += added
        self._progress(self._done, max(self._done, self._total))

    def describe(self) -> Description:
        """The configuration in force. It is stored if the change log no longer has it."""
        number = self._same_controller().group(registers.IDENTITY)["config"]
        known = self._archive.histories[-1].descriptions
        if number in known:
            return known[number]
        text = self._link.description_text()
        with self._archive.writing():
            self._archive.add("description", text)
        return Description.parse(text)
