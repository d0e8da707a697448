"""The one reader of CSV and xlsx files, with their numbers and dates, as people save them."""

from flaremeter.tabular.files import Sheet, read_sheets
from flaremeter.tabular.grid import Grid, find_grids, key, only_grid
from flaremeter.tabular.numbers import Numbers
from flaremeter.tabular.options import Dialect
from flaremeter.tabular.times import Stamps, read_stamps

__all__ = [
    "Dialect",
    "Grid",
    "Numbers",
    "Sheet",
    "Stamps",
    "find_grids",
    "key",
    "only_grid",
    "read_sheets",
    "read_stamps",
]
