"""The skid as `flaremeter sim` runs it: wired to the host, and able to run in real time.

The two exchange lines of text, on this program's standard input and output.

    From the host   bus MASTER HEX      bytes that a master put on the bus
                    hold INPUT SIGNAL   hold an input at a signal, whatever the scenario says
                    release INPUT       give it back to the scenario
                    run                 keep the clock running after the scenario's end
    To the host     bus MASTER HEX      a reply
                    played PERCENT, serving, ready
"""

import binascii
import select
import sys
import time

from skid import Skid

from flarefw.board import TICKS_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from skid import Row

_REST_MS = 50
_BUSY_PASSES = 100  # after traffic, rest only 1 ms in each of so many, to answer promptly
_HOST_CHECK_PASSES = 256
_NO_REPLY_MS = 50  # longer than the silence that ends a frame, even at 1200 baud


def _real_ms() -> int:
    return time.time_ns() // 1_000_000


class WiredSkid(Skid):
    def __init__(
        self, config: "dict[str, Any]", rows: "Iterator[Row]", job: "dict[str, Any]"
    ) -> None:
        super().__init__(config, rows)
        self._host = select.poll()
        self._host.register(sys.stdin, select.POLLIN)
        self._speed: float | None = job["speed"]
        self._started_ms = (self.now_ms, _real_ms())  # the skid's time and the real time
        self._live = job["live"]
        self._span_ms = (self.now_ms, max(1, job["end_ms"] - self.now_ms))
        self._busy_passes = self._passes = self._percent = 0
        self._run_on_wanted = self._running_on = False
        self.serving = self._speed is not None
        self._requests: list[tuple[str, bytes]] = []  # each with its master, in order of arrival
        self._master = ""  # whose turn it is on the bus
        self._heard_ms = self._listened_ms = 0

    def ticks_us(self) -> int:
        return time.time_ns() // 1000 & TICKS_MASK if self.serving else super().ticks_us()

    def receive(self) -> "bytes | None":
        """Masters take turns, so that several can share the bus and never collide."""
        if not self.serving:
            return None
        self._listened_ms = _real_ms()
        self.hear_host()
        for place, (master, data) in enumerate(self._requests):
            if self._master in ("", master):
                del self._requests[place]
                self._master, self._heard_ms = master, _real_ms()
                self._busy_passes = _BUSY_PASSES
                return data
        return None

    def send(self, frame: "bytes | memoryview") -> None:
        print("bus", self._master, binascii.hexlify(bytes(frame)).decode())
        self._master = ""

    def hear_host(self) -> None:
        while self._host.poll(0):
            words = sys.stdin.readline().split()
            if not words:
                sys.exit(0)  # the host holds our input open, so even its sudden death ends the run
            if words[0] == "hold":
                self.hold(int(words[1]), int(words[2]))
            elif words[0] == "release":
                self.hold(int(words[1]), None)
            elif words[0] == "run":
                self._run_on_wanted = True
            elif self.serving:  # before that, nobody is there to hear a request
                self._requests.append((words[1], binascii.unhexlify(words[2])))

    def advance(self, limit_ms: int) -> None:
        if self._running_on:
            self.now_ms += limit_ms
        else:
            super().advance(limit_ms)

    def idle(self, limit_ms: int) -> None:
        self._passes += 1
        if self.serving or not self._passes % _HOST_CHECK_PASSES:
            self.hear_host()
            self._show_progress()
        if self._live and not self.serving and self.now_ms + limit_ms > _real_ms():
            self._speed, self._started_ms, self.serving = 1, (_real_ms(), _real_ms()), True
            print("serving")
        if self.serving:
            self._serve(limit_ms)
        else:
            self.advance(limit_ms)

    def _show_progress(self) -> None:
        percent = min(100, 100 * (self.now_ms - self._span_ms[0]) // self._span_ms[1])
        if percent > self._percent:
            self._percent = percent
            print("played", percent)

    def _serve(self, limit_ms: int) -> None:
        """Keep the skid's time in step with the real time, and rest until the host speaks."""
        if self._listened_ms - self._heard_ms > _NO_REPLY_MS:
            self._master = ""  # the firmware has passed its request over
        if self.ended and self._run_on_wanted and not self._running_on:
            self._speed, self._started_ms, self._running_on = 1, (self.now_ms, _real_ms()), True
        rest_ms = 1 if self._busy_passes or self._requests else _REST_MS
        self._busy_passes = max(0, self._busy_passes - 1)
        if self._speed and (self._running_on or not self.ended):
            skid_ms, real_ms = self._started_ms
            behind_ms = int(skid_ms + (_real_ms() - real_ms) * self._speed) - self.now_ms
            self.advance(max(0, min(limit_ms, behind_ms)))
            if behind_ms >= limit_ms:
                return
            rest_ms = min(rest_ms, int((limit_ms - behind_ms) / self._speed) + 1)
        self._host.poll(rest_ms)
