"""The fleet at one moment: all that the terminal, the page and the metrics show."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from flaremeter.collect.figures import Figures
from flaremeter.collect.fleet_file import SiteEntry
from flaremeter.collect.site_state import Episode, SiteState
from flaremeter.collect.troubles import Level
from flaremeter.field.status import Status

FORMAT = 1


@dataclass(frozen=True)
class SiteSnapshot:
    member: SiteEntry
    record: SiteState
    status: Status | None  # the last that was read
    fresh: bool  # whether that is still live
    figures: Figures | str  # or why there are none
    behind: bool  # whether the archive, and so the figures, lack recent records

    @property
    def episodes(self) -> list[Episode]:
        """The current troubles, worst first."""
        return self.record.current_episodes

    @property
    def level(self) -> Level:
        """A site that has not been read lately is never called well."""
        levels = [episode.trouble.level for episode in self.episodes]
        worst = Level(max(levels, default=Level.OK))
        return worst if self.fresh or worst >= Level.FAULT else Level.SILENT

    def as_json(self) -> dict[str, Any]:
        record = self.record

        def stamp(time_s: float | None) -> str | None:
            return None if time_s is None else record.local(time_s).isoformat()

        return {
            "site": record.name,
            "file": record.key,
            "port": self.member.port,
            "archive": str(self.member.archive),
            "state": self.level.name.lower(),
            "answered": stamp(record.answered_s),
            "pulled": stamp(record.pulled_s),
            "troubles": [
                {
                    "code": episode.trouble.code,
                    "subject": episode.trouble.subject,
                    "level": Level(episode.trouble.level).name.lower(),
                    "since": stamp(episode.since_s),
                    "began": stamp(episode.began_s) if episode.start_is_known else None,
                    "message": episode.trouble.message,
                    "check": episode.trouble.check,
                }
                for episode in self.episodes
            ],
            "status": self.status if self.fresh else None,
        }


class DestinationSnapshot(NamedTuple):
    name: str
    waiting: int  # messages
    failure: str  # why they wait, or nothing


@dataclass(frozen=True)
class FleetSnapshot:
    time_s: float
    sites: list[SiteSnapshot]  # worst first
    outlets: list[DestinationSnapshot]
    state_failure: str  # why the state file cannot be saved, or nothing
    mistakes: tuple[str, ...]  # in the fleet file
    heartbeat_failure: str

    @property
    def well(self) -> bool:
        """Whether every site is watched and free of serious trouble, and every message has gone."""
        if self.mistakes or any(destination.failure for destination in self.outlets):
            return False
        return all(site.level <= Level.NOTICE for site in self.sites)

    @property
    def warnings(self) -> list[str]:
        """The collector's own troubles."""
        found = [f"part of the fleet file cannot be used: {mistake}" for mistake in self.mistakes]
        for name, waiting, failure in self.outlets:
            if failure:
                found.append(f"cannot send to {name}: {failure}. Messages waiting: {waiting}")
        if not self.outlets:
            found.append("no alerts will be sent: add a `notify` URL to the fleet file")
        if self.heartbeat_failure:
            found.append(f"cannot send the heartbeat: {self.heartbeat_failure}")
        if self.state_failure:
            found.append(self.state_failure)
        return found

    def as_json(self) -> dict[str, Any]:
        sites = [site.as_json() for site in self.sites]
        return {"format": FORMAT, "sites": sites, "warnings": self.warnings}
