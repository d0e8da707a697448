"""A few records worked out to a `Result`, for tests of the rules that need days and tonnes."""

import datetime

import flaremeter
from flaremeter.archive.hash_chains import Archive
from flaremeter.claim.pipeline import work_out
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from support.small_tables import DAY

MIDNIGHT_S = 1_709_262_000  # that starts DAY, at the test site's UTC-3


def at(hours):
    """A time, in hours from DAY's midnight."""
    return MIDNIGHT_S + round(hours * 3600)


def times(*pairs_h):
    return Spans.of((at(start_h), at(end_h)) for start_h, end_h in pairs_h)


def in_hours(spans):
    """The inverse of `times`. It takes episodes too."""
    return [((each[0] - MIDNIGHT_S) / 3600, (each[1] - MIDNIGHT_S) / 3600) for each in spans]


def days(count=1, first=DAY):
    first_day = datetime.date.fromisoformat(first)
    return Period(first_day, first_day + datetime.timedelta(days=count - 1), -3 * 3600)


def worked_out(*projects, period=None, forecast=None):
    """Each project is a `reporting.Project`, and stands for one controller."""
    sites = [flaremeter.load_site(project.site_file) for project in projects]
    archives = [Archive(project.save(project.archive)) for project in projects]
    try:
        return work_out(sites, archives, period or days(), forecast)
    finally:
        for archive in archives:
            archive.__exit__(None, None, None)


def reviews(result, code):
    return [review for review in result.reviews if review.finding.code == code]


def entry(table, start_h, end_h, keys):
    """An adjustment or a reply, as the site file has it."""
    start, end = (f"{days().local(at(hours)):%Y-%m-%dT%H:%M:%S}" for hours in (start_h, end_h))
    return f'[[{table}]]\nfrom = {start}\nto = {end}\n{keys}\nreason = "Checked"\n'
