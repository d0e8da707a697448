"""A NOR flash the size of a Pico's file system, as a littlefs block device. Writes can tear."""

import os

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK_BYTES = 4096
PICO_BLOCKS = 352
_PAGE_BYTES = 256  # the rp2 port's progsize
_FIRMWARE_BLOCKS = 22
_ERASED = b"\xff" * BLOCK_BYTES
_BLOCK_COUNT, _BLOCK_SIZE, _ERASE = 4, 5, 6
_EIO = -5
MOUNT = "/flash"


class PowerCut(BaseException):
    """Not an Exception, so that no handler in the firmware outlives the supply."""


class Chip:
    """The cells, their wear, and a fuse that cuts the power during a chosen operation."""

    def __init__(self, image: "Any" = None, blocks: int = PICO_BLOCKS) -> None:
        self.cells = memoryview(bytearray(_ERASED * blocks))
        self.erases = [0] * blocks
        self.operations = 0
        self.cut_at = -1  # the count of operations at which to tear
        self.tear = 0  # any number: it picks the byte, and how the cells are left
        self._image = image  # a file, kept up to date
        if image and not image.readinto(self.cells):
            image.write(self.cells)

    def program(self, at: int, data: "Any") -> None:
        old = bytes(self.cells[at : at + len(data)])
        if not _ERASED.startswith(old):  # programming only clears bits
            data = bytes([byte & data[index] for index, byte in enumerate(old)])
        self._change(at, data)

    def erase(self, block: int) -> None:
        self.erases[block] += 1
        self._change(block * BLOCK_BYTES, _ERASED)

    def _change(self, at: int, data: "Any") -> None:
        self.operations += 1
        torn = self.operations == self.cut_at
        if torn:
            done = self.tear % (len(data) + 1)
            partial = bytearray(data[: done + 1])
            if done < len(data):  # the byte in hand has only some of its bits changed
                bits = self.tear >> 13 & 0xFF
                partial[done] = data[done] & bits | self.cells[at + done] & ~bits
            data = partial
        self.cells[at : at + len(data)] = data
        if self._image:
            self._image.seek(at)
            self._image.write(data)
        if torn:
            raise PowerCut


class Device:
    """The chip while one supply lasts. Files left open at a cut cannot write through it later."""

    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self._cells = chip.cells
        self.powered = True

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        at = block * BLOCK_BYTES + offset
        buffer[:] = self._cells[at : at + len(buffer)]

    def writeblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        if not self.powered:
            return _EIO
        self.powered = False  # and so it stays, if the operation tears
        self._chip.program(block * BLOCK_BYTES + offset, buffer)
        self.powered = True
        return 0

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _ERASE:
            if not self.powered:
                return _EIO
            self.powered = False
            self._chip.erase(block)
            self.powered = True
        elif operation == _BLOCK_COUNT:
            return len(self._chip.erases)
        elif operation == _BLOCK_SIZE:
            return BLOCK_BYTES
        return 0


def power_up(chip: Chip) -> Device:
    """Mount the chip. Only a blank one is formatted: a mount that fails must be seen."""
    device: Any = Device(chip)
    blank = bytes(chip.cells[: 2 * BLOCK_BYTES]) == 2 * _ERASED
    if blank:
        vfs.VfsLfs2.mkfs(device, progsize=_PAGE_BYTES)
    try:
        vfs.umount(MOUNT)
    except OSError:
        pass  # the first power-up
    vfs.mount(vfs.VfsLfs2(device, progsize=_PAGE_BYTES), MOUNT)  # type: ignore[abstract]
    if not os.listdir(MOUNT):
        # The code runs from the host's disk, but on a board it takes up flash.
        with open(MOUNT + "/firmware", "wb") as file:
            file.write(bytes(_FIRMWARE_BLOCKS * (BLOCK_BYTES - 8)))
    return device  # type: ignore[no-any-return]
