"""Shares one port's time between polls of its sites and pulls of their records."""

import threading
import time
from collections.abc import Callable

from flaremeter.collect.poller import Poller

_MOST_EXTRA_PULL_S = 10
_LOCK_WAIT_S = 60  # for which a single round waits for a locked archive


def take_turn(pollers: list[Poller], watch_s: float, stopping: threading.Event) -> None:
    """Poll the sites, and pull what is due until `watch_s` has passed."""
    ends_at = time.monotonic() + watch_s
    should_pause = _poll(pollers, watch_s, stopping)
    while not stopping.is_set():
        for poller in sorted(pollers, key=lambda poller: poller.archiver.pull_tried_at):
            if not should_pause():
                poller.archiver.pull(poller.answering, should_pause)
        if time.monotonic() >= ends_at:
            return
        stopping.wait(min(1, ends_at - time.monotonic()))


def make_round(
    pollers: list[Poller], watch_s: float, stopping: threading.Event, verifying: threading.Lock
) -> None:
    """Poll every site, and pull all its records. A long pull pauses for further polls."""
    for poller in sorted(pollers, key=lambda poller: poller.is_silent):
        poller.poll()
    poll_again_at = time.monotonic() + watch_s

    def should_pause() -> bool:
        return time.monotonic() >= poll_again_at or stopping.is_set()

    lock_wait_ends_at = time.monotonic() + _LOCK_WAIT_S
    for poller in pollers:
        archiver = poller.archiver
        while not stopping.is_set():
            if should_pause():
                _poll([other for other in pollers if not other.is_silent], watch_s, stopping)
                poll_again_at = time.monotonic() + watch_s
            with verifying:
                archiver.verify(retry_now=True)
            archiver.pull_soon(0)
            tried_at = archiver.pull_tried_at
            archiver.pull(poller.answering, should_pause)
            if archiver.locked_out and poller.answering and time.monotonic() < lock_wait_ends_at:
                stopping.wait(1)
            elif not archiver.catching_up or archiver.pull_tried_at == tried_at:
                break


def _poll(pollers: list[Poller], watch_s: float, stopping: threading.Event) -> Callable[[], bool]:
    """Sites that answer come first, and silent ones take turns at the time that is left.

    Returns a test of whether pulls have had their share of this turn.
    """
    started_at = time.monotonic()
    silent = sorted((p for p in pollers if p.is_silent), key=lambda poller: poller.polled_at)
    for poller in [p for p in pollers if p not in silent] + silent[:1]:
        poller.poll()
    for poller in silent[1:]:
        if time.monotonic() < started_at + watch_s:
            poller.poll()
    # Where the polls alone fill a turn, pulls still get as long as the polls took.
    now = time.monotonic()
    pause_at = max(started_at + watch_s, now + min(now - started_at, _MOST_EXTRA_PULL_S))
    return lambda: time.monotonic() >= pause_at or stopping.is_set()
