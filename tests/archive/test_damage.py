"""Damage to a file, an entry, a block or a reply is named, and never an "internal error".

FUZZ_ROUNDS=30 tries thirty times as many.
"""

import contextlib
import json
import os
import random
import shutil

import pytest

import flaremeter
from flaremeter.archive.ledger import Ledger
from flaremeter.link import spares
from flaremeter.link.description import parse_description
from flaremeter.link.link import Link
from support.cases import methane_nm3, noisy, simple_skid
from support.gateway import Gateway

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
DAY = "2024-03-01"
ODD_VALUES = (None, "x", -1, 0, 2**70, 1.5, [], [[1]], [[1, 2, 3]], {})


@pytest.fixture(scope="module")
def skid(tmp_path_factory):
    """An hour and ten minutes at 0.5 Nm3 of methane a second, and an import of 500 Nm3."""
    folder = tmp_path_factory.mktemp("skid")
    with simple_skid(folder, noisy(0, 4200), key=folder / "key") as simulator:
        simulator.site, simulator.archive = folder / "site.toml", folder / "a.db"
        flaremeter.maintain(simulator.link, folder / "key", "ch4", 5)
        flaremeter.pull(simulator.site, simulator.link, simulator.archive)
        (folder / "h.csv").write_text(
            "start,end,flow,blower,ch4,flame\n2024-03-01 05:00,2024-03-01 06:00,1000,10,50,1\n"
        )
        flaremeter.import_history(simulator.site, folder / "h.csv", simulator.archive)
        simulator.sha256 = flaremeter.verify(simulator.archive).sha256
        yield simulator


def damaged(data, rng):
    at = rng.randrange(len(data))
    return rng.choice(
        [
            data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :],
            data[:at] + rng.randbytes(8) + data[at + 8 :],
            data[:at] + b"\xff" * 7 + data[at:],
            data[:at] + data[at + 1 :],
            data[:at],
        ]
    )


def damaged_json(value, rng):
    """With one part, at any depth, left out or replaced by something odd."""
    if not value or not isinstance(value, dict | list):
        return rng.choice(ODD_VALUES)
    copy = value.copy()
    key = rng.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
    chance = rng.random()
    if chance < 0.15:
        del copy[key]
    elif chance < 0.3:
        copy[key] = rng.choice(ODD_VALUES)
    else:
        copy[key] = damaged_json(copy[key], rng)
    return copy


def named_or_harmless(*readers):
    """Any other exception fails the test. Returns how many of them named some damage."""
    named = 0
    for read in readers:
        try:
            read()
        except flaremeter.FlaremeterError:
            named += 1
    return named


def test_a_damaged_file(skid, tmp_path):
    whole, path = skid.archive.read_bytes(), tmp_path / "a.db"
    used = [at for at, byte in enumerate(whole) if byte or at % 4096 < 100]
    schema = whole.index(b"CREATE TABLE ledger")
    rng = random.Random(1)
    named = 0
    for at in [schema + 6, *rng.choices(used, k=250 * ROUNDS)]:
        bit = 128 if at == schema + 6 else 1 << rng.randrange(8)
        path.write_bytes(whole[:at] + bytes([whole[at] ^ bit]) + whole[at + 1 :])
        try:
            assert flaremeter.verify(path).sha256 == skid.sha256, at
        except flaremeter.FlaremeterError as error:
            assert str(path) in str(error)
            named += 1
    assert named > 150 * ROUNDS


def rehashed(skid, path, change):
    """A copy with one entry changed, and every hash made right again."""
    path.unlink(missing_ok=True)
    with Ledger(skid.archive) as old, Ledger(path, create=True) as new, new.writing():
        for entry in change(list(old.entries)):
            new.add(entry.kind, entry.data, entry.log, entry.block, entry.offset, **entry.note)


def change_one(entries, rng):
    entries = [entry._replace(note=json.loads(entry.note)) for entry in entries]
    at = rng.randrange(len(entries))
    entry = entries[at]
    changes = [
        {"kind": rng.choice(["controller", "block", "lost", "description", "mend", "import"])},
        {rng.choice(["block", "offset"]): rng.choice([-1, 0, 2, 2**40])},
        {"log": rng.choice(["", "minute", "event", "week"])},
    ]
    if entry.data:
        changes += [{"data": damaged(entry.data, rng)}] * 9
    if entry.note:
        changes += [{"note": damaged_json(entry.note, rng)}] * 5
    entries[at] = entry._replace(**rng.choice(changes))
    return entries


def test_a_malformed_entry_or_block_with_the_right_hashes(skid, tmp_path):
    path, other = tmp_path / "a.db", tmp_path / "other.db"
    named = 0
    for seed in range(30 * ROUNDS):
        print("seed", seed)
        rehashed(skid, path, lambda entries: change_one(entries, random.Random(seed)))  # noqa: B023
        named += named_or_harmless(
            lambda: flaremeter.verify(path),
            lambda: flaremeter.events(archive=path),
            lambda: flaremeter.export(path, "minute", tmp_path / "minutes.csv"),
            lambda: flaremeter.report(skid.site, path, DAY, DAY),
            lambda: flaremeter.merge(path, shutil.copy(skid.archive, other)),
        )
    assert named > 50 * ROUNDS


def test_a_malformed_description(skid, monkeypatch):
    with Ledger(skid.archive) as ledger:
        (block,) = [entry.data for entry in ledger.entries if entry.log == "change"]
    text = block[block.index(b'{"slots"') :].decode("latin-1")
    description, _ = json.JSONDecoder().raw_decode(text)
    assert parse_description(json.dumps(description).encode()).line_slots == {"flare": 0}
    rng = random.Random(1)
    refused = 0
    for _ in range(100 * ROUNDS):
        try:
            parsed = parse_description(json.dumps(damaged_json(description, rng)).encode())
        except ValueError as error:
            assert "description is malformed" in str(error)
            refused += 1
        else:
            monkeypatch.setattr(Link, "description", lambda link, parsed=parsed: parsed)
            named_or_harmless(lambda: flaremeter.status(skid.link, skid.site))
    assert refused > 40 * ROUNDS


def test_damaged_replies(skid, tmp_path):
    """Modbus TCP has no CRC, so whatever a gateway garbles reaches the readers."""
    rng = random.Random(1)
    spares.chance.seed(1)

    def spoil(request, reply):
        if rng.random() < 0.15:
            garbled = damaged(reply, rng)
            return [garbled if rng.random() < 0.2 else garbled.ljust(len(reply))[: len(reply)]]
        return [reply]

    pulled = 0
    with Gateway(skid.link, spoil) as gateway:
        for number in range(4 * ROUNDS):
            named_or_harmless(
                lambda: flaremeter.status(gateway.port, timeout_s=0.05),
                lambda: flaremeter.events(gateway.port, timeout_s=0.05),
            )
            with contextlib.suppress(flaremeter.DeviceError):
                flaremeter.pull(None, gateway.port, tmp_path / f"{number}.db", timeout_s=0.05)
                assert methane_nm3(tmp_path / f"{number}.db") == pytest.approx(2100)
                pulled += 1
    assert pulled >= 2 * ROUNDS
