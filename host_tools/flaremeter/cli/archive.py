"""pull."""

import argparse

from flaremeter.cli.common import Commands, add_archive, add_command, add_port, add_site


def register(commands: Commands) -> None:
    parser = add_command(commands, "pull", pull, "site.toml --port COM3 --archive site.db")
    add_site(parser)
    add_port(parser)
    add_archive(parser)


def pull(arguments: argparse.Namespace) -> None:
    """Bring a controller's new records into an archive."""
    from flaremeter.archive.pull import pull

    print(pull(arguments.site, arguments.port, arguments.archive))
