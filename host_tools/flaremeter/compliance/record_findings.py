"""What is amiss with the records, under either rule."""

from collections.abc import Iterator

from flaremeter.compliance.device_sums import QUARTER_S
from flaremeter.compliance.operation import Device, Operation
from flaremeter.compliance.statement import about_period
from flaremeter.core.clock_units import HOUR_S, MINUTE_S
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Finding
from flaremeter.core.kind import Kind
from flaremeter.findings.questioning import Sightings, lasting

ENDS_EARLY = Kind(
    "archive_ends_early",
    "The archive ends early",
    "The archive ends {length} before the period does.",
    "Pull or import it.",
)
STARTS_LATE = Kind(
    "archive_starts_late",
    "The archive starts late",
    "The archive starts {length} after the period does.",
    "",
)
SKIPPED = Kind(
    "clock_skipped",
    "The clock skipped some time",
    "The clock skipped {amount_as_time}. That time is neither filled nor tested, as its gas is on "
    "record under other times.",
    "",
)
_ADJUST = "Adjust them in the site file if they are wrong."
UNDATED = Kind(
    "records_undated",
    "Records have no trusted date",
    "Records for {length} have no trusted date, and are used as they stand.",
    _ADJUST,
)
OTHER_SITE = Kind(
    "records_of_other_site",
    "Records were made under another name",
    'Records for {length} were made under the name "{subject}", and are used as they stand.',
    _ADJUST,
)
OTHER_SETTINGS = Kind(
    "records_of_other_settings",
    "Records were made with other settings",
    "Records for {length} were made with settings that differ from the site file's, and are used "
    "as they stand.",
    _ADJUST,
)
LEFT_OUT = Kind(
    "line_left_out",
    "A line has no record",
    "{subject} has no record in this period, and is left out.",
    "",
)
TWO_RECORDS = Kind(
    "recorded_twice",
    "Some time has two records",
    "{subject} has two records for {amount_as_time}, as a clock was set back.",
    "",
)
BURNT_IN_SHUTDOWN = Kind(
    "burning_in_shutdown",
    "Gas was burnt in a declared shutdown",
    "{subject} was burning gas for {length} of a declared shutdown, from {start:%Y-%m-%d %H:%M}.",
    "The records are used: correct the shutdown, or void the flow input.",
)


def findings_in_records(operation: Operation) -> Iterator[Finding]:
    yield from _archive_too_short(operation)
    if operation.hours(operation.skipped_s) * HOUR_S > MINUTE_S:
        yield Finding(SKIPPED, operation.episodes(operation.skipped_s))
    yield from _suspect_records(operation)
    recorded = {device.name for device in operation.devices}
    for name, line in operation.site.lines.items():
        if not line.is_total and name not in recorded:
            yield about_period(LEFT_OUT, operation.period, name)
    for device in operation.devices:
        twice_s = (device.sums.seconds - MINUTE_S).clip(0)
        if operation.hours(twice_s) * HOUR_S > MINUTE_S:
            yield Finding(TWO_RECORDS, operation.episodes(twice_s), device.label)
        yield from _burning_in_shutdowns(operation, device)


def _archive_too_short(operation: Operation) -> Iterator[Finding]:
    first_s, last_s = operation.archive_span
    start_s, end_s = operation.period.span
    if end_s - last_s > QUARTER_S:
        yield Finding(ENDS_EARLY, [Episode(last_s, end_s)])
    if first_s - start_s > QUARTER_S:
        yield Finding(STARTS_LATE, [Episode(start_s, first_s)])


def _suspect_records(operation: Operation) -> Iterator[Finding]:
    suspect = Sightings[tuple[Kind, str]]()
    for part in operation.records.on_days(operation.period).parts:
        if part.origin.undated:
            suspect.add_all((UNDATED, ""), part.records)
        if part.plant.other_site:
            suspect.add_all((OTHER_SITE, part.plant.other_site), part.records)
        if part.plant.undeployed:
            suspect.add_all((OTHER_SETTINGS, ""), part.records)
    for (kind, subject), episodes in suspect:
        yield Finding(kind, episodes, subject, keep_together=True)


def _burning_in_shutdowns(operation: Operation, device: Device) -> Iterator[Finding]:
    burning = (device.sums.gas_ml > 0) & (device.sums.operating_s > 0) & ~device.is_coarse
    in_shutdown = device.shutdown_s >= MINUTE_S
    episodes = operation.episodes(device.shutdown_s * (burning & in_shutdown))
    for episode in lasting(episodes, QUARTER_S + MINUTE_S):
        facts = {"start": operation.period.local(episode.start_s)}
        yield Finding(BURNT_IN_SHUTDOWN, [episode], device.label, facts)
