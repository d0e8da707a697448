"""Reads one site's status from its controller, and passes on the troubles that it shows."""

import contextlib
import datetime
import math
import time

from flaremeter.collect import troubles
from flaremeter.collect.alarm_starts import LoggedStart, find_start, newest_events
from flaremeter.collect.alerts import Alerts
from flaremeter.collect.archiver import Archiver, file_stamp
from flaremeter.collect.fleet_file import Fleet, SiteEntry
from flaremeter.collect.fleet_snapshot import SiteSnapshot
from flaremeter.collect.site_state import SEEN_AT_ONCE_S
from flaremeter.collect.troubles import Level, Trouble
from flaremeter.errors import FlaremeterError
from flaremeter.field.settings import find_settings
from flaremeter.field.status import Status, StatusReader
from flaremeter.link.link import Link
from flaremeter.project import Project, load_project

_GRACE_S = 120  # by which a poll or a pull may be late before its figures are called stale


class Poller:
    """A poll raises nothing: each failure becomes a trouble of this site alone."""

    def __init__(self, entry: SiteEntry, fleet: Fleet, alerts: Alerts) -> None:
        self.entry = entry
        self.state = alerts.site(entry.key)
        self.archiver = Archiver(entry, fleet, alerts)
        self.polled_at = -math.inf  # on the monotonic clock
        self.answering: Project | None = None  # its site file, if the last poll had an answer
        self._fleet = fleet
        self._alerts = alerts
        self._loaded: tuple[object, Project, StatusReader] | None = None
        self._status: Status | None = None

    def use_settings(self, fleet: Fleet) -> None:
        self._fleet = self.archiver.fleet = fleet

    @property
    def is_silent(self) -> bool:
        return self.state.has_trouble("link")

    @property
    def has_polled(self) -> bool:
        """Whether a poll has shown the site's state since the collector started."""
        return self._status is not None or self.is_silent or self.state.has_trouble("site file")

    def poll(self) -> None:
        self.polled_at = time.monotonic()
        alerts, state = self._alerts, self.state
        try:
            site, reader = self._load_site_file()
        except Exception as error:
            self.answering = self._loaded = None
            alerts.update(state, "site file", [troubles.broken_site_file(error)])
            return
        alerts.update(state, "site file", [])
        was_watched = self._status is not None and self._silent_s() < SEEN_AT_ONCE_S
        try:
            with Link(self.entry.port, site.modbus, timeout_s=self.entry.timeout_s) as link:
                status = reader.read(link)
                found = [*troubles.in_status(status, site), *self._remember(status)]
                starts = {} if was_watched else self._starts_of_new_alarms(found, link, status)
        except Exception as error:
            self.answering = None
            alerts.update(state, "link", [troubles.silence(error, self._fleet.silent_s)])
            return
        alerts.update(state, "link", [])
        if alerts.update(state, "status", found, starts):
            self.archiver.pull_soon()
        self._status, self.answering = status, site

    def _load_site_file(self) -> tuple[Project, StatusReader]:
        """Again when the file changes, and daily for the files that it names."""
        version = (file_stamp(self.entry.site), datetime.date.today())
        if self._loaded is None or self._loaded[0] != version:
            site = load_project(self.entry.site)
            self.state.name, self.state.utc_offset_s = site.name, site.utc_offset_s
            self._loaded = version, site, StatusReader(find_settings(site), None)
        return self._loaded[1:]

    def _starts_of_new_alarms(
        self, found: list[Trouble], link: Link, status: Status
    ) -> dict[str, LoggedStart]:
        known = {episode.trouble.headline for episode in self.state.current_episodes}
        alarms = [t for t in found if t.level == Level.ALARM and t.headline not in known]
        starts = {}
        if alarms:
            with contextlib.suppress(FlaremeterError, ValueError):  # the alarm matters more
                events = newest_events(link, status)
                for alarm in alarms:
                    if start := find_start(alarm, events, self.state):
                        starts[alarm.headline] = start
        return starts

    def _silent_s(self) -> float:
        return self._alerts.clock() - (self.state.answered_s or 0)

    def _remember(self, status: Status) -> list[Trouble]:
        """Returns the troubles that only its difference from the last status shows."""
        state = self.state
        venting = any(alarm["code"] == "unburnt_gas" for alarm in status["alarms"])
        before_nm3 = state.unburnt_nm3 if state.serial == status["serial"] else {}
        state.unburnt_nm3 = {} if venting else troubles.unburnt_nm3(status)
        state.serial, state.odometer_s = status["serial"], status["totals"]["seconds"]
        state.answered_s, state.clock_error_s = self._alerts.clock(), status["clock_error_s"]
        if keeps_days := status["logs"]["minute"]["keeps_days"]:
            state.keeps_s = keeps_days * 86400
        return list(troubles.missed_outages(before_nm3, state.unburnt_nm3))

    def snapshot(self, watch_s: float) -> SiteSnapshot:
        """`watch_s` is the time that may pass between two polls."""
        fresh = self.answering is not None and self._silent_s() < watch_s + _GRACE_S
        behind = self.archiver.unpulled_s() > 2 * self._fleet.pull_s + _GRACE_S
        state = self._alerts.copy_of(self.state)
        return SiteSnapshot(self.entry, state, self._status, fresh, self.archiver.figures, behind)
