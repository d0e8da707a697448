"""The archive's file: one table that is only added to, each entry hashed with all before it."""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from flaremeter.archive import leftover_journal
from flaremeter.archive.entries import Entry
from flaremeter.errors import EvidenceError, FlaremeterError, InputError

__all__ = ["FORMAT", "LOCK_WAIT_S", "Entry", "Ledger"]

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"FLAR")
_START = bytes(32)
_LOWEST_SEQ = -(2**63)
LOCK_WAIT_S = 60  # for another program to let go of the file
_SCHEMA = (
    """CREATE TABLE ledger (
        seq INTEGER PRIMARY KEY, kind TEXT NOT NULL,
        log TEXT NOT NULL, block INTEGER NOT NULL, offset INTEGER NOT NULL,
        note TEXT NOT NULL, data BLOB NOT NULL, hash BLOB NOT NULL)""",
    "CREATE TABLE head (seq INTEGER NOT NULL, hash BLOB NOT NULL)",
    "INSERT INTO head VALUES (0, zeroblob(32))",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)
# Lets a pull find the end of each log. It is no part of the evidence, and may be absent.
_INDEX = "CREATE INDEX IF NOT EXISTS place ON ledger (kind, log, seq)"
_SELECT = "SELECT seq, kind, log, block, offset, note, data, hash FROM ledger"
_TYPES = (int, str, str, int, int, str, bytes, bytes)


