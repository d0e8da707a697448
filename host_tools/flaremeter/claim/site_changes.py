"""What a change of the site file has done to days that were claimed.

They are worked out twice, both times with today's archive, adjustments and replies: under today's
site file, and under the one that the claim stored. The difference comes from the site file alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.answering import ROUNDING_TCO2E
from flaremeter.claim.assessment import Assessment, SinceClaimed, assess_period
from flaremeter.claim.claimed_days import ClaimedDays, Day, Run
from flaremeter.claim.issued import Issue
from flaremeter.claim.one_site import with_one_electricity_meter
from flaremeter.claim.terms import credited_days, stored_site, with_terms_of
from flaremeter.core.arrays import Bools, Floats, runs
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.kind import Kind
from flaremeter.core.period import Period
from flaremeter.core.words import tonnes
from flaremeter.crediting.daily import Daily
from flaremeter.project import Project
from flaremeter.project.answers import Adjustment
from flaremeter.project.changed_keys import changed_keys, keys_up_to
from flaremeter.timeline.controller_timeline import ControllerTimeline, read_timelines

CHANGED = Kind(
    "site_file_changed",
    "The site file has changed since these days were claimed",
    "Since claim {number} was recorded, the site file has changed in {keys}. By that alone, these "
    "days {effect}.",
    "If the change holds only from a later day, put the old value back, and date the new one in "
    "[[method.changes]]. If it holds for these days too, a loss is repaid, and a gain needs a "
    "reply.",
    in_reductions=True,
)

_LISTED_KEYS = 8
_TERMS = ("method.", "crediting_period.")


class SiteChanges:
    def __init__(
        self, sites: Sequence[Project], archives: Sequence[Archive], claimed: ClaimedDays
    ) -> None:
        self._sites, self._archives, self._claimed = sites, archives, claimed
        # Claims in a row often stored the same site file, so the last reading is kept.
        self._last_keys: object = None
        self._last_periods: list[Period] = []
        self._last_timelines: list[ControllerTimeline] = []
        self._last_assessed: dict[Period, Assessment] = {}

    def since_claimed(self, run: Run, daily: Daily) -> SinceClaimed:
        """`daily` is the run as it is worked out today."""
        since = SinceClaimed([], {})
        for issue, days in self._claimed.originals(run).items():
            if _is_as_claimed(issue, daily):
                continue
            keys = self._changed_keys(issue, run)
            if not keys:
                continue
            as_stored = self._under_stored_files(issue, run.period)
            its_days = _marked(run.period, days)
            change_tco2e = (_credited_tco2e(daily) - _credited_tco2e(as_stored.daily)) * its_days
            since.findings.extend(_findings(issue, keys, run.period, its_days, change_tco2e))
            for replied in as_stored.replied:
                if issue.period.touches(replied.reply.start_s, replied.reply.end_s):
                    since.replied_tco2e.setdefault(replied.reply, replied.tco2e)
        return since

    def _changed_keys(self, issue: Issue, run: Run) -> list[str]:
        keys = []
        for place, part in enumerate(issue.parts):
            if part is None:
                continue
            stored, last_day = stored_site(issue, part), issue.period.last_day
            changed = changed_keys(stored, self._sites[place], last_day)
            if run.terms:  # today's method and crediting period do not apply to these days
                kept = stored_site(run.terms, run.terms.parts[place] or 0)
                changed = [key for key in changed if not key.startswith(_TERMS)]
                changed += [k for k in changed_keys(stored, kept, last_day) if k.startswith(_TERMS)]
            keys += changed
        return list(dict.fromkeys(keys))

    def _under_stored_files(self, issue: Issue, period: Period) -> Assessment:
        sites = [self._stored_with_answers(issue, place) for place in range(len(self._sites))]
        sites = with_one_electricity_meter(sites)
        keys = [keys_up_to(Day.max, site) for site in sites]
        if keys != self._last_keys or period not in self._last_periods:
            self._last_keys, self._last_assessed = keys, {}
            self._last_periods = [period, *(each.period for each in self._claimed.issues)]
            self._last_timelines = read_timelines(sites, self._archives, self._last_periods)
        if period not in self._last_assessed:
            in_its_time = replace(period, utc_offset_s=sites[0].utc_offset_s)
            self._last_assessed = {period: assess_period(self._last_timelines, in_its_time, {}, {})}
        return self._last_assessed[period]

    def _stored_with_answers(self, issue: Issue, place: int) -> Project:
        today, part = self._sites[place], issue.parts[place]
        if part is None:  # this controller came later
            return with_terms_of(issue, place, today)
        stored = stored_site(issue, part)
        adjustments = list(_for_inputs_of(stored, today))
        stored = replace(stored, adjustments=adjustments, replies=today.replies, path=today.path)
        return _knowing_later_names(stored, today)


def _knowing_later_names(stored: Project, today: Project) -> Project:
    """Rows that were imported since a renaming have the new name, and are no gain of the file's."""
    lines = dict(stored.lines)
    for name, line in stored.lines.items():
        if renamed := today.line_once_named(name):
            lines[name] = replace(
                line, former_names=(*line.former_names, renamed.name, *renamed.former_names)
            )
    return replace(stored, lines=lines)


