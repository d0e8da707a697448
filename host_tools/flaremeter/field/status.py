"""A controller's counters, live values and alarms."""

import datetime
import os
import time
from collections.abc import Iterator
from typing import Any

from flarefw.formats import blocks, registers
from flaremeter.errors import DeviceError, FlaremeterError
from flaremeter.field import alarms, headroom
from flaremeter.field.settings import Settings, find_settings
from flaremeter.link import snapshot
from flaremeter.link.link import Link, Port, Registers, alarm_names
from flaremeter.link.mismatch import mismatches
from flaremeter.project import load_project
from flaremeter.site import Description, Input, SiteLike
from flaremeter.site.config import input_of

FORMAT = 1
_LINE_REGISTERS = 75
_CALIBRATION_NOTICE = datetime.timedelta(days=60)
Status = dict[str, Any]


def status(
    port: Port,
    site: SiteLike | None = None,
    *,
    archive: str | os.PathLike[str] | None = None,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
    timeout_s: float | None = None,
) -> Status:
    """What `flaremeter status --json` prints. The site file is optional, and may be damaged.

    With an `archive`, it also says how long the records not yet pulled into it are safe.
    """
    settings = find_settings(site, address, baud, parity)
    with Link(port, settings.modbus, timeout_s=timeout_s) as link:
        return StatusReader(settings, archive).read(link)


def watch(
    port: Port,
    site: SiteLike | None = None,
    *,
    interval_s: float = 1,
    address: int | None = None,
    baud: int | None = None,
    parity: str | None = None,
    timeout_s: float | None = None,
) -> Iterator[Status | DeviceError]:
    """Yield the status for ever. While it cannot be read, yield why, and keep trying."""
    settings = find_settings(site, address, baud, parity)
    reader = StatusReader(settings, None)
    while True:
        try:
            with Link(port, settings.modbus, timeout_s=timeout_s) as link:
                link.most_tries = 3  # stale figures must not pass for live ones
                while True:
                    yield reader.read(link)
                    time.sleep(interval_s)
        except DeviceError as error:
            yield error
            time.sleep(interval_s)


class StatusReader:
    """Keeps what seldom changes, so that a second reading costs few requests."""

    def __init__(self, settings: Settings, archive: str | os.PathLike[str] | None) -> None:
        self._settings = settings
        self._archive = archive
        self._description: Description | None = None
        self._firsts: dict[tuple[bytes, int, int], tuple[int, int] | None] = {}

    def read(self, link: Link) -> Status:
        head = link.head()
        read_at_s = time.time()
        identity, state = head.group(registers.IDENTITY), head.group(registers.STATUS)
        state |= head.group(registers.INPUT_STATES)
        if self._description is None or self._description.number != identity["config"]:
            self._description = link.description()
        description = self._description
        config = description.config
        zone = datetime.timezone(datetime.timedelta(seconds=config["utc_offset_s"]))
        totals = _totals(head.group(registers.SITE_TOTALS))
        readings = read_inputs(link)
        found: Status = {
            "format": FORMAT,
            "site": config["site"],
            "serial": identity["serial"].hex(),
            "firmware": identity["firmware"].hex(),
            "config": f"{identity['config']:08x}",
            "boots": identity["boots"],
            "time": datetime.datetime.fromtimestamp(state["time_s"], zone).isoformat(),
            "clock_error_s": state["time_s"] - int(read_at_s),
            "totals": totals,
            "electricity": {
                f"{role}_kwh": totals[f"{role}_wh"] / 1000
                for role in ("imported", "exported")
                if role in config
            },
            "lines": {
                line["name"]: _read_line(link, line, description) for line in config["lines"]
            },
            "inputs": {
                spec["name"]: _input(input_of(spec), readings, state) for spec in config["inputs"]
            },
            "calibrations_due": self._calibrations_due(),
            "warnings": list(self._settings.warnings),
        }
        if self._settings.site:
            found["warnings"] += mismatches(description, self._settings.site)
        found["alarms"] = alarms.explain(
            found, config, state["alarms"], state["maintenance_left_s"]
        )
        found["logs"] = self._logs(link, head, self._wanted(found))
        return found

    def _calibrations_due(self) -> list[dict[str, Any]]:
        today = datetime.date.today()
        site = self._settings.site
        return [
            {
                "input": instrument.input,
                "serial": instrument.serial,
                "due": instrument.next_due.isoformat(),
                "days_left": (instrument.next_due - today).days,
            }
            for instrument in (load_project(site).instruments if site else ())
            if instrument.removed > today and instrument.next_due <= today + _CALIBRATION_NOTICE
        ]

    def _wanted(self, found: Status) -> dict[str, int]:
        """The first block of each log that the archive lacks. Counters are read regardless."""
        if self._archive is None:
            return {}
        from flaremeter.archive.tail import Tail

        try:
            with Tail(self._archive) as archive:
                for history in archive.histories[-1:]:
                    if history.serial == found["serial"]:
                        return {name: chain.wanted for name, chain in history.chains.items()}
            found["warnings"].append(f"{archive.path} is not this controller's archive")
        except FlaremeterError as error:
            found["warnings"].append(str(error))
        return {}

    def _logs(self, link: Link, head: Registers, wanted: dict[str, int]) -> dict[str, Any]:
        serial = head.group(registers.IDENTITY)["serial"]
        odometer_s = head.group(registers.SITE_TOTALS)["seconds"]
        logs = {}
        for log, name in enumerate(blocks.LOGS):
            ring = head.group(registers.LOG, log)
            key = (serial, log, ring["first_block"])
            if ring["last_block"] and key not in self._firsts:
                self._firsts[key] = headroom.first_entry(link, log, ring["first_block"])
            first = self._firsts.get(key)
            logs[name] = ring | headroom.headroom(log, ring, first, odometer_s, wanted.get(name, 0))
        return logs


