"""`[compliance]`: what the US rules need that no instrument records. It bears on no credit."""

import datetime
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from flaremeter.project.answers import read_span
from flaremeter.site import Site
from flaremeter.site.table import Table

_BASES = ("wet", "dry")
_MONTH = re.compile(r"\d{4}-(0[1-9]|1[0-2])")


class DeviceFacts(NamedTuple):
    makers_efficiency: float | None = None
    test_chamber_c: float | None = None  # the mean in the latest performance test
    off_site: bool = False
    # The days on which the seal of its bypass valve was inspected. None if it has no bypass line.
    bypass_inspections: tuple[datetime.date, ...] | None = None


class MeterFacts(NamedTuple):
    flow_basis: str | None = None  # wet or dry
    methane_basis: str | None = None
    water_fraction: float | dict[str, float] | None = None  # the table goes by month


class LogEntry(NamedTuple):
    """Something from the operator's log."""

    start_s: int
    end_s: int
    line: str | None  # None for the whole collection system
    reason: str
    corrective_action: str  # empty if none is stated


@dataclass(frozen=True)
class Compliance:
    lines: dict[str, DeviceFacts]
    meters: dict[str, MeterFacts]  # by flow input
    shutdowns: list[LogEntry]
    causes: list[LogEntry]  # these give a reason, and change no figure
    bypasses: list[LogEntry] = field(default_factory=list)  # gas was led past a control device


def read_compliance(root: Table, site: Site) -> Compliance:
    table = root.table("compliance")
    burners = {name: line for name, line in site.lines.items() if not line.is_total}
    lines, meters = table.table("lines"), table.table("meters")
    flows = dict.fromkeys(line.inputs["flow"].name for line in burners.values())

    def log(key: str) -> list[LogEntry]:
        return [_read_log_entry(entry, site, list(burners)) for entry in table.tables(key)]

    return Compliance(
        lines={name: _read_device(lines.table(name), line.kind) for name, line in burners.items()},
        meters={name: _read_meter(meters.table(name)) for name in flows},
        shutdowns=log("shutdowns"),
        causes=log("causes"),
        bypasses=log("bypasses"),
    )


def _read_device(entry: Table, kind: str) -> DeviceFacts:
    efficiency = entry.number("makers_efficiency", 0.5, 1, "99.5 % is 0.995")
    celsius = entry.number("test_chamber_c", 100, 1300, "for degF, use test_chamber_f")
    fahrenheit = entry.number("test_chamber_f", 212, 2372)
    if celsius and fahrenheit:
        entry.problem("test_chamber_f", "test_chamber_c gives it already; remove one of them")
    elif (celsius or fahrenheit) and kind == "open_flare":
        entry.problem("", "an open flare has no test temperature; remove it")
    if fahrenheit:
        celsius = (fahrenheit - 32) / 1.8
    return DeviceFacts(efficiency, celsius, bool(entry.flag("off_site")), _read_inspections(entry))


def _read_inspections(entry: Table) -> tuple[datetime.date, ...] | None:
    wanted = "a list of dates, such as [2027-01-12, 2027-02-09], without quotes"
    days = entry.get("bypass_inspections", (list,), wanted, False)
    if days is None:
        return None
    for day in days:
        if type(day) is not datetime.date:
            entry.problem("bypass_inspections", f"{day} is not a date; give {wanted}")
            return None
    return tuple(days)


def _read_meter(entry: Table) -> MeterFacts:
    keys = ("flow_basis", "methane_basis")
    stated = any(key in entry for key in (*keys, "water_fraction"))
    flow, methane = (entry.text(key, _BASES, required=stated) for key in keys)
    water: float | dict[str, float] | None
    if isinstance(by_month := entry.peek("water_fraction"), dict):
        months = entry.table("water_fraction")
        water = {month: _read_fraction(months, month) or 0 for month in by_month}
        for month in by_month:
            if not _MONTH.fullmatch(month):
                months.problem(month, "is not a month; write it as 2027-01")
    else:
        water = _read_fraction(entry, "water_fraction")
    return MeterFacts(flow, methane, water)


def _read_fraction(table: Table, key: str) -> float | None:
    return table.number(key, 0, 0.5, "5 % is 0.05")


def _read_log_entry(entry: Table, site: Site, burners: list[str]) -> LogEntry:
    reason = entry.text("reason", required=True)
    if reason is not None and not reason.strip():
        entry.problem("reason", 'is empty; give the cause, or "unknown"')
    start_s, end_s = read_span(entry, site)
    line, action = entry.text("line", burners), entry.text("corrective_action")
    return LogEntry(start_s, end_s, line, (reason or "").strip(), (action or "").strip())
