"""The week's time steps, and the shapes of which its signals are made."""

import numpy as np

STEP_S = 15  # under a minute, so that a flame can light or fail inside a record
MINUTE = 60 // STEP_S  # in steps, as are the next two
HOUR = 60 * MINUTE
WEEK = 7 * 24 * HOUR
HOURS = np.arange(WEEK) / HOUR  # of each step, from the first midnight


def lag(target, time_constant_s):
    """A first-order lag, which starts settled. Its time constant may vary from step to step."""
    kept = np.exp(-STEP_S / time_constant_s) * np.ones(WEEK)
    kept[0] = 0
    value = (1 - kept) * target
    # value[n] += kept[n] * value[n - 1] for each n in turn, but in 16 passes over the whole week.
    reach = 1
    while reach < WEEK and kept.max() > 1e-12:
        value[reach:] += kept[reach:] * value[:-reach]
        kept[reach:] *= kept[:-reach]
        reach *= 2
    return value


def wander(random, deviation, time_constant_s):
    """Noise with this standard deviation, which forgets its past over the time constant."""
    kept = np.exp(-STEP_S / time_constant_s)
    kicks = random.normal(0, deviation * np.sqrt((1 + kept) / (1 - kept)), WEEK)
    kicks[0] = random.normal(0, deviation)
    return lag(kicks, time_constant_s)


def daily_wave(peak_hour):
    return np.cos((HOURS - peak_hour) / 24 * 2 * np.pi)


def delayed(signal, steps):
    return np.concatenate([np.full(steps, signal[0]), signal[: WEEK - steps]])


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def stops(random, most, shortest_h, longest_h):
    """True during each of up to `most` stops."""
    stopped = np.zeros(WEEK, bool)
    for _ in range(random.integers(most + 1)):
        start = random.integers(HOUR, WEEK)
        stopped[start : start + round(log_uniform(random, shortest_h, longest_h) * HOUR)] = True
    return stopped


def retuned(random, most, low, high):
    """A setting that the operator changes up to `most` times, in working hours."""
    setting = np.full(WEEK, random.uniform(low, high))
    changes_h = [
        24 * random.integers(7) + random.uniform(7, 17) for _ in range(random.integers(most + 1))
    ]
    for hour in sorted(changes_h):
        setting[round(hour * HOUR) :] = random.uniform(low, high)
    return setting


def per_record(signal, steps):
    """A row for each record, with its steps side by side."""
    return np.reshape(signal, (-1, steps))
