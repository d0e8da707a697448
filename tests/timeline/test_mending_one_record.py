"""What a file adds to one faulty minute. The flare has 20 Nm3 a minute at 50 %."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from flarefw.formats.records import JUDGED, RESTARTED
from flaremeter.site.lines import KINDS
from flaremeter.timeline.columns import FAULT
from flaremeter.timeline.files.line_inputs import LineInputs
from flaremeter.timeline.files.mended_records import Mender
from flaremeter.timeline.files.time_pieces import Window
from support.reporting import ENGINE, FLARE
from support.small_periods import MIDNIGHT_S
from support.small_tables import batch, site_of
from support.synthetic import gas

NAN = np.nan
SITE = site_of(FLARE + ENGINE)
FLARE_ONLY = site_of()
NO_READINGS = dict.fromkeys(
    ("gas_m3", "methane_fraction", "temperature_k", "pressure_pa", "chamber_k", "running_share"),
    NAN,
)


def minute(*faults, name="flare", site=SITE, **columns):
    """A sound minute, but for these faults and columns."""
    records = batch(site, 1, flags=JUDGED | RESTARTED, **dict.fromkeys(site.lines, gas(1200)))
    records.lines[name].update({key: np.array([float(value)]) for key, value in columns.items()})
    records.lines[name]["flags"] = np.array([sum(FAULT[role] for role in faults)])
    return records


def mended(records, file_s=60, name="flare", electricity_wh=None, **given):
    """Beside a file whose one row starts with the record, and lasts `file_s`."""
    start_s = np.array([MIDNIGHT_S])
    values = dict.fromkeys(LineInputs._fields, False) | NO_READINGS | given
    inputs = LineInputs(**{key: np.array([value]) for key, value in values.items()})
    supply = SimpleNamespace(
        window=Window(start_s, start_s + file_s, [], np.array([True])),
        metered=SimpleNamespace(needs_file=lambda line, role: True),
        lines={name: inputs},
        electricity_wh={role: np.array([wh]) for role, wh in (electricity_wh or {}).items()},
    )
    mender = Mender(SITE)
    mender.add(supply)
    return mender.mend(records)


def figures(records, *names, line="flare"):
    """Volumes are in m3."""
    columns = records.lines[line]
    return [columns[name][0] / (1e6 if name.endswith("_ml") else 1) for name in names]


NO_METHANE = {"methane_ml": 0, "unmeasured_ml": 20e6, "unmeasured_s": 60}
NO_ANALYSER = NO_METHANE | {"unmeasured_normal_ml": 20e6}
NO_GAS = {"gas_ml": 0, "normal_ml": 0, "methane_ml": 0, "unmeasured_s": 60}
NO_GAS |= {"unmeasured_methane_ppm": 500_000}


def test_a_sound_record_is_left_as_it_is():
    records = minute()
    assert mended(records, gas_m3=99, methane_fraction=0.9, chamber_k=1000) is records


@pytest.mark.parametrize(("file_s", "share"), [(60, 1), (30, 0.5), (15, 0.25)])
def test_a_spare_analyser_makes_methane_of_the_share_of_the_gas_that_it_saw(file_s, share):
    records = mended(minute("methane", **NO_ANALYSER), file_s, methane_fraction=0.5)
    assert figures(records, "methane_ml", "supplied_ml") == approx([10 * share] * 2)
    left = figures(records, "unmeasured_ml", "unmeasured_normal_ml", "unmeasured_s")
    assert left == approx([20 * (1 - share), 20 * (1 - share), 60 * (1 - share)])
    assert figures(records, "gas_ml", "normal_ml", "unburnt_ml") == approx([20, 20, 0])
    assert figures(records, "supplied", "row_minutes") == [FAULT["methane"], 0]
    assert records.site["flags"].tolist() == [RESTARTED]


@pytest.mark.parametrize(
    ("faults", "operating_s", "unburnt_nm3"), [([], 45, 2.5), ([], 10, 5), (["valve"], 60, 5)]
)
def test_the_flare_is_taken_to_have_been_out_just_when_the_added_methane_flowed(
    faults, operating_s, unburnt_nm3
):
    records = minute("methane", *faults, operating_s=operating_s, **NO_ANALYSER)
    assert figures(mended(records, 30, methane_fraction=0.5), "unburnt_ml") == approx([unburnt_nm3])


@pytest.mark.parametrize(
    ("role", "mean", "given", "normal_nm3", "shown"),
    [
        ("temperature", "temperature_ck", {"temperature_k": 546.3}, 10, 54_630),
        ("pressure", "pressure_dapa", {"pressure_pa": 202_650}, 40, 20_265),
    ],
)
def test_counted_gas_is_normalised_with_the_file_s_reading(role, mean, given, normal_nm3, shown):
    lost = NO_METHANE | {mean: 0, "normal_ml": 0, "unmeasured_methane_ppm": 400_000}
    records = mended(minute(role, **lost), **given)
    found = figures(records, "normal_ml", "methane_ml", "unmeasured_s", mean, "supplied")
    assert found == approx([normal_nm3, 0.4 * normal_nm3, 0, shown, FAULT[role]])
    half = mended(minute(role, **lost), 30, **given)
    assert figures(half, "methane_ml", "unmeasured_s") == approx([0.2 * normal_nm3, 30])


@pytest.mark.parametrize(
    ("name", "normalised", "read_m3", "normal_nm3"),
    [
        ("flare", False, 10, 20),
        ("flare", True, 5, 10),
        ("engine", False, 20, 20),
        ("engine", True, 10, 10),
    ],
)
def test_missed_gas_is_added_in_the_unit_of_the_controller_s_meter(
    name, normalised, read_m3, normal_nm3
):
    """At two atmospheres. The flare's meter reads m3, and the engine's reads Nm3."""
    records = minute("flow", name=name, pressure_dapa=20_265, **NO_GAS)
    given = {"gas_m3": 20, "normalised": normalised, "flow_row_s": 120, "flame_row_s": 600}
    records = mended(records, 120, name, **given)
    names = "gas_ml", "normal_ml", "methane_ml", "unmeasured_s", "supplied", "row_minutes"
    expected = [read_m3, normal_nm3, normal_nm3 / 2, 0, FAULT["flow"], 2]
    assert figures(records, *names, line=name) == approx(expected)


@pytest.mark.parametrize(
    ("gas_m3", "added_m3", "unmeasured_s"), [(0, 0, 30), (-1, 0, 30), (4, 4, 60)]
)
def test_only_a_time_with_no_gas_is_measured_without_an_analyser(gas_m3, added_m3, unmeasured_s):
    records = minute("flow", "methane", **NO_GAS | {"unmeasured_methane_ppm": 0})
    records = mended(records, 30, gas_m3=gas_m3, normalised=True)
    found = figures(records, "gas_ml", "unmeasured_ml", "methane_ml", "unmeasured_s")
    assert found == approx([added_m3, added_m3, 0, unmeasured_s])


@pytest.mark.parametrize(
    ("file_s", "given", "added_s"),
    [
        (60, {"chamber_k": 773.16}, 20),
        (60, {"chamber_k": 773.14}, 0),
        (50, {"chamber_k": 1000}, 10),
        (40, {"chamber_k": 1000}, 0),
        (60, {"chamber_k": 1000, "running_share": 0.25}, 5),
        (60, {"running_share": 0.5, "has_hours": True}, 10),
        (60, {"running_share": 0.5}, 0),
    ],
)
def test_methane_is_proved_burnt_in_step_with_the_time_that_a_file_proves_lit(
    file_s, given, added_s
):
    records = minute("chamber", operating_s=40, unburnt_ml=4e6)
    records = mended(records, file_s, flame_row_s=300, flow_row_s=900, **given)
    assert figures(records, "operating_s", "unburnt_ml") == approx([40 + added_s, 4 - added_s / 5])
    if added_s:
        found = figures(records, "supplied_ml", "supplied", "row_minutes")
        assert found == approx([added_s / 5, FAULT["chamber"], 5])


def test_nothing_is_proved_burnt_while_a_valve_s_state_is_unknown():
    records = mended(minute("chamber", "valve", operating_s=40, unburnt_ml=4e6), chamber_k=1000)
    assert figures(records, "operating_s", "unburnt_ml", "supplied_ml") == approx([60, 4, 0])


@pytest.mark.parametrize(
    ("is_long", "with_gas", "counted", "sampled"),
    [(False, False, True, False), (True, True, True, True), (True, True, False, False)],
)
def test_a_long_row_s_methane_is_a_sample_unless_it_is_for_that_row_s_own_gas(
    is_long, with_gas, counted, sampled
):
    records = minute("methane", **NO_ANALYSER) if counted else minute("flow", "methane", **NO_GAS)
    given = {"methane_row_is_long": is_long, "methane_with_gas": with_gas}
    records = mended(records, gas_m3=20, methane_fraction=0.5, **given)
    assert figures(records, "methane_ml", "sampled") == approx([10, int(sampled)])


@pytest.mark.parametrize(
    ("file_s", "given_wh", "on_s", "added_wh", "unmetered_s"),
    [
        (60, 600, 60, 200, 0),
        (120, 600, 60, 100, 0),
        (45, 450, 60, 150, 15),
        (60, 600, 50, 300, 0),
        (60, -600, 60, 0, 0),
    ],
)
def test_a_file_s_electricity_fills_twenty_unmetered_seconds_and_any_outage(
    file_s, given_wh, on_s, added_wh, unmetered_s
):
    records = minute()
    own = {"imported_wh": 100.0, "electricity_unmeasured_s": 20.0, "seconds": on_s}
    records = replace(records, site=records.site | {key: np.array([own[key]]) for key in own})
    site = mended(records, file_s, electricity_wh={"imported": given_wh}).site
    found = [site[name][0] for name in ("imported_wh", "supplied_wh", "electricity_unmeasured_s")]
    assert found == approx([100 + added_wh, added_wh, unmetered_s])


@pytest.mark.parametrize(
    ("file_s", "on_s", "share", "unmeasured_s"),
    [(120, 60, 0.5, 0), (20, 60, 1, 40), (60, 30, 0.5, 0)],
)
def test_a_line_that_only_a_file_has_is_cut_to_the_record_s_metered_time(
    file_s, on_s, share, unmeasured_s
):
    records = minute(site=FLARE_ONLY)
    records.site["seconds"] = np.array([float(on_s)])
    given = {"gas_m3": 40, "normalised": True, "methane_fraction": 0.5, "burnt_share": 0.75}
    given |= {"kind": KINDS.index("engine"), "temperature_k": 300, "flags": FAULT["valve"]}
    records = mended(records, file_s, "engine", flow_row_s=120, **given)
    volumes = figures(records, "gas_ml", "methane_ml", "supplied_ml", "unburnt_ml", line="engine")
    assert volumes == approx([40 * share, 20 * share, 20 * share, 5 * share])
    names = "unmeasured_s", "temperature_ck", "chamber_ck", "flags", "supplied", "row_minutes"
    expected = [unmeasured_s, 30_000, 0, FAULT["valve"], FAULT["flow"], 2]
    assert figures(records, *names, line="engine") == approx(expected)
    assert records.kinds == {"engine": "engine"}
