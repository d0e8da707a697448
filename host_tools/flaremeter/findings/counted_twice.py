"""Two controllers of one report that meter the same gas."""

from collections.abc import Iterator

import numpy as np

from flaremeter.core.arrays import Floats, ratio
from flaremeter.core.bins import Bins, cut
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.kind import Kind
from flaremeter.core.spans import Spans
from flaremeter.findings.evidence import Evidence
from flaremeter.timeline.records import Records

SAME_GAS = Kind(
    "same_gas_twice",
    "Two controllers meter the same gas",
    "{first} and {second} read alike, as if they were one line.",
    "If one controller replaced the other, pull it into the other's archive with --replace, and "
    "report on that alone. If they are two lines, give a reply.",
    in_reductions=True,
)

_QUARTER_S = 900
# Two converters on one loop differ by a steady factor. Two real meters do not keep in step.
_MOST_APART, _IN_STEP, _LEAST_QUARTERS = 0.02, 0.0005, 4


def same_gas_twice(evidence: Evidence) -> Iterator[Finding]:
    """Compares this controller's lines with those of the controllers before it."""
    records = evidence.records
    for earlier in evidence.site_tables[: evidence.controller]:
        for name in sorted(_burners(records) & _burners(earlier)):
            factor = ratio(_by_quarter_ml(earlier, name), _by_quarter_ml(records, name), np.nan)
            in_step = (np.abs(factor - 1) < _MOST_APART)[1:] & (np.abs(np.diff(factor)) < _IN_STEP)
            both_read = np.flatnonzero(factor > 0)
            if in_step.sum() >= max(_LEAST_QUARTERS, len(both_read) / 2):
                start_s = records.period.start_s + _QUARTER_S * both_read
                times = Spans.of_rows(start_s, start_s + _QUARTER_S)
                facts = {"first": name, "second": f"{name} #{evidence.controller + 1}"}
                doubt = Doubt(lines=(name,), times=times, controller=evidence.controller)
                yield Finding(SAME_GAS, [Episode(*times.extent)], name, facts, doubt=doubt)


def _burners(records: Records) -> set[str]:
    return {line.name for plant in records.plants for line in plant.burners}


def _by_quarter_ml(records: Records, name: str) -> Floats:
    period = records.period
    quarters = Bins(period.start_s, _QUARTER_S, len(period) * DAY_S // _QUARTER_S)
    return cut(records.start_s, records.end_s, quarters).sums(records.lines[name].methane_ml)
