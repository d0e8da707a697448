"""An import in its archive: the stored bytes, under the hash chain."""

import hashlib
import json
import sqlite3
import struct
from contextlib import closing

import pyarrow
import pytest

from flaremeter import EvidenceError
from support.imports import days, utc_s


def test_the_stored_bytes_are_as_documented(desk):
    text = days((1, 1, "1000,,50,1"))
    desk.load(text)
    with closing(sqlite3.connect(desk.archive)) as db:
        ((note, data),) = db.execute("SELECT note, data FROM ledger WHERE kind = 'import'")
    note = json.loads(note)
    assert (note["format"], note["file"]) == (2, "history.csv")
    assert note["sha256"] == hashlib.sha256(text.encode()).hexdigest()
    header, _, frames = data.partition(b"\n")
    assert json.loads(header)["columns"] == ["blower", "ch4", "flame", "flow"]
    assert sum(json.loads(header)["frames"]) == len(frames)
    words = pyarrow.input_stream(pyarrow.py_buffer(frames), "zstd").read()
    assert words == struct.pack("<2q4d", utc_s("2024-03-01"), 86400, float("nan"), 0.5, 1, 1000)


def test_an_edited_import_is_refused(desk):
    desk.load(days((1, 1, "1000,10,50,1")))
    with closing(sqlite3.connect(desk.archive)) as db, db:
        db.execute("UPDATE ledger SET note = replace(note, 'history', 'another')")
    with pytest.raises(EvidenceError, match=r"entry 1 \(import\)"):
        desk.report("2024-03-01", "2024-03-01")
