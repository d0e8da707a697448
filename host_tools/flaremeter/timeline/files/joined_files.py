"""An archive's imports, beside what its controllers metered. docs/sources.md has the rules."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.intervals import Intervals
from flaremeter.archive.ledger import Entry
from flaremeter.archive.timeline import Timeline
from flaremeter.core.finding import Finding
from flaremeter.core.spans import Spans
from flaremeter.imports.store import Imported, decode
from flaremeter.site import Site
from flaremeter.site.lines import KINDS
from flaremeter.timeline.files.file_supply import Supply
from flaremeter.timeline.files.import_order import ELECTRICITY, Source, groups_touching, precedence
from flaremeter.timeline.files.line_inputs import book
from flaremeter.timeline.files.mended_records import Mender
from flaremeter.timeline.files.metered_totals import Metered, read_metered
from flaremeter.timeline.files.overlap_findings import Overlaps, named
from flaremeter.timeline.files.time_pieces import Window, windows

__all__ = ["Files", "LineTotals", "findings_after_import", "line_totals", "precedence"]


class _Beside(NamedTuple):
    """What comes of the windows that have covered time."""

    mender: Mender
    rest: dict[int, list[Intervals]]  # by the window's start
    overlaps: Overlaps


class Files:
    """`metered` gives the records afresh at each call, as corrected and where they belong.

    `covered` is their time, and any other time whose gas is on record under another stamp.
    `fresh` limits the work to some imports, by entry, and those that they overlap.
    """

    def __init__(
        self,
        archive: Archive,
        site: Site,
        metered: Callable[[], Iterable[Intervals]],
        covered: Spans,
        *,
        within: Spans | None = None,
        every_record: Callable[[], Iterable[Intervals]] | None = None,
        fresh: dict[int, Imported] | None = None,
    ) -> None:
        self._archive, self._site, self._metered, self._covered = archive, site, metered, covered
        self._every_record = every_record or metered
        self._fresh = fresh or {}
        self._groups = [
            group
            for group in groups_touching(archive, within)
            if fresh is None or any(entry.seq in fresh for entry in group)
        ]
        self._watched: set[int] = set()

    def mend(self, batch: Intervals) -> Intervals:
        """The same object if no file adds to these records; else with further columns.

        A line that gains has "supplied" (a bit for each input, as in "flags"), "supplied_ml" (the
        methane whose amount or burning rests on a file), "sampled" (its fraction is from a long
        row that did not give the gas), and "row_minutes" (the longest row that gave its flow or
        flame). The site has "supplied_wh". The controller's fault flags stay.
        """
        return batch if batch.undated else self._beside.mender.mend(batch)

    def rest(self) -> Iterator[Intervals]:
        """The files' time that is not covered. Its lines have "sampled" and "row_minutes"."""
        for group in self._groups:
            for window in windows(self._sources(group), self._covered):
                if window.covered.any():
                    yield from self._beside.rest[int(window.start_s[0])]
                else:
                    yield from _intervals(self._alone(window), self._site)

    def findings(self) -> list[Finding]:
        """In order of time."""
        found = [item for _, items in self.findings_by_entry() for item in items]
        return sorted(found, key=lambda finding: finding.start_s)

    def findings_by_entry(self) -> Iterator[tuple[int, list[Finding]]]:
        for group in self._groups:
            sources = self._sources(group)
            for window in windows(sources, self._covered) if len(sources) > 1 else ():
                if not window.covered.any() and window.start_s[0] not in self._watched:
                    self._alone(window)
            for entry, source in zip(group, sources, strict=True):
                found = self._beside.overlaps.findings(source, sources)
                yield entry.seq, named(found, entry.details["file"])

    def _sources(self, group: list[Entry]) -> list[Source]:
        return [
            Source(
                self._fresh.get(entry.seq) or decode(self._archive, entry),
                self._site,
                entry.seq,
                entry.details["replace"],
            )
            for entry in group
        ]

    def _alone(self, window: Window) -> Supply:
        supply = Supply(Metered(window))
        if window.start_s[0] not in self._watched:
            self._watched.add(int(window.start_s[0]))
            self._beside.overlaps.watch(supply)
        return supply

    @cached_property
    def _beside(self) -> _Beside:
        found = _Beside(Mender(self._site), {}, Overlaps(self._site, self._covered))
        near = [
            window
            for group in filter(self._meets_records, self._groups)
            for window in windows(self._sources(group), self._covered)
            if window.covered.any()
        ]
        waiting = deque(
            read_metered(near, self._site, self._metered, self._every_record) if near else ()
        )
        while waiting:  # each is let go when it is done with
            supply = Supply(waiting.popleft())
            found.mender.add(supply)
            found.overlaps.watch(supply)
            found.rest[int(supply.window.start_s[0])] = [*_intervals(supply, self._site)]
        return found

    def _meets_records(self, group: list[Entry]) -> bool:
        spans = ([entry.details.get(end, 0) for entry in group] for end in ("start_s", "end_s"))
        return bool(self._covered.overlap_s(*map(np.array, spans)).any())


