"""Runs after every reset, even mpremote's soft one, which skips main.py.

It starts the watchdog and feeds it for a while. So a copy is not cut short, and a console
that is left open ends in a reset.
"""

import machine
import micropython

watchdog = machine.WDT(timeout=8000)
micropython.kbd_intr(-1)
try:
    _timer = machine.Timer(-1)
except ValueError:  # an ESP32 has only numbered timers
    _timer = machine.Timer(0)


def lease(seconds: int = 120) -> None:
    """Reset after so many seconds. With 0, leave the watchdog to the caller."""

    def count_down(_: object) -> None:
        nonlocal seconds
        watchdog.feed()
        seconds -= 1
        if seconds <= 0:
            machine.reset()

    _timer.deinit()
    watchdog.feed()
    if seconds:
        _timer.init(period=1000, callback=count_down)


lease()
