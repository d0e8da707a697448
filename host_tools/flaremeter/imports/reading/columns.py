"""The plain form and a mapped logger file: a column for each of the site's inputs."""

from dataclasses import replace

from flaremeter.errors import InputError
from flaremeter.imports.reading.layout import Figure, Layout, Stamp, loop_limits, mapped_figure
from flaremeter.imports.reading.mapping import RATES, UNITS, Column, Mapping
from flaremeter.imports.store import Wiring
from flaremeter.site import Input, Line, Site
from flaremeter.site.table import suggest
from flaremeter.tabular import Grid, Sheet, find_grids

_TIME_NAMES = {
    "start": ("start", "start date", "from"),
    "start_time": ("start time",),
    "end": ("end", "end date", "to"),
    "end_time": ("end time",),
    "date": ("date", "day", "timestamp", "date time"),
    "time": ("time",),
}


def column_layouts(sheets: list[Sheet], site: Site, mapping: Mapping) -> list[Layout]:
    """One for each sheet that has such a table."""
    for name in mapping.without:
        if name not in site.inputs:
            raise InputError(f"--without {name}: no such input; {suggest(name, site.inputs)}")
    given = [column.heading for column in (*mapping.columns.values(), *mapping.hours.values())]
    figures = [name for name in (*given, *site.inputs) if isinstance(name, str)]
    times = [name for name in mapping.time.values() if isinstance(name, str)]
    times = times or [name for names in _TIME_NAMES.values() for name in names]
    numbered = any(isinstance(name, int) for name in given)
    grids = find_grids(sheets, figures + times, 1 if numbered else 2)
    if not grids and numbered:
        grids = [_above_data(sheet) for sheet in sheets]
    if not numbered:
        grids = [grid for grid in grids if any(map(grid.matches, figures))]
    return [_layout(grid, site, mapping) for grid in grids]


def _above_data(sheet: Sheet) -> Grid:
    """Where the mapping only numbers the columns, the data begin at the first row of numbers."""
    for at, row in enumerate(sheet.rows):
        if sum(cell[:1].isdigit() for cell in row) > 1:
            return Grid(sheet, at - 1, [""] * max(map(len, sheet.rows)))
    raise InputError(f"{sheet.source} has no rows of figures")


def _layout(grid: Grid, site: Site, mapping: Mapping) -> Layout:
    stamps = find_stamps(grid, mapping)
    grid.select(stamps[0][0], keep_strays=True)
    reader = _Reader(grid, site, mapping)
    lines = {name: wiring for name, line in site.lines.items() if (wiring := reader.wire(line))}
    electricity = {
        role: found.name for role, found in site.electricity.items() if reader.take(found)
    }
    if not lines and not electricity:
        raise grid.header_error("no line's flow and no electricity is left to import")
    form = "mapped" if mapping.columns or mapping.time else "plain"
    return Layout(form, grid, stamps, reader.figures, lines, electricity, list(reader.missing))


def find_stamps(grid: Grid, mapping: Mapping) -> list[Stamp]:
    at = {role: grid.require(heading) for role, heading in mapping.time.items()}
    if not at:
        for role, names in _TIME_NAMES.items():
            found = [column for name in names if (column := grid.find(name)) is not None]
            at |= {role: found[0]} if found else {}
    ends = [[at[role] for role in (end, f"{end}_time") if role in at] for end in ("start", "end")]
    if all(ends):
        day = at.get("date")
        if day is not None and all(len(end) == 1 and _holds_clock(grid, end[0]) for end in ends):
            return [(day, end[0]) for end in ends]
        return [(end[0], end[1] if len(end) > 1 else None) for end in ends]
    alone = [at[role] for role in ("date", "time") if role in at]
    if any(ends) or not alone:
        raise grid.header_error(
            "the times need columns start and end, or a date or time column; "
            "name other headings under [time] in a mapping file (--mapping)"
        )
    return [(alone[0], alone[1] if len(alone) > 1 else None)]


