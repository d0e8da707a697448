"""What the commands share. They import the API when they run, so that `--help` is quick."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import shtab

if TYPE_CHECKING:
    from rich.console import Console

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Run = Callable[[argparse.Namespace], int | None]


def add_command(commands: Commands, name: str, run: Run, *examples: str) -> argparse.ArgumentParser:
    """A command whose help is `run`'s docstring. Each example follows `flaremeter NAME`."""
    text = "\n".join(line.strip() for line in (run.__doc__ or "").strip().splitlines())
    parser = commands.add_parser(
        name,
        help=text.splitlines()[0],
        description=text,
        epilog="\n  ".join(["example:", *(f"flaremeter {name} {line}" for line in examples)]),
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


def add_archive(parser: argparse.ArgumentParser) -> None:
    add_path(parser, "--archive", "the archive", required=True)


def add_port(parser: argparse.ArgumentParser, **options: Any) -> None:
    text = "a serial device such as COM3 or /dev/ttyUSB0, or socket://HOST:PORT"
    options.setdefault("required", True)
    parser.add_argument("--port", help=text, **options)


def console(*, stderr: bool = False) -> "Console":
    """Users' names are printed as they are, never read as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
