"""A controller at the other end of a port: its registers and its logs.

A gateway may hand us another unit's reply, another master's, or an old one from its cache. So a
reply is believed only when it has shown that it is ours and new, in ways that every firmware
allows:

- It has our unit's address, and the length that we asked for.
- Its contents fit the request. A page names its position; for registers, see `snapshot`.
- A read of registers takes in a random number of spare ones, so a cache has seldom seen it, and
  another master's reply seldom has its length.
- After each such read comes a check: a random page, which no cache holds. Its answer shows that
  the controller is alive, and that every reply to the read has come. If two of them fit and
  differ, we read again.
- A block must match its CRC-32, and be no older than the controller's head says that it is.
"""

import binascii
import struct
from collections.abc import Callable

from flarefw.formats import blocks, registers
from flaremeter.errors import DeviceError, InputError, NoAnswerError
from flaremeter.link import causes, pages, snapshot, spares
from flaremeter.link.channel import Channel, Port, RefusedError
from flaremeter.link.client import (
    EXCEPTION,
    READ_HOLDING_REGISTERS,
    READ_REGISTERS,
    WRITE_REGISTERS,
)
from flaremeter.link.description import parse_description
from flaremeter.link.pages import Page, Position
from flaremeter.link.ports import is_gateway
from flaremeter.link.snapshot import Group, Registers
from flaremeter.site import Description, Modbus
from flaremeter.site.model import BAUDS, PARITIES

__all__ = [
    "Group",
    "Link",
    "NoPagesError",
    "Port",
    "RefusedError",
    "Registers",
    "alarm_names",
    "override",
]

_MOST_READS = 6  # of the same registers, while their replies cannot be believed
_NO_SUCH_ADDRESS = bytes([READ_REGISTERS | EXCEPTION, 2])
# For each try at a block. A controller answers both functions alike, but a cache tells them apart.
_BLOCK_FUNCTIONS = (READ_REGISTERS, READ_REGISTERS, READ_HOLDING_REGISTERS, READ_REGISTERS)


def override(modbus: Modbus, address: int | None, baud: int | None, parity: str | None) -> Modbus:
    """Those settings that are given, in place of `modbus`'s."""
    if address is not None and not 1 <= address <= 247:
        raise InputError(f"the address must be from 1 to 247, not {address}")
    if baud not in (None, *BAUDS) or parity not in (None, *PARITIES):
        raise InputError(f"the baud rate must be one of {BAUDS}, and the parity of {PARITIES}")
    return Modbus(address or modbus.address, baud or modbus.baud, parity or modbus.parity)


def alarm_names(alarms: int) -> list[str]:
    known = dict(enumerate(registers.ALARMS))
    return [known.get(bit, f"alarm_{bit}") for bit in range(32) if alarms >> bit & 1]


class NoPagesError(DeviceError):
    """The registers can be read, but not the logs or the description."""


class CrossedRepliesError(DeviceError):
    """Replies came, but none that could be believed."""


