import random

import numpy as np
import pytest

from flarefw.formats import blocks, records
from flaremeter.archive.decode import DecodedBlocks
from support.unix_port import run_script

FORMATS = pytest.mark.parametrize("version", [1, 2])
TOTALS = {1: bytes(36), 2: bytes(40)}


def record(lines=(), **site):
    known = {(records.SITE, name): value for name, value in site.items()} | dict(lines)
    return [known.get(field, 0) for field in records.FIELDS]


def on_the_host(version, *bodies):
    header = bytes([version]).ljust(blocks.HEADER_BYTES, b"\0")
    try:
        found = DecodedBlocks([header + body for body in bodies])
    except ValueError:
        return None
    return np.stack(found.columns, axis=1).tolist()


def on_micropython(version, bodies):
    return run_script("decode", heap="16M", format=version, bodies=[body.hex() for body in bodies])


def random_block(rng, version):
    body, rows, previous = TOTALS[version], [], records.BLANK
    stored = [version > 1 or name not in records.LINE_EXTRAS for _, name in records.FIELDS]
    for _ in range(rng.randint(1, 6)):
        busy = rng.random() ** 2
        row = [
            rng.getrandbits(rng.randint(1, 58)) if kept and rng.random() < busy else old
            for old, kept in zip(previous, stored, strict=True)
        ]
        body += records.encode(row, previous, version)
        rows.append(previous := row)
    return bytes(body), rows


def test_format_1_worked_out_by_hand():
    # Bits 0 and 1 of the mask; 300 doubles to 600 = 0x258; a fall of 2 is 3.
    first, second = record(imported_wh=300, exported_wh=5), record(imported_wh=300, exported_wh=3)
    assert records.encode(first, records.BLANK, 1).hex() == "03d8040a"
    assert records.encode(second, first, 1).hex() == "0203"
    assert records.encode(second, second, 1).hex() == "00"
    assert on_the_host(1, TOTALS[1] + bytes.fromhex("03d8040a020300")) == [first, second, second]


def test_format_2_worked_out_by_hand():
    # Bits 0, 1 and 9 of the first mask are 0x203; bit 5 of the second is 0x20.
    first = record({(0, "oxygen_permille"): 11, (0, "failed_ml"): 2}, imported_wh=300)
    second = record({(0, "oxygen_permille"): 11, (0, "failed_ml"): 2}, imported_wh=298)
    assert records.encode(first, records.BLANK).hex() == "8304" + "20" + "d804" + "16" + "04"
    assert records.encode(second, first).hex() == "0203"
    assert on_the_host(2, TOTALS[2] + bytes.fromhex("830420d80416040203")) == [first, second]


@FORMATS
def test_both_decoders_give_back_what_was_encoded(version):
    rng = random.Random(4)
    bodies, rows = zip(*(random_block(rng, version) for _ in range(50)), strict=True)
    assert on_micropython(version, bodies) == list(rows)
    assert on_the_host(version, *bodies) == [row for block in rows for row in block]


@FORMATS
def test_both_decoders_refuse_or_agree_on_fuzzed_blocks(version):
    rng = random.Random(5)
    bodies = []
    for _ in range(400):
        whole = random_block(rng, version)[0]
        body = bytearray(whole[: rng.choice([None, None, rng.randrange(200)])])
        for _ in range(rng.randint(0, 2) if body else 0):
            body[rng.randrange(len(body))] = rng.choice([0, 0x80, 0xFF, rng.randrange(256)])
        bodies.append(bytes(body))
    decoded = on_micropython(version, bodies)
    assert 60 < decoded.count(None) < 340
    for body, expected in zip(bodies, decoded, strict=True):
        assert on_the_host(version, body) == (expected or None), body.hex()
