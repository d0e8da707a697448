"""ports, scan, status, watch, events and registers: the commands that only read."""

import argparse
import csv
import dataclasses
import datetime
import itertools
import json
import sys
from typing import TYPE_CHECKING, Any

import flaremeter
from flaremeter.cli.common import (
    Commands,
    add_command,
    add_controller,
    add_path,
    add_port,
    bus_options,
    console,
    positive,
    progress_bar,
    warn,
)
from flaremeter.cli.printed_commands import complete, quoted
from flaremeter.cli.site_folder import needs, welcomes

if TYPE_CHECKING:
    from rich.console import RenderableType


def register(commands: Commands) -> None:
    add_command(commands, "ports", ports, "")

    parser = add_command(commands, "scan", scan, "--port COM3")
    add_port(parser)
    parser.add_argument("--all", action="store_true", help="go on after the first controller")
    text = "seconds to wait at each address (default 0.06, or 6 through a gateway)"
    parser.add_argument("--timeout", type=positive, metavar="S", help=text)

    parser = add_command(commands, "status", status, "--port COM3", "site.toml --port COM3 --json")
    add_controller(parser)
    add_path(parser, "--archive", "the site's archive, to say how soon you must pull")
    welcomes(parser, "archive")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--strict", action="store_true", help="exit 1 if there is an alarm")

    parser = add_command(commands, "watch", watch, "site.toml --port COM3")
    add_controller(parser)
    text = "seconds between readings (default 1)"
    parser.add_argument("--interval", type=positive, default=1, metavar="S", help=text)
    parser.add_argument("--count", type=positive, metavar="N", help="stop after N readings")

    parser = add_command(
        commands, "events", events, "--port COM3 --last 20", "--archive site.db --local"
    )
    add_controller(parser, required=False)
    needs(parser, "port", unless="archive")
    add_path(parser, "--archive", "read this archive in place of a controller")
    parser.add_argument("--last", type=positive, metavar="N", help="only the newest N")
    parser.add_argument("--local", action="store_true", help="in the site's time, in place of UTC")
    parser.add_argument("--json", action="store_true", help="print JSON")

    add_command(commands, "registers", registers, "")


def registers(arguments: argparse.Namespace) -> None:
    """Print the Modbus register map as CSV."""
    rows = flaremeter.register_map()
    csv.writer(sys.stdout, lineterminator="\n").writerows([rows[0]._fields, *rows])


def ports(arguments: argparse.Namespace) -> None:
    """List this computer's serial ports."""
    found = flaremeter.ports()
    for port in found:
        print(f"{port.device:<16} {port.description}")
    if not found:
        warn("no serial ports: plug the adapter in, and install its driver if it needs one")


def scan(arguments: argparse.Namespace) -> None:
    """Find a controller's address, baud rate and parity.

    It only reads. Searching every address at every setting takes about 8 minutes.
    """
    with progress_bar(f"Scanning {arguments.port}") as progress:
        found = flaremeter.scan(
            arguments.port, every=arguments.all, timeout_s=arguments.timeout, progress=progress
        )
    for modbus, site, serial in found:
        print(f"{site} (controller {serial}): {modbus}")
        print(
            f"  flaremeter status --port {quoted(arguments.port)} "
            f"--address {modbus.address} --baud {modbus.baud} --parity {modbus.parity}"
        )


def status(arguments: argparse.Namespace) -> int:
    """Show a controller's totals, live values and alarms."""
    from flaremeter.field.panel import render

    found = flaremeter.status(
        arguments.port, arguments.site, archive=arguments.archive, **bus_options(arguments)
    )
    _complete_advice(found)
    for warning in found["warnings"]:
        warn(warning)
    if arguments.json:
        print(json.dumps(found, indent=2))
    else:
        console().print(render(found), crop=False)
    return 1 if arguments.strict and found["alarms"] else 0


def _complete_advice(found: dict[str, Any]) -> None:
    for alarm in found["alarms"]:
        alarm["check"] = complete(alarm["check"])


def watch(arguments: argparse.Namespace) -> None:
    """Keep the status on the screen, until Ctrl-C.

    It reconnects by itself.
    """
    from rich.console import Group
    from rich.live import Live
    from rich.text import Text

    from flaremeter.field.panel import render

    readings = flaremeter.watch(
        arguments.port, arguments.site, interval_s=arguments.interval, **bus_options(arguments)
    )
    screen = console()
    since = ""
    try:
        with Live(console=screen, auto_refresh=False) as live:
            for reading in itertools.islice(readings, arguments.count and int(arguments.count)):
                shown: RenderableType
                if isinstance(reading, Exception):
                    # No figures at all: old ones would be taken for live ones.
                    heading = Text(f"NO CONTACT{since}; trying again.", "bold red")
                    shown = Group(heading, complete(str(reading)))
                else:
                    _complete_advice(reading)
                    since = f" since {datetime.datetime.now():%H:%M:%S}"
                    shown = Group(
                        render(reading, compact=True),
                        *(f"Warning: {w}" for w in reading["warnings"]),
                    )
                if screen.is_terminal:
                    live.update(shown, refresh=True)
                else:
                    screen.print(shown, "", crop=False)
    except KeyboardInterrupt:
        pass  # the usual way to stop it


def events(arguments: argparse.Namespace) -> None:
    """Show the event log of a controller or an archive.

    Times are in UTC, or with --local in the site's time.
    """
    from flaremeter.archive.events import read_events
    from flaremeter.field.events import histories, site_zone

    held = histories(arguments.port, arguments.site, arguments.archive, **bus_options(arguments))
    zone = site_zone(arguments.site, held) if arguments.local else datetime.UTC
    found = [
        (datetime.datetime.fromtimestamp(event.time_s, zone), event)
        for history in held
        for event in read_events(history)
    ][-int(arguments.last or 0) :]
    if arguments.json:
        listed = [dataclasses.asdict(event) | {"time": time.isoformat()} for time, event in found]
        print(json.dumps(listed, indent=2))
        return
    for time, event in found:
        print(f"{time:%Y-%m-%d %H:%M:%S %Z}  {event.kind:<13}  {event.message}")
