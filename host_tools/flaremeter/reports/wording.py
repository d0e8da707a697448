"""Wording that the summary, the workbook and the page share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from flaremeter.core.period import Period
from flaremeter.core.words import duration, when
from flaremeter.crediting.cuts import Correction
from flaremeter.crediting.daily import Daily
from flaremeter.crediting.late_calibration import Late
from flaremeter.crediting.methane_factors import ThermalMeter
from flaremeter.findings.calibrations import describe_late
from flaremeter.project import Project
from flaremeter.project.answers import Adjustment, Reply
from flaremeter.site import Input

# Each figure's one name, by its key in the summary and in daily.csv. All are in tCO2e.
FIGURE_NAMES = {
    "baseline_emissions_tco2e": "Baseline emissions",
    "project_emissions_tco2e": "Project emissions",
    "leakage_tco2e": "Leakage",
    "emission_reductions_tco2e": "Emission reductions",
    "proved_tco2e": "Proved",
    "accepted_tco2e": "Accepted",
    "in_doubt_tco2e": "In doubt",
}
_CAUSES = {
    "methane_sent": "Methane sent",
    "unburnt": "Methane not burnt",
    "corrections": "Corrections",
    "efficiency": "Flare efficiency",
    "lower_of": "Lower-of rule",
    "baseline": "Methane destroyed without the project",
    "oxidation": "Oxidation in the cover",
    "electricity": "Electricity used",
    "exports": "Electricity exported",
    "fuel": "Fossil fuel",
}


def cause_label(site: Project, cause: str) -> str:
    if rule := site.crediting.method.rules.get(cause):
        return rule.label
    return _CAUSES.get(cause, cause.replace("_", " ").capitalize())


def largest_first(findings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """By their tonnes in doubt, and then by their tonnes at stake."""
    return sorted(
        findings, key=lambda each: (-each["in_doubt_tco2e"], -(each["tco2e_at_stake"] or 0))
    )


def by_kind(findings: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Findings of one kind share what to do, so a reader is told that once."""
    groups = defaultdict(list)
    for finding in findings:
        groups[finding["code"], finding["title"]].append(finding)
    return list(groups.values())


def evidence_rows(summary: Mapping[str, Any]) -> Iterator[tuple[str, str, str]]:
    """Each chain or imported file, its position and its hash."""
    evidence = summary["evidence"]
    for number, ledger in enumerate(evidence["ledgers"], 1):
        name = f"Archive {number}" if evidence["ledgers"][1:] else "Archive"
        yield name, f"entry {ledger['entries']}", ledger["sha256"]
    for head in evidence["chains"]:
        position = f"block {head['block']}, {head['length']} bytes"
        yield f"Controller {head['serial']}, {head['log']} log", position, head["sha256"]
    for file in evidence["imports"]:
        yield f"Imported file {file['file']}", f"entry {file['entry']}", file["sha256"] or ""


def describe_correction(correction: Correction, daily: Daily) -> tuple[str, str, str]:
    """Its code, its cause and its formula."""
    cause = correction.cause
    if cause is None:
        formula = "Hours not metered x the blower's rated power."
        return "electricity_gap", "Electricity was not metered.", formula
    if isinstance(cause, ThermalMeter):
        meter = cause.instrument
        pairs = ", ".join(
            f"{factor:g} at {percent:g} %" for percent, factor in meter.methane_factors
        )
        said = f"{meter.input} (serial {meter.serial}) is a thermal mass meter."
        return "methane_factors", said, f"Each record's flow x the factor at its methane: {pairs}."
    if isinstance(cause, Late):
        return "calibration_late", *describe_late(
            daily.controllers[correction.controller].site, cause
        )
    return "adjustment", describe_answer(cause), describe_adjustment(cause, daily.period)


def describe_answer(made: Adjustment | Reply) -> str:
    kind = "Reply" if isinstance(made, Reply) else "Adjustment"
    approval = f" Approved by {made.approved_by.rstrip('.')}." if made.approved_by else ""
    return f"{kind} {made.number}: {made.reason.rstrip('.')}.{approval}"


def describe_adjustment(made: Adjustment, period: Period) -> str:
    span = when({"from": period.stamp(made.start_s), "to": period.stamp(made.end_s)})
    if made.input:
        effect = f"reading x {made.scale:g}" if made.kind == "scale" else "void, as if faulty"
        if made.finding:
            span += f", wherever {made.finding} was found"
        return f"{made.input}, {span}: {effect}."
    if made.kind == "move":
        way = "later" if made.shift_s > 0 else "earlier"
        return f"Records stamped {span} are moved {duration(made.shift_s)} {way}."
    return f"Records of {made.site or 'controller ' + str(made.controller)}, {span}, are left out."


def describe_scaling(wired: Input) -> str:
    if wired.per_pulse:
        return f"{wired.per_pulse:.9g} {wired.unit} a pulse"
    if not wired.range:
        return "contact, on when " + ("open" if wired.invert else "closed")
    parts = [f"{wired.range[0]:.9g} to {wired.range[1]:.9g} {wired.unit} over 4 to 20 mA"]
    if wired.trim:
        parts.append(f"trimmed to {wired.trim[0]:g} and {wired.trim[1]:g} mA")
    if wired.cutoff:
        parts.append(f"no flow under {wired.cutoff:g}")
    if design := wired.differential:
        parts.append(
            f"differential{', square root taken here' * wired.takes_root}, sized for "
            f"{design.temperature_c:g} degC, {design.pressure_kpaa:g} kPa and "
            f"{design.methane_percent:g} % methane"
        )
    return "; ".join(parts)


def standing(finding: Mapping[str, Any]) -> str:
    """Where a summary's finding leaves its tonnes."""
    if finding["answered"]:
        return "answered"
    if finding["in_doubt_tco2e"]:
        return "in doubt"
    return "in the ER" if finding["in_reductions"] else "not in the ER"


def claim_rows(summary: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    """What lies between the ER and the claim."""
    for each in summary["issued"]:
        days = f"{each['from']} to {each['to']}"
        if round(each["already_issued_tco2e"], 6):
            yield f"Claimed already, in the claim for {days}", -each["already_issued_tco2e"]
        if each["repaid_tco2e"]:
            yield f"Repaid: lost since the claim for {days}", -each["repaid_tco2e"]
    for each in summary["passed_over"]:
        yield f"Loss of the unclaimed days {each['from']} to {each['to']}", -each["repaid_tco2e"]
    if summary["borne_before_tco2e"]:
        yield "Loss of these days that an earlier claim bore", summary["borne_before_tco2e"]
    if summary["outside_crediting_period_tco2e"]:
        yield "Outside the crediting period", -summary["outside_crediting_period_tco2e"]


def held_back_rows(summary: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    """What lies between the claimable tonnes and the claim that this report records."""
    if summary.get("issue") and summary["claim_in_doubt_tco2e"]:
        yield "Held back while in doubt", -summary["claim_in_doubt_tco2e"]
