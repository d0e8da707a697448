"""Every check. To add one, write a function that yields findings, and name it in a list here."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Finding
from flaremeter.core.spans import Spans
from flaremeter.findings import (
    calibrations,
    clock_steps,
    counted_twice,
    electricity_use,
    engine_output,
    exports,
    flow_witnesses,
    gas_limits,
    heat_balance,
    held_readings,
    impossible_steps,
    meter_balance,
    method_proof,
    missing_readings,
    missing_records,
    outcome,
    range_ends,
    record_sources,
    rescaled_inputs,
    site_file_differs,
    thermal_meters,
    unburnt_methane,
    untrusted_clock,
    valve_contacts,
)
from flaremeter.findings.evidence import Evidence, PeriodEvidence

# Whether the instruments read true. These need no method, and the US statements run them too.
# Where two find the same input wrong at the same time, the earlier in this list says it.
READING_CHECKS: list[Callable[[Evidence], Iterator[Finding]]] = [
    range_ends.readings_at_range_ends,
    gas_limits.methane_too_high,
    gas_limits.methane_too_low,
    gas_limits.implausible_temperatures,
    held_readings.held_readings,
    impossible_steps.impossible_steps,
    flow_witnesses.flows_without_witness,
    missing_readings.burning_without_flow,
    electricity_use.gas_without_electricity,
    exports.exports_without_engine,
    engine_output.engines_without_output,
    engine_output.exports_beyond_heat,
    valve_contacts.valves_shut_while_burning,
]

# The rest of what a controller's records show, after the adjustments are made.
RECORD_CHECKS: list[Callable[[Evidence], Iterator[Finding]]] = [
    record_sources.coarse_records,
    electricity_use.electricity_gaps,
    electricity_use.electricity_from_files,
    missing_readings.faulty_inputs,
    missing_readings.unmeasured_lines,
    gas_limits.hot_gas,
    thermal_meters.gas_beyond_factors,
    site_file_differs.records_of_other_sites,
    site_file_differs.undeployed_changes,
    site_file_differs.unknown_lines,
    site_file_differs.lines_taken_away,
    rescaled_inputs.scaling_jumps,
    record_sources.supplied_readings,
    record_sources.total_meter_left_out,
    unburnt_methane.unburnt_methane,
    method_proof.unproved_records,
    clock_steps.misdated_beside_files,
    untrusted_clock.records_dated_later,
    untrusted_clock.undated_beside_files,
]

# What shows only between the records of two controllers.
SITE_CHECKS: list[Callable[[Evidence], Iterator[Finding]]] = [
    counted_twice.same_gas_twice,
    counted_twice.same_electricity_twice,
]

# What takes the whole site, the whole period, or its tonnes.
PERIOD_CHECKS: list[Callable[[PeriodEvidence], Iterator[Finding]]] = [
    calibrations.late_calibrations,
    calibrations.failed_calibrations,
    calibrations.calibrations_due,
    clock_steps.clock_steps,
    untrusted_clock.undated_records,
    missing_records.gaps,
    missing_records.omitted_records,
    missing_records.damaged_logs,
    record_sources.findings_in_files,
    meter_balance.lower_of_rule,
    meter_balance.days_above_total,
    meter_balance.days_below_total,
    method_proof.flare_tests,
    method_proof.methane_density,
    exports.export_losses,
    heat_balance.site_exports_beyond_heat,
    heat_balance.fuel_beyond_heat,
    outcome.above_forecast,
    outcome.negative_reductions,
    outcome.outside_crediting_period,
]


def check_readings(evidence: Evidence) -> list[Finding]:
    findings: list[Finding] = []
    for check in READING_CHECKS:
        for finding in list(check(evidence)):
            if episodes := _not_yet_said(finding, findings):
                findings.append(replace(finding, episodes=episodes, controller=evidence.controller))
    return findings


def check_records(evidence: Evidence) -> list[Finding]:
    found = [finding for check in RECORD_CHECKS for finding in check(evidence)]
    found = [replace(finding, controller=evidence.controller) for finding in found]
    return found + [finding for check in SITE_CHECKS for finding in check(evidence)]


def check_period(evidence: PeriodEvidence) -> list[Finding]:
    return [finding for check in PERIOD_CHECKS for finding in check(evidence)]


def _not_yet_said(finding: Finding, earlier: list[Finding]) -> list[Episode]:
    """Its episodes, but for those in which an earlier finding doubts as much of the same input."""
    share = finding.doubt.share if finding.doubt else 0
    said = Spans()
    for other in earlier:
        if other.subject == finding.subject and other.doubt and other.doubt.share >= share - 0.01:
            said |= other.times
    unsaid = (finding.shown or finding.times) - said
    if not said:
        return list(finding.episodes)
    return [episode for episode in finding.episodes if unsaid.between(*episode[:2])]
