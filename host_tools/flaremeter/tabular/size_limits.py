"""How large a file may be. Each limit is checked before the work that it bounds."""

from pathlib import Path

from flaremeter.errors import InputError

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_ROWS = 1_100_000
MAX_COLUMNS = 16_384  # as many as Excel has
MAX_CELLS = 12_000_000


def check_size(path: Path, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (cells, MAX_CELLS, "cells"),
        (columns, MAX_COLUMNS, "columns"),
    ):
        if count > limit:
            raise InputError(f"{path} has more than the limit of {limit:,} {what}: split it")
