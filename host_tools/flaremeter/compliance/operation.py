"""What each flare, engine and boiler did in each minute, from the timeline that a report reads."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from flaremeter.compliance.device_sums import QUARTER_S, DeviceSums, sums_of_records
from flaremeter.compliance.questioned_readings import check_period_readings, questioned_readings
from flaremeter.core.arrays import Bools, Floats, ratio, runs
from flaremeter.core.bins import Bins, cut
from flaremeter.core.clock_units import DAY_S, HOUR_S, MINUTE_S
from flaremeter.core.episodes import Episode
from flaremeter.core.gas import ML_PER_M3, ZERO_C_K
from flaremeter.core.period import Period
from flaremeter.core.spans import Span, Spans
from flaremeter.project.compliance import DeviceFacts, LogEntry
from flaremeter.site import Line
from flaremeter.timeline.controller_timeline import MARGIN_DAYS, ControllerTimeline
from flaremeter.timeline.editing import Draft
from flaremeter.timeline.records import Part
from flaremeter.timeline.signals import pulse_size

M3_PER_FT3 = 0.3048**3
SCF_PER_ML = 520 / 1.8 / ZERO_C_K / M3_PER_FT3 / ML_PER_M3  # at 520 degR and 1 atm, from normal ml
ROUNDING_S = 1e-3
FLOW_ROLES = ("flow", "valve")  # the inputs that say whether a device is sent gas
STATE_ROLES = ("chamber", "running")  # and those that say whether it operates

_DAY_MINUTES = DAY_S // MINUTE_S
_SLOW_PULSE_MINUTES = 15


class Device:
    """A line that burns gas, for as long as it was of one kind on one meter.

    Each of its columns has a value for each minute of the operation's window.
    """

    def __init__(self, line: Line, operation: "Operation") -> None:
        self.line, self.name, self.flow = line, line.name, line.inputs["flow"]
        self.label = line.name  # longer if the line was several devices in the period
        self.facts = operation.site.compliance.lines.get(line.name, DeviceFacts())
        self.sums = DeviceSums.zeros(operation.minute_count)
        self._operation = operation

    @cached_property
    def absent_s(self) -> Floats:
        """The time in which the controller kept records of a plant with no such device."""
        return self._operation.metered_s - self.sums.metered_s

    @cached_property
    def shutdown_s(self) -> Floats:
        """As the site file declares it."""
        return self._operation.logged_s(self._operation.site.compliance.shutdowns, self.name)

    @cached_property
    def due_s(self) -> Floats:
        """The time for which there should be readings."""
        return (MINUTE_S - self.absent_s - self.shutdown_s - self._operation.skipped_s).clip(0)

    @cached_property
    def no_flow_reading_s(self) -> Floats:
        missing_s: Floats = (self.due_s - self.sums.flow_read_s).clip(0)
        return missing_s * (missing_s > ROUNDING_S)

    @cached_property
    def flowing(self) -> Bools:
        """Gas also flows in the empty minutes between the single pulses of a slow meter."""
        flowing = self.sums.gas_ml > 0
        if self.flow.per_pulse:
            pulse_ml = pulse_size(self.flow) * ML_PER_M3
            # The added value stands for the minutes before the first and after the last.
            one_pulse = np.append(self.sums.gas_ml < 1.5 * pulse_ml, False)
            for empty in runs(~flowing):
                is_short = empty.stop - empty.start < _SLOW_PULSE_MINUTES
                if is_short and one_pulse[empty.start - 1] and one_pulse[empty.stop]:
                    flowing[empty] = self.sums.flow_read_s[empty].all()
        return flowing

    @cached_property
    def record_length_s(self) -> Floats:
        """Of the record that the minute is from."""
        return ratio(self.sums.record_length_s2, self.sums.seconds).round()

    @cached_property
    def is_coarse(self) -> Bools:
        """The minute is from a record of more than a quarter of an hour."""
        return self.record_length_s > QUARTER_S

    @cached_property
    def operated_throughout(self) -> Bools:
        return self.sums.operating_s + ROUNDING_S >= self.sums.seconds

    @cached_property
    def venting_s(self) -> Floats:
        """With gas flowing, and the device not operating or not known to be."""
        sums = self.sums
        off_s = (sums.seconds - sums.operating_s).clip(0)
        # In a record of both states, the gas sent in each shows how long it flowed while off.
        burnt_ml = sums.methane_ml - sums.unburnt_ml
        by_gas_s = ratio(sums.operating_s * sums.unburnt_ml, burnt_ml, np.inf)
        return np.where(self.flowing & (off_s > ROUNDING_S), np.minimum(off_s, by_gas_s), 0)

    def questioned(self, *roles: str) -> Bools:
        """The minutes in which a check questions one of these readings, and has no answer."""
        times = Spans()
        for each in self._operation.questioned:
            if each.bears_on(self.line, roles):
                times |= each.times
        return (self._operation.seconds_in(times) > 0) & (self.sums.seconds > 0)


class Operation:
    """The site, minute by minute, through a window: the period and `margin_days` on each side."""

    def __init__(self, timeline: ControllerTimeline, period: Period, margin_days: int) -> None:
        self.site, self.period = timeline.site, period
        self.archive_span = timeline.extent or period.span
        self.window = period.widened(margin_days)
        self.minute_count = len(self.window) * _DAY_MINUTES
        self.in_period = slice(
            margin_days * _DAY_MINUTES, (margin_days + len(period)) * _DAY_MINUTES
        )
        self._start_s = np.arange(self.window.start_s, self.window.end_s, MINUTE_S)

        recorded = timeline.records(period.widened(max(margin_days, MARGIN_DAYS)))
        draft = Draft(recorded.on_days(self.window))
        findings = check_period_readings(self.site, recorded, period)
        for _change in timeline.adjust(draft, timeline.adjustment_times(findings)):
            pass  # only the table that the adjustments leave is needed
        self.records = draft.table
        self.questioned = list(questioned_readings(timeline, findings))

        # A step of the clock leaves time with no record, but no gas is missing from it.
        self.skipped_s = self.seconds_in(timeline.survey.skipped)
        self.metered_s = np.zeros(self.minute_count)  # in the controller's own records
        self.collected_ml = np.zeros(self.minute_count)  # on the total line, in short records
        self._devices: dict[tuple[str, str, str], Device] = {}
        for part in self.records.parts:
            self._add(part)
        self.devices = [each for each in self._devices.values() if self.hours(each.sums.seconds)]
        self._tell_namesakes_apart()

    def _add(self, part: Part) -> None:
        records = part.records
        # Only the minutes that these rows reach are added to.
        first = (int(records.start_s[0]) - self.window.start_s) // MINUTE_S
        stop = (int(records.end_s.max()) - 1 - self.window.start_s) // MINUTE_S + 1
        minutes = Bins(int(self._start_s[first]), MINUTE_S, stop - first)
        pieces = cut(records.start_s, records.end_s, minutes)
        if not part.is_imported:
            self.metered_s[first:stop] += pieces.sums(records.seconds)
        if total := part.plant.total:
            is_short = part.record_length_s(total) <= QUARTER_S
            collected_ml = records.lines[total.name].gas_ml * is_short
            self.collected_ml[first:stop] += pieces.sums(collected_ml)
        for line in part.plant.burners:
            key = (line.name, line.kind, line.inputs["flow"].name)
            if key not in self._devices:
                self._devices[key] = Device(line, self)
            by_minute = vars(self._devices[key].sums)
            for name, column in vars(sums_of_records(part, line, self.period)).items():
                if column.any():
                    by_minute[name][first:stop] += pieces.sums(column)

    def _tell_namesakes_apart(self) -> None:
        counts = Counter(device.name for device in self.devices)
        for device in self.devices:
            if counts[device.name] > 1:
                device.label += f" ({device.line.kind.replace('_', ' ')} on {device.flow.name})"

    def seconds_in(self, times: Spans) -> Floats:
        """How much of each minute is in these times."""
        return times.overlap_s(self._start_s, self._start_s + MINUTE_S).astype(float)

    def logged_s(self, entries: Iterable[LogEntry], line: str) -> Floats:
        """How much of each minute is in an entry for this line, or for the whole system."""
        own = [entry for entry in entries if entry.line in (None, line)]
        return self.seconds_in(Spans.of((entry.start_s, entry.end_s) for entry in own))

    def runs(self, marked: Bools) -> list[slice]:
        """Each run of these minutes, as far as it is in the period."""
        first = self.in_period.start
        return [slice(first + run.start, first + run.stop) for run in runs(marked[self.in_period])]

    def episodes(self, seconds: Floats) -> list[Episode]:
        """Each run of minutes that have some of these seconds, with their sum."""
        return [
            Episode(*self.bounds_s(run), float(seconds[run].sum()))
            for run in self.runs(seconds > 0)
        ]

    def bounds_s(self, minutes: slice) -> Span:
        start_s = self.window.start_s
        return start_s + MINUTE_S * minutes.start, start_s + MINUTE_S * minutes.stop

    def when(self, span: Span) -> dict[str, str]:
        """As the JSON gives a time."""
        return {"from": self.period.stamp(span[0]), "to": self.period.stamp(span[1])}

    def hours(self, seconds: Floats) -> float:
        """Their sum over the period."""
        return float(seconds[self.in_period].sum()) / HOUR_S

    def daily(self, column: Floats) -> Floats:
        sums: Floats = column[self.in_period].reshape(-1, _DAY_MINUTES).sum(axis=1)
        return sums
