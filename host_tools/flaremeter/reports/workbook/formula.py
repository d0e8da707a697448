"""Spreadsheet formulas that know their own values, so that each can be saved with it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Union

_SUM, _PRODUCT, _ATOM = range(3)
Operand = Union["Formula", float]


@dataclass(frozen=True, slots=True)
class Formula:
    text: str
    value: float
    blank: bool = False  # an empty cell, which counts as 0, or a result shown as nothing
    binding: int = _ATOM

    def _join(self, sign: str, other: "Formula", value: float, binding: int) -> "Formula":
        left = self.text if self.binding >= binding else f"({self.text})"
        right = other.text if other.binding > binding else f"({other.text})"
        return Formula(left + sign + right, value, binding=binding)

    def __add__(self, other: Operand) -> "Formula":
        other = formula(other)
        return self._join("+", other, self.value + other.value, _SUM)

    def __sub__(self, other: Operand) -> "Formula":
        other = formula(other)
        return self._join("-", other, self.value - other.value, _SUM)

    def __mul__(self, other: Operand) -> "Formula":
        other = formula(other)
        return self._join("*", other, self.value * other.value, _PRODUCT)

    def __truediv__(self, other: Operand) -> "Formula":
        other = formula(other)
        value = self.value / other.value if other.value else math.nan
        return self._join("/", other, value, _PRODUCT)

    def __neg__(self) -> "Formula":
        return 0 - self

    def __radd__(self, other: float) -> "Formula":
        return formula(other) + self

    def __rsub__(self, other: float) -> "Formula":
        return formula(other) - self

    def __rmul__(self, other: float) -> "Formula":
        return formula(other) * self

    def __rtruediv__(self, other: float) -> "Formula":
        return formula(other) / self


def formula(operand: Operand) -> Formula:
    return operand if isinstance(operand, Formula) else Formula(f"{operand:.15g}", operand)


NOTHING = Formula('""', 0, blank=True)


def add(terms: Iterable[Formula]) -> Formula:
    first, *rest = [*terms] or [formula(0)]
    return sum(rest, first)


def least(terms: Sequence[Formula]) -> Formula:
    if len(terms) == 1:
        return terms[0]
    return Formula(f"MIN({','.join(t.text for t in terms)})", min(t.value for t in terms))


def if_above(test: Formula, limit: Operand, then: Formula, otherwise: Operand) -> Formula:
    limit, otherwise = formula(limit), formula(otherwise)
    chosen = then if test.value > limit.value else otherwise
    text = f"IF({test.text}>{limit.text},{then.text},{otherwise.text})"
    return Formula(text, chosen.value, chosen.blank)


def ratio(above: Formula, below: Formula, otherwise: Operand = 0) -> Formula:
    return if_above(below, 0, above / below, otherwise)


def to_the_gram(tonnes: Formula) -> Formula:
    return Formula(f"ROUND({tonnes.text},6)", round(tonnes.value, 6) + 0.0)


def whole_tonnes(tonnes: Formula) -> Formula:
    rounded = to_the_gram(tonnes)
    return Formula(f"INT({rounded.text})", math.floor(rounded.value))


def share_rounded_down(share: Formula) -> Formula:
    """To a hundredth of a percent, as `words.percent` does, so that 100 % means all."""
    steps = math.floor(round(share.value * 10_000, 6))
    return Formula(f"ROUNDDOWN(ROUND({share.text},10),4)", steps / 10_000)


def shown(cell: Formula) -> Formula:
    """A copy of a cell that stays empty if the cell is."""
    return Formula(f'IF(ISNUMBER({cell.text}),{cell.text},"")', cell.value, cell.blank)


def _range(cells: Sequence[Formula]) -> str:
    """Of neighbouring cells in one row or one column."""
    return f"{cells[0].text}:{cells[-1].text.rpartition('!')[2]}"


def total(cells: Sequence[Formula]) -> Formula:
    """Of neighbouring cells. Unlike `add`, it is short however many there are."""
    if len(cells) <= 1:
        return add(cells)
    return Formula(f"SUM({_range(cells)})", math.fsum(cell.value for cell in cells))


def weighted(cells: Sequence[Formula], weights: Sequence[Formula]) -> tuple[Formula, Formula]:
    """The two halves of a weighted mean that passes over empty cells."""
    pairs = list(zip(cells, weights, strict=True))
    above = math.fsum(cell.value * weight.value for cell, weight in pairs)
    below = math.fsum(weight.value for cell, weight in pairs if not cell.blank)
    if len(pairs) == 1:
        counted = f"ISNUMBER({cells[0].text})*{weights[0].text}"
        return cells[0] * weights[0], Formula(counted, below, binding=_PRODUCT)
    return (
        Formula(f"SUMPRODUCT({_range(cells)},{_range(weights)})", above),
        Formula(f"SUMPRODUCT(ISNUMBER({_range(cells)})*{_range(weights)})", below),
    )


def mean(halves: Iterable[tuple[Formula, Formula]], otherwise: Operand) -> Formula:
    pairs = list(halves)
    return ratio(add(above for above, _ in pairs), add(below for _, below in pairs), otherwise)
