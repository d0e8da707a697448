"""Columns of figures, and the few operations on them that numpy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Column = NDArray[Any]


def ratio(above: Any, below: Any, otherwise: float = 0.0) -> Floats:
    """`above` divided by `below`, and `otherwise` wherever `below` is not above zero."""
    quotient: Floats = np.full(np.broadcast(above, below).shape, float(otherwise))
    np.divide(above, below, out=quotient, where=below > 0)
    return quotient


def run_edges(marked: Bools) -> tuple[Ints, Ints]:
    """The first index of each run of True, and the index just after each."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2]


def runs(marked: Bools) -> list[slice]:
    """Each run of True."""
    firsts, stops = run_edges(marked)
    return list(map(slice, firsts.tolist(), stops.tolist()))


def equal_runs(values: Column) -> list[slice]:
    """Each run of equal values. Together they cover the whole column."""
    if not len(values):
        return []
    changes = (np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()
    return list(map(slice, [0, *changes], [*changes, len(values)]))


def sums_by(group: Ints, values: Column, group_count: int) -> Floats:
    """The sum of the values in each group. `group` numbers them from 0."""
    return np.bincount(group, values, group_count).astype(np.float64, copy=False)
