"""What a check is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.crediting.daily import Daily
from flaremeter.findings.blocks import Blocks, blocks_of
from flaremeter.project import Project
from flaremeter.site import Line
from flaremeter.timeline.controller_timeline import ControllerTimeline
from flaremeter.timeline.records import Records
from flaremeter.timeline.signals import Signal, signals_of
from flaremeter.timeline.survey import Survey


@dataclass(frozen=True)
class Evidence:
    """One controller's records of at most a calendar year. A finding must lie in their days."""

    site: Project
    records: Records  # as recorded, with what files add
    with_margins: Records  # the same, and some days on each side, to learn what is usual from
    controller: int  # counted from 0
    site_tables: Sequence[Records]  # `records` of each of the site's controllers, this one's too
    adjusted: Records  # `records` after the adjustments; the checks of readings run before those
    report_period: Period  # of which this is one year
    survey: Survey = field(default_factory=Survey)  # of the controller's whole archive

    @classmethod
    def of_one_table(cls, site: Project, records: Records) -> "Evidence":
        return cls(site, records, records, 0, [records], records, records.period)

    @cached_property
    def signals(self) -> list[Signal]:
        """Each input's readings, in the rows of `with_margins`."""
        return signals_of(self.with_margins)

    @cached_property
    def blocks(self) -> list[Blocks]:
        """The rows of `with_margins` in quarters of an hour, for each kind of record."""
        return list(blocks_of(self.with_margins))

    @property
    def lines(self) -> list[Line]:
        """As the site file has them, and as they were in these records."""
        past = [line for plant in self.records.plants for line in plant.lines.values()]
        return [*self.site.lines.values(), *past]

    @property
    def other_tables(self) -> list[Records]:
        return [each for number, each in enumerate(self.site_tables) if number != self.controller]

    @property
    def has_engines_elsewhere(self) -> bool:
        """On another of the site's controllers."""
        plants = [plant for table in self.other_tables for plant in table.plants]
        return any(line.kind == "engine" for plant in plants for line in plant.burners)


@dataclass(frozen=True)
class PeriodEvidence:
    """The whole site over the whole period, once its tonnes are worked out."""

    daily: Daily
    timelines: Sequence[ControllerTimeline]  # one for each controller
    forecast_tco2e: Mapping[int, float]  # for each year's days in the period
    credited_tco2e: Callable[[int, Spans], float]  # what a controller's lines earned in some time

    @property
    def period(self) -> Period:
        return self.daily.period

    def lines(self, controller: int) -> list[Line]:
        """As the controller's site file has them, and as they were in its records."""
        past = [
            each.line for each in self.daily.lines.values() if each.service.controller == controller
        ]
        return [*self.timelines[controller].site.lines.values(), *past]
