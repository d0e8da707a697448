"""report."""

import argparse
import sys
from typing import TYPE_CHECKING

import flaremeter
from flaremeter.cli.common import Commands, add_archive, add_command, add_path, add_site, console

if TYPE_CHECKING:
    from flaremeter.reports.build import Report


def register(commands: Commands) -> None:
    example = "site.toml --archive site.db --from 2007-01-01 --to 2007-12-31 --out 2007"
    parser = add_command(commands, "report", report, example)
    add_site(parser)
    add_archive(parser)
    for name, which in (("from", "first"), ("to", "last")):
        text = f"the period's {which} day, in the site's time, as YYYY-MM-DD"
        parser.add_argument(f"--{name}", dest=which, metavar="DATE", required=True, help=text)
    add_path(parser, "--out", "the folder for the files; without it, only print", metavar="DIR")
    add_path(parser, "--forecast", "yearly forecasts to set the period beside")
    parser.add_argument("--strict", action="store_true", help="exit with status 1 on any finding")


def report(arguments: argparse.Namespace) -> int:
    """Work out a period's emission reductions, for a verifier.

    Writes summary.json, daily.csv, workbook.xlsx and report.html.
    """
    made = flaremeter.report(
        arguments.site,
        arguments.archive,
        arguments.first,
        arguments.last,
        arguments.out,
        forecast=arguments.forecast,
    )
    show_report(made)
    if arguments.strict and (count := len(made.summary["findings"])):
        print(f"flaremeter: --strict, and {count} finding{'s' * (count != 1)}", file=sys.stderr)
        return 1
    return 0


def show_report(made: "Report") -> None:
    from flaremeter.reports import terminal

    screen = console()
    for part in terminal.render(made.summary):
        screen.print(part)
    screen.print("\nEvidence (SHA-256)", style="bold")
    print(*terminal.evidence_lines(made.summary), sep="\n")
    if made.files:
        print(f"\nWrote {', '.join(path.name for path in made.files)} in {made.files[0].parent}")
