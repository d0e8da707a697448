"""A NOR flash the size of a Pico's file system, as a littlefs block device. Writes can tear."""

import os

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK_BYTES = 4096
PICO_BLOCKS = 352
MOUNT = "/flash"
_PAGE_BYTES = 256  # the rp2 port's progsize
_FIRMWARE_BLOCKS = 22
_ERASED = b"\xff" * BLOCK_BYTES
_BLOCK_COUNT, _BLOCK_SIZE, _ERASE = 4, 5, 6


class Chip:
    """The cells, their wear, and a fuse that cuts the power during a chosen operation.

    The cells are a file and stay out of the heap, which can then be as small as a board's.
    An exception cannot stop littlefs cleanly, so the program runs on after a cut, and
    `revert` takes back all that it wrote from then on.
    """

    def __init__(self, image: "Any") -> None:
        """`image` is open for reading and writing; an empty one becomes a blank Pico."""
        self.image = image
        if not image.seek(0, 2):
            for _ in range(PICO_BLOCKS):
                image.write(_ERASED)
        self.erases = [0] * (image.seek(0, 2) // BLOCK_BYTES)
        self.operations = 0
        self.cut_at = -1  # the count of operations at which to tear
        self.tear = 0  # any number: it picks the byte, and the bits of that byte
        self.after_cut: list[tuple[int, bytes]] = []  # what the cells really hold

    def read(self, at: int, size: int) -> bytes:
        self.image.seek(at)
        return self.image.read(size)  # type: ignore[no-any-return]

    def write(self, at: int, data: "bytes | bytearray") -> None:
        self.image.seek(at)
        self.image.write(data)

    def revert(self) -> None:
        while self.after_cut:
            self.write(*self.after_cut.pop())

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self.image.seek(block * BLOCK_BYTES + offset)
        self.image.readinto(buffer)

    def writeblocks(self, block: int, buffer: "bytes | bytearray", offset: int = 0) -> None:
        at = block * BLOCK_BYTES + offset
        old = self.read(at, len(buffer))
        if not _ERASED.startswith(old):  # programming only clears bits
            buffer = bytes([byte & buffer[index] for index, byte in enumerate(old)])
        self._change(at, buffer)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _ERASE:
            self.erases[block] += 1
            self._change(block * BLOCK_BYTES, _ERASED)
        elif operation == _BLOCK_COUNT:
            return len(self.erases)
        elif operation == _BLOCK_SIZE:
            return BLOCK_BYTES
        return 0

    def _change(self, at: int, data: "bytes | bytearray") -> None:
        self.operations += 1
        if self.after_cut:
            self.after_cut.append((at, self.read(at, len(data))))
        elif self.operations == self.cut_at:
            cells = bytearray(self.read(at, len(data)))
            done = self.tear % (len(data) + 1)
            cells[:done] = data[:done]
            if done < len(data):
                bits = self.tear >> 13 & 0xFF
                cells[done] = data[done] & bits | cells[done] & ~bits
            self.after_cut.append((at, bytes(cells)))
        self.write(at, data)


def power_up(chip: Chip) -> None:
    """Mount the chip. Only a blank one is formatted: a mount that fails must be seen."""
    chip.revert()
    device: Any = chip
    if chip.read(0, BLOCK_BYTES) == _ERASED == chip.read(BLOCK_BYTES, BLOCK_BYTES):
        vfs.VfsLfs2.mkfs(device, progsize=_PAGE_BYTES)
    try:
        vfs.umount(MOUNT)
    except OSError:
        pass  # the first power-up
    vfs.mount(vfs.VfsLfs2(device, progsize=_PAGE_BYTES), MOUNT)  # type: ignore[abstract]
    if not os.listdir(MOUNT):
        # The code runs from the host's disk, but on a board it takes up flash.
        with open(MOUNT + "/firmware", "wb") as file:
            for _ in range(_FIRMWARE_BLOCKS):
                file.write(bytes(BLOCK_BYTES - 8))
