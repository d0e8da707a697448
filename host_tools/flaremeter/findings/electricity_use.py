"""Electricity from the grid that was not metered, which would raise the reductions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flaremeter.core.arrays import ratio
from flaremeter.core.bins import Bins, cut
from flaremeter.core.clock_units import DAY_S, HOUR_S
from flaremeter.core.episodes import Episode, episodes_of, from_first_to_last
from flaremeter.core.finding import Doubt, Finding, MissedPower, Remedy
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.crediting.coverage import Coverage
from flaremeter.crediting.day_sums import WH_PER_MWH
from flaremeter.crediting.parameters import values_by_day
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import Sightings, runs_of_days, void_remedy
from flaremeter.timeline.records import RECORD_S, Records
from flaremeter.timeline.signals import pulse_size

_CHARGE = "Add blower_rated_kw under [method] in the site file, or import the meter's readings."
NOT_METERED = Kind(
    "electricity_not_metered",
    "Electricity from the grid is not metered",
    "Electricity from the grid is not metered: {effect}.",
    "Wire the meter to a pulse input, and name it in [electricity]. Until then, add "
    "blower_rated_kw under [method] in the site file, or import the invoices.",
    in_reductions=True,
)
GAP = Kind(
    "electricity_gap",
    "A gap in the electricity readings",
    "Electricity was not metered for {amount_as_time} of these days. The site file gives no rated "
    "power for the blower, so no electricity is deducted for that time.",
    _CHARGE,
    in_reductions=True,
)
DEAD_METER = Kind(
    "gas_without_electricity",
    "Gas flowed, and no electricity was counted",
    "{meter} counted no electricity while gas flowed, for {shown}. The blower must have used some.",
    f"Check the meter's pulse output, and void its readings. {_CHARGE}",
    in_reductions=True,
)
FROM_FILES = Kind(
    "electricity_from_files",
    "Electricity figures come from files",
    "{amount:,.3f} MWh comes from imported files, not from the meter.",
    "Give the verifier the invoices, and wire the meter to an input.",
    in_reductions=True,
)

# A blower's energy for each m3: less than any takes, and more than a whole plant does.
_LEAST_WH_PER_M3, _MOST_WH_PER_M3 = 5, 500
_LEAST_PULSES, _LEAST_S = 3, 600  # that a live meter would have counted, and in how long
_QUARTER_S = 900


def electricity_gaps(evidence: Evidence) -> Iterator[Finding]:
    """Time with no reading and no rated power to charge. It is in doubt where gas flowed."""
    if evidence.site.electricity_elsewhere:
        return
    records, year = evidence.records, evidence.records.period
    has_meter = "imported" in evidence.site.electricity
    metered = Coverage(year, evidence.survey.skipped if has_meter else None)
    metered.add(records, records.seconds - records.unmetered_s)
    gap_s = DAY_S - metered.hours * HOUR_S
    uncharged = values_by_day(evidence.site, year)["blower_rated_kw"] == 0
    uncharged_days = runs_of_days(year, uncharged & (gap_s > 0.5), gap_s)

    with_gas = Spans()
    for part in evidence.records.parts:
        unmetered = evidence.adjusted.unmetered_s[part.rows] > 0
        if unmetered.any():
            with_gas |= part.records.spans(
                unmetered & (part.added_up(part.plant.burners, "gas_ml") > 0)
            )
    if evidence.site.meters_whole_site:  # the others' blowers may run while this one is off
        unmetered_time = Spans.of([year.span]) - records.spans(evidence.adjusted.unmetered_s == 0)
        for part in (part for table in evidence.other_tables for part in table.parts):
            flowing = part.added_up(part.plant.burners, "gas_ml") > 0
            with_gas |= part.records.spans(flowing) & unmetered_time

    if has_meter and uncharged_days:
        finding = Finding(GAP, uncharged_days)
    elif has_meter or _metered_elsewhere(evidence):
        return
    elif with_gas or not records.supplied_wh.any():
        effect = "the blower's rated power is charged in its place"
        if uncharged_days:
            effect = "none is deducted, so the ER may be too high"
        finding = Finding(NOT_METERED, [Episode(*year.span)], facts={"effect": effect})
    else:
        return
    if doubted := with_gas & Spans.of(uncharged_days):
        finding = replace(finding, doubt=_uncounted(evidence, doubted))
    yield finding


def _metered_elsewhere(evidence: Evidence) -> bool:
    """Whether the site's meter is on another controller."""
    for table in evidence.other_tables:
        is_wired = any("imported" in plant.electricity for plant in table.plants)
        if is_wired or (table.unmetered_s < table.seconds).any():
            return True
    return False


