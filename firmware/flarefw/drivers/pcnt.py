"""Pulses counted by the ESP32's pulse counter, which a flash write does not stop."""

import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FILTER_NS = 12_700  # about the most that the hardware offers
_Unit: "Any" = machine.Counter  # type: ignore[attr-defined, unused-ignore]


class Counter:
    """For an electronic output, which does not bounce."""

    def __init__(self, number: int, pin: machine.Pin) -> None:
        self._unit = _Unit(number, pin, edge=_Unit.FALLING, filter_ns=_FILTER_NS)

    def take(self) -> int:
        """The pulses since the last call."""
        return int(self._unit.value(0))  # moves an offset, so no edge is lost in between


class ContactCounter:
    """For a mechanical contact. The hardware notes every edge, and `watch` judges them.

    A level counts once no edge has come for the debounce time. One that comes and goes
    between two calls of `watch` cannot be told from noise, and is not counted.
    """

    def __init__(self, number: int, pin: machine.Pin, debounce_ms: int) -> None:
        self._unit = _Unit(number, pin, edge=_Unit.RISING | _Unit.FALLING, filter_ns=_FILTER_NS)
        self._pin = pin
        self._debounce_ms = debounce_ms
        self._open = pin.value()
        self._edge_ms: Any = None
        self._counted = self._taken = 0  # one writer each, as `watch` may interrupt `take`

    def watch(self) -> None:
        """Call every few milliseconds."""
        level, now_ms = self._pin.value(), time.ticks_ms()
        if self._unit.value(0):  # read last, so that no edge can hide before the level
            self._edge_ms = time.ticks_ms()
        elif self._edge_ms is not None and (
            time.ticks_diff(now_ms, self._edge_ms) >= self._debounce_ms
        ):
            self._edge_ms = None
            self._counted += self._open and not level
            self._open = level

    def take(self) -> int:
        """The closures since the last call."""
        taken, self._taken = self._taken, self._counted
        return self._taken - taken
