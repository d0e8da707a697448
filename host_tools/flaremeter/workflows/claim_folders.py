"""The folders that claims leave: their packs, and the hidden ones that packs are written in."""

import contextlib
import itertools
import json
import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.issued import Issue
from flaremeter.errors import EvidenceError, InputError
from flaremeter.project import Project
from flaremeter.reports.pack import MOST_BYTES, SUMMARY
from flaremeter.reports.summary import Json
from flaremeter.text import read_text


def pack_name(summary: Json) -> str:
    return f"issued-{summary['from']}-{summary['evidence']['ledger']['entries']}"


class Unfinished(NamedTuple):
    """The hidden folder of one claim. Its pack lies in it until the claim is recorded."""

    path: Path
    claim_id: str

    @classmethod
    def of(cls, folder: Path, archives: Sequence[Archive], claim_id: str) -> "Unfinished":
        return cls(folder / f"{_prefix(archives)}{claim_id}", claim_id)

    @classmethod
    def find(cls, folder: Path, archives: Sequence[Archive]) -> list["Unfinished"]:
        """Those of these archives. Another site may write into the same folder."""
        prefix = _prefix(archives)
        return [cls(path, path.name.removeprefix(prefix)) for path in folder.glob(f"{prefix}*")]

    @property
    def _pack(self) -> Path:
        return self.path / "pack"

    @contextlib.contextmanager
    def writing_pack(self) -> Iterator[Path]:
        """Yields an empty folder. What is written there has reached the disk afterwards."""
        self._pack.mkdir(parents=True)
        yield self._pack
        for path in [*self._pack.rglob("*"), self._pack, self.path, self.path.parent]:
            _flush(path)

    def name_pack(self, name: str) -> Path:
        """Moves it into sight, never over another. It may have been moved already."""
        folder, chosen = self.path.parent, self.path / "name"
        if self._pack.exists():
            names = itertools.chain([name], (f"{name}-{n}" for n in itertools.count(2)))
            free_name = next(each for each in names if not (folder / each).exists())
            chosen.write_text(free_name, encoding="utf-8")
            self._pack.rename(folder / free_name)
            _flush(folder)
        with contextlib.suppress(FileNotFoundError):
            name = chosen.read_text(encoding="utf-8") or name
        return folder / name

    def remove(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            shutil.rmtree(self.path)


def _prefix(archives: Sequence[Archive]) -> str:
    """An archive is known by its first entry, which never changes."""
    return f".unfinished-{min(archive.hash_after(1) for archive in archives).hex()[:8]}-"


def _flush(path: Path) -> None:
    if path.is_file():
        with path.open("rb+") as file:
            os.fsync(file.fileno())
        return
    with contextlib.suppress(OSError):  # Windows and some network drives cannot flush a folder
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class _Claimed(NamedTuple):
    first_day: str
    last_day: str
    tco2e: int


def check_no_lost_claim(folder: Path, site: Project, issues: Sequence[Issue]) -> None:
    """Raises EvidenceError if the folder has a claim of this site that the archives lack.

    They are then older copies, and would claim its days a second time.
    """
    recorded = Counter(
        _Claimed(str(issue.period.first_day), str(issue.period.last_day), issue.tco2e)
        for issue in issues
    )
    # A claim's loose summary repeats the one in its pack, so each is counted once, by its hash.
    found: dict[tuple[_Claimed, str], Path] = {}
    for place in [*sorted(folder.glob("issued-*")), folder]:
        if claim := _claim_in(place, site):
            found.setdefault(claim, place)
    for (claimed, _), place in found.items():
        recorded[claimed] -= 1
        if recorded[claimed] < 0:
            raise EvidenceError(
                f"the claim was not recorded: {place} holds a claim of {claimed.tco2e:,} tCO2e, "
                f"issued for {claimed.first_day} to {claimed.last_day}, that the archive lacks. "
                "If the archive was restored from a backup, `merge` the copy in that claim's pack "
                "into it. If the site has several controllers, give all of their archives. If the "
                "claim was never sent in, move it away"
            )


def _claim_in(folder: Path, site: Project) -> tuple[_Claimed, str] | None:
    """With the hash that the archive had just before it. None if it is of another site."""
    try:
        summary = json.loads(read_text(folder / SUMMARY, MOST_BYTES))
        if not (summary["issue"] and site.answers_to(summary["site"])):
            return None
        claimed = _Claimed(str(summary["from"]), str(summary["to"]), int(summary["issue"]["tco2e"]))
        return claimed, str(summary["evidence"]["ledger"]["sha256"])
    except (InputError, OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
