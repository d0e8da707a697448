"""The current method's verdict on one record, just inside and just outside each limit."""

import datetime

import numpy as np
import pytest
from pytest import approx

from flaremeter.errors import SiteError
from flaremeter.methods.base import Minutes, Readings
from support.reporting import ENGINE, TOTAL, current, line
from support.small_tables import site_of

LIMITS = "min_chamber_c = 600\nmax_chamber_c = 1100"
FLARE = line("flare", "enclosed_flare", "flow", "chamber", LIMITS)
SITE = site_of(FLARE + line("engine", "engine", "other_flow", "chamber2") + TOTAL, current())
CHANGE_DAY = datetime.date(2024, 3, 2)


def changed(*keys, lines=FLARE, method=None):
    """A site with each of these changes, on days in a row from CHANGE_DAY."""
    entries = "".join(
        f"[[method.changes]]\nfrom = {CHANGE_DAY + datetime.timedelta(number)}\n{key}\n"
        for number, key in enumerate(keys)
    )
    return site_of(lines, method or current(), entries)


def record(length_s=60, nm3_per_h=1200, chamber_c=900, day=CHANGE_DAY, **facts):
    """Unless `facts` say otherwise: metered, unbroken, and not judged by its controller."""
    facts = {"metered": True, "unbroken": True, "passed": np.nan, "whole_hours": 1.0} | facts
    normal_ml = np.array([nm3_per_h * length_s / 3600 * 1e6])
    minutes = Minutes(
        np.array([length_s]),
        np.array([facts["metered"]]),
        np.array([facts["passed"]]),
        facts.get("flow_range"),
        np.array([facts["whole_hours"]]),
    )
    return Readings(
        seconds=np.array([length_s]),
        gas_ml=normal_ml,
        normal_ml=normal_ml,
        unmeasured_normal_ml=np.zeros(1),
        methane_ml=normal_ml / 2,
        burnt_ml=normal_ml / 2,
        temperature_ck=np.array([facts.get("temperature_ck", 30_815.0)]),
        pressure_dapa=np.array([facts.get("pressure_dapa", 10_000.0)]),
        chamber_ck=np.array([round((chamber_c + 273.15) * 100)]),
        flags=np.array([facts.get("flags", 0)]),
        unbroken=np.array([facts["unbroken"]]),
        minutes=minutes,
        days=lambda: np.array([day.toordinal()]),
    )


def verdict(readings, name="flare", site=SITE, rule="minute_rule"):
    """The share that is kept, and the codes of what is not proved."""
    method, its_line = site.crediting.method, site.lines[name]
    unproved = [code for code, rows in method.unproved(its_line, readings).items() if rows[0]]
    return float(method.kept(its_line, readings)[rule][0]), unproved