def _for_inputs_of(stored: Project, today: Project) -> Iterator[Adjustment]:
    """Today's adjustments. An input that has been renamed is known by its terminal."""
    known = {"", *stored.inputs, *(adjustment.input for adjustment in stored.adjustments)}
    name_on = {wired.terminal: name for name, wired in stored.inputs.items()}
    for adjustment in today.adjustments:
        wired = today.inputs.get(adjustment.input)
        if adjustment.input in known:
            yield adjustment
        elif wired and wired.terminal in name_on:
            yield replace(adjustment, input=name_on[wired.terminal])


def _is_as_claimed(issue: Issue, daily: Daily) -> bool:
    """Spares working a claim's period out a second time, when nothing has moved its ER."""
    if daily.period != issue.period or issue.reductions_tco2e is None:
        return False
    same_days = credited_days(issue.period, daily.site) == credited_days(
        issue.period, stored_site(issue)
    )
    return same_days and abs(daily.reductions_tco2e.sum() - issue.reductions_tco2e) < 1e-6


def _marked(period: Period, days: Sequence[Day]) -> Bools:
    marked = np.zeros(len(period), bool)
    marked[[period.index(day) for day in days]] = True
    return marked


def _credited_tco2e(daily: Daily) -> Floats:
    return daily.reductions_tco2e * _marked(daily.period, credited_days(daily.period, daily.site))


def _findings(
    issue: Issue, keys: list[str], period: Period, days: Bools, change_tco2e: Floats
) -> Iterator[Finding]:
    """Each day counts by itself, so that a gain on one cannot hide a loss on another."""
    gains_tco2e = change_tco2e.clip(0)
    gain_tco2e, loss_tco2e = float(gains_tco2e.sum()), float(-change_tco2e.clip(max=0).sum())
    effects = [
        f"{verb} {tonnes(tco2e)} tCO2e"
        for verb, tco2e in (("gain", gain_tco2e), ("lose", loss_tco2e))
        if tco2e > ROUNDING_TCO2E
    ]
    if not effects:
        return
    listed = ", ".join(keys[:_LISTED_KEYS])
    if len(keys) > _LISTED_KEYS:
        listed += f" and {len(keys) - _LISTED_KEYS} more"
    facts = {"number": issue.number, "keys": listed, "effect": " and ".join(effects)}
    episodes = [Episode(*period.bounds_s(run)) for run in runs(days)]
    finding = Finding(CHANGED, episodes, facts=facts, keep_together=True)
    if gain_tco2e > ROUNDING_TCO2E:
        yield replace(finding, doubt=Doubt(lines=(), daily_tco2e=gains_tco2e))
    else:
        yield replace(finding, tco2e_at_stake=loss_tco2e)
