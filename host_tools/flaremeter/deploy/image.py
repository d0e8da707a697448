"""The one file that holds a controller's code and configuration. firmware/main.py reads it."""

import hashlib
import json
from pathlib import PurePosixPath
from typing import Any

FORMAT = 1
# The format is in the name, so that a cut-off update never shows a loader one it cannot read.
NAME = f"flaremeter-{FORMAT}.img"
MAX_BYTES = 22 * 4088  # the sectors that the firmware leaves for it, less littlefs's pointers

_MAGIC = f"flaremeter image {FORMAT} ".encode()
_HEADER_BYTES = len(_MAGIC) + 65
_LENGTH_BYTES = 6


def pack(files: dict[str, bytes], facts: dict[str, Any]) -> bytes:
    """`files` are by absolute path. The index holds their places, beside `facts`."""
    places: dict[str, list[int] | None] = {}
    offset = 0
    for path, data in files.items():
        places |= {str(folder): None for folder in PurePosixPath(path).parents[:-1]}
        places[path] = [offset, len(data)]
        offset += len(data)
    index = json.dumps(facts | {"files": places}, separators=(",", ":")).encode()
    body = b"%0*d" % (_LENGTH_BYTES, len(index)) + index + b"".join(files.values())
    return _header(body) + body


def _header(body: bytes) -> bytes:
    return _MAGIC + hashlib.sha256(body).hexdigest().encode() + b"\n"


def sha256(image: bytes) -> str:
    """As the header states it, and as a controller that runs this image reports it."""
    return image[len(_MAGIC) : _HEADER_BYTES - 1].decode()


def read_index(image: bytes) -> dict[str, Any]:
    """Raises ValueError unless the image is whole and in this format."""
    body = image[_HEADER_BYTES:]
    if not image.startswith(_header(body)):
        raise ValueError("not a whole image")
    return dict(json.loads(body[_LENGTH_BYTES : _LENGTH_BYTES + int(body[:_LENGTH_BYTES])]))
