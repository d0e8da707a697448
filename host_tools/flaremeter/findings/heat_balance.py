"""Energy that the site file or several controllers claim, beside the heat in the methane burnt."""

from collections.abc import Iterator

from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.gas import METHANE_KWH_PER_NM3
from flaremeter.core.kind import Kind
from flaremeter.findings.engine_output import BEYOND_HEAT
from flaremeter.findings.evidence import PeriodEvidence

FUEL_BEYOND_HEAT = Kind(
    "fuel_beyond_heat",
    "More fuel was displaced than the gas held",
    "The site file gives {fuel_tj:,.3f} TJ of displaced fuel for these days, and all the methane "
    "that was burnt in them held {heat_tj:,.3f} TJ.",
    "Correct baseline_tj under [[fuel]]. A TJ is 1,000 GJ.",
    in_reductions=True,
)

_TJ_PER_KWH = 3.6e-6
_BETTER_BOILER = 1.25  # the gas's heat can displace this much fuel, if the old boiler was poor


def fuel_beyond_heat(evidence: PeriodEvidence) -> Iterator[Finding]:
    daily = evidence.daily
    burnt_nm3 = daily.added_up(line.burnt_nm3 for line in daily.burners)
    entries = [entry for each in evidence.timelines for entry in each.site.crediting.fuel]
    for first_day, last_day in dict.fromkeys(entry[:2] for entry in entries if entry.baseline_tj):
        days = daily.period.days_between(first_day, last_day)
        fuel_tj = float(daily.baseline_fuel_tj[days].sum())
        heat_tj = float(burnt_nm3[days].sum()) * METHANE_KWH_PER_NM3 * _TJ_PER_KWH
        if fuel_tj > _BETTER_BOILER * heat_tj:
            yield Finding(
                FUEL_BEYOND_HEAT,
                [Episode(*daily.period.bounds_s(days))],
                facts={"fuel_tj": fuel_tj, "heat_tj": heat_tj},
                doubt=Doubt(lines=(), displaced_fuel=True),
            )


def site_exports_beyond_heat(evidence: PeriodEvidence) -> Iterator[Finding]:
    """For a site whose engines and export meters are on several controllers: a month at a time."""
    daily = evidence.daily
    engines = [line for line in daily.burners if line.line.kind == "engine"]
    controllers = {line.service.controller for line in engines}
    controllers |= {n for n, each in enumerate(daily.controllers) if each.exported_mwh.any()}
    if not engines or len(controllers) < 2:
        return
    heat_mwh = daily.added_up(line.sent_nm3 for line in engines) * METHANE_KWH_PER_NM3 / 1000
    limit = daily.site.limits.engine_efficiency
    for days in daily.period.by_month.values():
        if daily.terms.exported_mwh[days].sum() > limit * heat_mwh[days].sum():
            episodes, doubt = [Episode(*daily.period.bounds_s(days))], Doubt(lines=(), exports=True)
            yield Finding(BEYOND_HEAT, episodes, facts={"limit": limit}, doubt=doubt)
