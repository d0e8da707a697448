"""From a running totaliser's readings to the quantity between each two of them.

Only the rise between two readings that are believed is counted. A reading that is not believed
is passed over, and the rise across it is spread evenly.
"""

from array import array
from functools import reduce
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints, runs
from flaremeter.imports.reading.sawtooth import scheduled_resets

# In times the totaliser's usual rate.
_PLAUSIBLE = 3
_CATCHING_UP = 1.75
# In times its busy rate.
_JUMP = 20


class Fault(NamedTuple):
    code: str
    first: int  # the readings on either side of it
    last: int
    message: str


def quantities(
    times_s: Ints,
    shown: Floats,
    operating: Bools | None = None,
    *,
    jumps: bool = True,
    utc_offset_s: int = 0,
) -> tuple[Floats, list[Fault]]:
    """One quantity fewer than there are readings; NaN where none can be proved.

    `shown` are the readings as the file has them. `operating` marks the steps in which other
    columns show that the line ran.
    """
    # What the totaliser would have read if it were never reset on a schedule.
    resets, readings = scheduled_resets(times_s, shown, utc_offset_s), shown
    if len(resets.after):
        cleared = np.zeros(len(shown))
        cleared[resets.after] = shown[resets.before]
        readings = shown + np.cumsum(cleared)
    present = np.flatnonzero(~np.isnan(readings))
    rates = np.diff(readings[present]) / np.diff(times_s[present])
    usual = _quantile(rates, 0.5)
    # A standby flare creeps for weeks and then runs. That shows as three high steps of about one
    # size, or as high steps while it operates.
    threes = (rates[:-2], rates[1:-1], rates[2:])
    lowest, highest = reduce(np.minimum, threes), reduce(np.maximum, threes)
    kept_up = lowest.max(initial=0, where=highest <= _PLAUSIBLE * lowest)
    running = usual if operating is None else _quantile(rates[operating[present[1:] - 1]], 0.5)
    busy = max(_quantile(rates, 0.9), kept_up, running)
    judge = _Judge(times_s, readings, shown, usual, max(usual, running))
    if resets.between_readings:
        for before, after in zip(resets.before.tolist(), resets.after.tolist(), strict=True):
            message = "is reset between two readings; only what it counted after the reset counts"
            judge.note("zero", before, after, message)
    judge.walk(present)
    judge.spread_lags(operating)
    believed = np.asarray(judge.believed)
    found = np.full(len(readings) - 1, np.nan)
    if len(believed) < 2:
        return found, judge.faults
    rises = np.diff(readings[believed])
    spans_s = np.diff(times_s[believed])
    rises[np.isin(believed[1:], list(judge.restarts))] = np.nan
    for n in np.flatnonzero(rises / spans_s > (_JUMP * busy if jumps else np.inf)).tolist():
        first, last = believed[n : n + 2].tolist()
        judge.note("jump", first, last, f"jumps {judge.step(first, last)}; that is not counted")
        rises[n] = np.nan
    steps = slice(believed[0], believed[-1])
    span = np.repeat(np.arange(len(rises)), np.diff(believed))
    found[steps] = rises[span] * (np.diff(times_s)[steps] / spans_s[span])
    return found, judge.faults


def surges(rates: Floats, ordinary: float) -> Bools:
    """Steps that were believed as a standby line's run, but are more than one would expect."""
    return rates > max(_JUMP * _quantile(rates, 0.9), ordinary)


def _quantile(rates: Floats, share: float) -> float:
    rising = rates[rates > 0]
    return float(np.quantile(rising, share, method="lower")) if len(rising) else 0


