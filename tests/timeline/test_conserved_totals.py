"""One true day, metered in part and given again by truthful files, in random combinations."""

import random

import numpy as np
import pytest
from pytest import approx

from flarefw.formats import records
from flaremeter import load_site
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.intervals import Intervals
from flaremeter.core.spans import Spans
from flaremeter.imports.store import FORMAT, Imported, Wiring, site_facts
from flaremeter.site import Description, compile_config
from flaremeter.timeline.files import Files
from support.cases import SIMPLE_SITE, START_S, write_site

MINUTES = 1440
FRACTION = 0.5
COLUMNS = {"flow": "gas", "methane": "fraction", "running": "lit", "hours": "lit"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return load_site(write_site(tmp_path_factory.mktemp("site"), SIMPLE_SITE))


def random_times(rng, most):
    marked = np.zeros(MINUTES, bool)
    for _ in range(rng.randint(0, most)):
        first = rng.randrange(MINUTES)
        marked[first : first + rng.choice((1, 7, 90, 500))] = True
    return marked


def true_day(rng, steady):
    """A figure for each minute."""
    swing = [1 if steady else rng.uniform(0.8, 1.2) for _ in range(2 * MINUTES)]
    gas, wh = np.reshape(swing, (2, -1)) * [[20], [5000]]
    return {
        "gas": gas,
        "wh": wh,
        "fraction": np.full(MINUTES, FRACTION),
        "lit": ~random_times(rng, 3),
    }


def record(rng, site, truth):
    """Minute records as a controller books them, with power cuts and faults."""
    no_flow, no_methane, no_flame, no_wh, off = (random_times(rng, 2) for _ in range(5))
    gas_ml, lit = truth["gas"] * 1e6 * ~no_flow, truth["lit"] & ~no_flame
    gap = no_flow | no_methane
    line = dict.fromkeys((*records.LINE_MEANS, *records.LINE_EXTRAS), np.zeros(MINUTES))
    line |= dict.fromkeys(("gas_ml", "normal_ml"), gas_ml)
    line |= dict.fromkeys(("unmeasured_ml", "unmeasured_normal_ml"), gas_ml * gap)
    line |= {
        "methane_ml": gas_ml * FRACTION * ~gap,
        "unburnt_ml": gas_ml * FRACTION * ~gap * ~lit,
        "operating_s": 60 * lit,
        "unmeasured_s": 60 * gap,
        "unmeasured_methane_ppm": FRACTION * 1e6 * (no_flow & ~no_methane),
        "flags": 1 * no_flow | 2 * no_methane | 32 * no_flame,
    }
    whole = {name: np.zeros(MINUTES, int) for name in ("exported_wh", "flags")}
    whole |= {"seconds": np.full(MINUTES, 60), "electricity_unmeasured_s": 60 * no_wh}
    whole["imported_wh"] = truth["wh"] * ~no_wh
    description = Description.parse(b'{"slots":["flare"],"config":%s}' % compile_config(site))
    start_s = START_S + 60 * np.arange(MINUTES)
    return Intervals("minute", start_s, start_s + 60, whole, {"flare": line}, description).take(
        ~off
    )


def truthful_file(rng, site, truth, complete):
    """A file of some of the inputs, for some of the day. Row lengths divide one another."""
    minutes = rng.choice((1, 5, 15, 60, 360, 1440))
    count = MINUTES // minutes
    roles = [role for role in COLUMNS if complete or rng.random() < 0.6]
    kept = np.array([complete or rng.random() < 0.8 for _ in range(count)])
    kept[rng.randrange(count)] = True
    columns = {}
    for name in ("wh", *(COLUMNS[role] for role in roles)):
        rows = truth[name].reshape(count, minutes)
        values = rows.sum(axis=1) if name in ("gas", "wh") else rows.mean(axis=1)
        blank = [not complete and rng.random() < 0.1 for _ in range(count)]
        columns[name] = np.where(blank, np.nan, values)[kept]
    wiring = {role: COLUMNS[role] for role in roles}
    lines = {"flare": Wiring("enclosed_flare", wiring, "flow" in roles, 500, None)} if roles else {}
    start_s = START_S + 60 * minutes * np.flatnonzero(kept)
    times = start_s, start_s + 60 * minutes
    return Imported(*times, columns, lines, {"imported": "wh"}, site_facts(site), [])


def files_of(folder, site, batches, tables, covered):
    with Archive(folder / "archive.db", create=True) as archive:
        with archive.writing():
            for table, replace in tables:
                span = {"start_s": int(table.start_s[0]), "end_s": int(table.end_s[-1])}
                note = {"format": FORMAT, "file": "a.csv", "replace": replace}
                archive.add("import", table.encode(), **note, **span)
        for batch in batches:
            covered.add(batch.start_s, batch.end_s)
        return Files(archive, site, lambda: batches, covered)


def joined(folder, site, batches, tables, covered):
    files = files_of(folder, site, batches, tables, covered)
    found, findings = [*map(files.mend, batches), *files.uncovered_rows()], files.findings()

    def total(name):
        return sum(
            (each.site | each.lines.get("flare", {})).get(name, np.zeros(1)).sum() for each in found
        )

    sent, unburnt = total("methane_ml") / 1e6, total("unburnt_ml") / 1e6
    figures = {"gas": total("normal_ml") / 1e6, "sent": sent, "burnt": sent - unburnt}
    return figures | {"lit": total("operating_s") / 60, "wh": total("imported_wh")}, findings


def true_totals(truth):
    sent = truth["gas"] * FRACTION
    minutes = truth | {"sent": sent, "burnt": sent * truth["lit"]}
    return {name: minutes[name].sum() for name in ("gas", "sent", "burnt", "lit", "wh")}


@pytest.mark.parametrize("seed", range(60))
def test_nothing_is_counted_twice_and_a_full_account_is_all_counted(tmp_path, site, seed):
    rng = random.Random(seed)
    steady, complete = rng.random() < 0.5, rng.random() < 0.5
    truth = true_day(rng, steady)
    batch = record(rng, site, truth)
    cut = rng.randrange(len(batch) + 1)
    tables = [
        (truthful_file(rng, site, truth, False), not complete and rng.random() < 0.3)
        for _ in range(rng.randint(1, 3))
    ]
    tables += [(truthful_file(rng, site, truth, True), False)] * complete
    rng.shuffle(tables)
    batches = [batch.take(slice(cut)), batch.take(slice(cut, None))]
    found, findings = joined(tmp_path, site, batches, tables, Spans())

    true = true_totals(truth)
    # A row's hours do not say at what flow they were run.
    for name in ("gas", "sent", "lit", "wh", *["burnt"] * steady):
        assert found[name] <= true[name] * (1 + 1e-9), name
    for name in ("gas", "sent", "wh") * complete:
        assert found[name] == approx(true[name]), name
    assert {finding.code for finding in findings} <= {"import_overlaps_metered"}


@pytest.mark.parametrize("seed", range(15))
def test_gas_under_a_wrong_stamp_is_not_counted_again(tmp_path, site, seed):
    """The clock is slow until it is set. All the time until then counts as covered."""
    rng = random.Random(seed)
    truth = true_day(rng, steady=False)
    batch = record(rng, site, truth)
    set_s, slow_s = START_S + 60 * rng.randrange(1, MINUTES), 60 * rng.choice((10, 360, 1440))
    before, after = batch.take(batch.start_s < set_s), batch.take(batch.start_s >= set_s)
    before = before.take(before.lines["flare"]["flags"] == 0)  # such records are not mended
    before.start_s[:] -= slow_s
    before.end_s[:] -= slow_s
    step = Spans()
    step.add(np.array([START_S - slow_s]), np.array([set_s]))
    table = truthful_file(rng, site, truth, True)
    found, _ = joined(tmp_path, site, [before, after], [(table, False)], step)
    assert found["gas"] <= true_totals(truth)["gas"] * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(15))
def test_a_record_is_mended_alike_whatever_others_are_in_its_batch(tmp_path, site, seed):
    rng = random.Random(seed)
    truth = true_day(rng, steady=False)
    batch = record(rng, site, truth)
    batch.site["callers_own"] = np.arange(len(batch))
    tables = [(truthful_file(rng, site, truth, complete), False) for complete in (False, True)]
    files = files_of(tmp_path, site, [batch], tables, Spans())
    rows = np.array(sorted(rng.sample(range(len(batch)), 40)))
    among_all, alone = files.mend(batch).take(rows), files.mend(batch.take(rows))

    alone_columns = alone.site | alone.lines["flare"]
    for name, column in (among_all.site | among_all.lines["flare"]).items():
        by_itself = alone_columns.get(name, np.zeros(len(rows)))
        assert by_itself.astype(float) == approx(column.astype(float)), name
    assert alone.site["callers_own"].tolist() == rows.tolist()
