"""How the site file's adjustments and replies answer findings, and what stays in doubt."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from flaremeter.claim.doubt import DoubtSizer, Question
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.finding import Finding, Remedy
from flaremeter.core.spans import Span, Spans
from flaremeter.project.answers import Adjustment, Reply
from flaremeter.timeline.controller_timeline import ControllerTimeline

ROUNDING_TCO2E = 0.0005  # a reply gives its tonnes to three places


@dataclass
class Review:
    """A finding, with the answers that it has."""

    finding: Finding
    open: Spans  # its time that has no answer
    unadjusted: Spans = field(default_factory=Spans)  # that time, and the time that replies answer
    adjustments: list[Adjustment] = field(default_factory=list)  # that answer some of its time
    replies: list[Reply] = field(default_factory=list)  # and the replies that do
    lapsed: list[Reply] = field(default_factory=list)  # those that its tonnes have outgrown
    open_tco2e: float = 0  # its tonnes in the open time: what a reply would have to accept
    open_nm3: float = 0  # the methane that those tonnes are, if they are nothing but methane
    accepted_tco2e: float = 0  # by its replies

    @property
    def answered(self) -> bool:
        return not self.open

    @property
    def in_doubt_tco2e(self) -> float:
        return self.open_tco2e if self.finding.doubt else 0

    @property
    def tco2e_at_stake(self) -> float | None:
        """None where it is not known, as for a doubt that an adjustment has settled."""
        stake = self.finding.tco2e_at_stake
        if stake is None and self.finding.doubt and not self.adjustments:
            return self.open_tco2e + self.accepted_tco2e
        return stake

    @property
    def in_reductions(self) -> bool:
        kinds = {adjustment.kind for adjustment in self.adjustments}
        all_void = self.answered and not self.replies and kinds == {"void"}
        return self.finding.kind.in_reductions and not all_void

    def question(self, times: Spans) -> Question | None:
        """What its doubt questions within `times`, for a `DoubtSizer` to put tonnes on."""
        doubt = self.finding.doubt
        if doubt is None:
            return None
        if doubt.times is not None:
            times &= doubt.times
        if doubt.controller is not None:  # a finding about the site may doubt one controller only
            return Question(doubt, times, doubt.controller)
        return Question(doubt, times, self.finding.controller)

    def tco2e(self, times: Spans, sizer: DoubtSizer) -> float:
        """Its tonnes in a part of its time."""
        if question := self.question(times):
            return sizer.total_tco2e([question])
        return (self.finding.tco2e_at_stake or 0) * times.seconds / self.finding.times.seconds

    def methane_nm3(self, times: Spans, sizer: DoubtSizer) -> float:
        question = self.question(times)
        return sizer.methane_nm3(question) if question else 0


@dataclass(frozen=True)
class Replied:
    """A reply that met a finding."""

    reply: Reply
    tco2e: float  # that its findings have today, with those in issued periods
    of_doubt: bool
    # What its gas is worth today, over what it was worth when the reply was given. A new parameter
    # changes this, and more gas does not.
    revaluation: float = 1

    @property
    def most_tco2e(self) -> float:
        """That it accepts, at today's parameters."""
        return self.reply.tco2e * self.revaluation

    @property
    def holds(self) -> bool:
        return self.tco2e <= self.most_tco2e + ROUNDING_TCO2E


