"""A column of text, kept in Arrow so that a year of minutes is small and quick to search.

Arrays pass to and from numpy as buffers: Arrow's own converters load pandas where it is installed.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from flaremeter.core.arrays import Bools, Ints


class Stored(str):
    """A number that a workbook held as a number, so that its point is a decimal point."""

    __slots__ = ()


class Cells(Sequence[str]):
    def __init__(self, text: Any, stored: Bools | None = None) -> None:
        self._text = text
        self.stored = np.zeros(len(text), bool) if stored is None else stored

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Cells":
        if isinstance(cells, Cells):
            return cells
        encoded = [cell.encode(errors="replace") for cell in cells]
        buffers = np.cumsum([0, *map(len, encoded)], dtype=np.int32), b"".join(encoded)
        text = pa.StringArray.from_buffers(len(cells), *map(pa.py_buffer, buffers))
        return cls(text, np.array([type(cell) is Stored for cell in cells], bool))

    @classmethod
    def blank(cls, count: int) -> "Cells":
        return cls.of([""]).take(np.zeros(count, np.int64))

    @classmethod
    def chained(cls, parts: Sequence["Cells"]) -> "Cells":
        text = pa.concat_arrays([part._text for part in parts])
        return cls(text, np.concatenate([part.stored for part in parts]))

    def __len__(self) -> int:
        return len(self._text)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return Cells(self._text[row], self.stored[row])
        text = self._text[int(row)].as_py()
        return Stored(text) if self.stored[row] else text

    def __iter__(self) -> Iterator[str]:
        for text, stored in zip(self._text.to_pylist(), self.stored.tolist(), strict=True):
            yield Stored(text) if stored else text

    def take(self, rows: Ints) -> "Cells":
        rows = np.ascontiguousarray(rows, np.int64)
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1 and (np.diff(rows) == 1).all():
            return Cells(self._text[rows[0] : rows[-1] + 1], self.stored[rows[0] : rows[-1] + 1])
        indices = pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows)])
        return Cells(self._text.take(indices), self.stored[rows])

    def trimmed(self) -> "Cells":
        return Cells(pc.utf8_trim_whitespace(self._text), self.stored)

    def filled(self) -> Bools:
        return _numpy(pc.binary_length(self._text)) > 0

    def matching(self, pattern: str) -> Bools:
        """Where a cell begins with this pattern, which is in RE2's syntax."""
        found = pc.match_substring_regex(self._text, f"^(?:{pattern})")
        return _numpy(found.cast(pa.uint8())) > 0

    def holds(self, character: str) -> bool:
        """Whether any cell has this ASCII character."""
        _, offsets, data = self._text.buffers()
        first, last = np.frombuffer(offsets, np.int32)[self._text.offset :][[0, len(self)]]
        return last > first and ord(character) in np.frombuffer(data, np.uint8)[first:last]

    def distinct(self) -> tuple[list[str], Ints]:
        """Each text once, in order of its first row, and which of them each cell is."""
        encoded = self._text.dictionary_encode()
        return encoded.dictionary.to_pylist(), _numpy(encoded.indices)

    def where(self, test: Callable[[str], object]) -> Bools:
        texts, which = self.distinct()
        return np.array([bool(test(text)) for text in texts], bool)[which]

    def changed(self, change: Callable[[str], str]) -> "Cells":
        texts, which = self.distinct()
        return Cells.of(list(map(change, texts))).take(which)

    def joined(self, joint: str, after: "Cells") -> "Cells":
        between = Cells.of([joint])._text[0]
        return Cells(pc.binary_join_element_wise(self._text, after._text, between))

    def halves(self, mark: str) -> tuple["Cells", "Cells"]:
        """What stands before the first `mark`, and after it. Unless empty, that ends in a mark."""
        marked = self.joined(mark, Cells.blank(len(self)))._text
        parts = Cells(pc.split_pattern(marked, mark, max_splits=1).flatten())
        firsts = np.arange(0, len(parts), 2)
        return parts.take(firsts), parts.take(firsts + 1)

    def floats(self, decimal_mark: str) -> NDArray[np.float64] | None:
        """None unless each cell is a bare number."""
        text = self._text if decimal_mark == "." else pc.replace_substring(self._text, ",", ".")
        try:
            return _numpy(text.cast(pa.float64()))
        except pa.ArrowInvalid:
            return None


def release_memory() -> None:
    """Arrow keeps what it has freed, which numpy then cannot use."""
    pa.default_memory_pool().release_unused()


def _numpy(array: Any) -> NDArray[Any]:
    return np.from_dlpack(array) if len(array) else np.zeros(0, str(array.type))
