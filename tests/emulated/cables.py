"""The host's side of the RS-485 line and of the USB cable."""

import contextlib
import json
import os
import select
import socket
import subprocess
import sys
from dataclasses import dataclass
from unittest import mock

from emulated.pico import GPIO
from flarefw.formats import blocks, events, records, registers
from flaremeter.link.link import Link

CHARACTER_S = 11 / 19200
READ_125 = bytes.fromhex("01 04 0000 007d 302b")
# `python -m`, but with every timeout stretched, as the emulator is so much slower than the chip.
_PATIENT = """
import runpy, sys, time
real = time.monotonic
time.monotonic = lambda *_: real() / 20
sys.argv.pop(0)
runpy.run_module(sys.argv[0], run_name="__main__")
"""


@dataclass
class Exchange:
    """One request and its reply. Times are from the end of the request's last stop bit."""

    reply: bytes = b""
    first_byte_s: float = 0  # to the start bit
    last_byte_s: float = 0  # to the end of the stop bit
    enabled_s: float | None = None
    released_s: float | None = None


def exchange(pico, request, patience_s=0.5):
    """Send a frame at 19200 baud, and listen until the driver is released or time is up."""
    result = Exchange()
    end = pico.now() + len(request) * CHARACTER_S
    for index, byte in enumerate(request):
        pico.later((index + 1) * CHARACTER_S, lambda byte=byte: pico.uart.feed_byte(byte))

    def sent(byte, started_ns):
        result.first_byte_s = result.first_byte_s or started_ns / 1e9 - end
        result.last_byte_s = pico.now() - end
        result.reply += bytes([byte])

    def turned(*_):
        if pico.output("enable"):
            result.enabled_s = pico.now() - end
        else:
            result.released_s = pico.now() - end
            pico.interrupt()

    pico.uart.on_sent = sent
    stop_listening = pico.mcu.gpio[GPIO["enable"]].add_listener(turned)
    pico.run(patience_s + 1, lambda: result.released_s or pico.now() > end + patience_s)
    stop_listening()
    pico.run(4 * CHARACTER_S)
    return result


class _Line:
    """Stands in for the serial port. The emulator runs while the host writes."""

    def __init__(self, pico):
        self._pico = pico
        self.in_waiting = 0
        self.reset_input_buffer()

    def reset_input_buffer(self):
        self._reply = b""

    close = reset_input_buffer

    def write(self, request):
        self._reply = exchange(self._pico, request).reply

    def read(self, _size):
        reply, self._reply = self._reply, b""
        return reply


def on_the_line(pico):
    """Within this, any port that the host opens is the emulated UART."""
    return mock.patch("flaremeter.link.channel.open_serial", return_value=_Line(pico))


class Master(Link):
    """The host's own Modbus client, on the emulated UART."""

    def __init__(self, pico):
        with on_the_line(pico):
            super().__init__("the emulated UART", timeout_s=0.1)

    def status(self):
        head = self.read(0, registers.LOG[0])
        groups = (registers.IDENTITY, registers.STATUS, registers.SITE_TOTALS)
        return {name: value for group in groups for name, value in head.group(group).items()}

    def totals(self, slot=0):
        start, stride, _ = registers.LINE_TOTALS
        return self.read(start + slot * stride, 48).group(registers.LINE_TOTALS, slot)

    def _blocks(self, log):
        place = self.head().group(registers.LOG, log)
        numbers = range(place["first_block"], place["last_block"] + 1)
        return [self.block(log, number)[1] for number in numbers]

    def minutes(self):
        """Each record by (slot, field), with its "start_s"."""
        found = []
        for block in self._blocks(blocks.MINUTE):
            for record, totals in records.decode(block, blocks.HEADER_BYTES):
                fields = dict(zip(records.FIELDS, record, strict=True))
                before_s = totals[records.SECONDS] - record[records.SECONDS]
                found.append(fields | {"start_s": before_s + fields[records.SITE, "offset_s"]})
        return found

    def events(self, log=blocks.EVENT):
        return [
            dict(zip(events.FIELDS, numbers, strict=True), text=text)
            for block in self._blocks(log)
            for numbers, text in events.decode(block, blocks.HEADER_BYTES)
        ]


def console_status(pico):
    pico.usb.heard.clear()
    pico.usb.send(b"\r#status\r")
    pico.run(1, lambda: pico.usb.heard.endswith(b"}\r\n"))
    return json.loads(pico.usb.heard.splitlines()[-1])


def run_tool(pico, *words, answer=None):
    """Run `python -m WORDS` with "PORT" as the board's USB port, which a reset closes.

    `answer` is given each prompt, and returns what to type.
    """
    said = bytearray()

    def attend():
        while select.select([tool.stdout], [], [], 0)[0]:
            if not (more := os.read(tool.stdout.fileno(), 4096)):
                return
            said.extend(more)
        if answer and said.endswith((b"] ", b"Enter. ")):
            typed = answer(said.decode().splitlines()[-1]).encode() + b"\n"
            said.extend(typed)
            os.write(tool.stdin.fileno(), typed)

    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        command = [sys.executable, "-c", _PATIENT]
        command += [port if word == "PORT" else str(word) for word in words]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, **pipes) as tool:
            try:
                while tool.poll() is None:
                    attend()
                    _serve(pico, server, attend)
            finally:
                tool.kill()
            return tool.wait(), (said + tool.stdout.read()).decode().replace("\r\n", "\n")


def deploy(pico, site, key, *more):
    options = ("--board", "pico", "--port", "PORT", "--key", key, *more)
    status, said = run_tool(pico, "flaremeter", "deploy", site, *options)
    assert status == 0 and "is metering" in said, said
    return said


def _serve(pico, server, attend):
    """One connection, or a moment without one."""
    if not (pico.usb.connected and _wait(pico, server)):
        pico.run(0.005)
        return
    resets = len(pico.resets)
    pico.usb.heard.clear()
    with server.accept()[0] as client, contextlib.suppress(ConnectionError):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while True:
            attend()
            if _wait(pico, client):
                if not (data := client.recv(4096)):
                    return
                pico.usb.send(data)
            pico.run(0.005)
            client.sendall(pico.usb.heard)
            pico.usb.heard.clear()
            if len(pico.resets) > resets:
                return


def _wait(pico, source):
    """While the board sleeps, its time passes no faster than the host's."""
    return select.select([source], [], [], 0.005 if pico.mcu.core.waiting else 0)[0]
