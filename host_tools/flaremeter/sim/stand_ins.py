"""Runs a MicroPython script under CPython: `python stand_ins.py SCRIPT ARGUMENT...`.

It supplies just what the firmware and the simulated skid use and CPython lacks. It alters
the standard library to do so, which is why it is a program of its own and is never imported.
"""

import builtins
import contextlib
import functools
import importlib
import io
import json
import os
import queue
import runpy
import select
import sys
import threading
import types
import typing
from collections.abc import Callable, Iterator
from typing import Any

import littlefs

_BLOCK_COUNT, _BLOCK_SIZE, _ERASE = 4, 5, 6  # a MicroPython block device's operations


class _BlockDevice(littlefs.UserContext):
    """A MicroPython block device, as littlefs-python wants one."""

    def __init__(self, device: Any) -> None:
        self._device = device

    def read(self, cfg: Any, block: int, off: int, size: int) -> bytearray:
        data = bytearray(size)
        self._device.readblocks(block, data, off)
        return data

    def prog(self, cfg: Any, block: int, off: int, data: bytes) -> int:
        self._device.writeblocks(block, data, off)
        return 0

    def erase(self, cfg: Any, block: int) -> int:
        return int(self._device.ioctl(_ERASE, block))


@contextlib.contextmanager
def _as_os_errors() -> Iterator[None]:
    """The firmware reads `errno`, which littlefs-python leaves out of its errors."""
    try:
        yield
    except littlefs.LittleFSError as error:
        raise OSError(-error.code, error.name) from None
    except OSError as error:
        if isinstance(error.__cause__, littlefs.LittleFSError):
            error.errno = -error.__cause__.code
        raise


class _VfsLfs2:
    """littlefs with MicroPython's settings, so that a flash image opens under either Python."""

    def __init__(self, device: Any, progsize: int, blank: bool = False) -> None:
        self._littlefs = littlefs.LittleFS(
            _BlockDevice(device),
            mount=False,
            block_size=device.ioctl(_BLOCK_SIZE, 0),
            block_count=device.ioctl(_BLOCK_COUNT, 0),
            read_size=32,
            prog_size=progsize,
            cache_size=4 * progsize,
            lookahead_size=32,
            block_cycles=100,
        )
        with _as_os_errors():
            if blank:
                self._littlefs.format()
            else:
                self._littlefs.mount()

    @classmethod
    def mkfs(cls, device: Any, progsize: int) -> None:
        cls(device, progsize, blank=True)

    @contextlib.contextmanager
    def open(self, path: str, mode: str) -> Iterator[Any]:
        with _as_os_errors(), self._littlefs.open(path, mode, buffering=0) as file:
            yield file

    def mkdir(self, path: str) -> None:
        self._littlefs.mkdir(path)

    def remove(self, path: str) -> None:
        self._littlefs.remove(path)

    def listdir(self, path: str) -> list[str]:
        return self._littlefs.listdir(path)

    def ilistdir(self, path: str) -> list[tuple[str, int, int, int]]:
        return [(entry.name, entry.type, 0, entry.size) for entry in self._littlefs.scandir(path)]

    def statvfs(self, path: str) -> tuple[int, int, int]:
        settings = self._littlefs.cfg
        return settings.block_size, settings.block_size, settings.block_count


def _supply_vfs() -> None:
    """The module `vfs`. Paths under a mount point go to its file system, and others to the host."""
    mounted: dict[str, _VfsLfs2] = {}

    def routed(name: str, on_host: Any) -> Callable[..., Any]:
        def call(path: Any, *args: Any, **options: Any) -> Any:
            for point, file_system in mounted.items():
                if isinstance(path, str) and (path + "/").startswith(point + "/"):
                    with _as_os_errors():
                        return getattr(file_system, name)(path.removeprefix(point) or "/", *args)
            return on_host(path, *args, **options)

        return call

    builtins.open = routed("open", open)
    for name in ("mkdir", "remove", "listdir", "ilistdir", "statvfs"):
        setattr(os, name, routed(name, getattr(os, name, None)))
    _add_module(
        "vfs",
        VfsLfs2=_VfsLfs2,
        mount=lambda file_system, point: mounted.update({point: file_system}),
        umount=lambda point: mounted.pop(point, None),
    )


class _PolledInput:
    """Standard input, and a `select.poll` for it. Windows cannot poll a pipe, so a thread reads."""

    def __init__(self) -> None:
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._next_line: str | None = None
        threading.Thread(target=self._read_all, daemon=True).start()

    def _read_all(self) -> None:
        with open(0, closefd=False) as pipe:
            for line in pipe:
                self._lines.put(line)
        self._lines.put("")

    def register(self, stream: Any, events: int) -> None:
        """Standard input is the only stream that is ever polled."""

    def poll(self, timeout_ms: int) -> bool:
        if self._next_line is None:
            with contextlib.suppress(queue.Empty):
                self._next_line = self._lines.get(timeout=timeout_ms / 1000)
        return self._next_line is not None

    def readline(self) -> str:
        line, self._next_line = self._next_line, None
        return self._lines.get() if line is None else line


def _add_module(name: str, **members: Any) -> None:
    sys.modules[name] = types.ModuleType(name)
    vars(sys.modules[name]).update(members)


def _unchanged(value: Any) -> Any:
    return value


def main() -> None:
    sys.path[:0] = os.environ["MICROPYPATH"].split(os.pathsep)
    _supply_vfs()
    # Code for the viper compiler is also plain Python, in which a pointer is the buffer itself.
    _add_module("micropython", const=_unchanged, viper=_unchanged)
    vars(builtins).update(ptr8=_unchanged, ptr16=_unchanged)
    # The controller hashes a text that holds its lines' names, which MicroPython does not escape.
    json.dumps = functools.partial(json.dumps, ensure_ascii=False)
    # CPython evaluates annotations, so umodbus must load before the firmware takes its types away.
    sys.modules["umodbus.typing"] = typing
    importlib.import_module("umodbus.common")
    host = _PolledInput()
    vars(sys).update(stdin=host)
    vars(select).update(poll=lambda: host, POLLIN=1)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    main()
