"""Displaced fuel, and the exports of several controllers, beside the heat in the methane."""

import pytest
from pytest import approx

from flaremeter.core.finding import Doubt
from support.reporting import ENGINE, FLARE, V4, Project, line
from support.small_periods import days, in_hours, reviews, worked_out
from support.small_tables import DAY
from support.synthetic import Recorder, gas

DAY_TJ = 2400 * 9.97 * 3.6e-6  # in 100 Nm3/h of methane


@pytest.mark.parametrize(("times_the_heat", "count"), [(1.249, 0), (1.251, 1)])
def test_fuel_may_be_a_quarter_more_than_the_heat_of_its_own_days(tmp_path, times_the_heat, count):
    fuel = f"[[fuel]]\nfrom = {DAY}\nto = {DAY}\nproject_tj = 0\n"
    fuel += f"baseline_tj = {times_the_heat * DAY_TJ}\n"
    boiler = line("boiler", "boiler", "other_flow")
    project = Project(tmp_path, boiler, V4 + "fuel_tco2_per_tj = 74", fuel)
    project.meter(DAY, 2, "day", kw=1, boiler=gas(200))
    found = reviews(worked_out(project, period=days(2)), "fuel_beyond_heat")
    shown = [(in_hours(f.finding.episodes), f.finding.facts, f.finding.doubt) for f in found]
    facts = approx({"fuel_tj": times_the_heat * DAY_TJ, "heat_tj": DAY_TJ}, rel=1e-4)
    assert shown == [([(0, 24)], facts, Doubt((), displaced_fuel=True))] * count


@pytest.mark.parametrize(("export_kw", "count"), [(498.3, 0), (498.8, 1)])
def test_one_controller_may_export_half_of_the_heat_of_another_s_engine(tmp_path, export_kw, count):
    for name in ("engine", "flare"):
        (tmp_path / name).mkdir()
    engine, flare = Project(tmp_path / "engine", ENGINE), Project(tmp_path / "flare", FLARE)
    engine.meter(DAY, 1, "day", kw=1, engine=gas(200))  # 997 kW of heat
    second = Recorder(flare.site_file, serial=bytes(8))
    second.meter(DAY, 1, "day", kw=1, export_kw=export_kw, flare=gas(1000))
    flare.save = second.save  # its archive is of a controller with another serial
    found = reviews(worked_out(engine, flare), "export_beyond_heat")
    shown = [(in_hours(each.finding.episodes), each.finding.doubt) for each in found]
    assert shown == [([(0, 24)], Doubt((), exports=True))] * count
