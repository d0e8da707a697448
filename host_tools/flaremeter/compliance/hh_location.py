"""A measurement location of subpart HH: its gas and methane, with every gap filled (98.345)."""

from collections.abc import Iterable

import numpy as np

from flaremeter.compliance.operation import M3_PER_FT3, ROUNDING_S, SCF_PER_ML, Device, Operation
from flaremeter.compliance.statement import Json
from flaremeter.core.arrays import Floats, ratio, runs
from flaremeter.core.clock_units import HOUR_S, MINUTE_S
from flaremeter.core.gas import ML_PER_M3
from flaremeter.project.compliance import MeterFacts

LB_PER_SCF, T_PER_LB = 0.0423, 0.454 / 1000  # as equation HH-4 prints them
_MINUTES_BESIDE = 60  # good ones on each side of a gap, whose mean is the value there


class Location:
    """A flow meter and the devices that it feeds. Each column has a value for each minute."""

    def __init__(self, operation: Operation, name: str, devices: list[Device]) -> None:
        self.operation, self.name, self.devices = operation, name, devices
        self.facts = operation.site.compliance.meters.get(name, MeterFacts())
        self.gaps: list[Json] = []
        self.all_gaps_filled = True

        # Flow first, then what turns it into standard volume, and then into methane.
        self.filled_ml = {device: _filled_gas_ml(device) for device in devices}
        self.normal_ml = self._fill_normal_gas()
        self.methane_ml = self._fill_methane()
        self.substituted_ml = self.methane_ml - _total(each.sums.methane_ml for each in devices)
        self.moisture = self._moisture()

    def _fill_normal_gas(self) -> Floats:
        sums = [device.sums for device in self.devices]
        gas_ml = _total(each.gas_ml for each in sums)
        normal_ml = _total(each.normal_ml for each in sums)
        normalised_ml = _total(each.normalised_ml for each in sums)
        filled_ml = _total(self.filled_ml.values())
        not_normalised_ml = (gas_ml - normalised_ml).round(3)
        factor = _substitutes(normal_ml, normalised_ml, filled_ml + not_normalised_ml)
        self._check_filled(factor)

        flow_read_s = longest(each.flow_read_s for each in sums)
        no_flow_s = longest(device.no_flow_reading_s for device in self.devices)
        scfm = ratio(np.nan_to_num(factor) * filled_ml, no_flow_s) * MINUTE_S * SCF_PER_ML
        if not flow_read_s[no_flow_s == 0].any():  # there is no good flow to fill with
            scfm[:] = np.nan
            self.all_gaps_filled = False
        self._list_gaps("flow", no_flow_s, scfm)

        no_conditions_s = ratio(not_normalised_ml, gas_ml) * flow_read_s
        scf_per_acf = factor * SCF_PER_ML * ML_PER_M3 * M3_PER_FT3
        self._list_gaps("conditions", no_conditions_s, scf_per_acf)
        return normal_ml + np.nan_to_num(factor) * (filled_ml + not_normalised_ml)

    def _fill_methane(self) -> Floats:
        sums = [device.sums for device in self.devices]
        analysed_ml = _total(each.analysed_ml for each in sums)
        unanalysed_ml = (self.normal_ml - analysed_ml).round(3)
        no_record_s = np.min(
            [(device.due_s - device.sums.seconds).clip(0) for device in self.devices], axis=0
        )
        no_methane_s = longest(each.analyser_out_s for each in sums) + no_record_s
        no_methane_s *= unanalysed_ml > 0

        # While only another input was faulty, the analyser's own reading is kept.
        kept_s = longest(each.analyser_only_s for each in sums)
        kept_fraction = ratio(longest(each.analyser_only_fraction_s for each in sums), kept_s)
        kept_gas_ml = unanalysed_ml * ratio(kept_s, kept_s + no_methane_s)
        read_ml = _total(each.methane_ml for each in sums) + kept_gas_ml * kept_fraction

        fraction = _substitutes(read_ml, analysed_ml + kept_gas_ml, no_methane_s)
        self._check_filled(fraction)
        self._list_gaps("methane", no_methane_s, fraction * 100)
        return read_ml + np.nan_to_num(fraction) * (unanalysed_ml - kept_gas_ml)

    def _check_filled(self, substitutes: Floats) -> None:
        if np.isnan(substitutes[self.operation.in_period]).any():
            self.all_gaps_filled = False

    def _list_gaps(self, quantity: str, missing_s: Floats, substitutes: Floats) -> None:
        for run in self.operation.runs(missing_s > ROUNDING_S):
            value = float(substitutes[run].mean())
            gap = {
                **self.operation.when(self.operation.bounds_s(run)),
                "quantity": quantity,
                "hours": float(missing_s[run].sum()) / HOUR_S,
                "value": None if np.isnan(value) else value,
            }
            self.gaps.append(gap)

    def water_fraction(self, month: str) -> float | None:
        stated = self.facts.water_fraction
        return stated.get(month) if isinstance(stated, dict) else stated

    def _moisture(self) -> Floats:
        """The rule's K_MC on each day. Where the site file does not give it, 1."""
        period = self.operation.period
        factors = np.ones(len(period))
        if self.facts.flow_basis != self.facts.methane_basis:
            for month, days in period.by_month.items():
                dry_share = 1 - (self.water_fraction(month) or 0)
                factors[days] = dry_share if self.facts.flow_basis == "wet" else 1 / dry_share
        return factors

    def tonnes(self, methane_ml: Floats) -> float:
        """Equation HH-4."""
        scf = self.operation.daily(methane_ml) * SCF_PER_ML
        return float((scf * self.moisture).sum()) * LB_PER_SCF * T_PER_LB

    def methane_to_ml(self, device: Device) -> Floats:
        """The location's methane, shared out by each device's gas."""
        gas_ml = {each: each.sums.gas_ml + self.filled_ml[each] for each in self.devices}
        return self.methane_ml * ratio(gas_ml[device], _total(gas_ml.values()))

    def flow_s(self, device: Device) -> Floats:
        """With gas measured or substituted."""
        measured_s = device.flowing * device.sums.operating_s + device.venting_s
        filled_s = device.no_flow_reading_s * (self.filled_ml[device] > 0)
        return np.minimum(measured_s + filled_s, np.maximum(device.sums.seconds, MINUTE_S))


