"""The tonnes of a doubt. Each hour has 500 Nm3 of methane in a flare and 250 in an engine."""

import pytest
from pytest import approx

import flaremeter
from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.doubt import DoubtSizer, Question
from flaremeter.core.finding import Doubt, MissedPower
from flaremeter.crediting.calculation import Calculation
from flaremeter.timeline.controller_timeline import read_timelines
from support.reporting import ENGINE, FLARE, HOUR_TCO2E, TOTAL, Project
from support.small_periods import days, times
from support.small_tables import DAY
from support.synthetic import SERIAL, gas

ENGINE_TCO2E = HOUR_TCO2E / 0.9 / 2
BOTH_TCO2E = HOUR_TCO2E + ENGINE_TCO2E


def sizer_of(folder, collected=1500):
    project = Project(folder, FLARE + ENGINE + TOTAL)
    lines = {"flare": gas(1000), "engine": gas(500), "collected": gas(collected)}
    project.meter(DAY, 48, "hour", kw=100, export_kw=40, **lines)
    with Archive(project.save(project.archive)) as archive:
        timelines = read_timelines([flaremeter.load_site(project.site_file)], [archive], [days(2)])
        calculation = Calculation(timelines, days(2))
        calculation.add_year([timelines[0].records(days(2))], [{}])
        return DoubtSizer(calculation.uncorrected(), calculation.earnings)


@pytest.fixture(scope="module")
def sizer(tmp_path_factory):
    return sizer_of(tmp_path_factory.mktemp("sizer"))


def power(**missed):
    return Doubt(lines=(), missed_power=MissedPower(**missed))


@pytest.mark.parametrize(
    ("doubt", "hourly_tco2e"),
    [
        (Doubt(), BOTH_TCO2E),
        (Doubt(lines=("engine",), share=0.3), 0.3 * ENGINE_TCO2E),
        (Doubt(lines=("collected",)), 0),
        (Doubt(lines=(), exports=True), 0.02),
        (Doubt(lines=(), exports=True, share=0.5), 0.01),
        (Doubt(lines=("flare",), imports=True), HOUR_TCO2E - 0.05),
        (Doubt(lines=(), imports=True), 0),
        (power(kw=200), 0.1),
        (power(wh_per_m3=100), 0.075),
        (power(share_of_imports=0.5, share_of_exports=0.25), 0.03),
        (Doubt(rows="imported"), 0),
        (Doubt(rows="files"), 0),
        (Doubt(clock=(SERIAL.hex(), 0)), BOTH_TCO2E),
        (Doubt(clock=(SERIAL.hex(), 1)), 0),
    ],
)
def test_a_doubt_falls_on_its_own_part_of_each_record_and_day(sizer, doubt, hourly_tco2e):
    daily_tco2e = sizer.daily_tco2e([Question(doubt, times((22.5, 24.25)), 0)])
    assert daily_tco2e.tolist() == approx([1.5 * hourly_tco2e, 0.25 * hourly_tco2e], abs=2e-6)


def test_where_doubts_overlap_the_largest_holds(sizer):
    questions = [
        Question(Doubt(share=0.5), times((1, 4)), None),
        Question(Doubt(), times((3, 5)), 0),
        Question(Doubt(), times((9, 20)), 1),
        Question(power(kw=200), times((1, 3)), 0),
        Question(power(kw=100), times((2, 4)), 0),
    ]
    assert sizer.total_tco2e(questions) == approx(3 * BOTH_TCO2E + 0.25)
    assert sizer.total_tco2e([Question(Doubt(), times(), 0)]) == 0


def test_a_doubt_s_methane_is_known_only_if_it_is_of_nothing_else(sizer):
    doubts = Doubt(), Doubt(exports=True), Doubt(total_meter=True), power(kw=1)
    found = [sizer.methane_nm3(Question(doubt, times((0, 2)), 0)) for doubt in doubts]
    assert found == approx([1500, 0, 0, 0])


@pytest.mark.parametrize(
    ("second_day", "questioned_h", "share"),
    [(1800, (24, 48), 0.2), (1800, (0, 24), 0), (1200, (24, 48), 0), (1800, (0, 48), 1)],
)
def test_a_questioned_total_meter_may_hide_an_excess(tmp_path, second_day, questioned_h, share):
    sizer = sizer_of(tmp_path, [1200] * 24 + [second_day] * 24)
    question = Question(Doubt(lines=(), total_meter=True), times(questioned_h), 0)
    assert sizer.total_tco2e([question]) == approx(48 * BOTH_TCO2E * share, abs=1e-4)
