"""Changes to the site file, since a file was imported, that bear on what the file holds."""

from flaremeter.imports.findings import Notes
from flaremeter.imports.store import ABSENT, mean_the_same, site_facts
from flaremeter.site import Site
from flaremeter.timeline.files.import_order import Source


def note_site_changes(source: Source, site: Site, notes: Notes) -> None:
    """One finding for the site as a whole, and one for each line, where anything has changed."""
    today = site_facts(site)
    start_s, end_s = source.imported.start_s[0], source.imported.end_s[-1]

    def note(at_import: dict[str, str | None], effect: str, lines: tuple[str, ...]) -> None:
        changes = []
        for key, old in at_import.items():
            new = today.get(key, ABSENT)
            if old and not mean_the_same(old, new):
                changes.append(f"{key} was {old} and is {new}")
        if changes:
            message = f"the site file has changed since the import ({'; '.join(changes)}); {effect}"
            notes.add("import_site_changed", start_s, end_s, message, lines=lines)

    note(_facts_of_site(source), "the rows stand as read", ())
    for name in source.imported.lines:
        if name in site.lines:
            note(_facts_of_line(source, name), "the rows stand as read", (name,))
        else:
            effect = f"the rows of {name} earn nothing; if it was renamed, give its former_names"
            note({f"lines.{name}.kind": source.site_fact(name, "kind")}, effect, (name,))


def _facts_of_site(source: Source) -> dict[str, str | None]:
    """The site file's keys that bear on all of this file, as they were at its import."""
    keys = ["site.utc_offset"]
    keys += [f"electricity.{role}" for role in source.imported.electricity]
    if any(source.has(line, "pressure") for line in source.imported.lines):
        keys.append("site.barometric_kpa")
    return {key: source.imported.site.get(key) for key in keys}


def _facts_of_line(source: Source, name: str) -> dict[str, str | None]:
    """A line's keys that bear on this file's columns, as they were at its import."""
    keys = []
    if source.has(name, "flow"):
        keys.append("kind")
    keys += source.column_names[name]
    if source.has(name, "chamber"):
        keys += ["min_chamber_c", "max_chamber_c"]
    return {f"lines.{name}.{key}": source.site_fact(name, key) for key in keys}
