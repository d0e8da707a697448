"""The modules that a board needs, found from their imports and compiled to .mpy."""

import ast
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mpy_cross

from flaremeter import sources
from flaremeter.deploy.boards import Board
from flaremeter.errors import InputError


def compile_modules(board: Board) -> dict[str, bytes]:
    """Each module's compiled code, by its path in the image."""
    compiled = {}
    with tempfile.TemporaryDirectory() as folder:
        # Short names in its own folder: on Windows, mpy-cross cannot open a path in every script.
        source, out = Path(folder, "in.py"), Path(folder, "out.mpy")
        for name, path in sorted(_find_modules(board).items()):
            source.write_bytes(path.read_bytes())
            # -s names the source, so that the bytes do not depend on where it is installed.
            options = [f"-march={board.wiring['arch']}", "-s", name, "-o", out.name, source.name]
            process = mpy_cross.run(
                *options, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
            )
            said = process.communicate()[0].decode(errors="replace").strip()
            if process.returncode:
                raise InputError(f"mpy-cross cannot compile {path}: {said}")
            compiled["/" + name.removesuffix(".py") + ".mpy"] = out.read_bytes()
    return compiled


def _find_modules(board: Board) -> dict[str, Path]:
    """Whatever the firmware's entry and the board's wiring import, directly or not."""
    homes = {"flarefw": sources.PACKAGE.parent, "umodbus": sources.umodbus().parent}
    found: dict[str, Path] = {}
    waiting = ["flarefw.launch", "wiring"]
    while waiting:
        parts = waiting.pop().split(".")
        home = homes.get(parts[0], board.folder)
        for name in ("/".join(parts) + ".py", "/".join(parts) + "/__init__.py"):
            if name not in found and _exists(home, name):  # otherwise built in, or no module
                found[name] = home / name
                waiting += [".".join(parts[:-1])] if parts[1:] else []
                waiting += _imports(_parse(home / name), name.split("/")[:-1])
    return found


def _exists(home: Path, name: str) -> bool:
    """In this very letter case: `from umodbus import Const` must not find const.py on Windows."""
    path = home / name
    return path.is_file() and path.name in (other.name for other in path.parent.iterdir())


def _parse(path: Path) -> ast.AST:
    try:
        return ast.parse(path.read_bytes())
    except SyntaxError as error:
        raise InputError(f"cannot compile {path}, line {error.lineno}: {error.msg}") from error


def _imports(node: ast.AST, package: list[str]) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = package[: len(package) + 1 - node.level] if node.level else []
        module = ".".join(base + ([node.module] if node.module else []))
        yield module
        yield from (f"{module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child, package)
