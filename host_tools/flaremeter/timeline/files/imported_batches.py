"""The files' rows as batches of records, for the time that the controller has no records of."""

from collections.abc import Iterator

import numpy as np

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Bools
from flaremeter.core.spans import Spans
from flaremeter.imports.store import Imported
from flaremeter.site import Site
from flaremeter.site.lines import KINDS
from flaremeter.timeline.files.file_supply import Supply
from flaremeter.timeline.files.import_order import ELECTRICITY, Source
from flaremeter.timeline.files.line_inputs import record_columns
from flaremeter.timeline.files.metered_totals import MeteredTotals
from flaremeter.timeline.files.recorded_lines import Columns
from flaremeter.timeline.files.time_pieces import windows


def imported_batches(supply: Supply, site: Site) -> Iterator[Intervals]:
    """A record for each piece that is not covered, and for which a file has gas or electricity."""
    window = supply.window
    flows = {name: supply.choices[name]["flow"] for name in site.lines if name in supply.lines}
    flows = {name: flow for name, flow in flows.items() if flow.offers}
    has_totals = np.zeros(len(window), bool)
    for choice in (*flows.values(), *supply.choices[ELECTRICITY].values()):
        has_totals |= choice.has_column

    waiting = has_totals & ~window.covered
    while waiting.any():
        pieces, kinds = _first_of_one_kind(supply, site, list(flows), waiting)
        waiting &= ~pieces
        seconds = window.seconds[pieces]
        lines = {name: record_columns(supply.lines[name].take(pieces), seconds) for name in flows}
        start_s, end_s = window.start_s[pieces], window.end_s[pieces]
        site_columns = _site_columns(supply, pieces)
        yield Intervals("imported", start_s, end_s, site_columns, lines, kinds=kinds)


def batches_of_one_file(imported: Imported, site: Site) -> Iterator[Intervals]:
    """What a file would give if the archive held nothing else."""
    for window in windows([Source(imported, site)], covered=Spans()):
        yield from imported_batches(Supply(MeteredTotals(window)), site)


def _first_of_one_kind(
    supply: Supply, site: Site, names: list[str], waiting: Bools
) -> tuple[Bools, dict[str, str]]:
    """Those of the waiting pieces that can make one batch, and each line's kind in them.

    A batch has one kind for each line, but a flare may have been rebuilt between two imports.
    """
    pieces = waiting.copy()
    kinds = {}
    for name in names:
        line = supply.lines[name]
        kinds_given = line.kind[pieces & line.has_flow]
        if len(kinds_given):
            kinds[name] = KINDS[kinds_given[0]]
            pieces &= (line.kind == kinds_given[0]) | ~line.has_flow
        else:
            kinds[name] = site.lines[name].kind
    return pieces, kinds


def _site_columns(supply: Supply, pieces: Bools) -> Columns:
    seconds = supply.window.seconds[pieces]
    no_values = np.full(len(supply.window), np.nan)
    imported_wh = supply.electricity_wh.get("imported", no_values)[pieces]
    exported_wh = supply.electricity_wh.get("exported", no_values)[pieces]
    return {
        "seconds": seconds,
        "imported_wh": np.fmax(imported_wh, 0),
        "exported_wh": np.fmax(exported_wh, 0),
        "electricity_unmeasured_s": np.where(np.isnan(imported_wh), seconds, 0),
        "flags": np.zeros(len(seconds), np.int64),
    }
