"""import."""

import argparse
import datetime
from typing import Any

from flaremeter.cli.common import Commands, add_archive, add_command, add_path, add_site, warn

_FORMS = {"plain": "plain form", "mapped": "mapped columns", "sheet": "daily sheet"}
_OPTIONS = (
    "mapping decimal date_order time_format utc_offset stamp interval_minutes pressure sheet "
    "encoding no_value without replace_earlier"
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "import",
        import_file,
        "site.toml history.csv --archive site.db",
        "site.toml plc.xlsx --archive site.db --mapping plc.toml --date-order dmy",
    )
    add_site(parser)
    add_path(parser, "file", "a CSV or xlsx file")
    add_archive(parser)
    add_path(parser, "--mapping", "a TOML file that says which column holds what")
    parser.add_argument(
        "--replace",
        dest="replace_earlier",
        action="store_true",
        help="use this file in place of earlier imports for the same time",
    )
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
    """Bring a site's history from before the controller into its archive.

    Reads the plain form (start, end and a column for each input), the monitoring plan's daily
    sheet, or a logger's file through a mapping. A file that is refused changes nothing.
    """
    from flaremeter.imports.history import import_history
    from flaremeter.site import load_site

    site = load_site(arguments.site)
    options = {name: getattr(arguments, name) for name in _OPTIONS.split()}
    result = import_history(site, arguments.file, arguments.archive, **options)

    def span(start_s: int, end_s: int) -> str:
        ends = (datetime.datetime.fromtimestamp(at_s, site.timezone) for at_s in (start_s, end_s))
        return " to ".join(f"{end:%Y-%m-%d %H:%M}" for end in ends)

    rows = "1 row" if result.rows == 1 else f"{result.rows} rows"
    what = f"{rows} ({_FORMS[result.form]}), {span(result.start_s, result.end_s)}"
    print(f"imported {what}" if result.added else f"nothing added: the archive has these {what}")
    for name, column in result.columns.items():
        print(f"  {name}: {column}")
    if result.unread:
        print(f"  not read: {', '.join(result.unread)}")
    for found in result.findings:
        print(f"{found.code}, {span(found.start_s, found.end_s)}: {found.message}. {found.action}")
    if result.findings:
        warn(f"findings: {len(result.findings)}; a report on these dates will list them")
