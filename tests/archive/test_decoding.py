"""The columns that a report reads are those of the format's own decoder."""

import random

import numpy as np
import pytest

from flarefw.formats import blocks, records, varint
from flaremeter.archive.decode import DecodedBlocks


def random_block(generator, count):
    body = bytearray(blocks.HEADER_BYTES)
    for _ in range(records.SUM_COUNT):
        varint.put(body, generator.getrandbits(generator.randint(1, 60)))
    previous = records.BLANK
    for _ in range(count):
        record = list(previous)
        for rank, index in enumerate(records.STORED_ORDER):
            if generator.random() < (0.9 if rank < 14 else 0.003):
                record[index] = generator.getrandbits(generator.randint(1, 45))
        body += records.encode(record, previous)
        previous = record
    return bytes(body)


@pytest.mark.parametrize("seed", range(5))
def test_columns_and_totals_match(seed):
    generator = random.Random(seed)
    data = [random_block(generator, generator.choice([1, 2, 16, 17, 700])) for _ in range(15)]
    decoded = [
        (list(record), list(totals))
        for block in data
        for record, totals in records.decode(block, blocks.HEADER_BYTES)
    ]

    found = DecodedBlocks(data)

    assert np.transpose(found.columns).tolist() == [record for record, _ in decoded]
    rows = generator.choices(range(len(decoded)), k=50)
    assert found.totals_after(np.array(rows)).tolist() == [decoded[row][1] for row in rows]
    assert (found.odometer_s + found.seconds).tolist() == [totals[0] for _, totals in decoded]


@pytest.mark.parametrize(
    ("tail", "cause"),
    [
        (b"\x03\x01", "inside a record"),
        (b"\x81", "inside an integer"),
        (b"\x01" + b"\x81" * 9 + b"\x01", "too long"),
    ],
)
def test_a_malformed_block_is_refused_wherever_it_stands(tail, cause):
    good = random_block(random.Random(0), 3)
    for data in ([good + tail, good], [good, good + tail]):
        with pytest.raises(ValueError, match=cause):
            DecodedBlocks(data)
