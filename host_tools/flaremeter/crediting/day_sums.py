"""One controller's records, added up by day. A period is added to it a year at a time."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from flaremeter.core import gas
from flaremeter.core.arrays import Column, Floats, ratio
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.crediting.coverage import Coverage
from flaremeter.crediting.line_days import ControllerDays, LineDays
from flaremeter.crediting.method_rules import Assessed
from flaremeter.crediting.parameters import efficiency_bases, efficiency_by_day, values_by_day
from flaremeter.crediting.services import Service, service_of
from flaremeter.site import Input, Line
from flaremeter.timeline.controller_timeline import ControllerTimeline
from flaremeter.timeline.plant import Plant
from flaremeter.timeline.records import SOURCES, Part, Records

WH_PER_MWH = 1e6
_LINE_SUMS = (
    *("gas_ml", "normal_ml", "methane_ml", "unburnt_ml", "supplied_ml", "operating_s"),
    *("unmeasured_ml", "unmeasured_normal_ml", "unmeasured_s"),
)


class _Sums(dict[str, Floats]):
    """Named columns with a figure for each day of a period. Each starts as zeros."""

    def __init__(self, period: Period) -> None:
        self._period = period

    def __missing__(self, name: str) -> Floats:
        self[name] = np.zeros(len(self._period))
        return self[name]

    def add(self, records: Records, columns: dict[str, Column]) -> None:
        """Each of these has a figure for each of the rows."""
        edges = np.searchsorted(records.start_s, self._period.midnights_s)
        days = np.flatnonzero(edges[1:] > edges[:-1])
        for name, column in columns.items():
            self[name][days] += np.add.reduceat(column, edges[days])


class DaySums:
    def __init__(
        self, controller: int, timeline: ControllerTimeline, period: Period, has_total: bool
    ) -> None:
        """`has_total` says whether the site has a total meter today, on any controller."""
        self._timeline, self._site, self._period = timeline, timeline.site, period
        self._site_sums = _Sums(period)
        self._line_sums: dict[Service, _Sums] = defaultdict(lambda: _Sums(period))
        # Each line as it first was, with those on its meter. Today's come first, and are shown
        # even if they have no record.
        self._lines: dict[Service, tuple[Line, list[Line]]] = {}
        today = Plant.of_site(self._site)
        for line in today.lines.values():
            service = service_of(controller, today, line, has_total)
            self._lines[service] = line, today.on_meter(line)

        skipped = timeline.survey.skipped
        self._recorded = Coverage(period, skipped)
        self._metered = Coverage(period, skipped if "imported" in today.electricity else None)
        self._measured = {name: Coverage(period) for name in today.lines}
        self._scalings: dict[Input, Spans] = defaultdict(Spans)

    def add_recorded(self, part: Part, assessed: dict[Service, Assessed]) -> None:
        """A part of the table before any correction, with what the method leaves of each line."""
        records = part.records
        self._recorded.add(records, records.seconds)
        self._metered.add(records, records.seconds - records.unmetered_s)
        site_columns = {
            part.origin.source: records.seconds,
            "imported_wh": records.imported_wh,
            "exported_wh": records.exported_wh,
            "supplied_wh": records.supplied_wh,
        }
        self._site_sums.add(records, site_columns)
        if not part.is_imported:
            for wired in part.plant.inputs:
                self._scalings[wired].add(records.start_s[:1], records.end_s[-1:])
        for service, kept in assessed.items():
            line = part.plant.lines[service.name]
            self._lines.setdefault(service, (line, part.plant.on_meter(line)))
            self._line_sums[service].add(records, dict(_line_columns(part, line, kept)))

    def add_adjusted(self, part: Part) -> None:
        """The time that each line measured counts only after the adjustments."""
        records = part.records
        for name, measured in self._measured.items():
            if name in part.plant.lines:
                measured.add(records, records.seconds - records.lines[name].unmeasured_s)
            elif name in part.plant.not_yet_built:
                measured.add(records, records.seconds)

    def controller_days(self) -> ControllerDays:
        sums = self._site_sums
        return ControllerDays(
            site=self._site,
            recorded_h=self._recorded.hours,
            measured_h=np.min([coverage.hours for coverage in self._measured.values()], axis=0),
            source_h={source: sums[source] / HOUR_S for source in SOURCES},
            imported_mwh=sums["imported_wh"] / WH_PER_MWH,
            exported_mwh=sums["exported_wh"] / WH_PER_MWH,
            supplied_mwh=sums["supplied_wh"] / WH_PER_MWH,
            electricity_gap_h=DAY_S / HOUR_S - self._metered.hours,
            rated_kw=values_by_day(self._site, self._period)["blower_rated_kw"],
            gaps=self._recorded.gaps(self._timeline.survey.events_in(self._period)),
            short_records=self._recorded.short_records,
            scalings=dict(self._scalings),
        )

    def line_days(self, names_taken: set[str]) -> Iterator[LineDays]:
        """A line whose name an earlier controller has taken gets this controller's number."""
        by_name: dict[str, list[Service]] = defaultdict(list)
        for service in self._lines:
            by_name[service.name].append(service)
        for name, services in by_name.items():
            present = services[0]
            if name in names_taken:
                name = f"{name} #{present.controller + 1}"
            recorded = [service for service in services if service in self._line_sums]
            if len(recorded) < 2:
                yield self._line_days(name, name, recorded[0] if recorded else present)
                continue
            labels = []
            for service in recorded:
                label = _label(name, service, present)
                labels.append(label)
                if labels.count(label) > 1:
                    label += f" {labels.count(label)}"
                yield self._line_days(name, label, service)

    def _line_days(self, name: str, label: str, service: Service) -> LineDays:
        line, on_meter = self._lines[service]
        sums = self._line_sums.get(service) or _Sums(self._period)
        bases = efficiency_bases(self._site, self._period, line, on_meter) if line.is_flare else []

        def m3(column: str) -> Floats:
            return sums[column] / gas.ML_PER_M3

        def mean(column: str) -> Floats:
            return ratio(sums[f"weighted {column}"], sums[f"weight of {column}"], np.nan)

        return LineDays(
            name=name,
            label=label,
            service=service,
            line=line,
            recorded_h=sums["seconds"] / HOUR_S,
            measured_h=(sums["seconds"] - sums["unmeasured_s"]) / HOUR_S,
            operating_h=sums["operating_s"] / HOUR_S,
            gas_m3=m3("gas_ml"),
            unmeasured_m3=m3("unmeasured_ml"),
            normal_nm3=m3("normal_ml"),
            unmeasured_nm3=m3("unmeasured_normal_ml"),
            methane_nm3=m3("methane_ml"),
            supplied_nm3=m3("supplied_ml"),
            unburnt_nm3=m3("unburnt_ml"),
            temperature_c=gas.celsius_of(mean("temperature_ck")),
            pressure_kpa=mean("pressure_dapa") * gas.PA_PER_DAPA / 1000,
            chamber_c=gas.celsius_of(mean("chamber_ck")),
            rules_nm3={code: m3(f"rule {code}") for code in self._site.crediting.method.rules},
            unsent_nm3=m3("unsent_ml"),
            efficiencies=bases,
            efficiency=efficiency_by_day(bases, values_by_day(self._site, self._period)),
            sent_nm3=m3("methane_ml") - m3("unsent_ml"),
            earning_nm3=m3("earning_ml"),
            unchecked_nm3=np.zeros(len(self._period)),
        )


