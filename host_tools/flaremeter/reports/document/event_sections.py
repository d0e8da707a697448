"""The sections on what happened in the period, and on what was done about it."""

import datetime
from collections.abc import Iterator

from flaremeter.claim.result import Result
from flaremeter.core.words import tonnes
from flaremeter.reports.document.runs import (
    TCO2E,
    Run,
    Text,
    as_given,
    blank,
    figure,
    quiet,
    strong,
)
from flaremeter.reports.document.word_file import Column, WordFile, figures
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import largest_first

_CHANGES_OF_PLANT = ("configuration", "firmware", "rollback")  # kinds of a controller's event
_FROM_AND_TO = [Column("From", 1.3), Column("To", 1.3)]


def _moment(stamp: str) -> str:
    return f"{datetime.datetime.fromisoformat(stamp):%Y-%m-%d %H:%M}"


def events(word: WordFile, result: Result, summary: Json) -> None:
    word.section("Events")
    doubted = [finding for finding in summary["findings"] if finding["in_doubt_tco2e"]]
    others = [finding for finding in summary["findings"] if not finding["in_doubt_tco2e"]]
    if doubted:
        word.paragraph("Findings that still need an answer", "Heading2")
        word.paragraph(
            "Largest first. Findings can overlap, and the cover's total counts each tonne once.",
            "Introduction",
        )
        doubted = largest_first(doubted)
        rows = [
            _finding_row(each, Run(tonnes(each["in_doubt_tco2e"]), "Warning")) for each in doubted
        ]
        columns = [*_FROM_AND_TO, Column("What happened", 6), figures(f"In doubt ({TCO2E})", 1.55)]
        word.table(columns, rows)

    word.paragraph("Stops, faults and other findings", "Heading2")
    if others:
        word.paragraph(
            "Tonnes at stake are what a finding is worth in reductions, after efficiency and the "
            "method's deductions.",
            "Introduction",
        )
        rows = []
        for finding in others:
            stake = finding["tco2e_at_stake"]
            rows.append(_finding_row(finding, "" if stake is None else figure(stake)))
        columns = [*_FROM_AND_TO, Column("What happened", 6), figures(f"At stake ({TCO2E})", 1.55)]
        word.table(columns, rows)
    else:
        word.paragraph("The records show no others." if doubted else "The records show none.")

    if changes := sorted(_changes_of_plant(result)):
        word.paragraph("Changes of plant", "Heading2")
        word.table([Column("When", 1.9), Column("What changed", 8)], changes)
    word.paragraph(blank("other events that bear on the project, or that there were none"))


def _finding_row(finding: Json, amount: Text) -> list[Text]:
    what: list[Text] = [strong(f"{finding['title']}. "), finding["message"]]
    if finding["answer"]:
        what.append(quiet(f"\n{finding['answer']}"))
    elif finding["tco2e_at_stake"] and not finding["in_doubt_tco2e"]:
        counted = "are" if finding["in_reductions"] else "are not"
        what.append(quiet(f" These tonnes {counted} in the reductions."))
    return [_moment(finding["from"]), _moment(finding["to"]), what, amount]


def _changes_of_plant(result: Result) -> Iterator[tuple[str, str]]:
    period = result.period
    for event in result.events:
        if event.kind in _CHANGES_OF_PLANT:
            yield (
                _moment(period.stamp(event.time_s)),
                f"Controller {event.serial}: {event.message}.",
            )
    for site in result.sites:
        for instrument in site.register:
            for day, done in ((instrument.removed, "removed"), (instrument.installed, "installed")):
                if period.first_day <= day <= period.last_day:
                    yield (
                        str(day),
                        f"Instrument {instrument.serial} on {instrument.input} was {done}.",
                    )


def deviations(word: WordFile, result: Result, summary: Json) -> None:
    word.section("Deviations and corrections")
    corrections = [*summary["moves"], *summary["corrections"]]
    if not (corrections or summary["replies"] or summary["changed_limits"]):
        word.paragraph("No reading was corrected, and no finding was answered by a reply.")
    if corrections:
        word.paragraph("Corrections to readings", "Heading2")
        word.paragraph(
            "No record is changed. Each effect is counted after those in the rows above it.",
            "Introduction",
        )
        amounts = [figures(f"Effect ({TCO2E})", 1.55), Column("Lowers the claim", 1.2)]
        columns = [*_FROM_AND_TO, Column("What was done, and why", 4.8), *amounts]
        word.table(columns, [_correction_row(each) for each in corrections])
    if summary["replies"]:
        word.paragraph("Replies to findings", "Heading2")
        word.paragraph(
            "A reply changes no figure. The tonnes that it clears are accepted, not proved.",
            "Introduction",
        )
        amounts = [figures(f"Covers ({TCO2E})", 1.55), Column("Lowers the claim", 1.2)]
        titles = {finding["code"]: finding["title"] for finding in summary["findings"]}
        rows = [_reply_row(reply, titles) for reply in summary["replies"]]
        word.table([*_FROM_AND_TO, Column("Finding and reply", 4.8), *amounts], rows)
    if summary["changed_limits"]:
        word.paragraph("Limits of the checks that this site has changed", "Heading2")
        rows = [
            [limit["label"], as_given(limit["value"]), as_given(limit["default"])]
            for limit in summary["changed_limits"]
        ]
        word.table([Column("Limit", 4), figures("Here", 1), figures("Usually", 1)], rows)
    word.paragraph(
        blank("any other deviation from the registered monitoring plan, or that there was none")
    )


def _correction_row(correction: Json) -> list[Text]:
    effect_tco2e = round(correction["tco2e"], 6)
    if effect_tco2e < 0:
        lowers: Text = "Yes"
    else:
        lowers = strong("No: raises it") if effect_tco2e else "No effect"
    what = [correction["cause"], quiet(f"\n{correction['formula']}")]
    return [correction["from"], correction["to"], what, figure(effect_tco2e), lowers]


def _reply_row(reply: Json, titles: dict[str, str]) -> list[Text]:
    title = titles.get(reply["finding"], reply["finding"])
    subject = f" ({reply['subject']})" if reply["subject"] else ""
    what: list[Text] = [strong(f"Reply {reply['number']}. {title}{subject}. "), reply["reason"]]
    if reply["approved_by"]:
        what.append(quiet(f"\nApproved by {reply['approved_by']}"))
    if not reply["holds"]:
        what.append(Run("\nLapsed: its findings have grown past what it accepted.", "Warning"))
    return [_moment(reply["from"]), _moment(reply["to"]), what, figure(reply["tco2e"]), "No"]
