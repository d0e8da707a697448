"""Columns of figures, as coordinates for a template's SVG."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats

WIDTH, HEIGHT = 860, 130
_COLOURS = 8  # as in the style sheet


class Series(NamedTuple):
    name: str
    colour: int
    path: str


class Tick(NamedTuple):
    at: float
    label: str


@dataclass(frozen=True)
class Plot:
    title: str
    series: list[Series]
    ticks: list[Tick]
    limits: list[float]


def draw_plot(
    title: str,
    columns: dict[str, Floats],
    edges: Floats,
    order: list[str],
    include: list[float],
    limits: list[float],
) -> Plot | None:
    """A column has a value, or NaN, between each two `edges`. The axis reaches `include`."""
    known = [column[~np.isnan(column)] for column in columns.values()]
    if not any(map(len, known)):
        return None
    values = np.concatenate([*known, include, limits])
    low, high = float(values.min()), float(values.max())
    if high - low < 2:  # else rounding would look like a signal
        low, high = max(low - 1, min(low, 0)), high + 1
    decade = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(n * decade for n in (1, 2, 5, 10) if (high - low) / (n * decade) <= 5)
    first, last = math.floor(low / step), math.ceil(high / step)

    def y(value: Floats) -> Floats:
        height: Floats = HEIGHT * (last - value / step) / (last - first)
        return height.round(1)

    levels = np.arange(first, last + 1, dtype=float) * step
    return Plot(
        title,
        [
            Series(name, order.index(name) % _COLOURS, _path(edges, y(c)))
            for name, c in columns.items()
        ],
        [Tick(at, f"{level:,.7g}") for at, level in zip(y(levels).tolist(), levels, strict=True)],
        y(np.array(limits, float)).tolist(),
    )


def _path(edges: Floats, heights: Floats) -> str:
    """Through the middle of each step, and out to the edges where the data stops."""
    known = ~np.isnan(heights)
    bounds = np.flatnonzero(np.diff(known, prepend=False, append=False))
    parts = []
    for first, stop in zip(bounds[::2], bounds[1::2], strict=True):
        middles = (edges[first:stop] + edges[first + 1 : stop + 1]) / 2
        xs = [edges[first], *middles, edges[stop]]
        ys = [heights[first], *heights[first:stop], heights[stop - 1]]
        parts.append("M" + " ".join(f"{x:.1f},{y:g}" for x, y in zip(xs, ys, strict=True)))
    return "".join(parts)
