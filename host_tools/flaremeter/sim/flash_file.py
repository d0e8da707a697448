"""The file that stands for the simulated controller's flash."""

import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from flaremeter.errors import InputError

_PICO_BYTES = 352 * 4096
_SIZES = range(96 * 4096, 4096 * 4096 + 1, 4096)  # an erased file models a flash of its size
_LOCK_WAIT_S = 3  # for a simulator that was just killed to let go


@contextlib.contextmanager
def open_flash(path: Path) -> Iterator[IO[bytes]]:
    """Lock the file for one simulator. A new or empty one becomes a Pico's erased flash."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    with path.open("r+b", buffering=0) as image:
        deadline = time.monotonic() + _LOCK_WAIT_S
        while not _lock(image):
            if time.monotonic() > deadline:
                raise InputError(f"{path} is in use by another simulator")
            time.sleep(0.05)
        image.seek(0)
        data = image.read(_SIZES.stop)
        if not data.strip(b"\xff"):
            image.write(b"" if len(data) in _SIZES else b"\xff" * (_PICO_BYTES - len(data)))
        elif len(data) not in _SIZES or b"littlefs" not in data[:8192]:
            raise InputError(f"{path} is not a simulator's flash image; name a new file")
        image.seek(0)
        yield image


def _lock(image: IO[bytes]) -> bool:
    """Whether the lock was free. It lasts until the file is closed."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Windows would bar the firmware from a locked byte, so lock one far past the end.
            image.seek(2 * _SIZES.stop)
            msvcrt.locking(image.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(image, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
