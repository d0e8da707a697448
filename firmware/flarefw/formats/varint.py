"""Unsigned LEB128 integers: seven bits a byte, lowest first."""

MAX_BYTES = 9  # 63 bits, so that every value fits a signed 64-bit integer


def put(out: bytearray, value: int) -> None:
    while value > 0x7F:
        out.append(value & 0x7F | 0x80)
        value >>= 7
    out.append(value)


def take(data: "bytes | memoryview", at: int, count: int) -> tuple[list[int], int]:
    """Read `count` integers from offset `at`; return them and the offset after them."""
    values: list[int] = []
    value = shift = 0
    size = len(data)
    while count:
        if at >= size or shift == 7 * MAX_BYTES:
            raise ValueError("bad integer at byte " + str(at))
        byte = data[at]
        at += 1
        value |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            values.append(value)
            value = shift = 0
            count -= 1
    return values, at
