"""init and check."""

import argparse
from pathlib import Path

import flaremeter
from flaremeter.cli.common import Commands, add_command, add_folder_site, add_path, warn


def register(commands: Commands) -> None:
    parser = add_command(commands, "init", init, "site.toml")
    add_path(parser, "site", "default: site.toml", nargs="?", default=Path("site.toml"))
    add_folder_site(add_command(commands, "check", check, "site.toml"))


def init(arguments: argparse.Namespace) -> None:
    """Write a commented site file to start from."""
    flaremeter.init(arguments.site)
    print(f"Wrote {arguments.site}. Edit it, then run: flaremeter check {arguments.site}")


def check(arguments: argparse.Namespace) -> None:
    """Report every mistake in a site file, touching no device."""
    site = flaremeter.load_site(arguments.site)
    for warning in flaremeter.check(site):
        warn(warning)
    print(f"{arguments.site} is good: {site.name}, with {', '.join(site.lines)}; {site.modbus}")
