"""Adds to one archive what another archive of the same controller has.

Entries are only appended, so every summary made from the archive still names its first entries.
"""

import itertools
import os
import time
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flarefw.formats import blocks
from flaremeter.archive.hash_chains import Archive, Chain, History, Lost
from flaremeter.archive.ledger import Entry
from flaremeter.archive.metered_intervals import MeteredIntervals
from flaremeter.archive.pull import append_block
from flaremeter.errors import EvidenceError, InputError


@dataclass
class MergeResult:
    new_bytes: int = 0  # of records and events
    imports: int = 0
    claims: int = 0
    lost: list[Lost] = field(default_factory=list)  # what neither archive has
    warnings: list[str] = field(default_factory=list)
    withdrawals: int = 0  # of claims


def merge(
    other: str | os.PathLike[str], archive: str | os.PathLike[str], *, claims: str | None = None
) -> MergeResult:
    """Add `other`'s records, imports and recorded claims to `archive`: all of them, or none.

    Where each has a claim of its own for the same days, `claims` says that "both" were issued,
    or that they are one, of which to keep "ours". `other` is only read.
    """
    if claims not in (None, "both", "ours"):
        raise InputError(f'claims must be "both" or "ours", not {claims!r}')
    result = MergeResult()
    with Archive(other) as theirs, Archive(archive) as ours:
        if theirs.path.samefile(ours.path):
            raise InputError(f"{theirs.path} and {ours.path} are one file")
        with ours.writing():
            before, held = ours.count, _size(ours)
            _merge_histories(theirs, ours)
            result.new_bytes = _size(ours) - held
            _merge_imports(theirs, ours, result)
            _merge_claims(theirs, ours, claims, result)
            if ours.count > before:
                ours.add(
                    "merge",
                    file=Path(other).name,
                    first=before + 1,
                    time_s=int(time.time()),
                    entries=theirs.count,
                    sha256=theirs.hash.hex(),
                )
        result.lost = [lost for history in ours.histories for lost in history.lost]
    return result


def _size(archive: Archive) -> int:
    chains = [chain for history in archive.histories for chain in history.chains.values()]
    return sum(len(data) for chain in chains for data in chain.blocks.values())


def _merge_histories(theirs: Archive, ours: Archive) -> None:
    places = _pair(theirs, ours)
    introductions = [entry for entry in theirs.entries if entry.kind == "controller"]
    before = ours.count
    try:
        for history, place, entry in zip(theirs.histories, places, introductions, strict=True):
            if place == len(ours.histories):
                ours.add("controller", **entry.details)
            for name in blocks.LOGS:
                _merge_log(history, name, ours, place)
            for text in history.pulled_descriptions:
                if text in ours.histories[place].pulled_descriptions:
                    continue
                if place == len(ours.histories) - 1:
                    ours.add("description", text)
                else:
                    ours.add("mend", text, history=place + 1)
        if ours.count > before:
            for _ in MeteredIntervals(ours):  # adds every record up
                pass
    except (ValueError, EvidenceError) as error:
        detail = str(error.__cause__ or error) if isinstance(error, EvidenceError) else str(error)
        raise _contradiction(theirs, ours, detail) from error


def _contradiction(theirs: Archive, ours: Archive, detail: str) -> EvidenceError:
    return EvidenceError(
        f"{theirs.path} and {ours.path} contradict each other: {detail}. Nothing was merged. "
        "`flaremeter verify --port PORT` shows which one the controller bears out"
    )


def _pair(theirs: Archive, ours: Archive) -> list[int]:
    """For each of their histories, the place that it has, or will have, among ours."""
    matches = _matches(theirs, ours)
    shared = [place for place in matches if place is not None]
    new_count = len(matches) - len(shared)
    if not new_count:
        return shared
    # A controller that we lack can only be added after our last one.
    our_count = len(ours.histories)
    reaches_our_last = shared[-1] == our_count - 1 if shared else our_count == 0
    if reaches_our_last and None not in matches[: len(shared)]:
        return shared + list(range(our_count, our_count + new_count))
    problem = (
        f"{theirs.path} has controller {_serials(theirs)}, but {ours.path} has {_serials(ours)}"
    )
    if len(shared) == our_count:
        raise EvidenceError(
            f"{problem}. An earlier controller cannot be added: merge the other way round"
        )
    raise EvidenceError(
        f"{problem}. Only archives of one controller, and those that replaced it, can be merged"
    )


def _serials(archive: Archive) -> str:
    return " then ".join(history.serial for history in archive.histories)


def _matches(theirs: Archive, ours: Archive) -> list[int | None]:
    """For each of their histories, the place of the same one among ours, if we have it."""
    matches: list[int | None] = []
    first_unmatched = 0
    for history in theirs.histories:
        # A serial stands twice if its controller came back, or its flash was restored.
        shared_bytes = {
            place: _shared_bytes(history, candidate)
            for place, candidate in enumerate(ours.histories)
            if place >= first_unmatched and candidate.serial == history.serial
        }
        if not shared_bytes:
            matches.append(None)
            continue
        best = max(shared_bytes, key=lambda place: shared_bytes[place])
        if shared_bytes[best] < 0:
            raise _contradiction(theirs, ours, f"the logs of controller {history.serial} differ")
        matches.append(best)
        first_unmatched = best + 1
    return matches