TOO_LONG = ["records_too_long"]
JUDGED = {"passed": 0.75, "flow_range": (300, 1500)}


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ({"length_s": 62, "unbroken": False}, (0, [])),
        ({"length_s": 63, "unbroken": False}, (1, TOO_LONG)),
        ({"length_s": 3600, "nm3_per_h": 1501}, (0, TOO_LONG)),
        ({"length_s": 3600, "nm3_per_h": 1501, **JUDGED}, (0.75, [])),
        ({"length_s": 60, "nm3_per_h": 1501, **JUDGED}, (0, [])),
        ({"length_s": 60, **JUDGED}, (0.75, [])),
        ({"length_s": 3600, "passed": 0.75}, (1, TOO_LONG)),
        ({"nm3_per_h": 1800, "flow_range": (300, 2000)}, (1, [])),
        ({"metered": False, "chamber_c": 599.99}, (0, [])),
        ({"metered": False, "chamber_c": 600}, (1, [])),
        ({"metered": False, "chamber_c": 1100}, (1, [])),
        ({"metered": False, "chamber_c": 1100.01}, (0, [])),
        ({"metered": True, "chamber_c": 599}, (1, [])),
        ({"metered": False, "chamber_c": -273.15}, (1, ["no_thermocouple"])),
    ],
)
def test_an_enclosed_flare_s_record_goes_by_the_controller_s_verdict_or_else_by_its_means(
    facts, expected
):
    assert verdict(record(**facts)) == expected


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("min_chamber_c = 600.005", (0.75, [])),
        ("min_chamber_c = 600.02", (1, TOO_LONG)),
        ("min_chamber_c = 901", (0, TOO_LONG)),
        ("max_chamber_c = 1099.995", (0.75, [])),
        ("max_chamber_c = 1099.98", (1, TOO_LONG)),
        ("max_chamber_c = 899", (0, TOO_LONG)),
        ("flow_range_nm3_per_h = [300, 1500.000001]", (0.75, [])),
        ("flow_range_nm3_per_h = [300, 1500.00001]", (1, TOO_LONG)),
        ("flow_range_nm3_per_h = [300, 1199]", (0, TOO_LONG)),
    ],
)
def test_a_dated_limit_that_the_controller_did_not_hold_to_sets_its_verdict_aside(key, expected):
    site = changed(f"lines.flare.{key}")
    assert verdict(record(3600, **JUDGED), site=site) == expected
    day_before = datetime.date(2024, 3, 1)
    assert verdict(record(3600, day=day_before, **JUDGED), site=site) == (0.75, [])


@pytest.mark.parametrize(
    ("facts", "unproved"),
    [({}, []), ({"metered": False}, TOO_LONG), ({"unbroken": False}, TOO_LONG)],
)
def test_an_open_flare_s_hour_is_proved_only_by_an_unbroken_flame_that_was_watched(facts, unproved):
    site = site_of(line("flare", "open_flare", "flow", "chamber"), current())
    assert verdict(record(3600, **facts), site=site) == (1, unproved)


@pytest.mark.parametrize(
    ("facts", "expected"),
    [
        ({"length_s": 3602, "unbroken": False, "whole_hours": 0.0}, (0, [])),
        ({"length_s": 3603, "unbroken": False, "whole_hours": 0.0}, (1, TOO_LONG)),
        ({"length_s": 3603, "whole_hours": 0.5}, (0.5, [])),
        ({"length_s": 62, "metered": False}, (1, [])),
        ({"length_s": 63, "metered": False}, (1, TOO_LONG)),
        ({"length_s": 3603, "metered": False, "unbroken": False}, (1, TOO_LONG)),
    ],
)
def test_an_engine_s_record_is_too_long_if_it_may_hide_a_stop(facts, expected):
    assert verdict(record(**facts), "engine", rule="hour_rule") == expected


def test_an_engine_with_no_run_signal_is_never_proved_and_a_total_line_needs_no_proof():
    site = site_of(ENGINE, current(flares=()))
    assert verdict(record(1), "engine", site, "hour_rule") == (1, ["no_run_signal"])
    method, total = SITE.crediting.method, SITE.lines["collected"]
    assert method.kept(total, record()) == method.unproved(total, record()) == {}


@pytest.mark.parametrize(
    ("name", "facts", "dry_share"),
    [
        ("flare", {}, 1 - 0.05629),  # 5.629 kPa at 35 degC, from the steam tables
        ("flare", {"day": datetime.date(2024, 3, 1)}, None),
        ("flare", {"temperature_ck": 0}, 0),
        ("flare", {"pressure_dapa": 0}, 0),
        ("flare", {"pressure_dapa": 500}, 0),
        ("flare", {"flags": 4}, 1 - 0.05629),
        ("engine", {"flags": 4}, 0),
        ("engine", {"flags": 8}, 0),
        ("engine", {"flags": 16}, 1 - 0.05629),
    ],
)
def test_saturated_gas_loses_its_vapour_and_all_if_that_is_unknown(name, facts, dry_share):
    site = changed('gas = "saturated"', lines=FLARE + ENGINE)
    kept = site.crediting.method.kept(site.lines[name], record(**facts))
    if dry_share is None:
        assert "moisture" not in kept
    else:
        assert kept["moisture"] == approx([dry_share], rel=5e-5)


