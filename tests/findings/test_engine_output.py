"""An engine's exports, beside the heat in its methane."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from flaremeter.core.finding import Doubt
from flaremeter.findings.engine_output import engines_without_output, exports_beyond_heat
from support.reporting import ENGINE
from support.small_periods import in_hours
from support.small_tables import evidence, site_of
from support.synthetic import gas

SITE = site_of(ENGINE)  # one pulse of its export meter is 1 kWh
FULL_LOAD = gas(200)  # 100 Nm3/h of methane hold 997 kW


def engine(export_kw, every="hour", readings=FULL_LOAD):
    return evidence(SITE, len(export_kw), every, export_kw=export_kw, engine=readings)


@pytest.mark.parametrize(("kw", "count"), [(499.4, 0), (499.7, 1)])
def test_exports_may_be_half_of_the_heat_and_one_pulse_more(kw, count):
    assert len(list(exports_beyond_heat(engine([300, kw, 300])))) == count


@pytest.mark.parametrize(("kw", "least_scale"), [(510, 0.1), (1994, 0.75)])
def test_such_exports_are_in_doubt_until_a_scale_brings_them_under_the_limit(kw, least_scale):
    (one,) = exports_beyond_heat(engine([300, 300, kw, 300, 300]))
    assert (in_hours(one.episodes), in_hours(one.remedy.core)) == ([(1, 4)], [(2, 3)])
    assert (one.subject, one.witnesses, one.facts) == ("export", ("other_flow",), {"limit": 0.5})
    assert (one.doubt, one.kind.in_reductions) == (Doubt((), exports=True), True)
    assert one.remedy.least_scale == approx(least_scale, abs=1e-4)


@pytest.mark.parametrize(("quarters", "count"), [(1, 0), (2, 1)])
def test_the_excess_must_last_half_an_hour(quarters, count):
    seen = engine([300] * 15 + [900] * 15 * quarters, "minute")
    assert len(list(exports_beyond_heat(seen))) == count


def test_heat_that_is_nothing_unmeasured_or_partly_elsewhere_is_no_bound():
    unmeasured, shared = engine([900]), engine([900])
    unmeasured.records.lines["engine"].unmeasured_s[0] = 1
    shared = replace(shared, site_tables=[shared.records] * 2)
    for seen in (engine([900], readings=gas(0)), unmeasured, shared):
        assert not list(exports_beyond_heat(seen))


@pytest.mark.parametrize(
    ("every", "kw", "hours"), [(3600, 490, []), (3600, 510, [(0, 4)]), ("hour", 490, [(0, 2)])]
)
def test_an_invoice_is_compared_with_all_the_heat_of_its_time(every, kw, hours):
    findings = exports_beyond_heat(engine([kw] * 3, every, gas([100, 200, 300])))
    assert [span for each in findings for span in in_hours(each.episodes)] == hours


def without_output(usual_kw, kw, flow=200):
    """In the third hour of a day."""
    in_hour = np.arange(24) == 2
    seen = engine(np.where(in_hour, kw, usual_kw), readings=gas(np.where(in_hour, flow, 200)))
    return list(engines_without_output(seen))


def test_a_missing_export_puts_the_engine_in_doubt_with_an_hour_on_each_side():
    (one,) = without_output(300, 0)
    assert (in_hours(one.episodes), in_hours(one.remedy.core)) == ([(1, 4)], [(2, 3)])
    assert (one.doubt, one.witnesses) == (Doubt(("engine",)), ("other_flow", "export"))
    assert (one.remedy.slack_s, one.kind.in_reductions) == (3600, True)


@pytest.mark.parametrize(
    ("usual_kw", "kw", "flow", "count"),
    [
        (300, 118.9, 200, 1),  # with one pulse more, under 0.4 of the usual
        (300, 119.1, 200, 0),
        (100, 0, 200, 1),  # a tenth of the heat
        (99, 0, 200, 0),
        (300, 0, 121, 1),  # 0.6 of the load at which it exports
        (300, 0, 119, 0),
        ([300] * 20 + [50] * 4, 0, 200, 1),  # its least export is a twentieth of the heat
        ([300] * 20 + [49] * 4, 0, 200, 0),
    ],
)
def test_an_export_is_missing_only_at_a_load_that_plainly_exports(usual_kw, kw, flow, count):
    assert len(without_output(usual_kw, kw, flow)) == count


@pytest.mark.parametrize(
    ("exporting_minutes", "silent_minutes", "count"), [(60, 30, 1), (45, 30, 0), (60, 15, 0)]
)
def test_it_takes_an_hour_of_exports_and_half_an_hour_of_none(
    exporting_minutes, silent_minutes, count
):
    seen = engine([300] * exporting_minutes + [0] * silent_minutes, "minute")
    assert len(list(engines_without_output(seen))) == count