def _intervals(supply: Supply, site: Site) -> Iterator[Intervals]:
    """The pieces that no record covers, and for which a file has a flow or electricity."""
    window = supply.window
    names = [name for name in site.lines if supply.has_column(name, "flow").any()]
    wanted = [(name, "flow") for name in names] + [(ELECTRICITY, r) for r in supply.electricity_wh]
    left = ~window.covered & np.any([supply.has_column(*each) for each in wanted], axis=0)
    while left.any():
        # A batch has one kind for each line.
        rows, kinds = left.copy(), {}
        for name in names:
            kind = supply.lines[name].kind
            first = next(iter(kind[rows & (kind >= 0)]), KINDS.index(site.lines[name].kind))
            rows &= (kind == first) | (kind < 0)
            kinds[name] = KINDS[first]
        left &= ~rows
        seconds = window.seconds[rows]
        imported_wh, exported_wh = (
            supply.electricity_wh.get(role, np.full(len(window), np.nan))[rows]
            for role in ("imported", "exported")
        )
        whole_site = {
            "seconds": seconds,
            "imported_wh": np.fmax(imported_wh, 0),
            "exported_wh": np.fmax(exported_wh, 0),
            "electricity_unmeasured_s": seconds * np.isnan(imported_wh),
            "flags": np.zeros(len(seconds), np.int64),
        }
        lines = {name: book(supply.lines[name].take(rows), seconds) for name in names}
        times = window.start_s[rows], window.end_s[rows]
        yield Intervals("imported", *times, whole_site, lines, kinds=kinds)


def findings_after_import(
    archive: Archive, site: Site, fresh: dict[int, Imported]
) -> list[Finding]:
    timeline = Timeline(archive)
    deque(timeline, maxlen=0)
    files = Files(archive, site, lambda: Timeline(archive), timeline.covered, fresh=fresh)
    found = dict(files.findings_by_entry())
    return [finding for seq in fresh for finding in found[seq]]


class LineTotals(NamedTuple):
    gas_nm3: float
    methane_nm3: float
    burnt_nm3: float
    operating_hours: float
    unmeasured_m3: float  # gas, as read, that lacks a reading to make methane of it


def line_totals(imported: Imported, site: Site) -> dict[str, LineTotals]:
    """Of one file by itself, for each line whose flow it has."""
    names = ("normal_ml", "methane_ml", "unburnt_ml", "operating_s", "unmeasured_ml")
    sums: dict[str, np.ndarray] = {}
    for window in windows([Source(imported, site)], Spans()):
        for batch in _intervals(Supply(Metered(window)), site):
            for line, columns in batch.lines.items():
                sums[line] = sums.get(line, 0) + np.array([columns[name].sum() for name in names])
    return {
        line: LineTotals(gas / 1e6, sent / 1e6, (sent - unburnt) / 1e6, seconds / 3600, lost / 1e6)
        for line, totals in sums.items()
        for gas, sent, unburnt, seconds, lost in [totals.tolist()]
    }
