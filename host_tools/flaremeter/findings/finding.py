"""What a finding is, and what every check has to hand."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.spans import Spans
from flaremeter.core.words import duration
from flaremeter.crediting.bins import QUARTER_S
from flaremeter.crediting.books import Books
from flaremeter.crediting.calculation import Calculation
from flaremeter.crediting.doubt import Doubt
from flaremeter.crediting.episodes import Episode
from flaremeter.crediting.posting import Booked
from flaremeter.project.answers import Adjustment

PROOFS = ("chamber", "running", "valve")  # these say whether gas was burnt, not how much
_LISTED = 10  # of one kind; the shorter ones beyond these share a finding
Span = tuple[int, int]


class Advice(NamedTuple):
    action: str
    inside: bool = False  # whether the finding's tonnes are in the ER


class Remedy(NamedTuple):
    """The adjustments that answer a finding."""

    entries: Sequence[Mapping[str, Any]] = ()  # to paste. Their times are in UTC seconds
    input: str = ""  # a void of this one answers for the time that it covers
    least_scale: float | None = None  # so does a scale that is approved, or this far from 1
    core: Spans | None = None  # once this is answered, the margins around it are too
    made: Sequence[Adjustment] = ()  # those of whole records that have answered it already


@dataclass(frozen=True)
class Finding:
    code: str
    spans: Sequence[Span]
    message: str
    action: str
    inside: bool = False
    tco2e_at_stake: float | None = None  # None where it is not known, or is that of the doubt
    subject: str = ""  # an input, a line or a site
    doubt: Doubt | None = None
    remedy: Remedy = Remedy()  # noqa: RUF009

    @property
    def start_s(self) -> int:
        return min(start_s for start_s, _ in self.spans)

    @property
    def end_s(self) -> int:
        return max(end_s for _, end_s in self.spans)


class Check:
    """One kind of trouble. It may watch the records go by, and is then asked what it found."""

    # By code. The codes are a public interface: add to them, but never rename one.
    advice: ClassVar[dict[str, Advice]] = {}
    unless: ClassVar[tuple[str, ...]] = ()  # codes that say it better, of one subject and time
    whole_site: ClassVar[bool] = False  # run once, and not for each controller
    result: Calculation  # these two are set before `findings`
    forecast_tco2e: dict[int, float]

    def __init__(self, books: Books) -> None:
        self.books, self.site, self.period = books, books.site, books.period

    def watch(self, booked: Booked) -> None:
        pass

    def findings(self) -> Iterator[Finding]:
        raise NotImplementedError

    def finding(
        self, code: str, span_s: Span, message: str, tco2e: float | None = None, subject: str = ""
    ) -> Finding:
        stake = None if tco2e is None else abs(tco2e)
        return Finding(code, [span_s], message, *self.advice[code], stake, subject)

    def each(
        self,
        code: str,
        episodes: Sequence[Episode],
        describe: Callable[[str, float], str],
        methane_of: str | None = None,
        subject: str = "",
    ) -> Iterator[Finding]:
        """A finding for each episode. `describe` is given its length in words, and its amount.

        With `methane_of`, the amounts are that line's methane in ml, and are what is at stake.
        """
        longest = sorted(episodes, key=lambda episode: episode.start_s - episode.end_s)
        groups = [[episode] for episode in longest[:_LISTED]] + [sorted(longest[_LISTED:])]
        for group in filter(None, groups):
            length = duration(sum(end_s - start_s for start_s, end_s, _ in group))
            if len(group) > 1:
                length += f" in all, over {len(group)} shorter spells"
            stake = None
            if methane_of is not None:
                stake = abs(sum(self.tco2e(ml, start_s, methane_of) for start_s, _, ml in group))
            message = describe(length, sum(each.amount for each in group))
            spans = [each[:2] for each in group]
            yield Finding(code, spans, message, *self.advice[code], stake, subject)

    def doubting(self, finding: Finding, **narrowed: Any) -> Finding:
        """With what this controller's lines earned in its time in doubt. See `Doubt` for more."""
        return replace(finding, doubt=replace(Doubt(finding.spans, self.books), **narrowed))

    def resting_on(self, name: str) -> dict[str, Any]:
        """For `doubting`: all that an input's reading bears on."""
        lines, of_total = [], False
        for sums in self.books.lines.values():
            proofs = [other.inputs.get(role) for other in sums.fellows for role in PROOFS]
            if any(wired and wired.name == name for wired in (*sums.line.inputs.values(), *proofs)):
                lines.append(sums.line.name)
                of_total |= sums.line.kind == "total"
        exported = self.site.electricity.get("exported")
        electricity = ("exported",) if exported and exported.name == name else ()
        return {"lines": tuple(lines), "of_total": of_total, "electricity": electricity}

    def unproved(self, finding: Finding, missed: float = 0.5) -> Finding:
        """With all that its subject, an input, bears on in doubt.

        The import meter may have `missed` so much of what it read.
        """
        meter = self.site.electricity.get("imported")
        if meter and meter.name == finding.subject:
            metered_mwh = self.books.electricity_wh["imported"].every(QUARTER_S) / 1e6
            return self.doubting(finding, lines=(), uncharged_mwh=metered_mwh * missed)
        return self.doubting(finding, **self.resting_on(finding.subject))

    def voidable(
        self,
        finding: Finding,
        reason: str,
        core: Spans | None = None,
        least_scale: float | None = None,
    ) -> Finding:
        """With the adjustments that make its subject, an input, void."""
        keys = self.input_keys(finding.subject) | {"void": True, "reason": reason}
        entries = [{"from": start_s, "to": end_s, **keys} for start_s, end_s in finding.spans]
        own = core & Spans.of(finding.spans) if core else None
        return replace(finding, remedy=Remedy(entries, finding.subject, least_scale, own or None))

    def input_keys(self, name: str) -> dict[str, Any]:
        return {"input": name} | ({} if name in self.site.inputs else {"retired": True})

    def tco2e(self, methane_ml: float, time_s: int, line: str = "") -> float:
        """What this methane earns if burnt; with no line named, on the site's best."""
        day, result = self.period.index_at(time_s), self.result
        uses = result.days.uses
        own = [label for label, d in uses.items() if d.books is self.books and d.line.name == line]
        efficiency = max((float(result.efficiency[label][day]) for label in own or uses), default=0)
        worth = result.worth_tco2e_per_nm3[day] * result.factor[day]
        return float(methane_ml / 1e6 * efficiency * worth)

    def runs_of_days(self, marked: NDArray[np.bool_], amounts: NDArray[Any]) -> list[Episode]:
        edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
        runs = map(slice, edges[::2], edges[1::2])
        return [Episode(*self.period.bounds_s(run), float(amounts[run].sum())) for run in runs]


def with_volume(text: str) -> Callable[[str, float], str]:
    return lambda length, amount_ml: text.format(length, amount_ml / 1e6)


def plain(text: str) -> str:
    """Users' text, for a message that is yet to be formatted."""
    return text.replace("{", "{{").replace("}", "}}")
