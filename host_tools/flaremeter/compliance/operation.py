"""What each flare, engine and boiler did in each minute, from the timeline that a report reads."""

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.arrays import Floats, ratio, runs
from flaremeter.core.bins import Bins, cut
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.gas import ZERO_C_K
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.project.compliance import DeviceFacts
from flaremeter.site import Line
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.controller_timeline import ControllerTimeline
from flaremeter.timeline.editing import Draft
from flaremeter.timeline.records import Part
from flaremeter.timeline.signals import pulse_size

Marks = NDArray[np.bool_]
SCF_PER_ML = 520 / 1.8 / ZERO_C_K / 0.3048**3 / 1e6  # at 520 degR and 1 atm, from an Nm3
ROUNDING_S = 1e-3
BLOCK = 180  # minutes, from local midnight
_SLOW_PULSE_MINUTES = 15


class Device:
    """A use, for as long as it was of one kind on one meter. Each figure has a value a minute."""

    def __init__(self, line: Line, operation: "Operation") -> None:
        self.line, self.name, self.flow = line, line.name, line.inputs["flow"]
        self.facts = operation.site.compliance.lines.get(line.name, DeviceFacts())
        self._operation = operation
        self.sums: dict[str, Floats] = defaultdict(partial(np.zeros, len(operation.window) * 1440))

    def __getitem__(self, name: str) -> Floats:
        """A column of `_columns`, or "absent_s": time in which the plant had no such device."""
        return self.sums[name]

    @cached_property
    def shut_s(self) -> Floats:
        return self._operation.declared_s(self.name)

    @cached_property
    def due_s(self) -> Floats:
        """The time for which there should be readings."""
        return (60 - self["absent_s"] - self.shut_s - self._operation.stepped_s).clip(0)

    @cached_property
    def no_flow_reading_s(self) -> Floats:
        missing_s: Floats = (self.due_s - self["flow_read_s"]).clip(0)
        return missing_s * (missing_s > ROUNDING_S)

    @cached_property
    def flowing(self) -> Marks:
        flowing = self["gas_ml"] > 0
        if self.flow.per_pulse:  # a slow meter leaves empty minutes between its pulses
            pulse_ml = pulse_size(self.flow) * 1e6
            single = np.append(self["gas_ml"] < 1.5 * pulse_ml, False)
            for hole in runs(~flowing):
                if hole.stop - hole.start < _SLOW_PULSE_MINUTES and single[hole.start - 1]:
                    flowing[hole] = single[hole.stop] and self["flow_read_s"][hole].all()
        return flowing

    @cached_property
    def length_s(self) -> Floats:
        """Of the record that the minute is from."""
        return ratio(self["length_s2"], self["seconds"]).round()

    @cached_property
    def venting_s(self) -> Floats:
        """With gas flowing, and the device not operating or not known to be."""
        off_s = (self["seconds"] - self["operating_s"]).clip(0)
        # In a record of both states, the gas sent in each tells how long it flowed while off.
        burnt_ml = self["methane_ml"] - self["unburnt_ml"]
        by_gas_s = ratio(self["operating_s"] * self["unburnt_ml"], burnt_ml, np.inf)
        return np.where(self.flowing & (off_s > ROUNDING_S), np.minimum(off_s, by_gas_s), 0)


