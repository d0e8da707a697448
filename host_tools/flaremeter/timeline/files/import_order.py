"""An archive's imports as sources of readings: which overlap, and which of them goes first."""

from dataclasses import replace

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.ledger import Entry
from flaremeter.core.spans import Span, Spans
from flaremeter.imports.store import Imported
from flaremeter.site import Site

# An input is known by its line and its role. The electricity meters have this for their line.
ELECTRICITY = ""
ELECTRICITY_ROLES = ("imported", "exported")


def precedence(entry: Entry) -> tuple[int, int]:
    """A key to sort by: imports made with --replace, newest first; then the rest, oldest first."""
    if entry.details["replace"]:
        return 0, -entry.seq
    return 1, entry.seq


def span_of(entry: Entry) -> Span:
    """From an import's first row to its last. An entry in an unknown format may not say."""
    return entry.details.get("start_s", 0), entry.details.get("end_s", 0)


def overlapping_groups(archive: Archive, within: Spans | None = None) -> list[list[Entry]]:
    """The imports, in groups that share no time, so that each group can be joined by itself.

    The groups are in order of time, and each is in order of precedence. With `within`, only the
    groups that touch that time are given.
    """
    groups: list[list[Entry]] = []
    group_end_s = 0
    for entry in sorted(archive.imports, key=span_of):
        start_s, end_s = span_of(entry)
        if not groups or start_s >= group_end_s:
            groups.append([])
        groups[-1].append(entry)
        group_end_s = max(group_end_s, end_s)
    if within is not None:
        groups = [group for group in groups if within.between(*_span_of_group(group))]
    return [sorted(group, key=precedence) for group in groups]


def _span_of_group(group: list[Entry]) -> Span:
    starts_s, ends_s = zip(*map(span_of, group), strict=True)
    return min(starts_s), max(ends_s)


def import_times(archive: Archive, within: Spans) -> Spans:
    """The whole time of every group of overlapping imports that touches `within`.

    A row's total is set against all the records inside the row. So to report on one day of a
    month's invoice, the records of the whole month are needed.
    """
    return Spans.of(map(_span_of_group, overlapping_groups(archive, within)))


class Source:
    """One import, with its lines under the names that the site file gives them today."""

    def __init__(
        self, imported: Imported, site: Site, number: int = 0, replaces: bool = False
    ) -> None:
        self.number = number  # of its entry in the archive; a later import has a higher one
        self.replaces = replaces  # whether it was imported with --replace
        present_names = site.present_names(list(imported.lines))
        self._stored_names = {present: stored for stored, present in present_names.items()}
        lines = {present_names[stored]: wiring for stored, wiring in imported.lines.items()}
        self.imported = replace(imported, lines=lines)
        # The name of the column for each input: by line, and then by role.
        self.column_names = {name: wiring.columns for name, wiring in lines.items()}
        if imported.electricity:
            self.column_names[ELECTRICITY] = imported.electricity

    def has(self, line: str, role: str) -> bool:
        """Whether the file has a column for this input."""
        return role in self.column_names.get(line, ())

    def gives(self, line: str, role: str) -> bool:
        """As `has`, but hours and a run contact are two ways to give the same input."""
        if role in ("hours", "running"):
            return self.has(line, "hours") or self.has(line, "running")
        return self.has(line, role)

    def site_fact(self, line: str, key: str) -> str | None:
        """What the site file had for one of a line's keys when the file was imported."""
        return self.imported.site.get(f"lines.{self._stored_names.get(line)}.{key}")

    def supersedes(self, other: "Source", line: str, role: str) -> bool:
        """Whether this file takes the other's place for one input, wherever it has rows.

        If both have the line's flow, it replaces all of the line's inputs. Otherwise it replaces
        only those that it gives.
        """
        if not self.replaces or self.number <= other.number:
            return False
        both_have_flow = self.has(line, "flow") and other.has(line, "flow")
        return both_have_flow or self.gives(line, role)
