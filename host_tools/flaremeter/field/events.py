"""The event log, from a controller or from an archive."""

import os

from flarefw.formats import blocks, registers
from flaremeter.archive.events import Event, read_events
from flaremeter.archive.history import Archive, History
from flaremeter.errors import InputError
from flaremeter.field.settings import find_settings
from flaremeter.link.link import Link, Port
from flaremeter.site import SiteLike


def events(
    port: Port | None = None,
    site: SiteLike | None = None,
    *,
    archive: str | os.PathLike[str] | None = None,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
) -> list[Event]:
    """Every event that the controller on `port` still has, or that `archive` has; oldest first."""
    if archive is not None and port is None:
        with Archive(archive) as opened:
            return [event for history in opened.histories for event in read_events(history)]
    if archive is not None or port is None:
        raise InputError("give either --port or --archive")
    with Link(port, find_settings(site, address, baud, parity).modbus) as link:
        head = link.head()
        history = History(head.group(registers.IDENTITY)["serial"].hex())
        history.pulled_descriptions.append(link.description_text())
        for log in (blocks.EVENT, blocks.CHANGE):
            ring = head.group(registers.LOG, log)
            for number in range(ring["first_block"], ring["last_block"] + 1):
                if data := link.block(log, number)[1]:
                    history.chains[blocks.LOGS[log]].blocks[number] = data
    return list(read_events(history))
