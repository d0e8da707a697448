"""Instruments that were overdue, soon will be, or were found to be out."""

import datetime
from collections.abc import Iterator

from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Finding, Remedy
from flaremeter.core.kind import Kind
from flaremeter.core.words import counted
from flaremeter.crediting.late_calibration import Late
from flaremeter.findings.evidence import PeriodEvidence
from flaremeter.findings.questioning import input_keys, resting_on
from flaremeter.project import Project
from flaremeter.site.instruments import Instrument, Lapse

LATE = Kind(
    "calibration_late",
    "An instrument was overdue for calibration",
    "{cause} {formula}",
    "It has been calibrated since, so this correction is final.",
)
STILL_LATE = LATE._replace(
    sentence="{cause} {formula} No later calibration has shown how far out it was.",
    advice="Calibrate it, and add the date and the error found under [[instruments]] in the site "
    "file. Until then its tonnes are in doubt; after that, the correction is final.",
    in_reductions=True,
)
FAILED = Kind(
    "calibration_failed",
    "An instrument failed its calibration",
    "{subject} (serial {serial}) was found {found:+g} % out, where {permissible:g} % is "
    "permissible. It was last known to be good on {good_on}.",
    "Scale its readings by what the certificate shows, from the time that the error began.",
    in_reductions=True,
)
DUE = Kind(
    "calibration_due",
    "A calibration falls due soon",
    "{subject} (serial {serial}) falls due on {due}.",
    "Book the calibration now.",
)

_DUE_SOON = datetime.timedelta(days=60)


def late_calibrations(evidence: PeriodEvidence) -> Iterator[Finding]:
    for correction in evidence.daily.corrections:
        late, controller = correction.cause, correction.controller
        if not isinstance(late, Late):
            continue
        site, name = evidence.timelines[controller].site, late.wired.name
        cause, formula = describe_late(site, late)
        yield Finding(
            LATE if late.has_result else STILL_LATE,
            [Episode(*late.days.span)],
            name,
            {"cause": cause, "formula": formula},
            doubt=None if late.has_result else resting_on(name, evidence.lines(controller), site),
            controller=controller,
            tco2e_at_stake=abs(correction.tco2e),
        )


def describe_late(site: Project, late: Late) -> tuple[str, str]:
    """The cause of its correction, and the formula."""
    instrument, wired = late.instrument, late.wired
    days = counted(len(late.days), "day")
    cause = f"{instrument.input} (serial {instrument.serial}) had no valid calibration for {days}."

    share = late.error_percent / 100
    formula = f"reading x (1 +/- {share:g})"
    if instrument.error_of == "span":
        unit = f"{wired.unit}/h" if wired.kind == "pulse" else wired.unit
        formula = f"reading +/- {share:g} x {instrument.span:g} {unit}"
    error = "its permissible error"
    if late.error_percent > instrument.error_percent:
        error = "the error found"
    effect = "whichever credits less"
    if any(line.inputs.get("chamber") is wired for line in site.lines.values()):
        effect = "and a record then outside the limits earns nothing"
    return cause, f"Corrected by {error}: {formula}, {effect}."


def failed_calibrations(evidence: PeriodEvidence) -> Iterator[Finding]:
    for controller, timeline in enumerate(evidence.timelines):
        for instrument in timeline.site.register:
            for failure in instrument.failures():
                if evidence.period.index(failure.start) < evidence.period.index(failure.end):
                    yield _failed(evidence, controller, instrument, failure)


def _failed(
    evidence: PeriodEvidence, controller: int, instrument: Instrument, failure: Lapse
) -> Finding:
    """It questions all the time that the calibration before it covered."""
    period, site = evidence.period, evidence.timelines[controller].site
    name, error = instrument.input, failure.error_percent / 100
    entries = []
    if instrument.error_of == "reading":  # an error of the span is no factor on the reading
        found = f"{name} (serial {instrument.serial}) was found {failure.error_percent:+g} % out"
        times = {"from": period.midnight_s(failure.start), "to": period.midnight_s(failure.end)}
        scale = float(f"{1 / max(1 + error, 0.01):.6g}")
        entries.append(times | input_keys(site, name) | {"scale": scale, "reason": found})
    # A scale answers it if it brings the error back within what is permissible.
    least_scale = abs(error) / (1 + abs(error)) - instrument.error_percent / 100
    missed_share = abs(error) / max(1 - abs(error), 0.01)
    days = slice(period.index(failure.start), period.index(failure.end))
    return Finding(
        FAILED,
        [Episode(*period.bounds_s(days))],
        name,
        {
            "serial": instrument.serial,
            "found": failure.error_percent,
            "permissible": instrument.error_percent,
            "good_on": failure.start,
        },
        doubt=resting_on(name, evidence.lines(controller), site, missed_share),
        remedy=Remedy(entries=entries, inputs=(name,), least_scale=least_scale),
        controller=controller,
    )


def calibrations_due(evidence: PeriodEvidence) -> Iterator[Finding]:
    last_day = evidence.period.last_day
    for controller, timeline in enumerate(evidence.timelines):
        for instrument in timeline.site.instruments:
            if last_day < instrument.next_due <= last_day + _DUE_SOON:
                due_s = evidence.period.midnight_s(instrument.next_due)
                facts = {"serial": instrument.serial, "due": instrument.next_due}
                episodes = [Episode(due_s, due_s)]
                yield Finding(DUE, episodes, instrument.input, facts, controller=controller)
