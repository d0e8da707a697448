"""One entry of an archive's ledger, and what its note must hold."""

import hashlib
import json
from typing import Any, NamedTuple, NoReturn

from flaremeter.errors import EvidenceError

# By an entry's kind: the type of each key of its note. A missing key is noticed when it is wanted,
# since older versions wrote fewer.
_NOTE_TYPES: dict[str, dict[str, type]] = {
    "controller": {"serial": str},
    "lost": {"last": int, "cause": str},
    "mend": {"history": int, "sizes": list, "gaps": list},
    "merge": {"file": str},
    "import": {"file": str, "start_s": int, "end_s": int, "replace": bool, "rows_sha256": str},
    "issue": {"id": str, "number": int, "from": str, "to": str, "part": int, "parts": int},
    "withdrawal": {"id": str, "reason": str, "approved_by": str, "time_s": int},
}


class MalformedError(EvidenceError, ValueError):
    """Something has the right hash, but is not what flaremeter or a controller would write."""


class Entry(NamedTuple):
    seq: int  # counts from 1
    kind: str  # docs/formats.md lists the kinds
    log: str  # this and the next two place a controller's bytes, and are else empty or 0
    block: int
    offset: int
    note: str  # JSON
    data: bytes

    @property
    def details(self) -> dict[str, Any]:
        """The note. Raises MalformedError if it is malformed, or lacks a key that is looked up."""
        try:
            note = json.loads(self.note)
        except ValueError:
            note = None
        if not isinstance(note, dict):
            raise MalformedError(f"the archive's {self.place} has a malformed note")
        for key, wanted in _NOTE_TYPES.get(self.kind, {}).items():
            if key in note and not isinstance(note[key], wanted):
                raise MalformedError(f"the archive's {self.place} has a malformed `{key}`")
        return _Note(note, self.place)

    @property
    def place(self) -> str:
        what = f"{self.log} log, block {self.block}" if self.log else self.kind
        return f"entry {self.seq} ({what})"

    def hashed_after(self, previous: bytes) -> bytes:
        label = f"{self.seq}\n{self.kind}\n{self.log}\n{self.block}\n{self.offset}\n{self.note}\n"
        digest = hashlib.sha256(previous + label.encode())
        digest.update(self.data)
        return digest.digest()


class _Note(dict[str, Any]):
    def __init__(self, values: dict[str, Any], place: str) -> None:
        super().__init__(values)
        self._place = place

    def __missing__(self, key: str) -> NoReturn:
        raise MalformedError(f"the archive's {self._place} is malformed: it has no `{key}`")
