"""The kinds of port, and how each is opened."""

import errno
import os
import re
import socket
import urllib.parse
from pathlib import Path

import serial

from flaremeter.errors import DeviceError, InputError
from flaremeter.site import Modbus

POLL_S = 0.02
_MODBUS_TCP_PORT = 502
_MOST_WAITING_BYTES = 65536
# An IPv4 address, or any host with a port number. No serial port is named like either.
_BARE_HOST = re.compile(r"(\d{1,3}(\.\d{1,3}){3}|localhost)(:\d+)?|([\w.-]+|\[[\da-f:]+\]):\d+")


def is_network(port: str) -> bool:
    return "://" in port


def is_gateway(port: str) -> bool:
    return port.lower().startswith("tcp://")


def default_timeout_s(port: str) -> float:
    """A retry takes a late reply too, so this also serves a cellular link's 5 s."""
    return 3 if is_network(port) else 1


def has_line_settings(port: str) -> bool:
    """A gateway or serial server keeps its own, and a pseudo-terminal refuses a parity."""
    target = str(Path(port).resolve()) if os.name == "posix" else port
    return not is_network(port) and not target.startswith(("/dev/pts/", "/dev/ttys"))


def host_and_number(port: str) -> tuple[str, int]:
    """Of a network port. Raises InputError if it is malformed."""
    try:
        url = urllib.parse.urlsplit(port)
        number = _MODBUS_TCP_PORT if url.port is None and is_gateway(port) else url.port
        plain = not url.path.strip("/") and url.username is None
        if url.scheme in ("tcp", "socket") and url.hostname and number and plain:
            return url.hostname.encode("idna").decode(), number
    except ValueError:
        pass
    raise InputError(
        f"{port} is not a port; give a serial device, tcp://HOST[:PORT] or socket://HOST:PORT"
    )


def missing_scheme_advice(port: str) -> str | None:
    """What to type, if this is a network address without its tcp:// or socket://."""
    if not _BARE_HOST.fullmatch(port.lower()) or Path(port).exists():
        return None
    with_number = port if ":" in port else f"{port}:PORT"
    return (
        f"{port} is a network address: write tcp://{port} for a Modbus TCP gateway, "
        f"or socket://{with_number} for a serial server that passes RTU frames"
    )


def open_serial(port: str, modbus: Modbus) -> serial.Serial:
    if advice := missing_scheme_advice(port):
        raise InputError(advice)
    try:
        return serial.Serial(
            port,
            baudrate=modbus.baud,
            parity=modbus.parity[0].upper() if has_line_settings(port) else "N",
            stopbits=2 if modbus.parity == "none" else 1,  # a character is always 11 bits
            timeout=POLL_S,
            write_timeout=5,
            exclusive=True,
        )
    except Exception as error:  # pyserial lets each platform's own errors through
        raise DeviceError(
            f"cannot open {port}: {_why_not_opened(error)}. "
            "`flaremeter ports` lists the serial ports"
        ) from error


def _why_not_opened(error: Exception) -> str:
    """On Windows, pyserial gives the cause only inside its message, by the name of its class."""
    number = getattr(error, "errno", None)
    message = str(error)
    if number == errno.ENOENT or "FileNotFoundError" in message:
        return "there is no such port. Check its name, and that the adapter is plugged in"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in message:
        return "another program is using it. Close that program"
    if number == errno.EACCES:
        return "you may not use it. On Linux, join the `dialout` group and log in again"
    if number == errno.EISDIR or "configure port" in message:
        return "it is not a serial port, or it does not take this baud rate and parity"
    cause = error.__context__ if isinstance(error.__context__, OSError) else error
    reason = getattr(cause, "strerror", None) or cause  # pyserial wraps it twice over
    return f"{reason}. Check that the adapter is plugged in, and free of other programs"


class Connection:
    """A TCP connection that reads like a serial port, and dials whenever it has none."""

    def __init__(self, port: str, timeout_s: float) -> None:
        self._address = host_and_number(port)
        self._timeout_s = timeout_s
        self._socket: socket.socket | None = None

    def open(self) -> socket.socket:
        if self._socket is None:
            self._socket = socket.create_connection(self._address, self._timeout_s)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.settimeout(POLL_S)
        return self._socket

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def write(self, data: bytes) -> None:
        if self._peek() == b"":  # the other end has hung up meanwhile
            self.close()
        self.open().sendall(data)

    def read(self, size: int) -> bytes:
        try:
            data = self.open().recv(size)
        except TimeoutError:
            return b""
        if not data:
            raise ConnectionResetError("the other end hung up")
        return data

    @property
    def in_waiting(self) -> int:
        return len(self._peek() or b"")

    def _peek(self) -> bytes | None:
        """What has come, left in place: None if nothing has, and b"" after a hang-up."""
        connection = self.open()
        connection.settimeout(0)
        try:
            return connection.recv(_MOST_WAITING_BYTES, socket.MSG_PEEK)
        except BlockingIOError:
            return None
        finally:
            connection.settimeout(POLL_S)
