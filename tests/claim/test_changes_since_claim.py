"""What was claimed stays as it was, through renewals, new plant and changes to the site file."""

import json
import math

import pytest
from pytest import approx

import flaremeter
from flaremeter.cli import main
from support.reporting import HOUR_TCO2E, V4, Project, current, found, instrument, line
from support.synthetic import live

ONE, TWO, THREE, FOUR = (f"2024-03-0{day}" for day in range(1, 5))
GROSS_TCO2E = 24 * HOUR_TCO2E
DAY_TCO2E = GROSS_TCO2E - 1.2  # 128.9
FAILED = "{ date = 2024-01-01 }, { date = 2024-03-02, found_error_percent = 25 }"
SCALE = '[[adjustments]]\nfrom = {0}\nto = {0}\ninput = "flow"\nscale = {1}\nreason = "Found"\n'
LIMITS = "min_chamber_c = 500\nmax_chamber_c = 1100\n"
LIMITED = line("flare", "enclosed_flare", "flow", "chamber", LIMITS)
# Of two hours at 1,000 Nm3/h and 50 %, under the current method and with no electricity.
CURRENT_TCO2E = 1000 * 0.000716 * 0.9 * (1 - 0.1 - 0.2) * 28

pytestmark = pytest.mark.usefixtures("quick_packs")


def crediting(first, last):
    return f"[crediting_period]\nfrom = {first}\nto = {last}\n"


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path).meter(ONE, 96, "hour", kw=100, flare=live(96))


def claim(project, *days, **options):
    return project.report(*days, issue=True, **options)["issue"]["tco2e"]


def test_a_renewal_repays_nothing_and_its_parameters_are_for_the_new_days(project):
    project.paste(crediting("2017-03-02", ONE))
    assert claim(project, ONE) == 128
    project.edit(crediting("2017-03-02", ONE), crediting(TWO, "2031-03-01"))
    project.edit("gwp = 21", "gwp = 14")
    renewed_tco2e = GROSS_TCO2E * 14 / 21 - 1.2
    assert project.report(TWO)["claimable_tco2e"] == math.floor(renewed_tco2e)
    old = project.report(ONE)
    assert old["emission_reductions_tco2e"] == approx(DAY_TCO2E)
    assert (old["claimable_tco2e"], old["in_doubt_tco2e"]) == (0, 0)
    assert claim(project, ONE, TWO) == math.floor(DAY_TCO2E + renewed_tco2e) - 128

    project.paste(SCALE.format(ONE, 0.5))  # the old days can still lose, at their own GWP
    lost = [each["repaid_tco2e"] for each in project.report(THREE)["issued"]]
    assert sum(lost) == approx(GROSS_TCO2E / 2)


def test_a_claim_that_ran_past_its_crediting_period_leaves_those_days_to_the_next(project):
    project.paste(crediting("2017-03-02", ONE))
    assert claim(project, ONE, TWO) == 128
    project.edit(crediting("2017-03-02", ONE), crediting(TWO, "2031-03-01"))
    assert claim(project, TWO) == 128


def test_a_corrected_crediting_period_is_no_renewal(project):
    project.paste(crediting(ONE, "2031-02-28"))
    claimed = claim(project, ONE, TWO)
    project.edit(f"from = {ONE}", f"from = {TWO}")
    summary = project.report(THREE)
    assert summary["issued"][0]["repaid_tco2e"] == approx(claimed - DAY_TCO2E)
    assert "crediting_period.from" in found(summary, "site_file_changed")[0]["message"]


def test_claimed_days_keep_their_method_though_their_line_is_renamed(tmp_path):
    project = Project(tmp_path, LIMITED, current() + "lines.flare.low_height = true\n")
    project.meter(ONE, 120, kw=0.1, flare=live(120))
    claim(project, ONE)
    project.edit(current() + "lines.flare.low_height = true\n", V4)
    project.edit("[lines.flare]", '[lines.north]\nformer_names = ["flare"]')
    summary = project.report(ONE, out=tmp_path / "out")
    assert summary["method"]["name"] == "ACM0001-current"
    assert summary["emission_reductions_tco2e"] == approx(CURRENT_TCO2E * 0.8 / 0.9, rel=1e-4)
    assert flaremeter.verify(project.archive, summary=tmp_path / "out").recomputed


def test_a_gain_from_the_site_file_alone_is_in_doubt_until_it_has_a_reply(project):
    claim(project, ONE)
    project.edit("gwp = 21", "gwp = 28")
    gain_tco2e = GROSS_TCO2E / 3
    (seen_later,) = found(project.report(TWO, issue=True), "site_file_changed")
    assert (seen_later["tco2e_at_stake"], seen_later["in_doubt_tco2e"]) == (approx(gain_tco2e), 0)

    summary = project.report(ONE)
    (finding,) = found(summary, "site_file_changed")
    assert summary["in_doubt_tco2e"] == approx(gain_tco2e) and "method.gwp" in finding["message"]
    # Claiming the day again stores the new site file, which must not clear the doubt.
    assert claim(project, ONE, proved_only=True) == 0
    assert project.report(ONE)["in_doubt_tco2e"] == approx(gain_tco2e)
    project.paste(finding["entry"])
    assert claim(project, ONE) == math.floor(DAY_TCO2E + gain_tco2e) - 128


def test_a_change_that_is_dated_or_only_laid_out_anew_is_no_change(project):
    claim(project, ONE)
    project.edit("gwp = 21", "gwp = 21.0  # as registered")
    project.paste(f"[[method.changes]]\nfrom = {TWO}\ngwp = 28\n")
    assert not found(project.report(ONE, TWO), "site_file_changed")


