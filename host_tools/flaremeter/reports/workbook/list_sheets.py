"""The sheets that are lists: instruments, inputs, findings, events and evidence."""

import datetime
from collections.abc import Iterable, Sequence

from flaremeter.archive.events import Event
from flaremeter.core.period import Period
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import evidence_rows, standing
from flaremeter.reports.workbook.formula import Formula
from flaremeter.reports.workbook.sheet import AS_GIVEN, FIRST_ROW, TWO, Content, Sheet
from flaremeter.site.instruments import Instrument

MOST_ROWS = 1_000_000  # Excel has room for few more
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
            done.certificate,
            instrument.type,
        ]
        for instrument in register
        for done in instrument.calibrations
    )
    columns |= dict.fromkeys(names, 14) | {"Certificate": 30, "Type": 36}
    fill_list(sheet, "A row for each calibration.", columns, rows)


def times_of(row: Json) -> list[datetime.datetime]:
    return [datetime.datetime.fromisoformat(row[end]) for end in ("from", "to")]


def fill_inputs(sheet: Sheet, summary: Json) -> None:
    columns: dict[str, float] = {"Input": 18, "Terminal": 10, "Scaling": 70, "From": 22, "To": 22}
    rows = ([i["name"], i["terminal"], i["scaling"], *times_of(i)] for i in summary["inputs"])
    fill_list(sheet, "As the controller scaled them, in the period's records.", columns, rows)


def fill_findings(sheet: Sheet, summary: Json) -> None:
    columns: dict[str, float] = {"Code": 24, "From": 20, "To": 20, "At stake (tCO2e)": 10}
    columns |= {"Finding": 46, "What to do": 32, "Its tonnes are": 12, "In doubt (tCO2e)": 10}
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
    fill_list(sheet, note, columns | {"Answer": 26}, rows)


def fill_events(sheet: Sheet, events: list[Event], period: Period) -> None:
    note = "The controller's events in the period, in the site's time."
    if len(events) > MOST_ROWS:
        note += f" Only the first {MOST_ROWS:,} fit; `export --log event` gives them all."
    rows: Iterable[Row] = (
        [period.local(event.time_s), event.serial, event.kind, event.message]
        for event in events[:MOST_ROWS]
    )
    fill_list(sheet, note, {"Time": 22, "Controller": 22, "Kind": 14, "Event": 90}, rows)


def fill_evidence(sheet: Sheet, summary: Json) -> None:
    note = (
        "Where each hash chain stood when this report was made. `flaremeter verify` checks the "
        "archive, and with --port checks it against the controller."
    )
    fill_list(sheet, note, {"Chain": 48, "Position": 28, "SHA-256": 76}, evidence_rows(summary))
