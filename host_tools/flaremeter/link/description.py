"""Reads a controller's description of itself, and refuses one that later code would trip over."""

import datetime
import hashlib

from flarefw.formats import records, registers
from flaremeter.site import Description, Modbus
from flaremeter.site.config import changes


def description_number(text: bytes) -> int:
    """As the controller's `config` register gives it."""
    return int.from_bytes(hashlib.sha256(text).digest()[:4]) >> 2


def parse_description(text: bytes) -> Description:
    """Raises ValueError if it is malformed."""
    try:
        description = Description.parse(text)
        _use_every_part(description)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise ValueError(
            f"the controller's description is malformed, or from a newer flaremeter ({error})"
        ) from error
    return description


def _use_every_part(description: Description) -> None:
    config = description.config
    changes(config, config)  # reads each input, line, limit and alarm
    Modbus(**config["modbus"])
    datetime.timezone(datetime.timedelta(seconds=config["utc_offset_s"]))
    names = [config["site"], *description.slots, *(spec["name"] for spec in config["inputs"])]
    if not all(isinstance(name, str) for name in names):
        raise ValueError("a name is not text")
    if not all("flow" in line and isinstance(line["kind"], str) for line in config["lines"]):
        raise ValueError("a line has no flow or no kind")
    if any(slot >= records.SLOTS for slot in description.line_slots.values()):
        raise ValueError("a line is in no slot")
    if any(spec["terminal"] not in registers.TERMINALS for spec in config["inputs"]):
        raise ValueError("an input is on no terminal")
