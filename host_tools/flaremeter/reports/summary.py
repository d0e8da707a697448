"""`summary.json`: a report's figures, for programs."""

import itertools
from typing import Any

from flarefw import VERSION
from flaremeter.claim.answering import Replied, Review
from flaremeter.claim.result import Forecast, Result
from flaremeter.core.arrays import Floats
from flaremeter.core.period import Period
from flaremeter.crediting.cuts import Correction
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.line_days import ControllerDays
from flaremeter.project.answers import Adjustment
from flaremeter.reports import wording

FORMAT = 1
Json = dict[str, Any]


def summarise(result: Result) -> Json:
    site, period, daily = result.site, result.period, result.daily
    return {
        "format": FORMAT,
        "flaremeter": VERSION,
        "site": site.name,
        "from": str(period.first_day),
        "to": str(period.last_day),
        "method": _method(daily),
        "claimable_tco2e": result.claim.tco2e,
        "claimable_undoubted_tco2e": result.undoubted_claim.tco2e,
        "claim_in_doubt_tco2e": result.claim_in_doubt_tco2e,
        **totals(result, slice(0, len(period))),
        "issued": [
            {
                "from": str(issue.period.first_day),
                "to": str(issue.period.last_day),
                "issued_tco2e": issue.tco2e,
                "already_issued_tco2e": already_tco2e,
                "repaid_tco2e": lost_tco2e,
            }
            for issue, already_tco2e, lost_tco2e in result.claim.standings
        ],
        "passed_over": [
            {"from": str(first_day), "to": str(last_day), "repaid_tco2e": lost_tco2e}
            for first_day, last_day, lost_tco2e in result.claim.passed_over
        ],
        "borne_before_tco2e": result.claim.borne_before_tco2e,
        "outside_crediting_period_tco2e": result.claim.uncredited_tco2e,
        "coverage": _coverage(daily),
        "lines": {name: _line(daily, name) for name in daily.services},
        "inputs": [each for days in daily.controllers for each in _inputs(days, period)],
        "causes": [
            {"cause": cause, "label": wording.cause_label(site, cause), "tco2e": tco2e}
            for cause, tco2e in result.causes_tco2e.items()
        ],
        "lower_of": [{"year": year, **each._asdict()} for year, each in daily.lower_of.items()],
        "days_uses_exceed_total": [
            str(day) for day in itertools.compress(period.days, daily.exceeds_total)
        ],
        "corrections": [_correction(daily, correction) for correction in daily.corrections],
        "moves": [_correction(daily, move) for move in result.moves],
        "replies": [_reply(period, each) for each in result.replied],
        "forecast": _forecast(result),
        "years": [{"year": year, **totals(result, d)} for year, d in period.by_year.items()],
        "months": [{"month": month, **totals(result, d)} for month, d in period.by_month.items()],
        "gaps": [
            _span(period, start_s, end_s) | {"seconds": end_s - start_s}
            for start_s, end_s in sorted(gap for days in daily.controllers for gap in days.gaps)
        ],
        "findings": [_finding(result, review) for review in result.reviews],
        "changed_limits": [
            limit | {"controller": number}
            for number, each in enumerate(result.sites, 1)
            for limit in each.limits.changed()
        ],
        "notes": result.notes,
        "evidence": _evidence(result),
    }


def _sum(column: Floats, days: slice = slice(None)) -> float:
    return float(column[days].sum())


def _span(period: Period, start_s: int, end_s: int) -> Json:
    return {"from": period.stamp(start_s), "to": period.stamp(end_s)}


def _days(period: Period, days: slice) -> Json:
    return {"from": str(period.days[days.start]), "to": str(period.days[days.stop - 1])}


def totals(result: Result, days: slice) -> Json:
    daily = result.daily
    return {
        "emission_reductions_tco2e": _sum(daily.reductions_tco2e, days),
        "baseline_emissions_tco2e": _sum(daily.emissions.baseline, days),
        "project_emissions_tco2e": _sum(daily.emissions.project, days),
        "leakage_tco2e": _sum(daily.emissions.leakage, days),
        "in_doubt_tco2e": _sum(result.doubt_tco2e, days),
        "accepted_tco2e": _sum(result.accepted_tco2e, days),
        "proved_tco2e": _sum(result.proved_tco2e, days),
        "methane_sent_t": _sum(daily.methane_sent_t, days),
        "methane_destroyed_t": _sum(daily.terms.destroyed_t, days),
        "electricity_imported_mwh": _sum(daily.imported_mwh, days),
        "electricity_charged_mwh": _sum(daily.charged_mwh, days),
        "electricity_exported_mwh": _sum(daily.exported_mwh, days),
        "coverage_percent": float(daily.measured_h[days].mean() / 24 * 100),
        "source": daily.source(days),
    }


def _coverage(daily: Daily) -> Json:
    return {
        "period_hours": 24 * len(daily.period),
        "recorded_hours": _sum(daily.recorded_h),
        "measured_hours": _sum(daily.measured_h),
        "electricity_gap_hours": min(_sum(each.electricity_gap_h) for each in daily.controllers),
        "hours_by_source": {source: _sum(hours) for source, hours in daily.source_h.items()},
    }


def _method(daily: Daily) -> Json:
    crediting = daily.site.crediting
    parameters = [
        _days(daily.period, days) | crediting.values[daily.value_set[days.start]].numbers
        for days in daily.steady_parts(slice(0, len(daily.period)))
    ]
    return {
        "name": crediting.method.name,
        "title": crediting.method.title,
        "equation": crediting.method.equation,
        "parameters": parameters,
        "settings": crediting.method.settings,
    }


