"""The parts of `Daily` that are of one line, and of one controller. Each has a figure a day."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from flaremeter.core.arrays import Floats, ratio
from flaremeter.core.episodes import Episode
from flaremeter.core.spans import Span, Spans
from flaremeter.crediting.cuts import Cut
from flaremeter.crediting.services import Service
from flaremeter.methods.base import Efficiency
from flaremeter.project import Project
from flaremeter.site import Input, Line


@dataclass(frozen=True)
class LineDays:
    """A line, for as long as it was in one service. Nm3 are the controller's."""

    name: str  # in the report; a second controller's line may need a number
    label: str  # the name, and what sets an earlier service apart
    service: Service
    line: Line

    # As recorded, with what files add.
    recorded_h: Floats
    measured_h: Floats  # in which its methane could be worked out
    operating_h: Floats
    gas_m3: Floats  # as its meter read it
    unmeasured_m3: Floats  # the part of that gas whose methane could not be worked out
    normal_nm3: Floats  # the gas, normalised
    unmeasured_nm3: Floats
    methane_nm3: Floats
    supplied_nm3: Floats  # the part of that methane which rests on a file
    unburnt_nm3: Floats
    temperature_c: Floats  # weighted by flow. Each mean is NaN where there is none
    pressure_kpa: Floats  # absolute, weighted by flow
    chamber_c: Floats

    # Under the method, on those records.
    rules_nm3: dict[str, Floats]  # what each of its rules takes off the burnt methane
    unsent_nm3: Floats  # and what they take off the methane sent
    efficiencies: list[tuple[Efficiency, slice]]  # its basis on each run of days, for a flare
    efficiency: Floats  # 1 for an engine or a boiler

    # After the method's rules and the corrections.
    sent_nm3: Floats
    earning_nm3: Floats
    unchecked_nm3: Floats  # of `methane_nm3`: sent while the total meter gave no reading

    @property
    def methane_fraction(self) -> Floats:
        return ratio(self.methane_nm3, self.normal_nm3 - self.unmeasured_nm3, np.nan)

    @property
    def burnt_nm3(self) -> Floats:
        return self.methane_nm3 - self.unburnt_nm3

    @property
    def destroyed_nm3(self) -> Floats:
        """Before the lower-of rule."""
        return self.earning_nm3 * self.efficiency

    @property
    def unchecked_share(self) -> Floats:
        return ratio(self.unchecked_nm3, self.methane_nm3).clip(max=1)

    @property
    def checked_nm3(self) -> Floats:
        """The methane sent that the lower-of rule compares."""
        return self.sent_nm3 * (1 - self.unchecked_share)

    def less(self, cut: Cut) -> "LineDays":
        service, day_count = self.service, len(self.sent_nm3)
        changed: dict[str, Any] = {}
        if amounts := cut.sent_nm3.get(service):
            changed["sent_nm3"] = self.sent_nm3 - amounts.column(day_count)
        if amounts := cut.earning_nm3.get(service):
            changed["earning_nm3"] = (self.earning_nm3 - amounts.column(day_count)).clip(0)
        if amounts := cut.unchecked_nm3.get(service):
            changed["unchecked_nm3"] = self.unchecked_nm3 + amounts.column(day_count)
        return replace(self, **changed) if changed else self

    def days_in_service(self, days: slice) -> slice | None:
        """Of these days, from the first that has a record to the last."""
        recorded = days.start + np.flatnonzero(self.recorded_h[days])
        return slice(int(recorded[0]), int(recorded[-1]) + 1) if len(recorded) else None


def joined_line(services: list[LineDays]) -> LineDays:
    """A line through all of its services. Its amounts are added up, and its means weighted.

    `rules_nm3` and `efficiencies` are those of the first service alone.
    """
    if len(services) == 1:
        return services[0]

    def mean(name: str, weighted_by: str) -> Floats:
        values = np.array([getattr(service, name) for service in services])
        weights = np.array([getattr(service, weighted_by) for service in services]) + 1e-9
        weights[np.isnan(values)] = 0
        return ratio(np.nansum(values * weights, axis=0), weights.sum(axis=0), np.nan)

    joined: dict[str, Any] = {}
    for column in fields(LineDays):
        if column.name.endswith(("_m3", "_nm3", "_h")) and column.name != "rules_nm3":
            joined[column.name] = sum(getattr(service, column.name) for service in services)
    destroyed_nm3 = sum(service.destroyed_nm3 for service in services)
    mean_efficiency = ratio(destroyed_nm3, joined["earning_nm3"])
    return replace(
        services[0],
        temperature_c=mean("temperature_c", "gas_m3"),
        pressure_kpa=mean("pressure_kpa", "gas_m3"),
        chamber_c=mean("chamber_c", "measured_h"),
        efficiency=np.where(joined["earning_nm3"] > 0, mean_efficiency, services[0].efficiency),
        **joined,
    )


@dataclass(frozen=True)
class ControllerDays:
    site: Project
    recorded_h: Floats  # that have a record. A step of the clock leaves no gap
    measured_h: Floats  # on the line that has least, after the adjustments
    source_h: dict[str, Floats]  # by the kind of record
    imported_mwh: Floats  # as metered
    exported_mwh: Floats
    supplied_mwh: Floats  # the part of both that a file gave
    electricity_gap_h: Floats  # with no reading of the electricity from the grid
    rated_kw: Floats  # which is charged for those hours

    # For the whole period.
    gaps: list[Span]  # with no record, and outages inside records that a start-up's event places
    short_records: list[Episode]  # that lack a part of their time; the amounts are those seconds
    scalings: dict[Input, Spans]  # each input as the controller had it, and when
