"""The two writes that a controller takes, each signed against its challenge."""

import datetime
import math
import os
import time
from collections.abc import Callable

from flarefw.formats import registers
from flaremeter.errors import FlaremeterError, InputError
from flaremeter.field.settings import find_settings
from flaremeter.keys import read_key
from flaremeter.link import command
from flaremeter.link.link import Link, NoPagesError, Port
from flaremeter.site import Input, Site, SiteLike
from flaremeter.site.config import input_of
from flaremeter.site.table import suggest

KeyFile = str | os.PathLike[str]
_LARGE_STEP_S = 3600


def set_clock(
    port: Port,
    key: KeyFile,
    site: SiteLike | None = None,
    *,
    to: datetime.datetime | None = None,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
    timeout_s: float | None = None,
    confirm: Callable[[datetime.datetime, datetime.datetime], bool] | None = None,
) -> int:
    """Set the clock to this computer's, or `to` a time. Returns the step in seconds.

    A time with no UTC offset is the site's own. Before a step of more than an hour, `confirm` is
    given the clock's time and the new one, both in the site's time, and can call the step off.
    """
    secret = read_key(key)
    settings = find_settings(site, address, baud, parity)
    with Link(port, settings.modbus, timeout_s=timeout_s) as link:
        clock_s: int = link.head().group(registers.STATUS)["time_s"]
        if to is not None and to.tzinfo is None:
            to = to.replace(tzinfo=_site_zone(settings.site, link))
        new_s = int(to.timestamp() if to else time.time())
        if not registers.EARLIEST_S <= new_s < registers.LATEST_S:
            raise InputError("the time must lie in the years 2000 to 2099")
        waited_s = 0
        if confirm and abs(new_s - clock_s) > _LARGE_STEP_S:
            try:
                zone = _site_zone(settings.site, link)
            except NoPagesError:
                zone = datetime.UTC
            asked_s = time.monotonic()
            old, new = (datetime.datetime.fromtimestamp(at_s, zone) for at_s in (clock_s, new_s))
            if not confirm(old, new):
                raise FlaremeterError("the clock was left as it is")
            waited_s = round(time.monotonic() - asked_s)

        def time_s() -> int:
            return new_s + waited_s if to else int(time.time())

        command.give(link, secret, registers.SET_CLOCK, 0, time_s)
    return new_s - clock_s


def _site_zone(site: Site | None, link: Link) -> datetime.timezone:
    """The site file's, or else the one that the controller was deployed with."""
    if site:
        return site.timezone
    return datetime.timezone(datetime.timedelta(seconds=link.description().config["utc_offset_s"]))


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
    timeout_s: float | None = None,
) -> None:
    """Credit nothing from one input for so many minutes. With 0, take it back into use."""
    secret = read_key(key)
    with Link(port, find_settings(site, address, baud, parity).modbus, timeout_s=timeout_s) as link:
        set_maintenance(link, secret, find_input(link, name), minutes)


def find_input(link: Link, name: str) -> Input:
    """By its name or terminal, as the controller is configured."""
    link.head()
    try:
        inputs = [input_of(spec) for spec in link.description().config["inputs"]]
    except NoPagesError as error:
        if name in registers.TERMINALS:
            return Input(name, name)
        raise NoPagesError(f"{error}. Until then, give the input's terminal, such as A1") from error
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
    command.give(link, key, registers.MAINTAIN, terminal, lambda: math.ceil(minutes * 60))
