"""Makes each command that a message advises run as printed.

Code anywhere may advise a command by writing it in backticks, starting with "flaremeter" and
leaving out the site file, port, archive and key, which it seldom knows. `complete` adds those
from the command line that is running. What that line does not tell is printed in capitals, for
the user to fill in. A bare name in backticks only mentions a command, and is left alone.
"""

import argparse
import contextlib
import contextvars
import os
import re
import shlex
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path

from flaremeter.cli import folder_memory
from flaremeter.cli.site_folder import values_of
from flaremeter.errors import InputError

Parsers = Mapping[str, argparse.ArgumentParser]

ADVISED = re.compile(r"`flaremeter ([a-z][a-z-]*)((?: [^`]*)?)`")
_BLANKS = {"site": "SITE_FILE", "port": "PORT", "archive": "ARCHIVE", "key": "KEY_FILE"}
_BUS_OPTIONS = ("address", "baud", "parity", "timeout")
_running: contextvars.ContextVar[tuple[argparse.Namespace, Parsers]]
_running = contextvars.ContextVar("running")


@contextlib.contextmanager
def completed_from(arguments: argparse.Namespace, parsers: Parsers) -> Iterator[None]:
    token = _running.set((arguments, parsers))
    try:
        yield
    finally:
        _running.reset(token)


@contextlib.contextmanager
def about(**values: object) -> Iterator[None]:
    """While a command that was given several controllers works on one of them."""
    arguments, parsers = _running.get()
    with completed_from(argparse.Namespace(**(vars(arguments) | values)), parsers):
        yield


def complete(message: str) -> str:
    running = _running.get(None)
    if running is None:
        return message
    arguments, parsers = running

    def completed(match: re.Match[str]) -> str:
        name, rest = match[1], match[2]
        if name not in parsers:
            return match[0]
        return f"`flaremeter {name}{_with_needs(parsers[name], rest, _known(arguments))}`"

    return ADVISED.sub(completed, message)


def quoted(word: object) -> str:
    """One word for this computer's shell."""
    return subprocess.list2cmdline([str(word)]) if os.name == "nt" else shlex.quote(str(word))


def _with_needs(parser: argparse.ArgumentParser, rest: str, known: dict[str, str]) -> str:
    """`rest` is what the advice has after the command's name."""
    needs = []
    for name, unless in (parser.get_default("needs") or {}).items():
        if not (unless and f" --{unless.replace('_', '-')}" in rest):
            needs.append(name)
    for name, blank in _BLANKS.items():
        if name != "site" and f" --{name} {blank}" in rest:  # an option that this advice needs
            rest = rest.replace(f" --{name} {blank}", "")
            needs.append(name)
    takes = parser.get_default("takes") or ()

    if "site" in needs or ("site" in takes and "site" in known):
        names_site = bool(rest) and not rest.startswith(" -")
        if not names_site:
            rest = f" {quoted(known.get('site', _BLANKS['site']))}{rest}"
    options = {name: known.get(name, _BLANKS[name]) for name in needs if name != "site"}
    if "port" in needs:
        options |= {name: known[name] for name in _BUS_OPTIONS if name in takes and name in known}
    for name, value in options.items():
        if f" --{name}" not in rest:
            rest += f" --{name} {quoted(value)}"
    return rest


def _known(arguments: argparse.Namespace) -> dict[str, str]:
    """What the running command line says of its one controller."""
    names = ["site", "archive", "key"]
    if "port" in getattr(arguments, "takes", ()):
        names += ["port", *_BUS_OPTIONS]  # any other --port is the board's own USB port
    known = {}
    for name in names:
        values = values_of(arguments, name)
        if len(values) == 1:
            known[name] = str(values[0])
    if "key" not in known and (key := _key_file(known.get("site"))):
        known["key"] = key
    return known


def _key_file(site: str | None) -> str | None:
    """A guess can do no harm, since a controller refuses any key but its own."""
    paths = [Path(site)] if site else folder_memory.site_files()
    if len(paths) != 1:
        return None
    with contextlib.suppress(InputError):
        remembered = folder_memory.load().get(paths[0].name)
        if remembered and remembered.key and folder_memory.is_here(paths[0]):
            return remembered.key
    beside = paths[0].with_suffix(".key")
    return str(beside) if beside.exists() else None
