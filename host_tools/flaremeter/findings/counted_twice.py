"""Two controllers of one report that have the same gas, or the same electricity."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flaremeter.core.arrays import Bools, Floats, ratio, runs
from flaremeter.core.bins import Bins, cut
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.findings.evidence import Evidence
from flaremeter.timeline.records import Records

SAME_GAS = Kind(
    "same_gas_twice",
    "Two controllers meter the same gas",
    "{first} and {second} read alike, as if they were one line.",
    "If one controller replaced the other, pull it into the other's archive with --replace, and "
    "report on that alone. If one file was imported into both archives, void the later one's "
    "flow. If they are two lines, give a reply.",
    in_reductions=True,
)
SAME_ELECTRICITY = Kind(
    "same_electricity_twice",
    "Two controllers have the same electricity",
    "The electricity {subject} reads alike on controllers {first} and {second}, as if one meter or "
    "one invoice were counted twice.",
    "If the site has one connection to the grid, give whole_site = true under [electricity] in the "
    "site file of one controller. If they are two meters, give a reply.",
    in_reductions=True,
)

# The width of the bins in which amounts are compared, and the longest row that counts in them.
_SCALES_S = ((900, 900), (HOUR_S, HOUR_S), (DAY_S, DAY_S), (DAY_S, np.inf))
_IDENTICAL = 1e-6  # as one file is, imported twice
# Two converters on one loop differ by a steady factor. Two real meters do not keep in step.
_MOST_APART, _IN_STEP, _LEAST_BINS = 0.02, 0.0005, 3
_INVOICE_APART = 0.01  # from the meter that it bills, over all of its time


class _Amounts(NamedTuple):
    records: Records
    column: Floats
    length_s: Floats  # over which each row's amount was spread evenly

    @classmethod
    def of_line(cls, records: Records, name: str) -> "_Amounts":
        line = records.lines[name]
        return cls(records, line.methane_ml, np.maximum(records.record_s, line.file_row_s))

    @classmethod
    def of_electricity(cls, records: Records, role: str) -> "_Amounts":
        """What a file gave may be an invoice, of any length."""
        length_s = np.where(records.supplied_wh > 0, np.inf, records.record_s)
        return cls(records, getattr(records, f"{role}_wh"), length_s)

    def by_bin(self, bins: Bins, longest_s: float) -> tuple[Floats, Bools]:
        """The amount in each bin, and whether most of it is from rows of at most this length."""
        pieces = cut(self.records.start_s, self.records.end_s, bins)
        sums = pieces.sums(self.column)
        return sums, pieces.sums(self.column * (self.length_s <= longest_s)) > sums / 2


def same_gas_twice(evidence: Evidence) -> Iterator[Finding]:
    """Compares each of this controller's lines with each line of the controllers before it."""
    records, controller = evidence.adjusted, evidence.controller
    for earlier in evidence.site_tables[:controller]:
        for name in _burners(records):
            ours = _Amounts.of_line(records, name)
            for other in _burners(earlier):
                times = _times_alike(ours, _Amounts.of_line(earlier, other))
                if not times:
                    continue
                second = f"{name} #{controller + 1}" if name in _burners(earlier) else name
                yield Finding(
                    SAME_GAS,
                    [Episode(*times.extent)],
                    name,
                    {"first": other, "second": second},
                    doubt=Doubt(lines=(name,), times=times, controller=controller),
                )


def same_electricity_twice(evidence: Evidence) -> Iterator[Finding]:
    """Imports that count twice only lower the ER, so they put nothing in doubt."""
    records, controller = evidence.records, evidence.controller
    for number, earlier in enumerate(evidence.site_tables[:controller]):
        # Two like blowers draw alike, so metered imports are not compared.
        has_files = records.supplied_wh.any() or earlier.supplied_wh.any()
        for role in ("exported", "imported") if has_files else ("exported",):
            ours, theirs = (_Amounts.of_electricity(table, role) for table in (records, earlier))
            if times := _times_alike(ours, theirs) or _times_invoiced(ours, theirs):
                doubt = Doubt(lines=(), exports=True, times=times, controller=controller)
                yield Finding(
                    SAME_ELECTRICITY,
                    [Episode(*times.extent)],
                    role,
                    {"first": number + 1, "second": controller + 1},
                    doubt=doubt if role == "exported" else None,
                )


def _burners(records: Records) -> list[str]:
    return sorted({line.name for plant in records.plants for line in plant.burners})


def _times_alike(ours: _Amounts, theirs: _Amounts) -> Spans:
    """Each time is compared in the shortest bins that the records of both fit into."""
    alike, compared = Spans(), Spans()
    if not (ours.column.any() and theirs.column.any()):
        return alike
    for width_s, longest_s in _SCALES_S:
        bins = _bins(ours.records, width_s)
        our_sums, ours_fit = ours.by_bin(bins, longest_s)
        their_sums, theirs_fit = theirs.by_bin(bins, longest_s)
        starts_s = bins.start_s + width_s * np.arange(bins.size)
        usable = ours_fit & theirs_fit & (compared.overlap_s(starts_s, starts_s + width_s) == 0)
        factors = ratio(their_sums, our_sums)[usable]
        # Rows that are spread over many bins would keep in step whatever they measured.
        in_step = longest_s <= width_s and _keep_in_step(factors)
        is_alike = usable.copy()
        is_alike[usable] = in_step | _identical(factors)
        alike |= _spans(bins, is_alike)
        compared |= _spans(bins, usable)
    return alike


def _keep_in_step(factors: Floats) -> bool:
    """`factors` is one reading over the other, in each bin that has both."""
    steady = (np.abs(factors - 1) < _MOST_APART)[1:] & (np.abs(np.diff(factors)) < _IN_STEP)
    return bool(steady.sum() >= max(_LEAST_BINS, len(factors) / 2))


def _identical(factors: Floats) -> Bools:
    """One file may have gone into both archives for a part of the time. A lone bin is chance."""
    identical: Bools = np.abs(factors - 1) < _IDENTICAL
    for run in runs(identical):
        if run.stop - run.start < min(_LEAST_BINS, len(factors)):
            identical[run] = False
    return identical


def _times_invoiced(ours: _Amounts, theirs: _Amounts) -> Spans:
    """An invoice is spread evenly over its days, so only its total can be set against a meter."""
    days = _bins(ours.records, DAY_S)
    our_sums, ours_metered = ours.by_bin(days, DAY_S)
    their_sums, theirs_metered = theirs.by_bin(days, DAY_S)
    one_is_invoiced = (our_sums > 0) & (their_sums > 0) & (ours_metered != theirs_metered)
    our_total, their_total = our_sums[one_is_invoiced].sum(), their_sums[one_is_invoiced].sum()
    if abs(our_total - their_total) < _INVOICE_APART * our_total:
        return _spans(days, one_is_invoiced)
    return Spans()


def _bins(records: Records, width_s: int) -> Bins:
    return Bins(records.period.start_s, width_s, len(records.period) * DAY_S // width_s)


def _spans(bins: Bins, marked: Bools) -> Spans:
    starts_s = bins.start_s + bins.width_s * np.flatnonzero(marked)
    return Spans.of_rows(starts_s, starts_s + bins.width_s)
