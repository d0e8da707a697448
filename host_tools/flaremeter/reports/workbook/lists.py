"""The sheets that are lists: corrections, instruments, findings, events and evidence."""

import datetime
from collections.abc import Iterable, Sequence

from flaremeter.archive.events import Event
from flaremeter.core.period import Period
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import evidence_rows, standing
from flaremeter.reports.workbook.figures import LineSheet, SiteSheet
from flaremeter.reports.workbook.formula import Formula, add, total
from flaremeter.reports.workbook.sheet import AS_GIVEN, FIRST_ROW, THREE, TWO, Content, Sheet
from flaremeter.site.instruments import Instrument

_MOST_ROWS = 1_000_000  # Excel has room for few more
Row = Sequence[Content | tuple[Content, str]]


def fill_list(
    sheet: Sheet, note: str, columns: dict[str, float], rows: Iterable[Row]
) -> list[list[Formula]]:
    """Returns the cells of each row."""
    sheet.open(sheet.name, note, list(columns.values()))
    sheet.headings(FIRST_ROW - 1, list(columns), frozen_columns=0)
    cells = [sheet.put_row(number, row) for number, row in enumerate(rows, FIRST_ROW)]
    if cells:
        sheet.grid.autofilter(FIRST_ROW - 1, 0, FIRST_ROW - 1 + len(cells), len(columns) - 1)
    else:
        sheet.paragraph(FIRST_ROW, "None.")
    return cells


def fill_corrections(
    sheet: Sheet, summary: Json, lines: list[LineSheet], site: SiteSheet, reference: Formula
) -> None:
    def row(number: int, correction: Json) -> Row:
        def size(columns: Iterable[dict[int, list[Formula]]]) -> Formula:
            return add(total(each[number]) for each in columns if number in each)

        gap = correction["code"] == "electricity_gap" and number not in site.more_imported
        return [
            str(number),
            *(datetime.date.fromisoformat(correction[end]) for end in ("from", "to")),
            correction["cause"],
            correction["formula"],
            size(line.corrected for line in lines) * reference,
            (total(site.gap_charge) if gap else size([site.more_imported]), THREE),
            (size([site.less_exported]), THREE),
            (correction["tco2e"], THREE),
        ]

    columns: dict[str, float] = {"No.": 6, "From": 14, "To": 14, "Cause": 40, "Formula": 44}
    sizes = ("Less methane (Nm3)", "More from the grid (MWh)", "Less exported (MWh)")
    columns |= dict.fromkeys((*sizes, "Effect on the ER as reported (tCO2e)"), 14)
    note = "No record is changed. Each correction has a column of its own among the daily figures."
    fill_list(sheet, note, columns, (row(*pair) for pair in enumerate(summary["corrections"], 1)))


def fill_instruments(sheet: Sheet, register: list[Instrument]) -> None:
    columns: dict[str, float] = {"Input": 18, "Serial number": 22}
    names = ("Permissible error (%)", "of the", "Calibrated", "Due", "Error found (%)")
    rows: Iterable[Row] = (
        [
            instrument.input,
            instrument.serial,
            (instrument.error_percent, AS_GIVEN),
            instrument.error_of,
            done.date,
            done.due,
            (done.found_error_percent or None, AS_GIVEN),
        ]
        for instrument in register
        for done in instrument.calibrations
    )
    fill_list(sheet, "A row for each calibration.", columns | dict.fromkeys(names, 15), rows)


def times_of(row: Json) -> list[datetime.datetime]:
    return [datetime.datetime.fromisoformat(row[end]) for end in ("from", "to")]


def fill_inputs(sheet: Sheet, summary: Json) -> None:
    columns: dict[str, float] = {"Input": 18, "Terminal": 10, "Scaling": 70, "From": 22, "To": 22}
    rows = ([i["name"], i["terminal"], i["scaling"], *times_of(i)] for i in summary["inputs"])
    fill_list(sheet, "As the controller scaled them, in the period's records.", columns, rows)


def fill_findings(sheet: Sheet, summary: Json) -> None:
    columns: dict[str, float] = {"Code": 28, "From": 22, "To": 22, "At stake (tCO2e)": 12}
    columns |= {"Finding": 64, "What to do": 44, "Its tonnes are": 14, "In doubt (tCO2e)": 12}
    rows: Iterable[Row] = (
        [
            finding["code"],
            *times_of(finding),
            (finding["tco2e_at_stake"], TWO),
            finding["message"],
            finding["action"],
            standing(finding),
            (finding["in_doubt_tco2e"], TWO),
            finding["answer"],
        ]
        for finding in summary["findings"]
    )
    note = (
        "In the site's time. Tonnes are as reported, and do not follow the parameters. Findings "
        "can overlap; the Summary's doubt counts each tonne once."
    )
    fill_list(sheet, note, columns | {"Answer": 44}, rows)


def fill_events(sheet: Sheet, events: list[Event], period: Period) -> None:
    note = "The controller's events in the period, in the site's time."
    if len(events) > _MOST_ROWS:
        note += f" Only the first {_MOST_ROWS:,} fit; `export --log event` gives them all."
    rows: Iterable[Row] = (
        [period.local(event.time_s), event.serial, event.kind, event.message]
        for event in events[:_MOST_ROWS]
    )
    fill_list(sheet, note, {"Time": 22, "Controller": 22, "Kind": 14, "Event": 90}, rows)


def fill_evidence(sheet: Sheet, summary: Json) -> None:
    note = (
        "Where each hash chain stood when this report was made. `flaremeter verify` checks the "
        "archive, and with --port checks it against the controller."
    )
    fill_list(sheet, note, {"Chain": 48, "Position": 28, "SHA-256": 76}, evidence_rows(summary))
