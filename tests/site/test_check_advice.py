"""`init` and `check`: advice that a technician can follow without harm."""

import pytest

import flaremeter
from flaremeter.cli import main
from flaremeter.site.starters import SKIDS
from support.cases import PEDREIRA, SIMPLE_ROW, SIMPLE_SITE, write_scenario, write_site

CURRENTS = SIMPLE_SITE.replace("[0, 100]", "[4, 20]")


def refusal(folder, text):
    with pytest.raises(flaremeter.SiteError) as caught:
        flaremeter.check(write_site(folder, text))
    return caught.value


def test_a_methane_range_of_4_to_20_is_a_mistake_among_the_others(tmp_path):
    assert "line 9: inputs.ch4.range: [4, 20] is the loop's" in str(refusal(tmp_path, CURRENTS))
    assert refusal(tmp_path, CURRENTS.replace("gwp = 21", "gwp = 210")).lines == [9, 23]


def test_that_range_is_warned_of_on_its_way_to_a_board(tmp_path, capsys):
    site = str(write_site(tmp_path, CURRENTS))
    assert main(["bundle", site, "--board", "pico", "--out", str(tmp_path / "bundle")]) == 0
    assert "inputs.ch4.range is [4, 20]" in capsys.readouterr().err


def test_a_file_with_that_range_still_opens(tmp_path):
    assert flaremeter.load_site(write_site(tmp_path, CURRENTS)).inputs["ch4"].range == (4, 20)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("[0, 250]", "[4, 20]", "read as 4 to 20 mbarg"),
        ('[0, 100], unit = "%"', '[0, 20], unit = "%"', "ends at 20 %"),
    ],
)
def test_a_range_that_is_possible_but_unlikely_is_not_called_good(
    tmp_path, old, new, warning, capsys
):
    assert main(["check", str(write_site(tmp_path, PEDREIRA.read_text().replace(old, new)))]) == 0
    out, err = capsys.readouterr()
    assert warning in err and "is good" not in out


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        (
            '"chamber2"\n',
            '"chamber2"\nmin_chamber_f = 1400\n',
            "convert the value: min_chamber_c = 760",
        ),
        ('"chamber2"\n', '"chamber2"\nmax_chamber_k = 1273.15\n', "max_chamber_c = 1000"),
        ("barometric_kpa = 92.5", "barometric_psia = 14.696", "barometric_kpa = 101.33"),
        ("barometric_kpa = 92.5", "barometric_hpa = 925", "barometric_kpa = 92.5"),
        ("[method]", "[alarms]\nno_flow_hours = 2\n[method]", "no_flow_minutes = 120"),
        ("grid_tco2_per_mwh", "grid_lb_per_mwh", "in tCO2/MWh, so convert"),
    ],
)
def test_a_key_in_another_unit_is_to_be_converted_and_not_only_renamed(tmp_path, old, new, advice):
    assert advice in refusal(tmp_path, PEDREIRA.read_text().replace(old, new)).problems[0]


def test_each_mistake_has_the_number_of_its_line(tmp_path):
    text = SIMPLE_SITE.replace(
        'name = "Simple"', 'name = """\nSimple"""\nformer_names = [\n"[x]",\n]'
    )
    text = text.replace('"Wh"', '"Wh", colour = 1').replace('methane = "ch4"\n', "")
    for name, date in (("ch4", "2024-01-01"), ("flow", "0")):
        text += f'[[instruments]]\ninput = "{name}"\nserial = "{name}"\n'
        text += 'error_percent = 1\nerror_of = "reading"\ninterval_months = 12\n'
        text += f"[[instruments.calibrations]]\ndate = {date}\n"
    error = refusal(tmp_path, text.replace("\n", "\r\n"))
    lines = text.split("\n")
    shown = {
        p.partition(":")[0]: lines[n - 1] for p, n in zip(error.problems, error.lines, strict=True)
    }
    assert shown["lines.flare.methane"] == "[lines.flare]"
    assert shown["inputs.blower.colour"].startswith("blower =")
    assert shown["instruments[2].calibrations[1].date"] == "date = 0"


def test_names_with_vowel_signs_reach_the_controller(tmp_path):
    text = SIMPLE_SITE.replace("lines.flare", 'lines."फ्लेयर"').replace('"ch4"', '"มีเทน"')
    site = write_site(tmp_path, text.replace("ch4 =", '"มีเทน" ='))
    row = {"มีเทน" if name == "ch4" else name: value for name, value in SIMPLE_ROW.items()}
    scenario = write_scenario(tmp_path, {0: {}, 10: {}}, row=row)
    with flaremeter.simulate(site, scenario, tmp_path / "flash", tmp_path / "link") as skid:
        assert flaremeter.status(skid.link)["lines"]["फ्लेयर"]["methane_nm3"] == 5


@pytest.mark.parametrize(
    ("name", "advice"),
    [("फ्लेयर", 'needs "quotes"'), ("flare 1", 'needs "quotes"'), ('"=1+1"', "letters")],
)
def test_a_name_that_cannot_be_used_as_it_is_written(tmp_path, name, advice):
    assert advice in str(refusal(tmp_path, SIMPLE_SITE.replace("lines.flare", f"lines.{name}")))


@pytest.mark.parametrize("skid", SKIDS)
def test_each_skid_starts_with_no_mistake_and_no_warning(tmp_path, skid):
    assert main(["init", str(tmp_path / "site.toml"), "--skid", skid]) == 0
    assert flaremeter.check(tmp_path / "site.toml") == []


def test_check_lists_the_terminals_to_wire(tmp_path, capsys):
    assert main(["check", str(write_site(tmp_path))]) == 0
    rows = [" ".join(row.split()) for row in capsys.readouterr().out.splitlines()]
    assert rows[1:5] == [
        "P1 flow 1 pulse = 0.01 Nm3 flow: flare",
        "P2 blower 1 pulse = 1 Wh imported electricity",
        "A1 ch4 4-20 mA = 0 to 100 % methane: flare",
        "D1 flame contact, closed = on running: flare",
    ]
