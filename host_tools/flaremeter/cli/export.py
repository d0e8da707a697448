"""The `export` command."""

import argparse

from flaremeter.cli.common import Commands, add_archive, add_command, add_path, warn

_LOGS = ("minute", "hour", "day", "event", "imported")


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "export",
        export,
        "--archive site.db --log hour --out hours.csv",
        "--archive site.db --log minute --from 2007-01-01 --to 2007-01-31 --out january.parquet",
    )
    add_path(parser, "site", "the site file, which only --log imported needs", nargs="?")
    add_archive(parser)
    parser.add_argument("--log", choices=_LOGS, required=True, help="which records to write")
    add_path(parser, "--out", "the file to write, ending in .csv or .parquet", required=True)
    parser.add_argument("--format", choices=("csv", "parquet"), help="whatever the file's ending")
    parser.add_argument("--from", dest="first_day", metavar="DATE", help="the first local day")
    parser.add_argument("--to", dest="last_day", metavar="DATE", help="the last local day")


def export(arguments: argparse.Namespace) -> None:
    """Write an archive's records as CSV or Parquet.

    These are the measurements as logged, with no method and no correction applied.
    """
    from flaremeter.reports.export import export

    count = export(
        arguments.archive,
        arguments.log,
        arguments.out,
        site=arguments.site,
        first_day=arguments.first_day,
        last_day=arguments.last_day,
        file_format=arguments.format,
    )
    print(f"wrote {count} {'row' if count == 1 else 'rows'} to {arguments.out}")
    if not count:
        warn(f"the archive has no {arguments.log} rows for these dates; try another --log")
