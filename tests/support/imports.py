"""Importing a file in a test, and reading back what a report would be given."""

import collections
import datetime

import openpyxl

import flaremeter
from flaremeter.archive.hash_chains import Archive
from flaremeter.archive.metered_intervals import MeteredIntervals
from flaremeter.timeline.files import Files
from support.cases import SIMPLE_ROW, SIMPLE_SITE, play_and_pull, write_scenario, write_site


def write_workbook(path, sheets):
    """`sheets` maps each sheet's name to its rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def codes(findings):
    return sorted(finding.code.removeprefix("import_") for finding in findings)


def utc_s(text):
    return int(datetime.datetime.fromisoformat(text).replace(tzinfo=datetime.UTC).timestamp())


class Desk:
    """A folder with a site file and an archive."""

    def __init__(self, folder, site=SIMPLE_SITE):
        self.folder = folder
        self.site = write_site(folder, site) if isinstance(site, str) else site
        self.archive = folder / "archive.db"

    def load(self, file, mapping=None, **options):
        """Import a path, or the text or the bytes of a CSV file."""
        if isinstance(file, str | bytes):
            data = file.encode() if isinstance(file, str) else file
            file = self.folder / "history.csv"
            file.write_bytes(data)
        if mapping:
            options["mapping"] = write_site(self.folder, mapping, "mapping.toml")
        return flaremeter.import_history(self.site, file, self.archive, **options)

    def _joined(self):
        with Archive(self.archive) as archive:
            records = list(timeline := MeteredIntervals(archive))
            site = flaremeter.load_site(self.site)
            files = Files(archive, site, lambda: records, timeline.covered)
            return [*map(files.mend, records), *files.uncovered_rows()], files.findings()

    def batches(self):
        return self._joined()[0]

    def findings(self):
        return self._joined()[1]

    def totals(self, line="flare"):
        """Of the records and the files together: Nm3, hours and Wh."""
        sums = collections.Counter()
        for batch in self.batches():
            columns = batch.lines.get(line, {})
            sums.update({name: column.sum() for name, column in (batch.site | columns).items()})
        return {
            "gas": sums["normal_ml"] / 1e6,
            "sent": sums["methane_ml"] / 1e6,
            "burnt": (sums["methane_ml"] - sums["unburnt_ml"]) / 1e6,
            "unmeasured": sums["unmeasured_ml"] / 1e6,
            "hours": sums["seconds"] / 3600,
            "operating_h": sums["operating_s"] / 3600,
            "unmeasured_h": sums["unmeasured_s"] / 3600,
            "supplied": sums["supplied_ml"] / 1e6,
            "sampled_rows": sums["sampled"],
            "wh": sums["imported_wh"],
            "no_electricity_h": sums["electricity_unmeasured_s"] / 3600,
        }

    def report(self, first_day, last_day):
        days = map(datetime.date.fromisoformat, (first_day, last_day))
        return flaremeter.report(self.site, self.archive, *days).summary


def metered(folder, steps, site=SIMPLE_SITE, row=SIMPLE_ROW):
    desk = Desk(folder, site)
    play_and_pull(desk.site, write_scenario(folder, steps, row=row), folder)
    return desk


def rows(head, *lines):
    """Each line is its start and end, in minutes from the first record, and its cells."""

    def stamp(minutes):
        return f"2024-03-01 {minutes // 60:02}:{minutes % 60:02}"

    return "\n".join([f"start,end,{head}", *(f"{stamp(a)},{stamp(b)},{c}" for a, b, c in lines)])


# The same flare, proved by a thermocouple in place of its flame contact.
HOT_SITE = SIMPLE_SITE.replace(
    "[inputs]\n", '[inputs]\nchamber = { terminal = "A4", range = [0, 1200], unit = "degC" }\n'
).replace('running = "flame"', 'chamber = "chamber"')


def days(*rows, head="flow,blower,ch4,flame"):
    """Each row is its first day of March, its last, and its cells."""
    lines = [f"2024-03-{first:02},2024-03-{last:02},{cells}" for first, last, cells in rows]
    return "\n".join([f"start,end,{head}", *lines])
