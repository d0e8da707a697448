"""A report's files, written as a set."""

import json
from functools import partial
from pathlib import Path

from flaremeter.claim.result import Result
from flaremeter.reports.daily_csv import write_daily
from flaremeter.reports.output import Writer, write_all
from flaremeter.reports.pack import OUTPUTS, pack
from flaremeter.reports.summary import Json


def write_report(folder: Path, result: Result, summary: Json, forecast: Path | None) -> list[Path]:
    # A script that wants only the summary need not wait for these to load.
    from flaremeter.reports.page import write_page
    from flaremeter.reports.workbook import write_workbook

    packed = pack(folder, result.sites, forecast)
    summary["pack"] = [each.listed() for each in packed]
    text = json.dumps(summary, indent=2, allow_nan=False) + "\n"
    outputs: list[Writer] = [
        lambda path: path.write_text(text, encoding="utf-8", newline="\n"),
        lambda path: write_daily(path, result),
        lambda path: write_workbook(path, result, summary),
        lambda path: write_page(path, result, summary),
    ]
    copies: dict[str, Writer] = {
        each.name: partial(Path.write_bytes, data=each.data) for each in packed if each.copied
    }
    if summary["issue"]:  # where a later report into this folder will not replace it
        kept = f"issued-{summary['from']}-{summary['evidence']['ledger']['entries']}"
        copies[f"{kept}/{OUTPUTS[0]}"] = outputs[0]
        copies |= {f"{kept}/{e.name}": partial(Path.write_bytes, data=e.data) for e in packed}
    return write_all(folder, dict(zip(OUTPUTS, outputs, strict=True)) | copies)
