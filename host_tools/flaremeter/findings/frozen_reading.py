"""A reading that does not move, as no live one would."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from flaremeter.core.arrays import Floats, Ints
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.crediting.bins import QUARTER_S, Series, ratio
from flaremeter.crediting.books import Books, LineSums
from flaremeter.crediting.episodes import Episode
from flaremeter.crediting.posting import Booked
from flaremeter.crediting.sensitivity import MEANS, bears_on_credit
from flaremeter.findings.finding import Advice, Check, Finding
from flaremeter.site import Input
from flaremeter.site.units import UNITS

# How far the 15-minute means of a live signal wander, and within how many hours. The units are a
# share of the flow, a fraction, 0.01 K and 10 Pa.
_STILL = {
    "flow": (0.0005, 3),
    "methane": (0.0002, 3),
    "temperature": (2, 6),
    "pressure": (1, 6),
    "chamber": (10, 6),
}
_COARSE_H = 24  # for a file's temperatures and pressures, which may be in whole units
# Pulses in a quarter of an hour. Under the second, one more or less is outside the band.
_FEWEST_PULSES, _FEW_PULSES = 25, 10_000
_PULSES_TO_WANDER = 2200  # over N quarters, a live count of this / sqrt(N) strays by 4 pulses
_RECORDS, _ROWS = 6, 8  # one long record is flat in itself, and proves nothing
_SLACK_S = QUARTER_S  # at each end, as a live reading may match the frozen one by chance


class FrozenReading(Check):
    advice: ClassVar = {
        "frozen_reading": Advice(
            "Check the instrument against a reference. If its output had stuck, void its readings.",
            inside=True,
        ),
    }
    unless = ("pinned_reading",)

    def __init__(self, books: Books) -> None:
        super().__init__(books)
        self._sampled = Spans()  # a sample is held until the next, and has a finding of its own
        before, after = books.neighbours
        self._run = (before, books, after)  # a spell may cross an edge of the period

    def watch(self, booked: Booked) -> None:
        for each in booked.lines.values():
            if "sampled" in each.columns:
                rows = each.columns["sampled"] > 0
                self._sampled.add(booked.batch.start_s[rows], booked.batch.end_s[rows])

    def findings(self) -> Iterator[Finding]:
        counts = {
            source: np.concatenate([b.record_counts[source].every(QUARTER_S) for b in self._run])
            for source in self.books.record_counts
        }
        imported = counts.pop("imported")
        metered = np.sum(list(counts.values()), axis=0)
        users = [
            (sums.line, role, sums.line.inputs[role])
            for sums in self.books.lines.values()
            for role in _STILL
            if role in sums.line.inputs
        ]
        stuck: dict[str, tuple[Spans, Spans]] = defaultdict(lambda: (Spans(), Spans()))
        for (name, role), wired in {(w.name, role): w for _, role, w in users}.items():
            signal = self._signal(name, role)
            flowing = np.flatnonzero(~np.isnan(signal))  # a stop does not start the count again
            for first, stop, weight in _still_runs(signal[flowing], role, wired):
                own = flowing[first:stop]
                records, rows = float(metered[own].sum()), float(imported[own].sum())
                coarse = rows > records and role in MEANS
                least = (_COARSE_H if coarse else _ROWS) if rows > records else _RECORDS
                if (
                    round((records + rows) * weight, 6) >= least
                    and len(own) >= 4 * _COARSE_H * coarse
                ):
                    record_s = max(round(len(own) * QUARTER_S / (records + rows)), QUARTER_S)
                    self._note(*stuck[name], role, int(own[0]), int(own[-1]) + 1, record_s)
        method = self.site.crediting.method
        bearing = {wired.name for line, role, wired in users if bears_on_credit(method, line, role)}
        for name, (core, wide) in stuck.items():
            fact = f"{name} did not move"
            shown_s = (core.overlap_s(wide.start_s, wide.end_s)).tolist()
            episodes = [Episode(*span, s) for span, s in zip(wide, shown_s, strict=True)]
            inner = Spans.of((start_s + _SLACK_S, end_s - _SLACK_S) for start_s, end_s in core)

            def describe(length: str, shown_s: float, fact: str = fact) -> str:
                return f"{fact} for {duration(shown_s) if shown_s else length}, while gas flowed."

            for finding in self.each("frozen_reading", episodes, describe, subject=name):
                resting = self.resting_on(name) if name in bearing else {"lines": ()}
                yield self.doubting(self.voidable(finding, fact, inner), **resting)

    def _note(self, core: Spans, wide: Spans, role: str, first: int, stop: int, by_s: int) -> None:
        times_s = self.period.start_s - DAY_S + QUARTER_S * np.array([[first], [stop]])
        if role != "methane" or not self._sampled.overlap_s(*times_s)[0]:
            for spans, margin_s in ((core, 0), (wide, by_s)):
                widened_s = times_s + np.array([[-margin_s], [margin_s]])
                start_s, end_s = widened_s.clip(self.period.start_s, self.period.end_s)
                spans.add(start_s[start_s < end_s], end_s[start_s < end_s])

    def _signal(self, name: str, role: str) -> Floats:
        """For each quarter of an hour; NaN where no gas flowed."""
        parts = []
        for books in self._run:
            own = [
                s for s in books.lines.values() if (w := s.line.inputs.get(role)) and w.name == name
            ]
            quarters = len(books.period) * DAY_S // QUARTER_S

            def total(series: list[Series], size: int = quarters) -> Floats:
                return sum((each.every(QUARTER_S) for each in series), np.zeros(size))

            def recorded(key: str, lines: list[LineSums] = own) -> Floats:
                return total([sums.recorded[key] for sums in lines])

            gas_ml = recorded("gas_ml")
            if role == "flow":  # the lines on a meter have a share each, for the same seconds
                above, below = gas_ml, total(list(books.seconds.values()))
            elif role == "methane":
                above = recorded("methane_ml")
                below = recorded("normal_ml") - recorded("unmeasured_normal_ml")
            else:
                means = [sums.means[MEANS[role]] for sums in own]
                above, below = total([m.weighted for m in means]), total([m.weight for m in means])
            parts.append(ratio(above, below * (gas_ml > 0) * (above > 0), np.nan))
        return np.concatenate(parts)


def _still_runs(signal: Floats, role: str, wired: Input) -> Iterator[tuple[int, int, float]]:
    """Each run's first quarter, its end, and what each of its records counts for.

    Means of hours are steadier than those of minutes, and fall in the band by chance. So either
    those that are almost the same count, or all count for half.
    """
    band, hours = _STILL[role]
    pulse_ml = (wired.per_pulse or 0) * float(UNITS[wired.unit].scale) * 1e6
    if pulse_ml and len(signal) and np.median(signal) * QUARTER_S < _FEW_PULSES * pulse_ml:
        runs = _even_pulses(signal * QUARTER_S / pulse_ml, 4 * hours)
        yield from ((first, last + 1, 1) for first, last in runs)
        return
    values = np.log(signal) if role == "flow" else signal
    for first, last in _runs(values, 4 * hours, band, lambda windows: np.ptp(windows, axis=1)):
        run = values[first : last + 1]
        yield first, last + 1, max(float(np.mean(np.abs(run - np.median(run)) <= band / 10)), 0.5)


def _even_pulses(counts: Floats, least: int) -> Spans:
    """At a steady rate, a count never strays from a straight line by more than one pulse."""

    def straying(windows: Floats) -> Floats:
        strays: Floats = np.ptp((windows - windows.mean(axis=1)[:, None]).cumsum(axis=1), axis=1)
        return strays / 1.2

    usual = float(np.median(counts))
    width = int(np.clip((_PULSES_TO_WANDER / usual) ** 2, least, 4 * _COARSE_H))
    return _runs(counts, width, 1.01, straying) if usual >= _FEWEST_PULSES else Spans()


def _runs(values: Floats, width: int, band: float, spread: Callable[[Floats], Floats]) -> Spans:
    """From first to last quarter: where each window's steps, and its spread, are within `band`."""
    calm = np.concatenate(([0], np.cumsum(np.abs(np.diff(values)) <= band)))
    firsts: Ints = np.flatnonzero(calm[width - 1 :] - calm[: 1 - width] == width - 1)
    runs = Spans()
    for some in np.array_split(firsts, len(firsts) // 10_000 + 1) if len(firsts) else ():
        some = some[spread(np.lib.stride_tricks.sliding_window_view(values, width)[some]) <= band]
        runs.add(some, some + width - 1)
    return runs
