"""set-clock, maintain and loop-check: the commands that need the key."""

import argparse
import datetime
from pathlib import Path

import flaremeter
from flaremeter.cli.common import (
    Commands,
    Run,
    add_command,
    add_controller,
    add_path,
    bus_options,
    positive,
)


def register(commands: Commands) -> None:
    parser = _add(commands, "set-clock", set_clock, "")
    text = "such as 2027-01-31T08:00:00-03:00 (default: this computer's time)"
    parser.add_argument("--time", type=datetime.datetime.fromisoformat, help=text)

    parser = _add(commands, "maintain", maintain, " --input ch4 --minutes 20", " --input ch4 --end")
    _add_input(parser)
    parser.add_argument("--end", action="store_true", help="take the input back into use now")

    parser = _add(commands, "loop-check", loop_check, " --input ch4")
    _add_input(parser)
    text = "the CSV file that the readings are added to (default: loop-checks.csv)"
    add_path(parser, "--record", text, default=Path("loop-checks.csv"))


def _add(commands: Commands, name: str, run: Run, *examples: str) -> argparse.ArgumentParser:
    lines = (f"site.toml --port COM3 --key site.key{example}" for example in examples)
    parser = add_command(commands, name, run, *lines)
    add_controller(parser)
    add_path(parser, "--key", "the key file that `deploy` made", required=True)
    return parser


def _add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--input", required=True, metavar="NAME", help="its name or terminal")
    text = "after which maintenance ends by itself (default 30)"
    parser.add_argument("--minutes", type=positive, default=30, metavar="N", help=text)


def set_clock(arguments: argparse.Namespace) -> None:
    """Set the controller's clock. The change is logged."""
    step_s = flaremeter.set_clock(
        arguments.port, arguments.key, arguments.site, to=arguments.time, **bus_options(arguments)
    )
    step = datetime.timedelta(seconds=abs(step_s))
    print(f"The clock is set. It was {step} {'ahead' if step_s < 0 else 'behind'}.")


def maintain(arguments: argparse.Namespace) -> None:
    """Credit nothing from one input while it is worked on."""
    name, minutes = arguments.input, 0 if arguments.end else arguments.minutes
    flaremeter.maintain(
        arguments.port, arguments.key, name, minutes, arguments.site, **bus_options(arguments)
    )
    state = f"earns nothing for the next {minutes:g} minutes" if minutes else "is back in use"
    print(f"{name} {state}.")


def loop_check(arguments: argparse.Namespace) -> int:
    """Check a 4-20 mA loop at two points, and work out its trim."""
    try:
        result = flaremeter.loop_check(
            *(arguments.port, arguments.key, arguments.input, arguments.record, arguments.site),
            minutes=arguments.minutes,
            **bus_options(arguments),
        )
    except (EOFError, KeyboardInterrupt):
        raise flaremeter.FlaremeterError(
            f"the check was broken off. {arguments.input} stays under maintenance until that "
            "times out, or until `flaremeter maintain --end`"
        ) from None
    name = result.input.name
    print(f"{name} is back in use. The readings are in {arguments.record}.")
    if result.trim is None:
        print("The loop is too far out to trim: check its range, its shunt and the transmitter.")
        return 1
    print(f"To trim it, put this in {name}'s entry in the site file, then deploy again:")
    print(f"  trim = {list(result.trim)}")
    return 0
