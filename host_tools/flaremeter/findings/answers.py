"""How the site file's adjustments and replies answer findings, and what stays in doubt."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from flaremeter.core.spans import Spans
from flaremeter.crediting.books import Books
from flaremeter.crediting.calculation import Calculation
from flaremeter.crediting.doubt import Doubt, doubted_tco2e
from flaremeter.findings.finding import Finding
from flaremeter.project.answers import Adjustment, Reply

_ROUNDING_TCO2E = 0.0005


@dataclass
class Case:
    """A finding, with the answers that it has."""

    finding: Finding
    books: Books | None  # of its controller; None if it is about the whole site
    open: Spans  # its time that has no answer
    adjustments: list[Adjustment] = field(default_factory=list)
    replies: list[Reply] = field(default_factory=list)
    lapsed: list[Reply] = field(default_factory=list)
    open_tco2e: float = 0  # what a reply would have to accept
    accepted_tco2e: float = 0  # by its replies

    @property
    def answered(self) -> bool:
        return not self.open

    @property
    def doubt(self) -> Doubt | None:
        return self.within(self.open) if self.open else None

    def within(self, spans: Spans) -> Doubt | None:
        doubt = self.finding.doubt
        return doubt and replace(doubt, spans=list(Spans.of(doubt.spans) & spans))

    def tco2e(self, result: Calculation, spans: Spans) -> float:
        """Its tonnes in a part of its time."""
        if doubt := self.within(spans):
            return float(doubted_tco2e(result, [doubt]).sum())
        return (self.finding.tco2e_at_stake or 0) * spans.seconds / _time(self.finding).seconds


@dataclass(frozen=True)
class Replied:
    reply: Reply
    books: Books  # of the site file that has it
    tco2e: float  # of its findings today, with those in issued periods
    of_doubt: bool

    @property
    def holds(self) -> bool:
        return self.tco2e <= self.reply.tco2e + _ROUNDING_TCO2E


def answer(
    result: Calculation, found: Sequence[tuple[Finding, Books | None]], spent: Mapping[Reply, float]
) -> tuple[list[Case], list[Replied]]:
    """Also gives the replies that met a finding. They have `spent` so much on issued periods."""
    cases = [Case(finding, books, _time(finding)) for finding, books in found]
    for case in cases:
        _adjust(case)
    replies = [(reply, books) for books in result.days.skids for reply in books.site.replies]
    # A reply that has a finding's own times is for it alone, though it may span others.
    bounds = defaultdict(list)
    for case in cases:
        bounds[case.finding.start_s, case.finding.end_s].append(case)
    replied = []
    for exact in (True, False):
        for reply, books in list(replies):
            meant = [
                case
                for case in (bounds[reply.start_s, reply.end_s] if exact else cases)
                if (case.finding.code, case.finding.subject) == (reply.finding, reply.subject)
                if case.books in (None, books)
            ]
            if outcome := _reply(reply, books, meant, result, spent.get(reply, 0)):
                replied.append(outcome)
                replies.remove((reply, books))
    for case in cases:
        case.open_tco2e = case.tco2e(result, case.open) if case.open else 0
    return cases, replied


def _time(finding: Finding) -> Spans:
    return Spans.of((start_s, max(end_s, start_s + 1)) for start_s, end_s in finding.spans)


def _adjust(case: Case) -> None:
    remedy = case.finding.remedy
    case.adjustments = list(remedy.made)
    if remedy.made:
        case.open = Spans()
    whole = case.open
    for each, cuts in case.books.adjustments.items() if case.books and remedy.input else ():
        enough = each.kind == "void" or (
            remedy.least_scale is not None
            and (each.approved_by or abs(1 - each.scale) >= remedy.least_scale)
        )
        # A void takes whole records.
        taken = list(cuts.touched) if each.kind == "void" else []
        covered = Spans.of([(each.start_s, each.end_s), *taken])
        if each.input == remedy.input and enough and covered & whole:
            case.adjustments.append(each)
            case.open -= covered
    if case.adjustments and remedy.core and not remedy.core & case.open:
        case.open = Spans()


def _reply(
    reply: Reply, books: Books, meant: list[Case], result: Calculation, spent: float
) -> Replied | None:
    covered = Spans.of([(reply.start_s, max(reply.end_s, reply.start_s + 1))])
    parts = [(case, case.tco2e(result, part)) for case in meant if (part := case.open & covered)]
    if not parts:
        return None
    replied = Replied(
        reply, books, spent + sum(tco2e for _, tco2e in parts), bool(parts[0][0].finding.doubt)
    )
    for case, tco2e in parts:
        if replied.holds:
            case.replies.append(reply)
            case.open -= covered
            case.accepted_tco2e += tco2e
        else:
            case.lapsed.append(reply)
    return replied
