"""Keeps SQLite from undoing an unfinished write in the wrong file.

A write that is cut off leaves NAME-journal beside the archive, with the old contents of the pages
that it changed. The next program to open NAME copies them back, and does not ask whether NAME is
still the same file. If it is now a restored copy, that ruins it.

An archive can show by itself that it is whole. One that is whole without the journal needs
nothing from it: it is a restored copy, or the write had not begun to reach it, or had all reached
it. So the journal is set aside. Otherwise the write really was cut off, and SQLite undoes it.
"""

import contextlib
import os
import sqlite3
from collections.abc import Callable
from pathlib import Path

from flaremeter.errors import FlaremeterError


def set_aside_if_not_needed(archive: Path, is_whole_alone: Callable[[], bool]) -> None:
    """Call this before the archive is opened in any way that could write to it."""
    archive = archive.resolve()  # SQLite puts the journal beside a link's target
    journal = archive.with_name(archive.name + "-journal")
    stamp = _stamp(journal)
    if stamp is None or not _is_abandoned(archive) or not is_whole_alone():
        return
    try:
        with archive.open("rb+") as file:
            os.fsync(file.fileno())  # with no journal, a power cut must find it whole too
        if _stamp(journal) == stamp:  # or else another program has dealt with it meanwhile
            journal.replace(journal.with_name(journal.name + ".unused"))
    except FileNotFoundError:
        pass  # likewise
    except OSError as error:
        raise FlaremeterError(
            f"{journal} is left from a write that was cut off, and could damage {archive}, which "
            f"is whole without it. It cannot be set aside ({error.strerror}): move it away"
        ) from error


def _stamp(journal: Path) -> tuple[int, int, int] | None:
    try:
        stat = journal.stat()
    except OSError:
        return None
    return stat.st_ino, stat.st_size, stat.st_mtime_ns


def _is_abandoned(archive: Path) -> bool:
    """Whether SQLite would use the journal now. Not so while a program is still writing.

    A reader that may not write cannot use it, and says so with an error of its own.
    """
    read_only = uri(archive, "mode=ro")
    try:
        with contextlib.closing(sqlite3.connect(read_only, timeout=0, uri=True)) as db:
            db.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return getattr(error, "sqlite_errorname", "") == "SQLITE_READONLY_ROLLBACK"
    return False


def uri(archive: Path, option: str) -> str:
    """SQLite takes no host in a URI, so a Windows share's name goes into the path."""
    location = archive.resolve().as_uri().removeprefix("file:")
    if not location.startswith("///"):
        location = "//" + location
    return f"file:{location}?{option}"
