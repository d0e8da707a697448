"""40 CFR 98 subpart HH, its metered part: the figures of 98.346(j), and what they still lack."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from flaremeter.compliance.hh_location import Location, longest
from flaremeter.compliance.hh_sections import daily_sheets, sections
from flaremeter.compliance.operation import FLOW_ROLES, SCF_PER_ML, STATE_ROLES, Device, Operation
from flaremeter.compliance.statement import Json, Statement, about_period
from flaremeter.core.arrays import Floats
from flaremeter.core.clock_units import MINUTE_S
from flaremeter.core.finding import Finding
from flaremeter.core.gas import PA_PER_DAPA, celsius_of
from flaremeter.core.kind import Kind

TITLE = "Greenhouse gas reporting: 40 CFR part 98, subpart HH"
MARGIN_DAYS = 31  # in which to look for the readings on each side of a gap
LEFT_OUT = (
    "The landfill's own methane generation and emissions (HH-1 to HH-3, HH-5 to HH-8) need its "
    "waste history, and are left out. So are the description of the collection system and its "
    "wells, cover areas, and the calibration records of 98.344.",
    "In 2025 the EPA proposed to end subpart HH. Check that it still applies.",
)
_QUANTITIES = ("flow", "methane", "conditions")  # that a gap can be in
_MOST_EFFICIENT = 0.99
_MOST_ESTIMATED_H = 0.25  # of a device's hours, without a finding

NO_BASIS = Kind(
    "moisture_basis_missing",
    "The wet or dry basis is not stated",
    "{subject}: no moisture correction was made.",
    "State flow_basis and methane_basis under [compliance.meters.NAME].",
)
NO_WATER = Kind(
    "water_fraction_missing",
    "The water fraction is not stated",
    "{subject}: no moisture correction was made for {months}.",
    "Measure the water_fraction, and state it under [compliance.meters.NAME].",
)
UNFILLED = Kind(
    "gap_not_filled",
    "A gap could not be filled",
    "{subject}: a gap has no good reading within {days} days of the period, so the methane "
    "recovered could not be worked out.",
    "Import readings for it.",
)
NO_RUN_SIGNAL = Kind(
    "f_dest_unknown",
    "A device has no run signal",
    "{subject} has no run signal, so fDest could not be worked out.",
    "",
)
ESTIMATED_HOURS = Kind(
    "hours_estimated",
    "A device's hours are estimates",
    "{subject}: for {amount_as_time} with flow, the records are missing, faulty or too coarse to "
    "show just when it operated, so its hours are estimates.",
    "",
)
NO_EFFICIENCY = Kind(
    "efficiency_missing",
    "A device's efficiency is not stated",
    "{subject}: state makers_efficiency under [compliance.lines.{line}].",
    "",
)
NOT_A_YEAR = Kind(
    "not_a_calendar_year",
    "The period is not a calendar year",
    "The rule asks for a calendar year, and this period is not one.",
    "",
)


def roles_used(device: Device) -> tuple[str, ...]:
    """The readings that this rule's figures rest on."""
    measuring = (*FLOW_ROLES, "methane", *device.line.normalised_by)
    return measuring if device.facts.off_site else (*measuring, *STATE_ROLES)


def statement(operation: Operation) -> Statement:
    by_meter = defaultdict(list)
    for device in operation.devices:
        by_meter[device.flow.name].append(device)
    locations = [Location(operation, name, devices) for name, devices in by_meter.items()]

    figures = {location.name: _location_figures(location) for location in locations}
    gas_scf = sum(each["gas_scf"] for each in figures.values())
    methane_scf = sum(each["methane_scf"] for each in figures.values())
    flow_s = longest(each.flow_s(device) for each in locations for device in each.devices)
    summary = {
        "gas_scf": gas_scf,
        "methane_percent": _share(100 * methane_scf, gas_scf),
        "system_hours": operation.hours(flow_s),
        "locations": figures,
    }

    findings = [finding for location in locations for finding in _location_findings(location)]
    first_day, last_day = operation.period.first_day, operation.period.last_day
    if first_day != date(first_day.year, 1, 1) or last_day != date(first_day.year, 12, 31):
        findings.append(about_period(NOT_A_YEAR, operation.period))
    workings = partial(daily_sheets, locations)
    return Statement(summary, list(sections(summary)), workings, findings=findings)


