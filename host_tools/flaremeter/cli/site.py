"""The commands for a site file: `init` and `check`."""

import argparse
from pathlib import Path

import flaremeter
from flaremeter.cli.common import Commands, add_command, add_folder_site, add_path, console, warn
from flaremeter.cli.printed_commands import quoted
from flaremeter.site.starters import SKIDS
from flaremeter.site.terminal_list import terminal_list


def register(commands: Commands) -> None:
    parser = add_command(commands, "init", init, "", "north.toml --skid two-flares")
    add_path(parser, "site", "default: site.toml", nargs="?", default=Path("site.toml"))
    text = "the kind of skid to start from (default: one-flare)"
    parser.add_argument("--skid", choices=SKIDS, default="one-flare", help=text)
    add_folder_site(add_command(commands, "check", check, "site.toml"))


def init(arguments: argparse.Namespace) -> None:
    """Write a commented site file to start from."""
    flaremeter.init(arguments.site, arguments.skid)
    print(f"Wrote {arguments.site}. Edit it, then run: flaremeter check {quoted(arguments.site)}")


def check(arguments: argparse.Namespace) -> None:
    """Check a site file, and list the terminals to wire.

    It reports every mistake at once, and touches no device.
    """
    from rich.table import Table

    warnings = flaremeter.check(arguments.site)
    site = flaremeter.load_site(arguments.site)
    table = Table(box=None, pad_edge=False)
    for heading in ("Terminal", "Input", "Signal", "Used for"):
        table.add_column(heading, overflow="fold")
    for wire in terminal_list(site):
        table.add_row(*wire)
    console().print(table, "")
    for warning in warnings:
        warn(warning)
    verdict = "can be used, but read the warnings" if warnings else "is good"
    print(f"{arguments.site} {verdict}: {site.name}, with {', '.join(site.lines)}; {site.modbus}")
