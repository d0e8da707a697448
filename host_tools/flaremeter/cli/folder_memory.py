"""The file in which a site's folder keeps the port, archive and key of each site file."""

import contextlib
import dataclasses
import json
import os
import re
from pathlib import Path

from flaremeter.errors import InputError
from flaremeter.text import read_text

FORMAT = 1
FILE = Path(".flaremeter.json")  # in the current folder
_MAX_BYTES = 1_000_000
_SITE_TABLE = re.compile(r"(?m)^\s*(\[\s*site\s*\]|site\s*\.|site\s*=\s*\{)")


@dataclasses.dataclass
class Remembered:
    """What goes with one site file. Paths are relative to the folder, if they lie inside it."""

    name: str  # of the site, in case the site file is later edited into another site's
    controller: str | None = None  # its serial number
    port: str | None = None
    archive: str | None = None
    key: str | None = None  # the key file's path, never the key


def load() -> dict[str, Remembered]:
    """By the site file's name."""
    if not FILE.exists():
        return {}
    try:
        stored = json.loads(read_text(FILE, _MAX_BYTES))
        if stored["format"] > FORMAT:
            raise InputError(f"{FILE} was written by a newer flaremeter: upgrade, or delete it")
        sites = {name: Remembered(**values) for name, values in stored["sites"].items()}
        for values in stored["sites"].values():
            if not all(isinstance(value, str | None) for value in values.values()):
                raise TypeError("a value is not text")
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{FILE} is damaged. Delete it, and give the port, archive and key once more"
        ) from None
    return sites


def save(sites: dict[str, Remembered]) -> None:
    listed = {name: dataclasses.asdict(remembered) for name, remembered in sites.items()}
    staged = FILE.with_suffix(f".{os.getpid()}.new")
    staged.write_bytes(json.dumps({"format": FORMAT, "sites": listed}, indent=2).encode() + b"\n")
    staged.replace(FILE)


def site_files() -> list[Path]:
    """Those in the current folder. One with mistakes counts too."""
    found = []
    for path in sorted(Path().glob("*.[Tt][Oo][Mm][Ll]")):
        with contextlib.suppress(InputError):
            if path.name.lower() == "site.toml" or _SITE_TABLE.search(read_text(path, _MAX_BYTES)):
                found.append(path)
    return found


def is_here(path: Path) -> bool:
    return path.absolute().parent.resolve() == Path().resolve()


def stored_path(path: Path) -> str:
    """A copy of the folder must use its own archive, and not the original's."""
    whole, folder = path.resolve(), Path().resolve()
    return (whole.relative_to(folder) if whole.is_relative_to(folder) else whole).as_posix()