def test_a_gain_from_an_adjustment_is_told_apart_from_the_site_files(project):
    claim(project, ONE)
    project.edit("gwp = 21", "gwp = 28")
    project.paste(SCALE.format(ONE, 1.2) + 'approved_by = ""')
    assert project.report(ONE)["in_doubt_tco2e"] == approx(1.2 * GROSS_TCO2E / 3)


def test_a_loss_from_the_site_file_is_named_until_it_is_repaid(project):
    claim(project, ONE)
    project.edit("adjustment_factor = 0.2", "adjustment_factor = 0.4")
    second = project.report(TWO, issue=True)
    (finding,) = found(second, "site_file_changed")
    assert "method.adjustment_factor" in finding["message"]
    assert finding["tco2e_at_stake"] == approx(GROSS_TCO2E / 4)
    assert second["issue"]["tco2e"] == math.floor(2 * (GROSS_TCO2E * 3 / 4 - 1.2) - 128)
    assert not found(project.report(THREE), "site_file_changed")


def test_a_reply_that_states_no_worth_is_valued_as_its_claim_was(project):
    project.paste(instrument("flow", 2, calibrations=FAILED))
    entry = found(project.report(ONE), "calibration_failed")[0]["reply_entry"]
    project.paste(entry.replace("tco2e_per_nm3", "# tco2e_per_nm3"))
    claim(project, ONE)
    project.edit("gwp = 21", "gwp = 28")
    summary = project.report(ONE)
    assert summary["replies"][0]["holds"] and summary["in_doubt_tco2e"] == approx(GROSS_TCO2E / 3)


def test_the_loss_of_days_passed_over_is_borne_once(tmp_path):
    project = Project(tmp_path).meter(ONE, 24, "hour", kw=100, flare=live(24))
    project.meter(TWO, 24, "hour", kw=1000, flare=live(24, lit=0, chamber=[29, 31] * 12))
    project.meter(THREE, 48, "hour", kw=100, flare=live(48))
    claim(project, ONE)
    third = project.report(THREE, issue=True)
    assert third["passed_over"] == [{"from": TWO, "to": TWO, "repaid_tco2e": approx(12)}]
    assert third["issue"]["tco2e"] == math.floor(DAY_TCO2E - 12)
    assert claim(project, FOUR) == 128
    second = project.report(TWO)
    assert (second["borne_before_tco2e"], second["claimable_tco2e"]) == (approx(12), 0)


def test_days_passed_over_with_a_net_gain_wait_for_their_own_claim(project):
    assert [claim(project, day) for day in (ONE, THREE, TWO)] == [128] * 3


def test_the_proved_tonnes_are_claimed_now_and_the_rest_once_it_is_answered(project):
    project.paste(instrument("flow", 2, calibrations=FAILED))
    assert claim(project, ONE, TWO, proved_only=True) == math.floor(DAY_TCO2E - 1.2)
    third = project.report(THREE, issue=True)  # no more was claimed than is proved
    assert third["issue"]["tco2e"] == 128 and not found(third, "issued_in_doubt")
    project.paste(found(project.report(ONE), "calibration_failed")[0]["entry"])
    assert claim(project, ONE, TWO) == math.floor(1.8 * GROSS_TCO2E - 2.4) - 127


@pytest.mark.parametrize(("density", "claimed"), [(0.7215, 128), (0.725, None)])
def test_under_a_tonne_of_doubt_is_held_back_and_more_stops_the_claim(project, density, claimed):
    """Methane weighs 0.7177 at most, so these put about 0.7 t and 1.3 t in doubt."""
    project.edit("gwp = 21", f"gwp = 21\ndensity_kg_per_nm3 = {density}")
    if claimed:
        summary = project.report(ONE, issue=True)
        assert summary["claimable_tco2e"] == 129
        assert summary["issue"]["tco2e"] == claimed and 0.6 < summary["claim_in_doubt_tco2e"] < 0.8
    else:
        with pytest.raises(flaremeter.InDoubtError, match="density_mismatch"):
            claim(project, ONE)


def test_doubt_outside_the_crediting_period_stops_no_claim(project):
    project.paste(instrument("flow", 2, calibrations=FAILED) + crediting(TWO, "2031-03-01"))
    summary = project.report(ONE, TWO, issue=True)
    assert summary["in_doubt_tco2e"] > 100 and summary["issue"]["tco2e"] == 128


def test_withdrawing_a_claim_frees_its_days_and_gives_back_what_was_repaid_of_it(project, capsys):
    claim(project, ONE)
    project.paste(SCALE.format(ONE, 0.5))
    second_tco2e = claim(project, TWO)
    words = ["claims", f"--archive={project.archive}"]
    assert main([*words, "--withdraw=1", "--reason=Never sent", "--approved-by=The manager"]) == 0
    assert "Never sent. Approved by The manager." in capsys.readouterr().out
    again_tco2e = claim(project, ONE, TWO)
    assert second_tco2e + again_tco2e == math.floor(1.5 * GROSS_TCO2E - 2.4)

    assert main([*words, "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["claims"]
    assert [(each["number"], each["tco2e"], bool(each["withdrawn"])) for each in listed] == [
        (1, 128, True),
        (2, second_tco2e, False),
        (3, again_tco2e, False),
    ]
    for options, said in (
        (["--withdraw=1", "--reason=x", "--approved-by=y"], "withdrawn already"),
        (["--withdraw=0", "--reason=x", "--approved-by=y"], "no claim 0"),
        (["--withdraw=2", "--reason= ", "--approved-by=y"], "needs its reason"),
        (["--withdraw=2"], "needs --reason"),
    ):
        assert main([*words, *options]) == 2 and said in capsys.readouterr().err
