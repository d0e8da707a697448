"""Modbus's CRC-16, on umodbus's table, as machine code."""

from array import array

import micropython
from umodbus.const import CRC16_TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr8: Any
    ptr16: Any

_TABLE = array("H", CRC16_TABLE)


@micropython.viper
def crc16(data: object, start: int, end: int) -> int:
    """Over a frame and its own CRC the result is 0."""
    source = ptr8(data)  # noqa: F821
    table = ptr16(_TABLE)  # noqa: F821
    crc = 0xFFFF
    while start < end:
        crc = (crc >> 8) ^ table[(crc ^ source[start]) & 0xFF]
        start += 1
    return crc
