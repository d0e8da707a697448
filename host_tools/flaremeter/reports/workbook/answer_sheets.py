"""What people have said, as live rows: adjustments, replies and recorded claims."""

from flaremeter.claim.answering import ROUNDING_TCO2E
from flaremeter.claim.result import Result
from flaremeter.project.answers import Adjustment
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import claim_rows, describe_adjustment, held_back_rows
from flaremeter.reports.workbook.correction_sheets import LiveCorrection
from flaremeter.reports.workbook.formula import Formula, formula, if_above, total
from flaremeter.reports.workbook.list_sheets import Row, fill_list, times_of
from flaremeter.reports.workbook.sheet import AS_GIVEN, FIRST_ROW, SIX, THREE, WHOLE, Sheet


def fill_adjustments(sheet: Sheet, result: Result) -> list[LiveCorrection]:
    """Returns every correction and then every move, an adjustment with the cell that weighs it."""
    columns: dict[str, float] = {"No.": 6, "What it does": 52, "Reason": 44, "Approved by": 20}
    figures = ("Applied (1 or 0)", "Scale", "Effect on the ER as reported (tCO2e)", "Weight")
    note = (
        "Set Applied to 0, or change a scale, and the reductions follow, in proportion. "
        "That is exact for one adjustment of a flow, a methane or an electricity meter."
    )
    corrections = [*result.daily.corrections, *result.moves]
    rows: list[Row] = [
        [
            str(adjustment.number),
            describe_adjustment(adjustment, result.period),
            adjustment.reason,
            adjustment.approved_by,
            (1, AS_GIVEN),
            (adjustment.scale if adjustment.kind == "scale" else None, AS_GIVEN),
            (correction.tco2e, THREE),
        ]
        for correction in corrections
        if isinstance(adjustment := correction.cause, Adjustment)
    ]
    cells = fill_list(sheet, note, columns | dict.fromkeys(figures, 14), rows)

    numbered_rows = enumerate(cells, FIRST_ROW)
    live = []
    for number, correction in enumerate(corrections, 1):
        adjustment = correction.cause
        if not isinstance(adjustment, Adjustment):
            live.append(LiveCorrection(correction, f"Correction {number}", None))
            continue
        row, row_cells = next(numbered_rows)
        applied, scale = row_cells[4:6]
        title, weight = f"Adjustment {adjustment.number}", applied
        if adjustment.kind == "scale":
            weight = applied * (1 - scale) / (1 - adjustment.scale)
        elif not adjustment.input:  # the daily figures have its records where it put them
            title, weight = f"Undoing adjustment {adjustment.number}", 1 - applied
        live.append(LiveCorrection(correction, title, sheet.put(row, len(row_cells), weight, SIX)))
    return live


def fill_replies(sheet: Sheet, summary: Json) -> Formula:
    """Returns the tonnes that changes to these rows move from accepted to in doubt."""
    columns: dict[str, float] = {"No.": 6, "Finding": 26, "Subject": 14, "From": 20, "To": 20}
    columns |= {"Reason": 40, "Approved by": 18}
    figures = (
        "The most that it accepts (tCO2e)",
        "Its findings have (tCO2e)",
        "Lapsed (tCO2e)",
        "More in doubt than reported (tCO2e)",
    )
    note = "A reply lapses if its findings grow past what it accepts. Their doubt then comes back."
    replies = summary["replies"]
    rows: list[Row] = [
        [
            str(reply["number"]),
            reply["finding"],
            reply["subject"],
            *times_of(reply),
            reply["reason"],
            reply["approved_by"],
            (reply["accepted_tco2e"], THREE),
            (reply["tco2e"], THREE),
        ]
        for reply in replies
    ]
    cells = fill_list(sheet, note, columns | dict.fromkeys(figures, 12), rows)

    more_doubt = []
    for row, (reply, row_cells) in enumerate(zip(replies, cells, strict=True), FIRST_ROW):
        most, found = row_cells[-2:]
        lapsed = if_above(found, most + ROUNDING_TCO2E, found, 0)
        lapsed = sheet.put(row, len(row_cells), lapsed, THREE)
        if not reply["of_doubt"]:
            change = formula(0)
        elif reply["holds"]:
            change = lapsed
        else:
            change = lapsed - found
        more_doubt.append(sheet.put(row, len(row_cells) + 1, change, THREE))
    return total(more_doubt)


def fill_claims(sheet: Sheet, summary: Json) -> Formula:
    """Returns what the claim leaves out of the reductions."""
    note = "Claims that are recorded in the archive, and what this one therefore leaves out."
    recorded: list[Row] = [
        [f"Recorded earlier, for {claim['from']} to {claim['to']}", (claim["issued_tco2e"], WHOLE)]
        for claim in summary["issued"]
    ]
    if claim := summary.get("issue"):
        label = f"Recorded with this report, for {summary['from']} to {summary['to']}"
        recorded.append([label, (claim["tco2e"], WHOLE)])
    recorded += [[label, None, (-tco2e, THREE)] for label, tco2e in held_back_rows(summary)]
    left_out: list[Row] = [[label, None, (-tco2e, THREE)] for label, tco2e in claim_rows(summary)]
    columns = {"": 70.0, "Claimed (tCO2e)": 16, "Left out of this claim (tCO2e)": 16}
    cells = fill_list(sheet, note, columns, recorded + left_out)
    return total([row[-1] for row in cells[len(recorded) :]])
