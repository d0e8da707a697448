"""The plain form and a mapped logger file: a column, or a tag, for each input that it holds."""

from dataclasses import replace

import numpy as np

from flaremeter.imports.reading.guess import candidates
from flaremeter.imports.reading.layout import Figure, Layout, loop_limits, make_figure, said_of
from flaremeter.imports.reading.mapping import ELECTRICITY, Column, Mapping
from flaremeter.imports.reading.measuring_points import keep_wanted_rows, where_columns
from flaremeter.imports.reading.time_columns import TIME_NAMES, find_stamps
from flaremeter.imports.store import Wiring
from flaremeter.site import Input, Line, Site
from flaremeter.site.typos import closest
from flaremeter.site.units import UNITS
from flaremeter.tabular import DataTable, Problems, Sheet, find_tables, key
from flaremeter.tabular.data_table import suggest_among, table_above
from flaremeter.tabular.headings import names_in, units_in
from flaremeter.tabular.row_kinds import is_reading

_HOURS = ("hours", "operating hours", "hours of operation", "run hours")


def column_table(sheet: Sheet, site: Site, mapping: Mapping) -> DataTable | None:
    """The sheet's table, if it has any of the columns that the mapping or the site file names."""
    given = [column.heading for column in (*mapping.columns.values(), *mapping.hours.values())]
    named = [*given, *site.inputs, *ELECTRICITY, *(f"{line} hours" for line in site.lines)]
    if mapping.long:
        named = given = [mapping.long.tag, mapping.long.value]
    figures = [name for name in named if isinstance(name, str)]
    times = [name for name in mapping.time.values() if isinstance(name, str)]
    times = times or [name for names in TIME_NAMES.values() for name in names]
    numbers = [name for name in mapping.time.values() if isinstance(name, int)]
    numbered = any(isinstance(name, int) for name in given)
    found = find_tables([sheet], figures + times, 1 if numbers or numbered else 2)
    if numbers and given and not any(isinstance(name, str) for name in given):
        return table_above(sheet, numbers[0] - 1)
    if not found:
        return table_above(sheet, 0) if numbered else None
    return found[0] if numbered or any(map(found[0].matches, figures)) else None


def column_layout(table: DataTable, site: Site, mapping: Mapping, problems: Problems) -> Layout:
    """Columns with a problem are left out of it."""
    stamps = find_stamps(table, mapping)
    table.select(stamps[0][0], log=True)
    left_out = keep_wanted_rows(table, mapping)
    form = "mapped" if mapping.columns or mapping.time else "plain"
    if left_out and not len(table):
        return Layout(form, table, stamps, {}, {}, {}, passed_over=left_out)
    reader = _Reader(table, site, mapping, problems)
    lines = {name: wiring for name, line in site.lines.items() if (wiring := reader.wire(line))}
    electricity = {role: name for role in ELECTRICITY if (name := reader.take_electricity(role))}
    flows = {name for name, line in lines.items() if "flow" in line.columns}
    layout = Layout(
        form,
        table,
        stamps,
        reader.figures,
        lines,
        electricity,
        missing=list(reader.missing) if flows else [],
        tag_column=reader.tags_at,
        passed_over=left_out,
        where_columns=where_columns(table, mapping),
    )
    reader.require_the_rest(layout)
    if not layout.figures and not problems:
        raise table.header_error("no line's input and no electricity is left to import")
    return layout


