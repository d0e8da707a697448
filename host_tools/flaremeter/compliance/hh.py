"""40 CFR 98 subpart HH, its metered part: equation HH-4, missing data, and 98.346(j)."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from flaremeter.compliance.operation import ROUNDING_S, SCF_PER_ML, Device, Operation
from flaremeter.compliance.statement import Cell, Json, Section, Statement, fahrenheit, times
from flaremeter.core.arrays import Floats, ratio, runs
from flaremeter.core.gas import celsius_of
from flaremeter.core.words import duration
from flaremeter.project.compliance import MeterFacts

if TYPE_CHECKING:
    from flaremeter.reports.workbook.sheet import Book

TITLE = "Greenhouse gas reporting: 40 CFR part 98, subpart HH"
MARGIN_DAYS = 31  # in which to look for the readings on each side of a gap
LEFT_OUT = (
    "The landfill's own methane generation and emissions (HH-1 to HH-3, HH-5 to HH-8) need its "
    "waste history, and are left out. So are the description of the collection system and its "
    "wells, cover areas, and the calibration records of 98.344.",
    "In 2025 the EPA proposed to end subpart HH. Check that it still applies.",
)
_LB_PER_SCF, _T_PER_LB, _MOST_EFFICIENT = 0.0423, 0.454 / 1000, 0.99
_QUANTITIES = {"flow": "Flow", "methane": "Methane", "conditions": "Temperature or pressure"}
_UNITS = {"flow": "scfm", "methane": "%", "conditions": "scf per acf"}


def _substitutes(above: Floats, below: Floats, wanted: Floats) -> Floats:
    """98.345: for each run of wanted minutes, the mean of the good hours on either side.

    A value is `above / below`. It is NaN where neither side has one.
    """
    good = np.flatnonzero((below > 0) & (wanted == 0))
    values = np.zeros(len(below))
    for gap in runs(wanted > 0):
        at = int(np.searchsorted(good, gap.start))
        sides = [hour for hour in (good[max(at - 60, 0) : at], good[at : at + 60]) if len(hour)]
        values[gap] = np.mean([above[h].sum() / below[h].sum() for h in sides] or [np.nan])
    return values


class _Location:
    """A flow meter and the devices that it feeds, with every gap filled."""

    def __init__(self, operation: Operation, name: str, devices: list[Device]) -> None:
        self.operation, self.name, self.devices = operation, name, devices
        self.facts = operation.site.compliance.meters.get(name, MeterFacts())
        self.open_points: list[str] = []
        self.gaps: list[Json] = []

        # Flow first, then what turns it into standard volume, and then into methane.
        self.added_ml = {}
        for device in devices:
            missing_s, read_s = device.no_flow_reading_s, device["flow_read_s"] + device["absent_s"]
            rate = _substitutes(device["gas_ml"], read_s * (device.shut_s == 0), missing_s)
            self.added_ml[device] = np.nan_to_num(rate) * missing_s
        flow_s = np.max([device.no_flow_reading_s for device in devices], axis=0)
        added_ml = sum(self.added_ml.values(), 0 * flow_s)
        raw_ml = (self._sum("gas_ml") - self._sum("normalised_ml")).round(3)
        factor = _substitutes(self._sum("normal_ml"), self._sum("normalised_ml"), added_ml + raw_ml)
        self.normal_ml = self._sum("normal_ml") + np.nan_to_num(factor) * (added_ml + raw_ml)

        unanalysed_ml = (self.normal_ml - self._sum("analysed_ml")).round(3)
        spare_s = self._most("spare_s")
        silent_s = np.min([(d.due_s - d["seconds"]).clip(0) for d in devices], axis=0)
        methane_s = (self._most("analyser_out_s") + silent_s) * (unanalysed_ml > 0)
        spare_ml = unanalysed_ml * ratio(spare_s, spare_s + methane_s)
        read_ml = self._sum("methane_ml") + spare_ml * ratio(
            self._most("spare_fraction_s"), spare_s
        )
        fraction = _substitutes(read_ml, self._sum("analysed_ml") + spare_ml, methane_s)
        self.methane_ml = read_ml + np.nan_to_num(fraction) * (unanalysed_ml - spare_ml)
        self.substituted_ml = self.methane_ml - self._sum("methane_ml")

        rate = ratio(np.nan_to_num(factor) * added_ml, flow_s) * 60 * SCF_PER_ML
        found = self._sum("flow_read_s")[~(flow_s > 0)].any()
        self._note("flow", flow_s, rate if found else rate * np.nan)
        self._note("methane", methane_s, fraction * 100)
        raw_s = ratio(raw_ml, self._sum("gas_ml")) * self._most("flow_read_s")
        self._note("conditions", raw_s, factor * SCF_PER_ML * 1e6 * 0.3048**3)
        self.moisture = self._moisture()
        self.complete = not np.isnan(factor + fraction)[operation.inside].any() and found

    def _sum(self, name: str) -> Floats:
        total: Floats = np.sum([device[name] for device in self.devices], axis=0)
        return total

    def _most(self, name: str) -> Floats:
        most: Floats = np.max([device[name] for device in self.devices], axis=0)
        return most

    def _note(self, quantity: str, missing_s: Floats, values: Floats) -> None:
        for spell in self.operation.spells(missing_s > ROUNDING_S):
            value = float(values[spell].mean())
            gap = {"quantity": quantity, "hours": float(missing_s[spell].sum()) / 3600}
            gap["value"] = None if np.isnan(value) else value
            self.gaps.append(self.operation.when(spell) | gap)

    def water_fraction(self, month: str) -> float | None:
        stated = self.facts.water_fraction
        return stated.get(month) if isinstance(stated, dict) else stated

    def _moisture(self) -> Floats:
        """K_MC on each day. Where the site file does not give it, 1."""
        period, where = self.operation.period, f"[compliance.meters.{self.name}]"
        factors, facts = np.ones(len(period)), self.facts
        if facts.flow_basis is None:
            self.open_points.append(
                f"{self.name}: no moisture correction was made. State flow_basis and "
                f"methane_basis under {where}."
            )
        elif facts.flow_basis != facts.methane_basis:
            for month, days in period.by_month.items():
                dry = 1 - (self.water_fraction(month) or 0)
                factors[days] = dry if facts.flow_basis == "wet" else 1 / dry
            if lacking := [m for m in period.by_month if self.water_fraction(m) is None]:
                self.open_points.append(
                    f"{self.name}: no moisture correction was made for {', '.join(lacking)}. "
                    f"Measure the water_fraction, and state it under {where}."
                )
        return factors

    def tonnes(self, methane_ml: Floats) -> float:
        scf = self.operation.daily(methane_ml) * SCF_PER_ML
        return float((scf * self.moisture).sum()) * _LB_PER_SCF * _T_PER_LB

    def flow_s(self, device: Device) -> Floats:
        """With gas measured or substituted."""
        measured_s = device.flowing * device["operating_s"] + device.venting_s
        added_s = device.no_flow_reading_s * (self.added_ml[device] > 0)
        return np.minimum(measured_s + added_s, np.maximum(device["seconds"], 60))

    def _device(self, device: Device) -> Json:
        operation, facts, label = self.operation, device.facts, self.operation.labels[device]
        flow_s = self.flow_s(device)
        flow_h = operation.hours(flow_s)
        operating_h: float | None = operation.hours(np.minimum(flow_s, device["operating_s"]))
        efficiency = facts.makers_efficiency and min(facts.makers_efficiency, _MOST_EFFICIENT)
        unknown_h = operation.hours((flow_s - device["state_read_s"]).clip(0))
        mixed = (device.length_s > 900) & (device["operating_s"] + ROUNDING_S < device["seconds"])
        if facts.off_site:
            efficiency, operating_h = 1, flow_h
        elif not {"running", "chamber"} & set(device.line.inputs):
            operating_h = None
            self.open_points.append(f"{label} has no run signal, so fDest could not be worked out.")
        elif (rough_h := max(unknown_h, operation.hours(flow_s * mixed))) > 0.25:
            self.open_points.append(
                f"{label}: for {duration(rough_h * 3600)} with flow, the records are missing, "
                "faulty or too coarse to show just when it operated, so its hours are estimates."
            )
        if efficiency is None:
            self.open_points.append(
                f"{label}: state makers_efficiency under [compliance.lines.{device.name}]."
            )
        gas_ml = self._sum("gas_ml") + sum(self.added_ml.values())
        own_ml = self.methane_ml * ratio(device["gas_ml"] + self.added_ml[device], gas_ml)
        return {
            "kind": "off_site" if facts.off_site else device.line.kind,
            "destruction_efficiency": efficiency,
            "flow_hours": flow_h,
            "operating_hours": operating_h,
            "f_dest": None if operating_h is None else _share(operating_h, flow_h),
            "share_of_methane": _share(self.tonnes(own_ml), self.tonnes(self.methane_ml)),
        }

    def _months(self) -> Iterator[tuple[str, Json]]:
        temperature, pressure = (
            [self.operation.daily(self._sum(name + part)) for part in ("_ml", "_weight_ml")]
            for name in ("temperature_ck", "pressure_dapa")
        )
        for month, days in self.operation.period.by_month.items():
            ck, dapa = (_share(a[days].sum(), b[days].sum()) for a, b in (temperature, pressure))
            figures = {
                "temperature_c": ck and celsius_of(ck),
                "pressure_kpa": dapa and dapa / 100,
            }
            yield month, figures | {"water_fraction": self.water_fraction(month)}

    def summary(self) -> Json:
        devices = {self.operation.labels[each]: self._device(each) for each in self.devices}
        # A standby device that was sent no gas has no fDest, and is not in that mean.
        in_use = [each for each in devices.values() if each["flow_hours"]]
        gas_ml, methane_ml = (
            float(each[self.operation.inside].sum()) for each in (self.normal_ml, self.methane_ml)
        )
        if not self.complete:
            self.open_points.append(
                f"{self.name}: a gap has no good reading within {MARGIN_DAYS} days of the period, "
                "so the methane recovered could not be worked out. Import readings for it."
            )
        return {
            "recovered_t": self.tonnes(self.methane_ml) if self.complete else None,
            "substituted_t": self.tonnes(self.substituted_ml),
            "gas_scf": gas_ml * SCF_PER_ML,
            "methane_scf": methane_ml * SCF_PER_ML,
            "destruction_efficiency": _mean(
                [d["destruction_efficiency"] for d in devices.values()]
            ),
            "f_dest": _mean([each["f_dest"] for each in in_use]),
            "substituted_hours": {
                quantity: sum(gap["hours"] for gap in self.gaps if gap["quantity"] == quantity)
                for quantity in _QUANTITIES
            },
            "gaps": sorted(self.gaps, key=lambda gap: gap["from"]),
            "meter_corrects": all(
                d.flow.quantity == "normal_gas" and not d.flow.differential for d in self.devices
            ),
            "flow_basis": self.facts.flow_basis,
            "methane_basis": self.facts.methane_basis,
            "months": dict(self._months()),
            "devices": devices,
        }


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def _mean(values: Sequence[Any]) -> float | None:
    return None if None in values else _share(sum(values), len(values))


def statement(operation: Operation) -> Statement:
    by_meter = defaultdict(list)
    for device in operation.devices:
        by_meter[device.flow.name].append(device)
    locations = [_Location(operation, *each) for each in by_meter.items()]
    found = {location.name: location.summary() for location in locations}
    gas_scf, methane_scf = (
        sum(f[key] for f in found.values()) for key in ("gas_scf", "methane_scf")
    )
    flow_s = np.max([each.flow_s(device) for each in locations for device in each.devices], axis=0)
    open_points = [point for location in locations for point in location.open_points]
    period = operation.period
    if (period.first_day.month, period.first_day.day, period.years.sum().round(6)) != (1, 1, 1):
        open_points.append("The rule asks for a calendar year, and this period is not one.")
    summary = {
        "gas_scf": gas_scf,
        "methane_percent": _share(100 * methane_scf, gas_scf),
        "system_hours": operation.hours(flow_s),
        "locations": found,
        "open_points": open_points,
    }
    return Statement(summary, list(_sections(summary)), partial(_daily_sheets, locations))


def _sections(summary: Json) -> Iterator[Section]:
    locations: dict[str, Json] = summary["locations"]
    keys = ("recovered_t", "substituted_t", "destruction_efficiency", "f_dest")
    recovered = {"Measurement location": None, "Methane recovered (metric tons)": 3}
    yield Section(
        "In brief",
        "98.343(b), (c)(3)",
        "DE and fDest are for equations HH-6 and HH-8. Substituted values earn no carbon credit.",
        recovered | {"of it from substituted values": 3, "DE": 3, "fDest": 4},
        [[name, *(_or_unknown(each[key]) for key in keys)] for name, each in locations.items()],
    )
    yield Section(
        "Gas collected, and its methane",
        "98.346(j)(1), (2)",
        "At 520 °R and 1 atm, with substituted values. The average is weighted by volume.",
        {"Period": None, "Landfill gas (scf)": 0, "Average methane (%)": 2},
        [["Whole period", summary["gas_scf"], summary["methane_percent"]]],
    )
    yield Section(
        "Temperature and pressure",
        "98.346(j)(3)",
        "Averages are weighted by volume.",
        {"Location": None, "Month": None, "Temperature (°F)": 1, "Pressure (atm)": 4, "Note": None},
        [[name, *row] for name, each in locations.items() for row in _conditions(each)],
    )
    yield Section(
        "Wet or dry basis",
        "98.346(j)(4)",
        "The water fraction is needed only where the two differ.",
        {"Location": None, "Flow": None, "Methane": None, "Month": None, "Water fraction": 4},
        [[name, *row] for name, each in locations.items() for row in _bases(each)],
    )
    yield Section(
        "Collection system",
        "98.346(j)(6)(iii), (iv)",
        "The rule asks for hours of normal operation. These are all the hours with flow, measured "
        "or substituted: take off any of poor operation, which a flow meter cannot show.",
        {"System": None, "Hours with flow": 2, "Measurement locations": 0},
        [["All that this site file meters", summary["system_hours"], len(locations)]],
    )
    yield Section(
        "Measurement locations",
        "98.346(j)(6)(v)(A) to (C)",
        "Equation HH-4: scf of methane x moisture correction x 0.0423 x 0.454 / 1,000.",
        recovered | {"Destroyed": None},
        [[name, _or_unknown(f["recovered_t"]), _where(f)] for name, f in locations.items()],
    )
    keys = ("destruction_efficiency", "flow_hours", "operating_hours", "share_of_methane")
    hours = {"Hours with flow": 2, "of them operating": 2, "Share of the methane": 4}
    yield Section(
        "Destruction devices",
        "98.346(j)(6)(v)(D)",
        "A device operates while its flame or run signal is on and its chamber is inside the site "
        "file's limits. Time with flow and no such reading is not counted as operating.",
        {"Location": None, "Device": None, "Type": None, "DE": 3} | hours,
        [
            [name, label, device["kind"].replace("_", " "), *(_or_unknown(device[k]) for k in keys)]
            for name, each in locations.items()
            for label, device in each["devices"].items()
        ],
    )
    yield Section(
        "Hours of substituted values",
        "98.345",
        "A declared shutdown has no gas, and is not filled.",
        {"Location": None} | dict.fromkeys(_QUANTITIES.values(), 2),
        [[name, *each["substituted_hours"].values()] for name, each in locations.items()],
    )
    yield Section(
        "Substituted values",
        "98.345",
        "Each is the mean of the last hour of good readings before the gap and the first after it.",
        dict.fromkeys(("Location", "Missing", "From", "To", "Length")) | {"Value": 2, "Unit": None},
        [[name, *_gap_row(gap)] for name, each in locations.items() for gap in each["gaps"]],
    )


def _conditions(location: Json) -> Iterator[list[Cell]]:
    if location["meter_corrects"]:
        yield ["All", None, None, "The meter corrects for both"]
        return
    for month, means in location["months"].items():
        kpa = means["pressure_kpa"]
        yield [month, fahrenheit(means["temperature_c"]), kpa and kpa / 101.325, None]


def _bases(location: Json) -> Iterator[list[Cell]]:
    flow, methane = (location[key] or "not stated" for key in ("flow_basis", "methane_basis"))
    if flow == methane:
        yield [flow, methane, "All", None]
        return
    for month, means in location["months"].items():
        yield [flow, methane, month, _or_unknown(means["water_fraction"])]


def _gap_row(gap: Json) -> list[Cell]:
    what, length = gap["quantity"], duration(gap["hours"] * 3600)
    return [_QUANTITIES[what], *times(gap), length, _or_unknown(gap["value"]), _UNITS[what]]


def _or_unknown(figure: float | None) -> float | str:
    return "not known" if figure is None else figure


def _where(location: Json) -> str:
    places = {device["kind"] == "off_site" for device in location["devices"].values()}
    return "both" if len(places) > 1 else "off site" if True in places else "at the landfill"


def _daily_sheets(locations: list[_Location], book: "Book") -> None:
    from flaremeter.reports.workbook.formula import total
    from flaremeter.reports.workbook.sheet import SIX, THREE, WHOLE, Columns, Sheet

    for number, location in enumerate(locations, 1):
        columns = Columns(Sheet(book, f"HH-4 location {number}"))
        days: list[datetime.date] = location.operation.period.days
        columns.add("Day", days)
        columns.foot(len(days), "Period")
        volumes = []
        for name, column in (
            ("Landfill gas (scf)", location.normal_ml),
            ("Methane as measured (scf)", location.methane_ml - location.substituted_ml),
            ("Methane from substituted values (scf)", location.substituted_ml),
        ):
            scf = location.operation.daily(column) * SCF_PER_ML
            volumes.append(columns.add(name, scf.tolist(), WHOLE))
            columns.foot(len(days), total(volumes[-1]), WHOLE)
        moisture = columns.add("Moisture correction", location.moisture.tolist(), SIX)
        rows = zip(volumes[1], volumes[2], moisture, strict=True)
        tonnes = [(read + filled) * k * _LB_PER_SCF * _T_PER_LB for read, filled, k in rows]
        cells = columns.add("Methane recovered (metric tons)", tonnes, THREE)
        columns.foot(len(days), total(cells), THREE)
        note = "Flow and methane are multiplied record by record, and then added up for each day."
        columns.close(f"Equation HH-4 at {location.name}", note)
