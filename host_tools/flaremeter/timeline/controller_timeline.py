"""A controller's timeline: its archive, read once, from which any year's table can be made."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Ints
from flaremeter.core.finding import Finding
from flaremeter.core.period import Period
from flaremeter.core.spans import Span, Spans
from flaremeter.errors import SiteError
from flaremeter.project import Project
from flaremeter.project.answers import Adjustment
from flaremeter.site.lines import FLARES
from flaremeter.site.table import suggest
from flaremeter.timeline.assembly import assemble
from flaremeter.timeline.batch_store import BatchStore
from flaremeter.timeline.editing import Change, Draft
from flaremeter.timeline.files import Files, import_times
from flaremeter.timeline.plant import Plant, PlantHistory
from flaremeter.timeline.records import Records
from flaremeter.timeline.rounds import apply_round, in_rounds
from flaremeter.timeline.survey import MeteredRecords

MARGIN_DAYS = 14  # on each side of a period, in which the checks learn what is usual at the site


def read_timelines(
    sites: Sequence[Project], archives: Sequence[Archive], periods: Sequence[Period]
) -> list["ControllerTimeline"]:
    """One for each of a site's controllers, good for these periods and their margins."""
    wanted = Spans.of(period.widened(MARGIN_DAYS).span for period in periods)
    # A board that was moved between two skids brings the same records to both archives. They
    # count in the first, or in the one with the total meter.
    archive_counts: Counter[str] = Counter()  # by serial
    for archive in archives:
        archive_counts.update({history.serial for history in archive.histories})
    counted = {serial: Spans() for serial, count in archive_counts.items() if count > 1}
    timelines = {}
    lacks_total = [Plant.of_site(site).total is None for site in sites]
    for number in sorted(range(len(sites)), key=lambda number: lacks_total[number]):
        timelines[number] = ControllerTimeline(sites[number], archives[number], wanted, counted)
        for serial, samples in timelines[number].survey.samples.items():
            counted[serial] = counted[serial] | samples
    return [timelines[number] for number in range(len(sites))]


