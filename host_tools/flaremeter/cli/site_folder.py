"""Short command lines: in a site's folder, the port, archive and key are given only once.

Two rules keep a remembered value from leading to the wrong site.

- Only a line that lacks something it needs is filled in. A complete line means what it says.
- Before a line that was filled in runs, the controller and the archive must prove to be the
  ones that were remembered. COM3 is the same adapter at every site that a laptop visits.
"""

import argparse
import contextlib
import dataclasses
import sys
from pathlib import Path
from typing import Any, NamedTuple

from flaremeter.cli import folder_memory
from flaremeter.cli.folder_memory import FILE, Remembered
from flaremeter.errors import EvidenceError, FlaremeterError, InputError
from flaremeter.site import Modbus, Site, load_site

_OPTIONS = ("port", "archive", "key")


class Identity(NamedTuple):
    """Whose a controller or an archive is. An archive may not say."""

    serial: str | None = None
    site_name: str | None = None


def needs(parser: argparse.ArgumentParser, *names: str, unless: str | None = None) -> None:
    """The command cannot run without these, of site, port, archive and key.

    They are optional to argparse, since the folder may supply them. With the argument that
    `unless` names, the command runs without them.
    """
    earlier = parser.get_default("needs") or {}
    parser.set_defaults(needs=earlier | dict.fromkeys(names, unless))


def welcomes(parser: argparse.ArgumentParser, *names: str) -> None:
    """The command runs without these, but is given them when its line is filled in."""
    parser.set_defaults(welcomes=names)


def lacking(arguments: argparse.Namespace) -> list[str]:
    return [
        name
        for name, unless in getattr(arguments, "needs", {}).items()
        if not getattr(arguments, name) and not (unless and getattr(arguments, unless))
    ]


def values_of(arguments: argparse.Namespace, name: str) -> list[Any]:
    """Some commands take one site file, port or archive, and others several."""
    value = getattr(arguments, name, None)
    if isinstance(value, list):
        return value
    return [value] if value else []


def fill_in(arguments: argparse.Namespace) -> None:
    """Give the command line what it lacks, or say what must be typed."""
    missing = lacking(arguments)
    if not missing:
        return
    if not FILE.exists() and all(arguments.needs[name] for name in missing):
        return  # the command can run another way, and will name both
    paths = values_of(arguments, "site") or [_only_site_file(arguments)]
    if hasattr(arguments, "site"):
        _set(arguments, "site", paths)
    options = [name for name in missing if name != "site"]
    if not options:
        return
    entries = [_recall(path, options) for path in paths]
    _add_options(arguments, paths, entries, options)
    for index, (path, entry) in enumerate(zip(paths, entries, strict=True)):
        if "archive" in missing:
            _confirm_archive(path, entry)
        port = _value_for(arguments, "port", index)
        if port and hasattr(arguments, "address"):  # `scan` is for finding any controller
            _confirm_controller(arguments, path, entry, port, is_recalled="port" in missing)


def _add_options(
    arguments: argparse.Namespace, paths: list[Path], entries: list[Remembered], needed: list[str]
) -> None:
    arguments.recalled = list(needed)
    for name in getattr(arguments, "welcomes", ()):
        if not getattr(arguments, name) and getattr(entries[0], name):
            arguments.recalled.append(name)
    words = [str(path) for path in paths]
    for name in arguments.recalled:
        values = [getattr(entry, name) for entry in entries]
        _set(arguments, name, values if name == "port" else [Path(value) for value in values])
        words += [f"--{name} {value}" for value in values]
    print(f"Using {' '.join(words)}", file=sys.stderr)


def _value_for(arguments: argparse.Namespace, name: str, index: int) -> Any:
    """The value that goes with one of several site files. One port may serve them all."""
    values = values_of(arguments, name)
    return values[min(index, len(values) - 1)] if values else None


def _only_site_file(arguments: argparse.Namespace) -> Path:
    found = folder_memory.site_files()
    if len(found) == 1:
        return found[0]
    if found and hasattr(arguments, "site"):
        names = ", ".join(map(str, found))
        raise InputError(f"this folder has several site files, so name the one to use: {names}")
    wanted = ["a site file" if name == "site" else f"--{name}" for name in lacking(arguments)]
    raise InputError(f"give {' and '.join(wanted)}, or go to a folder that has one site file")


def _set(arguments: argparse.Namespace, name: str, values: list[Any]) -> None:
    takes_several = name in getattr(arguments, "several", ())
    setattr(arguments, name, values if takes_several else values[0])


def _recall(path: Path, options: list[str]) -> Remembered:
    entry = Remembered("")
    if folder_memory.is_here(path):
        entry = folder_memory.load().get(path.name, entry)
    if not entry.key and path.with_suffix(".key").exists():
        entry.key = str(path.with_suffix(".key"))  # where `deploy` puts it
    site = _load(path)
    if site and entry.name and not site.answers_to(entry.name):
        raise InputError(
            f'{path} is now for "{site.name}", but this folder remembers "{entry.name}". '
            f"Give {_listed(options)} again"
        )
    if unknown := [name for name in options if not getattr(entry, name)]:
        raise InputError(
            f"give {_listed(unknown)}. If you work in the folder that holds {path.name}, "
            "you need to give it only once"
        )
    return entry


def _listed(options: list[str]) -> str:
    return " and ".join(f"--{name}" for name in options)


