"""A loop that sits at an end of its range, where the truth may be anything."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from flarefw.formats.records import OVER_RANGE_FLAGS
from flaremeter.core.arrays import Bools, Floats, sums_by
from flaremeter.core.clock_units import DAY_S, MINUTE_S
from flaremeter.core.episodes import episodes_of
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import misreading, void_remedy, with_neighbours
from flaremeter.findings.sizing import doubt_of_reading, starts_at_atmosphere
from flaremeter.timeline.records import Records
from flaremeter.timeline.signals import Signal, loop_ends

_ADVICE = (
    "Check the instrument and its range. If it had stuck, void its readings; if the true value was "
    "beyond the range, say so in a reply."
)
_TITLE = "A reading sat at an end of its range"
AT_END = {
    end: Kind(
        "pinned_reading",
        _TITLE,
        f"{{subject}} was at the {end} of its range for {{shown}}, while gas was burnt.",
        _ADVICE,
        in_reductions=True,
    )
    for end in ("top", "bottom")
}
SURGE = AT_END["top"].saying(
    "{subject} briefly passed the top of its range, in records spanning {length}. That can only "
    "understate it."
)

# Shares of the span. Past `_BEYOND`, a file's reading is of an instrument with another range.
_TOP, _BOTTOM, _BEYOND = 0.995, 0.002, 1.05
_MOST_SURGES_S = 10 * MINUTE_S  # in a day. A blower's start is a surge, and a loose wire is not
_STANDS_OUT = 1.05  # times the records beside it
_FIRST_OVER_RANGE_BIT = 8


def readings_at_range_ends(evidence: Evidence) -> Iterator[Finding]:
    records = evidence.with_margins
    for signal in evidence.signals:
        if not signal.wired.range:
            continue
        marks = _marks(records, signal)
        if not marks:
            continue
        surges = _surges(records, signal, marks["top"], marks["over"])
        if times := records.spans(surges).between(*evidence.records.period.span):
            yield Finding(SURGE, episodes_of(times), signal.name, keep_together=True)
        pinned = {"top": (marks["top"] | marks["over"]) & ~surges, "bottom": marks["bottom"]}
        for end, rows in pinned.items():
            if rows.any():
                # A record that was over the range only in part holds the trouble's edge itself.
                whole = rows & marks[end]
                wide = with_neighbours(records, whole) | records.spans(rows)
                doubt = doubt_of_reading(evidence, signal.wired, signal.role, signal.values[rows])
                reason = f"{signal.name} was at the {end} of its range"
                remedy = void_remedy(evidence.site, signal.name, reason)
                yield from misreading(
                    AT_END[end], evidence, records.spans(whole), wide, doubt, remedy
                )


def _marks(records: Records, signal: Signal) -> dict[str, Bools]:
    """The earning rows whose mean is at the "top" or "bottom", or that went "over" 20 mA."""
    marks: dict[str, Bools] = defaultdict(lambda: np.zeros(len(records), bool))
    over_range_bit = 1 << _FIRST_OVER_RANGE_BIT + OVER_RANGE_FLAGS.index(
        f"{signal.role}_over_range"
    )
    for part, line, columns in records.each_line():
        wired = line.inputs.get(signal.role)
        if not (wired and wired.name == signal.name and wired.range):
            continue
        at_4_ma, at_20_ma = loop_ends(wired, part.plant.barometric_kpa)
        share_of_span = (signal.values[part.rows] - at_4_ma) / (at_20_ma - at_4_ma)
        found = {"top": share_of_span >= _TOP, "over": columns.flags & over_range_bit > 0}
        # A flow or a methane of nothing earns nothing, and no pressure is no trouble.
        harmless_bottom = at_4_ma <= 0 or starts_at_atmosphere(wired)
        if part.is_imported:
            found["top"] &= share_of_span < _BEYOND
        elif not harmless_bottom:
            found["bottom"] = share_of_span <= _BOTTOM
        for name, rows in found.items():
            rows &= signal.earning[part.rows] & ~np.isnan(share_of_span)
            if rows.any():
                marks[name][part.rows] |= rows
    return marks


def _surges(records: Records, signal: Signal, at_top: Bools, over: Bools) -> Bools:
    """The rows in which the reading passed the top too briefly to have been stuck there.

    The true value was then higher than the reading, which can only understate the gas.
    """
    is_short = records.record_s <= MINUTE_S
    # A long record does not say how long it was over, but a long time would raise its mean.
    long_over = over & ~is_short & _stands_out(signal.values)
    counted = at_top | (over & is_short) | long_over
    day = (records.start_s - records.period.start_s) // DAY_S
    daily_s = sums_by(day[counted], records.record_s[counted], len(records.period))
    brief = (at_top | over) & (daily_s[day] <= _MOST_SURGES_S)
    beside_pinned = with_neighbours(records, counted & ~brief)
    alone = beside_pinned.overlap_s(records.start_s, records.end_s) == 0
    surges: Bools = (brief | (over & ~counted)) & alone
    return surges


def _stands_out(values: Floats) -> Bools:
    beside = np.pad(np.nan_to_num(values), 1, mode="reflect")
    return values > _STANDS_OUT * np.maximum(beside[:-2], beside[2:])
