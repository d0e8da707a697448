"""The `verify` command."""

import argparse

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
        "--archive site.db",
        "--archive site.db --summary report/summary.json --port COM3",
    )
    add_archive(parser, "one for each controller", several=True)
    add_path(parser, "--summary", "a report's summary.json, to work it out again")
    add_path(parser, "--out", "a folder in which to make that report's files again", metavar="DIR")
    add_port(parser, required=False)
    add_bus_options(parser)


def verify(arguments: argparse.Namespace) -> None:
    """Check that an archive has not been altered.

    It fails if any entry was edited, removed, reordered or added.
    With --summary, work that report out again, and fail if a figure differs.
    With --port, check its hash chains against the controller's own.
    """
    result = flaremeter.verify(
        arguments.archive,
        arguments.port,
        summary=arguments.summary,
        out=arguments.out,
        **bus_options(arguments),
    )
    for path, each in zip(arguments.archive, (result, *result.others), strict=True):
        print(f"{path} is intact: {each.entries} entries\n  {each.sha256}")
        for head in each.chains:
            confirmed = ", confirmed by the controller" if head in each.confirmed else ""
            print(
                f"{head.serial} {head.log} log, block {head.block}, byte {head.length}{confirmed}"
            )
            print(f"  {head.sha256}")
        for note in [*map(str, each.lost), *each.notes]:
            print(f"Note: {note}.")
    if arguments.summary:
        print(f"{arguments.summary} names positions and hashes of this archive.")
        outcome = "worked out again, and hold" if result.recomputed else "NOT checked"
        print(f"Its figures were {outcome}.")
