"""The `verify` function: an archive, and a report that was made from it."""

import contextlib
import hashlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flarefw import VERSION
from flaremeter.archive.hash_chains import Archive, ChainHead
from flaremeter.archive.verify import Verification, check_archive, check_controller, has_head
from flaremeter.claim.pipeline import work_out
from flaremeter.core.period import Period
from flaremeter.errors import EvidenceError, InputError
from flaremeter.link.link import Port
from flaremeter.project import load_project
from flaremeter.reports.pack import MOST_BYTES
from flaremeter.reports.summary import Json, summarise
from flaremeter.reports.writing import write_report
from flaremeter.text import read_bytes, read_text
from flaremeter.workflows.reporting import PathLike, as_list, read_yearly_forecast

_NEW_KEYS = {"pack", "issue", "issued", "in_doubt_tco2e", "inputs", "moves", "replies"}
_FACTS = ("site", "from", "to", "name", "code", "kind", "month", "subject", "sha256")
_LISTED = 5


def verify(
    archive: PathLike | list[PathLike],
    port: Port | None = None,
    *,
    summary: PathLike | None = None,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
    timeout_s: float | None = None,
    out: PathLike | None = None,
) -> Verification:
    """Raises EvidenceError, naming the place, at the first thing that does not hold.

    `summary` is a report's summary.json. It is worked out again from the site file beside it and
    from its archives, in their order, as they then were; `out` is a folder for its files.
    With a `port`, the newest controller's
    chains must be the ones in its flash.
    """
    paths = as_list(archive)
    if not paths or (port is not None and paths[1:]):
        raise InputError("give one --archive with --port")
    with contextlib.ExitStack() as stack:
        archives = [stack.enter_context(Archive(path)) for path in paths]
        result, *others = map(check_archive, archives)
        result.others = others
        if summary is not None:
            path = Path(summary)
            path = path / "summary.json" if path.is_dir() else path
            _check_summary(archives, path, None if out is None else Path(out), result)
        elif out is not None:
            raise InputError("--out needs the --summary whose report is to be made again")
        if port is not None:
            bus = {"address": address, "baud": baud, "parity": parity}
            check_controller(archives[0], port, result, timeout_s, **bus)
    return result


def _check_summary(
    archives: list[Archive], path: Path, out: Path | None, result: Verification
) -> None:
    try:
        given = json.loads(read_text(path, MOST_BYTES))
        evidence = given["evidence"]
        heads = [
            ChainHead(*(head[key] for key in ChainHead._fields)) for head in evidence["chains"]
        ]
        ledgers = evidence.get("ledgers", [evidence["ledger"]])
        counts = [int(ledger["entries"]) for ledger in ledgers]
        hashes = [ledger["sha256"] for ledger in ledgers]
        files = [(f["role"], path.parent / f["file"], f["sha256"]) for f in given.get("pack", [])]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a report's summary.json") from error
    if len(ledgers) != len(archives):
        raise InputError(f"{path} was made from {len(ledgers)} archive(s): give each, in its order")
    for head in heads:
        if not any(has_head(archive, head) for archive in archives):
            raise EvidenceError(
                f"{path} was not made from this archive: the {head.log} log differs at or "
                f"before block {head.block}"
            )
    for archive, count, sha256 in zip(archives, counts, hashes, strict=True):
        if archive.hash_after(count).hex() != sha256:
            merged = {each.details["file"] for each in archive.entries if each.kind == "merge"}
            hint = f". Try an archive that was merged in ({', '.join(sorted(merged))})"
            raise EvidenceError(
                f"{path} was not made from this archive: its first {count} entries differ"
                + (hint if merged else "")
            )
    if given.keys() & _NEW_KEYS or "ledgers" in evidence:
        _recompute(archives, counts, files, given, path, out)
        result.recomputed = True
        if given.get("flaremeter") != VERSION:
            result.notes.append(f"{path} is from another release, so its wording was not checked")
    elif out:
        raise InputError(f"{path} has no site file with it, so its report cannot be made again")
    else:
        result.notes.append(
            f"{path} is from a release that packed no site file, so only its hashes were checked, "
            "and none of its figures. Run the report again to get one that can be worked out again"
        )


def _recompute(
    archives: list[Archive],
    counts: list[int],
    files: list[tuple[str, Path, str]],
    given: Json,
    path: Path,
    out: Path | None,
) -> None:
    for _, file, sha256 in files:
        if not file.is_file() or hashlib.sha256(read_bytes(file, MOST_BYTES)).hexdigest() != sha256:
            raise EvidenceError(f"{file} is missing, or is not the one that {path} was made with")
    sites = [load_project(file) for role, file, _ in files if role == "site"]
    forecast = next((file for role, file, _ in files if role == "forecast"), None)
    if len(sites) != len(archives):
        raise EvidenceError(
            f"{path} does not name a site file for each archive: use `report --out`"
        )
    period = Period.parse(given.get("from", ""), given.get("to", ""), sites[0].utc_offset_s)
    with contextlib.ExitStack() as stack:
        pairs = zip(archives, counts, strict=True)
        then = [stack.enter_context(Archive(each.path, through=count)) for each, count in pairs]
        worked_out = work_out(sites, then, period, read_yearly_forecast(forecast))
        right = summarise(worked_out)
    # Another release may word things otherwise.
    same_release = given.get("flaremeter") == VERSION
    right |= {"flaremeter": given.get("flaremeter"), "pack": given.get("pack"), "issue": None}
    if given.get("issue"):
        recorded = [entry.details for entry in archives[0].issues if entry.seq == counts[0] + 1]
        ours = [d for d in recorded if (d["from"], d["to"]) == (right["from"], right["to"])]
        right["issue"] = {"tco2e": ours[0]["tco2e"]} if ours else None
    found = list(_differences("", given, json.loads(json.dumps(right)), same_release))
    if found:
        more = f"\n  and {len(found) - _LISTED} more" * (len(found) > _LISTED)
        listed = "\n  ".join(found[:_LISTED])
        raise EvidenceError(
            f"{path} differs from what its archive and site file give:\n  {listed}{more}"
        )
    if out:
        write_report(out, worked_out, right, forecast)


def _differences(place: str, given: Any, right: Any, with_words: bool) -> Iterator[str]:
    if isinstance(given, dict) and isinstance(right, dict):
        for key in {**right, **given}:
            inner = f"{place}.{key}".lstrip(".")
            yield from _differences(inner, given.get(key, ...), right.get(key, ...), with_words)
    elif isinstance(given, list) and isinstance(right, list) and len(given) == len(right):
        for number, pair in enumerate(zip(given, right, strict=True)):
            yield from _differences(f"{place}.{number}", *pair, with_words)
    elif not _same(given, right):
        is_wording = type(given) is type(right) is str and place.rpartition(".")[2] not in _FACTS
        if with_words or not is_wording:
            yield f"{place} is {_shown(given)}, and should be {_shown(right)}"


def _same(given: Any, right: Any) -> bool:
    if isinstance(right, float) and type(given) in (int, float) and abs(given) < 1e300:
        return math.isclose(given, right, rel_tol=1e-9, abs_tol=1e-6)
    return bool(given == right)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    return "absent" if value is ... else json.dumps(value)[:80]
