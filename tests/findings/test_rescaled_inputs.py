"""Which side of a jump in scaling is in doubt, by how much, and what answers it."""

from dataclasses import replace

import pytest
from pytest import approx

from flaremeter.findings.rescaled_inputs import scaling_jumps
from flaremeter.timeline.rescaling import Rescaling
from flaremeter.timeline.survey import Survey
from support.reporting import line
from support.small_periods import at, entry, in_hours
from support.small_tables import evidence, site_of
from support.synthetic import gas

SITE = site_of()
BEFORE, AFTER = (0, 10), (10, 24)


def jumps(name, role, factor, is_plain=True, site=SITE):
    jump = Rescaling(name, role, (at(-5), at(10)), (at(10), at(30)), factor, is_plain)
    seen = evidence(site, 1, "day", flare=gas(1000))
    return list(scaling_jumps(replace(seen, survey=Survey(rescalings=[jump]))))


@pytest.mark.parametrize(
    ("name", "role", "factor", "is_plain", "hours", "share", "has_scale"),
    [
        ("flow", "flow", 1.25, True, AFTER, 0.2, True),
        ("flow", "flow", 0.8, True, BEFORE, 0.2, True),
        ("ch4", "methane", 1.25, False, AFTER, 1, False),
        ("chamber", "chamber", 1.25, True, AFTER, 1, False),
        ("gas_pressure", "pressure", 1.25, False, AFTER, 0.2, False),
        ("gas_temp", "temperature", 1.25, False, BEFORE, 0.2, False),
        ("gas_temp", "temperature", 0.8, False, AFTER, 0.2, False),
    ],
)
def test_the_scaling_that_earns_more_is_in_doubt_by_the_difference_if_that_is_known(
    name, role, factor, is_plain, hours, share, has_scale
):
    (one,) = jumps(name, role, factor, is_plain)
    assert (in_hours(one.episodes), one.doubt.lines) == ([hours], ("flare",))
    assert (one.doubt.share, bool(one.remedy.entries)) == (approx(share), has_scale)
    assert one.remedy.least_scale == approx(0.99 * 0.2 if has_scale else 1)


@pytest.mark.parametrize(("factor", "hours"), [(4, (-5, 10)), (0.25, (10, 30))])
def test_an_import_meter_missed_power_under_the_scaling_that_reads_less(factor, hours):
    (one,) = jumps("blower", "imported", factor)
    (scale,) = one.remedy.entries
    assert (in_hours([(scale["from"], scale["to"])]), scale["scale"]) == ([hours], 4)
    assert one.doubt.missed_power.share_of_imports == 3


def test_a_pressure_behind_a_meter_that_normalises_moves_no_tonnes():
    site = site_of(line("flare", "enclosed_flare", "other_flow", "chamber"))
    (one,) = jumps("gas_pressure", "pressure", 1.25, site=site)
    assert one.doubt.lines == ()


def scaled(hours, scale, name="flow"):
    keys = f'input = "{name}"\nscale = {scale}\napproved_by = "The manager"'
    return site_of(more=entry("adjustments", *hours, keys))


@pytest.mark.parametrize(
    ("factor", "adjustment", "count"),
    [
        (2, ((0, 9), 2), 0),
        (2, ((0, 9 - 1 / 3600), 2), 1),
        (0.5, ((11, 24), 2), 0),
        (0.5, ((11 + 1 / 3600, 24), 2), 1),
        (2, (BEFORE, 2.019), 0),
        (2, (BEFORE, 2.021), 1),
        (2, (BEFORE, 1.979), 1),
        (2, (BEFORE, 2, "ch4"), 1),
    ],
)
def test_an_approved_scale_must_close_the_jump_to_1_percent_and_come_within_an_hour_of_it(
    factor, adjustment, count
):
    assert len(jumps("flow", "flow", factor, site=scaled(*adjustment))) == count