class _Reader:
    def __init__(self, table: DataTable, site: Site, mapping: Mapping, problems: Problems) -> None:
        self._table = table
        self._site = site
        self._mapping = mapping
        self._problems = problems
        self.tags_at = table.require(mapping.long.tag, " of tags") if mapping.long else None
        self._tags = [] if self.tags_at is None else table.cells(self.tags_at).distinct()[0]
        self._taken: dict[str, bool] = {}
        self._needed: dict[str, str] = {}  # absent inputs, each with a line that needs it
        self.figures: dict[str, Figure] = {}
        self.missing: dict[str, None] = {}

    def _find(self, name: str | int, why: str = "") -> int | str | None:
        """A column's index or a tag. It must be there if there is a reason `why`."""
        if self.tags_at is None:
            return self._table.require(name, why) if why else self._table.find(name)
        found = [tag for tag in self._tags if tag == str(name)]
        found = found or [t for t in self._tags if key(str(name)) in map(key, names_in(t))]
        if len(found) > 1 or (why and not found):
            mend = suggest_among(str(name), found or self._tags)
            raise self._table.header_error(f"there is no tag {name}{why}; {mend}")
        return found[0] if found else None

    def _take(self, name: str, given: Column | None, usual: str, *others: str) -> bool:
        """Whether the file has this figure, under its name or another, readable or not."""
        if name not in self._taken:
            self._taken[name] = True
            with self._problems:
                why = f", which the mapping gives for {name}"
                places = [self._find(given.heading, why)] if given else map(self._find, others)
                place = next((place for place in places if place is not None), None)
                self._taken[name] = place is not None
                if place is not None:
                    self._add(name, self._figure(place, name, given or Column(name), usual))
        return self._taken[name]

    def _figure(self, place: int | str, name: str, given: Column, usual: str) -> Figure:
        table, long = self._table, self._mapping.long
        if isinstance(place, int):
            column, tag, said = place, "", said_of(table, place)
        else:
            assert long
            column, tag = table.require(long.value, " of values"), place
            rows = np.flatnonzero(table.cells(self.tags_at or 0).where(tag.__eq__))
            said = said_of(table, column, rows)
            said.headings.insert(0, tag)
            if given.quality is None:
                given = replace(given, quality=long.quality, good=long.good)
        # The site file says what unit an input's own name is in.
        if said.headings[0].casefold() == name.casefold():
            del said.headings[0]
        stated = given.unit or any(units_in(text) for text in (*said.headings, *said.units))
        if name in ELECTRICITY and name not in self._site.inputs and not stated:
            raise table.header_error(f"column {name} needs its unit, as in {name} (kWh)")
        return make_figure(table, column, given, usual, said, tag)

    def _add(self, name: str, figure: Figure) -> None:
        for other, earlier in self.figures.items():
            same = (earlier.column, earlier.name) == (figure.column, figure.name)
            if same and figure.quantity.endswith("gas"):
                raise self._table.header_error(
                    f"one column is given for both {other} and {name}, so its gas would count twice"
                )
        found = self._site.inputs.get(name)
        if found and found.range and figure.quantity == found.quantity and not figure.limits:
            unit = UNITS[found.unit]
            if unit.rate == figure.rate:
                limits = loop_limits(found.range, found.unit)
                figure = replace(figure, limits=limits, limits_gauge=unit.gauge)
        self.figures[name] = figure

    def _take_input(self, found: Input) -> bool:
        name, mapping = found.name, self._mapping
        wanted = name not in mapping.without
        return wanted and self._take(name, mapping.columns.get(name), found.unit, name)

    def take_electricity(self, role: str) -> str | None:
        """Under the name of the site's input, or under that of its role."""
        found = self._site.electricity.get(role)
        names = [found.name] if found and self._take_input(found) else []
        given = self._mapping.columns.get(role)
        if role not in self._site.inputs and self._take(role, given, "kWh", role):
            names.append(role)
        if len(names) > 1:
            raise self._table.header_error(f"both {names[0]} and {role} are {role} electricity")
        if found and not names:
            self.missing[found.name] = None
        return names[0] if names else None

    def wire(self, line: Line) -> Wiring | None:
        """With those of its inputs that the file holds."""
        flow = line.inputs["flow"].name
        all_flows = {other.inputs["flow"].name for other in self._site.lines.values()}
        # A file with no flow at all, such as an analyser's, still serves the lines.
        if flow in self._mapping.without and not all_flows <= set(self._mapping.without):
            self.missing[flow] = None
            return None
        columns = {role: i.name for role, i in line.inputs.items() if self._take_input(i)}
        names = [name for word in _HOURS for name in (f"{line.name} {word}", f"{word} {line.name}")]
        if [other for other in self._site.lines.values() if other.kind != "total"] == [line]:
            names += _HOURS
        hours = f"hours of {line.name}"
        if self._take(hours, self._mapping.hours.get(line.name), "h", *names):
            columns["hours"] = hours
        normalised = flow in self.figures and self.figures[flow].quantity == "normal_gas"
        spare = {"chamber", "running", "valve"} if "hours" in columns else set()
        spare |= {"temperature", "pressure"} if normalised else set()
        for role, found in line.inputs.items():
            if role not in columns and role not in spare and flow not in self._mapping.without:
                self._needed.setdefault(found.name, line.name)
            if role not in columns and "flow" in columns and role not in spare - {"chamber"}:
                self.missing[found.name] = None
        lacking = [role for role in ("temperature", "pressure") if role not in line.inputs]
        if lacking and flow in self.figures and not normalised:
            with self._problems:
                raise self._table.header_error(
                    f"{line.name} cannot be worked out without its {lacking[0]}, as {flow} is in "
                    f"{self.figures[flow].unit}; if the logger normalises it, give that unit "
                    "in a mapping file (--mapping)"
                )
        limits = (line.min_chamber_c, line.max_chamber_c)
        return Wiring(line.kind, columns, normalised, *limits) if columns else None

    def require_the_rest(self, layout: Layout) -> None:
        """A file may hold only some inputs, but an absent one may just have another heading."""
        table, taken = self._table, {figure.name for figure in self.figures.values()}
        if self.tags_at is None:
            first = table.rows(np.arange(min(len(table), 20)))
            unread = [n for n in layout.unread_columns if any(is_reading(row[n]) for row in first)]
            others = [
                table.name(n)
                for n in layout.unread_columns
                if table.headings[n] or table.cells(n).filled().any()
            ]
            figures = [table.name(n) for n in unread]
        else:
            others = figures = [tag for tag in self._tags if tag not in taken]
            layout.passed_over.extend(f"tag {tag}" for tag in others)
        others = [name for name in others if name not in taken]
        with_gas = any("flow" in line.columns for line in layout.lines.values())
        for name, line in self._needed.items():
            close = closest(name, others)
            guessed = not self._mapping.columns and candidates(self._site, name, figures)
            if name in self._mapping.without:
                continue
            if close or guessed or (with_gas and others):
                with self._problems:
                    mend = f"if it was not logged, give --without {name}; else use --mapping"
                    self._find(name, f" for {line} ({mend})")
            elif with_gas:
                layout.missing.extend({name} - {*layout.missing})
