"""An archive's imports, joined to what its controllers metered.

Time is *covered* if the controller has its gas on record. Say a file has rows for all of a day,
and the controller has records until noon. Until noon, the file can only stand in for an input that
was faulty or absent (`Files.mend`). After noon, its rows become records (`Files.uncovered_rows`).

To spare memory, the files' time is worked on in *windows* of some thousands of rows.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.intervals import Intervals
from flaremeter.archive.ledger import Entry
from flaremeter.core.finding import Finding
from flaremeter.core.spans import Spans
from flaremeter.imports.store import Imported, decode
from flaremeter.site import Site
from flaremeter.timeline.files.file_supply import Supply
from flaremeter.timeline.files.import_order import Source, overlapping_groups, span_of
from flaremeter.timeline.files.imported_batches import imported_batches
from flaremeter.timeline.files.mended_records import Mender
from flaremeter.timeline.files.metered_totals import Batches, MeteredTotals, read_metered
from flaremeter.timeline.files.overlap_findings import OverlapFindings
from flaremeter.timeline.files.time_pieces import Window, windows


class _BesideRecords(NamedTuple):
    """What comes of the windows that have any covered time."""

    mender: Mender
    uncovered: dict[int, list[Intervals]]  # the rest of each window's time, by the window's start
    findings: OverlapFindings


class Files:
    """Nothing is read until it is asked for. Files that meet no records are not kept in memory."""

    def __init__(
        self,
        archive: Archive,
        site: Site,
        metered: Batches,
        covered: Spans,
        *,
        within: Spans | None = None,
        every_record: Batches | None = None,
        in_memory: dict[int, Imported] | None = None,
    ) -> None:
        """
        metered       gives the controller's records, as corrected and at their true times. Those
                      that do not touch `import_times(archive, within)` may be left out.
        covered       their time, and any other time whose gas is on record under a wrong stamp.
        within        only the groups of overlapping imports that touch this time are read.
        every_record  gives all of the archive's records, if `metered` does not. It is called
                      only if a file's row spans covered time that has no record.
        in_memory     imports that need not be read from the archive, by their entry's number.
        """
        self._archive = archive
        self._site = site
        self._metered = metered
        self._covered = covered
        self._every_record = every_record or metered
        self._in_memory = in_memory or {}
        self._groups = overlapping_groups(archive, within)
        self._checked_windows: set[int] = set()  # the starts of those that `_supply_alone` has seen

    def mend(self, batch: Intervals) -> Intervals:
        """These records, with the files' readings in place of faulty or absent ones.

        It is the same object if the files add nothing. Each record is mended by itself, and keeps
        its fault flags. A line that gains has these further columns:

            supplied     a bit for each input that a file gave, as in "flags"
            supplied_ml  the methane whose amount or whose burning rests on a file
            sampled      whether its methane is from a long row that did not give the gas
            row_minutes  the length of the longest row that gave its flow or its flame

        If files give electricity, the site has "supplied_wh". A line that only files have is added
        to the whole batch, and is unmeasured in the records that they have no rows for.
        """
        if batch.undated:  # its true time is unknown, so no row can be matched to it
            return batch
        return self._beside_records.mender.mend(batch)

    def uncovered_rows(self) -> Iterator[Intervals]:
        """The files' rows as batches of records, for the time that the controller has none of.

        Their lines have the columns "sampled" and "row_minutes", as under `mend`.
        """
        for group in self._groups:
            for window in windows(self._sources(group), self._covered):
                if window.covered.any():
                    yield from self._beside_records.uncovered[int(window.start_s[0])]
                else:
                    yield from imported_batches(self._supply_alone(window), self._site)

    def findings(self) -> list[Finding]:
        """In order of time. Each sentence starts with the name of its file."""
        by_entry = self.findings_by_entry()
        findings = [finding for of_entry in by_entry.values() for finding in of_entry]
        return sorted(findings, key=lambda finding: finding.start_s)

    def findings_by_entry(self) -> dict[int, list[Finding]]:
        by_entry = {}
        for group in self._groups:
            sources = self._sources(group)
            if len(sources) > 1:
                self._compare_files(sources)
            for entry, source in zip(group, sources, strict=True):
                findings = self._beside_records.findings.of(source, sources)
                by_entry[entry.seq] = [_with_file_name(finding, entry) for finding in findings]
        return by_entry

    def _sources(self, group: list[Entry]) -> list[Source]:
        sources = []
        for entry in group:
            imported = self._in_memory.get(entry.seq) or decode(self._archive, entry)
            sources.append(Source(imported, self._site, entry.seq, entry.details["replace"]))
        return sources

    def _compare_files(self, sources: list[Source]) -> None:
        """Files can disagree where there are no records too. No window is compared twice."""
        for window in windows(sources, self._covered):
            if not window.covered.any() and window.start_s[0] not in self._checked_windows:
                self._supply_alone(window)

    def _supply_alone(self, window: Window) -> Supply:
        """For a window with no covered time. Its findings are noted the first time."""
        supply = Supply(MeteredTotals(window))
        start_s = int(window.start_s[0])
        if start_s not in self._checked_windows:
            self._checked_windows.add(start_s)
            self._beside_records.findings.add(supply)
        return supply

    @cached_property
    def _beside_records(self) -> _BesideRecords:
        """These windows are joined all at once, so that the records are read only once."""
        mender = Mender(self._site)
        uncovered = {}
        findings = OverlapFindings(self._site, self._covered)
        waiting = read_metered(
            self._covered_windows(), self._site, self._metered, self._every_record
        )
        while waiting:
            supply = Supply(waiting.pop(0))  # taken off the list, so that its memory is freed
            mender.add(supply)
            findings.add(supply)
            uncovered[int(supply.window.start_s[0])] = list(imported_batches(supply, self._site))
        return _BesideRecords(mender, uncovered, findings)

    def _covered_windows(self) -> list[Window]:
        """The windows of the files' time in which the controller covers some time."""
        covered_windows = []
        for group in self._groups:
            if not any(self._covered.between(*span_of(entry)) for entry in group):
                continue  # so these files need not be decoded
            for window in windows(self._sources(group), self._covered):
                if window.covered.any():
                    covered_windows.append(window)
        return covered_windows


def _with_file_name(finding: Finding, entry: Entry) -> Finding:
    return replace(finding, facts={"text": f"{entry.details['file']}: {finding.message}"})
