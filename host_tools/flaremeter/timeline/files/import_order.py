"""An archive's imports as sources of readings, and the order in which they are asked."""

from dataclasses import replace

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.ledger import Entry
from flaremeter.core.spans import Spans
from flaremeter.imports.store import Imported
from flaremeter.site import Site

ELECTRICITY = ""  # stands for a line's name beside the roles "imported" and "exported"
RUNNING = ("hours", "running")  # two ways to give one input


def precedence(entry: Entry) -> tuple[int, int]:
    """Imports made with `replace` go first, newest first; then the others, oldest first."""
    return (0, -entry.seq) if entry.details["replace"] else (1, entry.seq)


def overlapping(entries: list[Entry]) -> list[list[Entry]]:
    """Imports in groups that share no time, so that a group can be in memory alone."""
    groups: list[list[Entry]] = []
    reach_s = 0
    for entry in sorted(entries, key=lambda entry: entry.details.get("start_s", 0)):
        if not groups or entry.details.get("start_s", 0) >= reach_s:
            groups.append([])
        groups[-1].append(entry)
        reach_s = max(reach_s, entry.details.get("end_s", 0))
    return [sorted(group, key=precedence) for group in groups]


def time_of_group(group: list[Entry]) -> Spans:
    return Spans.of(
        (entry.details.get("start_s", 0), entry.details.get("end_s", 0)) for entry in group
    )


def groups_touching(archive: Archive, within: Spans | None) -> list[list[Entry]]:
    groups = overlapping(archive.imports)
    if within is None:
        return groups
    return [group for group in groups if time_of_group(group) & within]


def import_times(archive: Archive, within: Spans) -> Spans:
    """The whole time of every group of overlapping imports that touches `within`."""
    return time_of_group([entry for group in groups_touching(archive, within) for entry in group])


def present_names(site: Site, names: list[str]) -> dict[str, str]:
    """What the site file calls each of these lines. Two lines then cannot be one line today."""
    now = [line.name if (line := site.line_once_named(name)) else name for name in names]
    return {old: new if now.count(new) == 1 else old for old, new in zip(names, now, strict=True)}


class Source:
    """An import, with its lines under their present names."""

    def __init__(
        self, imported: Imported, site: Site, seq: int = 0, replaces: bool = False
    ) -> None:
        self.seq, self.replaces = seq, replaces
        names = present_names(site, list(imported.lines))
        self.old_names = {new: old for old, new in names.items()}
        lines = {names[old]: line for old, line in imported.lines.items()}
        self.imported = replace(imported, lines=lines)
        # The column for each line and role.
        self.roles = {name: line.columns for name, line in lines.items()}
        if imported.electricity:
            self.roles[ELECTRICITY] = imported.electricity

    def has(self, line: str, *roles: str) -> bool:
        return any(role in self.roles.get(line, ()) for role in roles)

    def fact(self, line: str, key: str) -> str | None:
        """What the site file said of a line when this was read."""
        return self.imported.site.get(f"lines.{self.old_names.get(line)}.{key}")

    def supersedes(self, other: "Source", line: str, role: str) -> bool:
        """A file with a line's flow replaces another such file whole; any other, input by input."""
        whole = self.has(line, "flow") and other.has(line, "flow")
        alike = self.has(line, *RUNNING) if role in RUNNING else self.has(line, role)
        return self.replaces and self.seq > other.seq and (whole or alike)
