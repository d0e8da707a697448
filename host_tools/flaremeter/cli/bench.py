"""The commands that test hardware: `loop-check` and `selftest`."""

import argparse
from pathlib import Path

import flaremeter
from flaremeter.cli.common import (
    Commands,
    add_command,
    add_input,
    add_keyed_command,
    add_path,
    bus_options,
)
from flaremeter.cli.printed_commands import complete, quoted


def register(commands: Commands) -> None:
    parser = add_keyed_command(commands, "loop-check", loop_check, " --input ch4")
    add_input(parser)
    text = "the CSV file that the readings are added to (default: loop-checks.csv)"
    add_path(parser, "--record", text, default=Path("loop-checks.csv"))
    text = "the largest error that passes, in %% of span (default: 1); if given, a fail exits 1"
    parser.add_argument("--tolerance", type=_percent, metavar="PERCENT", help=text)

    parser = add_command(commands, "selftest", selftest, "--port COM4", "--port COM4 --no-prompts")
    parser.add_argument("--port", required=True, help="the board's USB port")
    parser.add_argument("--no-prompts", action="store_true", help="leave the terminals out")
    add_path(parser, "--record", "the file for a bug report (default: selftest-DATE-TIME.json)")
    parser.add_argument(
        "--timeout", type=float, default=30, metavar="SECONDS", help="for each wait (default: 30)"
    )


def _percent(text: str) -> float:
    from flaremeter.field.prompts import read_number

    try:
        return read_number(text, (0.001, 100), "%")
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def selftest(arguments: argparse.Namespace) -> int:
    """Test a deployed board on the bench, over USB.

    It checks the chips, the clock, the flash, the RS-485 driver and the terminals.
    Metering stops meanwhile, so nothing is credited and the alarm output drops.
    """
    prompts = not arguments.no_prompts
    result = flaremeter.selftest(
        arguments.port, arguments.record, prompts=prompts, timeout_s=arguments.timeout
    )
    print(complete(str(result)))
    return 0 if result.passed else 1


def loop_check(arguments: argparse.Namespace) -> int:
    """Check a 4-20 mA loop at two points, and work out its trim."""
    from flaremeter.field.loop_check import verdict

    tolerance = arguments.tolerance or 1.0
    try:
        result = flaremeter.loop_check(
            *(arguments.port, arguments.key, arguments.input, arguments.record, arguments.site),
            minutes=arguments.minutes,
            tolerance_percent=tolerance,
            **bus_options(arguments),
        )
    except (EOFError, KeyboardInterrupt):
        raise flaremeter.FlaremeterError(
            f"the check was broken off, so {arguments.input} stays under maintenance until that "
            "runs out. To end it sooner, connect the process again, and run "
            f"`flaremeter maintain --input {quoted(arguments.input)} --end`"
        ) from None
    name = result.input.name
    print(f"{name} is back in use. The readings are in {arguments.record}.")
    found, left = (verdict(points, tolerance) for points in (result.as_found, result.as_left))
    after = f"{left.upper()} as left" if result.adjusted else "and not adjusted"
    print(f"Against a tolerance of {tolerance:g} % of span: {found.upper()} as found, {after}.")
    if found == "fail":
        print("Its readings since the last check may be wrong too: tell whoever makes the claim.")
    if result.trim is None:
        print("The loop is too far out to trim: check its range, its shunt and the transmitter.")
        return 1
    print(f"To trim it, put this in {name}'s entry in the site file, then deploy again:")
    print(f"  trim = {list(result.trim)}")
    return 1 if arguments.tolerance and not result.passed else 0
