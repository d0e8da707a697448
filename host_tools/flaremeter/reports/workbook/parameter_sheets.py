"""The sheets of figures that a verifier may change: parameters and flare tests."""

from flaremeter.core.gas import NORMAL_BAR, ZERO_C_K
from flaremeter.crediting.daily import Daily
from flaremeter.project.crediting import DENSITY
from flaremeter.reports.workbook.formula import Formula, least
from flaremeter.reports.workbook.sheet import AS_GIVEN, FIRST_ROW, SIX, Sheet
from flaremeter.site.exhaust import FlareTest, exhaust_efficiency

_EFFICIENCY = "0.0000%"
_VALUES_COLUMN = 3


class Parameters:
    """A column for each set of parameters. One that did not change points at the one before."""

    def __init__(self, sheet: Sheet, daily: Daily) -> None:
        crediting = daily.site.crediting
        method = crediting.method
        self._day_set: list[int] = daily.value_set.tolist()
        numbers = list(dict.fromkeys(self._day_set))
        note = "Change a blue cell, and every figure that depends on it follows. "
        widths = [50, 32, 12, *[18] * len(numbers)]
        sheet.open(f"Parameters of {method.title}", note + method.equation, widths)
        starts = [f"From {daily.period.days[self._day_set.index(n)]}" for n in numbers]
        sheet.headings(FIRST_ROW - 1, ["Parameter", "Key in the site file", "Unit", *starts])

        self._cells: dict[int, dict[str, Formula]] = {number: {} for number in numbers}
        for row, parameter in enumerate(method.parameters, FIRST_ROW):
            sheet.put_row(row, [parameter.label, parameter.key, parameter.unit])
            before = None
            for column, number in enumerate(numbers, _VALUES_COLUMN):
                value = crediting.values[number].numbers[parameter.key]
                content = before if before and before.value == value else value
                before = sheet.put(row, column, content, AS_GIVEN)
                self._cells[number][parameter.key] = before

        row = FIRST_ROW + len(method.parameters) + 1
        self._put_reference_conditions(sheet, row, daily)
        if method.settings:
            sheet.heading(row + 7, "Applied to each record: to change one, run the report again")
            for setting_row, (key, setting) in enumerate(method.settings.items(), row + 8):
                sheet.put_row(setting_row, [key, setting])

    def _put_reference_conditions(self, sheet: Sheet, row: int, daily: Daily) -> None:
        label = "The controller's reference temperature"
        kelvin = sheet.put_row(row, [label, None, "K", (ZERO_C_K, AS_GIVEN)])[-1]
        label = "The controller's reference pressure"
        bar = sheet.put_row(row + 1, [label, None, "bar", (NORMAL_BAR, AS_GIVEN)])[-1]
        self.controller_k, self.controller_bar = kelvin, bar
        first = self.on(0)
        reference = first["normal_k"] / kelvin * bar / first["normal_bar"]
        label = "The method's Nm3 in one of the controller's"
        self.reference = sheet.put_row(row + 2, [label, None, None, (reference, SIX)])[-1]
        barometric = ["Barometric pressure", "barometric_kpa", "kPa"]
        cell = sheet.put_row(row + 3, [*barometric, (daily.site.barometric_kpa, AS_GIVEN)])[-1]
        self.barometric_kpa = None if cell.blank else cell

        # So that other reference conditions change the volumes, and not the tonnes.
        label = "The factor above, for which the density is given"
        given = sheet.put_row(row + 4, [label, None, None, (self.reference.value, SIX)])[-1]
        sheet.put_row(row + 5, ["Density at the reference conditions", None, "kg/Nm3"])
        for column, cells in enumerate(self._cells.values(), _VALUES_COLUMN):
            density = cells[DENSITY] * given / self.reference
            cells[DENSITY] = sheet.put(row + 5, column, density, SIX)

    def on(self, day: int) -> dict[str, Formula]:
        return self._cells[self._day_set[day]]


def flare_efficiencies(
    sheet: Sheet, daily: Daily, parameters: Parameters
) -> dict[str, list[Formula]]:
    """Fill the flare-test sheet. Returns the cell that holds each flare's efficiency each day."""
    note = (
        "From an exhaust test, efficiency = 1 - c x (1 + 2 w x 0.79 / 0.21) x 0.21 / (0.21 - o) / w"
        ", with w the inlet's methane, and c and o the dry exhaust's methane and oxygen."
    )
    sheet.open("Flare tests", note, [16, 14, 14, 24, 48, 12, 12, 12, 14])
    tests = [test for each in daily.controllers for test in each.site.crediting.flare_tests]
    results = _tests(sheet, tests)

    row = FIRST_ROW + max(len(results), 1) + 1
    sheet.heading(row, "Efficiency applied")
    sheet.headings(row + 1, ["Flare", "From", "To", "Flare efficiency", "Basis"])
    row += 2
    cells: dict[str, list[Formula]] = {}
    for line in daily.burners:
        name = line.label
        for basis, run in line.efficiencies:
            for part in daily.steady_parts(run):
                values = parameters.on(part.start)
                terms = list(basis.figures(values, results.__getitem__))
                dates = daily.period.days[part.start], daily.period.days[part.stop - 1]
                efficiency = (least(terms), _EFFICIENCY)
                cell = sheet.put_row(row, [name, *dates, efficiency, basis.reason])[3]
                cells.setdefault(name, []).extend([cell] * (part.stop - part.start))
                row += 1
    return cells


def _tests(sheet: Sheet, tests: list[FlareTest]) -> dict[FlareTest, Formula]:
    planned = [
        "Flare",
        "Test date",
        "Methane in the exhaust (ppm)",
        "Carried out by",
        "Approved by",
    ]
    ours = [
        "Methane at the inlet (%)",
        "Oxygen in the exhaust (%)",
        "Flare efficiency",
        "Lapses on",
    ]
    sheet.headings(FIRST_ROW - 1, planned + ours)
    if not tests:
        sheet.paragraph(FIRST_ROW, "The site file lists no test.")
    results = {}
    for row, test in enumerate(tests, FIRST_ROW):
        _, _, ppm, _, _, inlet, oxygen = sheet.put_row(
            row,
            [
                test.flare,
                test.date,
                (test.exhaust_methane_ppm, AS_GIVEN),
                test.carried_out_by,
                test.approved_by,
                (test.inlet_methane_percent, AS_GIVEN),
                (test.exhaust_oxygen_percent, AS_GIVEN),
            ],
        )
        result = test.efficiency if inlet.blank else exhaust_efficiency(inlet, ppm, oxygen)
        results[test] = sheet.put(row, 7, result, _EFFICIENCY)
        sheet.put(row, 8, test.lapses)
    return results