class Link(Channel):
    """`timeout_s` is the wait for each reply. It grows by itself if replies come late."""

    _head: Registers | None = None  # the latest

    def has_marker(self) -> bool:
        """One short request, for a search. `head` must confirm it."""
        request = struct.pack(">BHH", READ_REGISTERS, 0, len(registers.MARKER) // 2)
        marker = bytes([READ_REGISTERS, len(registers.MARKER)]) + registers.MARKER
        try:
            self.ask(request, lambda reply: reply == marker)
        except (NoAnswerError, RefusedError):
            return False
        return True

    def read(
        self, start: int, count: int, fits: Callable[[Registers], bool] = lambda found: True
    ) -> Registers:
        """Registers as they are now. `fits` says whether a reply's contents could be these."""
        for _ in range(_MOST_READS):
            believable = self._read_and_check(start, count, fits)
            if len(believable) == 1:
                self._has_answered = True
                return believable.pop()
        raise CrossedRepliesError(
            f"the replies on {self} do not fit the requests, so none was believed. "
            + causes.listed(causes.CROSSED)
        )

    def _read_and_check(
        self, start: int, count: int, fits: Callable[[Registers], bool]
    ) -> set[Registers]:
        """Every different reply that fits, of those that came before the answer to the check."""
        before, after = spares.deal(str(self), start, count)
        size = before + count + after

        def believable(replies: list[bytes]) -> set[Registers]:
            found = [
                Registers(start, reply[2 + 2 * before :][: 2 * count])
                for reply in replies
                if _holds_registers(reply, READ_REGISTERS, size)
            ]
            return set(filter(fits, found))

        request = struct.pack(">BHH", READ_REGISTERS, start - before, size)
        first = self.ask(request, lambda reply: _holds_registers(reply, READ_REGISTERS, size))
        try:
            # Some other kind of device has no pages to name, and any answer will do from it.
            self._check(must_be_named=bool(believable([first])))
        except NoAnswerError as error:
            raise NoAnswerError(
                f"no answer on {self}: one reply came, but a request that no cache can hold "
                f"got none. {causes.listed(causes.CACHING)}"
            ) from error
        ours = self.modbus.address
        later = [reply.pdu for reply in self.client.passed_over if reply.address == ours]
        return believable([first, *later])

    def _check(self, must_be_named: bool) -> None:
        """Ask for the start of a random page: one of some 490,000 requests."""
        block = spares.chance.randrange(registers.PLACES[blocks.MINUTE])
        offset = spares.chance.randrange(registers.PAGES_A_BLOCK) * registers.PAGE_BYTES
        position = Position(blocks.MINUTE, block, offset)
        count = pages.HEADER_REGISTERS + spares.chance.randint(0, spares.MOST)
        may_lack_pages = self._head is None or not self.has(registers.HAS_PAGES)

        def answers(reply: bytes) -> bool:
            if may_lack_pages and reply == _NO_SUCH_ADDRESS:
                return True  # from firmware 0.1.0, and as good a sign of life
            whole = _holds_registers(reply, READ_REGISTERS, count)
            return whole and (position.is_named_by(reply[2:]) or not must_be_named)

        self.ask(struct.pack(">BHH", READ_REGISTERS, position.address, count), answers)

    def write(self, start: int, data: bytes) -> None:
        """Tries once: the same bytes are never accepted twice."""
        opening = struct.pack(">BHH", WRITE_REGISTERS, start, len(data) // 2)
        self.ask(opening + bytes([len(data)]) + data, lambda reply: reply == opening, once=True)

    def head(self) -> Registers:
        """Identity, status, the site's totals and the logs' positions, in one snapshot."""
        stranger = f"the device on {self} is not a flaremeter controller"
        self._head = None  # a scan or an update may have put other firmware at the far end
        try:
            self._head = self.read(0, snapshot.HEAD_REGISTERS, snapshot.is_head)
        except RefusedError as error:
            raise DeviceError(f"{stranger}: {error}") from error
        except CrossedRepliesError as error:
            if self._has_answered:
                raise
            raise DeviceError(f"{stranger}, or else {error}") from error
        return self._head

    def confirmed_head(self) -> Registers:
        """A head whose serial number came twice running, as one that is stored or judged must."""
        serials = [self.head().group(registers.IDENTITY)["serial"].hex()]
        for _ in range(3):
            head = self.head()
            serials.append(head.group(registers.IDENTITY)["serial"].hex())
            if serials[-1] == serials[-2]:
                return head
        raise DeviceError(
            f"controllers {' and '.join(sorted(set(serials)))} both answer on {self}: "
            "two share an address, or the gateway mixes up replies"
        )

    def _latest_head(self) -> Registers:
        return self._head or self.head()

    def has(self, feature: int) -> bool:
        return bool(self._latest_head().group(registers.FEATURES)["features"] & feature)

    def page(self, log: int, number: int, offset: int, function: int = READ_REGISTERS) -> Page:
        """Some of a block's bytes, from `offset`. Only `block` makes sure that they are new."""
        position = Position(log, number, offset)
        if not self.has(registers.HAS_PAGES):
            return self._page_by_function_65(position)

        def answers(reply: bytes) -> bool:
            whole = _holds_registers(reply, function, pages.PAGE_REGISTERS)
            return whole and position.is_named_by(reply[2:])

        request = struct.pack(">BHH", function, position.address, pages.PAGE_REGISTERS)
        return position.page_in(self.ask(request, answers)[2:])

    def _page_by_function_65(self, position: Position) -> Page:
        named = struct.pack(blocks.PAGE_REQUEST, position.log, position.block, position.offset)

        def answers(reply: bytes) -> bool:
            whole = len(reply) >= 2 + pages.HEADER_BYTES and reply[0] == blocks.READ_PAGE
            return whole and reply.startswith(named, 2)

        try:
            data = self.ask(bytes([blocks.READ_PAGE]) + named, answers)[2:]
        except (RefusedError, NoAnswerError) as error:
            if not is_gateway(self.port):
                raise
            self.head()  # it may be the link that failed
            raise NoPagesError(
                f"the firmware on {self} gives its logs and description only by function 65, which "
                "the gateway does not pass. Update it with `deploy`, or set the gateway "
                "to pass RTU frames unchanged and use socket://"
            ) from error
        state, length, crc = struct.unpack_from(blocks.PAGE_REPLY, data)[3:]
        return Page(state, length, crc, data[pages.HEADER_BYTES :])

    def block(self, log: int, number: int, known: bytes = b"") -> tuple[int, bytes]:
        """A block's state and bytes. `known` saves reading its start, if that proves the same."""
        name = "the description"
        if log != blocks.DESCRIPTION:
            name = f"block {number} of the {blocks.LOGS[log]} log"
        for function in _BLOCK_FUNCTIONS:
            whole = self._whole_block(log, number, known, function)
            known = b""
            if whole is None:
                trouble = f"arrives garbled each time: check the line to {self.port}"
            elif snapshot.agrees_with_head(self._latest_head(), log, number, whole):
                return whole.state, whole.data
            else:
                trouble = (
                    f"arrives out of date, or from another controller, each time on {self}. "
                    "Turn the gateway's cache off: it is often called storage mode"
                )
                self.head()  # it may be the head that is out of date
        raise DeviceError(f"{name} {trouble}")

    def _whole_block(self, log: int, number: int, known: bytes, function: int) -> Page | None:
        """Its pages joined into one, or None if they do not make a block."""
        data = known
        while True:
            page = self.page(log, number, len(data), function)
            if page.state in (blocks.OVERWRITTEN, blocks.DAMAGED, blocks.UNWRITTEN):
                return Page(page.state, 0, 0, b"")
            if page.state not in (blocks.OPEN, blocks.SEALED) or page.length > blocks.MAX_BYTES:
                return None
            data += page.data
            if len(data) >= page.length or not page.data:
                break
        if len(data) != page.length or binascii.crc32(data) != page.crc:
            return None
        return Page(page.state, page.length, page.crc, data)

    def description_text(self) -> bytes:
        text = self.block(blocks.DESCRIPTION, 0)[1]
        try:
            parse_description(text)
        except ValueError as error:
            raise DeviceError(f"on {self}, {error}") from error
        return text

    def description(self) -> Description:
        return Description.parse(self.description_text())


def _holds_registers(reply: bytes, function: int, count: int) -> bool:
    return reply.startswith(bytes([function, 2 * count])) and len(reply) == 2 + 2 * count
