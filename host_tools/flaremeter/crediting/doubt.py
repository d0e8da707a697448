"""The net tonnes inside the ER that doubts question, each tonne once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flaremeter.core.arrays import Floats, Ints
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.spans import Spans
from flaremeter.crediting.bins import QUARTER_S, ratio
from flaremeter.crediting.books import Books, Earned
from flaremeter.crediting.calculation import Calculation


@dataclass(frozen=True)
class Doubt:
    spans: Sequence[tuple[int, int]] = ()
    books: Books | None = None  # of one controller; None for all of the site's
    lines: tuple[str, ...] | None = None  # whose methane is questioned; None for every use
    source: str | None = None  # only records of this kind
    era: tuple[str, int] | None = (
        None  # only those of this controller, on this setting of its clock
    )
    share: float = 1  # of their tonnes
    of_total: bool = False  # the total meter is questioned, and so the year's lower-of factor
    electricity: tuple[str, ...] = ()  # "imported" or "exported": the meters that go with it
    uncharged_mwh: Floats | None = None  # from the grid, that each quarter of an hour may lack

    def reaches(self, books: Books, earned: Earned) -> bool:
        return (
            self.books in (None, books)
            and self.source in (None, earned.source)
            and self.era in (None, earned.era)
        )


def doubted_tco2e(result: Calculation, doubts: Sequence[Doubt]) -> Floats:
    """On each day: the ER, less what it would be without all that these question."""
    days, terms = result.days, result.terms
    if not doubts:
        return np.zeros(len(days.period))
    doubted_nm3 = _methane_nm3(result, doubts)
    factor = np.minimum(result.factor, _factor_without(result, doubts))
    left = [
        (result.earning_nm3[label] - doubted_nm3[label] * result.reference).clip(0)
        * result.efficiency[label]
        * (factor if line.service.compared else 1)
        for label, line in days.uses.items()
    ]
    imported_mwh, exported_mwh = (
        _electricity_mwh(result, doubts, role) for role in ("imported", "exported")
    )
    proved = terms._replace(
        destroyed_t=np.minimum(result.add(left) * result.t_per_nm3, terms.destroyed_t),
        added_mwh=terms.added_mwh + _uncharged_mwh(result, doubts) - imported_mwh,
        exported_mwh=(terms.exported_mwh - exported_mwh).clip(0),
    )
    doubted: Floats = (result.reductions_tco2e - result.reductions_with(proved)).clip(0)
    return doubted.round(9)


def _methane_nm3(result: Calculation, doubts: Sequence[Doubt]) -> dict[str, Floats]:
    period = result.days.period
    found = {label: np.zeros(len(period)) for label in result.days.uses}
    midnights_s = period.start_s + DAY_S * np.arange(len(period) + 1)
    timed = [(each, Spans.of(each.spans)) for each in doubts if each.spans and each.lines != ()]
    for books in result.days.skids if timed else ():
        labels = {d.service: label for label, d in result.days.uses.items() if d.books is books}
        for earned in books.earned:
            start_s, length_s = earned.starts_and_lengths_s()  # in order of time
            start_s += period.start_s
            ends_s = start_s[:1], start_s[-1:] + QUARTER_S
            near = [
                (doubt, spans)
                for doubt, spans in timed
                if doubt.reaches(books, earned) and spans.overlap_s(*ends_s)[0]
            ]
            for service, earning_ml in earned.earning_ml.items() if near else ():
                by_share: dict[float, Spans] = defaultdict(Spans)
                for doubt, spans in near:
                    if doubt.lines is None or service.name in doubt.lines:
                        by_share[doubt.share].add(spans.start_s, spans.end_s)
                rows, shares = _shares(start_s, length_s, by_share)
                edges = np.searchsorted(start_s[rows], midnights_s)
                days = np.flatnonzero(edges[1:] > edges[:-1])
                daily_ml = np.add.reduceat(earning_ml[rows] * shares, edges[days])
                found[labels[service]][days] += daily_ml
    return {label: daily_ml / 1e6 for label, daily_ml in found.items()}


def _shares(start_s: Ints, length_s: Ints, by_share: dict[float, Spans]) -> tuple[slice, Floats]:
    """The rows from the first that is questioned to the last, and how much of each is."""
    if not by_share:
        return slice(0), np.zeros(0)
    first_s = min(int(spans.start_s[0]) for spans in by_share.values()) - QUARTER_S
    last_s = max(int(spans.end_s[-1]) for spans in by_share.values())
    rows = slice(*np.searchsorted(start_s, (first_s, last_s)))
    start_s, length_s = start_s[rows], length_s[rows]
    inside_s = [
        spans.overlap_s(start_s, start_s + length_s) * share for share, spans in by_share.items()
    ]
    return rows, np.max(inside_s, axis=0) / np.maximum(length_s, 1)


def _quarters(result: Calculation, doubts: Sequence[Doubt]) -> Floats:
    """The share of each quarter of an hour that is in these doubts."""
    period = result.days.period
    start_s = np.arange(period.start_s, period.end_s, QUARTER_S)
    spans = Spans.of(span for doubt in doubts for span in doubt.spans)
    return spans.overlap_s(start_s, start_s + QUARTER_S) / QUARTER_S


def _electricity_mwh(result: Calculation, doubts: Sequence[Doubt], role: str) -> Floats:
    daily = []
    for books in result.days.skids:
        if own := [each for each in doubts if role in each.electricity and each.books is books]:
            energy_wh = books.electricity_wh[role].every(QUARTER_S) * _quarters(result, own)
            daily.append(energy_wh.reshape(len(books.period), -1).sum(axis=1) / 1e6)
    return result.add(daily)


def _uncharged_mwh(result: Calculation, doubts: Sequence[Doubt]) -> Floats:
    daily = []
    for books in result.days.skids:
        lacking = [
            each.uncharged_mwh * _quarters(result, [each])
            for each in doubts
            if each.uncharged_mwh is not None and each.books is books
        ]
        if lacking:
            daily.append(np.max(lacking, axis=0).reshape(len(books.period), -1).sum(axis=1))
    return result.add(daily)


def _factor_without(result: Calculation, doubts: Sequence[Doubt]) -> Floats:
    """A total meter that reads high for a day would hide an excess in the rest of its year."""
    days, factor = result.days, np.ones(len(result.days.period))
    if of_total := [each for each in doubts if each.of_total]:
        sound = _quarters(result, [*of_total, Doubt(list(result.total_out))]) == 0
        totals, uses = np.zeros((2, len(days.period)))
        for line in (line for line in days.lines.values() if line.service.compared):
            methane_ml = line.books.lines[line.service].recorded["methane_ml"].every(QUARTER_S)
            daily_nm3 = (methane_ml * sound).reshape(len(days.period), -1).sum(axis=1) / 1e6
            daily_nm3 *= ratio(result.sent_nm3[line.label], line.methane_nm3)  # as corrected
            (totals if line.line.kind == "total" else uses)[:] += daily_nm3
        for year in days.period.by_year.values():
            factor[year] = min(1, totals[year].sum() / max(uses[year].sum(), 1e-9))
    return factor