def gas_without_electricity(evidence: Evidence) -> Iterator[Finding]:
    """Flowing gas is a witness that the blower runs."""
    silent = Sightings[str]()  # by the kind of record
    for part in evidence.records.parts:
        records = part.records
        if records.imported_wh.all():
            continue
        gas_ml = part.added_up(part.plant.burners, "gas_ml")
        engines = [line for line in part.plant.burners if line.kind == "engine"]
        rows = (records.imported_wh + records.exported_wh <= 0) & (records.unmetered_s == 0)
        rows &= (gas_ml > 0) & (part.added_up(engines, "burnt_ml") <= 0)  # an engine can feed it
        silent.add(part.origin.source, records, rows, gas_ml)

    meter = evidence.site.electricity.get("imported")
    least_m3 = _LEAST_PULSES * (pulse_size(meter) if meter else 0) / _LEAST_WH_PER_M3
    shown, wide = Spans(), Spans()
    for source, episodes in silent:
        long = Spans.of(e for e in episodes if e.amount >= least_m3 and e.length_s >= _LEAST_S)
        shown |= long
        wide |= long.widened(RECORD_S.get(source, 0))
    if times := wide.between(*evidence.records.period.span):
        name = meter.name if meter else ""
        reason = f"{name} counted no electricity while gas flowed"
        remedy = void_remedy(evidence.site, name, reason) if meter else Remedy()
        yield Finding(
            DEAD_METER,
            episodes_of(times),
            name,
            {"meter": name or "The meter"},
            doubt=_uncounted(evidence, times),
            remedy=replace(remedy, core=shown),
        )


def _uncounted(evidence: Evidence, times: Spans) -> Doubt:
    """What may have been used: the rated power, else the most that was metered, else by the gas."""
    year = evidence.records.period
    rated_kw = 0.0
    if evidence.site.credits:
        daily_kw = values_by_day(evidence.site, year)["blower_rated_kw"]
        rated_kw = float(daily_kw[year.days_of(*times.extent)].max())
    kw = rated_kw or _peak_kw(evidence.with_margins.on_days(year.widened(1)))
    missed = MissedPower(kw=kw) if kw else MissedPower(wh_per_m3=_MOST_WH_PER_M3)
    return Doubt(lines=(), missed_power=missed, times=times)


def _peak_kw(records: Records) -> float:
    """Over a quarter of an hour, so that one slow pulse is not taken for a peak."""
    quarters = Bins(records.period.start_s, _QUARTER_S, len(records.period) * DAY_S // _QUARTER_S)
    pieces = cut(records.start_s, records.end_s, quarters)
    seconds, energy_wh = pieces.sums(records.seconds), pieces.sums(records.imported_wh)
    watts = ratio(energy_wh, np.where(seconds >= 60, seconds, 0)) * HOUR_S
    return float(watts.max()) / 1000


def electricity_from_files(evidence: Evidence) -> Iterator[Finding]:
    records = evidence.records
    if episodes := records.episodes(records.supplied_wh > 0, records.supplied_wh / WH_PER_MWH):
        whole = from_first_to_last(episodes)
        factors = values_by_day(evidence.site, records.period)["grid_tco2_per_mwh"]
        stake = float(whole.amount * factors[records.period.index_at(whole.start_s)])
        yield Finding(FROM_FILES, [whole], tco2e_at_stake=stake, keep_together=True)
