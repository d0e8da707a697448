"""Subpart HH's figures for a reader, in US units and in the order of 98.346(j)."""

import datetime
from collections.abc import Iterator
from typing import TYPE_CHECKING

from flaremeter.compliance.hh_location import LB_PER_SCF, T_PER_LB, Location
from flaremeter.compliance.operation import SCF_PER_ML
from flaremeter.compliance.statement import Cell, Json, Section, fahrenheit, times
from flaremeter.core.clock_units import HOUR_S
from flaremeter.core.gas import NORMAL_PA
from flaremeter.core.words import duration

if TYPE_CHECKING:
    from flaremeter.reports.workbook.sheet import Book

_KPA_PER_ATM = NORMAL_PA / 1000
_QUANTITIES = {"flow": "Flow", "methane": "Methane", "conditions": "Temperature or pressure"}
_UNITS = {"flow": "scfm", "methane": "%", "conditions": "scf per acf"}


def sections(summary: Json) -> Iterator[Section]:
    locations: dict[str, Json] = summary["locations"]
    keys: tuple[str, ...]
    keys = ("recovered_t", "substituted_t", "destruction_efficiency", "f_dest", "questioned_hours")
    recovered = {"Measurement location": None, "Methane recovered (metric tons)": 3}
    yield Section(
        "In brief",
        "98.343(b), (c)(3)",
        "DE and fDest are for equations HH-6 and HH-8. Substituted values earn no carbon credit.",
        recovered
        | {"of it from substituted values": 3, "DE": 3, "fDest": 4, "Hours in question": 2},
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
        [
            [name, _or_unknown(each["recovered_t"]), _where(each)]
            for name, each in locations.items()
        ],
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
        yield [month, fahrenheit(means["temperature_c"]), kpa and kpa / _KPA_PER_ATM, None]


def _bases(location: Json) -> Iterator[list[Cell]]:
    flow, methane = (location[key] or "not stated" for key in ("flow_basis", "methane_basis"))
    if flow == methane:
        yield [flow, methane, "All", None]
        return
    for month, means in location["months"].items():
        yield [flow, methane, month, _or_unknown(means["water_fraction"])]


def _gap_row(gap: Json) -> list[Cell]:
    quantity, length = gap["quantity"], duration(gap["hours"] * HOUR_S)
    return [_QUANTITIES[quantity], *times(gap), length, _or_unknown(gap["value"]), _UNITS[quantity]]


def _or_unknown(figure: float | None) -> float | str:
    return "not known" if figure is None else figure


def _where(location: Json) -> str:
    off_site = [device["kind"] == "off_site" for device in location["devices"].values()]
    if all(off_site):
        return "off site"
    return "both" if any(off_site) else "at the landfill"


def daily_sheets(locations: list[Location], book: "Book") -> None:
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
        tonnes = [(read + filled) * k * LB_PER_SCF * T_PER_LB for read, filled, k in rows]
        cells = columns.add("Methane recovered (metric tons)", tonnes, THREE)
        columns.foot(len(days), total(cells), THREE)
        note = "Flow and methane are multiplied record by record, and then added up for each day."
        columns.close(f"Equation HH-4 at {location.name}", note)
