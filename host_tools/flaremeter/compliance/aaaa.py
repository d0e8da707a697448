"""40 CFR 63 subpart AAAA: the records of the control devices, in the order of 63.1981(h)."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from flaremeter.compliance.operation import BLOCK, ROUNDING_S, Device, Marks, Operation
from flaremeter.compliance.statement import Cell, Json, Section, Statement, fahrenheit, times
from flaremeter.core.arrays import Floats
from flaremeter.core.gas import celsius_of
from flaremeter.core.words import duration

TITLE = "Control device records: 40 CFR part 63, subpart AAAA"
MARGIN_DAYS = 1  # so that gas which was venting as the period began is timed from its start
LEFT_OUT = (
    "Wellhead readings, surface scans, bypass lines, treatment systems, new wells and corrective "
    "actions are left out: 63.1981(h)(1)(i) to (iii), (2), and (5) to (8).",
)
_BELOW_TEST_K = 28
_TESTS = {  # by the list of its failures
    "temperature_exceedances": "Three-hour mean temperature",
    "invalid_blocks": "Valid hours of temperature data",
    "late_shutoffs": "Gas stopped within an hour",
    "flame_losses": "Flame present",
    "flow_gaps": "Flow recorded every 15 minutes",
}
_COARSE = "the records are too coarse"
_NO_READING = "there is no reading"


def _all_through(marked: Marks, width: int) -> Marks:
    return marked.reshape(-1, width).all(axis=1).repeat(width)


def _anywhere_in(marked: Marks, width: int) -> Marks:
    return ~_all_through(~marked, width)


class _Lists(defaultdict[str, list[Json]]):
    """Each of the statement's lists, by its key in the summary."""

    def __init__(self, operation: Operation) -> None:
        super().__init__(list)
        self._operation = operation

    def _entry(self, device: Device | None, minutes: slice, seconds: Floats | None = None) -> Json:
        length_s = (
            60 * (minutes.stop - minutes.start) if seconds is None else seconds[minutes].sum()
        )
        label = device and self._operation.labels[device]
        return {"line": label, **self._operation.when(minutes), "seconds": round(float(length_s))}

    def _explained(self, device: Device | None, minutes: slice, seconds: Floats | None) -> Json:
        start_s, end_s = self._operation.bounds_s(minutes)
        stated, reasons = self._operation.site.compliance, defaultdict[str, int](int)
        for each in (*stated.shutdowns, *stated.causes):
            overlap_s = min(each.end_s, end_s) - max(each.start_s, start_s)
            if overlap_s > 0 and (device is None or each.line in (None, device.name)):
                reasons[each.reason] += overlap_s
        reason = "; ".join(reasons)
        if reason and 2 * sum(reasons.values()) < end_s - start_s:
            reason = f"For part of it: {reason}"
        return self._entry(device, minutes, seconds) | {"reason": reason or None}

    def _blocks(self, marked: Marks) -> Iterator[slice]:
        for spell in self._operation.spells(_anywhere_in(marked, BLOCK)):
            yield from (slice(at, at + BLOCK) for at in range(spell.start, spell.stop, BLOCK))

    def _conclude(self, test: str, device: Device, unmade: dict[str, Marks]) -> None:
        """`unmade` has the minutes for which the test could not be made, by cause."""
        label, told = self._operation.labels[device], np.zeros(len(device.due_s), bool)
        for why, marked in unmade.items():
            for spell in self._operation.spells(marked & ~told):
                self["not_tested"].append(self._entry(device, spell) | {"test": test, "why": why})
            told |= marked
        failures = sum(each["line"] == label for each in self[test])
        untested_h = self._operation.hours(60.0 * told)
        result = "failed" if failures else "incomplete" if untested_h else "met"
        if (
            not failures
            and untested_h
            and (told | (device.due_s == 0))[self._operation.inside].all()
        ):
            result = "not made"
        figures = {"result": result, "failures": failures, "untested_hours": untested_h}
        self["tests"].append({"line": label, "test": test} | figures)

    def temperature(self, device: Device) -> None:
        tests, test_c = ("temperature_exceedances", "invalid_blocks"), device.facts.test_chamber_c
        if "chamber" not in device.line.inputs:
            for test in tests:
                self._conclude(test, device, {"it has no chamber input": device.due_s > 0})
            return
        length_s, read_s = device.length_s, device["chamber_read_s"]
        unknown = device.no_flow_reading_s > 0
        needed = device.flowing | unknown
        counted = device.flowing | (unknown & (device["operating_s"] > 0))

        # A long record's mean will do if it lies in one block, and all of it is of operation.
        steady = device["operating_s"] + ROUNDING_S >= device["seconds"]
        fits = (length_s <= 3600) & steady & (device["across_blocks_s"] == 0)
        coarse = _anywhere_in(counted & (length_s > 900) & ~fits, BLOCK)
        weight_s = read_s * counted
        for block in self._blocks((weight_s > 0) & ~coarse) if test_c else ():
            total_ck_s = (device["chamber_ck_s"][block] * counted[block]).sum()
            mean_c = celsius_of(float(total_ck_s / weight_s[block].sum()))
            if test_c and round(test_c - mean_c, 2) > _BELOW_TEST_K:
                figures = {"mean_c": mean_c, "limit_c": test_c - _BELOW_TEST_K}
                self[tests[0]].append(self._explained(device, block, None) | figures)
        blind = _anywhere_in(needed, BLOCK) & _all_through(weight_s == 0, BLOCK)
        unstated = {"the site file has no test_chamber_c": (device.due_s > 0) & (test_c is None)}
        self._conclude(tests[0], device, unstated | {_COARSE: coarse, _NO_READING: blind})

        # A controller's record with no fault and no outage shows a reading in every second.
        whole = device["chamber_sampled_s"] + ROUNDING_S >= 60
        coarse = _anywhere_in(needed & (length_s > 900) & (read_s > 0) & ~whole, 60)
        lacking = _anywhere_in(needed, 15) & _all_through(read_s == 0, 15)
        invalid = (lacking.reshape(-1, 60).sum(axis=1) > 15).repeat(60)
        for block in self._blocks(invalid):
            hours = {"invalid_hours": int(invalid[block].sum()) // 60}
            self[tests[1]].append(self._explained(device, block, None) | hours)
        self._conclude(tests[1], device, {_COARSE: coarse})

    def stops(self, device: Device) -> None:
        spells, known = self._operation.spells, device["state_read_s"] > 0
        unknown = ~known & (device.due_s > 0)
        off_s = np.where(known, device["seconds"] - device["operating_s"], 0).clip(0)
        off_s = np.minimum(off_s + (device.shut_s - device["state_read_s"]).clip(0), 60)
        down = [self._explained(device, each, off_s) for each in spells(off_s > ROUNDING_S)]
        self["device_downtime"] += down
        if device.line.kind == "open_flare":
            # With its gas off, a flare is out of operation, and needs no flame.
            lost = [each for each in spells(off_s > ROUNDING_S) if self._had_gas(device, each)]
            self["flame_losses"] += [self._explained(device, each, off_s) for each in lost]
            by_means = (device["chamber_sampled_s"] == 0) & ("running" not in device.line.inputs)
            unmade = {_COARSE: by_means & (device.length_s > 60), _NO_READING: unknown}
            self._conclude("flame_losses", device, unmade)

        coarse = (device.length_s > 900) & (device.venting_s > 0)
        venting_s = device.venting_s * known
        for spell in spells(venting_s > 0):
            # The whole of it, even where the period's edge cuts it.
            edges = np.flatnonzero(np.concatenate(([True], (venting_s == 0) | coarse, [True]))) - 1
            at = int(np.searchsorted(edges, spell.start))
            whole_s = venting_s[edges[at - 1] + 1 : edges[at]].sum() * (not coarse[spell.start])
            entry = self._explained(device, spell, venting_s) | {"late": bool(whole_s > 3600)}
            self["gas_while_off"].append(entry)
            self["late_shutoffs"] += [entry] * entry["late"]
        blind = (unknown & device.flowing) | (
            (device.no_flow_reading_s > 0) & (unknown | (off_s > 0))
        )
        # A shorter blind spell could not hide a failure by itself.
        for spell in spells(blind | (venting_s > 0)):
            blind[spell] &= spell.stop - spell.start > 60
        self._conclude("late_shutoffs", device, {_NO_READING: blind, _COARSE: coarse})

    def _had_gas(self, device: Device, minutes: slice) -> bool:
        return bool((device.venting_s[minutes] + device.no_flow_reading_s[minutes]).any())

    def flow(self, device: Device) -> None:
        missing = device.no_flow_reading_s > 0
        silent = _anywhere_in(missing, 15) & _all_through(device["flow_read_s"] == 0, 15)
        self["flow_gaps"] += [
            self._explained(device, s, None) for s in self._operation.spells(silent)
        ]
        self._conclude("flow_gaps", device, {_COARSE: (device.length_s > 900) & ~silent})

    def system(self) -> None:
        devices = self._operation.devices
        idle = [~device.flowing & (device.no_flow_reading_s == 0) for device in devices]
        off = np.all(idle, axis=0) & (self._operation.stepped_s == 0)
        self["system_downtime"] += [
            self._explained(None, s, None) for s in self._operation.spells(off)
        ]
        shown = [d.flowing & ((d.length_s <= 900) | (d["operating_s"] > 59.999)) for d in devices]
        unknown = ~off & ~np.any(shown, axis=0) & (self._operation.stepped_s == 0)
        self["system_unknown"] += [self._entry(None, s) for s in self._operation.spells(unknown)]


def statement(operation: Operation) -> Statement:
    lists = _Lists(operation)
    for device in (each for each in operation.devices if not each.facts.off_site):
        if device.line.kind != "open_flare":
            lists.temperature(device)
        lists.stops(device)
        lists.flow(device)
    lists.system()
    spells = ("gas_while_off", "device_downtime", "system_downtime", "system_unknown", "not_tested")
    summary: Json = {"tests": lists["tests"]}
    summary |= {key: sorted(lists[key], key=lambda e: e["from"]) for key in (*_TESTS, *spells)}
    summary["open_points"] = list(_open_points(summary))
    return Statement(summary, list(_sections(summary)))


def _open_points(summary: Json) -> Iterator[str]:
    if summary["not_tested"]:
        yield "Some tests could not be made for all of the period. They have not been passed."
    listed = (*_TESTS, "device_downtime", "system_downtime")
    if any(each["reason"] is None for key in listed for each in summary[key]):
        yield (
            "Some entries have no reason. Enter each shutdown under [[compliance.shutdowns]], and "
            "the cause of anything else under [[compliance.causes]]."
        )


def _sections(summary: Json) -> Iterator[Section]:
    def row(each: Json) -> list[Cell]:
        return [each["line"] or "All", *times(each), duration(each["seconds"])]

    def listed(key: str, test: str, *about: str, **more: str) -> Section:
        """`more` has the key and heading of each figure after the length."""
        columns: dict[str, int | None] = dict.fromkeys(("Device", "From", "To", "Length"))
        columns |= {text: 1 if name.endswith("_c") else 0 for name, text in more.items()}
        rows = [
            [*row(each), *(_shown(n, each[n]) for n in more), each["reason"] or "not given"]
            for each in summary[key]
        ]
        untested = any(each["test"] == test for each in summary["not_tested"])
        empty = "None found, but see the tests that could not be made." if untested else "None."
        title, paragraph, note = about
        return Section(title, paragraph, note, columns | {"Reason": None}, rows, empty)

    yield Section(
        "In brief",
        "63.1981(h)",
        'Only "met" is a pass. "Incomplete" means no failure in the time that could be tested.',
        {"Device": None, "Test": None, "Result": None, "Failures": 0, "Hours not tested": 2},
        [
            [each["line"], _TESTS[each["test"]], *list(each.values())[2:]]
            for each in summary["tests"]
        ],
    )
    yield listed(
        *["temperature_exceedances"] * 2,
        "Temperature exceedances",
        "63.1983(c)(1)(i)",
        "Three-hour blocks from midnight, whose mean with gas flowing was more than 28 °C (50.4 "
        '°F) under the performance test\'s. The rule prints "82 °F", which is 28 °C as a '
        "temperature and not as a difference.",
        mean_c="Mean (°F)",
        limit_c="Limit (°F)",
    )
    yield listed(
        *["invalid_blocks"] * 2,
        "Deviations for missing data",
        "63.1965(b)",
        "Blocks with an hour that lacks a temperature in two or more of its quarters, while gas "
        "flowed or may have.",
        invalid_hours="Invalid hours",
    )
    yield listed(
        "gas_while_off",
        "late_shutoffs",
        "Gas sent to a device that was not operating",
        "63.1981(h)(1); 63.1958(e)(1), (f)",
        "Gas must stop within an hour. A device operates while its flame or run signal is on and "
        "its chamber is inside the site file's limits.",
        late="Over an hour",
    )
    within = "The times are those of the records that hold each spell, so it may be shorter."
    yield listed(
        "device_downtime", "late_shutoffs", "Control device not operating", "63.1981(h)(3)", within
    )
    note = "Whole minutes in which no device was sent gas."
    section = listed(
        "system_downtime", "", "Collection system not operating", "63.1981(h)(4)", note
    )
    if unknown_s := sum(each["seconds"] for each in summary["system_unknown"]):
        note += f" For {duration(unknown_s)} more, the records cannot show whether it ran."
    yield section._replace(note=note, empty="None found." if unknown_s else "None.")
    if any(each["test"] == "flame_losses" for each in summary["tests"]):
        yield listed(*["flame_losses"] * 2, "Open flare with no flame", "63.1983(c)(4)", within)
    note = "Quarters of an hour with no flow reading. The others are in flows.csv."
    yield listed(*["flow_gaps"] * 2, "Flow not recorded", "63.1961(b)(2), (c)(2)", note)
    yield Section(
        "Tests that could not be made",
        "",
        "None of this time has passed.",
        dict.fromkeys(("Device", "From", "To", "Length", "Test", "Why")),
        [[*row(each), _TESTS[each["test"]], each["why"]] for each in summary["not_tested"]],
    )


def _shown(key: str, value: float | bool) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return fahrenheit(value) if key.endswith("_c") else value
