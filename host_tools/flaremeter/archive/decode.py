"""Record blocks to columns, many blocks at a time.

`flarefw.formats.records.decode` defines the format; this is the same, in numpy.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import blocks, records, varint
from flaremeter.core.arrays import Ints

Counts = NDArray[np.uint8]

COLUMN = {field: index for index, field in enumerate(records.FIELDS)}
_BATCH_BYTES = 500_000
_BATCH_RECORDS = 50_000
_CACHED_INTEGERS = 32_000  # so few that the work on them stays in the processor's cache


class DecodedBlocks:
    """The records of some blocks, as one column for each of `records.FIELDS`."""

    def __init__(self, data: list[bytes]) -> None:
        """The blocks share a format. Raises ValueError if one is malformed."""
        layout = records.layout_of(data[0])
        values, bits, starts, ends = _integers([block[blocks.HEADER_BYTES :] for block in data])
        if (ends - starts <= layout.sum_count).any():
            raise ValueError("a block has no records")
        openings = _unsigned(values[starts[:, None] + np.arange(layout.sum_count)])
        self._openings = np.pad(openings, ((0, 0), (0, records.SUM_COUNT - layout.sum_count)))
        sizes = bits + 1  # of the record that each integer would be the mask of
        if layout.second:
            sizes[:-1] += bits[1:] * (values < 0)  # an odd integer reads as negative
        at, counts = _record_positions(sizes, starts + layout.sum_count, ends)
        self.size = len(at)
        self._firsts = np.cumsum(counts) - counts
        self._zeros = np.zeros(self.size, np.int64)
        self.columns = [self._zeros] * len(records.FIELDS)
        masks = _unsigned(values.take(at))
        if layout.second:
            more = masks & 1
            at += more
            masks >>= 1
            second = _unsigned(values.take(at)) * more
            self._fill(values, at + np.bitwise_count(masks), second, layout.second)
        self._fill(values, at, masks, layout.first)
        self.seconds = self.columns[records.SECONDS]
        before_s = self.seconds.cumsum() - self.seconds
        shifts_s = self._openings[:, records.SECONDS] - before_s[self._firsts]
        self.odometer_s = before_s + shifts_s.repeat(counts)
        self.start_s = self.odometer_s + self.site("offset_s")
        self.end_s = self.start_s + self.seconds + self.site("idle_s")

    def site(self, name: str) -> Ints:
        return self.columns[COLUMN[records.SITE, name]]

    def fresh(self, reach_s: int) -> tuple[NDArray[np.bool_], int]:
        """The records that repeat none before them, and the odometer that the log then reaches.

        Recovery from a damaged block can log a record a second time.
        """
        reached = np.maximum.accumulate(np.append(reach_s, self.odometer_s + self.seconds))
        return self.odometer_s >= reached[:-1], int(reached[-1])

    def totals_after(self, rows: Ints) -> Ints:
        """The controller's totals at the end of each of these records, a row each."""
        # Sum only between the places that matter: block starts, and the ends of these records.
        marked = np.zeros(self.size + 1, bool)
        marked[self._firsts] = marked[rows + 1] = marked[-1] = True
        cuts = np.flatnonzero(marked)
        running = np.zeros((len(cuts), records.SUM_COUNT), np.int64)
        for index, column in enumerate(self.columns[: records.SUM_COUNT]):
            if column is not self._zeros:
                running[1:, index] = np.add.reduceat(column, cuts[:-1])
        running = running.cumsum(axis=0)
        block = np.searchsorted(self._firsts, rows, side="right") - 1
        ends, starts = np.searchsorted(cuts, (rows + 1, self._firsts[block]))
        totals: Ints = self._openings[block] + running[ends] - running[starts]
        return totals

    def _fill(self, values: Ints, at: Ints, masks: Ints, order: bytes) -> None:
        """One mask's columns. Each record's steps follow the integer at `at`."""
        used = int(np.bitwise_or.reduce(masks))
        if used >> len(order):
            raise ValueError("a record has an unknown field")
        firsts, lengths = self._firsts, None
        for bit, index in enumerate(order):
            if not used >> bit & 1:
                continue
            # The later fields seldom change, so go on with just the records that have any.
            if lengths is None and np.count_nonzero(busy := masks >= 1 << bit) * 4 < self.size:
                busy[firsts] = True
                rows = np.flatnonzero(busy)
                masks, at = masks[rows], at[rows]
                firsts, lengths = np.searchsorted(rows, firsts), np.diff(rows, append=self.size)
            present = masks >> bit
            present &= 1
            at += present
            steps = values.take(at, mode="clip")  # quicker, and the walk has checked the bounds
            steps *= present
            # Each block starts again from zero.
            steps[firsts[1:]] -= np.add.reduceat(steps, firsts)[:-1]
            steps.cumsum(out=steps)
            self.columns[index] = steps if lengths is None else steps.repeat(lengths)


