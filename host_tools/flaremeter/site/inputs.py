"""`[inputs]`: what is wired to each terminal."""

import re
from dataclasses import dataclass

from flarefw.formats.registers import TERMINALS
from flaremeter.site.table import Table, suggest
from flaremeter.site.units import LOOP_UNITS, PULSE_UNITS, UNITS

_NAME = re.compile(r"\w[\w -]{0,31}")
_COLUMNS = ("time", "power", "start", "end")  # of scenarios and imports, beside the inputs
_KINDS = {"P": "pulse", "A": "loop", "D": "contact"}

# Bounds in base units: for either end of a loop's range, and for its upper end.
_RANGE_BOUNDS = {
    "gas": (0, 0.1, 1e6),
    "normal_gas": (0, 0.1, 1e6),
    "temperature": (0, 283, 3300),
    "pressure": (0, 50e3, 5e6),
    "methane": (0, 0.02, 1),
}
_GAUGE_BOUNDS = (-110e3, -50e3, 5e6)
_PULSE_BOUNDS = {"gas": (1e-6, 1e3), "normal_gas": (1e-6, 1e3), "electricity": (1e-3, 1e6)}


@dataclass(frozen=True)
class Input:
    name: str
    terminal: str
    unit: str = ""
    per_pulse: float | None = None
    debounce_ms: int = 0
    range: tuple[float, float] | None = None
    trim: tuple[float, float] | None = None  # the mA that are read at a true 4 and 20 mA

    @property
    def kind(self) -> str:
        """pulse, loop or contact."""
        return _KINDS[self.terminal[0]]

    @property
    def quantity(self) -> str:
        return UNITS[self.unit].quantity if self.unit else "contact"

    def value_at(self, current_ma: float) -> float:
        """A loop's value in its unit, for a current as the controller reads it."""
        low, high = self.range or (0, 0)
        at_4, at_20 = self.trim or (4, 20)
        return low + (current_ma - at_4) / (at_20 - at_4) * (high - low)


def plausible_trim(trim: tuple[float, float]) -> bool:
    return abs(trim[0] - 4) <= 0.4 and abs(trim[1] - 20) <= 1


def check_name(table: Table, name: str, earlier: list[str]) -> None:
    if not _NAME.fullmatch(name):
        table.problem(name, "a name takes up to 32 letters, digits, spaces, _ and -")
    elif name.casefold() in (other.casefold() for other in earlier):
        table.problem(name, "differs from another name only in letter case; rename one")


def read_inputs(table: Table) -> dict[str, Input | None]:
    """Each input by name; None for one with a mistake."""
    inputs: dict[str, Input | None] = {}
    users: dict[str, str] = {}
    for name, entry in table.named_tables().items():
        check_name(table, name, list(inputs))
        if name.lower() in _COLUMNS:
            table.problem(name, "scenarios and imports have a column of this name; rename it")
        terminal = entry.text("terminal", TERMINALS, required=True)
        if terminal is None:
            entry.excuse()
            inputs[name] = None
            continue
        if users.setdefault(terminal, name) != name:
            entry.problem("terminal", f"{terminal} is used by {users[terminal]}; give each its own")
        reader = {"P": _read_pulse, "A": _read_loop}.get(terminal[0])
        inputs[name] = reader(entry, name, terminal) if reader else Input(name, terminal)
    return inputs


def _read_unit(entry: Table, kind: str) -> str | None:
    units = PULSE_UNITS if kind == "pulse" else LOOP_UNITS
    unit = entry.text("unit", required=True)
    if unit is None or unit in units:
        return unit
    if kind == "loop" and (said := [name for name in units if name[:-1].lower() == unit.lower()]):
        mend = f"does not say gauge or absolute; write {' or '.join(said)}"
    elif unit in UNITS:
        mend = f"does not fit a {kind} terminal; choose from {', '.join(units)}"
    else:
        mend = f"is not known; {suggest(unit, units)}"
    entry.problem("unit", f'"{unit}" {mend}')
    return None


def _read_pulse(entry: Table, name: str, terminal: str) -> Input | None:
    unit = _read_unit(entry, "pulse")
    low, high = 1e-9, 1e6
    if unit:
        low, high = (float(end / UNITS[unit].scale) for end in _PULSE_BOUNDS[UNITS[unit].quantity])
    mend = "what one pulse stands for, not pulses per unit"
    per_pulse = entry.number("per_pulse", low, high, mend, required=True)
    debounce_ms = entry.integer("debounce_ms", 0, 500)
    return Input(name, terminal, unit, per_pulse, debounce_ms or 0) if unit and per_pulse else None


def _read_loop(entry: Table, name: str, terminal: str) -> Input | None:
    unit = _read_unit(entry, "loop")
    span = entry.pair("range", "the values at 4 and 20 mA, such as [0, 100]", required=True)
    trim = entry.pair("trim", "the mA read at a true 4 and 20 mA, such as [4.01, 19.98]")
    if trim and not plausible_trim(trim):
        entry.problem("trim", "is over 0.4 mA from 4 or 1 mA from 20; mend the loop instead")
    if not unit or not span:
        return None
    known = UNITS[unit]
    lowest, least_top, highest = _GAUGE_BOUNDS if known.gauge else _RANGE_BOUNDS[known.quantity]
    low, high = sorted(known.to_base(end) for end in span)
    # Only a vacuum transmitter reads downward.
    if low == high or (span[0] > span[1] and not known.gauge):
        entry.problem("range", "must rise: give the value at 4 mA, then the one at 20 mA")
    elif low < lowest or not least_top <= high <= highest:
        mend = "check it against the transmitter's plate"
        if known.quantity == "pressure" and not known.gauge:
            mend = "a transmitter that reads 0 in open air is gauge"
        entry.problem("range", f"{list(span)} {unit} is implausible; {mend}")
    else:
        return Input(name, terminal, unit, range=span, trim=trim)
    return None


def read_reference(
    table: Table,
    key: str,
    inputs: dict[str, Input | None],
    quantities: tuple[str, ...],
    *,
    required: bool = False,
) -> Input | None:
    """The input that `key` names, if it measures one of `quantities`."""
    name = table.text(key, list(inputs), required=required)
    found = inputs[name] if name is not None else None
    if found and found.quantity not in quantities:
        fitting = ", ".join(unit for unit in UNITS if UNITS[unit].quantity in quantities)
        has = f"is in {found.unit}" if found.unit else "is a contact"
        needs = f"an input in {fitting}" if fitting else "a contact, on D1-D4"
        table.problem(key, f"{found.name} {has}, which does not fit; name {needs}")
        return None
    return found
