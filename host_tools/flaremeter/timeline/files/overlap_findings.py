"""The findings that come of setting an import beside the records and the other imports."""

from collections import defaultdict

import numpy as np

from flaremeter.core.arrays import Bools
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.finding import Finding
from flaremeter.core.spans import Spans
from flaremeter.imports.findings import Notes, is_about_column
from flaremeter.site import Site
from flaremeter.timeline.files.changed_since_import import note_site_changes
from flaremeter.timeline.files.file_supply import Conflict, Supply
from flaremeter.timeline.files.import_order import ELECTRICITY, Source
from flaremeter.timeline.files.row_remainder import LeftOver

_METERS_AGREE = 0.02  # this share of a total may be left over without a finding


class OverlapFindings:
    """Add the supply of each window in which a file meets records or another file, and then ask."""

    def __init__(self, site: Site, covered: Spans) -> None:
        self._site, self._covered = site, covered
        # Each of these is by a source's number.
        self._used_beside_records: dict[int, Spans] = defaultdict(Spans)
        self._conflicts: dict[int, list[Conflict]] = defaultdict(list)
        self._left_over: dict[int, list[LeftOver]] = defaultdict(list)

    def add(self, supply: Supply) -> None:
        for number, times in supply.used_beside_records():
            self._used_beside_records[number] |= times
        for conflict in supply.conflicts():
            self._conflicts[conflict.source_number].append(conflict)
        for left_over in supply.left_over:
            self._left_over[left_over.source_number].append(left_over)

    def of(self, source: Source, group: list[Source]) -> list[Finding]:
        """The findings stored with an import that still matter, and then those of the join."""
        others = [other for other in group if other is not source]
        replaced_time = _time_of_rows([other for other in others if _replaces(other, source)])
        table = source.imported
        row_s = table.end_s - table.start_s
        replaced_rows = replaced_time.overlap_s(table.start_s, table.end_s) == row_s
        if replaced_rows.all():
            return []

        findings = []
        for finding in table.findings:
            made_good = _time_made_good(finding, source, others, replaced_time)
            if self._still_matters(finding, source, made_good):
                findings.append(finding)

        notes = Notes()
        self._note_records(source, replaced_rows, notes)
        self._note_conflicts(source, notes)
        self._note_left_over(source, notes)
        note_site_changes(source, self._site, notes)
        return findings + notes.findings()

    def _still_matters(self, finding: Finding, source: Source, made_good: Spans) -> bool:
        """A fault in a file does not matter once other files or records have all of its time.

        But a doubt matters wherever the file stands in for one of the controller's inputs.
        """
        for start_s, end_s in made_good.holes(finding.start_s, finding.end_s):
            if self._covered.holes(start_s, end_s):
                return True
        used = self._used_beside_records[source.number].between(finding.start_s, finding.end_s)
        return finding.in_doubt and bool(used)

    def _note_records(self, source: Source, replaced_rows: Bools, notes: Notes) -> None:
        start_s, end_s = source.imported.start_s, source.imported.end_s
        metered_s = np.where(replaced_rows, 0, self._covered.overlap_s(start_s, end_s))
        rows = np.flatnonzero(metered_s)
        if len(rows):
            message = (
                f"the controller has records of {metered_s.sum() / HOUR_S:.6g} h of this time. Its "
                "good readings are used, and the file adds only what they lack"
            )
            notes.add("import_overlaps_metered", start_s[rows[0]], end_s[rows[-1]], message)

    def _note_conflicts(self, source: Source, notes: Notes) -> None:
        times = Spans()
        columns, lines, meters = [], [], []
        for _, line, role, conflict_times in self._conflicts[source.number]:
            times |= conflict_times
            columns.append(source.column_names[line].get(role, role))
            if line == ELECTRICITY:
                meters.append(role)
            else:
                lines.append(line)
        listed = ", ".join(_distinct(columns))
        for start_s, end_s in times:
            notes.add(
                "import_overlaps_import",
                start_s,
                end_s,
                f"another import has other figures for {listed}, and those are used",
                lines=_distinct(lines),
                electricity=_distinct(meters),
            )

    def _note_left_over(self, source: Source, notes: Notes) -> None:
        by_meter: dict[tuple[tuple[str, ...], str], list[LeftOver]] = defaultdict(list)
        for left_over in self._left_over[source.number]:
            by_meter[left_over.lines, left_over.role].append(left_over)
        for (lines, role), parts in by_meter.items():
            amount = sum(part.amount for part in parts)
            total = sum(part.total for part in parts)
            if total > 0 and amount > _METERS_AGREE * total:
                column = source.column_names[lines[0] if lines else ELECTRICITY][role]
                notes.add(
                    "import_total_left_over",
                    min(part.start_s for part in parts),
                    max(part.end_s for part in parts),
                    f"{amount / total:.1%} of its {column} is not counted: it is more than was "
                    "measured in this time, and more than the unmeasured part can have held",
                    lines=lines,
                    electricity=() if lines else (role,),
                )


def _main_inputs(source: Source) -> list[tuple[str, str]]:
    """The line and the role of what a file is for: its flows, or else all that it has."""
    inputs = [(line, role) for line, roles in source.column_names.items() for role in roles]
    flows = [(line, role) for line, role in inputs if role == "flow"]
    return flows or inputs


def _replaces(later: Source, source: Source) -> bool:
    return all(later.supersedes(source, line, role) for line, role in _main_inputs(source))


def _time_made_good(
    finding: Finding, source: Source, others: list[Source], replaced_time: Spans
) -> Spans:
    """The time for which other imports make up for a fault in this one.

    Any of them can supply missing rows or a missing column. Other faults need a replacement.
    """
    if finding.code == "import_missing_stamps":
        wanted = _main_inputs(source)
        return _time_of_rows(
            [other for other in others if all(other.has(line, role) for line, role in wanted)]
        )
    if finding.code == "import_column_missing":
        return _time_of_rows([other for other in others if _has_missing_column(other, finding)])
    return replaced_time


def _has_missing_column(source: Source, finding: Finding) -> bool:
    return any(is_about_column(finding, name) for name in source.imported.columns)


def _time_of_rows(sources: list[Source]) -> Spans:
    time = Spans()
    for source in sources:
        time.add(source.imported.start_s, source.imported.end_s)
    return time


def _distinct(names: list[str]) -> tuple[str, ...]:
    """In the order in which they first come."""
    return tuple(dict.fromkeys(names))
