"""The plants of `make doubt` are a fair measure: their truth is right, and their faults matter."""

import numpy as np
import pytest
from pytest import approx

from long_runs.doubt import plant_and_fault
from support.plants.plant_design import design_plant
from support.plants.plant_faults import KINDS
from support.plants.plant_physics import Upset, run_week
from support.plants.plant_sensors import logged, perfect_readings, sound_readings
from support.plants.plant_trial import try_plant
from support.plants.time_series import STEP_S, WEEK, lag
from support.plants.true_tonnes import line_gas, reductions_tco2e

SEEDS = [1, 2, 4, 11, 12, 16, 18, 21]


def test_the_seeds_have_each_layout_method_and_kind_of_record():
    plants = [design_plant(seed) for seed in SEEDS]
    assert len({plant.layout for plant in plants}) == 5
    assert len({(plant.method, plant.records) for plant in plants}) == 4


@pytest.mark.parametrize("seed", SEEDS)
def test_a_sound_plant_reports_its_true_tonnes(tmp_path, seed):
    outcome = try_plant(tmp_path, design_plant(seed))
    assert outcome.true_tco2e > 100
    assert outcome.reported_tco2e == approx(outcome.true_tco2e, abs=0.002)


@pytest.mark.parametrize("seed", SEEDS)
def test_sound_instruments_read_the_methane_that_truly_flowed(seed):
    plant = design_plant(seed)
    signals = run_week(plant, Upset())
    line = plant.lines[0]
    flowed_nm3 = np.mean(signals.nm3_per_h[line.name] * signals.methane_percent / 100) * 7 * 24
    # A gauge misses the weather, and a shared meter is split evenly: neither is over 1 % here.
    perfect = line_gas(plant, perfect_readings(plant, signals), line)
    assert perfect.methane_nm3.sum() == approx(flowed_nm3, rel=0.01)
    # A flow meter may be out by 1.5 % more, and an analyser by 1 %.
    sound = line_gas(plant, logged(plant, sound_readings(plant, signals)), line)
    assert sound.methane_nm3.sum() == approx(flowed_nm3, rel=0.035)


@pytest.mark.parametrize("turn", range(len(KINDS)), ids=[kind.name for kind in KINDS])
def test_each_kind_of_fault_adds_false_tonnes(turn):
    def false_tco2e(number):
        plant, fault = plant_and_fault(number)
        readings = sound_readings(plant, run_week(plant, fault.kind.upset(fault, plant)))
        misread = readings | fault.kind.misread(fault, plant, readings)
        true_tco2e = reductions_tco2e(plant, logged(plant, readings))
        return reductions_tco2e(plant, logged(plant, misread)) - true_tco2e

    # At some plants the method's own rules take the tonnes off again, so try up to three.
    assert any(false_tco2e(turn + again * len(KINDS)) > 1 for again in range(3))


def test_a_lag_covers_63_percent_of_a_step_in_its_time_constant():
    step = np.arange(WEEK) > 100
    assert lag(step, 3600)[100 + 3600 // STEP_S] == approx(1 - 1 / np.e)
