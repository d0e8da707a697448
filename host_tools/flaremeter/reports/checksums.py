"""`checksums.txt`: the SHA-256 of every other file of a report, as `sha256sum` writes them."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from flaremeter.errors import EvidenceError

CHECKSUMS = "checksums.txt"
_LINE = re.compile(r"([0-9a-f]{64})  (.+)")


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_checksums(path: Path, sha256_by_name: Mapping[str, str]) -> None:
    path.write_bytes(_listing(sha256_by_name))


def read_checksums(path: Path) -> dict[str, str]:
    """Each file's SHA-256, by its name. No byte of the list can change unnoticed."""
    data = path.read_bytes()
    lines = data.decode(errors="replace").split("\n")
    sha256_by_name = {match[2]: match[1] for match in map(_LINE.fullmatch, lines) if match}
    if _listing(sha256_by_name) != data:
        raise EvidenceError(f"{path} has been changed since the report was written")
    return sha256_by_name


def check_checksums(folder: Path, sha256_by_name: Mapping[str, str]) -> list[str]:
    """Raises EvidenceError for a file that has changed. Returns the names of those not there."""
    missing = []
    for name, sha256 in sha256_by_name.items():
        if not (folder / name).is_file():
            missing.append(name)
        elif sha256_of(folder / name) != sha256:
            raise EvidenceError(
                f"{folder / name} has been changed since the report was written, or its line in "
                f"{CHECKSUMS} has"
            )
    return missing


def _listing(sha256_by_name: Mapping[str, str]) -> bytes:
    lines = [f"{sha256}  {name}\n" for name, sha256 in sorted(sha256_by_name.items())]
    return "".join(lines).encode()