def _location_figures(location: Location) -> Json:
    operation = location.operation
    devices = {device.label: _device_figures(location, device) for device in location.devices}
    # A standby device that was sent no gas has no fDest, and is not in that mean.
    in_use = [each for each in devices.values() if each["flow_hours"]]
    substituted_hours = dict.fromkeys(_QUANTITIES, 0)
    for gap in location.gaps:
        substituted_hours[gap["quantity"]] += gap["hours"]
    questioned = np.any([each.questioned(*roles_used(each)) for each in location.devices], axis=0)
    return {
        "recovered_t": location.tonnes(location.methane_ml) if location.all_gaps_filled else None,
        "substituted_t": location.tonnes(location.substituted_ml),
        "gas_scf": float(location.normal_ml[operation.in_period].sum()) * SCF_PER_ML,
        "methane_scf": float(location.methane_ml[operation.in_period].sum()) * SCF_PER_ML,
        "destruction_efficiency": _mean([d["destruction_efficiency"] for d in devices.values()]),
        "f_dest": _mean([each["f_dest"] for each in in_use]),
        "substituted_hours": substituted_hours,
        "questioned_hours": operation.hours(questioned * float(MINUTE_S)),
        "gaps": sorted(
            location.gaps, key=lambda gap: (gap["from"], _QUANTITIES.index(gap["quantity"]))
        ),
        "meter_corrects": not any(device.line.normalised_by for device in location.devices),
        "flow_basis": location.facts.flow_basis,
        "methane_basis": location.facts.methane_basis,
        "months": {
            month: _month_figures(location, month, days)
            for month, days in operation.period.by_month.items()
        },
        "devices": devices,
    }


def _device_figures(location: Location, device: Device) -> Json:
    hours, facts = location.operation.hours, device.facts
    flow_s = location.flow_s(device)
    flow_h = hours(flow_s)
    efficiency = facts.makers_efficiency and min(facts.makers_efficiency, _MOST_EFFICIENT)
    operating_h = None
    if facts.off_site:
        efficiency, operating_h = 1, flow_h
    elif device.line.has_run_signal:
        operating_h = hours(np.minimum(flow_s, device.sums.operating_s))
    own_t = location.tonnes(location.methane_to_ml(device))
    return {
        "kind": "off_site" if facts.off_site else device.line.kind,
        "destruction_efficiency": efficiency,
        "flow_hours": flow_h,
        "operating_hours": operating_h,
        "f_dest": None if operating_h is None else _share(operating_h, flow_h),
        "share_of_methane": _share(own_t, location.tonnes(location.methane_ml)),
    }


def _month_figures(location: Location, month: str, days: slice) -> Json:
    def in_month(columns: list[Floats]) -> float:
        return sum(float(location.operation.daily(column)[days].sum()) for column in columns)

    sums = [device.sums for device in location.devices]
    centikelvin = _share(
        in_month([each.temperature_ck_ml for each in sums]),
        in_month([each.temperature_read_ml for each in sums]),
    )
    decapascals = _share(
        in_month([each.pressure_dapa_ml for each in sums]),
        in_month([each.pressure_read_ml for each in sums]),
    )
    return {
        "temperature_c": None if centikelvin is None else celsius_of(centikelvin),
        "pressure_kpa": None if decapascals is None else decapascals * PA_PER_DAPA / 1000,
        "water_fraction": location.water_fraction(month),
    }


def _location_findings(location: Location) -> Iterator[Finding]:
    period, name, facts = location.operation.period, location.name, location.facts
    if facts.flow_basis is None:
        yield about_period(_naming(NO_BASIS, name), period, name)
    elif facts.flow_basis != facts.methane_basis:
        lacking = [month for month in period.by_month if location.water_fraction(month) is None]
        if lacking:
            yield about_period(_naming(NO_WATER, name), period, name, months=", ".join(lacking))
    for device in location.devices:
        if not device.facts.off_site:
            yield from _device_findings(location, device)
    if not location.all_gaps_filled:
        yield about_period(UNFILLED, period, name, days=MARGIN_DAYS)


def _naming(kind: Kind, meter: str) -> Kind:
    return kind._replace(advice=kind.advice.replace("NAME", meter))


def _device_findings(location: Location, device: Device) -> Iterator[Finding]:
    operation = location.operation
    flow_s = location.flow_s(device)
    unknown_s = (flow_s - device.sums.state_read_s).clip(0)
    coarse_s = flow_s * (device.is_coarse & ~device.operated_throughout)
    estimated_s = max(unknown_s, coarse_s, key=operation.hours)
    if not device.line.has_run_signal:
        yield about_period(NO_RUN_SIGNAL, operation.period, device.label)
    elif operation.hours(estimated_s) > _MOST_ESTIMATED_H:
        yield Finding(ESTIMATED_HOURS, operation.episodes(estimated_s), device.label)
    if device.facts.makers_efficiency is None:
        yield about_period(NO_EFFICIENCY, operation.period, device.label, line=device.name)


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def _mean(values: Sequence[Any]) -> float | None:
    return None if None in values else _share(sum(values), len(values))
