"""What the order of a file's rows says that their stamps alone do not."""

import numpy as np

from flaremeter.core.arrays import Bools, Ints
from flaremeter.core.clock_units import DAY_S, HOUR_S


def oldest_first(stamps_s: Ints) -> Ints:
    """The rows in the order in which they were written: a file may have the newest on top."""
    rows = np.arange(len(stamps_s))
    return rows[::-1] if np.sign(np.diff(stamps_s)).sum() < 0 else rows


def superseded(stamps_s: Ints) -> Bools:
    """In a log of changes, the rows whose stamp is also that of the row written next."""
    order = oldest_first(stamps_s)
    found = np.zeros(len(stamps_s), bool)
    found[order[:-1]] = np.diff(stamps_s[order]) == 0
    return found


def midnights_ending_their_date(clock_s: Ints) -> Bools:
    """The rows stamped 0:00 that mean 24:00, as in 14 March 23:00, 14 March 0:00, 15 March 1:00.

    `clock_s` is the time as written. Such a row must follow later rows of its own date somewhere,
    in a file that is otherwise in order. That shows the logger's habit for all of its midnights.
    """
    found = np.zeros(len(clock_s), bool)
    if (np.diff(clock_s) >= 0).all():
        return found
    order = oldest_first(clock_s)
    is_new = np.diff(clock_s[order], prepend=-1) != 0  # several rows may share a stamp
    stamps_s = clock_s[order][is_new]
    steps_s = np.diff(stamps_s)
    day_end_s = stamps_s + DAY_S
    before_s = np.insert(stamps_s[:-1], 0, 0)
    after_s = np.append(stamps_s[1:], day_end_s[-1] + 1)

    fits_at_day_end = (stamps_s % DAY_S == 0) & (after_s > day_end_s) & (before_s < day_end_s)
    # Within the first hour, a step back may be the end of daylight saving.
    follows_its_date = fits_at_day_end & (before_s > stamps_s + HOUR_S)
    # The last row has none after it to prove it, so it must come when it is due.
    follows_its_date[-1] &= day_end_s[-1] - before_s[-1] <= 1.5 * np.median(np.abs(steps_s))
    other_steps_back = (steps_s < 0) & ~follows_its_date[1:]
    if follows_its_date.any() and other_steps_back.mean() <= 0.1:
        found[order] = fits_at_day_end[np.cumsum(is_new) - 1]
    return found
