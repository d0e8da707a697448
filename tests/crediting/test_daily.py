"""Each day's figures, for a flare and an engine whose meters read a quarter above the total's.

Each day the flare is sent 12,000 Nm3 of methane and burns 9,600, the engine is sent 3,000, and the
total meter reads 12,000. So the lower-of factor is 0.8. 2.4 MWh come in and 1.2 MWh go out.
"""

import numpy as np
import pytest
from pytest import approx

from flaremeter.claim.monitored import equation_values, line_totals
from flaremeter.crediting.cuts import ByDay, Cut
from flaremeter.crediting.line_days import joined_line
from support.reporting import ENGINE, FLARE, TOTAL, V4, V4_NM3, V4_T, Project, instrument, line
from support.small_periods import days, entry, worked_out
from support.small_tables import DAY
from support.synthetic import gas

LINES = {
    "flare": gas(1000, lit=0.8, celsius=30, kpa=105),
    "engine": gas(250),
    "collected": gas(1000),
}
DESTROYED_T = (9600 * 0.9 + 3000) * 0.8 * V4_T
ER = DESTROYED_T * 21 * 0.8 - 0.6
T_PER_NM3 = V4_T * 21 * 0.8  # that is wholly destroyed


def two_days(folder, more="", method=V4, **lines):
    project = Project(folder, FLARE + ENGINE + TOTAL, method, more)
    project.meter(DAY, 2, "day", kw=100, export_kw=50, **LINES | lines)
    return worked_out(project, period=days(2))


def test_from_methane_to_tonnes(tmp_path):
    daily = two_days(tmp_path).daily
    assert daily.lower_of[2024] == approx((24_000 * V4_NM3, 30_000 * V4_NM3, 0.8))
    assert daily.reductions_tco2e.tolist() == approx([ER, ER])
    assert (daily.terms.sent_t[0], daily.methane_sent_t[0]) == approx((15_000 * V4_T,) * 2)
    assert [column[0] for column in daily.emissions] == approx([ER + 1.2, 1.2, 0, ER])
    assert daily.tco2e_per_nm3[0] == approx(T_PER_NM3)
    worth = [daily.worth_tco2e_per_nm3(0, name)[0] / T_PER_NM3 for name in ("flare", "engine", "")]
    assert worth == approx([0.72, 0.8, 0.8])
    assert (daily.exceeds_total.tolist(), daily.source(slice(0, 2))) == ([True, True], "day")
    assert (daily.recorded_h[0], daily.measured_h[0], daily.source_h["day"][0]) == (24, 24, 24)
    assert (daily.charged_mwh[0], daily.controllers[0].electricity_gap_h[0]) == (2.4, 0)


def test_each_cause_has_its_own_tonnes(tmp_path):
    co2e = 2 * V4_T * 21
    assert two_days(tmp_path).causes_tco2e == approx(
        {
            "methane_sent": 15_000 * co2e,
            "unburnt": -2400 * co2e,
            "efficiency": -960 * co2e,
            "lower_of": -11_640 * 0.2 * co2e,
            "baseline": -11_640 * 0.8 * 0.2 * co2e,
            "electricity": -2.4,
            "exports": 1.2,
            "fuel": 0,
            "corrections": 0,
        }
    )


def test_a_line_s_figures_and_means(tmp_path):
    daily = two_days(tmp_path, flare=gas([1000, 3000], [0.5, 0.3], 0.8, [30, 50], 105)).daily
    flare = daily.lines["flare"]
    assert (flare.temperature_c[0], flare.pressure_kpa[0], flare.chamber_c[0]) == approx(
        (30, 105, 900)
    )
    assert (flare.recorded_h[0], flare.measured_h[0], flare.operating_h[0]) == approx(
        (24, 24, 19.2)
    )
    assert (flare.burnt_nm3[0], flare.methane_fraction[1]) == approx((9600, 0.3))
    assert np.isnan(daily.lines["engine"].chamber_c).all()

    factor, sent_t = 24_000 / 39_600, 33_600 * V4_T
    celsius = (30 * 303.15 + 50 * 3 * 323.15) / (303.15 + 3 * 323.15)  # by the gas as it was read
    means = (96_000 * V4_NM3, 0, 35, celsius, 105, 900, 38.4, 90)
    shares = (1, 0.2, 0, 0, 0.08, 0.72 * (1 - factor), 0.72 * factor)
    expected = (*means, *(share * sent_t for share in shares))
    assert line_totals(daily, "flare", slice(0, 2)) == approx(expected, abs=1e-6)
    assert np.isnan(line_totals(daily, "collected", slice(0, 2)).efficiency_percent)
    values = equation_values(daily, slice(0, 2))
    assert (values["charged_mwh"], values["years"], values["gwp"]) == approx((4.8, 2 / 366, 21))


