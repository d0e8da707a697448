"""The two interpreters that can run the firmware here: MicroPython's unix port, and CPython."""

import importlib.util
import os
import sys
from pathlib import Path

from flaremeter import sources
from flaremeter.errors import InputError

MICROPYTHON, CPYTHON = "micropython", "cpython"
Launch = tuple[list[str], dict[str, str]]  # a command, and its environment


def chosen_interpreter() -> str:
    """MicroPython where it is installed, unless FLAREMETER_INTERPRETER asks for CPython."""
    asked = os.environ.get("FLAREMETER_INTERPRETER", "").lower()
    if asked not in ("", MICROPYTHON, CPYTHON):
        raise InputError(f"FLAREMETER_INTERPRETER must be {MICROPYTHON} or {CPYTHON}, not {asked}")
    return asked or (MICROPYTHON if _has_micropython() else CPYTHON)


def _has_micropython() -> bool:
    return importlib.util.find_spec("micropython_unix") is not None


def _module_folders() -> list[str]:
    """Where umodbus, the simulated skid and the firmware are."""
    return [str(sources.umodbus().parent), str(sources.BOARDS / "sim"), str(sources.PACKAGE.parent)]


def micropython(script: Path, *args: str, heap: str = "512K") -> Launch:
    """How to run a script on MicroPython, beside the firmware and the simulated skid."""
    if not _has_micropython():
        raise InputError(
            "MicroPython's unix port is not installed. "
            'On x86-64 Linux or an Arm Mac, pip install ".[sim]" adds it'
        )
    # MicroPython puts the script's own folder in place of the first entry.
    search = ":".join(["", ".frozen", *_module_folders()])
    launch = "import micropython_unix, sys; sys.exit(micropython_unix.main())"
    command = [sys.executable, "-c", launch, "-X", f"heapsize={heap}", str(script), *args]
    return command, os.environ | {"MICROPYPATH": search}


def cpython(script: Path, *args: str) -> Launch:
    """How to run the same script on this Python, with stand-ins for what MicroPython has."""
    stand_ins = Path(__file__).with_name("stand_ins.py")
    # -P keeps the modules of this folder from hiding the skid's.
    command = [sys.executable, "-P", "-X", "utf8", str(stand_ins), str(script), *args]
    return command, os.environ | {"MICROPYPATH": os.pathsep.join(_module_folders())}
