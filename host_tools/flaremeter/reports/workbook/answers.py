"""What people have said, as live rows: adjustments, replies and issued claims."""

from flaremeter.core.period import Period
from flaremeter.crediting.cuts import Correction
from flaremeter.project.answers import Adjustment
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import claim_rows, describe_adjustment
from flaremeter.reports.workbook.figures import Change
from flaremeter.reports.workbook.formula import Formula, add, formula, if_above
from flaremeter.reports.workbook.lists import Row, fill_list, times_of
from flaremeter.reports.workbook.sheet import AS_GIVEN, FIRST_ROW, SIX, THREE, WHOLE, Sheet


def fill_adjustments(sheet: Sheet, corrections: list[Correction], period: Period) -> list[Change]:
    """Gives each of `corrections` back, an adjustment with the cell that weighs it."""
    made = [(c, c.cause) for c in corrections if isinstance(c.cause, Adjustment)]
    columns: dict[str, float] = {"No.": 6, "What it does": 52, "Reason": 44, "Approved by": 20}
    figures = ("Applied (1 or 0)", "Scale", "Effect on the ER as reported (tCO2e)", "Weight")
    note = (
        "Set Applied to 0, or change a scale, and the reductions follow, in proportion. "
        "That is exact for one adjustment of a flow, a methane or an electricity meter."
    )
    rows: list[Row] = [
        [
            str(each.number),
            describe_adjustment(each, period),
            each.reason,
            each.approved_by,
            (1, AS_GIVEN),
            (each.scale if each.kind == "scale" else None, AS_GIVEN),
            (correction.tco2e, THREE),
        ]
        for correction, each in made
    ]
    cells = fill_list(sheet, note, columns | dict.fromkeys(figures, 14), rows)
    weighed = {}
    for row, ((correction, each), own) in enumerate(zip(made, cells, strict=True), FIRST_ROW):
        title, weight = f"Adjustment {each.number}", own[4]
        if each.kind == "scale":
            weight = weight * (1 - own[5]) / (1 - each.scale)
        elif not each.input:  # the daily figures have its records where it put them
            title, weight = f"Undoing adjustment {each.number}", 1 - weight
        weighed[id(correction)] = Change(correction, title, sheet.put(row, len(own), weight, SIX))
    return [
        weighed.get(id(correction)) or Change(correction, f"Correction {number}", None)
        for number, correction in enumerate(corrections, 1)
    ]


def fill_replies(sheet: Sheet, summary: Json) -> Formula:
    """Returns what changes to these rows add to the doubt."""
    columns: dict[str, float] = {"No.": 6, "Finding": 26, "Subject": 14, "From": 22, "To": 22}
    columns |= {"Reason": 44, "Approved by": 20}
    figures = ("Accepted (tCO2e)", "The findings have (tCO2e)", "Lapsed (tCO2e)")
    note = "A reply lapses if its findings have more than it accepts. Their doubt then comes back."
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
        for reply in summary["replies"]
    ]
    changes = []
    cells = fill_list(sheet, note, columns | dict.fromkeys(figures, 14), rows)
    for row, (reply, own) in enumerate(zip(summary["replies"], cells, strict=True), FIRST_ROW):
        accepted, found = own[-2:]
        lapsed = sheet.put(row, len(own), if_above(found, accepted + 0.0005, found, 0), THREE)
        if reply["of_doubt"]:
            changes.append(lapsed if reply["holds"] else lapsed - found)
    return add(changes)


def fill_issued(sheet: Sheet, summary: Json) -> Formula:
    """Returns what the claim leaves out of the reductions."""
    note = "Claims that the archive has a record of, and what this one therefore leaves out."
    rows: list[Row] = [
        [f"Issued for {each['from']} to {each['to']}", (each["issued_tco2e"], WHOLE)]
        for each in summary["issued"]
    ]
    taken: list[Row] = [[label, None, (-tco2e, THREE)] for label, tco2e in claim_rows(summary)]
    columns = {"": 70.0, "Issued (tCO2e)": 16, "Left out of this claim (tCO2e)": 16}
    cells = fill_list(sheet, note, columns, rows + taken)
    return add(row[-1] for row in cells[len(rows) :]) if taken else formula(0)
