"""The one reader of CSV and xlsx files, with their numbers and dates, as people save them."""

from flaremeter.tabular.data_table import DataTable, find_tables, only_table
from flaremeter.tabular.headings import key
from flaremeter.tabular.numbers import Numbers
from flaremeter.tabular.options import Dialect
from flaremeter.tabular.problems import Problems
from flaremeter.tabular.table_file import Sheet, read_sheets
from flaremeter.tabular.times import Stamps, read_stamps

__all__ = [
    "DataTable",
    "Dialect",
    "Numbers",
    "Problems",
    "Sheet",
    "Stamps",
    "find_tables",
    "key",
    "only_table",
    "read_sheets",
    "read_stamps",
]
