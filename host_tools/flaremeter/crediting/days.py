"""A site's books as daily figures, with volumes at the controller's reference conditions."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from flaremeter.core.arrays import Floats
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.spans import Spans
from flaremeter.crediting.bins import ratio
from flaremeter.crediting.books import SOURCES, Books
from flaremeter.crediting.plant import Service
from flaremeter.methods.base import Efficiency
from flaremeter.site import Line

CONTROLLER_K = 273.15
CONTROLLER_BAR = 1.01325


@dataclass(frozen=True)
class LineDays:
    """A line, for as long as it was in one service."""

    name: str  # in the report; a second controller's may need a number
    label: str  # the name, and what sets an earlier service apart
    books: Books
    service: Service
    line: Line
    gas_m3: Floats
    unmeasured_m3: Floats
    normal_nm3: Floats
    unmeasured_nm3: Floats
    methane_nm3: Floats
    imported_nm3: Floats  # the part of that methane which rests on a file
    unburnt_nm3: Floats
    rules_nm3: dict[str, Floats]  # what each of the method's rules takes off the burnt methane
    unsent_nm3: Floats  # and what they take off the methane sent
    operating_h: Floats
    measured_h: Floats
    temperature_c: Floats  # each mean is NaN where there is none
    pressure_kpa: Floats
    chamber_c: Floats
    efficiencies: list[tuple[Efficiency, slice]]  # empty unless it is a flare

    @property
    def methane_fraction(self) -> Floats:
        return ratio(self.methane_nm3, self.normal_nm3 - self.unmeasured_nm3, np.nan)

    def share_in(self, spans: Spans) -> Floats:
        """Of each day's methane."""
        period, width_s = self.books.period, self.books.width_s
        start_s = np.arange(period.start_s, period.end_s, width_s)
        methane_ml = self.books.lines[self.service].recorded["methane_ml"].every(width_s)
        inside_ml = methane_ml * spans.overlap_s(start_s, start_s + width_s) / width_s
        return ratio(inside_ml.reshape(len(period), -1).sum(axis=1) / 1e6, self.methane_nm3)

    def days_in_service(self, days: slice) -> slice | None:
        """Of these days, from the first that has a record to the last."""
        seen = np.flatnonzero(self.books.lines[self.service].recorded["seconds"].daily()[days])
        return (
            slice(days.start + int(seen[0]), days.start + int(seen[-1]) + 1) if len(seen) else None
        )


def join(services: list[LineDays]) -> LineDays:
    """A line through all of its services, as far as its figures go."""
    changed: dict[str, Any] = {}
    for name in (each.name for each in fields(LineDays) if services[1:]):
        columns = [getattr(each, name) for each in services]
        if name.endswith(("_m3", "_nm3", "_h")) and name != "rules_nm3":
            changed[name] = np.sum(columns, axis=0)
        elif name.endswith(("_c", "_kpa")):
            by = [each.measured_h if name == "chamber_c" else each.gas_m3 for each in services]
            weights = np.where(np.isnan(columns), 0, np.add(by, 1e-9))
            changed[name] = ratio(np.nansum(columns * weights, axis=0), weights.sum(axis=0), np.nan)
    return replace(services[0], **changed)


class Days:
    """`skids` has each controller's books. Parameters are the first's, as all must agree."""

    def __init__(self, skids: list[Books]) -> None:
        self.skids = skids
        self.site, self.period = site, period = skids[0].site, skids[0].period
        self.lines = {line.label: line for line in _lines(skids)}
        self.uses = {label: days for label, days in self.lines.items() if days.line.kind != "total"}
        self.totals = [days for days in self.lines.values() if days.line.kind == "total"]
        self.by_name: dict[str, list[LineDays]] = {}
        for line in self.lines.values():
            self.by_name.setdefault(line.name, []).append(line)

        self.imported_mwh, self.exported_mwh = (
            np.sum([books.electricity_wh[role].daily() for books in skids], axis=0) / 1e6
            for role in ("imported", "exported")
        )
        self.electricity_gaps_h = [(DAY_S - books.electricity.daily_s()) / 3600 for books in skids]
        self.recorded_h = np.min([books.recorded.daily_s() for books in skids], axis=0) / 3600
        covered_s = [each.daily_s() for books in skids for each in books.covered.values()]
        self.measured_h = np.min(covered_s, axis=0) / 3600
        self.source_h = {
            source: np.mean([books.seconds[source].daily() for books in skids], axis=0) / 3600
            for source in SOURCES
        }
        from_files = [books.supplied_wh.daily() for books in skids]
        self._supplied = np.any(from_files + [d.imported_nm3 for d in self.lines.values()], axis=0)

        self.project_fuel_tj, self.baseline_fuel_tj = np.zeros((2, len(period)))
        fuels = list(site.crediting.fuel)
        for books in skids[1:]:  # an entry that stands in two site files is the same fuel
            fuels += [fuel for fuel in books.site.crediting.fuel if fuel not in fuels]
        for fuel in fuels:
            count = (fuel.last_day - fuel.first_day).days + 1
            stop = min(max((fuel.last_day - period.first_day).days + 1, 0), len(period))
            inside = slice(period.index(fuel.first_day), stop)
            self.project_fuel_tj[inside] += fuel.project_tj / count
            self.baseline_fuel_tj[inside] += fuel.baseline_tj / count

        # Which of the site's sets of parameters holds on each day.
        self.value_set = _value_set(skids[0])
        self.values = {key: daily_value(skids[0], key) for key in site.crediting.values[0].numbers}

    def source(self, days: slice) -> str:
        """The kinds of record behind these days' figures."""
        used = {name: hours[days].any() for name, hours in self.source_h.items()}
        used["imported"] |= self._supplied[days].any()
        return "+".join(name for name in used if used[name]) or "none"

    def steady_parts(self, days: slice) -> list[slice]:
        """These days, cut wherever a parameter changes."""
        changes = (np.flatnonzero(np.diff(self.value_set[days])) + days.start + 1).tolist()
        return list(map(slice, [days.start, *changes], [*changes, days.stop]))

    def efficiency(self, line: LineDays) -> Floats:
        found = np.ones(len(self.period))
        for basis, days in line.efficiencies:
            for figure in basis.figures(self.values, lambda test: test.efficiency):
                found[days] = np.minimum(found, figure)[days]
        return found


