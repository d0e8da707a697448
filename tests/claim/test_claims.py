"""From a report to a claim: replies, issues, several controllers, and the pack."""

import json
import math
import re
import shutil

import numpy as np
import pytest
from pytest import approx

import flaremeter
from flarefw.formats import events, records
from flaremeter.cli import main
from support.cases import ROOT, write_site
from support.reporting import (
    ENGINE,
    FLARE,
    HOUR_TCO2E,
    TOTAL,
    V4,
    Project,
    causes,
    found,
    instrument,
)
from support.synthetic import Recorder, gas, live

ONE, TWO, THREE = "2024-03-01", "2024-03-02", "2024-03-03"
DAY_TCO2E = 24 * HOUR_TCO2E - 1.2
SCALE = '[[adjustments]]\nfrom = {0}\nto = {0}\ninput = "flow"\nscale = {1}\nreason = "Found"\n'
FAILED = "{ date = 2024-01-01 }, { date = 2024-03-02, found_error_percent = 25 }"


@pytest.fixture
def project(tmp_path, quick_packs):
    return Project(tmp_path).meter(ONE, 72, "hour", kw=100, flare=live(72))


def test_no_day_is_claimed_twice_and_no_fraction_is_lost(project):
    first = project.report(ONE, issue=True)
    assert first["issue"] == {"tco2e": math.floor(DAY_TCO2E)}
    assert project.report(ONE)["claimable_tco2e"] == 0
    whole = project.report(ONE, THREE, issue=True)
    assert whole["emission_reductions_tco2e"] == approx(3 * DAY_TCO2E)
    assert whole["claimable_tco2e"] == math.floor(3 * DAY_TCO2E) - math.floor(DAY_TCO2E)
    assert project.report(TWO)["claimable_tco2e"] <= 0


def test_what_an_issued_period_loses_is_repaid_once(project):
    issued = project.report(ONE, issue=True)["claimable_tco2e"]
    project.paste(SCALE.format(ONE, 0.5))
    lost = issued - (12 * HOUR_TCO2E - 1.2)
    second = project.report(TWO, issue=True)
    assert second["issued"][0]["repaid_tco2e"] == approx(lost)
    assert second["claimable_tco2e"] == math.floor(DAY_TCO2E - lost)
    assert project.report(THREE)["claimable_tco2e"] == math.floor(DAY_TCO2E)


def test_gas_that_a_later_setting_dates_out_of_an_issued_period_is_repaid(tmp_path):
    project = Project(tmp_path)
    project.meter(ONE, 4, "hour", kw=100, flags=records.CLOCK_UNTRUSTED, flare=live(4))
    project.paste(found(project.report(ONE), "clock_untrusted")[0]["reply_entry"])
    issued = project.report(ONE, issue=True)["claimable_tco2e"]
    assert issued == math.floor(4 * HOUR_TCO2E - 0.2)

    old_s, new_s = project.time_s(f"{ONE}T04:00"), project.time_s(f"{TWO}T04:00")
    project.event(events.CLOCK, old_s, old=old_s, new=new_s, text=events.WAS_UNTRUSTED)
    project.save(project.archive)
    later = project.report(TWO)
    assert later["emission_reductions_tco2e"] == approx(4 * HOUR_TCO2E - 0.2)
    assert (later["issued"][0]["repaid_tco2e"], later["claimable_tco2e"]) == (issued, 0)


def test_issuing_part_of_a_period_again_escapes_no_lower_of_factor(tmp_path, quick_packs):
    total = live(48, np.repeat([850, 1000], 24) + np.resize([5, 5, -5, -5], 48))
    project = Project(tmp_path, TOTAL + FLARE)
    project.meter(ONE, 48, "hour", kw=100, flare=live(48), collected=total)
    issued = [project.report(first, TWO, issue=True)["issue"]["tco2e"] for first in (ONE, TWO, TWO)]
    assert issued == [math.floor(0.925 * 48 * HOUR_TCO2E - 2.4), 0, 0]


def test_a_replys_tonnes_are_shared_by_the_periods_that_use_it(tmp_path):
    project = Project(tmp_path).meter(ONE, 48, "hour", kw=100, flare=live(48, methane=0.5))
    entry = found(project.report(ONE, TWO), "frozen_reading")[0]["reply_entry"]
    project.paste(re.sub("tco2e = .*", "tco2e = 150", entry))
    assert project.report(ONE, issue=True)["in_doubt_tco2e"] == 0
    assert project.report(TWO)["in_doubt_tco2e"] == approx(24 * HOUR_TCO2E)


