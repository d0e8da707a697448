"""An I2C bus that can be freed when a chip is left holding it."""

import time

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Bus:
    def __init__(self, open_i2c: "Callable[[Pin, Pin], Any]", scl: int, sda: int) -> None:
        self._open = open_i2c
        self._pins = (scl, sda)
        self.recover()  # a reset can fall in the middle of a transfer

    def recover(self) -> None:
        """Clock until the data line is let go, then send a start and a stop.

        This is the remedy in the DS3231's datasheet, under "I2C Interface".
        """
        scl, sda = [Pin(pin, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1) for pin in self._pins]
        for _ in range(9):
            if sda.value():
                break
            _pulse_low(scl)
        _pulse_low(sda)
        self.i2c = self._open(scl, sda)


def _pulse_low(pin: Pin) -> None:
    for level in (0, 1):
        pin.value(level)
        time.sleep_us(5)