class ControllerTimeline:
    def __init__(
        self, site: Project, archive: Archive, wanted: Spans, counted: Mapping[str, Spans]
    ) -> None:
        """Only the `wanted` time can be asked for later.

        `counted` has, by serial, the spans of a board's odometer that other archives have given.
        """
        self.site, self.archive = site, archive
        self.plants = PlantHistory(site, archive)
        self._check_retired_inputs()
        # For each adjustment of an input, the time to which it has been applied so far.
        self.adjusted_time: dict[Adjustment, Spans] = defaultdict(Spans)

        self._store = BatchStore()
        self._time_of_files = import_times(archive, wanted)
        metered = MeteredRecords(site, archive, self.plants, counted)
        self.survey = metered.survey(wanted | self._time_of_files, self._store)

        self._files: Files | None = None
        self.import_findings: list[Finding] = []
        if self._time_of_files:
            self._files = Files(
                archive,
                replace(site, lines=self.plants.lines),
                lambda: self._beside_files(self._store.touching(self._time_of_files)),
                self.survey.covered,
                within=wanted,
                every_record=lambda: self._beside_files(iter(metered)),
            )
            for batch in self._files.uncovered_rows():
                for part in self._with_kinds_of_their_time(batch):
                    self._store.add(part)
            self.import_findings = self._files.findings()

    @property
    def extent(self) -> Span | None:
        """From the archive's first record or imported row to its last."""
        notes = [entry.details for entry in self.archive.imports]
        times = Spans.of((note["start_s"], note["end_s"]) for note in notes)
        for stamps in self.survey.stamps.values():
            times |= stamps
        return times.extent if times else None

    def records(self, period: Period) -> Records:
        """As recorded, with what files add. Moved records stand where they were moved to."""
        return assemble(map(self._with_files, self._batches(period)), period)

    def adjustment_times(self, findings: Sequence[Finding]) -> dict[Adjustment, Spans]:
        """When each adjustment of an input applies. `findings` are those of the readings."""
        questioned: dict[tuple[str, str], Spans] = defaultdict(Spans)
        for finding in findings:
            for name in finding.remedy.inputs:
                questioned[finding.code, name] |= finding.times
        times = {}
        for adjustment in self.site.adjustments:
            span = adjustment.start_s, adjustment.end_s
            if adjustment.finding:
                times[adjustment] = questioned[adjustment.finding, adjustment.input].between(*span)
            elif adjustment.input:
                times[adjustment] = Spans.of_one(*span)
        return times

    def adjust(self, draft: Draft, times: Mapping[Adjustment, Spans]) -> Iterator[Change]:
        """Applies these scales and voids to a table from `records`. Yields what each changed."""
        period = draft.table.period
        for adjustment, its_times in times.items():
            self.adjusted_time[adjustment] |= its_times
        if not times:
            return
        for batch in self._batches(period):
            plant = self.plants.of(batch)
            for reaches in in_rounds(batch, times, period.utc_offset_s):
                batch, touched = apply_round(batch, plant, reaches)
                if not touched.any():
                    continue
                for reach in reaches:
                    if reach.adjustment.kind == "void":  # it takes whole records
                        rows = reach.rows.start + np.flatnonzero(touched[reach.rows])
                        self.adjusted_time[reach.adjustment].add(
                            batch.start_s[rows], batch.end_s[rows]
                        )

                # A file may stand in for a reading that is now void, so files are joined in anew.
                changed = assemble([self._with_files(batch.take(touched))], period)
                hours = np.array([reach.hours for reach in reaches])
                rows_in_hours, cause_of_row = _rows_in(draft.table, hours)
                before = draft.table.take(rows_in_hours)
                draft.put(rows_in_hours[np.isin(before.record_id, changed.record_id)], changed)
                causes = [reach.adjustment for reach in reaches]
                yield Change(causes, cause_of_row, before, draft.table.take(rows_in_hours))

    def _batches(self, period: Period) -> Iterator[Intervals]:
        """The whole records that reach into the period."""
        for batch in self._store.touching(Spans.of([period.span])):
            inside = (batch.end_s > period.start_s) & (batch.start_s < period.end_s)
            if inside.all():
                yield batch
            elif inside.any():
                yield batch.take(inside)

    def _with_files(self, batch: Intervals) -> tuple[Intervals, Plant]:
        if self._files and batch.source != "imported":
            batch = self._files.mend(batch)
        if self.site.electricity_elsewhere:
            batch = _without_electricity(batch)
        return batch, self.plants.of(batch)

    def _beside_files(self, batches: Iterator[Intervals]) -> Iterator[Intervals]:
        """The metered records, as a file's totals are set against them.

        Scales that lower a reading are left out. Else what they take from the records would come
        back as the rest of a file's total.
        """
        applied = {
            adjustment: times
            for adjustment, times in self.adjustment_times([]).items()
            if adjustment.kind == "void" or adjustment.scale > 1
        }
        for batch in batches:
            if batch.source == "imported":
                continue
            for reaches in in_rounds(batch, applied, self.site.utc_offset_s):
                batch, _ = apply_round(batch, self.plants.of(batch), reaches)
            yield batch

    def _with_kinds_of_their_time(self, batch: Intervals) -> list[Intervals]:
        """A file's rows are of the kind of flare that the controller had at their time."""
        parts = [batch]
        for name, kind in batch.kinds.items():
            if replaced := self._earlier_flare(name, kind):
                earlier_kind, until_s = replaced
                earlier = [part.take(part.start_s < until_s) for part in parts]
                later = [part.take(part.start_s >= until_s) for part in parts]
                parts = [replace(part, kinds=part.kinds | {name: earlier_kind}) for part in earlier]
                parts += later
        return [part for part in parts if len(part)]

    def _earlier_flare(self, name: str, kind: str) -> tuple[str, int] | None:
        """The other kind of flare that this line was before it was of this kind, and until when."""
        if kind not in FLARES:
            return None
        (other_kind,) = set(FLARES) - {kind}
        as_other = self.survey.kinds.get((name, other_kind))
        as_this = self.survey.kinds.get((name, kind))
        if not as_other or (as_this and as_this.extent[0] < as_other.extent[0]):
            return None
        if as_this and other_kind == "open_flare":
            return other_kind, as_this.extent[0]  # time between the two takes the lower efficiency
        return other_kind, as_other.extent[1]

    def _check_retired_inputs(self) -> None:
        known = self.plants.inputs
        problems = []
        for adjustment in self.site.adjustments:
            name = adjustment.input
            if name and name not in known:
                problems.append(
                    f'adjustments[{adjustment.number}].input: no record has an input "{name}"; '
                    + suggest(name, sorted(known))
                )
        if problems:
            raise SiteError(str(self.site.path), problems)


def _without_electricity(batch: Intervals) -> Intervals:
    """As if no meter were wired, and no file gave any."""
    nothing = np.zeros(len(batch))
    columns = dict.fromkeys(("imported_wh", "exported_wh", "supplied_wh"), nothing)
    columns["electricity_unmeasured_s"] = batch.site["seconds"]
    return replace(batch, site=batch.site | columns)


def _rows_in(table: Records, spans: Ints) -> tuple[Ints, Ints]:
    """The rows that reach into these sorted spans, and the first span that each reaches into."""
    days = table.period.part(table.period.days_of(int(spans[0, 0]), int(spans[-1, 1])))
    near = table.rows_of(days)
    span_number = np.searchsorted(spans[:, 1], table.start_s[near], side="right")
    span_start_s = np.append(spans[:, 0], table.period.end_s)[span_number]
    inside = np.flatnonzero(table.end_s[near] > span_start_s)
    return near.start + inside, span_number[inside]
