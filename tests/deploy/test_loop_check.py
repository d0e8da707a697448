"""`loop-check`'s verdict, its record and what it takes as a number."""

import pytest

import flaremeter
from flaremeter.cli import main
from flaremeter.field.prompts import read_number
from support.cases import SIMPLE_ROW, SIMPLE_SITE, write_scenario, write_site

OLD = (
    b"format,time,controller,input,terminal,stage,applied,read,unit,ma,error_percent_of_span\r\n"
    b"1,2024-03-01T08:00:00+00:00,5be1c07a93d2f846,ch4,A1,as left,50.0,50.375,%,12.06,0.375"
)
ORIFICE = (
    SIMPLE_SITE.replace(
        'terminal = "P1", per_pulse = 0.01, unit = "Nm3"',
        'terminal = "A2", range = [0, 4000], unit = "Nm3/h", cutoff = 400, differential = '
        "{ temperature_c = 30, pressure_kpaa = 105, methane_percent = 50, square_root = true }",
    )
    .replace('methane = "ch4"', 'methane = "ch4"\ntemperature = "t"\npressure = "p"')
    .replace(
        "[inputs]",
        '[inputs]\nt = { terminal = "A3", range = [0, 100], unit = "degC" }\n'
        'p = { terminal = "A4", range = [0, 200], unit = "kPaa" }',
    )
)


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Runs the command on a simulator, whose loop reads these currents at the two points."""

    def run(name, currents_ma, typed, *options, site=SIMPLE_SITE):
        currents, typed = iter(currents_ma), iter([*typed, "n", ""])
        guide = "flaremeter.field.loop_check._Guide._mean_current_ma"
        monkeypatch.setattr(guide, lambda _: next(currents))
        monkeypatch.setattr(
            "sys.stdin", type("Typed", (), {"readline": lambda _: f"{next(typed)}\n"})()
        )
        key, record = tmp_path / "key", tmp_path / "checks.csv"
        row = SIMPLE_ROW | ({"t": 30, "p": 105} if site == ORIFICE else {})
        files = write_site(tmp_path, site), write_scenario(tmp_path, {0: {}, 5: {}}, row=row)
        with flaremeter.simulate(*files, tmp_path / "flash", tmp_path / "link", key=key) as skid:
            words = ["--port", skid.link, "--key", key, "--input", name, "--record", record]
            status = main(["loop-check", *map(str, words), *options])
        return status, capsys.readouterr().out, record.read_bytes().decode().splitlines()

    return run


@pytest.mark.parametrize(
    ("options", "status", "ending"),
    [
        ((), 0, "0.75,1.0,pass"),
        (("--tolerance", "0,75"), 0, "0.75,0.75,pass"),
        (("--tolerance", "0,5 %"), 1, "0.75,0.5,fail"),
    ],
)
def test_the_verdict_is_shown_recorded_and_returned(tmp_path, check, options, status, ending):
    (tmp_path / "checks.csv").write_bytes(OLD)
    # 62.5 % is 14 mA, and 0.12 mA is 0.75 % of 16.
    found, said, rows = check("ch4", [4, 14.12], ["", "62,5"], *options)
    assert found == status and f"{ending[-4:].upper()} as found, and not adjusted" in said
    assert rows[0].endswith("span,tolerance_percent_of_span,verdict")
    assert [row.split(",")[5] for row in rows[2:]] == ["as found", "as found"]
    assert rows[1].encode() == OLD.splitlines()[1]
    assert rows[2].endswith(",pass") and rows[-1].endswith(f"62.5,63.25,%,14.12,{ending}")


def test_without_the_option_a_loop_that_can_be_trimmed_fails_with_status_0(check):
    status, said, _ = check("ch4", [4, 14.2], ["", "62,5"])
    assert status == 0 and "FAIL as found" in said


def test_a_square_root_and_a_cut_off_distort_neither_error_nor_trim(check):
    # Half of the flow is a quarter of the differential: 8 mA.
    status, said, rows = check("flow", [4.08, 8.08], ["", "2000"], site=ORIFICE)
    assert status == 0 and "trim = [4.08, 20.08]" in said
    assert [row.split(",")[10] for row in rows[1:]] == ["0.5"] * 2


@pytest.mark.parametrize(
    ("text", "value"),
    [("49,8", 49.8), (" 49.8 degc", 49.8), (",5", 0.5), ("\u221220,5", -20.5), ("49,800", 49.8)],
)
def test_a_number_as_a_technician_types_it(text, value):
    assert read_number(text, (-50, 1200), "degC") == value


@pytest.mark.parametrize("text", ["1,100", "1.100", "1,2,3", "1.100,5", "nan", "1_0", "1300", "x"])
def test_a_number_in_doubt_is_asked_for_again(text):
    with pytest.raises(ValueError, match=r"two ways|Give a number"):
        read_number(text, (-50, 1200))