def _load(path: Path) -> Site | None:
    """None for a site file with mistakes, which it is for the command to report."""
    try:
        return load_site(path)
    except InputError:
        return None


def _confirm_archive(path: Path, entry: Remembered) -> None:
    if not Path(str(entry.archive)).is_file():  # a pull would start a new one without a word
        raise InputError(f"the archive {entry.archive} has gone. Put it back, or give --archive")
    owner = _archive_identity(Path(str(entry.archive)))
    if objection := _objection(owner, _load(path), entry.controller):
        raise EvidenceError(
            f"{entry.archive} is not the archive that this folder remembers: it is from "
            f"{objection}. Nothing was done. Give the right one with --archive"
        )


def _confirm_controller(
    arguments: argparse.Namespace, path: Path, entry: Remembered, port: str, *, is_recalled: bool
) -> None:
    """A port that was typed may lead to a new controller, but not to another site's."""
    modbus = _bus_settings(arguments, path)
    found = _controller_identity(port, modbus, arguments.timeout)
    if objection := _objection(found, _load(path), entry.controller if is_recalled else None):
        raise EvidenceError(
            f"{port} leads to {objection}. Nothing was done. Check the cable, and that this is "
            "the right folder. If that controller is the one you mean, give every option"
        )


def _objection(found: Identity, site: Site | None, serial: str | None) -> str | None:
    """Whose it is, if it is not this site's or not this controller's."""
    if site and found.site_name and not site.answers_to(found.site_name):
        return f'the site "{found.site_name}", not "{site.name}"'
    if serial and found.serial and found.serial != serial:
        return f"controller {found.serial}, not {serial}"
    return None


def remember(arguments: argparse.Namespace) -> None:
    """After a command has run: keep what it was given, where that is this site's own."""
    needed = set(getattr(arguments, "needs", ()))
    if not hasattr(arguments, "site") or not needed & set(_OPTIONS):
        return
    recalled = getattr(arguments, "recalled", ())
    if not any(values_of(arguments, name) for name in _OPTIONS if name not in recalled):
        return
    # The command has done its work, which a read-only folder or a lost link does not undo.
    with contextlib.suppress(FlaremeterError, OSError):
        paths = values_of(arguments, "site") or [_only_site_file(arguments)]
        for index, path in enumerate(paths):
            if folder_memory.is_here(path):
                given = {name: _value_for(arguments, name, index) for name in _OPTIONS}
                _remember_site(arguments, load_site(path), given)


def _remember_site(arguments: argparse.Namespace, site: Site, given: dict[str, Any]) -> None:
    memory = folder_memory.load()
    before = memory.get(site.path.name)
    if before is None or not site.answers_to(before.name):
        before = Remembered(site.name)
    entry = dataclasses.replace(before, name=site.name)

    # The first archive stays while it exists. Another may be a copy that lacks the issued claims.
    typed_archive = folder_memory.stored_path(given["archive"]) if given["archive"] else None
    if typed_archive and not (entry.archive and Path(entry.archive).is_file()):
        entry.archive = typed_archive
    elif typed_archive and typed_archive != entry.archive:
        _note(f"This folder's own archive is still {entry.archive} (in {FILE}).")
    owner = _archive_identity(Path(entry.archive)) if entry.archive else Identity()
    if _objection(owner, site, None):
        return

    # A scheduled pull should not dial again each time, only to learn what is known already.
    is_known = owner.serial and (given["port"], owner.serial) == (entry.port, entry.controller)
    if given["port"] and (given["key"] or not is_known):
        named = site.path if values_of(arguments, "site") else None
        if _bus_settings(arguments, named) != site.modbus:
            return  # the command spoke to another controller than this site file's
        found = _controller_identity(given["port"], site.modbus, arguments.timeout)
        if _objection(found, site, owner.serial):
            return
        entry.port, entry.controller = given["port"], found.serial
        if given["key"]:
            entry.key = folder_memory.stored_path(given["key"])
    elif owner.serial and typed_archive == entry.archive:
        entry.controller = owner.serial  # a port that leads to another will now be refused

    if entry != before:
        folder_memory.save(memory | {site.path.name: entry})
    if new := [name for name in _OPTIONS if getattr(entry, name) != getattr(before, name)]:
        words = " ".join(f"--{name} {getattr(entry, name)}" for name in new)
        _note(f"This folder now remembers {words} (in {FILE}).")


def _note(text: str) -> None:
    """Only for a person: a script may read standard error together with the JSON."""
    if sys.stderr.isatty():
        print(text, file=sys.stderr)


def _bus_settings(arguments: argparse.Namespace, path: Path | None) -> Modbus:
    from flaremeter.field.settings import find_settings

    return find_settings(path, arguments.address, arguments.baud, arguments.parity).modbus


def _controller_identity(port: str, modbus: Modbus, timeout_s: float | None) -> Identity:
    from flarefw.formats import registers
    from flaremeter.link.link import Link, NoPagesError

    with Link(port, modbus, timeout_s=timeout_s) as link:
        serial = link.confirmed_head().group(registers.IDENTITY)["serial"].hex()
        try:
            return Identity(serial, link.description().config["site"])
        except NoPagesError:
            return Identity(serial)


def _archive_identity(path: Path) -> Identity:
    from flaremeter.archive.tail import Tail

    with Tail(path) as archive:
        if not archive.histories:  # it holds only imports
            return Identity()
        newest = archive.histories[-1]
        description = newest.latest_description
        return Identity(newest.serial, description.config["site"] if description else None)
