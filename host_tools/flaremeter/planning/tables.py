"""Tables that a planning file holds in itself, or names as a CSV or xlsx file beside it."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flaremeter.errors import InputError
from flaremeter.site.table import Table
from flaremeter.tabular import Dialect, Grid, Numbers, only_grid, read_sheets
from flaremeter.tabular.options import DECIMALS

FIRST_YEAR, LAST_YEAR = 1900, 2200


def read_dialect(root: Table) -> Dialect:
    return Dialect(decimal=root.text("decimal", DECIMALS), settled_by="keys")


def open_grid(path: Path, dialect: Dialect, key: str, others: Collection[str] = ()) -> Grid:
    """The table in a file, with the rows that have a number or a date in the column `key`."""
    grid = only_grid(read_sheets(path, dialect), [key, *others])
    grid.select(grid.require(key))
    if not len(grid):
        raise InputError(f"{path} has no rows below its header")
    return grid


def bounded(
    grid: Grid, numbers: Numbers, column: int, low: float, high: float, *, required: bool = True
) -> NDArray[np.float64]:
    values = numbers.read(column, required=required)
    for row in np.flatnonzero((values < low) | (values > high))[:1].tolist():
        raise grid.error(row, column, f"is implausible; give a number from {low:g} to {high:g}")
    return values


def by_year(grid: Grid, name: str, low: float, high: float) -> dict[int, float]:
    """One column of a table that has a row a year."""
    year_column, column = grid.require("year"), grid.require(name)
    numbers = Numbers(grid, [year_column, column])
    years = bounded(grid, numbers, year_column, FIRST_YEAR, LAST_YEAR).tolist()
    for row, year in enumerate(years):
        if year % 1 or year in years[:row]:
            raise grid.error(row, year_column, "is not a whole year, or stands twice")
    values = bounded(grid, numbers, column, low, high).tolist()
    return dict(sorted(zip(map(int, years), values, strict=True)))
