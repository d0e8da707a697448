"""Why nothing answers, for each kind of port. The likeliest cause comes first."""

_WIRES = "The A and B wires are swapped, or the common wire is missing."
_POWER = "The controller has no power or is not running: its light should blink."
_MASTER = "Another master, such as SCADA, is polling the same line."
_ADDRESS = "The address is not the controller's: run `flaremeter scan`."
_FULL = "The gateway takes only so many connections, and others hold them all."
SLOW = "The link is slow: give a longer --timeout."

SERIAL = (
    "The address, baud rate or parity is not the controller's: run `flaremeter scan`.",
    _WIRES,
    "This is not the RS-485 adapter's port: `flaremeter ports` lists them.",
    _POWER,
    _MASTER,
    "A long line lacks termination or bias resistors.",
)
SERIAL_SERVER = (
    _ADDRESS,
    _WIRES,
    "The serial server's own baud rate or parity is not the controller's.",
    "It is a Modbus TCP gateway: use tcp:// in place of socket://.",
    SLOW,
    _POWER,
    _MASTER,
)
BEHIND_GATEWAY = (
    _ADDRESS,
    "The gateway's own baud rate or parity is not the controller's.",
    _POWER,
    _WIRES,
    "The gateway gives up too soon: let it wait 500 ms for a reply.",
)
GATEWAY = (
    *BEHIND_GATEWAY[:4],
    SLOW,
    "It is a serial server that passes RTU frames: use socket:// in place of tcp://.",
)
NETWORK = (
    "The host or its port number is wrong. Modbus TCP is usually on port 502.",
    "The gateway or modem is off, or has no signal.",
    "A VPN is down, or a firewall is in the way.",
    _FULL,
)
HANGING_UP = (
    _FULL,
    "It hangs up when the controller is silent: check the address, baud rate, parity and wires.",
    "It is another kind of device: tcp:// is for Modbus TCP, and socket:// for RTU frames.",
    "The modem's signal is weak.",
)
CROSSED = (
    "Another master, such as SCADA, shares a serial server that sends each reply to every client: "
    "pause it, or set the server to Modbus TCP and use tcp://.",
    "The gateway mixes up or garbles replies: restart it, and update its firmware.",
    SLOW,
)
OTHER_ADDRESS = (
    "The gateway hands over another unit's replies: restart it, and update its firmware.",
    "The gateway sends every request to one address, or maps addresses: turn that off.",
)
CACHING = (
    "The gateway answers from its cache (often called storage mode), and the controller behind it "
    "is silent: check the controller's power and wires.",
    "The link failed just then.",
    "The gateway passes only some registers: let it pass every read.",
)


def listed(causes: tuple[str, ...]) -> str:
    lines = (f"{number}. {cause}" for number, cause in enumerate(causes, 1))
    return "\n  ".join(["Likely causes, most likely first:", *lines])
