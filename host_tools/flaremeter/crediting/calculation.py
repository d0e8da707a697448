"""From daily figures to emission reductions, and what each cause cost on the way."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.arrays import Floats
from flaremeter.core.spans import Spans
from flaremeter.crediting.books import Books, Cuts
from flaremeter.crediting.days import CONTROLLER_BAR, CONTROLLER_K, Days, LineDays, daily_value
from flaremeter.crediting.late_calibration import Late
from flaremeter.errors import SiteError
from flaremeter.methods.base import Figure, Terms
from flaremeter.project.answers import Adjustment

BALANCE = 1 + 1e-6  # lines on one meter differ by their rounding


@dataclass(frozen=True)
class Correction:
    """What it takes away each day. Volumes are at the controller's reference conditions."""

    days: slice
    books: Books  # of the controller that it is for
    cause: Adjustment | Late | None  # None for gaps in electricity
    imported_mwh: Floats  # this alone is added
    exported_mwh: Floats
    sent_nm3: dict[str, Floats] = field(default_factory=dict)  # by label
    earning_nm3: dict[str, Floats] = field(default_factory=dict)
    tco2e: float = 0  # its effect on the ER, given the corrections before it


class LowerOf(NamedTuple):
    total_nm3: float
    uses_nm3: float
    factor: float


class _Causes(dict[str, Floats]):
    """Steps that keep what each adds to the ER."""

    def show(self, letter: str, label: str, unit: str, figure: Figure) -> Figure:
        return figure

    def cost(self, letter: str, label: str, cause: str, tco2e: Figure) -> Figure:
        self[cause] = self.get(cause, 0) - tco2e
        return tco2e

    def gain(self, letter: str, label: str, cause: str, tco2e: Figure) -> Figure:
        return -self.cost(letter, label, cause, -tco2e)


class Calculation:
    """Every column has a figure a day. Volumes are at the method's reference conditions."""

    def __init__(self, days: Days, corrections: list[Correction]) -> None:
        self.days, self.corrections = days, corrections
        values, self._zeros = days.values, np.zeros(len(days.period))
        self.reference = float(
            values["normal_k"][0] / CONTROLLER_K * CONTROLLER_BAR / values["normal_bar"][0]
        )
        self.t_per_nm3 = values["density_kg_per_nm3"] / 1000
        self.efficiency = {name: days.efficiency(line) for name, line in days.uses.items()}
        self.sent_nm3 = {name: self._sent(line) for name, line in days.lines.items()}
        self.earning_nm3 = {name: self._earning(line) for name, line in days.uses.items()}
        self.destroyed_nm3 = {
            name: earning * self.efficiency[name] for name, earning in self.earning_nm3.items()
        }

        # The lower-of rule knows only the uses that a total meter was there for.
        # While it is out, their gas is not compared, and takes the factor of the year's rest.
        causes = [None, *(each.cause for each in corrections if isinstance(each.cause, Adjustment))]
        out = days.skids[0].total_out
        self.total_out = Spans.of(span for cause in causes for span in out.get(cause, ()))
        self.unchecked = {
            label: line.share_in(self.total_out) if self.total_out else self._zeros
            for label, line in days.uses.items()
            if line.service.compared
        }
        checked = [self.sent_nm3[label] * (1 - share) for label, share in self.unchecked.items()]
        self.uses_nm3 = self.add(checked)
        self.total_nm3 = self.add([self.sent_nm3[line.label] for line in days.totals])
        self.lower_of: dict[int, LowerOf] = {}
        self.factor = self._zeros + 1
        for year, part in days.period.by_year.items() if days.totals else ():
            total, uses = float(self.total_nm3[part].sum()), float(self.uses_nm3[part].sum())
            self.lower_of[year] = LowerOf(total, uses, total / uses if uses > total else 1.0)
            self.factor[part] = self.lower_of[year].factor
        self.factors = {
            label: self.factor if line.service.compared else self._zeros + 1
            for label, line in days.uses.items()
        }

        self.unscaled_t = self.add(list(self.destroyed_nm3.values())) * self.t_per_nm3
        scaled = [self.destroyed_nm3[label] * factor for label, factor in self.factors.items()]
        self.terms = Terms(
            self.add(scaled) * self.t_per_nm3,
            days.imported_mwh,
            self.add([each.imported_mwh for each in corrections]),
            days.exported_mwh - self.add([each.exported_mwh for each in corrections]),
            days.project_fuel_tj,
            days.baseline_fuel_tj,
            days.period.years,
            self.add([self.sent_nm3[label] for label in days.uses]) * self.t_per_nm3,
        )
        self.charged_mwh: Floats = self.terms.imported_mwh + self.terms.added_mwh
        self.reductions_tco2e, _ = self._equation(self.terms)

    def add(self, columns: list[Floats]) -> Floats:
        return sum(columns, self._zeros)

    def _sent(self, line: LineDays) -> Floats:
        cuts = [each.sent_nm3.get(line.label, self._zeros) for each in self.corrections]
        return (line.methane_nm3 - self.add([line.unsent_nm3, *cuts])) * self.reference

    def _earning(self, line: LineDays) -> Floats:
        cuts = [each.earning_nm3.get(line.label, self._zeros) for each in self.corrections]
        cuts += [line.unburnt_nm3, *line.rules_nm3.values()]
        return np.maximum(line.methane_nm3 - self.add(cuts), self._zeros) * self.reference

    def reductions_with(self, terms: Terms) -> Floats:
        return self._equation(terms)[0]

    def _equation(self, terms: Terms) -> tuple[Floats, dict[str, Floats]]:
        causes = _Causes()
        return self.days.site.crediting.method.reductions(causes, terms, self.days.values), causes

    @cached_property
    def worth_tco2e_per_nm3(self) -> Floats:
        """What one more of the controller's Nm3 would add to the ER, if wholly destroyed."""
        more = self.terms._replace(destroyed_t=self.terms.destroyed_t + 1)
        per_t = self._equation(more)[0] - self.reductions_tco2e
        return per_t * self.t_per_nm3 * self.reference

    def uses_exceed_total(self) -> NDArray[np.bool_]:
        return self.uses_nm3 > self.total_nm3 * BALANCE + 1e-3

    def unscaled_tco2e(self) -> Floats:
        """The ER as it would be without the lower-of rule."""
        return self._equation(self.terms._replace(destroyed_t=self.unscaled_t))[0]

    def waterfall(self) -> dict[str, float]:
        """The methane sent, as CO2e, and then each cause. Together they make the ER.

        The other causes are of the records as they stand, so that the last is the sum of the
        corrections' effects.
        """
        days, gwp = self.days, self.days.values["gwp"]
        plain, uses = Calculation(days, []), days.uses.values()

        def co2e(columns: list[Floats]) -> Floats:
            return self.add(columns) * self.reference * self.t_per_nm3 * gwp

        earning_t = self.add(list(plain.earning_nm3.values())) * self.t_per_nm3
        steps = {
            "methane_sent": co2e([line.methane_nm3 for line in uses]),
            "unburnt": -co2e([line.unburnt_nm3 for line in uses]),
            **{
                code: -co2e([line.rules_nm3[code] for line in uses])
                for code in days.site.crediting.method.rules
            },
            "efficiency": (plain.unscaled_t - earning_t) * gwp,
            "lower_of": (plain.terms.destroyed_t - plain.unscaled_t) * gwp,
            **self._equation(plain.terms)[1],
            "corrections": self.reductions_tco2e - plain.reductions_tco2e,
        }
        return {cause: float(column.sum()) + 0.0 for cause, column in steps.items()}