def _line_columns(part: Part, line: Line, assessed: Assessed) -> Iterator[tuple[str, Column]]:
    """All of a line's figures that add up over a day."""
    seconds, columns = part.records.seconds, part.records.lines[line.name]
    yield "seconds", seconds
    for name in _LINE_SUMS:
        yield name, getattr(columns, name)
    yield "unsent_ml", columns.methane_ml - assessed.sent_ml
    yield "earning_ml", assessed.earning_ml
    for code, taken_ml in assessed.taken_ml.items():
        yield f"rule {code}", taken_ml

    by_flow = columns.gas_ml + 1e-3 * seconds  # at no flow, a mean is over time
    weights = {"temperature_ck": by_flow, "pressure_dapa": by_flow, "chamber_ck": seconds}
    for name, weight in weights.items():
        means = getattr(columns, name)
        yield f"weighted {name}", weight * means
        yield f"weight of {name}", weight * (means > 0)


def _label(name: str, service: Service, present: Service) -> str:
    """Says what sets a service apart from the line's present one."""
    if service.kind != present.kind:
        return f"{name} (as {service.kind.replace('_', ' ')})"
    if service.compared != present.compared:
        return f"{name} ({'with' if service.compared else 'no'} total meter)"
    return name if service == present else f"{name} (other wiring)"
