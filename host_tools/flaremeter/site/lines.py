"""`[lines.NAME]`: where gas goes, and which inputs measure it."""

from dataclasses import dataclass

from flarefw.formats.records import SLOTS
from flaremeter.site.inputs import FLOWS, Input, check_name, read_reference
from flaremeter.site.settings import read_delay_s
from flaremeter.site.table import Table
from flaremeter.site.units import UNITS, ZERO_C_K

FLARES = ("enclosed_flare", "open_flare")
KINDS = (*FLARES, "engine", "boiler", "total")
ROLES = {
    "flow": FLOWS,
    "methane": ("methane",),
    "temperature": ("temperature",),
    "pressure": ("pressure",),
    "chamber": ("temperature",),
    "running": ("contact",),
    "valve": ("contact",),
}
_MIN_CHAMBER_C = 500


@dataclass(frozen=True)
class Line:
    name: str
    kind: str
    inputs: dict[str, Input]  # by role; flow and methane are always there
    min_chamber_c: float = _MIN_CHAMBER_C
    max_chamber_c: float | None = None
    former_names: tuple[str, ...] = ()
    oxygen: Input | None = None  # not among `inputs`, as no figure depends on it
    max_oxygen_percent: float | None = None
    no_flow_s: int | None = None  # its own delay of that alarm
    states_min_chamber: bool = False  # or it is the default

    @property
    def is_flare(self) -> bool:
        return self.kind in FLARES

    @property
    def is_total(self) -> bool:
        """Whether it meters all the gas collected. Every other line burns gas."""
        return self.kind == "total"

    @property
    def has_run_signal(self) -> bool:
        return "running" in self.inputs or "chamber" in self.inputs

    @property
    def meter(self) -> tuple[str, bool]:
        return meter_of(self.inputs["flow"].name, self.kind)

    @property
    def normalised_by(self) -> tuple[str, ...]:
        """The roles whose readings turn its gas, as the meter reads it, into Nm3."""
        flow = self.inputs["flow"]
        if flow.differential:
            return "temperature", "pressure", "methane"
        if flow.quantity == "gas":
            return "temperature", "pressure"
        return ()


def meter_of(flow: str, kind: str) -> tuple[str, bool]:
    """Lines for which this is equal share a flow meter, and split its gas between them.

    A total line may read the same meter as other lines, but it sees all of the gas.
    """
    return flow, kind == "total"


def read_lines(table: Table, inputs: dict[str, Input | None]) -> dict[str, Line]:
    entries = table.named_tables()
    if not 1 <= len(entries) <= SLOTS:
        table.problem("", f"there are {len(entries)}; a controller meters 1 to {SLOTS} lines")
    lines: dict[str, Line] = {}
    for name, entry in entries.items():
        check_name(table, name, list(lines))
        if line := _read_line(entry, name, inputs):
            _check_against(entry, line, list(lines.values()))
            lines[name] = line
        else:
            table.spoil(name)
    return lines


def _read_line(entry: Table, name: str, inputs: dict[str, Input | None]) -> Line | None:
    kind = entry.text("kind", KINDS, required=True)
    wired = {}
    for role, quantities in ROLES.items():
        required = role in ("flow", "methane")
        if found := read_reference(entry, role, inputs, quantities, required=required):
            wired[role] = found
    low = entry.number("min_chamber_c", 0, 2000, "in degC")
    high = entry.number("max_chamber_c", 0, 3000, "in degC")
    limits = (_MIN_CHAMBER_C if low is None else low, high)
    oxygen, most = _read_oxygen(entry, inputs, wired.get("methane"))
    former_names, no_flow_s = entry.texts("former_names"), read_delay_s(entry, "no_flow")
    stated = low is not None
    line = Line(name, kind or "", wired, *limits, former_names, oxygen, most, no_flow_s, stated)

    flow = wired.get("flow")
    for role in ("temperature", "pressure"):
        if flow and flow.quantity == "gas" and role not in entry:
            entry.problem(role, f"missing; gas in {flow.unit} needs it to be normalised")
        elif flow and flow.differential and role not in entry:
            entry.problem(role, f"missing; {flow.name} is a differential meter, which needs it")
    if line.is_flare and "chamber" not in entry and "running" not in entry:
        entry.problem("chamber", "missing; a flare needs chamber or running to prove its flame")
    if kind and not line.is_flare and "valve" in entry:
        entry.problem("valve", "only a flare has one; remove it")
    if "chamber" in wired and wired["chamber"] is wired.get("temperature"):
        entry.problem("chamber", "names the gas temperature's input; give it its own")
    _check_limits(entry, line)
    whole = "flow" in wired and all(role in wired for role in ROLES if role in entry)
    return line if kind and whole else None


def _read_oxygen(
    entry: Table, inputs: dict[str, Input | None], methane: Input | None
) -> tuple[Input | None, float | None]:
    oxygen = read_reference(entry, "oxygen", inputs, ROLES["methane"])  # both are in %
    most = entry.number("max_oxygen_percent", 0.5, 21, "6 % is 6")
    if oxygen and oxygen is methane:
        entry.problem("oxygen", "names the methane's input; give it its own")
    if "max_oxygen_percent" in entry and "oxygen" not in entry:
        mend = "nothing reads it without an oxygen input; name one or remove it"
        entry.problem("max_oxygen_percent", mend)
    elif oxygen and oxygen.range and most and most >= oxygen.range[1]:
        mend = f"{oxygen.name} reads {oxygen.range[1]:g} % at most; correct the limit or the range"
        entry.problem("max_oxygen_percent", mend)
    return oxygen, most


def _check_limits(entry: Table, line: Line) -> None:
    for key in ("min_chamber_c", "max_chamber_c"):
        if key in entry and "chamber" not in entry:
            entry.problem(key, "nothing reads it without a chamber input; name one or remove it")
    if line.max_chamber_c is not None and line.max_chamber_c <= line.min_chamber_c:
        entry.problem("max_chamber_c", f"must be above min_chamber_c, {line.min_chamber_c}")
    chamber = line.inputs.get("chamber")
    if chamber and chamber.range:
        low, high = (float(UNITS[chamber.unit].to_base(end) - ZERO_C_K) for end in chamber.range)
        if not low <= line.min_chamber_c < high:
            entry.problem(
                "min_chamber_c",
                f"{line.min_chamber_c} is outside what {chamber.name} can read, "
                f"{low:g} to {high:g} degC; correct the limit or the range",
            )


def _check_against(entry: Table, line: Line, earlier: list[Line]) -> None:
    for other in earlier:
        kinds = (line.kind, other.kind)
        if kinds == ("total", "total"):
            entry.problem("kind", f"{other.name} is the total already; a site has one")
        if both := {line.name, *line.former_names} & {other.name, *other.former_names}:
            entry.problem("former_names", f"{min(both)} also names {other.name}; keep it on one")
        shared = line.inputs["flow"] is other.inputs["flow"]
        if shared and "total" not in kinds and not (line.is_flare and other.is_flare):
            entry.problem(
                "flow",
                f"{other.name} has this meter, so its gas would count twice; "
                "only flares can share one",
            )