def _line(daily: Daily, name: str) -> Json:
    """Nm3 are the method's."""
    line, services, reference = daily.whole_lines[name], daily.services[name], daily.reference
    figures = {
        "kind": line.line.kind,
        "gas_m3": _sum(line.gas_m3),
        "gas_nm3": _sum(line.normal_nm3) * reference,
        "unmeasured_gas_m3": _sum(line.unmeasured_m3),
        "methane_nm3": _sum(line.methane_nm3) * reference,
        "methane_t": _sum(line.methane_nm3 * daily.t_per_nm3),
        "methane_imported_nm3": _sum(line.supplied_nm3) * reference,
        "methane_burnt_nm3": _sum(line.burnt_nm3) * reference,
        "operating_hours": _sum(line.operating_h),
        "measured_hours": _sum(line.measured_h),
    }
    if burning := [service for service in services if not service.line.is_total]:
        figures["methane_earning_nm3"] = sum(_sum(each.earning_nm3) for each in burning) * reference
        figures["methane_destroyed_t"] = _sum(daily.destroyed_t(burning, daily.factor))
    if any(service.line.is_flare for service in services):
        figures["efficiency"] = _efficiencies(daily, name)
    return figures


def _efficiencies(daily: Daily, name: str) -> list[Json]:
    services, runs = daily.services[name], []
    for service in services:
        for basis, whole in service.efficiencies:
            days = service.days_in_service(whole) if len(services) > 1 else whole
            if days:
                lowest = float(service.efficiency[days].min())
                runs.append(_days(daily.period, days) | {"lowest": lowest, "basis": basis.reason})
    return sorted(runs, key=lambda run: (run["from"], run["to"]))


def _inputs(controller: ControllerDays, period: Period) -> list[Json]:
    return [
        {
            "name": wired.name,
            "terminal": wired.terminal,
            **_span(period, *times.extent),
            "unit": wired.unit,
            "per_pulse": wired.per_pulse,
            "range": wired.range and list(wired.range),
            "scaling": wording.describe_scaling(wired),
        }
        for wired, times in sorted(controller.scalings.items(), key=lambda pair: pair[0].name)
    ]


def _correction(daily: Daily, correction: Correction) -> Json:
    code, cause, formula = wording.describe_correction(correction, daily)
    cut = correction.cut
    methane_nm3 = sum(cut.earning_nm3[line.service].total for line in daily.burners)
    # A move's cut is what undoing it would take away, and so is what the move itself adds.
    is_move = isinstance(correction.cause, Adjustment) and not correction.cause.input
    sign = 1 if is_move else -1
    return {
        "code": code,
        **_days(daily.period, correction.days),
        "cause": cause,
        "formula": formula,
        "methane_nm3": 0 + sign * methane_nm3 * daily.reference,  # never -0.0
        "electricity_imported_mwh": 0 - sign * cut.imported_mwh.total,
        "electricity_exported_mwh": 0 + sign * cut.exported_mwh.total,
        "tco2e": correction.tco2e,
    }


def _reply(period: Period, replied: Replied) -> Json:
    reply = replied.reply
    return {
        "number": reply.number,
        "finding": reply.finding,
        "subject": reply.subject,
        **_span(period, reply.start_s, reply.end_s),
        "accepted_tco2e": replied.most_tco2e,
        "tco2e": replied.tco2e,
        "of_doubt": replied.of_doubt,
        "holds": replied.holds,
        "reason": reply.reason,
        "approved_by": reply.approved_by,
    }


def _forecast(result: Result) -> Json | None:
    """Only the years that the forecast has are compared."""
    if result.forecast is None or result.whole_forecast is None:
        return None

    def compared(forecast: Forecast) -> Json:
        return forecast._asdict() | {"achieved_percent": forecast.achieved_percent}

    return compared(result.whole_forecast) | {
        "years": [{"year": year, **compared(each)} for year, each in result.forecast.items()],
        "years_without": [year for year in result.period.by_year if year not in result.forecast],
    }


def _finding(result: Result, review: Review) -> Json:
    finding, entries = review.finding, result.entries(review)
    answers = [*map(wording.describe_answer, review.adjustments)]
    answers += map(wording.describe_answer, review.replies)
    answers += [
        f"Reply {reply.number} has lapsed: the tonnes have grown past its {reply.tco2e:,.3f} tCO2e."
        for reply in review.lapsed
    ]
    return {
        "code": finding.code,
        "title": finding.kind.title,
        "subject": finding.subject,
        **_span(result.period, finding.start_s, finding.end_s),
        "message": finding.message,
        "action": finding.action,
        "tco2e_at_stake": review.tco2e_at_stake,
        "in_reductions": review.in_reductions,
        "in_doubt_tco2e": review.in_doubt_tco2e,
        "answered": review.answered,
        "answer": " ".join(answers) or None,
        "controller": None if finding.controller is None else finding.controller + 1,
        "entry": entries.advised,
        "reply_entry": entries.reply,
    }


def _evidence(result: Result) -> Json:
    archives, period = result.archives, result.period
    ledgers = [{"entries": len(each.entries), "sha256": each.hash.hex()} for each in archives]
    return {
        "ledger": ledgers[0],
        "ledgers": ledgers,
        "chains": [head._asdict() for archive in archives for head in archive.heads()],
        "lost_blocks": [
            {"serial": history.serial, **lost._asdict()}
            for archive in archives
            for history in archive.histories
            for lost in history.lost
        ],
        "imports": [
            {"entry": entry.seq, "file": details.get("file"), "sha256": details.get("sha256")}
            for archive in archives
            for entry in archive.imports
            for details in [entry.details]
            if period.touches(details.get("start_s", 0), details.get("end_s", 0))
        ],
    }
