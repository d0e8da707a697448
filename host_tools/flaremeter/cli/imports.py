"""import."""

import argparse
import datetime
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flaremeter.cli.common import (
    Commands,
    add_archive,
    add_command,
    add_path,
    add_site,
    progress_bar,
    warn,
)
from flaremeter.errors import InputError

if TYPE_CHECKING:
    from flaremeter.workflows.import_preview import Preview

_FORMS = {"plain": "plain form", "mapped": "mapped columns", "sheet": "daily sheet"}
_MOST_UNREAD_NAMED = 200
_OPTIONS = (
    "mapping decimal date_order time_format utc_offset stamp interval_minutes pressure sheet "
    "encoding no_value without replace_earlier dry_run"
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "import",
        import_file,
        "site.toml history.csv --archive site.db",
        "site.toml plc.xlsx --archive site.db --mapping plc.toml --date-order dmy",
        "site.toml logs --mapping plc.toml --dry-run",
    )
    add_site(parser)
    add_path(parser, "file", "CSV or xlsx files, or a folder, read as one series", nargs="+")
    add_archive(parser, "the archive; a dry run needs none", unless="dry_run")
    add_path(parser, "--mapping", "a TOML file that says which column holds what")
    parser.add_argument(
        "--replace",
        dest="replace_earlier",
        action="store_true",
        help="use this file in place of earlier imports for the same time",
    )
    text = "store nothing, and show the first rows as understood and each line's totals"
    parser.add_argument("--dry-run", action="store_true", help=text)
    add = parser.add_argument_group("for what the file does not say itself").add_argument
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year")
    add("--time-format", metavar="FORMAT", help="excel, unix, or a pattern such as %%d.%%m.%%Y")
    add("--utc-offset", metavar="OFFSET", help="of the file's clock, as --utc-offset=-03:00")
    add("--stamp", choices=("start", "end"), help="which end of its interval a row's one time is")
    add("--interval-minutes", type=float, metavar="N", help="the length of a row with one time")
    add("--pressure", choices=("gauge", "absolute"), help="of a daily sheet (default: gauge)")
    add("--sheet", metavar="NAME", help="read only this sheet of a workbook")
    add("--encoding", metavar="NAME", help="if not UTF-8, UTF-16 or Windows-1252")
    many: dict[str, Any] = {"action": "append", "default": []}
    add("--no-value", metavar="TEXT", help="the logger's mark for no reading; repeatable", **many)
    add("--without", metavar="INPUT", help="an input that was not logged; repeatable", **many)


def import_file(arguments: argparse.Namespace) -> None:
    """Bring other loggers' files, daily sheets and invoices into a site's archive.

    Reads the plain form (start, end and a column for each input), the monitoring plan's daily
    sheet, or a logger's file through a mapping. A file that is refused changes nothing; if its
    columns are not recognised, a mapping to start from is written beside the site file.
    """
    from flaremeter.imports.reading.draft_mapping import UnrecognisedError
    from flaremeter.site import load_site
    from flaremeter.workflows.importing import import_history

    site = load_site(arguments.site)
    options = {name: getattr(arguments, name) for name in _OPTIONS.split()}
    try:
        with progress_bar("importing") as shown:
            result = import_history(
                site, arguments.file, arguments.archive, progress=shown, **options
            )
    except UnrecognisedError as error:
        stem = arguments.file[0].resolve().stem.replace("*", "") or "logger"
        path = arguments.site.with_name(f"{stem}.mapping.toml")
        raise InputError(f"{error}\n{_write_draft(path, error.draft)}") from None

    def span(start_s: int, end_s: int) -> str:
        ends = (datetime.datetime.fromtimestamp(at_s, site.timezone) for at_s in (start_s, end_s))
        return " to ".join(f"{end:%Y-%m-%d %H:%M}" for end in ends)

    rows = "1 row" if result.rows == 1 else f"{result.rows} rows"
    what = f"{rows} ({_FORMS[result.form]}), {span(result.start_s, result.end_s)}"
    outcome = "imported" if result.added else "nothing added: the archive has these"
    print(f"{'dry run, nothing stored:' if arguments.dry_run else outcome} {what}")
    for name, column in result.columns.items():
        print(f"  {name}: {column}")
    if result.unread:
        more = len(result.unread) - _MOST_UNREAD_NAMED
        names = ", ".join(result.unread[:_MOST_UNREAD_NAMED])
        print(f"  not read: {names}, and {more:,} more" if more > 0 else f"  not read: {names}")
    for preview in result.previews:
        _print_preview(preview, list(map(span, preview.start_s, preview.end_s)))
    for found in result.findings:
        print(f"{found.code}, {span(found.start_s, found.end_s)}: {found.message}. {found.action}")
    if result.findings:
        warn(f"findings: {len(result.findings)}; a report on these dates will list them")


def _write_draft(path: Path, text: str) -> str:
    """What to tell the user. A mapping that is there already may have been worked on."""
    try:
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except FileExistsError:
        return f"{path} is there already: give it with --mapping, or delete it for a fresh one."
    except OSError:
        return f"Save this as a mapping to start from:\n\n{text}"
    return f"A mapping to start from is in {path}. Check it, and give it with --mapping --dry-run."


def _print_preview(preview: "Preview", spans: list[str]) -> None:
    columns = [["first rows", *spans]]
    for name, values in preview.columns.items():
        columns.append([name, *("no value" if math.isnan(v) else f"{v:.7g}" for v in values)])
    print()
    for row in zip(*columns, strict=True):
        widths = (max(map(len, column)) for column in columns)
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
    print()
    for name, line in preview.lines.items():
        unmeasured = f"; {line.unmeasured_m3:,.1f} m3 lack a reading" if line.unmeasured_m3 else ""
        print(
            f"{name}: {line.gas_nm3:,.1f} Nm3 of gas, {line.methane_nm3:,.1f} Nm3 of methane, "
            f"{line.burnt_nm3:,.1f} Nm3 of that burnt, {line.operating_hours:,.2f} h{unmeasured}"
        )
    for role, kwh in preview.electricity_kwh.items():
        print(f"electricity {role}: {kwh:,.1f} kWh")
