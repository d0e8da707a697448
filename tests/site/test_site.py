import contextlib
import json

import pytest

import flaremeter
from flaremeter.site import Description, compile_config
from flaremeter.site.config import input_of, line_of
from support.cases import (
    CASES,
    PEDREIRA,
    SIMPLE_ROW,
    SIMPLE_SITE,
    WITH_OXYGEN,
    write_scenario,
    write_site,
)

WIDE = "\U00020bb7"  # a letter of four bytes
ENGINE = '[lines.motor]\nkind = "engine"\nflow = "flow1"\nmethane = "ch4"\n[electricity]'
PULSES = '"P1", per_pulse = 0.01, unit = "m3"'
LOOP = '"A7", range = [0, 3000], unit = "Nm3/h"'
DESIGN = "temperature_c = 30, pressure_kpaa = 101, methane_percent = 50"

# (what the Pedreira file says, what it is changed to, the start of the complaint, its mend)
MISTAKES = [
    (
        "barometric_kpa",
        "barometric_kap",
        "site.barometric_kap: unknown key",
        "did you mean barometric_kpa",
    ),
    ("92.5", "1013", "site.barometric_kpa: 1013 is implausible", "101.3 kPa"),
    ("92.5", "nan", "site.barometric_kpa: nan is implausible", "50 to 110"),
    ("92.5", '"92.5"', 'site.barometric_kpa: "92.5" is not', "without quotes"),
    ("barometric_kpa = 92.5", "", "site.barometric_kpa: missing", "gas_pressure is gauge"),
    ('"-03:00"', '"BRT"', "site.utc_offset", '"+14:00"'),
    ("factor = 0.2", "factor = 20", "method.adjustment_factor: 20 is implausible", "0.2"),
    ("address = 1", "address = 0", "modbus.address", "1 to 247"),
    ("address = 1", "address = true", "modbus.address", "whole number"),
    ("19200", "19000", "modbus.baud", "9600, 19200"),
    ('"even"', '"E"', "modbus.parity", "even, none, odd"),
    ('"P2"', '"P1"', "inputs.flow2.terminal: P1 is used by flow1", "its own"),
    ('"P2"', '"P7"', "inputs.flow2.terminal", "choose from P1"),
    ('"mbarg"', '"mbar"', "inputs.gas_pressure.unit", "gauge or absolute; write mbarg or mbara"),
    ('"mbarg"', '"mbara"', "inputs.gas_pressure.range", "is gauge"),
    ('"kWh"', '"degC"', "inputs.blower.unit", "does not fit a pulse terminal"),
    ('"kWh"', '"kwh"', "inputs.blower.unit", "did you mean kWh"),
    ('"kWh"', '"m3"', "electricity.imported: blower is in m3", "Wh, kWh, MWh"),
    ('0.01, unit = "kWh"', '0, unit = "kWh"', "inputs.blower.per_pulse", "implausible"),
    ('[0, 100], unit = "%"', '[0, 1000], unit = "%"', "inputs.ch4.range", "implausible"),
    ('[0, 100], unit = "%"', '[100, 0], unit = "%"', "inputs.ch4.range", "must rise"),
    ('[0, 100], unit = "%"', '[0], unit = "%"', "inputs.ch4.range", "4 and 20 mA"),
    ('unit = "%"', 'unit = "%", per_pulse = 1', "inputs.ch4.per_pulse: unknown key", "range"),
    ('unit = "%"', 'unit = "%", trim = [0, 100]', "inputs.ch4.trim", "repair the loop"),
    ('flow = "flow2"', 'flow = "flow3"', "lines.flare2.flow", "did you mean flow"),
    ('flow = "flow2"', 'flow = "ch4"', "lines.flare2.flow: ch4 is in %", "m3, ft3"),
    ('chamber = "chamber2"', "", "lines.flare2.chamber: missing", "chamber or running"),
    ('chamber = "chamber2"', 'running = "chamber2"', "lines.flare2.running", "a contact"),
    (
        '"chamber2"\n',
        '"chamber2"\nmin_chamber_c = 1300\n',
        "lines.flare2.min_chamber_c",
        "0 to 1200",
    ),
    ('"chamber2"\n', '"chamber2"\nmax_chamber_c = 400\n', "lines.flare2.max_chamber_c", "above"),
    ('temperature = "gas_temp"\n', "", "lines.flare1.temperature: missing", "normalised"),
    ("[electricity]", ENGINE, "lines.motor.flow", "count twice"),
    ("[electricity]", "[electrcity]", "electrcity: unknown key", "did you mean electricity"),
    (
        'imported = "blower"',
        'imported = "blower"\nexported = "blower"',
        "electricity.exported",
        "own",
    ),
    ("[site]", "format = 2\n[site]", "format", "upgrade"),
    (PULSES, PULSES.replace("m3", "Sm3"), "inputs.flow1.unit", "standard_c"),
    (PULSES, f"{LOOP}, cutoff = 2000", "inputs.flow1.cutoff", "1 % of the range"),
    ('unit = "%"', 'unit = "%", cutoff = 1', "inputs.ch4.cutoff", "only a flow loop"),
    ('unit = "%"', 'unit = "%", good_ma = [0, 100]', "inputs.ch4.good_ma", "[3.75, 20.65]"),
    ('unit = "%"', 'unit = "%", calibrating = "blower"', "inputs.ch4.calibrating", "a contact"),
    (
        PULSES,
        f"{LOOP.replace('Nm3', 'm3')}, differential = {{ {DESIGN} }}",
        "inputs.flow1.differential",
        "normalised",
    ),
    (
        PULSES,
        f"{LOOP}, differential = {{ {DESIGN.replace('50', '0.5')} }}",
        "inputs.flow1.differential.methane_percent",
        "50 % is 50",
    ),
    ('"chamber2"\n', '"chamber2"\noxygen = "ch4"\n', "lines.flare2.oxygen", "its own"),
    ("[electricity]", "max_oxygen_percent = 6\n[electricity]", "lines.flare2.max_oxy", "name one"),
    ("[method]", "[alarms]\nno_flow_minutes = 0\n[method]", "alarms.no_flow_minutes", "false"),
    ("92.5", "92,5", "not valid TOML", "a decimal takes a point"),
]


