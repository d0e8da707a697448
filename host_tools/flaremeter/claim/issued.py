"""Claims that were issued, and what they leave to be claimed. docs/formats.md has the entry."""

import datetime
import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.ledger import Entry
from flaremeter.core.arrays import Floats
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.core.period import Period
from flaremeter.errors import InputError

FORMAT = 1

IN_DOUBT = Kind(
    "issued_in_doubt",
    "An earlier claim is now in doubt",
    "This period was issued, and some of its tonnes are now in doubt.",
    "Report on that period and answer its findings. The next claim repays what it loses.",
)
ELSEWHERE = Kind(
    "issued_elsewhere",
    "An earlier claim had another controller in it",
    "This period was issued together with another controller's archive, so this report cannot tell "
    "what it has lost, and claims nothing for its days.",
    "Report on all of the site's controllers together.",
)
UNANSWERABLE = (IN_DOUBT.code, ELSEWHERE.code)  # these stop an issue, and no reply answers them

Daily = dict[datetime.date, float]


@dataclass(frozen=True)
class Issue:
    period: Period
    tco2e: int
    booked: Daily  # against each day, its own and those that it repaid. They add up to `tco2e`
    whole: bool  # every archive that it was made from is in this report


class Standing(NamedTuple):
    """An issue, for the days that no later one has covered again."""

    issue: Issue
    already_tco2e: float  # that this report leaves out, as issued for its own days
    lost_tco2e: float  # that its other days no longer earn


@dataclass(frozen=True)
class Claim:
    standings: list[Standing]
    uncredited_tco2e: float  # of days outside the crediting period
    exact_tco2e: float
    booked: Daily  # what issuing it would book

    @property
    def tco2e(self) -> int:
        # Rounded first, so that a last binary digit cannot cost a tonne.
        return math.floor(round(self.exact_tco2e, 6))


def read_issues(archives: Sequence[Archive], utc_offset_s: int) -> list[Issue]:
    """Oldest first. A claim of several controllers stands in each one's archive."""
    copies: dict[str, list[tuple[Archive, Entry]]] = defaultdict(list)
    for archive in archives:
        for entry in archive.issues:
            if (version := entry.details.get("format")) != FORMAT:
                raise InputError(
                    f"{archive.path} has an issued claim in format {version}: upgrade flaremeter"
                )
            copies[entry.details.get("id", "")].append((archive, entry))
    found = []
    for held in copies.values():
        archive, entry = held[0]
        try:
            note = entry.details
            booked = {datetime.date.fromisoformat(d): t for d, t in json.loads(entry.data).items()}
            whole = len({each.details["part"] for _, each in held}) == note["parts"]
            period = Period.parse(note["from"], note["to"], utc_offset_s)
            found.append((note["number"], Issue(period, note["tco2e"], booked, whole)))
        except (ValueError, LookupError, AttributeError) as error:
            raise archive.altered(f"{entry.place} is malformed") from error
    return [issue for _, issue in sorted(found, key=lambda pair: pair[0])]


def record_issue(archives: Sequence[Archive], period: Period, claim: Claim) -> int:
    """Inside `writing`, on every archive. Returns the tonnes issued."""
    earlier = [entry.details["number"] for archive in archives for entry in archive.issues]
    data = json.dumps({str(day): tco2e for day, tco2e in sorted(claim.booked.items())}).encode()
    note = {
        "format": FORMAT,
        "id": hashlib.sha256(b"".join([data, *(each.hash for each in archives)])).hexdigest()[:32],
        "number": max(earlier, default=0) + 1,
        "from": str(period.first_day),
        "to": str(period.last_day),
        "tco2e": max(claim.tco2e, 0),
        "parts": len(archives),
    }
    for part, archive in enumerate(archives, 1):
        archive.add("issue", data, part=part, **note)  # type: ignore[arg-type]
    return max(claim.tco2e, 0)


def findings_of_issues(
    period: Period, issues: list[Issue], doubt_tco2e: Mapping[Period, Floats]
) -> Iterator[Finding]:
    """Issued periods that can no longer be vouched for."""
    own_days = set(period.days)
    for issued, is_whole in {issue.period: issue.whole for issue in issues}.items():
        episodes = [Episode(*issued.span)]
        daily = zip(issued.days, doubt_tco2e[issued].tolist(), strict=True)
        if not is_whole:
            yield Finding(ELSEWHERE, episodes)
        elif stake := sum(tco2e for day, tco2e in daily if day not in own_days):
            yield Finding(IN_DOUBT, episodes, tco2e_at_stake=stake)


def settle(
    period: Period,
    issues: list[Issue],
    reductions: Mapping[Period, Floats],
    crediting_s: tuple[int, int] | None,
) -> Claim:
    """`reductions` has today's daily ER of this period and of each issued one."""

    def credited(of: Period) -> Daily:
        start_s, end_s = crediting_s or (of.start_s, of.end_s)
        pairs = zip(of.days, reductions[of].tolist(), strict=True)
        return {day: tco2e * (start_s <= of.midnight_s(day) < end_s) for day, tco2e in pairs}

    issued: Daily = defaultdict(float)
    latest: dict[datetime.date, int] = {}
    for number, issue in enumerate(issues):
        for day in issue.period.days:  # only a period that holds the earlier one takes its days
            earlier = issues[latest.setdefault(day, number)].period
            if issue.period.start_s <= earlier.start_s and earlier.end_s <= issue.period.end_s:
                latest[day] = number
        for day, tco2e in issue.booked.items():
            issued[day] += tco2e

    own = credited(period)
    booked, standings = dict(own), []
    for number, issue in enumerate(issues):
        then = credited(issue.period)
        inside = [day for day in then if latest[day] == number and day in own]
        outside = [day for day in then if latest[day] == number and day not in own]
        # Part of an issued period has a lower-of factor of its own, which must not make it gain.
        part_only = not then.keys() <= own.keys()
        lower = part_only and sum(then[day] - own[day] for day in inside) < 0
        for day in inside:
            booked[day] = ((then if lower else own)[day] - issued[day]) * issue.whole
        change = {day: then[day] - issued[day] for day in outside}
        lost = max(round(-sum(change.values()), 6), 0) * issue.whole
        booked |= change if lost else {}
        standings.append(Standing(issue, sum(own[day] - booked[day] for day in inside), lost))

    exact = math.fsum(booked.values())
    # What is not issued stays on the books: a fraction of a tonne to come, or a debt to repay.
    booked[period.last_day] -= exact - max(math.floor(round(exact, 6)), 0)
    uncredited = float(reductions[period].sum()) - math.fsum(own.values())
    return Claim(standings, round(uncredited, 9) + 0.0, exact, booked)
