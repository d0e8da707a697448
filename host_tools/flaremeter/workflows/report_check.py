"""Works a report out again from its archives, and compares its summary and its files."""

import contextlib
import hashlib
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

from flarefw import VERSION
from flaremeter.archive.hash_chains import Archive, ChainHead
from flaremeter.archive.verify import Verification, has_head
from flaremeter.claim.issued import Issue, read_issues
from flaremeter.claim.pipeline import work_out
from flaremeter.claim.result import Result
from flaremeter.core.period import Period
from flaremeter.core.words import tonnes
from flaremeter.errors import EvidenceError, InputError
from flaremeter.project import Project, load_project
from flaremeter.reports.checksums import CHECKSUMS, check_checksums, read_checksums
from flaremeter.reports.comparison import is_same_file, summary_differences
from flaremeter.reports.pack import MOST_BYTES, archive_copies_in, find_file
from flaremeter.reports.summary import Json, summarise
from flaremeter.reports.writing import derived_files, library_versions, write_report
from flaremeter.text import read_bytes, read_text
from flaremeter.workflows.reporting import read_yearly_forecast

# The first release's summaries had none of these, and no site file beside them.
_KEYS_SINCE_PACKS = {"pack", "issue", "issued", "in_doubt_tco2e", "inputs", "moves", "replies"}
_OF_THE_FOLDER = ("pack", "written_with")  # keys that are set when the files are written
_DIFFERENCES_SHOWN = 5


class _Input(NamedTuple):
    """A file that the report was worked out from."""

    role: str  # site, forecast or table
    path: Path
    sha256: str


class _Given(NamedTuple):
    """A summary.json, as it was handed in."""

    path: Path
    summary: Json
    heads: list[ChainHead]
    ledgers: list[tuple[int, str]]  # for each archive: how many entries it had, and its hash then
    inputs: list[_Input]

    @property
    def is_of_this_release(self) -> bool:
        return self.summary.get("flaremeter") == VERSION

    def paths(self, role: str) -> list[Path]:
        return [each.path for each in self.inputs if each.role == role]


def check_report(
    archives: list[Archive], summary_path: Path, out: Path | None, verification: Verification
) -> None:
    """Raises EvidenceError. Says in `verification` what was checked, and what was not."""
    given = _read_summary(summary_path)
    _check_made_from(archives, given)
    if not given.summary.keys() & _KEYS_SINCE_PACKS and "ledgers" not in given.summary["evidence"]:
        if out:
            raise InputError(
                f"{given.path} has no site file with it, so its report cannot be made again"
            )
        verification.notes.append(
            f"{given.path} is from a release that packed no site file, so only its hashes were "
            "checked, and none of its figures. Run the report again to get one that can be worked "
            "out again"
        )
        return

    _check_inputs(given, len(archives))
    sites = [load_project(path) for path in given.paths("site")]
    forecast = next(iter(given.paths("forecast")), None)
    table = next(iter(given.paths("table")), None)
    first_day, last_day = given.summary.get("from", ""), given.summary.get("to", "")
    period = Period.parse(first_day, last_day, sites[0].utc_offset_s)
    claim = _recorded_claim(archives, given, period)
    if claim:
        _compare_with_record(given, sites, claim)
    if claim and claim.withdrawal:
        verification.notes.append(f"this claim has been withdrawn: {claim.withdrawal.reason}")
    with contextlib.ExitStack() as stack:
        archives_then = [
            stack.enter_context(Archive(archive.path, through=count))
            for archive, (count, _) in zip(archives, given.ledgers, strict=True)
        ]
        result = work_out(sites, archives_then, period, read_yearly_forecast(forecast, table))
        right = summarise(result) | {"issue": {"tco2e": claim.tco2e} if claim else None}
        right |= {key: given.summary.get(key) for key in _OF_THE_FOLDER}
        _compare_summaries(given, right, verification)
        verification.recomputed = True
        _check_files(given, result, right, verification)
        if out:
            write_report(out, result, right, forecast, table)


def _read_summary(path: Path) -> _Given:
    try:
        summary = json.loads(read_text(path, MOST_BYTES))
        evidence = summary["evidence"]
        heads = [
            ChainHead(*(head[key] for key in ChainHead._fields)) for head in evidence["chains"]
        ]
        ledgers = [
            (int(ledger["entries"]), ledger["sha256"])
            for ledger in evidence.get("ledgers", [evidence["ledger"]])
        ]
        inputs = [
            _Input(each["role"], find_file(path.parent, each["file"]), each["sha256"])
            for each in summary.get("pack", [])
        ]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a report's summary.json") from error
    return _Given(path, summary, heads, ledgers, inputs)


