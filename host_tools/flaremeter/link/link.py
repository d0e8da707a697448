"""A controller at the other end of a port: its registers and its logs."""

import binascii
import os
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from flarefw.formats import blocks, registers
from flaremeter.errors import DeviceError, NoAnswerError
from flaremeter.link.client import Client, PagePDU, open_serial
from flaremeter.site import Description, Modbus

Port = str | os.PathLike[str]
Group = tuple[int, int, tuple[tuple[str, str], ...]]

_FIRST_TRIES = 4
_TRIES = 10  # once the controller has answered, silence is the line's fault
_PAGE_HEADER = struct.calcsize(blocks.PAGE_REPLY)

LIKELY_CAUSES = (
    "The address, baud rate or parity is not the controller's: run `flaremeter scan`.",
    "The A and B wires are swapped, or the common wire is missing.",
    "This is not the RS-485 adapter's port: `flaremeter ports` lists them.",
    "The controller has no power or is not running: its light should blink.",
    "Another master, such as SCADA, is polling the same line.",
    "A long line lacks termination or bias resistors.",
)


def list_causes(causes: tuple[str, ...]) -> str:
    listed = (f"{number}. {cause}" for number, cause in enumerate(causes, 1))
    return "\n  ".join(["Likely causes, most likely first:", *listed])


class RefusedError(DeviceError):
    def __init__(self, code: int) -> None:
        super().__init__(f"the device refused the request with Modbus exception {code:02d}")
        self.code = code


@dataclass(frozen=True)
class Registers:
    """One reply's registers, from address `start`."""

    start: int
    data: bytes

    def group(self, group: Group, repeat: int = 0) -> dict[str, Any]:
        at = 2 * (group[0] + repeat * group[1] - self.start)
        values = struct.unpack_from(registers.layout(group), self.data, at)
        return dict(zip((name for name, _ in group[2]), values, strict=True))


@dataclass(frozen=True)
class Page:
    state: int
    length: int
    crc: int
    data: bytes


class Link:
    def __init__(self, port: Port, modbus: Modbus | None = None, *, timeout_s: float = 1) -> None:
        self.port = os.fspath(port)
        self.modbus = modbus or Modbus()
        self.client = Client(open_serial(self.port, self.modbus), self.modbus.baud)
        self.client.patience_s = timeout_s
        self.most_tries = _TRIES
        self._tries = _FIRST_TRIES

    def close(self) -> None:
        self.client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _ask(self, request: Callable[[], ModbusPDU], tries: int | None = None) -> ModbusPDU:
        for _ in range(tries or min(self._tries, self.most_tries)):
            try:
                reply = request()
            except ModbusException:
                continue
            except Exception as error:  # pyserial lets each platform's own errors through
                raise DeviceError(f"lost the port {self.port}: {error}") from error
            self._tries = _TRIES
            if reply.isError():
                raise RefusedError(reply.exception_code)
            return reply
        causes = list_causes(LIKELY_CAUSES)
        raise NoAnswerError(f"no answer on {self.port} ({self.modbus}). {causes}")

    def read(self, start: int, count: int) -> Registers:
        """Only its size tells a late reply apart, so reads that differ must differ in `count`."""
        address = self.modbus.address
        reply = self._ask(
            lambda: self.client.read_input_registers(start, count=count, device_id=address)
        )
        return Registers(start, struct.pack(f">{count}H", *reply.registers))

    def write(self, start: int, data: bytes) -> None:
        """Tries once: the same bytes are never accepted twice."""
        values = list(struct.unpack(f">{len(data) // 2}H", data))
        address = self.modbus.address
        self._ask(lambda: self.client.write_registers(start, values, device_id=address), tries=1)

    def head(self) -> Registers:
        """Identity, status, the site's totals and the logs' positions, in one snapshot."""
        stranger = f"the device on {self.port} ({self.modbus}) is not a flaremeter controller"
        try:
            head = self.read(0, registers.LOG[0] + len(blocks.LOGS) * registers.LOG[1])
        except RefusedError as error:
            raise DeviceError(f"{stranger}: {error}") from error
        if head.group(registers.IDENTITY)["marker"] != registers.MARKER:
            raise DeviceError(stranger)
        return head

    def page(self, log: int, number: int, offset: int) -> Page:
        request = PagePDU(dev_id=self.modbus.address)
        request.payload = struct.pack(blocks.PAGE_REQUEST, log, number, offset)
        reply = self._ask(lambda: self.client.execute(False, request))
        if not isinstance(reply, PagePDU) or len(reply.payload) < _PAGE_HEADER:
            raise DeviceError(f"the device on {self.port} sent a log page that makes no sense")
        state, length, crc = struct.unpack_from(blocks.PAGE_REPLY, reply.payload)[3:]
        return Page(state, length, crc, reply.payload[_PAGE_HEADER:])

    def block(self, log: int, number: int, known: bytes = b"") -> tuple[int, bytes]:
        """A block's state and bytes. `known` saves reading its start, if that proves the same."""
        for _ in range(3):
            data = known
            while True:
                page = self.page(log, number, len(data))
                if page.state not in (blocks.OPEN, blocks.SEALED):
                    return page.state, b""
                data += page.data
                if len(data) >= page.length or not page.data:
                    break
            if len(data) == page.length and binascii.crc32(data) == page.crc:
                return page.state, data
            known = b""
        raise DeviceError(
            f"block {number} arrives garbled each time: check the line to {self.port}"
        )

    def description_text(self) -> bytes:
        return self.block(blocks.DESCRIPTION, 0)[1]

    def description(self) -> Description:
        return Description.parse(self.description_text())
