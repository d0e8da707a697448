"""One request and its reply, in pymodbus's RTU or TCP frames.

pymodbus's own clients take a late reply for the next one of its size, and an echo for an answer.
These wait for a reply that the caller accepts, and keep a list of those that it did not.
"""

import logging
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import serial
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from flarefw.formats import blocks
from flaremeter.link.ports import Connection

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # part of a frame is routine

READ_HOLDING_REGISTERS, READ_REGISTERS, WRITE_REGISTERS = 3, 4, 16
EXCEPTION = 0x80
STANDARD_READS = (READ_HOLDING_REGISTERS, READ_REGISTERS)
_FUNCTIONS = (*STANDARD_READS, WRITE_REGISTERS, blocks.READ_PAGE)
_MOST_PATIENCE_S = 10
_MOST_LATE_REPLIES = 10
_LONGEST_FRAME_BYTES = 260
_SHORTEST_RTU_BYTES = 5
_TCP_HEADER_BYTES = 6  # a transaction id, two zeros, and the length of what follows
_NO_STATION = (0, 255)  # no controller can have these addresses, so they mark no other's reply


class Reply(NamedTuple):
    address: int
    pdu: bytes


class Client:
    def __init__(self, line: serial.Serial | Connection, baud: int, patience_s: float) -> None:
        self.line = line
        self.patience_s = patience_s
        self.passed_over: list[Reply] = []  # since the last request had its answer
        self._character_s = 11 / baud
        self._request = b""
        self._heard = b""  # bytes that have not yet made a reply
        self._address = 0
        self._free_at = 0.0

    def close(self) -> None:
        self.line.close()
        self._heard = b""

    def _frame(self, address: int, pdu: bytes) -> bytes:
        raise NotImplementedError

    def _replies(self) -> Iterator[Reply]:
        """Take each whole reply out of what was heard."""
        raise NotImplementedError

    def begin(self, address: int, pdu: bytes) -> None:
        """Take up a request. A reply to any of its tries will do, but none that came before it."""
        self.passed_over = []
        self._address = address
        self._request = self._frame(address, pdu)
        if waiting := self.line.in_waiting:
            self._heard += self.line.read(waiting)
        self.passed_over += self._replies()

    def attempt(self, answers: Callable[[bytes], bool]) -> bytes | None:
        """Send the request, and wait for a PDU from its address that `answers` it."""
        time.sleep(max(0, self._free_at - time.monotonic()))
        self.line.write(self._request)
        return self.listen(answers, self.patience_s + len(self._request) * self._character_s)

    def listen(self, answers: Callable[[bytes], bool], wait_s: float) -> bytes | None:
        deadline = time.monotonic() + wait_s
        bytes_heard = late_replies = 0
        while time.monotonic() < deadline:
            data = self.line.read(self.line.in_waiting or 1)
            if bytes_heard < 512:  # a slow line earns time, but a babbling one not for ever
                deadline += min(len(data), 512) * self._character_s
            bytes_heard += len(data)
            self._heard += data
            if data:
                self._free_at = time.monotonic() + max(3.5 * self._character_s, 0.00175)
            for reply in self._replies():
                if reply.address == self._address and answers(reply.pdu):
                    return reply.pdu
                self.passed_over.append(reply)
                if reply.address != self._address:
                    continue
                # We may have given up too soon on an earlier request. Retries would only queue up.
                if not late_replies and self.patience_s < _MOST_PATIENCE_S:
                    self.patience_s = min(2 * self.patience_s, _MOST_PATIENCE_S)
                late_replies += 1
                if late_replies <= _MOST_LATE_REPLIES:
                    deadline = time.monotonic() + self.patience_s
        return None


class RtuClient(Client):
    _framer = FramerRTU(DecodePDU(False))

    def _frame(self, address: int, pdu: bytes) -> bytes:
        return self._framer.encode(pdu, address, 0)

    def _replies(self) -> Iterator[Reply]:
        """Nothing marks the start of a frame, so try every byte that equals our address."""
        start = self._heard.find(self._address)
        while 0 <= start <= len(self._heard) - _SHORTEST_RTU_BYTES:
            if frame := self._frame_at(start):
                self._heard = self._heard[start + len(frame) :]
                yield Reply(frame[0], frame[1:-2])
                start = self._heard.find(self._address)
            else:
                start = self._heard.find(self._address, start + 1)
        self._heard = self._heard[-_LONGEST_FRAME_BYTES:]

    def _frame_at(self, start: int) -> bytes | None:
        function, data_bytes = self._heard[start + 1 : start + 3]
        # Of the millions of places in a pull's data, some would pass on their CRC alone.
        if function & ~EXCEPTION not in _FUNCTIONS:
            return None
        if function & EXCEPTION:
            size = _SHORTEST_RTU_BYTES
        elif function == WRITE_REGISTERS:
            size = 8
        else:
            size = _SHORTEST_RTU_BYTES + data_bytes
        frame = self._heard[start : start + size]
        is_echo = frame == self._request
        if len(frame) < size or FramerRTU.compute_CRC(frame) or is_echo:
            return None
        return frame


class TcpClient(Client):
    """Pays no heed to a reply's transaction id.

    Some gateways send ids of their own, and others put ours on a reply that is not ours.
    """

    _framer = FramerSocket(DecodePDU(False))
    _transaction = 0

    def _frame(self, address: int, pdu: bytes) -> bytes:
        self._transaction = self._framer.next_transaction_id(self._transaction)
        return self._framer.encode(pdu, address, self._transaction)

    def attempt(self, answers: Callable[[bytes], bool]) -> bytes | None:
        reply = super().attempt(answers)
        if reply is None:
            self._heard = b""  # a frame that was cut short must not swallow the next one
        return reply

    def _replies(self) -> Iterator[Reply]:
        while len(self._heard) >= _TCP_HEADER_BYTES:
            protocol = int.from_bytes(self._heard[2:4])
            end = _TCP_HEADER_BYTES + int.from_bytes(self._heard[4:6])
            if protocol != 0 or not _TCP_HEADER_BYTES + 3 <= end <= _LONGEST_FRAME_BYTES:
                self._heard = self._heard[1:]  # no header here: look for the next
                continue
            if len(self._heard) < end:
                return
            address = self._heard[_TCP_HEADER_BYTES]
            pdu = self._heard[_TCP_HEADER_BYTES + 1 : end]
            self._heard = self._heard[end:]
            yield Reply(self._address if address in _NO_STATION else address, pdu)
