"""pymodbus's serial client, made safe against echoes, late replies and bursts."""

import logging
import os
import struct
import time
from pathlib import Path

import serial
from pymodbus.client import ModbusSerialClient
from pymodbus.framer import FramerRTU
from pymodbus.pdu import ModbusPDU

from flarefw.formats import blocks
from flaremeter.errors import DeviceError, InputError
from flaremeter.site import Modbus

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # retries are routine on a field bus

_POLL_S = 0.02
_WRITE_REGISTERS = 16
_EXCEPTION = 0x80


class PagePDU(ModbusPDU):
    """The user-defined function that reads logs; `payload` is a request's or a reply's."""

    function_code = blocks.READ_PAGE
    payload = b""

    def x_encode(self) -> bytes:
        return self.payload

    def x_decode(self, data: bytes) -> None:
        self.payload = data[1:]

    @classmethod
    def x_calculateRtuFrameSize(cls, data: bytes) -> int:
        return data[2] + 5


def has_line_settings(port: str) -> bool:
    """A serial server keeps its own, and a pseudo-terminal refuses a parity."""
    target = str(Path(port).resolve()) if os.name == "posix" else port
    return "://" not in port and not target.startswith(("/dev/pts/", "/dev/ttys"))


def open_serial(port: str, modbus: Modbus) -> serial.Serial:
    if "://" in port and not port.startswith("socket://"):
        raise InputError(f"{port} is not a port; give a serial device or socket://host:port")
    parity = modbus.parity[0].upper() if has_line_settings(port) else "N"
    try:
        return serial.serial_for_url(
            port,
            baudrate=modbus.baud,
            parity=parity,
            stopbits=2 if modbus.parity == "none" else 1,  # a character is always 11 bits
            timeout=_POLL_S,
            write_timeout=5,
            exclusive=True,
        )
    except (OSError, ValueError, TypeError) as error:
        cause = error.__context__ if isinstance(error.__context__, OSError) else error
        reason = getattr(cause, "strerror", None) or cause  # pyserial wraps it twice over
        raise DeviceError(
            f"cannot open {port}: {reason}. Is the adapter plugged in, and free of other "
            "programs? `flaremeter ports` lists the serial ports"
        ) from error


class Client(ModbusSerialClient):
    """Hands pymodbus only the frame that answers the request in hand.

    Left alone, it takes a late reply for the next one of its size, and an echo for an answer.
    """

    def __init__(self, line: serial.Serial, baud: int) -> None:
        super().__init__("", baudrate=baud, retries=0)
        self.register(PagePDU)
        self.line = line
        self.character_s = 11 / baud
        self.patience_s = 1.0
        self.heard = b""  # since the last request
        self._request = b""
        self._free_at = 0.0

    def connect(self) -> bool:
        return True

    def close(self) -> None:
        self.line.close()

    def send(self, request: bytes, addr: object = None) -> int:
        time.sleep(max(0, self._free_at - time.monotonic()))
        self.line.reset_input_buffer()
        self.line.write(request)
        self._request = request
        self.heard = b""
        return len(request)

    def recv(self, size: int | None) -> bytes:
        deadline = time.monotonic() + self.patience_s + len(self._request) * self.character_s
        frame = b""
        while not frame and time.monotonic() < deadline:
            data = self.line.read(self.line.in_waiting or 1)
            if data:
                if len(self.heard) < 512:  # a slow line earns time, but a babbling one not for ever
                    deadline += len(data) * self.character_s
                self.heard = (self.heard + data)[-1024:]
                frame = self._find_reply()
        self._free_at = time.monotonic() + max(3.5 * self.character_s, 0.00175)
        return frame

    def _find_reply(self) -> bytes:
        address, function = self._request[:2]
        heard = self.heard
        start = heard.find(address)
        while 0 <= start <= len(heard) - 5:
            frame = heard[start:]
            if frame[1] == function | _EXCEPTION:
                size = 5
            else:
                size = 8 if function == _WRITE_REGISTERS else frame[2] + 5
            frame = frame[:size]
            if len(frame) == size and self._answers(frame) and not FramerRTU.compute_CRC(frame):
                return frame
            start = heard.find(address, start + 1)
        return b""

    def _answers(self, frame: bytes) -> bool:
        request = self._request
        if frame[1] != request[1]:
            return frame[1] == request[1] | _EXCEPTION
        if request[1] == blocks.READ_PAGE:
            return frame[3:].startswith(request[2:-2])
        if request[1] == _WRITE_REGISTERS:
            return frame[:6] == request[:6]
        return bool(frame[2] == 2 * struct.unpack_from(">H", request, 4)[0])