def read_inputs(link: Link) -> dict[str, int | None]:
    """By terminal: the last second's pulses, a loop's untrimmed nA, or a contact's state."""
    start, stride, _ = registers.INPUT
    end = start + stride * len(registers.TERMINALS)
    # Any numbers could be readings, so take in the logs' positions, which show what the reply is.
    block = link.read(registers.LOG[0], end - registers.LOG[0], snapshot.has_log_positions)
    return {
        terminal: _value(block.group(registers.INPUT, index)["reading"])
        for index, terminal in enumerate(registers.TERMINALS)
    }


def _value(register: int) -> int | None:
    return None if register == registers.NO_VALUE else register


def _totals(group: dict[str, int]) -> dict[str, int]:
    return {name: total for name, total in group.items() if not name.endswith("_32")}


def _read_line(link: Link, line: dict[str, Any], description: Description) -> dict[str, Any]:
    slot = description.line_slots[line["name"]]
    start, stride, _ = registers.LINE_TOTALS
    block = link.read(
        start + slot * stride, _LINE_REGISTERS, lambda found: snapshot.is_line(found, slot)
    )
    totals = _totals(block.group(registers.LINE_TOTALS, slot))
    live = block.group(registers.LINE_LIVE, slot)
    state = live.pop("state")
    del live["flags"]
    watched = block.group(registers.LINE_WATCH, slot)
    live["oxygen_ppm"] = watched["oxygen_ppm"] if "oxygen" in line else registers.NO_VALUE
    return {
        "kind": line["kind"],
        "slot": slot + 1,
        "flow_unit": description.config["inputs"][line["flow"]]["unit"],
        "operating": bool(state & registers.OPERATING),
        "burning": bool(state & registers.BURNING),
        "alarms": alarm_names(watched["line_alarms"]),
        "methane_nm3": totals["methane_ml"] / 1e6,
        "methane_burnt_nm3": totals["burnt_ml"] / 1e6,
        "operating_hours": totals["operating_s"] / 3600,
        "totals": totals,
        "live": {name: _value(value) for name, value in live.items()},
    }


def _input(found: Input, readings: dict[str, int | None], state: dict[str, int]) -> dict[str, Any]:
    bit = 1 << registers.TERMINALS.index(found.terminal)
    reading = readings[found.terminal]
    shown: dict[str, Any] = {"terminal": found.terminal, "kind": found.kind, "state": "good"}
    if state["maintained_inputs"] & bit:
        shown["state"] = "maintenance"
    elif state["faulty_inputs"] & bit:
        shown["state"] = "faulty"
    if found.kind == "pulse":
        return shown | {"pulses_per_s": reading}
    if found.kind == "contact":
        return shown | {"closed": None if reading is None else bool(reading)}
    current_ma = None if reading is None else reading / 1e6
    value = None if current_ma is None or shown["state"] == "faulty" else found.value_at(current_ma)
    shown |= {key: bool(state[f"{key}_inputs"] & bit) for key in ("over_range", "calibrating")}
    return shown | {"ma": current_ma, "value": value, "unit": found.unit}
