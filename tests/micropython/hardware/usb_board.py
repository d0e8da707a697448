"""The modelled ESP32, with its USB port on standard input and output, at 10 times real time.

The unix port has no raw REPL, so a small one stands in for it.
"""

import io
import select
import sys

poller = select.poll()
poller.register(sys.stdin, select.POLLIN)
stdin, say = sys.stdin.buffer, sys.stdout.buffer.write

import esp32  # noqa: E402
from world import UART, world  # noqa: E402

_BANNER = b"raw REPL; CTRL-B to exit\r\n>"


def listen():
    poller.poll(5)
    data = bytearray()
    while poller.poll(0):
        data.extend(stdin.read(1))
    world.usb += data
    world.at(world.now() + 0.05, listen)


def take(count):
    while len(world.usb) < count:
        world.advance(50_000)
    data, world.usb = world.usb[:count], world.usb[count:]
    return data


def execute(code, names):
    traceback = io.StringIO()
    try:
        exec(code, names)
    except Exception as error:
        sys.print_exception(error, traceback)
    say(b"\x04" + traceback.getvalue().encode() + b"\x04>")


def interpreter(names):
    raw = False
    while True:
        byte = take(1)
        if byte in b"\x01\x02\x03":
            raw = byte == b"\x01" or (raw and byte == b"\x03")
            say(_BANNER if byte == b"\x01" else b"")
        elif not raw:
            continue
        elif byte == b"\x05":
            take(2)
            say(b"R\x01\x00\x80")  # raw paste, with a window that needs no renewal
            while b"\x04" not in world.usb:
                world.advance(50_000)
            code = take(world.usb.find(b"\x04") + 1)[:-1]
            say(b"\x04")
            execute(code, names)
        elif byte == b"\x04":
            say(b"OK\r\nMPY: soft reboot\r\n")
            names = esp32.soft_reset()
            say(_BANNER)


UART.PASS_US = 10_000
world.chips[0x68].present = esp32.job["rtc"]
world.chips[0x48].volts[0] = 1.2
world.at(0, listen)
esp32.live(interpreter, [])
