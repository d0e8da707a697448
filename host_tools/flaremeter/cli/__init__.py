"""The `flaremeter` command. Each module beside this one adds commands, thin over the API."""

import argparse
import difflib
import importlib
import io
import os
import pkgutil
import sys
import textwrap
from collections.abc import Sequence

import shtab

from flarefw import VERSION
from flaremeter.cli import printed_commands, site_folder
from flaremeter.cli.common import Commands, Parser, say
from flaremeter.errors import FlaremeterError
from flaremeter.os_errors import file_problem, is_closed_pipe

# What `--help` lists. A new command needs its name here, and `add_command` in a `register`.
GROUPS = {
    "To begin": "demo init check sim",
    "To build a controller": "deploy selftest bundle registers",
    "For the technician": "ports scan status watch events maintain loop-check set-clock",
    "For whoever keeps the records": "pull collect import merge export",
    "For the owner": "report claims compliance forecast grid-factor",
    "For the verifier": "verify",
}
_EPILOG = """\
`flaremeter COMMAND --help` has the options and an example.
In a site's folder, give --port, --archive and --key once: they are remembered.
Exit status: 0 done; 1 a check failed or no answer; 2 bad usage or input."""
_INTERRUPTED = 130


class MainParser(Parser):
    """Lists the commands by who uses them, and answers a mistyped one with the nearest."""

    commands: Commands

    def format_help(self) -> str:
        lines = [f"usage: {self.usage}", "", str(self.description)]
        for title, names in GROUPS.items():
            lines += ["", f"{title}:"]
            for name in names.split():
                summary = str(self.commands.choices[name].description).splitlines()[0]
                lines += textwrap.wrap(f"  {name:<12} {summary}", 79, subsequent_indent=" " * 15)
        lines += [
            "",
            "Options:",
            "  --version                 Print the version.",
            "  --print-completion SHELL  Print a completion script for a shell.",
        ]
        return "\n".join([*lines, "", _EPILOG, ""])

    def check_command(self, words: Sequence[str]) -> None:
        if not words:
            self.exit(2, self.format_help())
        word = words[0]
        if word.startswith("-") or word in self.commands.choices:
            return
        nearest = difflib.get_close_matches(word.lower(), self.commands.choices, n=1)
        guess = f" Did you mean {nearest[0]}?" if nearest else ""
        self.error(f"there is no command {word!r}.{guess} `flaremeter --help` lists them all.")


def build_parser() -> MainParser:
    parser = MainParser(
        prog="flaremeter",
        usage="flaremeter COMMAND [OPTIONS]",
        description="Meter a landfill's flares, and turn the logs into emission reductions.",
    )
    parser.add_argument("--version", action="version", version=f"flaremeter {VERSION}")
    shtab.add_argument_to(parser, "--print-completion", help="print a shell's completion script")
    parser.commands = parser.add_subparsers(
        prog="flaremeter", metavar="COMMAND", required=True, parser_class=Parser
    )
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "register"):
            module.register(parser.commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console cannot show every name
            stream.reconfigure(errors="replace")
    words = sys.argv[1:] if argv is None else argv
    parser = build_parser()
    parser.check_command(words)
    arguments = parser.parse_args(words)
    with printed_commands.completed_from(arguments, parser.commands.choices):
        return _run(arguments)


def _run(arguments: argparse.Namespace) -> int:
    try:
        site_folder.fill_in(arguments)
        status: int = arguments.run(arguments) or 0
        sys.stdout.flush()
        if status == 0:
            site_folder.remember(arguments)
    except FlaremeterError as error:
        return _fail(str(error), error.exit_status)
    except OSError as error:
        if not is_closed_pipe(error):
            return _fail(file_problem(error), 2)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except Exception as error:
        if os.environ.get("FLAREMETER_DEBUG"):
            raise
        return _fail(f"internal error: {error!r}. FLAREMETER_DEBUG=1 shows where", 1)
    return status


def _fail(message: str, status: int) -> int:
    say(f"flaremeter: {message}")
    return status
