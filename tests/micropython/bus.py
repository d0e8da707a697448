"""The firmware on a modelled RS-485 line, in modelled microseconds.

A scene gives the bytes that others send and when. As on an RP2040, a flash operation stops
the processor, and the UART then keeps only 32 bytes. Sampling takes time too.
"""

import binascii
import json

from flash import Chip
from rig import JOB, NoisySkid, finish, new_chip, new_player

from flarefw.board import TICKS_MASK

PASS_US, SAMPLE_US, PROGRAM_US, ERASE_US = 300, 10_000, 1_000, 45_000
FIFO_BYTES = 32


class Line(NoisySkid):
    def __init__(self, scene):
        super().__init__(JOB["config"])
        self.character_us = 11_000_000 // json.loads(JOB["config"])["modbus"]["baud"]
        self.start_ms = self.now_ms
        self.offset_us = scene.get("ticks_us", 0)
        self.us = 0
        self.arrivals = []  # (time, byte), the latest first
        self.echo = scene.get("echo")
        self.sent, self.stalls, self.released = [], [], []
        self.busy_until = self.samples = 0

    def expect(self, at_us, data):
        ends = [(at_us + (n + 1) * self.character_us, byte) for n, byte in enumerate(data)]
        in_order = not self.arrivals or self.arrivals[0] < ends[0]
        self.arrivals = ends[::-1] + self.arrivals
        if not in_order:
            self.arrivals.sort(reverse=True)

    def spend(self, us):
        self.us += us
        self.now_ms = self.start_ms + self.us // 1000

    def stall(self, us):
        self.stalls.append((self.us, self.us + us))
        during = [n for n, (at, _) in enumerate(self.arrivals) if self.us < at <= self.us + us]
        if len(during) > FIFO_BYTES:
            del self.arrivals[during[0] : during[-FIFO_BYTES]]
        self.spend(us)

    def ticks_us(self):
        return self.us + self.offset_us & TICKS_MASK

    def receive(self):
        if not self.arrivals or self.arrivals[-1][0] > self.us:
            return None
        data = bytearray()
        while self.arrivals and self.arrivals[-1][0] <= self.us:
            data.append(self.arrivals.pop()[1])
        return bytes(data)

    def send(self, frame):
        self.busy_until = self.us + len(frame) * self.character_us
        self.sent.append((self.us, binascii.hexlify(frame).decode()))
        if self.echo:
            self.expect(self.us, frame)

    def sending(self):
        self.spend(20)
        if self.us < self.busy_until:
            return True
        self.released.append(self.us - self.busy_until)
        return False

    def idle(self, limit_ms):
        self.spend(PASS_US)

    def sampled(self, healthy):
        self.samples += 1
        self.spend(SAMPLE_US)


class SlowChip(Chip):
    line = None

    def _change(self, at, data):
        if self.line:
            self.line.stall(ERASE_US if len(data) == 4096 else PROGRAM_US)
        super()._change(at, data)


def play(scene):
    line = Line(scene)
    chip = SlowChip(new_chip(128).image)
    controller = new_player(line, chip).boot()
    chip.line = line
    traffic = scene["traffic"][::-1]
    freeze = scene.get("freeze")
    unsaved_s = 0
    while line.us < scene["until_us"]:
        while traffic and traffic[-1][0] < line.us + 1_000_000:
            at_us, data = traffic.pop()
            line.expect(at_us, binascii.unhexlify(data))
        if freeze and line.us >= freeze[0]:
            line.spend(freeze[1])
            freeze = None
        controller.step()
        unsaved_s = max(unsaved_s, controller.station.unsaved_s)
    return {
        "sent": line.sent,
        "stalls": line.stalls,
        "samples": line.samples,
        "unsaved_s": unsaved_s,
        "held_us": max(line.released + [0]),
    }


finish([play(scene) for scene in JOB["scenes"]])
