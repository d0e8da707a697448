"""How a page of a log is asked for, and how its reply names it."""

import struct
from dataclasses import dataclass

from flarefw.formats import blocks, registers

HEADER_BYTES = struct.calcsize(blocks.PAGE_REPLY)
HEADER_REGISTERS = HEADER_BYTES // 2
PAGE_REGISTERS = (HEADER_BYTES + registers.PAGE_BYTES) // 2


@dataclass(frozen=True)
class Page:
    """Some of a block's bytes, with the state, length and CRC-32 of the whole block."""

    state: int
    length: int
    crc: int
    data: bytes


@dataclass(frozen=True)
class Position:
    """A byte in a block of a log."""

    log: int
    block: int
    offset: int

    @property
    def address(self) -> int:
        """Of the register that stands for the page with this byte."""
        place = sum(registers.PLACES[: self._table_index]) + self.block % self._places
        page = self.offset // registers.PAGE_BYTES
        return registers.PAGES + place * registers.PAGES_A_BLOCK + page

    @property
    def _table_index(self) -> int:
        return min(self.log, len(blocks.LOGS))  # the description's place follows the logs'

    @property
    def _places(self) -> int:
        return registers.PLACES[self._table_index]

    def is_named_by(self, data: bytes) -> bool:
        """Whether these registers are the page at `address`, of whichever block is there now."""
        log, block, offset = struct.unpack_from(blocks.PAGE_REQUEST, data)
        same_place = log == self.log and block % self._places == self.block % self._places
        return bool(same_place and offset == self.offset - self.offset % registers.PAGE_BYTES)

    def page_in(self, data: bytes) -> Page:
        """From this byte on, out of the registers at `address`."""
        _, block, _, state, length, crc = struct.unpack_from(blocks.PAGE_REPLY, data)
        if block != self.block:  # another block has its place
            return Page(blocks.OVERWRITTEN if block > self.block else blocks.UNWRITTEN, 0, 0, b"")
        rest = data[HEADER_BYTES + self.offset % registers.PAGE_BYTES :]
        return Page(state, length, crc, rest[: max(0, length - self.offset)])
