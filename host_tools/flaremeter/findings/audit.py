"""A period of a site, from its archives to its tonnes, their findings and the claim."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flaremeter.core.arrays import Floats
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.crediting.bookkeeping import Bookkeeper, Skid, check_one_site
from flaremeter.crediting.books import Books
from flaremeter.crediting.calculation import Calculation, Correction, calculate
from flaremeter.crediting.doubt import doubted_tco2e
from flaremeter.crediting.issued import Claim, read_issues, settle
from flaremeter.crediting.moves import size_moves
from flaremeter.crediting.posting import Booked
from flaremeter.findings import all_checks
from flaremeter.findings.answers import Case, Replied, answer
from flaremeter.findings.finding import Check, Finding
from flaremeter.findings.issued_periods import IssuedPeriods
from flaremeter.project.answers import Reply

Found = list[tuple[Finding, Books | None]]


@dataclass(frozen=True)
class Audit:
    result: Calculation
    moves: list[Correction]  # adjustments of whole records; `result` starts from their outcome
    cases: list[Case]  # in order of time
    replied: list[Replied]
    doubt_tco2e: Floats  # on each day
    claim: Claim
    forecast_tco2e: dict[int, float] | None

    @property
    def obstacles(self) -> list[Case]:
        """The findings that keep the period from being issued."""
        return [
            case
            for case in self.cases
            if (case.doubt and case.open_tco2e > 0) or case.finding.code in IssuedPeriods.advice
        ]


def audit(skids: Sequence[Skid], period: Period, forecast_tco2e: dict[int, float] | None) -> Audit:
    """Issued periods are worked out again in the same pass, for what they have since lost."""
    check_one_site([skid.site for skid in skids])
    issues = read_issues([skid.archive for skid in skids], period.utc_offset_s)
    keeper = Bookkeeper(skids, list(dict.fromkeys([period, *(each.period for each in issues)])))
    checks = {
        books: [check(books) for check in all_checks() if books is each[0] or not check.whole_site]
        for each in keeper.books.values()
        for books in each
    }

    def watch(books: Books, booked: Booked) -> None:
        for check in checks[books]:
            check.watch(booked)

    keeper.run(watch)
    results = {each: calculate(books) for each, books in keeper.books.items()}
    outcomes, doubts = {}, {}
    spent: dict[Reply, float] = defaultdict(float)
    for each, result in reversed(results.items()):  # this period comes last
        own = [check for books in result.days.skids for check in checks[books]]
        found = _find(own, result, (forecast_tco2e or {}) if each == period else {})
        cases, replied = outcomes[each] = answer(result, found, spent if each == period else {})
        for one in () if period.touches(each.start_s, each.end_s) else replied:
            spent[one.reply] += one.tco2e
        doubts[each] = doubted_tco2e(result, [doubt for case in cases if (doubt := case.doubt)])

    result, (cases, replied) = results[period], outcomes[period]
    of_issues = IssuedPeriods(result.days.skids[0]).among(issues, doubts)
    cases += [Case(finding, None, Spans.of(finding.spans)) for finding in of_issues]
    cases.sort(key=lambda case: case.finding.start_s)
    reductions = {each: result.reductions_tco2e for each, result in results.items()}
    claim = settle(period, issues, reductions, skids[0].site.crediting.period_s)
    moves = list(size_moves(skids, result))
    return Audit(result, moves, cases, replied, doubts[period], claim, forecast_tco2e)


def _find(checks: list[Check], result: Calculation, forecast_tco2e: dict[int, float]) -> Found:
    found: list[tuple[Finding, Check]] = []
    for check in checks:
        check.result, check.forecast_tco2e = result, forecast_tco2e
        found += [(finding, check) for finding in check.findings()]

    def better(finding: Finding, check: Check) -> Iterator[tuple[int, int]]:
        for other, its_check in found if check.unless else ():
            alike = its_check.books is check.books and other.subject == finding.subject
            yield from other.spans if alike and other.code in check.unless else ()

    return [
        (finding, None if check.whole_site else check.books)
        for finding, check in found
        for said in [Spans.of(better(finding, check))]
        if not said or (finding.remedy.core or Spans.of(finding.spans)) - said
    ]
