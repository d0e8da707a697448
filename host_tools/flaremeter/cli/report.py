"""The `report` command."""

import argparse
import sys
from typing import TYPE_CHECKING

import flaremeter
from flaremeter.cli.common import (
    Commands,
    add_archive,
    add_command,
    add_folder_site,
    add_path,
    add_period,
    console,
    period,
)

if TYPE_CHECKING:
    from flaremeter.workflows.reporting import Report


def register(commands: Commands) -> None:
    example = "site.toml --archive site.db --from 2027-01-01 --to 2027-12-31 --out 2027"
    several = "a.toml b.toml --archive a.db --archive b.db --month 2027-01"
    examples = ("--month 2027-01", example, f"{example} --issue", several)
    parser = add_command(commands, "report", report, *examples)
    add_folder_site(parser, "a site file for each of the site's controllers", several=True)
    add_archive(parser, "one for each site file", several=True)
    add_period(parser)
    add_path(parser, "--out", "the folder for the files; without it, only print", metavar="DIR")
    add_path(parser, "--forecast", "yearly forecasts to set the period beside")
    text = "also print each finding, the entries that answer doubt, the notes and the hashes"
    parser.add_argument("--details", action="store_true", help=text)
    text = "exit with status 1 on any finding that has no answer"
    parser.add_argument("--strict", action="store_true", help=text)
    text = "record the claim in the archive; refused while a tonne or more of it is in doubt"
    parser.add_argument("--issue", action="store_true", help=text)
    text = "with --issue: claim the proved tonnes now, however many more are in doubt"
    parser.add_argument("--proved-only", action="store_true", help=text)


def report(arguments: argparse.Namespace) -> int:
    """Work out a period's emission reductions.

    Writes summary.json, daily.csv, workbook.xlsx, report.html and the site file.
    """
    given = (arguments.site, arguments.archive, *period(arguments), arguments.out)
    claiming = {"issue": arguments.issue, "proved_only": arguments.proved_only}
    try:
        made = flaremeter.report(*given, forecast=arguments.forecast, **claiming)
    except flaremeter.InDoubtError as error:
        show_report(error.report, details=arguments.details)
        raise
    show_report(made, details=arguments.details)
    count = sum(not finding["answered"] for finding in made.summary["findings"])
    if arguments.strict and count:
        print(f"flaremeter: --strict, and {count} finding{'s' * (count != 1)}", file=sys.stderr)
        return 1
    return 0


def show_report(made: "Report", *, details: bool = False) -> None:
    from flaremeter.reports import terminal

    screen = console()
    for part in terminal.overview(made.summary):
        screen.print(part)
    print()
    if details:
        _show_details(made)
    elif made.summary["in_doubt_tco2e"]:
        print("Add --details for each finding, and the entries that answer the doubt.")
    if made.files:
        folder = made.pack or made.files[0].parent
        print(f"Wrote {len(made.files):,} files. Start with {folder / 'report.html'}")
    screen.print(*terminal.verdict(made.summary), sep="\n")


def _show_details(made: "Report") -> None:
    from flaremeter.reports import terminal

    screen = console()
    for part in terminal.details(made.summary):
        screen.print(part)
    screen.print("\nEvidence (SHA-256)", style="bold")
    print(*terminal.evidence_lines(made.summary), sep="\n")
    if entries := list(terminal.entry_lines(made.summary)):
        screen.print(
            "\nFor each doubt, paste one answer into the site file, and fill it in", style="bold"
        )
        print(*entries, sep="\n")
    print()
