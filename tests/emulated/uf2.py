"""MicroPython's official image for the Pico."""

import hashlib
import http.client
import os
import urllib.request
from pathlib import Path

from flaremeter.sources import cache_folder

NAME = "RPI_PICO-20250415-v1.25.0.uf2"
URL = f"https://micropython.org/resources/firmware/{NAME}"
SHA256 = "e0c40eacf1afc550a6add74888c48bb981b28788a6d75a62a0e2444e997b9864"


class NoImageError(Exception):
    """There is none to be had. A wrong one is a ValueError, and no reason to skip."""


def _checked(data, source):
    if hashlib.sha256(data).hexdigest() != SHA256:
        raise ValueError(f"{source} is not {NAME}: its SHA-256 is not {SHA256}")
    return data


def find(url=URL):
    """The image's path: MICROPYTHON_UF2, or else a download that is kept for next time."""
    given = os.environ.get("MICROPYTHON_UF2")
    path = Path(given) if given else cache_folder() / NAME
    if not given and not path.exists():
        try:
            with urllib.request.urlopen(url, timeout=20) as response:
                data = response.read()
        except (OSError, http.client.HTTPException) as error:
            raise NoImageError(
                f"no MicroPython image: MICROPYTHON_UF2 is not set, and {url} "
                f"could not be downloaded ({error})"
            ) from error
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_bytes(_checked(data, url))
        partial.replace(path)
    _checked(path.read_bytes(), path)
    return path
