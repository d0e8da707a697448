"""The secret that authorises a controller's two writes. It lives apart from the site file."""

import os
import secrets
from pathlib import Path

from flaremeter.errors import InputError
from flaremeter.private_files import write_private
from flaremeter.text import read_text

_PREFIX = "flaremeter-key-1"
_BYTES = 32


def read_key(path: str | os.PathLike[str]) -> bytes:
    words = read_text(Path(path), 1000).split()
    try:
        key = bytes.fromhex(words[1]) if len(words) == 2 and words[0] == _PREFIX else b""
    except ValueError:
        key = b""
    if len(key) != _BYTES:
        raise InputError(f"{path} is not a key file; use the one that `deploy` made")
    return key


def ensure_key(path: str | os.PathLike[str]) -> bytes:
    """Read the key, first making a random one that only its owner can read if there is none."""
    if not Path(path).exists():
        write_private(Path(path), f"{_PREFIX} {secrets.token_hex(_BYTES)}\n".encode())
    return read_key(path)
