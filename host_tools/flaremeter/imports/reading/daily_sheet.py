"""The monitoring plan's daily sheet: one gas meter for the site, and each flare's hours."""

import re
from dataclasses import replace

import numpy as np

from flaremeter.core.gas import normal_factor
from flaremeter.imports.reading.column_unit import Said
from flaremeter.imports.reading.daily_sheet_header import candidates, classify, flare_number
from flaremeter.imports.reading.layout import Figure, Layout, make_figure, numbers_of, said_of
from flaremeter.imports.reading.mapping import Column, Mapping
from flaremeter.imports.reading.measuring_points import keep_wanted_rows, where_columns
from flaremeter.imports.reading.time_columns import holds_clock
from flaremeter.imports.store import Wiring
from flaremeter.site import Site
from flaremeter.site.units import UNITS
from flaremeter.tabular import DataTable, Problems, Sheet
from flaremeter.tabular.headings import words

# The sheet's Nm3 are at 273 K and 1.013 bar, as in ACM0001 version 4.
_FROM_SHEET_NM3 = normal_factor(kelvin=273, pascals=101_300)
_USUAL_UNITS = {
    "gas": "m3",
    "normal_gas": "Nm3",
    "temperature": "degC",
    "pressure": "mbarg",
    "methane": "%",
    "imported": "MWh",
    "exported": "MWh",
    "chamber": "degC",
    "hours": "h",
}
_MOST_GAUGE_PA = 50_000  # more than a landfill's blower makes, and less than the air's pressure
_PER_DAY = re.compile(r"(?i) ?(/|[ _]p[eo]r[ _]) ?(d|day|dia)\b")  # a row is a day
_TIME_OF_DAY = re.compile(r"[-_T, ]+\d\d?:\d\d.*")
_MAP_IT = "in a mapping file (--mapping)"
STATED = "normal_gas"  # the sheet's own Nm3, where they only serve as a check


def sheet_layouts(
    sheets: list[Sheet], site: Site, mapping: Mapping, problems: Problems
) -> list[Layout]:
    """One for each sheet that is a daily sheet."""
    found = []
    for sheet in sheets:
        for table, day in candidates(sheet):
            roles = classify(table, day)
            known = {*roles, *(mapping.sheet or {})}
            if "methane" in known and known & {"gas", "normal_gas"}:
                day = table.require(mapping.time["date"]) if "date" in mapping.time else day
                found.append((table, day, roles))
                break
    # Beside sheets with all of the plan's columns, others only restate a part of them.
    found = [table for table in found if "imported" in table[2]] or found
    layouts = []
    for table, day, roles in found:
        table.select(day, log=True)
        left_out = keep_wanted_rows(table, mapping)
        if len(table) and (mapping.sheet is not None or not _is_log(table, day)):
            layout = _layout(table, day, roles, site, mapping, problems)
            picked_by = where_columns(table, mapping)
            layouts.append(replace(layout, passed_over=left_out, where_columns=picked_by))
        elif left_out and not len(table):
            layouts.append(Layout("sheet", table, [(day, None)], {}, {}, {}, passed_over=left_out))
    return layouts


def _is_log(table: DataTable, day: int) -> bool:
    """Whether most days have several rows. A logger's headings can be much like the sheet's."""
    dates = table.cells(day).changed(lambda cell: _TIME_OF_DAY.sub("", cell))
    timed = table.cells(day).holds(":") or any(
        holds_clock(table, column) for column in range(len(table.headings))
    )
    # A sheet with no times may have been pasted twice, and then its days are doubled rows.
    rows_a_day = len(dates) / len(dates.distinct()[0])
    return rows_a_day > 1.5 if timed else rows_a_day >= 3


def _layout(
    table: DataTable,
    day: int,
    roles: dict[str, list[int]],
    site: Site,
    mapping: Mapping,
    problems: Problems,
) -> Layout:
    given = (mapping.sheet or {}) | {f"hours {k}": column for k, column in mapping.hours.items()}
    places = {name: table.require(column.heading) for name, column in given.items()}
    taken, uncalculated = set(places.values()), table.sheet.uncalculated
    for role, columns in roles.items():
        columns = [n for n in columns if n not in taken]
        filled = [n for n in columns if table.cells(n).filled().any() or n in uncalculated]
        if role in ("chamber", "hours"):
            if not any(name.startswith(role) for name in given):
                for name, column in _by_flare(table, columns, site, role).items():
                    if column in filled:
                        places[f"{role} {name}"] = column
        elif filled and role not in places:
            if len(filled) > 1:
                names = " or ".join(f'"{table.name(column)}"' for column in filled)
                raise table.header_error(f"{role} may be {names}; set sheet.{role} {_MAP_IT}")
            places[role] = filled[0]
    figures = {}
    for name, column in places.items():
        figures[name] = Figure(None, _USUAL_UNITS[name.split()[0]])
        with problems:
            figures[name] = _figure(table, column, name, given.get(name) or Column(column + 1))
    if problems:
        return Layout("sheet", table, [(day, None)], figures, {}, {})
    uses = [name for name, line in site.lines.items() if line.kind in ("engine", "boiler")]
    if uses and not given.keys() & {"gas", "normal_gas"}:
        raise table.header_error(
            f"the daily sheet does not say how much of its gas went to {uses[0]}; if it all went "
            f"to the flares, set sheet.gas or sheet.normal_gas {_MAP_IT}"
        )
    common, normalised = _gas_columns(table, figures, site, mapping)
    lines = _wire(table, figures, site, common, normalised)
    electricity: dict[str, str] = {
        role: role for role in ("imported", "exported") if role in figures
    }
    missing = [] if "imported" in figures else ["electricity from the grid"]
    return Layout("sheet", table, [(day, None)], figures, lines, electricity, missing)


