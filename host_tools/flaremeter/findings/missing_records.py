"""Time with no record, and gas that was measured but whose records are gone or are not used."""

from collections.abc import Iterator
from dataclasses import replace

from flaremeter.archive.metered_intervals import Omission
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.episodes import Episode, from_first_to_last
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.gas import ML_PER_M3
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.findings.evidence import PeriodEvidence

GAP = Kind(
    "gap",
    "A gap in the records",
    "No record for {length}: no credit.",
    "Find the cause in the events. Pull again, or import another logger's records.",
)
NOTHING_IN_PERIOD = GAP.saying(GAP.sentence + " The archive runs from {first} to {last}.")
NOTHING_AT_ALL = GAP.saying(GAP.sentence + " The archive has no records of these lines.")
UNPLACED = GAP.saying("Records lack {amount_as_time} in all, at times that no event gives.")
LOST = Kind(
    "records_lost",
    "Records were lost before they were pulled",
    "No log has a record left of this time, so {amount:,.1f} Nm3 burnt earn nothing.",
    "Pull more often. The controller's totals still include this gas.",
)
UNNAMED = LOST.saying(
    "The configuration that names these records' lines is lost, so {amount:,.1f} Nm3 burnt earn "
    "nothing."
)
OVERLAP = Kind(
    "controllers_overlap",
    "Two controllers measured the same time",
    "Another controller measured the same time, so {amount:,.1f} Nm3 burnt earn nothing.",
    "Check both controllers' clocks and wiring at the time of the exchange. An adjustment can move "
    "one's records, or void them.",
)
DAMAGED = Kind(
    "log_damaged",
    "The controller found damage in its flash",
    "On the controller, {event}.",
    "If it happens again, replace the controller.",
)

_BY_CAUSE = {"lost": LOST, "unexplained": UNNAMED, "replaced": OVERLAP}
_AGREEING = 0.98  # two controllers on the same loops


def gaps(evidence: PeriodEvidence) -> Iterator[Finding]:
    for controller, days in enumerate(evidence.daily.controllers):
        kind, facts = GAP, {}
        if not days.recorded_h.any():
            kind = NOTHING_AT_ALL
            if extent := evidence.timelines[controller].extent:
                first, last = (f"{evidence.period.local(s):%Y-%m-%d %H:%M}" for s in extent)
                kind, facts = NOTHING_IN_PERIOD, {"first": first, "last": last}
        if days.gaps:
            episodes = [Episode(*gap) for gap in days.gaps]
            yield Finding(kind, episodes, facts=facts, controller=controller)

        missing_s = float((DAY_S - days.recorded_h * HOUR_S).sum())
        unplaced_s = round(missing_s - Spans.of(days.gaps).seconds, 3)
        if unplaced_s >= 1 and days.short_records:
            episode = from_first_to_last(days.short_records)._replace(amount=unplaced_s)
            yield Finding(UNPLACED, [episode], controller=controller)


def omitted_records(evidence: PeriodEvidence) -> Iterator[Finding]:
    for controller, timeline in enumerate(evidence.timelines):
        for omission in timeline.survey.omissions:
            if not evidence.period.touches(omission.start_s, omission.end_s):
                continue
            burnt_nm3 = omission.methane_ml / ML_PER_M3
            episode = Episode(omission.start_s, omission.end_s, burnt_nm3)
            finding = Finding(
                _BY_CAUSE[omission.cause], [episode], controller=controller, methane_of=""
            )
            if omission.cause != "replaced":
                yield finding
            elif any(timeline.site.line_once_named(name) for name in omission.lines):
                share = _share_unconfirmed(evidence, controller, omission)
                yield replace(finding, doubt=Doubt(share=share)) if share else finding
            elif len(evidence.timelines) == 1:  # else the board brought another skid's records
                yield finding


def _share_unconfirmed(evidence: PeriodEvidence, controller: int, omission: Omission) -> float:
    """The share of what one controller was credited with that the other did not see."""
    period = evidence.period
    times = Spans.of([(omission.start_s, omission.end_s)]).between(*period.span)
    in_period = times.seconds / (omission.end_s - omission.start_s)
    worth = evidence.daily.worth_tco2e_per_nm3(controller, "")[period.index_at(omission.start_s)]
    other_tco2e = float(omission.methane_ml / ML_PER_M3 * in_period * worth)
    credited_tco2e = evidence.credited_tco2e(controller, times)
    if other_tco2e >= _AGREEING * credited_tco2e:
        return 0
    return 1 - other_tco2e / credited_tco2e


def damaged_logs(evidence: PeriodEvidence) -> Iterator[Finding]:
    for controller, timeline in enumerate(evidence.timelines):
        for event in timeline.survey.events_in(evidence.period):
            if event.kind == "damage":
                episodes = [Episode(event.time_s, event.time_s)]
                yield Finding(
                    DAMAGED, episodes, facts={"event": event.message}, controller=controller
                )
