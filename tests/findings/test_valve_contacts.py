"""A valve that reads shut, beside the temperature of its flare's chamber."""

import numpy as np
import pytest

from flaremeter.findings.valve_contacts import valves_shut_while_burning
from support.reporting import line
from support.small_periods import at, in_hours
from support.small_tables import evidence, site_of
from support.synthetic import gas

SITE = site_of(
    line("flare", "enclosed_flare", "flow", "chamber", 'valve = "v1"')
    + line("second", "enclosed_flare", "flow", "chamber2", 'valve = "v2"')
    + '[inputs.v1]\nterminal = "D1"\n[inputs.v2]\nterminal = "D2"\n'
)


def found(count, every, second, meter_flow=500):
    seen = evidence(SITE, count, every, flare=gas(meter_flow), second=second)
    return list(valves_shut_while_burning(seen))


@pytest.mark.parametrize(
    ("minutes", "lit", "meter_flow", "count"),
    [(20, 1, 500, 1), (19, 1, 500, 0), (20, 0.99, 500, 0), (20, 1, 0, 0)],
)
def test_the_flare_must_burn_for_20_minutes_with_gas_on_its_meter(minutes, lit, meter_flow, count):
    assert len(found(minutes, "minute", gas(0, lit=lit), meter_flow)) == count


@pytest.mark.parametrize(("kelvin", "count"), [([1000, 951], 1), ([1000, 949], 0), ([1000], 0)])
def test_a_chamber_stays_hot_if_a_later_record_has_cooled_by_under_5_percent(kelvin, count):
    assert len(found(len(kelvin), "hour", gas(0, chamber=np.subtract(kelvin, 273.15)))) == count


def test_the_whole_meter_is_in_doubt_while_the_flare_is_out_until_the_valve_reads_open():
    (one,) = found(7, "hour", gas([500, 0, 0, 0, 0, 500, 0], lit=[1, 1, 1, 0.99, 0, 1, 0]))
    assert (one.subject, one.facts, in_hours(one.episodes)) == ("v2", {"flare": "second"}, [(1, 5)])
    assert (one.doubt.lines, in_hours(one.doubt.times)) == (("flare", "second"), [(3, 5)])
    assert (one.witnesses, one.keep_together) == (("chamber2", "flow"), True)
    (void,) = one.remedy.entries
    assert [void[key] for key in ("from", "to", "input", "void")] == [at(3), at(5), "v2", True]
