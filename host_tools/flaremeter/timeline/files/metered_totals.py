"""What a controller measured inside each piece of the files' time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from flarefw.formats import records
from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Floats
from flaremeter.core.gas import ML_PER_M3
from flaremeter.core.spans import Spans
from flaremeter.site import Line, Site
from flaremeter.site.config import line_of
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.files.import_order import ELECTRICITY, present_names
from flaremeter.timeline.files.line_inputs import FLAME_FAULTS, Columns
from flaremeter.timeline.files.row_remainder import Known
from flaremeter.timeline.files.time_pieces import Window, sums

Key = tuple[str, str, str]  # a line or ELECTRICITY, a role, and a figure
Figures = Iterator[tuple[Key, Any]]
_AMOUNTS = ("amount", "read_m3", "read_nm3")


class Metered:
    def __init__(self, window: Window) -> None:
        self.window = window
        self.sums: dict[Key, Floats] = defaultdict(lambda: np.zeros(len(window)))

    def __getitem__(self, key: Key) -> Floats:
        """A copy, for each piece."""
        return self.sums[key].copy() if key in self.sums else np.zeros(len(self.window))

    def known(self, line: str, role: str) -> Known:
        open_s = self[line, role, "open_s"] + self.window.seconds * ~self.window.covered
        return Known(self[line, role, "amount"], open_s, self[line, role, "idle_s"])


def read_metered(
    windows: list[Window],
    site: Site,
    batches: Callable[[], Iterable[Intervals]],
    every_record: Callable[[], Iterable[Intervals]],
) -> list[Metered]:
    found, dated = [Metered(window) for window in windows], Spans()
    wanted = {line for window in windows for source in window.sources for line in source.roles}
    for batch in (batch for batch in batches() if len(batch) and not batch.undated):
        low_s, high_s = batch.start_s.min(), batch.end_s.max()
        near = [m for m in found if low_s < m.window.end_s[-1] and high_s > m.window.start_s[0]]
        if not near:
            continue
        dated.add(batch.start_s, batch.end_s)
        figures = [(key, each) for key, each in _figures(batch, site, wanted) if each.any()]
        for metered in near:
            record, piece, seconds = metered.window.shared(batch.start_s, batch.end_s)
            part = seconds / (batch.end_s[record] - batch.start_s[record])
            for key, values in figures:
                metered.sums[key] += sums(piece, values[record] * part, len(metered.window))

    # Covered time with no dated record has its gas under other stamps, so dock the most it can be.
    highest: dict[Key, float] | None = None
    for metered in found:
        window = metered.window
        hidden_s = window.covered * (window.seconds - dated.overlap_s(window.start_s, window.end_s))
        if hidden_s.any():
            highest = _highest_rates(every_record(), site, wanted) if highest is None else highest
            for key, rate in highest.items():
                metered.sums[key] += rate * hidden_s
    return found


def _highest_rates(batches: Iterable[Intervals], site: Site, wanted: set[str]) -> dict[Key, float]:
    highest: dict[Key, float] = defaultdict(float)
    for batch in batches:
        seconds = np.maximum(batch.site["seconds"], records.PERIODS_S[0])
        for key, values in _figures(batch, site, wanted):
            if key[2] in _AMOUNTS and key[1] != "imported":  # docking that would raise the ER
                highest[key] = (values / seconds).max(initial=highest[key])
    return highest


def _figures(batch: Intervals, site: Site, wanted: set[str]) -> Figures:
    span_s = batch.end_s - batch.start_s
    outage_s = np.maximum(span_s - batch.site["seconds"], 0)

    def total(line: str, role: str, amount: Any, open_s: Any) -> Figures:
        yield (line, role, "amount"), amount
        yield (line, role, "open_s"), open_s + outage_s
        yield (line, role, "idle_s"), (batch.site["seconds"] - open_s) * (amount == 0)

    for role in ("imported", "exported") if ELECTRICITY in wanted else ():
        yield from total(ELECTRICITY, role, batch.site[f"{role}_wh"], unmetered_s(batch, role))
    lines = RecordedLines(batch, site)
    for name in wanted - {ELECTRICITY}:
        if lines.lacks(name):
            for role in ("flow", "hours"):
                yield (name, role, "open_s"), span_s
            yield (name, "", "lacked_s"), span_s
            continue
        # Gas that the meter gave to lines that no file names is part of its total too.
        others = [other for other in lines.on_meter(name) if other not in wanted]
        for other in others:
            for figure, amount in _gas(lines.wiring[other], lines.columns[other]).items():
                yield (name, "flow", figure), amount
        if name in lines.wiring:
            columns = lines.columns[name]
            gas = _gas(lines.wiring[name], columns)
            yield from total(name, "flow", gas.pop("amount"), flowless_s(columns))
            yield from (((name, "flow", figure), amount) for figure, amount in gas.items())
            yield from total(name, "hours", columns["operating_s"], unproved_s(batch, columns))
            yield (name, "", "faulty_s"), span_s * (columns["flags"] & sum(FAULT.values()) > 0)


def _gas(line: Line, columns: Columns) -> dict[str, Floats]:
    """The amount in Nm3; and again as it was read, to set against a file that is not normalised."""
    # Gas that could not be normalised is taken as it was read, which as a rule is too much.
    raw_ml = np.maximum(columns["unmeasured_ml"] - columns["unmeasured_normal_ml"], 0)
    raw = columns["flags"] & sum(FAULT[role] for role in normalised_by(line)) > 0
    nm3 = (columns["normal_ml"] + raw * raw_ml) / ML_PER_M3
    if line.inputs["flow"].quantity == "normal_gas":
        return {"amount": nm3, "read_nm3": nm3}
    return {"amount": nm3, "read_m3": columns["gas_ml"] / ML_PER_M3}


def normalised_by(line: Line) -> tuple[str, ...]:
    """The roles whose readings turn a line's gas into Nm3."""
    if line.inputs["flow"].differential:
        return "temperature", "pressure", "methane"
    return ("temperature", "pressure") if line.inputs["flow"].quantity == "gas" else ()