def _value_set(books: Books) -> np.ndarray:
    starts = [books.period.index(values.start) for values in books.site.crediting.values]
    return np.searchsorted(starts, np.arange(len(books.period)), side="right") - 1


def daily_value(books: Books, key: str) -> Floats:
    """One of the method's parameters, on each day."""
    values = [each.numbers[key] for each in books.site.crediting.values]
    daily: Floats = np.array(values, float)[_value_set(books)]
    return daily


def _lines(skids: list[Books]) -> Iterator[LineDays]:
    taken: set[str] = set()
    for number, books in enumerate(skids, 1):
        by_name: dict[str, list[Service]] = {}
        for service in books.lines:
            by_name.setdefault(service.name, []).append(service)
        for own_name, services in by_name.items():
            name = f"{own_name} #{number}" if own_name in taken else own_name
            used = [
                each for each in services if books.lines[each].recorded["seconds"].daily().any()
            ]
            labels: list[str] = []
            for service in used or services[:1]:
                label = name if not used[1:] else _label(name, service, services[0])
                labels.append(label)
                repeat = f" {labels.count(label)}" * (labels.count(label) > 1)
                yield _line_days(name, label + repeat, books, service)
        taken |= set(by_name)


def _label(name: str, service: Service, present: Service) -> str:
    if service.kind != present.kind:
        return f"{name} (as {service.kind.replace('_', ' ')})"
    if service.compared != present.compared:
        return f"{name} ({'with' if service.compared else 'no'} total meter)"
    return name if service == present else f"{name} (other wiring)"


def _line_days(name: str, label: str, books: Books, service: Service) -> LineDays:
    sums = books.lines[service]
    daily = {key: series.daily() for key, series in sums.recorded.items()}
    means = {key: mean.every(DAY_S) / 100 for key, mean in sums.means.items()}
    return LineDays(
        name,
        label,
        books,
        service,
        sums.line,
        gas_m3=daily["gas_ml"] / 1e6,
        unmeasured_m3=daily["unmeasured_ml"] / 1e6,
        normal_nm3=daily["normal_ml"] / 1e6,
        unmeasured_nm3=daily["unmeasured_normal_ml"] / 1e6,
        methane_nm3=daily["methane_ml"] / 1e6,
        imported_nm3=sums.imported_ml.daily() / 1e6,
        unburnt_nm3=daily["unburnt_ml"] / 1e6,
        rules_nm3={
            code: sums.rules_ml[code].daily() / 1e6 for code in books.site.crediting.method.rules
        },
        unsent_nm3=sums.unsent_ml.daily() / 1e6,
        operating_h=daily["operating_s"] / 3600,
        measured_h=(daily["seconds"] - daily["unmeasured_s"]) / 3600,
        temperature_c=means["temperature_ck"] - CONTROLLER_K,
        pressure_kpa=means["pressure_dapa"],
        chamber_c=means["chamber_ck"] - CONTROLLER_K,
        efficiencies=_efficiencies(books, sums.line, sums.fellows) if sums.line.is_flare else [],
    )


def _efficiencies(books: Books, flare: Line, fellows: list[Line]) -> list[tuple[Efficiency, slice]]:
    crediting, period = books.site.crediting, (books.period.first_day, books.period.last_day)
    tests = [[test for test in crediting.flare_tests if test.flare == f.name] for f in fellows]

    def on(day: datetime.date) -> Efficiency:
        bases = {
            fellow.name: crediting.method.efficiency_in(period, fellow, day, own)
            for fellow, own in zip(fellows, tests, strict=True)
        }
        if len(bases) == 1:
            return bases[flare.name]
        reasons = "; ".join(f"{name} has {basis.reason}" for name, basis in bases.items())
        terms = dict.fromkeys(term for basis in bases.values() for term in basis.terms)
        reason = f"the lowest on its meter ({reasons})"
        return bases[flare.name]._replace(reason=reason, terms=tuple(terms))

    return books.period.groups(on)
