"""The gas laws against published figures, and numbers as a reader is shown them."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.core import gas, words


def test_a_normal_cubic_metre_is_at_0_degc_and_one_atmosphere():
    assert gas.normal_factor(273.15, 101_325) == approx(1, rel=1e-12)
    assert gas.normal_factor(546.3, 405_300) == approx(2, rel=1e-12)
    assert gas.celsius_of(30_315) == 30
    assert gas.NORMAL_BAR == 1.01325


def test_a_differential_meter_goes_with_the_root_of_density():
    assert [gas.molar_mass(share) for share in (1, 0, 0.25)] == approx([16.04, 44.01, 37.0175])
    assert gas.differential_factor(100, 1604 * 9, 1) == approx(3)


@pytest.mark.parametrize(("celsius", "pascals"), [(0, 611.21), (20, 2338.8), (60, 19_946)])
def test_water_s_vapour_pressure_is_that_of_the_steam_tables(celsius, pascals):
    assert gas.saturation_pa(celsius) == approx(pascals, rel=3e-4)


def test_a_chamber_s_limit_is_inside_it():
    chamber_ck = (np.array([499.99, 499.996, 500, 1000, 1000.004, 1000.01]) + 273.15) * 100
    assert gas.within_chamber_limits(chamber_ck, 500, 1000).tolist() == [0, 1, 1, 1, 1, 0]
    assert gas.within_chamber_limits(chamber_ck, 500, None).tolist() == [0, 1, 1, 1, 1, 1]


def test_a_duration_has_its_two_largest_units():
    seconds = [0, 59.4, -61, 3601, 12_000, 90_061]
    shown = ["0 s", "59 s", "1 min 1 s", "1 h", "3 h 20 min", "1 d 1 h"]
    assert [words.duration(each) for each in seconds] == shown


def test_figures_never_flatter():
    assert [words.percent(each) for each in (99.999, 100, 0.29)] == ["99.99", "100.00", "0.29"]
    tonnes = [words.tonnes(each) for each in (0, 0.0004, 0.005, -0.5, 1234.5)]
    assert tonnes == ["0.00", "0.0004", "0.01", "-0.50", "1,234.50"]
    assert [words.counted(n, "day") for n in (0, 1, 2000)] == ["0 days", "1 day", "2,000 days"]


@pytest.mark.parametrize(
    ("start", "end", "shown"),
    [
        ("01T00:00", "02T00:00", "2024-03-01"),
        ("01T00:00", "01T00:00", "2024-03-01"),
        ("01T00:00", "04T00:00", "2024-03-01 to 2024-03-03"),
        ("01T00:00", "01T06:00", "2024-03-01 00:00 to 06:00"),
        ("01T06:00", "02T00:00", "2024-03-01 06:00 to 2024-03-02 00:00"),
        ("01T06:00", "02T06:00", "2024-03-01 06:00 to 2024-03-02 06:00"),
        ("01T06:00", "01T06:00:09", "2024-03-01 06:00:00 to 06:00:09"),
        ("01T06:00:09", "01T06:00:09", "2024-03-01 06:00:09"),
    ],
)
def test_a_time_is_put_as_briefly_as_it_can_be(start, end, shown):
    assert words.when({"from": f"2024-03-{start}", "to": f"2024-03-{end}"}) == shown
