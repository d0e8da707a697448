"""Every kind of TOML file: one typo is one mistake, and an absurd file is refused clearly."""

import re
import shutil

import pytest

import flaremeter
from flaremeter.collect.fleet_file import load_fleet
from flaremeter.deploy.boards import load_board
from flaremeter.imports.reading.mapping import read_mapping
from support.cases import PEDREIRA, ROOT, SIMPLE_SITE, write_site

# Its names are used from many places, and many of its keys depend on others.
BUSY_SITE = """
[site]
name = "Busy"
utc_offset = "-03:00"
barometric_kpa = 92.5

[inputs]
flow1 = { terminal = "P1", per_pulse = 0.01, unit = "m3" }
flow2 = { terminal = "A5", range = [0, 3000], unit = "Sm3/h", standard_c = 15, cutoff = 30 }
ch4 = { terminal = "A1", range = [0, 100], unit = "%", calibrating = "purge" }
gas_temp = { terminal = "A2", range = [0, 100], unit = "degC" }
gas_pressure = { terminal = "A3", range = [0, 250], unit = "mbarg" }
chamber = { terminal = "A4", range = [0, 1200], unit = "degC" }
o2 = { terminal = "A6", range = [0, 25], unit = "%" }
flame = { terminal = "D1" }
purge = { terminal = "D2" }

[lines.flare1]
kind = "enclosed_flare"
flow = "flow1"
methane = "ch4"
temperature = "gas_temp"
pressure = "gas_pressure"
chamber = "chamber"
min_chamber_c = 600
oxygen = "o2"
max_oxygen_percent = 6

[lines.flare2]
kind = "enclosed_flare"
flow = "flow2"
methane = "ch4"
temperature = "gas_temp"
pressure = "gas_pressure"
running = "flame"

[[instruments]]
input = "ch4"
serial = "GA-1"
error_percent = 2
error_of = "reading"
interval_months = 12
calibrations = [{ date = 2023-01-01 }, { date = 2024-01-01 }]

[[instruments]]
input = "flow1"
serial = "FT-1"
error_percent = 1
error_of = "span"
span = 3000
calibrations = [{ date = 2023-01-01, due = 2024-01-01 }]

[crediting_period]
from = 2020-01-01
to = 2026-12-31

[[adjustments]]
from = 2024-01-01
to = 2024-01-31
input = "flow1"
scale = 1.1
reason = "K-factor"
approved_by = "Operator"

[[replies]]
finding = "frozen_reading"
subject = "ch4"
from = 2024-02-01
to = 2024-02-02
tco2e = 5
reason = "Steady gas"
approved_by = "Operator"

[method]
gwp = 21
adjustment_factor = 0.2
grid_tco2_per_mwh = 0.5
"""
VERSION_4 = """name = "ACM0001-v4"
fuel_tco2_per_tj = 74

[[method.changes]]
from = 2013-01-01
gwp = 25

[[fuel]]
from = 2024-01-01
to = 2024-01-31
project_tj = 0.1

[[flare_tests]]
flare = "flare1"
date = 2024-01-01
efficiency = 0.99

[[flare_tests]]
flare = "flare2"
date = 2024-01-01
inlet_methane_percent = 50
exhaust_methane_ppm = 10
exhaust_oxygen_percent = 10
"""
CURRENT = """name = "ACM0001-current"
gas = "saturated"

[method.lines.flare1]
flow_range_nm3_per_h = [300, 2500]

[method.lines.flare2]
flow_range_nm3_per_h = [300, 2500]
"""


def in_manual(page, word):
    blocks = re.findall(r"(?ms)^```toml\n(.*?)^```", (ROOT / "docs" / page).read_text())
    return next(text for text in blocks if word in text)


def as_mapping(path):
    read_mapping(path, flaremeter.load_site(write_site(path.parent, SIMPLE_SITE)))


def as_board(path):
    shutil.copy(path, path.with_name("board.toml"))
    load_board(path.parent)


SAMPLES = {
    "template": (flaremeter.check, (ROOT / "host_tools/flaremeter/site/template.toml").read_text()),
    "pedreira": (flaremeter.check, PEDREIRA.read_text()),
    "version 4": (flaremeter.check, BUSY_SITE + VERSION_4),
    "current": (flaremeter.check, BUSY_SITE + CURRENT),
    "fleet": (load_fleet, in_manual("collect.md", "[[sites]]").replace("$", "")),
    "mapping": (as_mapping, in_manual("import.md", "FQ-101")),
    "grid": (flaremeter.grid_factor, in_manual("planning.md", "build_margin")),
    "forecast": (flaremeter.forecast, in_manual("planning.md", "first_year")),
}


def misspellings(text):
    """Each key and each text in turn, with a letter dropped, and then with two exchanged."""
    for found in re.finditer(r'#.*|"([^"]+)"|\b([a-z]\w*)', text):
        if found.lastindex and found[0] not in ("true", "false"):
            start, end = found.span(found.lastindex)
            word, at = text[start:end], (end - start) // 2
            exchanged = word[: at - 1] + word[at] + word[at - 1] + word[at + 1 :]
            for typo in (word[:at] + word[at + 1 :], exchanged):
                yield f"{word} as {typo}", text[:start] + typo + text[end:]


