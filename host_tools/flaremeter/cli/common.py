"""What the commands share. They import the API when they run, so that `--help` is quick."""

import argparse
import calendar
import contextlib
import datetime
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import shtab

from flaremeter.cli.printed_commands import complete
from flaremeter.cli.site_folder import needs
from flaremeter.errors import InputError
from flaremeter.site.model import BAUDS, PARITIES

if TYPE_CHECKING:
    from rich.console import Console

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Run = Callable[[argparse.Namespace], int | None]


class _Once(argparse.Action):
    """argparse would keep an option's last value, and drop the others in silence."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("_given", set())
        if self.dest in given:
            parser.error(f"{option} is given twice, and this command takes one")
        given.add(self.dest)
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register("action", None, _Once)


def _mark(parser: argparse.ArgumentParser, mark: str, *names: str) -> None:
    """Notes arguments under `takes` or `several`, for `printed_commands` and `site_folder`."""
    parser.set_defaults(**{mark: (*(parser.get_default(mark) or ()), *names)})


def add_command(commands: Commands, name: str, run: Run, *examples: str) -> argparse.ArgumentParser:
    """A command whose help is `run`'s docstring. Each example follows `flaremeter NAME`."""
    text = "\n".join(line.strip() for line in (run.__doc__ or "").strip().splitlines())
    parser = commands.add_parser(
        name,
        help=text.splitlines()[0],
        description=text,
        epilog="\n  ".join(
            ["example:", *(f"flaremeter {name} {line}".strip() for line in examples)]
        ),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run)
    return parser


def add_path(parser: argparse.ArgumentParser, name: str, text: str, **options: Any) -> None:
    """An argument that the shell completes as a file's name."""
    options.setdefault("metavar", "FILE" if name.startswith("-") else name.upper())
    action = parser.add_argument(name, type=Path, help=text, **options)
    action.complete = shtab.FILE  # type: ignore[attr-defined]


def add_site(parser: argparse.ArgumentParser) -> None:
    add_path(parser, "site", "the site file")


def add_folder_site(
    parser: argparse.ArgumentParser, text: str = "the site file", *, several: bool = False
) -> None:
    """A site file that need not be named where the current folder has only one."""
    add_path(parser, "site", f"{text} (default: this folder's)", nargs="*" if several else "?")
    needs(parser, "site")
    if several:
        _mark(parser, "several", "site")


def add_archive(
    parser: argparse.ArgumentParser,
    text: str = "the archive",
    *,
    several: bool = False,
    unless: str | None = None,
) -> None:
    """An --archive that a site's folder remembers. `unless` is as for `needs`."""
    add_path(parser, "--archive", text, **({"action": "append"} if several else {}))
    needs(parser, "archive", unless=unless)
    if several:
        _mark(parser, "several", "archive")


def add_port(
    parser: argparse.ArgumentParser, *, required: bool = True, several: bool = False
) -> None:
    """The port of the controller's Modbus line, which a site's folder remembers."""
    text = "a serial device such as COM3 or /dev/ttyUSB0, tcp://HOST[:PORT] or socket://HOST:PORT"
    options: dict[str, Any] = {"action": "append"} if several else {}
    parser.add_argument("--port", help=text, **options)
    _mark(parser, "takes", "port")
    if required:
        needs(parser, "port")
    if several:
        _mark(parser, "several", "port")


def add_period(parser: argparse.ArgumentParser) -> None:
    """--from and --to, or --month. `period` reads them."""
    for name, which in (("from", "first"), ("to", "last")):
        text = f"the period's {which} day, in the site's time, as YYYY-MM-DD"
        parser.add_argument(f"--{name}", dest=which, metavar="DATE", help=text)
    text = "a whole month, in place of --from and --to"
    parser.add_argument("--month", type=_month, metavar="YYYY-MM", help=text)


def period(arguments: argparse.Namespace) -> tuple[str, str]:
    """The first and the last day."""
    if arguments.month and not (arguments.first or arguments.last):
        first: datetime.date = arguments.month
        last = first.replace(day=calendar.monthrange(first.year, first.month)[1])
        return first.isoformat(), last.isoformat()
    if arguments.first and arguments.last and not arguments.month:
        return arguments.first, arguments.last
    raise InputError("give the period either as --month 2027-01, or with both --from and --to")


def _month(text: str) -> datetime.date:
    try:
        return datetime.datetime.strptime(text, "%Y-%m").date()
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is not a month such as 2027-01") from None


def add_bus_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--address", type=int, choices=range(1, 248), metavar="N", help="1 to 247")
    parser.add_argument("--baud", type=int, choices=BAUDS, metavar="N", help="1200 to 115200")
    parser.add_argument("--parity", choices=PARITIES)
    text = "seconds to wait for each reply (default 1, or 3 over a network)"
    parser.add_argument("--timeout", type=positive, metavar="S", help=text)
    _mark(parser, "takes", "address", "baud", "parity", "timeout")


def add_controller(
    parser: argparse.ArgumentParser, *, required: bool = True, several: bool = False
) -> None:
    """A port, and its settings from a site file or from options."""
    text = "the site file; without one, the settings are address 1, 19200 baud, even parity"
    if several:
        text = "a site file for each controller, to compare it with"
        _mark(parser, "several", "site")
    add_path(parser, "site", text, nargs="*" if several else "?")
    _mark(parser, "takes", "site")
    add_port(parser, required=required, several=several)
    add_bus_options(parser)


def add_keyed_command(
    commands: Commands, name: str, run: Run, *examples: str
) -> argparse.ArgumentParser:
    lines = (f"site.toml --port COM3 --key site.key{example}" for example in examples)
    parser = add_command(commands, name, run, *lines)
    add_controller(parser)
    add_path(parser, "--key", "the key file that `deploy` made")
    needs(parser, "key")
    return parser


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--input", required=True, metavar="NAME", help="its name or terminal")
    text = "after which maintenance ends by itself (default 30)"
    parser.add_argument("--minutes", type=positive, default=30, metavar="N", help=text)


def bus_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in ("address", "baud", "parity")}
    return options | ({"timeout_s": arguments.timeout} if arguments.timeout else {})


def positive(text: str) -> float:
    if not 0 < float(text) < 1e9:
        raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
    return float(text)


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (done, total). The bar shows on a terminal only."""
    from rich.progress import (
        BarColumn,
        Progress,
        TaskProgressColumn,
        TextColumn,
        TimeRemainingColumn,
    )

    screen = console(stderr=True)
    text = TextColumn("{task.description}", markup=False)
    columns = (text, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def console(*, stderr: bool = False) -> "Console":
    """Users' names are printed as they are, never read as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def warn(message: str) -> None:
    say(f"warning: {message}")


def say(message: str) -> None:
    """On standard error, with any command that it advises made ready to run."""
    print(complete(message), file=sys.stderr)
