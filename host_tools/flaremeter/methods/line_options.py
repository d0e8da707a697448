"""What the current ACM0001 must know of each line, and from which day it holds.

`[method.lines.NAME]` gives what has always held. `[[method.changes]]` can change any of it.
"""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flaremeter.site.lines import Line
    from flaremeter.site.table import Table

Range = tuple[float, float]
FLOW_RANGE = "flow_range_nm3_per_h"
_GAS = ("saturated", "dry", "wet")


@dataclass(frozen=True)
class LineOptions:
    gas: str
    has_own_gas: bool = False  # or else it follows the site's
    low: bool = False
    too_low: bool = False  # to count as enclosed
    tested: bool = False  # option B.1
    flow_range: Range | None = None  # in Nm3/h, for records whose controller had none
    # Limits from a dated entry, which overrule the controller's.
    dated_flow_range: Range | None = None
    dated_min_chamber_c: float | None = None
    dated_max_chamber_c: float | None = None


@dataclass(frozen=True)
class Options:
    """Every line's, from a day until the next change."""

    start: datetime.date
    gas: str
    lines: Mapping[str, LineOptions]

    def of(self, line: Line) -> LineOptions:
        """A line that records hold may have left the site file."""
        return self.lines.get(line.name) or LineOptions(self.gas)

    def renamed(self, present_names: Mapping[str, str]) -> Options:
        lines = {present_names.get(name, name): each for name, each in self.lines.items()}
        return replace(self, lines=lines)


def read_first_options(table: Table, lines: Mapping[str, Line]) -> Options:
    gas = table.text("gas", _GAS, required=True) or "wet"
    entries, by_line = table.table("lines"), {}
    for name, line in lines.items():
        entry = entries.table(name)
        options = _with_gas(LineOptions(gas), gas, table, entry, line)
        if line.is_flare:  # an open one too, for records of the time when it was enclosed
            options = replace(options, flow_range=_read_flow_range(entry))
        if line.kind == "enclosed_flare":
            options = _with_flare_options(options, entry)
        by_line[name] = options
    return Options(datetime.date.min, gas, by_line)


def read_changed_options(
    table: Table, start: datetime.date, before: Options, lines: Mapping[str, Line]
) -> Options:
    """`table` is one of `[[method.changes]]`."""
    gas = table.text("gas", _GAS) or before.gas
    entries, by_line = table.table("lines"), {}
    for name, line in lines.items():
        entry = entries.table(name)
        options = _with_gas(before.of(line), gas, table, entry, line)
        if line.is_flare:
            options = _with_dated_limits(_with_flare_options(options, entry), entry)
        by_line[name] = options
    return Options(start, gas, by_line)


def _with_gas(
    options: LineOptions, site_gas: str, table: Table, entry: Table, line: Line
) -> LineOptions:
    if own_gas := entry.text("gas", _GAS):
        options, given_in = replace(options, gas=own_gas, has_own_gas=True), entry
    elif not options.has_own_gas and "gas" in table:
        options, given_in = replace(options, gas=site_gas), table
    else:
        return options
    if options.gas != "wet" and not {"temperature", "pressure"} <= set(line.inputs):
        mend = f"needs a temperature and a pressure input on {line.name}"
        given_in.problem("gas", f'"{options.gas}" {mend}')
    return options


def _read_flow_range(entry: Table) -> Range | None:
    wanted = "the lowest and highest flow that the flare's maker allows, such as [300, 2500]"
    limits = entry.pair(FLOW_RANGE, wanted)
    if limits and not 0 <= limits[0] < limits[1]:
        entry.problem(FLOW_RANGE, f"{list(limits)} is not {wanted}")
    return limits


def _with_flare_options(options: LineOptions, entry: Table) -> LineOptions:
    low, height = entry.flag("low_height"), entry.number("height_to_diameter", 0.1, 100)
    if height and low is not None:
        entry.problem("low_height", "height_to_diameter decides it; remove one of them")
    if height:
        options = replace(options, low=height <= 10, too_low=height < 2)
    elif low is not None:
        options = replace(options, low=low, too_low=False)
    if option := entry.text("efficiency_option", ("A", "B.1")):
        options = replace(options, tested=option == "B.1")
    return options


def _with_dated_limits(options: LineOptions, entry: Table) -> LineOptions:
    lowest = entry.number("min_chamber_c", 1, 2000) or options.dated_min_chamber_c
    highest = entry.number("max_chamber_c", 1, 3000) or options.dated_max_chamber_c
    if (lowest or 0) >= (highest or math.inf):
        entry.problem("max_chamber_c", f"must be above min_chamber_c, {lowest:g}")
    return replace(
        options,
        dated_flow_range=_read_flow_range(entry) or options.dated_flow_range,
        dated_min_chamber_c=lowest,
        dated_max_chamber_c=highest,
    )


def as_settings(options: Options, lines: Mapping[str, Line]) -> Iterator[tuple[str, str]]:
    """Each key with its value in words, for a report to list."""
    for name, line in lines.items():
        own = options.of(line)
        keys: dict[str, Any] = {"gas": own.gas}
        if line.kind == "enclosed_flare":
            if flow_range := own.dated_flow_range or own.flow_range:
                keys[FLOW_RANGE] = f"{flow_range[0]:g} to {flow_range[1]:g}"
            keys["efficiency_option"] = "B.1" if own.tested else "A"
            keys["min_chamber_c"] = own.dated_min_chamber_c and f"{own.dated_min_chamber_c:g}"
            keys["max_chamber_c"] = own.dated_max_chamber_c and f"{own.dated_max_chamber_c:g}"
        yield from ((f"lines.{name}.{key}", value) for key, value in keys.items() if value)
