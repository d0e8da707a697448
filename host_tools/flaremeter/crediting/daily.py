"""`Daily`: each day's figures, from gas to tonnes. Every column has a figure a day.

Nm3 are the controller's, at 0 degC and 101.325 kPa. `Daily.reference` turns them into the method's.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints, equal_runs
from flaremeter.core.gas import NORMAL_BAR, ZERO_C_K
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.crediting.cuts import Correction, Cut
from flaremeter.crediting.emissions import Emissions, split_emissions
from flaremeter.crediting.line_days import ControllerDays, LineDays, joined_line
from flaremeter.methods.base import Figure, Method, Terms
from flaremeter.project import Project

METERS_ROUNDING = 1 + 1e-6  # lines on one meter differ by this much


class LowerOf(NamedTuple):
    """One calendar year under the lower-of rule, in the method's Nm3 of methane.

    If the total meter read 950 and the flares 1,000, the methane destroyed is multiplied by 0.95.
    The fields' names are keys of the report's JSON.
    """

    total_nm3: float  # at the total meter
    uses_nm3: float  # sent to the other lines, while the total meter read
    factor: float  # on the methane destroyed: their ratio, and 1 at most


@dataclass(frozen=True)
class Daily:
    period: Period
    controllers: list[ControllerDays]
    lines: dict[str, LineDays]  # by label
    values: dict[str, Floats]  # each of the method's parameters, by its key
    value_set: Ints  # which of the site file's sets of parameters holds
    project_fuel_tj: Floats
    baseline_fuel_tj: Floats
    added_mwh: Floats  # to the electricity from the grid, by corrections
    unexported_mwh: Floats  # taken off the exports, by corrections
    total_meter_out: Spans  # when it gave no reading, or a void one
    corrections: tuple[Correction, ...] = ()  # that these figures are after, in their order

    # The way from methane to tonnes.

    @cached_property
    def reference(self) -> float:
        """The method's Nm3 in one of the controller's."""
        kelvin, bar = self.values["normal_k"][0], self.values["normal_bar"][0]
        return float(kelvin / ZERO_C_K * NORMAL_BAR / bar)

    @cached_property
    def t_per_nm3(self) -> Floats:
        """What one of the controller's Nm3 of methane weighs."""
        return self.values["density_kg_per_nm3"] / 1000 * self.reference

    @cached_property
    def total_nm3(self) -> Floats:
        """The methane at the total meter, for the lower-of rule."""
        return self.added_up(line.checked_nm3 for line in self.totals)

    @cached_property
    def compared_nm3(self) -> Floats:
        """The methane that the other lines were sent while the total meter read."""
        return self.added_up(line.checked_nm3 for line in self.burners if line.service.compared)

    @cached_property
    def lower_of(self) -> dict[int, LowerOf]:
        """By year. It is empty at a site with no total meter."""
        if not self.totals:
            return {}
        years = {}
        for year, days in self.period.by_year.items():
            total = float(self.total_nm3[days].sum()) * self.reference
            compared = float(self.compared_nm3[days].sum()) * self.reference
            years[year] = LowerOf(total, compared, total / compared if compared > total else 1.0)
        return years

    @cached_property
    def factor(self) -> Floats:
        """The lower-of rule's, on each day. It holds while the total meter is out, too."""
        factor = np.ones(len(self.period))
        for year, lower_of in self.lower_of.items():
            factor[self.period.by_year[year]] = lower_of.factor
        return factor

    def destroyed_t(self, lines: Iterable[LineDays], factor: Floats | float) -> Floats:
        """The methane that these lines destroyed, under this lower-of factor."""
        destroyed_nm3 = self.added_up(
            line.destroyed_nm3 * factor if line.service.compared else line.destroyed_nm3
            for line in lines
        )
        return destroyed_nm3 * self.t_per_nm3

    @cached_property
    def terms(self) -> Terms:
        """What the method's equation starts from."""
        return Terms(
            destroyed_t=self.destroyed_t(self.burners, self.factor),
            imported_mwh=self.imported_mwh,
            added_mwh=self.added_mwh,
            exported_mwh=self.exported_mwh - self.unexported_mwh,
            project_fuel_tj=self.project_fuel_tj,
            baseline_fuel_tj=self.baseline_fuel_tj,
            years=self.period.years,
            sent_t=self.added_up(line.sent_nm3 for line in self.burners) * self.t_per_nm3,
        )

    @cached_property
    def reductions_tco2e(self) -> Floats:
        """The emission reductions."""
        return self.reductions_with(self.terms)

    @cached_property
    def emissions(self) -> Emissions:
        """The same reductions, as baseline, project and leakage emissions."""
        figures = split_emissions(self.method, self.terms, self.values)
        return Emissions(*(self.added_up([figure]) for figure in figures))

    def reductions_with(self, terms: Terms) -> Floats:
        reductions: Floats = self.method.reductions(Causes(), terms, self.values)
        return reductions

    def less(self, cut: Cut) -> "Daily":
        """The same days, worked out again without what `cut` takes away."""
        day_count = len(self.period)
        return replace(
            self,
            lines={label: line.less(cut) for label, line in self.lines.items()},
            added_mwh=self.added_mwh + cut.imported_mwh.column(day_count),
            unexported_mwh=self.unexported_mwh + cut.exported_mwh.column(day_count),
        )

    # What readers of these figures ask for.

    @property
    def site(self) -> Project:
        """The first controller's site file. All agree on the method and its parameters."""
        return self.controllers[0].site

    @property
    def method(self) -> Method:
        return self.site.crediting.method

    @property
    def burners(self) -> list[LineDays]:
        return [line for line in self.lines.values() if not line.line.is_total]

    @property
    def totals(self) -> list[LineDays]:
        return [line for line in self.lines.values() if line.line.is_total]

    @cached_property
    def services(self) -> dict[str, list[LineDays]]:
        """By a line's name in the report: its days, apart for each kind or wiring that it had."""
        by_name: dict[str, list[LineDays]] = {}
        for line in self.lines.values():
            by_name.setdefault(line.name, []).append(line)
        return by_name

    @cached_property
    def whole_lines(self) -> dict[str, LineDays]:
        """By name: each line through all of its services."""
        return {name: joined_line(services) for name, services in self.services.items()}

    @property
    def imported_mwh(self) -> Floats:
        """As metered."""
        return self.added_up(controller.imported_mwh for controller in self.controllers)

    @property
    def exported_mwh(self) -> Floats:
        """As metered."""
        return self.added_up(controller.exported_mwh for controller in self.controllers)

    @property
    def charged_mwh(self) -> Floats:
        """From the grid, after corrections."""
        return self.imported_mwh + self.added_mwh

    @cached_property
    def methane_sent_t(self) -> Floats:
        """To all flares, engines and boilers, as recorded."""
        return self.added_up(line.methane_nm3 for line in self.burners) * self.t_per_nm3

    @cached_property
    def recorded_h(self) -> Floats:
        """On the controller that has least."""
        hours: Floats = np.min([days.recorded_h for days in self.controllers], axis=0)
        return hours

    @cached_property
    def measured_h(self) -> Floats:
        """On the line that has least."""
        hours: Floats = np.min([days.measured_h for days in self.controllers], axis=0)
        return hours

    @cached_property
    def source_h(self) -> dict[str, Floats]:
        """The hours from each kind of record, as a mean over the controllers."""
        return {
            source: np.mean([days.source_h[source] for days in self.controllers], axis=0)
            for source in self.controllers[0].source_h
        }

    @cached_property
    def _rests_on_files(self) -> Bools:
        supplied = [controller.supplied_mwh for controller in self.controllers]
        supplied += [line.supplied_nm3 for line in self.lines.values()]
        return self.added_up(supplied) > 0

    def source(self, days: slice) -> str:
        """The kinds of record behind these days' figures, such as "minute+imported"."""
        used = {name: hours[days].any() for name, hours in self.source_h.items()}
        used["imported"] |= self._rests_on_files[days].any()
        return "+".join(name for name in used if used[name]) or "none"

    def steady_parts(self, days: slice) -> list[slice]:
        """These days, cut wherever a parameter changes."""
        runs = equal_runs(self.value_set[days])
        return [slice(days.start + run.start, days.start + run.stop) for run in runs]

    @property
    def exceeds_total(self) -> Bools:
        """The days on which the other lines read more than the total meter."""
        return self.compared_nm3 > self.total_nm3 * METERS_ROUNDING + 1e-3

    @cached_property
    def tco2e_per_nm3(self) -> Floats:
        """What one more Nm3 of methane would add to the reductions, if wholly destroyed."""
        one_more_tonne = self.terms._replace(destroyed_t=self.terms.destroyed_t + 1)
        return (self.reductions_with(one_more_tonne) - self.reductions_tco2e) * self.t_per_nm3

    def worth_tco2e_per_nm3(self, controller: int | None, name: str) -> Floats:
        """What an Nm3 of methane earns on this line; with no such line, on the site's best."""
        named = [
            line
            for line in self.burners
            if (line.service.controller, line.service.name) == (controller, name)
        ]
        efficiency = np.zeros(len(self.period))
        for line in named or self.burners:
            efficiency = np.maximum(efficiency, line.efficiency)
        return efficiency * self.tco2e_per_nm3 * self.factor

    def added_up(self, columns: Iterable[Floats]) -> Floats:
        return sum(columns, np.zeros(len(self.period)))


class Causes(dict[str, Floats]):
    """Follows a method's equation, and keeps what each of its costs and gains adds, by cause."""

    def show(self, letter: str, label: str, unit: str, figure: Figure) -> Figure:
        return figure

    def cost(self, letter: str, label: str, cause: str, tco2e: Figure) -> Figure:
        self[cause] = self.get(cause, 0) - tco2e
        return tco2e

    def gain(self, letter: str, label: str, cause: str, tco2e: Figure) -> Figure:
        self[cause] = self.get(cause, 0) + tco2e
        return tco2e