@pytest.mark.parametrize(("old", "new", "start", "mend"), MISTAKES, ids=[m[2] for m in MISTAKES])
def test_a_mistake_is_named_with_its_mend(tmp_path, old, new, start, mend):
    with pytest.raises(flaremeter.SiteError) as caught:
        flaremeter.check(write_site(tmp_path, PEDREIRA.read_text().replace(old, new)))
    assert caught.value.exit_status == 2
    assert any(p.startswith(start) and mend in p for p in caught.value.problems), caught.value


def test_all_mistakes_come_at_once_and_none_is_an_echo_of_another(tmp_path):
    text = PEDREIRA.read_text().replace("92.5", "1013").replace('"%"', '"percent"')
    with pytest.raises(flaremeter.SiteError) as caught:
        flaremeter.check(write_site(tmp_path, text.replace("gwp = 21", "gwp = 21\ncolour = 1")))
    keys = [problem.split(":")[0] for problem in caught.value.problems]
    assert keys == ["site.barometric_kpa", "inputs.ch4.unit", "method.colour"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_encodings_compile_to_the_same_configuration(tmp_path, encoding):
    text = PEDREIRA.read_text().replace("CDR Pedreira", "São Paulo")
    (tmp_path / "windows.toml").write_text(text, encoding=encoding, newline="\r\n")
    configs = [
        compile_config(flaremeter.load_site(path))
        for path in (tmp_path / "windows.toml", write_site(tmp_path, text))
    ]
    assert configs[0] == configs[1] and "São Paulo".encode() in configs[0]


@pytest.mark.parametrize(
    "path", sorted(CASES.glob("*/site.toml")), ids=lambda path: path.parent.name
)
def test_the_configuration_is_all_integers_and_describes_the_site(path):
    site = flaremeter.load_site(path)
    config = json.loads(compile_config(site), parse_float=pytest.fail)
    assert [input_of(spec) for spec in config["inputs"]] == list(site.inputs.values())
    assert Description(0, [], config).differences(site) == []


def test_a_change_of_scaling_is_told_in_the_site_files_terms(tmp_path):
    old = Description(0, [], json.loads(compile_config(flaremeter.load_site(PEDREIRA))))
    text = PEDREIRA.read_text().replace("[0, 250]", "[0, 400]").replace("gwp = 21", "gwp = 25")
    assert old.differences(flaremeter.load_site(write_site(tmp_path, text))) == [
        "inputs.gas_pressure.range is [0.0, 250.0] on the controller "
        "and [0.0, 400.0] in the site file"
    ]


def test_init_writes_a_good_file_and_never_overwrites(tmp_path):
    flaremeter.init(tmp_path / "site.toml")
    assert flaremeter.check(tmp_path / "site.toml") == []
    with pytest.raises(flaremeter.InputError, match="exists"):
        flaremeter.init(tmp_path / "site.toml")


def test_an_input_that_nothing_uses_is_a_warning(tmp_path):
    text = PEDREIRA.read_text().replace('imported = "blower"', "")
    assert "inputs.blower is in no line" in flaremeter.check(write_site(tmp_path, text))[0]


def test_a_flow_loop_without_a_cutoff_is_a_warning(tmp_path):
    text = PEDREIRA.read_text().replace(PULSES, LOOP)
    (warning,) = flaremeter.check(write_site(tmp_path, text))
    assert warning.startswith("inputs.flow1 has no cutoff") and warning.endswith("cutoff = 30")
    assert flaremeter.check(write_site(tmp_path, text.replace(LOOP, f"{LOOP}, cutoff = 30"))) == []


def test_every_key_of_format_2_is_compiled_to_integers_and_read_back(tmp_path):
    keys = "standard_c = 15, cutoff = 90, good_ma = [3.6, 21], calibrating = 'purge', "
    keys += f"differential = {{ {DESIGN}, square_root = true }} }}\n"
    keys += "purge = { terminal = 'D1', invert = true"
    text = WITH_OXYGEN.replace(PULSES, f"{LOOP.replace('Nm3', 'Sm3')}, {keys}")
    site = flaremeter.load_site(write_site(tmp_path, text))
    config = json.loads(compile_config(site), parse_float=pytest.fail)
    assert [input_of(spec) for spec in config["inputs"]] == list(site.inputs.values())
    assert [line_of(spec, config) for spec in config["lines"]] == list(site.lines.values())
    assert config["format"] == 2


def test_the_largest_configuration_that_passes_can_be_logged(tmp_path):
    spares = [f"{WIDE * 31}{n}" for n in range(2, 9)] + [f"{WIDE * 30}{n}" for n in (2, 3, 4)]
    loop = '"{}" = {{ terminal = "A{}", range = [0, 100], unit = "%" }}\n'
    line = SIMPLE_SITE[SIMPLE_SITE.index("[lines") : SIMPLE_SITE.index("[electricity]")]
    text = SIMPLE_SITE.replace(
        line,
        "".join(loop.format(name, name[-1]) for name in spares[:7])
        + "".join(f'"{name}" = {{ terminal = "D{name[-1]}" }}\n' for name in spares[7:])
        + "".join(line.replace(".flare", f'."{name}"') for name in spares[:4]),
    )
    for letters in range(120, 0, -1):
        site = write_site(tmp_path, text.replace("Simple", WIDE * letters))
        with contextlib.suppress(flaremeter.InputError):
            flaremeter.check(site)
            break
    assert 1 < letters < 120
    scenario = write_scenario(tmp_path, {0: {}, 1: {}}, row=SIMPLE_ROW | dict.fromkeys(spares, 1))
    with flaremeter.simulate(site, scenario, tmp_path / "flash", tmp_path / "link") as skid:
        assert flaremeter.events(skid.link)[-1].kind == "configuration"
