"""The late-calibration correction, record by record.

An overdue instrument's readings are moved up and down by its error. The method judges both,
and each record keeps the one that earns less.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Floats
from flaremeter.core.period import Period
from flaremeter.crediting.bins import ratio
from flaremeter.crediting.plant import Plant
from flaremeter.crediting.readings import assess
from flaremeter.crediting.sensitivity import MEANS, REFERENCE, gas_factor, outside_limits, zero_of
from flaremeter.methods.base import Method, Readings
from flaremeter.project import Project
from flaremeter.site import Input, Line
from flaremeter.site.instruments import Instrument
from flaremeter.site.units import UNITS


class Late(NamedTuple):
    """An instrument's lapse, as far as it lies in the period."""

    instrument: Instrument
    wired: Input
    days: slice
    error_percent: float
    has_result: bool


def find_late(site: Project, inputs: dict[str, Input], period: Period) -> list[Late]:
    return [
        Late(instrument, inputs[instrument.input], days, lapse.error_percent, lapse.has_result)
        for instrument in site.register
        if instrument.input in inputs
        for lapse in instrument.lapses()
        for days in [slice(period.index(lapse.start), period.index(lapse.end))]
        if days.start < days.stop
    ]


class Errors:
    """How far one late instrument may be out in each of a batch's records."""

    def __init__(self, late: Late, period: Period, plant: Plant, batch: Intervals) -> None:
        start_s, end_s = period.bounds_s(late.days)
        self.inside = (batch.start_s >= start_s) & (batch.start_s < end_s)
        self._late, self._plant, self._batch = late, plant, batch
        self._share = self.inside * (late.error_percent / 100)

    def _size(self, reading: NDArray[Any], per_span: Any = 1) -> Floats:
        """`per_span` turns the span's base unit into the reading's."""
        instrument, wired = self._late.instrument, self._late.wired
        if instrument.error_of == "span":
            reading = (instrument.span or 0) * float(UNITS[wired.unit].scale) * per_span
        size: Floats = np.abs(reading) * self._share
        return size

    def _serves(self, line: Line, role: str) -> bool:
        return role in line.inputs and line.inputs[role].name == self._late.wired.name

    def electricity_wh(self) -> Iterator[tuple[str, Floats]]:
        """By how much imports rise, or exports fall."""
        site = self._batch.site
        for role, meter in self._plant.electricity.items():
            if meter.name == self._late.wired.name:
                energy_wh = site[f"{role}_wh"]
                hours = (site["seconds"] - site["electricity_unmeasured_s"]) / 3600
                moved_wh = self._size(energy_wh, hours)
                yield role, np.minimum(moved_wh, energy_wh) if role == "exported" else moved_wh

    def worse(self, method: Method, lines: dict[str, Readings]) -> dict[str, Readings]:
        """The lines that the instrument bears on, each record moved the way that earns less."""
        down, up = (dict(self._moved(lines, sign)) for sign in (-1, 1))
        if not down:
            return {}

        def worth(moved: dict[str, Readings]) -> Any:
            found = [assess(method, self._plant.lines[name], moved[name]) for name in moved]
            # The methane sent only settles a tie, as on a line that earns nothing itself.
            return sum(each.earning_ml + each.sent_ml / 1000 for each in found)

        take_up = worth(up) < worth(down)

        def chosen(high: Readings, low: Readings) -> Readings:
            pairs = {f.name: (getattr(high, f.name), getattr(low, f.name)) for f in fields(low)}
            changed: dict[str, Any] = {
                name: np.where(take_up, one, other)
                for name, (one, other) in pairs.items()
                if one is not other
            }
            return replace(low, **changed)

        return {name: chosen(up[name], down[name]) for name in down}

    def _moved(self, lines: dict[str, Readings], sign: int) -> Iterator[tuple[str, Readings]]:
        for name, readings in lines.items():
            line = self._plant.lines[name]
            fellows = [(other, lines[other.name]) for other in self._plant.on_meter(line)]
            moved = readings
            if self._serves(line, "flow"):
                gas_ml: Any = sum(theirs.gas_ml for _, theirs in fellows)
                size_ml = self._size(gas_ml, readings.seconds * (1e6 / 3600))
                moved = _scaled(moved, 1 + sign * ratio(size_ml, gas_ml))
            if self._serves(line, "methane"):
                old = ratio(moved.methane_ml, moved.normal_ml - moved.unmeasured_normal_ml)
                factor = (1 + sign * ratio(self._size(old), old)).clip(0)
                moved = _scaled(moved, gas_factor(line, "methane", old, old * factor))
                methane_ml, burnt_ml = moved.methane_ml * factor, moved.burnt_ml * factor
                moved = replace(moved, methane_ml=methane_ml, burnt_ml=burnt_ml)
            for role in (role for role in REFERENCE if self._serves(line, role)):
                known = getattr(moved, MEANS[role]) > 0
                old = np.where(known, getattr(moved, MEANS[role]), REFERENCE[role])
                new = self._mean_moved(old, sign).clip(1)
                moved = _scaled(moved, gas_factor(line, role, old, new))
                moved = replace(moved, **{MEANS[role]: new * known})
            for other, theirs in fellows:
                if self._serves(other, "chamber") and line.kind != "total":
                    # One open flare that is out spoils the gas of all on its meter.
                    out = outside_limits(other, self._mean_moved(theirs.chamber_ck, sign))
                    spoilt = out & self.inside & (theirs.gas_ml > 0)
                    moved = replace(moved, burnt_ml=moved.burnt_ml * ~spoilt)
            if moved is not readings:
                yield name, moved

    def _mean_moved(self, mean: NDArray[Any], sign: int) -> Floats:
        wired = self._late.wired
        per_span = 100 if wired.quantity == "temperature" else 1 / 10
        size = self._size(mean - zero_of(wired, self._plant.barometric_kpa), per_span)
        moved: Floats = mean + sign * size
        return moved


def _scaled(readings: Readings, factor: Any) -> Readings:
    volumes = ("normal_ml", "unmeasured_normal_ml", "methane_ml", "burnt_ml")
    factor = np.maximum(factor, 0)
    return replace(readings, **{name: getattr(readings, name) * factor for name in volumes})
