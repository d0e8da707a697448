import random

import numpy as np

from flarefw.formats import blocks, records
from flaremeter.archive.decode import Records
from support.unix_port import run_script

TOTALS = bytes(records.SUM_COUNT)


def record(**site):
    return [site.get(name, 0) if slot == records.SITE else 0 for slot, name in records.FIELDS]


def on_the_host(*bodies):
    try:
        found = Records([bytes(blocks.HEADER_BYTES) + body for body in bodies])
    except ValueError:
        return None
    return np.stack(found.columns, axis=1).tolist()


def random_block(rng):
    body, rows, previous = TOTALS, [], records.BLANK
    for _ in range(rng.randint(1, 6)):
        busy = rng.random()
        row = [
            rng.getrandbits(rng.randint(1, 58)) if rng.random() < busy else old for old in previous
        ]
        body += records.encode(row, previous)
        rows.append(previous := row)
    return bytes(body), rows


def test_bytes_worked_out_by_hand():
    # Bits 0 and 1 of the mask; 300 doubles to 600 = 0x258; a fall of 2 is 3.
    first, second = record(imported_wh=300, exported_wh=5), record(imported_wh=300, exported_wh=3)
    assert records.encode(first, records.BLANK).hex() == "03d8040a"
    assert records.encode(second, first).hex() == "0203"
    assert records.encode(second, second).hex() == "00"
    assert on_the_host(TOTALS + bytes.fromhex("03d8040a020300")) == [first, second, second]


def test_both_decoders_give_back_what_was_encoded():
    rng = random.Random(4)
    bodies, rows = zip(*(random_block(rng) for _ in range(50)), strict=True)
    assert run_script("decode", heap="4M", bodies=[body.hex() for body in bodies]) == list(rows)
    assert on_the_host(*bodies) == [row for block in rows for row in block]


def test_both_decoders_refuse_or_agree_on_fuzzed_blocks():
    rng = random.Random(5)
    bodies = []
    for _ in range(600):
        body = bytearray(random_block(rng)[0][: rng.choice([None, None, rng.randrange(200)])])
        for _ in range(rng.randint(0, 2) if body else 0):
            body[rng.randrange(len(body))] = rng.choice([0, 0x80, 0xFF, rng.randrange(256)])
        bodies.append(bytes(body))
    on_micropython = run_script("decode", heap="16M", bodies=[body.hex() for body in bodies])
    assert 100 < on_micropython.count(None) < 500
    for body, expected in zip(bodies, on_micropython, strict=True):
        assert on_the_host(body) == (expected or None), body.hex()
