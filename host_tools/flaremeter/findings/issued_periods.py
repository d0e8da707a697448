"""Issued periods that can no longer be vouched for."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from flaremeter.core.arrays import Floats
from flaremeter.core.period import Period
from flaremeter.crediting.issued import Issue
from flaremeter.findings.finding import Advice, Check, Finding


class IssuedPeriods(Check):
    """These stop an issue, and no reply answers them."""

    advice: ClassVar = {
        "issued_in_doubt": Advice(
            "Report on that period and answer its findings. The next claim repays what it loses."
        ),
        "issued_elsewhere": Advice("Report on all of the site's controllers together."),
    }

    def findings(self) -> Iterator[Finding]:
        return iter(())  # it needs the other periods' doubt: see `among`

    def among(self, issues: list[Issue], doubts: Mapping[Period, Floats]) -> Iterator[Finding]:
        own = set(self.period.days)
        for period, whole in {issue.period: issue.whole for issue in issues}.items():
            span_s = period.start_s, period.end_s
            daily = zip(period.days, doubts[period].tolist(), strict=True)
            if not whole:
                message = (
                    "This period was issued together with another controller's archive, so this "
                    "report cannot tell what it has lost, and claims nothing for its days."
                )
                yield self.finding("issued_elsewhere", span_s, message)
            elif tco2e := sum(tco2e for day, tco2e in daily if day not in own):
                message = "This period was issued, and some of its tonnes are now in doubt."
                yield self.finding("issued_in_doubt", span_s, message, tco2e)
