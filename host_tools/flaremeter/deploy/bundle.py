"""Everything that goes onto a controller but its key, in memory or in a folder."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from flarefw import VERSION
from flarefw.formats import blocks
from flaremeter import sources
from flaremeter.deploy import image
from flaremeter.deploy.boards import load_board
from flaremeter.deploy.modules import compile_modules
from flaremeter.errors import InputError
from flaremeter.project import load_project
from flaremeter.site import SiteLike, compile_config

# In the order of installation: a loader must not arrive before what it needs.
_NAMES = (image.NAME, "boot.py", "main.py")
_NOTICE = """This bundle contains compiled parts of micropython-modbus 2.3.7, whose licence file and
headers put it under the GNU General Public License, version 3 or later. Using the bundle on
your own controllers asks nothing of you. Whoever passes it, or a controller that holds it, to
another party must do so under that licence, with the source of everything in the image.

https://pypi.org/project/micropython-modbus/2.3.7/
https://www.gnu.org/licenses/gpl-3.0.txt
"""


def _source(name: str) -> bytes:
    return (sources.FIRMWARE / name).read_bytes().replace(b"\r\n", b"\n")  # as git may leave it


def _digests(files: dict[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}


@dataclass(frozen=True)
class Bundle:
    files: dict[str, bytes]  # by their names on the controller, in the order of installation

    @property
    def index(self) -> dict[str, Any]:
        return image.read_index(self.files[image.NAME])

    def __str__(self) -> str:
        index = self.index
        return (
            f"{index['site']} on a {index['board']['title']}: firmware {index['version']} "
            f"({index['firmware'][:16]}), {sum(map(len, self.files.values())):,} bytes"
        )

    def installer(self) -> str:
        """MicroPython code that refuses the wrong board, and defines the steps of an update."""
        index = self.index
        needs = (index["board"]["chip"], index["board"]["micropython"], index["mpy"])
        return f"{_source('install.py').decode()}\n\ncheck{(*needs, index.get('stores', 1))!r}\n"

    def install_call(self, files: dict[str, bytes]) -> str:
        """MicroPython code that puts these copies in place. Firmware 0.1.0 has no probation."""
        digests = [("/" + name, digest) for name, digest in _digests(files).items()]
        return f"install({digests!r}, {'probation' in self.index})\n"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write a folder for `deploy`, or for plain mpremote."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in self.files.items():
            (folder / f"{name}.new").write_bytes(data)
        script = self.installer() + self.install_call(self.files)
        (folder / "install.py").write_bytes(script.encode())
        (folder / "NOTICE.txt").write_bytes(_NOTICE.encode())

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a folder that `save` wrote, and check it."""
        mend = "make it again with this version's `bundle`"
        try:
            bundle = cls({name: (Path(folder) / f"{name}.new").read_bytes() for name in _NAMES})
            loaders = bundle.index["loaders"]
        except (FileNotFoundError, NotADirectoryError) as error:
            raise InputError(f"{folder} is not a bundle: {error.filename} is missing") from error
        except ValueError as error:
            raise InputError(f"{image.NAME}.new in {folder} is damaged; {mend}") from error
        for name, digest in loaders.items():
            if _digests(bundle.files)[name] != digest:
                raise InputError(f"{name}.new in {folder} does not belong with its image; {mend}")
        return bundle


def build_bundle(site: SiteLike, board: str | os.PathLike[str]) -> Bundle:
    """Compile the firmware for a board, with a site's configuration. Touches no device.

    `board` is a name such as "pico", or a board's folder. The first call downloads umodbus.
    """
    site, found = load_project(site), load_board(board)
    found.check_fits(site)
    config = compile_config(site)
    modules = compile_modules(found)
    loaders = {name: _source(name) for name in _NAMES[1:]}
    code = json.dumps([_digests(modules | loaders), found.wiring], sort_keys=True)
    facts = {
        "site": site.name,
        "version": VERSION,
        "firmware": hashlib.sha256(code.encode()).hexdigest(),  # the same for every site
        # A header's second byte is the version; the third has a sub-version if code is native.
        "mpy": max(data[1] | (data[2] & 3) << 8 for data in modules.values()),
        "loaders": _digests(loaders),
        "board": found.wiring,
        "stores": blocks.FORMAT,
        "probation": True,
        "lines": len(site.lines),
    }
    packed = image.pack(modules | {"/config.json": config}, facts)
    if len(packed) > image.MAX_BYTES:
        raise InputError(
            f"the image is {len(packed):,} bytes, and a controller keeps room for "
            f"{image.MAX_BYTES:,}; make the code in {found.folder} smaller"
        )
    return Bundle({image.NAME: packed} | loaders)
