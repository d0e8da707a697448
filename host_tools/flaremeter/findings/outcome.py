"""Reductions above the forecast, below zero, or outside the crediting period."""

from collections.abc import Iterator

from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.findings.evidence import PeriodEvidence

ABOVE_FORECAST = Kind(
    "above_forecast",
    "Reductions are above the forecast",
    "{achieved:,.0f} tCO2e in {year} is above the {expected:,.0f} forecast.",
    "Explain the difference in the monitoring report.",
    in_reductions=True,
)
NEGATIVE = Kind(
    "negative_reductions",
    "The reductions are below zero",
    "The project emitted more than it destroyed.",
    "Record the period with --issue all the same, so that its loss comes off the next claim.",
    in_reductions=True,
)
OUTSIDE = Kind(
    "outside_crediting_period",
    "Days lie outside the crediting period",
    "These days are outside the crediting period, and cannot be claimed.",
    "Report on days within [crediting_period], or enter its renewal.",
    in_reductions=True,
)


def above_forecast(evidence: PeriodEvidence) -> Iterator[Finding]:
    period = evidence.period
    for year, expected in evidence.forecast_tco2e.items():
        days = period.by_year[year]
        achieved = float(evidence.daily.reductions_tco2e[days].sum())
        if achieved > expected:
            episodes = [Episode(*period.bounds_s(days))]
            facts = {"year": year, "achieved": achieved, "expected": expected}
            yield Finding(ABOVE_FORECAST, episodes, facts=facts, tco2e_at_stake=achieved - expected)


def negative_reductions(evidence: PeriodEvidence) -> Iterator[Finding]:
    total_tco2e = float(evidence.daily.reductions_tco2e.sum())
    if total_tco2e < 0:
        yield Finding(NEGATIVE, [Episode(*evidence.period.span)], tco2e_at_stake=-total_tco2e)


def outside_crediting_period(evidence: PeriodEvidence) -> Iterator[Finding]:
    period, crediting_s = evidence.period, evidence.daily.site.crediting.period_s
    if crediting_s is None:
        return
    for span in Spans.of([crediting_s]).holes(*period.span):
        stake = abs(float(evidence.daily.reductions_tco2e[period.days_of(*span)].sum()))
        yield Finding(OUTSIDE, [Episode(*span)], tco2e_at_stake=stake)
