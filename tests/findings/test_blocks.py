"""Records gathered into quarters of an hour."""

import numpy as np
from pytest import approx

from flaremeter.findings.blocks import blocks_of
from support.small_periods import in_hours
from support.small_tables import batch, site_of, table
from support.synthetic import gas

SITE = site_of()


def edges_h(blocks):
    return in_hours(zip(blocks.start_s, blocks.end_s, strict=True))


def test_minutes_gather_by_the_clock_s_quarters_and_longer_records_stand_alone():
    minutes = batch(SITE, 24, "minute", 360, kw=[10] * 9 + [30] * 15, flare=gas(1))
    records = table(SITE, minutes, batch(SITE, 2, "hour", 3600, kw=50, flare=gas(1)))
    by_source = {blocks.source: blocks for blocks in blocks_of(records)}
    quarters, hours = by_source["minute"], by_source["hour"]
    assert (edges_h(quarters), edges_h(hours)) == ([(0.1, 0.25), (0.25, 0.5)], [(1, 2), (2, 3)])
    assert quarters.sum(records.imported_wh) == approx([1500, 7500])
    assert quarters.per_hour(records.imported_wh) == approx([10_000, 30_000])
    assert (quarters.typical_s, hours.typical_s) == (720, 3600)


def test_a_row_that_was_cut_at_midnight_is_one_block_with_a_mean_over_time():
    (blocks,) = blocks_of(table(SITE, batch(SITE, 1, 900, 86_400 - 180, flare=gas(1))))
    assert edges_h(blocks) == [(23.95, 24.2)]
    assert blocks.mean(np.array([100, 200])) == approx([180])