def answer(
    findings: Sequence[Finding],
    timelines: Sequence[ControllerTimeline],
    sizer: DoubtSizer,
    spent_tco2e: Mapping[Reply, float],
    as_claimed_tco2e: Mapping[Reply, float],
) -> tuple[list[Review], list[Replied]]:
    """`spent_tco2e` is what each reply has accepted in claimed periods already.

    `as_claimed_tco2e` is what its findings have here under the site file that a claim stored.
    """
    reviews = [Review(finding, finding.times) for finding in findings]
    for review in reviews:
        if review.finding.controller is not None:
            answer_by_adjustments(review, timelines[review.finding.controller])
        review.unadjusted = review.open

    by_subject: dict[tuple[str, str], list[Review]] = defaultdict(list)
    for review in reviews:
        by_subject[review.finding.code, review.finding.subject].append(review)
    unused = [
        (controller, reply)
        for controller, timeline in enumerate(timelines)
        for reply in timeline.site.replies
    ]
    replied = []
    # A reply that has a finding's own times is for that one alone, though it may span others.
    for by_own_times in (True, False):
        trying, unused = unused, []
        for controller, reply in trying:
            meant = [
                review
                for review in by_subject[reply.finding, reply.subject]
                if review.finding.controller in (None, controller)
                if not by_own_times or _bounds(review.finding) == (reply.start_s, reply.end_s)
            ]
            spent, as_claimed = spent_tco2e.get(reply, 0), as_claimed_tco2e.get(reply, 0)
            if outcome := _answer_by_reply(reply, meant, sizer, spent, as_claimed):
                replied.append(outcome)
            else:
                unused.append((controller, reply))

    for review in reviews:
        if review.open:
            review.open_tco2e = review.tco2e(review.open, sizer)
            review.open_nm3 = review.methane_nm3(review.open, sizer)
    return reviews, replied


def _bounds(finding: Finding) -> Span:
    return finding.start_s, finding.end_s


def answer_by_adjustments(review: Review, timeline: ControllerTimeline) -> None:
    remedy, adjustments = review.finding.remedy, timeline.site.adjustments
    if remedy.made:
        review.adjustments = [each for each in adjustments if each.number in remedy.made]
        review.open = Spans()
        return
    times = review.finding.times
    core = _less_slack(remedy)
    # If only a margin lies in the period, the records that show the trouble are just outside it.
    core &= times if review.finding.shown else times.widened(DAY_S)
    covered = []
    for adjustment in adjustments:
        if adjustment.input in remedy.inputs and _is_enough(adjustment, remedy):
            its_spans = list(timeline.adjusted_time[adjustment])
            if any(times.between(*span) or core.between(*span) for span in its_spans):
                review.adjustments.append(adjustment)
                covered += its_spans
    if review.adjustments:
        review.open -= Spans.of(covered)
        if core and not core - Spans.of(covered):
            review.open = Spans()


def _less_slack(remedy: Remedy) -> Spans:
    """The time that an answer must cover. A run too short to give up its ends stays whole."""
    if not remedy.core:
        return Spans()
    inner = remedy.core.widened(-remedy.slack_s)
    return inner | (remedy.core - inner.widened(remedy.slack_s))


def _is_enough(adjustment: Adjustment, remedy: Remedy) -> bool:
    if adjustment.kind == "void":
        return True
    if remedy.least_scale is None:
        return False
    return bool(adjustment.approved_by) or abs(1 - adjustment.scale) >= remedy.least_scale


def _answer_by_reply(
    reply: Reply,
    meant: list[Review],
    sizer: DoubtSizer,
    spent_tco2e: float,
    as_claimed_tco2e: float,
) -> Replied | None:
    """None if it covers no open time of these findings."""
    covered = reply.start_s, max(reply.end_s, reply.start_s + 1)
    met, methane_nm3 = [], 0.0
    for review in meant:
        if part := review.open.between(*covered):
            met.append((review, review.tco2e(part, sizer)))
            if reply.tco2e_per_nm3:
                methane_nm3 += review.methane_nm3(part, sizer)
    if not met:
        return None
    today_tco2e = sum(tco2e for _, tco2e in met)
    # A reply that does not state its gas's worth may be older or newer than the change.
    then_tco2e = methane_nm3 * reply.tco2e_per_nm3 or min(as_claimed_tco2e, today_tco2e)
    revaluation = 1.0
    if then_tco2e and today_tco2e and not math.isclose(today_tco2e, then_tco2e, rel_tol=1e-6):
        revaluation = today_tco2e / then_tco2e
    total_tco2e = spent_tco2e * revaluation + today_tco2e
    replied = Replied(reply, total_tco2e, met[0][0].finding.in_doubt, revaluation)
    for review, tco2e in met:
        if replied.holds:
            review.replies.append(reply)
            review.open = review.open.without(*covered)
            review.accepted_tco2e += tco2e
        else:
            review.lapsed.append(reply)
    return replied
