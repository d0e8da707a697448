"""The `compliance` command."""

import argparse
import json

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


def register(commands: Commands) -> None:
    example = "site.toml --archive site.db --from 2027-01-01 --to 2027-12-31 --rule hh --out 2027"
    parser = add_command(commands, "compliance", compliance, example)
    add_folder_site(parser)
    add_archive(parser)
    add_period(parser)
    text = "hh: greenhouse gas reporting; aaaa: the landfill air rule's control devices"
    parser.add_argument("--rule", type=str.lower, choices=("hh", "aaaa"), required=True, help=text)
    parser.add_argument("--json", action="store_true", help="print every figure as JSON")
    add_path(parser, "--out", "the folder for the files; without it, only print", metavar="DIR")


def compliance(arguments: argparse.Namespace) -> None:
    """Make a statement under a US rule, subpart HH or AAAA.

    The rules are 40 CFR 98 subpart HH, and 40 CFR 63 subpart AAAA.
    Writes a page, a workbook and JSON, named for the rule, and flows.csv.
    """
    from rich import box
    from rich.table import Table

    from flaremeter.compliance.statement import as_text

    made = flaremeter.compliance_statement(
        arguments.site, arguments.archive, *period(arguments), arguments.rule, arguments.out
    )
    summary, brief, screen = made.summary, made.sections[0], console()
    if arguments.json:
        print(json.dumps(summary, indent=2, allow_nan=False))
        return
    screen.print(f"{summary['site']}, {summary['from']} to {summary['to']}", style="bold")
    screen.print(summary["title"] + "\n")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading, digits in brief.columns.items():
        table.add_column(heading, justify="left" if digits is None else "right", overflow="fold")
    for row in brief.rows:
        table.add_row(*map(as_text, row, brief.columns.values()))
    screen.print(table, brief.note)
    for title, key in (("To settle before filing", "open_points"), ("Limits", "limits")):
        if summary[key]:
            screen.print(f"\n{title}", style="bold")
            screen.print("\n".join(f"- {text}" for text in summary[key]))
    if made.files:
        print(f"\nWrote {', '.join(path.name for path in made.files)} in {made.files[0].parent}")
    else:
        print("\nAdd --out DIR for the whole statement.")