def flowless_s(columns: Columns) -> Floats:
    """Each record's time with no reading of the flow, at most."""
    return np.where(columns["flags"] & FAULT["flow"], columns["unmeasured_s"], 0.0)


def unproved_s(batch: Intervals, columns: Columns) -> Floats:
    """Each record's time in which a fault may have hidden that the line operated."""
    dark_s = batch.site["seconds"] - columns["operating_s"]
    return np.where(columns["flags"] & FLAME_FAULTS, dark_s, 0.0)


def unmetered_s(batch: Intervals, role: str) -> Any:
    """A record does not say when an export meter gave no reading."""
    if batch.description and role not in batch.description.config:
        return batch.site["seconds"]
    return batch.site["electricity_unmeasured_s"] * (role == "imported")


class RecordedLines:
    """A batch's lines as the controller had them, under their present names."""

    def __init__(self, batch: Intervals, site: Site) -> None:
        self._site = site
        config = batch.description.config if batch.description else {"lines": []}
        names = present_names(site, [spec["name"] for spec in config["lines"]])
        self.wiring = {names[spec["name"]]: line_of(spec, config) for spec in config["lines"]}
        self.keys = {new: new if new in batch.lines else old for old, new in names.items()}
        self.columns = {name: batch.lines[key] for name, key in self.keys.items()}

    def on_meter(self, name: str) -> list[str]:
        """The other recorded lines that have, or may have, a share of this one's gas."""
        line = self.wiring.get(name) or self._site.lines.get(name)
        return [
            other
            for other, then in self.wiring.items()
            if line and other != name and (then.kind == "total") == (line.kind == "total")
            if then.inputs["flow"].name == line.inputs["flow"].name
            # One that the site file has lost may be this one, under an earlier name.
            or (name not in self.wiring and other not in self._site.lines)
        ]

    def lacks(self, name: str) -> bool:
        """Whether the site has this line, and none of its gas can be in these records."""
        return name in self._site.lines and name not in self.wiring and not self.on_meter(name)
