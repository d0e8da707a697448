"""`summary.json`: a report's figures, for programs."""

import itertools
from typing import Any

from flarefw import VERSION
from flaremeter.core.arrays import Floats
from flaremeter.core.period import Period
from flaremeter.crediting.books import Books
from flaremeter.crediting.calculation import Calculation, Correction
from flaremeter.crediting.days import LineDays, join
from flaremeter.findings.answers import Case, Replied
from flaremeter.findings.audit import Audit
from flaremeter.findings.entries import entries_for
from flaremeter.project.answers import Adjustment
from flaremeter.reports import wording
from flaremeter.reports.notes import list_notes

FORMAT = 1
Json = dict[str, Any]


def summarise(audit: Audit) -> Json:
    result = audit.result
    site, period, skids = result.days.site, result.days.period, result.days.skids
    return {
        "format": FORMAT,
        "flaremeter": VERSION,
        "site": site.name,
        "from": str(period.first_day),
        "to": str(period.last_day),
        "method": _method(result),
        "claimable_tco2e": audit.claim.tco2e,
        **_totals(audit, slice(0, len(period))),
        "issued": [
            {
                "from": str(issue.period.first_day),
                "to": str(issue.period.last_day),
                "issued_tco2e": issue.tco2e,
                "already_issued_tco2e": already_tco2e,
                "repaid_tco2e": lost_tco2e,
            }
            for issue, already_tco2e, lost_tco2e in audit.claim.standings
        ],
        "outside_crediting_period_tco2e": audit.claim.uncredited_tco2e,
        "coverage": _coverage(result),
        "lines": {name: _line(result, each) for name, each in result.days.by_name.items()},
        "inputs": [each for books in skids for each in _inputs(books)],
        "causes": [
            {"cause": cause, "label": wording.cause_label(site, cause), "tco2e": tco2e}
            for cause, tco2e in result.waterfall().items()
        ],
        "lower_of": [{"year": year, **each._asdict()} for year, each in result.lower_of.items()],
        "days_uses_exceed_total": [
            str(day) for day in itertools.compress(period.days, result.uses_exceed_total())
        ],
        "corrections": [_correction(result, correction) for correction in result.corrections],
        "moves": [_correction(result, move) for move in audit.moves],
        "replies": [_reply(period, each) for each in audit.replied],
        "forecast": _forecast(result, audit.forecast_tco2e),
        "years": [{"year": year, **_totals(audit, d)} for year, d in period.by_year.items()],
        "months": [{"month": month, **_totals(audit, d)} for month, d in period.by_month.items()],
        "gaps": [
            _span(period, start_s, end_s) | {"seconds": end_s - start_s}
            for start_s, end_s in sorted(gap for books in skids for gap in books.gaps)
        ],
        "findings": [_finding(result, case) for case in audit.cases],
        "notes": list_notes(result),
        "evidence": _evidence(skids),
    }


def _sum(column: Floats, days: slice = slice(None)) -> float:
    return float(column[days].sum())


def _span(period: Period, start_s: int, end_s: int) -> Json:
    return {"from": period.stamp(start_s), "to": period.stamp(end_s)}


def _days(period: Period, days: slice) -> Json:
    return {"from": str(period.days[days.start]), "to": str(period.days[days.stop - 1])}


def _totals(audit: Audit, part: slice) -> Json:
    result, days = audit.result, audit.result.days
    sent_nm3 = result.add([line.methane_nm3 for line in days.uses.values()]) * result.reference
    return {
        "emission_reductions_tco2e": _sum(result.reductions_tco2e, part),
        "in_doubt_tco2e": _sum(audit.doubt_tco2e, part),
        "methane_sent_t": _sum(sent_nm3 * result.t_per_nm3, part),
        "methane_destroyed_t": _sum(result.terms.destroyed_t, part),
        "electricity_imported_mwh": _sum(days.imported_mwh, part),
        "electricity_charged_mwh": _sum(result.charged_mwh, part),
        "electricity_exported_mwh": _sum(days.exported_mwh, part),
        "coverage_percent": float(days.measured_h[part].mean() / 24 * 100),
        "source": days.source(part),
    }


def _coverage(result: Calculation) -> Json:
    days = result.days
    return {
        "period_hours": 24 * len(days.period),
        "recorded_hours": _sum(days.recorded_h),
        "measured_hours": _sum(days.measured_h),
        "electricity_gap_hours": min(map(_sum, days.electricity_gaps_h)),
        "hours_by_source": {source: _sum(hours) for source, hours in days.source_h.items()},
    }


def _method(result: Calculation) -> Json:
    days, crediting = result.days, result.days.site.crediting
    parameters = [
        _days(days.period, part) | crediting.values[days.value_set[part.start]].numbers
        for part in days.steady_parts(slice(0, len(days.period)))
    ]
    return {
        "name": crediting.method.name,
        "title": crediting.method.title,
        "equation": crediting.method.equation,
        "parameters": parameters,
        "settings": crediting.method.settings,
    }


