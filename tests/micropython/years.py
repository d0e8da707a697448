"""Fills every ring of a Pico's flash with noisy records, then meters and counts the erases."""

import gc
import random

from rig import JOB, NoisySkid, finish, new_chip, new_player, read_blocks, run_for

from flarefw.formats import blocks, events, records

random.seed(1)
skid = NoisySkid(JOB["config"], noise=JOB["noise"])
chip = new_chip()
player = new_player(skid, chip)


def sample_tally(station, seconds):
    """So many seconds of gas, scaled up from one metered second, with a fault and a flame-out."""
    minute = station.books.minute
    skid.now_ms += 1000 * seconds
    station.meter.sample(skid.read_inputs())
    station.meter.drain(minute)
    minute.add_sums(0, [amount * (seconds - 1) for amount in minute.sums])
    minute.end_s += seconds - 1
    if random.random() < seconds / 86400:  # every day, and so one hour in 24
        for line in station.meter.lines:
            at = records.FIELDS.index((line.slot, "unburnt_ml"))
            out_s, blind_s = random.randint(1, seconds // 20), random.randint(1, seconds // 20)
            amounts = (out_s * 250_000, -out_s, blind_s * 500_000, blind_s * 450_000, blind_s)
            minute.add_sums(at, amounts)
            minute.flags[1 + line.slot] = random.getrandbits(5)
    station.clock.now_s += seconds
    station.close_minute()
    station.save()


def fill():
    """Years cannot be metered second by second here, so whole days and hours are booked at once."""
    station = player.boot().station
    disk = station.disk
    for level in (blocks.DAY, blocks.HOUR, blocks.MINUTE):
        log = disk.logs[level]
        full_at = log.last + log.capacity + 1
        while log.last < full_at:
            sample_tally(station, records.PERIODS_S[level])
    while disk.events.first == 1:
        station.journal.note(events.BOOT, 0, station.clock.now_s - 99, 999)  # the longest kind
        station.journal.save()
    while disk.changes.first == 1:
        station.journal.change(events.CONFIGURATION, 0, 0, 0, station.description)


def kept(log, decode):
    """The entries in a ring's sealed blocks: all it holds just after its oldest block has gone."""
    counts = [sum([1 for _ in decode(data, blocks.HEADER_BYTES)]) for data in read_blocks(log)]
    return sum(counts[:-1])


def years():
    fill()
    controller = player.boot()
    run_for(controller, skid, 86400)  # for littlefs to settle
    chip.erases = [0] * len(chip.erases)
    run_for(controller, skid, JOB["days"] * 86400)
    station = controller.station
    return {
        "erases": chip.erases,
        "alarms": station.disk.alarms,
        "records": [kept(log, records.decode) for log in station.disk.records],
        "events": kept(station.disk.events, events.decode),
    }


def heap():
    """Bytes in use after each tenth of the samples, with a master polling now and then."""
    controller = player.boot()
    used = [0] * 10
    for tenth in range(10):
        for _ in range(JOB["samples"] // 10_000):
            run_for(controller, skid, 1000)
            controller.server.answer(b"\x01\x03\x00\x00\x00\x7d..")
            controller.server.answer(b"\x01\x41\x00\x00\x00\x00\x01\x00\x00..")
        gc.collect()
        used[tenth] = gc.mem_alloc()
    return used


finish(globals()[JOB["scene"]]())
