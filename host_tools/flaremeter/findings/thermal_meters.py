"""A thermal mass meter whose gas lay beyond its maker's table of factors."""

from collections.abc import Iterator

from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.crediting.methane_factors import find_thermal_meters
from flaremeter.findings.evidence import Evidence
from flaremeter.findings.questioning import Sightings

BEYOND_TABLE = Kind(
    "beyond_methane_factors",
    "Methane lay beyond a flow meter's table of factors",
    "For {length}, the methane lay outside the {low:g} to {high:g} % for which {subject} has "
    "factors. The factor that credits less was taken.",
    "Ask the meter's maker for factors that cover this gas, and add them to methane_factors.",
)

_ROUNDING_POINTS = 0.005


def gas_beyond_factors(evidence: Evidence) -> Iterator[Finding]:
    for meter in find_thermal_meters(evidence.site, evidence.records.period):
        pairs, name = meter.instrument.methane_factors, meter.instrument.input
        low, high = pairs[0][0], pairs[-1][0]
        beyond = Sightings[None]()
        for part, line, columns in evidence.adjusted.on_days(meter.days).each_line():
            if line.inputs["flow"].name == name:
                percent = 100 * columns.methane_fraction
                outside = (percent < low - _ROUNDING_POINTS) | (percent > high + _ROUNDING_POINTS)
                beyond.add(None, part.records, outside & (columns.methane_ml > 0))
        for _, episodes in beyond:
            facts = {"low": low, "high": high}
            yield Finding(BEYOND_TABLE, episodes, name, facts, keep_together=True)