def test_doubt_stops_an_issue_and_leaves_the_archive_alone(project, capsys):
    project.paste(instrument("flow", 2, calibrations=FAILED))
    project.save(project.archive)
    before, out = project.archive.read_bytes(), project.folder / "out"
    words = [str(project.site_file), f"--archive={project.archive}", f"--from={ONE}", f"--to={ONE}"]
    assert main(["report", *words, f"--out={out}", "--issue", "--details"]) == 1
    printed = capsys.readouterr()
    assert "the claim was not recorded" in printed.err and "\nscale = 0.8\n" in printed.out
    assert project.archive.read_bytes() == before and (out / "report.html").exists()


def test_doubt_in_an_issued_period_stops_the_next_until_it_is_answered(project):
    project.report(ONE, issue=True)
    project.paste(instrument("flow", 2, calibrations=FAILED))
    with pytest.raises(flaremeter.InDoubtError, match="issued_in_doubt"):
        project.report(TWO, issue=True)
    project.paste(found(project.report(ONE), "calibration_failed")[0]["entry"])
    assert project.report(TWO, issue=True)["claimable_tco2e"] < DAY_TCO2E - 0.19 * 24 * HOUR_TCO2E


def test_days_outside_the_crediting_period_are_not_claimable(project):
    project.paste(f"[crediting_period]\nfrom = {TWO}\nto = 2031-03-01\n")
    summary = project.report(ONE, THREE)
    assert summary["emission_reductions_tco2e"] == approx(3 * DAY_TCO2E)
    assert summary["claimable_tco2e"] == math.floor(2 * DAY_TCO2E)


def test_the_day_after_the_crediting_period_is_not_claimable(project):
    project.paste(f"[crediting_period]\nfrom = 2017-03-03\nto = {TWO}\n")
    assert project.report(ONE, THREE)["claimable_tco2e"] == math.floor(2 * DAY_TCO2E)
    assert project.report(THREE)["claimable_tco2e"] == 0


@pytest.mark.parametrize(("short_by_tco2e", "holds"), [(0.0004, True), (0.0006, False)])
def test_a_reply_may_fall_short_only_by_the_rounding_of_its_figure(project, short_by_tco2e, holds):
    project.paste(instrument("flow", 2, calibrations=FAILED))
    entry = found(project.report(ONE), "calibration_failed")[0]["reply_entry"]
    doubted_tco2e = 24 * HOUR_TCO2E
    project.paste(re.sub("tco2e = .*", f"tco2e = {doubted_tco2e - short_by_tco2e}", entry))
    assert project.report(ONE)["in_doubt_tco2e"] == approx(0 if holds else doubted_tco2e)


def test_a_reply_clears_strict_and_lapses_when_its_gas_grows(tmp_path):
    project = Project(tmp_path, more=instrument("flow", 2, calibrations=FAILED))
    project.meter(ONE, 1440, kw=100, flare=live(1440))
    words = [str(project.site_file), f"--archive={project.archive}", f"--from={ONE}", f"--to={ONE}"]
    project.paste(found(project.report(ONE), "calibration_failed")[0]["reply_entry"])
    assert main(["report", *words, "--strict"]) == 0
    assert (
        project.report(ONE)["findings"][0]["answer"] == "Reply 1: Checked. Approved by The manager."
    )
    project.edit("gwp = 21", "gwp = 22")  # the same gas, which is now worth more
    assert main(["report", *words, "--strict"]) == 0
    project.edit("gwp = 22", "gwp = 18")  # more gas, which is worth fewer tonnes than before
    project.paste(SCALE.format(ONE, 1.05).replace('"flow"', '"ch4"') + 'approved_by = ""')
    assert main(["report", *words, "--strict"]) == 1
    summary = project.report(ONE)
    assert summary["in_doubt_tco2e"] == approx(24 * HOUR_TCO2E * 1.05 * 18 / 21)
    assert "lapsed" in summary["findings"][0]["answer"]


def test_a_token_scale_answers_nothing_and_a_rise_needs_approval(project):
    project.paste(instrument("flow", 2, calibrations=FAILED) + SCALE.format(ONE, 0.999))
    assert project.report(ONE)["in_doubt_tco2e"] == approx(0.999 * 24 * HOUR_TCO2E)
    project.edit('"flow"\nscale = 0.999', '"gas_temp"\nscale = 0.5')  # cooler gas is more gas
    with pytest.raises(flaremeter.SiteError, match="approved_by: missing; this raises the ER"):
        project.report(ONE)


def test_a_scale_over_part_of_a_record_takes_the_true_flow_as_even(tmp_path):
    # A steady 1,000 Nm3/h that reads double for a quarter of the hour is recorded as 1,250.
    entry = SCALE.format(ONE, 0.5).replace(f"to = {ONE}", f"to = {ONE}T00:15:00")
    project = Project(tmp_path, more=entry).meter(ONE, 1, "hour", flare=gas(1250))
    assert project.report(ONE)["emission_reductions_tco2e"] == approx(HOUR_TCO2E)


