"""A run-time counter that is coarser than its rows, such as whole hours in rows of 15 minutes.

One tick then stands for more time than its row has. The rest of it ran in the rows before.
"""

import numpy as np

from flaremeter.core.arrays import Floats

_ROUNDING = 1.01
_COARSE = 0.25  # of a row: a finer tick places the time better than a mean chamber reading does


def tick_s(readings: Floats, unit_s: float, usual_row_s: float) -> float:
    """What the counter counts in: its last decimal, or its least step if that spans rows."""
    readings = readings[np.isfinite(readings)]
    whole = (n for n in range(6) if np.allclose(readings, readings.round(n), rtol=0, atol=1e-7))
    steps_s = np.diff(readings) * unit_s
    least_s = steps_s[steps_s > 0].min(initial=np.inf)
    decimal_s = unit_s / 10.0 ** next(whole, 6)
    return float(max(decimal_s, least_s if usual_row_s * _ROUNDING < least_s <= 3600.001 else 0))


def resolve(rises_s: Floats, rows_s: Floats, tick: float, able: Floats, *, proved: bool) -> Floats:
    """The seconds run in each row. NaN stays, and so does a rise that no tick explains.

    `able` is the share of each row in which the line can have run. If that is `proved` by a
    flame or a chamber, it stands wherever the counter agrees with it to within a tick.
    """
    in_rows = tick / np.median(rows_s)
    sound = rises_s < rows_s + tick
    if in_rows <= _ROUNDING and not (sound & (rises_s > rows_s * _ROUNDING)).any():
        return rises_s
    room_s = (rows_s * able if in_rows > _COARSE else rows_s) * sound
    counted_s = np.where(sound, rises_s, 0)
    # The time since the last tick is not known. It is what the first tick brought from before.
    run_s, _ = _carried_back(counted_s, room_s, tick, tick * 0.999)
    if not (proved and np.allclose(run_s, room_s)):
        left_s = _carried_back(counted_s, room_s, tick, 0)[1]
        run_s, _ = _carried_back(counted_s, room_s, tick, left_s)
    return np.where(sound, run_s, rises_s)


def _carried_back(
    rises_s: Floats, room_s: Floats, tick: float, carried_s: float
) -> tuple[Floats, float]:
    """Also gives what is left over before the first row."""
    run_s = []
    for rise, room in zip(rises_s[::-1].tolist(), room_s[::-1].tolist(), strict=True):
        carried_s += rise
        run = room if room < carried_s else carried_s
        carried_s = carried_s - run if carried_s - run < tick else tick
        run_s.append(run)
    return np.array(run_s[::-1]), carried_s
