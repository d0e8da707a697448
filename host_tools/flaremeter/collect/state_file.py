"""The file that holds the collector's state. Holding it open keeps a second collector out."""

import contextlib
import json
import logging
import sqlite3
import threading
from collections.abc import Collection
from pathlib import Path
from typing import Any

from flaremeter.collect.state_upgrade import from_format_1
from flaremeter.errors import InputError

FORMAT = 2
_APPLICATION_ID = int.from_bytes(b"FLST")
_LOCK_WAIT_S = 2  # for a collector that was just killed to let go
_RESERVE_BYTES = 500_000
_log = logging.getLogger(__name__)


class StateFile:
    """JSON values by key, in SQLite, whose locks work on Windows and die with their process."""

    def __init__(self, path: Path, destinations: Collection[str] = ()) -> None:
        """`destinations` are their keys, which an upgrade from format 1 needs."""
        self.path = path
        self.failure = ""  # why the last save failed
        self._unsaved: dict[str, Any] = {}
        self._lock = threading.Lock()
        self._closed = False
        try:
            try:
                self.loaded = self._open()
            except (sqlite3.DatabaseError, ValueError) as error:
                if isinstance(error, sqlite3.OperationalError):
                    raise
                _log.warning("%s is damaged, so current problems will be reported again", path)
                path.replace(path.with_name(path.name + ".damaged"))
                self.loaded = self._open()
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise InputError(
                    f"another collector is running on this fleet, and holds {path}"
                ) from error
            raise InputError(
                f"cannot keep the collector's state in {path}: {error}. "
                "The fleet file's folder must be writable, with some room"
            ) from error
        if self._format == 1:
            self.loaded = from_format_1(self.loaded, destinations)
            self.save(self.loaded)

    def _open(self) -> dict[str, Any]:
        db = self._db = sqlite3.connect(
            self.path, timeout=_LOCK_WAIT_S, isolation_level=None, check_same_thread=False
        )
        try:
            # Taken first: two that each held a read lock for good would keep each other out.
            db.execute("BEGIN EXCLUSIVE")
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            if new := not db.execute("SELECT * FROM sqlite_master").fetchall():
                db.execute("CREATE TABLE state (key TEXT PRIMARY KEY, json TEXT NOT NULL)")
                db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {FORMAT}")
            db.execute("COMMIT")
            if db.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
                raise InputError(f"{self.path} is not a collector's state; move it away")
            (self._format,) = db.execute("PRAGMA user_version").fetchone()
            if not 1 <= self._format <= FORMAT:
                raise InputError(
                    f"{self.path} is in state format {self._format}: upgrade flaremeter"
                )
            db.execute("PRAGMA journal_mode = PERSIST")
            if new:
                self._reserve()
            return {key: json.loads(text) for key, text in db.execute("SELECT * FROM state")}
        except BaseException:
            db.close()
            raise

    def _reserve(self) -> None:
        """Grow the file and its journal, which never shrink, so that a full disk stops no save."""
        with contextlib.suppress(sqlite3.OperationalError), self._db:
            self._db.execute(
                "INSERT INTO state VALUES ('', ?)", (json.dumps("a" * _RESERVE_BYTES),)
            )
            self._db.execute("UPDATE state SET json = replace(json, 'a', 'b')")
        self.save({"": None})

    def save(self, values: dict[str, Any]) -> None:
        """All or none; None removes a key. What cannot be saved goes with the next save."""
        with self._lock:
            self._unsaved |= values
            # A thread that was waiting on a port can still call after the collector has stopped.
            if self._unsaved and not self._closed:
                self._write()

    def _write(self) -> None:
        try:
            with self._db:
                self._db.execute("BEGIN")
                if self._format != FORMAT:
                    self._db.execute(f"PRAGMA user_version = {FORMAT}")
                for key, value in self._unsaved.items():
                    self._db.execute("DELETE FROM state WHERE key = ?", (key,))
                    if value is not None:
                        self._db.execute(
                            "INSERT INTO state VALUES (?, ?)", (key, json.dumps(value))
                        )
        except sqlite3.Error as error:
            failure = f"cannot save {self.path} ({error}), so a restart would repeat messages"
            if failure != self.failure:
                _log.warning("%s", failure)
            self.failure = failure
        else:
            self._unsaved.clear()
            self.failure, self._format = "", FORMAT

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._db.close()