def _unsigned(values: Ints) -> Ints:
    """For masks and totals, which are not stored in zigzag form."""
    return values << 1 ^ values >> 63


def _integers(bodies: list[bytes]) -> tuple[Ints, Counts, Ints, Ints]:
    """Every varint as if in zigzag form, its count of set bits, and each body's start and end."""
    if any(not body or body[-1] > 0x7F for body in bodies):
        raise ValueError("a block ends inside an integer")
    data = np.frombuffer(b"".join([bytes(1), *bodies, bytes(3)]), np.uint8)
    # Counted from the second byte, an integer's end is where the next one starts.
    firsts = np.flatnonzero(data[:-3] < 0x80)
    data = data[1:]
    every_word = np.ndarray(len(data) - 3, "<u4", data, strides=(1,))
    values = np.empty(len(firsts) - 1, np.int64)
    bits = np.zeros(len(values) + 1, np.uint8)  # one more, for a walk that has reached the end
    unfinished = []
    for low in range(0, len(values), _CACHED_INTEGERS):
        at = firsts[:-1][low : low + _CACHED_INTEGERS]
        # Read four bytes at every integer, keep those up to its end, and close up the 7-bit groups.
        words = every_word[at[0] : at[-1] + 1].copy().take(at - at[0])
        stops = ~words & 0x80808080
        unfinished.append(np.flatnonzero(stops == 0) + low)
        words &= stops ^ (stops - 1)
        words = words & 0x007F007F | words >> 1 & 0x3F803F80
        np.bitwise_count(words, out=bits[low : low + len(at)])
        short = (words & 0x3FFF | words >> 2 & 0x0FFFC000).view(np.int32)
        values[low : low + len(at)] = short >> 1 ^ -(short & 1)
    longer = np.concatenate(unfinished)
    lengths = firsts[longer + 1] - firsts[longer]
    if (lengths > varint.MAX_BYTES).any():
        raise ValueError("an integer is too long")
    whole = _unsigned(values[longer])
    for byte in range(4, varint.MAX_BYTES):
        group = data.take(firsts[longer] + byte, mode="clip") & 0x7F
        whole |= (group * (lengths > byte)).astype(np.int64) << 7 * byte
    values[longer], bits[longer] = whole >> 1 ^ -(whole & 1), np.bitwise_count(whole)
    ends = np.searchsorted(firsts, np.cumsum([len(body) for body in bodies]))
    return values, bits, np.concatenate(([0], ends[:-1])), ends


def _record_positions(sizes: Counts, at: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Each record's mask says where the next begins, so walk all the blocks in step."""
    walked: list[Ints] = []
    while len(walked) % 16 or (at < ends).any():  # looking costs as much as a step
        walked.append(at)
        at = np.minimum(at + sizes.take(at), ends)
    positions = np.array(walked).T
    inside = positions < ends[:, None]
    counts = inside.sum(axis=1)
    lasts = positions[np.arange(len(ends)), counts - 1]
    if (lasts + sizes[lasts] != ends).any():
        raise ValueError("a block ends inside a record")
    return positions[inside], counts


def batches(data: Iterable[bytes], period_s: int) -> Iterator[list[bytes]]:
    """Group blocks of one format, so that decoding a group takes bounded memory."""
    batch: list[bytes] = []
    size = first_s = 0
    for block in data:
        (odometer_s,), _ = varint.take(block, blocks.HEADER_BYTES, 1)
        full = size > _BATCH_BYTES or odometer_s - first_s > _BATCH_RECORDS * period_s
        if batch and (full or block[0] != batch[0][0]):
            yield batch
            batch, size = [], 0
        if not batch:
            first_s = odometer_s
        batch.append(block)
        size += len(block)
    if batch:
        yield batch
