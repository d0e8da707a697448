"""Claims as an archive stores them. docs/formats.md has the entries.

A claim of several controllers stands in each one's archive, under one `id`. Nothing is erased: a
claim that was a mistake gains a second entry, which withdraws it.
"""

import datetime
import hashlib
import json
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from flaremeter.archive.entries import Entry
from flaremeter.archive.hash_chains import Archive
from flaremeter.core.period import Period
from flaremeter.errors import InputError

FORMAT = 2  # format 1 has the booked tonnes, and no site file or summary

ByDay = dict[datetime.date, float]  # tCO2e


class Withdrawal(NamedTuple):
    reason: str
    approved_by: str
    time_s: int


@dataclass(frozen=True, eq=False)
class Issue:
    """A claim that was recorded."""

    id: str
    number: int  # its place among the claims of these archives, from 1
    period: Period
    tco2e: int
    booked: ByDay  # against its own days, and those that it repaid. They add up to `tco2e`
    entry: Entry  # as one of the archives has it
    part_count: int  # how many archives it was made from
    # For each archive given: its place among those, from 0. None if it was not one of them.
    parts: list[int | None]
    withdrawal: Withdrawal | None
    # A claim in format 1 lacks the rest.
    site_texts: list[str]  # the site file of each part
    reductions_tco2e: float | None  # the period's ER when it was claimed
    ledgers: list[tuple[int, str]]  # each part's count of entries and its hash, just before

    @property
    def whole(self) -> bool:
        """Whether every archive that it was made from is among those given."""
        return len(set(self.parts) - {None}) == self.part_count

    @property
    def summary(self) -> dict[str, Any] | None:
        return json.loads(self.entry.data)["summary"] if self.site_texts else None


def read_issues(archives: Sequence[Archive], utc_offset_s: int) -> list[Issue]:
    """Oldest first, and the withdrawn ones too."""
    copies: dict[str, dict[int, Entry]] = defaultdict(dict)  # by id, then by the archive's place
    withdrawals = {}
    for place, archive in enumerate(archives):
        for entry in archive.issues:
            if (version := entry.details.get("format")) not in (1, FORMAT):
                raise InputError(
                    f"{archive.path} has a claim in format {version}: upgrade flaremeter"
                )
            copies[entry.details["id"]][place] = entry
        for entry in archive.withdrawals:
            note = entry.details
            withdrawals[note["id"]] = Withdrawal(*(note[key] for key in Withdrawal._fields))

    def stored_number(held: dict[int, Entry]) -> int:
        return int(next(iter(held.values())).details["number"])

    issues = []
    for number, held in enumerate(sorted(copies.values(), key=stored_number), 1):
        place, entry = next(iter(held.items()))
        try:
            issues.append(_read_issue(number, held, archives, withdrawals, utc_offset_s))
        except (ValueError, LookupError, AttributeError, TypeError) as error:
            raise archives[place].altered(f"{entry.place} is malformed") from error
    return issues


def _read_issue(
    number: int,
    held: Mapping[int, Entry],
    archives: Sequence[Archive],
    withdrawals: Mapping[str, Withdrawal],
    utc_offset_s: int,
) -> Issue:
    entry = next(iter(held.values()))
    note, data = entry.details, json.loads(entry.data)
    if note["format"] == 1:
        booked, site_texts, reductions_tco2e, ledgers = data, [], None, []
    else:
        booked, site_texts, summary = data["booked"], data["sites"], data["summary"]
        reductions_tco2e = float(summary["emission_reductions_tco2e"])
        ledgers = [(each["entries"], each["sha256"]) for each in summary["evidence"]["ledgers"]]
    parts = [
        held[place].details["part"] - 1 if place in held else _part_by_hash(archive, ledgers)
        for place, archive in enumerate(archives)
    ]
    return Issue(
        id=note["id"],
        number=number,
        period=Period.parse(note["from"], note["to"], utc_offset_s),
        tco2e=note["tco2e"],
        booked={datetime.date.fromisoformat(day): float(tco2e) for day, tco2e in booked.items()},
        entry=entry,
        part_count=note["parts"],
        parts=parts,
        withdrawal=withdrawals.get(note["id"]),
        site_texts=site_texts,
        reductions_tco2e=reductions_tco2e,
        ledgers=ledgers,
    )


def _part_by_hash(archive: Archive, ledgers: list[tuple[int, str]]) -> int | None:
    """An archive may lack a claim that was made from it, because the recording was cut off."""
    if len(ledgers) < 2:
        return None
    for part, (count, sha256) in enumerate(ledgers):
        if 0 < count <= archive.count and archive.hash_after(count).hex() == sha256:
            return part
    return None


def record_issue(
    archives: Sequence[Archive],
    booked: ByDay,
    site_texts: Sequence[str],
    summary: Mapping[str, Any],
) -> str:
    """Adds the claim to every archive, inside `writing`. Returns its id."""
    by_day = {str(day): tco2e for day, tco2e in sorted(booked.items())}
    data = json.dumps({"booked": by_day, "sites": site_texts, "summary": summary}).encode()
    earlier_numbers = [entry.details["number"] for archive in archives for entry in archive.issues]
    claim_id = hashlib.sha256(data).hexdigest()[:32]  # the summary has each archive's hash
    note = {
        "format": FORMAT,
        "id": claim_id,
        "number": max(earlier_numbers, default=0) + 1,
        "from": summary["from"],
        "to": summary["to"],
        "tco2e": summary["issue"]["tco2e"],
        "parts": len(archives),
        "time_s": int(time.time()),
    }
    for part, archive in enumerate(archives, 1):
        archive.add("issue", data, part=part, **note)
    return claim_id


def copy_missing_issues(archives: Sequence[Archive], issues: Sequence[Issue]) -> None:
    """Gives each archive the claims that were made from it, and that only the others have."""
    for place, archive in enumerate(archives):
        held_ids = {entry.details["id"] for entry in archive.issues}
        for issue in issues:
            part = issue.parts[place]
            if part is None or issue.id in held_ids or issue.withdrawal:
                continue
            with archive.writing():
                if all(entry.details["id"] != issue.id for entry in archive.issues):
                    note: dict[str, Any] = issue.entry.details | {"part": part + 1}
                    archive.add("issue", issue.entry.data, **note)


def withdraw_issue(archives: Sequence[Archive], issue: Issue, withdrawal: Withdrawal) -> bool:
    """In each archive that has the claim still standing. False if none has.

    One entry is enough for a report on all of them, so they need not be written together.
    """
    is_new = False
    for archive in archives:
        with archive.writing():
            recorded = any(entry.details["id"] == issue.id for entry in archive.issues)
            withdrawn = any(entry.details["id"] == issue.id for entry in archive.withdrawals)
            if recorded and not withdrawn:
                archive.add("withdrawal", id=issue.id, **withdrawal._asdict())
                is_new = True
    return is_new
