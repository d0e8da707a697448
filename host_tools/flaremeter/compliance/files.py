"""A statement as a page, a workbook and JSON, with the 15-minute flows as CSV."""

import csv
import datetime
import io
import json
from pathlib import Path

import numpy as np
from xlsxwriter import Workbook

from flaremeter.compliance.operation import SCF_PER_ML, Device, Operation
from flaremeter.compliance.statement import Section, Statement, as_text
from flaremeter.core.arrays import Floats, ratio
from flaremeter.core.gas import celsius_of
from flaremeter.reports.output import write_all
from flaremeter.reports.page import templates
from flaremeter.reports.workbook.sheet import Book, Sheet
from flaremeter.text import as_cell


def write_files(folder: Path, statement: Statement, operation: Operation) -> list[Path]:
    rule = statement.summary["rule"]
    text = json.dumps(statement.summary, indent=2, allow_nan=False) + "\n"
    template = templates("flaremeter.compliance").get_template("statement.html")
    page = template.render(summary=statement.summary, sections=statement.sections, as_text=as_text)
    return write_all(
        folder,
        {
            f"{rule}.html": lambda path: path.write_bytes(page.encode()),
            f"{rule}.xlsx": lambda path: _write_workbook(path, statement),
            f"{rule}.json": lambda path: path.write_bytes(text.encode()),
            "flows.csv": lambda path: _write_flows(path, operation),
        },
    )


def _write_workbook(path: Path, statement: Statement) -> None:
    summary, data = statement.summary, io.BytesIO()
    with Workbook(data, {"in_memory": True, "remove_timezone": True}) as workbook:
        book = Book(workbook)
        sheet = Sheet(book, "Statement")
        sheet.grid.set_paper(1)  # US Letter
        about = f"{summary['title']}. {summary['from']} to {summary['to']}, {summary['time_zone']}."
        sheet.open(summary["site"], about, [22, 32, 22, 20, 28, 28, 28])
        brief, *rest = statement.sections
        row = _put_section(sheet, 3, brief)
        row = _put_texts(sheet, row, "To settle before filing", summary["open_points"])
        for section in rest:
            row = _put_section(sheet, row, section)
        ledger = f"Archive entry {summary['ledger']['entries']}: {summary['ledger']['sha256']}"
        _put_texts(sheet, row, "What this statement is not", [*summary["limits"], ledger])
        if statement.workings:
            statement.workings(book)
    path.write_bytes(data.getvalue())


def _put_texts(sheet: Sheet, row: int, title: str, texts: list[str]) -> int:
    """Returns the next free row, as `_put_section` does."""
    if not texts:
        return row
    sheet.heading(row, title)
    for at, text in enumerate(texts, row + 1):
        sheet.paragraph(at, text)
    return row + len(texts) + 2


def _put_section(sheet: Sheet, row: int, section: Section) -> int:
    title = f"{section.title}, {section.paragraph}" if section.paragraph else section.title
    if not section.rows:
        return _put_texts(sheet, row, title, [section.note, section.empty])
    row = _put_texts(sheet, row, title, [section.note]) - 1
    sheet.headings(row, list(section.columns))
    formats = [f"#,##0.{'0' * (digits or 0)}".rstrip(".") for digits in section.columns.values()]
    for at, cells in enumerate(section.rows, row + 1):
        sheet.put_row(at, list(zip(cells, formats, strict=True)))
    return row + len(section.rows) + 2


def _write_flows(path: Path, operation: Operation) -> None:
    """As measured: nothing is substituted, and a longer record is not cut into quarters."""

    def quarters(device: Device, column: Floats) -> Floats:
        fine = column * ~device.is_coarse
        sums: Floats = fine[operation.in_period].reshape(-1, 15).sum(axis=1)
        return sums

    def mean(device: Device, above: Floats, below: Floats) -> Floats:
        return ratio(quarters(device, above), quarters(device, below), np.nan)

    def cells(values: Floats) -> list[str]:
        return ["" if np.isnan(value) else f"{value:.1f}" for value in values]

    first = operation.period.local(operation.period.start_s)
    count = len(operation.period) * 96
    starts = (first + datetime.timedelta(minutes=15 * n) for n in range(count))
    columns = {"start": [start.isoformat() for start in starts]}
    for device in operation.devices:
        label, sums = device.label, device.sums
        ml_per_s = mean(device, sums.gas_ml, sums.flow_read_s)
        ml_per_s *= np.where(ml_per_s > 0, mean(device, sums.normal_ml, sums.normalised_ml), 1)
        columns[f"{label} flow (scfm)"] = cells(ml_per_s * SCF_PER_ML * 60)
        columns[f"{label} flow read (minutes)"] = cells(quarters(device, sums.flow_read_s) / 60)
        if "chamber" in device.line.inputs:
            chamber_ck = mean(device, sums.chamber_ck_s, sums.chamber_read_s)
            columns[f"{label} chamber (degF)"] = cells(celsius_of(chamber_ck) * 1.8 + 32)
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_cell, columns))
        writer.writerows(zip(*columns.values(), strict=True))
