"""Maxim DS3231, a battery-backed clock (datasheet figure 1, "Timekeeping Registers").

It holds UTC, for the years 2000 to 2099. The calendar is worked out here, because the `time`
module's epoch and range differ from port to port.
"""

from flarefw.formats.registers import EARLIEST_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from flarefw.drivers.i2c import Bus

_ADDRESS = 0x68
_CONTROL, _STATUS = 0x0E, 0x0F
_STOPPED = 0x80  # OSF: stays set from any stop of the oscillator until it is written to 0
_RUN_ON_BATTERY = 0x1C  # the control register as at power-on, with EOSC clear
_DAY_S = 86400


def _month_days(year: int) -> tuple[int, ...]:
    return (31, 28 if year % 4 else 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def read(bus: "Bus") -> "int | None":
    """Seconds since 1970, or None if the chip is absent, has stopped, or shows no real date."""
    try:
        data = bus.i2c.readfrom_mem(_ADDRESS, 0, _STATUS + 1)  # the chip latches one instant
    except OSError:
        bus.recover()
        return None
    if data[_STATUS] & _STOPPED or max([byte & 15 for byte in data[:7]]) > 9:
        return None
    # The 12-hour and century bits are never set by `write`, and put a field out of range.
    second, minute, hour, _, day, month, year = [(b >> 4) * 10 + (b & 15) for b in data[:7]]
    months = _month_days(year)
    if second > 59 or minute > 59 or hour > 23 or year > 99:
        return None
    if not (1 <= month <= 12 and 1 <= day <= months[month - 1]):
        if not any(data):  # a data line held low reads as zeros on a bit-banged bus
            bus.recover()
        return None
    days = year * 365 + (year + 3) // 4 + sum(months[: month - 1]) + day - 1
    return int(EARLIEST_S + days * _DAY_S + hour * 3600 + minute * 60 + second)


def write(bus: "Bus", time_s: int) -> None:
    """Set the time, and only then clear the stop flag. Raises OSError if the chip is absent."""
    days, second = divmod(time_s - EARLIEST_S, _DAY_S)
    weekday = (days + 5) % 7 + 1
    year = days * 4 // 1461
    days -= year * 365 + (year + 3) // 4
    month = 1
    for length in _month_days(year):
        if days < length:
            break
        days -= length
        month += 1
    fields = (second % 60, second // 60 % 60, second // 3600, weekday, days + 1, month, year)
    bus.i2c.writeto_mem(_ADDRESS, 0, bytes([n // 10 << 4 | n % 10 for n in fields]))
    bus.i2c.writeto_mem(_ADDRESS, _CONTROL, bytes((_RUN_ON_BATTERY, 0)))
