"""The commands that put the firmware on a board: `deploy` and `bundle`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from flaremeter.cli.common import Commands, add_command, add_path, add_site, progress_bar, warn
from flaremeter.errors import InputError

if TYPE_CHECKING:
    from flaremeter.deploy.bundle import Bundle

_BOARD = "pico, pico2, norvi_ae04, or the folder of a board of your own"


def register(commands: Commands) -> None:
    examples = ("site.toml --board pico --port COM4", "--bundle bundle --port /dev/ttyACM0")
    parser = add_command(commands, "deploy", deploy, *examples)
    add_path(parser, "site", "the site file", nargs="?")
    parser.add_argument("--board", metavar="NAME", help=_BOARD)
    add_path(parser, "--bundle", "a bundle, in place of SITE and --board", metavar="DIR")
    parser.add_argument("--port", required=True, help="the board's USB port")
    add_path(parser, "--key", "the key for writes, made if absent (default: SITE or DIR, as .key)")
    parser.add_argument("--replace-key", action="store_true", help="even if the board has a key")
    parser.add_argument("--keep-clock", action="store_true", help="do not set the clock")
    parser.add_argument(
        "--timeout", type=float, default=30, metavar="SECONDS", help="for each wait (default: 30)"
    )

    parser = add_command(commands, "bundle", bundle, "site.toml --board pico --out bundle")
    add_site(parser)
    parser.add_argument("--board", metavar="NAME", required=True, help=_BOARD)
    add_path(parser, "--out", "the folder to write", required=True, metavar="DIR")


def deploy(arguments: argparse.Namespace) -> None:
    """Put the firmware and a site's configuration on a board.

    Copies, checks, restarts, sets the clock in UTC and confirms that the board is metering.
    An update keeps all totals, the logs and the key. Nothing is metered during the copy.
    It is kept once it has metered for a minute; if it fails three times, it is undone.
    """
    from flaremeter.deploy.deployment import deploy_bundle

    given = [name for name in ("site", "board", "bundle") if getattr(arguments, name)]
    if given not in (["site", "board"], ["bundle"]):
        raise InputError("give either a site file and --board, or --bundle alone")
    source = arguments.bundle or _build(arguments)
    named = arguments.site or Path(arguments.bundle).resolve()
    with progress_bar("deploying") as progress:
        outcome = deploy_bundle(
            source,
            arguments.port,
            arguments.key or named.with_suffix(".key"),
            replace_key=arguments.replace_key,
            set_clock=not arguments.keep_clock,
            timeout_s=arguments.timeout,
            progress=progress,
            tell=print,
        )
    print(outcome)
    for warning in outcome.warnings:
        warn(warning)


def bundle(arguments: argparse.Namespace) -> None:
    """Build what `deploy` copies, for a laptop with no network or for plain mpremote."""
    built = _build(arguments)
    built.save(arguments.out)
    print(f"{built}, in {arguments.out}")
    print("It contains umodbus, under GPL-3.0-or-later: read NOTICE.txt before passing it on.")


def _build(arguments: argparse.Namespace) -> "Bundle":
    """A wrong range would spoil every record, so it is warned of even without a `check`."""
    from flaremeter.deploy.bundle import build_bundle
    from flaremeter.project.check import range_warnings
    from flaremeter.site import load_site

    built = build_bundle(arguments.site, arguments.board)
    for warning in range_warnings(load_site(arguments.site)):
        warn(warning)
    return built
