"""A report's notes: what was assumed where the site file or the method is silent."""

import math
from collections.abc import Iterator, Sequence

from flaremeter.core.period import Period
from flaremeter.core.words import duration
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.late_calibration import Late
from flaremeter.crediting.line_days import ControllerDays
from flaremeter.project.crediting import DENSITY
from flaremeter.timeline.controller_timeline import ControllerTimeline


def list_notes(daily: Daily, timelines: Sequence[ControllerTimeline]) -> list[str]:
    notes = list(daily.method.notes)
    for number, (timeline, days) in enumerate(zip(timelines, daily.controllers, strict=True), 1):
        whose = f"Controller {number}: " if len(timelines) > 1 else ""
        notes += [whose + note for note in _of_controller(timeline, days, daily.period)]
    return [*notes, *_of_site(daily)]


def _of_site(daily: Daily) -> Iterator[str]:
    crediting, burners = daily.site.crediting, daily.burners
    if no_signal := [line.label for line in burners if not line.line.has_run_signal]:
        yield f"With no run signal, all methane sent counts as burnt on {', '.join(no_signal)}."
    if any(isinstance(correction.cause, Late) for correction in daily.corrections):
        yield (
            "A late calibration is corrected from the start of its due date to the start of the "
            "day of the next one, and so is any time before an instrument's first calibration."
        )
    if crediting.density_factor != 1:
        density = crediting.values[0].numbers[DENSITY]
        yield f"At these reference conditions, methane is taken to weigh {density:.4f} kg/Nm3."
    lines = [line.line for line in daily.lines.values()]
    if second_hand := "; ".join(crediting.method.second_hand(lines, daily.values)):
        yield (
            "These rules are known only second-hand, so check them against your project "
            f"document: {second_hand}."
        )
    if "minute_rule" in crediting.method.rules:
        yield "A minute that was metered only in part fails the minute rule."
    if daily.totals and not all(line.service.compared for line in burners):
        yield "The lower-of rule leaves out the time in which the site had no total meter."
    if any(line.unchecked_nm3.any() for line in burners):
        yield (
            "Gas sent while the total meter gave no reading takes the lower-of factor of the rest "
            "of the year."
        )
    if daily.baseline_fuel_tj.any() or daily.project_fuel_tj.any():
        yield "Each entry of fossil fuel is spread evenly over its days."
    if daily.source_h["imported"].any():
        yield "An imported row that spans several days is spread evenly over them."


def _of_controller(
    timeline: ControllerTimeline, days: ControllerDays, period: Period
) -> Iterator[str]:
    site, survey = timeline.site, timeline.survey
    tested = {test.flare for test in site.crediting.flare_tests if test.date <= period.last_day}
    enclosed = [name for name, line in site.lines.items() if line.kind == "enclosed_flare"]
    untested = [name for name in enclosed if name not in tested]
    if untested and site.crediting.method.takes_tests:
        yield f"With no exhaust test, the default efficiency applies to {', '.join(untested)}."

    excused = {*site.unused_inputs, *(instrument.input for instrument in site.register)}
    unlisted = [name for name, wired in site.inputs.items() if wired.unit and name not in excused]
    if unlisted:
        yield (
            f"The site file lists no instrument for {', '.join(unlisted)}, so their calibration "
            "was not checked."
        )

    for limit in site.limits.changed():
        yield (
            f"The site file sets limits.{limit['key']} to {limit['value']:g}, in place of "
            f"{limit['default']:g}."
        )

    names = [wired.name for wired in days.scalings]
    if rescaled := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        yield (
            f"The scaling of {', '.join(rescaled)} changed in the period, and each record stands "
            "as it was metered. If the earlier scaling was a mistake, correct it with an "
            "adjustment."
        )
    for name, (low, high) in timeline.plants.deployed_flow_ranges.items():
        if math.dist(site.settings.flow_ranges.get(name, (low, high)), (low, high)) > 1e-3:
            yield (
                f"The controller has {low:g} to {high:g} Nm3/h as the flow range of {name}, and "
                "the site file has another. Its records are judged by the controller's, unless "
                "[[method.changes]] dates one."
            )
    for adjustment in site.adjustments:
        if not adjustment.input and adjustment not in survey.selected:
            yield f"Adjustment {adjustment.number} selects no record: check its times."
    for finding in timeline.import_findings:
        if not finding.action and period.touches(finding.start_s, finding.end_s):
            yield finding.message

    elsewhere = [each for each in survey.undated if not period.touches(each.start_s, each.latest_s)]
    if elsewhere:
        length = duration(sum(each.end_s - each.start_s for each in elsewhere))
        yield (
            f"The archive has {length} of records with no trusted date that cannot belong to this "
            "period. Another period's report credits them."
        )
