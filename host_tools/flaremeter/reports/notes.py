"""A report's notes: what was assumed, and never fails a check."""

from collections.abc import Iterator

from flaremeter.core.words import duration
from flaremeter.crediting.books import Books
from flaremeter.crediting.calculation import Calculation
from flaremeter.crediting.late_calibration import Late
from flaremeter.findings.untrusted_clock import find_undated
from flaremeter.project.crediting import DENSITY


def list_notes(result: Calculation) -> list[str]:
    """What was assumed, where the site file or the method is silent."""
    days, crediting = result.days, result.days.site.crediting
    found = [*crediting.method.notes]
    for number, books in enumerate(days.skids, 1):
        own = f"Controller {number}: " * bool(days.skids[1:])
        found += [own + note for note in _of_controller(books)]
    return [*found, *_of_site(result)]


def _of_site(result: Calculation) -> Iterator[str]:
    days, crediting = result.days, result.days.site.crediting
    uses = days.uses
    unproved = [name for name in uses if not {"chamber", "running"} & {*uses[name].line.inputs}]
    if unproved:
        yield f"With no run signal, all methane sent counts as burnt on {', '.join(unproved)}."
    if any(isinstance(correction.cause, Late) for correction in result.corrections):
        yield (
            "A late calibration is corrected from the start of its due date to the start of the "
            "day of the next one, and so is any time before an instrument's first calibration."
        )
    if crediting.density_factor != 1:
        density = crediting.values[0].numbers[DENSITY]
        yield f"At these reference conditions, methane is taken to weigh {density:.4f} kg/Nm3."
    lines = [each.line for each in days.lines.values()]
    if second_hand := "; ".join(crediting.method.second_hand(lines, days.values)):
        yield f"Check these rules against your plan, as they are known second-hand: {second_hand}."
    if "minute_rule" in crediting.method.rules:
        yield "A minute that was metered only in part fails the minute rule."
    if days.totals and not all(each.service.compared for each in uses.values()):
        yield "The lower-of rule leaves out the time in which the site had no total meter."
    if any(share.any() for share in result.unchecked.values()):
        yield "Gas sent while the total meter gave no reading takes the factor of the year's rest."
    if days.exported_mwh.any() and all(each.line.kind != "engine" for each in uses.values()):
        yield "Exports are credited, though no engine is metered."
    if days.baseline_fuel_tj.any() or days.project_fuel_tj.any():
        yield "Each entry of fossil fuel is spread evenly over its days."
    if days.source_h["imported"].any():
        yield "An imported row that spans several days is spread evenly over them."


def _of_controller(books: Books) -> Iterator[str]:
    site, period = books.site, books.period
    tested = {test.flare for test in site.crediting.flare_tests if test.date <= period.last_day}
    untested = [
        name
        for name, line in site.lines.items()
        if line.kind == "enclosed_flare" and name not in tested
    ]
    if untested and site.crediting.method.takes_tests:
        yield f"With no exhaust test, the default efficiency applies to {', '.join(untested)}."
    known = {*site.unused_inputs, *(instrument.input for instrument in site.register)}
    unlisted = [name for name, wired in site.inputs.items() if wired.unit and name not in known]
    if unlisted:
        yield f"The register has no entry, and so no calibration check, for {', '.join(unlisted)}."
    names = [wired.name for wired in books.scalings]
    if changed := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        yield (
            f"The scaling of {', '.join(changed)} changed in the period, and each record stands as "
            "it was metered. If the earlier scaling was a mistake, correct it with an adjustment."
        )
    for made in site.adjustments:
        if not made.input and made not in books.timeline.taken:
            yield f"Adjustment {made.number} selects no record: check its times."
    for found in books.timeline.import_findings:
        if not found.action and period.touches(found.start_s, found.end_s):
            yield found.message
    elsewhere = [
        each.end_s - each.start_s
        for each in find_undated(books)
        if not period.touches(each.start_s, each.latest_s)
    ]
    if elsewhere:
        yield (
            f"The archive has {duration(sum(elsewhere))} of records with no trusted "
            "date that cannot belong to this period. Another period's report credits them."
        )
