"""A report's figures, arranged as the page's sections list them."""

import datetime
from collections import defaultdict
from typing import NamedTuple

from flaremeter.claim.result import Result
from flaremeter.crediting.daily import Causes
from flaremeter.crediting.late_calibration import Late
from flaremeter.findings import calibrations
from flaremeter.reports import wording
from flaremeter.reports.day_records import day_file_names
from flaremeter.reports.summary import Json, totals
from flaremeter.site.instruments import Calibration, Instrument

_ALWAYS_SHOWN = ("methane_sent", "unburnt", "efficiency", "baseline", "corrections", "electricity")


class Findings(NamedTuple):
    """The summary's findings. Each also has its `index` there, its `number` and its `days`."""

    in_doubt: list[Json]  # and any other that stops a claim; largest first
    answered: list[Json]  # doubts, largest first
    others: list[list[Json]]  # that put no tonne in doubt, by kind

    @property
    def by_importance(self) -> list[Json]:
        return [*self.in_doubt, *self.answered, *(each for kind in self.others for each in kind)]


def sort_findings(result: Result, summary: Json) -> Findings:
    period = result.period
    obstacles = {id(review) for review in result.obstacles}
    in_doubt, answered, others = [], [], []
    for index, review in enumerate(result.reviews):
        times = review.finding.times.between(*period.span)
        shown = summary["findings"][index] | {
            "index": index,
            "stretch_count": len(times),
            "days": sorted({period.local(start_s).date() for start_s, _ in times}),
        }
        if review.in_doubt_tco2e or id(review) in obstacles:
            in_doubt.append(shown)
        elif review.finding.in_doubt and review.answered:
            answered.append(shown)
        else:
            others.append(shown)

    findings = Findings(
        wording.largest_first(in_doubt),
        wording.largest_first(answered),
        wording.by_kind(wording.largest_first(others)),
    )
    for number, finding in enumerate(findings.by_importance, 1):
        finding["number"] = number
    return findings


class Bar(NamedTuple):
    label: str
    tco2e: float
    kind: str  # total, cost, gain or result
    left_percent: float
    width_percent: float


def waterfall(summary: Json) -> list[Bar]:
    steps: list[tuple[str, float, str, float]] = []  # each with the level that it starts from
    level = 0.0
    for cause in summary["causes"]:
        tco2e = cause["tco2e"]
        if cause["cause"] in _ALWAYS_SHOWN or round(tco2e, 2):
            kind = "gain" if tco2e > 0 else "cost"
            steps.append((cause["label"], tco2e, kind if steps else "total", level))
        level += tco2e
    steps.append(("Emission reductions", summary["emission_reductions_tco2e"], "result", 0))

    ends = [end for _, tco2e, _, start in steps for end in (start, start + tco2e)]
    lowest, extent = min(ends), (max(ends) - min(ends)) or 1
    bars = []
    for label, tco2e, kind, start in steps:
        left = min(start, start + tco2e) - lowest
        bars.append(Bar(label, tco2e, kind, 100 * left / extent, 100 * abs(tco2e) / extent))
    return bars


class Difference(NamedTuple):
    """A bar, beside a figure elsewhere in the pack that a reader would expect it to equal."""

    label: str
    bar_tco2e: float
    other_tco2e: float
    reason: str


def differences(result: Result, summary: Json) -> list[Difference]:
    daily = result.daily

    def at_stake_tco2e(code: str) -> float:
        of_code = [each for each in summary["findings"] if each["code"] == code]
        return float(sum(each["tco2e_at_stake"] or 0 for each in of_code))

    elsewhere = {
        "unburnt": (
            -at_stake_tco2e("unburnt_methane"),
            "The bar counts all the unburnt methane. The findings give what it would have earned, "
            "after efficiency and the baseline.",
        ),
        "lower_of": (
            -at_stake_tco2e("lower_of"),
            "The bar counts all the methane that the rule takes off, before the corrections. "
            "The findings give what it would have earned, after them and the baseline.",
        ),
    }
    corrected = Causes()
    daily.method.reductions(corrected, daily.terms, daily.values)
    for cause, column in corrected.items():
        reason = "The bar is before the corrections. The workbook gives it after them."
        elsewhere[cause] = float(column.sum()), reason

    found = []
    for bar in summary["causes"]:
        other_tco2e, reason = elsewhere.get(bar["cause"], (bar["tco2e"], ""))
        if round(other_tco2e - bar["tco2e"], 2):
            found.append(Difference(bar["label"], bar["tco2e"], other_tco2e, reason))
    return found


def days_by_month(result: Result) -> dict[str, list[Json]]:
    """Each day has the summary's totals, and the figures that lead to them from its records."""
    daily, files = result.daily, day_file_names(result)
    burnt_nm3 = daily.added_up(line.burnt_nm3 for line in daily.burners) * daily.reference
    earning_nm3 = daily.added_up(line.earning_nm3 for line in daily.burners) * daily.reference
    months = defaultdict(list)
    for index, day in enumerate(result.period.days):
        figures = totals(result, slice(index, index + 1)) | {
            "date": day,
            "file": files.get(day),
            "methane_burnt_nm3": float(burnt_nm3[index]),
            "methane_earning_nm3": float(earning_nm3[index]),
        }
        months[f"{day:%Y-%m}"].append(figures)
    return months


class Listed(NamedTuple):
    instrument: Instrument
    calibrations: list[Calibration]  # that bear on the period
    overdue_days: int  # in the period
    failed: bool  # a calibration found it too far out, for some of the period


class Instruments(NamedTuple):
    listed: list[Listed]  # those in service during the period
    unlisted: list[str]  # the inputs that measure, and have no instrument in the site file

    @property
    def out_of_calibration(self) -> list[Listed]:
        return [each for each in self.listed if each.overdue_days or each.failed]


def list_instruments(result: Result) -> Instruments:
    period = result.period
    listed: list[Listed] = []
    unlisted: list[str] = []
    for controller, site in enumerate(result.sites):
        in_service = [
            instrument
            for instrument in site.register
            if instrument.installed <= period.last_day and instrument.removed > period.first_day
        ]
        listed += [_listed(result, controller, instrument) for instrument in in_service]
        read = [wired for line in site.lines.values() for wired in line.inputs.values()]
        read += site.electricity.values()
        measuring = {wired.name for wired in read if wired.kind != "contact"}
        unlisted += sorted(measuring - {instrument.input for instrument in in_service})
    return Instruments(listed, unlisted)


def _listed(result: Result, controller: int, instrument: Instrument) -> Listed:
    overdue_days = 0
    for correction in result.daily.corrections:
        late = correction.cause
        if isinstance(late, Late) and late.instrument is instrument:
            overdue_days += len(late.days)
    failed = any(
        finding.code == calibrations.FAILED.code
        and (finding.controller, finding.subject) == (controller, instrument.input)
        and finding.facts["serial"] == instrument.serial
        for finding in (review.finding for review in result.reviews)
    )
    bearing = _bearing_on(instrument.calibrations, result.period.first_day)
    return Listed(instrument, bearing, overdue_days, failed)


def _bearing_on(done: tuple[Calibration, ...], first_day: datetime.date) -> list[Calibration]:
    """The last one before the period, and all since."""
    earlier = [each for each in done if each.date <= first_day]
    return [*earlier[-1:], *(each for each in done if each.date > first_day)]
