"""A finding: something that a verifier would ask about. Imports, reports and statements share it.

A finding carries data. Its sentence is made from that data, and no code reads the sentence.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from flaremeter.core.arrays import Floats
from flaremeter.core.episodes import Episode
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration


class MissedPower(NamedTuple):
    """Electricity from the grid that may have gone uncounted. The four parts add up."""

    kw: float = 0
    wh_per_m3: float = 0  # of the gas that flowed
    share_of_imports: float = 0
    share_of_exports: float = 0


@dataclass(frozen=True)
class Doubt:
    """What a finding puts in doubt. By default, all that its controller's lines earned in its time.

    The tonnes are not kept here. They are found by working the days out again without all this.
    """

    lines: tuple[str, ...] | None = None  # whose methane is questioned; None for every line
    share: float = 1  # of that methane
    total_meter: bool = False  # its readings are questioned, and so is the year's lower-of factor
    exports: bool = False  # the exported electricity is questioned
    imports: bool = False  # the imported electricity is not this site's, so it comes off too
    displaced_fuel: bool = False  # the baseline's fossil fuel is questioned
    missed_power: MissedPower | None = None
    # Tonnes that no record bears on, for each day of the period.
    daily_tco2e: Floats | None = field(default=None, compare=False)
    # These narrow it down.
    times: Spans | None = field(default=None, compare=False)  # to a part of the finding's time
    rows: str | None = None  # to "imported" rows, or to all that rest on "files"
    controller: int | None = None  # to one controller, for a finding about the whole site
    clock: tuple[str, int] | None = None  # to one controller's serial, and one setting of its clock


@dataclass(frozen=True)
class Remedy:
    """The adjustments that would answer a finding, or that have."""

    # The keys of an adjustment to offer for each of the finding's episodes.
    keys: Mapping[str, Any] = field(default_factory=dict)
    entries: Sequence[Mapping[str, Any]] = ()  # adjustments to offer that have times of their own
    inputs: tuple[str, ...] = ()  # a void of one of these answers for the time that it covers
    least_scale: float | None = None  # so does a scale that is approved, or this far from 1
    # The records that show the trouble. Once they are answered, so are the margins around them.
    core: Spans | None = field(default=None, compare=False)
    slack_s: int = 0  # at each end of the core, which an answer may leave out as well
    made: tuple[int, ...] = ()  # the numbers of adjustments of whole records that have answered it


@dataclass(frozen=True)
class Finding:
    kind: Kind
    episodes: Sequence[Episode]  # when it held, in order of time. There is at least one
    subject: str = ""  # the input, line or site that it is about. A reply names it
    facts: Mapping[str, Any] = field(default_factory=dict)  # the other words of its sentence
    # A report lists the longest episodes as findings of their own, unless this is set.
    keep_together: bool = False
    doubt: Doubt | None = None
    remedy: Remedy = field(default_factory=Remedy)
    controller: int | None = None  # counted from 0; None if it is about the whole site

    # Its tonnes, where those are not its doubt. A check gives them, or names the line ("" for any)
    # whose methane, in Nm3, the episodes' amounts are.
    tco2e_at_stake: float | None = None
    methane_of: str | None = None

    witnesses: tuple[str, ...] = ()  # inputs beside the subject whose readings show it
    # For a finding in a file: what it concerns. With neither, it concerns all of the file.
    lines: tuple[str, ...] = ()
    electricity: tuple[str, ...] = ()  # "imported" or "exported"

    @property
    def code(self) -> str:
        return self.kind.code

    @property
    def action(self) -> str:
        return self.kind.advice

    @property
    def in_doubt(self) -> bool:
        return self.doubt is not None

    @property
    def start_s(self) -> int:
        return self.episodes[0].start_s

    @cached_property
    def end_s(self) -> int:
        return max(episode.end_s for episode in self.episodes)

    @cached_property
    def times(self) -> Spans:
        """An event that took no time counts as one second, so that a reply can cover it."""
        return Spans.of((start_s, max(end_s, start_s + 1)) for start_s, end_s, _ in self.episodes)

    @property
    def shown(self) -> Spans:
        """Its times without their margins. Empty if it has no margins, or is nothing else."""
        return self.remedy.core & self.times if self.remedy.core else Spans()

    @property
    def amount(self) -> float:
        return sum(episode.amount for episode in self.episodes)

    @property
    def message(self) -> str:
        length = duration(sum(episode.length_s for episode in self.episodes))
        shown = duration(self.shown.seconds) if self.shown else length
        if len(self.episodes) > 1:
            occasions = f" in all, on {len(self.episodes):,} occasions"
            length, shown = length + occasions, shown + occasions
        return self.kind.sentence.format(
            subject=self.subject,
            length=length,
            shown=shown,
            amount=self.amount,
            amount_as_time=duration(self.amount),
            **self.facts,
        )
