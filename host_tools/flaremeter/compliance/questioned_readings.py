"""The readings that a report's checks question, and that the site file does not answer."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from flaremeter.claim.answering import Review, answer_by_adjustments
from flaremeter.core.finding import Finding
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.findings.all_checks import check_readings
from flaremeter.findings.evidence import Evidence
from flaremeter.project import Project
from flaremeter.site import Line
from flaremeter.timeline.controller_timeline import ControllerTimeline
from flaremeter.timeline.records import Records


class Questioned(NamedTuple):
    finding: Finding
    times: Spans  # the part of its time that has no answer

    def bears_on(self, line: Line, roles: tuple[str, ...]) -> bool:
        """Where two instruments disagree, either may be the wrong one."""
        names = {self.finding.subject, *self.finding.witnesses}
        inputs = {line.inputs[role].name for role in roles if role in line.inputs}
        return bool(names & inputs) or (self.finding.subject == line.name and bool(inputs))

    def as_open_point(self) -> Finding:
        """The finding, with its open episodes and what to do about them in a statement."""
        finding = self.finding
        advice = (
            f"{finding.action} If the readings were right, say so under [[replies]], with "
            f'finding = "{finding.code}" and subject = "{finding.subject}".'
        )
        episodes = [each for each in finding.episodes if self.times.between(*each[:2])]
        kind = finding.kind._replace(advice=advice)
        return replace(finding, kind=kind, episodes=episodes, keep_together=True)


def check_period_readings(site: Project, with_margins: Records, period: Period) -> list[Finding]:
    """`with_margins` is as recorded."""
    evidence = Evidence.of_one_table(site, with_margins.on_days(period))
    return check_readings(replace(evidence, with_margins=with_margins))


def questioned_readings(
    timeline: ControllerTimeline, findings: list[Finding]
) -> Iterator[Questioned]:
    """The timeline must have made its adjustments already."""
    for finding in findings:
        if not finding.doubt and not finding.remedy.inputs:
            continue  # it is only information
        review = Review(finding, finding.times)
        answer_by_adjustments(review, timeline)
        # A statement claims no tonnes, so a reply holds whatever its `tco2e`.
        replied = Spans.of(
            (reply.start_s, reply.end_s)
            for reply in timeline.site.replies
            if (reply.finding, reply.subject) == (finding.code, finding.subject)
        )
        if unanswered := review.open - replied:
            yield Questioned(finding, unanswered)
