import pytest

import flaremeter
from support.cases import simple_skid


@pytest.mark.parametrize(("power", "most_lost_s"), [(0, 10), ("warn", 1)])
@pytest.mark.parametrize("cut_s", [68.9, 69, 77.5, 120])
def test_a_cut_in_a_scenario(tmp_path, power, most_lost_s, cut_s):
    steps = {0: {}, cut_s: {"power": power}, 600: {"power": 1}, 660: {}}
    with simple_skid(tmp_path, steps) as skid:
        status = flaremeter.status(skid.link)
    assert 0 <= cut_s + 60 - status["totals"]["seconds"] <= most_lost_s
    assert status["lines"]["flare"]["methane_nm3"] == status["totals"]["seconds"] / 2
    assert status["boots"] == 2


@pytest.mark.parametrize("name", ["flash.bin", "link"])
def test_a_users_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("precious")
    with pytest.raises(flaremeter.InputError, match=name), simple_skid(tmp_path, {0: {}, 1: {}}):
        pass
    assert (tmp_path / name).read_text() == "precious"


def test_one_flash_serves_one_simulator(tmp_path):
    with simple_skid(tmp_path, {0: {}, 1: {}}) as skid:
        with (
            pytest.raises(flaremeter.InputError, match="in use"),
            simple_skid(tmp_path, {0: {}, 1: {}}),
        ):
            pass
        assert flaremeter.status(skid.link)["boots"] == 1
