"""Uses that do not agree with the total meter."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from flaremeter.core.spans import Spans
from flaremeter.crediting.bins import ratio
from flaremeter.crediting.calculation import BALANCE
from flaremeter.findings.finding import Advice, Check, Finding

_ABOVE, _BELOW = 1.05, 0.8  # beyond what two sound meters differ by
_MATERIAL_NM3 = 10
_LEAST_COMPARED = 0.1  # of the year's methane


class MeterBalance(Check):
    advice: ClassVar = {
        "lower_of": Advice("Check the flow meters against one another, and look for a bypass."),
        "uses_exceed_total": Advice(
            "Check the flow meters against one another on these days, and scale or void the one "
            "that was wrong.",
            inside=True,
        ),
        "total_unmeasured": Advice(
            "Mend the total meter, or import its readings. If the verifier accepts the uses' own "
            "meters for this time, give a reply.",
            inside=True,
        ),
        "uses_below_total": Advice(
            "Look for a vent, a use that the site file lacks, or a meter that is out. Scale or "
            "void the one that was wrong."
        ),
    }
    whole_site = True

    def findings(self) -> Iterator[Finding]:
        result, period = self.result, self.period
        for year, (total, uses, factor) in result.lower_of.items():
            if factor * BALANCE < 1:
                days = period.by_year[year]
                message = (
                    f"In {year} the uses were sent {uses:,.0f} Nm3 of methane and the total meter "
                    f"read {total:,.0f} Nm3, so methane destroyed is scaled by {factor:.6f}."
                )
                stake = float((result.unscaled_tco2e() - result.reductions_tco2e)[days].sum())
                yield self.finding("lower_of", period.bounds_s(days), message, stake)
        sent_nm3 = result.add([result.sent_nm3[label] for label in result.unchecked])
        for year, (_, uses, _) in result.lower_of.items():
            days = period.by_year[year]
            if uses < _LEAST_COMPARED * sent_nm3[days].sum():
                message = f"In {year} the total meter gave too few readings for the lower-of rule."
                finding = self.finding("total_unmeasured", period.bounds_s(days), message)
                spans = list(result.total_out & Spans.of(finding.spans))
                yield self.doubting(finding, spans=spans, books=None)
        if result.days.totals:
            yield from self._above()
            yield from self._below()

    def _above(self) -> Iterator[Finding]:
        result = self.result
        excess_nm3 = result.uses_nm3 - result.total_nm3
        # What the year's other days hide from the lower-of rule is still in the ER.
        hidden_nm3 = excess_nm3 * (result.uses_nm3 > _ABOVE * result.total_nm3)
        for year, (_, uses, factor) in result.lower_of.items():
            own = hidden_nm3[self.period.by_year[year]]
            own *= max(1 - uses * (1 - factor) / own.sum(), 0) if own.any() else 0
        shares = ratio(hidden_nm3.round(6), result.uses_nm3 * result.factor)

        def describe(length: str, ml: float) -> str:
            return (
                f"For {length}, the uses read {ml / 1e6:,.1f} Nm3 more methane than was collected."
            )

        excess_ml = excess_nm3 / result.reference * 1e6
        for doubted in (False, True):
            over = self.runs_of_days(
                result.uses_exceed_total() & ((shares > 0) == doubted), excess_ml
            )
            for finding in self.each("uses_exceed_total", over, describe, ""):
                days = [self.period.days_of(*span) for span in finding.spans]
                if doubted:
                    share = min(max(shares[each].max() for each in days), 1)
                    yield self.doubting(finding, books=None, share=share)
                else:  # a year that is scaled down has none of it left
                    yield replace(finding, inside=any(result.factor[d].max() == 1 for d in days))

    def _below(self) -> Iterator[Finding]:
        result = self.result
        lacking_nm3 = result.total_nm3 - result.uses_nm3
        # What a use did not measure has a finding of its own.
        expected_nm3 = result.total_nm3 * ratio(result.days.measured_h, result.days.recorded_h)
        far = (result.uses_nm3 < _BELOW * expected_nm3) & (lacking_nm3 > _MATERIAL_NM3)
        hides_excess = (result.uses_nm3 - result.total_nm3)[~far].sum() > _MATERIAL_NM3
        under = self.runs_of_days(far, lacking_nm3 / result.reference * 1e6)

        def describe(length: str, ml: float) -> str:
            return f"For {length}, {ml / 1e6:,.1f} Nm3 of the methane collected reached no use."

        for finding in self.each("uses_below_total", under, describe, ""):
            # If the total meter read high, it hides an excess on the other days.
            hiding = self.doubting(finding, books=None, lines=(), of_total=True)
            yield hiding if hides_excess else finding
