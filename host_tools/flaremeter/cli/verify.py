"""The `verify` command."""

import argparse
import textwrap

import flaremeter
from flaremeter.cli.common import (
    Commands,
    add_archive,
    add_bus_options,
    add_command,
    add_path,
    add_port,
    bus_options,
)


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "verify",
        verify,
        "issued-2027-01-01-412",
        "--archive site.db",
        "--archive site.db --summary report/summary.json --port COM3",
    )
    text = "the folder of a claim, to check every file in it"
    add_path(parser, "pack", text, nargs="?", metavar="FOLDER")
    add_archive(parser, "one for each controller", several=True, unless="pack")
    add_path(parser, "--summary", "a report's summary.json, to work it out again")
    add_path(parser, "--out", "a folder in which to make that report's files again", metavar="DIR")
    add_port(parser, required=False)
    add_bus_options(parser)


def verify(arguments: argparse.Namespace) -> None:
    """Check that a claim's folder, or an archive, has not been altered.

    Given the folder of a claim, work the claim out again, and fail if any file was changed.
    An archive fails if any entry was edited, removed, reordered or added.
    With --summary, work that report out again, and fail if a figure or a file differs.
    With --port, check the hash chains against the controller's own.
    """
    result = flaremeter.verify(
        arguments.archive,
        arguments.port,
        pack=arguments.pack,
        summary=arguments.summary,
        out=arguments.out,
        **bus_options(arguments),
    )
    for each in (result, *result.others):
        print(f"{each.path} is intact: {each.entries} entries\n  {each.sha256}")
        for head in each.chains:
            confirmed = ", confirmed by the controller" if head in each.confirmed else ""
            print(
                f"{head.serial} {head.log} log, block {head.block}, byte {head.length}{confirmed}"
            )
            print(f"  {head.sha256}")
        for note in [*map(str, each.lost), *each.notes]:
            print(f"Note: {note}.")

    if result.not_checked:
        print("\nNot checked:")
    for what in result.not_checked:
        print(textwrap.fill(f"{what}.", 100, initial_indent="- ", subsequent_indent="  "))
    if report := arguments.pack or arguments.summary:
        print(f"\nThe hashes in {report} match this archive.")
        outcome = "worked out again, and are the same" if result.recomputed else "NOT checked"
        print(f"Its figures were {outcome}.")
    if result.files_made_again:
        names = dict.fromkeys(name.partition("/")[0] for name in result.files_made_again)
        print(f"These files were made again, and are the same: {', '.join(names)}.")
