"""Deployments that changed an input's scaling while its signal ran on.

A new instrument sends another signal for the same gas, so the value runs on. If it is the signal
that runs on, and the value that jumps, the instrument is the same and one scaling was wrong.

For example, 100,000 pulses an hour read 1,000 Nm3/h at 0.01 Nm3 a pulse. After a deployment of
0.005, a reading near 1,000 is a new meter, and one near 500 is the old one.
"""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Floats, ratio
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.gas import CK_PER_K, ML_PER_M3, PA_PER_DAPA
from flaremeter.core.spans import Span
from flaremeter.site import Input
from flaremeter.site.units import UNITS
from flaremeter.timeline.plant import Plant

_COMPARED_RECORDS = 30  # on each side of the deployment, in which the input had a reading
_LEAST_CHANGE = 0.01  # of the value; the records cannot show a smaller jump


class Rescaling(NamedTuple):
    name: str  # of the input
    role: str
    before: Span  # the records made under each scaling
    after: Span
    factor: float  # on the value, from before to after
    is_plain: bool  # whether that factor holds for every value


@dataclass
class _Stretch:
    """Records in a row that one controller made under one scaling of an input."""

    wired: Input
    role: str
    zero: float  # that the unit of `wired` counts from, for a gauge
    span: Span
    first: Floats = field(default_factory=lambda: np.zeros(0))  # readings, in base units
    last: Floats = field(default_factory=lambda: np.zeros(0))

    def scaling(self) -> tuple[float, float]:
        """The value at no signal, and what a pulse or the loop's whole span adds to it."""
        unit = UNITS[self.wired.unit]
        if self.wired.per_pulse:
            return 0, float(unit.to_base(self.wired.per_pulse))
        low, high = (float(unit.to_base(end)) for end in self.wired.range or (0, 1))
        return low + self.zero, high - low


class Rescalings:
    """Is shown an archive's batches in any order, and keeps only the ends of each."""

    def __init__(self, plants: list[Plant]) -> None:
        """`plants` are all that the archive's controllers were configured as."""
        inputs = {wired for plant in plants for wired in plant.inputs if wired.unit}
        names = [wired.name for wired in inputs]
        # Only an input that has been configured in more than one way can have been rescaled.
        changed_names = [name for name in names if names.count(name) > 1]
        self._stretches: dict[str, list[_Stretch]] = {name: [] for name in changed_names}

    def add(self, batch: Intervals, plant: Plant) -> None:
        if not self._stretches or plant.other_site or batch.undated:
            return
        roles = {wired: role for role, wired in plant.electricity.items()}
        for line in plant.lines.values():
            roles |= {wired: role for role, wired in line.inputs.items()}
        for wired, role in roles.items():
            if wired.name in self._stretches and wired.unit:
                values = _readings(batch, plant, wired, role)
                values = values[values > 0]
                zero = 1000 * (plant.barometric_kpa or 0) if UNITS[wired.unit].gauge else 0
                span = int(batch.start_s.min()), int(batch.end_s.max())
                ends = values[:_COMPARED_RECORDS].copy(), values[-_COMPARED_RECORDS:].copy()
                self._stretches[wired.name].append(_Stretch(wired, role, zero, span, *ends))

    def with_jumps(self) -> list[Rescaling]:
        """Each change of scaling at which the value jumped while the signal ran on."""
        rescalings = []
        for pieces in self._stretches.values():
            stretches = _joined(sorted(pieces, key=lambda piece: piece.span))
            for before, after in itertools.pairwise(stretches):
                if rescaling := _if_signal_ran_on(before, after):
                    rescalings.append(rescaling)
        return sorted(rescalings)


def _readings(batch: Intervals, plant: Plant, wired: Input, role: str) -> Floats:
    """In base units, and by the hour for a flow or a power. 0 where a record has none."""
    hours = batch.site["seconds"] / HOUR_S
    if role in ("imported", "exported"):
        return ratio(batch.site[f"{role}_wh"], hours)
    line = next(line for line in plant.lines.values() if line.inputs.get(role) == wired)
    columns = batch.lines[line.name]
    if role == "flow":
        meter_ml = sum(batch.lines[other.name]["gas_ml"] for other in plant.on_meter(line))
        return ratio(meter_ml / ML_PER_M3, hours)
    if role == "methane":
        return ratio(columns["methane_ml"], columns["normal_ml"] - columns["unmeasured_normal_ml"])
    if role == "pressure":
        return np.asarray(columns["pressure_dapa"] * PA_PER_DAPA, float)
    return np.asarray(columns[f"{role}_ck"] / CK_PER_K, float)


def _joined(pieces: list[_Stretch]) -> list[_Stretch]:
    """A scaling under which the input never had a reading is left out."""
    stretches: list[_Stretch] = []
    for piece in pieces:
        latest = stretches[-1] if stretches else None
        if latest and _is_same_signal(latest, piece) and latest.scaling() == piece.scaling():
            latest.span = latest.span[0], max(latest.span[1], piece.span[1])
            latest.first = np.concatenate([latest.first, piece.first])[:_COMPARED_RECORDS]
            latest.last = piece.last if len(piece.last) else latest.last
        elif len(piece.first):
            stretches.append(piece)
    return stretches


def _is_same_signal(before: _Stretch, after: _Stretch) -> bool:
    """Pulses cannot be compared with a current, nor actual gas with normal gas."""
    return before.wired.kind == after.wired.kind and before.wired.quantity == after.wired.quantity


def _if_signal_ran_on(before: _Stretch, after: _Stretch) -> Rescaling | None:
    if not _is_same_signal(before, after):
        return None
    (old_zero, old_step), (new_zero, new_step) = before.scaling(), after.scaling()
    old_value, new_value = float(np.median(before.last)), float(np.median(after.first))
    of_same_signal = new_zero + new_step * (old_value - old_zero) / old_step
    factor = of_same_signal / old_value
    if abs(factor - 1) < _LEAST_CHANGE or factor <= 0:
        return None
    if abs(new_value - old_value) <= abs(new_value - of_same_signal):
        return None
    is_plain = old_zero == new_zero == 0
    return Rescaling(after.wired.name, after.role, before.span, after.span, factor, is_plain)
