"""Reductions above the forecast, below zero, or outside the crediting period."""

from collections.abc import Iterator
from typing import ClassVar

from flaremeter.core.spans import Spans
from flaremeter.findings.finding import Advice, Check, Finding


class Outcome(Check):
    advice: ClassVar = {
        "above_forecast": Advice("Explain the difference in the monitoring report.", inside=True),
        "negative_reductions": Advice(
            "Issue the period all the same, so that the next claim repays them.", inside=True
        ),
        "outside_crediting_period": Advice(
            "Report on days within [crediting_period], or enter its renewal.", inside=True
        ),
    }
    whole_site = True

    def findings(self) -> Iterator[Finding]:
        period, daily = self.period, self.result.reductions_tco2e
        whole_s = period.start_s, period.end_s
        for year, expected in self.forecast_tco2e.items():
            days = period.by_year[year]
            if (achieved := float(daily[days].sum())) > expected:
                message = f"{achieved:,.0f} tCO2e in {year} is above the {expected:,.0f} forecast."
                span_s = period.bounds_s(days)
                yield self.finding("above_forecast", span_s, message, achieved - expected)
        if (total := float(daily.sum())) < 0:
            message = "The project emitted more than it destroyed."
            yield self.finding("negative_reductions", whole_s, message, total)
        for span_s in Spans.of([self.site.crediting.period_s or whole_s]).holes(*whole_s):
            message = "These days are outside the crediting period, and cannot be claimed."
            stake = float(daily[period.days_of(*span_s)].sum())
            yield self.finding("outside_crediting_period", span_s, message, stake)
