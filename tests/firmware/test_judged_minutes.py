"""Hours and days carry the methane of their failed minutes, so that a late pull loses nothing."""

import csv
import lzma

import flaremeter
from support.cases import ROOT, SIMPLE_SITE, play_and_pull, simple_skid, write_scenario, write_site

SITE = SIMPLE_SITE.replace('"ACM0001-v4"', '"ACM0001-current"\ngas = "wet"')
SITE += "[method.lines.flare]\nflow_range_nm3_per_h = [1800, 3600]\n"
MIDNIGHT = 86400


def failed_nm3(archive, log):
    out = archive.with_suffix(".csv")
    flaremeter.export(archive, log, out)
    with out.open(encoding="utf-8") as file:
        return [row["flare_methane_failed_nm3"] for row in csv.DictReader(file)]


def test_a_minute_fails_on_its_flow_its_flame_or_a_restart(tmp_path):
    steps = {
        -3660: {},  # at the upper limit, which is inside
        -3600: {"flow": 7200},  # 60 Nm3 of methane
        -3540: {"flow": 1800},  # at the lower limit
        -3480: {"flow": 720},  # 6 Nm3
        -3420: {"flow": 3600},
        -50: {"flame": 0},  # 25 Nm3 burnt in the rest of this minute
        -40: {"flame": 1},
        0: {},
        90: {"power": "warn"},  # 15 Nm3 before the cut
        100: {"power": 1},  # and 10 after it
        3600: {},
    }
    scenario = write_scenario(tmp_path, {MIDNIGHT + s: cells for s, cells in steps.items()})
    archive = play_and_pull(write_site(tmp_path, SITE), scenario, tmp_path)
    minutes = [nm3 for nm3 in failed_nm3(archive, "minute") if nm3 != "0"]
    assert minutes == ["60", "6", "25", "15", "10"]
    assert failed_nm3(archive, "hour") == ["0", "91", "25"]
    assert failed_nm3(archive, "day") == ["91"]


def test_one_second_without_a_flame_fails_the_minute(tmp_path):
    steps = {0: {}, 90: {"flame": 0}, 91: {"flame": 1}, 180: {}}
    scenario = write_scenario(tmp_path, {MIDNIGHT + s: cells for s, cells in steps.items()})
    archive = play_and_pull(write_site(tmp_path, SITE), scenario, tmp_path)
    assert failed_nm3(archive, "minute") == ["0", "29.5", "0"]  # 59 s at 0.5 Nm3 of methane


def test_an_hour_with_minutes_of_format_1_claims_no_proof(tmp_path):
    packed = (ROOT / "tests" / "formats" / "1" / "flash.bin.xz").read_bytes()
    (tmp_path / "flash.bin").write_bytes(lzma.decompress(packed))
    scenario = write_scenario(tmp_path, {MIDNIGHT + 7200: {"flow": 7200}, MIDNIGHT + 14400: {}})
    archive = play_and_pull(write_site(tmp_path, SITE), scenario, tmp_path)
    assert failed_nm3(archive, "hour") == ["", "", "", "", "3600"]


def test_a_range_that_was_changed_and_not_deployed_is_a_warning(tmp_path):
    with simple_skid(tmp_path, {0: {}, 5: {}}, SITE) as skid:
        changed = write_site(tmp_path, SITE.replace("1800", "900"), "changed.toml")
        (warning,) = flaremeter.pull(changed, skid.link, tmp_path / "archive.db").warnings
    assert warning == (
        "method.lines.flare.flow_range_nm3_per_h is [1800.0, 3600.0] on the controller "
        "and [900.0, 3600.0] in the site file: deploy to send it"
    )