def test_eight_hours_stamped_a_year_early_are_given_back(tmp_path):
    project = Project(tmp_path).meter("2023-03-01", 8, "hour", kw=100, flare=live(8))
    project.step_clock("2023-03-01T08:00", f"{ONE}T08:00")
    before = project.meter(f"{ONE}T08:00", 16, "hour", kw=100, flare=live(16)).report(ONE)
    assert before["emission_reductions_tco2e"] == approx(DAY_TCO2E * 2 / 3) and not before["gaps"]
    project.paste(found(before, "clock_step")[0]["entry"])
    after = project.report(ONE)
    assert after["emission_reductions_tco2e"] == approx(DAY_TCO2E)
    assert after["moves"][0]["tco2e"] == approx(DAY_TCO2E / 3)
    assert project.report("2023-03-01")["emission_reductions_tco2e"] == 0


@pytest.mark.parametrize("more", ["", "density_kg_per_nm3 = 0.7168\n"])
def test_tonnes_do_not_depend_on_the_reference_conditions(project, more):
    project.edit("gwp = 21\n", f"gwp = 21\nnormal_k = 293.15\nnormal_bar = 1\n{more}")
    summary = project.report(ONE)
    assert (summary["emission_reductions_tco2e"], summary["in_doubt_tco2e"]) == (
        approx(DAY_TCO2E),
        0,
    )


def test_the_corrections_bar_is_the_sum_of_its_table_under_the_lower_of_rule(tmp_path):
    project = Project(tmp_path, TOTAL + FLARE, more=instrument("ch4", 2) + SCALE.format(ONE, 0.95))
    lines = {"flare": live(48), "collected": live(48, 800)}
    summary = project.meter(ONE, 48, "hour", kw=100, **lines).report(ONE, TWO)
    effects = sum(each["tco2e"] for each in summary["corrections"])
    assert causes(summary)["corrections"] == approx(effects) == -0.02 * 0.8 * 48 * HOUR_TCO2E
    assert sum(causes(summary).values()) == approx(summary["emission_reductions_tco2e"])


@pytest.fixture
def pair(tmp_path):
    """Two controllers with a flare each. The first's total meter reads 80 % of both."""
    (tmp_path / "b").mkdir()
    a = Project(tmp_path, TOTAL + FLARE)
    a.meter(
        ONE, 48, "hour", kw=100, flare=live(48), collected=live(48, [1590, 1590, 1610, 1610] * 12)
    ).save(a.archive)
    b = write_site(tmp_path / "b", a.site_file.read_text().replace(TOTAL, ""))
    Recorder(b, b"a second").meter(
        ONE, 48, "hour", kw=100, flare=live(48, [950, 950, 1050, 1050] * 12)
    ).save(b.with_name("b.db"))
    return [a.site_file, b], [a.archive, b.with_name("b.db")]


def test_two_controllers_make_one_claim_that_verifies(pair, tmp_path):
    sites, archives = pair
    summary = flaremeter.report(sites, archives, ONE, ONE, tmp_path / "out", issue=True).summary
    assert summary["emission_reductions_tco2e"] == approx(0.8 * 48 * HOUR_TCO2E - 2.4)
    assert list(summary["lines"]) == ["collected", "flare", "flare #2"]
    assert flaremeter.verify(archives, summary=tmp_path / "out").recomputed
    assert len(flaremeter.verify(pack=next(tmp_path.glob("out/issued-*"))).others) == 1

    alone = flaremeter.report(sites[1], archives[1], ONE, ONE).summary
    assert alone["claimable_tco2e"] == 0 and found(alone, "issued_elsewhere")
    assert not found(flaremeter.report(sites, archives, TWO, TWO).summary, "issued_elsewhere")


def test_each_controllers_fuel_is_charged_and_an_entry_in_both_files_counts_once(pair):
    sites, archives = pair
    fuel = f"\n[[fuel]]\nfrom = {ONE}\nto = {ONE}\nproject_tj = {{}}\n"
    for site, own_tj in zip(sites, (0.02, 0.04), strict=True):
        text = site.read_text().replace("gwp = 21", "gwp = 21\nfuel_tco2_per_tj = 70")
        site.write_text(text + fuel.format(0.01) + fuel.format(own_tj))
    summary = flaremeter.report(sites, archives, ONE, ONE).summary
    without_fuel_tco2e = 0.8 * 48 * HOUR_TCO2E - 2.4
    fuel_tco2e = (0.01 + 0.02 + 0.04) * 70
    assert summary["emission_reductions_tco2e"] == approx(without_fuel_tco2e - fuel_tco2e)


