"""Looks after one site's archive: pulls into it, verifies it, and works out the page's figures."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from flarefw.formats.blocks import MAX_BYTES
from flaremeter.archive.events import read_events
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.pull import PullResult, pull
from flaremeter.archive.tail import Tail
from flaremeter.archive.verify import check_archive
from flaremeter.collect import troubles
from flaremeter.collect.alarm_starts import find_start
from flaremeter.collect.alerts import Alerts, note_start
from flaremeter.collect.figures import Figures, work_out
from flaremeter.collect.fleet_file import Fleet, SiteEntry
from flaremeter.collect.site_state import ArchiveMark, Episode
from flaremeter.errors import FlaremeterError
from flaremeter.project import Project, load_project

_PULL_AGAIN_S = 30  # after a failure; and after an alarm, whose event takes a while to be saved
_VERIFY_S, _VERIFY_AGAIN_S = 86400, 300  # the second is after a failure
_LOCK_WAIT_S = 0.2  # a pull holds its port, so no alarm is read while it waits
_LOCKED_AGAIN_S = 3


def file_stamp(path: Path) -> list[int] | None:
    """Changes with a file. None if it is absent or empty."""
    try:
        found = path.stat()
    except OSError:
        return None
    return [found.st_size, found.st_mtime_ns] if found.st_size else None


class Archiver:
    """The port's thread calls `pull`, and another the rest. Neither ever waits for the other."""

    def __init__(self, entry: SiteEntry, fleet: Fleet, alerts: Alerts) -> None:
        self.fleet = fleet
        self.figures: Figures | str = "they are still being worked out"
        self.catching_up = False  # whether a pull has paused with more to get
        self.pull_tried_at = self._pull_at = self._locked_at = -math.inf  # on the monotonic clock
        self._entry = entry
        self._alerts = alerts
        self._state = alerts.site(entry.key)
        self._busy = threading.Lock()
        self._figures_version: object = None

    @property
    def locked_out(self) -> bool:
        return self._state.has_trouble("lock")

    def unpulled_s(self) -> float:
        state = self._state
        if state.pulled_s is None:
            return 0
        waited_s = self._alerts.clock() - state.pulled_s
        return max(waited_s, state.odometer_s - state.pulled_odometer_s)

    def pull_soon(self, within_s: float = _PULL_AGAIN_S) -> None:
        self._pull_at = min(self._pull_at, time.monotonic() + within_s)

    def pull(self, site: Project | None, should_pause: Callable[[], bool]) -> None:
        """If it is due, and `site` answers. `should_pause` is asked after each block."""
        state = self._state
        every_s = min(self.fleet.pull_s, (state.keeps_s or math.inf) / 4)
        overdue = self.unpulled_s() >= every_s and not state.has_trouble("pull")
        due = overdue or time.monotonic() >= self._pull_at
        if site and due and not state.has_trouble("check"):
            with self._unless_busy() as free:
                if not free or self._changed_by_another_program():
                    return  # until it has been verified
                self._pull(site, should_pause)
        if state.keeps_s and not (site and self.catching_up):
            wrapping = troubles.logs_wrapping(state.keeps_s, self.unpulled_s())
            self._alerts.update(state, "logs", wrapping)

    def _pull(self, site: Project, should_pause: Callable[[], bool]) -> None:
        state, path = self._state, self._entry.archive
        losses, failures = [], []
        if state.archive_stamp and not file_stamp(path):
            losses.append(troubles.archive_gone(path.name))
            state.lost_mark, state.archive_mark = state.lost_mark or state.archive_mark, None
        self.pull_tried_at, started_s = time.monotonic(), self._alerts.clock()
        try:
            result = _pull_some(site, self._entry, should_pause)
        except Exception as error:
            self.catching_up = False
            if _is_lock(error):
                self._note_lock(locked=True)
                return
            failures.append(troubles.failed_pull(error, self.fleet.silent_s))
            self._pull_at = time.monotonic() + min(_PULL_AGAIN_S, self.fleet.pull_s)
        else:
            if logs := list(dict.fromkeys(lost.log for lost in result.lost)):
                losses.append(troubles.records_lost(logs))
            self.catching_up = not result.complete
            self._pull_at = self.pull_tried_at + (self.fleet.pull_s if result.complete else 0)
            if result.complete:
                state.pulled_s, state.pulled_odometer_s = started_s, state.odometer_s
        state.archive_stamp = file_stamp(path)
        with contextlib.suppress(FlaremeterError), Tail(path, lock_wait_s=_LOCK_WAIT_S) as tail:
            mark = state.archive_mark or ArchiveMark(0, "", imports=0, claims=0)
            state.archive_mark = mark._replace(entries=tail.count, sha256=tail.hash.hex())
        self._note_lock(locked=False)
        self._alerts.update(state, "pull", failures)
        self._alerts.update(state, "losses", losses)
        self._alerts.save(state)

    def verify(self, *, retry_now: bool = False) -> None:
        """A pull sees only an archive's end. This reads all of it, if that is due."""
        state, path = self._state, self._entry.archive
        every_s: float = _VERIFY_S
        if state.has_trouble("check"):
            every_s = 0 if retry_now else _VERIFY_AGAIN_S
        with self._unless_busy() as free:
            stamp, now_s = file_stamp(path), self._alerts.clock()
            if not free:
                return
            if not stamp:
                self._alerts.update(state, "check", [])
                return
            overdue = abs(now_s - state.verified_s) >= every_s
            if not (overdue or self._changed_by_another_program() or self._undated_alarms()):
                return
            failures = []
            try:
                with Archive(path, lock_wait_s=_LOCK_WAIT_S) as archive:
                    check_archive(archive)
                    self._compare_with_mark(archive)
                    self._date_alarms(archive)
            except Exception as error:
                if _is_lock(error):
                    self._note_lock(locked=True)
                    return
                if file_stamp(path):
                    failures.append(troubles.failed_check(error))
                else:
                    stamp = None  # its making was cut off, and opening it has undone that
            state.verified_s, state.archive_stamp = now_s, stamp
            self._alerts.update(state, "check", failures)
            self._alerts.save(state)

    def _compare_with_mark(self, archive: Archive) -> None:
        """An older copy is sound in itself. Only what was remembered shows that it is older."""
        state = self._state
        mark = state.archive_mark
        state.archive_mark = ArchiveMark(
            archive.count, archive.hash.hex(), len(archive.imports), len(archive.issues)
        )
        self._alerts.update(state, "restore", [])
        if state.lost_mark and _continues(archive, state.lost_mark):
            state.lost_mark = None  # the copy that was lost has been put back
        elif mark and not _continues(archive, mark):
            state.lost_mark = state.lost_mark or mark
            losses = _describe_losses(state.lost_mark, state.archive_mark)
            trouble = troubles.archive_went_back(self._entry.archive.name, losses)
            self._alerts.update(state, "restore", [trouble])
            self.pull_soon(0)

    def _undated_alarms(self) -> list[Episode]:
        """Those whose start the newest block of events lacked, and the archive may now have."""
        state = self._state
        if state.has_trouble("check"):
            return []
        return [
            episode
            for episode in state.current_episodes
            if episode.trouble.level == troubles.Level.ALARM
            and not (episode.start_is_known or episode.archive_searched)
            and (state.pulled_s or 0) >= episode.since_s
        ]

    def _date_alarms(self, archive: Archive) -> None:
        for episode in self._undated_alarms():
            episode.archive_searched = True
            events = list(read_events(archive.histories[-1])) if archive.histories else []
            note_start(episode, find_start(episode.trouble, events, self._state))

    def work_out_figures(self) -> None:
        """When the archive, the site file or the controller's day has changed."""
        entry, state = self._entry, self._state
        today = state.local(self._alerts.clock() + state.clock_error_s).date()
        with self._unless_busy() as free:
            stamp = file_stamp(entry.archive)
            version = (stamp, file_stamp(entry.site), today, state.has_trouble("check"))
            if not free or self.locked_out or version == self._figures_version:
                return
            if self.catching_up or not stamp:
                self.figures = "the records have not all been pulled yet"
                return
            self._figures_version = version
            try:
                self.figures = work_out(load_project(entry.site), entry.archive, today)
            except Exception as error:
                self.figures = troubles.cause(error)

    @contextlib.contextmanager
    def _unless_busy(self) -> Iterator[bool]:
        """Yields whether the archive may be used now."""
        just_locked = time.monotonic() < self._locked_at + _LOCKED_AGAIN_S
        free = not just_locked and self._busy.acquire(blocking=False)
        try:
            yield free
        finally:
            if free:
                self._busy.release()

    def _changed_by_another_program(self) -> bool:
        return file_stamp(self._entry.archive) not in (None, self._state.archive_stamp)

    def _note_lock(self, *, locked: bool) -> None:
        found = [troubles.archive_locked(self._entry.archive.name)] if locked else []
        self._alerts.update(self._state, "lock", found)
        if locked:
            self._locked_at = time.monotonic()
            self.pull_soon(0)  # only a pull shows that the lock has gone


def _pull_some(site: Project, entry: SiteEntry, should_pause: Callable[[], bool]) -> PullResult:
    """However slow the link, each call gains on the logs, and the last of them is not put off."""
    may_pause = False

    def progress(done: int, total: int) -> None:
        nonlocal may_pause
        may_pause = min(done, total - done) > MAX_BYTES // 2

    return pull(
        site,
        entry.port,
        entry.archive,
        timeout_s=entry.timeout_s,
        progress=progress,
        stop=lambda: may_pause and should_pause(),
        lock_wait_s=_LOCK_WAIT_S,
    )


def _is_lock(error: Exception) -> bool:
    return getattr(error.__cause__, "sqlite_errorname", "").startswith("SQLITE_BUSY")


def _continues(archive: Archive, mark: ArchiveMark) -> bool:
    return archive.hash_after(mark.entries).hex() == mark.sha256


def _describe_losses(before: ArchiveMark, now: ArchiveMark) -> str:
    counts = {"claim": before.claims - now.claims, "import": before.imports - now.imports}
    losses = [f"{n} {name}{'s' if n > 1 else ''}" for name, n in counts.items() if n > 0]
    return " and ".join(losses) or "entries that it had before"
