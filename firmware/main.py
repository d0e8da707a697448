"""Checks the image, which holds all other code and the configuration, and runs it."""

import gc
import hashlib
import io
import json
import sys

import micropython
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from boot import lease  # the two files share their globals


class Image:
    """A read-only file system, just enough for `import`. docs/deployment.md has the layout."""

    def __init__(self, path: str) -> None:
        self._path = path
        with open(path, "rb") as file:
            header = file.read(84)
            digest = hashlib.sha256()
            while chunk := file.read(2048):
                digest.update(chunk)
            self.sha256 = digest.digest().hex()
            if header != b"flaremeter image 1 " + self.sha256.encode() + b"\n":
                raise ValueError(path + " is damaged: deploy again")
            file.seek(84)
            self.index = json.loads(file.read(int(file.read(6))))
            self._start = file.tell()

    def mount(self, *_: object) -> None:
        pass

    def stat(self, name: str) -> tuple[int, ...]:
        return (0x8000 if self.index["files"][name] else 0x4000,) + (0,) * 9

    def open(self, name: str, _: str = "") -> io.BytesIO:
        offset, size = self.index["files"][name]
        with open(self._path, "rb") as file:
            file.seek(self._start + offset)
            return io.BytesIO(file.read(size))


micropython.kbd_intr(-1)  # Ctrl-C could otherwise raise in the middle of littlefs
# Left to fill the heap between collections, live objects end up all over it, and no room is
# left for a 4 KB block.
gc.threshold(32768)
try:
    image = Image("/flaremeter-1.img")
    vfs.mount(image, "/image")
    sys.path.insert(0, "/image")
    from flarefw.launch import meter

    controller = meter(image.sha256, image.index, image.open("/config.json").read(), lease)
    lease()
    print("Metering has stopped. It resumes in 120 s; lease(600) gives ten minutes.")
except Exception as error:
    lease(5)  # long enough for mpremote to get in, should every start fail
    sys.print_exception(error)
