"""From a clock that follows daylight saving to UTC."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.arrays import Bools, Ints
from flaremeter.core.clock_units import DAY_S
from flaremeter.errors import InputError

_EPOCH = datetime.datetime(1970, 1, 1)


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(f'"{name}" is not a time zone like America/Sao_Paulo') from None


def zone_offsets(
    clock_s: Ints, zone: ZoneInfo, tags: Ints, *, even: bool
) -> tuple[Ints, Bools, Bools]:
    """Each stamp's offset in seconds; those that the clocks skipped; and those left in doubt.

    An hour that comes twice is told apart by the order of the rows, or of each tag's rows.
    If they never step back they are in the first, which only `even` rows prove.
    """
    early_s, late_s = _both_offsets(clock_s, zone)
    offsets_s, doubted = early_s.copy(), np.zeros(len(clock_s), bool)
    twice = np.flatnonzero(early_s > late_s)
    if np.sign(np.diff(clock_s)).sum() < 0:
        twice = twice[::-1]
    months = clock_s[twice].astype("M8[s]").astype("M8[M]")
    for rows in (twice[months == month] for month in np.unique(months)):
        one_order = np.count_nonzero(np.diff(clock_s[rows]) < 0) == 1
        for own in [rows] if one_order else (rows[tags[rows] == t] for t in np.unique(tags[rows])):
            back = np.flatnonzero(np.diff(clock_s[own]) < (0 if one_order else 1))
            doubted[own] = len(back) > 1 or not (even or len(back))
            second = own[back[0] + 1 :] if len(back) else own[:0]
            offsets_s[second] = late_s[second]
    # Some clocks name the very moment of the change by the time that then ends.
    skipped = early_s < late_s
    rows = np.flatnonzero(skipped)
    before_s = _both_offsets(clock_s[rows] - 1, zone)
    also_named = np.isin(clock_s[rows] + (late_s - early_s)[rows], clock_s)
    skipped[rows] = (before_s[0] != before_s[1]) | also_named
    return offsets_s, skipped, doubted


def _both_offsets(clock_s: Ints, zone: ZoneInfo) -> NDArray[np.int64]:
    """Before and after a change. They are equal except in an hour that is skipped or repeated."""

    def offsets_s(times_s: Ints, fold: int) -> Ints:
        moments = (_EPOCH + datetime.timedelta(seconds=at_s) for at_s in times_s.tolist())
        found = (zone.utcoffset(at.replace(fold=fold)) or datetime.timedelta() for at in moments)
        return np.array([offset.total_seconds() for offset in found], np.int64)

    days, day = np.unique(clock_s // DAY_S, return_inverse=True)
    before_s, after_s = (offsets_s((days + shift) * DAY_S, 0) for shift in (-1, 2))
    both = np.array([before_s[day]] * 2)
    near = (before_s != after_s)[day]
    both[:, near] = [offsets_s(clock_s[near], fold) for fold in (0, 1)]
    return both
