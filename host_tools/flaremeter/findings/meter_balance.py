"""Flares, engines and boilers whose meters do not agree with the total meter."""

from collections.abc import Iterator

import numpy as np

from flaremeter.core.arrays import Floats, ratio
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.kind import Kind
from flaremeter.crediting.daily import METERS_ROUNDING, Daily
from flaremeter.findings.evidence import PeriodEvidence
from flaremeter.findings.questioning import runs_of_days

LOWER_OF = Kind(
    "lower_of",
    "A year is scaled down to the total meter",
    "In {year} the total meter read {total_nm3:,.0f} Nm3 of methane, and the other lines together "
    "were sent {uses_nm3:,.0f} Nm3. So methane destroyed is scaled by {factor:.6f}.",
    "Check the flow meters against one another, and look for a bypass.",
)
TOTAL_UNMEASURED = Kind(
    "total_unmeasured",
    "The total meter gave too few readings",
    "In {year} the total meter gave too few readings for the lower-of rule.",
    "Repair the total meter, or import its readings. If the verifier accepts the other lines' "
    "meters for this time, give a reply.",
    in_reductions=True,
)
ABOVE_TOTAL = Kind(
    "uses_exceed_total",
    "More gas was burnt than collected",
    "For {length}, the other lines read {amount:,.1f} Nm3 more methane than the total meter.",
    "Check the flow meters against one another on these days, and scale or void the one that was "
    "wrong.",
    in_reductions=True,
)
BELOW_TOTAL = Kind(
    "uses_below_total",
    "Collected gas is not accounted for",
    "For {length}, {amount:,.1f} Nm3 of the methane collected reached no flare, engine or boiler.",
    "Look for a vent, a line that the site file lacks, or a meter that reads wrong. Scale or void "
    "the readings that were wrong.",
)

_ABOVE, _BELOW = 1.05, 0.8  # times the total meter: beyond what two sound meters differ by
_MATERIAL_NM3 = 10
_LEAST_COMPARED = 0.1  # of the year's methane
_ROUNDING_NM3 = 0.01


def lower_of_rule(evidence: PeriodEvidence) -> Iterator[Finding]:
    daily, period = evidence.daily, evidence.period
    if not daily.totals:
        return
    unscaled = daily.terms._replace(destroyed_t=daily.destroyed_t(daily.burners, 1))
    lost_tco2e = daily.reductions_with(unscaled) - daily.reductions_tco2e
    sent_nm3 = daily.added_up(line.sent_nm3 for line in daily.burners if line.service.compared)
    for year, lower_of in daily.lower_of.items():
        days = period.by_year[year]
        whole_year = [Episode(*period.bounds_s(days))]
        if lower_of.factor * METERS_ROUNDING < 1:
            stake = abs(float(lost_tco2e[days].sum()))
            facts = {"year": year, **lower_of._asdict()}
            yield Finding(LOWER_OF, whole_year, facts=facts, tco2e_at_stake=stake)
        if daily.compared_nm3[days].sum() < _LEAST_COMPARED * sent_nm3[days].sum():
            doubt = Doubt(times=daily.total_meter_out)
            yield Finding(TOTAL_UNMEASURED, whole_year, facts={"year": year}, doubt=doubt)


def days_above_total(evidence: PeriodEvidence) -> Iterator[Finding]:
    daily, period = evidence.daily, evidence.period
    if not daily.totals:
        return
    excess_nm3 = daily.compared_nm3 - daily.total_nm3
    hidden_share = ratio(_hidden_excess_nm3(daily).round(6), daily.compared_nm3 * daily.factor)

    # The lower-of rule takes all of a year's excess off only if no day of it falls short.
    some_is_left = np.zeros(len(period), bool)
    for days in period.by_year.values():
        some_is_left[days] = -excess_nm3[days].clip(max=0).sum() > _ROUNDING_NM3

    # Findings that are alike but for their days stay together, so that a report can list them.
    alike: dict[tuple[bool, float], list[Episode]] = {}
    for episode in runs_of_days(period, daily.exceeds_total & (hidden_share == 0), excess_nm3):
        days = period.days_of(episode.start_s, episode.end_s)
        alike.setdefault((bool(some_is_left[days].any()), 0), []).append(episode)
    for episode in runs_of_days(period, daily.exceeds_total & (hidden_share > 0), excess_nm3):
        share = min(float(hidden_share[period.days_of(episode.start_s, episode.end_s)].max()), 1)
        alike.setdefault((True, share), []).append(episode)
    for (in_reductions, share), episodes in alike.items():
        kind = ABOVE_TOTAL._replace(in_reductions=in_reductions)
        yield Finding(kind, episodes, doubt=Doubt(share=share) if share else None, methane_of="")


def _hidden_excess_nm3(daily: Daily) -> Floats:
    """A day's gross excess, as far as the year's other days hide it from the lower-of rule."""
    is_gross = daily.compared_nm3 > _ABOVE * daily.total_nm3
    hidden_nm3 = np.where(is_gross, daily.compared_nm3 - daily.total_nm3, 0)
    for days in daily.period.by_year.values():
        taken_off_nm3 = (daily.compared_nm3 * (1 - daily.factor))[days].sum()
        if gross_nm3 := hidden_nm3[days].sum():
            hidden_nm3[days] *= max(1 - taken_off_nm3 / gross_nm3, 0)
    return hidden_nm3


def days_below_total(evidence: PeriodEvidence) -> Iterator[Finding]:
    daily = evidence.daily
    if not daily.totals:
        return
    lacking_nm3 = daily.total_nm3 - daily.compared_nm3
    # What a line did not measure has a finding of its own.
    expected_nm3 = daily.total_nm3 * ratio(daily.measured_h, daily.recorded_h)
    far_below = (daily.compared_nm3 < _BELOW * expected_nm3) & (lacking_nm3 > _MATERIAL_NM3)
    if episodes := runs_of_days(evidence.period, far_below, lacking_nm3):
        # If the total meter read high on these days, it hides an excess on the others.
        hides_excess = -lacking_nm3[~far_below].sum() > _MATERIAL_NM3
        doubt = Doubt(lines=(), total_meter=True) if hides_excess else None
        yield Finding(BELOW_TOTAL, episodes, doubt=doubt, methane_of="")
