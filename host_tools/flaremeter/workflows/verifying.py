"""The `verify` function: an archive, and a report that was made from it."""

import contextlib
from pathlib import Path

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.verify import Verification, check_archive, check_controller
from flaremeter.errors import EvidenceError, InputError
from flaremeter.link.link import Port
from flaremeter.reports.checksums import CHECKSUMS, check_checksums, read_checksums
from flaremeter.reports.pack import SUMMARY, archive_copies_in
from flaremeter.workflows.report_check import check_report
from flaremeter.workflows.reporting import PathLike, as_list

_NAMES_SHOWN = 5


def verify(
    archive: PathLike | list[PathLike] | None = None,
    port: Port | None = None,
    *,
    pack: PathLike | None = None,
    summary: PathLike | None = None,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
    timeout_s: float | None = None,
    out: PathLike | None = None,
) -> Verification:
    """Raises EvidenceError, naming the place, at the first thing that does not hold.

    `pack` is the folder of a claim. Every file in it is checked, and no `archive` is needed.
    If one is given, the pack's copy must be a part of it.
    `summary` is a report's summary.json. It is worked out again from the site file beside it and
    from its archives, in their order, as they then were; `out` is a folder for its files.
    With a `port`, the newest controller's chains must be the ones in its flash.
    The result's `not_checked` says what was left out.
    """
    paths = [] if archive is None else [Path(path) for path in as_list(archive)]
    originals: list[Path] = []
    unlisted: list[str] = []
    if pack is not None:
        if summary is not None:
            raise InputError("give either a pack's folder or --summary")
        summary = folder = Path(pack)
        unlisted = _check_every_file(folder)
        if copies := archive_copies_in(folder):
            paths, originals = copies, paths
        elif not paths:
            raise InputError(
                f"{folder} has no copy of the archive, as the folder of a claim (issued-...) has. "
                "Give the archive as well, with --archive"
            )
    if not paths:
        raise InputError("give --archive, or the folder of a claim")
    if port is not None and paths[1:]:
        raise InputError("give one --archive with --port")
    if out is not None and summary is None:
        raise InputError("--out needs the --summary whose report is to be made again")

    with contextlib.ExitStack() as stack:
        archives = [stack.enter_context(Archive(path)) for path in paths]
        result, *others = map(check_archive, archives)
        result.others = others
        if originals:
            result.notes += sorted(_check_against_originals(archives, originals))
        if summary is not None:
            path = Path(summary) / SUMMARY if Path(summary).is_dir() else Path(summary)
            check_report(archives, path, None if out is None else Path(out), result)
        if port is not None:
            bus = {"address": address, "baud": baud, "parity": parity}
            check_controller(archives[0], port, result, timeout_s, **bus)

    if unlisted:
        more = " and others" if unlisted[_NAMES_SHOWN:] else ""
        names = ", ".join(unlisted[:_NAMES_SHOWN]) + more
        result.not_checked.append(f"files that are no part of the report: {names}")
    if pack is not None and not archive:
        result.not_checked.append(
            "that the copy is of the owner's own archive. To check that, add --archive"
        )
    if port is None:
        result.not_checked.append(
            "that the records are the controller's own. To check that, add --port at the site"
        )
    if summary is not None:
        result.not_checked.append(
            "that the site file tells the truth: parameters, calibrations, adjustments and "
            "replies. Ask for the documents behind them"
        )
    return result


def _check_every_file(folder: Path) -> list[str]:
    """Returns the names of files that are in the folder, and that the report did not write."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. To check an archive, give it with --archive")
    if not (folder / CHECKSUMS).is_file():
        if archive_copies_in(folder):
            raise EvidenceError(f"{folder / CHECKSUMS} is missing")
        if not (folder / SUMMARY).is_file():
            raise InputError(f"{folder} is not the folder of a report: it has no {SUMMARY}")
        return []  # of an earlier release
    sha256_by_name = read_checksums(folder / CHECKSUMS)
    if missing := check_checksums(folder, sha256_by_name):
        raise EvidenceError(f"{folder / missing[0]} is missing")
    if not (folder / SUMMARY).is_file():
        raise EvidenceError(f"{folder / SUMMARY} is missing")
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]
    return sorted(set(names) - {CHECKSUMS, *sha256_by_name})


def _check_against_originals(copies: list[Archive], originals: list[Path]) -> set[str]:
    """Returns a note for each claim in the copies that has been withdrawn since."""
    if len(originals) != len(copies):
        raise InputError(f"the pack was made from {len(copies)} archive(s): give each, in order")
    notes = set()
    for copy, path in zip(copies, originals, strict=True):
        with Archive(path) as original:
            if original.hash_after(len(copy.entries)) != copy.hash:
                raise EvidenceError(
                    f"{copy.path} is not a copy of {path}: "
                    f"their first {len(copy.entries)} entries differ"
                )
            number_by_id = {entry.details["id"]: entry.details["number"] for entry in copy.issues}
            for entry in original.withdrawals:
                number = number_by_id.get(entry.details["id"])
                if number and entry.seq > len(copy.entries):
                    notes.add(f"claim {number} has been withdrawn since: {entry.details['reason']}")
    return notes