def _holds_clock(grid: Grid, column: int) -> bool:
    last = (row[column] for row in reversed(grid.sheet.rows) if column < len(row))
    return ":" in next((cell for cell in last if cell[:1].isdigit()), "")[:3]


class _Reader:
    def __init__(self, grid: Grid, site: Site, mapping: Mapping) -> None:
        self._grid = grid
        self._site = site
        self._mapping = mapping
        self.figures: dict[str, Figure] = {}
        self.missing: dict[str, None] = {}

    def take(self, found: Input, needed_by: str = "") -> bool:
        """Whether the file has this input. It must, if a line needs it and it is not excused."""
        grid, given = self._grid, self._mapping.columns.get(found.name)
        if found.name in self.figures:
            return True
        if found.name in self._mapping.without:
            column = None
        elif given:
            column = grid.require(given.heading, f", which the mapping gives for {found.name}")
        elif needed_by:
            why = f" for {needed_by} (if it was not logged, give --without {found.name})"
            column = grid.require(found.name, why)
        else:
            column = grid.find(found.name)
        if column is None:
            self.missing[found.name] = None
            return False
        self._add(found.name, self._figure(found, column, given or Column(found.name)))
        return True

    def _figure(self, found: Input, column: int, given: Column) -> Figure:
        figure = mapped_figure(self._grid, column, given, found.unit)
        if figure.totaliser and figure.unit in RATES:
            raise InputError(
                f"{found.name} is a totaliser in the mapping: give its unit, such as m3"
            )
        comparable = figure.quantity == found.quantity and (found.unit in RATES) == (
            figure.unit in RATES
        )
        if found.range and comparable and not figure.limits:
            limits = loop_limits(found.range, found.unit)
            return replace(figure, limits=limits, limits_gauge=UNITS[found.unit].gauge)
        return figure

    def _add(self, name: str, figure: Figure) -> None:
        for other, earlier in self.figures.items():
            if earlier.column == figure.column and figure.quantity.endswith("gas"):
                raise self._grid.header_error(
                    f"one column is given for both {other} and {name}, so its gas would count twice"
                )
        self.figures[name] = figure

    def _take_hours(self, line: Line) -> str | None:
        grid, given = self._grid, self._mapping.hours.get(line.name)
        words = ("hours", "operating hours", "hours of operation", "run hours")
        names = [name for word in words for name in (f"{line.name} {word}", f"{word} {line.name}")]
        if [other for other in self._site.lines.values() if other.kind != "total"] == [line]:
            names += words
        found = (grid.require(given.heading),) if given else map(grid.find, names)
        column = next((column for column in found if column is not None), None)
        if column is None:
            return None
        name = f"hours of {line.name}"
        self._add(name, mapped_figure(grid, column, given or Column(name), "h"))
        return name

    def wire(self, line: Line) -> Wiring | None:
        flow = line.inputs["flow"]
        if not self.take(flow, line.name):
            return None
        normalised = self.figures[flow.name].quantity == "normal_gas"
        hours = self._take_hours(line)
        columns = {"hours": hours} if hours else {}
        spare = {"chamber", "running", "valve"} if hours else set()
        spare |= {"temperature", "pressure"} if normalised else set()
        for role, found in line.inputs.items():
            if self.take(found, "" if role in spare else line.name):
                columns[role] = found.name
            elif role in spare and role != "chamber":
                del self.missing[found.name]
        needs = ["methane"] if normalised else ["methane", "temperature", "pressure"]
        if lacking := [role for role in needs if role not in columns]:
            raise self._grid.header_error(
                f"{line.name} cannot be worked out without its {lacking[0]}; "
                f"add that column, or leave the line out with --without {flow.name}"
            )
        proofs = {"hours", "chamber", "running"}
        if proofs & line.inputs.keys() and not proofs & columns.keys():
            raise self._grid.header_error(
                f"nothing shows that {line.name} was operating; add a column {line.name}_hours"
            )
        return Wiring(line.kind, columns, normalised, line.min_chamber_c, line.max_chamber_c)
