"""A board's folder, and whether a site fits its terminals."""

import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flarefw.formats.registers import TERMINALS
from flaremeter import sources
from flaremeter.errors import InputError
from flaremeter.site import Site
from flaremeter.text import read_text

_MAX_BYTES = 100_000
_NEEDED = {
    "title": str,
    "chip": str,
    "micropython": list,
    "arch": str,
    "terminals": dict,
    "rs485": dict,
    "pins": dict,
}
_NEEDED_WITHIN = {"rs485": ("uart", "tx", "rx"), "pins": ("sda", "scl", "lights")}


@dataclass(frozen=True)
class Board:
    folder: Path
    wiring: dict[str, Any]  # its board.toml, and its name

    def check_fits(self, site: Site) -> None:
        """Raise InputError, naming every input that this board has no terminal for."""
        terminals = self.wiring["terminals"]
        problems = []
        users: dict[str, str] = {}
        for found in site.inputs.values():
            said = f"{found.name} is on {found.terminal}"
            if found.terminal not in terminals:
                kin = ", ".join(name for name in terminals if name[0] == found.terminal[0])
                problems.append(f"{said}, which it lacks; it has {kin or 'none of that kind'}")
            elif (first := users.setdefault(str(terminals[found.terminal]), said)) != said:
                problems.append(f"{said} and {first}, which are one input on it; move either")
        if problems:
            head = f"the site does not fit the board {self.wiring['name']}:"
            raise InputError("\n  ".join([head, *problems]))


def board_names() -> list[str]:
    return sorted(path.parent.name for path in sources.BOARDS.glob("*/board.toml"))


def load_board(board: str | os.PathLike[str]) -> Board:
    """`board` is the name of one that comes with flaremeter, or the path of a board's folder."""
    folder = sources.BOARDS / board if board in board_names() else Path(board)
    path = folder / "board.toml"
    if not (path.is_file() and (folder / "wiring.py").is_file()):
        raise InputError(
            f"there is no board {os.fspath(board)}; choose from {', '.join(board_names())}, "
            "or give a folder that holds board.toml and wiring.py"
        )
    try:
        wiring = tomllib.loads(read_text(path, _MAX_BYTES))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error
    if problem := _first_problem(wiring):
        raise InputError(f"{path}: {problem}; compare it with {sources.BOARDS / 'pico'}")
    return Board(folder, wiring | {"name": folder.resolve().name})


def _first_problem(wiring: dict[str, Any]) -> str | None:
    for key, kind in _NEEDED.items():
        if not isinstance(wiring.get(key), kind):
            return f"{key} is missing, or of the wrong type"
        for inner in _NEEDED_WITHIN.get(key, ()):
            if inner not in wiring[key]:
                return f"{key}.{inner} is missing"
    if not re.fullmatch(r"\[\d+, \d+\]", str(wiring["micropython"])):
        return "micropython must be the oldest version that will do, such as [1, 25]"
    for name, place in wiring["terminals"].items():
        if name not in TERMINALS:
            return f"terminals.{name} is not one of {', '.join(TERMINALS)}"
        if name[0] != "A":
            continue
        if not re.fullmatch(r"\[\d+, [0-3]\]", str(place)):
            return f"terminals.{name} must be an I2C address and a channel from 0 to 3"
        if not (isinstance(loops := wiring.get("loops"), dict) and "pa_per_count" in loops):
            return "loops.pa_per_count is missing"
    return None
