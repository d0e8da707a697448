"""Record blocks to columns, many blocks at a time.

`flarefw.formats.records.decode` defines the format; this is the same, in numpy.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import blocks, records, varint

Ints = NDArray[np.int64]

COLUMN = {field: index for index, field in enumerate(records.FIELDS)}
_BATCH_BYTES = 1_000_000
_BATCH_RECORDS = 50_000


class Records:
    """The records of some blocks, as one column for each of `records.FIELDS`."""

    def __init__(self, data: list[bytes]) -> None:
        """Raises ValueError if a block is malformed."""
        values, starts, ends = _integers([block[blocks.HEADER_BYTES :] for block in data])
        if (ends - starts <= records.SUM_COUNT).any():
            raise ValueError("a block has no records")
        self._openings = values[starts[:, None] + np.arange(records.SUM_COUNT)]
        at, counts = _record_positions(values, starts + records.SUM_COUNT, ends)
        self.size = len(at)
        self._firsts = np.cumsum(counts) - counts
        self._block = np.repeat(np.arange(len(data)), counts)
        self._zeros = np.zeros(self.size, np.int64)
        self.columns = [self._zeros] * len(records.FIELDS)
        self._fill(values, at)
        self.seconds = self.columns[records.SECONDS]
        self.odometer_s = self._total(records.SECONDS, np.arange(self.size)) - self.seconds
        self.start_s = self.odometer_s + self.site("offset_s")
        self.end_s = self.start_s + self.seconds + self.site("idle_s")

    def site(self, name: str) -> Ints:
        return self.columns[COLUMN[records.SITE, name]]

    def totals_after(self, rows: Ints) -> Ints:
        """The controller's totals at the end of each of these records, a row each."""
        return np.stack([self._total(column, rows) for column in range(records.SUM_COUNT)], axis=1)

    def _total(self, index: int, rows: Ints) -> Ints:
        block = self._block[rows]
        total: Ints = self._openings[block, index]
        column = self.columns[index]
        if column is not self._zeros:
            running = np.cumsum(column)
            total += running[rows] - (running[self._firsts] - column[self._firsts])[block]
        return total

    def _fill(self, values: Ints, at: Ints) -> None:
        masks = values[at]
        used = int(np.bitwise_or.reduce(masks))
        if used >> len(records.FIELDS):
            raise ValueError("a record has an unknown field")
        rows: Ints | slice = slice(None)
        for bit, index in enumerate(records.STORED_ORDER):
            if not used >> bit & 1:
                continue
            present = masks >> bit & 1
            at = at + present
            zigzag = values[at] * present
            steps = np.zeros(self.size, np.int64)
            steps[rows] = zigzag >> 1 ^ -(zigzag & 1)
            # Each block starts again from zero.
            steps[self._firsts[1:]] -= np.add.reduceat(steps, self._firsts)[:-1]
            self.columns[index] = np.cumsum(steps, out=steps)
            # The later fields seldom change, so go on with just the records that have any.
            busy = masks >= 2 << bit
            if np.count_nonzero(busy) * 4 < len(masks):
                rows = np.arange(self.size)[rows][busy]
                masks, at = masks[busy], at[busy]


def _integers(bodies: list[bytes]) -> tuple[Ints, Ints, Ints]:
    """Every varint in the bodies, and the index at which each body's start and end."""
    if any(not body or body[-1] > 0x7F for body in bodies):
        raise ValueError("a block ends inside an integer")
    data = np.frombuffer(b"".join([*bodies, bytes(3)]), np.uint8)
    lasts = np.flatnonzero(data[:-3] < 0x80)
    firsts = np.concatenate(([0], lasts[:-1] + 1))
    # Read four bytes at every integer, keep those up to its end, and close up the 7-bit groups.
    words = np.ndarray(len(data) - 3, "<u4", data, strides=(1,))[firsts]
    stops = ~words & 0x80808080
    words &= stops ^ (stops - 1)
    words = words & 0x007F007F | words >> 1 & 0x3F803F80
    values = (words & 0x3FFF | words >> 2 & 0x0FFFC000).astype(np.int64)
    longer = np.flatnonzero(stops == 0)
    for byte in range(4, varint.MAX_BYTES):
        values[longer] |= (data[firsts[longer] + byte] & 0x7F).astype(np.int64) << 7 * byte
        longer = longer[lasts[longer] > firsts[longer] + byte]
    if len(longer):
        raise ValueError("an integer is too long")
    ends = np.searchsorted(lasts, np.cumsum([len(body) for body in bodies]))
    return values, np.concatenate(([0], ends[:-1])), ends


def _record_positions(values: Ints, at: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Each record's mask says where the next begins, so walk all the blocks in step."""
    walked = []
    while (at < ends).any():
        walked.append(at)
        at = at + (np.bitwise_count(values.take(at, mode="clip")) + 1) * (at < ends)
    if (at > ends).any():
        raise ValueError("a block ends inside a record")
    positions = np.stack(walked, axis=1)
    inside = positions < ends[:, None]
    return positions[inside], inside.sum(axis=1)


def batches(data: Iterable[bytes], period_s: int) -> Iterator[list[bytes]]:
    """Group blocks so that decoding a group takes bounded memory."""
    batch: list[bytes] = []
    size = first_s = 0
    for block in data:
        (odometer_s,), _ = varint.take(block, blocks.HEADER_BYTES, 1)
        if batch and (size > _BATCH_BYTES or odometer_s - first_s > _BATCH_RECORDS * period_s):
            yield batch
            batch, size = [], 0
        if not batch:
            first_s = odometer_s
        batch.append(block)
        size += len(block)
    if batch:
        yield batch
