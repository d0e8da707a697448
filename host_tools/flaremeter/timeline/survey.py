"""One walk through an archive's metered records, for the facts that need all of them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from flaremeter.archive.events import Event, read_events
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.intervals import Intervals
from flaremeter.archive.metered_intervals import MeteredIntervals, Omission
from flaremeter.core.episodes import Episode, from_first_to_last, joined
from flaremeter.core.gas import ML_PER_M3
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.project import Project
from flaremeter.project.answers import Adjustment
from flaremeter.timeline import clock_errors
from flaremeter.timeline.batch_store import BatchStore
from flaremeter.timeline.clock_errors import Clock, Misdated, Step
from flaremeter.timeline.plant import PlantHistory
from flaremeter.timeline.rescaling import Rescaling, Rescalings

NEVER_S = 2**40  # later than any record


class Undated(NamedTuple):
    """Records from one start-up without a trusted clock, at their earliest possible times."""

    clock: Clock
    start_s: int
    end_s: int
    latest_s: int  # they were made before this, which is when the next dated record starts
    burnt_nm3: float


@dataclass
class Survey:
    """What holds for the whole archive, whichever period is reported on."""

    events: list[Event] = field(default_factory=list)
    stamps: dict[Clock, Spans] = field(default_factory=lambda: defaultdict(Spans))  # of the records
    steps: list[Step] = field(default_factory=list)
    misdated: list[Misdated] = field(default_factory=list)
    undated: list[Undated] = field(default_factory=list)
    # Time with no record, whose gas is on record under another time.
    skipped: Spans = field(default_factory=Spans)
    omissions: list[Omission] = field(default_factory=list)  # gas that is in no record
    # For each adjustment that moves records or leaves them out: the stamps that it selected.
    selected: dict[Adjustment, Spans] = field(default_factory=lambda: defaultdict(Spans))
    # By serial, where the archive has several controllers: when each measured methane.
    with_gas: dict[str, Spans] = field(default_factory=lambda: defaultdict(Spans))
    # By a line's name and kind: when the controller had it as that kind.
    kinds: dict[tuple[str, str], Spans] = field(default_factory=lambda: defaultdict(Spans))
    # By serial, for a board that other archives have too: its odometer in the records used here.
    samples: dict[str, Spans] = field(default_factory=dict)
    rescalings: list[Rescaling] = field(default_factory=list)  # at which a reading jumped

    @property
    def covered(self) -> Spans:
        """The time whose gas is on record, under its own stamp or another."""
        covered = self.skipped
        for stamps in self.stamps.values():
            covered |= stamps
        for wrong in self.misdated:
            stamps = self.stamps[wrong.step.serial, wrong.setting] & wrong.stamps
            covered |= stamps.shifted(wrong.shift_s)
        return covered

    def events_in(self, period: Period) -> list[Event]:
        """A step of the clock and a start-up each have two times, and either may be in it."""
        events = []
        for event in self.events:
            times_s = [event.time_s]
            if event.kind == "clock":
                times_s.append(event.new)
            elif event.kind == "boot" and event.old:
                times_s.append(event.old)
            if max(times_s) >= period.start_s and min(times_s) < period.end_s:
                events.append(event)
        return events


class MeteredRecords:
    """An archive's metered records: each second once, moved as adjusted, under today's names.

    `counted` has, by serial, the odometer's spans that other archives have given already.
    """

    def __init__(
        self, site: Project, archive: Archive, plants: PlantHistory, counted: Mapping[str, Spans]
    ) -> None:
        self._site, self._archive, self._plants = site, archive, plants
        self._counted = dict(counted)
        # These name no input: they move whole records, or leave them out.
        self._of_whole_records = [entry for entry in site.adjustments if not entry.input]

    def __iter__(self) -> Iterator[Intervals]:
        for batch in self._walk(Survey()):
            yield self._plants.renamed(batch)

    def survey(self, wanted: Spans, store: BatchStore) -> Survey:
        """Also puts the records that touch the `wanted` time into `store`."""
        survey = Survey()
        undated: dict[Clock, list[Episode]] = defaultdict(list)
        walk, rescalings = self._walk(survey), Rescalings(self._plants.all)
        for batch in map(self._plants.renamed, walk):
            self._note_times(batch, survey)
            rescalings.add(batch, self._plants.of(batch))
            start_s, end_s = int(batch.start_s.min()), int(batch.end_s.max())
            if batch.undated:
                episode = Episode(start_s, end_s, self._burnt_nm3(batch))
                undated[batch.serial, batch.era].append(episode)
            if wanted.between(start_s, end_s):
                store.add(batch)
        survey.omissions, survey.samples = walk.omissions, walk.samples
        survey.rescalings = rescalings.with_jumps()

        dated_starts_s = np.append(walk.covered.start_s, NEVER_S)
        for clock, episodes in undated.items():
            start_s, end_s, burnt_nm3 = from_first_to_last(joined(episodes))
            latest_s = int(dated_starts_s[np.searchsorted(dated_starts_s, end_s)])
            survey.undated.append(Undated(clock, start_s, end_s, latest_s, burnt_nm3))
        self._read_clocks(survey)
        return survey

    def _walk(self, survey: Survey) -> MeteredIntervals:
        def edit(batch: Intervals) -> Iterator[Intervals]:
            return self._moved_or_left_out(batch, survey.selected)

        return MeteredIntervals(self._archive, edit, self._site.answers_to, self._counted)

    def _moved_or_left_out(
        self, batch: Intervals, selected: dict[Adjustment, Spans]
    ) -> Iterator[Intervals]:
        """A record goes with the first adjustment whose time holds the record's middle."""
        site_name = batch.description.config["site"] if batch.description else ""
        for adjustment in self._of_whole_records:
            if not adjustment.selects(batch.serial, batch.era, site_name):
                continue
            middle_s = (batch.start_s + batch.end_s) // 2
            rows = (middle_s >= adjustment.start_s) & (middle_s < adjustment.end_s)
            if not rows.any():
                continue
            part, batch = batch.take(rows), batch.take(~rows)
            selected[adjustment].add(part.start_s, part.end_s)
            if adjustment.kind == "move":
                start_s, end_s = part.start_s + adjustment.shift_s, part.end_s + adjustment.shift_s
                yield replace(part, start_s=start_s, end_s=end_s, undated=False)
        if len(batch):
            yield batch

    def _note_times(self, batch: Intervals, survey: Survey) -> None:
        times = Spans.of_rows(batch.start_s, batch.end_s)
        survey.stamps[batch.serial, batch.era] |= times
        for name, line in self._plants.of(batch).lines.items():
            survey.kinds[name, line.kind] |= times
        if len(self._archive.histories) > 1:
            rows = np.any([line["methane_ml"] > 0 for line in batch.lines.values()], axis=0)
            survey.with_gas[batch.serial].add(batch.start_s[rows], batch.end_s[rows])

    def _burnt_nm3(self, batch: Intervals) -> float:
        burnt_ml = 0.0
        for line in self._plants.of(batch).burners:
            columns = batch.lines[line.name]
            burnt_ml += float((columns["methane_ml"] - columns["unburnt_ml"]).sum())
        return burnt_ml / ML_PER_M3

    def _read_clocks(self, survey: Survey) -> None:
        extents = {clock: stamps.extent for clock, stamps in survey.stamps.items()}
        for history in self._archive.histories:
            survey.events += read_events(history)
            # A controller whose flash was restored has its earlier steps in two histories.
            steps = [
                step
                for step in clock_errors.find_steps(history, self._site.adjustments)
                if step not in survey.steps
            ]
            misdated = clock_errors.find_misdated(history, steps, extents)
            survey.steps += steps
            survey.misdated += misdated
            survey.skipped |= clock_errors.skipped_time(steps, misdated, extents)
