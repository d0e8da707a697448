"""What the scripts here share: their job, a skid with noisy signals, and a reader of the logs."""

import hashlib
import json
import random
import struct
import sys

from flash import Chip
from player import Player
from skid import ON, Skid

from flarefw.formats import blocks, events, records

with open(sys.argv[1]) as file:
    JOB = json.load(file)

MIDNIGHT_S = 1_709_262_000  # 2024-03-01 at UTC-3
FOREVER_MS = 1 << 50


class NoisySkid(Skid):
    """Each minute every signal moves to a random level within `noise` of its middle."""

    def __init__(self, config, start_s=MIDNIGHT_S, noise=0.05):
        self.specs = json.loads(config)["inputs"]
        self.noise = noise
        self.levels = [0] * len(self.specs)
        self.forced = {}  # input's index: reading
        self.history = None  # a list, to note every sample's readings
        signals = [0] * len(self.specs)
        rows = [(start_s * 1000, ON, 0, signals), (FOREVER_MS, ON, 0, signals)]
        super().__init__({"inputs": []}, iter(rows))
        self.minute = None

    def read_inputs(self):
        minute = (self.now_ms - 1) // 60_000
        if minute != self.minute:
            self.minute = minute
            for index, spec in enumerate(self.specs):
                middle = 50 if "per_pulse" in spec else 15_000_000
                level = int(middle * (1 + random.uniform(-self.noise, self.noise)))
                self.levels[index] = level if "unit" in spec else 1
        readings = list(self.levels)
        for index, spec in enumerate(self.specs):
            if "per_pulse" in spec:
                readings[index] += random.getrandbits(2)
        for index, reading in self.forced.items():
            readings[index] = reading
        if self.history is not None:
            self.history.append(readings)
        return readings


def new_chip(blocks_count=0):
    """A blank Pico's flash, or one of so many blocks."""
    image = open(JOB["flash"], "w+b")
    for _ in range(blocks_count):
        image.write(b"\xff" * 4096)
    return Chip(image)


def new_player(skid, chip):
    return Player(skid, chip, JOB["config"].encode(), "ab" * 32)


def run_for(controller, skid, seconds):
    """Up to and including the sample that falls due after so many seconds."""
    end_ms = skid.now_ms + int(seconds * 1000)
    while skid.now_ms < end_ms:
        controller.step()
    skid.idle = lambda limit_ms: None
    controller.step()
    del skid.idle


def read_blocks(log):
    """Each block's bytes, with the hash chain checked."""
    previous = None
    for number in range(log.first, log.last + 1):
        data = log.read(number)
        assert data, "block %d of log %d is damaged" % (number, log.index)
        data = bytes(data)
        header = struct.unpack_from(blocks.HEADER, data)
        assert header[2] == number
        assert previous is None or header[4] == hashlib.sha256(previous).digest(), "chain broken"
        previous = data
        yield data


def read_records(log):
    for data in read_blocks(log):
        yield from records.decode(data, blocks.HEADER_BYTES)


def read_events(log):
    for data in read_blocks(log):
        for numbers, _ in events.decode(data, blocks.HEADER_BYTES):
            yield dict(zip(events.FIELDS, numbers))


def finish(result):
    json.dump(result, sys.stdout)
