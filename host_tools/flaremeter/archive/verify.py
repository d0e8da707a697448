"""Checks an archive against itself, and against its controller."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flarefw.formats import blocks, registers
from flaremeter.archive.events import read_events
from flaremeter.archive.hash_chains import Archive, ChainHead, History, Lost
from flaremeter.archive.metered_intervals import MeteredIntervals
from flaremeter.errors import EvidenceError
from flaremeter.link.link import Link, Port
from flaremeter.site import Modbus


@dataclass
class Verification:
    entries: int
    sha256: str  # of the ledger
    chains: list[ChainHead]
    lost: list[Lost]  # stated gaps, which are no sign of tampering
    confirmed: list[ChainHead] = field(default_factory=list)  # by the controller
    notes: list[str] = field(default_factory=list)
    recomputed: bool = False  # a summary's figures were worked out again, and are the same
    others: "list[Verification]" = field(default_factory=list)  # of further archives
    path: Path | None = None  # of the archive
    files_made_again: list[str] = field(default_factory=list)  # of a report, and found the same
    not_checked: list[str] = field(default_factory=list)  # in words


def check_archive(archive: Archive) -> Verification:
    archive.check_file()
    for history in archive.histories:
        list(read_events(history))  # decodes every event and description
    for _ in MeteredIntervals(archive):  # decodes every record, and adds them up
        pass
    lost = [lost for history in archive.histories for lost in history.lost]
    heads = list(archive.heads())
    return Verification(len(archive.entries), archive.hash.hex(), heads, lost, path=archive.path)


def check_controller(
    archive: Archive, port: Port, result: Verification, timeout_s: float | None, **bus: Any
) -> None:
    """The newest controller's chains must be the ones in its flash."""
    if not archive.histories:
        raise EvidenceError(f"{archive.path} holds nothing from a controller")
    history = archive.histories[-1]
    latest = history.latest_description
    known = latest.config["modbus"] if latest else {}
    modbus = Modbus(**known | {key: value for key, value in bus.items() if value})
    with Link(port, modbus, timeout_s=timeout_s) as link:
        _compare(link, history, result)


def _compare(link: Link, history: History, result: Verification) -> None:
    now = link.confirmed_head()
    serial = now.group(registers.IDENTITY)["serial"].hex()
    if serial != history.serial:
        raise EvidenceError(f"the archive is controller {history.serial}'s, but {serial} answered")
    for log, name in enumerate(blocks.LOGS):
        head = history.chains[name].head
        if head is None:
            if now.group(registers.LOG, log)["last_block"]:
                result.notes.append(f"the archive has none of the controller's {name} log: pull")
            continue
        state, data = link.block(log, head.block)
        if state in (blocks.OVERWRITTEN, blocks.DAMAGED):
            why = "has overwritten" if state == blocks.OVERWRITTEN else "cannot read"
            result.notes.append(
                f"the controller {why} block {head.block} of the {name} log, so it cannot "
                "confirm that chain"
            )
        elif _holds(data, head):
            result.confirmed.append(head)
        else:
            raise EvidenceError(
                f"the archive's {name} log differs from the controller's at or before "
                f"block {head.block}, byte {head.length}"
            )
    if not result.confirmed:
        raise EvidenceError("the controller could confirm none of the archive's chains")


def _holds(block: bytes, head: ChainHead) -> bool:
    return hashlib.sha256(block[: head.length]).hexdigest() == head.sha256


def has_head(archive: Archive, head: ChainHead) -> bool:
    """Whether a chain of the archive once stood here."""
    chains = [h.chains.get(head.log) for h in archive.histories if h.serial == head.serial]
    return any(chain and _holds(chain.blocks.get(head.block, b""), head) for chain in chains)