@pytest.mark.parametrize("name", SAMPLES)
def test_one_typo_is_one_mistake(tmp_path, name):
    read, text = SAMPLES[name]
    read(write_site(tmp_path, text, "file.toml"))
    refused = []
    for typo, misspelt in misspellings(text):
        try:
            read(write_site(tmp_path, misspelt, "file.toml"))
        except flaremeter.SiteError as error:
            refused.append((typo, error.problems))
    assert len(refused) > text.count("=")
    assert [each for each in refused if len(each[1]) > 1] == []


def test_typos_hide_no_other_mistake_and_each_place_is_named(tmp_path):
    text = (BUSY_SITE + VERSION_4).replace("[lines.flare2]", "[line.flare2]")
    text = text.replace("ch4 = ", "ch5 = ").replace("gwp = 21", "gpw = 210")
    with pytest.raises(flaremeter.SiteError) as caught:
        flaremeter.check(write_site(tmp_path, text.replace('running = "flame"', "")))
    problems = dict(problem.split(": ", 1) for problem in caught.value.problems)
    assert problems.pop("line").startswith("unknown key; did you mean lines?")
    assert problems.pop("method.gpw").startswith("unknown key; did you mean gwp?")
    assert problems.pop("method.gwp").startswith("210 is implausible")
    assert problems.pop("lines.flare2.chamber").startswith("missing")
    assert re.fullmatch(
        r'"ch4" is not known; did you mean ch5\?.* lines.flare2.methane, instruments\[1\].input',
        problems.pop("lines.flare1.methane"),
    )
    assert not problems


ABSURD = {
    "brackets": ("\na = " + "[" * 5000 + "]" * 5000, "line 2 is nested"),
    "fewer brackets": ("a = " + "[" * 90 + "]" * 90, "is nested"),
    "inline tables": ("a = " + "{b = " * 5000 + "1" + "}" * 5000, "line 1 is nested"),
    "dotted key": ("a" + ".a" * 40_000 + " = 1", "line 1 is nested"),
    "dotted heading": ("[a" + ' . "a"' * 10_000 + "]", "line 1 is nested"),
    "digits": ("\n\na = " + "9" * 5000, "line 3 has a number"),
    "fewer digits": ("a = [0, " + "9" * 400 + "]", "a[2] has a number"),
    "hexadecimal": ("a = 0x" + "f" * 5000, "a has a number"),
    "key": ("k" * 60_000 + " = 1", "is a key of 60,000 characters"),
    "heading twice": (f"[{'k' * 30_000}]\n" * 2, "not valid TOML"),
    "text": (f'a = "{"x" * 60_000}"', "a has 60,000 characters"),
    "keys": ("".join(f"k{n} = 1\n" for n in range(5000)), "has 5,000 keys"),
    "null": ('a = "\\u0000"', "null character"),
    "Windows path": ('a = "C:\\Users\\me"', "with / and not \\"),
    "size": ("#" * 2_000_000, "larger than the limit"),
}


@pytest.mark.parametrize("name", ABSURD)
def test_an_absurd_file_is_refused_briefly_by_every_reader(tmp_path, name):
    text, cause = ABSURD[name]
    path = write_site(tmp_path, text, "file.toml")
    for read in {read for read, _ in SAMPLES.values()} | {as_board}:
        with pytest.raises(flaremeter.InputError, match=re.escape(cause)) as caught:
            read(path)
        assert len(str(caught.value).replace(str(tmp_path), "")) < 400


@pytest.mark.parametrize("name", ["version 4", "current", "fleet", "mapping", "grid", "forecast"])
def test_an_absurd_value_is_taken_or_refused_briefly(tmp_path, name):
    read, text = SAMPLES[name]
    by_kind = {
        r'"[^"]*"': [f'"{"x" * 9000}"', '"\\u001b[2J\\n"'],
        r"\d+-\d+-\d+": ["0001-01-01", "9999-12-31"],
        r"(?<=[ \[])[\d._]+(?=[ ,\]\n])": ["nan", "1e999", "1e-999", str(2**63 - 1)],
    }
    refusals = []
    for pattern, values in by_kind.items():
        for found, value in ((f, v) for f in re.finditer(pattern, text) for v in values):
            try:
                changed = text[: found.start()] + value + text[found.end() :]
                read(write_site(tmp_path, changed, "file.toml"))
            except flaremeter.SiteError as error:
                refusals += error.problems
    assert refusals and all(len(line) < 900 and line.isprintable() for line in refusals)


@pytest.mark.parametrize("value", ["nan", "9999-12-31"])
def test_a_boards_pin_must_be_something_that_json_holds(tmp_path, value):
    write_site(tmp_path, f'based_on = "pico"\n[pins]\nsda = {value}', "board.toml")
    with pytest.raises(flaremeter.InputError, match="pins holds a date"):
        load_board(tmp_path)


def test_a_flood_of_mistakes_is_cut_short(tmp_path):
    with pytest.raises(flaremeter.SiteError, match="read no further") as caught:
        flaremeter.check(write_site(tmp_path, SIMPLE_SITE + "[[fuel]]\n" * 10_000))
    assert len(caught.value.problems) == 101
