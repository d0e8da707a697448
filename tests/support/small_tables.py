"""Small tables of records, made with no archive, for tests of one check or one rule."""

import tempfile
from pathlib import Path

import numpy as np

import flaremeter
from flarefw.formats import records
from flaremeter.archive.intervals import Intervals
from flaremeter.core.period import Period
from flaremeter.findings.evidence import Evidence
from flaremeter.site import Description
from flaremeter.site.config import as_config
from flaremeter.timeline.assembly import assemble
from flaremeter.timeline.plant import Plant
from support.cases import write_site
from support.reporting import site_text

DAY = "2024-03-01"
SECONDS = {"minute": 60, "hour": 3600, "day": 86_400}


def site_of(*parts, **named):
    """The site that `support.reporting.site_text` describes."""
    with tempfile.TemporaryDirectory() as folder:
        return flaremeter.load_site(write_site(Path(folder), site_text(*parts, **named)))


def batch(site, count, every="minute", start_s=0, kw=100, export_kw=0, flags=0, **lines):
    """`count` records from `start_s` after DAY's midnight. Each line is a `synthetic.gas`.

    `every` is the kind of a controller's record, or the seconds in a file's row.
    """
    seconds = SECONDS.get(every, every)
    starts_s = Period.parse(DAY, DAY, site.utc_offset_s).start_s + start_s
    starts_s += seconds * np.arange(count)

    def column(value, kind=float):
        return np.broadcast_to(value, count).astype(kind)

    whole_site = {
        "record_id": starts_s,
        "seconds": column(seconds),
        "imported_wh": column(np.multiply(kw, seconds / 3.6)),
        "exported_wh": column(np.multiply(export_kw, seconds / 3.6)),
        "electricity_unmeasured_s": column(0),
        "flags": column(flags, int),
    }
    columns = {}
    for name, figures in lines.items():
        wired = site.lines[name].inputs
        made = figures(seconds, wired["flow"].quantity == "normal_gas")
        columns[name] = {key: column(0) for key in records.LINE_EXTRAS}
        for key, value in made.items():
            is_unwired = key in records.LINE_MEANS and key.split("_")[0] not in wired
            columns[name][key] = column(
                0 if is_unwired else value, int if key == "flags" else float
            )
    if every not in SECONDS:
        return Intervals("imported", starts_s, starts_s + seconds, whole_site, columns)
    description = Description(1, list(site.lines), as_config(site, site.settings.flow_ranges))
    return Intervals(every, starts_s, starts_s + seconds, whole_site, columns, description)


def table(site, *batches):
    """Of the days from DAY to the last that these batches reach."""
    first = Period.parse(DAY, DAY, site.utc_offset_s)
    day_count = (max(int(each.end_s[-1]) for each in batches) - 1 - first.start_s) // 86_400 + 1
    period = first.widened(day_count).part(slice(day_count, 2 * day_count))
    return assemble([(each, Plant.of_site(site)) for each in batches], period)


def evidence(site, *records_as_for_batch, **named):
    """What a check sees of one batch."""
    return Evidence.of_one_table(site, table(site, batch(site, *records_as_for_batch, **named)))


def hours_of(finding, site):
    """Each of its episodes, in hours from DAY's midnight."""
    midnight_s = Period.parse(DAY, DAY, site.utc_offset_s).start_s
    return [
        ((start_s - midnight_s) / 3600, (end_s - midnight_s) / 3600)
        for start_s, end_s, _ in finding.episodes
    ]