def _line(result: Calculation, services: list[LineDays]) -> Json:
    line, reference = join(services), result.reference
    found = {
        "kind": line.line.kind,
        "gas_m3": _sum(line.gas_m3),
        "gas_nm3": _sum(line.normal_nm3) * reference,
        "unmeasured_gas_m3": _sum(line.unmeasured_m3),
        "methane_nm3": _sum(line.methane_nm3) * reference,
        "methane_t": _sum(line.methane_nm3 * result.t_per_nm3) * reference,
        "methane_imported_nm3": _sum(line.imported_nm3) * reference,
        "methane_burnt_nm3": _sum(line.methane_nm3 - line.unburnt_nm3) * reference,
        "operating_hours": _sum(line.operating_h),
        "measured_hours": _sum(line.measured_h),
    }
    if uses := [each.label for each in services if each.label in result.days.uses]:
        destroyed_nm3 = [result.destroyed_nm3[label] * result.factors[label] for label in uses]
        found["methane_earning_nm3"] = sum(_sum(result.earning_nm3[label]) for label in uses)
        found["methane_destroyed_t"] = _sum(result.add(destroyed_nm3) * result.t_per_nm3)
    if any(each.line.is_flare for each in services):
        runs = [
            (days, float(result.efficiency[each.label][days].min()), basis.reason)
            for each in services
            for basis, whole in each.efficiencies
            if (days := each.days_in_service(whole) if services[1:] else whole)
        ]
        found["efficiency"] = [
            _days(result.days.period, days) | {"lowest": lowest, "basis": basis}
            for days, lowest, basis in sorted(runs, key=lambda run: (run[0].start, run[0].stop))
        ]
    return found


def _inputs(books: Books) -> list[Json]:
    return [
        {
            "name": wired.name,
            "terminal": wired.terminal,
            **_span(books.period, int(spans.start_s[0]), int(spans.end_s[-1])),
            "unit": wired.unit,
            "per_pulse": wired.per_pulse,
            "range": wired.range and list(wired.range),
            "scaling": wording.describe_scaling(wired),
        }
        for wired, spans in sorted(books.scalings.items(), key=lambda pair: pair[0].name)
    ]


def _correction(result: Calculation, correction: Correction) -> Json:
    code, cause, formula = wording.describe_correction(correction)
    methane_nm3 = _sum(result.add(list(correction.earning_nm3.values()))) * result.reference
    made = correction.cause
    # A move holds what undoing it would take away.
    sign = -1 if isinstance(made, Adjustment) and not made.input else 1
    return {
        "code": code,
        **_days(result.days.period, correction.days),
        "cause": cause,
        "formula": formula,
        "methane_nm3": 0 - sign * methane_nm3,
        "electricity_imported_mwh": 0 + sign * _sum(correction.imported_mwh),
        "electricity_exported_mwh": 0 - sign * _sum(correction.exported_mwh),
        "tco2e": correction.tco2e,
    }


def _reply(period: Period, replied: Replied) -> Json:
    reply = replied.reply
    return {
        "number": reply.number,
        "finding": reply.finding,
        "subject": reply.subject,
        **_span(period, reply.start_s, reply.end_s),
        "accepted_tco2e": reply.tco2e,
        "tco2e": replied.tco2e,
        "of_doubt": replied.of_doubt,
        "holds": replied.holds,
        "reason": reply.reason,
        "approved_by": reply.approved_by,
    }


def _forecast(result: Calculation, forecast: dict[int, float] | None) -> Json | None:
    """Only the years that the forecast has are compared."""
    if forecast is None:
        return None
    by_year = result.days.period.by_year
    achieved = {year: _sum(result.reductions_tco2e, by_year[year]) for year in forecast}

    def compared(expected: float, actual: float) -> Json:
        percent = 100 * actual / expected if expected > 0 else None
        return {"forecast_tco2e": expected, "achieved_tco2e": actual, "achieved_percent": percent}

    return compared(sum(forecast.values()), sum(achieved.values())) | {
        "years": [{"year": year, **compared(forecast[year], achieved[year])} for year in forecast],
        "years_without": [year for year in by_year if year not in forecast],
    }


def _finding(result: Calculation, case: Case) -> Json:
    finding, period = case.finding, result.days.period
    stake = finding.tco2e_at_stake
    if finding.doubt and stake is None and not case.adjustments:
        stake = case.open_tco2e + case.accepted_tco2e
    answers = [*map(wording.describe_answer, case.adjustments)]
    answers += map(wording.describe_answer, case.replies)
    answers += [
        f"Reply {reply.number} has lapsed: the tonnes have grown past its {reply.tco2e:,.3f} tCO2e."
        for reply in case.lapsed
    ]
    voided = case.answered and not case.replies and {a.kind for a in case.adjustments} == {"void"}
    entry, reply_entry = entries_for(case, period)
    return {
        "code": finding.code,
        "subject": finding.subject,
        **_span(period, finding.start_s, finding.end_s),
        "message": finding.message,
        "action": finding.action,
        "tco2e_at_stake": stake,
        "in_reductions": finding.inside and not voided,
        "in_doubt_tco2e": case.open_tco2e if finding.doubt else 0,
        "answered": case.answered,
        "answer": " ".join(answers) or None,
        "controller": result.days.skids.index(case.books) + 1 if case.books else None,
        "entry": entry,
        "reply_entry": reply_entry,
    }


def _evidence(skids: list[Books]) -> Json:
    archives, period = [books.timeline.archive for books in skids], skids[0].period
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
