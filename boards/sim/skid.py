"""The simulated skid: a scenario's signals on the terminals, on a clock of its own."""

from flash import MOUNT

from flarefw.board import TICKS_MASK, Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    # Time in ms, supply, the clock's error in seconds or None if stopped, a signal an input.
    Row = tuple[int, int, int | None, list[int]]

OFF, ON, FAILING = range(3)
_ONE_PULSE = 3_600_000 * 1_000_000  # a rate is in millionths of a pulse an hour


class Skid(Board):
    name = "sim"
    root = MOUNT + "/data"

    def __init__(self, config: "dict[str, Any]", rows: "Iterator[Row]") -> None:
        self._pulses = [index for index, spec in enumerate(config["inputs"]) if "per_pulse" in spec]
        self._rows = rows
        self._row = next(rows)
        self._next: Row | None = next(rows)
        self.now_ms = self._row[0]
        self._since_ms = self._counted_ms = self.now_ms
        self._signals = self._earlier = self._row[3]
        self._held: dict[int, int] = {}  # signals set by hand, by input
        self._phases = [0] * len(config["inputs"])
        self._clock_error_s = self._row[2]
        self.supply = self._row[1]

    @property
    def ended(self) -> bool:
        return self._next is None

    def advance(self, limit_ms: int) -> None:
        """Let time pass, but not beyond the next row."""
        following = self._next
        if following is None:
            return
        self.now_ms = min(self.now_ms + limit_ms, following[0])
        if self.now_ms < following[0]:
            return
        self._count()
        self._next = next(self._rows, None)
        if self._next is None:
            return  # the last row only ends the run
        if following[2] != self._row[2]:
            self._clock_error_s = following[2]
        self._row = following
        self.supply = following[1]
        self._apply_signals()

    def hold(self, index: int, signal: "int | None") -> None:
        """Hold an input at a signal from now on. None gives it back to the scenario."""
        self._count()
        if signal is None:
            self._held.pop(index, None)
        else:
            self._held[index] = signal
        self._apply_signals()

    def _apply_signals(self) -> None:
        if self.now_ms - self._since_ms >= 500:
            self._earlier = self._signals
        self._since_ms = self.now_ms
        self._signals = list(self._row[3])
        for index, signal in self._held.items():
            self._signals[index] = signal

    def _count(self) -> None:
        elapsed_ms = self.now_ms - self._counted_ms
        self._counted_ms = self.now_ms
        rates = self._signals
        for index in self._pulses:
            self._phases[index] += rates[index] * elapsed_ms

    def read_inputs(self) -> "list[int | None]":
        self._count()
        # A converter reads during the second that a sample covers, not at its very end.
        settled = self.now_ms - self._since_ms >= 500
        readings: list[int | None] = list(self._signals if settled else self._earlier)
        phases = self._phases
        for index in self._pulses:
            readings[index], phases[index] = divmod(phases[index], _ONE_PULSE)
        return readings

    def ticks_ms(self) -> int:
        return self.now_ms & TICKS_MASK

    def ticks_us(self) -> int:
        return self.now_ms * 1000 & TICKS_MASK

    def read_clock(self) -> "int | None":
        return None if self._clock_error_s is None else self.now_ms // 1000 + self._clock_error_s

    def set_clock(self, time_s: int) -> None:
        self._clock_error_s = time_s - self.now_ms // 1000

    def receive(self) -> "bytes | None":
        return None

    def idle(self, limit_ms: int) -> None:
        self.advance(limit_ms)

    def supply_failing(self) -> bool:
        return self.supply == FAILING
