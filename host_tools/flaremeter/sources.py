"""Where the code that runs on a controller is, in a checkout or an installed wheel."""

import hashlib
import io
import os
import shutil
import tarfile
import tempfile
from pathlib import Path

import platformdirs

import flarefw
from flaremeter.errors import InputError

PACKAGE = Path(flarefw.__file__).parent
_PACKED = Path(__file__).parent / "_device"
_ROOT = _PACKED if _PACKED.is_dir() else PACKAGE.parents[1]
FIRMWARE = _ROOT / "firmware"  # holds main.py
BOARDS = _ROOT / "boards"
DEMO = _ROOT / "tests" / "cases" / "pedreira"

_UMODBUS = "micropython-modbus"
_UMODBUS_VERSION = "2.3.7"
_UMODBUS_SHA256 = "b9351a66af0ff29dd585900e53827a989dedcb02ec63b1041358165089652271"
_UMODBUS_FILE = f"{_UMODBUS}-{_UMODBUS_VERSION}.tar.gz"


def cache_folder() -> Path:
    return Path(os.environ.get("FLAREMETER_CACHE") or platformdirs.user_cache_dir("flaremeter"))


def umodbus() -> Path:
    """The `umodbus` package's folder. It is GPL, so it is downloaded once and never shipped."""
    folder = cache_folder() / f"{_UMODBUS}-{_UMODBUS_VERSION}"
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        saved = folder.parent / _UMODBUS_FILE
        _unpack(_read_saved(saved) if saved.exists() else _download_umodbus(saved), folder)
    return folder / "umodbus"


def _read_saved(saved: Path) -> bytes:
    data = saved.read_bytes()
    if hashlib.sha256(data).hexdigest() != _UMODBUS_SHA256:
        raise InputError(
            f"{saved} does not have the SHA-256 {_UMODBUS_SHA256}. Delete it, or fetch it again"
        )
    return data


def _download_umodbus(saved: Path) -> bytes:
    from flaremeter.package_index import download

    try:
        return download(f"{_UMODBUS}=={_UMODBUS_VERSION}", _UMODBUS_SHA256)
    except LookupError as error:
        raise InputError(
            f"cannot download {_UMODBUS_FILE} ({error}). Connect to the internet once, "
            f"or fetch that file from PyPI elsewhere and save it as {saved}"
        ) from error


def _unpack(data: bytes, folder: Path) -> None:
    """The folder appears whole or not at all, even with several commands at work."""
    staging = Path(tempfile.mkdtemp(dir=folder.parent))
    (staging / "umodbus").mkdir()
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        for member in archive:
            name = Path(member.name)
            if name.parent.name == "umodbus" and (file := archive.extractfile(member)):
                (staging / "umodbus" / name.name).write_bytes(file.read())
    try:
        staging.rename(folder)
    except OSError:
        shutil.rmtree(staging)
        if not folder.is_dir():
            raise
