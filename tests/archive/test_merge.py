"""Two laptops, each with part of one controller's records. It makes 0.5 Nm3 of methane a second."""

import random
import shutil

import pytest

import flaremeter
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.ledger import Ledger
from flaremeter.archive.pull import append_block
from flaremeter.archive.tail import Tail
from flaremeter.cli import main
from support.cases import methane_nm3, noisy, read_back, simple_skid, small_flash, write_site

HOUR = 3600
# The ring keeps about 12 hours of minutes, so only "every" has them all.
VISITS = {3: "a", 12: "b", 21: "b", 30: "a", 39: "b"}


@pytest.fixture(scope="module")
def pulled(tmp_path_factory):
    """a.db, b.db and every.db; and new.db, which is a.db after the controller was replaced."""
    folder, start_s = tmp_path_factory.mktemp("laptops"), 0
    small_flash(folder)
    for hours, laptop in VISITS.items():
        with simple_skid(folder, noisy(start_s, hours * HOUR)) as skid:
            for name in (laptop, "every"):
                flaremeter.pull(None, skid.link, folder / f"{name}.db")
        if hours == 21:
            shutil.copy(folder / "flash.bin", folder / "old.bin")
        start_s = hours * HOUR
    shutil.copy(folder / "a.db", folder / "new.db")
    with simple_skid(folder, {40 * HOUR: {}, 41 * HOUR: {}}, flash="new.bin") as skid:
        for name in ("new.db", "only-new.db"):
            flaremeter.pull(None, skid.link, folder / name, replace=True)
    return folder


