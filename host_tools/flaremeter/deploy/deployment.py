"""Put a bundle on a board, and see that it meters."""

import datetime
import hashlib
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flarefw.formats import registers
from flaremeter.deploy import image
from flaremeter.deploy.bundle import Bundle, install_call
from flaremeter.deploy.device import Console, Interpreter
from flaremeter.errors import DeviceError, InputError
from flaremeter.keys import ensure_key, read_key

Progress = Callable[[int, int], None]  # bytes copied, and bytes to copy
Status = dict[str, Any]

_KEY = "flaremeter.key"
_RESTART_S = 0.5  # for the reset to begin, so that the port is not reopened before it
_CLOSE_ENOUGH_S = 2  # the controller's time is that of its last sample
_CLOCK_ALARMS = registers.CLOCK_UNTRUSTED | registers.RTC_FAULT


@dataclass(frozen=True)
class Deployment:
    """What a deployment did, and how the controller stood after its first samples."""

    serial: str
    copied: list[str]
    key: str  # what became of the key, in words
    clock_step_s: int | None  # None if the clock was left as it was
    time: datetime.datetime
    alarms: list[str]
    faulty_terminals: list[str]

    def __str__(self) -> str:
        step = "not changed" if self.clock_step_s is None else f"moved by {self.clock_step_s:+,} s"
        faulty = f" ({', '.join(self.faulty_terminals)})" if self.faulty_terminals else ""
        alarms = ", ".join(self.alarms).replace("input_fault", "input_fault" + faulty)
        return (
            f"Controller {self.serial} is metering.\n"
            f"  copied  {', '.join(self.copied) or 'nothing: it was up to date'}\n"
            f"  key     {self.key}\n"
            f"  clock   {self.time:%Y-%m-%d %H:%M:%S} UTC, {step}\n"
            f"  alarms  {alarms or 'none'}"
        )


def deploy_bundle(
    bundle: Bundle | str | os.PathLike[str],
    port: str | os.PathLike[str],
    key: str | os.PathLike[str],
    *,
    replace_key: bool = False,
    set_clock: bool = True,
    timeout_s: float = 30,
    progress: Progress = lambda done, total: None,
) -> Deployment:
    """Install a bundle, or a bundle's folder, through a board's USB port. Keeps totals and logs.

    A controller with no key gets the one in the file `key`, which is made if absent. One that
    has a key keeps it, unless `replace_key`. `timeout_s` limits each wait for the board.
    """
    bundle = bundle if isinstance(bundle, Bundle) else Bundle.load(bundle)
    port, key = os.fspath(port), Path(key)
    if not 0 < timeout_s < 1e6:
        raise InputError(f"the timeout must be a number of seconds above 0, not {timeout_s}")
    if key.exists():
        read_key(key)  # any mistake of the user's is found before metering is stopped
    elif not key.parent.is_dir():
        raise InputError(f"cannot make the key {key}: there is no folder {key.parent}")
    if set_clock and not registers.EARLIEST_S <= time.time() < registers.LATEST_S:
        raise InputError("this computer's clock is wrong; set it, or pass --keep-clock")

    with Interpreter(port, timeout_s) as board:
        board.run(bundle.installer() + "tidy()")
        key_file, key_outcome = _settle_key(board, key, replace_key)
        files = {
            name: data
            for name, data in (key_file | bundle.files).items()
            if _sha256_on(board, name) != hashlib.sha256(data).hexdigest()
        }
        done, total = 0, sum(map(len, files.values()))
        for name, data in files.items():
            for size in board.write(f"/{name}.new", data):
                done += size
                progress(done, total)
        board.run(install_call(files))
    time.sleep(_RESTART_S)
    with Console(port, timeout_s) as console:
        status, step_s = _confirm(console, image.sha256(bundle.files[image.NAME]), set_clock)
    return Deployment(
        status["serial"],
        list(files),
        key_outcome,
        step_s,
        datetime.datetime.fromtimestamp(status["time_s"], datetime.UTC),
        _names(registers.ALARMS, status["alarms"]),
        _names(registers.TERMINALS, status["faulty_inputs"]),
    )


def _names(names: tuple[str, ...], bits: int) -> list[str]:
    return [name for bit, name in enumerate(names) if bits >> bit & 1]


def _sha256_on(board: Interpreter, name: str) -> str:
    return board.run(f"print(sha256('/{name}'))")


def _settle_key(board: Interpreter, path: Path, replace: bool) -> tuple[dict[str, bytes], str]:
    """The key's file, if one is to be copied, and what to tell the user."""
    if replace or not (held := board.run("print(key_sha256())")):
        made = "" if path.exists() else "made "
        text = f"flaremeter-key-1 {ensure_key(path).hex()}\n"  # whatever the file's encoding
        return {_KEY: text.encode()}, f"{made}{path}, now on the controller; keep that file safe"
    if path.exists() and hashlib.sha256(read_key(path)).hexdigest() == held:
        return {}, f"kept; it is the one in {path}"
    return {}, f"kept, but it is not in {path}; if its file is lost, deploy with --replace-key"


def _confirm(console: Console, wanted: str, set_clock: bool) -> tuple[Status, int | None]:
    """The status once two more samples have been taken, and the step made to the clock."""

    def ask(command: str, until: Callable[[Status], bool]) -> Status:
        status = console.ask(command, until)
        if status is None:
            cause = console.last_error or "no answer. Its port's name may have changed"
            raise DeviceError(f"the files are installed, but the board is not metering: {cause}")
        return status

    first = ask("#status", lambda status: True)
    if first["image"] != wanted:
        raise DeviceError("the board restarted with other firmware than was copied; deploy again")
    step_s = int(time.time()) - first["time_s"]
    wrong = set_clock and bool(first["alarms"] & _CLOCK_ALARMS or abs(step_s) > _CLOSE_ENOUGH_S)
    if wrong:
        first = ask(f"#clock {int(time.time())}", lambda status: "clock_set" in status)
    last = ask("#status", lambda status: status["samples"] >= first["samples"] + 2)
    if last["alarms"] & registers.STORAGE_FAULT or not first.get("clock_set", True):
        raise DeviceError("the controller is running, but cannot write to its flash")
    if set_clock and last["alarms"] & _CLOCK_ALARMS:
        raise DeviceError(
            "the controller is metering, but its DS3231 did not take the time. Check its "
            "wiring and deploy again; until then, a restart loses the time"
        )
    return last, step_s if wrong else None
