"""What the site file says of each day: the method's parameters, efficiencies and fossil fuel."""

import datetime
from collections.abc import Sequence

import numpy as np

from flaremeter.core.arrays import Floats, Ints
from flaremeter.core.period import Period
from flaremeter.methods.base import Efficiency
from flaremeter.project import Project
from flaremeter.site import Line


def value_set_by_day(site: Project, period: Period) -> Ints:
    """Which of the site file's sets of parameters holds on each day."""
    first_days = [period.index(values.start) for values in site.crediting.values]
    return np.searchsorted(first_days, np.arange(len(period)), side="right") - 1


def values_by_day(site: Project, period: Period) -> dict[str, Floats]:
    """Each of the method's parameters, on each day."""
    value_sets = site.crediting.values
    set_of_day = value_set_by_day(site, period)
    values = {}
    for key in value_sets[0].numbers:
        in_each_set = np.array([value_set.numbers[key] for value_set in value_sets], float)
        values[key] = in_each_set[set_of_day]
    if site.electricity_elsewhere:  # so this controller has no gap to be charged for
        values["blower_rated_kw"] = np.zeros(len(period))
    return values


def fuel_by_day(sites: Sequence[Project], period: Period) -> tuple[Floats, Floats]:
    """The project's and the baseline's, in TJ. Each entry is spread evenly over its days."""
    entries = list(sites[0].crediting.fuel)
    for site in sites[1:]:  # an entry that stands in two site files is the same fuel
        entries += [entry for entry in site.crediting.fuel if entry not in entries]
    project_tj, baseline_tj = np.zeros(len(period)), np.zeros(len(period))
    for entry in entries:
        day_count = (entry.last_day - entry.first_day).days + 1
        inside = period.days_between(entry.first_day, entry.last_day)
        project_tj[inside] += entry.project_tj / day_count
        baseline_tj[inside] += entry.baseline_tj / day_count
    return project_tj, baseline_tj


def efficiency_bases(
    site: Project, period: Period, flare: Line, on_meter: list[Line]
) -> list[tuple[Efficiency, slice]]:
    """The basis of a flare's efficiency on each run of days.

    Flares on one meter all take the lowest of theirs, as nothing shows how they split its gas.
    """
    crediting, first_and_last = site.crediting, (period.first_day, period.last_day)
    tests = {
        line.name: [test for test in crediting.flare_tests if test.flare == line.name]
        for line in on_meter
    }

    def basis_on(day: datetime.date) -> Efficiency:
        bases = {
            line.name: crediting.method.efficiency_in(first_and_last, line, day, tests[line.name])
            for line in on_meter
        }
        if len(bases) == 1:
            return bases[flare.name]
        reasons = "; ".join(f"{name} has {basis.reason}" for name, basis in bases.items())
        terms = dict.fromkeys(term for basis in bases.values() for term in basis.terms)
        reason = f"the lowest on its meter ({reasons})"
        return bases[flare.name]._replace(reason=reason, terms=tuple(terms))

    return period.groups(basis_on)


def efficiency_by_day(bases: list[tuple[Efficiency, slice]], values: dict[str, Floats]) -> Floats:
    """The lowest of each day's terms; 1 where there are none."""
    efficiency = np.ones(len(values["gwp"]))
    for basis, days in bases:
        for figure in basis.figures(values, lambda test: test.efficiency):
            efficiency[days] = np.minimum(efficiency, figure)[days]
    return efficiency
