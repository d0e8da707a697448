"""From what the checks found to the findings that a report lists."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flaremeter.core.episodes import joined
from flaremeter.core.finding import Finding
from flaremeter.crediting.daily import Daily

_LISTED = 10  # episodes of one trouble get a finding each; the shorter ones share one more
MANY_EPISODES = 50  # a trouble with more is one finding


def joined_across_years(findings: Sequence[Finding]) -> list[Finding]:
    """The checks see a year at a time, but a trouble that runs over New Year is one trouble."""
    troubles: list[Finding] = []
    for finding in findings:
        for number, earlier in enumerate(troubles):
            if _is_same_trouble(earlier, finding):
                troubles[number] = _joined(earlier, finding)
                break
        else:
            troubles.append(finding)
    return troubles


def _is_same_trouble(one: Finding, other: Finding) -> bool:
    if one.kind != other.kind or one.subject != other.subject:
        return False
    return replace(one, episodes=other.episodes, tco2e_at_stake=other.tco2e_at_stake) == other


def _joined(earlier: Finding, later: Finding) -> Finding:
    finding = replace(earlier, episodes=joined([*earlier.episodes, *later.episodes]))
    if earlier.tco2e_at_stake is not None and later.tco2e_at_stake is not None:
        finding = replace(finding, tco2e_at_stake=earlier.tco2e_at_stake + later.tco2e_at_stake)
    if earlier.doubt and later.doubt and earlier.doubt.times and later.doubt.times:
        doubt = replace(earlier.doubt, times=earlier.doubt.times | later.doubt.times)
        finding = replace(finding, doubt=doubt)
    if earlier.remedy.core and later.remedy.core:
        remedy = replace(earlier.remedy, core=earlier.remedy.core | later.remedy.core)
        finding = replace(finding, remedy=remedy)
    return finding


def listed(troubles: Sequence[Finding], daily: Daily) -> list[Finding]:
    """With each trouble's longest episodes set apart, and the methane at stake put in tonnes."""
    return [_with_stake(finding, daily) for trouble in troubles for finding in _split(trouble)]


def _split(trouble: Finding) -> Iterator[Finding]:
    if trouble.keep_together or len(trouble.episodes) > MANY_EPISODES:
        yield trouble
        return
    longest_first = sorted(trouble.episodes, key=lambda episode: -episode.length_s)
    for episode in longest_first[:_LISTED]:
        yield replace(trouble, episodes=[episode])
    if shorter := longest_first[_LISTED:]:
        yield replace(trouble, episodes=sorted(shorter))


def _with_stake(finding: Finding, daily: Daily) -> Finding:
    if finding.methane_of is None:
        return finding
    tco2e_per_nm3 = daily.worth_tco2e_per_nm3(finding.controller, finding.methane_of)
    stake = sum(
        methane_nm3 * tco2e_per_nm3[daily.period.index_at(start_s)]
        for start_s, _, methane_nm3 in finding.episodes
    )
    return replace(finding, tco2e_at_stake=abs(float(stake)))
