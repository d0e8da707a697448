"""A period's calculation: its records go in a year at a time, and its `Daily` figures come out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from flaremeter.core.arrays import ratio
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.gas import ML_PER_M3
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.crediting.corrections import apply_corrections
from flaremeter.crediting.cuts import Cause, Correction, Cut
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.day_sums import DaySums
from flaremeter.crediting.differences import add_difference
from flaremeter.crediting.earnings import Earnings, earnings_of
from flaremeter.crediting.late_calibration import Late, corrected_for, find_late
from flaremeter.crediting.line_days import ControllerDays, LineDays
from flaremeter.crediting.methane_factors import (
    ThermalMeter,
    find_thermal_meters,
    with_methane_factors,
)
from flaremeter.crediting.method_rules import assess
from flaremeter.crediting.parameters import fuel_by_day, value_set_by_day, values_by_day
from flaremeter.crediting.services import by_service
from flaremeter.project.answers import Adjustment
from flaremeter.timeline.controller_timeline import ControllerTimeline
from flaremeter.timeline.editing import Change, Draft
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.records import Records
from flaremeter.timeline.total_meter import TotalMeter, total_meter_outages


class Calculation:
    def __init__(self, timelines: Sequence[ControllerTimeline], period: Period) -> None:
        self._period = period
        has_total = any(Plant.of_site(timeline.site).total for timeline in timelines)
        self._controllers = [
            _Controller(number, timeline, period, has_total)
            for number, timeline in enumerate(timelines)
        ]
        self.earnings: list[Earnings] = []
        self._total_meter_out = Spans()
        self._unchecked = Cut()  # while the total meter was faulty

    def add_year(
        self, recorded: Sequence[Records], adjustments: Sequence[Mapping[Adjustment, Spans]]
    ) -> list[Records]:
        """Takes each controller's table and its adjustments' times. Gives the adjusted tables."""
        total_meter = TotalMeter(recorded)
        adjusted = []
        for controller, table, times in zip(self._controllers, recorded, adjustments, strict=True):
            adjusted.append(controller.adjust(table, times, total_meter))
            corrected = controller.correct(adjusted[-1], total_meter)
            self.earnings += controller.add_up(table, corrected, total_meter)

        # Gas that is sent while the total meter is out is not compared with it.
        for table in recorded:
            self._leave_unchecked(self._unchecked, total_meter_outages(table))
        for controller in self._controllers:
            for adjustment in sorted(controller.outages, key=lambda adjustment: adjustment.number):
                self._leave_unchecked(controller.cuts[adjustment], controller.outages[adjustment])
            controller.outages.clear()
        return adjusted

    def _leave_unchecked(self, cut: Cut, outages: Spans) -> None:
        """Adds to `cut` the methane that the other lines were sent in these total meter outages.

        The lower-of rule leaves it out of its comparison. An outage is counted only once.
        """
        new_outages = outages - self._total_meter_out
        if not new_outages:
            return
        self._total_meter_out |= new_outages
        for earnings in self.earnings:
            if not new_outages.between(*earnings.extent):
                continue
            rows = earnings.rows_near(new_outages.extent)
            start_s, end_s = earnings.times_s(rows)
            share = ratio(new_outages.overlap_s(start_s, end_s), end_s - start_s)
            day = (start_s - self._period.start_s) // DAY_S
            for service, methane_ml in earnings.compared_ml.items():
                if service.kind != "total":
                    daily_ml = np.bincount(day, methane_ml[rows] * share, len(self._period))
                    cut.unchecked_nm3[service].add_column(daily_ml / ML_PER_M3)

    def uncorrected(self) -> Daily:
        """The records as they stand, under the method."""
        sites = [controller.timeline.site for controller in self._controllers]
        lines: list[LineDays] = []
        for controller in self._controllers:
            lines += list(controller.sums.line_days({line.service.name for line in lines}))
        project_fuel_tj, baseline_fuel_tj = fuel_by_day(sites, self._period)
        daily = Daily(
            period=self._period,
            controllers=[controller.sums.controller_days() for controller in self._controllers],
            lines={line.label: line for line in lines},
            values=values_by_day(sites[0], self._period),
            value_set=value_set_by_day(sites[0], self._period),
            project_fuel_tj=project_fuel_tj,
            baseline_fuel_tj=baseline_fuel_tj,
            added_mwh=np.zeros(len(self._period)),
            unexported_mwh=np.zeros(len(self._period)),
            total_meter_out=self._total_meter_out,
        )
        return daily.less(self._unchecked)

    def corrected(self, uncorrected: Daily) -> Daily:
        """After every adjustment, late calibration and charge for unmetered electricity."""
        corrections: list[Correction] = []
        for controller, days in zip(self._controllers, uncorrected.controllers, strict=True):
            corrections += controller.corrections(days)
        return apply_corrections(uncorrected, corrections)


class _Controller:
    """One controller's part of the calculation."""

    def __init__(
        self, number: int, timeline: ControllerTimeline, period: Period, has_total: bool
    ) -> None:
        self._number, self.timeline, self._period = number, timeline, period
        self._site = timeline.site
        self._instrument_corrections: list[ThermalMeter | Late] = [
            *find_thermal_meters(self._site, period),
            *find_late(self._site, timeline.plants.inputs, period),
        ]
        self.sums = DaySums(number, timeline, period, has_total)
        self.cuts: dict[Cause, Cut] = defaultdict(Cut)
        self.outages: dict[Adjustment, Spans] = defaultdict(Spans)  # of the total meter, once void

    def adjust(
        self, recorded: Records, times: Mapping[Adjustment, Spans], total_meter: TotalMeter
    ) -> Records:
        """The records after the site file's voids and scales. What each takes goes to `cuts`."""
        draft = Draft(recorded)
        for change in self.timeline.adjust(draft, times):
            self._add_difference(change, total_meter)
            if outages := total_meter_outages(change.after):
                for number, adjustment in enumerate(change.causes):
                    its_rows = change.after.spans(change.cause_of_row == number)
                    self.outages[adjustment] |= outages & its_rows
        for part in draft.table.parts:
            self.sums.add_adjusted(part)
        return draft.table

    def correct(self, adjusted: Records, total_meter: TotalMeter) -> Records:
        """For thermal mass meters and then for late calibrations, one after another."""
        draft, method = Draft(adjusted), self._site.crediting.method
        for cause in self._instrument_corrections:
            first_row = draft.table.rows_of(cause.days).start
            for part in draft.table.on_days(cause.days).parts:
                if isinstance(cause, Late):
                    after = corrected_for(cause, method, part)
                else:
                    after = with_methane_factors(cause, part)
                cause_of_row = np.zeros(len(after), np.int64)  # all have the one cause
                change = Change([cause], cause_of_row, part.records, after)
                self._add_difference(change, total_meter)
                draft.put(slice(first_row + part.rows.start, first_row + part.rows.stop), after)
        return draft.table

    def _add_difference(self, change: Change, total_meter: TotalMeter) -> None:
        cut_of = self.cuts.__getitem__
        add_difference(change, cut_of, self._site, self._period, self._number, total_meter)

    def add_up(
        self, recorded: Records, corrected: Records, total_meter: TotalMeter
    ) -> Iterator[Earnings]:
        """Adds the records to the days' sums, and gives what each earns once it is corrected."""
        method = self._site.crediting.method
        for part, lines in by_service(recorded, self._number, total_meter):
            assessed = {service: assess(method, part, line) for service, line in lines.items()}
            self.sums.add_recorded(part, assessed)
            final = part
            if corrected is not recorded:
                final = part._replace(records=corrected.take(part.rows))
                assessed = {service: assess(method, final, line) for service, line in lines.items()}
            yield earnings_of(self._number, part, final.records, assessed)

    def corrections(self, days: ControllerDays) -> Iterator[Correction]:
        """Each with its cut, but no tonnes yet. A person's adjustments come first, in order."""
        period = self._period
        for adjustment in self._site.adjustments:
            # A record that crosses the period's edge brings in an adjustment from outside it.
            in_period = period.touches(adjustment.start_s, adjustment.end_s)
            if adjustment.input and (in_period or adjustment in self.cuts):
                its_days = period.days_of(adjustment.start_s, adjustment.end_s)
                yield Correction(self._number, adjustment, its_days, self.cuts[adjustment])
        for cause in self._instrument_corrections:
            its_days = period.days_of(*cause.days.span)
            yield Correction(self._number, cause, its_days, self.cuts[cause])
        charge = Cut()  # for the time with no reading of the electricity, at the rated power
        charge.imported_mwh.add_column(days.electricity_gap_h * days.rated_kw / 1000)
        if charge.imported_mwh:
            its_days = slice(min(charge.imported_mwh), max(charge.imported_mwh) + 1)
            yield Correction(self._number, None, its_days, charge)
