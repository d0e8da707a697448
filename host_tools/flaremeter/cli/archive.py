"""The commands that fill an archive: `pull` and `merge`."""

import argparse
import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flaremeter
from flaremeter.cli.common import (
    Commands,
    add_archive,
    add_command,
    add_controller,
    add_path,
    bus_options,
    progress_bar,
    say,
    warn,
)
from flaremeter.cli.printed_commands import about, complete

if TYPE_CHECKING:
    from flaremeter.archive.pull import PullResult


def register(commands: Commands) -> None:
    parser = add_command(
        commands,
        "pull",
        pull,
        "site.toml --port COM3 --archive site.db",
        "",
        "--port tcp://192.0.2.10 --archive site.db --json",
        "north.toml south.toml --port COM3 --archive north.db --archive south.db",
    )
    add_controller(parser, several=True)
    add_archive(parser, "one for each controller", several=True)
    text = "the controller was replaced on purpose; the old one's history stays"
    parser.add_argument("--replace", action="store_true", help=text)
    parser.add_argument("--json", action="store_true", help="print JSON")

    parser = add_command(commands, "merge", merge, "laptop2.db --archive site.db")
    add_path(parser, "other", "another archive of the same controller; it is only read")
    add_archive(parser, "the archive that gains what it lacks")
    text = "where each has its own claim for the same days: both were sent in, or only --archive's"
    parser.add_argument("--claims", choices=("both", "ours"), help=text)


def merge(arguments: argparse.Namespace) -> None:
    """Add another archive's records, imports and claims to this one."""
    result = flaremeter.merge(arguments.other, arguments.archive, claims=arguments.claims)
    for warning in [*result.warnings, *map(str, result.lost)]:
        warn(warning)
    if not (result.new_bytes or result.imports or result.claims or result.withdrawals):
        print(f"{arguments.other} has nothing new for {arguments.archive}.")
        return
    print(
        f"Added to {arguments.archive}: {result.new_bytes:,} bytes of records, "
        f"{result.imports} import(s), {result.claims} claim(s) and "
        f"{result.withdrawals} withdrawal(s).\n"
        f"Keep {arguments.other} if a report was made from it: only it can verify that report."
    )


def pull(arguments: argparse.Namespace) -> int:
    """Bring controllers' new records into their archives.

    Give one --port for all, or one for each. A controller that fails does not
    stop the others, but makes the exit status 1.
    """
    archives: list[Path] = arguments.archive
    sites = arguments.site or [None] * len(archives)
    ports = arguments.port * len(sites) if len(arguments.port) == 1 else arguments.port
    if not len(sites) == len(ports) == len(archives) == len({path.resolve() for path in archives}):
        raise flaremeter.InputError(
            "give each site file an --archive of its own, and one --port for all or for each"
        )
    if arguments.replace and sites[1:]:
        raise flaremeter.InputError("--replace takes one controller at a time")
    if sites[1:] and len(set(ports)) < len(ports) and (arguments.address or not arguments.site):
        raise flaremeter.InputError(
            "controllers that share a port take their addresses from a site file each"
        )
    outcomes, worst_status = [], 0
    for site, port, archive in zip(sites, ports, archives, strict=True):
        outcome: dict[str, Any] = {"archive": str(archive), "port": port, "error": None}
        with about(site=site, port=port, archive=archive):
            try:
                result = _pull_one(arguments, site, port, archive)
            except flaremeter.FlaremeterError as error:
                if len(sites) == 1 and not arguments.json:
                    raise
                say(f"flaremeter: {site or port}: {error}")
                worst_status = max(worst_status, error.exit_status)
                outcome["error"] = complete(str(error))
                line = "FAILED"
            else:
                outcome |= dataclasses.asdict(result)
                outcome["lost"] = [lost._asdict() for lost in result.lost]
                line = f"{_news(result)} in {archive}"
        outcomes.append(outcome)
        if not arguments.json:
            print(f"{site or port}: {line}")
    if arguments.json:
        print(json.dumps({"format": 1, "pulls": outcomes}, indent=2))
    return worst_status


def _pull_one(
    arguments: argparse.Namespace, site: Path | None, port: str, archive: Path
) -> "PullResult":
    options = bus_options(arguments)
    with progress_bar(f"Pulling {(site or archive).name}") as progress:
        return flaremeter.pull(
            site, port, archive, replace=arguments.replace, progress=progress, **options
        )


def _news(result: "PullResult") -> str:
    for warning in [*result.warnings, *map(str, result.lost)]:
        warn(warning)
    if result.alarms:
        warn(f"{result.site} is in alarm ({', '.join(result.alarms)}): see `flaremeter status`")
    total = sum(result.new_bytes.values())
    news = f"{total:,} bytes of new records" if total else "nothing new"
    return f"{news} from controller {result.serial}"
