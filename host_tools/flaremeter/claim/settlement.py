"""What a period leaves to be claimed, after the claims that were recorded before.

Every claim books its tonnes against days. A day's balance is what it earns today, less all that is
booked against it. A new claim takes the balance of each of its own days. It also takes the balance
of an earlier claim's days, or of days that were passed over, if that is below zero.

For example:

    Day   Earns today   Booked   Balance
    1     90.0          100      -10.0    claimed at 100.4 t; an adjustment has since lowered it
    2     -42.0         0        -42.0    the plant was down, and nobody claimed the day
    3     104.6         0        104.6    the period to be claimed

The claim is 104.6 - 10 - 42 = 52.6 t, rounded down to 52. It books -10, -42 and 104 against the
three days. The 0.6 t stays as day 3's balance, for a later claim that covers that day again.
"""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flaremeter.claim.issued import ByDay, Issue


class Earlier(NamedTuple):
    """An earlier claim, as things stand today."""

    issue: Issue
    earns: ByDay  # today, on those of its days that no later claim has covered again
    under_other_terms: bool  # than the period to be claimed: another method or crediting period


class Standing(NamedTuple):
    """What an earlier claim takes off this one."""

    issue: Issue
    already_tco2e: float  # of this period's own days
    lost_tco2e: float  # that its other days no longer earn


class PassedOver(NamedTuple):
    """Days between two claims that have a net loss, which this claim bears."""

    first_day: datetime.date
    last_day: datetime.date
    lost_tco2e: float


@dataclass(frozen=True)
class Claim:
    standings: list[Standing]  # one for each earlier claim that is not withdrawn
    passed_over: list[PassedOver]
    # What earlier claims gave up for days of this period that they did not cover. It comes back,
    # since the period's own ER has that loss.
    borne_before_tco2e: float
    uncredited_tco2e: float  # of days outside the crediting period
    exact_tco2e: float
    booked: ByDay  # what recording it would book

    @property
    def tco2e(self) -> int:
        """Below zero for a debt."""
        return _rounded_down(self.exact_tco2e)


def settle(
    last_day: datetime.date,
    reductions_tco2e: float,
    own: ByDay,
    earlier: Sequence[Earlier],
    passed_over: Sequence[ByDay],
) -> Claim:
    """`own` is the ER of each of the period's days, with 0 outside the crediting period.

    `passed_over` has the same for each run of unclaimed days that lies between claims.
    `last_day` is the last of the period's days that can be claimed.
    """
    booked_before = booked_by_day(each.issue for each in earlier)

    def balances(earns: ByDay) -> ByDay:
        return {day: tco2e - booked_before[day] for day, tco2e in earns.items()}

    booked = balances(own)
    standings, covered_days = [], set[datetime.date]()
    for issue, earns, under_other_terms in earlier:
        inside = {day: tco2e for day, tco2e in earns.items() if day in own}
        outside = {day: tco2e for day, tco2e in earns.items() if day not in own}
        covered_days |= inside.keys()
        lost_tco2e = 0.0
        if not issue.whole:  # without its other archives, its balance is not known
            booked |= dict.fromkeys(inside, 0.0)
        else:
            # A part of its days has a lower-of factor of its own, which must not make them gain.
            gains_as_a_part = outside and sum(own[day] - inside[day] for day in inside) > 0
            if under_other_terms or gains_as_a_part:
                booked |= balances(inside)
            if lost_tco2e := _loss(balances(outside)):
                booked |= balances(outside)
        already_tco2e = math.fsum(own[day] - booked[day] for day in inside)
        standings.append(Standing(issue, already_tco2e, lost_tco2e))

    losing_runs = []
    for earns in passed_over:
        if lost_tco2e := _loss(balances(earns)):
            booked |= balances(earns)
            losing_runs.append(PassedOver(min(earns), max(earns), lost_tco2e))

    # What is not claimed stays as a balance: a fraction of a tonne to come, or a debt to repay.
    exact_tco2e = math.fsum(booked.values())
    booked[last_day] -= exact_tco2e - max(_rounded_down(exact_tco2e), 0)
    borne_tco2e = -math.fsum(booked_before[day] for day in own.keys() - covered_days)
    return Claim(
        standings=standings,
        passed_over=losing_runs,
        borne_before_tco2e=_tidy(borne_tco2e),
        uncredited_tco2e=_tidy(reductions_tco2e - math.fsum(own.values())),
        exact_tco2e=exact_tco2e,
        booked=booked,
    )


def booked_by_day(issues: Iterable[Issue]) -> ByDay:
    """All that these claims have booked. It gives 0 for any other day."""
    total: ByDay = defaultdict(float)
    for issue in issues:
        for day, tco2e in issue.booked.items():
            total[day] += tco2e
    return total


def _loss(balances: ByDay) -> float:
    """0 if they do not add up to a loss."""
    return max(round(-math.fsum(balances.values()), 6), 0)


def _rounded_down(tco2e: float) -> int:
    """To six places first, so that a last binary digit cannot cost a tonne."""
    return math.floor(round(tco2e, 6))


def _tidy(tco2e: float) -> float:
    return round(tco2e, 9) + 0.0  # never -0.0
