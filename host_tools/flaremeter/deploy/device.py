"""A board's USB port, through mpremote: its interpreter, and the firmware's console."""

import base64
import contextlib
import io
import json
import re
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, Self

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from flaremeter.errors import DeviceError, InputError, NoAnswerError

RESTART_S = 0.5  # for a reset to begin, so that the port is not reopened before it
_CHUNK_BYTES = 3072
_POLL_S = 0.05
_KNOCK_S = 1
_QUIET_S = 0.2
_BANNER = b"raw REPL; CTRL-B to exit"
_ASK_AGAIN_S = (0.25, 4)  # after a reply; and at most, as silence doubles the wait
_WINDOWS_PORT = re.compile(r"(?:\\\\\.\\)?(COM\d+):?", re.IGNORECASE)


def _plain_name(port: str) -> str:
    r"""COM13 for \\.\COM13, which mpremote would take for a regular expression and crash on."""
    match = _WINDOWS_PORT.fullmatch(port) if sys.platform == "win32" else None
    return match[1].upper() if match else port


def _open(port: str, patience_s: float) -> Any:
    if not 0 < patience_s < 1e6:
        raise InputError(f"the timeout must be a number of seconds above 0, not {patience_s}")
    if "://" in port and not port.startswith("socket://"):
        raise InputError(f"{port} is not a port; give a serial device or socket://host:port")
    try:
        transport = SerialTransport(_plain_name(port))
        transport.serial.timeout = transport.serial.write_timeout = patience_s
    except (TransportError, OSError, ValueError, TypeError, re.error) as error:
        raise DeviceError(
            f"cannot open {port}. Is the board's USB cable plugged in, and is the port free of "
            "other programs? `flaremeter ports` lists the serial ports"
        ) from error
    return transport


def _close(transport: Any) -> None:
    with contextlib.suppress(Exception):  # after a reset the port may be gone
        transport.close()
    with contextlib.suppress(Exception):
        transport.serial.close()


class Interpreter:
    """MicroPython's raw REPL. Entering it stops the firmware, and leaving it restarts the board."""

    def __init__(self, port: str, patience_s: float, *, soft_reset: bool = True) -> None:
        """Without a soft reset, what the firmware left in memory is still there."""
        self._port = port
        self._soft_reset = soft_reset
        self._patience_s = patience_s
        self._transport = _open(port, patience_s)

    def __enter__(self) -> Self:
        try:
            self._knock()
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it heard
                self._transport.enter_raw_repl(self._soft_reset, timeout_overall=self._patience_s)
        except Exception as error:  # pyserial lets each platform's own errors through
            _close(self._transport)
            raise NoAnswerError(
                f"MicroPython does not answer on {self._port}. Is this the board's USB port, "
                "and not the RS-485 adapter's? Has MicroPython been loaded onto it?"
            ) from error
        return self

    def _knock(self) -> None:
        """mpremote sends Ctrl-C once, and a board that opening its port has reset misses it."""
        line, heard = self._transport.serial, b""
        deadline = time.monotonic() + self._patience_s
        knock_at = heard_at = 0.0
        while _BANNER not in heard or time.monotonic() < heard_at + _QUIET_S:
            now = time.monotonic()
            if now > deadline:
                raise TimeoutError
            if waiting := line.in_waiting:
                heard, heard_at = heard[-4096:] + line.read(waiting), now
            elif _BANNER not in heard and now >= knock_at:
                line.write(b"\r\x03\r\x01")
                knock_at = now + _KNOCK_S
            else:
                time.sleep(_POLL_S)

    def __exit__(self, *exception: object) -> None:
        # After a failure too, so that the old firmware is metering again at once.
        with contextlib.suppress(Exception), contextlib.redirect_stdout(io.StringIO()):
            self._transport.exec_raw_no_follow(
                "import machine, time\ntime.sleep_ms(200)\nmachine.reset()"
            )
        _close(self._transport)  # before the port vanishes, or Linux gives it a new name

    def run(self, code: str) -> str:
        """What the code printed."""
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                printed, failure = self._transport.exec_raw(code, timeout=self._patience_s)
        except Exception as error:
            raise DeviceError(
                f"lost the board on {self._port} ({error}). It starts again by itself, or when "
                "its power is cycled; then repeat the command"
            ) from error
        if failure:
            raise DeviceError(f"{self._port}: {_explain(failure.decode(errors='replace'))}")
        return str(printed.decode(errors="replace").strip())

    def write(self, path: str, data: bytes) -> Iterator[int]:
        """Write a file, yielding the size of each piece. Base64 halves what `mpremote cp` sends."""
        self.run(f"from binascii import a2b_base64\nfile = open({path!r}, 'wb')")
        for at in range(0, len(data), _CHUNK_BYTES):
            piece = data[at : at + _CHUNK_BYTES]
            renew = "if 'lease' in globals(): lease()"  # boot.py's, where there is one
            self.run(f"file.write(a2b_base64({base64.b64encode(piece)!r}))\n{renew}")
            yield len(piece)
        self.run("file.close()")


def _explain(traceback: str) -> str:
    last = traceback.strip().splitlines()[-1]
    if "ENOSPC" in last or last.endswith("OSError: 28"):
        return "the board's flash is full; remove files that are not flaremeter's, never /data"
    return last.removeprefix("ValueError: ")


class Console:
    """The running firmware's `#status` and `#clock`. Rides out the port's absence in a restart."""

    def __init__(self, port: str, patience_s: float) -> None:
        self._port = port
        self._patience_s = patience_s
        self._transport: Any = None
        self._heard = b""
        self.pause_s = _ASK_AGAIN_S[0]  # from a reply that will not do to the next question
        self.last_error = ""  # the end of a traceback, if one was heard

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._transport:
            _close(self._transport)
            self._transport = None

    def ask(
        self, command: str, until: Callable[[dict[str, Any]], bool], extra_s: float = 0
    ) -> dict[str, Any] | None:
        """Send a command, then `#status`, until a reply satisfies `until` or time runs out."""
        deadline = time.monotonic() + self._patience_s + extra_s
        ask_at, wait_s = 0.0, self.pause_s
        while time.monotonic() < deadline:
            try:
                self._transport = self._transport or _open(self._port, _ASK_AGAIN_S[1])
                line = self._transport.serial
                if time.monotonic() >= ask_at:
                    line.write(f"\r{command}\r".encode())
                    command = "#status"
                    wait_s = min(2 * wait_s, _ASK_AGAIN_S[1])
                    ask_at = time.monotonic() + wait_s
                while waiting := line.in_waiting:
                    self._heard += line.read(waiting)
                    if b"\n" in self._heard or len(self._heard) > 4096:
                        break
            except Exception:
                self.__exit__()
                ask_at = 0
            *lines, self._heard = self._heard[-8192:].split(b"\n")
            for status in self._statuses(lines):
                if until(status):
                    return status
                wait_s = self.pause_s
                ask_at = time.monotonic() + wait_s
            if not lines:
                time.sleep(_POLL_S)
        return None

    def _statuses(self, lines: list[bytes]) -> Iterator[dict[str, Any]]:
        for line in lines:
            text = line.decode(errors="replace").strip()
            if "Error" in text:
                self.last_error = text
            with contextlib.suppress(ValueError):
                if isinstance(status := json.loads(text), dict) and "image" in status:
                    yield status