def _shared_bytes(one: History, other: History) -> int:
    """-1 if they differ anywhere."""
    total = 0
    for name, chain in one.chains.items():
        for number, data in chain.blocks.items():
            short, long = sorted((data, other.chains[name].blocks.get(number, b"")), key=len)
            if not long.startswith(short):
                return -1
            total += len(short)
    return total


def _merge_log(source: History, name: str, ours: Archive, place: int) -> None:
    """The end of the newest history grows as in a pull. All else is a mend."""
    chain, gaps = ours.histories[place].chains[name], source.gaps(name)
    offered = source.chains[name].blocks
    new = {n: data for n, data in offered.items() if len(data) > len(chain.blocks.get(n, b""))}
    in_service = place == len(ours.histories) - 1
    if mends := {n: data for n, data in new.items() if n < chain.wanted or not in_service}:
        joined = Chain(name, chain.serial, dict(sorted((chain.blocks | mends).items())))
        left = _gaps_left(joined, source, ours.histories[place])
        sizes = [[number, len(data)] for number, data in mends.items()]
        ours.add("mend", b"".join(mends.values()), name, history=place + 1, sizes=sizes, gaps=left)
    for number in sorted(new.keys() - mends.keys()):
        whole_through = number - 1
        while whole_through in gaps:
            whole_through -= 1
        append_block(ours, name, number, new[number], whole_through, gaps.get(number - 1, ""))


def _gaps_left(joined: Chain, *histories: History) -> list[tuple[int, int, str]]:
    """The first, last and cause of each run of blocks that neither history has whole."""
    sides = [(each.gaps(joined.name), each.chains[joined.name].last) for each in histories]

    def cause(number: int) -> str:
        lacking = all(number in gaps or number >= last for gaps, last in sides)
        if not lacking or joined.follows_on(number + 1, joined.blocks.get(number + 1, b"")):
            return ""
        return next(gaps[number] for gaps, _ in sides if number in gaps)

    runs = [(why, list(run)) for why, run in itertools.groupby(range(1, joined.last), cause)]
    return [(run[0], run[-1], why) for why, run in runs if why]


def _lacking(
    offered: list[Entry], held: list[Entry], key: Callable[[Entry], Hashable]
) -> list[Entry]:
    """Repeats count: rows that were replaced and then put back stand twice."""
    counts = Counter(map(key, held))
    found = []
    for entry in offered:
        counts[key(entry)] -= 1
        if counts[key(entry)] < 0:
            found.append(entry)
    return found


def _merge_imports(theirs: Archive, ours: Archive, result: MergeResult) -> None:
    def rows(entry: Entry) -> Hashable:
        return entry.details["rows_sha256"], entry.details["replace"]

    own = [entry.details for entry in _lacking(ours.imports, theirs.imports, rows)]
    for entry in _lacking(theirs.imports, ours.imports, rows):
        new = entry.details
        for old in own:
            overlap = old["start_s"] < new["end_s"] and new["start_s"] < old["end_s"]
            if overlap and old["rows_sha256"] != new["rows_sha256"]:
                result.warnings.append(
                    f"{new['file']} in {theirs.path} and {old['file']} in {ours.path} were both "
                    f"imported for the same time, and {(new if new['replace'] else old)['file']} "
                    "counts there. To choose, import the right one again with --replace"
                )
        ours.add("import", entry.data, **new)
        result.imports += 1


def _merge_claims(theirs: Archive, ours: Archive, claims: str | None, result: MergeResult) -> None:
    def claim(entry: Entry) -> Hashable:
        return entry.note, entry.data

    withdrawn_ids = {entry.details["id"] for entry in [*ours.withdrawals, *theirs.withdrawals]}

    def are_rivals(one: dict[str, Any], other: dict[str, Any]) -> bool:
        share_days = one["from"] <= other["to"] and other["from"] <= one["to"]
        return share_days and not withdrawn_ids & {one["id"], other["id"]}

    only_ours = [entry.details for entry in _lacking(ours.issues, theirs.issues, claim)]
    for entry in _lacking(theirs.issues, ours.issues, claim):
        new = entry.details
        rival = next((old for old in only_ours if are_rivals(old, new)), None)
        if rival and not claims:
            said = [f"{c['tco2e']} t for {c['from']} to {c['to']}" for c in (new, rival)]
            raise EvidenceError(
                f"each archive has a claim of its own for the same days: {said[0]} in "
                f"{theirs.path}, and {said[1]} in {ours.path}. Nothing was merged. If both were "
                "sent in, give --claims both, and the next claim repays what was claimed twice. "
                f"If only that of {ours.path} was, give --claims ours"
            )
        if not rival or claims == "both":
            ours.add("issue", entry.data, **new)
            result.claims += 1

    for entry in _lacking(theirs.withdrawals, ours.withdrawals, lambda each: each.details["id"]):
        ours.add("withdrawal", **entry.details)
        result.withdrawals += 1
