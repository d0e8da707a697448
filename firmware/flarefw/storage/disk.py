"""The firmware's share of the flash: its folders, its rings, and what to do when a write fails."""

import os

from flarefw.formats import blocks, registers
from flarefw.storage import files
from flarefw.storage.log import EventLog, Log, RecordLog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# In 4 KB sectors. The reserve holds the firmware, its update and littlefs's directories,
# and leaves enough free to spread the checkpoint's wear.
_RESERVED = 90
_SHARES = (144, 26, 72, 12, 8)  # of each log on a 2 MB Pico
_MOST = 1056  # littlefs visits every file to find a free sector, and that must stay quick


class Disk:
    def __init__(self, root: str) -> None:
        self.root = root
        for folder in ("", "/now", "/open"):
            files.make_folder(root + folder)
        stat = os.statvfs(root[: root.rfind("/")] or "/")
        sectors = min(stat[0] * stat[2] // 4096 - _RESERVED, _MOST)
        sizes = [max(2, sectors * share // sum(_SHARES)) for share in _SHARES]
        self.records = [RecordLog(root, index, sizes[index]) for index in range(blocks.EVENT)]
        self.events = EventLog(root, blocks.EVENT, sizes[blocks.EVENT])
        self.changes = EventLog(root, blocks.CHANGE, sizes[blocks.CHANGE])
        self.logs: list[Log] = list(self.records)
        self.logs += [self.events, self.changes]
        self.alarms = 0
        self._recent_alarms = 0

    def attempt(self, write: "Callable[..., None]", *args: object) -> bool:
        """Run a write. On a full disk, old minutes and then old hours make way for it."""
        while True:
            try:
                write(*args)
            except OSError as error:
                full = error.errno == files.ENOSPC
                if full:
                    self._raise(registers.DISK_FULL)
                if not (full and self._shed()):
                    self._raise(registers.STORAGE_FAULT)
                    return False
            else:
                return True

    def _shed(self) -> bool:
        try:
            return self.logs[blocks.MINUTE].shed() or self.logs[blocks.HOUR].shed()
        except OSError:
            return False

    def _raise(self, alarm: int) -> None:
        self.alarms |= alarm
        self._recent_alarms |= alarm

    def new_damage(self) -> list[tuple[int, int]]:
        """(log, block) for each open block found damaged since the last call."""
        found = []
        for log in self.logs:
            if log.lost:
                found.append((log.index, log.lost))
                log.lost = 0
                self._raise(registers.LOG_DAMAGE)
        return found

    def age_alarms(self) -> None:
        """An alarm ends once it has not recurred between two of these calls."""
        self.alarms = self._recent_alarms
        self._recent_alarms = 0