def calculate(skids: list[Books]) -> Calculation:
    """Apply the corrections one by one, so that each has a size of its own."""
    days = Days(skids)
    result = Calculation(days, [])
    for correction in _corrections(days):
        tried = Calculation(days, [*result.corrections, correction])
        # Under the lower-of rule, less gas to a poor flare raises the ER: then move it up.
        signs = np.ones(len(days.period))
        for part in days.period.by_year.values() if isinstance(correction.cause, Late) else ():
            if (tried.reductions_tco2e - result.reductions_tco2e)[part].sum() > 1e-9:
                signs[part] = -1
        if (signs < 0).any():
            correction = replace(
                correction,
                sent_nm3={name: cut * signs for name, cut in correction.sent_nm3.items()},
                earning_nm3={name: cut * signs for name, cut in correction.earning_nm3.items()},
            )
            tried = Calculation(days, [*result.corrections, correction])
        effect = float((tried.reductions_tco2e - result.reductions_tco2e).sum())
        tried.corrections[-1] = replace(correction, tco2e=effect)
        check_approval(tried.corrections[-1])
        result = tried
    return result


def check_approval(correction: Correction) -> None:
    cause = correction.cause
    if isinstance(cause, Adjustment) and correction.tco2e > 1e-6 and not cause.approved_by:
        problem = (
            f"adjustments[{cause.number}].approved_by: missing; this raises the ER by "
            f"{correction.tco2e:,.3f} tCO2e, so name who approved it"
        )
        raise SiteError(str(correction.books.site.path), [problem])


def _corrections(days: Days) -> Iterator[Correction]:
    for books, gap_h in zip(days.skids, days.electricity_gaps_h, strict=True):
        rated_mw = daily_value(books, "blower_rated_kw") / 1000
        for adjustment, cuts in sorted(books.adjustments.items(), key=lambda pair: pair[0].number):
            inside = days.period.days_of(adjustment.start_s, adjustment.end_s)
            yield _from_cuts(days, books, inside, adjustment, cuts)
        for late, cuts in books.late:
            yield _from_cuts(days, books, late.days, late, cuts)
        if charged := np.flatnonzero(gap_h * rated_mw).tolist():
            inside = slice(charged[0], charged[-1] + 1)
            yield Correction(inside, books, None, gap_h * rated_mw, 0 * gap_h)


def _from_cuts(
    days: Days, books: Books, inside: slice, cause: Adjustment | Late, cuts: Cuts
) -> Correction:
    own = {label: line.service for label, line in days.lines.items() if line.books is books}
    charged_wh = cuts.unmetered_s.daily() / 3.6 * daily_value(books, "blower_rated_kw")
    return Correction(
        inside,
        books,
        cause,
        (cuts.electricity_wh["imported"].daily() + charged_wh) / 1e6,
        cuts.electricity_wh["exported"].daily() / 1e6,
        {label: cuts.sent_ml[service].daily() / 1e6 for label, service in own.items()},
        {label: cuts.earning_ml[own[label]].daily() / 1e6 for label in days.uses if label in own},
    )
