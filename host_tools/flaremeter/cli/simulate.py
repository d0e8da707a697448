"""sim and demo."""

import argparse
import contextlib
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

import flaremeter
from flaremeter.cli.collect import service_log, until_stopped
from flaremeter.cli.common import Commands, add_command, add_path, add_site, progress_bar
from flaremeter.cli.report import show_report
from flaremeter.errors import InputError

if TYPE_CHECKING:
    from flaremeter.sim.process import Simulator

_CPYTHON_NOTE = (
    "note: the firmware runs under CPython here, in place of MicroPython. Its records are the same."
)
_PRACTICE_HELP = """\
The clock is running. To change a signal, type an input's name and one of these:
  50       a value in its unit; for a pulse input, a rate an hour; for a contact, 1 or 0
  12 mA    a current on a loop; 0 mA is a broken wire
  normal   the scenario's last value again
The inputs are {inputs}. Ctrl-C stops the simulator."""


def register(commands: Commands) -> None:
    example = "site.toml scenario.csv --flash flash.bin --link skid"
    practice = "site.toml scenario.csv --flash flash.bin --link socket://127.0.0.1:5020 --practice"
    parser = add_command(commands, "sim", sim, example, practice)
    add_site(parser)
    add_path(parser, "scenario", "the scenario, a CSV file")
    add_path(parser, "--flash", "the flash image, made if absent", required=True)
    text = "where to serve: socket://127.0.0.1:PORT, or a path to make into a serial port"
    parser.add_argument("--link", required=True, metavar="PORT", help=text)
    parser.add_argument(
        "--speed", type=float, metavar="N", help="serve while playing at N times real time"
    )
    add_path(parser, "--key", "the key for writes, made if absent; without one they are refused")
    text = "after the scenario, keep metering in real time, and take typed signals"
    parser.add_argument("--practice", action="store_true", help=text)

    parser = add_command(commands, "demo", demo, "--out demo", "--fleet")
    add_path(parser, "--out", "default: demo", default=Path("demo"), metavar="DIR")
    text = "run four simulated sites and their page instead, until stopped"
    parser.add_argument("--fleet", action="store_true", help=text)
    text = "where to serve that page; implies --fleet (default: a free port on this computer)"
    parser.add_argument("--listen", metavar="HOST:PORT", help=text)


def demo(arguments: argparse.Namespace) -> None:
    """Play two days at the Pedreira landfill, pull them over Modbus, and report."""
    _note_interpreter()
    if arguments.fleet or arguments.listen:
        _demo_fleet(arguments.out, arguments.listen or "0")
        return
    from flaremeter.demos import pedreira

    print("Playing two days through the firmware...", file=sys.stderr)
    with progress_bar("Playing") as progress:
        report = pedreira.demo(arguments.out, progress=progress)
    show_report(report)


def _demo_fleet(out: Path, listen: str) -> None:
    from flaremeter.demos.fleet import running_fleet

    print("Playing each site's last hours through the firmware...", file=sys.stderr)
    with until_stopped(), contextlib.ExitStack() as held:
        with progress_bar("Playing") as progress:
            url = held.enter_context(running_fleet(out, listen, progress=progress))
        print(f"ready: open {url} in a browser. Ctrl-C stops the demo", flush=True)
        with service_log():
            while True:
                time.sleep(60)


def sim(arguments: argparse.Namespace) -> None:
    """Run the firmware on a simulated skid.

    Plays the scenario, prints "ready", and serves Modbus RTU until it is stopped.
    With --practice it then meters on in real time, and you can type new signals.
    """
    _note_interpreter()
    paths = (arguments.site, arguments.scenario, arguments.flash, arguments.link)
    options = {"speed": arguments.speed, "key": arguments.key}
    label = f"Playing {arguments.scenario.name}"
    with until_stopped(), contextlib.ExitStack() as held:
        with progress_bar(label) as progress:
            simulator = held.enter_context(
                flaremeter.simulate(*paths, progress=progress, **options)
            )
        if arguments.speed:
            print(f"playing, and serving on {simulator.link}", flush=True)
            with progress_bar(label) as progress:
                simulator.wait_for("ready", progress)
        print(f"ready on {simulator.link}", flush=True)
        if isinstance(simulator.link, str):
            print(f"Give other commands --port {simulator.link}", file=sys.stderr)
        if arguments.practice:
            _practise(simulator)
        simulator.wait_for("stopped")


def _practise(simulator: "Simulator") -> None:
    """Apply each line that is typed, until the input ends."""
    simulator.keep_running()
    print(_PRACTICE_HELP.format(inputs=", ".join(simulator.inputs)), flush=True)
    for line in sys.stdin:
        words = line.replace("=", " ").split()
        if not words:
            continue
        try:
            print(simulator.set_signal(words[0], " ".join(words[1:])), flush=True)
        except InputError as error:
            print(error, flush=True)


def _note_interpreter() -> None:
    from flaremeter.sim.interpreters import CPYTHON, chosen_interpreter

    if chosen_interpreter() == CPYTHON:
        print(_CPYTHON_NOTE, file=sys.stderr)
