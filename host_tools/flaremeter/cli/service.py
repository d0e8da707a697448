"""set-clock and maintain: commands that need the key."""

import argparse
import contextlib
import datetime
import sys
import time

import flaremeter
from flaremeter.cli.common import (
    Commands,
    add_input,
    add_keyed_command,
    bus_options,
    warn,
)

_SLOW_S = 15


def register(commands: Commands) -> None:
    parser = add_keyed_command(commands, "set-clock", set_clock, "")
    text = "the site's own time, as 2027-01-31T08:00:00 (default: this computer's time)"
    parser.add_argument("--time", type=_time, help=text)

    parser = add_keyed_command(
        commands, "maintain", maintain, " --input ch4 --minutes 20", " --input ch4 --end"
    )
    add_input(parser)
    parser.add_argument("--end", action="store_true", help="end the maintenance now")


def _time(text: str) -> datetime.datetime:
    """A date alone is refused, since Python would take it for midnight."""
    if len(text) > len("2027-01-31"):
        with contextlib.suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    raise argparse.ArgumentTypeError(f"{text} is not a date and time such as 2027-01-31T08:00:00")


def _ask_before_step(old: datetime.datetime, new: datetime.datetime) -> bool:
    from flaremeter.field.prompts import ask_yes

    print(f"The controller's clock reads {old.isoformat(' ')}.")
    print(f"It would move {'back' if new < old else 'forward'} by {abs(new - old)},")
    try:
        return ask_yes(input, f"to {new.isoformat(' ')}. Move it? [y/N] ", default=False)
    except EOFError:
        return False


def set_clock(arguments: argparse.Namespace) -> None:
    """Set the controller's clock. The change is logged.

    At a terminal, it asks before it moves the clock by more than an hour.
    """
    began_s = time.monotonic()

    def confirm(old: datetime.datetime, new: datetime.datetime) -> bool:
        nonlocal began_s
        agreed = _ask_before_step(old, new)
        began_s = time.monotonic()  # a slow answer is not a slow link
        return agreed

    step_s = flaremeter.set_clock(
        arguments.port,
        arguments.key,
        arguments.site,
        to=arguments.time,
        confirm=confirm if sys.stdin and sys.stdin.isatty() else None,
        **bus_options(arguments),
    )
    step = datetime.timedelta(seconds=abs(step_s))
    print(f"The clock is set. It was {step} {'ahead' if step_s < 0 else 'behind'}.")
    if not arguments.time and (took_s := time.monotonic() - began_s) > _SLOW_S:
        warn(
            f"the link was slow, so the clock may be up to {took_s:.0f} s behind: "
            "see `flaremeter status`"
        )


def maintain(arguments: argparse.Namespace) -> None:
    """Put an input under maintenance, so that test signals earn nothing."""
    name, minutes = arguments.input, 0 if arguments.end else arguments.minutes
    flaremeter.maintain(
        arguments.port, arguments.key, name, minutes, arguments.site, **bus_options(arguments)
    )
    state = f"earns nothing for the next {minutes:g} minutes" if minutes else "is back in use"
    print(f"{name} {state}.")
