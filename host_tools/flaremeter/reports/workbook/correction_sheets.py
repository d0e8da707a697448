"""The corrections: a row for each, and a row for what each takes off each day."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from flaremeter.crediting.cuts import ByDay, Correction
from flaremeter.crediting.daily import Daily
from flaremeter.errors import InputError
from flaremeter.reports.summary import Json
from flaremeter.reports.workbook.formula import Formula, formula, total
from flaremeter.reports.workbook.list_sheets import MOST_ROWS, Row, fill_list
from flaremeter.reports.workbook.sheet import FIRST_ROW, THREE, Sheet

MORE_IMPORTED = "More electricity from the grid (MWh)"
LESS_EXPORTED = "Less electricity exported (MWh)"

# By the figure that is corrected, and then by day: the sum of that day's corrections.
DailyCuts = dict[str, dict[int, Formula]]


class LiveCorrection(NamedTuple):
    correction: Correction
    title: str
    weight: Formula | None  # how much of it applies, if a cell decides that

    @property
    def is_gap_charge(self) -> bool:
        """The site's sheet works this one out itself, from the rated power."""
        return self.correction.cause is None and self.correction.controller == 0

    def applied(self, amount: Formula) -> Formula:
        return amount if self.weight is None else amount * self.weight


def less_sent(line_label: str) -> str:
    return f"{line_label}: less methane sent (Nm3*)"


def less_earning(line_label: str) -> str:
    return f"{line_label}: less methane that earns (Nm3*)"


def fill_daily_cuts(sheet: Sheet, daily: Daily, corrections: list[LiveCorrection]) -> DailyCuts:
    """A day's rows are neighbours, so one short sum adds them up, however many there are."""
    by_figure_and_day: dict[tuple[str, int], list[tuple[LiveCorrection, float]]] = defaultdict(list)
    for live in corrections:
        for figure, amounts in _amounts(daily, live):
            for day, amount in amounts.items():
                by_figure_and_day[figure, day].append((live, amount))
    row_count = sum(map(len, by_figure_and_day.values()))
    if row_count > MOST_ROWS:
        raise InputError("the corrections need more rows than Excel has; report a shorter period")

    note = "Each correction's part in each day. Nm3* is at the controller's reference conditions."
    sheet.open(sheet.name, note, [56, 14, 28, 16, 16])
    headings = ["Figure", "Day", "Correction", "As reported", "As Adjustments has it"]
    sheet.headings(FIRST_ROW - 1, headings, frozen_columns=0)
    if not row_count:
        sheet.paragraph(FIRST_ROW, "None.")

    cuts: DailyCuts = defaultdict(dict)
    row = FIRST_ROW
    for figure, day in sorted(by_figure_and_day):
        applied = []
        for live, amount in by_figure_and_day[figure, day]:
            cells = sheet.put_row(
                row, [figure, daily.period.days[day], live.title, (amount, THREE)]
            )
            applied.append(sheet.put(row, len(cells), live.applied(cells[-1]), THREE))
            row += 1
        cuts[figure][day] = total(applied)
    return dict(cuts)


def _amounts(daily: Daily, live: LiveCorrection) -> Iterator[tuple[str, ByDay]]:
    cut = live.correction.cut
    for label, line in daily.lines.items():
        if amounts := cut.sent_nm3.get(line.service):
            yield less_sent(label), amounts
        if not line.line.is_total and (amounts := cut.earning_nm3.get(line.service)):
            yield less_earning(label), amounts
    if not live.is_gap_charge:
        yield MORE_IMPORTED, cut.imported_mwh
    yield LESS_EXPORTED, cut.exported_mwh


def fill_corrections(
    sheet: Sheet,
    summary: Json,
    corrections: list[LiveCorrection],
    gap_charge_mwh: list[Formula],
    reference: Formula,
) -> None:
    """`reference` is the cell with the method's Nm3 in one of the controller's."""
    rows: list[Row] = []
    # The moves come last in `corrections`, and are left out.
    for listed, live in zip(summary["corrections"], corrections, strict=False):
        methane_nm3 = live.applied(formula(0 - listed["methane_nm3"] / reference.value)) * reference
        imported_mwh = live.applied(formula(listed["electricity_imported_mwh"]))
        if live.is_gap_charge:
            imported_mwh = total(gap_charge_mwh)
        rows.append(
            [
                str(len(rows) + 1),
                datetime.date.fromisoformat(listed["from"]),
                datetime.date.fromisoformat(listed["to"]),
                listed["cause"],
                listed["formula"],
                methane_nm3,
                (imported_mwh, THREE),
                (live.applied(formula(0 - listed["electricity_exported_mwh"])), THREE),
                (listed["tco2e"], THREE),
            ]
        )
    columns: dict[str, float] = {"No.": 6, "From": 14, "To": 14, "Cause": 40, "Formula": 44}
    sizes = ("Less methane (Nm3)", "More from the grid (MWh)", "Less exported (MWh)")
    columns |= dict.fromkeys((*sizes, "Effect on the ER as reported (tCO2e)"), 14)
    note = "No record is changed. The sheet Corrections by day has each one's part in each day."
    fill_list(sheet, note, columns, rows)