def test_the_settings_list_each_line_s_options_and_only_what_a_change_changes():
    site = changed(
        'gas = "dry"\nlines.flare.min_chamber_c = 650.5\nlines.flare.efficiency_option = "B.1"',
        "lines.flare.flow_range_nm3_per_h = [0, 900]\nlines.flare.max_chamber_c = 1000",
        'gas = "wet"\nlines.flare.efficiency_option = "A"',
        lines=FLARE + ENGINE,
        method=current() + 'lines.engine.gas = "saturated"',
    )
    assert site.crediting.method.settings == {
        "baseline_of": "destroyed",
        "dry_below_c": "60",
        "lines.flare.gas": "wet",
        "lines.flare.flow_range_nm3_per_h": "300 to 1500",
        "lines.flare.efficiency_option": "A",
        "lines.engine.gas": "saturated",
        "lines.flare.gas from 2024-03-02": "dry",
        "lines.flare.min_chamber_c from 2024-03-02": "650.5",
        "lines.flare.efficiency_option from 2024-03-02": "B.1",
        "lines.flare.flow_range_nm3_per_h from 2024-03-03": "0 to 900",
        "lines.flare.max_chamber_c from 2024-03-03": "1000",
        "lines.flare.gas from 2024-03-04": "wet",
        "lines.flare.efficiency_option from 2024-03-04": "A",
    }


def test_a_flare_s_height_holds_from_its_day_until_the_next_change_of_it():
    keys = (
        "height_to_diameter = 1.9",
        "min_chamber_c = 1",
        "low_height = true",
        "low_height = false",
    )
    site = changed(*(f"lines.flare.{key}" for key in keys))
    terms = [
        site.crediting.method.efficiency(site.lines["flare"], datetime.date(2024, 3, day), []).terms
        for day in range(1, 6)
    ]
    kinds = "enclosed", "open", "open", "low_enclosed", "enclosed"
    assert terms == [(f"{kind}_efficiency",) for kind in kinds]


@pytest.mark.parametrize(
    ("allowed", "refused", "key"),
    [
        ("[0, 1]", "[-1, 1]", "flow_range_nm3_per_h"),
        ("[300, 301]", "[300, 300]", "flow_range_nm3_per_h"),
        ("0.1", "0.09", "height_to_diameter"),
        ("100", "100.1", "height_to_diameter"),
        ("1", "0.9", "min_chamber_c"),
        ("2000", "2001", "min_chamber_c"),
        ("1", "0.9", "max_chamber_c"),
        ("3000", "3001", "max_chamber_c"),
        (
            "701\nlines.flare.min_chamber_c = 700",
            "700\nlines.flare.min_chamber_c = 700",
            "max_chamber_c",
        ),
        ("true", "true\nlines.flare.height_to_diameter = 5", "low_height"),
    ],
)
def test_a_flare_s_option_is_refused_just_beyond_its_limit(allowed, refused, key):
    changed(f"lines.flare.{key} = {allowed}")
    with pytest.raises(SiteError, match=key):
        changed(f"lines.flare.{key} = {refused}")


def test_an_open_flare_has_no_height():
    open_flare = line("flare", "open_flare", "flow", "chamber")
    with pytest.raises(SiteError, match="low_height"):
        site_of(open_flare, current() + "lines.flare.low_height = true")


def test_gas_that_is_not_wet_needs_a_temperature_and_a_pressure():
    engine = ENGINE.replace('pressure = "gas_pressure"\n', "")
    site_of(FLARE + engine, current("dry") + 'lines.engine.gas = "wet"')
    with pytest.raises(SiteError, match="needs a temperature and a pressure input on engine"):
        site_of(FLARE + engine, current("dry"))
