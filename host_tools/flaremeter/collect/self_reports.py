"""What the collector reports about itself: its own troubles, its stops, and the daily message."""

import datetime
import socket
from collections.abc import Iterable

from flaremeter.collect import troubles
from flaremeter.collect.alerts import Alerts
from flaremeter.collect.fleet_file import Fleet
from flaremeter.collect.fleet_snapshot import FleetSnapshot
from flaremeter.collect.outbox import Message, Outbox
from flaremeter.collect.sender import Sender
from flaremeter.collect.state_file import StateFile
from flaremeter.collect.troubles import Level

KEY = ""  # under which its troubles are kept beside those of the sites
_SAVE_EVERY_S = 60
_LEAST_PAUSE_S = 600  # a shorter stop that was asked for, such as a reboot, is not reported


class SelfReports:
    def __init__(self, state: StateFile, alerts: Alerts, outbox: Outbox) -> None:
        self._state = state
        self._alerts = alerts
        self._outbox = outbox
        self._own = alerts.site(KEY)
        self._own.name = "flaremeter"
        self._own.utc_offset_s = _utc_offset_s(alerts.clock())
        # When it was last known to be watching without end, and whether it was then asked to stop.
        self._running_s: float | None = state.loaded.get("running_s")
        self._stopped_cleanly: bool = state.loaded.get("stopped_cleanly", True)
        self._watching = False
        self._daily_date: str = state.loaded.get("daily_date", "")

    def check_fleet_file(self, fleet: Fleet) -> None:
        found = []
        if fleet.mistakes:
            found.append(troubles.fleet_file_mistakes(fleet.path.name, fleet.mistakes))
        self._alerts.update(self._own, "fleet file", found)

    def check_destinations(self, senders: Iterable[Sender]) -> None:
        by_key = {sender.destination.key: sender for sender in senders}
        for key, sender in by_key.items():
            name, found = sender.destination.name, []
            if reason := sender.failure(repeated=True):
                found.append(troubles.destination_failing(name, reason))
            given_up, sender.given_up = sender.given_up, []
            # One that reports a lost message is no further loss, or that could go on for ever.
            if titles := [message.title for message in given_up if not message.about_destination]:
                found.append(troubles.messages_given_up(name, titles))
            self._alerts.update(self._own, f"destination {key}", found, about_destination=key)
        for episode in self._own.episodes:
            kind, _, key = episode.source.partition(" ")
            if kind == "destination" and key not in by_key:  # its URL was mended or removed
                self._alerts.update(self._own, episode.source, [])

    def check_heartbeat(self, failure: str) -> None:
        found = [troubles.heartbeat_failing(failure)] if failure else []
        self._alerts.update(self._own, "heartbeat", found)

    def note_running(self, *, watching: bool) -> None:
        """Reports a crash or a long gap since the last call. `watching` is False for one round."""
        now_s = self._alerts.clock()
        if self._watching and self._running_s and abs(now_s - self._running_s) < _SAVE_EVERY_S:
            return
        if self._running_s is not None:
            crashed = not self._watching and not self._stopped_cleanly
            down_s = now_s - self._running_s
            if crashed or down_s > _LEAST_PAUSE_S:
                trouble = troubles.collector_was_down(
                    self._own.stamp(self._running_s),
                    max(0, down_s),
                    stopped_cleanly=self._stopped_cleanly,
                )
                self._alerts.update(self._own, "running", [trouble])
        self._alerts.update(self._own, "running", [])
        self._own.utc_offset_s = _utc_offset_s(now_s)
        self._watching, self._stopped_cleanly = watching, False
        self._running_s = now_s if watching else None
        self._state.save({"running_s": self._running_s, "stopped_cleanly": False})

    def note_stopped(self) -> None:
        if self._watching:
            self._state.save({"running_s": self._alerts.clock(), "stopped_cleanly": True})

    def daily_message_is_due(self, fleet: Fleet) -> bool:
        now = datetime.datetime.fromtimestamp(self._alerts.clock())
        if fleet.daily_message is None or now.time() < fleet.daily_message:
            return False
        return now.date().isoformat() != self._daily_date

    def send_daily_message(self, snapshot: FleetSnapshot) -> None:
        troubled = [site for site in snapshot.sites if site.level > Level.OK]
        count = len(snapshot.sites)
        lines = [f"{count - len(troubled)} of {count} sites have no problem."]
        for site in troubled:
            headlines = ", ".join(episode.trouble.headline for episode in site.episodes)
            lines.append(f"{site.record.name}: {headlines or 'not read lately'}.")
        lines += [f"Warning: {warning}." for warning in snapshot.warnings]
        lines.append(f"From the collector on {socket.gethostname()}, which sends this every day.")
        self._daily_date = datetime.date.fromtimestamp(snapshot.time_s).isoformat()
        message = Message("info", "flaremeter: daily message", "\n".join(lines), topic="daily")
        self._outbox.add([message], saved_with={"daily_date": self._daily_date})


def _utc_offset_s(time_s: float) -> int:
    offset = datetime.datetime.fromtimestamp(time_s).astimezone().utcoffset()
    return int(offset.total_seconds()) if offset else 0
