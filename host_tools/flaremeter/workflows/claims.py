"""The `claims` and `withdraw_claim` functions."""

import contextlib
import datetime
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.issued import Issue, Withdrawal, read_issues, withdraw_issue
from flaremeter.errors import InputError
from flaremeter.workflows.reporting import PathLike, as_list


def claims(archive: PathLike | list[PathLike]) -> list[dict[str, Any]]:
    """The claims that an archive has recorded, numbered from 1. docs/claim.md has the keys.

    A site with several controllers gives a list of its archives.
    """
    with _opened(archive) as archives:
        return [_listed(issue) for issue in read_issues(archives, utc_offset_s=0)]


def withdraw_claim(
    archive: PathLike | list[PathLike], number: int, *, reason: str, approved_by: str
) -> dict[str, Any]:
    """Withdraw the claim that `claims` gives this number, so that its days can be claimed again.

    It adds an entry to the archive, and erases nothing. Returns the claim as `claims` lists it.
    """
    if not (reason.strip() and approved_by.strip()):
        raise InputError("a withdrawal needs its reason, and who approved it, for the verifier")
    with _opened(archive) as archives:
        issues = read_issues(archives, utc_offset_s=0)
        if not 1 <= number <= len(issues):
            held = f"the last is {len(issues)}" if issues else "none is recorded"
            raise InputError(f"there is no claim {number}: {held}")
        withdrawal = Withdrawal(reason.strip(), approved_by.strip(), int(time.time()))
        if not withdraw_issue(archives, issues[number - 1], withdrawal):
            raise InputError(f"claim {number} is withdrawn already")
        return _listed(read_issues(archives, utc_offset_s=0)[number - 1])


@contextlib.contextmanager
def _opened(archive: PathLike | list[PathLike]) -> Iterator[list[Archive]]:
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(Archive(Path(path))) for path in as_list(archive)]


def _listed(issue: Issue) -> dict[str, Any]:
    summary, withdrawal = issue.summary, issue.withdrawal
    return {
        "number": issue.number,
        "from": str(issue.period.first_day),
        "to": str(issue.period.last_day),
        "tco2e": issue.tco2e,
        "method": summary["method"]["name"] if summary else None,
        "recorded": _utc(issue.entry.details["time_s"]) if summary else None,
        "archives": issue.part_count,
        "withdrawn": withdrawal
        and {
            "reason": withdrawal.reason,
            "approved_by": withdrawal.approved_by,
            "time": _utc(withdrawal.time_s),
        },
    }


def _utc(time_s: int) -> str:
    return datetime.datetime.fromtimestamp(time_s, datetime.UTC).isoformat()
