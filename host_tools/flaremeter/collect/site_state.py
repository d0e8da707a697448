"""What the collector remembers of each site. Times are by the collector's clock."""

import datetime
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from flaremeter.collect.troubles import Trouble

# A trouble that was absent so shortly before it was first seen began when it was seen.
SEEN_AT_ONCE_S = 120


@dataclass
class Episode:
    """The course of one trouble."""

    source: str  # the test that finds it: only that one can end it
    trouble: Trouble
    since_s: float = 0  # when it was first seen
    absent_s: float | None = None  # when that test last ran before `since_s`
    gone_s: float | None = 0  # when it was first seen to be over; None while it lasts
    reported_stage: int | None = None  # None unless its start was reported, and its end was not
    reports_s: list[float] = field(default_factory=list)  # when its recent starts were reported
    logged_s: float | None = None  # when it began, by the controller's event log
    logged: str = ""  # that event, as a sentence
    archive_searched: bool = False  # for that event

    @property
    def start_is_known(self) -> bool:
        if self.logged_s is not None:
            return True
        return self.absent_s is not None and self.since_s - self.absent_s <= SEEN_AT_ONCE_S

    @property
    def began_s(self) -> float:
        """When it began. Unless `start_is_known`, it may have begun earlier."""
        return self.since_s if self.logged_s is None else self.logged_s


class ArchiveMark(NamedTuple):
    """How far an archive had got. Any later copy of it has the same hash after so many entries."""

    entries: int
    sha256: str
    imports: int  # when it was last verified
    claims: int


@dataclass
class SiteState:
    key: str
    name: str
    utc_offset_s: int = 0
    answered_s: float | None = None
    clock_error_s: int = 0  # how far the controller's clock is ahead
    odometer_s: int = 0  # the seconds that the controller has metered in all
    serial: str = ""
    unburnt_nm3: dict[str, float] = field(default_factory=dict)  # empty while gas is venting
    keeps_s: float | None = None  # how long the minute log lasts
    pulled_s: float | None = None  # when a pull last got everything
    pulled_odometer_s: int = 0
    verified_s: float = 0
    archive_stamp: list[int] | None = None  # size and time, when we last pulled or verified
    archive_mark: ArchiveMark | None = None  # at that same moment
    lost_mark: ArchiveMark | None = None  # of a copy that was removed or replaced by an older one
    tested_s: dict[str, float] = field(default_factory=dict)  # when each source last ran
    episodes: list[Episode] = field(default_factory=list)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        site = cls(**stored)
        site.episodes = [
            Episode(**episode | {"trouble": Trouble(**episode["trouble"])})
            for episode in stored["episodes"]
        ]
        site.archive_mark = site.archive_mark and ArchiveMark(*site.archive_mark)
        site.lost_mark = site.lost_mark and ArchiveMark(*site.lost_mark)
        return site

    @property
    def current_episodes(self) -> list[Episode]:
        """Worst first."""
        current = [episode for episode in self.episodes if episode.gone_s is None]
        return sorted(current, key=lambda episode: (-episode.trouble.level, episode.began_s))

    def has_trouble(self, source: str) -> bool:
        """Whether that test found one when it last ran."""
        return any(episode.source == source for episode in self.current_episodes)

    def local(self, time_s: float) -> datetime.datetime:
        zone = datetime.timezone(datetime.timedelta(seconds=self.utc_offset_s))
        return datetime.datetime.fromtimestamp(int(time_s), zone)

    def stamp(self, time_s: float) -> str:
        return f"{self.local(time_s):%Y-%m-%d %H:%M %Z}"
