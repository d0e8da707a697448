"""One pass over a site's archives, for the books of any number of periods."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flaremeter.archive.hash_chains import Archive
from flaremeter.core.clock_units import DAY_S
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.crediting.books import Books
from flaremeter.crediting.plant import Plant
from flaremeter.crediting.posting import Booked, post
from flaremeter.crediting.timeline import SiteTimeline, Stretch
from flaremeter.errors import InputError
from flaremeter.project import Project
from flaremeter.project.answers import Adjustment


class Skid(NamedTuple):
    """One controller's part of a site."""

    site: Project
    archive: Archive


def check_one_site(sites: Sequence[Project]) -> None:
    """Raises InputError unless these site files can be of one site, with one claim."""

    def shared(site: Project) -> dict[str, object]:
        crediting = site.crediting
        found: dict[str, object] = {
            "site.utc_offset": site.utc_offset_s,
            "method.name": crediting.method.name,
            "crediting_period": crediting.period_s,
        }
        for key in crediting.values[0].numbers.keys() - {"blower_rated_kw"}:
            changes = {each.numbers[key]: each.start for each in reversed(crediting.values)}
            found[f"method.{key}"] = changes
        return found

    first = sites[0]
    for site in sites[1:]:
        unlike = sorted(
            key for key, value in shared(site).items() if shared(first).get(key) != value
        )
        if not (first.answers_to(site.name) or site.answers_to(first.name)):
            unlike.insert(0, "site.name")
        if unlike:
            raise InputError(
                f"{first.path} and {site.path} differ in {', '.join(unlike)}. One report is of "
                "one site under one method: make them agree, or report each on its own"
            )
    if len(totals := [str(site.path) for site in sites if _has_total(Plant.of_site(site))]) > 1:
        raise InputError(f"{' and '.join(totals)} each have a total line; a site has one")


def _has_total(plant: Plant) -> bool:
    return any(line.kind == "total" for line in plant.lines.values())


class Bookkeeper:
    """`books[period]` has the books of each skid, in the order given."""

    def __init__(self, skids: Sequence[Skid], periods: Sequence[Period]) -> None:
        serials = [{history.serial for history in archive.histories} for _, archive in skids]
        # A board that was moved between two skids brings the same records to both archives.
        self._counted = {
            serial: Spans()
            for n, own in enumerate(serials)
            for other in serials[:n]
            for serial in own & other
        }
        self._timelines = [SiteTimeline(*skid, self._counted or None) for skid in skids]
        self._total_s = Spans()  # when a total meter was in service
        self._total_out: dict[Adjustment | None, Spans] = defaultdict(Spans)
        has_total = any(_has_total(Plant.of_site(site)) for site, _ in skids)
        self.books = {
            period: [Books(timeline, period) for timeline in self._timelines] for period in periods
        }
        for books in (books for each in self.books.values() for books in each):
            books.total_out = self._total_out
            plant = Plant.of_site(books.site)
            for line in plant.lines.values():  # these come first, and show even with no record
                books.sums_of(line, plant, has_total)
            days = (books.period.first_day, books.period.last_day)
            for day, step in zip(days, (-1, 1), strict=True):
                day += datetime.timedelta(days=step)
                beside = Period(day, day, books.period.utc_offset_s)
                books.neighbours.append(Books(books.timeline, beside))

    def run(self, watch: Callable[[Books, Booked], None] = lambda books, booked: None) -> None:
        totals_first = sorted(
            enumerate(self._timelines), key=lambda pair: not _has_total(Plant.of_site(pair[1].site))
        )
        for number, timeline in totals_first:
            own = [each[number] for each in self.books.values()]
            for whole in timeline:
                first_s, last_s = whole.recorded.start_s.min(), whole.recorded.end_s.max()
                self._note_total_out(whole)
                for stretch, compared in self._by_comparison(whole):
                    for books in own:
                        start_s, end_s = books.period.start_s, books.period.end_s
                        if first_s < end_s + DAY_S and last_s > start_s - DAY_S:
                            if booked := post(books, stretch, compared):
                                watch(books, booked)
                            if first_s < start_s or last_s > end_s:
                                for neighbour in books.neighbours:
                                    post(neighbour, stretch, compared)
            for books in own:
                books.close()
            for serial, samples in timeline.samples.items():
                self._counted[serial].add(samples.start_s, samples.end_s)

    def _note_total_out(self, stretch: Stretch) -> None:
        """The time that the total line lacks, beyond what a use lacks too."""
        lines = stretch.plant.lines
        for total in (name for name, line in lines.items() if line.kind == "total"):
            for cause, batch in ((None, stretch.recorded), *stretch.adjusted):
                out_s = batch.lines[total]["unmeasured_s"]
                if out_s.any():
                    uses = [batch.lines[name]["unmeasured_s"] for name in lines if name != total]
                    out_s = (out_s - np.min(uses or [0 * out_s], axis=0)).round().astype(np.int64)
                    start_s = batch.start_s[out_s > 0]
                    self._total_out[cause].add(start_s, start_s + out_s[out_s > 0])

    def _by_comparison(self, stretch: Stretch) -> Iterator[tuple[Stretch, bool]]:
        """The lower-of rule has nothing to compare while the site had no total meter."""
        batch = stretch.recorded
        compared = np.zeros(len(batch), bool)
        for name in (name for name, line in stretch.plant.lines.items() if line.kind == "total"):
            wired = batch.description is not None and name not in batch.kinds
            compared |= wired or batch.lines[name]["unmeasured_s"] < batch.site["seconds"]
            if self._timelines[1:]:
                self._total_s.add(batch.start_s[compared], batch.end_s[compared])
        if not _has_total(stretch.plant) and len(self._total_s.start_s):
            compared = 2 * self._total_s.overlap_s(batch.start_s, batch.end_s) >= (
                batch.end_s - batch.start_s
            )
        if compared.all() or not compared.any():
            yield stretch, bool(compared[0])
        else:
            yield from ((stretch.take(compared), True), (stretch.take(~compared), False))