def _total(columns: Iterable[Floats]) -> Floats:
    sums: Floats = np.sum(list(columns), axis=0)
    return sums


def longest(columns_s: Iterable[Floats]) -> Floats:
    """Devices on one meter share their time, so it does not add up."""
    longest_s: Floats = np.max(list(columns_s), axis=0)
    return longest_s


def _filled_gas_ml(device: Device) -> Floats:
    """The gas that is taken to have flowed while its meter gave no reading."""
    good_s = (device.sums.flow_read_s + device.absent_s) * (device.shutdown_s == 0)
    ml_per_s = _substitutes(device.sums.gas_ml, good_s, device.no_flow_reading_s)
    return np.nan_to_num(ml_per_s) * device.no_flow_reading_s


def _substitutes(above: Floats, below: Floats, missing: Floats) -> Floats:
    """For each run of minutes with something missing, the mean of the good hour on each side.

    A value is `above / below`. It is NaN where neither side has one, and 0 outside the gaps.
    """
    good = np.flatnonzero((below > 0) & (missing == 0))
    values = np.zeros(len(below))
    for gap in runs(missing > 0):
        next_good = int(np.searchsorted(good, gap.start))
        before = good[max(next_good - _MINUTES_BESIDE, 0) : next_good]
        after = good[next_good : next_good + _MINUTES_BESIDE]
        means = [above[side].sum() / below[side].sum() for side in (before, after) if len(side)]
        values[gap] = np.mean(means) if means else np.nan
    return values
