"""sim and demo."""

import argparse
import signal
import sys
from pathlib import Path

import flaremeter
from flaremeter.cli.common import Commands, add_command, add_path, add_site
from flaremeter.cli.report import show_report


def register(commands: Commands) -> None:
    example = "site.toml scenario.csv --flash flash.bin --link skid"
    parser = add_command(commands, "sim", sim, example)
    add_site(parser)
    add_path(parser, "scenario", "the scenario, a CSV file")
    add_path(parser, "--flash", "the flash image, made if absent", required=True)
    add_path(parser, "--link", "where to link its serial port", required=True, metavar="PATH")
    parser.add_argument(
        "--speed", type=float, metavar="N", help="serve while playing at N times real time"
    )
    add_path(parser, "--key", "the key for writes, made if absent; without one they are refused")

    parser = add_command(commands, "demo", demo, "--out demo")
    add_path(parser, "--out", "default: demo", default=Path("demo"), metavar="DIR")


def demo(arguments: argparse.Namespace) -> None:
    """Play two days at the Pedreira landfill, pull them over Modbus, and report."""
    print("Playing two days through the firmware on MicroPython...", file=sys.stderr)
    show_report(flaremeter.demo(arguments.out))


def sim(arguments: argparse.Namespace) -> None:
    """Run the firmware on a simulated skid.

    Plays the scenario, prints "ready", and serves Modbus RTU until it is stopped.
    """
    for name in (signal.SIGTERM, signal.SIGINT):
        signal.signal(name, signal.default_int_handler)
    paths = (arguments.site, arguments.scenario, arguments.flash, arguments.link)
    try:
        with flaremeter.simulate(*paths, speed=arguments.speed, key=arguments.key) as simulator:
            if arguments.speed:
                print(f"playing, and serving on {simulator.link}", flush=True)
                simulator.wait_for("ready")
            print(f"ready on {simulator.link}", flush=True)
            simulator.wait_for("stopped")
    except KeyboardInterrupt:
        pass  # the usual way to stop it
