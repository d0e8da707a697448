"""Whole files with a CRC-32. littlefs replaces a file atomically, but does not check its data."""

import binascii
import os
import struct

from flarefw.formats import varint

FORMAT = 1
ENOENT = 2
ENOSPC = 28


def make_folder(path: str) -> None:
    try:
        os.mkdir(path)
    except OSError:
        pass  # it exists, or else the first write to it will say what is wrong


def remove(path: str) -> None:
    try:
        os.remove(path)
    except OSError as error:
        if error.errno != ENOENT:
            raise


def save(path: str, data: bytes) -> None:
    # Allocate first: an exception between open and write would commit an empty file.
    whole = data + struct.pack(">I", binascii.crc32(data))
    with open(path, "wb") as file:
        file.write(whole)


def load(path: str) -> "bytes | None":
    """The file's data, b"" if it was never written, or None if it is damaged."""
    try:
        with open(path, "rb") as file:
            whole = file.read(4097)
    except OSError as error:
        return b"" if error.errno == ENOENT else None
    if not whole:
        return b""  # created, then cut off before its first contents were committed
    data = whole[:-4]
    return data if data and whole[-4:] == struct.pack(">I", binascii.crc32(data)) else None


def pack(numbers: list[int]) -> bytes:
    """The format's number, then varints; a zero is followed by how many zeros it stands for."""
    out = bytearray((FORMAT,))
    for number in numbers:
        if number:
            varint.put(out, number)
        elif len(out) > 2 and out[-2] == 0 and out[-1] < 0x7F:
            out[-1] += 1
        else:
            out.extend(b"\0\1")
    return bytes(out)


def unpack(data: bytes) -> list[int]:
    check_format(data[0])
    numbers: list[int] = []
    at = 1
    while at < len(data):
        if data[at]:
            number, at = varint.take(data, at, 1)
            numbers += number
        else:
            numbers += [0] * data[at + 1]
            at += 2
    return numbers


def check_format(number: int) -> None:
    """Stop before older firmware writes over what it cannot read."""
    if number != FORMAT:
        raise ValueError("flash is in format " + str(number) + ": deploy newer firmware")
