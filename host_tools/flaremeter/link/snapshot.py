"""The registers of one reply, and the signs that they are the ones that were asked for.

A Modbus reply does not say which registers it holds. But the map repeats itself: each total is
there in 64 bits and again in 32. Registers from another place do not agree in that way.
"""

import struct
from dataclasses import dataclass
from typing import Any

from flarefw.formats import blocks, registers
from flaremeter.link.description import description_number
from flaremeter.link.pages import Page

Group = tuple[int, int, tuple[tuple[str, str], ...]]

HEAD_REGISTERS = registers.LOG[0] + len(blocks.LOGS) * registers.LOG[1]
LATEST_TIME_S = 2**37  # in the year 6325: no clock shows it, and a date can still hold it
_MOST_BLOCKS = 4096  # in one log: several times as many as any controller keeps


@dataclass(frozen=True)
class Registers:
    """One reply's registers, from address `start`."""

    start: int
    data: bytes

    def group(self, group: Group, repeat: int = 0) -> dict[str, Any]:
        at = 2 * (group[0] + repeat * group[1] - self.start)
        values = struct.unpack_from(registers.layout(group), self.data, at)
        return dict(zip((name for name, _ in group[2]), values, strict=True))


def is_head(found: Registers) -> bool:
    return (
        found.group(registers.IDENTITY)["marker"] == registers.MARKER
        and found.group(registers.STATUS)["time_s"] < LATEST_TIME_S
        and _widths_agree(found.group(registers.SITE_TOTALS))
        and has_log_positions(found)
    )


def has_log_positions(found: Registers) -> bool:
    """Whether the registers of the logs' positions could be a controller's."""
    for log in range(len(blocks.LOGS)):
        ring = found.group(registers.LOG, log)
        blocks_held = ring["last_block"] - ring["first_block"] + 1
        if ring["first_block"] < 1 or not 0 <= blocks_held <= _MOST_BLOCKS:
            return False
        if ring["last_bytes"] > blocks.MAX_BYTES or ring["capacity"] < 2:
            return False
    return True


def is_line(found: Registers, slot: int) -> bool:
    """Whether these could be the registers of a line that is in use."""
    state = found.group(registers.LINE_LIVE, slot)["state"]
    in_use = bool(state & registers.IN_USE)
    return in_use and _widths_agree(found.group(registers.LINE_TOTALS, slot))


def agrees_with_head(head: Registers, log: int, number: int, block: Page) -> bool:
    """Whether a whole block is this controller's, and no older than a head read before it."""
    identity = head.group(registers.IDENTITY)
    if log == blocks.DESCRIPTION:
        return bool(description_number(block.data) == identity["config"])
    ring = head.group(registers.LOG, log)
    if block.state == blocks.UNWRITTEN:
        return bool(number > ring["last_block"])
    if block.state in (blocks.OVERWRITTEN, blocks.DAMAGED):
        return True
    if block.length < blocks.HEADER_BYTES:
        return False
    _, _, _, serial, _ = struct.unpack_from(blocks.HEADER, block.data)
    if serial != identity["serial"]:
        return False
    if block.state == blocks.OPEN:
        return bool((number, block.length) >= (ring["last_block"], ring["last_bytes"]))
    return True


def _widths_agree(totals: dict[str, int]) -> bool:
    for name, total in totals.items():
        if not name.endswith("_32"):
            short = total // registers.divisor32(name) % registers.ROLLOVER
            if totals[name + "_32"] != short:
                return False
    return True
