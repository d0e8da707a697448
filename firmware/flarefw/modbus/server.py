"""What each Modbus function does (application protocol specification V1.1b3)."""

import binascii
import struct

from umodbus import const, functions
from umodbus.common import ModbusException, Request

from flarefw import VERSION
from flarefw.formats import blocks, events, registers
from flarefw.modbus.bank import Bank
from flarefw.modbus.guard import Guard
from flarefw.modbus.port import request_length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from flarefw.station import Station

_COMMAND = registers.layout(registers.COMMAND)
_RESPONSE_BYTES = 16
_OBJECTS = (b"flaremeter", b"flare-gas meter", VERSION.encode())  # vendor, product, revision
_DEVICE_ID = 14
_BASIC_WITH_SINGLE_ACCESS = 0x81
_ATTENTION_S = 120


class Server:
    def __init__(self, station: "Station", firmware: str, key: "bytes | None") -> None:
        self._station = station
        self._guard = Guard(key, station.identity.serial, station.boots)
        self._bank = Bank(station, firmware, bool(key))
        self._fresh = False
        self._attention_s = 0
        self._cached_at: tuple[int, int, int, int] | None = None
        self._cache = memoryview(bytearray(blocks.MAX_BYTES))
        self._cached = (blocks.UNWRITTEN, self._cache[:0], 0)
        self._handlers: dict[int, Callable[[bytes], bytes]] = {
            const.READ_HOLDING_REGISTERS: self._read,
            const.READ_INPUT_REGISTER: self._read,
            const.WRITE_SINGLE_REGISTER: self._write,
            const.WRITE_MULTIPLE_REGISTERS: self._write,
            const.REPORT_SERVER_ID: self._report_id,
            const.READ_DEVICE_IDENTIFICATION: self._identify,
            blocks.READ_PAGE: self._read_page,
        }

    def sampled(self) -> None:
        if self._station.clock.second == 0:
            self._guard.renew()
        if self._attention_s:
            self._attention_s -= 1
        self.changed()

    def changed(self) -> None:
        """While a master polls, the registers are made ready ahead of its request."""
        self._fresh = False
        if self._attention_s:
            self._refresh()

    def _refresh(self) -> None:
        self._bank.refresh(self._guard.challenge)
        self._fresh = True

    def answer(self, frame: bytes) -> bytes:
        """The reply's PDU, for a frame whose CRC is right."""
        function = frame[1]
        try:
            handler = self._handlers.get(function)
            if handler is None or (
                function == const.READ_DEVICE_IDENTIFICATION and frame[2] != _DEVICE_ID
            ):
                raise ModbusException(function, const.ILLEGAL_FUNCTION)
            if len(frame) != request_length(frame, 0):
                raise ModbusException(function, const.ILLEGAL_DATA_VALUE)
            return handler(frame[:-2])
        except ModbusException as error:
            return bytes(functions.exception_response(function, error.exception_code))

    def _read(self, frame: bytes) -> bytes:
        request = Request(None, frame)
        start, size = 2 * request.register_addr, 2 * request.quantity
        if start + size > len(self._bank.data):
            raise ModbusException(request.function, const.ILLEGAL_DATA_ADDRESS)
        self._attention_s = _ATTENTION_S
        if not self._fresh:
            self._refresh()
        # The bank is in wire order already; umodbus's builder would repack every register.
        return bytes((request.function, size)) + self._bank.data[start : start + size]

    def _write(self, frame: bytes) -> bytes:
        request = Request(None, frame)
        function, data = request.function, request.data
        if request.register_addr != registers.COMMAND[0] or len(data) != struct.calcsize(_COMMAND):
            raise ModbusException(function, const.ILLEGAL_DATA_ADDRESS)
        command, terminal, value, response = struct.unpack(_COMMAND, data)
        journal = self._station.journal
        if not self._guard.admits(data[:-_RESPONSE_BYTES], response):
            if journal.allows(events.REFUSED, 0):
                journal.note(events.REFUSED, 0, 0, command)
            code = const.ILLEGAL_DATA_VALUE if self._guard.key else const.ILLEGAL_FUNCTION
            raise ModbusException(function, code)
        self._fresh = False
        if not self._obey(command, terminal, value):
            raise ModbusException(function, const.SERVER_DEVICE_FAILURE)
        return bytes(functions.response(function, request.register_addr, request.quantity, data))

    def _obey(self, command: int, terminal: int, value: int) -> bool:
        station = self._station
        if command == registers.SET_CLOCK and registers.EARLIEST_S <= value < registers.LATEST_S:
            return station.set_clock(value, events.BY_MODBUS)
        if (
            command == registers.MAINTAIN
            and terminal in station.meter.inputs.terminals
            and value <= registers.MAX_MAINTENANCE_S
        ):
            return station.maintain(terminal, value)
        raise ModbusException(const.WRITE_MULTIPLE_REGISTERS, const.ILLEGAL_DATA_VALUE)

    def _report_id(self, frame: bytes) -> bytes:
        data = registers.MARKER[:1] + b"\xff" + _OBJECTS[0] + b" " + _OBJECTS[2]  # 0xFF: running
        return bytes((frame[1], len(data))) + data

    def _identify(self, frame: bytes) -> bytes:
        access, first = frame[3], frame[4]
        if not 1 <= access <= 4:
            raise ModbusException(frame[1], const.ILLEGAL_DATA_VALUE)
        if first >= len(_OBJECTS):
            if access == 4:
                raise ModbusException(frame[1], const.ILLEGAL_DATA_ADDRESS)
            first = 0  # section 6.21: a stream from an unknown object starts over
        wanted = range(first, first + 1 if access == 4 else len(_OBJECTS))
        pdu = frame[1:4] + bytes((_BASIC_WITH_SINGLE_ACCESS, 0, 0, len(wanted)))
        for number in wanted:
            pdu += bytes((number, len(_OBJECTS[number]))) + _OBJECTS[number]
        return pdu

    def _read_page(self, frame: bytes) -> bytes:
        log, number, offset = struct.unpack_from(blocks.PAGE_REQUEST, frame, 2)
        state, data, crc = self._block(log, number)
        page = struct.pack(blocks.PAGE_REPLY, log, number, offset, state, len(data), crc)
        page += bytes(data[offset : offset + blocks.PAGE_BYTES])
        return bytes((blocks.READ_PAGE, len(page))) + page

    def _block(self, index: int, number: int) -> "tuple[int, bytes | memoryview, int]":
        """A block's state, bytes and CRC-32."""
        if index == blocks.DESCRIPTION:
            text = self._station.description
            return blocks.SEALED, text, binascii.crc32(text)
        if index >= len(blocks.LOGS):
            raise ModbusException(blocks.READ_PAGE, const.ILLEGAL_DATA_ADDRESS)
        log = self._station.disk.logs[index]
        if not log.first <= number <= log.last:
            return blocks.OVERWRITTEN if number < log.first else blocks.UNWRITTEN, b"", 0
        place = (index, number, log.last, log.length)
        if place != self._cached_at:  # a block takes 18 pages, and one read of the flash
            data = log.read(number) or b""
            state = blocks.OPEN if number == log.last else blocks.SEALED
            copy = self._cache[: len(data)]
            copy[:] = data
            self._cached = (state if data else blocks.DAMAGED, copy, binascii.crc32(copy))
            self._cached_at = place
        return self._cached
