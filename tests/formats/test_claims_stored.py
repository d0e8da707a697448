"""Claims in each stored format keep their tonnes for ever. Never make these files again.

Both archives have four days from 2024-03-01. Each earns 128.8 t, but on day 2 the plant is down,
and loses 12 t. Days 1 and 3 were claimed. In format 2, a claim of day 4 came first, and was
withdrawn. Format 1 and its summary, of day 3, were written by version 0.2.0.
"""

import lzma
from pathlib import Path

import pytest

import flaremeter
from support.reporting import found

HALVED = '[[adjustments]]\nfrom = 2024-03-01\nto = 2024-03-01\ninput = "flow"\nscale = 0.5\n'
PERIODS = [(1, 1), (2, 2), (4, 4), (1, 4), (3, 4)]


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    for packed in (Path(__file__).parent / "claims").glob("*.xz"):
        (tmp_path / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
    monkeypatch.chdir(tmp_path)


def report(archive, first, last, **options):
    days = f"2024-03-0{first}", f"2024-03-0{last}"
    return flaremeter.report("site.toml", archive, *days, **options).summary


def change_site_file(old, new):
    Path("site.toml").write_text(Path("site.toml").read_text().replace(old, new))


def test_format_1_leaves_the_tonnes_that_its_own_version_reported():
    assert flaremeter.verify("1.db", summary="1-summary.json").recomputed
    assert [report("1.db", *days)["claimable_tco2e"] for days in PERIODS] == [0, -12, 128, 118, 129]
    change_site_file("[method]", f'{HALVED}reason = "Found"\n[method]')
    assert [report("1.db", *days)["claimable_tco2e"] for days in PERIODS] == [-65, -77, 64, 53, 65]


def test_a_figure_of_format_1_that_has_moved_is_named_until_the_change_is_dated():
    assert not found(report("1.db", 4, 4), "issued_figure_moved")
    change_site_file("gwp = 21", "gwp = 28")
    summary = report("1.db", 4, 4)
    stakes = [each["tco2e_at_stake"] for each in found(summary, "issued_figure_moved")]
    assert stakes == pytest.approx([130.0 / 3 + 0.8] * 2, abs=0.05)
    change_site_file("gwp = 28", "gwp = 21\nchanges = [{ from = 2024-03-04, gwp = 28 }]")
    assert not found(report("1.db", 4, 4), "issued_figure_moved")


def test_format_2_has_its_withdrawal_and_its_site_file():
    listed = [(claim["tco2e"], bool(claim["withdrawn"])) for claim in flaremeter.claims("2.db")]
    assert listed == [(128, True), (128, False), (116, False)]
    assert report("2.db", 4, 4)["claimable_tco2e"] == 128
    change_site_file("gwp = 21", "gwp = 28")
    assert report("2.db", 1, 1)["in_doubt_tco2e"] == pytest.approx(130.0 / 3, abs=0.05)
