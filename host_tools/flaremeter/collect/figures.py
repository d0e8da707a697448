"""What the page shows from an archive. That reads all of it, so no request ever waits for this."""

import datetime
from dataclasses import dataclass
from pathlib import Path

from flaremeter.archive.events import Event, read_events
from flaremeter.archive.hash_chains import Archive
from flaremeter.core.period import Period
from flaremeter.project import Project
from flaremeter.reports.page.charts import Chart
from flaremeter.reports.page.readings import readings_of
from flaremeter.reports.summary import Json
from flaremeter.reports.wording import largest_first
from flaremeter.timeline.controller_timeline import read_timelines
from flaremeter.timeline.records import Records
from flaremeter.workflows.reporting import report

RANGES_DAYS = (1, 7, 30, 90)  # that the plots can show. Each ends with today
_CHART_STEPS = 2200  # a day in minutes, or a week in steps of five
_MOST_EVENTS = 20


@dataclass(frozen=True)
class Figures:
    today: datetime.date  # the tonnes and the findings are of its month, so far
    reductions_tco2e: float
    in_doubt_tco2e: float
    findings: list[Json]  # as in a summary; doubt first
    charts: dict[int, Chart]  # by their range in days
    events: list[Event]  # newest first


def work_out(site: Project, archive: Path, today: datetime.date) -> Figures:
    summary = report(site, archive, today.replace(day=1), today).summary
    longest = _last_days(max(RANGES_DAYS), today, site)
    with Archive(archive) as opened:
        (timeline,) = read_timelines([site], [opened], [longest])
        records = timeline.records(longest)
        events = [event for history in opened.histories for event in read_events(history)]
    return Figures(
        today,
        summary["emission_reductions_tco2e"],
        summary["in_doubt_tco2e"],
        largest_first(summary["findings"]),
        {days: _chart(records, _last_days(days, today, site)) for days in RANGES_DAYS},
        events[: -_MOST_EVENTS - 1 : -1],
    )


def _last_days(count: int, today: datetime.date, site: Project) -> Period:
    return Period(today - datetime.timedelta(days=count - 1), today, site.utc_offset_s)


def _chart(records: Records, days: Period) -> Chart:
    """A young archive's chart begins on the day of its first record."""
    start_s = days.start_s
    if len(records):
        start_s = days.midnights_s[days.index_at(int(records.start_s[0]))]
    chart = Chart((int(start_s), days.end_s), days.utc_offset_s, _CHART_STEPS)
    shown = records.on_days(days)
    chart.add(shown, readings_of(shown))
    return chart
