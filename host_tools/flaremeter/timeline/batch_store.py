"""Decoded records that wait for their year's turn, so that an archive is walked only once."""

import pickle
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Column
from flaremeter.core.spans import Spans
from flaremeter.errors import FlaremeterError

_IN_MEMORY_BYTES = 16_000_000  # some three months of two flares; more goes to a temporary file


class _Place(NamedTuple):
    start_s: int
    end_s: int
    offset: int
    first_record_id: int


class BatchStore:
    """The file has no name, and holds only what this object wrote into it."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._places: list[_Place] = []
        self._size = self._record_count = 0

    def add(self, batch: Intervals) -> None:
        start_s, end_s = int(batch.start_s.min()), int(batch.end_s.max())
        self._places.append(_Place(start_s, end_s, self._size, self._record_count))
        self._record_count += len(batch)
        lines = {name: _shrunk(columns) for name, columns in batch.lines.items()}
        try:
            self._file.seek(self._size)
            pickle.dump(replace(batch, site=_shrunk(batch.site), lines=lines), self._file, 5)
            self._size = self._file.tell()
        except OSError as error:
            raise FlaremeterError(
                f"cannot keep the decoded records in {tempfile.gettempdir()}: {error.strerror}. "
                "Free about 100 MB there for each year of records"
            ) from error

    def touching(self, times: Spans) -> Iterator[Intervals]:
        """In the order added. Each has the site column "record_id", which no two rows share."""
        for place in self._places:
            if times.between(place.start_s, place.end_s):
                self._file.seek(place.offset)
                batch: Intervals = pickle.load(self._file)
                count = len(batch)
                site = _restored(batch.site, count)
                site["record_id"] = place.first_record_id + np.arange(count)
                lines = {name: _restored(columns, count) for name, columns in batch.lines.items()}
                yield replace(batch, site=site, lines=lines)


def _shrunk(columns: dict[str, Column]) -> dict[str, Column]:
    """About half of all columns hold nothing but zeros. One zero stands for each of those."""
    return {name: column if column.any() else column[:1] for name, column in columns.items()}


def _restored(columns: dict[str, Column], count: int) -> dict[str, Column]:
    return {
        name: column if len(column) == count else np.zeros(count, column.dtype)
        for name, column in columns.items()
    }
