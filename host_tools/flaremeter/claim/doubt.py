"""The tonnes in doubt: the reductions, less what they would be without all that is questioned.

So a tonne that two findings question counts once.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Floats, ratio
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.finding import Doubt, MissedPower
from flaremeter.core.gas import ML_PER_M3
from flaremeter.core.spans import Spans
from flaremeter.crediting.cuts import Cut
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.day_sums import WH_PER_MWH
from flaremeter.crediting.earnings import Earnings

_NOTHING_LEFT = 1e-5  # of a year's methane, which is rounding


class Question(NamedTuple):
    """A doubt, and where it falls."""

    doubt: Doubt
    times: Spans
    controller: int | None  # None for all of the site's

    def reaches(self, earnings: Earnings) -> bool:
        if self.controller not in (None, earnings.controller):
            return False
        if self.doubt.clock not in (None, earnings.origin.clock):
            return False
        if self.doubt.rows == "imported" and earnings.origin.source != "imported":
            return False
        return bool(self.times.between(*earnings.extent))


class DoubtSizer:
    def __init__(self, daily: Daily, earnings: Sequence[Earnings]) -> None:
        self._daily, self._earnings = daily, earnings

    def total_tco2e(self, questions: Sequence[Question]) -> float:
        return float(self.daily_tco2e(questions).sum())

    def daily_tco2e(self, asked: Sequence[Question | None]) -> Floats:
        daily = self._daily
        questions = [question for question in asked if question and question.times]
        if not questions:
            return np.zeros(len(daily.period))
        proved = daily.less(self._cut(questions))
        factor = _proved_factor(daily, proved)
        terms = proved.terms._replace(
            destroyed_t=proved.destroyed_t(proved.burners, factor),
            exported_mwh=proved.terms.exported_mwh.clip(0),
            baseline_fuel_tj=self._proved_fuel_tj(questions),
        )
        doubted: Floats = (daily.reductions_tco2e - daily.reductions_with(terms)).clip(0)
        for doubt, times, _ in questions:
            if doubt.daily_tco2e is not None:
                doubted += doubt.daily_tco2e * daily.period.seconds_by_day(times) / DAY_S
        return doubted.round(9)

    def methane_nm3(self, question: Question) -> float:
        """That it questions. 0 if it questions anything else as well."""
        doubt = question.doubt
        if doubt.total_meter or doubt.exports or doubt.missed_power or not question.times:
            return 0
        return sum(amounts.total for amounts in self._cut([question]).earning_nm3.values())

    def _proved_fuel_tj(self, questions: Sequence[Question]) -> Floats:
        fuel_tj = self._daily.baseline_fuel_tj
        for question in questions:
            if question.doubt.displaced_fuel:
                fuel_tj = fuel_tj * (1 - self._daily.period.seconds_by_day(question.times) / DAY_S)
        return fuel_tj

    def _cut(self, questions: Sequence[Question]) -> Cut:
        first_s = min(question.times.extent[0] for question in questions)
        last_s = max(question.times.extent[1] for question in questions)
        # The total meter is compared with the lines of every controller.
        of_total = Spans()
        for question in questions:
            if question.doubt.total_meter:
                of_total |= question.times - self._daily.total_meter_out

        cut = Cut()
        for earnings in self._earnings:
            if earnings.extent[0] < last_s and earnings.extent[1] > first_s:
                rows = _Rows(earnings, earnings.rows_near((first_s, last_s)), self._daily)
                rows.take_away([each for each in questions if each.reaches(earnings)], cut)
                rows.leave_unchecked(of_total, cut)
        return cut


def _proved_factor(daily: Daily, proved: Daily) -> Floats:
    """The lower-of factor without the total meter's questioned readings.

    Leaving them out can show an excess that they hid, but clears none. A year that has nothing
    left to compare proves nothing.
    """
    factor = np.minimum(proved.factor, daily.factor)
    for year, left in proved.lower_of.items():
        if left.uses_nm3 < _NOTHING_LEFT * daily.lower_of[year].uses_nm3:
            factor[daily.period.by_year[year]] = 0
    return factor


class _Rows:
    """The rows of some earnings that lie near the doubts."""

    def __init__(self, earnings: Earnings, rows: slice, daily: Daily) -> None:
        self._earnings, self._rows = earnings, rows
        self._start_s, self._end_s = earnings.times_s(rows)
        self._day = (self._start_s - daily.period.start_s) // DAY_S
        self._day_count = len(daily.period)

    def take_away(self, questions: list[Question], cut: Cut) -> None:
        earnings, rows = self._earnings, self._rows
        for service, earning_ml in earnings.earning_ml.items():
            on_line = [
                question
                for question in questions
                if question.doubt.lines is None or service.name in question.doubt.lines
            ]
            if on_line:
                doubted_ml = earning_ml[rows] * self._share_questioned(on_line)
                cut.earning_nm3[service].add_column(self._by_day(doubted_ml) / ML_PER_M3)

        if of_exports := [question for question in questions if question.doubt.exports]:
            doubted_wh = earnings.exported_wh[rows] * self._share_questioned(of_exports)
            cut.exported_mwh.add_column(self._by_day(doubted_wh) / WH_PER_MWH)
        if of_imports := [question for question in questions if question.doubt.imports]:
            not_ours_wh = earnings.imported_wh[rows] * self._share_questioned(of_imports)
            cut.imported_mwh.add_column(-self._by_day(not_ours_wh) / WH_PER_MWH)
        missed_wh = [
            self._missed_wh(question.doubt.missed_power) * self._share_in(question.times)
            for question in questions
            if question.doubt.missed_power
        ]
        if missed_wh:
            cut.imported_mwh.add_column(self._by_day(np.max(missed_wh, axis=0)) / WH_PER_MWH)

    def leave_unchecked(self, times: Spans, cut: Cut) -> None:
        """Takes this time out of the lower-of rule's comparison, on both of its sides."""
        if times:
            share = self._share_in(times)
            for service, methane_ml in self._earnings.compared_ml.items():
                unchecked_ml = self._by_day(methane_ml[self._rows] * share)
                cut.unchecked_nm3[service].add_column(unchecked_ml / ML_PER_M3)

    def _share_questioned(self, questions: list[Question]) -> Floats:
        """Of each row. Where doubts of different shares overlap, the largest holds."""
        alike: dict[tuple[float, bool], Spans] = defaultdict(Spans)
        for doubt, times, _ in questions:
            alike[doubt.share, doubt.rows == "files"].add(times.start_s, times.end_s)
        largest = np.zeros(len(self._day))
        for (share, only_files), times in alike.items():
            questioned = self._share_in(times) * share
            if only_files:
                questioned[~self._earnings.from_files[self._rows]] = 0
            largest = np.maximum(largest, questioned)
        return largest

    def _missed_wh(self, missed: MissedPower) -> Floats:
        earnings, rows = self._earnings, self._rows
        missed_wh: Floats = missed.kw * 1000 * (self._end_s - self._start_s) / HOUR_S
        missed_wh += missed.wh_per_m3 * earnings.gas_ml[rows] / ML_PER_M3
        missed_wh += missed.share_of_imports * earnings.imported_wh[rows]
        missed_wh += missed.share_of_exports * earnings.exported_wh[rows]
        return missed_wh

    def _share_in(self, times: Spans) -> Floats:
        return ratio(times.overlap_s(self._start_s, self._end_s), self._end_s - self._start_s)

    def _by_day(self, amounts: Floats) -> Floats:
        return np.bincount(self._day, amounts, self._day_count).astype(float)