def _check_made_from(archives: list[Archive], given: _Given) -> None:
    if len(given.ledgers) != len(archives):
        raise InputError(
            f"{given.path} was made from {len(given.ledgers)} archive(s): give each, in its order"
        )
    for head in given.heads:
        if not any(has_head(archive, head) for archive in archives):
            raise EvidenceError(
                f"{given.path} was not made from this archive: the {head.log} log differs at or "
                f"before block {head.block}"
            )
    for archive, (count, sha256) in zip(archives, given.ledgers, strict=True):
        if archive.hash_after(count).hex() != sha256:
            merged = {each.details["file"] for each in archive.entries if each.kind == "merge"}
            hint = f". Try an archive that was merged in ({', '.join(sorted(merged))})"
            raise EvidenceError(
                f"{given.path} was not made from this archive: its first {count} entries differ"
                + (hint if merged else "")
            )


def _check_inputs(given: _Given, archive_count: int) -> None:
    for _, path, sha256 in given.inputs:
        if not path.is_file() or hashlib.sha256(read_bytes(path, MOST_BYTES)).hexdigest() != sha256:
            raise EvidenceError(
                f"{path} is missing, or is not the one that {given.path} was made with"
            )
    if len(given.paths("site")) != archive_count:
        raise EvidenceError(
            f"{given.path} does not name a site file for each archive: use `report --out`"
        )


def _recorded_claim(archives: list[Archive], given: _Given, period: Period) -> Issue | None:
    """A report that records its claim makes the archive's next entry."""
    if not given.summary.get("issue") and not archive_copies_in(given.path.parent):
        return None
    entries_before, _ = given.ledgers[0]
    for claim in read_issues(archives, period.utc_offset_s):
        if claim.entry.seq == entries_before + 1 and claim.period == period:
            return claim
    raise EvidenceError(f"{given.path} is of a claim that its archive has no record of")


def _compare_with_record(given: _Given, sites: list[Project], claim: Issue) -> None:
    """The archive keeps a claim's summary and site files, so these hold in any release."""
    if claim.summary is None:  # an earlier release kept neither
        return
    recorded = claim.summary | {key: given.summary.get(key) for key in _OF_THE_FOLDER}
    if differences := summary_differences(given.summary, recorded, same_release=True):
        raise EvidenceError(
            f"{given.path} differs from the one in the archive's record: {differences[0]}"
        )
    for site, text in zip(sites, claim.site_texts, strict=False):
        if site.text != text:
            raise EvidenceError(f"{site.path} differs from the one in the archive's record")


def _compare_summaries(given: _Given, right: Json, verification: Verification) -> None:
    release = given.summary.get("flaremeter")
    differences = summary_differences(given.summary, right, same_release=given.is_of_this_release)
    if differences:
        lines = differences[:_DIFFERENCES_SHOWN]
        if rest := differences[_DIFFERENCES_SHOWN:]:
            lines.append(f"and {len(rest)} more")
        if not given.is_of_this_release:
            lines.append(
                f"It is from release {release}. In case {VERSION} has corrected that figure, "
                "verify it with its own release too"
            )
        raise EvidenceError(
            f"{given.path} differs from what its archive and site file give:\n  "
            + "\n  ".join(lines)
        )
    if not given.is_of_this_release:
        verification.not_checked.append(
            f"the summary's doubt, findings, replies, list of corrections and wording, as it is "
            f"from release {release}. This release finds {tonnes(right['in_doubt_tco2e'])} tCO2e "
            "in doubt"
        )


def _check_files(given: _Given, result: Result, right: Json, verification: Verification) -> None:
    """Whoever changes a file can also change its checksum, so each is made again as well."""
    folder = given.path.parent
    if (folder / CHECKSUMS).is_file():
        sha256_by_name = read_checksums(folder / CHECKSUMS)
        sha256_by_name.pop(given.path.name, None)  # its figures have been compared
        check_checksums(folder, sha256_by_name)
    if not given.is_of_this_release:
        verification.not_checked.append(
            "that the page, the document, the workbook and the CSV files show those figures. "
            "Use the report's own release, or make them again with --out"
        )
        return

    text_only = given.summary.get("written_with") != library_versions()
    absent = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, write in derived_files(result, right).items():
            if not (folder / name).is_file():
                absent.append(name)
                continue
            made_again = Path(scratch, Path(name).name)
            write(made_again)
            if not is_same_file(folder / name, made_again, text_only=text_only):
                raise EvidenceError(
                    f"{folder / name} differs from what its archive and site file give"
                )
            verification.files_made_again.append(name)
    if absent and archive_copies_in(folder):
        raise EvidenceError(f"{folder / absent[0]} is missing")
    if absent:
        names = dict.fromkeys(name.partition("/")[0] for name in absent)
        verification.not_checked.append(f"files that are not in {folder}: {', '.join(names)}")
    if text_only:
        verification.not_checked.append(
            "the files' layout and plots, as other versions of the libraries wrote them. "
            "Their words and figures were compared"
        )
