"""A journal that a cut-off write left behind mends the file that it belongs to, and no other."""

import shutil
import sqlite3
import subprocess
import sys

import pytest

import flaremeter
from flaremeter.archive.ledger import Ledger

# Writes more than SQLite's cache holds, so that some of it reaches the file, and then dies.
CRASH = """
import os, sqlite3, sys
db = sqlite3.connect(sys.argv[1], isolation_level=None)
db.execute("PRAGMA cache_size = 2")
db.execute("BEGIN")
db.execute(sys.argv[2])
db.execute("INSERT INTO ledger VALUES (NULL, 'merge', '', 0, 0, '{}', zeroblob(99999), x'')")
os._exit(1)
"""
WRITES = {
    "an entry is added": "SELECT 1",
    "old pages are changed": "UPDATE ledger SET data = zeroblob(length(data))",
}


def grow(path, count, filler=b"a"):
    with Ledger(path, create=True) as ledger, ledger.writing():
        for _ in range(count):
            ledger.add("merge", filler * 1500, file="other.db")
    return ledger.hash.hex()


def crash(path, write="an entry is added"):
    before = path.read_bytes()
    subprocess.run([sys.executable, "-S", "-c", CRASH, path, WRITES[write]], check=False)
    assert path.read_bytes() != before
    return path.with_name(path.name + "-journal")


@pytest.mark.parametrize("write", WRITES)
@pytest.mark.parametrize("entries_in_copy", [3, 20, 40])
def test_a_restored_copy_is_left_as_it_is(tmp_path, write, entries_in_copy):
    archive, copy = tmp_path / "a #1%.db", tmp_path / "copy.db"
    grow(archive, 20)
    copy_hash = grow(copy, entries_in_copy, b"b")
    left = crash(archive, write).read_bytes()
    shutil.copy(copy, archive)
    assert flaremeter.verify(archive).sha256 == copy_hash
    assert archive.read_bytes() == copy.read_bytes()
    assert (tmp_path / "a #1%.db-journal.unused").read_bytes() == left
    grow(archive, 1)
    assert flaremeter.verify(archive).entries == entries_in_copy + 1


@pytest.mark.parametrize("write", WRITES)
def test_a_write_that_was_cut_off_is_undone(tmp_path, write):
    archive = tmp_path / "a.db"
    before = grow(archive, 20)
    journal = crash(archive, write)
    assert flaremeter.verify(archive).sha256 == before
    assert not journal.exists()
    grow(archive, 1)
    assert flaremeter.verify(archive).entries == 21


def test_a_commit_that_was_cut_off_at_any_page_happened_whole_or_not_at_all(tmp_path):
    archive, finished = tmp_path / "a.db", tmp_path / "finished.db"
    old_hash = grow(archive, 20)
    old = archive.read_bytes()
    new_hash = grow(shutil.copy(archive, finished), 5)
    new = finished.read_bytes()
    # A journal of every old page, as SQLite would write it.
    db = sqlite3.connect(archive, isolation_level=None)
    db.execute("PRAGMA synchronous = OFF")
    db.execute("BEGIN")
    db.execute("DROP INDEX place")
    db.execute("UPDATE head SET seq = 0")
    db.execute("UPDATE ledger SET data = zeroblob(length(data))")
    db.execute("DELETE FROM ledger WHERE seq > 0")
    journal = (tmp_path / "a.db-journal").read_bytes()
    db.close()
    outcomes = []
    for written in range(0, len(new) + 1, 4096):
        archive.write_bytes(new[:written] + old[written:])
        (tmp_path / "a.db-journal").write_bytes(journal)
        outcomes.append(flaremeter.verify(archive).sha256)
    assert set(outcomes[:-1]) == {old_hash} and outcomes[-1] == new_hash


def test_the_journal_of_a_write_in_progress_is_left_alone(tmp_path):
    archive = tmp_path / "a.db"
    before = grow(archive, 3)
    with Ledger(archive) as writer, writer.writing():
        writer.add("merge", file="other.db")
        assert flaremeter.verify(archive).sha256 == before
        assert (tmp_path / "a.db-journal").exists()
    assert flaremeter.verify(archive).entries == 4
