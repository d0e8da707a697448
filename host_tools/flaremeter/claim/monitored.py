"""What a monitoring report states for a run of days: the equations' values, and each line's."""

import math
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.emissions import Emissions


class LineTotals(NamedTuple):
    """One line over some days. Nm3 are the method's. A mean of nothing is NaN."""

    gas_nm3: float  # as recorded
    unmeasured_nm3: float  # the part of that gas whose methane is not known
    methane_percent: float  # all of the methane over all of the gas in which it was measured
    temperature_c: float  # weighted by flow, as is the pressure
    pressure_kpa: float
    chamber_c: float  # weighted by time
    operating_h: float
    efficiency_percent: float  # weighted by the methane that earns

    # From the methane sent to the methane destroyed. Each of the five between them is taken off.
    sent_t: float
    unburnt_t: float
    rules_t: float  # by the method's rules for each record
    corrections_t: float
    inefficiency_t: float
    lower_of_t: float
    destroyed_t: float


def emissions_tco2e(daily: Daily, days: slice) -> Emissions:
    return Emissions(*(float(column[days].sum()) for column in daily.emissions))


def equation_values(daily: Daily, days: slice) -> dict[str, float]:
    """By the keys of `Method.symbols`. No parameter may change within these days."""
    terms = daily.terms
    amounts = {
        "destroyed_t": terms.destroyed_t,
        "sent_t": terms.sent_t,
        "charged_mwh": daily.charged_mwh,
        "exported_mwh": terms.exported_mwh,
        "project_fuel_tj": terms.project_fuel_tj,
        "baseline_fuel_tj": terms.baseline_fuel_tj,
        "years": terms.years,
    }
    values = {key: float(column[days].sum()) for key, column in amounts.items()}
    return values | {key: float(column[days.start]) for key, column in daily.values.items()}


def line_totals(daily: Daily, name: str, days: slice) -> LineTotals:
    line = daily.whole_lines[name]
    burners = [service for service in daily.services[name] if not service.line.is_total]

    def tonnes(columns_nm3: list[Floats]) -> float:
        return float((daily.added_up(columns_nm3) * daily.t_per_nm3)[days].sum())

    def mean(values: Floats, weights: Floats) -> float:
        known = ~np.isnan(values[days])
        weight = weights[days][known].sum()
        return float((values * weights)[days][known].sum() / weight) if weight > 0 else math.nan

    sent_t = tonnes([each.methane_nm3 for each in burners])
    unburnt_t = tonnes([each.unburnt_nm3 for each in burners])
    rules_t = tonnes([cut for each in burners for cut in each.rules_nm3.values()])
    earning_t = tonnes([each.earning_nm3 for each in burners])
    burnt_up_t = tonnes([each.destroyed_nm3 for each in burners])
    destroyed_t = float(daily.destroyed_t(burners, daily.factor)[days].sum())
    return LineTotals(
        gas_nm3=float(line.normal_nm3[days].sum()) * daily.reference,
        unmeasured_nm3=float(line.unmeasured_nm3[days].sum()) * daily.reference,
        methane_percent=100 * mean(line.methane_fraction, line.normal_nm3 - line.unmeasured_nm3),
        temperature_c=mean(line.temperature_c, line.gas_m3),
        pressure_kpa=mean(line.pressure_kpa, line.gas_m3),
        chamber_c=mean(line.chamber_c, line.measured_h),
        operating_h=float(line.operating_h[days].sum()),
        efficiency_percent=100 * burnt_up_t / earning_t if earning_t > 0 else math.nan,
        sent_t=sent_t,
        unburnt_t=unburnt_t,
        rules_t=rules_t,
        corrections_t=sent_t - unburnt_t - rules_t - earning_t,
        inefficiency_t=earning_t - burnt_up_t,
        lower_of_t=burnt_up_t - destroyed_t,
        destroyed_t=destroyed_t,
    )
