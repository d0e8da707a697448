"""What a report says of the claims before it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flaremeter.claim.answering import ROUNDING_TCO2E, Review
from flaremeter.claim.issued import ByDay
from flaremeter.claim.settlement import Earlier, Standing
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.core.words import tonnes

IN_DOUBT = Kind(
    "issued_in_doubt",
    "An earlier claim is now in doubt",
    "More was claimed for this period than is proved today.",
    "Report on that period and answer its findings. The next claim repays what it loses.",
)
ELSEWHERE = Kind(
    "issued_elsewhere",
    "An earlier claim had another controller in it",
    "This period was claimed together with another controller's archive, so this report cannot "
    "tell what it has lost, and claims nothing for its days.",
    "Report on all of the site's controllers together.",
)
MOVED = Kind(
    "issued_figure_moved",
    "An earlier claim's figure has moved",
    "These days now earn {size} tCO2e {way} than was claimed for them. Claim {number} was recorded "
    "with no site file, so this report cannot tell whether a change of the site file is the cause.",
    "Compare the site file with the one in that claim's pack. If it has changed only for later "
    "days, put the old value back and date the new one in [[method.changes]]. After a renewal, "
    "keep the first day of the first period in [crediting_period]. Otherwise the next claim repays "
    "a loss, and a claim for these days takes a gain.",
)
UNANSWERABLE = (IN_DOUBT.code, ELSEWHERE.code, MOVED.code)  # no reply answers these


def findings_of_earlier(
    earlier: Earlier, booked: ByDay, standing: Standing, undoubted: Standing
) -> Iterator[Review]:
    """`standing` is from the settlement of the ER, and `undoubted` from it less its doubt."""
    issue = earlier.issue
    whole_period = [Episode(*issue.period.span)]
    if not issue.whole:
        yield _unanswered(Finding(ELSEWHERE, whole_period))
        return
    unproved_tco2e = undoubted.lost_tco2e - standing.lost_tco2e
    if unproved_tco2e > ROUNDING_TCO2E:
        yield _unanswered(Finding(IN_DOUBT, whole_period, tco2e_at_stake=unproved_tco2e))

    # Rounding down left a balance of under a tonne.
    balance_tco2e = sum(tco2e - booked[day] for day, tco2e in earlier.earns.items())
    if not issue.site_texts and not -ROUNDING_TCO2E < balance_tco2e < 1:
        size_tco2e = abs(balance_tco2e)
        way = "more" if balance_tco2e > 0 else "less"
        facts = {"size": tonnes(size_tco2e), "way": way, "number": issue.number}
        yield _unanswered(Finding(MOVED, whole_period, facts=facts, tco2e_at_stake=size_tco2e))


def seen_from_later(changes: Sequence[Review], standing: Standing) -> Iterator[Review]:
    """An earlier period's findings of a changed site file, while there is something to settle.

    Their tonnes are not in the later period's ER, nor in its doubt.
    """
    for review in changes:
        finding = review.finding
        if review.in_doubt_tco2e or standing.lost_tco2e:
            kind = finding.kind._replace(in_reductions=False)
            outside = replace(finding, kind=kind, doubt=None, tco2e_at_stake=review.tco2e_at_stake)
            yield replace(review, finding=outside)


def _unanswered(finding: Finding) -> Review:
    return Review(finding, finding.times)