def test_a_line_in_two_services_adds_its_amounts_and_weights_its_means(tmp_path):
    lines = two_days(tmp_path).daily.lines
    joined = joined_line([lines["flare"], lines["engine"]])
    flare_m3 = 24_000 * 303.15 / 273.15 * 101.325 / 105
    assert joined.temperature_c[0] == approx(30 * flare_m3 / (flare_m3 + 6000))
    assert (joined.chamber_c[0], joined.methane_nm3[0]) == approx((900, 15_000))
    assert (joined.name, joined.efficiency[0]) == ("flare", approx(11_640 / 12_600))


def test_a_cut_takes_from_its_own_days_and_earnings_stop_at_zero(tmp_path):
    daily, cut = two_days(tmp_path).daily, Cut()
    engine = daily.lines["engine"].service
    cut.sent_nm3[engine].add(1, 1000)
    cut.earning_nm3[engine].add(1, 4000)
    cut.unchecked_nm3[engine].add_column(np.array([9000, 750]))
    cut.imported_mwh.add(0, 1)
    cut.exported_mwh.add(1, 0.2)
    less = daily.less(cut)
    assert less.lines["engine"].earning_nm3.tolist() == approx([3000, 0])
    assert less.lines["engine"].checked_nm3.tolist() == approx([0, 1500])
    assert (*less.charged_mwh, *less.terms.exported_mwh) == approx((3.4, 2.4, 1.2, 1))


def test_a_cut_is_reversed_only_on_the_days_given():
    cut = Cut(sent_nm3={"line": ByDay({0: 1, 1: 2, 2: 3, 3: 4, 4: 5})})
    cut.reverse_methane(slice(1, 3))
    assert (list(cut.sent_nm3["line"].values()), ByDay().total) == ([1, -2, -3, 4, 5], 0)


@pytest.mark.parametrize(
    ("keys", "tco2e"),
    [
        ('input = "export"\nscale = 0.5', -0.3),
        ('input = "blower"\nscale = 1.5', -0.6),
        ('input = "blower"\nvoid = true', -1.2),  # 200 kW is charged in place of 100
        ('input = "chamber"\nvoid = true', -8640 * 0.8 * T_PER_NM3),
        ('input = "total_flow"\nscale = 0.5', -2 * 11_640 * 0.2 * T_PER_NM3),
    ],
)
def test_an_adjustment_of_the_second_day_has_a_size_of_its_own(tmp_path, keys, tco2e):
    result = two_days(tmp_path, entry("adjustments", 24, 48, keys), V4 + "blower_rated_kw = 200")
    (correction,) = result.daily.corrections
    assert (correction.tco2e, correction.days) == (approx(tco2e), slice(1, 2))
    assert result.causes_tco2e["corrections"] == approx(tco2e)


def test_gas_sent_while_the_total_meter_is_void_takes_the_factor_of_the_rest(tmp_path):
    void = entry("adjustments", 24, 48, 'input = "total_flow"\nvoid = true\napproved_by = "A"')
    daily = two_days(tmp_path, void, collected=gas([1125, 100])).daily
    assert daily.factor.tolist() == approx([0.9, 0.9])
    assert daily.lines["flare"].unchecked_nm3.tolist() == approx([0, 12_000])
    assert daily.measured_h.tolist() == [24, 0]


def test_days_with_no_record_are_charged_the_rated_power(tmp_path):
    project = Project(tmp_path, method=V4 + "blower_rated_kw = 200")
    result = worked_out(project.meter(DAY, 1, "day", kw=100, flare=gas(1000)), period=days(3))
    (charge,) = result.daily.corrections
    assert (charge.cause, charge.days, charge.tco2e) == (None, slice(1, 3), approx(-4.8))
    assert result.daily.source(slice(1, 3)) == "none"


def test_a_late_calibration_never_raises_a_year_s_reductions(tmp_path):
    """Less gas to the open flare would leave more of the total to the engine, so it gets more."""
    lines = line("flare", "open_flare", "flow", "chamber") + ENGINE + TOTAL
    project = Project(tmp_path, lines, more=instrument("flow", 10))
    project.meter(DAY, 1, "day", kw=1, flare=gas(1000), engine=gas(1000), collected=gas(1000))
    (correction,) = worked_out(project).daily.corrections
    assert correction.tco2e == approx(12_000 * (1550 / 2100 - 0.75) * T_PER_NM3)
