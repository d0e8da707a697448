"""An archive's metered intervals: dated, named by line, and with nothing counted twice."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import records
from flaremeter.archive.controller_overlaps import ControllerOverlaps
from flaremeter.archive.decode import COLUMN
from flaremeter.archive.finest_records import FinestRecords, Mark, Rows
from flaremeter.archive.hash_chains import Archive, History
from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Ints
from flaremeter.core.spans import Spans

_SITE_COLUMNS = (*records.SITE_SUMS, "flags")
_LINE_COLUMNS = (*records.LINE_SUMS, *records.LINE_MEANS, *records.LINE_EXTRAS, "flags")


@dataclass(frozen=True)
class Omission:
    """Gas that a controller measured, but that is in no interval."""

    cause: str  # "lost": no record is left; "replaced": another controller has that time;
    # "unexplained": the configuration that named its lines is lost
    start_s: int
    end_s: int
    methane_ml: int  # burnt, on all lines but a total one as far as that is known
    lines: tuple[str, ...] = ()


class MeteredIntervals:
    """Iterate it once, in bounded memory. Afterwards its attributes are complete.

    Batches come by controller, then minutes, hours and days, each in the order metered.
    Raises EvidenceError if the records are malformed or do not add up.

    `edit` may move or drop records before controllers are compared. `ours` tells the site's names
    from others. `counted` has, by serial, the samples that other archives have given already.
    """

    def __init__(
        self,
        archive: Archive,
        edit: Callable[[Intervals], Iterable[Intervals]] = lambda batch: [batch],
        ours: Callable[[str], bool] = lambda name: True,
        counted: Mapping[str, Spans] | None = None,
    ) -> None:
        self._archive, self._edit, self._ours, self._counted = archive, edit, ours, counted or {}
        self.covered = Spans()  # by dated intervals
        self.omissions: list[Omission] = []
        self.samples: dict[str, Spans] = defaultdict(Spans)  # of the serials in `counted`
        # By serial, and by whether they were undated: the samples of earlier histories.
        self._earlier: dict[tuple[str, bool], Spans] = defaultdict(Spans)

    def __iter__(self) -> Iterator[Intervals]:
        histories = self._archive.histories
        overlaps = ControllerOverlaps([history.serial for history in histories], self._ours)
        for number, history in enumerate(histories if histories[1:] else ()):
            for batch in self._batches(history, FinestRecords(history)):
                if batch.description and not batch.undated:
                    overlaps.add(number, batch)
        for number, history in enumerate(histories):
            yield from self._of_controller(history, partial(overlaps.beaten, number))

    def _batches(self, history: History, finest: FinestRecords) -> Iterator[Intervals]:
        try:
            for rows in finest:
                for batch in name_rows(rows, history):
                    yield from self._edit(batch) if batch.description else [batch]
        except ValueError as error:
            raise self._archive.altered(f"for controller {history.serial}, {error}") from error

    def _of_controller(
        self, history: History, beaten: Callable[[Intervals], NDArray[np.bool_]]
    ) -> Iterator[Intervals]:
        serial, histories = history.serial, self._archive.histories
        restored = sum(other.serial == serial for other in histories) > 1
        dated, undated = (copy.copy(self._earlier[serial, kind]) for kind in (False, True))
        finest = FinestRecords(history)
        for batch in self._batches(history, finest):
            if batch.description is None:
                self._omit("unexplained", batch)
                continue
            if serial in self._counted:
                batch = batch.take(self._counted[serial].overlap_s(*_odometer_s(batch)) == 0)
            if histories[1:] and len(batch):
                # With no date on either side, the odometer tells a repeat.
                twice = undated.overlap_s(*_odometer_s(batch)) > 0
                twice |= (
                    dated.overlap_s(*_odometer_s(batch)) > 0 if batch.undated else beaten(batch)
                )
                if twice.any():
                    self._omit("replaced", batch.take(twice))
                    batch = batch.take(~twice)
            if len(batch):
                if serial in self._counted:
                    self.samples[serial].add(*_odometer_s(batch))
                if restored:
                    self._earlier[serial, batch.undated].add(*_odometer_s(batch))
                if not batch.undated:
                    self.covered.add(batch.start_s, batch.end_s)
                yield batch
        self._note_holes(finest.runs, history)

    def _omit(self, cause: str, batch: Intervals) -> None:
        config = batch.description.config if batch.description else {"lines": []}
        if batch.description and not self._ours(config["site"]):
            return
        totals = [line["name"] for line in config["lines"] if line["kind"] == "total"]
        burnt_ml = np.zeros(len(batch), np.int64)
        for name in batch.lines.keys() - totals:
            burnt_ml += batch.lines[name]["methane_ml"] - batch.lines[name]["unburnt_ml"]
        rows = np.flatnonzero((burnt_ml > 0) | (cause != "replaced"))
        if len(rows):
            start_s, end_s = int(batch.start_s[rows].min()), int(batch.end_s[rows].max())
            self.omissions.append(
                Omission(cause, start_s, end_s, int(burnt_ml.sum()), (*batch.lines,))
            )

    def _note_holes(self, runs: list[tuple[Mark, Mark]], history: History) -> None:
        """The totals on either side of lost records say how much was in them."""
        if not runs:
            return
        first = runs[0][0]
        origin = Mark(0, first.totals * 0, first.time_s - first.odometer_s, first.era)
        totals = {
            slot
            for description in history.descriptions.values()
            for line in description.config["lines"]
            if line["kind"] == "total"
            for slot in [description.line_slots[line["name"]]]
        }
        for before, (after, _) in zip([origin, *(end for _, end in runs)], runs, strict=False):
            if after.odometer_s > before.odometer_s:
                lost = after.totals - before.totals
                burnt_ml = sum(
                    int(lost[COLUMN[slot, "methane_ml"]] - lost[COLUMN[slot, "unburnt_ml"]])
                    for slot in set(range(records.SLOTS)) - totals
                )
                start_s, end_s = sorted(
                    mark.time_s + history.shifts_s.get(mark.era, 0) for mark in (before, after)
                )
                self.omissions.append(Omission("lost", start_s, end_s, burnt_ml))


def _odometer_s(batch: Intervals) -> tuple[Ints, Ints]:
    return batch.site["odometer_s"], batch.site["odometer_s"] + batch.site["seconds"]


def name_rows(rows: Rows, history: History) -> Iterator[Intervals]:
    """Split rows wherever the configuration or the clock's era changes, and date them."""
    era, config, flags = (
        rows.columns[COLUMN[records.SITE, name]] for name in ("era", "config", "flags")
    )
    edges = np.flatnonzero((era[1:] != era[:-1]) | (config[1:] != config[:-1])) + 1
    for low, high in zip([0, *edges], [*edges, len(era)], strict=True):
        description = history.descriptions.get(int(config[low]))
        unnamed = {f"slot {slot + 1}": slot for slot in range(records.SLOTS)}
        untrusted = bool(flags[low] & records.CLOCK_UNTRUSTED)
        shift_s = history.shifts_s.get(int(era[low])) if untrusted else 0
        yield Intervals(
            rows.log,
            rows.start_s[low:high] + (shift_s or 0),
            rows.end_s[low:high] + (shift_s or 0),
            {name: rows.columns[COLUMN[records.SITE, name]][low:high] for name in _SITE_COLUMNS}
            | {"odometer_s": rows.odometer_s[low:high]},
            {
                line: {name: rows.columns[COLUMN[slot, name]][low:high] for name in _LINE_COLUMNS}
                for line, slot in (description.line_slots if description else unnamed).items()
            },
            description,
            undated=shift_s is None,
            serial=history.serial,
            era=int(era[low]),
        )