@pytest.fixture
def here(pulled, tmp_path, monkeypatch):
    shutil.copytree(pulled, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def minutes(path):
    return [row[1] for row in read_back(path) if row[0] == "minute"]


@pytest.mark.parametrize(("other", "archive"), [("a.db", "b.db"), ("b.db", "a.db")])
def test_each_fills_the_others_gaps_and_pulls_go_on(here, capsys, other, archive):
    assert flaremeter.verify(archive).lost and flaremeter.verify(other).lost
    untouched = (here / other).read_bytes()
    assert main(["merge", other, "--archive", archive]) == 0
    assert minutes(archive) == list(range(0, 39 * HOUR, 60))
    assert flaremeter.verify(archive).lost == [] and (here / other).read_bytes() == untouched

    once = flaremeter.verify(archive).sha256
    assert main(["merge", other, "--archive", archive]) == 0
    assert flaremeter.verify(archive).sha256 == once and "nothing new" in capsys.readouterr().out
    with simple_skid(here, noisy(39 * HOUR, 40 * HOUR)) as skid:
        flaremeter.pull(None, skid.link, archive)
        flaremeter.verify(archive, skid.link)
    assert methane_nm3(archive) == pytest.approx(20 * HOUR)


def test_what_neither_has_stays_a_stated_gap(here):
    with simple_skid(here, noisy(39 * HOUR, 70 * HOUR)) as skid:
        flaremeter.pull(None, skid.link, "late.db")
    both = sorted({*minutes("a.db"), *minutes("late.db")})
    shutil.copy("a.db", "a2.db")
    for other, archive in (("late.db", "a2.db"), ("a.db", "late.db")):
        assert len(flaremeter.merge(other, archive).lost) == 2
        assert minutes(archive) == both and methane_nm3(archive) == pytest.approx(35 * HOUR)


def test_reports_from_before_the_merge_still_verify(here):
    for name in "ab":
        flaremeter.report("site.toml", f"{name}.db", "2024-03-01", "2024-03-01", out=name)
    flaremeter.merge("b.db", "a.db")
    assert all(flaremeter.verify(f"{name}.db", summary=name).recomputed for name in "ab")
    with pytest.raises(flaremeter.EvidenceError, match=r"merged in \(b\.db\)"):
        flaremeter.verify("a.db", summary="b")


@pytest.mark.parametrize(("other", "archive"), [("new.db", "b.db"), ("b.db", "new.db")])
def test_one_laptop_has_the_old_controllers_last_day_and_the_other_its_successor(
    here, other, archive
):
    flaremeter.merge(other, archive)
    assert minutes(archive) == [*range(0, 39 * HOUR, 60), *range(40 * HOUR, 41 * HOUR, 60)]
    assert flaremeter.verify(archive).lost == []


def test_archives_that_do_not_belong_together_are_refused_and_unchanged(here):
    with simple_skid(here, {21 * HOUR: {"ch4": 60}, 22 * HOUR: {}}, flash="old.bin") as skid:
        flaremeter.pull(None, skid.link, "restored.db")
    for other, archive, cause in (
        ("only-new.db", "a.db", "Only archives of one controller"),
        ("new.db", "only-new.db", "the other way round"),
        ("restored.db", "a.db", "contradict each other"),
        ("a.db", "./a.db", "are one file"),
        ("site.toml", "a.db", "as an archive"),
    ):
        before = (here / archive).read_bytes()
        with pytest.raises(flaremeter.FlaremeterError, match=cause):
            flaremeter.merge(other, archive)
        assert (here / archive).read_bytes() == before


def test_a_mend_is_held_to_the_controllers_chain_even_if_the_ledger_is_hashed_anew(here):
    flaremeter.merge("b.db", "a.db")
    with Ledger("a.db") as honest, Ledger("forged.db", create=True) as forged, forged.writing():
        for entry in honest.entries:
            data = entry.data[:-1] + b"\x7f" if entry.kind == "mend" else entry.data
            forged.add(entry.kind, data, entry.log, entry.block, entry.offset, **entry.details)
    with pytest.raises(flaremeter.EvidenceError, match="breaks the chain"):
        Archive("forged.db")


def load(folder, archive, day, nm3, **options):
    rows = f"start,end,flow,blower,ch4,flame\n2024-02-{day},2024-02-{day},{nm3},0,50,1\n"
    file = write_site(folder, rows, f"{day}-{nm3}.csv")
    flaremeter.import_history("site.toml", file, archive, **options)


def february_nm3(archive):
    report = flaremeter.report("site.toml", archive, "2024-02-01", "2024-02-29")
    return report.summary["lines"]["flare"]["methane_nm3"] / (273 / 273.15 * 101.325 / 101.3)


def test_imports_come_across_once_and_rivals_are_named(here):
    for archive, day, nm3 in (("a", 10, 100), ("b", 10, 100), ("b", 11, 200), ("a", 12, 400)):
        load(here, f"{archive}.db", day, nm3)
    load(here, "b.db", 12, 800)
    result = flaremeter.merge("b.db", "a.db")
    assert result.imports == 2 and february_nm3("a.db") == pytest.approx(350)
    (warning,) = result.warnings
    assert "12-800.csv" in warning and "12-400.csv counts" in warning
    assert flaremeter.merge("b.db", "a.db").imports == 0


def issue(archive, first, last):
    period = [f"--from=2024-03-0{first}", f"--to=2024-03-0{last}"]
    own_laptop = [f"--archive={archive}", f"--out=reports-of-{archive}"]
    assert main(["report", "site.toml", *own_laptop, *period, "--issue"]) == 0


def claimable(archive):
    summary = flaremeter.report("site.toml", archive, "2024-03-01", "2024-03-02").summary
    return summary["claimable_tco2e"]


@pytest.fixture
def midnight(tmp_path, monkeypatch):
    """Three like archives, of 20 minutes on each of two days. Each day earns 6.5 t."""
    monkeypatch.chdir(tmp_path)
    with simple_skid(tmp_path, noisy(24 * HOUR - 1200, 24 * HOUR + 1200)) as skid:
        flaremeter.pull(None, skid.link, "a.db")
    for name in ("b.db", "c.db"):
        shutil.copy("a.db", name)


def test_a_claim_issued_on_one_laptop_cannot_be_claimed_again_on_the_other(midnight):
    assert claimable("a.db") == 12
    issue("b.db", 1, 1)
    issue("c.db", 2, 2)
    added = [flaremeter.merge(other, "a.db").claims for other in ("b.db", "c.db", "b.db")]
    assert added == [1, 1, 0] and claimable("a.db") == 0


def test_two_claims_for_one_day_need_a_persons_word(midnight, tmp_path):
    issue("a.db", 1, 1)
    issue("b.db", 1, 2)
    before = (tmp_path / "a.db").read_bytes()
    with pytest.raises(flaremeter.EvidenceError, match="--claims both"):
        flaremeter.merge("b.db", "a.db")
    assert (tmp_path / "a.db").read_bytes() == before
    assert main(["merge", "b.db", "--archive=a.db", "--claims=ours"]) == 0
    assert claimable("a.db") == 12 - 6
    assert main(["merge", "b.db", "--archive=a.db", "--claims=both"]) == 0
    assert claimable("a.db") == 12 - 6 - 12


def visited(path, whole, rng):
    """Minutes as a laptop has them after a few visits, each seeing the newest few blocks."""
    data = whole.chains["minute"].blocks
    visits = sorted((rng.choice(list(data)), rng.random()) for _ in range(rng.randint(1, 4)))
    with Archive(path, create=True) as archive, archive.writing():
        archive.add("controller", serial=whole.serial, time_s=0)
        for last, share in visits:
            chain = archive.histories[0].chains["minute"]
            first = max(chain.wanted, last - rng.randint(0, 3))
            cause, done = "overwritten" if first > chain.wanted else "", 0
            for number in range(first, last + 1):
                size = 100 + int(share * 3000) if number == last else None
                append_block(archive, "minute", number, data[number][:size], done, cause)
                cause, done = "", number
        return dict(archive.histories[0].chains["minute"].blocks)


@pytest.mark.parametrize("seed", range(20))
def test_any_merges_give_the_union_and_an_end_that_a_pull_finds(
    pulled, tmp_path, monkeypatch, seed
):
    rng = random.Random(seed)
    monkeypatch.setattr(
        "flaremeter.archive.merge.MeteredIntervals", lambda _: ()
    )  # cut in mid-record
    monkeypatch.setattr("flaremeter.archive.tail._RECENT", rng.randint(1, 5))
    with Archive(pulled / "every.db") as archive:
        (whole,) = archive.histories
    held = [visited(tmp_path / name, whole, rng) for name in "abc"]
    for name in "bc":
        flaremeter.merge(tmp_path / name, tmp_path / "a")
    union = {n: max((one.get(n, b"") for one in held), key=len) for n in set().union(*held)}
    with Archive(tmp_path / "a") as archive, Tail(tmp_path / "a") as tail:
        chain, end = (each.histories[0].chains["minute"] for each in (archive, tail))
        gaps = archive.histories[0].gaps("minute")
    assert list(chain.blocks.items()) == sorted(union.items())
    assert (end.wanted, end.head) == (max(union), chain.head)
    short = {n for n in range(1, max(union)) if union.get(n) != whole.chains["minute"].blocks[n]}
    assert gaps.keys() == short
