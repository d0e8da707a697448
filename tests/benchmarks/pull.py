"""A routine pull, of a day of two noisy flares: its line time, and its cost in an old archive."""

import binascii
import datetime
import hashlib
import random
import shutil
import struct
import tempfile
import time
import tracemalloc
from pathlib import Path

import littlefs

import flaremeter
from flarefw.formats import blocks
from flaremeter.archive.ledger import Ledger
from support.cases import PEDREIRA, write_scenario
from support.gateway import Gateway

MEANS = {
    "flow1": 1900,
    "flow2": 1600,
    "blower": 340,
    "ch4": 52,
    "gas_temp": 35,
    "gas_pressure": 36,
    "chamber1": 920,
    "chamber2": 880,
}
CHARACTER_S = 11 / 19200
TURNAROUND_S = 0.006 + 3.5 * CHARACTER_S  # the controller's, then the gap before the next request
MIDNIGHT = datetime.datetime.fromisoformat("2007-01-01T00:00-03:00")
TEN_YEARS = 3653 * 1440 * 36 // blocks.MAX_BYTES  # blocks of minutes


def play(folder, start_s, end_s):
    rng = random.Random(start_s)
    steps = {
        second: {key: round(mean * rng.uniform(0.95, 1.05), 2) for key, mean in MEANS.items()}
        for second in range(start_s, end_s + 1, 60)
    }
    scenario = write_scenario(folder, steps, MIDNIGHT, MEANS)
    return flaremeter.simulate(PEDREIRA, scenario, folder / "flash", folder / "link")


def age(flash, archive):
    """Put ten years of hourly pulls in the archive, and renumber the flash's minutes to follow.

    Those years are filler in a sound chain: a pull never decodes records.
    """
    context = littlefs.UserContext(0)
    context.buffer = bytearray(flash.read_bytes())
    sizes = {"block_size": 4096, "block_count": len(context.buffer) // 4096, "prog_size": 256}
    disk = littlefs.LittleFS(context, read_size=32, cache_size=1024, **sizes)
    with disk.open("data/minute/1", "rb") as file:
        first = file.read()[:-4]
    version, _, _, serial, link = struct.unpack_from(blocks.HEADER, first)
    with Ledger(archive, create=True) as ledger, ledger.writing():
        ledger.add("controller", serial=serial.hex(), time_s=0)
        for number in range(1, TEN_YEARS + 1):
            data = struct.pack(blocks.HEADER, version, 0, number, serial, link)
            data = data.ljust(blocks.MAX_BYTES, b"\1")
            for offset in (0, 2046):
                ledger.add("block", data[offset : offset + 2046], "minute", number, offset)
            link = hashlib.sha256(data).digest()
    data = struct.pack(blocks.HEADER, version, 0, TEN_YEARS + 1, serial, link)
    data += first[blocks.HEADER_BYTES :]
    disk.remove("data/minute/1")
    with disk.open(f"data/minute/{TEN_YEARS + 1}", "wb") as file:
        file.write(data + binascii.crc32(data).to_bytes(4))
    flash.write_bytes(context.buffer)


def cost(port, archive):
    """Processor seconds, the best of three, and Python's peak memory. The archive is kept as is."""
    copy, times_s = archive.with_name("copy.db"), []
    for traced in (False, False, False, True):
        shutil.copy(archive, copy)
        if traced:
            tracemalloc.start()
        start_s = time.thread_time()
        flaremeter.pull(PEDREIRA, port, copy)
        times_s.append(time.thread_time() - start_s)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times_s[:3]), peak


def line_cost(exchanges):
    """The bytes on the wire, and their seconds at 19200 baud."""
    on_wire = sum(len(request) + len(reply) for request, reply in exchanges)
    return on_wire, on_wire * CHARACTER_S + len(exchanges) * TURNAROUND_S


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        new, old = folder / "new.db", folder / "old.db"
        play(folder, 0, 60).close()
        age(folder / "flash", old)
        with play(folder, 60, 86400) as skid:
            for archive in (new, old):
                assert len(flaremeter.pull(PEDREIRA, skid.link, archive).lost) == (archive == new)
        with play(folder, 86400, 2 * 86400) as skid:
            (new_s, new_peak), (old_s, old_peak) = cost(skid.link, new), cost(skid.link, old)
            with Gateway(skid.link) as gateway:
                result = flaremeter.pull(PEDREIRA, gateway.port, new)
            with Gateway(skid.link) as for_status:
                flaremeter.status(for_status.port)
        old_mb = old.stat().st_size / 1e6
    _, status_s = line_cost(for_status.exchanges)
    print(f"Status of two flares: {status_s:.1f} s in {len(for_status.exchanges)} exchanges")
    on_wire, line_s = line_cost(gateway.exchanges)
    share = sum(result.new_bytes.values()) / on_wire
    print(f"A day of two flares: {on_wire:,} bytes in {len(gateway.exchanges)} exchanges")
    print(f"Line time at 19200 baud: {line_s:.1f} s (target: at most 45)")
    print(f"Records: {share:.1%} of the bytes (target: at least 80 %)")
    print(f"The minute log: {result.new_bytes['minute'] / 1440:.1f} bytes a minute")
    print(f"Into a new archive: {new_s * 1000:.0f} ms of processor time, {new_peak / 1e3:.0f} KB")
    print(
        f"Into ten years' ({old_mb:.0f} MB): {old_s / new_s:.2f} times the time, "
        f"{old_peak / new_peak:.2f} times the memory (target: at most 2 each)"
    )
