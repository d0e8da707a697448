"""Raw readings to values in fixed units: uK, mPa absolute, ppb, uL/h, pulses, 0 or 1."""

from flarefw.formats.registers import TERMINALS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ZERO_NA = 4_000_000
_SPAN_NA = 16_000_000
_LOWEST_NA = 3_800_000  # NAMUR NE 43 measuring range
_HIGHEST_NA = 20_500_000
PPB = 1_000_000_000
_COLDEST_UK = 150_000_000  # no landfill gas is colder, and the gas law divides by this


class Loop:
    def __init__(self, spec: "dict[str, Any]") -> None:
        self._low: int = spec["range"][0]
        self._span: int = spec["range"][1] - self._low
        self._trim: list[int] | None = spec.get("trim")
        self._quantity: str = spec["quantity"]

    def value(self, current_na: int) -> "int | None":
        trim = self._trim
        if trim:
            current_na = _ZERO_NA + (current_na - trim[0]) * _SPAN_NA // (trim[1] - trim[0])
        if not _LOWEST_NA <= current_na <= _HIGHEST_NA:
            return None
        value = self._low + ((current_na - _ZERO_NA) * self._span + _SPAN_NA // 2) // _SPAN_NA
        if self._quantity == "temperature":
            return value if value >= _COLDEST_UK else None
        if value < 0:
            return 0
        return PPB if self._quantity == "methane" and value > PPB else value


class Inputs:
    """The latest value of each input; None while it is faulty or under maintenance."""

    def __init__(self, specs: "list[dict[str, Any]]") -> None:
        self.terminals = [TERMINALS.index(spec["terminal"]) for spec in specs]
        self._loops = [Loop(spec) if "range" in spec else None for spec in specs]
        self.values: list[int | None] = [None] * len(specs)
        self.faulty = 0  # a bit for each terminal

    def update(self, readings: "list[int | None]", maintained: int) -> None:
        faulty = 0
        values = self.values
        for index, loop in enumerate(self._loops):
            value = readings[index]
            if loop and value is not None:
                value = loop.value(value)
            bit = 1 << self.terminals[index]
            if maintained & bit:
                value = None
            elif value is None:
                faulty |= bit
            values[index] = value
        self.faulty = faulty
