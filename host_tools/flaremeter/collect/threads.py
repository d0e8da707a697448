"""The collector's threads. Nothing is lost when one is cut off, so none keeps the process alive."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterable, Mapping

_IDLE_S = 0.2
_AFTER_ERROR_S = 5
_log = logging.getLogger(__name__)

Job = Callable[[], None]


class RepeatingJobs:
    """Runs each of a changing set of jobs over and over, on a thread of its own."""

    def __init__(self, stopping: threading.Event) -> None:
        self._stopping = stopping
        self._lock = threading.Lock()
        self._jobs: Mapping[str, Job] = {}
        self._threads: dict[str, threading.Thread] = {}
        self._finished_at: dict[str, float] = {}  # when each last ran to its end

    def set_jobs(self, jobs: Mapping[str, Job]) -> None:
        """A job takes over the thread of the one that had its name, once that has returned."""
        with self._lock:
            self._jobs = jobs
            for name in jobs.keys() - self._threads.keys():
                self._finished_at[name] = time.monotonic()
                self._threads[name] = start_thread(self._repeat, name)

    def longest_wait_s(self) -> float:
        """For how long the slowest job has not run to its end."""
        with self._lock:
            now = time.monotonic()
            return max((now - self._finished_at[name] for name in self._jobs), default=0)

    def join(self, limit_s: float = math.inf) -> None:
        with self._lock:
            threads = list(self._threads.values())
        join_threads(threads, limit_s)

    def _repeat(self, name: str) -> None:
        while not self._stopping.is_set():
            with self._lock:
                job = self._jobs.get(name)
                if job is None:
                    del self._threads[name]
                    return
            started_at = time.monotonic()
            try:
                job()
                self._finished_at[name] = time.monotonic()
            except Exception as error:  # not its text, which could quote a URL
                _log.error("internal error: %s. The collector goes on", type(error).__name__)
                self._stopping.wait(_AFTER_ERROR_S)
            self._stopping.wait(started_at + _IDLE_S - time.monotonic())


def start_thread(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def join_threads(threads: Iterable[threading.Thread], limit_s: float = math.inf) -> None:
    ends_at = time.monotonic() + limit_s
    for thread in threads:
        while thread.is_alive() and time.monotonic() < ends_at:
            thread.join(_IDLE_S)  # on Windows, a wait with no limit does not hear Ctrl-C