def _figure(table: DataTable, column: int, name: str, given: Column) -> Figure:
    heading = _PER_DAY.sub("", table.headings[column])
    if name == "normal_gas":  # "normalised (m3)"
        heading = re.sub(r"(?i)(?<![^\s_(\[])(?<!\b[ns] )(?=m[3³](?! ?\(?[ns]\b))", "N", heading)
    usual = _USUAL_UNITS[name.split()[0]]
    if name == "pressure" and re.search(r"\babs", words(heading)):
        usual = "mbara"
    titles = [cell for row in table.preamble if sum(map(bool, row)) <= 2 for cell in row]
    in_cells = said_of(table, column).in_cells
    said = Said([heading], [in_cells] if in_cells else [], titles, in_cells)
    figure = make_figure(table, column, given, usual, said)
    if figure.unit.startswith("Nm3"):
        figure = replace(figure, scale=figure.scale * _FROM_SHEET_NM3)
    return figure


def _by_flare(table: DataTable, columns: list[int], site: Site, role: str) -> dict[str, int]:
    """By a flare's name in the heading, else by its number, else in the site file's order."""
    flares = [name for name, line in site.lines.items() if line.is_flare]
    found: dict[str, int] = {}
    for position, column in enumerate(columns, 1):
        text, number = words(table.headings[column]), flare_number(table.headings[column])
        named = [name for name in flares if f" {words(name)} " in f" {text} " and name != "flare"]
        numbered = [name for name in flares if re.search(rf"(?<!\d){number}$", name)]
        placed = flares[(number or position) - 1 :][:1]
        if number and all(name[-1].isdigit() for name in flares):
            placed = []
        name = max(named, key=len) if named else next(iter(numbered + placed), None)
        if name is None and not any(re.search("[1-9]", cell) for cell in table.cells(column)):
            continue  # a flare that the form has room for and the site never had
        if name is None or name in found:
            keys = "hours" if role == "hours" else "sheet.chamber"
            raise table.header_error(
                f'column "{table.name(column)}" fits none of the flares ({", ".join(flares)}) '
                f"alone; add its flare to the site file, or set [{keys}] {_MAP_IT}"
            )
        found[name] = column
    return found


def _gas_columns(
    table: DataTable, figures: dict[str, Figure], site: Site, mapping: Mapping
) -> tuple[dict[str, str], bool]:
    """The readings come first; the sheet's own Nm3 serve where they cannot be normalised."""
    if "methane" not in figures:
        raise table.header_error("the column of methane is empty")
    if "pressure" in figures:
        figures["pressure"] = pressure = _settle_pressure(table, figures, mapping)
        if UNITS[pressure.unit].gauge and not site.barometric_kpa and "normal_gas" in figures:
            del figures["pressure"]
    common = {role: role for role in ("methane", "temperature", "pressure") if role in figures}
    if "gas" in figures and (figures["gas"].quantity == "normal_gas" or len(common) == 3):
        return common | {"flow": "gas"}, figures["gas"].quantity == "normal_gas"
    if "normal_gas" not in figures:
        raise table.header_error(
            "the daily sheet needs its gas in Nm3, or in m3 with a temperature and a pressure; "
            f"name those columns under [sheet] {_MAP_IT}"
        )
    figures.pop("gas", None)
    return common | {"flow": "normal_gas"}, True


def _settle_pressure(table: DataTable, figures: dict[str, Figure], mapping: Mapping) -> Figure:
    figure = figures["pressure"]
    assert figure.column is not None
    if mapping.pressure:
        return replace(figure, unit=figure.unit[:-1] + mapping.pressure[0])
    mapped = (mapping.sheet or {}).get("pressure")
    if UNITS[figure.unit].gauge and not (mapped and mapped.unit):
        numbers = numbers_of(table, figures.values())
        readings = numbers.read(figure.column, unit_size=figure.size_of)
        pascals = readings * figure.scale * float(UNITS[figure.unit].scale)
        high = pascals > _MOST_GAUGE_PA
        if high.sum() * 2 > np.count_nonzero(np.nan_to_num(pascals)):
            mend = "give --pressure absolute or --pressure gauge"
            raise table.error(int(high.argmax()), figure.column, f"is high for gauge; {mend}")
    return figure


def _wire(
    table: DataTable,
    figures: dict[str, Figure],
    site: Site,
    common: dict[str, str],
    normalised: bool,
) -> dict[str, Wiring]:
    timed = any(name.startswith("hours") for name in figures)
    lines = {}
    for name, line in site.lines.items():
        own = {role: f"{role} {name}" for role in ("hours", "chamber")}
        own = {role: column for role, column in own.items() if column in figures}
        if line.is_flare and timed and "hours" not in own:
            # A flare with no hours on the sheet did not run.
            own["hours"] = f"hours {name}"
            figures[own["hours"]] = Figure(None, "h")
        if line.is_flare and not own:
            raise table.header_error(
                f"nothing shows that {name} was operating; "
                f"name its column under [hours] or [sheet.chamber] {_MAP_IT}"
            )
        if line.is_flare or line.kind == "total":
            limits = (line.min_chamber_c, line.max_chamber_c)
            lines[name] = Wiring(line.kind, common | own, normalised, *limits)
    if not any(line.is_flare for line in site.lines.values()):
        raise table.header_error("the daily sheet is of flares, and the site file has none")
    return lines