class Operation:
    """`window` is the period with `margin_days` on each side. `inside` picks out the period."""

    def __init__(self, timeline: ControllerTimeline, period: Period, margin_days: int) -> None:
        self.site, self.period = timeline.site, period
        self.window = period.widened(margin_days)
        self.inside = slice(margin_days * 1440, (margin_days + len(period)) * 1440)
        self._start_s = np.arange(self.window.start_s, self.window.end_s, 60)
        self._devices: dict[tuple[str, str, str], Device] = {}
        self._metered_s = np.zeros(len(self._start_s))
        self._suspect_s: dict[str, float] = defaultdict(float)
        self._archive_s = timeline.extent or period.span
        draft = Draft(timeline.records(self.window))
        deque(timeline.adjust(draft, timeline.adjustment_times), maxlen=0)
        for part in draft.table.parts:
            self._add(part)
        # A step of the clock leaves time with no record, but no gas is missing from it.
        self.stepped_s = timeline.survey.skipped.overlap_s(self._start_s, self._start_s + 60) * 1.0
        for device in self._devices.values():
            device.sums["absent_s"] = self._metered_s - device["metered_s"]
        self.devices = [d for d in self._devices.values() if d["seconds"][self.inside].any()]
        self._label()

    def _add(self, part: Part) -> None:
        rows, plant = part.records, part.plant
        in_period_s = int(Spans.of([self.period.span]).overlap_s(rows.start_s, rows.end_s).sum())
        if part.origin.undated:
            self._suspect_s["have no trusted date"] += in_period_s
        if plant.other_site:
            self._suspect_s[f'were made under the name "{plant.other_site}"'] += in_period_s
        if plant.undeployed:
            self._suspect_s["were made with settings that differ from the site file's"] += (
                in_period_s
            )

        # Only the minutes that these rows reach are added to.
        first = (int(rows.start_s[0]) - self.window.start_s) // 60
        stop = (int(rows.end_s.max()) - 1 - self.window.start_s) // 60 + 1
        pieces = cut(rows.start_s, rows.end_s, Bins(int(self._start_s[first]), 60, stop - first))
        if not part.is_imported:
            self._metered_s[first:stop] += pieces.sums(rows.seconds)
        for line in plant.burners:
            key = (line.name, line.kind, line.inputs["flow"].name)
            device = self._devices.setdefault(key, Device(line, self))
            for name, column in _columns(part, line, self.period):
                if column.any():
                    device.sums[name][first:stop] += pieces.sums(column)

    def _label(self) -> None:
        names = [device.name for device in self.devices]
        self.labels = {
            device: device.name
            + f" ({device.line.kind.replace('_', ' ')} on {device.flow.name})"
            * (names.count(device.name) > 1)
            for device in self.devices
        }

    def declared_s(self, line: str | None) -> Floats:
        """The site file's shutdowns of the whole system, and of this line."""
        own = Spans.of(s[:2] for s in self.site.compliance.shutdowns if s.line in (None, line))
        return own.overlap_s(self._start_s, self._start_s + 60).astype(float)

    def spells(self, marked: Marks) -> list[slice]:
        """Each run of these minutes, as far as it is in the period."""
        first = self.inside.start
        return [slice(first + run.start, first + run.stop) for run in runs(marked[self.inside])]

    def bounds_s(self, minutes: slice) -> tuple[int, int]:
        return self.window.start_s + 60 * minutes.start, self.window.start_s + 60 * minutes.stop

    def when(self, minutes: slice) -> dict[str, Any]:
        return dict(
            zip(("from", "to"), map(self.period.stamp, self.bounds_s(minutes)), strict=True)
        )

    def hours(self, seconds: NDArray[Any]) -> float:
        return float(seconds[self.inside].sum()) / 3600

    def daily(self, column: Floats) -> Floats:
        sums: Floats = column[self.inside].reshape(-1, DAY_S // 60).sum(axis=1)
        return sums

    def open_points(self) -> Iterator[str]:
        """What is amiss with the records, under either rule."""
        if (late_s := self.period.end_s - self._archive_s[1]) > 900:
            yield f"The archive ends {duration(late_s)} before the period does. Pull or import it."
        if (early_s := self._archive_s[0] - self.period.start_s) > 900:
            yield f"The archive starts {duration(early_s)} after the period does."
        if (stepped_s := 3600 * self.hours(self.stepped_s)) > 60:
            yield (
                f"The clock skipped {duration(stepped_s)}. That time is neither filled nor tested, "
                "as its gas is on record under other times."
            )
        for what, seconds in self._suspect_s.items():
            if seconds:
                yield (
                    f"Records for {duration(seconds)} {what}, and are used as they stand. "
                    "Adjust them in the site file if they are wrong."
                )
        uses = [name for name, line in self.site.lines.items() if line.kind != "total"]
        for name in (name for name in uses if all(name != d.name for d in self.devices)):
            yield f"{name} has no record in this period, and is left out."
        for device, label in self.labels.items():
            if (twice_s := 3600 * self.hours((device["seconds"] - 60).clip(0))) > 60:
                yield f"{label} has two records for {duration(twice_s)}, as a clock was set back."
            shut = (device.shut_s >= 60) & (device["gas_ml"] > 0) & (device.length_s <= 900)
            shut &= device["operating_s"] > 0
            for spell in (each for each in self.spells(shut) if each.stop - each.start > 15):
                start_s, end_s = self.bounds_s(spell)
                yield (
                    f"{label} was burning gas for {duration(end_s - start_s)} of a declared "
                    f"shutdown, from {self.period.local(start_s):%Y-%m-%d %H:%M}. The records are "
                    "used: correct the shutdown, or void the flow input."
                )


def _columns(part: Part, line: Line, period: Period) -> Iterator[tuple[str, NDArray[Any]]]:
    """Figures that add up over time, for each record."""
    rows, own = part.records, part.records.lines[line.name]
    seconds, length_s, metered = rows.seconds, part.record_length_s(line), part.is_metered(line)

    def faulty(*roles: str, unless: Any = 0) -> Marks:
        found: Marks = own.flags & ~unless & sum(FAULT[role] for role in roles) > 0
        return found

    for name in ("gas_ml", "normal_ml", "methane_ml", "unburnt_ml", "operating_s"):
        yield name, getattr(own, name)
    yield "seconds", seconds
    yield "metered_s", seconds * (not part.is_imported)
    yield "length_s2", seconds * length_s
    first, last = ((at - period.start_s) // (60 * BLOCK) for at in (rows.start_s, rows.end_s - 1))
    cut_at_midnight = rows.end_s - rows.start_s < rows.record_s
    yield "across_blocks_s", seconds * ((first != last) | cut_at_midnight)

    # A record lumps all that was unmeasured. Its flags and its measured part tell the causes apart.
    lost_ml, lost_s = own.unmeasured_ml, own.unmeasured_s
    lost_normal_ml, gas_ml = own.unmeasured_normal_ml, own.gas_ml - own.unmeasured_ml
    analysed_ml = own.normal_ml - lost_normal_ml
    read_s = np.where(lost_ml > 0, ratio(lost_ml * (seconds - lost_s), gas_ml, np.inf), 0)
    yield "flow_read_s", seconds - faulty("flow") * (lost_s - read_s).clip(0)
    raw_ml = (lost_ml - ratio(lost_normal_ml * gas_ml, analysed_ml, np.inf)).clip(0)
    raw_ml = np.where(lost_normal_ml > 0, raw_ml * faulty("temperature", "pressure"), lost_ml)
    yield "normalised_ml", own.gas_ml - raw_ml
    yield "analysed_ml", analysed_ml
    # The analyser's own reading, while another input was out.
    ppm = own.unmeasured_methane_ppm * ~faulty("methane")
    yield "spare_s", lost_s * (ppm > 0)
    yield "spare_fraction_s", lost_s * (ppm / 1e6)
    yield "analyser_out_s", lost_s * (ppm == 0)

    for name in ("temperature_ck", "pressure_dapa"):
        yield f"{name}_ml", getattr(own, name) * own.gas_ml
        yield f"{name}_weight_ml", (getattr(own, name) > 0) * own.gas_ml
    yield "chamber_ck_s", own.chamber_ck * seconds
    yield "chamber_read_s", (own.chamber_ck > 0) * seconds
    yield "chamber_sampled_s", (metered & ~faulty("chamber")) * seconds
    # A file's mean temperature can hide a stop. Its contact, or its hours, cannot.
    signal = "running" in line.inputs or ("chamber" in line.inputs and metered | (length_s <= 900))
    blind = faulty("chamber", "running", unless=own.supplied)
    yield "state_read_s", (signal & ~blind) * seconds