def test_a_replacement_in_an_archive_of_its_own_is_doubted_until_it_joins_the_first(project):
    project.save(project.archive)
    second = Recorder(project.site, b"a second").meter(
        ONE, 72, "hour", kw=100, flare=live(72, 1002)
    )
    archives = [project.archive, second.save(project.folder / "b.db")]
    summary = flaremeter.report([project.site_file] * 2, archives, ONE, ONE).summary
    assert found(summary, "same_gas_twice")[0]["in_doubt_tco2e"] == approx(1.002 * 24 * HOUR_TCO2E)
    second.save(project.archive)
    joined = project.report(ONE)
    assert (joined["emission_reductions_tco2e"], joined["in_doubt_tco2e"]) == (approx(DAY_TCO2E), 0)


def test_boards_that_are_swapped_between_two_skids_lose_nothing(tmp_path):
    (tmp_path / "b").mkdir()
    a, b = Project(tmp_path), Project(tmp_path / "b", ENGINE)
    lines = {a: {"flare": live(12)}, b: {"engine": live(12, [490, 490, 510, 510] * 3)}}
    boards = [Recorder(a.site, b"boardAAA"), Recorder(b.site, b"boardBBB")]
    for start, skids in ((ONE, (a, b)), (f"{ONE}T12:00", (b, a))):
        for board, skid in zip(boards, skids, strict=True):
            board.deploy(skid.site).meter(start, 12, "hour", kw=100, **lines[skid]).save(
                skid.archive
            )
    summary = flaremeter.report(
        [a.site_file, b.site_file], [a.archive, b.archive], ONE, ONE
    ).summary
    assert summary["emission_reductions_tco2e"] == approx(24 * HOUR_TCO2E * (1 + 0.5 / 0.9) - 2.4)
    assert summary["in_doubt_tco2e"] == 0


def test_a_copy_of_an_archive_adds_nothing_and_unlike_site_files_are_refused(pair, tmp_path):
    (_, site), (_, archive) = pair
    copy = shutil.copy(archive, tmp_path / "copy.db")
    summary = flaremeter.report([site, site], [archive, copy], ONE, ONE).summary
    assert summary["emission_reductions_tco2e"] == approx(DAY_TCO2E)
    site.write_text(site.read_text().replace("gwp = 21", "gwp = 25"))
    with pytest.raises(flaremeter.InputError, match=r"differ in method\.gwp"):
        flaremeter.report(*pair, ONE, ONE)


@pytest.fixture
def packed(tmp_path):
    (tmp_path / "plan").mkdir()
    shutil.copy(ROOT / "tests/cases/published/pedreira-forecast.csv", tmp_path / "plan" / "f.csv")
    project = Project(tmp_path, method=V4 + 'forecast = "plan/f.csv"\n')
    project.meter("2013-03-01", 48, "hour", kw=100, flare=live(48))
    project.report("2013-03-01", out=tmp_path / "out", issue=True)
    return project, tmp_path / "out"


def test_the_pack_stands_alone_whatever_the_archive_gains(packed):
    project, out = packed
    assert (out / "site.toml").read_bytes() == project.site_file.read_bytes()
    project.report("2013-03-02", issue=True)
    shutil.rmtree(project.folder / "plan")
    project.site_file.unlink()
    assert flaremeter.verify(project.archive, summary=out, out=out / "again").recomputed
    assert (out / "again" / "daily.csv").read_bytes() == (out / "daily.csv").read_bytes()
    assert flaremeter.verify(project.archive, summary=next(out.glob("issued-*"))).recomputed
    (out / "plan" / "f.csv").write_text("year,emission_reductions_tco2e\n2013,1\n")
    with pytest.raises(flaremeter.EvidenceError, match=r"f\.csv is missing, or is not the one"):
        flaremeter.verify(project.archive, summary=out)


@pytest.mark.parametrize(
    "forge",
    [
        lambda s: s.update(claimable_tco2e=999),
        lambda s: s["lines"]["flare"].update(methane_nm3=1),
        lambda s: s["issue"].update(tco2e=999),
        lambda s: s.update(findings=[]),
        lambda s: s.update(to="2013-03-02"),
        lambda s: s.pop("in_doubt_tco2e"),
        lambda s: s.pop("pack"),
        lambda s: s.update(flaremeter="9") or s.pop("findings"),
        lambda s: s.update(flaremeter="9", emission_reductions_tco2e="999"),
    ],
)
def test_an_edited_summary_fails(packed, forge):
    project, out = packed
    summary = json.loads((out / "summary.json").read_text())
    forge(summary)
    (out / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(flaremeter.EvidenceError):
        flaremeter.verify(project.archive, summary=out)


def test_a_users_own_site_toml_is_never_replaced(project):
    own = project.site_file.read_bytes()
    project.report(ONE, out=project.folder)
    project.site_file = write_site(project.folder, own.decode() + "# another\n", "other.toml")
    assert project.report(ONE, out=project.folder)["pack"][0]["file"] == "site-2.toml"
    assert (project.folder / "site.toml").read_bytes() == own
