"""The layout of minute, hour and day records.

A record is a list of integers in the order of FIELDS. It always has room for four lines:
an unused field never changes, and a field that does not change takes no space.
"""

from flarefw.formats import varint

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

SLOTS = 4
PERIODS_S = (60, 3600, 86400)

SITE_SUMS = ("seconds", "imported_wh", "exported_wh", "electricity_unmeasured_s")
LINE_SUMS = (
    "gas_ml",
    "normal_ml",
    "methane_ml",
    "unburnt_ml",
    "operating_s",
    "unmeasured_ml",
    "unmeasured_normal_ml",
    "unmeasured_s",
)
LINE_MEANS = ("temperature_ck", "pressure_dapa", "chamber_ck")  # 0 stands for no value
STAMPS = ("offset_s", "idle_s", "era", "config")

SECONDS, IMPORTED, EXPORTED, ELECTRICITY_UNMEASURED = range(4)

SITE_FLAGS = ("clock_untrusted", "restarted")
CLOCK_UNTRUSTED = 1
RESTARTED = 2
LINE_FLAGS = (
    "flow_fault",
    "methane_fault",
    "temperature_fault",
    "pressure_fault",
    "chamber_fault",
    "running_fault",
    "valve_fault",
    "maintenance",
)
MAINTENANCE = 128


def _of_lines(names: tuple[str, ...]) -> list[tuple[int, str]]:
    return [(slot, name) for slot in range(SLOTS) for name in names]


def _of_site(names: tuple[str, ...]) -> list[tuple[int, str]]:
    return [(SITE, name) for name in names]


SITE = -1  # in place of a line's slot
SUM_COUNT = len(SITE_SUMS) + SLOTS * len(LINE_SUMS)
FIELDS = (
    _of_site(SITE_SUMS)
    + _of_lines(LINE_SUMS)
    + _of_lines(LINE_MEANS)
    + _of_site(("flags",))
    + _of_lines(("flags",))
    + _of_site(STAMPS)
)


def _stored_order() -> list[int]:
    """Fields that change every minute come first, so two flares need a mask of two bytes."""
    busy = _of_site(("imported_wh", "exported_wh")) + _of_lines(LINE_SUMS[:3] + LINE_MEANS)
    first = [FIELDS.index(field) for field in busy]
    return first + [index for index in range(len(FIELDS)) if index not in first]


STORED_ORDER = _stored_order()
BLANK = [0] * len(FIELDS)


def encode(record: list[int], previous: list[int]) -> bytearray:
    """A mask of the fields that differ from `previous`, then each difference in zigzag form."""
    mask = 0
    changes = bytearray()
    for bit, index in enumerate(STORED_ORDER):
        step = record[index] - previous[index]
        if step:
            mask |= 1 << bit
            varint.put(changes, 2 * step if step > 0 else -2 * step - 1)
    out = bytearray()
    varint.put(out, mask)
    return out + changes


def decode(data: "bytes | memoryview", at: int) -> "Iterator[tuple[list[int], list[int]]]":
    """Yield each record of a block's body, with the controller's totals at the record's end.

    Both lists are reused from one record to the next. Raises ValueError on malformed data.
    """
    totals, at = varint.take(data, at, SUM_COUNT)
    record = list(BLANK)
    last_mask = 0
    changed: list[int] = []
    while at < len(data):
        (mask,), at = varint.take(data, at, 1)
        if mask != last_mask:
            if mask >> len(FIELDS):
                raise ValueError("unknown field before byte " + str(at))
            changed = [index for bit, index in enumerate(STORED_ORDER) if mask >> bit & 1]
            last_mask = mask
        steps, at = varint.take(data, at, len(changed))
        for position, step in enumerate(steps):
            record[changed[position]] += -(step + 1 >> 1) if step & 1 else step >> 1
        for index in range(SUM_COUNT):
            if record[index]:
                totals[index] += record[index]
        yield record, totals
