"""Where the site file or the records lack what the method asks for."""

from collections.abc import Iterator

from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.kind import Kind
from flaremeter.crediting.method_rules import readings_of
from flaremeter.findings.evidence import Evidence, PeriodEvidence
from flaremeter.findings.questioning import Sightings
from flaremeter.methods.acm0001_current import Current
from flaremeter.methods.base import Method
from flaremeter.project.crediting import DENSITY
from flaremeter.site.exhaust import FlareTest

TEST_LAPSED = Kind(
    "flare_test_lapsed",
    "A flare's exhaust test has lapsed",
    "{label}'s test is over a year old, so its efficiency is {basis}.",
    "Have the exhaust tested, and add the result to [[flare_tests]].",
)
TOO_FEW_TESTS = Kind(
    "too_few_flare_tests",
    "A flare has too few exhaust tests",
    "{label} lacks the tests for option B.1 (TOOL06 version 4.0, paragraphs 18 to 28), so its "
    "efficiency is {basis}.",
    "Add two of the year's tests, at least six months apart, to [[flare_tests]].",
)
DENSITY_MISMATCH = Kind(
    "density_mismatch",
    "Methane's density is given too high",
    "The density is given as {given:g} kg/Nm3, and methane weighs {most:.4f} at the site file's "
    "reference conditions.",
    f"Remove method.{DENSITY}, or give the one for normal_k and normal_bar.",
    in_reductions=True,
)

_MOST_KG_PER_NM3 = 0.7175  # of real methane at normal conditions, which no table exceeds
_DENSITY_TOLERANCE = 1.005


def unproved_records(evidence: Evidence) -> Iterator[Finding]:
    """The method itself says which records earn without its proof, and under which code."""
    method, unproved = evidence.site.crediting.method, Sightings[tuple[str, str]]()
    for part, line, _ in evidence.adjusted.each_line():
        readings = readings_of(part, line)
        for code, rows in method.unproved(line, readings).items():
            unproved.add((code, line.name), part.records, rows, readings.burnt_ml)
    for (code, name), episodes in unproved:
        if burning := [episode for episode in episodes if episode.amount > 0]:
            yield Finding(_kind_of(method, code), burning, name, doubt=Doubt(lines=(name,)))


def _kind_of(method: Method, code: str) -> Kind:
    """The method's own words for a code, or the current ACM0001's; else plain ones."""
    for kind in (*method.findings, *Current.findings):
        if kind.code == code:
            return kind._replace(in_reductions=True)  # an unproved record still earns
    return Kind(
        code,
        code.replace("_", " ").capitalize(),
        "For {length}, {subject} lacks the proof that the method asks for.",
        "If the verifier accepts other proof for this time, give a reply.",
        in_reductions=True,
    )


def flare_tests(evidence: PeriodEvidence) -> Iterator[Finding]:
    daily = evidence.daily
    for line in daily.burners:
        name, controller = line.service.name, line.service.controller
        for basis, days in line.efficiencies:
            episodes = [Episode(*daily.period.bounds_s(days))]
            facts = {"label": line.label, "basis": basis.reason}
            if basis.too_few_tests:
                yield Finding(TOO_FEW_TESTS, episodes, name, facts, controller=controller)
            if basis.lapsed:
                tested = min(term.efficiency for term in basis.terms if isinstance(term, FlareTest))
                lost_nm3 = (tested - line.efficiency) * line.earning_nm3 * daily.factor
                stake = abs(float((lost_nm3 * daily.tco2e_per_nm3)[days].sum()))
                yield Finding(
                    TEST_LAPSED, episodes, name, facts, controller=controller, tco2e_at_stake=stake
                )


def methane_density(evidence: PeriodEvidence) -> Iterator[Finding]:
    daily = evidence.daily
    most = _MOST_KG_PER_NM3 / daily.reference
    for days in daily.steady_parts(slice(0, len(daily.period))):
        given = float(daily.values[DENSITY][days.start])
        if given > most * _DENSITY_TOLERANCE:
            episodes, facts = (
                [Episode(*daily.period.bounds_s(days))],
                {"given": given, "most": most},
            )
            yield Finding(
                DENSITY_MISMATCH, episodes, facts=facts, doubt=Doubt(share=1 - most / given)
            )
