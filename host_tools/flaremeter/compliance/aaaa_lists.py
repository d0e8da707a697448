"""The lists of a statement under subpart AAAA, and the entries that go into them."""

from collections import Counter
from typing import Any

import numpy as np

from flaremeter.compliance.operation import Device, Operation
from flaremeter.compliance.statement import Json
from flaremeter.core.arrays import Bools, Floats
from flaremeter.core.clock_units import MINUTE_S
from flaremeter.core.episodes import Episode

# Each test's name, by the key of the list of its failures.
TESTS = {
    "temperature_exceedances": "Three-hour mean temperature",
    "invalid_blocks": "Valid hours of temperature data",
    "late_shutoffs": "Gas stopped within an hour",
    "flame_losses": "Flame present",
    "flow_gaps": "Flow recorded every 15 minutes",
    "missed_seal_inspections": "Bypass seal inspected every month",
}
_OTHER_LISTS = (
    "gas_while_off",
    "bypass_periods",
    "device_downtime",
    "system_downtime",
    "system_unknown",
    "not_tested",
)


class Lists:
    def __init__(self, operation: Operation) -> None:
        self.operation = operation
        self.results: list[Json] = []  # one for each test of each device
        self._entries: dict[str, list[tuple[Episode, Json]]] = {
            key: [] for key in (*TESTS, *_OTHER_LISTS)
        }

    def add(
        self,
        key: str,
        device: Device | None,
        minutes: slice,
        seconds: Floats | None = None,
        with_log: bool = True,
        **figures: Any,
    ) -> None:
        """An entry. `with_log` adds what the operator's log says of its time.

        It lasts for all of its minutes, or for the sum of `seconds` in them. With no device, it
        is about the whole collection system.
        """
        start_s, end_s = self.operation.bounds_s(minutes)
        length_s = end_s - start_s if seconds is None else round(float(seconds[minutes].sum()))
        entry = {
            "line": device.label if device else None,
            **self.operation.when((start_s, end_s)),
            "seconds": length_s,
            **(self._from_log(device, start_s, end_s) if with_log else {}),
            **figures,
        }
        self._entries[key].append((Episode(start_s, end_s, length_s), entry))

    def _from_log(self, device: Device | None, start_s: int, end_s: int) -> Json:
        log = self.operation.site.compliance
        seconds_by_reason = Counter[str]()
        actions = []
        for entry in (*log.shutdowns, *log.causes, *log.bypasses):
            overlap_s = min(entry.end_s, end_s) - max(entry.start_s, start_s)
            if overlap_s > 0 and (device is None or entry.line in (None, device.name)):
                seconds_by_reason[entry.reason] += overlap_s
                if entry.corrective_action and entry.corrective_action not in actions:
                    actions.append(entry.corrective_action)
        reason = "; ".join(seconds_by_reason)
        if reason and seconds_by_reason.total() < (end_s - start_s) / 2:
            reason = f"For part of it: {reason}"
        return {"reason": reason or None, "corrective_action": "; ".join(actions) or None}

    def conclude(self, test: str, device: Device, untested_by_cause: dict[str, Bools]) -> None:
        """Gives a test its result, once its failures are listed. A minute takes its first cause."""
        operation = self.operation
        untested = np.zeros(operation.minute_count, bool)
        for cause, minutes in untested_by_cause.items():
            for run in operation.runs(minutes & ~untested):
                self.add("not_tested", device, run, with_log=False, test=test, why=cause)
            untested |= minutes

        failures = sum(entry["line"] == device.label for _, entry in self._entries[test])
        untested_h = operation.hours(untested * float(MINUTE_S))
        tested = ~untested & (device.due_s > 0)
        if failures:
            result = "failed"
        elif not untested_h:
            result = "met"
        elif tested[operation.in_period].any():
            result = "incomplete"
        else:
            result = "not made"
        figures = {"result": result, "failures": failures, "untested_hours": untested_h}
        self.results.append({"line": device.label, "test": test} | figures)

    def episodes(self, keys: tuple[str, ...], lacking: str | None = None) -> list[Episode]:
        """The times of these lists' entries, or of those that have no value under `lacking`."""
        return [
            episode
            for key in keys
            for episode, entry in self._entries[key]
            if lacking is None or entry[lacking] is None
        ]

    def as_json(self) -> Json:
        summary: Json = {"tests": self.results}
        for key, entries in self._entries.items():
            summary[key] = sorted((entry for _, entry in entries), key=lambda entry: entry["from"])
        return summary
