"""A loop at an end of its range is in doubt, unless it can only understate."""

import numpy as np
import pytest
from pytest import approx

from flaremeter.findings.gas_limits import methane_too_high
from flaremeter.findings.range_ends import readings_at_range_ends
from support.reporting import line
from support.small_tables import evidence, hours_of, site_of
from support.synthetic import live

SITE = site_of(line("flare", "enclosed_flare", "other_flow", "chamber"))  # 0 to 2,000 Nm3/h
FLOW_OVER_RANGE = 1 << 8


def found(count=1440, every="minute", **readings):
    return list(readings_at_range_ends(evidence(SITE, count, every, flare=live(count, **readings))))


def during(first, stop, value, otherwise, count=1440):
    rows = np.arange(count)
    return np.where((rows >= first) & (rows < stop), value, otherwise)


@pytest.mark.parametrize(("minutes", "in_doubt"), [(2, False), (10, False), (11, True)])
def test_a_surge_can_only_understate_but_a_long_one_may_have_stuck(minutes, in_doubt):
    (finding,) = found(nm3_per_h=during(60, 60 + minutes, 2000, 1000))
    assert (finding.code, finding.in_doubt) == ("pinned_reading", in_doubt)


def test_a_loose_wire_is_not_a_run_of_surges():
    flags = FLOW_OVER_RANGE * (np.arange(1440) % 60 == 0)
    (finding,) = found(flags=flags)
    assert finding.in_doubt and len(finding.episodes) == 24


@pytest.mark.parametrize(("mean", "in_doubt"), [(1010, False), (1400, True)])
def test_an_hour_that_went_over_is_in_doubt_if_its_mean_shows_it(mean, in_doubt):
    flags = during(5, 6, FLOW_OVER_RANGE, 0, 24)
    (finding,) = found(24, "hour", nm3_per_h=during(5, 6, mean, 1000, 24), flags=flags)
    assert (finding.in_doubt, hours_of(finding, SITE)) == (in_doubt, [(5, 6)])


def test_a_burner_with_no_back_pressure_is_no_trouble():
    assert not found(kpa=100)


def test_a_temperature_at_the_bottom_puts_its_share_in_doubt():
    site = site_of()
    flare = live(1440, celsius=during(60, 120, 0, 30))
    (finding,) = readings_at_range_ends(evidence(site, 1440, flare=flare))
    assert finding.doubt.share == approx(1 - 273.15 / 333.15, abs=1e-6)


@pytest.mark.parametrize(
    ("usual", "peak", "limit", "share"),
    [(0.5, 0.71, "", 1), (0.69, 0.8, "", 1), (0.69, 0.71, "", 1 / 71), (0.69, 0.74, "75", None)],
)
def test_rich_gas_that_drifts_over_the_limit_is_doubted_only_by_its_excess(
    usual, peak, limit, share
):
    site = site_of(more=f"[limits]\nmax_methane_percent = {limit}" if limit else "")
    flare = live(1440, methane=during(600, 700, peak, usual))
    shares = [each.doubt.share for each in methane_too_high(evidence(site, 1440, flare=flare))]
    assert shares == ([approx(share, abs=1e-6)] if share else [])
