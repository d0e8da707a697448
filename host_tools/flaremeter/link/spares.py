"""Spare registers on each side of a read, which make its request differ from the last ones."""

import random
import threading

from flarefw.formats import registers

MOST = 25  # on each side
_MOST_IN_A_REPLY = 125

chance = random.Random()  # our own, so that a program that seeds `random` repeats no request

# By link, start and count: the choices not yet used. They outlive a link, as the collector makes a
# new one for each reading.
_unused: dict[tuple[str, int, int], list[tuple[int, int]]] = {}
_lock = threading.Lock()


def deal(link: str, start: int, count: int) -> tuple[int, int]:
    """How many to read before, and how many after. No choice comes again until all were used."""
    with _lock:
        choices = _unused.setdefault((link, start, count), [])
        if not choices:
            choices += _choices(start, count)
            chance.shuffle(choices)
        return choices.pop()


def _choices(start: int, count: int) -> list[tuple[int, int]]:
    if start + count > registers.SIZE:
        return [(0, 0)]  # outside the integers, a register's neighbour may not exist
    return [
        (before, after)
        for before in range(min(start, MOST) + 1)
        for after in range(min(registers.SIZE - start - count, MOST) + 1)
        if before + count + after <= _MOST_IN_A_REPLY
    ]
