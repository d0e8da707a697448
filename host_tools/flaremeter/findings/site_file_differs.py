"""Records made under another configuration than the site file has, or for another site."""

from collections import defaultdict
from collections.abc import Iterator

from flaremeter.core.episodes import Episode, episodes_of, from_first_to_last
from flaremeter.core.finding import Doubt, Finding, MissedPower, Remedy
from flaremeter.core.kind import Kind
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import Sightings, input_keys, resting_on
from flaremeter.project import Project
from flaremeter.site import Line
from flaremeter.site.config import ABSENT, Difference

MISMATCH = Kind(
    "site_mismatch",
    "The site file differs from the controller",
    "The site file does not match the configuration that made these records, which stand as they "
    "were metered: {differences}.",
    "If the controller's scaling was wrong, scale its readings. Then deploy the site file, or "
    "report with the one that was in force.",
    in_reductions=True,
)
UNKNOWN_LINE = Kind(
    "unknown_line",
    "The records have a line that the site file lacks",
    "The records have {amount:,.1f} Nm3 of methane on {subject}, which is not in the site file. It "
    "earns nothing.",
    "If it was renamed, add the old name to the line's former_names. Otherwise report with a site "
    "file that has it.",
)
TAKEN_AWAY = Kind(
    "line_not_in_site_file",
    "The records have a line that the site file does not know",
    "The records have {amount:,.1f} Nm3 of methane on {subject}, a line of the controller's "
    "earlier configuration. If it came from another skid, that gas may be claimed there too.",
    "If the line was removed from this skid, list it in retired_lines under [site]. If it was "
    "renamed, add the old name to the line's former_names. If the controller was moved here, "
    "report on both archives together, or void those records.",
    in_reductions=True,
)
OTHER_SITE = Kind(
    "other_site",
    "Records were made for another site",
    'Records spanning {length} were made by a controller set up for "{subject}".',
    "If the controller was moved here, void those records. If this site was renamed, add the old "
    "name to former_names under [site].",
    in_reductions=True,
)
LEFT_OUT = OTHER_SITE._replace(
    sentence='Records that were made for "{subject}" are left out.', in_reductions=False
)

_LISTED_DIFFERENCES = 8
_HARMLESS_KEYS = ("terminal", "debounce_ms", "cutoff", "good_ma", "calibrating")
# An input or a line can lack these. It lacks any other key only if it is absent itself.
_OPTIONAL_KEYS = ("trim", "invert", "max_chamber_c", "differential")


def undeployed_changes(evidence: Evidence) -> Iterator[Finding]:
    """The site file was changed, and no deployment since says that the plant changed with it."""
    differing = Sightings[tuple[Difference, ...]]()
    for part in evidence.records.parts:
        if part.plant.undeployed:
            differing.add_all(part.plant.undeployed, part.records, part.burnt_ml)
    for differences, episodes in differing:
        by_subject = defaultdict(list)
        for difference in differences:
            by_subject[_questioned(difference)].append(difference)
        for (table, name), own in by_subject.items():
            yield _mismatch(evidence, from_first_to_last(episodes), table, name, own)


def _questioned(difference: Difference) -> tuple[str, str]:
    """The site file's table whose credit this questions, and the input or line in it; or blanks."""
    table, name, key, *_ = *difference.key.split(".", 2), "", ""
    one_lacks_it = ABSENT in (difference.on_controller, difference.in_site_file)
    if table == "electricity" or name == "barometric_kpa":
        return ("", "") if one_lacks_it else (table, "")
    if table not in ("inputs", "lines") or key in _HARMLESS_KEYS:
        return "", ""
    if one_lacks_it and not key.startswith(_OPTIONAL_KEYS):
        return "", ""
    return table, name


def _mismatch(
    evidence: Evidence, episode: Episode, table: str, name: str, differences: list[Difference]
) -> Finding:
    doubt, remedy = None, Remedy()
    if table == "inputs":
        scale = differences[0].factor if len(differences) == 1 else None
        remedy = Remedy(inputs=(name,), least_scale=1)
        if scale:
            keys = input_keys(evidence.site, name) | {"scale": scale, "reason": str(differences[0])}
            remedy = Remedy(keys, inputs=(name,), least_scale=0.99 * abs(1 - scale))
        missed_share = max(scale - 1, 0) if scale else 0.5
        doubt = resting_on(name, evidence.lines, evidence.site, missed_share)
    elif table == "electricity":  # what was taken for an export may be an import
        doubt = Doubt(lines=(), exports=True, missed_power=MissedPower(share_of_exports=1))
    elif table == "lines":
        doubt = Doubt(lines=(name,))
    elif table == "site":
        doubt = Doubt()

    listed = "; ".join(map(str, differences[:_LISTED_DIFFERENCES]))
    if len(differences) > _LISTED_DIFFERENCES:
        listed += f"; and {len(differences) - _LISTED_DIFFERENCES} more"
    facts = {"differences": listed}
    return Finding(MISMATCH, [episode], name, facts, doubt=doubt, remedy=remedy, methane_of="")


def unknown_lines(evidence: Evidence) -> Iterator[Finding]:
    unknown = Sightings[str]()
    for part in evidence.records.parts:
        if part.plant.other_site is None:
            for name in sorted(part.origin.line_names - part.plant.lines.keys()):
                unknown.add_all(name, part.records, part.records.lines[name].methane_ml)
    for name, episodes in unknown:
        yield Finding(UNKNOWN_LINE, [from_first_to_last(episodes)], name, methane_of="")


def lines_taken_away(evidence: Evidence) -> Iterator[Finding]:
    """They are credited as they were, but only the site file can say that they were this skid's."""
    unknown = Sightings[tuple[str, str]]()
    for part in evidence.records.parts:
        for line in part.plant.burners:
            if part.plant.other_site is None and not _is_known(line, evidence.site):
                methane_ml = part.records.lines[line.name].methane_ml
                unknown.add_all((line.name, part.origin.clock[0]), part.records, methane_ml)
    for (name, serial), episodes in unknown:
        whole = from_first_to_last(episodes)
        if whole.amount > 0:
            keys = {
                "controller": serial,
                "void": True,
                "reason": "These are another skid's records",
            }
            remedy = Remedy(keys if serial else {})
            yield Finding(TAKEN_AWAY, [whole], name, doubt=Doubt(lines=(name,)), remedy=remedy)


def _is_known(line: Line, site: Project) -> bool:
    """A retired flare's exhaust test names it too."""
    tested = {test.flare for test in site.crediting.flare_tests}
    return line.name in {*site.lines, *site.retired_lines, *tested}


def records_of_other_sites(evidence: Evidence) -> Iterator[Finding]:
    elsewhere = Sightings[str]()
    for part in evidence.records.parts:
        if part.plant.other_site is not None:
            elsewhere.add_all(part.plant.other_site, part.records)
    for name, episodes in elsewhere:
        keys = {"site": name, "void": True, "reason": f"These records are of {name}"}
        doubt = Doubt(total_meter=True, exports=True, imports=True)
        yield Finding(OTHER_SITE, episodes, name, doubt=doubt, remedy=Remedy(keys))

    year = evidence.records.period
    for adjustment, stamps in evidence.survey.selected.items():
        left_out = [episode for episode in episodes_of(stamps) if year.touches(*episode[:2])]
        if adjustment.kind == "leave_out" and adjustment.site and left_out:
            remedy = Remedy(made=(adjustment.number,))
            yield Finding(LEFT_OUT, left_out, adjustment.site, keep_together=True, remedy=remedy)
