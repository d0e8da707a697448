"""One timeline of a controller's plant: what it metered, what files add, and the adjustments."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flaremeter.archive.events import read_events
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.intervals import Intervals
from flaremeter.archive.timeline import Omission, Timeline
from flaremeter.core.finding import Finding
from flaremeter.core.spans import Spans
from flaremeter.crediting import clock
from flaremeter.crediting.adjustments import adjusted, moved, sort_out
from flaremeter.crediting.plant import Plant, Plants
from flaremeter.crediting.readings import hours_together
from flaremeter.errors import SiteError
from flaremeter.project import Project
from flaremeter.project.answers import Adjustment
from flaremeter.site.lines import FLARES
from flaremeter.site.table import suggest
from flaremeter.timeline.files import Files


@dataclass(frozen=True)
class Stretch:
    """Records of one source and one plant."""

    plant: Plant
    recorded: Intervals  # with the readings that files supply
    # The same rows after each adjustment that touches them, and those before it.
    adjusted: list[tuple[Adjustment, Intervals]]

    @property
    def final(self) -> Intervals:
        return self.adjusted[-1][1] if self.adjusted else self.recorded

    def take(self, rows: NDArray[Any]) -> "Stretch":
        versions = [(adjustment, batch.take(rows)) for adjustment, batch in self.adjusted]
        return Stretch(self.plant, self.recorded.take(rows), versions)


class SiteTimeline:
    """Iterate it once, in bounded memory. Afterwards its attributes are complete.

    `counted` has the samples that the site's other archives have given, by controller.
    """

    def __init__(
        self, site: Project, archive: Archive, counted: dict[str, Spans] | None = None
    ) -> None:
        self.site, self.archive, self._counted = site, archive, counted
        self.plants = Plants(site, archive)
        self._check_retired_inputs()
        self.events = [event for each in archive.histories for event in read_events(each)]
        self.dated = Spans()  # the time of metered records that have a date
        self.samples: dict[str, Spans] = {}  # by controller, if `counted` is given
        self.omissions: list[Omission] = []
        self.import_findings: list[Finding] = []
        self.undated: list[Intervals] = []
        self.taken: dict[Adjustment, Spans] = defaultdict(Spans)  # the stamps that each selected
        self.steps: list[clock.Step] = []
        self.misdated: list[clock.Misdated] = []
        self.unbroken = Spans()  # time with no record, whose gas is on record under another time
        self.extent_s: clock.Span | None = None
        self.with_gas: dict[str, Spans] = defaultdict(Spans)  # by controller, if there are several
        self._kinds: dict[str, dict[str, clock.Span]] = defaultdict(dict)  # of each line, and when

    def _check_retired_inputs(self) -> None:
        known = self.plants.inputs
        problems = [
            f'adjustments[{each.number}].input: no record has an input "{each.input}"; '
            + suggest(each.input, sorted(known))
            for each in self.site.adjustments
            if each.input and each.input not in known
        ]
        if problems:
            raise SiteError(str(self.site.path), problems)

    def __iter__(self) -> Iterator[Stretch]:
        files = None
        if self.archive.imports:
            site = replace(self.site, lines=self.plants.lines)
            files = Files(self.archive, site, self._beside_files, self._covered())
        for batch in self._metered():
            yield self._stretch(batch, files)
        if files:
            for batch in self._in_hours(files.rest()):
                yield from (self._stretch(part, None) for part in self._as_then(batch))
            self.import_findings = files.findings()

    def _as_then(self, batch: Intervals) -> list[Intervals]:
        """A file's rows are of the kind of flare that the controller had at their time."""
        parts = [batch]
        for name, kind in batch.kinds.items():
            seen = self._kinds.get(name, {})
            if kind in FLARES and (other := next(k for k in FLARES if k != kind)) in seen:
                first_s, last_s = seen[other]
                # Time between the two goes to the open flare, which earns less.
                until_s = seen.get(kind, (last_s,))[0] if other == "open_flare" else last_s
                if kind in seen and seen[kind][0] < first_s:
                    continue
                parts = [
                    replace(part.take(rows), kinds=part.kinds | {name: then})
                    for part in parts
                    for then, rows in (
                        (other, part.start_s < until_s),
                        (kind, part.start_s >= until_s),
                    )
                    if rows.any()
                ]
        return parts

    def _in_hours(self, batches: Iterator[Intervals]) -> Iterator[Intervals]:
        """A method may judge an engine's or a boiler's hour as a whole."""
        plants = [Plant.of_site(self.site), *map(self.plants.described, self.plants.descriptions)]
        if any(line.kind in ("engine", "boiler") for p in plants for line in p.lines.values()):
            return hours_together(batches, self.site.utc_offset_s)
        return filter(len, batches)

    def _covered(self) -> Spans:
        """The time whose gas is on record, under its own stamp or another."""
        eras: dict[tuple[str, int], Spans] = defaultdict(Spans)
        for batch in self._metered():
            eras[batch.serial, batch.era].add(batch.start_s, batch.end_s)
        spans = [*self.unbroken, *(span for era in eras.values() for span in era)]
        for each in self.misdated:
            stamped = eras[each.step.serial, each.era] & Spans.of([(each.start_s, each.end_s)])
            spans += [(start_s + each.shift_s, end_s + each.shift_s) for start_s, end_s in stamped]
        return Spans.of(spans)

    def _beside_files(self) -> Iterator[Intervals]:
        """What a scale takes from the records must not come back as the rest of a file's total."""
        for batch in self._metered():
            plant, latest = self.plants.of(batch), batch
            for each in self.site.adjustments:
                if each.input and (each.kind == "void" or each.scale > 1):
                    latest = adjusted(latest, plant, each)
            yield latest

    def _stretch(self, batch: Intervals, files: Files | None) -> Stretch:
        self.extent_s = _widened(self.extent_s, batch)
        plant = self.plants.of(batch)
        versions = []
        latest = batch
        for adjustment in (each for each in self.site.adjustments if each.input):
            if (changed := adjusted(latest, plant, adjustment)) is not latest:
                versions.append((adjustment, files.mend(changed) if files else changed))
                latest = changed
        recorded = files.mend(batch) if files else batch
        return Stretch(plant if recorded is batch else self.plants.of(recorded), recorded, versions)

    def _metered(self) -> Iterator[Intervals]:
        timeline = Timeline(self.archive, self._edit, self.site.answers_to, self._counted)
        eras: clock.Eras = {}
        undated = []
        for batch in self._in_hours(map(self.plants.renamed, timeline)):
            eras[batch.serial, batch.era] = _widened(eras.get((batch.serial, batch.era)), batch)
            for name, line in self.plants.of(batch).lines.items():
                self._kinds[name][line.kind] = _widened(self._kinds[name].get(line.kind), batch)
            if self.archive.histories[1:]:
                rows = np.any([each["methane_ml"] > 0 for each in batch.lines.values()], axis=0)
                self.with_gas[batch.serial].add(batch.start_s[rows], batch.end_s[rows])
            if batch.undated:
                undated.append(batch)
            yield batch
        self.dated, self.omissions, self.undated = timeline.covered, timeline.omissions, undated
        self.samples = timeline.samples
        self.steps, self.misdated, self.unbroken = [], [], Spans()
        for history in self.archive.histories:
            steps = [*clock.find_steps(history, self.site.adjustments)]
            steps = [step for step in steps if step not in self.steps]  # as after a restore
            misdated = clock.find_misdated(history, steps, eras)
            self.steps += steps
            self.misdated += misdated
            unbroken = clock.unbroken_time(steps, misdated, eras)
            self.unbroken.add(unbroken.start_s, unbroken.end_s)

    def _edit(self, batch: Intervals) -> Iterator[Intervals]:
        for adjustment, part in sort_out(batch, self.site.adjustments):
            if adjustment is None:
                yield part
                continue
            self.taken[adjustment].add(part.start_s, part.end_s)
            if adjustment.kind == "move":
                yield moved(part, adjustment.shift_s)


def _widened(span_s: clock.Span | None, batch: Intervals) -> clock.Span:
    first_s, last_s = int(batch.start_s[0]), int(batch.end_s[-1])  # a batch is in order of time
    earliest_s, latest_s = span_s or (first_s, last_s)
    return min(earliest_s, first_s), max(latest_s, last_s)
