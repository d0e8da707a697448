"""Starts the firmware in a process of its own, talks to it, and stops it.

`boards/sim/wired_skid.py` is the other side, and lists the lines that the two exchange.
"""

import contextlib
import hashlib
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from flaremeter import sources
from flaremeter.errors import FlaremeterError, InputError
from flaremeter.keys import ensure_key
from flaremeter.project import load_project
from flaremeter.sim.bus import Bus, read_link
from flaremeter.sim.flash_file import open_flash
from flaremeter.sim.interpreters import CPYTHON, chosen_interpreter, cpython, micropython
from flaremeter.sim.scenario import read_scenario
from flaremeter.sim.signals import typed_signal
from flaremeter.site import Input, SiteLike, compile_config
from flaremeter.site.table import suggest

Progress = Callable[[int, int], None]  # done, in all

_WAKE_S = 0.2  # Windows notices Ctrl-C only between waits


def firmware_hash() -> str:
    """The same on every system, whatever line endings git gave the files."""
    digest = hashlib.sha256()
    for path in sorted(sources.PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class Simulator:
    """A running simulator. Close it, or use it in `with`.

    `link` is its port: the path of a serial port, or a socket:// address.
    """

    def __init__(
        self,
        process: "subprocess.Popen[str]",
        bus: Bus,
        inputs: dict[str, Input],
        held: contextlib.ExitStack,
    ) -> None:
        self.link = bus.link
        self.process = process
        self.inputs = inputs
        self._bus = bus
        self._held = held
        self._sending = threading.Lock()
        self._news: queue.SimpleQueue[str | None] = queue.SimpleQueue()  # None when it has stopped
        listener = threading.Thread(target=self._listen, daemon=True)
        listener.start()
        held.callback(self._release_process, listener)
        held.enter_context(bus.serving(lambda master, data: self._send("bus", master, data.hex())))
        held.callback(process.kill)  # the first step of closing, so that no thread waits for it

    def wait_for(self, word: str, progress: Progress | None = None) -> None:
        """Wait for "serving" (live, or with a speed) or "ready" (at the scenario's end)."""
        last_words = ""
        while (line := self._next_news()) is not None:
            if line == word:
                return
            if not line.startswith("played "):
                last_words = line
            elif progress:
                progress(int(line.split()[1]), 100)
        self._news.put(None)  # for the next wait
        cause = last_words or f"exit status {self.process.wait()}"
        raise FlaremeterError(f"the simulator stopped: {cause}")

    def keep_running(self) -> None:
        """After the scenario's end, meter on in real time with its last signals."""
        self._send("run")

    def set_signal(self, name: str, value: str | float) -> str:
        """Hold an input at a value such as 50 or "12 mA", until it is set to "normal".

        The clock keeps running from then on. Returns what was done, in words.
        """
        if name not in self.inputs:
            raise InputError(f"the site has no input {name}; {suggest(name, self.inputs)}")
        index = list(self.inputs).index(name)
        if str(value).strip().lower() == "normal":
            self._send("release", index)
            outcome = "follows the scenario again"
        else:
            signal, words = typed_signal(self.inputs[name], str(value))
            self._send("hold", index, signal)
            outcome = f"is now {words}"
        self.keep_running()
        return f"{name} ({self.inputs[name].terminal}) {outcome}"

    def close(self) -> None:
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _send(self, *words: object) -> None:
        """If the firmware has stopped, `wait_for` says why."""
        with self._sending, contextlib.suppress(OSError):
            print(" ".join(map(str, words)), file=self.process.stdin, flush=True)

    def _listen(self) -> None:
        for line in self.process.stdout or ():
            if line.startswith("bus "):
                with contextlib.suppress(ValueError):  # cut short, when the process was killed
                    _, master, frame = line.split()
                    self._bus.reply(int(master), bytes.fromhex(frame))
            else:
                self._news.put(line.strip())
        self._news.put(None)

    def _next_news(self) -> str | None:
        while True:
            with contextlib.suppress(queue.Empty):
                return self._news.get(timeout=_WAKE_S)

    def _release_process(self, listener: threading.Thread) -> None:
        with contextlib.suppress(OSError):  # it may have died with a request unread
            if self.process.stdin:
                self.process.stdin.close()
        listener.join()
        if self.process.stdout:
            self.process.stdout.close()
        self.process.wait()


def simulate(
    site: SiteLike,
    scenario: str | os.PathLike[str],
    flash: str | os.PathLike[str],
    link: str | os.PathLike[str],
    *,
    speed: float | None = None,
    key: str | os.PathLike[str] | None = None,
    live: bool = False,
    progress: Progress | None = None,
) -> Simulator:
    """Play a scenario through the firmware, and return once it answers on `link`.

    That is at the scenario's end, or at once with a `speed` (in times real time).
    `link` is "socket://127.0.0.1:PORT", or a path to make into a serial port. On Windows a path
    stands for any free socket, so give the result's own `link` to other functions.
    `key` names a key file, made if absent; without one the controller refuses all writes.
    A `live` one returns at once, hurries to the present, and then is "serving" in real time.
    """
    site = load_project(site)
    if speed is not None and not 0 < speed < 1e9:
        raise InputError(f"the speed must be a number above 0, not {speed}")
    rows = read_scenario(Path(scenario), site)
    place = read_link(link)
    with contextlib.ExitStack() as held:
        folder = Path(held.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        interpreter = cpython if chosen_interpreter() == CPYTHON else micropython
        command, environment = interpreter(sources.BOARDS / "sim" / "run.py", str(folder / "job"))
        image = held.enter_context(open_flash(Path(flash)))
        bus = Bus(place, held)
        (folder / "rows").write_text("".join(json.dumps(row) + "\n" for row in rows))
        job = {
            "config": compile_config(site).decode(),
            "firmware": firmware_hash(),
            "key": ensure_key(key).hex() if key else None,
            "rows": str(folder / "rows"),
            "speed": speed,
            "live": live,
            "end_ms": int(time.time() * 1000) if live else rows[-1].time_ms,
            # Where it can, the firmware shares the open file, so the lock lasts as long as it does.
            "flash": os.fspath(flash) if sys.platform == "win32" else image.fileno(),
        }
        (folder / "job").write_text(json.dumps(job, ensure_ascii=False), encoding="utf-8")
        process = _start(command, environment, image.fileno())
        simulator = Simulator(process, bus, dict(site.inputs), held.pop_all())
    try:
        if not live:
            simulator.wait_for("serving" if speed else "ready", progress)
    except BaseException:
        simulator.close()
        raise
    return simulator


def _start(
    command: list[str], environment: dict[str, str], flash_fd: int
) -> "subprocess.Popen[str]":
    """Out of the reach of Ctrl-C, which must not raise an exception inside littlefs."""
    apart: dict[str, Any]
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    else:
        apart = {"start_new_session": True, "pass_fds": (flash_fd,)}
    return subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        **apart,
    )
