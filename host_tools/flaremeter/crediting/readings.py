"""A line's records as a method is given them, and what the method leaves of each."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import records
from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Floats
from flaremeter.core.spans import Spans
from flaremeter.crediting.bins import Pieces, ratio
from flaremeter.methods.base import Method, Minutes, Readings
from flaremeter.site import Line, Site

_ROUNDING_S = 1e-3
_NONE: Any = None


class Assessed(NamedTuple):
    """What a method leaves of each record, in millilitres of methane."""

    sent_ml: NDArray[Any]
    earning_ml: NDArray[Any]
    cuts_ml: dict[str, NDArray[Any]]  # of the burnt methane, by rule


def assess(method: Method, line: Line, readings: Readings) -> Assessed:
    sent_ml, earning_ml, cuts_ml = readings.methane_ml, readings.burnt_ml, {}
    for code, kept in method.kept(line, readings).items():
        left_ml = earning_ml * kept
        cuts_ml[code] = earning_ml - left_ml
        earning_ml = left_ml
        if method.rules[code].of_sent:
            sent_ml = sent_ml * kept
    return Assessed(sent_ml, earning_ml, cuts_ml)


def readings_of(
    site: Site, line: Line, whole: Intervals, cut: Intervals, pieces: Pieces
) -> Readings:
    """`cut` is `whole` in its pieces."""
    columns = cut.lines[line.name]
    same = ("gas_ml", "normal_ml", "unmeasured_normal_ml", "methane_ml", *records.LINE_MEANS)
    in_whole_hours = None
    if line.kind in ("engine", "boiler"):
        in_whole_hours = pieces.spread(_in_whole(3600, whole, line, site.utc_offset_s))
    minutes = Minutes(
        pieces.spread(record_length_s(whole, line)),
        pieces.spread(is_metered(whole, line)),
        pieces.spread(_passed(whole, line)),
        _flow_range(site, line, whole),
        in_whole_hours,
    )
    return Readings(
        seconds=cut.site["seconds"],
        burnt_ml=columns["methane_ml"] - columns["unburnt_ml"],
        flags=columns["flags"].astype(np.int64, copy=False),
        unbroken=pieces.spread(_in_whole(60, whole, line, 0) == 1),
        minutes=minutes,
        **{name: columns[name] for name in same},
    )


def record_length_s(batch: Intervals, line: Line) -> NDArray[Any]:
    """Of each record, or of a file's longer row that gave it its flow or its flame."""
    length_s = batch.end_s - batch.start_s
    row_minutes = batch.lines[line.name].get("row_minutes")
    return length_s if row_minutes is None else np.maximum(length_s, row_minutes * 60)


def is_metered(batch: Intervals, line: Line) -> NDArray[np.bool_]:
    """Whether a controller gave each record's flow and flame."""
    own: NDArray[np.bool_] = np.full(len(batch), batch.description is not None)
    own &= batch.lines[line.name].get("row_minutes", 0) == 0
    return own


def _in_whole(width_s: int, batch: Intervals, line: Line, utc_offset_s: int) -> Floats:
    """The share of each row that is in minutes, or hours, which the line operated throughout.

    A row of that length or more stands by itself.
    """
    length_s = batch.end_s - batch.start_s
    operated = batch.lines[line.name]["operating_s"] + _ROUNDING_S >= length_s
    shares: Floats = operated.astype(float)
    if (short := length_s < width_s).any():
        runs = Spans()
        runs.add(batch.start_s[operated], batch.end_s[operated])
        start_s = runs.start_s + -(runs.start_s + utc_offset_s) % width_s
        end_s = runs.end_s - (runs.end_s + utc_offset_s) % width_s
        whole = Spans.of(zip(start_s.tolist(), end_s.tolist(), strict=True))
        inside_s = whole.overlap_s(batch.start_s[short], batch.end_s[short])
        shares[short] *= ratio(inside_s, length_s[short])
    return shares


def _passed(batch: Intervals, line: Line) -> Floats:
    columns = batch.lines[line.name]
    if batch.description is None or not line.is_flare:
        return np.full(len(batch), np.nan)
    judged = batch.site["flags"] & records.JUDGED > 0
    failed = ratio(columns["failed_ml"], columns["methane_ml"] - columns["unburnt_ml"])
    return np.where(judged, (1 - failed).clip(0), np.nan)


def _flow_range(site: Site, line: Line, batch: Intervals) -> tuple[float, float] | None:
    if batch.description is None:
        return None
    then = batch.description.line_slots
    names = (line.name, *site.lines.get(line.name, line).former_names)
    return next((batch.description.flow_range(name) for name in names if name in then), None)


def hours_together(batches: Iterable[Intervals], utc_offset_s: int) -> Iterator[Intervals]:
    """The same rows, but no hour is split only because a batch was full."""
    held = None
    for batch in filter(len, batches):
        if held and _follows_on(held, batch):
            batch = _joined(held, batch)
        elif held:
            yield held
        end_s = batch.end_s[-1]
        cut = int(np.searchsorted(batch.end_s, end_s - (end_s + utc_offset_s) % 3600, "right"))
        held = batch.take(slice(cut, None))
        if cut:
            yield batch.take(slice(cut))
    if held:
        yield held


def _follows_on(one: Intervals, other: Intervals) -> bool:
    def kind(batch: Intervals) -> tuple[Intervals, list[list[str]]]:
        names = [list(batch.site), list(batch.lines), *map(list, batch.lines.values())]
        return replace(batch, start_s=_NONE, end_s=_NONE, site={}, lines={}), names

    return bool(one.end_s[-1] == other.start_s[0]) and kind(one) == kind(other)


def _joined(one: Intervals, other: Intervals) -> Intervals:
    def join(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
        return {name: np.concatenate((first[name], second[name])) for name in first}

    return replace(
        one,
        start_s=np.concatenate((one.start_s, other.start_s)),
        end_s=np.concatenate((one.end_s, other.end_s)),
        site=join(one.site, other.site),
        lines={name: join(columns, other.lines[name]) for name, columns in one.lines.items()},
    )
