"""The two writes that a controller takes, each signed against its challenge."""

import datetime
import hmac
import math
import os
import struct
import time
from collections.abc import Callable

from flarefw.formats import registers
from flaremeter.errors import DeviceError, InputError, NoAnswerError
from flaremeter.field.settings import find_settings
from flaremeter.keys import read_key
from flaremeter.link.link import Link, Port, RefusedError
from flaremeter.site import Input, SiteLike
from flaremeter.site.config import input_of
from flaremeter.site.table import suggest

KeyFile = str | os.PathLike[str]
_TRIES = 4
_STORAGE_FAILED = 4


def set_clock(
    port: Port,
    key: KeyFile,
    site: SiteLike | None = None,
    *,
    to: datetime.datetime | None = None,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
) -> int:
    """Set the clock to this computer's, or `to` a time. Returns the step in seconds."""
    if to is not None and to.utcoffset() is None:
        raise InputError(f"{to.isoformat()} has no UTC offset; write it as {to.isoformat()}-03:00")

    def time_s() -> int:
        return int(to.timestamp() if to else time.time())

    if not registers.EARLIEST_S <= time_s() < registers.LATEST_S:
        raise InputError("the time must lie in the years 2000 to 2099")
    secret = read_key(key)
    with Link(port, find_settings(site, address, baud, parity).modbus) as link:
        step_s: int = time_s() - link.head().group(registers.STATUS)["time_s"]
        _command(link, secret, registers.SET_CLOCK, 0, time_s)
    return step_s


def maintain(
    port: Port,
    key: KeyFile,
    name: str,
    minutes: float,
    site: SiteLike | None = None,
    *,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
) -> None:
    """Credit nothing from one input for so many minutes. With 0, take it back into use."""
    secret = read_key(key)
    with Link(port, find_settings(site, address, baud, parity).modbus) as link:
        set_maintenance(link, secret, find_input(link, name), minutes)


def find_input(link: Link, name: str) -> Input:
    """By its name or terminal, as the controller is configured."""
    link.head()
    inputs = [input_of(spec) for spec in link.description().config["inputs"]]
    named = {found.terminal: found for found in inputs} | {found.name: found for found in inputs}
    if name not in named:
        names = [found.name for found in inputs]
        raise InputError(f"the controller has no input {name}; {suggest(name, names)}")
    return named[name]


def set_maintenance(link: Link, key: bytes, found: Input, minutes: float) -> None:
    most = registers.MAX_MAINTENANCE_S // 60
    if not 0 <= minutes <= most:
        raise InputError(f"maintenance lasts up to {most} minutes, not {minutes:g}")
    terminal = registers.TERMINALS.index(found.terminal)
    _command(link, key, registers.MAINTAIN, terminal, lambda: math.ceil(minutes * 60))


def _command(link: Link, key: bytes, command: int, terminal: int, value: Callable[[], int]) -> None:
    """Both commands can safely be repeated, so a lost reply just means a new challenge."""
    refused = False
    for tries_left in reversed(range(_TRIES)):
        head = link.head()
        identity = head.group(registers.IDENTITY)
        if not identity["has_key"]:
            raise DeviceError("the controller has no key, so it takes no writes: deploy it again")
        body = struct.pack(">HHQ", command, terminal, value())
        message = identity["serial"] + head.group(registers.STATUS)["challenge"] + body
        try:
            link.write(registers.COMMAND[0], body + hmac.digest(key, message, "sha256")[:16])
        except NoAnswerError:
            if not tries_left:
                raise
        except RefusedError as error:
            if error.code == _STORAGE_FAILED:
                raise DeviceError(
                    "the controller could not log the change: see `status`"
                ) from error
            if refused or not tries_left:  # once may be a challenge that ran out
                raise DeviceError(
                    "the controller refused the key: use the file made when it was deployed"
                ) from error
            refused = True
        else:
            return
