"""Records that were made while the controller did not know the time."""

from collections.abc import Iterator

from flarefw.formats.records import CLOCK_UNTRUSTED
from flaremeter.core.episodes import Episode, episodes_of
from flaremeter.core.finding import Doubt, Finding, Remedy
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.findings.evidence import Evidence, PeriodEvidence
from flaremeter.findings.questioning import Sightings
from flaremeter.timeline.survey import NEVER_S, Undated

DATED_LATER = Kind(
    "clock_untrusted",
    "The controller did not know the time",
    "Records were made without a trusted clock for {length}. They are dated from the clock's next "
    "setting, or by an adjustment.",
    "Replace the clock's battery and set the clock, before the power next fails; that dates the "
    "records. Otherwise move them to when they were made.",
    in_reductions=True,
)
NEVER_DATED = DATED_LATER.saying(
    "Records were made without a trusted clock for {size}. They are credited at their earliest "
    "times."
)
BEFORE_PERIOD = Kind(
    "undated_outside",
    "Undated records may belong in this period",
    "Records with no trusted date, {size} long, lie before the period at their earliest times. "
    "They are not credited here, though they may belong in it.",
    "Move these records to when they were made.",
)
BESIDE_FILES = Kind(
    "undated_beside_files",
    "Files and undated records may cover the same time",
    "Files fill a time in which {size} of undated records may have been made.",
    "Move the undated records to when they were made; they then displace the files' rows.",
    in_reductions=True,
)


def records_dated_later(evidence: Evidence) -> Iterator[Finding]:
    dated = Sightings[None]()
    for part in evidence.records.parts:
        untrusted = part.records.flags & CLOCK_UNTRUSTED > 0
        if untrusted.any() and not part.origin.undated:
            dated.add(None, part.records, untrusted, part.burnt_ml)
    moves = [each for each in evidence.survey.selected if each.kind == "move"]
    for _, episodes in dated:
        by_moves: dict[tuple[int, ...], list[Episode]] = {}
        for episode in episodes:
            made = tuple(
                move.number
                for move in moves
                if move.start_s + move.shift_s < episode.end_s
                if move.end_s + move.shift_s > episode.start_s
            )
            by_moves.setdefault(made, []).append(episode)
        for made, alike in by_moves.items():
            yield Finding(DATED_LATER, alike, remedy=Remedy(made=made), methane_of="")


def undated_records(evidence: PeriodEvidence) -> Iterator[Finding]:
    """Credited at their earliest times, and in doubt if they may be later than the period."""
    period = evidence.period
    for controller, timeline in enumerate(evidence.timelines):
        claimable_until_s = min(period.end_s, (timeline.site.crediting.period_s or (0, NEVER_S))[1])
        for undated in timeline.survey.undated:
            doubt = None
            if period.touches(undated.start_s, undated.end_s):
                kind = NEVER_DATED
                start_s, end_s = (
                    max(undated.start_s, period.start_s),
                    min(undated.end_s, period.end_s),
                )
                most_later_s = undated.latest_s - undated.end_s
                if straying := Spans.of([(max(start_s, claimable_until_s - most_later_s), end_s)]):
                    doubt = Doubt(times=straying, clock=undated.clock)
            elif undated.end_s <= period.start_s < undated.latest_s:
                kind, start_s, end_s = BEFORE_PERIOD, undated.start_s, undated.end_s
            else:
                continue
            burnt_nm3 = undated.burnt_nm3 * (end_s - start_s) / (undated.end_s - undated.start_s)
            yield Finding(
                kind,
                [Episode(start_s, end_s, burnt_nm3)],
                facts=_size(undated),
                doubt=doubt,
                remedy=_move(undated),
                controller=controller,
                methane_of="",
            )


def undated_beside_files(evidence: Evidence) -> Iterator[Finding]:
    records = evidence.records
    for undated in evidence.survey.undated:
        imported = records.spans(records.is_from("imported"))
        if times := imported.between(undated.end_s, undated.latest_s):
            yield Finding(
                BESIDE_FILES,
                episodes_of(times),
                facts=_size(undated),
                keep_together=True,
                doubt=Doubt(rows="imported"),
                remedy=_move(undated),
            )


def _size(undated: Undated) -> dict[str, str]:
    return {"size": duration(undated.end_s - undated.start_s)}


def _move(undated: Undated) -> Remedy:
    serial, era = undated.clock
    entry = {
        "from": undated.start_s,
        "to": undated.end_s,
        "move_to": None,  # only a person can know it
        "controller": serial,
        "clock_era": era,
        "reason": "The clock had lost the time",
    }
    return Remedy(entries=[entry])