class Ledger:
    """Opening reads every entry and checks it, so `entries` never holds an altered one.

    With `through`, it is the ledger as it was when it had so many entries, and cannot be added to.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        create: bool = False,
        through: int | None = None,
        lock_wait_s: float = LOCK_WAIT_S,
    ) -> None:
        self.path = Path(path)
        self.entries: list[Entry] = []
        self.count = 0
        self.hash = _START
        self._through = through
        if create:
            with contextlib.suppress(OSError):  # opening it will then fail, and say so
                self.path.parent.mkdir(parents=True, exist_ok=True)
        elif not self.path.is_file():
            raise InputError(f"there is no archive at {self.path}; `pull` or `import` makes one")
        with self._translated():
            self._db = self._connect(lock_wait_s)
        try:
            with self._transaction("BEGIN IMMEDIATE" if create else "BEGIN"):
                self._check_format(create)
                self._skip()
                self._read_new()
            if through is not None:
                if not 0 <= through <= len(self.entries):
                    raise EvidenceError(
                        f"{self.path} has {len(self.entries)} entries, not {through}"
                    )
                self.hash = self.hash_after(through)
                self.count = through
                del self.entries[through:]
        except BaseException:
            self.close()
            raise

    def _connect(self, lock_wait_s: float) -> sqlite3.Connection:
        leftover_journal.set_aside_if_not_needed(self.path, lambda: _is_whole_alone(self.path))
        return sqlite3.connect(self.path, timeout=lock_wait_s, isolation_level=None)

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def check_file(self) -> None:
        """The hashes do not cover SQLite's own bookkeeping, such as the index that a pull uses."""
        with self._translated():
            (verdict,) = self._db.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise self.altered(" ".join(verdict.split()))

    def hash_after(self, count: int) -> bytes:
        """What the ledger's hash was when it had so many entries."""
        digest = _START
        for entry in self.entries[:count]:
            digest = entry.hashed_after(digest)
        return digest

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """All or nothing, and alone. Entries that others have added are read in first."""
        if self._through is not None:
            raise FlaremeterError(f"{self.path} was opened as of entry {self._through}, to be read")
        before = None
        try:
            with self._transaction("BEGIN IMMEDIATE"):
                self._read_new()
                count_before = self.count
                before = len(self.entries), self.count, self.hash
                yield
                if self.count > count_before:
                    self._db.execute(_INDEX)
                    self._db.execute("UPDATE head SET seq = ?, hash = ?", (self.count, self.hash))
        except BaseException:  # also of the commit, as on a full disk
            if before:
                held, self.count, self.hash = before
                del self.entries[held:]
            raise

    def add(
        self,
        kind: str,
        data: bytes = b"",
        log: str = "",
        block: int = 0,
        offset: int = 0,
        **note: Any,
    ) -> None:
        """Append an entry, inside `writing`."""
        text = json.dumps(note, sort_keys=True)
        self._append(Entry(self.count + 1, kind, log, block, offset, text, data))

    def _append(self, entry: Entry) -> None:
        self.hash = entry.hashed_after(self.hash)
        self._db.execute("INSERT INTO ledger VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*entry, self.hash))
        self.entries.append(entry)
        self.count += 1

    def copy_to(self, path: Path) -> None:
        """Writes a new file with the same entries, also those that are not yet committed."""
        with Ledger(path, create=True) as copy, copy.writing():
            for entry in self.entries:
                copy._append(entry)

    @contextlib.contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        with self._translated():
            self._db.execute(begin)
            with self._db:
                yield

    @contextlib.contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except UnicodeDecodeError as error:  # SQLite's message quotes the damaged text
            raise self.altered("the definition of its tables is garbled") from error
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")
            if name in ("SQLITE_NOTADB", "SQLITE_CANTOPEN"):
                raise InputError(f"cannot open {self.path} as an archive: {error}") from error
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_ERROR", "SQLITE_CONSTRAINT")):
                raise self.altered(str(error)) from error
            raise FlaremeterError(f"cannot use {self.path}: {error}") from error

    def altered(self, detail: str) -> EvidenceError:
        return EvidenceError(
            f"{self.path} has been altered or damaged: {detail}. "
            "Restore a copy of it, or pull into a new archive"
        )

    def _check_format(self, create: bool) -> None:
        def value(query: str) -> int:
            return int(self._db.execute(query).fetchone()[0])

        if create and not value("SELECT count(*) FROM sqlite_master"):
            for statement in _SCHEMA:
                self._db.execute(statement)
        if value("PRAGMA application_id") != _APPLICATION_ID:
            raise InputError(f"{self.path} is not a flaremeter archive")
        if (version := value("PRAGMA user_version")) != FORMAT:
            raise InputError(
                f"{self.path} is in archive format {version}: upgrade flaremeter. "
                "If no newer version wrote it, it is damaged"
            )

    def _skip(self) -> None:
        """A reader that needs only the end may set `count` and `hash` here."""

    def _checked(self, row: tuple[Any, ...], previous: bytes) -> Entry:
        entry = Entry(*row[:-1])
        if tuple(map(type, row)) != _TYPES or entry.hashed_after(previous) != row[-1]:
            raise self.altered(f"{entry.place} does not match its hash")
        return entry

    def _stored_hash(self, seq: int) -> bytes:
        row = self._db.execute("SELECT hash FROM ledger WHERE seq = ?", (seq,)).fetchone()
        return row[0] if row and isinstance(row[0], bytes) else _START

    def _newest(self, kind: str, log: str, after: int) -> Iterator[Entry]:
        """Skipped entries, newest first, each checked against the hash stored before it."""
        where = "kind = ? AND log = ? AND seq > ? AND seq <= ? ORDER BY seq DESC"
        for row in self._db.execute(f"{_SELECT} WHERE {where}", (kind, log, after, self.count)):
            yield self._checked(row, self._stored_hash(row[0] - 1))

    def _read_new(self) -> None:
        first = self.count + 1 if self.count else _LOWEST_SEQ  # so as to see one before the first
        for row in self._db.execute(f"{_SELECT} WHERE seq >= ? ORDER BY seq", (first,)):
            if row[0] != self.count + 1:
                place = Entry(*row[:-1]).place
                raise self.altered(f"{place} stands where entry {self.count + 1} should")
            self.entries.append(self._checked(row, self.hash))
            self.count, self.hash = row[0], row[-1]
        heads = self._db.execute("SELECT seq, hash FROM head").fetchall()
        if heads != [(self.count, self.hash)]:
            last = self.entries[-1].place if self.entries else "its start"
            said = f"entry {heads[0][0]}" if len(heads) == 1 else "nothing"
            raise self.altered(f"the ledger ends at {last}, which does not match its head ({said})")


class _FileAlone(Ledger):
    """The file as it lies, with no heed to a journal or a lock."""

    def _connect(self, lock_wait_s: float) -> sqlite3.Connection:
        as_it_lies = leftover_journal.uri(self.path, "immutable=1")
        return sqlite3.connect(as_it_lies, uri=True, isolation_level=None)


def _is_whole_alone(path: Path) -> bool:
    try:
        with _FileAlone(path) as ledger:
            ledger.check_file()
    except FlaremeterError:
        return False
    return True
