"""Findings that come of setting imports beside the records, one another and the site file."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from flaremeter.core.finding import Finding
from flaremeter.core.spans import Spans
from flaremeter.imports.findings import Notes
from flaremeter.imports.store import site_facts
from flaremeter.site import Site
from flaremeter.timeline.files.file_supply import Conflict, LeftOver, Supply
from flaremeter.timeline.files.import_order import ELECTRICITY, Source

_METERS_AGREE = 0.02


class Overlaps:
    """Show it the supply of each window in which sources meet records, or one another."""

    def __init__(self, site: Site, covered: Spans) -> None:
        self._site, self._covered = site, covered
        self._used: dict[int, Spans] = defaultdict(Spans)  # beside records
        self._conflicts: dict[int, list[Conflict]] = defaultdict(list)
        self._left_over: dict[int, list[LeftOver]] = defaultdict(list)

    def watch(self, supply: Supply) -> None:
        window = supply.window
        for seq, used in supply.used() if window.covered.any() else ():
            self._used[seq].add(
                window.start_s[used & window.covered], window.end_s[used & window.covered]
            )
        for conflict in supply.conflicts():
            self._conflicts[conflict.seq].append(conflict)
        for left in supply.left_over:
            self._left_over[left.seq].append(left)

    def findings(self, source: Source, group: list[Source]) -> list[Finding]:
        imported, others = source.imported, [each for each in group if each is not source]
        inputs = [(line, role) for line, roles in source.roles.items() for role in roles]
        main = [each for each in inputs if each[1] == "flow"] or inputs
        replaced = _time_of(
            [o for o in others if all(o.supersedes(source, *each) for each in main)]
        )
        times = imported.start_s, imported.end_s
        if len(replaced.start_s) and (replaced.overlap_s(*times) == times[1] - times[0]).all():
            return []
        notes = Notes()
        self._note_metered(source, replaced, notes)
        self._note_conflicts(source, notes)
        self._note_left_over(source, notes)
        self._note_site_changes(source, notes)

        def stands(item: Finding) -> bool:
            """A fault does not matter once other records are used for all of its time."""
            mended = replaced
            if item.code == "import_missing_stamps":
                mended = _time_of([o for o in others if all(o.has(*each) for each in main)])
            elif item.code == "import_column_missing":
                name = item.message.rpartition(" ")[2]
                mended = _time_of([o for o in others if name in o.imported.columns])
            holes = [
                hole
                for span in mended.holes(item.start_s, item.end_s)
                for hole in self._covered.holes(*span)
            ]
            whole = [(item.start_s, item.end_s)]
            return bool(holes) or (
                item.in_doubt and self._used[source.seq].holes(*whole[0]) != whole
            )

        return [*filter(stands, imported.findings), *notes.findings()]

    def _note_metered(self, source: Source, replaced: Spans, notes: Notes) -> None:
        times = source.imported.start_s, source.imported.end_s
        if not self._covered.overlap_s(times[0][:1], times[1][-1:]).any():
            return
        metered_s = self._covered.overlap_s(*times)
        metered_s *= replaced.overlap_s(*times) < times[1] - times[0]
        if len(rows := metered_s.nonzero()[0]):
            message = (
                f"the controller has records of {metered_s.sum() / 3600:.6g} h of this time. Its "
                "good readings are used, and the file adds only what they lack"
            )
            notes.add("import_overlaps_metered", times[0][rows[0]], times[1][rows[-1]], message)

    def _note_conflicts(self, source: Source, notes: Notes) -> None:
        conflicts, spans = self._conflicts[source.seq], Spans()
        for conflict in conflicts:
            spans.add(conflict.spans.start_s, conflict.spans.end_s)
        named = dict.fromkeys(source.roles[c.line].get(c.role, c.role) for c in conflicts)
        message = f"another import has other figures for {', '.join(named)}, and those are used"
        lines = tuple(dict.fromkeys(c.line for c in conflicts if c.line != ELECTRICITY))
        meters = tuple(dict.fromkeys(c.role for c in conflicts if c.line == ELECTRICITY))
        for span in zip(spans.start_s.tolist(), spans.end_s.tolist(), strict=True):
            notes.add("import_overlaps_import", *span, message, lines=lines, electricity=meters)

    def _note_left_over(self, source: Source, notes: Notes) -> None:
        by_meter: dict[tuple[tuple[str, ...], str], list[LeftOver]] = defaultdict(list)
        for left in self._left_over[source.seq]:
            by_meter[left.lines, left.role].append(left)
        for (lines, role), parts in by_meter.items():
            amount, total = sum(each.amount for each in parts), sum(each.total for each in parts)
            if amount > _METERS_AGREE * total > 0:
                column = source.roles[lines[0] if lines else ELECTRICITY][role]
                notes.add(
                    "import_total_left_over",
                    min(each.start_s for each in parts),
                    max(each.end_s for each in parts),
                    f"{amount / total:.1%} of its {column} is not counted: it is more than was "
                    "measured in this time, and more than the unmeasured part can have held",
                    lines=lines,
                    electricity=() if lines else (role,),
                )

    def _note_site_changes(self, source: Source, notes: Notes) -> None:
        whole = source.imported.start_s[0], source.imported.end_s[-1]
        for line, changes in _site_changes(source, self._site):
            effect = "the rows stand as read"
            if line and line not in self._site.lines:
                effect = (
                    f"the rows of {line} earn nothing; if it was renamed, give its former_names"
                )
            message = f"the site file has changed since the import ({'; '.join(changes)}); {effect}"
            notes.add("import_site_changed", *whole, message, lines=(line,) if line else ())


def named(findings: list[Finding], file: str) -> list[Finding]:
    """With their file's name."""
    return [replace(each, facts={"text": f"{file}: {each.message}"}) for each in findings]


def _time_of(sources: list[Source]) -> Spans:
    spans = Spans()
    for source in sources:
        spans.add(source.imported.start_s, source.imported.end_s)
    return spans


def _site_changes(source: Source, site: Site) -> Iterator[tuple[str, list[str]]]:
    """For the site as a whole, then for each line: the changes that bear on what the file holds."""
    then, now = source.imported.site, site_facts(site)
    keys = ["site.utc_offset", *(f"electricity.{role}" for role in source.imported.electricity)]
    keys += ["site.barometric_kpa"] * any("pressure" in roles for roles in source.roles.values())
    facts = {"": {key: then.get(key) for key in keys}}
    for name, line in source.imported.lines.items():
        keys = ["kind"] * ("flow" in line.columns or name not in site.lines)
        keys += [*line.columns] * (name in site.lines)
        keys += ["min_chamber_c", "max_chamber_c"] * ("chamber" in keys)
        facts[name] = {f"lines.{name}.{key}": source.fact(name, key) for key in keys}
    for name, found in facts.items():
        # An input's fact ends with its unit in brackets. Its name has no bearing.
        changes = [
            f"{key} was {old} and is {now.get(key, 'absent')}"
            for key, old in found.items()
            if old and old.rpartition("(")[2] != now.get(key, "absent").rpartition("(")[2]
        ]
        if changes:
            yield name, changes
