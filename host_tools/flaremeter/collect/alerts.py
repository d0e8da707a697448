"""Turns the troubles that are found into messages: one when each starts, and one when it ends."""

import copy
import logging
import threading
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict

from flaremeter.collect.alarm_starts import LoggedStart
from flaremeter.collect.outbox import Message, Outbox
from flaremeter.collect.site_state import Episode, SiteState
from flaremeter.collect.state_file import StateFile
from flaremeter.collect.troubles import Level, Trouble
from flaremeter.field.panel import duration

# A trouble that starts this often chatters, and its end is reported only after a calm.
_CHATTER_STARTS, _CHATTER_WINDOW_S, _CALM_S = 3, 6 * 3600, 3600
_log = logging.getLogger(__name__)


class Alerts:
    """A change and its message are saved together, before it is sent. Any thread may call."""

    def __init__(
        self, state: StateFile, outbox: Outbox, clock: Callable[[], float] = time.time
    ) -> None:
        self.clock = clock
        self._state = state
        self._outbox = outbox
        self._lock = threading.Lock()
        stored = [value for key, value in state.loaded.items() if key.startswith("site ")]
        self._sites = {site.key: site for site in map(SiteState.from_json, stored)}

    def site(self, key: str) -> SiteState:
        with self._lock:
            return self._sites.setdefault(key, SiteState(key, key))

    def copy_of(self, site: SiteState) -> SiteState:
        with self._lock:
            return copy.deepcopy(site)

    def forget_all_but(self, keys: Collection[str]) -> None:
        with self._lock:
            self._state.save({f"site {key}": None for key in self._sites if key not in keys})
            self._sites = {key: site for key, site in self._sites.items() if key in keys}

    def save(self, *sites: SiteState) -> None:
        with self._lock:
            self._state.save({f"site {site.key}": asdict(site) for site in sites})

    def update(
        self,
        site: SiteState,
        source: str,
        found: Iterable[Trouble],
        starts: Mapping[str, LoggedStart] | None = None,
        about_destination: str = "",
    ) -> bool:
        """Take all that one test finds at a site. Returns whether any trouble came or went.

        `starts` has, by headline, when the controller's log says that alarms began.
        """
        now_s = self.clock()
        with self._lock:
            episodes = {e.trouble.headline: e for e in site.episodes if e.source == source}
            before = _progress(episodes.values())
            troubles = _by_headline(found, episodes.values())
            messages = []
            for headline in episodes | troubles:
                if headline in troubles:
                    episode = episodes.setdefault(headline, Episode(source, troubles[headline]))
                    _note_present(site, episode, troubles[headline], now_s)
                    note_start(episode, (starts or {}).get(headline))
                    message = _start_message(site, episode, now_s)
                else:
                    message = _end_message(site, episodes[headline], now_s)
                if message:
                    message.topic = f"{site.key} {source} {headline}"
                    message.about_destination = about_destination
                    _log.info("%s", " ".join(message.body.split()))
                    messages.append(message)
            site.tested_s[source] = now_s
            others = [episode for episode in site.episodes if episode.source != source]
            site.episodes = others + [e for e in episodes.values() if _worth_keeping(e, now_s)]
            changed = before != _progress(episodes.values())
            if changed:
                self._outbox.add(messages, saved_with={f"site {site.key}": asdict(site)})
            return changed


def note_start(episode: Episode, start: LoggedStart | None) -> None:
    """It cannot have begun before it was last seen to be absent, or after it was first seen."""
    if start and episode.logged_s is None:
        episode.logged = start.sentence
        episode.logged_s = min(max(start.time_s, episode.absent_s or 0), episode.since_s)


def _by_headline(found: Iterable[Trouble], episodes: Iterable[Episode]) -> dict[str, Trouble]:
    """An alarm that is ending may name no line or input. It is still the alarm that did."""
    current = [episode.trouble for episode in episodes if episode.gone_s is None]
    troubles: dict[str, Trouble] = {}
    for trouble in found:
        named = [earlier for earlier in current if earlier.code == trouble.code and earlier.subject]
        if named and not trouble.subject:
            troubles |= {earlier.headline: earlier for earlier in named}
        else:
            troubles[trouble.headline] = trouble
    return troubles


def _progress(episodes: Iterable[Episode]) -> list[tuple[float | None, int | None]]:
    return [(episode.gone_s, episode.reported_stage) for episode in episodes]


def _recent_reports_s(episode: Episode, now_s: float) -> list[float]:
    return [time_s for time_s in episode.reports_s if abs(now_s - time_s) < _CHATTER_WINDOW_S]


def _chatters(episode: Episode) -> bool:
    return len(episode.reports_s) >= _CHATTER_STARTS


def _worth_keeping(episode: Episode, now_s: float) -> bool:
    is_open = episode.gone_s is None or episode.reported_stage is not None
    return is_open or bool(_recent_reports_s(episode, now_s))


def _note_present(site: SiteState, episode: Episode, trouble: Trouble, now_s: float) -> None:
    if episode.gone_s is not None and episode.reported_stage is None:  # a new start
        episode.since_s, episode.absent_s = now_s, site.tested_s.get(episode.source)
        episode.logged_s, episode.logged, episode.archive_searched = None, "", False
    episode.trouble, episode.gone_s = trouble, None


def _start_message(site: SiteState, episode: Episode, now_s: float) -> Message | None:
    trouble = episode.trouble
    if episode.reported_stage is None:
        if abs(now_s - episode.since_s) < trouble.wait_s:
            return None
        episode.reports_s = [*_recent_reports_s(episode, now_s), now_s]
    elif trouble.stage <= episode.reported_stage:
        return None
    episode.reported_stage = int(trouble.stage)
    lines = [f"{site.name}: {trouble.message}.", _since(site, episode), trouble.check]
    if _chatters(episode):
        lines.append(
            "This keeps coming back. You will hear no more until it stays away for an hour."
        )
    kind = "warning" if trouble.level == Level.NOTICE else "failure"
    label = "ALARM, " if trouble.level == Level.ALARM else ""
    return Message(kind, f"{site.name}: {label}{trouble.headline}", "\n".join(filter(None, lines)))


def _end_message(site: SiteState, episode: Episode, now_s: float) -> Message | None:
    trouble = episode.trouble
    if episode.gone_s is None:
        episode.gone_s = now_s
    if episode.reported_stage is None:
        return None
    if _chatters(episode) and abs(now_s - episode.gone_s) < _CALM_S:
        return None
    episode.reported_stage = None
    if trouble.past:
        return None
    verb = "lasted" if episode.start_is_known else "was seen"
    lasted = duration(max(0, episode.gone_s - episode.began_s))
    body = (
        f"{site.name}: this has ended: {trouble.message}.\n"
        f"It {verb} from {site.stamp(episode.began_s)} until {site.stamp(episode.gone_s)}, "
        f"for {lasted}{' on and off' if _chatters(episode) else ''}."
    )
    return Message("success", f"{site.name}: ended, {trouble.headline}", body)


def _since(site: SiteState, episode: Episode) -> str:
    """Without an event in the log, it is known only between which two polls a trouble began."""
    if episode.logged:
        return episode.logged
    seen = site.stamp(episode.since_s)
    if episode.start_is_known:
        return "" if episode.trouble.past else f"Since {seen}."
    if episode.absent_s is None:
        return "" if episode.trouble.past else f"Since {seen} or earlier."
    return f"Since some time between {site.stamp(episode.absent_s)} and {seen}."
