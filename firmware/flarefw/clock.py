"""The controller's time: a count of samples, kept in step with the battery-backed clock."""

from flarefw.board import TICKS_MASK, Board, ticks_between
from flarefw.formats.events import SLEW_LIMIT_S
from flarefw.formats.registers import EARLIEST_S

_SLEW_MS = 100  # a minute: ample for any crystal, and every minute keeps its 60 samples


class Clock:
    """An era is a stretch in which this time never stepped."""

    def __init__(self, board: Board, last_s: int, era: int, was_trusted: bool) -> None:
        self._board = board
        rtc_s = board.read_clock()
        self.trusted = self.rtc_ok = rtc_s is not None
        # Without a clock, go on from the last sample: no record can truly be earlier.
        self.now_s = max(last_s, EARLIEST_S)  # of the latest sample
        if rtc_s is not None and not 0 < last_s - rtc_s <= SLEW_LIMIT_S:
            self.now_s = rtc_s
        unbroken = self.trusted and was_trusted and self.now_s >= last_s
        self.era = era if unbroken else era + 1
        self.second = self.now_s % 60
        self.due_ms = 0
        self._doubted = False
        self.start()

    def start(self) -> None:
        self.due_ms = (self._board.ticks_ms() + 1000) & TICKS_MASK

    def tick(self) -> None:
        self.now_s += 1
        self.second = (self.second + 1) % 60
        self.due_ms = (self.due_ms + 1000) & TICKS_MASK

    def will_slew_to(self, time_s: int) -> bool:
        return self.trusted and self.rtc_ok and abs(time_s - self.now_s) <= SLEW_LIMIT_S

    def step(self, time_s: int) -> None:
        self.now_s = time_s
        self.second = time_s % 60
        self.era += 1
        self.trusted = True
        self._doubted = False

    def compare(self, now_ms: int) -> "int | None":
        """Once a minute, slew toward the battery-backed clock. Returns its time if far off."""
        if not (self.second == 30 or self._doubted) or ticks_between(now_ms, self.due_ms) < 500:
            return None
        rtc_s = self._board.read_clock()
        self.rtc_ok = rtc_s is not None
        doubted, self._doubted = self._doubted, False
        if rtc_s is None:
            return None
        error_s = rtc_s - self.now_s
        if not self.will_slew_to(rtc_s):
            self._doubted = True  # one garbled reading must not move the time
            return rtc_s if doubted else None
        if error_s:
            self.due_ms = (self.due_ms + (-_SLEW_MS if error_s > 0 else _SLEW_MS)) & TICKS_MASK
        return None
