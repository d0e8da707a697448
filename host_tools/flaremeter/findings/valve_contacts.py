"""A valve that reads shut while its flare goes on burning."""

from collections.abc import Iterator

import numpy as np

from flaremeter.core.arrays import Bools, runs
from flaremeter.core.episodes import episodes_of
from flaremeter.core.finding import Doubt, Finding, Remedy
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import input_keys
from flaremeter.site import Line
from flaremeter.timeline.records import Records

SHUT_BUT_HOT = Kind(
    "valve_shut_while_burning",
    "A valve read shut while its flare burnt",
    "{subject} read shut while {flare} stayed hot, and went on reading shut for {length}. If the "
    "valve was open, gas was vented whenever that flare was out.",
    "Check the valve's contact and its wiring. If it was broken, void it for the time in which the "
    "flare was out.",
    in_reductions=True,
)

_LEAST_S = 1200  # in which a chamber with no gas cools by far more than the share below
_STAYS_HOT = 0.95  # of its temperature in kelvin


def valves_shut_while_burning(evidence: Evidence) -> Iterator[Finding]:
    """The chamber's temperature is the witness of a valve's contact.

    While the flare burns, a wrong contact only moves gas from one flare to another. But once the
    flare goes out, the controller takes the gas that it vents for burnt by the others.
    """
    records = evidence.with_margins
    flares = {
        line.name: (line, plant.on_meter(line))
        for plant in records.plants
        for line in plant.burners
        if "valve" in line.inputs and "chamber" in line.inputs
    }
    for flare, on_meter in flares.values():
        columns = records.lines[flare.name]
        meter_flows = sum(records.lines[line.name].gas_ml for line in on_meter) > 0
        reads_shut = np.zeros(len(records), bool)
        for run in runs(columns.gas_ml == 0):
            # The contact is not believed again until it reads open.
            if _stays_hot(records, flare, run, np.asarray(meter_flows)):
                reads_shut[run] = True
        times = records.spans(reads_shut).between(*evidence.records.period.span)
        if times:
            is_out = reads_shut & (columns.operating_s < records.seconds)
            yield _finding(evidence, flare, on_meter, times, records.spans(is_out) & times)


def _stays_hot(records: Records, flare: Line, run: slice, meter_flows: Bools) -> bool:
    """Whether it operated for a while in these rows, with gas on its meter, and did not cool."""
    columns = records.lines[flare.name]
    burning = (columns.operating_s[run] >= records.seconds[run]) & meter_flows[run]
    for part in runs(burning):
        start_s, end_s = records.start_s[run][part], records.end_s[run][part]
        chamber_ck = columns.chamber_ck[run][part]
        later = np.searchsorted(end_s, start_s + _LEAST_S).clip(np.arange(len(start_s)) + 1)
        has_later = later < len(start_s)
        if (chamber_ck[later[has_later]] >= _STAYS_HOT * chamber_ck[has_later]).any():
            return True
    return False


def _finding(
    evidence: Evidence, flare: Line, on_meter: list[Line], times: Spans, out: Spans
) -> Finding:
    valve = flare.inputs["valve"].name
    keys = input_keys(evidence.site, valve) | {"void": True, "reason": f"{valve} read shut wrongly"}
    entries = [{"from": start_s, "to": end_s, **keys} for start_s, end_s in out]
    return Finding(
        SHUT_BUT_HOT,
        episodes_of(times),
        valve,
        {"flare": flare.name},
        keep_together=True,
        doubt=Doubt(lines=tuple(line.name for line in on_meter), times=out),
        remedy=Remedy(entries=entries, inputs=(valve,), core=out),
        witnesses=(flare.inputs["chamber"].name, flare.inputs["flow"].name),
    )
