"""Finding ports, and controllers on them."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from serial.tools import list_ports

from flarefw.formats import registers
from flaremeter.errors import NoAnswerError
from flaremeter.link import causes
from flaremeter.link.channel import MOST_TRIES
from flaremeter.link.link import Link, NoPagesError, Port
from flaremeter.link.ports import has_line_settings, is_gateway, is_network
from flaremeter.site import Modbus
from flaremeter.site.model import PARITIES

_BAUDS = (19200, 9600, 38400, 115200, 57600, 4800, 2400, 1200)  # the likeliest first
_ADDRESSES = range(1, 248)
_QUICK_S = 0.06


class SerialPort(NamedTuple):
    device: str
    description: str


class Found(NamedTuple):
    modbus: Modbus
    site: str
    serial: str


def ports() -> list[SerialPort]:
    """This computer's serial ports, USB adapters first."""
    found = sorted(list_ports.comports(), key=lambda port: (port.vid is None, port.device))
    return [SerialPort(port.device, port.description) for port in found]


def scan(
    port: Port,
    *,
    every: bool = False,
    timeout_s: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Found]:
    """Search one port, by reading only. Stops at the first controller, unless `every`.

    Raises NoAnswerError if there is none.
    """
    plan = _plan(has_line_settings(str(port)))
    found: dict[str, Found] = {}
    done = itertools.count(1)
    total = sum(len(addresses) for _, addresses in plan)
    for (baud, parity), addresses in plan:
        with Link(port, Modbus(1, baud, parity)) as link:
            # A gateway says by itself when an address is silent. Address 1 is worth a wait.
            slow = is_gateway(link.port) or (is_network(link.port) and len(addresses) == 1)
            wait_s = timeout_s or (2 * link.timeout_s if slow else _QUICK_S)
            for address in addresses:
                link.modbus = Modbus(address, baud, parity)
                for one in _probe(link, wait_s):
                    found[one.serial] = one
                if progress:
                    progress(next(done), total)
                if found and not every:
                    break
        # Stations on one line share its settings, so one full pass finds them all.
        if found and (not every or addresses is _ADDRESSES):
            return list(found.values())
    if found:
        return list(found.values())
    likely = link.causes[1:] if is_network(link.port) else (*link.causes[1:], causes.SLOW)
    raise NoAnswerError(
        f"no controller answered on {port}, at any address or setting. " + causes.listed(likely)
    )


def _plan(has_settings: bool) -> list[tuple[tuple[int, str], range]]:
    settings = [(baud, parity) for parity in PARITIES for baud in _BAUDS]
    settings.sort(key=lambda setting: setting[0] not in _BAUDS[:2])
    if not has_settings:
        del settings[1:]
    return [(setting, addresses) for addresses in (range(1, 2), _ADDRESSES) for setting in settings]


def _probe(link: Link, timeout_s: float) -> Iterator[Found]:
    link.client.patience_s, link.most_tries = timeout_s, 1
    if not link.has_marker():
        return
    link.client.patience_s, link.most_tries = max(link.timeout_s, timeout_s), MOST_TRIES
    try:
        serial = link.head().group(registers.IDENTITY)["serial"].hex()
    except NoAnswerError:  # the marker came from a gateway's cache
        return
    try:
        config = link.description().config
    except NoPagesError:
        yield Found(link.modbus, "A site that cannot be named through this gateway", serial)
        return
    # Many UARTs pass bytes with the wrong parity, so take the controller's word for its settings.
    # A gateway may know it by another address.
    modbus = Modbus(**config["modbus"] | {"address": link.modbus.address})
    yield Found(modbus, config["site"], serial)
