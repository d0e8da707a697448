"""The collector: a thread for each port, one for each destination, and three for the rest."""

import contextlib
import functools
import math
import os
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Self

from flaremeter.collect import port_turns, self_reports
from flaremeter.collect.alerts import Alerts
from flaremeter.collect.destinations import open_destinations
from flaremeter.collect.fleet_file import Fleet
from flaremeter.collect.fleet_reload import CurrentFleet
from flaremeter.collect.fleet_snapshot import DestinationSnapshot, FleetSnapshot
from flaremeter.collect.heartbeat import send_heartbeat
from flaremeter.collect.outbox import Outbox
from flaremeter.collect.poller import Poller
from flaremeter.collect.sender import STUCK_SEND_S, Sender
from flaremeter.collect.state_file import StateFile
from flaremeter.collect.threads import Job, RepeatingJobs, join_threads, start_thread

_STOP_S = 3  # for a message or a request that is on its way when the collector stops
_HEARTBEAT_S = 60
_STUCK_S = 900  # beyond `watch_s`, after which a thread that has not finished its job is stuck
_ROUNDS_APART_S = 300  # a single round retries any message whose wait is shorter than this
_LAST_SENDS_S = 60  # after a single round's pulls, no send begins later than this


class Collector:
    """Watches a fleet file's sites. Close it, or use it in `with`.

    Raises InputError if that file cannot be used, or if another collector is running on it.
    """

    def __init__(
        self,
        fleet: str | os.PathLike[str],
        *,
        timeout_s: float | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        path = Path(fleet).resolve()
        state_path = path.with_name(path.name + ".state")
        self._current = CurrentFleet(Path(fleet), timeout_s, first_run=not state_path.exists())
        destinations, _ = open_destinations(self.fleet)
        self._state = StateFile(state_path, [destination.key for destination in destinations])
        self._outbox = Outbox(self._state)
        self._alerts = Alerts(self._state, self._outbox, clock)
        self._self_reports = self_reports.SelfReports(self._state, self._alerts, self._outbox)
        self._pollers: dict[str, Poller] = {}  # by site
        self._senders: dict[str, Sender] = {}  # by destination
        self._heartbeat_failure = ""
        self._heartbeat_at = -math.inf  # on the monotonic clock
        self._has_page = False
        self._stopping = threading.Event()
        self._jobs = RepeatingJobs(self._stopping)
        self._held = contextlib.ExitStack()
        self._held.callback(self._save_and_close)
        self._apply_fleet()

    @property
    def fleet(self) -> Fleet:
        return self._current.fleet

    def once(self) -> FleetSnapshot:
        """Poll every site, verify and pull its archive, and send what there is to report."""
        if self._current.refresh(at_once=True):
            self._apply_fleet()
        self._self_reports.note_running(watching=False)
        for sender in self._senders.values():
            sender.end_waits(shorter_than_s=_ROUNDS_APART_S)
        self._make_round()
        if self._self_reports.daily_message_is_due(self.fleet):
            self._self_reports.send_daily_message(self._snapshot(math.inf))
        self._send_what_is_left()
        self._send_heartbeat()
        self._self_reports.check_destinations(self._senders.values())
        self._send_what_is_left()
        self._save_sites()
        return self._snapshot(math.inf)  # however long its pulls took

    def start(self) -> None:
        """Watch, on threads of its own, until it is closed."""
        self._self_reports.note_running(watching=True)
        self._held.callback(self._jobs.join, _STOP_S)
        self._start_jobs()

    def serve(self, listen: str) -> str:
        """Serve the page and the metrics on HOST:PORT until it is closed. Returns the URL."""
        from flaremeter.collect.page.server import serve

        self._has_page = True
        return self._held.enter_context(serve(self.snapshot, listen))

    def snapshot(self) -> FleetSnapshot:
        return self._snapshot(self.fleet.watch_s)

    standing = snapshot  # its name in the first release

    def close(self) -> None:
        self._stopping.set()
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _apply_fleet(self) -> None:
        """Sites and destinations that have not changed go on undisturbed."""
        fleet = self.fleet
        pollers = {}
        for entry in fleet.members:
            poller = self._pollers.get(entry.key)
            if poller is None or poller.entry != entry:
                poller = Poller(entry, fleet, self._alerts)
            poller.use_settings(fleet)
            pollers[entry.key] = poller
        senders = {}
        for destination in open_destinations(fleet)[0]:
            sender = self._senders.get(destination.key)
            sender = sender or Sender(destination, self._outbox, self._alerts.clock)
            sender.destination.number = destination.number
            senders[destination.key] = sender
        self._pollers, self._senders = pollers, senders

        # What a mistake has left out will be back, so nothing of it is forgotten.
        self._outbox.set_destinations(list(senders), keep_others=not fleet.settings_are_sound)
        if not fleet.mistakes:
            self._alerts.forget_all_but({*pollers, self_reports.KEY})
        self._self_reports.check_fleet_file(fleet)

    def _pollers_by_port(self) -> dict[str, list[Poller]]:
        by_port = defaultdict(list)
        for poller in self._pollers.values():
            by_port[poller.entry.bus].append(poller)
        return by_port

    def _make_round(self) -> None:
        """Alarms are sent as they are found, and do not wait for the pulls."""
        done = threading.Event()
        sending = RepeatingJobs(done)
        sending.set_jobs(self._sending_jobs(done.is_set))
        verifying = threading.Lock()  # which holds a whole archive in memory
        arguments = (self.fleet.watch_s, self._stopping, verifying)
        ports = self._pollers_by_port().values()
        try:
            join_threads([start_thread(port_turns.make_round, port, *arguments) for port in ports])
        finally:
            done.set()
        sending.join(STUCK_SEND_S)

    def _send_what_is_left(self) -> None:
        ends_at = time.monotonic() + _LAST_SENDS_S
        jobs = self._sending_jobs(lambda: time.monotonic() >= ends_at)
        join_threads([start_thread(job) for job in jobs.values()], _LAST_SENDS_S + STUCK_SEND_S)

    def _sending_jobs(self, stop: Callable[[], bool]) -> dict[str, Job]:
        return {
            f"destination {key}": functools.partial(sender.send_due, stop)
            for key, sender in self._senders.items()
        }

    def _start_jobs(self) -> None:
        jobs = self._sending_jobs(self._stopping.is_set)
        for port, pollers in self._pollers_by_port().items():
            turn = (pollers, self.fleet.watch_s, self._stopping)
            jobs[f"port {port}"] = functools.partial(port_turns.take_turn, *turn)
        jobs["archives"] = self._read_archives
        jobs["supervisor"] = self._supervise
        jobs["heartbeat"] = self._send_heartbeat_if_due
        self._jobs.set_jobs(jobs)

    def _read_archives(self) -> None:
        for poller in self._pollers.values():
            if not self._stopping.is_set():
                poller.archiver.verify()
                if self._has_page:
                    poller.archiver.work_out_figures()
        self._stopping.wait(min(1, self.fleet.watch_s))

    def _supervise(self) -> None:
        if self._current.refresh():
            self._apply_fleet()
            self._start_jobs()
        self._self_reports.note_running(watching=True)
        self._self_reports.check_fleet_file(self.fleet)
        self._self_reports.check_destinations(self._senders.values())
        if self._self_reports.daily_message_is_due(self.fleet) and self._has_polled_all():
            self._self_reports.send_daily_message(self.snapshot())
        self._stopping.wait(min(1, self.fleet.watch_s))

    def _has_polled_all(self) -> bool:
        return all(poller.has_polled for poller in self._pollers.values())

    def _send_heartbeat_if_due(self) -> None:
        if time.monotonic() >= self._heartbeat_at + _HEARTBEAT_S:
            self._send_heartbeat()

    def _send_heartbeat(self) -> None:
        """It is held back while an alarm could not get out, so that the dead-man service calls."""
        senders = self._senders.values()
        cut_off = bool(senders) and all(sender.reaches_nobody() for sender in senders)
        stuck = self._jobs.longest_wait_s() > self.fleet.watch_s + _STUCK_S
        if not self.fleet.heartbeat:
            self._heartbeat_failure = ""
        elif not (cut_off or stuck):
            self._heartbeat_at = time.monotonic()
            self._heartbeat_failure = send_heartbeat(self.fleet.heartbeat)
        self._self_reports.check_heartbeat(self._heartbeat_failure)

    def _snapshot(self, watch_s: float) -> FleetSnapshot:
        sites = [poller.snapshot(watch_s) for poller in self._pollers.values()]
        sites.sort(key=lambda site: (-site.level, site.record.name.casefold()))
        destinations = [
            DestinationSnapshot(sender.destination.name, len(sender.waiting()), sender.failure())
            for sender in self._senders.values()
        ]
        return FleetSnapshot(
            self._alerts.clock(),
            sites,
            destinations,
            self._state.failure,
            self.fleet.mistakes,
            self._heartbeat_failure,
        )

    def _save_sites(self) -> None:
        self._alerts.save(*(poller.state for poller in self._pollers.values()))

    def _save_and_close(self) -> None:
        self._save_sites()
        self._self_reports.note_stopped()
        self._state.close()