class _Judge:
    def __init__(
        self, times_s: Ints, readings: Floats, shown: Floats, usual: float, running: float
    ) -> None:
        self._shown = shown
        self._times_s = times_s
        self._readings = readings
        self._usual = usual
        self._fastest = _PLAUSIBLE * running
        self.believed = array("q")
        self.restarts: set[int] = set()  # believed readings that do not follow from the one before
        self.faults: list[Fault] = []

    def note(self, kind: str, first: int, last: int, message: str) -> None:
        self.faults.append(Fault(f"import_totaliser_{kind}", first, last, message))

    def step(self, first: int, last: int) -> str:
        return f"from {self._shown[first]:.12g} to {self._shown[last]:.12g}"

    def _rate(self, first: int, last: int) -> float:
        rise = self._readings[last] - self._readings[first]
        return float(rise / (self._times_s[last] - self._times_s[first]))

    def walk(self, present: Ints) -> None:
        readings, believed = self._readings, self.believed
        values = readings[present]
        highest_ahead = np.maximum.accumulate(values[::-1])[::-1]
        falls = np.append(np.flatnonzero(np.diff(values) < 0) + 1, len(present))
        on_trial = bool(len(present) and values[0] == 0)
        at = 0
        while at < len(present):
            now = int(present[at])
            last = believed[-1] if believed else now
            if readings[now] >= readings[last] and not on_trial:
                fall = falls[np.searchsorted(falls, at, side="right")]
                believed.frombytes(present[at:fall].astype(np.int64).tobytes())
                at = int(fall)
                continue
            if readings[now] >= readings[last]:
                # A totaliser that starts again is only believed if it counts on at a likely rate.
                if readings[now] > readings[last]:
                    on_trial = False
                    if self._rate(last, now) > self._fastest:
                        self.restarts.add(now)
                        kind = "jump" if self._shown[last] else "zero"
                        self.note(kind, last, now, f"leaps {self.step(last, now)}; not counted")
            elif self._drop_spike(now):
                pass
            elif highest_ahead[at] >= readings[last] and (
                back := self._recovery(values, present, at)
            ):
                self._note_fall(
                    last, now, present[back], "its rise across the fault is spread evenly"
                )
                at = back
                continue
            else:
                self._note_fall(last, now, now, "that interval is not counted")
                self.restarts.add(now)
                on_trial = True
            believed.append(now)
            at += 1

    def _note_fall(self, last: int, now: int, end: int, outcome: str) -> None:
        if self._shown[now] == 0:
            self.note("zero", last, end, f"reads zero after {self._shown[last]:.12g}; {outcome}")
        else:
            self.note("backwards", last, end, f"runs backwards {self.step(last, now)}; {outcome}")

    def _drop_spike(self, now: int) -> bool:
        """Whether the fall only undoes a leap, in which case the high readings are dropped."""
        readings, believed = self._readings, self.believed
        base = len(believed) - 1
        while base > 0 and readings[believed[base]] > readings[now]:
            if believed[base] in self.restarts:
                return False
            base -= 1
        if not self._shown[now] or readings[believed[base]] > readings[now]:
            return False
        leap = readings[believed[base + 1]] - readings[believed[base]]
        if leap < readings[believed[-1]] - readings[now] or believed[base + 1] in self.restarts:
            return False
        fall = f"runs backwards {self.step(believed[-1], now)}"
        self.note("backwards", believed[base], now, f"{fall}; the higher reading is passed over")
        del believed[base + 1 :]
        return True

    def _recovery(self, values: Floats, present: Ints, at: int) -> int | None:
        """Where a fall ends, if the totaliser came back faster than it could have counted."""
        high, back = self._readings[self.believed[-1]], at
        while values[back] < high:
            back += 1
        lowest = back - 1 - int(values[at:back][::-1].argmin())
        at_once = np.diff(values[lowest : back + 1]).max() >= high - values[lowest]
        hurried = self._rate(present[lowest], present[back]) > self._fastest
        return back if at_once or hurried else None

    def spread_lags(self, operating: Bools | None) -> None:
        """One that stands still and then makes it all up was late, unless its line stood too."""
        believed = np.asarray(self.believed)
        rates = np.diff(self._readings[believed]) / np.diff(self._times_s[believed])
        hurried = np.append(rates >= _CATCHING_UP * self._usual, False)
        late = np.zeros(len(believed), bool)
        if not hurried.any():
            return
        for run in runs(rates == 0):
            first, last = run.start, run.stop - 1
            if not hurried[last + 1] or believed[last + 2] in self.restarts:
                continue
            start, stuck, end = believed[[first, last + 1, last + 2]].tolist()
            stood = operating is not None and not operating[start:stuck].any()
            if not stood and self._usual / 2 <= self._rate(start, end) <= _PLAUSIBLE * self._usual:
                message = f"lags, then catches up {self.step(start, end)}; that is spread evenly"
                self.note("lag", start, end, message)
                late[first + 1 : last + 2] = True
        self.believed = array("q", believed[~late].tobytes())
