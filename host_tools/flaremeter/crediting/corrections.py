"""Corrections, applied one by one so that each has a size of its own, and what each cause cost."""

from dataclasses import replace

from flaremeter.core.arrays import Floats
from flaremeter.crediting.cuts import Correction
from flaremeter.crediting.daily import Causes, Daily
from flaremeter.crediting.late_calibration import Late
from flaremeter.errors import SiteError
from flaremeter.project import Project
from flaremeter.project.answers import Adjustment


def apply_corrections(daily: Daily, corrections: list[Correction]) -> Daily:
    sized = []
    for correction in corrections:
        if isinstance(correction.cause, Late):
            _keep_from_gaining(daily, correction)
        after = daily.less(correction.cut)
        effect_tco2e = float((after.reductions_tco2e - daily.reductions_tco2e).sum())
        sized.append(replace(correction, tco2e=effect_tco2e))
        check_approval(daily.controllers[correction.controller].site, sized[-1])
        daily = after
    return replace(daily, corrections=tuple(sized))


def _keep_from_gaining(daily: Daily, late: Correction) -> None:
    """Under the lower-of rule, less gas to a poor flare can raise a year's reductions.

    A late calibration must never do that, so in such a year the reading is moved the other way.
    """
    gain_tco2e = daily.less(late.cut).reductions_tco2e - daily.reductions_tco2e
    for days in daily.period.by_year.values():
        if gain_tco2e[days].sum() > 1e-9:
            late.cut.reverse_methane(days)


def check_approval(site: Project, correction: Correction) -> None:
    """Raises SiteError for an adjustment that raises the reductions, and that nobody approved."""
    cause = correction.cause
    if isinstance(cause, Adjustment) and correction.tco2e > 1e-6 and not cause.approved_by:
        problem = (
            f"adjustments[{cause.number}].approved_by: missing; this raises the ER by "
            f"{correction.tco2e:,.3f} tCO2e, so name who approved it"
        )
        raise SiteError(str(site.path), [problem])


def causes_tco2e(uncorrected: Daily, corrected: Daily) -> dict[str, float]:
    """The methane sent, as CO2e, and then what each cause adds. Together they make the reductions.

    The corrections come last. Every other cause is of the records as they stand.
    """
    daily, lines = uncorrected, uncorrected.burners
    gwp = daily.values["gwp"]

    def as_co2e(columns_nm3: list[Floats]) -> Floats:
        return daily.added_up(columns_nm3) * daily.t_per_nm3 * gwp

    steps = {
        "methane_sent": as_co2e([line.methane_nm3 for line in lines]),
        "unburnt": -as_co2e([line.unburnt_nm3 for line in lines]),
    }
    for code in daily.method.rules:
        steps[code] = -as_co2e([line.rules_nm3[code] for line in lines])
    steps["efficiency"] = -as_co2e([line.earning_nm3 - line.destroyed_nm3 for line in lines])
    steps["lower_of"] = (daily.terms.destroyed_t - daily.destroyed_t(lines, 1)) * gwp
    of_equation = Causes()
    daily.method.reductions(of_equation, daily.terms, daily.values)
    steps |= of_equation
    steps["corrections"] = corrected.reductions_tco2e - daily.reductions_tco2e
    return {cause: float(column.sum()) + 0.0 for cause, column in steps.items()}  # never -0.0
